//! Core as a tree, one node a line: what `print_code_as_ast` shows.

use super::lexical::format_text;
use super::page::Page;
use super::printer::Printer;
use super::survey::Survey;
use super::values::Values;
use crate::core::{Binder, Case, Direction, Expr, ExprKind};
use segue_stack::deeper;

/// Deeper nodes are indented no further, which keeps the text linear in the code.
const MAX_INDENTED_DEPTH: usize = 32;

/// `code` must be settled.
pub fn code_to_tree(code: &Expr, values: &dyn Values) -> String {
    let mut printer = Printer::new(values, Survey::of(code, values.declarations()), Page::line_only());
    node(&mut printer, code, 0);
    printer.page.into_line()
}

fn line(printer: &mut Printer, depth: usize, label: &str) {
    printer.write(&"  ".repeat(depth.min(MAX_INDENTED_DEPTH)));
    printer.write(label);
}

fn node(printer: &mut Printer, expr: &Expr, depth: usize) {
    let expr = printer.visible(expr);
    let is_leaf = is_leaf(expr);
    if let (ExprKind::Written(_, inner), false) = (&expr.kind, is_leaf) {
        return deeper(|| node(printer, inner, depth));
    }
    line(printer, depth, label(expr));
    detail(printer, expr);
    printer.write("\n");
    deeper(|| match &expr.kind {
        _ if is_leaf => {}
        ExprKind::Lambda { cases: all, .. } => cases(printer, "case", all, depth + 1),
        ExprKind::Match { scrutinee, cases: all, handlers } => {
            node(printer, scrutinee, depth + 1);
            cases(printer, "case", all, depth + 1);
            cases(printer, "handler", handlers, depth + 1);
        }
        ExprKind::Try { body, handlers } => {
            node(printer, body, depth + 1);
            cases(printer, "handler", handlers, depth + 1);
        }
        _ => expr.each_child(|child| node(printer, child, depth + 1)),
    });
}

/// A guard comes before the body.
fn cases(printer: &mut Printer, label: &str, cases: &[Case], depth: usize) {
    for case in cases {
        line(printer, depth, label);
        printer.write(" ");
        printer.pattern(&case.pattern);
        printer.write(if case.guard.is_some() { " when\n" } else { "\n" });
        case.guard.iter().chain([&case.body]).for_each(|part| node(printer, part, depth + 1));
    }
}

fn is_leaf(expr: &Expr) -> bool {
    format_text(expr).is_some()
        || matches!(
            expr.kind,
            ExprKind::Literal(_)
                | ExprKind::Variable { .. }
                | ExprKind::Global(..)
                | ExprKind::Persisted(_)
                | ExprKind::Rebuild { .. }
                | ExprKind::Sugar { .. }
                | ExprKind::Witness(_)
                | ExprKind::Identity(_)
        )
}

fn label(expr: &Expr) -> &'static str {
    match &expr.kind {
        ExprKind::Literal(_) | ExprKind::Written(..) => "constant",
        ExprKind::Variable { .. } => "variable",
        ExprKind::Global(..) | ExprKind::Sugar { .. } => "name",
        ExprKind::Persisted(_) | ExprKind::Rebuild { .. } => "persisted",
        ExprKind::Witness(_) | ExprKind::Identity(_) => "identity",
        ExprKind::Lambda { .. } => "function",
        ExprKind::Apply { .. } | ExprKind::Force(_) | ExprKind::TypeApp { .. } => "apply",
        ExprKind::Primitive(_) => "primitive",
        ExprKind::Let { .. } | ExprKind::Genlet { .. } => "let",
        ExprKind::LetRec { .. } | ExprKind::Fix { .. } => "let rec",
        ExprKind::If { .. } => "if",
        ExprKind::Match { .. } => "match",
        ExprKind::Try { .. } => "try",
        ExprKind::Sequence(..) => "sequence",
        ExprKind::While { .. } => "while",
        ExprKind::For { .. } => "for",
        ExprKind::Assert(_) => "assert",
        ExprKind::Tuple(_) => "tuple",
        ExprKind::Construct(..) | ExprKind::Extension { .. } => "construct",
        ExprKind::Record { .. } => "record",
        ExprKind::Field { .. } => "field",
        ExprKind::SetField { .. } => "set field",
        ExprKind::Array { .. } => "array",
        ExprKind::Quote(..) => "quote",
        ExprKind::Escape(..) => "escape",
        ExprKind::TransitionAbs { .. } | ExprKind::TypeAbs { .. } => "abstraction",
        ExprKind::TransitionApp { .. } => "instantiation",
    }
}

/// What a node has besides its children.
fn detail(printer: &mut Printer, expr: &Expr) {
    let word = |printer: &mut Printer, text: &str| printer.write(&format!(" {text}"));
    let variable = |printer: &mut Printer, binder: &Binder| {
        printer.write(" ");
        printer.variable(binder.name, &binder.hint);
    };
    match &expr.kind {
        _ if is_leaf(expr) => {
            printer.write(" ");
            printer.enclosed(expr);
        }
        ExprKind::Let { pattern, .. } => {
            printer.write(" ");
            printer.pattern(pattern);
        }
        ExprKind::LetRec { bindings, .. } => {
            bindings.iter().for_each(|(binder, _)| variable(printer, binder))
        }
        ExprKind::Fix { thunk, .. } => variable(printer, thunk),
        ExprKind::For { index, direction, .. } => {
            variable(printer, index);
            word(printer, if *direction == Direction::Up { "to" } else { "downto" });
        }
        ExprKind::Primitive(call) => word(printer, &call.name),
        ExprKind::Construct(constructor, _) | ExprKind::Extension { constructor, .. } => {
            word(printer, &constructor.name)
        }
        ExprKind::Field { record, index, .. } | ExprKind::SetField { record, index, .. } => {
            word(printer, &record.fields[*index as usize].name);
        }
        ExprKind::Record { record, fields, .. } => {
            fields.iter().for_each(|(index, _)| word(printer, &record.fields[*index as usize].name));
        }
        _ => {}
    }
}
