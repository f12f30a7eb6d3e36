//! Constructors. Among those of one name the expected type chooses, and otherwise the latest.

use super::Infer;
use super::explain::count;
use crate::names::{Entry, Space};
use crate::typed::{Expr, ExprKind};
use crate::types::{Constructor, ConstructorKind, Definition, Node, Substitution, Type, TypeId};
use segue_syntax::ast::{self, Ident};
use segue_syntax::diagnostic::Code;
use segue_syntax::source::Span;
use std::rc::Rc;

/// A constructor at fresh variables.
pub struct Opened {
    pub result: Type,
    pub fields: Vec<Type>,
    pub witnessed: Vec<Type>,
}

impl Infer<'_> {
    /// The definition, unless the library keeps it to itself.
    pub(super) fn visible_definition(&self, id: TypeId) -> &Definition {
        let declaration = self.types.declaration(id);
        if declaration.secret && self.here.library.is_none() {
            &Definition::Abstract
        } else {
            &declaration.definition
        }
    }

    pub(super) fn constructor_of(&self, owner: TypeId, name: &str) -> Option<Rc<Constructor>> {
        let Definition::Variant(all) = self.visible_definition(owner) else { return None };
        all.iter().find(|own| *own.name == *name).cloned()
    }

    pub(super) fn find_constructor(&mut self, path: &ast::Path, expected: Type) -> Option<Rc<Constructor>> {
        let (home, name) = (self.home(path)?, &path.name);
        let (home, known) = (self.or_codelib(Space::Constructor, &home, name), self.types.refined(expected));
        let owner = self.types.head_id(known);
        let candidates = || {
            self.names(&home).all(Space::Constructor, &name.text).filter_map(|entry| match entry {
                Entry::Constructor(constructor) => Some(constructor.clone()),
                _ => None,
            })
        };
        let expected = owner.and_then(|owner| {
            candidates()
                .find(|own| own.owner == owner)
                .or_else(|| self.constructor_of(owner, &name.text).filter(|_| path.modules.is_empty()))
        });
        let Some(found) = expected.or_else(|| candidates().next()) else {
            match owner.map(|owner| (owner, self.visible_definition(owner).clone())) {
                Some((owner, Definition::Variant(all)))
                    if path.modules.is_empty() && !all.is_empty() && !name.is_missing() =>
                {
                    self.not_a_member(owner, "constructor", name, all.iter().map(|own| &*own.name).collect())
                }
                _ => {
                    self.unbound(Space::Constructor, &home, name, path.modules.last().map(|last| &last.name))
                }
            }
            return None;
        };
        self.note(name, &Entry::Constructor(found.clone()));
        if let ConstructorKind::Extension { stage: Some(stage), .. } = &found.kind {
            self.is_in_stage(&Ident { text: found.name.clone(), span: found.span }, stage, name.span);
        }
        Some(found)
    }

    pub(super) fn open_constructor(&mut self, constructor: &Constructor, expected: Type) -> Opened {
        let quantified = &constructor.quantified;
        let mut substitution = Substitution::default();
        let mut unknown = &quantified.types[..];
        let mut result = None;
        if let (Node::Named(own), Node::Named(given)) =
            (self.types.head(constructor.result), self.types.refined_head(expected))
            && own.id == given.id
        {
            let labels = own
                .transitions
                .iter()
                .zip(&given.transitions)
                .filter_map(|(own, given)| Some((*own.first()?, given.clone())));
            substitution.labels = labels.filter(|(label, _)| quantified.labels.contains(label)).collect();
            // The usual constructor takes the expected arguments as they are.
            if own.types == quantified.types
                && !constructor.refines
                && matches!(constructor.kind, ConstructorKind::Variant { .. })
            {
                substitution.types = own.types.iter().copied().zip(given.types.iter().copied()).collect();
                (unknown, result) = (&[], Some(expected));
            }
        }
        for &label in &quantified.labels {
            if substitution.labels.iter().all(|(known, _)| *known != label) {
                substitution.labels.push((label, vec![self.fresh_label()]));
            }
        }
        let parts = [
            &constructor.fields[..],
            &constructor.witnessed,
            if result.is_some() { &[] } else { std::slice::from_ref(&constructor.result) },
        ];
        let (mut fields, _) =
            self.types.instantiate_under(&substitution, unknown, &parts.concat(), self.here.level);
        let result = result.or_else(|| fields.pop()).unwrap_or(expected);
        Opened { result, witnessed: fields.split_off(constructor.fields.len()), fields }
    }

    /// Whether the constructor has this many arguments. If not, that is reported.
    pub(super) fn has_arity(
        &mut self,
        span: Span,
        name: &str,
        constructor: &Constructor,
        found: usize,
    ) -> bool {
        let expected = constructor.fields.len();
        if found != expected {
            let message =
                format!("constructor `{name}` takes {}, but has {found}", count(expected, "argument"));
            let help = match expected {
                0 => format!("write `{name}` alone"),
                1 => format!(
                    "write `{name} x`; a constructor is not a function, so pass it as `fun x -> {name} x`"
                ),
                _ => format!("write `{name} ({})`", vec!["_"; expected].join(", ")),
            };
            self.refuse(Code::WrongArity, span, message, help);
        }
        found == expected
    }

    pub(super) fn construct(
        &mut self,
        span: Span,
        path: &ast::Path,
        argument: Option<&ast::Expr>,
        expected: Type,
    ) -> Expr {
        let Some(constructor) = self.find_constructor(path, expected) else {
            return self.faulty(span, argument, expected);
        };
        let arguments = match argument.map(|argument| (argument, &*argument.bare().kind)) {
            None => &[][..],
            Some((_, ast::ExprKind::Tuple(items))) if constructor.fields.len() > 1 => items,
            Some((argument, _)) => std::slice::from_ref(argument),
        };
        if arguments.len() != constructor.fields.len() {
            self.has_arity(span, &path.to_string(), &constructor, arguments.len());
            return self.faulty(span, argument, expected);
        }
        self.constructed(span, constructor, arguments.len(), expected, |infer, types| {
            infer.check_all(arguments, types)
        })
    }

    pub(super) fn cons(&mut self, span: Span, name: &Ident, parts: [&ast::Expr; 2], expected: Type) -> Expr {
        let constructor = self
            .other_list_constructor("::", name.span, expected)
            .unwrap_or_else(|| self.builtins().cons.clone());
        self.constructed(span, constructor, 2, expected, |infer, types| infer.check_all(parts, types))
    }

    pub(super) fn constructed(
        &mut self,
        span: Span,
        constructor: Rc<Constructor>,
        arity: usize,
        expected: Type,
        fields: impl FnOnce(&mut Self, Vec<Type>) -> Vec<Expr>,
    ) -> Expr {
        if !self.has_arity(span, &constructor.name, &constructor, arity) {
            return self.erroneous(span, expected);
        }
        match constructor.kind {
            ConstructorKind::Variant { .. } => self.require_public(constructor.owner, span),
            ConstructorKind::Extension { private: true, .. } => {
                let message = format!("the constructor `{}` is private", constructor.name);
                self.refuse(
                    Code::PrivateType,
                    span,
                    message,
                    "use a function of its module to make the value",
                );
            }
            ConstructorKind::Extension { .. } => {}
        }
        let Opened { result, fields: types, witnessed } = self.open_constructor(&constructor, expected);
        let fields = self.fitting(span, result, expected, |infer| fields(infer, types));
        Expr::new(span, result, ExprKind::Construct { constructor, witnesses: witnessed, fields })
    }

    pub(super) fn require_public(&mut self, id: TypeId, span: Span) {
        let declaration = self.types.declaration(id);
        if declaration.private {
            let message =
                format!("the type `{}` is private, so its values can only be read", declaration.name);
            self.refuse(
                Code::PrivateType,
                span,
                message,
                "use a function of its module to make or change the value",
            );
        }
    }
}
