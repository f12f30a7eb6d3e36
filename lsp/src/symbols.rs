//! The outline of a file, from its syntax alone.

use crate::view::View;
use lsp_types::{DocumentSymbol, Location, SymbolInformation, SymbolKind, Uri};
use segue_syntax::ast::{ExprKind, Ident, ItemKind, SpecificationKind};
use segue_syntax::walk::Node;

/// Deeper modules are not listed, since clients limit the nesting of a message.
const MAX_DEPTH: usize = 24;

/// The names that a node defines itself, if it is a definition.
pub fn defined(node: Node<'_>) -> Vec<(&Ident, SymbolKind)> {
    let one = match node {
        Node::Binding(binding) => {
            let is_function = !binding.parameters.is_empty()
                || matches!(*binding.value.bare().kind, ExprKind::Lambda { .. } | ExprKind::Function(_));
            let mut names = Vec::new();
            let kind = if is_function { SymbolKind::FUNCTION } else { SymbolKind::VARIABLE };
            binding.pattern.each_variable(&mut |name| names.push((name, kind)));
            return names;
        }
        Node::TypeDeclaration(declaration) => Some((&declaration.name, SymbolKind::STRUCT)),
        Node::ConstructorDeclaration(constructor) => Some((&constructor.name, SymbolKind::ENUM_MEMBER)),
        Node::FieldDeclaration(field) => Some((&field.name, SymbolKind::FIELD)),
        Node::ModuleBinding(module) => module.name.as_ref().map(|name| (name, SymbolKind::MODULE)),
        Node::ModuleDeclaration(module) => module.name.as_ref().map(|name| (name, SymbolKind::MODULE)),
        Node::FunctorParameter(parameter) => parameter.name.as_ref().map(|name| (name, SymbolKind::MODULE)),
        Node::Item(item) => match &item.kind {
            ItemKind::External(value) => Some((&value.name, SymbolKind::FUNCTION)),
            ItemKind::ModuleType(name, _) => Some((name, SymbolKind::INTERFACE)),
            _ => None,
        },
        Node::Specification(specification) => match &specification.kind {
            SpecificationKind::Value(value) => Some((&value.name, SymbolKind::VARIABLE)),
            SpecificationKind::ModuleAlias(name, _) => Some((name, SymbolKind::MODULE)),
            SpecificationKind::ModuleType(name, _) => Some((name, SymbolKind::INTERFACE)),
            _ => None,
        },
        _ => None,
    };
    one.into_iter().filter(|(name, _)| !name.is_missing()).collect()
}

pub fn outline(view: &View) -> Vec<DocumentSymbol> {
    let mut symbols = Vec::new();
    for item in view.analysis.file.map_or(Vec::new(), |file| view.syntax(file).items()) {
        collect(view, item, 0, &mut symbols);
    }
    symbols
}

fn collect(view: &View, node: Node, depth: usize, symbols: &mut Vec<DocumentSymbol>) {
    if matches!(node, Node::Expr(_) | Node::Pattern(_) | Node::Type(_) | Node::FunctorParameter(_))
        || depth > MAX_DEPTH
    {
        return;
    }
    let names = defined(node);
    let mut children = Vec::new();
    let (inner, depth) = if names.is_empty() { (&mut *symbols, depth) } else { (&mut children, depth + 1) };
    segue_stack::deeper(|| node.each_child(&mut |child| collect(view, child, depth, inner)));
    for (name, kind) in names {
        #[expect(deprecated, reason = "the protocol's type still has the field")]
        symbols.push(DocumentSymbol {
            name: name.text.to_string(),
            detail: None,
            kind,
            tags: None,
            deprecated: None,
            range: view.range(node.span()),
            selection_range: view.range(name.span),
            children: Some(std::mem::take(&mut children)),
        });
    }
}

/// For a client that takes no tree.
pub fn flatten(
    outline: Vec<DocumentSymbol>,
    uri: &Uri,
    container: Option<&str>,
    flat: &mut Vec<SymbolInformation>,
) {
    for DocumentSymbol { name, kind, range, children, .. } in outline {
        let (location, container_name) = (Location::new(uri.clone(), range), container.map(str::to_owned));
        #[expect(deprecated, reason = "the protocol's type still has the field")]
        flat.push(SymbolInformation {
            name: name.clone(),
            kind,
            tags: None,
            deprecated: None,
            location,
            container_name,
        });
        flatten(children.unwrap_or_default(), uri, Some(&name), flat);
    }
}
