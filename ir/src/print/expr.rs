//! Prints expressions: the choice of a form, names and literals, staging, and control.

use super::lexical::{Follow, Level, format_text, spell};
use super::page::Block;
use super::printer::{BODY_SWALLOWS, CASES_SWALLOW, Place, Printer};
use super::values::Content;
use crate::core::{
    Arguments, Direction, Expr, ExprKind, GlobalKind, Identity, Literal, Name, Notation, Origin, Passing,
};
use segue_stack::deeper;

impl Printer<'_> {
    /// A piece of code. Inference gives its outermost quote the transition `?` where it must.
    pub(super) fn whole(&mut self, code: &Expr) {
        match &code.kind {
            ExprKind::Quote(name, body) if self.survey.is_dynamic(*name) => self.quote(None, body),
            _ => self.enclosed(code),
        }
    }

    /// An expression between tokens that end it.
    pub(super) fn enclosed(&mut self, expr: &Expr) {
        self.expr_at(expr, Place::ENCLOSED);
    }

    pub(super) fn expr(&mut self, expr: &Expr, level: Level, follow: Follow) {
        self.expr_at(expr, Place::new(level, follow));
    }

    pub(super) fn expr_at(&mut self, expr: &Expr, place: Place) {
        deeper(|| self.visible_expr(self.visible(expr), place));
    }

    /// The expression without the forms around it that have no text.
    pub(super) fn visible<'e>(&self, mut expr: &'e Expr) -> &'e Expr {
        let is_implicit = !self.survey.is_explicit();
        loop {
            expr = match &expr.kind {
                ExprKind::Force(inner)
                | ExprKind::TypeAbs { body: inner, .. }
                | ExprKind::TypeApp { value: inner, .. } => inner,
                ExprKind::TransitionAbs { origin, body, .. } if is_implicit && *origin != Origin::Written => {
                    body
                }
                ExprKind::TransitionApp { origin: Origin::Inferred, function, .. } if is_implicit => function,
                ExprKind::Apply { passing: Passing::Defaulted, function, .. } => function,
                ExprKind::Written(Notation::Evidence, inner) => match &inner.kind {
                    ExprKind::Let { body, .. } | ExprKind::Sequence(_, body) => body,
                    _ => inner,
                },
                _ => return expr,
            };
        }
    }

    fn visible_expr(&mut self, expr: &Expr, place: Place) {
        match &expr.kind {
            ExprKind::Literal(literal) => self.literal(literal, place),
            ExprKind::Variable { name, hint, arguments } => {
                self.instance(arguments, place, |printer| printer.variable(*name, hint));
            }
            ExprKind::Global(id, arguments) => {
                self.outside_value(expr, &self.values.declarations().global(*id).name, arguments, place)
            }
            ExprKind::Persisted(persisted) => {
                self.outside_value(expr, &persisted.hint, &Arguments::default(), place)
            }
            ExprKind::Rebuild { original, .. } => self.value_name(&original.hint),
            // Only a function's type makes a string literal a format.
            _ if format_text(expr).is_some() => self.call("format_of_string", &[expr], place),
            ExprKind::Sugar { text, .. } => self.value_name(text),
            ExprKind::Written(notation, inner) => self.written(notation, inner, place),
            ExprKind::Witness(_) => self.write("<witness>"),
            ExprKind::Identity(Identity::Declared(constructor)) => self.write(&constructor.name),
            ExprKind::Identity(Identity::Fresh { name, declaration }) => {
                self.write(&format!("<exception {name}{declaration}>"));
            }
            ExprKind::Genlet { value, .. } => self.call("genlet", &[value], place),
            ExprKind::Apply { function, passing, argument, .. } => {
                self.application(function, passing, argument, place)
            }
            ExprKind::Primitive(call) => self.primitive(call, place),
            ExprKind::Sequence(first, second) => self.form(Level::Sequence, place, |printer, follow| {
                printer.link(place, |printer| {
                    printer.expr(first, Level::Assign, Follow::Semicolon);
                    printer.write(";");
                    printer.page.space();
                    printer.expr_at(second, Place::rest(follow));
                });
            }),
            ExprKind::Quote(name, body) => {
                self.quote(Some(*name).filter(|name| self.survey.names(*name)), body)
            }
            // The enclosing quote decides an escape's transition, so it never needs braces.
            ExprKind::Escape(name, body) => self.form(Level::Argument, place, |printer, follow| {
                printer.page.prefix(".~");
                if printer.survey.is_explicit() {
                    printer.transition(&[*name]);
                    printer.write(" ");
                }
                printer.expr(body, Level::Argument, follow);
            }),
            ExprKind::TransitionAbs { name, body, .. } => {
                self.abstraction(body, place, |printer| printer.transition(&[*name]));
            }
            ExprKind::TransitionApp { function, origin: Origin::Run, .. } if !self.survey.is_explicit() => {
                self.call("run", &[function], place)
            }
            ExprKind::TransitionApp { function, transition, .. } => {
                self.form(Level::Apply, place, |printer, _| {
                    printer.expr(function, Level::Apply, Follow::Operator);
                    printer.filled(|printer| printer.transition(transition));
                })
            }
            ExprKind::Lambda { passing, cases, .. } => self.lambda(passing, cases, place),
            ExprKind::Let { generics, pattern, value, body } => {
                self.binding(generics, pattern, value, body, place)
            }
            ExprKind::LetRec { generics, bindings, body } => self.recursive(generics, bindings, body, place),
            ExprKind::Fix { thunk, annotation, body } => self.fix(thunk, annotation.as_ref(), body, place),
            ExprKind::If { condition, then, otherwise } => {
                self.conditional(condition, then, otherwise, place)
            }
            ExprKind::Match { scrutinee, cases, handlers } => {
                self.open_form(CASES_SWALLOW, place, |printer, follow| {
                    printer.group(|printer| {
                        printer.between("match", scrutinee, "with");
                        printer.cases(cases, handlers, follow);
                    });
                });
            }
            ExprKind::Try { body, handlers } => self.open_form(CASES_SWALLOW, place, |printer, follow| {
                printer.group(|printer| {
                    printer.between("try", body, "with");
                    printer.cases(handlers, &[], follow);
                });
            }),
            ExprKind::While { condition, body } => {
                self.repeated(body, place, |printer| printer.between("while", condition, "do"));
            }
            ExprKind::For { index, from, direction, to, body } => self.repeated(body, place, |printer| {
                printer.write("for ");
                printer.variable(index.name, &index.hint);
                printer.between(" =", from, if *direction == Direction::Up { "to" } else { "downto" });
                printer.between("", to, "do");
            }),
            ExprKind::Assert(condition) => self.keyword("assert", condition, place),
            ExprKind::Tuple(items) => self.tuple(items, place),
            ExprKind::Construct(constructor, _) if &*constructor.name == "::" => self.list(expr, place),
            ExprKind::Construct(constructor, fields) => self.construct(constructor, None, fields, place),
            ExprKind::Extension { constructor, identity, fields } => {
                self.construct(constructor, Some(identity), fields, place)
            }
            ExprKind::Record { record, base, fields, .. } => self.record(record, base.as_ref(), fields),
            ExprKind::Field { target, record, index, .. } => {
                self.form(Level::Select, place, |printer, _| printer.field(target, record, *index));
            }
            ExprKind::SetField { target, record, index, value } => {
                self.assignment(value, place, |printer| printer.field(target, record, *index));
            }
            ExprKind::Array { items, .. } => {
                self.bracketed("[|", "|]", |printer| printer.separated(items, ";", Self::item));
            }
            ExprKind::Force(_) | ExprKind::TypeAbs { .. } | ExprKind::TypeApp { .. } => {
                self.expr_at(expr, place)
            }
        }
    }

    /// An operand that no longer has the form which its notation expects prints as it is.
    fn written(&mut self, notation: &Notation, inner: &Expr, place: Place) {
        match (notation, &inner.kind) {
            (Notation::Pipe, ExprKind::Let { pattern, value, body, .. })
                if let Some(target) = self.pipe_target(pattern, body) =>
            {
                self.pipe(value, target, place);
            }
            (Notation::Lazy, ExprKind::Apply { argument, .. })
                if let ExprKind::Lambda { cases, .. } = &argument.kind
                    && let [only] = cases.as_slice() =>
            {
                self.keyword("lazy", &only.body, place);
            }
            (Notation::Annotated(_) | Notation::Coerced(..), _) => self.parenthesised(true, |printer| {
                match format_text(inner) {
                    Some(text) => printer.write(text),
                    None => printer.enclosed(inner),
                }
                printer.constraint(notation);
            }),
            (Notation::AbstractType(name), _) => {
                self.abstraction(inner, place, |printer| printer.write(&format!("(type {name})")));
            }
            (Notation::Declarations(text), _) => self.scope(inner, place, |printer| {
                printer.write(&format!("let open struct {text} end"));
            }),
            (Notation::Package(package), ExprKind::Tuple(components)) => self.package(package, components),
            (Notation::Package(package), _) => self.package(package, std::slice::from_ref(inner)),
            _ => self.expr_at(inner, place),
        }
    }

    fn quote(&mut self, braces: Option<Name>, body: &Expr) {
        self.bracketed(".<", ">.", |printer| {
            if let Some(name) = braces {
                printer.transition(&[name]);
                printer.write(" ");
            }
            printer.enclosed(body);
        });
    }

    /// `fun PARAMETER -> body`, for a parameter that is not a value.
    fn abstraction(&mut self, body: &Expr, place: Place, parameter: impl FnOnce(&mut Self)) {
        self.open_form(BODY_SWALLOWS, place, |printer, follow| {
            printer.write("fun ");
            parameter(printer);
            printer.write(" ->");
            printer.filled(|printer| printer.expr(body, Level::Sequence, follow));
        });
    }

    fn keyword(&mut self, keyword: &str, operand: &Expr, place: Place) {
        self.form(Level::Construct, place, |printer, follow| {
            printer.write(keyword);
            printer.filled(|printer| printer.expr(operand, Level::Argument, follow));
        });
    }

    /// An expression between two keywords.
    fn between(&mut self, before: &str, expr: &Expr, after: &str) {
        self.group(|printer| {
            printer.write(before);
            printer.indented(|printer| printer.enclosed(expr));
            printer.page.space();
            printer.write(after);
        });
    }

    fn repeated(&mut self, body: &Expr, place: Place, head: impl FnOnce(&mut Self)) {
        self.form(Level::Construct, place, |printer, _| {
            printer.group(|printer| {
                printer.group(head);
                printer.indented(|printer| printer.enclosed(body));
                printer.page.space();
                printer.write("done");
            });
        });
    }

    fn conditional(&mut self, condition: &Expr, then: &Expr, otherwise: &Expr, place: Place) {
        // A statement that is an `if` has lines of its own. Only `else if` goes on with a chain.
        let link = Place { chained: place.chained && place.level == Level::Assign, ..place };
        self.open_form(&[Follow::Operator], place, |printer, follow| {
            let otherwise = printer.visible(otherwise);
            let has_else = follow == Follow::Else || printer.as_literal(otherwise) != Some(Literal::Unit);
            printer.link(link, |printer| {
                printer.group(|printer| {
                    printer.write("if ");
                    printer.block(Block::Indent(1), |printer| printer.enclosed(condition));
                    printer.write(" then");
                    let follow = if has_else { Follow::Else } else { follow };
                    printer.indented(|printer| printer.expr(then, Level::Assign, follow));
                });
                if !has_else {
                    return;
                }
                printer.page.space();
                printer.write("else");
                if matches!(otherwise.kind, ExprKind::If { .. }) {
                    printer.write(" ");
                    printer.expr_at(otherwise, Place { level: Level::Assign, follow, chained: true });
                } else {
                    printer.filled(|printer| printer.expr(otherwise, Level::Assign, follow));
                }
            });
        });
    }

    fn literal(&mut self, literal: &Literal, place: Place) {
        let text = spell(literal);
        let level = if text.starts_with('-') { Level::Negate } else { Level::Atom };
        self.form(level, place, |printer, _| printer.write(&text));
    }

    /// The literal that the expression prints as, if any.
    fn as_literal(&self, expr: &Expr) -> Option<Literal> {
        let content = match &expr.kind {
            ExprKind::Literal(literal) => return Some(literal.clone()),
            ExprKind::Persisted(persisted) => self.values.persisted(persisted),
            ExprKind::Global(id, _) if !self.survey.is_explicit() => {
                match &self.values.declarations().global(*id).kind {
                    GlobalKind::Slot => self.values.slot(*id),
                    GlobalKind::Definition { value, .. } => match &value.kind {
                        ExprKind::Literal(literal) => return Some(literal.clone()),
                        _ => return None,
                    },
                }
            }
            _ => return None,
        };
        if let Content::Literal(literal) = content { Some(literal) } else { None }
    }

    /// A value from outside the code: its literal if it has one, or else its name.
    fn outside_value(&mut self, expr: &Expr, name: &str, arguments: &Arguments, place: Place) {
        match self.as_literal(expr) {
            Some(literal) => self.literal(&literal, place),
            None => self.instance(arguments, place, |printer| printer.value_name(name)),
        }
    }

    fn instance(&mut self, arguments: &Arguments, place: Place, name: impl FnOnce(&mut Self)) {
        if !self.survey.is_explicit() || arguments.transitions.is_empty() {
            return name(self);
        }
        self.form(Level::Apply, place, |printer, _| {
            name(printer);
            for transition in &arguments.transitions {
                printer.write(" ");
                printer.transition(transition);
            }
        });
    }
}
