//! Sites: core that stays readable at run time, with the values of its free names beside it.
//!
//! A closure that mentions a transition may have to be turned back into core and compiled again.
//! Its object therefore holds exactly the free names of its source, and its code reads them from
//! there. It also takes one argument at a time, so that no partial application hides in it.

use super::Walker;
use super::local::Definition;
use super::polymorphic;
use crate::core::{Arguments, Binder, Expr, ExprKind, Generics, Name, Repr};
use crate::flow::{Access, Atom, Capture, FuncId, Kind, Op, Site, SiteId, Static, field};
use crate::rewrite::{Rewriter, rewrite_shape};
use crate::specialise::builder::Place;
use crate::specialise::copy::FreeNames;
use crate::specialise::definition::defined;
use crate::specialise::scope::{Binding, GenericId, Operand};
use crate::specialise::witness;
use rustc_hash::FxHashSet;

impl Walker<'_> {
    /// The free names of some expressions, and the names in the shapes of their free variables.
    pub(super) fn free_names(&mut self, exprs: &[Expr], bound: &[&Binder]) -> Vec<Name> {
        let mut free = FreeNames::default();
        bound.iter().for_each(|binder| drop(free.binder(binder)));
        exprs.iter().for_each(|expr| drop(free.expr(expr)));
        for index in 0..free.names.len() {
            if let Some(binder) = self.scope.get(free.names[index]).and_then(Binding::binder) {
                rewrite_shape(&mut free, &binder.shape);
            }
        }
        self.builder.spend(free.seen.len());
        free.names
    }

    pub(super) fn is_staged(&mut self, exprs: &[Expr], bound: &[&Binder]) -> bool {
        self.scope.is_staging()
            && self.free_names(exprs, bound).into_iter().any(|name| match self.scope.get(name) {
                Some(&Binding::Generic(GenericId(index), _)) => {
                    self.generics[index].staged.unwrap_or_else(|| {
                        let staged = self.is_staged(&[self.generics[index].definition.expr.clone()], &[]);
                        *self.generics[index].staged.insert(staged)
                    })
                }
                _ => self.scope.varies(name),
            })
    }

    /// What a site must capture for these names, and the atoms to store.
    pub(super) fn capture(&mut self, names: Vec<Name>) -> Option<(Vec<Capture>, Vec<Atom>)> {
        let mut captured = (Vec::new(), Vec::new());
        let mut generics = FxHashSet::default();
        for name in names {
            let (capture, atom) = match self.scope.get(name).cloned() {
                Some(
                    Binding::Value(_, binder) | Binding::Unread(_, _, binder) | Binding::Member(_, _, binder),
                ) => {
                    let mut read =
                        |this: &mut Self, _| this.variable(name, &binder.hint, &Arguments::default());
                    match self.scope.repr(&binder.shape) {
                        Ok(repr) => (Capture::Value(binder.clone()), read(self, repr)?),
                        Err(_) => {
                            (Capture::Boxed(binder.clone()), witness::boxed(self, &binder.shape, &mut read)?)
                        }
                    }
                }
                Some(Binding::Hidden(..) | Binding::HiddenInSlot(_)) => {
                    (Capture::Witness(name), witness::of_name(&mut self.builder, &self.scope, name)?)
                }
                Some(Binding::Generic(id, _)) if generics.insert(id) => {
                    let members = defined(&self.generics[id.0].definition.expr)
                        .iter()
                        .map(|binder| binder.name)
                        .collect();
                    (Capture::Generic(members), self.suspension(id)?)
                }
                _ if self.scope.varies(name) => (Capture::Name(name), self.name(name)),
                _ => continue,
            };
            captured.0.push(capture);
            captured.1.push(atom);
        }
        Some(captured)
    }

    pub(super) fn site_object(&mut self, kind: Kind, first: Atom, site: SiteId, captured: &[Atom]) -> Atom {
        let fields = [&[first, self.builder.module.intern(Static::Site(site))], captured].concat();
        let arity =
            if let Atom::Code(id) = first { self.builder.module.functions[id].signature.arity } else { 0 };
        self.builder.make(kind, arity, fields)
    }

    pub(super) fn suspension(&mut self, id: GenericId) -> Option<Atom> {
        if self.generics[id.0].suspension.is_none() {
            self.generics[id.0].suspension = self.at_definition(id, |this| {
                let expr = this.generics[id.0].definition.expr.clone();
                let names = this.free_names(std::slice::from_ref(&expr), &[]);
                let (captures, atoms) = this.capture(names)?;
                let site = this.builder.module.sites.push(Site { expr, captures });
                this.generics[id.0].definition.site = Some(site);
                let object = this.site_object(Kind::Suspension, Atom::UNIT, site, &atoms);
                Some(this.builder.local(object))
            });
        }
        Some(self.builder.reach(self.generics[id.0].suspension?))
    }

    /// A lambda, a transition abstraction of one or a polymorphic value, as a closure with a site.
    pub(super) fn staged_closure(&mut self, expr: &Expr) -> Option<Atom> {
        self.staged_closures(&[], std::slice::from_ref(expr.bare()), |_| expr.bare().clone())?.pop()
    }

    pub(super) fn staged_group(&mut self, binders: &[&Binder], values: &[Expr]) -> Option<()> {
        let bindings: Vec<(Binder, Expr)> =
            binders.iter().copied().cloned().zip(values.iter().cloned()).collect();
        let closures = self.staged_closures(binders, values, |member| {
            let (Binder { name, hint, .. }, value) = &bindings[member];
            let variable =
                ExprKind::Variable { name: *name, hint: hint.clone(), arguments: Arguments::default() };
            let body = Expr::new(value.position, variable);
            Expr::new(
                value.position,
                ExprKind::LetRec { generics: Generics::default(), bindings: bindings.clone(), body },
            )
        })?;
        binders.iter().zip(closures).for_each(|(binder, closure)| self.bind(binder, closure));
        Some(())
    }

    /// `source` gives the core that each closure is read back as.
    fn staged_closures(
        &mut self,
        binders: &[&Binder],
        values: &[Expr],
        source: impl Fn(usize) -> Expr,
    ) -> Option<Vec<Atom>> {
        let names = self.free_names(values, binders);
        let (captures, atoms) = self.capture(names)?;
        self.builder.spend(values.len() * values.len() * (1 + atoms.len()))?;
        let declare = |member: usize| {
            let site =
                self.builder.module.sites.push(Site { expr: source(member), captures: captures.clone() });
            let arity = if let ExprKind::TypeAbs { generics, .. } = &values[member].kind {
                polymorphic::arity(generics)
            } else {
                1
            };
            (self.builder.declare_nested(binders.get(member).map(|binder| &binder.hint), arity), site)
        };
        let members: Vec<(FuncId, SiteId)> = (0..values.len()).map(declare).collect();
        let objects = |this: &mut Self, atoms: &[Atom]| -> Vec<Atom> {
            members
                .iter()
                .map(|&(id, site)| this.site_object(Kind::Staged, Atom::Code(id), site, atoms))
                .collect()
        };
        self.scope.enter_staging();
        for (member, value) in values.iter().enumerate() {
            let id = members[member].0;
            self.closed_function(id, |this| {
                let repr = if let ExprKind::Lambda { parameter, .. } = &value.kind {
                    this.repr(parameter)
                } else {
                    Repr::Int
                };
                let arity = this.builder.module.functions[id].signature.arity;
                let arguments: Vec<Atom> = (0..arity).map(|_| this.builder.parameter(repr)).collect();
                let closure = this.builder.parameter(Repr::Pointer);
                let mut rebinding = Rebinding::default();
                let atoms = this.read_captures(closure, &captures, &mut rebinding);
                let mut siblings = objects(this, &atoms);
                siblings[member] = this.builder.emit(Op::Assume(id), [closure], Repr::Pointer);
                binders.iter().zip(siblings).for_each(|(binder, sibling)| this.bind(binder, sibling));
                let result = this.staged_body(value, &arguments);
                this.undo(rebinding);
                result
            });
        }
        self.scope.leave_staging();
        Some(objects(self, &atoms))
    }

    fn staged_body(&mut self, value: &Expr, arguments: &[Atom]) -> Option<Atom> {
        self.builder.position = value.position;
        match &value.kind {
            ExprKind::Lambda { cases, .. } => self.cases(cases, arguments[0], Place::Tail),
            ExprKind::TransitionAbs { name, body, .. } => {
                self.scope.insert(*name, Binding::Name(self.builder.local(arguments[0]), 0));
                self.expr(body, Place::Tail)
            }
            ExprKind::TypeAbs { generics, body } => self.polymorphic_body(generics, body, arguments),
            _ => unreachable!("only these forms are closures"),
        }
    }

    /// Runs `build` in a function that reaches a definition, and all that it names, through its suspension.
    pub(super) fn inside_suspension<T>(
        &mut self,
        definition: &Definition,
        suspension: Atom,
        build: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let mut rebinding = Rebinding::default();
        let members = defined(&definition.expr).into_iter().map(|binder| binder.name);
        rebinding.shadowed.extend(members.map(|name| (name, self.scope.get(name).cloned())));
        self.reopen(definition.clone(), suspension, &mut rebinding);
        let built = build(self);
        self.undo(rebinding);
        built
    }

    /// Binds each captured name to its field of `object`, and gives those fields.
    fn read_captures(&mut self, object: Atom, captures: &[Capture], rebinding: &mut Rebinding) -> Vec<Atom> {
        let mut atoms = Vec::new();
        for (index, capture) in (field::FIRST_CAPTURE..).zip(captures) {
            let (names, repr) = match capture {
                Capture::Value(binder) => (std::slice::from_ref(&binder.name), self.repr(&binder.shape)),
                Capture::Boxed(binder) => (std::slice::from_ref(&binder.name), Repr::Pointer),
                Capture::Name(name) | Capture::Hole(name) | Capture::Witness(name) => {
                    (std::slice::from_ref(name), Repr::Int)
                }
                Capture::Generic(names) => (names.as_slice(), Repr::Pointer),
            };
            let atom = self.builder.emit(Op::Field(index, Access::Product), [object], repr);
            atoms.push(atom);
            // Two suspensions may capture one name; its value is the same in both.
            if !rebinding.done.insert(names[0]) {
                continue;
            }
            rebinding.shadowed.extend(names.iter().map(|name| (*name, self.scope.get(*name).cloned())));
            let local = self.builder.local(atom);
            match (capture, self.scope.get(names[0])) {
                // A function that captures nothing stays known.
                (Capture::Value(_), Some(Binding::Value(outer, _)))
                    if matches!(outer.atom, Atom::Static(_)) => {}
                (Capture::Value(binder), _) => self.bind(binder, atom),
                (Capture::Boxed(binder), _) => {
                    self.scope.bind(&self.builder, binder, Operand::Unread(atom, 0))
                }
                (Capture::Witness(name), Some(&Binding::Hidden(_, repr))) => {
                    self.scope.insert(*name, Binding::Hidden(local, repr))
                }
                (Capture::Witness(_), _) => {}
                (_, Some(&Binding::Generic(outer, _))) => {
                    self.reopen(self.generics[outer.0].definition.clone(), atom, rebinding)
                }
                _ => self.scope.insert(names[0], Binding::Name(local, 0)),
            }
        }
        atoms
    }

    fn reopen(&mut self, definition: Definition, suspension: Atom, rebinding: &mut Rebinding) {
        let site = definition.site.expect("a captured definition has a suspension");
        let captures = self.builder.module.sites[site].captures.clone();
        segue_stack::deeper(|| self.read_captures(suspension, &captures, rebinding));
        rebinding.opened.push(self.open_generic(definition, Some(self.builder.local(suspension))));
    }

    fn undo(&mut self, rebinding: Rebinding) {
        rebinding.opened.into_iter().for_each(|generic| self.close_generic(generic));
        rebinding.shadowed.into_iter().rev().for_each(|(name, binding)| self.scope.restore(name, binding));
    }
}

/// What the body of a staged closure changed in the table of bindings.
#[derive(Default)]
struct Rebinding {
    done: FxHashSet<Name>,
    shadowed: Vec<(Name, Option<Binding>)>,
    opened: Vec<GenericId>,
}
