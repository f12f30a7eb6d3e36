//! Prints patterns.

use super::lexical::spell;
use super::printer::Printer;
use crate::core::{Component, Constructor, Expr, Literal, Notation, Package, Pattern};
use segue_stack::deeper;

/// How tightly a pattern binds, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Alias,
    Or,
    Tuple,
    Cons,
    Construct,
    Atom,
}

impl Printer<'_> {
    pub(super) fn pattern(&mut self, pattern: &Pattern) {
        self.pattern_at(pattern, Level::Alias);
    }

    /// A pattern after `fun`.
    pub(super) fn parameter(&mut self, pattern: &Pattern) {
        self.pattern_at(pattern, Level::Atom);
    }

    fn pattern_at(&mut self, pattern: &Pattern, context: Level) {
        deeper(|| match pattern {
            Pattern::Any | Pattern::Witness { .. } => self.write("_"),
            Pattern::Bind(binder) => self.variable(binder.name, &binder.hint),
            // The names of the infinities would be variables here.
            Pattern::Literal(Literal::Float(value)) if value.is_infinite() => {
                self.write(if *value < 0.0 { "-1e999" } else { "1e999" });
            }
            Pattern::Literal(literal) => self.write(&spell(literal)),
            Pattern::CharRange(low, high) => {
                let [low, high] = [low, high].map(|end| spell(&Literal::Char(*end)));
                self.write(&format!("{low}..{high}"));
            }
            Pattern::Alias(inner, binder) => self.parenthesised(context > Level::Alias, |printer| {
                printer.pattern(inner);
                printer.write(" as ");
                printer.variable(binder.name, &binder.hint);
            }),
            Pattern::Or(left, right) => self.parenthesised(context > Level::Or, |printer| {
                printer.pattern_at(left, Level::Or);
                printer.group(|printer| {
                    printer.page.space();
                    printer.write("| ");
                    printer.pattern_at(right, Level::Tuple);
                });
            }),
            Pattern::Tuple(items) => self.tuple_pattern(items, context),
            Pattern::Construct(constructor, _) if &*constructor.name == "::" => {
                self.list_pattern(pattern, context)
            }
            Pattern::Construct(constructor, fields) => {
                self.construct_pattern(constructor, None, fields, context)
            }
            Pattern::Extension { constructor, identity, fields } => {
                self.construct_pattern(constructor, Some(identity), fields, context)
            }
            Pattern::Record(record, fields) => self.bracketed("{", "}", |printer| {
                printer.write(&record.path);
                printer.separated(fields, ";", |printer, (index, field), _| {
                    printer.write(&record.fields[*index as usize].name);
                    printer.write(" = ");
                    printer.pattern(field);
                });
            }),
            Pattern::Array(items) => self.bracketed("[|", "|]", |printer| {
                printer.separated(items, ";", |printer, item, _| printer.pattern(item));
            }),
            Pattern::Annotated(inner, annotation) if self.survey.shows_on(inner, annotation) => self
                .parenthesised(true, |printer| {
                    printer.pattern(inner);
                    printer.typed(" :", annotation);
                }),
            Pattern::Written(notation @ Notation::Annotated(_), inner) => {
                self.parenthesised(true, |printer| {
                    printer.pattern(inner);
                    printer.constraint(notation);
                })
            }
            Pattern::Written(Notation::Lazy, inner) => {
                self.parenthesised(context > Level::Construct, |printer| {
                    printer.write("lazy ");
                    printer.parameter(inner);
                })
            }
            Pattern::Written(Notation::Package(package), inner) => self.package_pattern(package, inner),
            Pattern::Annotated(inner, _)
            | Pattern::Written(_, inner)
            | Pattern::Assuming(inner, _)
            | Pattern::View { pattern: inner, .. } => self.pattern_at(inner, context),
        });
    }

    fn construct_pattern(
        &mut self,
        constructor: &Constructor,
        identity: Option<&Expr>,
        fields: &[Pattern],
        context: Level,
    ) {
        let fields = fields.get(constructor.witnesses as usize..).unwrap_or_default();
        self.parenthesised(context > Level::Construct && !fields.is_empty(), |printer| {
            printer.constructor(constructor, identity);
            match fields {
                [] => {}
                [only] => printer.filled(|printer| printer.parameter(only)),
                _ => printer.filled(|printer| printer.tuple_pattern(fields, Level::Atom)),
            }
        });
    }

    /// The variables of the pattern become the names `M_1.x` of the module.
    fn package_pattern(&mut self, package: &Package, components: &Pattern) {
        let module = self.naming.numbered("M");
        let patterns =
            if let Pattern::Tuple(items) = components { items } else { std::slice::from_ref(components) };
        for (component, pattern) in package.components.iter().zip(patterns) {
            if let Component::Value(path) | Component::Extension(path) | Component::Functor(path) = component
            {
                let text = format!("{module}.{}", path.join("."));
                pattern.each_binder(&mut |binder| self.naming.assign(binder.name, text.as_str().into()));
            }
        }
        self.write(&format!("(module {module} : {})", package.signature));
    }

    fn tuple_pattern(&mut self, items: &[Pattern], context: Level) {
        self.parenthesised(context > Level::Tuple, |printer| {
            printer.separated(items, ",", |printer, item, _| printer.pattern_at(item, Level::Cons));
        });
    }

    fn list_pattern(&mut self, mut rest: &Pattern, context: Level) {
        let mut items = Vec::new();
        while let Pattern::Construct(constructor, fields) = rest
            && let ("::", [.., head, tail]) = (&*constructor.name, fields.as_slice())
        {
            items.push(head);
            rest = tail;
        }
        if matches!(rest, Pattern::Construct(constructor, _) if &*constructor.name == "[]") {
            self.bracketed("[", "]", |printer| {
                printer.separated(&items, ";", |printer, item, _| printer.pattern(item));
            });
        } else {
            items.push(rest);
            self.parenthesised(context > Level::Cons, |printer| {
                printer
                    .separated(&items, " ::", |printer, item, _| printer.pattern_at(item, Level::Construct));
            });
        }
    }
}
