//! Sites: core that stays readable at run time, with the values of its free names beside it.
//!
//! A closure that mentions a transition may have to be turned back into core and compiled again.
//! Its object therefore holds exactly the free names of its source, and its code reads them from
//! there. It also takes one argument at a time, so that no partial application hides in it.

use super::instance::{GenericId, defined};
use super::{Binding, Place, Specialiser};
use crate::core::*;
use crate::flow::{Access, Atom, Capture, FuncId, Kind, Op, Site, SiteId, Static, field};
use crate::rewrite::{Rewriter, rewrite_shape};
use rustc_hash::FxHashSet;

/// Collects free names, in order of appearance.
#[derive(Default)]
pub(super) struct FreeNames {
    seen: FxHashSet<Name>,
    pub names: Vec<Name>,
}

impl Rewriter for FreeNames {
    fn binder(&mut self, binder: &Binder) -> Binder {
        Binder {
            name: self.bound_name(binder.name),
            hint: binder.hint.clone(),
            shape: rewrite_shape(self, &binder.shape),
        }
    }

    fn bound_name(&mut self, name: Name) -> Name {
        self.seen.insert(name);
        name
    }

    fn variable(&mut self, name: Name) -> Name {
        if self.seen.insert(name) {
            self.names.push(name);
        }
        name
    }

    fn transition(&mut self, name: Name) -> Transition {
        vec![self.variable(name)]
    }

    fn type_variable(&mut self, name: Name) -> Option<Shape> {
        self.variable(name);
        None
    }
}

impl Specialiser<'_> {
    /// The free names of some expressions, and the names in the shapes of their free variables.
    pub(super) fn free_names(&mut self, exprs: &[Expr], bound: &[&Binder]) -> Vec<Name> {
        let mut free = FreeNames::default();
        bound.iter().for_each(|binder| drop(free.binder(binder)));
        exprs.iter().for_each(|expr| drop(free.expr(expr)));
        for index in 0..free.names.len() {
            if let Some(Binding::Value(_, binder) | Binding::Member(_, _, binder)) =
                self.bindings.get(&free.names[index])
            {
                rewrite_shape(&mut free, &binder.shape);
            }
        }
        self.work += free.seen.len();
        free.names
    }

    /// Whether a name stands for something that is decided at run time and may be substituted.
    pub(super) fn varies(&self, name: Name) -> bool {
        self.bindings.get(&name).map_or(name.is_dynamic(), |binding| matches!(binding, Binding::Name(..)))
    }

    /// The integer that a transition, type or later-stage variable stands for.
    pub(super) fn name(&mut self, name: Name) -> Atom {
        let Some(&Binding::Name(base, offset)) = self.bindings.get(&name) else {
            return Atom::Int(name.0 as i64);
        };
        self.read_names.insert(name);
        let base = self.reach(base);
        if offset == 0 { base } else { self.int(IntOp::Add, base, Atom::Int(offset.into())) }
    }

    #[inline(never)]
    pub(super) fn is_staged(&mut self, exprs: &[Expr], bound: &[&Binder]) -> bool {
        self.staging_depth > 0
            && self.free_names(exprs, bound).into_iter().any(|name| match self.bindings.get(&name) {
                Some(&Binding::Generic(GenericId(index), _)) => {
                    self.generics[index].staged.unwrap_or_else(|| {
                        let staged = self.is_staged(&[self.generics[index].definition.clone()], &[]);
                        *self.generics[index].staged.insert(staged)
                    })
                }
                _ => self.varies(name),
            })
    }

    /// What a site must capture for these names, and the atoms to store.
    pub(super) fn capture(&mut self, names: Vec<Name>) -> Option<(Vec<Capture>, Vec<Atom>)> {
        let mut captured = (Vec::new(), Vec::new());
        let mut generics = FxHashSet::default();
        for name in names {
            let (capture, atom) = match self.bindings.get(&name).cloned() {
                Some(Binding::Value(_, binder) | Binding::Member(_, _, binder)) => {
                    let atom = self.variable(name, &binder.hint, &Arguments::default())?;
                    (Capture::Value(binder), atom)
                }
                Some(Binding::Generic(id, _)) if generics.insert(id) => {
                    let members =
                        defined(&self.generics[id.0].definition).iter().map(|binder| binder.name).collect();
                    (Capture::Generic(members), self.suspension(id)?)
                }
                _ if self.varies(name) => (Capture::Name(name), self.name(name)),
                _ => continue,
            };
            captured.0.push(capture);
            captured.1.push(atom);
        }
        Some(captured)
    }

    pub(super) fn site_object(&mut self, kind: Kind, first: Atom, site: SiteId, captured: &[Atom]) -> Atom {
        let fields = [&[first, self.module.intern(Static::Site(site))], captured].concat();
        self.make(kind, u16::from(kind.is_callable()), fields)
    }

    fn suspension(&mut self, id: GenericId) -> Option<Atom> {
        if self.generics[id.0].suspension.is_none() {
            self.generics[id.0].suspension = self.at_definition(id, |this| {
                let expr = this.generics[id.0].definition.clone();
                let names = this.free_names(std::slice::from_ref(&expr), &[]);
                let (captures, atoms) = this.capture(names)?;
                let site = this.module.sites.push(Site { expr, captures });
                this.generics[id.0].site = Some(site);
                let object = this.site_object(Kind::Suspension, Atom::UNIT, site, &atoms);
                Some(this.local(object))
            });
        }
        Some(self.reach(self.generics[id.0].suspension?))
    }

    /// A lambda, or a transition abstraction of one, as a closure with a site.
    #[inline(never)]
    pub(super) fn staged_closure(&mut self, expr: &Expr) -> Option<Atom> {
        self.staged_closures(&[], std::slice::from_ref(expr), |_| expr.clone())?.pop()
    }

    #[inline(never)]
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
        self.spend(values.len() * values.len() * (1 + atoms.len()))?;
        let declare = |member| {
            let site = self.module.sites.push(Site { expr: source(member), captures: captures.clone() });
            (self.declare_nested(binders.get(member).map(|binder| &binder.hint), 1), site)
        };
        let members: Vec<(FuncId, SiteId)> = (0..values.len()).map(declare).collect();
        let objects = |this: &mut Self, atoms: &[Atom]| -> Vec<Atom> {
            members
                .iter()
                .map(|&(id, site)| this.site_object(Kind::Staged, Atom::Code(id), site, atoms))
                .collect()
        };
        self.staging_depth += 1;
        for (member, value) in values.iter().enumerate() {
            let mut rebinding = Rebinding::default();
            self.closed_function(members[member].0, |this| {
                let repr = if let ExprKind::Lambda { parameter, .. } = &value.kind {
                    parameter.repr()
                } else {
                    Repr::Int
                };
                let (argument, closure) = (this.parameter(repr), this.parameter(Repr::Pointer));
                let atoms = this.read_captures(closure, &captures, &mut rebinding);
                let mut siblings = objects(this, &atoms);
                siblings[member] = this.emit(Op::Assume(members[member].0), [closure], Repr::Pointer);
                binders.iter().zip(siblings).for_each(|(binder, sibling)| this.bind(binder, sibling));
                this.position = value.position;
                let result = match &value.kind {
                    ExprKind::Lambda { cases, .. } => this.cases(cases, argument, Place::Tail),
                    ExprKind::TransitionAbs { name, body, .. } => {
                        this.bindings.insert(*name, Binding::Name(this.local(argument), 0));
                        this.expr(body, Place::Tail)
                    }
                    _ => unreachable!("the right side of `let rec` is a function"),
                };
                rebinding.opened.iter().for_each(|&generic| this.close_generic(generic));
                result
            });
            for (name, binding) in rebinding.shadowed.into_iter().rev() {
                match binding {
                    Some(binding) => self.bindings.insert(name, binding),
                    None => self.bindings.remove(&name),
                };
            }
        }
        self.staging_depth -= 1;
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
            let atom = self.emit(Op::Field(index, Access::Product), [object], repr);
            atoms.push(atom);
            // Two suspensions may capture one name; its value is the same in both.
            if !rebinding.done.insert(names[0]) {
                continue;
            }
            rebinding.shadowed.extend(names.iter().map(|name| (*name, self.bindings.get(name).cloned())));
            match (capture, self.bindings.get(&names[0])) {
                (Capture::Value(binder), _) => self.bind(binder, atom),
                (_, Some(&Binding::Generic(outer, _))) => {
                    let definition = self.generics[outer.0].definition.clone();
                    let site = self.generics[outer.0].site.expect("a captured definition has a suspension");
                    self.read_captures(atom, &self.module.sites[site].captures.clone(), rebinding);
                    let inner = self.open_generic(definition, Some(self.local(atom)));
                    self.generics[inner.0].site = Some(site);
                    rebinding.opened.push(inner);
                }
                _ => drop(self.bindings.insert(names[0], Binding::Name(self.local(atom), 0))),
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
