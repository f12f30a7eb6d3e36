//! From core to the closure-converted IR, for whole programs and for generated code alike.
//!
//! One walk does three jobs that need each other: it copies each generalised definition for the
//! shapes it is used at, lifts every lambda to a function, and turns each quote into an
//! allocation. Only what the entry reaches is visited.
//!
//! Every method that compiles an expression gives `None` when control does not come out of it,
//! because it raised, made a tail call or failed to compile.

mod apply;
mod closure;
mod confined;
mod control;
mod data;
mod dispatch;
mod frame;
mod instance;
mod matching;
mod primitive;
mod site;
mod staging;

use crate::core::*;
use crate::flow::{Atom, FuncId, Linkage, Module, Op, Signature, World};
use frame::{Frame, Local};
pub use instance::{defined, redefine};
use rustc_hash::{FxHashMap, FxHashSet};

/// The most arguments that one call passes. Longer applications become several calls.
pub const MAX_ARGUMENTS: usize = 64;

/// The most IR instructions that one compilation makes before optimisation.
pub const MAX_INSTRUCTIONS: usize = 4_000_000;

#[derive(Debug)]
pub enum Refusal {
    /// A variable is used outside the code that binds it.
    OpenCode(Symbol),
    TooLarge,
}

impl std::fmt::Display for Refusal {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Refusal::OpenCode(name) => {
                write!(out, "open code: {name} is used outside the code that binds it")
            }
            Refusal::TooLarge => write!(
                out,
                "the code is too large: specialising it makes more than {MAX_INSTRUCTIONS} instructions, \
                 or passes more than {MAX_ARGUMENTS} transition variables at once"
            ),
        }
    }
}

/// What the entry function does.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    Statements(&'a [Statement]),
    /// A settled expression. The flag says whether a name made at run time is free in it.
    Expression(&'a Expr, bool),
}

#[derive(Clone)]
enum Binding {
    Value(Local, Binder),
    /// One function of a `let rec … and`.
    Member(closure::GroupId, FuncId, Binder),
    /// The variable at this position in a generalised `let`.
    Generic(instance::GenericId, usize),
    /// A transition, type or later-stage variable: an integer, plus an offset.
    Name(Local, u32),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Tail,
    Inner,
}

struct Specialiser<'a> {
    declarations: &'a Declarations,
    world: &'a dyn World,
    names: &'a mut NameSupply,
    module: Module,
    /// The function being built, inside those that enclose it.
    frames: Vec<Frame>,
    /// One table serves all scopes, because binders are unique and each instance is a fresh copy.
    bindings: FxHashMap<Name, Binding>,
    /// For each `let rec … and`, a closure of it that is in reach.
    groups: Vec<Local>,
    generics: Vec<instance::Generic>,
    pending: Vec<instance::Pending>,
    /// The [`Binding::Name`]s that something has read.
    read_names: FxHashSet<Name>,
    /// How many enclosing constructs bind a [`Binding::Name`]. At 0 no closure needs a site.
    staging_depth: u32,
    position: Position,
    work: usize,
    refusal: Option<Refusal>,
}

/// Gives a module, and its entry function.
pub fn specialise(
    source: Source,
    declarations: &Declarations,
    world: &dyn World,
    names: &mut NameSupply,
) -> Result<(Module, FuncId), Refusal> {
    let mut specialiser = Specialiser {
        declarations,
        world,
        names,
        module: Module::default(),
        frames: Vec::new(),
        bindings: FxHashMap::default(),
        groups: Vec::new(),
        generics: Vec::new(),
        pending: Vec::new(),
        read_names: FxHashSet::default(),
        staging_depth: u32::from(matches!(source, Source::Expression(_, true))),
        position: Position::default(),
        work: 0,
        refusal: None,
    };
    let name = if matches!(source, Source::Statements(_)) { "main" } else { "generated" };
    let entry = specialiser.module.declare(
        name.into(),
        Signature { arity: 1, takes_closure: false },
        Linkage::TopLevel,
    );
    specialiser.closed_function(entry, |this| {
        this.parameter(Repr::Int);
        match source {
            Source::Statements(statements) => this.statements(statements),
            Source::Expression(expr, _) => this.expr(expr, Place::Tail),
        }
    });
    specialiser.staging_depth = 0;
    while let (Some(pending), None) = (specialiser.pending.pop(), &specialiser.refusal) {
        specialiser.define_instance(pending);
    }
    specialiser.refusal.map_or(Ok((specialiser.module, entry)), Err)
}

impl Specialiser<'_> {
    fn statements(&mut self, statements: &[Statement]) -> Option<Atom> {
        for statement in statements {
            let value = self.value(&statement.value)?;
            self.position = statement.value.position;
            self.destructure(&statement.pattern, value)?;
            let mut binders = Vec::new();
            statement.pattern.each_binder(&mut |binder| binders.push(binder));
            for (binder, slot) in binders.into_iter().zip(&statement.slots) {
                let value = self.variable(binder.name, &binder.hint, &Arguments::default())?;
                self.emit(Op::SetSlot(*slot), [value], Repr::Int);
            }
        }
        Some(Atom::UNIT)
    }

    fn value(&mut self, expr: &Expr) -> Option<Atom> {
        self.expr(expr, Place::Inner)
    }

    fn values(&mut self, exprs: &[Expr]) -> Option<Vec<Atom>> {
        let mut atoms = Vec::with_capacity(exprs.len());
        for expr in exprs {
            atoms.push(self.value(expr)?);
        }
        Some(atoms)
    }

    /// Each arm is one call, so that deep expressions cost little stack.
    fn expr(&mut self, mut expr: &Expr, place: Place) -> Option<Atom> {
        use ExprKind::*;
        loop {
            self.spend(1)?;
            self.position = expr.position;
            return match &expr.kind {
                Let { generics, .. } | LetRec { generics, .. } if !generics.is_empty() => {
                    self.generic_let(expr, place)
                }
                Let { body, .. } | LetRec { body, .. } => {
                    self.define(expr, self.staging_depth > 0 && confined::is_confined(expr))?;
                    expr = body;
                    continue;
                }
                Sequence(first, second) => {
                    self.value(first)?;
                    expr = second;
                    continue;
                }
                Sugar { meaning: inner, .. } | Genlet { value: inner, .. } => {
                    expr = inner;
                    continue;
                }
                Literal(literal) => Some(self.literal(literal)),
                Variable { name, hint, arguments } => self.variable(*name, hint, arguments),
                Global(id, arguments) => self.global(*id, arguments),
                Persisted(persisted) => Some(data::constant(persisted)),
                Lambda { .. } => self.lambda(expr, None),
                Apply { .. } => self.application(expr, place),
                Primitive(call) => self.primitive(call, place),
                Fix { thunk, body, .. } => self.fix(thunk, body, place),
                Force(thunk) => self.force(thunk, place),
                If { condition, then, otherwise } => {
                    self.conditional(condition, [Ok(then), Ok(otherwise)], place)
                }
                Match { scrutinee, cases, handlers } => self.guarded(scrutinee, Some(cases), handlers, place),
                Try { body, handlers } => self.guarded(body, None, handlers, place),
                While { condition, body } => self.while_loop(condition, body),
                For { index, from, direction, to, body } => self.for_loop(index, from, *direction, to, body),
                Assert(condition) => self.assertion(condition),
                Tuple(items) => self.tuple(items),
                Construct(constructor, fields) => self.construct(constructor, fields),
                Record { record, base, fields, kept } => self.record(record, base.as_ref(), fields, kept),
                Field { target, record, index, result } => self.field(target, record, *index, result),
                SetField { target, record, index, value } => self.set_field(target, record, *index, value),
                Array { element, items } => self.array(element, items),
                Rebuild { original, fields } => self.rebuild(original, fields),
                Quote(label, body) => self.quote(*label, body),
                Escape(..) => self.refuse(Refusal::OpenCode("an escape".into())),
                TransitionAbs { name, body, .. } => self.abstraction(expr, *name, body),
                TransitionApp { function, transition, result, .. } => {
                    self.instantiation(function, transition, result.repr(), place)
                }
                _ => todo!(),
            };
        }
    }

    /// Binds the variables of a `let` or `let rec`, whatever its generics.
    #[inline(never)]
    fn define(&mut self, definition: &Expr, is_confined: bool) -> Option<()> {
        match &definition.kind {
            ExprKind::Let { pattern, value, .. } => {
                let atom = match (pattern, &value.kind) {
                    (Pattern::Bind(binder), _) if is_confined => self.plain_lambda(value, Some(&binder.hint)),
                    (Pattern::Bind(binder), ExprKind::Lambda { .. }) => {
                        self.lambda(value, Some(&binder.hint))
                    }
                    _ => self.value(value),
                }?;
                self.position = definition.position;
                self.destructure(pattern, atom)
            }
            ExprKind::LetRec { bindings, .. } => self.recursive(bindings, is_confined),
            _ => None,
        }
    }

    #[inline(never)]
    fn variable(&mut self, name: Name, hint: &Symbol, arguments: &Arguments) -> Option<Atom> {
        let atom = match self.bindings.get(&name) {
            Some(&Binding::Value(local, _)) => self.reach(local),
            Some(&Binding::Member(group, id, _)) => self.member(group, id),
            Some(&Binding::Generic(generic, member)) => {
                return self.local_instance(generic, member, arguments);
            }
            Some(Binding::Name(..)) | None => return self.refuse(Refusal::OpenCode(hint.clone())),
        };
        self.mention(atom);
        Some(atom)
    }

    fn bind(&mut self, binder: &Binder, atom: Atom) {
        self.bindings.insert(binder.name, Binding::Value(self.local(atom), binder.clone()));
    }

    fn spend(&mut self, work: usize) -> Option<()> {
        self.work += work;
        if self.work > MAX_INSTRUCTIONS { self.refuse(Refusal::TooLarge) } else { Some(()) }
    }

    #[cold]
    fn refuse<T>(&mut self, refusal: Refusal) -> Option<T> {
        self.refusal.get_or_insert(refusal);
        None
    }
}
