//! Reads a model. Each line is one of these, and comments are Segue's.
//!
//! ```text
//! states s t      the states; this line comes before any use of them
//! labels a b      labels, which their transitions also declare
//! s -a-> t        a transition
//! t |= p q        what is true at a state
//! 'a = a b        the labels that a transition variable stands for; `{}` for none
//! ```

use super::{Functions, Label, Model, State};
use crate::budget::{Limit, MAX_LABELS, MAX_STATES};
use crate::parse::{Read, variable, word};
use crate::syntax::{Base, Notation, Show};
use rustc_hash::FxHashMap;
use segue_syntax::diagnostic::{Code, Diagnostic};
use segue_syntax::source::{FileId, SourceMap, Span};
use segue_syntax::{Cursor, Dialect, Parsed, Reported, Token};

const FORMS: &str = "a line is `states s t`, `labels a b`, `s -a-> t`, `s |= p q` or `'a = a b`";

/// The text may follow the first line that `valid` prints.
pub fn read_model(sources: &SourceMap, file: FileId, functions: Functions) -> Read<Model> {
    let mut reader = Reader {
        cursor: Cursor::new(sources, file, Dialect::Calculus, 1),
        model: Model::default(),
        states: FxHashMap::default(),
        declared_at: Vec::new(),
        labels: FxHashMap::default(),
        edges: FxHashMap::default(),
        assignments: Vec::new(),
    };
    let result = reader.lines().and_then(|()| reader.complete(functions));
    reader.cursor.finish(result).map(|()| reader.model)
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    model: Model,
    states: FxHashMap<&'a str, State>,
    declared_at: Vec<Span>,
    labels: FxHashMap<&'a str, usize>,
    /// For each state and label, the target and the place of its line.
    edges: FxHashMap<(State, usize), (State, Span)>,
    /// The labels that assignments name, looked up once all are known.
    assignments: Vec<(crate::syntax::Variable, Span)>,
}

fn error(message: impl Into<String>, span: Span) -> Diagnostic {
    Diagnostic::error(Code::CalculusModel, message).primary(span, "")
}

impl<'a> Reader<'a> {
    fn at_line_end(&self) -> bool {
        let (previous, next) = (self.cursor.previous_span(), self.cursor.span());
        self.cursor.at(Token::EndOfInput)
            || self.cursor.text_of(Span { start: previous.end, end: next.start, ..next }).contains('\n')
    }

    /// The next token is out of place.
    fn malformed(&mut self, expected: &str, span: Span) -> Reported {
        if self.cursor.at(Token::Invalid) {
            return Reported;
        }
        self.cursor.report(error(format!("expected {expected} in this model"), span).help(FORMS))
    }

    /// Fails unless the line goes on with a token that is `wanted`.
    fn require(&mut self, wanted: bool, expected: &str) -> Parsed<()> {
        let end = self.cursor.previous_span();
        match (self.at_line_end(), wanted) {
            (true, _) => Err(self.malformed(expected, Span { start: end.end, ..end })),
            (false, false) => Err(self.malformed(expected, self.cursor.span())),
            (false, true) => Ok(()),
        }
    }

    fn at_name(&self) -> bool {
        let text = self.cursor.text();
        !matches!(self.cursor.peek(), Token::TypeVariable | Token::Char | Token::Invalid | Token::EndOfInput)
            && text.chars().all(|next| next.is_alphanumeric() || next == '_' || next == '\'')
    }

    fn name(&mut self, expected: &str) -> Parsed<(&'a str, Span)> {
        self.require(self.at_name(), expected)?;
        Ok((word(&mut self.cursor)?, self.cursor.previous_span()))
    }

    fn symbol(&mut self, symbol: &str) -> Parsed<()> {
        self.require(self.cursor.text() == symbol, &format!("`{symbol}`"))?;
        self.cursor.advance();
        Ok(())
    }

    fn lines(&mut self) -> Parsed<()> {
        if self.cursor.text() == "invalid" {
            self.cursor.advance();
        }
        while !self.cursor.at(Token::EndOfInput) {
            match self.cursor.peek() {
                Token::TypeVariable => self.assignment()?,
                Token::Greek if self.cursor.peek_at(1) == Token::Equal => self.assignment()?,
                _ if self.at_name() => self.named_line()?,
                _ => return Err(self.malformed("a line", self.cursor.span())),
            }
            if !self.at_line_end() {
                return Err(self.malformed("the end of the line", self.cursor.span()));
            }
        }
        Ok(())
    }

    fn named_line(&mut self) -> Parsed<()> {
        let first = (word(&mut self.cursor)?, self.cursor.previous_span());
        match (first.0, self.cursor.text()) {
            (_, "-") => self.transition(first),
            (_, "|=") => {
                let state = self.state(first)?;
                self.symbol("|=")?;
                self.rest_of_line("a propositional variable", |reader, (name, _)| {
                    reader.model.valuation.entry(Base::new(name)).or_default().insert(state);
                    Ok(())
                })
            }
            ("states", _) => self.rest_of_line("a state", Self::declare_state),
            ("labels", _) => self.rest_of_line("a label", |reader, name| reader.label(name).map(drop)),
            _ => self.require(false, "`-a->` or `|=`"),
        }
    }

    fn rest_of_line(
        &mut self,
        expected: &str,
        mut take: impl FnMut(&mut Self, (&'a str, Span)) -> Parsed<()>,
    ) -> Parsed<()> {
        while !self.at_line_end() {
            let name = self.name(expected)?;
            take(self, name)?;
        }
        Ok(())
    }

    fn too_large(&mut self, span: Span) -> Reported {
        self.cursor.report(Limit::Model.diagnostic().primary(span, "the limit is reached here"))
    }

    fn declare_state(&mut self, (name, span): (&'a str, Span)) -> Parsed<()> {
        if let Some(earlier) = self.states.insert(name, State(self.model.states.len() as u32)) {
            let error = error(format!("the state `{name}` is declared twice"), span);
            return Err(self.cursor.report(error.secondary(self.declared_at[earlier.index()], "first here")));
        }
        self.model.states.push(name.into());
        self.declared_at.push(span);
        if self.states.len() > MAX_STATES { Err(self.too_large(span)) } else { Ok(()) }
    }

    fn state(&mut self, (name, span): (&str, Span)) -> Parsed<State> {
        self.states.get(name).copied().ok_or_else(|| {
            let help = format!("declare it on an earlier line: `states {name}`");
            self.cursor.report(error(format!("there is no state `{name}`"), span).help(help))
        })
    }

    fn label(&mut self, (name, span): (&'a str, Span)) -> Parsed<usize> {
        let label = *self.labels.entry(name).or_insert(self.model.labels.len());
        if label == self.model.labels.len() {
            self.model.labels.push(Label { name: name.into(), next: Vec::new() });
        }
        if label == MAX_LABELS { Err(self.too_large(span)) } else { Ok(label) }
    }

    fn transition(&mut self, source: (&str, Span)) -> Parsed<()> {
        let from = self.state(source)?;
        self.symbol("-")?;
        let label_name = self.name("a label")?;
        let label = self.label(label_name)?;
        self.symbol("->")?;
        let target = self.name("a state")?;
        let (to, span) = (self.state(target)?, self.cursor.since(source.1));
        match self.edges.insert((from, label), (to, span)) {
            Some((other, earlier)) if other != to => {
                let error =
                    error(format!("`{}` has two transitions labelled `{}`", source.0, label_name.0), span);
                Err(self.cursor.report(
                    error.secondary(earlier, "the other one").note("each label is a function on states"),
                ))
            }
            _ => Ok(()),
        }
    }

    fn assignment(&mut self) -> Parsed<()> {
        let (span, alpha) = (self.cursor.span(), variable(&mut self.cursor)?);
        if self.model.assignment.insert(alpha.clone(), Vec::new()).is_some() {
            return Err(self
                .cursor
                .report(error(format!("{} is given twice", alpha.quote(Notation::Segue)), span)));
        }
        self.symbol("=")?;
        if self.cursor.eat(Token::Epsilon) {
            return Ok(());
        }
        if self.cursor.eat(Token::LeftBrace) {
            return self.symbol("}");
        }
        self.rest_of_line("a label", |reader, (_, span)| {
            reader.assignments.push((alpha.clone(), span));
            Ok(())
        })
    }

    fn complete(&mut self, functions: Functions) -> Parsed<()> {
        if self.model.states.is_empty() {
            return Err(self
                .cursor
                .report(error("this model has no states", self.cursor.span()).help(FORMS)));
        }
        for (alpha, span) in std::mem::take(&mut self.assignments) {
            let name = self.cursor.text_of(span);
            let Some(&label) = self.labels.get(name) else {
                let help = format!("give it a transition, or declare it: `labels {name}`");
                return Err(self
                    .cursor
                    .report(error(format!("there is no label `{name}`"), span).help(help)));
            };
            self.model.assignment.entry(alpha).or_default().push(label);
        }
        for (index, label) in self.model.labels.iter_mut().enumerate() {
            let target = |state| self.edges.get(&(State(state as u32), index)).map(|&(to, _)| to);
            label.next = (0..self.model.states.len()).map(target).collect();
            if let Some(stuck) =
                label.next.iter().position(Option::is_none).filter(|_| functions == Functions::Total)
            {
                let (state, label) = (&self.model.states[stuck], &label.name);
                let error =
                    error(format!("`{state}` has no transition labelled `{label}`"), self.declared_at[stuck]);
                let help = format!("add a line such as `{state} -{label}-> {state}`, or pass `--partial`");
                return Err(self.cursor.report(error.help(help)));
            }
        }
        Ok(())
    }
}
