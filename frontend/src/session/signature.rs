//! Signatures as source text.

use crate::modules::Modules;
use crate::names::{Entry, ModuleOrigin, ModuleType, Names, TypeName, Value};
use crate::types::{ConstructorKind, Printer, Types};

/// Longer signatures end in `...`.
const MAX_LINES: usize = 2_000;

fn value(types: &mut Types, path: &str, name: &str, value: &Value) -> String {
    let is_word = name.chars().all(|c| c.is_alphanumeric() || "_'".contains(c))
        && !matches!(name, "mod" | "land" | "lor" | "lxor" | "lsl" | "lsr" | "asr" | "or");
    let ty = Printer::signature(types, value.scheme.body);
    if is_word { format!("val {path}{name} : {ty}") } else { format!("val {path}( {name} ) : {ty}") }
}

/// A `val` line for each definition, those of inner modules included.
pub fn values(types: &mut Types, module: &Names) -> Vec<String> {
    fn add(types: &mut Types, module: &Names, path: &str, lines: &mut Vec<String>) {
        for (name, entry) in module.iter() {
            match entry {
                Entry::Value(own) => lines.push(value(types, path, name, own)),
                // Any other module is only a second name for one that is defined elsewhere.
                Entry::Module(inner)
                    if let (ModuleOrigin::Defined, ModuleType::Structure(names)) =
                        (inner.origin, &inner.ty) =>
                {
                    segue_stack::deeper(|| add(types, names, &format!("{path}{name}."), lines))
                }
                _ => {}
            }
        }
    }
    let mut lines = Vec::new();
    add(types, module, "", &mut lines);
    lines
}

/// The declaration of a name, on as many lines as it has members.
pub fn entry(types: &mut Types, modules: &Modules, name: &str, entry: &Entry) -> Option<String> {
    Writer { types, modules, lines: 0 }.entry(name, entry, true, "")
}

struct Writer<'a> {
    types: &'a mut Types,
    modules: &'a Modules,
    lines: usize,
}

impl Writer<'_> {
    /// A constructor or a field that is `alone` is shown by its type.
    fn entry(&mut self, name: &str, entry: &Entry, alone: bool, indent: &str) -> Option<String> {
        self.lines += 1;
        let (id, name) = match entry {
            Entry::Value(own) => return Some(value(self.types, "", name, own)),
            Entry::Type(TypeName::Code) => return Some("type 'a code".into()),
            &Entry::Type(TypeName::Declared(id)) => (id, Some(name)),
            Entry::Constructor(own) if let ConstructorKind::Extension { .. } = own.kind => {
                let (owner, arguments) =
                    (self.types.declaration(own.owner).name.clone(), self.types.arguments_text(own));
                let is_exception = self.types.declaration(own.owner).span == Default::default();
                return Some(if is_exception {
                    format!("exception {name}{arguments}")
                } else {
                    format!("type {owner} += {name}{arguments}")
                });
            }
            Entry::Constructor(own) if alone => (own.owner, None),
            Entry::Field(record) if alone => (record.owner, None),
            Entry::Module(module) if module.origin == ModuleOrigin::Unit && !alone => {
                return Some(format!("module {name}"));
            }
            Entry::Module(module) => {
                return Some(format!("module {name} : {}", self.module_type(&module.ty, indent)));
            }
            &Entry::Signature(id) => {
                let definition = self
                    .modules
                    .signature(id)
                    .map(|definition| format!(" = {}", self.module_type(&definition.body, indent)));
                return Some(format!("module type {name}{}", definition.unwrap_or_default()));
            }
            Entry::Constructor(_) | Entry::Field(_) | Entry::Deferred(..) => return None,
        };
        let declaration = self.types.declaration(id).clone();
        let inside = declaration.module_path();
        Some(format!(
            "type {}",
            self.types.declaration_text(id, name.unwrap_or(&declaration.name[inside.len()..]), inside)
        ))
    }

    fn module_type(&mut self, ty: &ModuleType, indent: &str) -> String {
        segue_stack::deeper(|| match ty {
            _ if self.lines > MAX_LINES => "...".into(),
            ModuleType::Abstract(id) => self.types.declaration(*id).name.to_string(),
            ModuleType::Functor(functor) => {
                let parameter = functor
                    .parameter
                    .as_ref()
                    .map(|own| format!("_ : {}", self.module_type(&own.body, indent)));
                format!(
                    "functor ({}) -> {}",
                    parameter.unwrap_or_default(),
                    self.module_type(&functor.result.body, indent)
                )
            }
            ModuleType::Structure(names) => {
                let inner = format!("{indent}  ");
                let lines =
                    names.visible().filter_map(|(name, entry)| self.entry(name, entry, false, &inner));
                format!(
                    "sig{}\n{indent}end",
                    lines.map(|line| format!("\n{inner}{line}")).collect::<String>()
                )
            }
        })
    }
}
