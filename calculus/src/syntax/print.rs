//! Terms and types as one line of text, which the parser reads back.

use super::*;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Notation {
    #[default]
    Segue,
    /// λ, Λ, ▷, ◁, ∀ and Greek variables.
    Paper,
}

impl Notation {
    pub fn choose<T>(self, segue: T, paper: T) -> T {
        if self == Notation::Segue { segue } else { paper }
    }
}

/// The most characters that a message quotes from one term or type.
const QUOTED_CHARACTERS: usize = 200;

pub trait Show {
    fn show(&self, notation: Notation) -> String;

    /// In backquotes and of bounded length, for a message.
    fn quote(&self, notation: Notation) -> String {
        let text = self.show(notation);
        match text.char_indices().nth(QUOTED_CHARACTERS) {
            Some((end, _)) => format!("`{} …`", &text[..end]),
            None => format!("`{text}`"),
        }
    }
}

/// How tightly a construct holds together, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Binding {
    /// Reaches as far to the right as it can.
    Open,
    Arrow,
    Equality,
    Sum,
    Product,
    Application,
    Atom,
}

/// How a form or a modality is written around what it applies to.
pub enum Layout {
    Around {
        outer: Binding,
        before: String,
        inner: Binding,
        after: String,
    },
    /// In place of the `fun` of the abstraction that it applies to, with `after` behind the parameter.
    Parameter {
        keyword: &'static str,
        after: String,
    },
}

impl Layout {
    fn new(outer: Binding, before: impl Into<String>, inner: Binding, after: impl Into<String>) -> Layout {
        Layout::Around { outer, before: before.into(), inner, after: after.into() }
    }

    /// `.< M >.`
    pub fn bracket(before: impl Into<String>, after: &str) -> Layout {
        Layout::new(Binding::Atom, before, Binding::Open, after)
    }

    /// `.~M`
    pub fn tight(before: impl Into<String>) -> Layout {
        Layout::new(Binding::Atom, before, Binding::Atom, "")
    }

    /// `▷α M`, whose extent is never left to the reader.
    pub fn triangle(before: impl Into<String>) -> Layout {
        Layout::new(Binding::Open, before, Binding::Atom, "")
    }

    /// `next M`
    pub fn keyword(before: impl Into<String>) -> Layout {
        Layout::new(Binding::Application, before, Binding::Atom, "")
    }

    /// `Λα. M`
    pub fn binder(before: impl Into<String>) -> Layout {
        Layout::new(Binding::Open, before, Binding::Open, "")
    }

    /// `M A`
    pub fn suffix(after: impl Into<String>) -> Layout {
        Layout::new(Binding::Application, "", Binding::Application, after)
    }

    /// `▷α τ`
    pub fn prefix(before: impl Into<String>) -> Layout {
        Layout::new(Binding::Application, before, Binding::Application, "")
    }

    /// `t code`
    pub fn postfix(after: impl Into<String>) -> Layout {
        Layout::new(Binding::Atom, "", Binding::Atom, after)
    }
}

impl<C: Calculus> Show for Term<C> {
    fn show(&self, notation: Notation) -> String {
        let mut printer = Printer { text: String::new(), notation };
        printer.term(self, Binding::Open);
        printer.text
    }
}

impl<C: Calculus> Show for Type<C> {
    fn show(&self, notation: Notation) -> String {
        let mut printer = Printer { text: String::new(), notation };
        printer.ty(self, Binding::Open);
        printer.text
    }
}

impl<C: Calculus> Show for Assumption<C> {
    fn show(&self, notation: Notation) -> String {
        format!("{} : {} @ {}", self.name, self.ty.show(notation), self.stage.show(notation))
    }
}

struct Printer {
    text: String,
    notation: Notation,
}

impl Printer {
    fn write(&mut self, text: &str) {
        self.text.push_str(text);
    }

    fn either(&mut self, segue: &str, paper: &str) {
        self.write(self.notation.choose(segue, paper));
    }

    fn group(&mut self, own: Binding, needed: Binding, print: impl FnOnce(&mut Printer)) {
        self.write(if own < needed { "(" } else { "" });
        print(self);
        self.write(if own < needed { ")" } else { "" });
    }

    fn term<C: Calculus>(&mut self, term: &Term<C>, needed: Binding) {
        match term.kind() {
            Kind::Var(name) => self.write(name.text()),
            Kind::Int(value) => {
                let own = if *value < 0 { Binding::Open } else { Binding::Atom };
                self.group(own, needed, |out| out.write(&value.to_string()));
            }
            Kind::Bool(value) => self.write(if *value { "true" } else { "false" }),
            Kind::Operation(operator, left, right) => {
                let (own, symbol, tighter) = match operator {
                    Operator::Equal => (Binding::Equality, " = ", Binding::Sum),
                    Operator::Add => (Binding::Sum, " + ", Binding::Product),
                    Operator::Subtract => (Binding::Sum, " - ", Binding::Product),
                    Operator::Multiply => (Binding::Product, " * ", Binding::Application),
                };
                self.group(own, needed, |out| {
                    out.term(left, own);
                    out.write(symbol);
                    out.term(right, tighter);
                });
            }
            Kind::If(..) => self.group(Binding::Open, needed, |out| {
                for (keyword, part) in ["if ", " then ", " else "].into_iter().zip(term.children()) {
                    out.write(keyword);
                    out.term(part, Binding::Open);
                }
            }),
            Kind::Fix(..) => self.binder(self.notation.choose("rec ", "fix "), "", term, needed),
            Kind::Abs(..) => self.binder(self.notation.choose("fun ", "λ"), "", term, needed),
            Kind::App(function, argument) => self.group(Binding::Application, needed, |out| {
                out.term(function, Binding::Application);
                out.write(" ");
                out.term(argument, Binding::Atom);
            }),
            Kind::Form(form, body) => self.form(form, body, needed),
        }
    }

    #[inline(never)]
    fn form<C: Calculus>(&mut self, form: &C::Form, body: &Term<C>, needed: Binding) {
        match C::form_layout(form, self.notation) {
            Layout::Around { outer, before, inner, after } => self.group(outer, needed, |out| {
                out.write(&before);
                // A chain such as `◁α ▷α x` is clear without parentheses.
                let is_triangle = |layout| matches!(layout, (Binding::Open, Binding::Atom));
                let chains = is_triangle((outer, inner))
                    && matches!(body.kind(), Kind::Form(next, _) if matches!(
                        C::form_layout(next, out.notation),
                        Layout::Around { outer, inner, .. } if is_triangle((outer, inner))
                    ));
                out.term(body, if chains { Binding::Open } else { inner });
                out.write(&after);
            }),
            Layout::Parameter { keyword, after } => self.binder(keyword, &after, body, needed),
        }
    }

    #[inline(never)]
    fn binder<C: Calculus>(&mut self, keyword: &str, after: &str, term: &Term<C>, needed: Binding) {
        let (Kind::Fix(parameter, body) | Kind::Abs(parameter, body)) = term.kind() else {
            return self.term(term, needed);
        };
        self.group(Binding::Open, needed, |out| {
            out.write(keyword);
            match &parameter.annotation {
                Some(ty) => {
                    out.either("(", "");
                    out.write(parameter.name.text());
                    out.either(" : ", ":");
                    out.ty(ty, out.notation.choose(Binding::Open, Binding::Arrow));
                    out.either(")", "");
                }
                None => out.write(parameter.name.text()),
            }
            out.write(after);
            out.either(" -> ", ". ");
            out.term(body, Binding::Open);
        });
    }

    fn ty<C: Calculus>(&mut self, ty: &Type<C>, needed: Binding) {
        match ty.kind() {
            TypeKind::Base(base) => self.write(&base.to_string()),
            TypeKind::False => self.either("false", "⊥"),
            TypeKind::Arrow(from, _) if ty.as_negation().is_some() => {
                self.group(Binding::Application, needed, |out| {
                    out.either("not ", "¬");
                    // `not p code{'a}` would leave the reader to guess.
                    let is_postfix =
                        out.notation == Notation::Segue && matches!(from.kind(), TypeKind::Modal(..));
                    match is_postfix {
                        true => out.group(Binding::Open, Binding::Atom, |out| out.ty(from, Binding::Open)),
                        false => out.ty(from, Binding::Application),
                    }
                });
            }
            TypeKind::Arrow(from, to) => self.group(Binding::Arrow, needed, |out| {
                out.ty(from, Binding::Application);
                out.either(" -> ", " → ");
                out.ty(to, Binding::Open);
            }),
            TypeKind::Modal(modality, body) => {
                if let Layout::Around { outer, before, inner, after } =
                    C::modality_layout(modality, self.notation)
                {
                    self.group(outer, needed, |out| {
                        out.write(&before);
                        out.ty(body, inner);
                        out.write(&after);
                    });
                }
            }
        }
    }
}
