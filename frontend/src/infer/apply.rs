//! Rules App and Ins. An application is checked as one head with all of its arguments, which is
//! where `run`, `@@` and `|>` are recognised, and what indexing and binding operators come to.

use super::Infer;
use super::annotation::passing;
use super::arguments::{Call, Given, Source};
use crate::names::{Entry, Sort, Space, TypeName, Value};
use crate::typed::{Case, Expr, ExprKind, Head, Pattern, PatternKind};
use crate::types::{Node, Passing, Type};
use segue_syntax::ast::{self, Bracket, ExprKind as Syntax, Ident, OperatorBinding};
use segue_syntax::source::Span;
use std::rc::Rc;

/// What is applied.
enum Callee<'e> {
    Expression(&'e ast::Expr),
    /// `None` after an error.
    Name(Option<Rc<Value>>, Span),
}

impl Infer<'_> {
    pub(super) fn application(&mut self, span: Span, expr: &ast::Expr, expected: Type) -> Expr {
        self.applied(span, Callee::Expression(expr), Vec::new(), expected)
    }

    /// One use of a value, as if its name stood there.
    pub(super) fn variable(&mut self, value: Rc<Value>, span: Span, expected: Type) -> Expr {
        let call = self.apply(Callee::Name(Some(value), span), Vec::new(), span, Some(expected));
        self.fit_optional(call, span, expected)
    }

    fn applied<'e>(
        &mut self,
        span: Span,
        callee: Callee<'e>,
        arguments: Vec<Given<'e>>,
        expected: Type,
    ) -> Expr {
        let call = self.apply(callee, arguments, span, Some(expected));
        let typed = self.fit_optional(call, span, expected);
        self.expect(span, typed.ty, expected);
        typed
    }

    /// `arguments` holds the last one first. Every node gets the place of the `whole`.
    fn apply<'e>(
        &mut self,
        mut callee: Callee<'e>,
        mut arguments: Vec<Given<'e>>,
        whole: Span,
        expected: Option<Type>,
    ) -> Call {
        let mut call = loop {
            let (value, span) = match callee {
                Callee::Name(Some(value), span) => (value, span),
                Callee::Name(None, span) => {
                    let ty = self.fresh();
                    break Call::new(self.erroneous(span, ty));
                }
                Callee::Expression(head) => match self.peel(head, &mut arguments, whole) {
                    Ok(inner) => {
                        callee = inner;
                        continue;
                    }
                    Err(call) => break call,
                },
            };
            let value = self.with_formatter(value, arguments.len(), expected);
            let written = |given: &Given<'e>| given.as_positional();
            let mut operands = arguments.iter().rev().map(written);
            match (&value.sort, operands.next().flatten(), operands.next().flatten()) {
                (Sort::Apply, Some(function), Some(_)) => {
                    arguments.pop();
                    callee = Callee::Expression(function);
                }
                (Sort::Pipe, Some(operand), Some(function)) => {
                    arguments.truncate(arguments.len() - 2);
                    break Call::at(self.pipe(operand, function, whole), operand.span.to(function.span));
                }
                (Sort::Run, Some(operand), _) => {
                    arguments.pop();
                    break Call::new(self.run(span.to(operand.span), operand));
                }
                (Sort::Run, ..) => break Call::new(self.run_function(&value, span, expected)),
                _ => break self.named_head(&value, span, &arguments, expected),
            }
        };
        arguments.reverse();
        self.pass_arguments(&mut call, arguments, whole);
        call
    }

    /// Takes the arguments off an application, or else checks the expression as the head.
    fn peel<'e>(
        &mut self,
        head: &'e ast::Expr,
        arguments: &mut Vec<Given<'e>>,
        whole: Span,
    ) -> Result<Callee<'e>, Call> {
        // Parentheses around a partial application matter only to labels.
        let is_transparent = |inner: &ast::Expr| match &*inner.bare().kind {
            Syntax::Apply(_, own) => {
                own.iter().all(|own| own.label == ast::Label::None)
                    && arguments.iter().all(Given::has_no_label)
            }
            _ => true,
        };
        let mut bare = head;
        while let Syntax::Group(_, inner) = &*bare.kind
            && is_transparent(inner)
        {
            bare = inner;
        }
        Ok(match &*bare.kind {
            Syntax::Apply(function, operands) => {
                let given = |own: &'e ast::Argument| Given {
                    passing: passing(&own.label),
                    span: own.span,
                    source: Source::Written(&own.value),
                };
                arguments.extend(operands.iter().rev().map(given));
                Callee::Expression(function)
            }
            Syntax::TransitionApp(function, transition) => {
                arguments.push(Given {
                    passing: Passing::Positional,
                    span: transition.span,
                    source: Source::Transition(transition),
                });
                Callee::Expression(function)
            }
            Syntax::Infix(left, name, right) => {
                arguments.extend([Given::written(right), Given::written(left)]);
                Callee::Name(self.operator(name), name.span)
            }
            Syntax::Prefix(name, operand) => {
                arguments.push(Given::written(operand));
                let text = if &*name.text == ".!" { "!.".into() } else { name.text.clone() };
                Callee::Name(self.operator(&Ident { text, span: name.span }), name.span)
            }
            Syntax::Sign(sign, operand) => {
                arguments.push(Given::written(operand));
                let text = if sign.text.starts_with('~') {
                    sign.text.clone()
                } else {
                    format!("~{}", sign.text).into()
                };
                Callee::Name(self.operator(&Ident { text, span: sign.span }), sign.span)
            }
            Syntax::Variable(path) => {
                Callee::Name(self.value(path), if arguments.is_empty() { whole } else { head.span })
            }
            Syntax::Lambda { .. } | Syntax::Function(_)
                if let [Given { source: Source::Checked(operand), .. }] = &arguments[..] =>
            {
                let result = self.fresh();
                let ty = self.types.arrow(operand.ty, result);
                return Err(Call::new(self.check(head, ty)));
            }
            _ => return Err(Call::new(self.infer(head))),
        })
    }

    /// MetaOCaml's `print_code` takes a formatter before the code. In a `.sg` file it does so only
    /// where it has to take two arguments.
    fn with_formatter(
        &mut self,
        value: Rc<Value>,
        mut count: usize,
        mut expected: Option<Type>,
    ) -> Rc<Value> {
        let (Sort::WithoutFormatter { module, name }, true) = (&value.sort, self.keeps_released_types())
        else {
            return value;
        };
        while let Some(Node::Arrow(_, _, result)) = expected.map(|ty| self.types.head(ty)) {
            (count, expected) = (count + 1, Some(result));
        }
        match (count != 2).then(|| self.library_entry(module, Space::Value, name)).flatten() {
            Some(Entry::Value(other)) => other,
            _ => value,
        }
    }

    fn keeps_released_types(&self) -> bool {
        self.types.dialect == crate::types::Dialect::Segue && self.here.library.is_none()
    }

    /// A variable as the head. `arguments` holds the last one first.
    fn named_head(
        &mut self,
        value: &Rc<Value>,
        span: Span,
        arguments: &[Given],
        expected: Option<Type>,
    ) -> Call {
        let keeps_outline = value.sort == Sort::Recursive && self.follows_outline(value, arguments);
        let mut call = Call::new(self.use_value(value, span, keeps_outline));
        call.is_named = true;
        call.is_released = value.sort == Sort::Released
            && self.keeps_released_types()
            && arguments.iter().all(Given::has_no_label)
            && !expected.is_some_and(|expected| self.has_labels(expected));
        if !value.scheme.quantified.types.is_empty() {
            self.anticipate(call.ty, arguments, expected);
        }
        call
    }

    /// Tells a polymorphic function what is known before its arguments are checked. In `x |> f g`,
    /// the type of `x` chooses among the fields that `g` names; and an expected `forall` reaches
    /// the `fun {'a}` in `ref (fun {'a} -> e)`. A mismatch is reported later, in its place.
    fn anticipate(&mut self, mut function: Type, arguments: &[Given], expected: Option<Type>) {
        let is_piped = arguments.iter().any(|argument| matches!(argument.source, Source::Checked(_)));
        let has_forall = expected.is_some_and(|expected| self.types.free(expected).has_forall);
        if !is_piped && !has_forall {
            return;
        }
        for argument in arguments.iter().rev() {
            let Node::Arrow(passing, parameter, result) = self.types.head(function) else { return };
            match &argument.source {
                _ if passing != argument.passing => return,
                Source::Transition(_) => return,
                Source::Checked(operand) => _ = self.types.unify(operand.ty, parameter),
                _ => {}
            }
            function = result;
        }
        if let Some(expected) = expected.filter(|_| has_forall) {
            self.types.unify(function, expected).ok();
        }
    }

    /// `operand |> function`, as an application that still evaluates the operand first.
    fn pipe(&mut self, operand: &ast::Expr, function: &ast::Expr, whole: Span) -> Expr {
        let named = match &*function.bare().kind {
            Syntax::Variable(path) => self.value(path).map(|value| value.sort.clone()),
            _ => None,
        };
        if named == Some(Sort::Run) {
            return self.run(whole, operand);
        }
        let escapes = self.here.stages.escapes;
        let typed = self.infer(operand);
        let is_inert = named.is_some_and(|sort| !matches!(sort, Sort::Thunk | Sort::Recursive));
        let may_swap = is_inert || (typed.is_value() && escapes == self.here.stages.escapes);
        let apply = |infer: &mut Self, operand: Expr| {
            let given =
                Given { passing: Passing::Positional, span: operand.span, source: Source::Checked(operand) };
            infer.apply(Callee::Expression(function), vec![given], whole, None).finish(whole)
        };
        // Quoted code must print as a pipe, or `function` would not learn the operand's type again.
        if may_swap && self.here.stages.current().is_empty() {
            return apply(self, typed);
        }
        let variable = self.new_variable(&Ident { text: "operand".into(), span: operand.span }, typed.ty);
        let reference = self.reference(&variable);
        let body = apply(self, reference);
        Expr::new(whole, body.ty, ExprKind::Pipe { operand: typed, variable, body })
    }

    /// `a.(i)`, `s.[i] <- c`, `a.{i, j}` and `a.%(i)`.
    pub(super) fn index(
        &mut self,
        span: Span,
        index: &ast::Index,
        value: Option<&ast::Expr>,
        expected: Type,
    ) -> Expr {
        let indices = match (&index.indices[..], &index.operator, index.bracket) {
            ([only], None, Bracket::Curly) if let Syntax::Tuple(items) = &*only.kind => items,
            _ => &index.indices,
        };
        let name = if value.is_some() { "set" } else { "get" };
        let (function, are_separate) = match (&index.operator, index.bracket, indices.len()) {
            (Some(operator), _, count) => (self.value(operator), count == 1),
            (None, Bracket::Round, _) => (self.implied_value(&["Array"], name, span), true),
            (None, Bracket::Square, _) => {
                (self.implied_value(&[if value.is_some() { "Bytes" } else { "String" }], name, span), true)
            }
            (None, Bracket::Curly, count) => {
                let module =
                    ["Array1", "Array2", "Array3"].get(count.wrapping_sub(1)).copied().unwrap_or("Genarray");
                (self.implied_value(&["Bigarray", module], name, span), count <= 3)
            }
        };
        let mut arguments = vec![Given::written(&index.target)];
        match are_separate {
            true => arguments.extend(indices.iter().map(Given::written)),
            false => arguments
                .push(Given::built(span, move |infer, expected| infer.array(span, indices, expected))),
        }
        arguments.extend(value.map(Given::written));
        let ty = self.fresh();
        let head = function.map_or_else(
            || Expr::new(span, ty, ExprKind::Error),
            |function| self.use_value(&function, span, false),
        );
        let mut call = Call::new(head);
        self.pass_arguments(&mut call, arguments, span);
        self.expect(span, call.ty, expected);
        call.finish(span)
    }

    /// `let* p = a and* q = b in body` is `( let* ) (( and* ) a b) (fun (p, q) -> body)`.
    pub(super) fn let_operator(
        &mut self,
        span: Span,
        bindings: &[OperatorBinding],
        body: &ast::Expr,
        expected: Type,
    ) -> Expr {
        let Some(first) = bindings.first() else { return self.erroneous(span, expected) };
        let operands =
            Given::built(first.binding.value.span, |infer, expected| infer.operands(bindings, expected));
        let continuation = Given::built(span, |infer, expected| {
            infer.function(span, Passing::Positional, expected, |infer, parameter, result| {
                infer.deeper(|infer| {
                    let mut bound = super::pattern::Bound::default();
                    let pattern = infer.operand_patterns(bindings, parameter, &mut bound);
                    infer.close_pattern(&bound);
                    infer.finish_patterns(&[(&pattern, false)]);
                    let (place, body) =
                        (pattern.span, infer.under_pattern(&bound, |infer| infer.check(body, result)));
                    (None, vec![Case { pattern, guard: None, body }], place)
                })
            })
        });
        let callee = Callee::Name(self.operator(&first.operator), first.operator.span);
        self.applied(span, callee, vec![continuation, operands], expected)
    }

    fn operands(&mut self, bindings: &[OperatorBinding], expected: Type) -> Expr {
        let Some((last, earlier)) = bindings.split_last() else {
            return self.erroneous(Span::default(), expected);
        };
        let value = |infer: &mut Infer, expected| {
            infer.steps(&super::function::Lambda::of_binding(&last.binding), 0, 0, expected)
        };
        if earlier.is_empty() {
            return value(self, expected);
        }
        let span = earlier[0].binding.value.span.to(last.binding.span);
        let left =
            Given::built(span, |infer, expected| segue_stack::deeper(|| infer.operands(earlier, expected)));
        let callee = Callee::Name(self.operator(&last.operator), last.operator.span);
        self.applied(span, callee, vec![Given::built(last.binding.value.span, value), left], expected)
    }

    fn operand_patterns(
        &mut self,
        bindings: &[OperatorBinding],
        expected: Type,
        bound: &mut super::pattern::Bound,
    ) -> Pattern {
        let Some((last, earlier)) = bindings.split_last() else {
            return Pattern::new(Span::default(), expected, PatternKind::Any);
        };
        let own = |infer: &mut Self, expected, bound: &mut _| {
            if let Some(scheme) =
                last.binding.annotation.as_ref().filter(|_| last.binding.parameters.is_empty())
            {
                let ty = infer.annotation(&scheme.body);
                infer.expect_pattern(scheme.span, ty, expected);
            }
            infer.subpattern(&last.binding.pattern, expected, bound)
        };
        if earlier.is_empty() {
            return own(self, expected, bound);
        }
        let (span, (ty, types)) =
            (earlier[0].binding.pattern.span.to(last.binding.pattern.span), self.tuple_type(2, expected));
        self.expect_pattern(span, ty, expected);
        let parts = vec![
            segue_stack::deeper(|| self.operand_patterns(earlier, types[0], bound)),
            own(self, types[1], bound),
        ];
        Pattern::new(span, ty, PatternKind::Test(Head::Tuple, parts))
    }

    /// The library's type of this name.
    pub(super) fn library_type(&mut self, module: &'static str, name: &str) -> Option<crate::types::TypeId> {
        match self.library_entry(module, Space::Type, name)? {
            Entry::Type(TypeName::Declared(id)) => Some(id),
            _ => None,
        }
    }
}
