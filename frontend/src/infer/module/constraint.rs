//! `with type`, `with module` and `with module type`, and their destructive forms.

use super::alias;
use crate::infer::Infer;
use crate::infer::declare::Within;
use crate::modules::{Instance, Modules, Purpose, Realisation};
use crate::names::{Abstraction, Entry, Module, ModuleType, Space, TypeName};
use crate::types::{Copier, Declaration, Definition, Supply, TypeId};
use rustc_hash::FxHashMap;
use segue_ir::core::Symbol;
use segue_syntax::ast::{Ident, Qualifier, WithConstraint};
use segue_syntax::diagnostic::Code;
use segue_syntax::source::Span;
use std::rc::Rc;

fn names_of(modules: &[Qualifier], last: Option<&Ident>) -> Vec<Symbol> {
    modules.iter().map(|module| &module.name).chain(last).map(|name| name.text.clone()).collect()
}

/// The module type with the entry at the path replaced, or removed.
fn replaced(ty: &ModuleType, path: &[Symbol], space: Space, new: Option<&Entry>) -> ModuleType {
    let (ModuleType::Structure(names), [first, rest @ ..]) = (ty, path) else { return ty.clone() };
    ModuleType::Structure(Rc::new(names.map(|name, entry| match entry {
        _ if name != first => Some(entry.clone()),
        _ if rest.is_empty() && entry.space() == space => new.cloned(),
        Entry::Module(module) if !rest.is_empty() => {
            Some(Entry::Module(Rc::new(Module { ty: replaced(&module.ty, rest, space, new), ..**module })))
        }
        _ => Some(entry.clone()),
    })))
}

impl Infer<'_> {
    pub(super) fn constrain(&mut self, signature: &Abstraction, constraint: &WithConstraint) -> Abstraction {
        let (path, space, span) = match constraint {
            WithConstraint::Type { path, .. } => {
                (names_of(&path.modules, Some(&path.name)), Space::Type, path.span())
            }
            WithConstraint::Module { path, .. } => (names_of(&path.modules, None), Space::Module, path.span),
            WithConstraint::ModuleType { path, .. } => {
                (names_of(&path.modules, Some(&path.name)), Space::Signature, path.span())
            }
        };
        let Some(old) = self.constrained_entry(&signature.body, &path, space, span) else {
            return signature.clone();
        };
        let (mut realisation, mut new_types) = (Realisation::default(), Vec::new());
        let (new, is_destructive) = match (constraint, &old) {
            (
                WithConstraint::Type { declaration, destructive, path },
                &Entry::Type(TypeName::Declared(listed)),
            ) => {
                self.note(&path.name, &old);
                let index = self.index.take();
                let id = self.deeper(|infer| {
                    infer.with(
                        |here| &mut here.floor,
                        infer.here.level,
                        |infer| {
                            infer
                                .declare_types(false, std::slice::from_ref(declaration), Within::Signature)
                                .members[0]
                                .id
                        },
                    )
                });
                self.index = index;
                self.check_constraint(listed, id, span);
                realisation.types.insert(listed, id);
                new_types.push(id);
                (Entry::Type(TypeName::Declared(id)), *destructive)
            }
            (WithConstraint::Module { target, destructive, .. }, Entry::Module(listed)) => {
                let Some(actual) = self.module(target) else { return signature.clone() };
                let part = self.world.modules.abstraction(
                    self.types,
                    listed.ty.clone(),
                    listed.path,
                    self.here.level,
                    &[],
                );
                realisation = Realisation::find(self.types, &part, (actual.path, &actual.ty));
                realisation.types.retain(|id, _| Modules::own_types(&listed.ty).contains(id));
                let own = Abstraction { types: realisation.types.keys().copied().collect(), ..part };
                self.conforms_loosely(&actual, &own, target.span);
                let ty = self.fully_forced(&actual.ty);
                (Entry::Module(alias(Rc::new(Module { ty, ..*actual }))), *destructive)
            }
            (
                WithConstraint::ModuleType { path, signature: written, destructive },
                &Entry::Signature(listed),
            ) => {
                let id = self.deeper(|infer| {
                    infer.with(
                        |here| &mut here.floor,
                        infer.here.level,
                        |infer| infer.declare_signature(&path.name, Some(written)),
                    )
                });
                if self.world.modules.signature(listed).is_some() {
                    self.require_equivalent(listed, id, span);
                }
                realisation.types.insert(listed, id);
                new_types.push(id);
                (Entry::Signature(id), *destructive)
            }
            _ => return signature.clone(),
        };
        let body = replaced(&signature.body, &path, space, Some(&new).filter(|_| !is_destructive));
        let place = (self.here.level.deeper(), self.item_stage());
        let mut instance = Instance::new(self.types, &mut self.world.modules, Purpose::Specification, place);
        let kept = signature.types.iter().copied().filter(|id| !realisation.types.contains_key(id));
        let original = Abstraction { types: kept.collect(), root: signature.root, body };
        (instance.declarations, instance.paths) = (realisation.types, realisation.paths);
        let root = instance.new_root(self.here.root);
        let Some(copy) = instance.of(&original, root, &self.here.prefix) else { return signature.clone() };
        Abstraction { types: copy.types.iter().copied().chain(new_types).collect(), ..copy }
    }

    pub(super) fn constrained_entry(
        &mut self,
        ty: &ModuleType,
        path: &[Symbol],
        space: Space,
        span: Span,
    ) -> Option<Entry> {
        let entry = Modules::entry_at(ty, path, space).cloned();
        if entry.is_none() && !matches!(ty, ModuleType::Structure(names) if names.is_incomplete) {
            let message = format!("the signature has no {} `{}`", space.noun(), path.join("."));
            self.refuse(Code::UnboundName, span, message, "constrain only what the signature declares");
        }
        entry
    }

    /// The new definition must be one that the signature allows for the type.
    fn check_constraint(&mut self, listed: TypeId, new: TypeId, span: Span) {
        let (old, own) = (self.types.declaration(listed).clone(), self.types.declaration(new));
        let verdict = if old.parameters.len() != own.parameters.len() {
            Err(format!("it takes {}", crate::infer::explain::count(old.parameters.len(), "argument")))
        } else if matches!(old.definition, Definition::Alias(_)) && !old.depends.is_empty() {
            // It is in terms of types that later constraints may settle.
            Ok(())
        } else {
            let labels = own.labels.clone();
            let stand_in =
                self.types.declare(Declaration { hidden: Some(new), revealed: true, labels, ..old });
            let renamed = FxHashMap::from_iter([(listed, stand_in)]);
            let supply = Supply::Label(self.types.dynamic());
            Copier::new(self.types).renaming(&renamed, supply).define(listed, stand_in);
            self.compare_declarations(stand_in, new)
        };
        if let Err(reason) = verdict {
            self.differs(
                span,
                &format!("the type `{}`", self.types.declaration(listed).name),
                reason,
                self.types.declaration(listed).span,
            );
        }
    }
}
