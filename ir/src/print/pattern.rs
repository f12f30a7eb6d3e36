//! Prints patterns and type annotations.

use super::{Printer, Style, lexical};
use crate::core::*;

/// How tightly a pattern binds, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum PatternLevel {
    Alias,
    Or,
    Tuple,
    Cons,
    Construct,
    Atom,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum TypeLevel {
    Arrow,
    Tuple,
    Atom,
}

impl Annotation {
    /// Whether the type has a `forall`, a transition parameter that is not one variable, or a
    /// variable that some `fun {'a}` binds.
    pub fn defies_inference(&self, is_written: &dyn Fn(Name) -> bool) -> bool {
        let any = |items: &[Annotation]| items.iter().any(|item| item.defies_inference(is_written));
        match self {
            Annotation::Any => false,
            Annotation::Named { types, transitions, .. } => {
                any(types) || transitions.iter().any(|names| names.len() != 1 || is_written(names[0]))
            }
            Annotation::Arrow(parameter, result) => {
                parameter.defies_inference(is_written) || result.defies_inference(is_written)
            }
            Annotation::Tuple(items) => any(items),
            Annotation::Code(name, inner) => is_written(*name) || inner.defies_inference(is_written),
            Annotation::Forall(..) => true,
            Annotation::Printed(_) => todo!(),
        }
    }
}

impl Printer<'_> {
    pub(super) fn shows(&self, annotation: &Annotation) -> bool {
        self.style == Style::Explicit
            || annotation.defies_inference(&|name| self.written_transitions.contains(&name))
    }

    fn is_anonymous(&self, transition: Name) -> bool {
        self.style == Style::Source && !self.named_transitions.contains(&transition)
    }

    /// Splicing a variable says what its outer transition is.
    fn shows_on(&self, pattern: &Pattern, annotation: &Annotation) -> bool {
        match (pattern, annotation) {
            (Pattern::Bind(binder), Annotation::Code(_, inner)) if self.spliced.contains(&binder.name) => {
                self.shows(inner)
            }
            _ => self.shows(annotation),
        }
    }

    pub(super) fn pattern(&mut self, pattern: &Pattern) {
        self.pattern_at(pattern, PatternLevel::Alias);
    }

    /// A pattern after `fun`.
    pub(super) fn parameter(&mut self, pattern: &Pattern) {
        self.pattern_at(pattern, PatternLevel::Atom);
    }

    #[inline(never)]
    fn pattern_at(&mut self, pattern: &Pattern, context: PatternLevel) {
        use PatternLevel as Level;
        match pattern {
            Pattern::Any => self.write("_"),
            Pattern::Bind(binder) => self.variable(binder.name, &binder.hint),
            // The names of the infinities would be variables here.
            Pattern::Literal(Literal::Float(value)) if value.is_infinite() => {
                self.write(if *value < 0.0 { "-1e999" } else { "1e999" });
            }
            Pattern::Literal(literal) => self.write(&lexical::spell(literal)),
            Pattern::CharRange(low, high) => {
                let [low, high] = [low, high].map(|end| lexical::spell(&Literal::Char(*end)));
                self.write(&format!("{low}..{high}"));
            }
            Pattern::Alias(inner, binder) => self.parenthesised(context > Level::Alias, |printer| {
                printer.pattern(inner);
                printer.write(" as ");
                printer.variable(binder.name, &binder.hint);
            }),
            Pattern::Or(left, right) => self.parenthesised(context > Level::Or, |printer| {
                printer.pattern_at(left, Level::Or);
                printer.write(" | ");
                printer.pattern_at(right, Level::Tuple);
            }),
            Pattern::Tuple(items) => self.tuple_pattern(items, context),
            Pattern::Construct(constructor, _) if &*constructor.name == "::" => {
                self.list_pattern(pattern, context)
            }
            Pattern::Construct(constructor, fields) if fields.is_empty() => self.write(&constructor.name),
            Pattern::Construct(constructor, fields) => {
                self.parenthesised(context > Level::Construct, |printer| {
                    printer.write(&constructor.name);
                    printer.write(" ");
                    match fields.as_slice() {
                        [only] => printer.pattern_at(only, Level::Atom),
                        _ => printer.tuple_pattern(fields, Level::Atom),
                    }
                })
            }
            Pattern::Record(record, fields) => {
                self.write("{");
                self.write(&record.path);
                self.separated(fields, "; ", |printer, (index, field), _| {
                    printer.write(&record.fields[*index as usize].name);
                    printer.write(" = ");
                    printer.pattern(field);
                });
                self.write("}");
            }
            Pattern::Array(items) => {
                self.write("[|");
                self.separated(items, "; ", |printer, item, _| printer.pattern(item));
                self.write("|]");
            }
            Pattern::Annotated(inner, annotation) if !self.shows_on(inner, annotation) => {
                self.pattern_at(inner, context)
            }
            Pattern::Annotated(inner, annotation) => self.parenthesised(true, |printer| {
                printer.pattern(inner);
                printer.write(" : ");
                printer.annotation(annotation);
            }),
            _ => todo!(),
        }
    }

    fn tuple_pattern(&mut self, items: &[Pattern], context: PatternLevel) {
        self.parenthesised(context > PatternLevel::Tuple, |printer| {
            printer.separated(items, ", ", |printer, item, _| printer.pattern_at(item, PatternLevel::Cons));
        });
    }

    fn list_pattern(&mut self, mut rest: &Pattern, context: PatternLevel) {
        let mut items = Vec::new();
        while let Pattern::Construct(constructor, fields) = rest
            && let ("::", [head, tail]) = (&*constructor.name, fields.as_slice())
        {
            items.push(head);
            rest = tail;
        }
        if matches!(rest, Pattern::Construct(constructor, _) if &*constructor.name == "[]") {
            self.write("[");
            self.separated(&items, "; ", |printer, item, _| printer.pattern(item));
            self.write("]");
        } else {
            items.push(rest);
            self.parenthesised(context > PatternLevel::Cons, |printer| {
                printer.separated(&items, " :: ", |printer, item, _| {
                    printer.pattern_at(item, PatternLevel::Construct);
                });
            });
        }
    }

    pub(super) fn annotation(&mut self, annotation: &Annotation) {
        self.annotation_at(annotation, TypeLevel::Arrow);
    }

    fn annotation_at(&mut self, annotation: &Annotation, context: TypeLevel) {
        match annotation {
            Annotation::Any => self.write("_"),
            Annotation::Named { path, types, transitions } => {
                match types.as_slice() {
                    [] => {}
                    [only] => self.annotation_at(only, TypeLevel::Atom),
                    _ => self.parenthesised(true, |printer| {
                        printer.separated(types, ", ", |printer, item, _| printer.annotation(item));
                    }),
                }
                self.write(if types.is_empty() { "" } else { " " });
                self.write(path);
                if !transitions.iter().all(|names| matches!(names[..], [name] if self.is_anonymous(name))) {
                    self.transition(&transitions.concat());
                }
            }
            Annotation::Arrow(parameter, result) => {
                self.parenthesised(context > TypeLevel::Arrow, |printer| {
                    printer.annotation_at(parameter, TypeLevel::Tuple);
                    printer.write(" -> ");
                    printer.annotation(result);
                })
            }
            Annotation::Tuple(items) => self.parenthesised(context > TypeLevel::Tuple, |printer| {
                printer
                    .separated(items, " * ", |printer, item, _| printer.annotation_at(item, TypeLevel::Atom));
            }),
            Annotation::Code(name, inner) => {
                self.annotation_at(inner, TypeLevel::Atom);
                self.write(" code");
                if !self.is_anonymous(*name) {
                    self.transition(&[*name]);
                }
            }
            Annotation::Forall(name, inner) => self.parenthesised(context > TypeLevel::Arrow, |printer| {
                printer.write("forall ");
                printer.transition(&[*name]);
                printer.write(". ");
                printer.annotation(inner);
            }),
            Annotation::Printed(_) => todo!(),
        }
    }

    pub(super) fn survey_pattern(&mut self, pattern: &Pattern) {
        match pattern {
            Pattern::Any | Pattern::Bind(_) | Pattern::Literal(_) | Pattern::CharRange(..) => {}
            Pattern::Alias(inner, _) => self.survey_pattern(inner),
            Pattern::Tuple(items) | Pattern::Construct(_, items) | Pattern::Array(items) => {
                items.iter().for_each(|item| self.survey_pattern(item));
            }
            Pattern::Record(_, fields) => fields.iter().for_each(|(_, field)| self.survey_pattern(field)),
            Pattern::Or(left, right) => {
                self.survey_pattern(left);
                self.survey_pattern(right);
            }
            Pattern::Annotated(inner, annotation) => {
                self.survey_pattern(inner);
                if self.shows_on(inner, annotation) {
                    self.survey_annotation(annotation);
                }
            }
            _ => todo!(),
        }
    }

    pub(super) fn survey_annotation(&mut self, annotation: &Annotation) {
        match annotation {
            Annotation::Any => {}
            Annotation::Named { types, transitions, .. } => {
                types.iter().for_each(|item| self.survey_annotation(item));
                let is_generalised = |name| self.generalised_transitions.contains(name);
                if !transitions.iter().all(|names| matches!(&names[..], [name] if is_generalised(name))) {
                    self.named_transitions.extend(transitions.iter().flatten());
                }
            }
            Annotation::Arrow(parameter, result) => {
                self.survey_annotation(parameter);
                self.survey_annotation(result);
            }
            Annotation::Tuple(items) => items.iter().for_each(|item| self.survey_annotation(item)),
            Annotation::Code(name, inner) | Annotation::Forall(name, inner) => {
                if !self.generalised_transitions.contains(name) {
                    self.named_transitions.insert(*name);
                }
                self.survey_annotation(inner);
            }
            Annotation::Printed(_) => todo!(),
        }
    }
}
