//! Rules ▷, ◁ and Gen, and `run`.

use super::*;
use segue_ir::core::{Base, Shape};

/// How deep quotes, and binders of transition variables, may nest.
pub const MAX_STAGES: usize = 1_000;

pub fn instantiation(
    span: Span,
    function: Typed,
    transition: Vec<Label>,
    origin: Origin,
    result: Type,
) -> Typed {
    Typed::new(span, false, move |output| ExprKind::TransitionApp {
        function: function.build(output),
        transition: output.transition(&transition),
        origin,
        result: output.shape(result),
    })
}

pub fn abstraction(span: Span, label: Label, origin: Origin, body: Typed) -> Typed {
    Typed::new(span, body.is_value, move |output| output.abstraction(label, origin, body))
}

/// `run` without an argument is `fun closed -> closed {}`.
pub fn run_as_value(span: Span, result: Type) -> Typed {
    Typed::new(span, true, move |output| {
        let position = output.position(span);
        let node = |kind| core::Expr::new(position, kind);
        let (name, hint, result) = (output.fresh(), Symbol::from("closed"), output.shape(result));
        let mut free: Vec<_> = result.names().collect();
        free.sort_unstable();
        free.dedup();
        let parameter = Shape::of(Base::Pointer(free));
        let function = node(ExprKind::Variable { name, hint: hint.clone(), arguments: Default::default() });
        let body =
            node(ExprKind::TransitionApp { function, transition: Vec::new(), origin: Origin::Run, result });
        let pattern = core::Pattern::Bind(core::Binder { name, hint, shape: parameter.clone() });
        let meaning = node(ExprKind::Lambda {
            passing: core::Passing::Positional,
            parameter,
            cases: vec![core::Case { pattern, guard: None, body }],
        });
        ExprKind::Sugar { text: "Runcode.run".into(), meaning }
    })
}

impl Checker<'_> {
    fn at_stage(&mut self, stage: Stage, body: &ast::Expr, expected: Type) -> Typed {
        let outer = std::mem::replace(&mut self.context.stage, stage);
        let body = self.check(body, expected);
        self.context.stage = outer;
        body
    }

    /// Rule ▷.
    #[inline(never)]
    pub(super) fn quote(
        &mut self,
        span: Span,
        transition: Option<&ast::Transition>,
        body: &ast::Expr,
        expected: Type,
    ) -> Typed {
        let labels = match transition {
            Some(transition) => self.transition(transition),
            None => vec![self.fresh_label()],
        };
        if self.context.stage.len() + labels.len() > MAX_STAGES {
            self.too_many_stages(span);
            return Typed::erroneous();
        }
        let inner = self.fresh();
        let ty = self.types.code(&labels, inner);
        // A generator may keep a cell at the type of the code it is given, where the type of its
        // escape does not show it. So a quote in an escape counts as crossing too.
        if self.context.quotes > self.context.stage.len() {
            self.crosses_stages(ty);
        }
        let (stage, escapes) =
            (self.context.stage.iter().chain(&labels).copied().collect(), self.context.escapes);
        self.context.quotes += labels.len();
        let body = self.fitting(span, ty, expected, |checker| checker.at_stage(stage, body, inner));
        self.context.quotes -= labels.len();
        let is_value = body.is_value && (escapes == self.context.escapes || labels.is_empty());
        labels.into_iter().rfold(body, |body, label| {
            Typed::new(span, is_value, move |output| ExprKind::Quote(output.label(label), body.build(output)))
        })
    }

    /// Rule ◁.
    #[inline(never)]
    pub(super) fn escape(
        &mut self,
        span: Span,
        transition: Option<&ast::Transition>,
        body: &ast::Expr,
        expected: Type,
    ) -> Typed {
        let stage = self.context.stage.clone();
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
            return Typed::erroneous();
        };
        self.context.escapes += left.len();
        if !left.is_empty() {
            self.crosses_stages(expected);
        }
        let code = self.types.code(left, expected);
        let body = self.at_stage(outer.into(), body, code);
        left.iter().fold(body, |body, &label| {
            Typed::new(span, false, move |output| ExprKind::Escape(output.label(label), body.build(output)))
        })
    }

    /// Rule Gen. The new variable is deeper than all of Γ and the stage, so it is free in neither.
    #[inline(never)]
    pub(super) fn transition_abstraction(
        &mut self,
        span: Span,
        name: &ast::Ident,
        body: &ast::Expr,
        expected: Type,
    ) -> Typed {
        let level = self.context.level;
        let label = self.rigid(name, level.deeper());
        let (inner, is_known) = match self.types.head(expected) {
            Node::Forall(binder, inner) => (self.types.substitute_label(inner, binder, vec![label]), true),
            _ => (self.types.variable(level.deeper()), false),
        };
        let typed = self.under_abstraction(span, name, label, |checker| checker.check(body, inner));
        if !is_known {
            let ty = self.types.forall(label, inner, level);
            self.expect(span, ty, expected);
        }
        typed
    }

    pub(super) fn under_abstraction(
        &mut self,
        span: Span,
        name: &ast::Ident,
        label: Label,
        body: impl FnOnce(&mut Self) -> Typed,
    ) -> Typed {
        let body = self.under_label(name, label, |checker| checker.deeper(body));
        abstraction(span, label, Origin::Written, body.unwrap_or_else(Typed::erroneous))
    }

    /// Typing rule 4.
    #[inline(never)]
    pub(super) fn run(&mut self, span: Span, operand: &ast::Expr) -> (Typed, Type) {
        let level = self.context.level;
        let outer_run = self.context.named.run_level.replace(level.deeper());
        let (named, first_use) =
            (self.context.named.labels.len(), self.context.uses.get_or_insert_default().len());
        let (typed, ty) = self.deeper(|checker| checker.infer(operand));
        self.context.named.run_level = outer_run;

        let (function, opened) = match self.types.head(ty) {
            Node::Forall(binder, body) => (typed, Some((binder, body))),
            Node::Code(..) | Node::Variable { .. }
                if let Some(label) = self.generalisable_label(ty, level) =>
            {
                self.types.set_kind(label, LabelKind::Rigid(level.deeper()));
                (abstraction(span, label, Origin::Inferred, typed), Some((label, ty)))
            }
            _ => {
                self.cannot_run(operand.span, ty, first_use);
                (typed, None)
            }
        };
        let result = match opened {
            Some((label, body)) => self.types.substitute_label(body, label, Vec::new()),
            None => self.fresh(),
        };
        self.types.lower(result, level);
        self.release_names(named);
        if outer_run.is_none() {
            self.context.uses = None;
        }
        (instantiation(span, function, Vec::new(), Origin::Run, result), result)
    }

    /// The outermost label of a code type, if it is free in neither Γ nor the stage.
    fn generalisable_label(&mut self, ty: Type, level: Level) -> Option<Label> {
        if self.types.level(ty).is_some_and(|own| own > level) {
            let (label, inner) = self.deeper(|checker| (checker.fresh_label(), checker.fresh()));
            let code = self.types.code(&[label], inner);
            self.types.unify(ty, code).ok()?;
        }
        let Node::Code(label, _) = self.types.head(ty) else { return None };
        let label = self.types.root(label);
        matches!(self.types.kind(label), LabelKind::Flexible(own) if own > level).then_some(label)
    }

    /// A transition name that first appears in the operand of a `run` may be generalised there.
    /// The others go on to the rest of the item.
    fn release_names(&mut self, first: usize) {
        let named = &mut self.context.named;
        for (name, label) in named.labels.split_off(first) {
            let label = self.types.root(label);
            if let LabelKind::Flexible(_) = self.types.kind(label) {
                self.types.lower_label(label, named.run_level.unwrap_or(named.level));
                named.labels.push((name, label));
            }
        }
    }
}
