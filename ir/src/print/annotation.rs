//! Prints types.

use super::printer::Printer;
use crate::core::{Annotation, Notation};
use segue_stack::deeper;

/// How tightly a type binds, loosest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Arrow,
    Tuple,
    Atom,
}

impl Printer<'_> {
    pub(super) fn annotation(&mut self, annotation: &Annotation) {
        self.annotation_at(annotation, Level::Arrow);
    }

    /// ` : t`, or with another `sign`.
    pub(super) fn typed(&mut self, sign: &str, annotation: &Annotation) {
        self.write(sign);
        self.filled(|printer| printer.annotation(annotation));
    }

    /// What follows the operand of an annotation or a coercion.
    pub(super) fn constraint(&mut self, notation: &Notation) {
        match notation {
            Notation::Annotated(annotation) => self.typed(" :", annotation),
            Notation::Coerced(from, to) => {
                from.iter().for_each(|from| self.typed(" :", from));
                self.typed(" :>", to);
            }
            _ => {}
        }
    }

    fn annotation_at(&mut self, annotation: &Annotation, context: Level) {
        deeper(|| match annotation {
            Annotation::Any => self.write("_"),
            Annotation::Printed(text) => {
                let bare = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
                let bare = bare.filter(|bare| context == Level::Arrow && !bare.starts_with("module "));
                self.write(bare.unwrap_or(text));
            }
            Annotation::Named { path, types, transitions } => {
                match types.as_slice() {
                    [] => {}
                    [only] => self.annotation_at(only, Level::Atom),
                    _ => self.parenthesised(true, |printer| {
                        printer.separated(types, ",", |printer, item, _| printer.annotation(item));
                    }),
                }
                self.write(if types.is_empty() { "" } else { " " });
                self.write(path);
                if !transitions.iter().all(|names| matches!(names[..], [name] if !self.survey.names(name))) {
                    self.transition(&transitions.concat());
                }
            }
            Annotation::Arrow(parameter, result) => self.parenthesised(context > Level::Arrow, |printer| {
                printer.annotation_at(parameter, Level::Tuple);
                printer.write(" ->");
                printer.group(|printer| printer.page.space());
                printer.annotation(result);
            }),
            Annotation::Tuple(items) => self.parenthesised(context > Level::Tuple, |printer| {
                printer.separated(items, " *", |printer, item, _| printer.annotation_at(item, Level::Atom));
            }),
            Annotation::Code(name, inner) => {
                self.annotation_at(inner, Level::Atom);
                self.write(" code");
                if self.survey.names(*name) {
                    self.transition(&[*name]);
                }
            }
            Annotation::Forall(name, inner) => self.parenthesised(context > Level::Arrow, |printer| {
                printer.write("forall ");
                printer.transition(&[*name]);
                printer.write(". ");
                printer.annotation(inner);
            }),
        });
    }
}
