//! Prints expressions. Each form is told the loosest [`Level`] that its place allows and the token
//! that will [`Follow`] it, and takes parentheses only if one of the two demands them.

use super::lexical::{self, Follow, Level};
use super::{Printer, Style};
use crate::core::*;

/// The tokens that the last part of a form would take for its own.
const BODY_SWALLOWS: &[Follow] = &[Follow::Operator, Follow::Semicolon];
const CASES_SWALLOW: &[Follow] = &[Follow::Operator, Follow::Semicolon, Follow::Bar];

#[derive(Clone, Copy)]
struct Place {
    level: Level,
    follow: Follow,
}

/// The items of a chain of `::`, and its tail unless that is `[]`.
fn list_items(mut rest: &Expr) -> (Vec<&Expr>, Option<&Expr>) {
    let mut items = Vec::new();
    while let ExprKind::Construct(constructor, fields) = &rest.kind {
        match (&*constructor.name, fields.as_slice()) {
            ("[]", []) => return (items, None),
            ("::", [head, tail]) => {
                items.push(head);
                rest = tail;
            }
            _ => break,
        }
    }
    (items, Some(rest))
}

/// `exception E of t`, which the checker leaves as the right side of a `let`.
fn exception_declaration(expr: &Expr) -> Option<&str> {
    let ExprKind::Sugar { text, meaning } = &expr.kind else { return None };
    (matches!(meaning.kind, ExprKind::Literal(Literal::Unit)) && text.starts_with("exception"))
        .then_some(text)
}

/// The right side of `|>`.
enum Target<'e> {
    Function(&'e Expr),
    /// A primitive, with all of its arguments but the last.
    Primitive(&'e str, &'e [Expr]),
}

impl<'e> Target<'e> {
    /// Recognises the `let` that the checker writes for a pipe.
    fn of(pattern: &Pattern, body: &'e Expr) -> Option<Target<'e>> {
        let Pattern::Bind(binder) = pattern else { return None };
        let (target, last) = match &body.kind {
            ExprKind::Apply { function, argument, .. } => (Target::Function(function), argument),
            ExprKind::Primitive(call) => {
                let (last, given) = call.arguments.split_last()?;
                (Target::Primitive(&call.name, given), last)
            }
            _ => return None,
        };
        let is_operand = matches!(last.kind, ExprKind::Variable { name, .. } if name == binder.name);
        (is_operand && &*binder.hint == Binder::PIPED).then_some(target)
    }
}

fn is_format(expr: &Expr) -> bool {
    matches!(&expr.kind, ExprKind::Sugar { text, .. } if text.starts_with(['"', '{']))
}

impl<'a> Printer<'a> {
    pub(super) fn expr(&mut self, expr: &Expr, level: Level, follow: Follow) {
        let place = Place { level, follow };
        let explicit = self.style == Style::Explicit;
        match &expr.kind {
            ExprKind::Literal(literal) => self.literal(literal, place),
            ExprKind::Variable { name, hint, arguments } => {
                self.instance(arguments, place, |printer| printer.variable(*name, hint));
            }
            ExprKind::Global(id, arguments) => {
                self.outside_value(expr, &self.declarations.global(*id).name, arguments, place)
            }
            ExprKind::Persisted(persisted) => {
                self.outside_value(expr, &persisted.hint, &Arguments::default(), place)
            }
            ExprKind::Rebuild { original, .. } => self.value_name(&original.hint),
            // Only a function's type makes a string literal a format.
            ExprKind::Sugar { .. } if is_format(expr) => self.call("format_of_string", &[expr], place),
            ExprKind::Sugar { text, .. } => self.value_name(text),
            ExprKind::Force(thunk) => self.expr(thunk, level, follow),
            ExprKind::Genlet { value, .. } => self.call("genlet", &[value], place),
            ExprKind::Apply { function, argument, .. } => self.application(function, argument, place),
            ExprKind::Primitive(call) => self.primitive(call, place),
            ExprKind::Sequence(first, second) => self.form(Level::Sequence, place, |printer, follow| {
                printer.expr(first, Level::Assign, Follow::Semicolon);
                printer.write("; ");
                printer.expr(second, Level::Sequence, follow);
            }),
            ExprKind::Quote(name, body) => {
                self.write(".<");
                if explicit || self.named_transitions.contains(name) {
                    self.transition(&[*name]);
                    self.write(" ");
                }
                self.enclosed(body, ">.");
            }
            // The enclosing quote decides an escape's transition, so it never needs braces.
            ExprKind::Escape(name, body) => self.form(Level::Argument, place, |printer, follow| {
                printer.write_prefix(".~");
                if explicit {
                    printer.transition(&[*name]);
                    printer.write(" ");
                }
                printer.expr(body, Level::Argument, follow);
            }),
            ExprKind::TransitionAbs { name, origin, body } if explicit || *origin == Origin::Written => {
                self.open_form(BODY_SWALLOWS, place, |printer, follow| {
                    printer.write("fun ");
                    printer.transition(&[*name]);
                    printer.write(" -> ");
                    printer.expr(body, Level::Sequence, follow);
                });
            }
            ExprKind::TransitionApp { function, transition, origin, .. }
                if explicit || *origin == Origin::Written =>
            {
                self.form(Level::Apply, place, |printer, _| {
                    printer.expr(function, Level::Apply, Follow::Operator);
                    printer.write(" ");
                    printer.transition(transition);
                });
            }
            ExprKind::TransitionApp { function, origin: Origin::Run, .. } => {
                self.call("run", &[function], place)
            }
            ExprKind::TransitionAbs { body: inner, .. } | ExprKind::TransitionApp { function: inner, .. } => {
                self.expr(inner, level, follow);
            }
            ExprKind::Lambda { cases, .. } => self.lambda(cases, place),
            ExprKind::Let { value, body, .. } if let Some(declaration) = exception_declaration(value) => {
                self.open_form(BODY_SWALLOWS, place, |printer, follow| {
                    printer.write(&format!("let {declaration} in "));
                    printer.expr(body, Level::Sequence, follow);
                });
            }
            ExprKind::Let { pattern, value, body, .. } if let Some(target) = Target::of(pattern, body) => {
                self.pipe(value, target, place);
            }
            ExprKind::Let { generics, pattern, value, body } => {
                self.open_form(BODY_SWALLOWS, place, |printer, follow| {
                    printer.write("let ");
                    printer.pattern(pattern);
                    printer.generics(generics);
                    printer.write(" = ");
                    printer.enclosed(value, " in ");
                    printer.expr(body, Level::Sequence, follow);
                });
            }
            ExprKind::LetRec { generics, bindings, body } => {
                self.open_form(BODY_SWALLOWS, place, |printer, follow| {
                    printer.write("let rec ");
                    printer.separated(bindings, " and ", |printer, (binder, value), last| {
                        printer.variable(binder.name, &binder.hint);
                        printer.generics(generics);
                        printer.write(" = ");
                        printer.enclosed(value, if last { " in " } else { "" });
                    });
                    printer.expr(body, Level::Sequence, follow);
                });
            }
            ExprKind::Fix { thunk, annotation, body } => {
                self.open_form(BODY_SWALLOWS, place, |printer, follow| {
                    printer.write("rec (");
                    printer.variable(thunk.name, &thunk.hint);
                    printer.write(" : ");
                    match annotation.as_ref().filter(|annotation| printer.shows(annotation)) {
                        Some(annotation) => printer.annotation(annotation),
                        None => printer.write("_ -> _"),
                    }
                    printer.write(") -> ");
                    printer.expr(body, Level::Sequence, follow);
                })
            }
            ExprKind::If { condition, then, otherwise } => {
                self.open_form(&[Follow::Operator], place, |printer, follow| {
                    printer.write("if ");
                    printer.enclosed(condition, " then ");
                    if printer.prints_as_unit(otherwise) && follow != Follow::Else {
                        return printer.expr(then, Level::Assign, follow);
                    }
                    printer.expr(then, Level::Assign, Follow::Else);
                    printer.write(" else ");
                    printer.expr(otherwise, Level::Assign, follow);
                });
            }
            ExprKind::Match { scrutinee, cases, handlers } => {
                self.open_form(CASES_SWALLOW, place, |printer, follow| {
                    printer.write("match ");
                    printer.enclosed(scrutinee, " with ");
                    printer.cases(cases, if handlers.is_empty() { follow } else { Follow::Bar });
                    for (index, handler) in handlers.iter().enumerate() {
                        printer.write(" | exception ");
                        printer.parameter(&handler.pattern);
                        printer.case_body(
                            handler,
                            if index + 1 == handlers.len() { follow } else { Follow::Bar },
                        );
                    }
                });
            }
            ExprKind::Try { body, handlers } => self.open_form(CASES_SWALLOW, place, |printer, follow| {
                printer.write("try ");
                printer.enclosed(body, " with ");
                printer.cases(handlers, follow);
            }),
            ExprKind::While { condition, body } => self.form(Level::Construct, place, |printer, _| {
                printer.write("while ");
                printer.enclosed(condition, " do ");
                printer.enclosed(body, " done");
            }),
            ExprKind::For { index, from, direction, to, body } => {
                self.form(Level::Construct, place, |printer, _| {
                    printer.write("for ");
                    printer.variable(index.name, &index.hint);
                    printer.write(" = ");
                    printer.enclosed(from, if *direction == Direction::Up { " to " } else { " downto " });
                    printer.enclosed(to, " do ");
                    printer.enclosed(body, " done");
                })
            }
            ExprKind::Assert(condition) => self.form(Level::Construct, place, |printer, follow| {
                printer.write("assert ");
                printer.expr(condition, Level::Argument, follow);
            }),
            ExprKind::Tuple(items) => self.tuple(items, place),
            ExprKind::Construct(constructor, _) if &*constructor.name == "::" => self.list(expr, place),
            ExprKind::Construct(constructor, fields) if fields.is_empty() => self.write(&constructor.name),
            ExprKind::Construct(constructor, fields) => {
                self.form(Level::Construct, place, |printer, follow| {
                    printer.write(&constructor.name);
                    printer.write(" ");
                    match fields.as_slice() {
                        [only] => printer.expr(only, Level::Argument, follow),
                        _ => printer.tuple(fields, Place { level: Level::Argument, follow }),
                    }
                })
            }
            ExprKind::Record { record, base, fields, .. } => self.record(record, base.as_ref(), fields),
            ExprKind::Field { target, record, index, .. } => {
                self.form(Level::Select, place, |printer, _| printer.field(target, record, *index));
            }
            ExprKind::SetField { target, record, index, value } => {
                self.form(Level::Assign, place, |printer, follow| {
                    printer.field(target, record, *index);
                    printer.write(" <- ");
                    printer.expr(value, Level::Assign, follow);
                })
            }
            ExprKind::Array { items, .. } => {
                self.write("[|");
                self.separated(items, "; ", Self::item);
                self.write("|]");
            }
            _ => todo!(),
        }
    }

    /// Prints a form that binds as tightly as `level`.
    #[inline(never)]
    fn form(&mut self, level: Level, place: Place, print: impl FnOnce(&mut Self, Follow)) {
        let needed = level < place.level;
        self.parenthesised(needed, |printer| {
            print(printer, if needed { Follow::Nothing } else { place.follow })
        });
    }

    /// Prints a form that starts with a keyword and extends as far to the right as it can.
    fn open_form(&mut self, swallows: &[Follow], place: Place, print: impl FnOnce(&mut Self, Follow)) {
        let level = if swallows.contains(&place.follow) { Level::Atom } else { place.level };
        self.form(Level::Negate, Place { level, ..place }, print);
    }

    fn operand(&mut self, operand: &Expr, level: Level, follow: Follow) {
        match &operand.kind {
            ExprKind::Sugar { text, .. } if is_format(operand) => self.write(text),
            _ => self.expr(operand, level, follow),
        }
    }

    /// Prints any expression, and the token that ends it.
    fn enclosed(&mut self, expr: &Expr, closer: &str) {
        self.expr(expr, Level::Sequence, Follow::Nothing);
        self.write(closer);
    }

    /// One item of a list, an array or a record.
    fn item(&mut self, item: &Expr, last: bool) {
        self.expr(item, Level::Assign, if last { Follow::Nothing } else { Follow::Semicolon });
    }

    #[inline(never)]
    fn literal(&mut self, literal: &Literal, place: Place) {
        let text = lexical::spell(literal);
        let level = if text.starts_with('-') { Level::Negate } else { Level::Atom };
        self.form(level, place, |printer, _| printer.write(&text));
    }

    /// The literal that the expression prints as, if any.
    fn as_literal(&self, expr: &Expr) -> Option<Literal> {
        match &expr.kind {
            ExprKind::Literal(literal) => Some(literal.clone()),
            ExprKind::Persisted(persisted) => self.values.persisted(persisted),
            ExprKind::Global(id, _) if self.style == Style::Source => {
                match &self.declarations.global(*id).kind {
                    GlobalKind::Slot => self.values.slot(*id),
                    GlobalKind::Definition { value, .. } => match &value.kind {
                        ExprKind::Literal(literal) => Some(literal.clone()),
                        _ => None,
                    },
                }
            }
            _ => None,
        }
    }

    #[inline(never)]
    fn prints_as_unit(&self, expr: &Expr) -> bool {
        matches!(self.as_literal(expr), Some(Literal::Unit))
    }

    /// A value from outside the code: its literal if it has one, or else its name.
    #[inline(never)]
    fn outside_value(&mut self, expr: &Expr, name: &str, arguments: &Arguments, place: Place) {
        match self.as_literal(expr) {
            Some(literal) => self.literal(&literal, place),
            None => self.instance(arguments, place, |printer| printer.value_name(name)),
        }
    }

    fn instance(&mut self, arguments: &Arguments, place: Place, name: impl FnOnce(&mut Self)) {
        if self.style == Style::Source || arguments.transitions.is_empty() {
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

    /// The name by which the text refers to a function from outside.
    fn outside_name<'e>(&self, function: &'e Expr) -> Option<&'e str>
    where
        'a: 'e,
    {
        match &function.kind {
            ExprKind::Global(id, _) => Some(&self.declarations.global(*id).name),
            ExprKind::Persisted(persisted) => Some(&persisted.hint),
            _ => None,
        }
    }

    #[inline(never)]
    fn application(&mut self, function: &Expr, argument: &Expr, place: Place) {
        if let ExprKind::Apply { function: operator, argument: left, .. } = &function.kind
            && let Some(name) = self.outside_name(operator)
            && lexical::infix(name).is_some()
        {
            return self.call(name, &[left, argument], place);
        }
        if let Some(name) = self.outside_name(function).filter(|name| lexical::prefix(name).is_some()) {
            return self.call(name, &[argument], place);
        }
        self.form(Level::Apply, place, |printer, follow| {
            printer.expr(function, Level::Apply, Follow::Operator);
            printer.write(" ");
            printer.operand(argument, Level::Argument, follow);
        });
    }

    #[inline(never)]
    fn pipe(&mut self, operand: &Expr, target: Target, place: Place) {
        self.form(Level::Compare, place, |printer, follow| {
            printer.expr(operand, Level::Compare, Follow::Operator);
            printer.write(" |> ");
            let place = Place { level: Level::Concatenate, follow };
            match target {
                Target::Function(function) => printer.expr(function, place.level, follow),
                Target::Primitive(name, given) => {
                    printer.call(name, &given.iter().collect::<Vec<_>>(), place);
                }
            }
        });
    }

    #[inline(never)]
    fn primitive(&mut self, call: &PrimitiveCall, place: Place) {
        let index = |printer: &mut Self, target, index, [open, close]: [&str; 2]| {
            printer.expr(target, Level::Select, Follow::Operator);
            printer.write(open);
            printer.enclosed(index, close);
        };
        let brackets = if call.name.starts_with("Array.") { [".(", ")"] } else { [".[", "]"] };
        match (&*call.name, call.arguments.as_slice()) {
            ("Array.get" | "String.get", [target, position]) => {
                self.form(Level::Select, place, |printer, _| index(printer, target, position, brackets));
            }
            ("Array.set", [target, position, value]) => self.form(Level::Assign, place, |printer, follow| {
                index(printer, target, position, brackets);
                printer.write(" <- ");
                printer.expr(value, Level::Assign, follow);
            }),
            (name, arguments) => self.call(name, &arguments.iter().collect::<Vec<_>>(), place),
        }
    }

    /// A named function with its arguments, as an operator if it is one.
    #[inline(never)]
    fn call(&mut self, name: &str, arguments: &[&Expr], place: Place) {
        match (arguments, lexical::infix(name), lexical::prefix(name)) {
            ([left, right], Some(infix), _) => self.form(infix.level, place, |printer, follow| {
                printer.operand(left, infix.left, Follow::Operator);
                printer.text.extend([" ", name, " "]);
                printer.operand(right, infix.right, follow);
            }),
            ([operand], _, Some((operator, level))) => self.form(level, place, |printer, follow| {
                printer.write_prefix(operator);
                printer.expr(operand, level, follow);
            }),
            _ => self.form(Level::Apply, place, |printer, _| {
                printer.value_name(name);
                for argument in arguments {
                    printer.write(" ");
                    printer.operand(argument, Level::Argument, Follow::Operator);
                }
            }),
        }
    }

    fn lambda(&mut self, cases: &[Case], place: Place) {
        match cases {
            [only @ Case { guard: None, .. }] => self.open_form(BODY_SWALLOWS, place, |printer, follow| {
                printer.write("fun ");
                printer.parameter(&only.pattern);
                printer.case_body(only, follow);
            }),
            _ => self.open_form(CASES_SWALLOW, place, |printer, follow| {
                printer.write("function ");
                printer.cases(cases, follow);
            }),
        }
    }

    fn cases(&mut self, cases: &[Case], follow: Follow) {
        self.separated(cases, " | ", |printer, case, last| {
            printer.pattern(&case.pattern);
            printer.case_body(case, if last { follow } else { Follow::Bar });
        });
    }

    fn case_body(&mut self, case: &Case, follow: Follow) {
        if let Some(guard) = &case.guard {
            self.write(" when ");
            self.enclosed(guard, "");
        }
        self.write(" -> ");
        self.expr(&case.body, Level::Sequence, follow);
    }

    fn tuple(&mut self, items: &[Expr], place: Place) {
        self.form(Level::Tuple, place, |printer, follow| {
            printer.separated(items, ", ", |printer, item, last| {
                printer.expr(item, Level::Or, if last { follow } else { Follow::Operator });
            });
        });
    }

    #[inline(never)]
    fn list(&mut self, list: &Expr, place: Place) {
        match list_items(list) {
            (items, None) => {
                self.write("[");
                self.separated(&items, "; ", |printer, item, last| printer.item(item, last));
                self.write("]");
            }
            (items, Some(tail)) => self.form(Level::Cons, place, |printer, follow| {
                for item in items {
                    printer.expr(item, Level::Add, Follow::Operator);
                    printer.write(" :: ");
                }
                printer.expr(tail, Level::Cons, follow);
            }),
        }
    }

    #[inline(never)]
    fn record(&mut self, record: &Record, base: Option<&Expr>, fields: &[(u32, Expr)]) {
        self.write("{");
        if let Some(base) = base {
            self.expr(base, Level::Select, Follow::Operator);
            self.write(" with ");
        }
        self.write(&record.path);
        self.separated(fields, "; ", |printer, (index, value), last| {
            printer.write(&record.fields[*index as usize].name);
            printer.write(" = ");
            printer.item(value, last);
        });
        self.write("}");
    }

    fn field(&mut self, target: &Expr, record: &Record, index: u32) {
        self.expr(target, Level::Select, Follow::Operator);
        self.text.extend([".", &record.path, &record.fields[index as usize].name]);
    }
}
