//! The recursion over expressions, with one file for each family of forms.
//!
//! Every method that compiles an expression gives `None` when control does not come out of it,
//! because it raised, made a tail call or failed to compile.

mod apply;
mod cases;
mod closure;
mod control;
mod cyclic;
mod global;
mod local;
mod polymorphic;
mod site;
mod staging;

use super::builder::{Builder, Place};
use super::demand::{Demand, Need};
use super::instances::Instances;
use super::refusal::Refusal;
use super::scope::{Binding, Operand, Scope};
use super::witness::{self, Context};
use super::{confined, data, external, primitive};
use crate::core::{
    Arguments, Binder, Constructor, Declarations, Expr, ExprKind, Name, NameSupply, Pattern, Primitive,
    PrimitiveCall, Record, Repr, Shape, Statement, Symbol,
};
use crate::flow::{Atom, FuncId, Kind, Linkage, Module, Op, Raising, Signature, World};
use rustc_hash::FxHashMap;

/// A variable of a hidden type has its scope compiled once for each representation. Inside this many
/// other copies, which two such types make, it is kept in a box instead.
const MAX_REPEATS_OF_A_SCOPE: usize = 8;

/// What the entry function does.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    Statements(&'a [Statement]),
    /// A settled expression. The flag says whether a name made at run time is free in it.
    Expression(&'a Expr, bool),
}

struct Walker<'a> {
    declarations: &'a Declarations,
    world: &'a dyn World,
    names: &'a mut NameSupply,
    builder: Builder,
    scope: Scope,
    instances: Instances<'a>,
    generics: Vec<local::Generic>,
    lifted: FxHashMap<local::Lifted, FuncId>,
    /// Inside [`Primitive::RelaxedFloats`].
    is_relaxed: bool,
}

impl Context for Walker<'_> {
    fn parts(&mut self) -> (&mut Builder, &mut Scope) {
        (&mut self.builder, &mut self.scope)
    }
}

/// Gives a module, and its entry function.
pub fn specialise(
    source: Source,
    declarations: &Declarations,
    world: &dyn World,
    names: &mut NameSupply,
) -> Result<(Module, FuncId), Refusal> {
    let mut walker = Walker {
        declarations,
        world,
        names,
        builder: Builder::default(),
        scope: Scope::top_level(declarations),
        instances: Instances::new(declarations, world),
        generics: Vec::new(),
        lifted: FxHashMap::default(),
        is_relaxed: false,
    };
    if let Source::Expression(_, true) = source {
        walker.scope.enter_staging();
    }
    let name = if matches!(source, Source::Statements(_)) { "main" } else { "generated" };
    let signature = Signature { arity: 1, takes_closure: false };
    let entry = walker.builder.module.declare(name.into(), signature, Linkage::TopLevel);
    walker.closed_function(entry, |this| {
        this.builder.parameter(Repr::Int);
        match source {
            Source::Statements(statements) => {
                statements.iter().try_fold(Atom::UNIT, |_, statement| this.statement(statement))
            }
            Source::Expression(expr, _) => this.expr(expr, Place::Tail),
        }
    });
    while let (Some((id, request)), Some(())) = (walker.instances.next(), walker.builder.spend(0)) {
        walker.define_instance(id, request);
    }
    Ok((walker.builder.finish(declarations)?, entry))
}

impl Walker<'_> {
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

    fn expr(&mut self, expr: &Expr, place: Place) -> Option<Atom> {
        segue_stack::deeper(|| self.scoped(|this| this.node(expr, place)))
    }

    /// Evaluates an expression for its effect, so that the representation of its value does not matter.
    fn discard(&mut self, expr: &Expr) -> Option<Atom> {
        self.finish(expr, &|_, _| Atom::UNIT)
    }

    /// Evaluates an expression, and hands its value to `then` before the tests of witnesses join again.
    fn finish(&mut self, expr: &Expr, then: &dyn Fn(&mut Builder, Atom) -> Atom) -> Option<Atom> {
        match self.need(|demand| demand.result(expr)) {
            Ok(()) => self.value(expr).map(|value| then(&mut self.builder, value)),
            Err(undecided) => {
                witness::split(self, undecided, Place::Inner, &mut |this| this.finish(expr, then))
            }
        }
    }

    /// What `build` learns of hidden types ends with it.
    fn scoped<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> T {
        let mark = self.scope.mark();
        let built = build(self);
        self.scope.release(mark);
        built
    }

    fn staging_if<T>(&mut self, binds_names: bool, build: impl FnOnce(&mut Self) -> T) -> T {
        if !binds_names {
            return build(self);
        }
        self.scope.enter_staging();
        let built = build(self);
        self.scope.leave_staging();
        built
    }

    fn need(&self, ask: impl FnOnce(&Demand) -> Need) -> Need {
        if !self.scope.has_hidden() {
            return Ok(());
        }
        let local_instance = &|name, arguments: &Arguments| match *self.scope.get(name)? {
            Binding::Generic(id, member) => Some(self.generics[id.0].member_shape(member, arguments)),
            _ => None,
        };
        ask(&Demand { scope: &self.scope, declarations: self.declarations, local_instance })
    }

    /// Of a shape that [`Demand`] has had decided.
    fn repr(&self, shape: &Shape) -> Repr {
        self.scope
            .repr(shape)
            .unwrap_or_else(|_| unreachable!("an expression asks for each shape that it needs"))
    }

    fn node(&mut self, mut expr: &Expr, place: Place) -> Option<Atom> {
        use ExprKind::*;
        loop {
            self.builder.spend(1)?;
            self.builder.position = expr.position;
            if self.scope.repeats >= MAX_REPEATS_OF_A_SCOPE
                && let Let { generics, pattern, value, body } = &expr.kind
                && let (true, Pattern::Bind(binder)) = (generics.is_empty(), pattern.bare())
                && self.need(|demand| demand.result(value)).is_err()
            {
                let object =
                    self.finish(value, &|builder, value| builder.make(Kind::Product, 0, vec![value]))?;
                self.scope.bind(&self.builder, binder, Operand::Unread(object, 0));
                expr = body;
                continue;
            }
            if let Err(undecided) = self.need(|demand| demand.of(expr)) {
                return witness::split(self, undecided, place, &mut |this| this.expr(expr, place));
            }
            return match &expr.kind {
                Let { generics, .. } | LetRec { generics, .. } if !generics.is_empty() => {
                    segue_stack::apart(|| self.generic_let(expr, place))
                }
                Let { body, .. } | LetRec { body, .. } => {
                    segue_stack::apart(|| {
                        self.define(expr, self.scope.is_staging() && confined::is_confined(expr))
                    })?;
                    expr = body;
                    continue;
                }
                Sequence(first, second) => {
                    self.discard(first)?;
                    expr = second;
                    continue;
                }
                Sugar { meaning: inner, .. } | Written(_, inner) | Genlet { value: inner, .. } => {
                    expr = inner;
                    continue;
                }
                Primitive(call) => self.primitive(call, place),
                _ => segue_stack::apart(|| self.form(expr, place)),
            };
        }
    }

    /// An expression that [`Walker::node`] does not loop over.
    fn form(&mut self, expr: &Expr, place: Place) -> Option<Atom> {
        use ExprKind::*;
        match &expr.kind {
            Literal(literal) => Some(data::literal(&mut self.builder, literal)),
            Variable { name, hint, arguments } => self.variable(*name, hint, arguments),
            Global(id, arguments) => self.global(*id, arguments),
            Persisted(persisted) => Some(data::constant(persisted)),
            Lambda { .. } => self.lambda(expr, None),
            Apply { .. } => self.application(expr, place),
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
            Tuple(items) => self.values(items).map(|fields| self.builder.make(Kind::Product, 0, fields)),
            Construct(constructor, fields) => {
                self.values(fields).map(|fields| data::construct(&mut self.builder, constructor, fields))
            }
            Record { record, base, fields, kept } => self.record(record, base.as_ref(), fields, kept),
            Field { target, record, index, result } => {
                let (object, repr) = (self.value(target)?, self.repr(result));
                Some(data::read_field(&mut self.builder, object, record, *index, repr))
            }
            SetField { target, record, index, value } => {
                let (object, value) = (self.value(target)?, self.value(value)?);
                data::set_field(&mut self.builder, object, record, *index, value);
                Some(Atom::UNIT)
            }
            Array { element, items } => self
                .values(items)
                .map(|items| self.builder.make(Kind::array_of(self.repr(element)), 0, items)),
            Rebuild { original, fields } => {
                let original @ Atom::Address(address) = data::constant(original) else { return None };
                let fields = self.values(fields)?;
                Some(data::rebuild(&mut self.builder, original, self.world.header(address), fields))
            }
            Quote(label, body) => self.quote(*label, body),
            Escape(..) => self.builder.refuse(Refusal::OpenCode("an escape".into())),
            TransitionAbs { name, body, .. } => self.abstraction(expr, *name, body),
            TransitionApp { function, transition, result, .. } => {
                self.instantiation(function, transition, self.repr(result), place)
            }
            Witness(shape) => Some(witness::of_shape(&mut self.builder, &mut self.scope, shape)),
            TypeAbs { generics, .. } => self.polymorphic_value(expr, generics),
            TypeApp { value, arguments, result } => self.type_application(value, arguments, result, place),
            Identity(identity) => Some(data::identity(&mut self.builder, identity)),
            Extension { identity, fields, .. } => {
                let fields = [vec![self.value(identity)?], self.values(fields)?].concat();
                Some(self.builder.make(Kind::Exception, Constructor::DYNAMIC_TAG, fields))
            }
            Let { .. }
            | LetRec { .. }
            | Sequence(..)
            | Sugar { .. }
            | Written(..)
            | Genlet { .. }
            | Primitive(_) => self.node(expr, place),
        }
    }

    /// Binds the variables of a `let` or `let rec`, whatever its generics.
    fn define(&mut self, definition: &Expr, is_confined: bool) -> Option<()> {
        match &definition.kind {
            ExprKind::Let { pattern, value, .. } => {
                let lambda = Some(value.bare()).filter(|value| {
                    matches!(value.kind, ExprKind::Lambda { .. })
                        && self.need(|demand| demand.of(value)).is_ok()
                });
                let atom = match (pattern.bare(), lambda) {
                    (Pattern::Bind(binder), Some(lambda)) if is_confined => {
                        self.plain_lambda(lambda, Some(&binder.hint))
                    }
                    (Pattern::Bind(binder), Some(lambda)) => self.lambda(lambda, Some(&binder.hint)),
                    _ => self.value(value),
                }?;
                self.builder.position = definition.position;
                self.destructure(pattern, atom)
            }
            ExprKind::LetRec { bindings, .. } => self.recursive(bindings, is_confined),
            _ => None,
        }
    }

    fn variable(&mut self, name: Name, hint: &Symbol, arguments: &Arguments) -> Option<Atom> {
        let atom = match self.scope.get(name) {
            Some(&Binding::Value(local, _)) => self.builder.reach(local),
            Some(&Binding::Unread(object, index, ref binder)) => {
                let (repr, object) = (self.repr(&binder.shape), self.builder.reach(object));
                witness::read(&mut self.builder, Operand::Unread(object, index), repr)
            }
            Some(&Binding::Member(group, id, _)) => self.member(group, id),
            Some(&Binding::Generic(generic, member)) => {
                return self.local_instance(generic, member, arguments);
            }
            _ => return self.builder.refuse(Refusal::OpenCode(hint.clone())),
        };
        self.builder.mention(atom);
        Some(atom)
    }

    fn bind(&mut self, binder: &Binder, atom: Atom) {
        self.scope.bind(&self.builder, binder, Operand::Read(atom));
    }

    fn primitive(&mut self, call: &PrimitiveCall, place: Place) -> Option<Atom> {
        let position = self.builder.position;
        match (call.primitive, call.arguments.as_slice()) {
            (Primitive::And, [left, right]) => self.conditional(left, [Ok(right), Err(Atom::Int(0))], place),
            (Primitive::Or, [left, right]) => self.conditional(left, [Err(Atom::Int(1)), Ok(right)], place),
            (Primitive::RelaxedFloats, [only]) => {
                let outer = std::mem::replace(&mut self.is_relaxed, true);
                let value = self.expr(only, place);
                self.is_relaxed = outer;
                value
            }
            (Primitive::Code(operation), _) => self.code_op(operation, call, place),
            (_, arguments) => {
                let operands = self.values(arguments)?;
                self.builder.position = position;
                match call.primitive {
                    Primitive::External(id) => {
                        external::call(&mut self.builder, self.declarations.external(id), &operands)
                    }
                    Primitive::Raise => self.builder.raise(*operands.first()?, Raising::First),
                    Primitive::Float(op) if self.is_relaxed => {
                        Some(self.builder.emit(Op::Relaxed(op), operands, Repr::Float))
                    }
                    other => {
                        let result = self.repr(&call.result);
                        primitive::strict(&mut self.builder, other, operands, result)
                    }
                }
            }
        }
    }

    fn record(
        &mut self,
        record: &Record,
        base: Option<&Expr>,
        given: &[(u32, Expr)],
        kept: &[(u32, Shape)],
    ) -> Option<Atom> {
        let base = match base {
            Some(base) => self.value(base)?,
            None => Atom::UNIT,
        };
        let mut fields = vec![Atom::UNIT; record.fields.len()];
        for (index, field) in given {
            fields[*index as usize] = self.value(field)?;
        }
        for (index, shape) in kept {
            let repr = self.repr(shape);
            fields[*index as usize] = data::read_field(&mut self.builder, base, record, *index, repr);
        }
        Some(data::record(&mut self.builder, record, fields))
    }

    /// The integer that a transition, type or later-stage variable stands for.
    fn name(&mut self, name: Name) -> Atom {
        self.scope.name(&mut self.builder, name)
    }

    /// Builds a function that captures nothing.
    fn closed_function(&mut self, id: FuncId, body: impl FnOnce(&mut Self) -> Option<Atom>) {
        self.builder.open_frame(id);
        let result = body(self);
        self.builder.close_function(result);
    }
}
