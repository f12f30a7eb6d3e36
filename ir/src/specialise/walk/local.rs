//! Generalised local definitions.

use super::Walker;
use crate::core::{Arguments, Binder, Expr, ExprKind, Generics, Literal, Repr, Shape};
use crate::flow::{Atom, Op, SiteId};
use crate::specialise::builder::{Gap, Local, Place};
use crate::specialise::definition::{defined, instance_repr, redefine};
use crate::specialise::scope::{Binding, GenericId};
use rustc_hash::FxHashMap;

/// A generalised local `let`. Its instances are built where it stands, as its scope asks for them.
pub(super) struct Generic {
    /// The `let`, with `()` for a body.
    pub definition: Expr,
    /// Where the next instance goes.
    gap: Gap,
    /// With no hidden arguments, one copy serves all members, and the key has no position.
    instances: FxHashMap<(Arguments, Option<usize>), Vec<Binder>>,
    pub suspension: Option<Local>,
    pub site: Option<SiteId>,
    pub staged: Option<bool>,
}

impl Walker<'_> {
    pub(super) fn generic_let(&mut self, expr: &Expr, place: Place) -> Option<Atom> {
        let mut scope = Expr::new(expr.position, ExprKind::Literal(Literal::Unit));
        let definition = redefine(expr, |_, body| std::mem::swap(body, &mut scope));
        let generic = self.open_generic(definition, None);
        let result = self.expr(&scope, place);
        self.close_generic(generic);
        result
    }

    pub(super) fn open_generic(&mut self, definition: Expr, suspension: Option<Local>) -> GenericId {
        let id = GenericId(self.generics.len());
        for (member, binder) in defined(&definition).into_iter().enumerate() {
            self.scope.insert(binder.name, Binding::Generic(id, member));
        }
        self.generics.push(Generic {
            definition,
            gap: self.builder.open_gap(),
            instances: FxHashMap::default(),
            suspension,
            site: None,
            staged: None,
        });
        id
    }

    pub(super) fn close_generic(&mut self, id: GenericId) {
        self.builder.close_gap(self.generics[id.0].gap);
    }

    /// Runs `build` as if it stood where the generalised `let` does.
    pub(super) fn at_definition<T>(&mut self, id: GenericId, build: impl FnOnce(&mut Self) -> T) -> T {
        let bookmark = self.builder.enter_gap(self.generics[id.0].gap);
        let built = build(self);
        self.builder.leave_gap(&mut self.generics[id.0].gap, bookmark);
        built
    }

    pub(super) fn local_instance(
        &mut self,
        id: GenericId,
        member: usize,
        arguments: &Arguments,
    ) -> Option<Atom> {
        let (arguments, mut hidden) = self.canonical(arguments)?;
        let mut generics = Generics::default();
        let definition = redefine(&self.generics[id.0].definition, |own, _| generics = std::mem::take(own));
        let original = defined(&definition)[member];
        let repr = instance_repr(&original.shape, &generics, &arguments);
        let key = (arguments.clone(), (!hidden.is_empty()).then_some(member));
        if !self.generics[id.0].instances.contains_key(&key) {
            let define = |this: &mut Self, hidden: &[Atom]| {
                let copy = this.copy(&generics, &definition, &arguments, hidden);
                this.define(&copy, false).map(|()| defined(&copy).into_iter().cloned().collect::<Vec<_>>())
            };
            let binders = self.at_definition(id, |this| {
                if hidden.is_empty() {
                    return define(this, &[]);
                }
                let function = this.builder.declare_nested(Some(&original.hint), hidden.len());
                this.scope.enter_staging();
                let closure = this.closure(function, &vec![Repr::Int; hidden.len()], |this, names, _| {
                    let binder = &define(this, names)?[member];
                    this.variable(binder.name, &binder.hint, &Arguments::default())
                });
                this.scope.leave_staging();
                let binder =
                    Binder { name: this.names.fresh(), hint: original.hint.clone(), shape: Shape::pointer() };
                this.bind(&binder, closure);
                Some(vec![binder])
            })?;
            self.generics[id.0].instances.insert(key.clone(), binders);
        }
        let name = self.generics[id.0].instances[&key][if hidden.is_empty() { member } else { 0 }].name;
        let value = self.variable(name, &original.hint, &Arguments::default())?;
        if hidden.is_empty() {
            return Some(value);
        }
        hidden.push(value);
        Some(self.builder.emit(Op::Apply, hidden, repr))
    }
}
