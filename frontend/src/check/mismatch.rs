//! What to say when a type is not the expected one.

use super::annotation::count;
use super::*;

/// Why a type is expected.
#[derive(Clone, Copy)]
pub enum Reason {
    Annotation(Span),
    /// An earlier branch or item has the type.
    Earlier(Span),
    Argument {
        function: Span,
        result: Type,
    },
}

pub fn type_too_large(span: Span) -> Diagnostic {
    Diagnostic::error(
        Code::TypeTooLarge,
        format!("a type here is too large: the limit is {MAX_TYPE_SIZE} nodes"),
    )
    .primary(span, "")
    .help("declare a record or a variant, which counts as one node however much it holds")
}

impl Checker<'_> {
    pub(super) fn expect(&mut self, span: Span, found: Type, expected: Type) {
        if let Err(clash) = self.types.unify(found, expected) {
            self.mismatch(span, found, expected, clash, false);
        }
    }

    pub(super) fn expect_pattern(&mut self, span: Span, found: Type, expected: Type) {
        if let Err(clash) = self.types.unify(found, expected) {
            self.mismatch(span, found, expected, clash, true);
        }
    }

    pub(super) fn show(&mut self, ty: Type) -> String {
        Printer::for_message(self.types, &[ty], &[]).print(ty)
    }

    /// The source of a short expression, to quote in advice.
    pub(super) fn short_text(&self, span: Span) -> Option<&str> {
        Some(self.sources.snippet(span)).filter(|text| text.len() <= 40 && !text.contains('\n'))
    }

    #[cold]
    #[inline(never)]
    fn mismatch(&mut self, span: Span, found: Type, expected: Type, clash: Clash, is_pattern: bool) {
        let labels = match clash {
            Clash::TooLarge => return self.too_large(span),
            Clash::Open(demand, ty) => return self.not_closed(span, demand, ty),
            Clash::Labels(first, second) => vec![first, second],
            Clash::Escape(label) => vec![label],
            Clash::Types(..) | Clash::Cyclic => vec![],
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
(false, true) if matches!(self.types.head(expected), Node::Code(..)) && self.has_reported(Code::UsedTooEarly, span) => return,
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
            _ => diagnostic
                .note("the type would have to contain itself")
                .help("check for a missing or extra argument; recursive data needs a declared type"),
        };
        self.report(diagnostic);
    }

    /// Points at where the expectation comes from, which may be where the mistake is.
    fn give_reason(
        &mut self,
        mut diagnostic: Diagnostic,
        span: Span,
        found: Type,
        expected: Type,
    ) -> Diagnostic {
        let Some(&(_, reason)) = self.context.reasons.last().filter(|(ty, _)| *ty == expected) else {
            return diagnostic;
        };
        let is_code = matches!(self.types.head(found), Node::Code(..))
            && !matches!(self.types.head(expected), Node::Code(..) | Node::Forall(..));
        match reason {
            Reason::Annotation(at) => diagnostic.secondary(at, "expected because of this annotation"),
            Reason::Earlier(at) if is_code && self.context.stage.is_empty() => {
                self.retract(Code::MissingQuote, span);
                let text = self.short_text(at).unwrap_or("...").to_string();
                Diagnostic::error(Code::MissingQuote, "a plain value is used where code is needed")
                    .primary(at, format!("this has type `{}`", self.show(expected)))
                    .secondary(span, format!("but this has type `{}`", self.show(found)))
                    .help(format!("quote it: `.< {text} >.`"))
            }
            Reason::Earlier(at) => diagnostic.secondary(at, "expected because this has that type"),
            Reason::Argument { function, result } => {
                // Indexing and formats are calls that the source does not spell.
                let name = self
                    .short_text(function)
                    .filter(|name| !matches!(*name, ")" | "]") && !name.starts_with('"'));
                let Some(name) = name.map(str::to_string) else { return diagnostic };
                if is_code && self.context.stage.is_empty() && !self.types.free(result).labels.is_empty() {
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
        let is_atom = text.starts_with('(')
            || text.chars().all(|c| c.is_alphanumeric() || "_'.".contains(c)) && text != "...";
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
            (Node::Code(..), _)
                if self.sources.snippet(span).starts_with(".<") && !self.context.stage.is_empty() =>
            {
                "this is inside a quote already; remove the inner `.<` and `>.`".to_string()
            }
            (Node::Code(..), _) if !self.context.stage.is_empty() => {
                return retitled(Code::MissingEscape, "code is used inside a quote without an escape")
                    .help(format!("splice it: `.~{operand}`"));
            }
            (Node::Code(..), _) if text.starts_with(".<") => {
                return retitled(Code::CodeAsValue, "code is used where its value is needed")
                    .help(format!("leave out the quote, or run it: `run {text}`"));
            }
            (Node::Code(..), _) => {
                return retitled(Code::CodeAsValue, "code is used where its value is needed").help(format!(
                    "compute with it inside a quote, `.< ... .~{operand} ... >.`, or run it: `run {operand}`"
                ));
            }
            (Node::Arrow(_, result), _) if self.returns(result, expected) => {
                "this is a function; is an argument missing?".to_string()
            }
            (_, Node::Code(..)) => {
                let escaped = self.sources.text(span.file)[..span.start as usize].trim_end().ends_with(".~");
                let diagnostic = retitled(Code::MissingQuote, "a plain value is used where code is needed");
                return diagnostic.help(match escaped {
                    true => "only code can be spliced; remove the `.~`, since a quote may use a plain value as it is".to_string(),
                    false => format!("quote it: `.< {text} >.`"),
                });
            }
            _ if pair == (int, float) && text.bytes().all(|byte| byte.is_ascii_digit()) => {
                format!("write `{text}.0`")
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
            (_, Node::Named(applied))
                if pair.0 == string && Some(applied.id) == self.world.builtins.format =>
            {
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
            (Node::Arrow(_, result), _) => self.returns(result, expected),
            (Node::Named(found), Node::Named(expected)) => found.id == expected.id,
            (Node::Variable { .. }, _)
            | (Node::Code(..), Node::Code(..))
            | (Node::Tuple(_), Node::Tuple(_)) => true,
            _ => false,
        }
    }

    #[inline(never)]
    pub(super) fn expect_without_else(&mut self, span: Span, branch: Span, found: Type, expected: Type) {
        let unit = self.world.builtins.unit;
        let (place, label) = if self.types.unify(found, unit).is_err() {
            (branch, format!("expected `unit`, found `{}`", self.show(found)))
        } else if self.types.unify(unit, expected).is_err() {
            (span, format!("expected `{}`, found `unit`", self.show(expected)))
        } else {
            return;
        };
        let diagnostic = Diagnostic::error(Code::TypeMismatch, "an `if` without `else` has type `unit`");
        self.report(diagnostic.primary(place, label).help("add an `else` branch"));
    }

    pub(super) fn expect_of_signature(&mut self, value: &Value, span: Span, found: Type, listed: Type) {
        let defined = self.show(value.scheme.body);
        if self.types.unify(found, listed).is_err() {
            let diagnostic = Diagnostic::error(
                Code::SignatureMismatch,
                format!("`{}` does not have the type that the signature lists", value.name),
            )
            .primary(span, "listed here")
            .secondary(value.span, format!("defined with type `{defined}`"));
            self.report(diagnostic.help("change one to agree with the other"));
        }
    }

    #[cold]
    pub(super) fn not_a_function(&mut self, head: Span, call: Span, ty: Type, given: usize, argument: Span) {
        if given > 0 && !matches!(self.types.head(ty), Node::Code(..) | Node::Forall(..)) {
            self.retract(Code::TypeMismatch, Span { start: head.end, ..call });
        }
        let shown = self.show(ty);
        let text = self.short_text(call).unwrap_or("...");
        let text = if given == 0 { text.to_string() } else { format!("({text})") };
        let error = |code, message: &str| {
            Diagnostic::error(code, message).primary(call, format!("this has type `{shown}`"))
        };
        let diagnostic = match self.types.head(ty) {
            Node::Code(..) if !self.context.stage.is_empty() => {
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
        self.report(diagnostic);
    }

    #[cold]
    pub(super) fn too_large(&mut self, span: Span) {
        self.report(type_too_large(span));
    }

    #[cold]
    pub(super) fn discarded(&mut self, span: Span, ty: Type) {
        if self.item_has_errors() || self.types.unify(ty, self.world.builtins.unit).is_ok() {
            return;
        }
        let help = match self.types.head(ty) {
            Node::Arrow(..) => "this is a function; is an argument missing?",
            Node::Code(..) if !self.context.stage.is_empty() => {
                "splice it with `.~` to make it a part of the quote"
            }
            Node::Code(..) => {
                "building code does not run it; to sequence two pieces, write `.< .~first; .~second >.`"
            }
            _ => "write `ignore (...)` if that is meant",
        };
        let label = format!("this has type `{}`, not `unit`", self.show(ty));
        self.report(
            Diagnostic::warning(Code::DiscardedValue, "this value is thrown away")
                .primary(span, label)
                .help(help),
        );
    }
}
