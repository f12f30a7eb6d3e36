//! Applications, and chains of infix operators.

use crate::expression::{function_head, hangs_itself, hugged, statements, value};
use crate::layout::{SMALL, next, write};
use crate::page::{Gap, Page};
use segue_syntax::Precedence;
use segue_syntax::ast::{Argument, Expr, ExprKind, Ident, Pattern, PatternKind};

/// Arguments and operands of at most this many bytes fill their lines.
const MODEST: usize = 48;
/// What comes before a last `(fun … ->` shares its line if it is at most this long.
const SHORT_CALL: usize = 56;

pub fn application(page: &mut Page, function: &Expr, arguments: &[Argument]) {
    let Some((last, earlier)) = arguments.split_last() else { return write(page, function) };
    let write_argument = |page: &mut Page, argument: &Argument| {
        if !argument.punned {
            write(page, &argument.value);
        }
        page.until(argument.span.end);
    };
    let head = earlier.last().map_or(function.span, |argument| function.span.to(argument.span));
    let has_function = earlier.iter().any(|argument| hangs_itself(&argument.value));
    if hangs_itself(&last.value) && !has_function && page.is_within(head, SHORT_CALL) {
        write(page, function);
        for argument in arguments {
            page.indent(2, |page| page.gap(Gap::Space));
            if std::ptr::eq(argument, last) {
                page.until(argument.value.span.start);
                hugged(page, &argument.value);
            } else {
                page.indent(2, |page| write_argument(page, argument));
            }
        }
        return;
    }
    let is_modest = |argument: &Argument| {
        matches!(*argument.value.kind, ExprKind::Literal(_)) || page.is_within(argument.span, MODEST)
    };
    let fills = !has_function && earlier.iter().all(is_modest);
    page.group(|page| {
        write(page, function);
        page.indent(2, |page| {
            for argument in arguments {
                next(page, fills, |page| write_argument(page, argument));
            }
        });
    });
}

fn infix(expression: &Expr) -> Option<(&Expr, &Ident, &Expr)> {
    match &*expression.kind {
        ExprKind::Infix(left, operator, right) | ExprKind::Cons(left, operator, right) => {
            Some((left, operator, right))
        }
        _ => None,
    }
}

/// The operators of one precedence, each at the start of its line if there are several lines.
pub fn chain(page: &mut Page, whole: &Expr) {
    let precedence =
        |page: &Page, node| infix(node).map(|(_, operator, _)| page.token_at(operator.span).precedence());
    let level = precedence(page, whole);
    let (mut operands, mut pending) = (Vec::new(), vec![whole]);
    while let Some(node) = pending.pop() {
        match infix(node) {
            Some((left, _, right)) if precedence(page, node) == level => pending.extend([right, left]),
            _ => operands.push(node),
        }
    }
    let Some(level) = level.flatten() else {
        return operands.into_iter().for_each(|operand| write(page, operand));
    };
    let Some((&last, earlier)) = operands.split_last() else { return };
    if level == Precedence::Assign {
        return page.group(|page| {
            earlier.iter().for_each(|&operand| write(page, operand));
            value(page, last);
        });
    }
    let fills =
        level >= Precedence::Append && earlier.iter().all(|operand| page.is_within(operand.span, MODEST));
    let operands = |page: &mut Page, operands: &[&Expr]| {
        write(page, operands[0]);
        for &operand in &operands[1..] {
            next(page, fills, |page| {
                page.until(operand.span.start);
                page.indent(3, |page| {
                    page.gap(Gap::Space);
                    write(page, operand);
                });
            });
        }
    };
    page.group(|page| match &*last.kind {
        // What follows `>>= fun x ->` is the rest of the work, and is not indented.
        ExprKind::Lambda { parameters, result, body } => {
            page.group(|page| operands(page, earlier));
            page.until(last.span.start);
            page.gap(Gap::Space);
            function_head(page, parameters, result.as_ref(), body);
            page.gap(Gap::Paragraph);
            statements(page, body);
        }
        _ => operands(page, &[earlier, &[last]].concat()),
    });
}

/// `p | q | r` or `p :: q :: r`. Later lines start `outdent` columns to the left of the first.
pub fn pattern_chain(page: &mut Page, whole: &Pattern, outdent: isize) {
    let is_or = matches!(*whole.kind, PatternKind::Or(..));
    let (mut operands, mut pending) = (Vec::new(), vec![whole]);
    while let Some(node) = pending.pop() {
        match (&*node.kind, is_or) {
            (PatternKind::Or(left, right), true) | (PatternKind::Cons(left, _, right), false) => {
                pending.extend([right, left])
            }
            _ => operands.push(node),
        }
    }
    let fills = !is_or || operands.iter().all(|operand| page.is_within(operand.span, SMALL));
    page.group(|page| {
        write(page, operands[0]);
        page.indent(-outdent, |page| {
            for &operand in &operands[1..] {
                let content = |page: &mut Page| {
                    page.token();
                    page.gap(Gap::Space);
                    page.indent(2, |page| write(page, operand));
                };
                next(page, fills, content);
            }
        });
    });
}
