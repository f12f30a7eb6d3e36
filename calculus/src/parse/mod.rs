//! From text to terms, types and assumptions, in Segue's notation or the paper's.
//!
//! The lexer, the cursor and their diagnostics are the frontend's. The grammar is smaller than that
//! of programs and has the paper's binders besides. It recognises the constructs of every calculus,
//! and asks a [`Grammar`] what each one means there.

mod term;
mod types;

use crate::budget::Limited;
use crate::syntax::*;
use segue_syntax::diagnostic::{Code, Diagnostic};
use segue_syntax::source::{FileId, SourceMap, Span};
use segue_syntax::{Cursor, Dialect, Parsed, Reported, Token};
use std::marker::PhantomData;

pub const MAX_DEPTH: u32 = 100_000;
/// The most variables in a written transition, and the highest written level.
pub const MAX_STAGE: usize = 1_000;
const MAX_NAME_BYTES: usize = 100;

/// A staging construct as written.
#[derive(Clone, Debug)]
pub enum Construct {
    Quote(Option<Transition>),
    Escape(Option<Transition>),
    Gen(Variable),
    Ins(Transition),
    Absurd(Option<Transition>),
    Next,
    Prev,
    Box,
    Unbox(usize),
    Open,
    Close,
    Run,
}

/// A type constructor as written.
#[derive(Clone, Debug)]
pub enum Constructor {
    Code(Option<Transition>),
    Forall(Variable),
    Circle,
    Square,
    Closed,
}

pub trait Grammar: Calculus {
    const NAME: &'static str;
    /// How its own constructs are written.
    const HELP: &'static str;

    /// What the construct stands for, outermost first, if the calculus has it.
    fn forms(construct: Construct) -> Option<Vec<Self::Form>>;

    fn modalities(constructor: Constructor) -> Option<Vec<Self::Modality>>;

    fn stage(parser: &mut Parser<Self>) -> Parsed<Self::Stage>;
}

impl Grammar for Triangle {
    const NAME: &'static str = "λ▷";
    const HELP: &'static str = "nothing is inferred here: write `.<{'a} e >.`, `.~{'a} e`, `t code{'a}` and `forall {'a}. t code{'a}`";

    fn forms(construct: Construct) -> Option<Vec<Form>> {
        Some(match construct {
            Construct::Quote(transition) => transition?.iter().cloned().map(Form::Quote).collect(),
            Construct::Escape(transition) => transition?.iter().rev().cloned().map(Form::Escape).collect(),
            Construct::Gen(alpha) => vec![Form::Gen(alpha.into())],
            Construct::Ins(transition) => vec![Form::Ins(transition)],
            Construct::Run => vec![Form::Ins(Transition::default())],
            Construct::Absurd(stage) => vec![Form::Absurd(stage)],
            _ => return None,
        })
    }

    fn modalities(constructor: Constructor) -> Option<Vec<Modality>> {
        match constructor {
            Constructor::Code(transition) => Some(transition?.iter().cloned().map(Modality::Code).collect()),
            Constructor::Forall(alpha) => Some(vec![Modality::Forall(alpha.into())]),
            _ => None,
        }
    }

    fn stage(parser: &mut Parser<Triangle>) -> Parsed<Transition> {
        parser.transition()
    }
}

pub type Read<T> = Result<T, Vec<Diagnostic>>;

pub struct Parser<'a, C> {
    cursor: Cursor<'a>,
    /// Words such as `run` and `next` are ordinary names where a variable of that name is bound.
    shadowed: Vec<term::Word>,
    /// Whether `absurd` may be used.
    classical: bool,
    calculus: PhantomData<C>,
}

impl<'a, C: Grammar> Parser<'a, C> {
    pub fn new(sources: &'a SourceMap, file: FileId) -> Parser<'a, C> {
        let cursor = Cursor::new(sources, file, Dialect::Calculus, MAX_DEPTH);
        Parser { cursor, shadowed: Vec::new(), classical: false, calculus: PhantomData }
    }

    pub fn whole_term(mut self, context: &[Assumption<C>]) -> Read<Term<C>> {
        context.iter().for_each(|assumption| self.shadow(&assumption.name));
        let term = self.term();
        self.cursor.eat(Token::DoubleSemicolon);
        self.cursor.finish(term)
    }

    /// A term that may use `absurd`. It may follow the first line that `valid` prints.
    pub fn whole_proof(mut self, context: &[Assumption<C>]) -> Read<Term<C>> {
        let is_assumed = context.iter().any(|assumption| assumption.name.text() == "valid");
        if self.cursor.text() == "valid" && self.cursor.peek_at(1) != Token::EndOfInput && !is_assumed {
            self.cursor.advance();
        }
        self.classical = true;
        self.whole_term(context)
    }

    pub fn whole_type(mut self) -> Read<Type<C>> {
        let ty = self.ty();
        let help = "the connectives are `->`, `not` and `false`: \
                    write `not p -> q` for \"p or q\", and `not (p -> not q)` for \"p and q\"";
        let connective =
            matches!(self.cursor.peek(), Token::Infix(_) | Token::Star | Token::Bar | Token::Invalid)
                .then(|| self.cursor.span());
        let explain = |error: Diagnostic| if error.span() == connective { error.help(help) } else { error };
        self.cursor.finish(ty).map_err(|errors| errors.into_iter().map(explain).collect())
    }

    pub fn whole_stage(mut self) -> Read<C::Stage> {
        let stage = C::stage(&mut self);
        self.cursor.finish(stage)
    }

    /// `x : t @ {'a}`, or `x : t` at the present stage.
    pub fn whole_assumption(mut self) -> Read<Assumption<C>> {
        let assumption = self.assumption();
        self.cursor.finish(assumption)
    }

    fn assumption(&mut self) -> Parsed<Assumption<C>> {
        let start = self.cursor.span();
        let name = self.name()?;
        self.cursor.expect(Token::Colon, "`:`")?;
        let ty = self.ty()?;
        let stage = self.optional_stage(C::stage)?.unwrap_or_default();
        Ok(Assumption { name, ty, stage, span: self.cursor.since(start) })
    }

    fn optional_stage<T>(&mut self, stage: fn(&mut Self) -> Parsed<T>) -> Parsed<Option<T>> {
        if self.cursor.text() != "@" {
            return Ok(None);
        }
        self.cursor.advance();
        stage(self).map(Some)
    }

    fn name(&mut self) -> Parsed<Name> {
        if !matches!(self.cursor.peek(), Token::Lower | Token::Underscore) {
            return Err(self.cursor.unexpected("a name"));
        }
        word(&mut self.cursor).map(Name::new)
    }

    fn at_variable(&self) -> bool {
        matches!(self.cursor.peek(), Token::TypeVariable | Token::Greek)
    }

    /// `{'a 'b}`, `{}`, `ε`, `'a`, or Greek letters with no space between them.
    pub fn transition(&mut self) -> Parsed<Transition> {
        self.transition_before(|_| true)
    }

    /// A run of Greek letters goes on only while the token after its next letter `may_follow`.
    fn transition_before(&mut self, may_follow: fn(Token) -> bool) -> Parsed<Transition> {
        // As in `▷_α`.
        self.cursor.eat(Token::Underscore);
        let start = self.cursor.span();
        let mut variables = Vec::new();
        match self.cursor.peek() {
            Token::LeftBrace | Token::LeftBracket => {
                let is_brace = self.cursor.at(Token::LeftBrace);
                self.cursor.advance();
                self.cursor.eat(Token::Epsilon);
                while self.at_variable() {
                    variables.push(variable(&mut self.cursor)?);
                }
                if !self.cursor.eat(if is_brace { Token::RightBrace } else { Token::RightBracket }) {
                    let help = "a transition is a list of variables with only spaces between them: `{'a 'b}`";
                    return Err(self
                        .cursor
                        .unexpected_with("a transition variable or a closing bracket", help));
                }
            }
            Token::Epsilon => drop(self.cursor.advance()),
            _ if self.at_variable() => {
                variables.push(variable(&mut self.cursor)?);
                while self.cursor.at(Token::Greek)
                    && self.cursor.previous_span().end == self.cursor.span().start
                    && may_follow(self.cursor.peek_at(1))
                {
                    variables.push(variable(&mut self.cursor)?);
                }
            }
            _ => return Err(self.cursor.unexpected_with("a transition", "write `{'a}`, `{'a 'b}` or `{}`")),
        }
        if variables.len() > MAX_STAGE {
            let message = format!("this transition passes the limit of {MAX_STAGE} variables");
            return Err(self.limit(self.cursor.since(start), message));
        }
        Ok(variables.into_iter().collect())
    }

    fn optional_braces(&mut self) -> Parsed<Option<Transition>> {
        self.cursor.at(Token::LeftBrace).then(|| self.transition()).transpose()
    }

    /// The variables that one `fun`, `Λ` or `∀` binds.
    fn bound_variables(&mut self) -> Parsed<Transition> {
        let start = self.cursor.span();
        let mut variables = self.transition()?.to_vec();
        while self.at_variable() {
            variables.push(variable(&mut self.cursor)?);
        }
        if variables.is_empty() {
            let (span, help) = (self.cursor.since(start), "name a transition variable, as in `{'a}`");
            return Err(self.cursor.syntax_error(span, "this binds nothing", help));
        }
        Ok(variables.into_iter().collect())
    }

    /// A number of stages.
    pub fn level(&mut self) -> Parsed<usize> {
        let text = self.cursor.text();
        let span = self.cursor.expect(Token::Int, "a number of stages")?;
        let level = text.parse().ok().filter(|&level| level <= MAX_STAGE);
        level.ok_or_else(|| self.limit(span, format!("a level is a decimal number up to {MAX_STAGE}")))
    }

    #[cold]
    fn limit(&mut self, span: Span, message: String) -> Reported {
        self.cursor.report(Diagnostic::error(Code::CalculusLimit, message).primary(span, ""))
    }

    fn within_limit<T>(&mut self, result: Limited<T>) -> Parsed<T> {
        let span = self.cursor.previous_span();
        result.map_err(|limit| {
            self.cursor.report(limit.diagnostic().primary(span, "the limit is reached here"))
        })
    }

    #[cold]
    fn foreign(&mut self, span: Span, what: &str) -> Reported {
        self.cursor.syntax_error(span, &format!("{} has no {what}", C::NAME), C::HELP)
    }
}

/// Takes the next token as a name. Its length is bounded, since a trace may print it often.
pub fn word<'a>(cursor: &mut Cursor<'a>) -> Parsed<&'a str> {
    let (text, span) = (cursor.text(), cursor.advance());
    if text.len() > MAX_NAME_BYTES {
        let message = format!("this name passes the limit of {MAX_NAME_BYTES} bytes");
        return Err(cursor.report(Diagnostic::error(Code::CalculusLimit, message).primary(span, "")));
    }
    Ok(text)
}

/// Takes the next token as a transition variable.
pub fn variable(cursor: &mut Cursor) -> Parsed<Variable> {
    word(cursor).map(|text| Variable::new(text.strip_prefix('\'').unwrap_or(text)))
}
