//! The parts of OCaml that Segue leaves out, each refused by name.

use super::cursor::{Cursor, Reported};
use super::token::Token;
use crate::diagnostic::{Code, Diagnostic};
use crate::source::Span;

#[derive(Clone, Copy)]
pub(super) enum Feature {
    Functors,
    Objects,
    Gadts,
    Labels,
    PolymorphicVariants,
    Lazy,
    FirstClassModules,
    RecursiveModules,
    Coercions,
    ExtensibleVariants,
    PolymorphicFields,
    TypeConstraints,
    Extensions,
    IndexOperators,
    Directives,
    SignatureForm,
}

impl Feature {
    /// The feature that has the only use for a token.
    pub fn starting_with(token: Token) -> Option<Feature> {
        Some(match token {
            Token::Functor => Feature::Functors,
            Token::ObjectKeyword | Token::Hash => Feature::Objects,
            Token::Label => Feature::Labels,
            Token::Backquote => Feature::PolymorphicVariants,
            Token::Lazy => Feature::Lazy,
            Token::Coerce => Feature::Coercions,
            Token::Constraint => Feature::TypeConstraints,
            _ => return None,
        })
    }

    fn name_and_alternative(self) -> (&'static str, &'static str) {
        match self {
            Feature::Functors => (
                "functors",
                "pass functions or a record of them; `Map`, `Set` and `Hashtbl` work on any key without `Make`",
            ),
            Feature::Objects => ("objects and classes", "use a record of functions"),
            Feature::Gadts => ("GADTs", "declare an ordinary constructor: `C of t`"),
            Feature::Labels => (
                "labelled and optional arguments",
                "pass arguments by position, with an `option` where one may be absent",
            ),
            Feature::PolymorphicVariants => {
                ("polymorphic variants", "declare a variant: `type t = A | B of int`")
            }
            Feature::Lazy => ("`lazy` values", "delay with `fun () -> e`, and keep the result in a `ref`"),
            Feature::FirstClassModules => ("first-class modules", "use a record of functions"),
            Feature::RecursiveModules => ("recursive modules", "use `type … and …` and `let rec … and …`"),
            Feature::Coercions => ("coercions with `:>`", "there is no subtyping: annotate with `(e : t)`"),
            Feature::ExtensibleVariants => ("extensible variants", "list every constructor in one `type`"),
            Feature::PolymorphicFields => {
                ("polymorphic record fields", "make the variable a parameter of the type")
            }
            Feature::TypeConstraints => ("`constraint` clauses", "write the constrained type in place"),
            Feature::Extensions => {
                ("extension nodes (ppx)", "write out the code that the extension would generate")
            }
            Feature::IndexOperators => {
                ("Bigarray and user-defined index operators", "use `a.(i)`, `s.[i]` or an ordinary function")
            }
            Feature::Directives => {
                ("directives in a program", "remove the line; `Foo.x` finds the file foo.sg by itself")
            }
            Feature::SignatureForm => (
                "`module type of`, nested module types, `with module` and `:=` in signatures",
                "write the signature out with `sig … end`",
            ),
        }
    }
}

impl Cursor<'_> {
    #[cold]
    pub(super) fn unsupported(&mut self, feature: Feature, span: Span) -> Reported {
        let (name, alternative) = feature.name_and_alternative();
        let mut error = Diagnostic::error(Code::UnsupportedFeature, format!("{name} are not supported"));
        let word = self.text_of(span);
        if matches!(feature, Feature::Objects) && word.starts_with(char::is_alphabetic) {
            error = error.note(format!("`{word}` is reserved for them, as in OCaml, so it cannot be a name"));
        }
        self.report(error.primary(span, "").help(alternative))
    }

    /// Refuses the feature that starts at the next token.
    pub(super) fn unsupported_here(&mut self, feature: Feature) -> Reported {
        self.unsupported(feature, self.span())
    }
}
