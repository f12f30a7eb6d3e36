//! Types and formulas. `t code{'a}` binds tighter than `not`, `not` and `▷α` tighter than `->`,
//! and `forall` reaches as far as it can.

use super::*;

fn starts_type(token: Token) -> bool {
    use Token::*;
    matches!(token, Lower | Upper | Greek | False | Bottom | LeftParen)
        || matches!(token, Negation | RightTriangle | ForAll | Circle | Square)
}

impl<C: Grammar> Parser<'_, C> {
    pub(super) fn ty(&mut self) -> Parsed<Type<C>> {
        let level = self.cursor.enter()?;
        let mut ty = self.prefixed_type()?;
        if self.cursor.eat(Token::Arrow) {
            ty = ty.arrow(self.ty()?);
        }
        self.cursor.leave(level);
        self.within_limit(ty.within_limit())
    }

    /// A word for a constructor of this calculus, which may stand before or after its type.
    fn constructor_word(&self) -> Option<Constructor> {
        let constructor = match self.cursor.text() {
            "next" | "circle" => Constructor::Circle,
            "box" => Constructor::Square,
            "closed" => Constructor::Closed,
            _ => return None,
        };
        C::modalities(constructor.clone()).map(|_| constructor)
    }

    fn prefixed_type(&mut self) -> Parsed<Type<C>> {
        let start = self.cursor.span();
        let constructor = match (self.cursor.peek(), self.cursor.text()) {
            (Token::ForAll, _) | (_, "forall") => return self.quantified_type(),
            (Token::Negation, _) | (_, "not") => None,
            (Token::RightTriangle, _) => Some(Constructor::Code(None)),
            (Token::Circle, _) => Some(Constructor::Circle),
            (Token::Square, _) => Some(Constructor::Square),
            _ if self.constructor_word().is_some() => self.constructor_word(),
            _ => return self.postfixed_type(),
        };
        self.cursor.advance();
        let constructor = match constructor {
            Some(Constructor::Code(_)) => Some(Constructor::Code(Some(self.transition_before(starts_type)?))),
            other => other,
        };
        let span = self.cursor.since(start);
        let level = self.cursor.enter()?;
        let body = self.prefixed_type()?;
        self.cursor.leave(level);
        match constructor {
            Some(constructor) => self.construct_type(span, constructor, body),
            None => Ok(body.negated()),
        }
    }

    #[inline(never)]
    fn quantified_type(&mut self) -> Parsed<Type<C>> {
        let start = self.cursor.advance();
        let variables = self.bound_variables()?;
        self.cursor.expect(Token::Dot, "`.`")?;
        let body = self.ty()?;
        let bind =
            |body, alpha: &Variable| self.construct_type(start, Constructor::Forall(alpha.clone()), body);
        variables.iter().rev().try_fold(body, bind)
    }

    #[inline(never)]
    fn postfixed_type(&mut self) -> Parsed<Type<C>> {
        let mut ty = self.atomic_type()?;
        while self.cursor.at(Token::Lower) {
            let start = self.cursor.span();
            let constructor = match self.constructor_word() {
                Some(constructor) => {
                    self.cursor.advance();
                    constructor
                }
                None if self.cursor.text() == "code" => {
                    self.cursor.advance();
                    Constructor::Code(self.optional_braces()?)
                }
                None => return Err(self.foreign(start, "type constructor of this name")),
            };
            ty = self.construct_type(self.cursor.since(start), constructor, ty)?;
        }
        Ok(ty)
    }

    fn atomic_type(&mut self) -> Parsed<Type<C>> {
        match self.cursor.peek() {
            Token::False | Token::Bottom => {
                self.cursor.advance();
                Ok(Type::falsity())
            }
            Token::Lower if self.cursor.text() == "code" => {
                Err(self.cursor.unexpected_with("a type", "`code` follows a type, as in `int code{'a}`"))
            }
            Token::Lower | Token::Upper | Token::Greek => Ok(Type::base(Base::new(word(&mut self.cursor)?))),
            Token::LeftParen => {
                let opening = self.cursor.advance();
                let ty = self.ty()?;
                self.cursor.close(Token::RightParen, ")", opening)?;
                Ok(ty)
            }
            Token::TypeVariable => {
                let help = "there are no type variables here; any plain name, such as `p`, is a base type";
                Err(self.cursor.unexpected_with("a type", help))
            }
            Token::True => {
                Err(self.cursor.unexpected_with("a type", "the true formula is written `not false`"))
            }
            _ => Err(self.cursor.unexpected("a type")),
        }
    }

    #[inline(never)]
    pub(super) fn construct_type(
        &mut self,
        span: Span,
        constructor: Constructor,
        body: Type<C>,
    ) -> Parsed<Type<C>> {
        let what = match constructor {
            Constructor::Code(None) => "code type without a transition",
            Constructor::Code(Some(_)) => "code type with this transition",
            Constructor::Forall(_) => "quantifier",
            Constructor::Circle => "type `○t`",
            Constructor::Square => "type `□t`",
            Constructor::Closed => "type `t closed`",
        };
        let modalities = C::modalities(constructor).ok_or_else(|| self.foreign(span, what))?;
        self.within_limit(modalities.into_iter().rfold(body, Type::under).within_limit())
    }
}
