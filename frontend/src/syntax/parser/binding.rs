//! The expressions that bind names: `let`, `fun` and `rec`.

use super::atom::annotated;
use super::expression::STRAY_ELSE;
use super::*;

enum Parameter {
    Value(Pattern),
    Transition(Ident),
    Type(Ident),
}

impl Parser<'_> {
    #[inline(never)]
    pub(super) fn let_expression(&mut self) -> Parsed<Expr> {
        if self.at_local_item() {
            return self.local_item();
        }
        let after_semicolon = self.text_of(self.previous_span()) == ";";
        let start = self.advance();
        let recursive = self.eat(Token::Rec);
        let bindings = self.bindings()?;
        if !self.eat(Token::In) {
            return Err(self.missing_in(start, after_semicolon));
        }
        let body = self.sequence()?;
        Ok(Expr::new(self.since(start), ExprKind::Let { recursive, bindings, body }))
    }

    #[cold]
    fn missing_in(&mut self, start: Span, after_semicolon: bool) -> Reported {
        let help = match self.peek() {
            Token::Else => STRAY_ELSE,
            _ if after_semicolon => {
                "add `in` and a body; if this `let` is a new definition, remove the `;` before it"
            }
            _ => "a `let` inside an expression has the form `let x = e in body`",
        };
        let error =
            self.mismatch(Code::Syntax, "`in`").secondary(start, "this `let` is inside an expression");
        self.report_at_token(error.help(help))
    }

    pub(super) fn at_local_item(&self) -> bool {
        self.at(Token::Let) && matches!(self.peek_at(1), Token::Open | Token::Module | Token::Exception)
    }

    #[inline(never)]
    fn local_item(&mut self) -> Parsed<Expr> {
        let start = self.advance();
        let item = Box::new(self.item(false)?);
        self.expect(Token::In, "`in`")?;
        let body = self.sequence()?;
        Ok(Expr::new(self.since(start), ExprKind::LetItem(item, body)))
    }

    pub(super) fn bindings(&mut self) -> Parsed<Vec<Binding>> {
        self.separated(Token::And, Self::binding)
    }

    #[inline(never)]
    fn binding(&mut self) -> Parsed<Binding> {
        if self.text().starts_with('%') {
            return Err(self.unsupported_here(Feature::Extensions));
        }
        if self.at_index_operator_name() {
            return Err(self.unsupported_here(Feature::IndexOperators));
        }
        let is_name = self.at(Token::Lower) || self.operator_name_at(0);
        if !is_name && !self.at_simple_pattern() {
            return Err(self.unexpected("a name or a pattern"));
        }
        let pattern = self.pattern()?;
        if self.eat(Token::Equal) {
            return Ok(Binding { pattern, annotation: None, value: self.sequence()? });
        }
        let level = self.enter()?;
        let takes_parameters = is_name && matches!(*pattern.kind, PatternKind::Variable(_));
        let parameters = if takes_parameters { self.parameters()? } else { Vec::new() };
        let (mut annotation, mut result) = (None, None);
        if !parameters.is_empty() {
            result = self.optional_annotation()?;
        } else if self.eat(Token::Colon) {
            annotation = Some(self.scheme()?);
        }
        self.expect(Token::Equal, "`=`")?;
        let body = result.into_iter().fold(self.sequence()?, annotated);
        self.leave(level);
        Ok(Binding { pattern, annotation, value: abstracted(parameters, body) })
    }

    #[inline(never)]
    fn parameters(&mut self) -> Parsed<Vec<Parameter>> {
        let mut parameters = Vec::new();
        loop {
            if self.at_transition() {
                let transition = self.binder_transition()?;
                parameters.extend(transition.into_iter().map(Parameter::Transition));
            } else if self.at(Token::LeftParen) && self.peek_at(1) == Token::Type {
                let opening = self.advance();
                self.advance();
                parameters.extend(self.type_names()?.into_iter().map(Parameter::Type));
                self.close(Token::RightParen, ")", opening)?;
            } else if self.at_simple_pattern() {
                parameters.push(Parameter::Value(self.simple_pattern()?));
            } else {
                return Ok(parameters);
            }
            if parameters.len() > 1 {
                self.descend()?;
            }
        }
    }

    /// The variables after `fun` or `forall`: at least one.
    pub(super) fn binder_transition(&mut self) -> Parsed<Vec<Ident>> {
        let transition = self.transition()?;
        if transition.variables.is_empty() {
            let help = "name the transition variable, as in `{'a}`; for no argument write `()`";
            return Err(self.syntax_error(transition.span, "`{}` binds nothing", help));
        }
        Ok(transition.variables)
    }

    #[inline(never)]
    pub(super) fn lambda(&mut self) -> Parsed<Expr> {
        let start = self.advance();
        let parameters = self.parameters()?;
        if parameters.is_empty() {
            return Err(self.unexpected("a parameter name or pattern"));
        }
        let result = if self.eat(Token::Colon) { Some(self.applied_type()?) } else { None };
        if !self.eat(Token::Arrow) {
            let help =
                "write `fun x y -> e`, with parentheses around a pattern such as `(x, y)` or `(x :: rest)`";
            return Err(self.unexpected_with("`->`", help));
        }
        let mut lambda = abstracted(parameters, result.into_iter().fold(self.sequence()?, annotated));
        lambda.span = self.since(start);
        Ok(lambda)
    }

    #[inline(never)]
    pub(super) fn fix(&mut self) -> Parsed<Expr> {
        let start = self.advance();
        let opening = self.span();
        let parenthesised = self.eat(Token::LeftParen);
        let name = self.value_name()?;
        let mut annotation = None;
        if parenthesised {
            annotation = self.optional_annotation()?;
            self.close(Token::RightParen, ")", opening)?;
        }
        if !self.eat(Token::Arrow) {
            return Err(self.unexpected_with("`->`", "write `rec (f : t -> u) -> e`, or `let rec f x = e`"));
        }
        let body = self.sequence()?;
        Ok(Expr::new(self.since(start), ExprKind::Fix { name, annotation, body }))
    }

    /// `let* p = a and* q = b in e` is `( let* ) (( and* ) a b) (fun (p, q) -> e)`.
    #[inline(never)]
    pub(super) fn binding_operators(&mut self) -> Parsed<Expr> {
        let operator = variable(Path::unqualified(self.ident()));
        let (mut pattern, mut value) = self.operator_binding()?;
        while self.at(Token::AndOperator) {
            self.deepen()?;
            let join = variable(Path::unqualified(self.ident()));
            let (next_pattern, next_value) = self.operator_binding()?;
            let span = pattern.span.to(next_pattern.span);
            pattern = Pattern::new(span, PatternKind::Tuple(vec![pattern, next_pattern]));
            value = Expr::new(self.since(value.span), ExprKind::Apply(join, vec![value, next_value]));
        }
        self.expect(Token::In, "`in`")?;
        self.descend()?;
        let continuation = abstracted(vec![Parameter::Value(pattern)], self.sequence()?);
        Ok(Expr::new(self.since(operator.span), ExprKind::Apply(operator, vec![value, continuation])))
    }

    fn operator_binding(&mut self) -> Parsed<(Pattern, Expr)> {
        if self.at(Token::Lower) && matches!(self.peek_at(1), Token::In | Token::AndOperator) {
            let name = self.ident();
            let pattern = Pattern::new(name.span, PatternKind::Variable(name.clone()));
            return Ok((pattern, variable(Path::unqualified(name))));
        }
        let Binding { mut pattern, annotation, value } = self.binding()?;
        if let Some(scheme) = annotation {
            pattern = Pattern::new(pattern.span, PatternKind::Annotated(pattern, scheme.body));
        }
        Ok((pattern, value))
    }
}

#[inline(never)]
fn abstracted(parameters: Vec<Parameter>, body: Expr) -> Expr {
    parameters.into_iter().rev().fold(body, |body, parameter| match parameter {
        Parameter::Value(pattern) => Expr::new(pattern.span.to(body.span), ExprKind::Lambda(pattern, body)),
        Parameter::Transition(name) => {
            Expr::new(name.span.to(body.span), ExprKind::TransitionAbs(name, body))
        }
        Parameter::Type(name) => Expr::new(name.span.to(body.span), ExprKind::NewType(name, body)),
    })
}
