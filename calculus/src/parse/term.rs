//! Terms.
//!
//! At the start of an operand, the paper's `▷α` reaches as far as a λ does and `◁α` takes an
//! application. As arguments both take one atom, like `.~` and the words `next`, `box` and `run`.

use super::*;
use segue_syntax::literal;

/// A name with a meaning of its own, unless the term binds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Word {
    Fix,
    Absurd,
    Next,
    Prev,
    Box,
    Unbox,
    Open,
    Close,
    Run,
}

impl Word {
    fn of(text: &str) -> Option<Word> {
        Some(match text {
            "fix" => Word::Fix,
            "absurd" => Word::Absurd,
            "next" => Word::Next,
            "prev" => Word::Prev,
            "box" => Word::Box,
            "unbox" => Word::Unbox,
            "open" => Word::Open,
            "close" => Word::Close,
            "run" => Word::Run,
            _ => return None,
        })
    }

    /// Without the stage or level that may follow the word.
    fn construct(self) -> Option<Construct> {
        Some(match self {
            Word::Fix => return None,
            Word::Absurd => Construct::Absurd(None),
            Word::Next => Construct::Next,
            Word::Prev => Construct::Prev,
            Word::Box => Construct::Box,
            Word::Unbox => Construct::Unbox(0),
            Word::Open => Construct::Open,
            Word::Close => Construct::Close,
            Word::Run => Construct::Run,
        })
    }
}

/// One thing that a `fun` or a `let` abstracts over.
enum Bound<C: Calculus> {
    Term(Parameter<C>),
    Transition(Variable, Span),
}

impl<C: Grammar> Parser<'_, C> {
    pub(super) fn term(&mut self) -> Parsed<Term<C>> {
        self.operators(Binding::Equality)
    }

    pub(super) fn shadow(&mut self, name: &Name) {
        let word = Word::of(name.text()).filter(|word| !self.shadowed.contains(word));
        self.shadowed.extend(word);
    }

    fn word(&self) -> Option<Word> {
        let exists = |word: &Word| word.construct().is_none_or(|construct| C::forms(construct).is_some());
        Word::of(self.cursor.text()).filter(|word| exists(word) && !self.shadowed.contains(word))
    }

    #[inline(never)]
    fn build(&mut self, start: Span, kind: Kind<C>) -> Parsed<Term<C>> {
        self.within_limit(Term::new(self.cursor.since(start), kind).within_limit())
    }

    #[inline(never)]
    fn construct(&mut self, start: Span, construct: Construct, body: Term<C>) -> Parsed<Term<C>> {
        let what = match construct {
            Construct::Quote(None) => "quote without a transition",
            Construct::Escape(None) => "escape without a transition",
            Construct::Quote(Some(_)) => "quote with this transition",
            Construct::Escape(Some(_)) => "escape with this transition",
            Construct::Gen(_) => "abstraction over a transition",
            Construct::Ins(_) => "application to a transition",
            _ => "such construct",
        };
        let span = self.cursor.since(start);
        let forms = C::forms(construct).ok_or_else(|| self.foreign(span, what))?;
        forms.into_iter().try_rfold(body, |body, form| self.build(start, Kind::Form(form, body)))
    }

    fn operators(&mut self, loosest: Binding) -> Parsed<Term<C>> {
        let level = self.cursor.enter()?;
        let start = self.cursor.span();
        let mut left = self.operand()?;
        while let Some((operator, _, tighter)) = self.operator()?.filter(|(_, own, _)| *own >= loosest) {
            self.cursor.advance();
            let right = self.operators(tighter)?;
            left = self.build(start, Kind::Operation(operator, left, right))?;
        }
        self.cursor.leave(level);
        Ok(left)
    }

    /// The next operator, how tightly it binds, and how tightly its right operand must.
    #[inline(never)]
    fn operator(&mut self) -> Parsed<Option<(Operator, Binding, Binding)>> {
        Ok(Some(match self.cursor.text() {
            "=" => (Operator::Equal, Binding::Equality, Binding::Sum),
            "+" => (Operator::Add, Binding::Sum, Binding::Product),
            "-" => (Operator::Subtract, Binding::Sum, Binding::Product),
            "*" => (Operator::Multiply, Binding::Product, Binding::Application),
            _ if self.cursor.peek().precedence().is_some() || self.cursor.at(Token::Semicolon) => {
                let (span, help) =
                    (self.cursor.span(), "the operators are `=`, `+`, `-` and `*`, on integers");
                return Err(self.cursor.syntax_error(span, "the calculus has no such operator", help));
            }
            _ => return Ok(None),
        }))
    }

    fn operand(&mut self) -> Parsed<Term<C>> {
        match self.cursor.peek() {
            Token::RightTriangle => self.triangle(Self::term),
            Token::LeftTriangle => self.triangle(|parser| parser.operators(Binding::Application)),
            Token::Sign if self.cursor.text() == "-" => self.negative(),
            _ if self.at_open_term() => self.open_term(),
            _ => self.application(),
        }
    }

    fn at_open_term(&self) -> bool {
        use Token::*;
        matches!(self.cursor.peek(), Fun | Lambda | CapitalLambda | Rec | Let | If)
            || matches!(self.word(), Some(Word::Fix | Word::Absurd))
    }

    /// A term that reaches as far to the right as it can.
    fn open_term(&mut self) -> Parsed<Term<C>> {
        let shadowed = self.shadowed.len();
        let term = match self.cursor.peek() {
            Token::Fun | Token::Lambda | Token::CapitalLambda => self.abstraction(),
            Token::Let => self.definition(),
            Token::If => self.conditional(),
            _ if self.word() == Some(Word::Absurd) => self.absurd(),
            _ => self.fix(),
        };
        self.shadowed.truncate(shadowed);
        term
    }

    #[inline(never)]
    fn negative(&mut self) -> Parsed<Term<C>> {
        let start = self.cursor.advance();
        if !self.cursor.at(Token::Int) {
            return Err(self.cursor.unexpected_with("a number", "negate a term by writing `0 - e`"));
        }
        let value = self.integer(true)?.wrapping_neg();
        self.build(start, Kind::Int(value))
    }

    fn integer(&mut self, after_minus: bool) -> Parsed<i64> {
        let (text, span) = (self.cursor.text(), self.cursor.advance());
        literal::integer(text, after_minus, span).map_err(|error| self.cursor.report(*error))
    }

    #[inline(never)]
    fn application(&mut self) -> Parsed<Term<C>> {
        use Token::*;
        let start = self.cursor.span();
        let mut function = self.atom()?;
        loop {
            function = match self.cursor.peek() {
                LeftBrace | LeftBracket | Greek | Epsilon | TypeVariable => {
                    let transition = self.transition()?;
                    self.construct(start, Construct::Ins(transition), function)?
                }
                Lower | Upper | Int | Float | Char | String | True | False | LeftParen | Begin | Open
                | QuoteOpen | Escape | RightTriangle | LeftTriangle | Lambda | CapitalLambda => {
                    let argument = self.argument()?;
                    self.build(start, Kind::App(function, argument))?
                }
                _ => return Ok(function),
            };
        }
    }

    fn argument(&mut self) -> Parsed<Term<C>> {
        let level = self.cursor.enter()?;
        let argument = if self.at_open_term() { self.open_term() } else { self.atom() };
        self.cursor.leave(level);
        argument
    }

    fn atom(&mut self) -> Parsed<Term<C>> {
        match self.cursor.peek() {
            Token::LeftParen | Token::Begin => self.parenthesised(),
            Token::QuoteOpen | Token::Escape => self.quote_or_escape(),
            Token::RightTriangle | Token::LeftTriangle => self.triangle(Self::argument),
            _ => match self.word().and_then(Word::construct) {
                Some(construct) => self.worded(construct),
                None => self.leaf(),
            },
        }
    }

    #[inline(never)]
    fn leaf(&mut self) -> Parsed<Term<C>> {
        let start = self.cursor.span();
        let kind = match self.cursor.peek() {
            Token::Lower => Kind::Var(self.name()?),
            Token::Int => Kind::Int(self.integer(false)?),
            token @ (Token::True | Token::False) => {
                self.cursor.advance();
                Kind::Bool(token == Token::True)
            }
            Token::EndOfInput => return Err(self.cursor.unexpected("a term")),
            _ if self.cursor.text() == "%" => {
                let help =
                    "there is no persistence here: keep the value as closed code, and use that at any stage";
                return Err(self.cursor.unexpected_with("a term", help));
            }
            _ => {
                let help =
                    "terms are made of variables, integers, Booleans, `fun`, `rec`, `let`, `if` and staging";
                return Err(self.cursor.unexpected_with("a term", help));
            }
        };
        self.build(start, kind)
    }

    #[inline(never)]
    fn parenthesised(&mut self) -> Parsed<Term<C>> {
        let (token, closing) =
            if self.cursor.at(Token::Begin) { (Token::End, "end") } else { (Token::RightParen, ")") };
        let opening = self.cursor.advance();
        let term = self.term()?;
        if self.cursor.at(Token::Colon) {
            let help = "only binders carry types: write `let x : t = e in x`";
            return Err(self.cursor.unexpected_with("`)`", help));
        }
        self.cursor.close(token, closing, opening)?;
        Ok(term)
    }

    #[inline(never)]
    fn quote_or_escape(&mut self) -> Parsed<Term<C>> {
        let is_quote = self.cursor.at(Token::QuoteOpen);
        let start = self.cursor.advance();
        let transition = self.optional_braces()?;
        if is_quote {
            let body = self.term()?;
            self.cursor.close(Token::QuoteClose, ">.", start)?;
            self.construct(start, Construct::Quote(transition), body)
        } else {
            let body = self.argument()?;
            self.construct(start, Construct::Escape(transition), body)
        }
    }

    /// `▷A M` or `◁A M`.
    #[inline(never)]
    fn triangle(&mut self, body: fn(&mut Self) -> Parsed<Term<C>>) -> Parsed<Term<C>> {
        let construct =
            if self.cursor.at(Token::RightTriangle) { Construct::Quote } else { Construct::Escape };
        let start = self.cursor.advance();
        let transition = self.transition()?;
        let body = body(self)?;
        self.construct(start, construct(Some(transition)), body)
    }

    /// `next M`, `unbox n M` and the like.
    #[inline(never)]
    fn worded(&mut self, construct: Construct) -> Parsed<Term<C>> {
        let start = self.cursor.advance();
        let construct = match construct {
            Construct::Unbox(_) if !self.cursor.at(Token::Int) => {
                let help = "say how many boxes it leaves: `unbox 0 e` runs code, and `unbox 1 e` splices it";
                return Err(self.cursor.unexpected_with("a number", help));
            }
            Construct::Unbox(_) => Construct::Unbox(self.level()?),
            other => other,
        };
        let body = self.argument()?;
        self.construct(start, construct, body)
    }

    #[inline(never)]
    fn conditional(&mut self) -> Parsed<Term<C>> {
        let start = self.cursor.advance();
        let condition = self.term()?;
        self.cursor.close(Token::Then, "then", start)?;
        let then = self.term()?;
        self.cursor.close(Token::Else, "else", start)?;
        let otherwise = self.term()?;
        self.build(start, Kind::If(condition, then, otherwise))
    }

    /// `x` or `(x : t)`, and `x : t` too if it may be `bare`.
    #[inline(never)]
    fn parameter(&mut self, bare: bool) -> Parsed<Parameter<C>> {
        let start = self.cursor.span();
        let parenthesised = self.cursor.eat(Token::LeftParen);
        let name = self.name()?;
        let annotated = (parenthesised || bare) && self.cursor.eat(Token::Colon);
        let annotation = annotated.then(|| self.ty()).transpose()?;
        if parenthesised {
            self.cursor.close(Token::RightParen, ")", start)?;
        }
        Ok(Parameter { name, annotation, span: self.cursor.since(start) })
    }

    #[inline(never)]
    fn parameters(&mut self, bare: bool) -> Parsed<Vec<Bound<C>>> {
        let mut parameters = Vec::new();
        loop {
            let start = self.cursor.span();
            match self.cursor.peek() {
                Token::Lower | Token::Underscore | Token::LeftParen => {
                    let parameter = self.parameter(bare)?;
                    self.shadow(&parameter.name);
                    parameters.push(Bound::Term(parameter));
                }
                Token::LeftBrace | Token::Greek | Token::TypeVariable => {
                    let variables = self.bound_variables()?;
                    parameters.extend(variables.iter().map(|alpha| Bound::Transition(alpha.clone(), start)));
                }
                _ => return Ok(parameters),
            }
        }
    }

    /// The `->` or `.` after a binder, and then its body.
    fn body(&mut self) -> Parsed<Term<C>> {
        if !self.cursor.eat(Token::Arrow) && !self.cursor.eat(Token::Dot) {
            let help = "write `fun (x : t) -> e`, or `λx:t. e`";
            return Err(self.cursor.unexpected_with("`->` or `.`", help));
        }
        self.term()
    }

    #[inline(never)]
    fn abstracted(&mut self, start: Span, parameters: Vec<Bound<C>>, body: Term<C>) -> Parsed<Term<C>> {
        parameters.into_iter().enumerate().try_rfold(body, |body, (index, parameter)| match parameter {
            Bound::Term(parameter) => {
                self.build(if index == 0 { start } else { parameter.span }, Kind::Abs(parameter, body))
            }
            Bound::Transition(alpha, span) => {
                self.construct(if index == 0 { start } else { span }, Construct::Gen(alpha), body)
            }
        })
    }

    #[inline(never)]
    fn abstraction(&mut self) -> Parsed<Term<C>> {
        let bare = !self.cursor.at(Token::Fun);
        let start = self.cursor.advance();
        let parameters = self.parameters(bare)?;
        if parameters.is_empty() {
            return Err(self.cursor.unexpected("a parameter name"));
        }
        let body = self.body()?;
        self.abstracted(start, parameters, body)
    }

    #[inline(never)]
    fn fix(&mut self) -> Parsed<Term<C>> {
        let bare = !self.cursor.at(Token::Rec);
        let start = self.cursor.advance();
        let parameter = self.parameter(bare)?;
        self.shadow(&parameter.name);
        let body = self.body()?;
        self.build(start, Kind::Fix(parameter, body))
    }

    /// `absurd (k : not p) -> M`, or `absurd (k : not p) @ B -> M`.
    #[inline(never)]
    fn absurd(&mut self) -> Parsed<Term<C>> {
        let start = self.cursor.advance();
        if !self.classical {
            let help = "check it with `segue calc proof`";
            return Err(self.cursor.syntax_error(start, "`absurd` belongs to proofs, not to programs", help));
        }
        let parameter = self.parameter(true)?;
        let stage = self.optional_stage(Self::transition)?;
        self.shadow(&parameter.name);
        let body = self.body()?;
        let refutation = self.build(start, Kind::Abs(parameter, body))?;
        self.construct(start, Construct::Absurd(stage), refutation)
    }

    /// `let x : t = M in N` is `(λx:t. N) M`.
    #[inline(never)]
    fn definition(&mut self) -> Parsed<Term<C>> {
        let start = self.cursor.advance();
        let (defined, value) = self.binding()?;
        self.cursor.close(Token::In, "in", start)?;
        self.shadow(&defined.name);
        let body = self.term()?;
        let function = self.build(start, Kind::Abs(defined, body))?;
        self.build(start, Kind::App(function, value))
    }

    /// What stands between `let` and `in`. Parameters and `rec` abbreviate what they do in programs.
    #[inline(never)]
    fn binding(&mut self) -> Parsed<(Parameter<C>, Term<C>)> {
        let shadowed = self.shadowed.len();
        let recursive = self.cursor.eat(Token::Rec);
        let mut defined = self.parameter(false)?;
        if recursive {
            self.shadow(&defined.name);
        }
        let parameters = self.parameters(false)?;
        if defined.annotation.is_none() && self.cursor.eat(Token::Colon) {
            let result = self.ty()?;
            defined.annotation = self.function_type(&parameters, result)?;
        }
        self.cursor.expect(Token::Equal, "`=`")?;
        let body = self.term()?;
        self.shadowed.truncate(shadowed);
        let mut value = self.abstracted(defined.span, parameters, body)?;
        if recursive {
            value = self.build(defined.span, Kind::Fix(defined.clone(), value))?;
        }
        Ok((defined, value))
    }

    /// `None` if a parameter has no type.
    fn function_type(&mut self, parameters: &[Bound<C>], mut ty: Type<C>) -> Parsed<Option<Type<C>>> {
        for parameter in parameters.iter().rev() {
            ty = match parameter {
                Bound::Term(Parameter { annotation: Some(from), .. }) => {
                    self.within_limit(from.clone().arrow(ty).within_limit())?
                }
                Bound::Term(_) => return Ok(None),
                Bound::Transition(alpha, span) => {
                    self.construct_type(*span, Constructor::Forall(alpha.clone()), ty)?
                }
            };
        }
        Ok(Some(ty))
    }
}
