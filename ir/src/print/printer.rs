//! The means that every form is written with: parentheses, groups, separators and names.

use super::lexical::{self, Follow, Level};
use super::naming::Naming;
use super::page::{Block, Page};
use super::survey::Survey;
use super::values::Values;
use crate::core::{Generics, Name, Symbol};
use rustc_hash::FxHashSet;

/// The loosest [`Level`] that a place allows, and the token that will follow it. A form takes
/// parentheses only if one of the two demands them.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub level: Level,
    pub follow: Follow,
    /// The form goes on with a chain of its own kind, whose lines break together.
    pub chained: bool,
}

impl Place {
    pub const ENCLOSED: Place = Place::new(Level::Sequence, Follow::Nothing);

    pub const fn new(level: Level, follow: Follow) -> Place {
        Place { level, follow, chained: false }
    }

    /// After `in` or `;`.
    pub const fn rest(follow: Follow) -> Place {
        Place { level: Level::Sequence, follow, chained: true }
    }
}

/// The tokens that the last part of a form would take for its own.
pub(super) const BODY_SWALLOWS: &[Follow] = &[Follow::Operator, Follow::Semicolon];
pub(super) const CASES_SWALLOW: &[Follow] = &[Follow::Operator, Follow::Semicolon, Follow::Bar];

/// Only `page` and `naming` change while printing, each through its own functions.
pub(super) struct Printer<'a> {
    pub values: &'a dyn Values,
    pub survey: Survey,
    pub naming: Naming,
    pub page: Page,
}

impl<'a> Printer<'a> {
    pub fn new(
        values: &'a dyn Values,
        (survey, outside): (Survey, FxHashSet<Symbol>),
        page: Page,
    ) -> Printer<'a> {
        Printer { values, survey, naming: Naming::new(outside), page }
    }

    pub fn write(&mut self, text: &str) {
        self.page.write(text);
    }

    pub fn block(&mut self, block: Block, print: impl FnOnce(&mut Self)) {
        self.page.open(block);
        print(self);
        self.page.close();
    }

    pub fn group(&mut self, print: impl FnOnce(&mut Self)) {
        self.block(Block::Group, print);
    }

    /// One link of a chain, which is in the group of the first.
    pub fn link(&mut self, place: Place, print: impl FnOnce(&mut Self)) {
        if place.chained { print(self) } else { self.group(print) }
    }

    /// After a space, or indented on a new line if the enclosing group breaks.
    pub fn indented(&mut self, print: impl FnOnce(&mut Self)) {
        self.block(Block::Indent(2), |printer| {
            printer.page.space();
            print(printer);
        });
    }

    /// After a space, or indented on a new line if it does not fit on this one.
    pub fn filled(&mut self, print: impl FnOnce(&mut Self)) {
        self.group(|printer| printer.indented(print));
    }

    pub fn bracketed(&mut self, open: &str, close: &str, print: impl FnOnce(&mut Self)) {
        self.page.opening_bracket(open);
        print(self);
        self.page.close();
        self.page.bracket(close);
    }

    pub fn parenthesised(&mut self, needed: bool, print: impl FnOnce(&mut Self)) {
        if needed { self.bracketed("(", ")", print) } else { print(self) }
    }

    /// Prints a form that binds as tightly as `level`.
    pub fn form(&mut self, level: Level, place: Place, print: impl FnOnce(&mut Self, Follow)) {
        let needed = level < place.level;
        self.parenthesised(needed, |printer| {
            print(printer, if needed { Follow::Nothing } else { place.follow })
        });
    }

    /// Prints a form that starts with a keyword and extends as far to the right as it can.
    pub fn open_form(&mut self, swallows: &[Follow], place: Place, print: impl FnOnce(&mut Self, Follow)) {
        let level = if swallows.contains(&place.follow) { Level::Atom } else { place.level };
        self.form(Level::Negate, Place { level, ..place }, print);
    }

    /// As many items on a line as fit. `print` also learns whether its item is the last.
    pub fn separated<T>(&mut self, items: &[T], separator: &str, mut print: impl FnMut(&mut Self, &T, bool)) {
        for (index, item) in items.iter().enumerate() {
            if index > 0 {
                self.write(separator);
            }
            self.group(|printer| {
                if index > 0 {
                    printer.page.space();
                }
                print(printer, item, index + 1 == items.len());
            });
        }
    }

    pub fn variable(&mut self, name: Name, hint: &str) {
        let text = self.naming.variable(name, hint);
        self.value_name(&text);
    }

    /// A name in any position but that of an operator: `x`, `List.map`, `(+)`, `M.( * )`.
    pub fn value_name(&mut self, name: &str) {
        let (path, last) = lexical::split_path(name);
        if last.contains(lexical::is_symbol) || lexical::infix(last).is_some() {
            let space = if last.starts_with('*') || last.ends_with('*') { " " } else { "" };
            self.write(&format!("{path}({space}{last}{space})"));
        } else {
            self.write(name);
        }
    }

    pub fn transition(&mut self, transition: &[Name]) {
        let text = |name: &Name| match self.survey.is_dynamic(*name) {
            true => "?".to_owned(),
            false => self.naming.transition(*name),
        };
        let names: Vec<String> = transition.iter().map(text).collect();
        self.write(&format!("{{{}}}", names.join(" ")));
    }

    pub fn generics(&mut self, generics: &Generics) {
        if self.survey.is_explicit() {
            for name in &generics.transitions {
                self.write(" ");
                self.transition(&[*name]);
            }
        }
    }
}
