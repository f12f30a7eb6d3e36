//! A file that has the name of a library module. A folder of programs may well hold a list.sg that
//! is no module at all.

use super::{File, Kind};
use rustc_hash::FxHashSet;
use segue_syntax::ast::{
    ExprKind, ExtensionConstructor, Ident, Item, ItemKind, ModuleKind, PatternKind, Qualifier, Text,
    TypeDefinition, TypeKind,
};
use segue_syntax::source::SourceMap;
use segue_syntax::walk::Node;

#[derive(Default)]
pub struct Namesake {
    /// What it defines; `None` if that could be anything.
    names: Option<FxHashSet<Text>>,
    /// It is a program that uses the library's module, and so no substitute for all of that.
    is_client: bool,
}

impl Namesake {
    pub fn of(file: &File, module: &str) -> Namesake {
        let mut sources = SourceMap::new();
        let Some(id) = (*file.bytes).as_ref().ok().and_then(|bytes| sources.add_bytes("", bytes).ok()) else {
            return Namesake { names: Some(FxHashSet::default()), is_client: true };
        };
        if Kind::of(&file.path).is_interface {
            return Namesake::default();
        }
        let items = segue_syntax::parse_file(&sources, id).items;
        let is_module =
            |modules: &[Qualifier]| modules.first().is_some_and(|first| *first.name.text == *module);
        let opens = |item: &Item| matches!(&item.kind, ItemKind::Open(opened) if matches!(&*opened.kind, ModuleKind::Path(path) if is_module(&path.modules)));
        let mut names_module = false;
        for item in &items {
            Node::from(item).walk(&mut |node| {
                names_module |= match node {
                    Node::Expr(expr) => match &*expr.kind {
                        ExprKind::Variable(path) | ExprKind::Construct(path, _) => is_module(&path.modules),
                        ExprKind::Open(path, _) => is_module(&path.modules),
                        _ => false,
                    },
                    Node::Type(ty) => {
                        matches!(&*ty.kind, TypeKind::Named { path, .. } if is_module(&path.modules))
                    }
                    _ => false,
                };
                !names_module
            });
        }
        let is_client = items.iter().any(opens) || names_module && items.iter().any(is_statement);
        Namesake { names: defined_names(&items), is_client }
    }

    pub fn has(&self, member: Option<&str>) -> bool {
        match (&self.names, member) {
            (None, _) => true,
            (Some(names), Some(member)) => names.contains(member),
            (Some(_), None) => !self.is_client,
        }
    }
}

fn is_statement(item: &Item) -> bool {
    match &item.kind {
        ItemKind::Let { bindings, .. } => bindings.iter().any(|binding| {
            matches!(*binding.pattern.bare().kind, PatternKind::Literal(_) | PatternKind::Any)
        }),
        kind => matches!(kind, ItemKind::Expr(_)),
    }
}

fn defined_names(items: &[Item]) -> Option<FxHashSet<Text>> {
    let mut names = FxHashSet::default();
    let mut add = |name: &Ident| names.extend([name.text.clone()]);
    for item in items {
        match &item.kind {
            ItemKind::Let { bindings, .. } => {
                bindings.iter().for_each(|binding| binding.pattern.each_variable(&mut add))
            }
            ItemKind::Types { declarations, .. } => {
                for declaration in declarations {
                    add(&declaration.name);
                    match &declaration.definition {
                        TypeDefinition::Variant(constructors) => {
                            constructors.iter().for_each(|own| add(&own.name))
                        }
                        TypeDefinition::Record(fields) => fields.iter().for_each(|field| add(&field.name)),
                        TypeDefinition::None | TypeDefinition::Extensible => {}
                    }
                }
            }
            ItemKind::TypeExtension(extension) => {
                extension.constructors.iter().for_each(|own| add(extension_name(own)))
            }
            ItemKind::Exception(constructor) => add(extension_name(constructor)),
            ItemKind::External(declaration) => add(&declaration.name),
            ItemKind::Module(binding) => binding.name.iter().for_each(&mut add),
            ItemKind::RecursiveModules(bindings) => {
                bindings.iter().flat_map(|own| &own.name).for_each(&mut add)
            }
            ItemKind::ModuleType(name, _) => add(name),
            ItemKind::Include(_) | ItemKind::Directive(_) => return None,
            ItemKind::Error
            | ItemKind::Expr(_)
            | ItemKind::Open(_)
            | ItemKind::Attribute(_)
            | ItemKind::Extension(_) => {}
        }
    }
    Some(names)
}

fn extension_name(constructor: &ExtensionConstructor) -> &Ident {
    match constructor {
        ExtensionConstructor::Declared(declared) => &declared.name,
        ExtensionConstructor::Rebound(name, _) => name,
    }
}
