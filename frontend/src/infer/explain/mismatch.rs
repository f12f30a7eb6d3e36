//! What to say when a type is not the expected one.

use super::{Form, Reason, count};
use crate::infer::arguments::{Call, Given};
use crate::infer::report::{Unsettled, type_too_large};
use crate::infer::{Builtins, Infer};
use crate::names::Value;
use crate::types::{Clash, Node, Obligation, Passing, Printer, Role, Type};
use segue_syntax::diagnostic::{Code, Diagnostic};
use segue_syntax::source::Span;

impl Infer<'_> {
    pub(in crate::infer) fn expect(&mut self, span: Span, found: Type, expected: Type) {
        if let Err(clash) = self.types.unify(found, expected) {
            self.mismatch(span, found, expected, clash, false);
        }
        self.settle(span);
    }

    pub(in crate::infer) fn expect_pattern(&mut self, span: Span, found: Type, expected: Type) {
        if let Err(clash) = self.types.unify(found, expected) {
            self.mismatch(span, found, expected, clash, true);
        }
        self.settle(span);
    }

    pub(in crate::infer) fn expect_subtype(&mut self, span: Span, smaller: Type, larger: Type) {
        match self.types.subtype(smaller, larger, self.here.level) {
            Ok(()) => {}
            Err(Clash::Types(..) | Clash::Tag(_)) => {
                let mut printer = Printer::for_message(self.types, &[smaller, larger], &[]);
                let label =
                    format!("`{}` is not a subtype of `{}`", printer.print(smaller), printer.print(larger));
                let help = "`:>` widens polymorphic variants, and opens private types";
                self.report.add(
                    Diagnostic::error(Code::TypeMismatch, "this coercion is not possible")
                        .primary(span, label)
                        .help(help),
                );
            }
            Err(clash) => self.mismatch(span, smaller, larger, clash, false),
        }
        self.settle(span);
    }

    /// Judges what unification has assumed since the last call, at this place.
    pub(in crate::infer) fn settle(&mut self, span: Span) {
        for obligation in self.types.take_obligations() {
            match obligation {
                Obligation::Dynamic { labels, demand, ty, place } => {
                    let span = place.filter(|&place| !self.is_library_span(place)).unwrap_or(span);
                    self.report.unsettled.push(Unsettled { labels, demand, ty, span })
                }
                Obligation::SameSignature(first, second) => self.require_equivalent(first, second, span),
                Obligation::Unsealed(id) => {
                    let message = format!(
                        "the abstract type `{}` is used as the type that it hides",
                        self.types.declaration(id).name
                    );
                    let help =
                        "give the type its definition in the signature, or use a function of its module";
                    let note = "this is an error in OCaml, and in a `.ml` file";
                    self.report.add(
                        Diagnostic::warning(Code::UnsealedType, message)
                            .primary(span, "")
                            .note(note)
                            .help(help),
                    );
                }
            }
        }
    }

    pub(in crate::infer) fn mismatch(
        &mut self,
        span: Span,
        found: Type,
        expected: Type,
        clash: Clash,
        is_pattern: bool,
    ) {
        let labels = match clash {
            Clash::TooLarge => return self.too_large(span),
            Clash::Open(demand, ty) => return self.not_closed(span, demand, ty),
            Clash::Labels(first, second) => vec![first, second],
            Clash::Escape(label) => vec![label],
            Clash::Types(..) | Clash::Cyclic | Clash::Tag(_) | Clash::TypeEscape(_) => vec![],
        };
        let mut printer = Printer::for_message(self.types, &[expected, found], &labels);
        let (shown_expected, shown_found) = (printer.print(expected), printer.print(found));
        let labels: Vec<_> = labels.iter().map(|&label| printer.label(label)).collect();
        let message = if is_pattern { "this pattern does not fit the value" } else { "mismatched types" };
        let mut diagnostic = Diagnostic::error(Code::TypeMismatch, message);
        diagnostic = if shown_expected.len() + shown_found.len() <= 60 {
            diagnostic.primary(span, format!("expected `{shown_expected}`, found `{shown_found}`"))
        } else {
            diagnostic
                .primary(span, "this has the wrong type")
                .note(format!("expected `{shown_expected}`\n         found `{shown_found}`"))
        };
        let diagnostic = match clash {
            Clash::Types(inner_found, inner_expected) => {
                let inner = [inner_expected, inner_found].map(|ty| self.show(ty));
                let is_whole = self.types.resolve(inner_found) == self.types.resolve(found);
                if inner[0] == inner[1] {
                    diagnostic =
                        diagnostic.note(format!("these are two different types, each named `{}`", inner[0]));
                } else if !is_whole && shown_expected.len() + shown_found.len() > 60 {
                    diagnostic =
                        diagnostic.note(format!("they differ where `{}` meets `{}`", inner[0], inner[1]));
                }
                match (is_pattern, is_whole) {
                    (true, _) if matches!(self.types.head(inner_expected), Node::Code(..)) => diagnostic
                        .help("code cannot be taken apart; put the `match` inside a quote, and splice the code with `.~`"),
                    (true, _) => diagnostic,
                    // `.~(x + 1)` is one mistake if `x` belongs to the quote.
(false, true) if matches!(self.types.head(expected), Node::Code(..)) && self.report.has(Code::UsedTooEarly, span) => return,
(false, true) => {
let advised = self.advise(diagnostic, span, found, expected);
self.give_reason(advised, span, found, expected)
}
(false, false) => {
let advised = self.advise_on_part(diagnostic, inner_found, inner_expected);
self.give_reason(advised, span, found, expected)
}
                }
            }
            Clash::Labels(..) => Diagnostic {
                code: Code::TransitionMismatch,
                message: "mismatched transitions".into(),
                ..diagnostic
            }
            .note(format!("`{}` and `{}` may stand for different transitions", labels[0], labels[1]))
            .help("use the same transition variable for code that is combined"),
            Clash::Escape(label) => {
                let message = format!("the transition variable `{}` would escape its scope", labels[0]);
                let mut diagnostic = Diagnostic { code: Code::TransitionEscape, message, ..diagnostic };
                if let Some(&(_, binder)) =
                    self.types.written(label).filter(|(_, binder)| !self.is_library_span(*binder))
                {
                    diagnostic = diagnostic.secondary(binder, "it is bound here");
                }
                diagnostic
                    .note("a type or transition from outside the binder would have to mention it")
                    .help(format!("put `{{{}}}` before the parameters that use it; annotate a recursive function that calls itself at another transition", labels[0]))
            }
            Clash::Tag(tag) => self.give_reason(
                diagnostic.note(format!("they disagree on the tag `` `{tag} ``")),
                span,
                found,
                expected,
            ),
            Clash::TypeEscape(id) => {
                let declaration = self.types.declaration(id);
                let message = format!("the type `{}` would escape its scope", declaration.name);
                let help = match declaration.role {
                    Role::Rigid => {
                        "annotate a recursive function as `let rec f : type a. ...`, and the result of a match on a GADT"
                    }
                    Role::Hidden => {
                        "use the value only where the pattern or the module that hides its type is in scope"
                    }
                    _ => "declare the type outside, before whatever must mention it",
                };
                let diagnostic = Diagnostic { code: Code::TypeEscape, message, ..diagnostic }.help(help);
                if self.is_library_span(declaration.span) {
                    diagnostic
                } else {
                    diagnostic.secondary(declaration.span, "it is introduced here")
                }
            }
            _ => diagnostic
                .note("the type would have to contain itself")
                .help("check for a missing or extra argument; recursive data needs a declared type"),
        };
        self.report.add(diagnostic);
    }

    /// Points at where the expectation comes from, which may be where the mistake is.
    fn give_reason(
        &mut self,
        mut diagnostic: Diagnostic,
        span: Span,
        found: Type,
        expected: Type,
    ) -> Diagnostic {
        let Some((_, reason)) = self.here.hints.reason.filter(|(ty, _)| *ty == expected) else {
            return diagnostic;
        };
        let is_code = matches!(self.types.head(found), Node::Code(..))
            && !matches!(self.types.head(expected), Node::Code(..) | Node::Forall(..));
        match reason {
            Reason::Annotation(at) => diagnostic.secondary(at, "expected because of this annotation"),
            Reason::Earlier(at) if is_code && self.here.stages.current().is_empty() => {
                self.report.retract(Code::MissingQuote, span);
                let text = self.short_text(at).unwrap_or("...").to_string();
                Diagnostic::error(Code::MissingQuote, "a plain value is used where code is needed")
                    .primary(at, format!("this has type `{}`", self.show(expected)))
                    .secondary(span, format!("but this has type `{}`", self.show(found)))
                    .help(format!("quote it: `.< {text} >.`"))
                    .surrounding(at, ".< ", " >.")
            }
            Reason::Earlier(at) => diagnostic.secondary(at, "expected because this has that type"),
            Reason::Argument { function, result } => {
                let Some((function, name)) =
                    function.and_then(|at| Some((at, self.short_text(at)?.to_string())))
                else {
                    return diagnostic;
                };
                if is_code
                    && self.here.stages.current().is_empty()
                    && !self.types.free(result).labels.is_empty()
                {
                    diagnostic = diagnostic.help(format!(
"if `{name}` should take code, an escape is missing in its definition: write `.~x` where a quote uses the parameter `x`"
));
                }
                diagnostic.secondary(function, "required by this")
            }
        }
    }

    fn advise_on_part(&mut self, diagnostic: Diagnostic, found: Type, expected: Type) -> Diagnostic {
        match (self.types.head(found), self.types.head(expected)) {
            (Node::Forall(..), _) | (_, Node::Forall(..)) => {
                diagnostic.help("a `forall` is never guessed: annotate the parameter, as in `(c : forall {'a}. int code{'a})`")
            }
            (Node::Code(..), _) | (_, Node::Code(..)) => {
diagnostic.help("one has code where the other has a plain value: a quote `.< >.` or an escape `.~` is missing")
}
_ => diagnostic,
}
    }

    /// The usual causes of one type standing where another is expected.
    fn advise(&mut self, diagnostic: Diagnostic, span: Span, found: Type, expected: Type) -> Diagnostic {
        let text = self.short_text(span).unwrap_or("...").to_string();
        let form = self.here.hints.form_at(span);
        let is_atom = matches!(form, Form::Atom | Form::Integer) && text != "...";
        let operand = if is_atom { text.clone() } else { format!("({text})") };
        let Builtins { int, float, unit, string, char, .. } = self.world.builtins;
        let [int, float, unit, string, char] =
            [int, float, unit, string, char].map(|ty| self.types.head_id(ty));
        let pair = (self.types.head_id(found), self.types.head_id(expected));
        let retitled =
            |code, message: &str| Diagnostic { code, message: message.into(), ..diagnostic.clone() };
        let help = match (self.types.head(found), self.types.head(expected)) {
            (Node::Forall(..), _) => {
                format!("instantiate it first: `{operand} {{'a}}`, or `{operand} {{}}` for no quotes")
            }
            (_, Node::Forall(..)) => {
                "a `forall` is never guessed: introduce it with `fun {'a} -> ...`".to_string()
            }
            (Node::Code(..), _) if form == Form::Quote && !self.here.stages.current().is_empty() => {
                "this is inside a quote already; remove the inner `.<` and `>.`".to_string()
            }
            (Node::Code(..), _) if !self.here.stages.current().is_empty() => {
                return retitled(Code::MissingEscape, "code is used inside a quote without an escape")
                    .help(format!("splice it: `.~{operand}`"))
                    .surrounding(span, if is_atom { ".~" } else { ".~(" }, if is_atom { "" } else { ")" });
            }
            (Node::Code(..), _) if form == Form::Quote => {
                return retitled(Code::CodeAsValue, "code is used where its value is needed")
                    .help(format!("leave out the quote, or run it: `run {text}`"));
            }
            (Node::Code(..), _) => {
                return retitled(Code::CodeAsValue, "code is used where its value is needed").help(format!(
                    "compute with it inside a quote, `.< ... .~{operand} ... >.`, or run it: `run {operand}`"
                ));
            }
            (Node::Arrow(_, _, result), _) if self.returns(result, expected) => {
                "this is a function; is an argument missing?".to_string()
            }
            (_, Node::Code(..)) => {
                let diagnostic = retitled(Code::MissingQuote, "a plain value is used where code is needed");
                return match self.here.hints.spliced == Some(span) {
                    true => diagnostic.help("only code can be spliced; remove the `.~`, since a quote may use a plain value as it is"),
                    false => diagnostic.help(format!("quote it: `.< {text} >.`")).surrounding(span, ".< ", " >."),
                };
            }
            (Node::Arrow(own, ..), Node::Arrow(wanted, ..)) if own != wanted => {
                "the labels of two functions must be the same, in the same order; wrap it in a `fun`"
                    .to_string()
            }
            _ if pair == (int, float) && form == Form::Integer => {
                return diagnostic.help(format!("write `{text}.0`")).surrounding(span, "", ".0");
            }
            _ if pair == (int, float) => format!(
                "convert it with `float_of_int {operand}`; the float operators are `+.`, `-.`, `*.` and `/.`"
            ),
            _ if pair == (float, int) => {
                "the float operators are `+.`, `-.`, `*.` and `/.`; `int_of_float` converts".to_string()
            }
            _ if pair == (int, string) => format!("convert it with `string_of_int {operand}`"),
            _ if pair == (char, string) => format!("convert it with `String.make 1 {operand}`"),
            (Node::Named(cell), _) if &*self.types.declaration(cell.id).name == "ref" => {
                format!("read the cell with `!{operand}`")
            }
            _ if pair.0 == string && self.is_format(expected) => {
                format!("a format must be a literal; write `\"%s\" {operand}`")
            }
            _ if pair.1 == unit => format!("to drop the value, write `ignore {operand}`"),
            _ => return diagnostic,
        };
        diagnostic.help(help)
    }

    /// Whether more arguments would give a type with the expected head.
    fn returns(&mut self, result: Type, expected: Type) -> bool {
        match (self.types.head(result), self.types.head(expected)) {
            (Node::Arrow(_, _, result), _) => self.returns(result, expected),
            (Node::Named(found), Node::Named(expected)) => found.id == expected.id,
            (Node::Variable { .. }, _)
            | (Node::Code(..), Node::Code(..))
            | (Node::Tuple(_), Node::Tuple(_)) => true,
            _ => false,
        }
    }

    pub(in crate::infer) fn expect_without_else(
        &mut self,
        span: Span,
        branch: Span,
        found: Type,
        expected: Type,
    ) {
        let unit = self.world.builtins.unit;
        let (place, label) = if self.types.unify(found, unit).is_err() {
            (branch, format!("expected `unit`, found `{}`", self.show(found)))
        } else if self.types.unify(unit, expected).is_err() {
            (span, format!("expected `{}`, found `unit`", self.show(expected)))
        } else {
            return self.settle(span);
        };
        let diagnostic = Diagnostic::error(Code::TypeMismatch, "an `if` without `else` has type `unit`");
        self.report.add(diagnostic.primary(place, label).help("add an `else` branch"));
    }

    pub(in crate::infer) fn expect_of_signature(
        &mut self,
        value: &Value,
        span: Span,
        found: Type,
        listed: Type,
    ) {
        let defined = self.show(value.scheme.body);
        let unified = self.types.unify(found, listed);
        self.settle(span);
        if let Err(Clash::Open(demand, ty)) = unified {
            self.not_closed(span, demand, ty);
        } else if unified.is_err() && !self.report.item_has_errors() {
            let wanted = self.show(listed);
            let diagnostic = Diagnostic::error(
                Code::SignatureMismatch,
                format!("`{}` does not have the type that the signature lists", value.name),
            )
            .primary(span, format!("listed with type `{wanted}`"));
            let diagnostic = match self.is_library_span(value.span) {
                true => diagnostic.note(format!("it has type `{defined}`")),
                false => diagnostic.secondary(value.span, format!("defined with type `{defined}`")),
            };
            self.report.add(diagnostic.help("change one to agree with the other"));
        }
    }

    pub(in crate::infer) fn not_a_function(&mut self, call: &Call, argument: Span) {
        let (head, ty, given, call) = (call.head_span, call.ty, call.given as usize, call.span);
        if given > 0 && !matches!(self.types.head(ty), Node::Code(..) | Node::Forall(..)) {
            self.report.retract(Code::TypeMismatch, Span { start: head.end, ..call });
        }
        let shown = self.show(ty);
        let text = self.short_text(call).unwrap_or("...");
        let text = if given == 0 { text.to_string() } else { format!("({text})") };
        let error = |code, message: &str| {
            Diagnostic::error(code, message).primary(call, format!("this has type `{shown}`"))
        };
        let diagnostic = match self.types.head(ty) {
            Node::Code(..) if !self.here.stages.current().is_empty() => {
                error(Code::MissingEscape, "code is applied inside a quote without an escape")
                    .help(format!("splice it: `.~{text}`"))
            }
            Node::Code(..) => error(Code::CodeAsValue, "code is applied as if it were a function").help(
                format!("run it first, `(run {text}) ...`, or apply it inside a quote: `.< .~{text} ... >.`"),
            ),
            Node::Forall(..) => error(Code::NotAFunction, "this takes a transition before its next argument")
                .help(format!("write `{text} {{'a}} ...`, or `{text} {{}} ...` for no quotes")),
            _ if given == 0 => error(Code::NotAFunction, "this is not a function")
                .secondary(argument, "but it is applied to this")
                .help("is a `;` or an operator missing?"),
            _ => Diagnostic::error(Code::NotAFunction, "too many arguments")
                .primary(argument, "one too many")
                .secondary(head, format!("this takes {} and gives `{shown}`", count(given, "argument")))
                .help("is a `;` missing, or are parentheses missing around an argument?"),
        };
        self.report.add(diagnostic);
    }

    pub(in crate::infer) fn too_large(&mut self, span: Span) {
        self.report.add(type_too_large(span));
    }

    pub(in crate::infer) fn wrong_label(&mut self, head: Span, ty: Type, given: &Given) {
        let message = match &given.passing {
            Passing::Positional => "this function takes no further argument without a label".to_string(),
            Passing::Labelled(name) | Passing::Optional(name) => {
                format!("this function has no parameter `~{name}`")
            }
        };
        let diagnostic = Diagnostic::error(Code::WrongLabel, message)
            .primary(given.span, "")
            .secondary(head, format!("this has type `{}`", self.show(ty)));
        self.report.add(diagnostic.help("write the label of one of its parameters"));
    }
}
