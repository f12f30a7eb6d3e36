//! Random terms of a given type. They use few names, so that shadowing and capture are common.
//!
//! Now and then the generator slips and breaks a typing rule. The properties take "typable" from
//! the checker, so a checker that lets a slip through makes them fail.

use super::*;
use segue_syntax::source::Span;

#[derive(Clone, Copy, PartialEq)]
pub enum Fragment {
    /// λ▷ without Λ and ∀. Integers serve as constants of a base type.
    QuantifierFree,
    Pure,
    MiniMl,
    /// MiniML▷, with most variables used at one stage only.
    MostlyStaged,
}

pub struct Generator<'a> {
    random: &'a mut Rng,
    fragment: Fragment,
    context: Vec<Assumption>,
    /// The transition variables in scope, each with the stage that suits it.
    variables: Vec<(Variable, Transition)>,
    budget: Budget,
}

fn node(kind: Kind<Triangle>) -> Term {
    Term::new(Span::default(), kind)
}

fn int() -> Type {
    Type::base(Base::Int)
}

fn joined(stage: &[Variable], rest: &[Variable]) -> Transition {
    stage.iter().chain(rest).cloned().collect()
}

impl Generator<'_> {
    fn new(random: &mut Rng, fragment: Fragment) -> Generator<'_> {
        let (alpha, beta) = (Variable::numbered(0), Variable::numbered(1));
        let variables = vec![(alpha.clone(), Transition::default()), (beta, alpha.into())];
        Generator { random, fragment, context: Vec::new(), variables, budget: Budget::default() }
    }

    pub fn within<'a>(random: &'a mut Rng, context: &[Assumption]) -> Generator<'a> {
        Generator { context: context.to_vec(), ..Generator::new(random, Fragment::Pure) }
    }

    /// An open term at some stage.
    pub fn judgement(random: &mut Rng, fragment: Fragment, size: usize) -> Judgement {
        let mut generator = Generator::new(random, fragment);
        generator.assume(0);
        let length = generator.random.usize(..5).saturating_sub(2);
        let stage = generator.transition(&[], length);
        generator.finish(stage, size)
    }

    /// A term at stage ε whose context is ε-free.
    pub fn program(random: &mut Rng, fragment: Fragment, size: usize) -> Judgement {
        let mut generator = Generator::new(random, fragment);
        generator.assume(1);
        generator.finish(Transition::default(), size)
    }

    fn assume(&mut self, earliest: usize) {
        for name in ["x", "y", "z"] {
            let length = self.random.usize(earliest..3);
            let stage = self.transition(&[], length);
            let ty = self.ty(&stage, 1);
            if !stage.is_empty() || earliest == 0 {
                self.context.push(Assumption { name: Name::new(name), ty, stage, span: Span::default() });
            }
        }
    }

    fn finish(mut self, stage: Transition, size: usize) -> Judgement {
        let goal = self.ty(&stage, 3);
        let size = self.random.usize(size / 3..=size);
        let term = self.term(&stage, &goal, size);
        Judgement { context: self.context, stage, term }
    }

    fn one_in(&mut self, odds: usize) -> bool {
        self.random.usize(..odds) == 0
    }

    fn variable(&mut self, stage: &[Variable]) -> Option<Variable> {
        let is_strict = self.fragment == Fragment::MostlyStaged && !self.one_in(12);
        let fitting: Vec<_> =
            self.variables.iter().filter(|(_, own)| !is_strict || **own == *stage).collect();
        self.random.choice(fitting).map(|(alpha, _)| alpha.clone())
    }

    fn transition(&mut self, stage: &[Variable], length: usize) -> Transition {
        let mut whole = stage.to_vec();
        for _ in 0..length {
            whole.extend(self.variable(&whole));
        }
        whole[stage.len()..].into()
    }

    /// A variable to bind, which is often the name of one that nothing here uses.
    fn binder(&mut self, stage: &Transition, ty: &Type) -> Variable {
        let mut taken = ty.free_variables(&self.budget).unwrap();
        taken.extend(stage.iter().cloned());
        for assumption in &self.context {
            taken.extend(assumption.ty.free_variables(&self.budget).unwrap());
            taken.extend(assumption.stage.iter().cloned());
        }
        (self.random.usize(..3)..).map(Variable::numbered).find(|alpha| !taken.contains(alpha)).unwrap()
    }

    fn declaring<T>(&mut self, alpha: &Variable, stage: &Transition, make: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.variables.clone();
        self.variables.retain(|(other, _)| other != alpha);
        self.variables.push((alpha.clone(), stage.clone()));
        let made = make(self);
        self.variables = outer;
        made
    }

    fn ty(&mut self, stage: &Transition, depth: usize) -> Type {
        let code = |generator: &mut Self, alpha: Variable| {
            let alpha = [alpha];
            generator.ty(&joined(stage, &alpha), depth - 1).quoted(&alpha)
        };
        match if depth == 0 { 0 } else { self.random.usize(..8) } {
            2 | 3 => self.ty(stage, depth - 1).arrow(self.ty(stage, depth - 1)),
            4..=6 if let Some(alpha) = self.variable(stage) => code(self, alpha),
            4..=7 if self.fragment != Fragment::QuantifierFree => {
                let alpha = Variable::numbered(self.random.usize(1..4));
                let body = self.declaring(&alpha, stage, |generator| match generator.one_in(3) {
                    true => generator.ty(stage, depth - 1),
                    false => code(generator, alpha.clone()),
                });
                body.under(Modality::Forall(alpha.into()))
            }
            _ => int(),
        }
    }

    pub fn term(&mut self, stage: &Transition, goal: &Type, size: usize) -> Term {
        let is_ml = matches!(self.fragment, Fragment::MiniMl | Fragment::MostlyStaged);
        if self.one_in(150) {
            return self.slip(stage, goal);
        }
        if (size < 3 || self.one_in(6))
            && let Some(term) = self.use_variable(stage, goal, size)
        {
            return term;
        }
        let (rest, half) = (size.saturating_sub(1), size / 2);
        match if size == 0 { 0 } else { self.random.usize(..16) } {
            4..=6 => {
                let from = if self.one_in(3) { goal.clone() } else { self.ty(stage, 2) };
                self.term(stage, &from.clone().arrow(goal.clone()), half).applied_to(self.term(
                    stage,
                    &from,
                    rest - half.min(rest),
                ))
            }
            7..=10 if let [earlier @ .., alpha] = &**stage => {
                let alpha = std::slice::from_ref(alpha);
                self.term(&earlier.into(), &goal.clone().quoted(alpha), rest).escaped(alpha)
            }
            11 | 12 if self.fragment != Fragment::QuantifierFree => self.instantiation(stage, goal, rest),
            13 if is_ml => {
                let condition = self.term(stage, &Type::base(Base::Bool), size / 4);
                node(Kind::If(condition, self.term(stage, goal, size / 3), self.term(stage, goal, size / 3)))
            }
            14 if is_ml && matches!(goal.kind(), TypeKind::Arrow(..)) => {
                self.binding(Kind::Fix, stage, goal, goal, rest)
            }
            _ => self.introduction(stage, goal, size),
        }
    }

    fn introduction(&mut self, stage: &Transition, goal: &Type, size: usize) -> Term {
        let (rest, is_ml) =
            (size.saturating_sub(1), matches!(self.fragment, Fragment::MiniMl | Fragment::MostlyStaged));
        match goal.kind() {
            TypeKind::Base(base) if is_ml && size > 0 => {
                let arithmetic =
                    [Operator::Add, Operator::Subtract, Operator::Multiply][self.random.usize(..3)];
                let operator = if *base == Base::Bool { Operator::Equal } else { arithmetic };
                node(Kind::Operation(
                    operator,
                    self.term(stage, &int(), rest / 2),
                    self.term(stage, &int(), rest / 2),
                ))
            }
            TypeKind::Base(Base::Bool) => node(Kind::Bool(self.random.bool())),
            TypeKind::Base(_) | TypeKind::False => node(Kind::Int(self.random.i64(-1..3))),
            TypeKind::Arrow(from, to) => self.binding(Kind::Abs, stage, from, to, rest),
            TypeKind::Modal(Modality::Code(alpha), body) => {
                let alpha = std::slice::from_ref(alpha);
                self.term(&joined(stage, alpha), body, rest).quoted(alpha)
            }
            TypeKind::Modal(Modality::Forall(binder), body) => {
                let alpha = self.binder(stage, goal);
                let body = body.instantiate(&binder.variable, &alpha.clone().into(), &self.budget).unwrap();
                self.declaring(&alpha, stage, |generator| generator.term(stage, &body, rest))
                    .under(Form::Gen(alpha.into()))
            }
        }
    }

    fn binding(
        &mut self,
        binder: fn(Parameter, Term) -> Kind<Triangle>,
        stage: &Transition,
        ty: &Type,
        goal: &Type,
        size: usize,
    ) -> Term {
        let (name, span) = (Name::new(["x", "y", "z", "x1"][self.random.usize(..4)]), Span::default());
        self.context.push(Assumption { name: name.clone(), ty: ty.clone(), stage: stage.clone(), span });
        let body = self.term(stage, goal, size);
        self.context.pop();
        node(binder(Parameter { name, annotation: Some(ty.clone()), span }, body))
    }

    /// A variable, which is applied, spliced or run if that gives it the type.
    fn use_variable(&mut self, stage: &Transition, goal: &Type, size: usize) -> Option<Term> {
        let mut seen = std::collections::BTreeSet::new();
        let mut visible: Vec<_> =
            self.context.iter().rev().filter(|found| seen.insert(&found.name)).cloned().collect();
        self.random.shuffle(&mut visible);
        visible.into_iter().find_map(|Assumption { name, ty, stage: own, .. }| {
            let later = stage.strip_prefix(&*own)?;
            let wanted = goal.clone().quoted(later);
            let used = match ty.kind() {
                _ if same_type(&ty, &wanted) => Term::var(&name),
                TypeKind::Arrow(from, to) if size > 0 && same_type(to, &wanted) => {
                    Term::var(&name).applied_to(self.term(&own, from, size - 1))
                }
                TypeKind::Modal(Modality::Forall(binder), body)
                    if same_type(
                        &body.instantiate(&binder.variable, &later.into(), &self.budget).ok()?,
                        &wanted,
                    ) =>
                {
                    Term::var(&name).under(Form::Ins(later.into()))
                }
                _ => return None,
            };
            Some(used.escaped(later))
        })
    }

    /// `M B`, where some of the `▷B` in the goal come from the variable that `M` abstracts.
    fn instantiation(&mut self, stage: &Transition, goal: &Type, size: usize) -> Term {
        let mut leading = Vec::new();
        let mut rest = goal;
        while let (TypeKind::Modal(Modality::Code(beta), body), false) = (rest.kind(), self.one_in(4)) {
            leading.push(beta.clone());
            rest = body;
        }
        let length = self.random.usize(..3);
        let transition =
            if self.one_in(4) { self.transition(stage, length) } else { leading.into_iter().collect() };
        let alpha = Variable::new("z").fresh(|alpha| text(goal).contains(&text(alpha)));
        let general = self.abstracted(goal, &transition, &alpha, true).under(Modality::Forall(alpha.into()));
        self.term(stage, &general, size).under(Form::Ins(transition))
    }

    fn abstracted(&mut self, ty: &Type, transition: &Transition, alpha: &Variable, is_head: bool) -> Type {
        let inside = transition.iter().try_fold(ty, |ty, beta| match ty.kind() {
            TypeKind::Modal(Modality::Code(found), body) if found == beta => Some(body),
            _ => None,
        });
        let odds = if transition.is_empty() { 6 } else { 2 };
        if let Some(inside) = inside.filter(|_| if is_head { !self.one_in(8) } else { self.one_in(odds) }) {
            return self.abstracted(inside, transition, alpha, false).under(Modality::Code(alpha.clone()));
        }
        let mut inner = |ty| self.abstracted(ty, transition, alpha, false);
        match ty.kind() {
            TypeKind::Arrow(from, to) => inner(from).arrow(inner(to)),
            TypeKind::Modal(Modality::Forall(binder), _) if transition.contains(&binder.variable) => {
                ty.clone()
            }
            TypeKind::Modal(modality, body) => inner(body).under(modality.clone()),
            _ => ty.clone(),
        }
    }

    /// A term that would have the type if a rule were more lenient.
    fn slip(&mut self, stage: &Transition, goal: &Type) -> Term {
        if let Some(elsewhere) =
            self.context.iter().rfind(|found| found.stage != *stage && same_type(&found.ty, goal))
        {
            return Term::var(&elsewhere.name);
        }
        let name = Name::new("x");
        let duplicate =
            Term::var(&name).applied_to(Term::var(&name)).abstracted(&name, int().arrow(goal.clone()));
        duplicate.clone().applied_to(duplicate)
    }
}

/// The term with some subterms dropped, swapped or wrapped at random, which seldom leaves it typable.
pub fn damaged(random: &mut Rng, term: &Term) -> Term {
    let Ok(term) = term.map_children(|child| Ok::<_, std::convert::Infallible>(damaged(random, child)));
    let alpha = Variable::numbered(random.usize(..2));
    match random.usize(..60) {
        0 => node(Kind::Bool(true)),
        1 => Term::var(&Name::new("x")),
        2 => term.under(Form::Escape(alpha)),
        3 => term.under(Form::Quote(alpha)),
        4 => term.children().last().unwrap_or(&term).clone(),
        _ => term,
    }
}
