//! Prints applications, as operators where they are such.

use super::lexical::{self, Follow, Level, format_text};
use super::page::Block;
use super::printer::{Place, Printer};
use crate::core::{Expr, ExprKind, Passing, Pattern, Primitive, PrimitiveCall};

/// The right side of `|>`.
pub(super) enum Target<'e> {
    Function(&'e Expr),
    /// A primitive, with all of its arguments but the last.
    Primitive(&'e str, &'e [Expr]),
}

impl<'a> Printer<'a> {
    /// The name by which the text refers to a function from outside.
    fn outside_name<'e>(&self, function: &'e Expr) -> Option<&'e str>
    where
        'a: 'e,
    {
        match &self.visible(function).kind {
            ExprKind::Global(id, _) => Some(&self.values.declarations().global(*id).name),
            ExprKind::Persisted(persisted) => Some(&persisted.hint),
            _ => None,
        }
    }

    pub(super) fn application(&mut self, function: &Expr, passing: &Passing, argument: &Expr, place: Place) {
        if *passing == Passing::Positional {
            if let ExprKind::Apply {
                function: operator, passing: Passing::Positional, argument: left, ..
            } = &function.kind
                && let Some(name) = self.outside_name(operator).filter(|name| lexical::infix(name).is_some())
            {
                return self.call(name, &[left, argument], place);
            }
            if let Some(name) = self.outside_name(function).filter(|name| lexical::prefix(name).is_some()) {
                return self.call(name, &[argument], place);
            }
        }
        self.form(Level::Apply, place, |printer, follow| {
            printer.expr(function, Level::Apply, Follow::Operator);
            printer.argument(argument, |printer| match (passing, &printer.visible(argument).kind) {
                (Passing::Wrapped(name), ExprKind::Construct(_, fields))
                    if let [only] = fields.as_slice() =>
                {
                    printer.write(&format!("~{name}:"));
                    printer.operand(only, Level::Argument, follow);
                }
                _ => {
                    printer.label(passing);
                    printer.operand(argument, Level::Argument, follow);
                }
            });
        });
    }

    pub(super) fn label(&mut self, passing: &Passing) {
        match passing {
            Passing::Positional | Passing::Defaulted => {}
            Passing::Labelled(name) => self.write(&format!("~{name}:")),
            Passing::Optional(name) | Passing::Wrapped(name) => self.write(&format!("?{name}:")),
        }
    }

    /// What `body` applies to the variable of `pattern`.
    pub(super) fn pipe_target<'e>(&self, pattern: &Pattern, body: &'e Expr) -> Option<Target<'e>> {
        let Pattern::Bind(binder) = pattern else { return None };
        let (target, last) = match &self.visible(body).kind {
            ExprKind::Apply { function, argument, .. } => (Target::Function(function), argument),
            ExprKind::Primitive(call) => {
                let (last, given) = call.arguments.split_last()?;
                (Target::Primitive(&call.name, given), last)
            }
            _ => return None,
        };
        matches!(last.kind, ExprKind::Variable { name, .. } if name == binder.name).then_some(target)
    }

    pub(super) fn pipe(&mut self, operand: &Expr, target: Target, place: Place) {
        self.form(Level::Compare, place, |printer, follow| {
            printer.expr(operand, Level::Compare, Follow::Operator);
            printer.filled(|printer| {
                printer.write("|> ");
                let place = Place::new(Level::Concatenate, follow);
                match target {
                    Target::Function(function) => printer.expr_at(function, place),
                    Target::Primitive(name, given) => {
                        printer.call(name, &given.iter().collect::<Vec<_>>(), place)
                    }
                }
            });
        });
    }

    pub(super) fn primitive(&mut self, call: &PrimitiveCall, place: Place) {
        if let (Primitive::RelaxedFloats, [only]) = (call.primitive, call.arguments.as_slice()) {
            return self.parenthesised(true, |p| {
                p.expr(only, Level::Argument, Follow::Operator);
                p.write(" [@relaxed_floats]");
            });
        }
        let (open, close) = if call.name.starts_with("Array.") { (".(", ")") } else { (".[", "]") };
        let index = |printer: &mut Self, target, index| {
            printer.expr(target, Level::Select, Follow::Operator);
            printer.write(open);
            printer.enclosed(index);
            printer.page.bracket(close);
        };
        match (&*call.name, call.arguments.as_slice()) {
            ("Array.get" | "String.get", [target, position]) => {
                self.form(Level::Select, place, |printer, _| index(printer, target, position));
            }
            ("Array.set", [target, position, value]) => {
                self.assignment(value, place, |printer| index(printer, target, position));
            }
            (name, arguments) => self.call(name, &arguments.iter().collect::<Vec<_>>(), place),
        }
    }

    /// `TARGET <- value`.
    pub(super) fn assignment(&mut self, value: &Expr, place: Place, target: impl FnOnce(&mut Self)) {
        self.form(Level::Assign, place, |printer, follow| {
            target(printer);
            printer.write(" <-");
            printer.filled(|printer| printer.expr(value, Level::Assign, follow));
        });
    }

    /// A named function with its arguments, as an operator if it is one.
    pub(super) fn call(&mut self, name: &str, arguments: &[&Expr], place: Place) {
        match (arguments, lexical::infix(name), lexical::prefix(name)) {
            ([left, right], Some(infix), _) => self.form(infix.level, place, |printer, follow| {
                printer.operand(left, infix.left, Follow::Operator);
                printer.write(" ");
                printer.write(name);
                let print = |printer: &mut Self| printer.operand(right, infix.right, follow);
                if infix.right != infix.level || infix.level == Level::Assign {
                    return printer.argument(right, print);
                }
                // The operands of a chain that leans to the right stand one below another.
                printer.group(|printer| {
                    printer.page.space();
                    print(printer);
                });
            }),
            ([operand], _, Some((operator, level))) => self.form(level, place, |printer, follow| {
                printer.page.prefix(operator);
                printer.expr(operand, level, follow);
            }),
            _ => self.form(Level::Apply, place, |printer, _| {
                printer.value_name(name);
                for argument in arguments {
                    printer.argument(argument, |printer| {
                        printer.operand(argument, Level::Argument, Follow::Operator)
                    });
                }
            }),
        }
    }

    /// After a space or a line break. Nested calls fill their lines, where `filled` would make stairs.
    pub(super) fn argument(&mut self, argument: &Expr, print: impl FnOnce(&mut Self)) {
        match &self.visible(argument).kind {
            ExprKind::Construct(constructor, _) if &*constructor.name == "::" => self.filled(print),
            ExprKind::Primitive(_)
            | ExprKind::Apply { .. }
            | ExprKind::Construct(..)
            | ExprKind::Lambda { .. } => {
                self.block(Block::Hugged, print);
            }
            _ => self.filled(print),
        }
    }

    fn operand(&mut self, operand: &Expr, level: Level, follow: Follow) {
        match format_text(self.visible(operand)) {
            Some(text) => self.write(text),
            None => self.expr(operand, level, follow),
        }
    }
}
