//! Signature constraints. A constraint checks what the signature lists and hides the rest; a type
//! that it leaves abstract keeps its identity, and loses only its constructors and fields.

use super::binding::Storage;
use super::*;
use ast::{SignatureKind, SpecificationKind};

impl Checker<'_> {
    pub(super) fn constrain(
        &mut self,
        module: &Names,
        signature: &ast::Signature,
        storage: Storage,
        steps: &mut Vec<Step>,
    ) -> Rc<Names> {
        self.structure(|checker| checker.signature(module, signature, storage, steps))
    }

    fn signature(
        &mut self,
        module: &Names,
        signature: &ast::Signature,
        storage: Storage,
        steps: &mut Vec<Step>,
    ) {
        match &signature.kind {
            SignatureKind::Items(specifications) => {
                specifications
                    .iter()
                    .for_each(|specification| self.specification(module, specification, storage, steps));
            }
            SignatureKind::With(inner, equations) => {
                self.signature(module, inner, storage, steps);
                equations.iter().for_each(|equation| self.check_manifest(module, equation));
            }
            SignatureKind::Path(path) => {
                let Some(Entry::Signature(named)) = self.lookup(Space::Signature, path) else { return };
                if !self.spend(named.context.count(), signature.span) {
                    return;
                }
                let (scope, start) = (
                    std::mem::replace(&mut self.context.scope, named.context.clone()),
                    self.context.exports.mark(),
                );
                self.signature(module, &named.syntax, storage, steps);
                self.context.scope = scope;
                self.context
                    .exports
                    .since(start)
                    .for_each(|(name, entry)| self.context.scope.bind(name.clone(), entry.clone()));
            }
        }
    }

    fn provided(&mut self, module: &Names, space: Space, name: &ast::Ident) -> Option<Entry> {
        let entry = module.get(space, &name.text).cloned();
        if entry.is_none() {
            let message =
                format!("the module has no {} `{}`, which its signature lists", space.noun(), name.text);
            self.refuse(
                Code::SignatureMismatch,
                name.span,
                message,
                "define it in the module, or remove it from the signature",
            );
        }
        entry
    }

    fn specification(
        &mut self,
        module: &Names,
        specification: &ast::Specification,
        storage: Storage,
        steps: &mut Vec<Step>,
    ) {
        /// Checking a line costs about as much as copying this many names.
        const COST: usize = 16;
        match &specification.kind {
            _ if !self.spend(COST, specification.span) => {}

            SpecificationKind::Value(name, annotation) => {
                if let Some(entry) = self.provided(module, Space::Value, name)
                    && let Some(value) = self.force(&name.text, &entry)
                {
                    self.restrict(&value, name, annotation, storage, steps);
                }
            }
            SpecificationKind::Types { declarations, .. } => {
                for declaration in declarations {
                    if let Some(entry) = self.provided(module, Space::Type, &declaration.name) {
                        self.define(declaration.name.text.clone(), entry);
                    }
                }
                declarations.iter().for_each(|declaration| self.check_manifest(module, declaration));
            }
            SpecificationKind::Exception(declaration) => {
                if let Some(entry) = self.provided(module, Space::Constructor, &declaration.name) {
                    self.define(declaration.name.text.clone(), entry);
                }
            }
            SpecificationKind::Module(name, signature) => {
                if let Some(Entry::Module(inner)) = self.provided(module, Space::Module, name) {
                    let prefix = format!("{}{}.", self.context.prefix, name.text);
                    let outer = std::mem::replace(&mut self.context.prefix, prefix);
                    let inner = self.constrain(&inner, signature, storage, steps);
                    self.context.prefix = outer;
                    self.define(name.text.clone(), Entry::Module(inner));
                }
            }
            SpecificationKind::Open(path) => {
                if let Some(opened) = self.module(path) {
                    self.open(&opened, specification.span);
                }
            }
            SpecificationKind::Include(signature) => self.signature(module, signature, storage, steps),
        }
    }

    /// `val name : annotation` is `let name : annotation = name`, for all of its type variables.
    fn restrict(
        &mut self,
        value: &Rc<Value>,
        name: &ast::Ident,
        annotation: &ast::Type,
        storage: Storage,
        steps: &mut Vec<Step>,
    ) {
        let (typed, ty, variables) = self.with_own_variables(|checker| {
            checker.right_side(|checker| {
                let ty = checker.annotation(annotation);
                let original = checker.use_value(value, name.span, false);
                checker.expect_of_signature(value, annotation.span, original.ty, ty);
                (original.typed, ty, std::mem::take(&mut checker.context.named.types))
            })
        });
        let defined = self.define_as(name, typed, ty, None, storage);
        self.add(defined, steps);
        let mut promised: Vec<_> = variables
            .into_iter()
            .map(|(text, ty)| (ast::Ident { text, span: annotation.span }, ty))
            .collect();
        promised.sort_by(|(a, _), (b, _)| a.text.cmp(&b.text));
        self.require_general(&promised, Some(Level::GENERIC));
    }

    /// The module's type has the parameters, the equation and the members that are listed.
    fn check_manifest(&mut self, module: &Names, syntax: &ast::TypeDeclaration) {
        let Some(Entry::Type(TypeName::Declared(id))) = self.provided(module, Space::Type, &syntax.name)
        else {
            return;
        };
        let parameters = self.types.declaration(id).parameters.len();
        if parameters != syntax.parameters.len() {
            let message = format!(
                "the module's type `{}` takes {}",
                syntax.name.text,
                annotation::count(parameters, "argument")
            );
            return self.refuse(
                Code::SignatureMismatch,
                syntax.name.span,
                message,
                "give it the same parameters in both places",
            );
        }
        if let Some(manifest) = &syntax.manifest {
            self.with_own_variables(|checker| {
                let applied = checker.types.fresh_instance(id, checker.context.named.level);
                let names = syntax.parameters.iter().map(|name| name.text.clone());
                checker.context.named.types.extend(names.zip(applied.types.iter().copied()));
                let (actual, listed) = (checker.types.apply(applied), checker.annotation(manifest));
                checker.expect(manifest.span, actual, listed);
            });
        }
        if syntax.definition != ast::TypeDefinition::None {
            self.define_members(id, syntax);
        }
    }
}
