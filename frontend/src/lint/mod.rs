//! Judgements on the typed tree: missing and unused cases, discarded values, and how a `let rec`
//! uses its names.

mod assumptions;
mod coverage;
mod example;
mod matrix;
mod recursion;

pub use matrix::rows_to_close;
pub use recursion::{Mode, Recursion};

use crate::typed::{Case, Expr, ExprKind, Head, Item, Pattern, PatternKind};
use crate::types::{Node, Printer, Type, Types};
use assumptions::Assumptions;
use coverage::Arm;
use segue_syntax::diagnostic::{Code, Diagnostic};
use segue_syntax::source::Span;

struct Linter<'a> {
    types: &'a mut Types,
    unit: Type,
    /// The equations of the enclosing branches.
    assumptions: Assumptions,
    stage: usize,
    report: &'a mut dyn FnMut(Diagnostic),
}

pub fn check(item: &Item, types: &mut Types, unit: Type, report: &mut dyn FnMut(Diagnostic)) {
    Linter { types, unit, assumptions: Assumptions::default(), stage: 0, report }.item(item);
}

impl Linter<'_> {
    fn item(&mut self, item: &Item) {
        self.patterns_of(item);
        item.each_expression(&mut |expr| self.expr(expr));
    }

    fn patterns_of(&mut self, item: &Item) {
        item.each_item(&mut |item| {
            if let Item::Let(definition) = item {
                let pattern = &definition.pattern;
                self.coverage(
                    Some(pattern.span),
                    &[Arm { pattern, is_guarded: false, is_refutation: false }],
                );
            }
        });
    }

    fn coverage(&mut self, place: Option<Span>, arms: &[Arm]) {
        coverage::check(self.types, &mut self.assumptions, place, arms)
            .into_iter()
            .for_each(&mut self.report);
    }

    fn expr(&mut self, expr: &Expr) {
        segue_stack::deeper(|| match &*expr.kind {
            ExprKind::Format { .. } => {}
            ExprKind::Function(function) => {
                function.default.iter().for_each(|default| self.expr(default));
                self.cases(Some(function.place), &function.cases);
            }
            ExprKind::Match(matched) => {
                self.expr(&matched.scrutinee);
                self.cases(Some(matched.place), &matched.cases);
                self.cases(None, &matched.handlers);
            }
            ExprKind::Try { body, handlers } => {
                self.expr(body);
                self.cases(None, handlers);
            }
            ExprKind::Quote(_, body) | ExprKind::Escape(_, body) => {
                let outer = self.stage;
                self.stage =
                    if let ExprKind::Quote(..) = *expr.kind { outer + 1 } else { outer.saturating_sub(1) };
                match (&*body.bare().kind, self.types.head(expr.ty)) {
                    // The cases of a `pat_code` are only some of those of a match.
                    (ExprKind::Function(function), Node::Named(_)) if self.stage > outer => {
                        self.cases(None, &function.cases)
                    }
                    _ => self.expr(body),
                }
                self.stage = outer;
            }
            kind => {
                match kind {
                    ExprKind::Let(items, _) | ExprKind::Pack(items, _) => {
                        items.iter().for_each(|item| self.patterns_of(item))
                    }
                    ExprKind::Sequence(statement, _)
                    | ExprKind::While { body: statement, .. }
                    | ExprKind::For { body: statement, .. } => self.statement(statement),
                    _ => {}
                }
                expr.each_child(&mut |child| self.expr(child));
            }
        })
    }

    fn cases(&mut self, place: Option<Span>, cases: &[Case]) {
        let arm = |case: &'_ Case| (case.guard.is_some(), matches!(*case.body.kind, ExprKind::Unreachable));
        let arms: Vec<_> = cases
            .iter()
            .map(|case| Arm { pattern: &case.pattern, is_guarded: arm(case).0, is_refutation: arm(case).1 })
            .collect();
        self.coverage(place, &arms);
        for case in cases {
            let mark = self.assumptions.mark();
            self.assume(&case.pattern);
            case.guard.iter().chain([&case.body]).for_each(|part| self.expr(part));
            self.assumptions.restore(mark);
        }
    }

    fn assume(&mut self, pattern: &Pattern) {
        if let PatternKind::Test(Head::Construct(_, Some(matched)), _) = &*pattern.kind {
            for &(id, ty) in &matched.equations {
                let named = self.types.named(id, Vec::new());
                self.assumptions.assume(self.types, named, ty);
            }
        }
        if !matches!(*pattern.kind, PatternKind::Or(..)) {
            segue_stack::deeper(|| pattern.each_child(|child| self.assume(child)));
        }
    }

    /// An expression whose value is thrown away.
    fn statement(&mut self, expr: &Expr) {
        let ty = self.assumptions.known(self.types, expr.ty);
        let help = match self.types.head(ty) {
            Node::Variable { .. } => return,
            _ if self.types.resolve(ty) == self.unit
                || self.types.head_id(ty) == self.types.head_id(self.unit) =>
            {
                return;
            }
            Node::Arrow(..) => "this is a function; is an argument missing?",
            Node::Code(..) if self.stage > 0 => "splice it with `.~` to make it a part of the quote",
            Node::Code(..) => {
                "building code does not run it; to sequence two pieces, write `.< .~first; .~second >.`"
            }
            _ => "write `ignore (...)` if that is meant",
        };
        let label =
            format!("this has type `{}`, not `unit`", Printer::for_message(self.types, &[ty], &[]).print(ty));
        (self.report)(
            Diagnostic::warning(Code::DiscardedValue, "this value is thrown away")
                .primary(expr.span, label)
                .help(help),
        );
    }
}
