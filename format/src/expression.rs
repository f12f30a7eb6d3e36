//! Expressions and bindings.

use crate::layout::{begin, bracketed, children, fill, hang, parenthesised, plain, separated, write};
use crate::page::{Gap, Page};
use crate::{declaration, module, operators};
use segue_syntax::Token;
use segue_syntax::ast::{
    Binding, Case, Constraint, Expr, ExprKind, FieldValue, Grouping, Index, Parameter, PatternKind, Type,
};

pub fn expression(page: &mut Page, node: &Expr) {
    match &*node.kind {
        ExprKind::Literal(_) => literal(page),
        ExprKind::Extension(_) => page.verbatim(node.span.end),
        ExprKind::Sign(_, operand) => {
            page.token();
            page.gap(if matches!(*operand.kind, ExprKind::Apply(..)) { Gap::Space } else { Gap::Nothing });
            write(page, operand);
        }
        ExprKind::Apply(function, arguments) => operators::application(page, function, arguments),
        ExprKind::TransitionApp(function, _) => {
            write(page, function);
            page.gap(Gap::Space);
        }
        ExprKind::Infix(..) | ExprKind::Cons(..) => operators::chain(page, node),
        ExprKind::Construct(_, Some(argument))
        | ExprKind::Variant(_, Some(argument))
        | ExprKind::Assert(argument)
        | ExprKind::Lazy(argument) => page.group(|page| value(page, argument)),
        ExprKind::Lambda { parameters, result, body } => page.group(|page| {
            function_head(page, parameters, result.as_ref(), body);
            value(page, body);
        }),
        ExprKind::Fix { annotation, body, .. } => page.group(|page| {
            annotation.iter().for_each(|annotation| write(page, annotation));
            value(page, body);
        }),
        ExprKind::Function(all) => page.group(|page| {
            page.token();
            cases(page, all);
        }),
        ExprKind::Let { .. }
        | ExprKind::LetOperator { .. }
        | ExprKind::LetItem(..)
        | ExprKind::Sequence(..) => page.group(|page| statements(page, node)),
        ExprKind::If { .. } => page.group(|page| conditional(page, node)),
        ExprKind::Try { body, handlers } if handlers.len() == 1 => page.group(|page| {
            page.group(|page| hang(page, 2, body));
            closing_keyword(page);
            page.skip(Token::Bar);
            page.gap(Gap::Space);
            case(page, &handlers[0], false);
        }),
        ExprKind::Match { scrutinee: subject, cases: all }
        | ExprKind::Try { body: subject, handlers: all } => page.group(|page| {
            page.group(|page| {
                hang(page, 2, subject);
                closing_keyword(page);
            });
            cases(page, all);
        }),
        ExprKind::While { body, .. } | ExprKind::For { body, .. } => page.group(|page| {
            page.group(|page| {
                let parts = children(node);
                page.indent(4, |page| parts[..parts.len() - 1].iter().for_each(|&part| write(page, part)));
                closing_keyword(page);
            });
            block(page, body);
        }),
        ExprKind::Group(Grouping::BeginEnd, inner) => page.group(|page| {
            page.token();
            if !matches!(*inner.kind, ExprKind::Match { .. } | ExprKind::Function(_))
                || page.at_leading_comment()
            {
                return block(page, inner);
            }
            write(page, inner);
            closing_keyword(page);
        }),
        ExprKind::Group(..) | ExprKind::Quote(..) if hangs_itself(node) => hugged(page, node),
        ExprKind::Group(..) | ExprKind::Annotated(..) => enclosed(page, |page| parenthesised(page, node)),
        ExprKind::Quote(_, inner) => enclosed(page, |page| {
            page.indent(3, |page| write(page, inner));
            close_extension(page);
        }),
        ExprKind::Escape(_, inner) => {
            let is_extension = page.peek() == Token::LeftExtension;
            // Statements line up after the `.~(`, while a call indents its own arguments.
            let is_call = matches!(*inner.bare().kind, ExprKind::Apply(..));
            page.indent(if is_call { 0 } else { 2 }, |page| write(page, inner));
            if is_extension {
                close_extension(page);
            }
        }
        ExprKind::Tuple(_) => page.group(|page| separated(page, &children(node))),
        ExprKind::List(_) | ExprKind::Array(_) => {
            enclosed(page, |page| bracketed(page, |page| separated(page, &children(node))))
        }
        ExprKind::Record { base, fields } => bracketed(page, |page| record(page, base.as_ref(), fields)),
        ExprKind::SetField(target, _, assigned) => page.group(|page| {
            write(page, target);
            value(page, assigned);
        }),
        ExprKind::Index(place) => index(page, place),
        ExprKind::SetIndex(place, assigned) => page.group(|page| {
            index(page, place);
            value(page, assigned);
        }),
        _ => plain(page, node),
    }
}

pub fn literal(page: &mut Page) {
    if page.peek() == Token::Sign {
        page.token();
        page.gap(Gap::Nothing);
    }
}

/// The `]` of `[%metaocaml.bracket e]`, if that comes next.
fn close_extension(page: &mut Page) {
    if page.peek() == Token::RightBracket {
        page.gap(Gap::Nothing);
    }
}

fn enclosed(page: &mut Page, content: impl FnOnce(&mut Page)) {
    let outer = std::mem::replace(&mut page.bracketed, true);
    content(page);
    page.bracketed = outer;
}

/// The keyword that ends a sequence, after the last `;` if that has one.
fn closing_keyword(page: &mut Page) {
    while page.peek() == Token::Semicolon {
        page.token();
    }
    page.indent(2, Page::comments);
    page.gap(Gap::Line);
    page.token();
}

/// Indented statements, and the keyword that ends them.
fn block(page: &mut Page, body: &Expr) {
    page.until(body.span.start);
    page.indent(2, |page| {
        page.gap(Gap::Line);
        statements(page, body);
    });
    closing_keyword(page);
}

/// Whether the expression starts with a short head and indents the rest, so that the head can end
/// the line of what comes before it.
pub fn hangs_itself(mut node: &Expr) -> bool {
    // Deeper wrappers are not looked through, which keeps the question cheap.
    for _ in 0..4 {
        match &*node.kind {
            ExprKind::Lambda { .. } | ExprKind::Function(_) | ExprKind::Group(Grouping::BeginEnd, _) => {
                return true;
            }
            ExprKind::Pack(inner, _) => return module::ends_in_block(inner),
            ExprKind::Group(_, inner) | ExprKind::Quote(_, inner) | ExprKind::Attributed(inner, _) => {
                node = inner
            }
            _ => break,
        }
    }
    false
}

/// An expression that hangs itself, whose head ends a line that is under way.
pub fn hugged(page: &mut Page, node: &Expr) {
    begin(page, node.span);
    match &*node.kind {
        ExprKind::Attributed(inner, _) => hugged(page, inner),
        ExprKind::Function(_) => page.indent(2, |page| write(page, node)),
        ExprKind::Group(Grouping::Parentheses, inner) | ExprKind::Quote(_, inner) => enclosed(page, |page| {
            page.until(inner.span.start);
            hugged(page, inner);
            close_extension(page);
            page.until(node.span.end);
        }),
        _ => write(page, node),
    }
}

/// What follows `=`, `->` or `<-`, in the group of what precedes it.
pub fn value(page: &mut Page, node: &Expr) {
    page.until(node.span.start);
    if hangs_itself(node) && !page.at_leading_comment() {
        page.gap(Gap::Space);
        return hugged(page, node);
    }
    hang(page, 2, node);
}

/// `fun p q : t ->`.
pub fn function_head(page: &mut Page, parameters: &[Parameter], result: Option<&Type>, body: &Expr) {
    page.token();
    page.indent(4, |page| {
        parameters.iter().for_each(|parameter| fill(page, |page| write(page, parameter)));
        result.into_iter().for_each(|result| write(page, result));
        page.until(body.span.start);
    });
}

/// From its `let` or `and`, in a group of the caller's.
pub fn binding(page: &mut Page, node: &Binding) {
    page.group(|page| {
        page.indent(4, |page| {
            write(page, &node.pattern);
            node.parameters.iter().for_each(|parameter| fill(page, |page| write(page, parameter)));
            if let Some(scheme) = &node.annotation {
                page.token();
                fill(page, |page| declaration::scheme(page, scheme));
            }
            node.coercion.iter().for_each(|coercion| write(page, coercion));
            page.until(node.value.span.start);
        });
    });
    if page.is_before(node.value.span.end) {
        value(page, &node.value);
    }
}

/// A chain of `let … in` and `;`, in a group of the caller's.
pub fn statements(page: &mut Page, mut node: &Expr) {
    // One `let`, or a few statements, may share a line inside brackets.
    let mut definitions = 0;
    loop {
        begin(page, node.span);
        definitions += usize::from(!matches!(*node.kind, ExprKind::Sequence(..)));
        let between = if page.bracketed && definitions <= 1 { Gap::Paragraph } else { Gap::Break };
        let define = |page: &mut Page, all: &mut dyn ExactSizeIterator<Item = &Binding>| {
            while let Some(one) = all.next() {
                page.group(|page| {
                    binding(page, one);
                    if all.len() == 0 {
                        closing_keyword(page);
                    }
                });
                if all.len() > 0 {
                    page.until(one.span.end);
                    page.gap(between);
                }
            }
        };
        node = match &*node.kind {
            ExprKind::Let { bindings, body, .. } => {
                define(page, &mut bindings.iter());
                body
            }
            ExprKind::LetOperator { bindings, body } => {
                define(page, &mut bindings.iter().map(|operator| &operator.binding));
                body
            }
            ExprKind::LetItem(item, body) => {
                write(page, &**item);
                body
            }
            ExprKind::Sequence(first, rest) => {
                write(page, first);
                rest
            }
            _ => return write(page, node),
        };
        page.until(node.span.start);
        page.gap(between);
    }
}

fn conditional(page: &mut Page, mut node: &Expr) {
    while let ExprKind::If { condition, then, otherwise } = &*node.kind {
        page.group(|page| {
            page.group(|page| {
                page.indent(3, |page| write(page, condition));
                closing_keyword(page);
            });
            branch(page, then);
        });
        let Some(otherwise) = otherwise else { return };
        page.gap(if matches!(*then.kind, ExprKind::Group(Grouping::BeginEnd, _)) {
            Gap::Space
        } else {
            Gap::Line
        });
        page.until(otherwise.span.start);
        node = otherwise;
        if matches!(*node.kind, ExprKind::If { .. }) && !page.at_leading_comment() {
            page.gap(Gap::Space);
        } else {
            return page.group(|page| branch(page, node));
        }
    }
}

/// What follows `then` or `else`, or the arrow of a case.
fn branch(page: &mut Page, node: &Expr) {
    let is_block = |inner: &Expr| {
        matches!(
            *inner.kind,
            ExprKind::Sequence(..) | ExprKind::Let { .. } | ExprKind::Match { .. } | ExprKind::Try { .. }
        )
    };
    page.until(node.span.start);
    match &*node.kind {
        ExprKind::Group(Grouping::Parentheses, inner) if is_block(inner) && !page.at_leading_comment() => {
            page.gap(Gap::Space);
            page.token();
            page.indent(2, |page| {
                page.gap(Gap::Seam);
                enclosed(page, |page| statements(page, inner));
                page.until(node.span.end);
            });
        }
        ExprKind::Group(Grouping::BeginEnd, _) => value(page, node),
        _ => hang(page, 2, node),
    }
}

fn cases(page: &mut Page, all: &[Case]) {
    let between = if all.len() > 2 { Gap::Break } else { Gap::Paragraph };
    page.skip(Token::Bar);
    page.gap(between);
    page.if_broken("| ");
    for (index, one) in all.iter().enumerate() {
        if index > 0 {
            while page.peek() == Token::Semicolon {
                page.token();
            }
            page.gap(between);
            page.token();
            page.gap(Gap::Space);
        }
        case(page, one, true);
    }
}

fn case(page: &mut Page, node: &Case, has_bar: bool) {
    page.indent(2, |page| match &*node.pattern.kind {
        PatternKind::Or(..) if has_bar => operators::pattern_chain(page, &node.pattern, 2),
        _ => write(page, &node.pattern),
    });
    page.group(|page| {
        if let Some(guard) = &node.guard {
            page.indent(2, |page| fill(page, |page| page.indent(5, |page| write(page, guard))));
        }
        page.until(node.body.span.start);
        if matches!(*node.body.kind, ExprKind::Group(Grouping::BeginEnd, _)) {
            page.indent(2, |page| hang(page, 0, &node.body));
        } else if matches!(*node.body.kind, ExprKind::Match { .. } | ExprKind::Function(_)) {
            // On this line, its cases would look like more of the outer ones.
            page.indent(2, |page| {
                page.gap(Gap::Break);
                write(page, &node.body);
            });
        } else {
            branch(page, &node.body);
        }
    });
}

fn record(page: &mut Page, base: Option<&Expr>, fields: &[FieldValue]) {
    base.into_iter().for_each(|base| write(page, base));
    for (index, field) in fields.iter().enumerate() {
        page.until(field.span.start);
        page.gap(if index == 0 && base.is_none() { Gap::Space } else { Gap::Paragraph });
        if !field.punned {
            if let Some(Constraint::Type(annotation)) = &field.constraint {
                write(page, annotation);
            }
            page.group(|page| value(page, &field.value));
        }
        page.until(field.span.end);
    }
}

fn index(page: &mut Page, place: &Index) {
    write(page, &place.target);
    page.until(place.indices[0].span.start);
    page.gap(Gap::Nothing);
    enclosed(page, |page| place.indices.iter().for_each(|index| page.indent(2, |page| write(page, index))));
    while page.peek() == Token::Semicolon {
        page.token();
    }
    page.gap(Gap::Nothing);
    page.token();
}
