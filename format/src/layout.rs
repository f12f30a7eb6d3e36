//! The entry for each kind of node, and the shapes that several kinds share.

use crate::page::{Gap, Page};
use crate::{declaration, expression, module, operators};
use segue_syntax::Token;
use segue_syntax::ast::{Pattern, PatternKind, RowField, Type, TypeKind};
use segue_syntax::source::Span;
use segue_syntax::walk::Node;

/// Items of at most this many bytes fill their lines. Longer ones get a line each.
pub const SMALL: usize = 24;

/// Writes the tokens up to the node, and the node.
pub fn write<'n>(page: &mut Page, node: impl Into<Node<'n>>) {
    let node = node.into();
    begin(page, node.span());
    segue_stack::deeper(|| match node {
        Node::Expr(inner) => expression::expression(page, inner),
        Node::Pattern(inner) => pattern(page, inner),
        Node::Type(inner) => type_expression(page, inner),
        Node::Binding(inner) => page.group(|page| expression::binding(page, inner)),
        Node::Item(inner) => module::item(page, inner),
        Node::Specification(inner) => module::specification(page, inner),
        Node::Module(inner) => module::module(page, inner),
        Node::Signature(inner) => module::signature(page, inner),
        Node::ModuleBinding(inner) => module::binding(page, inner),
        Node::ModuleDeclaration(inner) => module::declaration(page, inner),
        Node::TypeDeclaration(inner) => declaration::type_declaration(page, inner),
        Node::ConstructorDeclaration(inner) => declaration::constructor(page, inner),
        Node::FieldDeclaration(inner) => declaration::annotated(page, &inner.annotation),
        Node::Case(_) | Node::Parameter(_) | Node::FunctorParameter(_) => plain(page, node),
    });
    page.until(node.span().end);
}

/// Writes all that comes before `span`, so that a comment there breaks no group inside it.
pub fn begin(page: &mut Page, span: Span) {
    page.until(span.start);
    page.settle(true);
}

/// With the usual spaces, and no line end of its own.
pub fn plain<'n>(page: &mut Page, node: impl Into<Node<'n>>) {
    node.into().each_child(&mut |child| write(page, child));
}

/// The tokens up to the node, and the node on the same line or indented on the next.
pub fn hang<'n>(page: &mut Page, by: isize, node: impl Into<Node<'n>>) {
    let node = node.into();
    page.until(node.span().start);
    page.indent(by, |page| {
        page.gap(Gap::Line);
        write(page, node);
    });
}

/// A gap that ends the line only if `content` does not fit on it.
pub fn fill(page: &mut Page, content: impl FnOnce(&mut Page)) {
    page.group(|page| {
        page.gap(Gap::Line);
        content(page);
    });
}

/// `content` after a gap that fills lines, or after one that breaks with its group.
pub fn next(page: &mut Page, fills: bool, content: impl FnOnce(&mut Page)) {
    if fills {
        return fill(page, content);
    }
    page.gap(Gap::Paragraph);
    content(page);
}

pub fn children<'n>(node: impl Into<Node<'n>>) -> Vec<Node<'n>> {
    let mut found = Vec::new();
    node.into().each_child(&mut |child| found.push(child));
    found
}

/// `a, b, c` or `a; b; c`.
pub fn separated(page: &mut Page, items: &[Node]) {
    let fills = items.iter().all(|item| page.is_within(item.span(), SMALL));
    for (index, &item) in items.iter().enumerate() {
        let with_separator = |page: &mut Page| {
            write(page, item);
            if let Some(following) = items.get(index + 1) {
                page.until(following.span().start);
            }
        };
        if index == 0 { with_separator(page) } else { next(page, fills, with_separator) }
    }
}

/// `[ … ]`, `[| … |]` or `{ … }`, with the items aligned after the opening bracket.
pub fn bracketed(page: &mut Page, items: impl FnOnce(&mut Page)) {
    let width = if page.peek() == Token::LeftArray { 3 } else { 2 };
    page.group(|page| {
        page.token();
        page.indent(width, |page| {
            items(page);
            page.skip(Token::Semicolon);
            page.comments();
        });
        page.token();
    });
}

/// `(e)` or `(e : t)`.
pub fn parenthesised<'n>(page: &mut Page, node: impl Into<Node<'n>>) {
    let parts = children(node);
    page.group(|page| {
        // That of a labelled parameter with a default has no parentheses of its own.
        page.until(parts[0].span().start);
        page.indent(1, |page| {
            write(page, parts[0]);
            for &annotation in &parts[1..] {
                if page.peek() == Token::Semicolon {
                    page.token();
                }
                page.gap(Gap::Line);
                page.indent(2, |page| write(page, annotation));
            }
        });
    });
}

fn pattern(page: &mut Page, node: &Pattern) {
    match &*node.kind {
        PatternKind::Literal(_) => expression::literal(page),
        PatternKind::Extension(_) => page.verbatim(node.span.end),
        PatternKind::Tuple(_) => page.group(|page| separated(page, &children(node))),
        PatternKind::List(_) | PatternKind::Array(_) => {
            bracketed(page, |page| separated(page, &children(node)))
        }
        PatternKind::Group(_) | PatternKind::Annotated(..) => parenthesised(page, node),
        PatternKind::Or(..) | PatternKind::Cons(..) => operators::pattern_chain(page, node, 0),
        PatternKind::Construct { argument: Some(argument), .. } | PatternKind::Variant(_, Some(argument)) => {
            page.group(|page| hang(page, 2, argument))
        }
        PatternKind::Record { fields, .. } => bracketed(page, |page| {
            for (index, field) in fields.iter().enumerate() {
                let content = |page: &mut Page| {
                    begin(page, field.span);
                    if !field.punned {
                        field.annotation.iter().for_each(|annotation| write(page, annotation));
                        page.group(|page| hang(page, 2, &field.pattern));
                    }
                    page.until(field.span.end);
                };
                page.until(field.span.start);
                if index == 0 { content(page) } else { fill(page, content) }
            }
            while page.peek() == Token::Semicolon && page.peek_at(1) == Token::Underscore {
                page.token();
                page.token();
            }
        }),
        _ => plain(page, node),
    }
}

fn type_expression(page: &mut Page, node: &Type) {
    match &*node.kind {
        TypeKind::Extension(_) => page.verbatim(node.span.end),
        TypeKind::Group(_) => parenthesised(page, node),
        TypeKind::Tuple(factors) => product(page, factors),
        TypeKind::Forall(_, body) => {
            page.until(body.span.start);
            page.gap(Gap::Space);
            write(page, body);
        }
        TypeKind::Arrow(..) => page.group(|page| {
            let mut rest = node;
            while let TypeKind::Arrow(_, parameter, result) = &*rest.kind {
                // The parts of a label.
                while page.is_before(parameter.span.start) {
                    page.token();
                    page.gap(Gap::Nothing);
                }
                write(page, parameter);
                page.until(result.span.start);
                page.gap(Gap::Line);
                rest = result;
            }
            write(page, rest);
        }),
        TypeKind::Named { arguments, .. } if arguments.len() > 1 => {
            page.token();
            page.group(|page| page.indent(1, |page| separated(page, &children(node))));
        }
        TypeKind::Variant(fields, _) => page.group(|page| {
            for (index, field) in fields.iter().enumerate() {
                if index > 0 {
                    page.gap(Gap::Paragraph);
                }
                match field {
                    RowField::Inherit(inner) => write(page, inner),
                    RowField::Tag { span, arguments, .. } => {
                        begin(page, *span);
                        page.indent(4, |page| arguments.iter().for_each(|argument| write(page, argument)));
                        page.until(span.end);
                    }
                }
            }
        }),
        _ => plain(page, node),
    }
}

/// `a * b * c`.
pub fn product(page: &mut Page, factors: &[Type]) {
    for (index, factor) in factors.iter().enumerate() {
        if index == 0 { write(page, factor) } else { fill(page, |page| write(page, factor)) }
    }
}
