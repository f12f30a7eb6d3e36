//! Exceptions, and the constructors of other extensible types.

use super::Infer;
use super::annotation::{Declaring, Place, Variables};
use super::explain::count;
use crate::modules::Member;
use crate::names::{Entry, Space, TypeName};
use crate::typed::Item;
use crate::types::{Constructor, ConstructorKind, Copier, Definition, Node, Quantified, TypeId};
use segue_syntax::ast::{self, ExtensionConstructor, Ident, TypeExtension};
use segue_syntax::diagnostic::Code;
use std::rc::Rc;

impl Infer<'_> {
    pub(super) fn exception(&mut self, syntax: &ExtensionConstructor, items: &mut Vec<Item>) {
        self.extend(syntax, self.world.builtins.exn_id, None, items);
    }

    pub(super) fn type_extension(&mut self, syntax: &TypeExtension, items: &mut Vec<Item>) {
        let Some(Entry::Type(name)) = self.lookup(Space::Type, &syntax.path) else { return };
        let extensible = match name {
            TypeName::Declared(id) => Some(self.types.original(id)),
            TypeName::Code => None,
        };
        let span = syntax.path.span();
        let Some(owner) =
            extensible.filter(|&id| matches!(self.types.declaration(id).definition, Definition::Extensible))
        else {
            let message = format!("the type `{}` is not extensible", syntax.path);
            return self.refuse(Code::InvalidDeclaration, span, message, "declare it as `type t = ..`");
        };
        let declaration = self.types.declaration(owner);
        if declaration.parameters.len() != syntax.parameters.len() {
            let message =
                format!("type `{}` takes {}", syntax.path, count(declaration.parameters.len(), "argument"));
            return self.refuse(
                Code::WrongArity,
                span,
                message,
                "give it the parameters that it was declared with",
            );
        }
        if declaration.private && !syntax.private {
            return self.refuse(
                Code::PrivateType,
                span,
                format!("the type `{}` is private", syntax.path),
                "extend it inside its module",
            );
        }
        syntax
            .constructors
            .iter()
            .for_each(|constructor| self.extend(constructor, owner, Some(syntax), items));
    }

    fn extend(
        &mut self,
        syntax: &ExtensionConstructor,
        owner: TypeId,
        within: Option<&TypeExtension>,
        items: &mut Vec<Item>,
    ) {
        let private = within.is_some_and(|extension| extension.private);
        let kind = ConstructorKind::Extension {
            id: self.world.modules.extension_id(),
            private,
            stage: self.item_stage(),
        };
        let declared = match syntax {
            ExtensionConstructor::Declared(declared) => declared,
            ExtensionConstructor::Rebound(name, path) => return self.rebind(name, path, owner, kind, items),
        };
        // Its variables are its own, so that what it demands of them holds of no other constructor.
        let stand_in = self.types.declare(self.types.declaration(owner).clone());
        Copier::new(self.types).renewing_variables(true).define(owner, stand_in);
        let own = self.types.own_instance(stand_in);
        let original = self.types.reapply(&own, owner);
        self.types.declaration_mut(stand_in).definition = Definition::Alias(original);
        let names = within.iter().flat_map(|extension| &extension.parameters).zip(&own.types);
        let label_names = within.iter().flat_map(|extension| extension.transitions.iter().flatten());
        let labels = self.types.declaration(owner).labels.clone();
        let variables = Variables {
            types: names
                .filter_map(|(parameter, &ty)| Some((parameter.name.as_ref()?.text.clone(), ty)))
                .collect(),
            labels: label_names.map(|name| name.text.clone()).zip(labels.iter().copied()).collect(),
            ..Variables::generic(Place::Declaration(Declaring {
                implicit: labels.first().copied(),
                ..Declaring::default()
            }))
        };
        let mut records = Vec::new();
        let mut constructor =
            self.declare_constructor(declared, (stand_in, owner), kind, variables, &mut records);
        constructor.result = self.types.resolve(constructor.result);
        self.settle_scopes(&records);
        self.here.exports.own_types.extend(&records);
        self.require_closed_payload(&constructor, declared, &records);
        let constructor = Rc::new(constructor);
        items.push(Item::Extension(constructor.clone()));
        self.define(&declared.name, Entry::Constructor(constructor));
    }

    /// The type of an extensible value does not show what it holds, so that must be closed.
    fn require_closed_payload(
        &mut self,
        constructor: &Constructor,
        syntax: &ast::ConstructorDeclaration,
        records: &[TypeId],
    ) {
        let fields = match &syntax.arguments {
            ast::ConstructorArguments::Tuple(written) => {
                constructor.fields.iter().copied().zip(written.iter().map(|ty| ty.span)).collect()
            }
            ast::ConstructorArguments::Record(_) => records
                .iter()
                .flat_map(|&id| self.types.parts_of(id))
                .map(|ty| (ty, syntax.name.span))
                .collect::<Vec<_>>(),
        };
        let own = constructor.quantified.labels.iter().map(|&label| (label, vec![self.types.dynamic()]));
        let shown = crate::types::Substitution { types: Vec::new(), labels: own.collect() };
        for (field, span) in fields {
            let (closed, _) = self.types.instantiate_under(
                &shown,
                &constructor.quantified.types,
                &[field],
                crate::types::Level::GENERIC,
            );
            self.demand_storable(closed[0], span);
        }
    }

    fn rebind(
        &mut self,
        name: &Ident,
        path: &ast::Path,
        owner: TypeId,
        kind: ConstructorKind,
        items: &mut Vec<Item>,
    ) {
        let expected = self.types.fresh_instance(owner, self.here.level);
        let expected = self.types.add(Node::Named(expected));
        let Some(original) = self.find_constructor(path, expected) else { return };
        if original.owner != owner {
            let (what, help) = match owner == self.world.builtins.exn_id {
                true => {
                    ("an exception", "declare a new one with `exception Name` or `exception Name of type`")
                }
                false => ("a constructor of this type", "name a constructor that extends the same type"),
            };
            return self.refuse(
                Code::InvalidDeclaration,
                path.span(),
                format!("`{path}` is not {what}"),
                help,
            );
        }
        let kind = match (kind, &original.kind) {
            (
                ConstructorKind::Extension { id, private, stage },
                &ConstructorKind::Extension { private: was, .. },
            ) => ConstructorKind::Extension { id, private: private || was, stage },
            (kind, _) => kind,
        };
        let constructor =
            Rc::new(Constructor { name: name.text.clone(), span: name.span, kind, ..(*original).clone() });
        items.push(Item::Alias(
            Member::Extension(constructor.clone()),
            Member::Extension(original),
            Quantified::default(),
        ));
        self.define(name, Entry::Constructor(constructor));
    }
}
