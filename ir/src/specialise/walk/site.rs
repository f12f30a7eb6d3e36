//! Sites: core that stays readable at run time, with the values of its free names beside it.
//!
//! A closure that mentions a transition may have to be turned back into core and compiled again.
//! Its object therefore holds exactly the free names of its source, and its code reads them from
//! there. It also takes one argument at a time, so that no partial application hides in it.

use super::Walker;
use crate::core::{Arguments, Binder, Expr, ExprKind, Generics, Name, Repr};
use crate::flow::{Access, Atom, Capture, FuncId, Kind, Op, Site, SiteId, Static, field};
use crate::rewrite::{Rewriter, rewrite_shape};
use crate::specialise::builder::Place;
use crate::specialise::copy::FreeNames;
use crate::specialise::definition::defined;
use crate::specialise::scope::{Binding, GenericId};
use rustc_hash::FxHashSet;

impl Walker<'_> {
    /// The free names of some expressions, and the names in the shapes of their free variables.
    pub(super) fn free_names(&mut self, exprs: &[Expr], bound: &[&Binder]) -> Vec<Name> {
        let mut free = FreeNames::default();
        bound.iter().for_each(|binder| drop(free.binder(binder)));
        exprs.iter().for_each(|expr| drop(free.expr(expr)));
        for index in 0..free.names.len() {
            if let Some(Binding::Value(_, binder) | Binding::Member(_, _, binder)) =
                self.scope.get(free.names[index])
            {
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
                        let staged = self.is_staged(&[self.generics[index].definition.clone()], &[]);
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
                Some(Binding::Value(_, binder) | Binding::Member(_, _, binder)) => {
                    let atom = self.variable(name, &binder.hint, &Arguments::default())?;
                    (Capture::Value(binder), atom)
                }
                Some(Binding::Generic(id, _)) if generics.insert(id) => {
                    let members =
                        defined(&self.generics[id.0].definition).iter().map(|binder| binder.name).collect();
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
        self.builder.make(kind, u16::from(kind.is_callable()), fields)
    }

    fn suspension(&mut self, id: GenericId) -> Option<Atom> {
        if self.generics[id.0].suspension.is_none() {
            self.generics[id.0].suspension = self.at_definition(id, |this| {
                let expr = this.generics[id.0].definition.clone();
                let names = this.free_names(std::slice::from_ref(&expr), &[]);
                let (captures, atoms) = this.capture(names)?;
                let site = this.builder.module.sites.push(Site { expr, captures });
                this.generics[id.0].site = Some(site);
                let object = this.site_object(Kind::Suspension, Atom::UNIT, site, &atoms);
                Some(this.builder.local(object))
            });
        }
        Some(self.builder.reach(self.generics[id.0].suspension?))
    }

    /// A lambda, or a transition abstraction of one, as a closure with a site.
    pub(super) fn staged_closure(&mut self, expr: &Expr) -> Option<Atom> {
        self.staged_closures(&[], std::slice::from_ref(expr), |_| expr.clone())?.pop()
    }

    pub(super) fn staged_group(&mut self, bindings: &[(Binder, Expr)]) -> Option<()> {
        let (binders, values): (Vec<&Binder>, Vec<Expr>) =
            bindings.iter().map(|(binder, value)| (binder, value.clone())).unzip();
        let closures = self.staged_closures(&binders, &values, |member| {
            let (Binder { name, hint, .. }, value) = &bindings[member];
            let variable =
                ExprKind::Variable { name: *name, hint: hint.clone(), arguments: Arguments::default() };
            let body = Expr::new(value.position, variable);
            Expr::new(
                value.position,
                ExprKind::LetRec { generics: Generics::default(), bindings: bindings.to_vec(), body },
            )
        })?;
        binders.into_iter().zip(closures).for_each(|(binder, closure)| self.bind(binder, closure));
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
        let declare = |member| {
            let site =
                self.builder.module.sites.push(Site { expr: source(member), captures: captures.clone() });
            (self.builder.declare_nested(binders.get(member).map(|binder| &binder.hint), 1), site)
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
            let mut rebinding = Rebinding::default();
            self.closed_function(members[member].0, |this| {
                let repr = if let ExprKind::Lambda { parameter, .. } = &value.kind {
                    parameter.repr()
                } else {
                    Repr::Int
                };
                let (argument, closure) =
                    (this.builder.parameter(repr), this.builder.parameter(Repr::Pointer));
                let atoms = this.read_captures(closure, &captures, &mut rebinding);
                let mut siblings = objects(this, &atoms);
                siblings[member] = this.builder.emit(Op::Assume(members[member].0), [closure], Repr::Pointer);
                binders.iter().zip(siblings).for_each(|(binder, sibling)| this.bind(binder, sibling));
                this.builder.position = value.position;
                let result = match &value.kind {
                    ExprKind::Lambda { cases, .. } => this.cases(cases, argument, Place::Tail),
                    ExprKind::TransitionAbs { name, body, .. } => {
                        this.scope.insert(*name, Binding::Name(this.builder.local(argument), 0));
                        this.expr(body, Place::Tail)
                    }
                    _ => unreachable!("the right side of `let rec` is a function"),
                };
                rebinding.opened.iter().for_each(|&generic| this.close_generic(generic));
                result
            });
            for (name, binding) in rebinding.shadowed.into_iter().rev() {
                self.scope.restore(name, binding);
            }
        }
        self.scope.leave_staging();
        Some(objects(self, &atoms))
    }

    /// Binds each captured name to its field of `object`, and gives those fields.
    fn read_captures(&mut self, object: Atom, captures: &[Capture], rebinding: &mut Rebinding) -> Vec<Atom> {
        let mut atoms = Vec::new();
        for (index, capture) in (field::FIRST_CAPTURE..).zip(captures) {
            let (names, repr) = match capture {
                Capture::Value(binder) => (std::slice::from_ref(&binder.name), binder.shape.repr()),
                Capture::Name(name) | Capture::Hole(name) => (std::slice::from_ref(name), Repr::Int),
                Capture::Generic(names) => (names.as_slice(), Repr::Pointer),
            };
            let atom = self.builder.emit(Op::Field(index, Access::Product), [object], repr);
            atoms.push(atom);
            // Two suspensions may capture one name; its value is the same in both.
            if !rebinding.done.insert(names[0]) {
                continue;
            }
            rebinding.shadowed.extend(names.iter().map(|name| (*name, self.scope.get(*name).cloned())));
            match (capture, self.scope.get(names[0])) {
                (Capture::Value(binder), _) => self.bind(binder, atom),
                (_, Some(&Binding::Generic(outer, _))) => {
                    let definition = self.generics[outer.0].definition.clone();
                    let site = self.generics[outer.0].site.expect("a captured definition has a suspension");
                    self.read_captures(atom, &self.builder.module.sites[site].captures.clone(), rebinding);
                    let inner = self.open_generic(definition, Some(self.builder.local(atom)));
                    self.generics[inner.0].site = Some(site);
                    rebinding.opened.push(inner);
                }
                _ => self.scope.insert(names[0], Binding::Name(self.builder.local(atom), 0)),
            }
        }
        atoms
    }
}

/// What the body of a staged closure changed in the table of bindings.
#[derive(Default)]
struct Rebinding {
    done: FxHashSet<Name>,
    shadowed: Vec<(Name, Option<Binding>)>,
    opened: Vec<GenericId>,
}
