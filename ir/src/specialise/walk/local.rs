//! Generalised local definitions.
//!
//! An instance is built where the `let` stands, when its scope first asks for it. Instances that
//! call each other, by polymorphic recursion, cannot be put in order there. Each of those is
//! *lifted*: a function that captures nothing, and is passed the suspension of the definition.

use super::Walker;
use crate::core::{Arguments, Binder, Expr, ExprKind, Generics, Literal, Name, Repr, Shape};
use crate::flow::{Atom, Linkage, Op, Signature, SiteId};
use crate::specialise::builder::{Gap, Local, Place};
use crate::specialise::canonical;
use crate::specialise::copy::{instance_shape, with_explicit_recursion};
use crate::specialise::definition::{curried, defined, generics_of, is_polymorphic_recursion, redefine};
use crate::specialise::refusal::MAX_ARGUMENTS;
use crate::specialise::scope::{Binding, GenericId, Mark};
use rustc_hash::FxHashMap;

#[derive(Clone)]
pub(super) struct Definition {
    /// The `let`, with `()` for a body.
    pub expr: Expr,
    /// What is known of hidden types where it stands.
    mark: Mark,
    is_lifted: bool,
    is_relaxed: bool,
    /// That of its suspension, once there is one.
    pub site: Option<SiteId>,
}

/// A definition in one function. A closure with a site has its own for each that it captures.
pub(super) struct Generic {
    pub definition: Definition,
    /// Where the next instance goes.
    gap: Gap,
    /// With no hidden arguments, one copy serves all members, and the key has no position.
    instances: FxHashMap<(Arguments, Option<usize>), Vec<Binder>>,
    pub suspension: Option<Local>,
    pub staged: Option<bool>,
}

impl Generic {
    pub fn member_shape(&self, member: usize, arguments: &Arguments) -> Shape {
        let expr = &self.definition.expr;
        instance_shape(&defined(expr)[member].shape, generics_of(expr), arguments)
    }

    /// The right side of a member, if its instances are lifted.
    fn lifted(&self, member: usize) -> Option<&(Binder, Expr)> {
        let ExprKind::LetRec { bindings, .. } = &self.definition.expr.kind else { return None };
        self.definition.is_lifted.then(|| &bindings[member])
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Lifted {
    site: SiteId,
    member: usize,
    key: Arguments,
    layers: usize,
}

impl Walker<'_> {
    pub(super) fn generic_let(&mut self, expr: &Expr, place: Place) -> Option<Atom> {
        let mut scope = Expr::new(expr.position, ExprKind::Literal(Literal::Unit));
        let expr = redefine(expr, |_, body| std::mem::swap(body, &mut scope));
        let is_lifted = is_polymorphic_recursion(&expr);
        let expr = if is_lifted { with_explicit_recursion(&expr) } else { expr };
        let definition =
            Definition { expr, mark: self.scope.mark(), is_lifted, is_relaxed: self.is_relaxed, site: None };
        let generic = self.open_generic(definition, None);
        let result = self.expr(&scope, place);
        self.close_generic(generic);
        result
    }

    pub(super) fn open_generic(&mut self, definition: Definition, suspension: Option<Local>) -> GenericId {
        let id = GenericId(self.generics.len());
        for (member, binder) in defined(&definition.expr).into_iter().enumerate() {
            self.scope.insert(binder.name, Binding::Generic(id, member));
        }
        let gap = self.builder.open_gap();
        self.generics.push(Generic {
            definition,
            gap,
            instances: FxHashMap::default(),
            suspension,
            staged: None,
        });
        id
    }

    pub(super) fn close_generic(&mut self, id: GenericId) {
        self.builder.close_gap(self.generics[id.0].gap);
    }

    /// Runs `build` knowing only what is known where the generalised `let` stands.
    fn as_at_definition<T>(&mut self, id: GenericId, build: impl FnOnce(&mut Self) -> T) -> T {
        let Definition { mark, is_relaxed, .. } = self.generics[id.0].definition;
        let (later, position) = (self.scope.suspend(mark), self.builder.position);
        let (was_relaxed, repeats) =
            (std::mem::replace(&mut self.is_relaxed, is_relaxed), std::mem::take(&mut self.scope.repeats));
        let built = build(self);
        (self.is_relaxed, self.scope.repeats, self.builder.position) = (was_relaxed, repeats, position);
        self.scope.resume(mark, later);
        built
    }

    /// Runs `build` as if it stood where the generalised `let` does.
    pub(super) fn at_definition<T>(&mut self, id: GenericId, build: impl FnOnce(&mut Self) -> T) -> T {
        let bookmark = self.builder.enter_gap(self.generics[id.0].gap);
        let built = self.as_at_definition(id, build);
        self.builder.leave_gap(&mut self.generics[id.0].gap, bookmark);
        built
    }

    pub(super) fn local_instance(
        &mut self,
        id: GenericId,
        member: usize,
        arguments: &Arguments,
    ) -> Option<Atom> {
        let repr = self.repr(&self.generics[id.0].member_shape(member, arguments));
        let (key, mut hidden) = canonical::close(&mut self.builder, &mut self.scope, arguments)?;
        if self.generics[id.0].definition.is_lifted {
            let (closure, mut operands) = self.lifted_instance(id, member, key, hidden, 0)?;
            operands.push(closure);
            return Some(self.builder.emit(Op::Apply, operands, repr));
        }
        let key = (key, (!hidden.is_empty()).then_some(member));
        if !self.generics[id.0].instances.contains_key(&key) {
            let binders =
                self.at_definition(id, |this| this.build_instance(id, member, &key.0, hidden.len()))?;
            self.generics[id.0].instances.insert(key.clone(), binders);
        }
        let binder = &self.generics[id.0].instances[&key][if hidden.is_empty() { member } else { 0 }];
        let (name, hint) = (binder.name, binder.hint.clone());
        let value = self.variable(name, &hint, &Arguments::default())?;
        if hidden.is_empty() {
            return Some(value);
        }
        hidden.push(value);
        Some(self.builder.emit(Op::Apply, hidden, repr))
    }

    /// Binds a copy of each member or, with hidden arguments, one function from those to `member`.
    fn build_instance(
        &mut self,
        id: GenericId,
        member: usize,
        key: &Arguments,
        hidden: usize,
    ) -> Option<Vec<Binder>> {
        let original = self.generics[id.0].definition.expr.clone();
        let Binder { name, hint, .. } = defined(&original)[member].clone();
        let mut generics = Generics::default();
        let definition = redefine(&original, |own, body| {
            generics = std::mem::take(own);
            let variable = ExprKind::Variable { name, hint: hint.clone(), arguments: Arguments::default() };
            *body = Expr::new(original.position, variable);
        });
        if hidden == 0 {
            let copy = self.copy(&generics, &definition, key, &[]);
            self.define(&copy, false)?;
            return Some(defined(&copy).into_iter().cloned().collect());
        }
        let function = self.builder.declare_nested(Some(&hint), hidden);
        let closure = self.staging_if(canonical::has_names(key, hidden), |this| {
            this.closure(function, &vec![Repr::Int; hidden], |this, parameters, _| {
                let copy = this.copy(&generics, &definition, key, parameters);
                this.expr(&copy, Place::Tail)
            })
        });
        let binder = Binder { name: self.names.fresh(), hint, shape: Shape::pointer() };
        self.bind(&binder, closure);
        Some(vec![binder])
    }

    /// As [`Walker::saturated`], for a lifted function.
    pub(super) fn saturated_local(
        &mut self,
        name: Name,
        arguments: &Arguments,
        available: usize,
    ) -> Option<(Atom, Vec<Atom>)> {
        let &Binding::Generic(id, member) = self.scope.get(name)? else { return None };
        let generic = &self.generics[id.0];
        let (value, definition) = (generic.lifted(member)?.1.clone(), generic.definition.expr.clone());
        let layers = curried(&value);
        if !(1..=available).contains(&layers.len()) {
            return None;
        }
        let (key, hidden) = canonical::close(&mut self.builder, &mut self.scope, arguments)?;
        let is_direct = hidden.len() + layers.len() < MAX_ARGUMENTS
            && self.knows_parameters(generics_of(&definition), &value, &key);
        is_direct.then(|| self.lifted_instance(id, member, key, hidden, layers.len()))?
    }

    /// Gives a closure, and the arguments that it takes before those of that many lambdas.
    fn lifted_instance(
        &mut self,
        id: GenericId,
        member: usize,
        key: Arguments,
        mut hidden: Vec<Atom>,
        layers: usize,
    ) -> Option<(Atom, Vec<Atom>)> {
        let suspension = self.suspension(id)?;
        let definition = self.generics[id.0].definition.clone();
        let lifted = Lifted { site: definition.site?, member, key, layers };
        if !self.lifted.contains_key(&lifted) {
            let (binder, value) = self.generics[id.0].lifted(member)?.clone();
            let signature = Signature { arity: (1 + hidden.len() + layers) as u16, takes_closure: false };
            let function = self.builder.module.declare(binder.hint, signature, Linkage::TopLevel);
            self.lifted.insert(lifted.clone(), function);
            self.as_at_definition(id, |this| {
                this.closed_function(function, |this| {
                    let suspension = this.builder.parameter(Repr::Pointer);
                    this.inside_suspension(&definition, suspension, |this| {
                        this.instance_body(
                            generics_of(&definition.expr),
                            &value,
                            &lifted.key,
                            hidden.len(),
                            layers,
                        )
                    })
                });
            });
        }
        hidden.insert(0, suspension);
        Some((self.closure_of(self.lifted[&lifted]), hidden))
    }
}
