//! The recursion over expressions, with one file for each family of forms.
//!
//! Every method that compiles an expression gives `None` when control does not come out of it,
//! because it raised, made a tail call or failed to compile.

mod apply;
mod cases;
mod closure;
mod control;
mod global;
mod local;
mod site;
mod staging;

use super::builder::{Builder, Place};
use super::instances::Instances;
use super::refusal::Refusal;
use super::scope::{Binding, Scope};
use super::{confined, data, primitive};
use crate::core::{
    Arguments, Binder, Declarations, Expr, ExprKind, Name, NameSupply, Pattern, Primitive, PrimitiveCall,
    Record, Repr, Shape, Statement, Symbol,
};
use crate::flow::{Atom, FuncId, Kind, Linkage, Module, Op, Signature, World};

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
        scope: Scope::default(),
        instances: Instances::new(declarations, world),
        generics: Vec::new(),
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
            Source::Statements(statements) => this.statements(statements),
            Source::Expression(expr, _) => this.expr(expr, Place::Tail),
        }
    });
    while let (Some((id, request)), Some(())) = (walker.instances.next(), walker.builder.spend(0)) {
        walker.define_instance(id, request);
    }
    Ok((walker.builder.finish()?, entry))
}

impl Walker<'_> {
    fn statements(&mut self, statements: &[Statement]) -> Option<Atom> {
        for statement in statements {
            let value = self.value(&statement.value)?;
            self.builder.position = statement.value.position;
            self.destructure(&statement.pattern, value)?;
            let mut binders = Vec::new();
            statement.pattern.each_binder(&mut |binder| binders.push(binder));
            for (binder, slot) in binders.into_iter().zip(&statement.slots) {
                let value = self.variable(binder.name, &binder.hint, &Arguments::default())?;
                self.builder.emit(Op::SetSlot(*slot), [value], Repr::Int);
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

    fn expr(&mut self, expr: &Expr, place: Place) -> Option<Atom> {
        segue_stack::deeper(|| self.node(expr, place))
    }

    fn node(&mut self, mut expr: &Expr, place: Place) -> Option<Atom> {
        use ExprKind::*;
        loop {
            self.builder.spend(1)?;
            self.builder.position = expr.position;
            return match &expr.kind {
                Let { generics, .. } | LetRec { generics, .. } if !generics.is_empty() => {
                    self.generic_let(expr, place)
                }
                Let { body, .. } | LetRec { body, .. } => {
                    self.define(expr, self.scope.is_staging() && confined::is_confined(expr))?;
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
                Literal(literal) => Some(data::literal(&mut self.builder, literal)),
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
                Tuple(items) => self.values(items).map(|fields| self.builder.make(Kind::Product, 0, fields)),
                Construct(constructor, fields) => {
                    self.values(fields).map(|fields| data::construct(&mut self.builder, constructor, fields))
                }
                Record { record, base, fields, kept } => self.record(record, base.as_ref(), fields, kept),
                Field { target, record, index, result } => self
                    .value(target)
                    .map(|object| data::read_field(&mut self.builder, object, record, *index, result.repr())),
                SetField { target, record, index, value } => {
                    let (object, value) = (self.value(target)?, self.value(value)?);
                    data::set_field(&mut self.builder, object, record, *index, value);
                    Some(Atom::UNIT)
                }
                Array { element, items } => self
                    .values(items)
                    .map(|items| self.builder.make(Kind::array_of(element.repr()), 0, items)),
                Rebuild { original, fields } => {
                    let original @ Atom::Address(address) = data::constant(original) else { return None };
                    let fields = self.values(fields)?;
                    Some(data::rebuild(&mut self.builder, original, self.world.header(address), fields))
                }
                Quote(label, body) => self.quote(*label, body),
                Escape(..) => self.builder.refuse(Refusal::OpenCode("an escape".into())),
                TransitionAbs { name, body, .. } => self.abstraction(expr, *name, body),
                TransitionApp { function, transition, result, .. } => {
                    self.instantiation(function, transition, result.repr(), place)
                }
                _ => todo!(),
            };
        }
    }

    /// Binds the variables of a `let` or `let rec`, whatever its generics.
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
            Some(&Binding::Member(group, id, _)) => self.member(group, id),
            Some(&Binding::Generic(generic, member)) => {
                return self.local_instance(generic, member, arguments);
            }
            Some(Binding::Name(..)) | None => return self.builder.refuse(Refusal::OpenCode(hint.clone())),
        };
        self.builder.mention(atom);
        Some(atom)
    }

    fn bind(&mut self, binder: &Binder, atom: Atom) {
        self.scope.insert(binder.name, Binding::Value(self.builder.local(atom), binder.clone()));
    }

    fn primitive(&mut self, call: &PrimitiveCall, place: Place) -> Option<Atom> {
        let position = self.builder.position;
        match (call.primitive, call.arguments.as_slice()) {
            (Primitive::And, [left, right]) => self.conditional(left, [Ok(right), Err(Atom::Int(0))], place),
            (Primitive::Or, [left, right]) => self.conditional(left, [Err(Atom::Int(1)), Ok(right)], place),
            (Primitive::Code(operation), _) => self.code_op(operation, call, place),
            (_, arguments) => {
                let operands = self.values(arguments)?;
                self.builder.position = position;
                primitive::strict(&mut self.builder, call, operands)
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
            fields[*index as usize] = data::read_field(&mut self.builder, base, record, *index, shape.repr());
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
