//! Modules, signatures and their items.

use crate::declaration;
use crate::layout::{children, fill, hang, plain, write};
use crate::page::{Gap, Page};
use segue_syntax::Token;
use segue_syntax::ast::{
    FunctorParameter, Item, ItemKind, Module, ModuleBinding, ModuleDeclaration, ModuleKind, Signature,
    SignatureKind, Specification, SpecificationKind, WithConstraint,
};
use segue_syntax::walk::Node;

pub fn file<'n>(page: &mut Page, all: impl Iterator<Item = Node<'n>>) {
    items(page, all, Gap::Break);
}

fn items<'n>(page: &mut Page, all: impl Iterator<Item = Node<'n>>, between: Gap) {
    let outer = std::mem::replace(&mut page.bracketed, false);
    for item in all {
        // An attribute is written with the comments.
        if let Node::Item(Item { kind: ItemKind::Attribute(_), .. })
        | Node::Specification(Specification { kind: SpecificationKind::Attribute(_), .. }) = item
        {
            continue;
        }
        if terminators(page) {
            page.gap(Gap::Space);
        }
        page.gap(between);
        write(page, item);
    }
    terminators(page);
    page.bracketed = outer;
}

/// Writes any `;;`. Says whether one starts the line of what follows it.
fn terminators(page: &mut Page) -> bool {
    let mut leads = false;
    while matches!(page.peek(), Token::DoubleSemicolon | Token::Semicolon) {
        leads = page.starts_line() && page.peek() == Token::DoubleSemicolon;
        page.gap(if leads { Gap::Break } else { Gap::Nothing });
        page.token();
    }
    leads && !page.starts_line()
}

/// `struct … end` or `sig … end`.
fn block<'n>(page: &mut Page, node: impl Into<Node<'n>>) {
    let all = children(node);
    let between = if all.len() > 1 { Gap::Break } else { Gap::Line };
    page.group(|page| {
        page.token();
        page.indent(2, |page| {
            items(page, all.into_iter(), between);
            page.comments();
        });
        page.gap(between);
        page.token();
    });
}

/// Definitions joined by `and`.
fn joined<'n>(page: &mut Page, node: impl Into<Node<'n>>) {
    for definition in children(node) {
        page.gap(Gap::Break);
        write(page, definition);
    }
}

pub fn item(page: &mut Page, node: &Item) {
    match &node.kind {
        ItemKind::Let { .. } | ItemKind::Types { .. } | ItemKind::RecursiveModules(_) => joined(page, node),
        ItemKind::TypeExtension(extension) => declaration::extension(page, extension),
        ItemKind::External(value) => declaration::value(page, value),
        ItemKind::ModuleType(_, Some(signature)) => signature_value(page, signature),
        ItemKind::Extension(_) => page.verbatim(node.span.end),
        _ => plain(page, node),
    }
}

pub fn specification(page: &mut Page, node: &Specification) {
    match &node.kind {
        SpecificationKind::Types { .. }
        | SpecificationKind::TypeSubstitutions(_)
        | SpecificationKind::RecursiveModules(_) => joined(page, node),
        SpecificationKind::TypeExtension(extension) => declaration::extension(page, extension),
        SpecificationKind::Value(value) => declaration::value(page, value),
        SpecificationKind::ModuleType(_, Some(signature)) => signature_value(page, signature),
        SpecificationKind::Extension(_) => page.verbatim(node.span.end),
        _ => plain(page, node),
    }
}

fn parameters(page: &mut Page, all: &[FunctorParameter]) {
    for parameter in all {
        page.until(parameter.span.start);
        page.indent(4, |page| fill(page, |page| write(page, parameter)));
    }
}

pub fn binding(page: &mut Page, node: &ModuleBinding) {
    parameters(page, &node.parameters);
    node.signature.iter().for_each(|signature| signature_value(page, signature));
    module_value(page, &node.body);
}

pub fn declaration(page: &mut Page, node: &ModuleDeclaration) {
    parameters(page, &node.parameters);
    signature_value(page, &node.signature);
}

/// Whether the module's text ends in a structure, which then hangs from the line that it starts on.
pub fn ends_in_block(mut node: &Module) -> bool {
    for _ in 0..4 {
        node = match &*node.kind {
            ModuleKind::Structure(_) => return true,
            ModuleKind::Functor(_, inner)
            | ModuleKind::Apply(_, Some(inner))
            | ModuleKind::Constrained(inner, _)
            | ModuleKind::Group(inner)
            | ModuleKind::Attributed(inner, _) => inner,
            _ => break,
        };
    }
    false
}

fn module_value(page: &mut Page, node: &Module) {
    if ends_in_block(node) { write(page, node) } else { page.group(|page| hang(page, 2, node)) }
}

fn signature_value(page: &mut Page, node: &Signature) {
    match *node.kind {
        SignatureKind::Items(_) | SignatureKind::Functor(..) => write(page, node),
        _ => page.group(|page| hang(page, 2, node)),
    }
}

pub fn module(page: &mut Page, node: &Module) {
    match &*node.kind {
        ModuleKind::Structure(_) => block(page, node),
        ModuleKind::Extension(_) => page.verbatim(node.span.end),
        ModuleKind::Functor(all, body) => {
            parameters(page, all);
            module_value(page, body);
        }
        ModuleKind::Apply(functor, Some(argument)) => {
            write(page, functor);
            module_value(page, argument);
        }
        _ => plain(page, node),
    }
}

pub fn signature(page: &mut Page, node: &Signature) {
    match &*node.kind {
        SignatureKind::Items(_) => block(page, node),
        SignatureKind::Extension(_) => page.verbatim(node.span.end),
        SignatureKind::Functor(all, result) => {
            if page.peek() == Token::Functor {
                parameters(page, all)
            } else {
                write(page, &all[0])
            }
            signature_value(page, result);
        }
        SignatureKind::With(base, constraints) => {
            write(page, base);
            page.group(|page| {
                for constraint in constraints {
                    page.indent(2, |page| {
                        page.gap(Gap::Line);
                        match constraint {
                            WithConstraint::Type { declaration, .. } => write(page, &**declaration),
                            WithConstraint::Module { target, .. } => page.until(target.span.end),
                            WithConstraint::ModuleType { signature, .. } => write(page, signature),
                        }
                    });
                }
            });
        }
        _ => plain(page, node),
    }
}
