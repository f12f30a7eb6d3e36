//! Infers the stage `α @ A` of every transition variable of a well-typed term.
//!
//! The first quote of a variable fixes its stage. A variable that is only passed on, or not used at
//! all, gets the shortest stage that fits the equations which S-Ins2 and the equality of types set
//! up. The result is a proposal and is never refused here: the rules of ⊢s check it and explain.

use crate::budget::{Budget, Limited};
use crate::syntax::*;
use std::rc::Rc;

pub(super) struct Placed {
    /// With the `B` of `α @ B` on every binder.
    pub judgement: Judgement,
    pub free: Vec<(Variable, Transition)>,
    /// The variables that a Λ binds, each with its whole stage.
    pub bound: Vec<(Variable, Transition)>,
}

pub(super) fn place(judgement: &Judgement, budget: &Budget) -> Limited<Placed> {
    let mut free = judgement.term.free_variables(budget)?;
    free.extend(judgement.stage.free_variables(budget)?);
    for assumption in &judgement.context {
        free.extend(assumption.ty.free_variables(budget)?);
        free.extend(assumption.stage.free_variables(budget)?);
    }
    let mut placer = Placer { budget, unknowns: vec![], scope: vec![], context: vec![], equations: vec![] };
    for variable in &free {
        placer.declare(variable, Origin::Free, &[])?;
    }
    let stage = placer.mention_all(&[], &judgement.stage)?;
    for assumption in &judgement.context {
        let stage = placer.mention_all(&[], &assumption.stage)?;
        let skeleton = placer.annotation(&stage, &assumption.ty)?;
        placer.context.push((assumption.name.clone(), skeleton));
    }
    placer.term(&stage, &judgement.term)?;
    placer.solve()?;

    let declared = |origin| {
        let unknowns = placer.unknowns.iter().filter(|unknown| unknown.origin == origin);
        unknowns
            .map(|unknown| (unknown.name.clone(), placer.names(&[&*unknown.base, &unknown.offset].concat())))
            .collect()
    };
    let offsets: Vec<_> =
        placer.unknowns[free.len()..].iter().map(|unknown| placer.names(&unknown.offset)).collect();
    let judgement = Offsets(offsets.into_iter()).judgement(judgement)?;
    Ok(Placed { judgement, free: declared(Origin::Free), bound: declared(Origin::Gen) })
}

/// A transition variable, told apart from others of its name.
#[derive(Clone, Copy, PartialEq)]
struct Id(usize);

#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Free,
    Gen,
    Forall,
}

/// The stage of a variable is `base offset`.
struct Unknown {
    name: Variable,
    origin: Origin,
    /// The innermost variable in scope at the binder.
    parent: Option<Id>,
    /// The stage of the binder.
    base: Vec<Id>,
    offset: Vec<Id>,
    is_fixed: bool,
}

/// The offset of a variable, after some variables have been replaced by others, in order.
#[derive(Clone)]
struct Offset {
    of: Id,
    renaming: Vec<(Id, Id)>,
}

impl Offset {
    fn of(id: Id) -> Offset {
        Offset { of: id, renaming: Vec::new() }
    }

    fn rename(&self, id: Id) -> Id {
        self.renaming.iter().fold(id, |id, &(from, to)| if id == from { to } else { id })
    }
}

/// One side of an equation between stages.
struct Side {
    prefix: Vec<Id>,
    rest: Offset,
}

/// The quantifiers of a type. The term is well typed, so nothing else in a type matters.
#[derive(Clone)]
enum Skeleton {
    Plain,
    Arrow(Rc<(Skeleton, Skeleton)>),
    Forall(Rc<(Offset, Skeleton)>),
}

impl Skeleton {
    fn arrow(from: Skeleton, to: Skeleton) -> Skeleton {
        match (from, to) {
            (Skeleton::Plain, Skeleton::Plain) => Skeleton::Plain,
            parts => Skeleton::Arrow(Rc::new(parts)),
        }
    }

    fn renamed(&self, from: Id, to: Id, budget: &Budget) -> Limited<Skeleton> {
        budget.charge_copy(1)?;
        Ok(match self {
            Skeleton::Plain => Skeleton::Plain,
            Skeleton::Arrow(parts) => {
                Skeleton::arrow(parts.0.renamed(from, to, budget)?, parts.1.renamed(from, to, budget)?)
            }
            Skeleton::Forall(parts) => {
                let mut offset = parts.0.clone();
                offset.renaming.push((from, to));
                budget.charge_copy(offset.renaming.len())?;
                Skeleton::Forall(Rc::new((offset, parts.1.renamed(from, to, budget)?)))
            }
        })
    }
}

struct Placer<'a> {
    budget: &'a Budget,
    /// The free variables, and then the bound ones in the order of the source.
    unknowns: Vec<Unknown>,
    scope: Vec<Id>,
    context: Vec<(Name, Skeleton)>,
    equations: Vec<[Side; 2]>,
}

impl Placer<'_> {
    fn names(&self, ids: &[Id]) -> Transition {
        ids.iter().map(|id| self.unknowns[id.0].name.clone()).collect()
    }

    fn declare(&mut self, name: &Variable, origin: Origin, stage: &[Id]) -> Limited<Id> {
        self.budget.charge_copy(stage.len())?;
        let (id, parent) = (Id(self.unknowns.len()), self.scope.last().copied());
        let (name, base) = (name.clone(), stage.to_vec());
        self.unknowns.push(Unknown { name, origin, parent, base, offset: vec![], is_fixed: false });
        self.scope.push(id);
        Ok(id)
    }

    fn resolve(&self, name: &Variable) -> Limited<Id> {
        self.budget.charge(self.scope.len())?;
        let found = self.scope.iter().rfind(|id| self.unknowns[id.0].name == *name);
        Ok(*found.expect("the free variables are declared first"))
    }

    /// Whether `other` can be named in the stage of `id`.
    fn sees(&self, id: Id, other: Id) -> Limited<bool> {
        if self.unknowns[id.0].origin == Origin::Free {
            return Ok(other != id && self.unknowns[other.0].origin == Origin::Free);
        }
        let mut outer = self.unknowns[id.0].parent;
        while let Some(next) = outer.filter(|next| self.unknowns[next.0].name != self.unknowns[other.0].name)
        {
            self.budget.charge(1)?;
            outer = self.unknowns[next.0].parent;
        }
        Ok(outer == Some(other))
    }

    /// Notes that `α` is used at `stage`, and gives the stage after it.
    fn mention(&mut self, stage: &[Id], alpha: &Variable) -> Limited<Vec<Id>> {
        self.budget.charge_copy(stage.len())?;
        let id = self.resolve(alpha)?;
        if !self.unknowns[id.0].is_fixed
            && let Some(offset) = stage.strip_prefix(&*self.unknowns[id.0].base)
            && offset.iter().try_fold(true, |all, &other| Ok(all && self.sees(id, other)?))?
        {
            self.unknowns[id.0].offset = offset.to_vec();
            self.unknowns[id.0].is_fixed = true;
        }
        Ok([stage, &[id]].concat())
    }

    fn mention_all(&mut self, stage: &[Id], transition: &Transition) -> Limited<Vec<Id>> {
        transition.iter().try_fold(stage.to_vec(), |stage, alpha| self.mention(&stage, alpha))
    }

    fn annotation(&mut self, stage: &[Id], ty: &Type) -> Limited<Skeleton> {
        Ok(match ty.kind() {
            TypeKind::Base(_) | TypeKind::False => Skeleton::Plain,
            TypeKind::Arrow(from, to) => {
                Skeleton::arrow(self.annotation(stage, from)?, self.annotation(stage, to)?)
            }
            TypeKind::Modal(Modality::Code(alpha), body) => {
                let later = self.mention(stage, alpha)?;
                self.annotation(&later, body)?
            }
            TypeKind::Modal(Modality::Forall(binder), body) => {
                let id = self.declare(&binder.variable, Origin::Forall, stage)?;
                let body = self.annotation(stage, body)?;
                self.scope.pop();
                Skeleton::Forall(Rc::new((Offset::of(id), body)))
            }
        })
    }

    fn term(&mut self, stage: &[Id], term: &Term) -> Limited<Skeleton> {
        Ok(match term.kind() {
            Kind::Var(name) => {
                self.budget.charge(self.context.len())?;
                let found = self.context.iter().rfind(|(bound, _)| bound == name);
                found.map_or(Skeleton::Plain, |(_, skeleton)| skeleton.clone())
            }
            Kind::Int(_) | Kind::Bool(_) | Kind::Operation(..) | Kind::Form(Form::Absurd(_), _) => term
                .children()
                .try_fold(Skeleton::Plain, |plain, child| self.term(stage, child).map(|_| plain))?,
            Kind::If(condition, then, otherwise) => {
                self.term(stage, condition)?;
                let (then, otherwise) = (self.term(stage, then)?, self.term(stage, otherwise)?);
                self.equate(&then, &otherwise)?;
                then
            }
            Kind::Fix(function, body) => {
                let (declared, found) = self.binding(stage, function, body)?;
                self.equate(&declared, &found)?;
                declared
            }
            Kind::Abs(parameter, body) => {
                let (from, to) = self.binding(stage, parameter, body)?;
                Skeleton::arrow(from, to)
            }
            Kind::App(function, argument) => match (self.term(stage, function)?, self.term(stage, argument)?)
            {
                (Skeleton::Arrow(parts), argument) => {
                    self.equate(&parts.0, &argument).map(|()| parts.1.clone())?
                }
                _ => Skeleton::Plain,
            },
            Kind::Form(Form::Quote(alpha), body) => {
                let later = self.mention(stage, alpha)?;
                self.term(&later, body)?
            }
            Kind::Form(Form::Escape(_), body) => self.term(&stage[..stage.len().saturating_sub(1)], body)?,
            Kind::Form(Form::Gen(binder), body) => {
                let id = self.declare(&binder.variable, Origin::Gen, stage)?;
                let body = self.term(stage, body)?;
                self.scope.pop();
                Skeleton::Forall(Rc::new((Offset::of(id), body)))
            }
            Kind::Form(Form::Ins(transition), subject) => {
                let subject = self.term(stage, subject)?;
                self.instantiation(stage, &subject, transition)?
            }
        })
    }

    fn binding(&mut self, stage: &[Id], parameter: &Parameter, body: &Term) -> Limited<(Skeleton, Skeleton)> {
        let declared =
            parameter.annotation.as_ref().map_or(Ok(Skeleton::Plain), |ty| self.annotation(stage, ty))?;
        self.context.push((parameter.name.clone(), declared.clone()));
        let body = self.term(stage, body)?;
        self.context.pop();
        Ok((declared, body))
    }

    #[inline(never)]
    fn instantiation(
        &mut self,
        stage: &[Id],
        subject: &Skeleton,
        transition: &Transition,
    ) -> Limited<Skeleton> {
        let Skeleton::Forall(parts) = subject else { return Ok(Skeleton::Plain) };
        let (offset, body) = &**parts;
        let [beta] = &**transition else {
            // S-Ins1 needs the type ▷α σ, and no stage inside that σ mentions α.
            return self.mention_all(stage, transition).map(|_| body.clone());
        };
        let beta = self.resolve(beta)?;
        let declared = Side { prefix: self.unknowns[beta.0].base.clone(), rest: Offset::of(beta) };
        self.budget.charge_copy(stage.len() + declared.prefix.len() + offset.renaming.len())?;
        self.equations.push([Side { prefix: stage.to_vec(), rest: offset.clone() }, declared]);
        body.renamed(offset.of, beta, self.budget)
    }

    fn equate(&mut self, left: &Skeleton, right: &Skeleton) -> Limited<()> {
        self.budget.charge(1)?;
        match (left, right) {
            (Skeleton::Arrow(left), Skeleton::Arrow(right)) => {
                self.equate(&left.0, &right.0)?;
                self.equate(&left.1, &right.1)
            }
            (Skeleton::Forall(left), Skeleton::Forall(right)) => {
                self.budget.charge_copy(4 + left.0.renaming.len() + right.0.renaming.len())?;
                self.equations
                    .push([left, right].map(|parts| Side { prefix: vec![], rest: parts.0.clone() }));
                self.equate(&left.1, &right.1.renamed(right.0.of, left.0.of, self.budget)?)
            }
            _ => Ok(()),
        }
    }

    fn value(&self, side: &Side) -> Limited<Vec<Id>> {
        let offset = &self.unknowns[side.rest.of.0].offset;
        self.budget.charge(4 + side.prefix.len() + offset.len() * (1 + side.rest.renaming.len()))?;
        Ok(side.prefix.iter().copied().chain(offset.iter().map(|&id| side.rest.rename(id))).collect())
    }

    /// Offsets start empty and only grow, and none holds a variable twice, so this ends.
    fn solve(&mut self) -> Limited<()> {
        let equations = std::mem::take(&mut self.equations);
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for [left, right] in &equations {
                changed |= self.grow(left, right)? | self.grow(right, left)?;
            }
        }
        Ok(())
    }

    /// Lengthens `short` by one variable, if it is a proper prefix of `long` and is free to change.
    fn grow(&mut self, short: &Side, long: &Side) -> Limited<bool> {
        let id = short.rest.of;
        let (have, want) = (self.value(short)?, self.value(long)?);
        // An equation that holds with a fixed side fixes the other, so the first use wins here too.
        self.unknowns[id.0].is_fixed |= have == want && self.unknowns[long.rest.of.0].is_fixed;
        let Some(&[next, ..]) = want.strip_prefix(&*have).filter(|_| !self.unknowns[id.0].is_fixed) else {
            return Ok(false);
        };
        // A variable that was instantiated to `next` is a more general choice than `next` itself.
        for candidate in short.rest.renaming.iter().map(|&(from, _)| from).chain([next]) {
            self.budget.charge(short.rest.renaming.len() + have.len())?;
            let is_new = !self.unknowns[id.0].offset.contains(&candidate);
            if is_new && short.rest.rename(candidate) == next && self.sees(id, candidate)? {
                self.unknowns[id.0].offset.push(candidate);
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// The offsets of the binders still to be annotated, in the order of the source.
struct Offsets(std::vec::IntoIter<Transition>);

impl Offsets {
    fn binder(&mut self, binder: &Binder) -> Binder {
        Binder { variable: binder.variable.clone(), at: self.0.next() }
    }

    fn ty(&mut self, ty: &Type) -> Limited<Type> {
        ty.translate(&mut |modality, body| {
            let modality = match modality {
                Modality::Forall(binder) => Modality::Forall(self.binder(binder)),
                code => code.clone(),
            };
            Ok(self.ty(body)?.under(modality))
        })
    }

    fn term(&mut self, term: &Term) -> Limited<Term> {
        term.translate(
            self,
            |offsets, parameter| parameter.annotation.as_ref().map(|ty| offsets.ty(ty)).transpose(),
            |offsets, span, form, body| {
                let form = match form {
                    Form::Gen(binder) => Form::Gen(offsets.binder(binder)),
                    other => other.clone(),
                };
                Ok(Term::new(span, Kind::Form(form, offsets.term(body)?)))
            },
        )
    }

    fn judgement(&mut self, judgement: &Judgement) -> Limited<Judgement> {
        let mut context = judgement.context.clone();
        for assumption in &mut context {
            assumption.ty = self.ty(&assumption.ty)?;
        }
        Ok(Judgement { context, stage: judgement.stage.clone(), term: self.term(&judgement.term)? })
    }
}
