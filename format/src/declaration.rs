//! Declarations of types, constructors and values.

use crate::layout::{begin, fill, hang, product, write};
use crate::page::{Gap, Page};
use segue_syntax::Token;
use segue_syntax::ast::{
    ConstructorArguments, ConstructorDeclaration, ExtensionConstructor, FieldDeclaration, Scheme,
    TypeDeclaration, TypeDefinition, TypeExtension, ValueDeclaration,
};
use segue_syntax::source::Span;

pub fn scheme(page: &mut Page, node: &Scheme) {
    if node.variables.is_empty() {
        return write(page, &node.body);
    }
    page.group(|page| hang(page, 0, &node.body));
}

/// `name : t`.
pub fn annotated(page: &mut Page, annotation: &Scheme) {
    page.until(annotation.span.start);
    page.indent(2, |page| fill(page, |page| scheme(page, annotation)));
}

pub fn value(page: &mut Page, node: &ValueDeclaration) {
    annotated(page, &node.annotation);
    if let Some(last) = node.primitives.last() {
        page.indent(2, |page| fill(page, |page| page.until(last.span.end)));
    }
}

pub fn type_declaration(page: &mut Page, node: &TypeDeclaration) {
    if let Some(manifest) = &node.manifest {
        page.group(|page| hang(page, 2, manifest));
    }
    match &node.definition {
        TypeDefinition::Record(all) => fields(page, all),
        TypeDefinition::Variant(all) => alternatives(page, all, |one| one.span, |page, one| write(page, one)),
        TypeDefinition::None | TypeDefinition::Extensible => {}
    }
    for constraint in &node.constraints {
        page.until(constraint.span.start);
        page.indent(2, |page| {
            fill(page, |page| {
                write(page, &constraint.left);
                write(page, &constraint.right);
            })
        });
    }
}

pub fn extension(page: &mut Page, node: &TypeExtension) {
    let span = |constructor: &ExtensionConstructor| match constructor {
        ExtensionConstructor::Declared(declaration) => declaration.span,
        ExtensionConstructor::Rebound(name, path) => name.span.to(path.span()),
    };
    alternatives(page, &node.constructors, span, |page, one| match one {
        ExtensionConstructor::Declared(declaration) => write(page, declaration),
        ExtensionConstructor::Rebound(..) => page.until(span(one).end),
    });
}

fn alternatives<T>(page: &mut Page, all: &[T], span: impl Fn(&T) -> Span, one: impl Fn(&mut Page, &T)) {
    let Some(first) = all.first() else { return };
    while page.is_before(span(first).start) && page.peek() != Token::Bar {
        page.token();
    }
    page.skip(Token::Bar);
    page.group(|page| {
        page.indent(2, |page| {
            for (index, alternative) in all.iter().enumerate() {
                page.gap(Gap::Paragraph);
                if index == 0 {
                    page.if_broken("| ");
                }
                begin(page, span(alternative));
                page.indent(2, |page| one(page, alternative));
            }
        });
    });
}

pub fn constructor(page: &mut Page, node: &ConstructorDeclaration) {
    match &node.arguments {
        ConstructorArguments::Record(all) => fields(page, all),
        ConstructorArguments::Tuple(factors) => {
            if let Some(first) = factors.first() {
                page.until(first.span.start);
                page.gap(Gap::Space);
            }
            page.indent(2, |page| product(page, factors));
        }
    }
    if let Some(result) = &node.result {
        page.group(|page| hang(page, 2, result));
    }
}

fn fields(page: &mut Page, all: &[FieldDeclaration]) {
    while page.peek_at(0) != Token::LeftBrace
        || matches!(page.peek_at(1), Token::TypeVariable | Token::RightBrace)
    {
        page.token();
    }
    page.gap(Gap::Space);
    page.group(|page| {
        page.token();
        page.indent(2, |page| {
            for field in all {
                page.until(field.span.start);
                page.gap(Gap::Paragraph);
                write(page, field);
            }
            page.skip(Token::Semicolon);
            // An attribute after the `;` would not be the field's.
            if all.last().is_some_and(|last| last.attributes.is_empty()) {
                page.if_broken(";");
            }
            page.comments();
        });
        page.gap(Gap::Line);
        page.token();
    });
}
