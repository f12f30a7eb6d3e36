//! Rules ▷, ◁ and Gen, and `run`.

use super::Infer;
use crate::names::Value;
use crate::typed::{Expr, ExprKind, Purity};
use crate::types::{Dialect, Label, LabelKind, Level, Node, Stage, Type, TypeId};
use rustc_hash::FxHashSet;
use segue_ir::core::Origin;
use segue_syntax::ast::{self, Ident};
use segue_syntax::source::Span;
use std::rc::Rc;

/// How deep quotes, and binders of transition variables, may nest.
pub const MAX_STAGES: usize = 1_000;

/// The quotes around the place, and what depends on them.
#[derive(Default)]
pub struct Stages {
    current: Stage,
    /// How many quotes are open around the place, those left by an escape included.
    pub quotes: usize,
    /// How many escapes have been checked.
    pub escapes: usize,
    /// The types that cross between stages in the right sides of the enclosing quoted `let`s.
    crossing: Option<Vec<Type>>,
    /// The variables used inside the enclosing `run`s and functors, and how many of those there are.
    uses: Vec<(Rc<Value>, Span)>,
    watchers: usize,
    /// The equations of the enclosing branches, each with the depth of its stage. An escape runs
    /// whatever branch the code takes later, so it does not see those of the quotes that it leaves.
    equations: Vec<(TypeId, Type, usize)>,
}

impl Stages {
    pub fn current(&self) -> &Stage {
        &self.current
    }

    /// Typing rule 2: no enclosing `let` inside a quote may generalise this type's variables.
    pub fn crosses(&mut self, ty: Type) {
        self.crossing.iter_mut().for_each(|crossing| crossing.push(ty));
    }

    pub fn note_use(&mut self, value: &Rc<Value>, span: Span) {
        if self.watchers > 0 {
            self.uses.push((value.clone(), span));
        }
    }
}

impl Infer<'_> {
    /// Runs `check`, and gives `judge` its result with the variables that it has used.
    pub(super) fn watching<T, U>(
        &mut self,
        check: impl FnOnce(&mut Self) -> T,
        judge: impl FnOnce(&mut Self, T, usize) -> U,
    ) -> U {
        let first = self.here.stages.uses.len();
        self.here.stages.watchers += 1;
        let checked = check(self);
        let result = judge(self, checked, first);
        let stages = &mut self.here.stages;
        stages.watchers -= 1;
        if stages.watchers == 0 {
            stages.uses.clear();
        }
        result
    }

    pub(super) fn uses_since(&self, first: usize) -> &[(Rc<Value>, Span)] {
        &self.here.stages.uses[first..]
    }

    /// Runs `check` in a branch that has these equations.
    pub(super) fn assuming<T>(
        &mut self,
        equations: &[(TypeId, Type)],
        check: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let (outer, depth) = (self.here.stages.equations.len(), self.here.stages.current.len());
        for &(id, ty) in equations {
            self.here.stages.equations.push((id, ty, depth));
            self.types.declaration_mut(id).equation = Some(ty);
        }
        let result = check(self);
        for (id, ..) in self.here.stages.equations.drain(outer..) {
            self.types.declaration_mut(id).equation = None;
        }
        result
    }

    pub(super) fn suspend_equations(&mut self) {
        self.here
            .stages
            .equations
            .iter()
            .for_each(|&(id, ..)| self.types.declaration_mut(id).equation = None);
    }

    /// Puts the equations of the current stage in force.
    pub(super) fn apply_equations(&mut self) {
        self.suspend_equations();
        let stages = &self.here.stages;
        for &(id, ty, _) in stages.equations.iter().filter(|(.., depth)| *depth <= stages.current.len()) {
            self.types.declaration_mut(id).equation = Some(ty);
        }
    }

    /// Checks right sides one level deeper. Inside a quote, the type variables that cross between
    /// stages there come back to this level, so that they are not generalised.
    pub(super) fn right_side<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        if self.here.stages.current.is_empty() {
            return self.deeper(check);
        }
        let outer = self.here.stages.crossing.replace(Vec::new());
        let result = self.deeper(check);
        let crossing = std::mem::replace(&mut self.here.stages.crossing, outer).unwrap_or_default();
        let mut seen = FxHashSet::default();
        for variable in
            self.types.free_in(&crossing).variables.into_iter().filter(|&variable| seen.insert(variable))
        {
            self.types.lower_variable(variable, self.here.level);
            self.here.stages.crosses(variable);
        }
        result
    }

    fn at_stage(&mut self, stage: Stage, body: &ast::Expr, expected: Type) -> Expr {
        let outer = std::mem::replace(&mut self.here.stages.current, stage);
        self.apply_equations();
        let body = self.check(body, expected);
        self.here.stages.current = outer;
        self.apply_equations();
        body
    }

    /// Rule ▷.
    pub(super) fn quote(
        &mut self,
        span: Span,
        transition: Option<&ast::Transition>,
        body: &ast::Expr,
        expected: Type,
    ) -> Expr {
        let labels = match transition {
            Some(transition) => self.transition(transition),
            None => vec![self.fresh_label()],
        };
        let current = self.here.stages.current.clone();
        if current.len() + labels.len() > MAX_STAGES {
            self.too_many_stages(span);
            return self.erroneous(span, expected);
        }
        let inner = self.fresh();
        let ty = self.types.code(&labels, inner);
        // A generator may keep a cell at the type of the code it is given, where the type of its
        // escape does not show it. So a quote in an escape counts as crossing too.
        if self.here.stages.quotes > current.len() {
            self.here.stages.crosses(ty);
        }
        let (stage, escapes) = (current.iter().chain(&labels).copied().collect(), self.here.stages.escapes);
        self.here.stages.quotes += labels.len();
        let body = self.fitting(span, ty, expected, |infer| infer.at_stage(stage, body, inner));
        self.here.stages.quotes -= labels.len();
        let has_escapes = escapes != self.here.stages.escapes;
        labels.into_iter().rfold(body, |body, label| {
            let mut quote = Expr::new(span, self.types.code(&[label], body.ty), ExprKind::Quote(label, body));
            if has_escapes {
                quote.purity = Purity::Computation;
            }
            quote
        })
    }

    /// Rule ◁.
    pub(super) fn escape(
        &mut self,
        span: Span,
        transition: Option<&ast::Transition>,
        body: &ast::Expr,
        expected: Type,
    ) -> Expr {
        let stage = self.here.stages.current.clone();
        let written = transition.map(|transition| self.transition(transition));
        let outer = stage.len().checked_sub(written.as_ref().map_or(1, Vec::len));
        let Some((outer, left)) = outer.map(|length| stage.split_at(length)).filter(|(_, left)| {
            written
                .iter()
                .flatten()
                .zip(*left)
                .all(|(&written, &own)| self.types.unify_labels(written, own).is_ok())
        }) else {
            self.misplaced_escape(span, written.as_deref());
            return self.erroneous(span, expected);
        };
        self.here.stages.escapes += left.len();
        let loses_equations = self.here.stages.equations.iter().any(|&(.., depth)| depth > outer.len());
        let spliced = if loses_equations { self.fresh() } else { expected };
        if !left.is_empty() {
            self.here.stages.crosses(spliced);
        }
        let code = self.types.code(left, spliced);
        let body = self.with(
            |here| &mut here.hints.spliced,
            Some(body.span),
            |infer| infer.at_stage(outer.into(), body, code),
        );
        self.expect(span, spliced, expected);
        left.iter().enumerate().fold(body, |body, (index, &label)| {
            Expr::new(span, self.types.code(&left[index + 1..], spliced), ExprKind::Escape(label, body))
        })
    }

    /// Rule Gen. The new variable is deeper than all of Γ and the stage, so it is free in neither.
    pub(super) fn transition_abstraction(
        &mut self,
        span: Span,
        name: &Ident,
        expected: Type,
        body: impl FnOnce(&mut Self, Type) -> Expr,
    ) -> Expr {
        let level = self.here.level;
        let (label, known) = (self.rigid(name, level.deeper()), self.types.refined(expected));
        let (inner, is_known) = match self.types.head(known) {
            Node::Forall(binder, inner) => (self.types.substitute_label(inner, binder, vec![label]), true),
            _ => (self.types.variable(level.deeper()), false),
        };
        let typed = self.under_abstraction(span, name, label, expected, |infer| body(infer, inner));
        if !is_known {
            let ty = self.types.forall(label, inner, level);
            self.expect(span, ty, expected);
        }
        typed
    }

    pub(super) fn under_abstraction(
        &mut self,
        span: Span,
        name: &Ident,
        label: Label,
        ty: Type,
        body: impl FnOnce(&mut Self) -> Expr,
    ) -> Expr {
        match self.under_label(name, label, |infer| infer.deeper(body)) {
            Some(body) => Expr::new(span, ty, ExprKind::TransitionAbs(label, Origin::Written, body)),
            None => self.erroneous(span, ty),
        }
    }

    /// The type that a sealed one stands for, where the file may use it so.
    pub(super) fn unsealed(&mut self, ty: Type, span: Span) -> Type {
        let refined = self.types.refined(ty);
        let mut actual = refined;
        for _ in 0..MAX_STAGES {
            let Some(hidden) = self.types.unseal(actual) else { break };
            actual = hidden;
        }
        if let Node::Named(_) = self.types.head(actual) {
            self.types.take_obligations();
            return refined;
        }
        self.settle(span);
        actual
    }

    /// Typing rule 4.
    pub(super) fn run(&mut self, span: Span, operand: &ast::Expr) -> Expr {
        let level = self.here.level;
        let outer_run = self.here.variables.run_level.replace(level.deeper());
        let named = self.here.variables.labels.len();
        let check = |infer: &mut Self| infer.deeper(|infer| infer.infer(operand));
        let (operand, result) =
            self.watching(check, |infer, typed, first_use| infer.running(typed, first_use));
        self.here.variables.run_level = outer_run;
        self.types.lower(result, level);
        self.release_names(named);
        Expr::new(span, result, ExprKind::Run(operand))
    }

    /// The operand of `run` with a `forall` type or at `?`, and the type of the result.
    fn running(&mut self, mut typed: Expr, first_use: usize) -> (Expr, Type) {
        let (level, span) = (self.here.level, typed.span);
        let ty = self.unsealed(typed.ty, span);
        typed.ty = ty;
        if self.types.level(ty).is_some_and(|own| own > level || self.types.dialect == Dialect::MetaOCaml) {
            let (label, inner) = self.deeper(|infer| (infer.fresh_label(), infer.fresh()));
            let code = self.types.code(&[label], inner);
            self.types.unify(ty, code).ok();
        }
        match self.types.head(ty) {
            Node::Forall(binder, body) => (typed, self.types.substitute_label(body, binder, Vec::new())),
            Node::Code(label, inner) if self.types.is_dynamic(label) => (typed, inner),
            Node::Code(label, _) if let Some(label) = self.generalisable(label, level) => {
                self.types.set_kind(label, LabelKind::Rigid(level.deeper()));
                let closed = self.types.add(Node::Forall(label, ty));
                (
                    Expr::new(span, closed, ExprKind::TransitionAbs(label, Origin::Inferred, typed)),
                    self.types.substitute_label(ty, label, Vec::new()),
                )
            }
            _ => {
                self.cannot_run(&typed, first_use);
                (typed, self.fresh())
            }
        }
    }

    /// The label, if it is free in neither Γ nor the stage.
    fn generalisable(&mut self, label: Label, level: Level) -> Option<Label> {
        let label = self.types.root(label);
        matches!(self.types.kind(label), LabelKind::Flexible(own) if own > level).then_some(label)
    }

    /// `run` as a value takes closed code, or code at `?` where the file or the context says so.
    pub(super) fn run_function(&mut self, run: &Value, span: Span, expected: Option<Type>) -> Expr {
        let parameter = match expected.map(|expected| self.types.head(expected)) {
            Some(Node::Arrow(_, parameter, _)) => Some(self.types.head(parameter)),
            _ => None,
        };
        let is_dynamic = match parameter {
            Some(Node::Code(label, _)) => self.types.is_dynamic(label),
            Some(Node::Forall(..)) => false,
            _ => self.types.dialect == Dialect::MetaOCaml,
        };
        let result = self.fresh();
        let label = if is_dynamic { self.types.dynamic() } else { self.types.label(LabelKind::Bound, None) };
        let code = self.types.code(&[label], result);
        let parameter = if is_dynamic { code } else { self.types.add(Node::Forall(label, code)) };
        self.is_in_stage(&run.ident(), run.stage.as_deref().unwrap_or_default(), span);
        Expr::new(span, self.types.arrow(parameter, result), ExprKind::RunFunction)
    }

    /// A transition name that first appears in the operand of a `run` may be generalised there.
    /// The others go on to the rest of the item.
    fn release_names(&mut self, first: usize) {
        let named = &mut self.here.variables;
        for (name, label) in named.labels.split_off(first) {
            let label = self.types.root(label);
            if let LabelKind::Flexible(_) | LabelKind::Dynamic = self.types.kind(label) {
                self.types.lower_label(label, named.run_level.unwrap_or(named.level));
                named.labels.push((name, label));
            }
        }
    }
}
