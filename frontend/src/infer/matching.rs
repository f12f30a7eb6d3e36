//! `match`, `try`, and the cases of a `function`.

use super::Infer;
use super::pattern::Bound;
use crate::names::Sort;
use crate::typed::{Case, Expr, ExprKind, Match, Pattern, PatternKind};
use crate::types::{Quantified, Type};
use segue_syntax::ast::{self, PatternKind as Syntax};
use segue_syntax::source::Span;

/// A case whose patterns may be some of those that it has in the source.
pub struct Arm<'e> {
    pub patterns: Vec<&'e ast::Pattern>,
    pub guard: Option<&'e ast::Expr>,
    pub body: &'e ast::Expr,
}

impl<'e> Arm<'e> {
    fn of(case: &'e ast::Case) -> Arm<'e> {
        Arm { patterns: vec![&case.pattern], guard: case.guard.as_ref(), body: &case.body }
    }
}

/// The cases for values, and those for exceptions. `p | exception q` is in both.
fn split(cases: &[ast::Case]) -> [Vec<Arm<'_>>; 2] {
    let mut arms = [Vec::new(), Vec::new()];
    for case in cases {
        let (mut sides, mut waiting) = ([Vec::new(), Vec::new()], vec![&case.pattern]);
        while let Some(pattern) = waiting.pop() {
            match &*pattern.bare().kind {
                Syntax::Or(left, right) => waiting.extend([right, left]),
                Syntax::Exception(inner) => sides[1].push(inner),
                _ => sides[0].push(pattern),
            }
        }
        if sides[1].is_empty() {
            sides[0] = vec![&case.pattern];
        }
        for (arms, patterns) in arms.iter_mut().zip(sides).filter(|(_, patterns)| !patterns.is_empty()) {
            arms.push(Arm { patterns, ..Arm::of(case) });
        }
    }
    arms
}

impl Infer<'_> {
    pub(super) fn cases(&mut self, cases: &[ast::Case], scrutinee: Type, result: Type) -> Vec<Case> {
        self.arms(&cases.iter().map(Arm::of).collect::<Vec<_>>(), scrutinee, result)
    }

    fn arms(&mut self, arms: &[Arm], scrutinee: Type, result: Type) -> Vec<Case> {
        self.deeper(|infer| {
            let patterns = infer.patterns(arms, scrutinee);
            infer.bodies(arms, patterns, &Quantified::default(), result)
        })
    }

    /// All patterns come first, so that each body knows what they tell about the scrutinee.
    fn patterns(&mut self, arms: &[Arm], scrutinee: Type) -> Vec<(Pattern, Bound)> {
        let patterns: Vec<_> = arms.iter().map(|arm| self.alternatives(&arm.patterns, scrutinee)).collect();
        self.finish_patterns(
            &patterns
                .iter()
                .zip(arms)
                .map(|((pattern, _), arm)| (pattern, arm.guard.is_some()))
                .collect::<Vec<_>>(),
        );
        patterns
    }

    fn alternatives(&mut self, patterns: &[&ast::Pattern], scrutinee: Type) -> (Pattern, Bound) {
        let (mut whole, mut bound) = self.pattern(patterns[0], scrutinee);
        for pattern in &patterns[1..] {
            let (next, own) = self.alternative(pattern, scrutinee, &bound);
            self.require_same_variables(&bound.variables, &own.variables, [whole.span, next.span]);
            whole = Pattern::new(whole.span.to(next.span), scrutinee, PatternKind::Or(whole, next));
            bound.equations.clear();
        }
        (whole, bound)
    }

    /// The variables whose types have one of the `quantified` are polymorphic in all of them.
    fn bodies(
        &mut self,
        arms: &[Arm],
        patterns: Vec<(Pattern, Bound)>,
        quantified: &Quantified,
        result: Type,
    ) -> Vec<Case> {
        let first = &mut None;
        let case = |(arm, (pattern, bound)): (&Arm, (Pattern, Bound))| {
            self.under_pattern(&bound, |infer| {
                for variable in bound.variables.iter().filter(|_| !quantified.is_empty()) {
                    if infer
                        .types
                        .free(variable.ty)
                        .variables
                        .iter()
                        .any(|own| quantified.types.contains(own))
                    {
                        infer.bind_value(variable.value(
                            Some(infer.here.stages.current().clone()),
                            quantified.clone(),
                            Sort::Plain,
                        ));
                    }
                }
                let guard = arm.guard.map(|guard| infer.check(guard, infer.builtins().bool));
                Case { pattern, guard, body: infer.check_alike(arm.body, result, first) }
            })
        };
        arms.iter().zip(patterns).map(case).collect()
    }

    pub(super) fn match_with(
        &mut self,
        span: Span,
        scrutinee: &ast::Expr,
        cases: &[ast::Case],
        expected: Type,
    ) -> Expr {
        let [arms, handlers] = split(cases);
        let place = Span { end: scrutinee.span.end.max(span.start), ..span };
        let mut matched = self.match_on(place, |infer| infer.infer(scrutinee), &arms, expected);
        matched.handlers = self.arms(&handlers, self.builtins().exn, expected);
        Expr::new(span, expected, ExprKind::Match(matched))
    }

    /// As a `let` does, a match generalises the type of its scrutinee.
    pub(super) fn match_on(
        &mut self,
        place: Span,
        scrutinee: impl FnOnce(&mut Self) -> Expr,
        arms: &[Arm],
        expected: Type,
    ) -> Match {
        let (scrutinee, level) = (self.right_side(scrutinee), self.here.level);
        let free = self.types.free(scrutinee.ty);
        free.labels.iter().for_each(|&label| self.types.lower_label(label, level));
        let may_generalise = free.variables.iter().any(|&variable| self.types.level(variable) > Some(level));
        let patterns = self.deeper(|infer| infer.patterns(arms, scrutinee.ty));
        let (mut quantified, mut needs_instances) = (Quantified::default(), false);
        if may_generalise {
            let is_plain = patterns.iter().all(|(_, bound)| {
                bound.equations.is_empty() && !bound.has_hidden_types && bound.names.is_empty()
            });
            let variables: Vec<_> = patterns.iter().flat_map(|(_, bound)| &bound.variables).collect();
            if !scrutinee.is_value() {
                self.types.restrict(scrutinee.ty, level);
            }
            variables.iter().for_each(|variable| self.hold_back_bare(variable.ty));
            let types: Vec<_> = variables
                .iter()
                .filter(|own| own.universals.is_empty())
                .map(|variable| variable.ty)
                .collect();
            let (bound, in_scrutinee) =
                (self.types.free_in(&types).variables, self.types.free(scrutinee.ty).variables);
            for variable in in_scrutinee {
                if is_plain && bound.contains(&variable) && self.types.level(variable) > Some(level) {
                    self.types.set_level(variable, crate::types::Level::GENERIC);
                    quantified.types.push(variable);
                }
            }
            self.types.lower(scrutinee.ty, level);
            needs_instances = !quantified.is_empty()
                && self
                    .types
                    .dangerous_variables(scrutinee.ty)
                    .iter()
                    .any(|own| quantified.types.contains(own));
        }
        let cases = self.deeper(|infer| infer.bodies(arms, patterns, &quantified, expected));
        let quantified = if needs_instances { quantified } else { Quantified::default() };
        Match { scrutinee, quantified, cases, handlers: Vec::new(), place }
    }

    pub(super) fn try_with(
        &mut self,
        span: Span,
        body: &ast::Expr,
        handlers: &[ast::Case],
        expected: Type,
    ) -> Expr {
        let body = self.check(body, expected);
        let handlers = self.cases(handlers, self.builtins().exn, expected);
        Expr::new(span, expected, ExprKind::Try { body, handlers })
    }
}
