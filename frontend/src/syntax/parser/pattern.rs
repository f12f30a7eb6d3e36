//! Patterns.
//!
//! `exception p` is read as a constructor named by the keyword, which no program can declare.
//! A `match` takes those at the top of its cases apart, and any other is an error.

use super::*;

const EXCEPTION: &str = "exception";

/// Loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binds {
    Alias,
    Or,
    Tuple,
    Cons,
    Constructor,
}

impl Parser<'_> {
    pub(super) fn pattern(&mut self) -> Parsed<Pattern> {
        self.pattern_from(Binds::Alias)
    }

    /// The pattern of a `match` case, split into its value and its `exception` alternatives.
    #[inline(never)]
    pub(super) fn value_and_exception_patterns(&mut self) -> Parsed<(Option<Pattern>, Option<Pattern>)> {
        let before = self.exception_patterns.len();
        let pattern = self.pattern()?;
        if self.exception_patterns.len() == before {
            return Ok((Some(pattern), None));
        }
        let mut claimed = 0;
        let parts = split(pattern, &mut claimed);
        if self.exception_patterns.len() == before + claimed {
            self.exception_patterns.truncate(before);
        }
        Ok(parts)
    }

    pub(super) fn refuse_exception_patterns(&mut self) -> Parsed<()> {
        let Some(span) = std::mem::take(&mut self.exception_patterns).pop() else { return Ok(()) };
        let help = "`exception p` must be a whole case of a `match`; in `try … with`, leave the keyword out";
        Err(self.syntax_error(span, "an `exception` pattern is not allowed here", help))
    }

    #[inline(never)]
    fn pattern_from(&mut self, loosest: Binds) -> Parsed<Pattern> {
        let level = self.enter()?;
        let mut left = self.constructor_pattern()?;
        loop {
            let binds = match self.peek() {
                Token::As => Binds::Alias,
                Token::Bar => Binds::Or,
                Token::Comma => Binds::Tuple,
                Token::Cons => Binds::Cons,
                _ => break,
            };
            if binds < loosest {
                break;
            }
            self.deepen()?;
            left = self.infix_pattern(left, binds)?;
        }
        self.leave(level);
        Ok(left)
    }

    #[inline(never)]
    fn infix_pattern(&mut self, left: Pattern, binds: Binds) -> Parsed<Pattern> {
        let (start, operator) = (left.span, self.advance());
        let kind = match binds {
            Binds::Alias => PatternKind::Alias(left, self.value_name()?),
            Binds::Or => PatternKind::Or(left, self.pattern_from(Binds::Tuple)?),
            Binds::Tuple => {
                let mut items = self.separated(Token::Comma, |parser| parser.pattern_from(Binds::Cons))?;
                items.insert(0, left);
                PatternKind::Tuple(items)
            }
            Binds::Cons | Binds::Constructor => {
                let pair = PatternKind::Tuple(vec![left, self.pattern_from(Binds::Cons)?]);
                PatternKind::Construct(implied("::", operator), Some(Pattern::new(self.since(start), pair)))
            }
        };
        Ok(Pattern::new(self.since(start), kind))
    }

    #[inline(never)]
    fn constructor_pattern(&mut self) -> Parsed<Pattern> {
        let bare = self.at(Token::Upper) || self.at_cons_name() || self.at(Token::Exception);
        let is_exception = self.at(Token::Exception);
        let mut pattern = if is_exception {
            let span = self.advance();
            self.exception_patterns.push(span);
            Pattern::new(span, PatternKind::Construct(implied(EXCEPTION, span), None))
        } else {
            self.simple_pattern()?
        };
        if let PatternKind::Construct(_, argument @ None) = &mut *pattern.kind
            && bare
            && (is_exception || self.at_simple_pattern())
        {
            *argument = Some(self.pattern_from(Binds::Constructor)?);
            if self.at_simple_pattern() && !is_exception {
                return Err(self.extra_constructor_argument(pattern.span));
            }
            pattern.span = self.since(pattern.span);
        }
        Ok(pattern)
    }

    pub(super) fn at_simple_pattern(&self) -> bool {
        use Token::*;
        self.at_literal()
            || matches!(
                self.peek(),
                Lower | Upper | Underscore | LeftParen | LeftBracket | LeftArray | LeftBrace
            )
            || self.at(Sign) && matches!(self.peek_at(1), Int | Float)
    }

    #[inline(never)]
    pub(super) fn simple_pattern(&mut self) -> Parsed<Pattern> {
        let start = self.span();
        let kind = match self.peek() {
            _ if !self.at_simple_pattern() => return Err(self.unexpected("a pattern")),
            _ if self.at(Token::Lower) || self.operator_name_at(0) => {
                PatternKind::Variable(self.value_name()?)
            }
            _ if self.at_cons_name() => {
                PatternKind::Construct(Path::unqualified(self.parenthesised_name()), None)
            }
            Token::Underscore => {
                self.advance();
                PatternKind::Any
            }
            Token::Upper => self.qualified_pattern()?,
            Token::LeftParen => self.parenthesised_pattern()?,
            Token::LeftBrace => self.record_pattern()?,
            Token::LeftArray => {
                self.advance();
                PatternKind::Array(self.semicolon_list(start, Token::RightArray, Self::pattern)?)
            }
            Token::LeftBracket => {
                self.advance();
                match self.semicolon_list(start, Token::RightBracket, Self::pattern)? {
                    items if items.is_empty() => {
                        PatternKind::Construct(implied("[]", self.since(start)), None)
                    }
                    items => PatternKind::List(items),
                }
            }
            _ => self.constant_pattern()?,
        };
        Ok(Pattern::new(self.since(start), kind))
    }

    #[inline(never)]
    fn constant_pattern(&mut self) -> Parsed<PatternKind> {
        let (start, sign) = (self.span(), self.text());
        let first = if self.eat(Token::Sign) {
            let number = signed(sign, &self.literal());
            number.ok_or_else(|| {
                self.syntax_error(start, "this sign needs a float", "write `-` before an integer")
            })?
        } else {
            self.literal()
        };
        if !self.eat(Token::DotDot) {
            return Ok(PatternKind::Literal(first));
        }
        match (first, self.at_literal().then(|| self.literal())) {
            (Literal::Char(from), Some(Literal::Char(to))) => {
                Ok(PatternKind::CharRange(from.min(to), from.max(to)))
            }
            (Literal::Char(_), None) => Err(self.unexpected("a character")),
            _ => {
                let (span, help) = (self.since(start), "use a guard: `n when low <= n && n <= high`");
                Err(self.syntax_error(span, "only characters form ranges in patterns", help))
            }
        }
    }

    #[inline(never)]
    fn qualified_pattern(&mut self) -> Parsed<PatternKind> {
        let path = self.path(Token::Upper, "a constructor")?;
        if !self.eat(Token::Dot) {
            return Ok(PatternKind::Construct(path, None));
        }
        if !matches!(self.peek(), Token::LeftParen | Token::LeftBracket | Token::LeftArray | Token::LeftBrace)
        {
            return Err(self.unexpected("a constructor"));
        }
        Ok(PatternKind::Open(path, self.simple_pattern()?))
    }

    fn parenthesised_pattern(&mut self) -> Parsed<PatternKind> {
        let opening = self.advance();
        let kind = match self.peek() {
            Token::RightParen => PatternKind::Literal(Literal::Unit),
            Token::Module => return Err(self.unsupported_here(Feature::FirstClassModules)),
            _ => match (self.pattern()?, self.optional_annotation()?) {
                (inner, Some(annotation)) => PatternKind::Annotated(inner, annotation),
                (inner, None) => *inner.kind,
            },
        };
        self.close(Token::RightParen, ")", opening)?;
        Ok(kind)
    }

    #[inline(never)]
    fn record_pattern(&mut self) -> Parsed<PatternKind> {
        let opening = self.advance();
        if matches!(self.peek(), Token::RightBrace | Token::Underscore) {
            return Err(self.unexpected("a field"));
        }
        let fields = self.semicolon_list(opening, Token::RightBrace, |parser| {
            if parser.eat(Token::Underscore) { Ok(None) } else { parser.field_pattern().map(Some) }
        })?;
        Ok(PatternKind::Record(fields.into_iter().flatten().collect()))
    }

    fn field_pattern(&mut self) -> Parsed<(Path, Pattern)> {
        let path = self.path(Token::Lower, "a field name")?;
        let annotation = self.optional_annotation()?;
        let mut pattern = match self.eat(Token::Equal) {
            true => self.pattern()?,
            false => Pattern::new(path.name.span, PatternKind::Variable(path.name.clone())),
        };
        if let Some(annotation) = annotation {
            pattern = Pattern::new(pattern.span, PatternKind::Annotated(pattern, annotation));
        }
        Ok((path, pattern))
    }
}

fn split(pattern: Pattern, claimed: &mut usize) -> (Option<Pattern>, Option<Pattern>) {
    let either = |left: Option<Pattern>, right: Option<Pattern>| match (left, right) {
        (Some(left), Some(right)) => {
            Some(Pattern::new(left.span.to(right.span), PatternKind::Or(left, right)))
        }
        (left, right) => left.or(right),
    };
    match *pattern.kind {
        PatternKind::Construct(path, exception) if &*path.name.text == EXCEPTION => {
            *claimed += 1;
            (None, exception)
        }
        PatternKind::Or(left, right) => {
            let (left, right) = (split(left, claimed), split(right, claimed));
            (either(left.0, right.0), either(left.1, right.1))
        }
        other => (Some(Pattern::new(pattern.span, other)), None),
    }
}
