//! Names, transition variables and stages.

use super::{Notation, Show};
use crate::budget::{Budget, Limited};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::fmt;
use std::hash::Hash;
use std::rc::Rc;

/// A term variable or a base type.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name(Rc<str>);

impl Name {
    pub fn new(text: &str) -> Name {
        Name(text.into())
    }

    pub fn text(&self) -> &str {
        &self.0
    }

    /// A name like this one that is not `taken`.
    pub fn fresh(&self, taken: impl Fn(&Name) -> bool) -> Name {
        renumber(&self.0, Name, taken)
    }
}

impl fmt::Display for Name {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0)
    }
}

fn renumber<T>(text: &str, make: fn(Rc<str>) -> T, taken: impl Fn(&T) -> bool) -> T {
    let stem = text.trim_end_matches(|last: char| last.is_ascii_digit());
    let mut number = 1_usize;
    loop {
        let candidate = make(format!("{stem}{number}").into());
        if !taken(&candidate) {
            return candidate;
        }
        number += 1;
    }
}

/// Each Greek letter is another spelling of a Latin one, so either notation can print any term.
const GREEK: &str = "αβγδζηθικμνξοπρστυφχψωςϕ";
const LATIN: &str = "abgdzhqikmnxoprstufcywvj";

fn transliterate(letter: char, from: &str, to: &str) -> Option<char> {
    from.chars().zip(to.chars()).find_map(|(source, target)| (source == letter).then_some(target))
}

/// A transition variable, kept in ASCII without its apostrophe.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Variable(Rc<str>);

impl Variable {
    /// `α₁'` and `a1_` are the same variable.
    pub fn new(text: &str) -> Variable {
        let ascii = text.chars().map(|character| {
            transliterate(character, GREEK, LATIN)
                .or_else(|| transliterate(character, "₀₁₂₃₄₅₆₇₈₉'", "0123456789_"))
                .unwrap_or(character)
        });
        Variable(ascii.collect::<String>().into())
    }

    /// α, β, γ, δ, α1, β1 and so on.
    pub fn numbered(index: usize) -> Variable {
        let letter = &LATIN[index % 4..][..1];
        Variable(if index < 4 { letter.into() } else { format!("{letter}{}", index / 4).into() })
    }

    pub fn text(&self) -> &str {
        &self.0
    }

    /// A variable like this one that is not `taken`.
    pub fn fresh(&self, taken: impl Fn(&Variable) -> bool) -> Variable {
        renumber(&self.0, Variable, taken)
    }

    pub fn greek(&self) -> Option<String> {
        let mut rest = self.0.chars();
        let letter = transliterate(rest.next()?, LATIN, GREEK)?;
        let is_suffix = rest.clone().all(|next| next.is_ascii_digit() || next == '_');
        is_suffix.then(|| format!("{letter}{}", rest.as_str().replace('_', "'")))
    }
}

impl Show for Variable {
    fn show(&self, notation: Notation) -> String {
        self.greek().filter(|_| notation == Notation::Paper).unwrap_or_else(|| format!("'{}", self.0))
    }
}

/// A sequence of transition variables; a stage of λ▷. The default is ε.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Transition(Rc<[Variable]>);

impl Transition {
    /// `A B`.
    pub fn then(&self, rest: &[Variable], budget: &Budget) -> Limited<Transition> {
        budget.charge_copy(self.len() + rest.len())?;
        Ok(self.iter().chain(rest).cloned().collect())
    }

    /// `A`, if this is `A α`.
    pub fn before(&self, last: &Variable, budget: &Budget) -> Limited<Option<Transition>> {
        budget.charge_copy(self.len())?;
        Ok(self.strip_suffix(std::slice::from_ref(last)).map(Transition::from))
    }
}

impl std::ops::Deref for Transition {
    type Target = [Variable];

    fn deref(&self) -> &[Variable] {
        &self.0
    }
}

impl From<&[Variable]> for Transition {
    fn from(variables: &[Variable]) -> Transition {
        Transition(variables.into())
    }
}

impl From<Variable> for Transition {
    fn from(variable: Variable) -> Transition {
        Transition([variable].into())
    }
}

impl FromIterator<Variable> for Transition {
    fn from_iter<I: IntoIterator<Item = Variable>>(variables: I) -> Transition {
        Transition(variables.into_iter().collect())
    }
}

impl Show for Transition {
    fn show(&self, notation: Notation) -> String {
        if notation == Notation::Paper {
            match self.iter().map(Variable::greek).collect::<Option<String>>() {
                Some(letters) if letters.is_empty() => return "ε".into(),
                Some(letters) => return letters,
                None => {}
            }
        }
        let variables: Vec<_> = self.iter().map(|variable| variable.show(notation)).collect();
        format!("{{{}}}", variables.join(" "))
    }
}

/// A stage that is only a number of quotes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Level(pub usize);

impl Show for Level {
    fn show(&self, _: Notation) -> String {
        self.0.to_string()
    }
}

/// Collects the free ones among the names or variables that a traversal meets.
pub struct Free<T> {
    binders: FxHashMap<T, usize>,
    pub found: BTreeSet<T>,
}

impl<T: Clone + Hash + Ord> Free<T> {
    pub(super) fn new() -> Free<T> {
        Free { binders: FxHashMap::default(), found: BTreeSet::new() }
    }

    pub(super) fn mention(&mut self, item: &T) {
        if self.binders.get(item).is_none_or(|&count| count == 0) {
            self.found.insert(item.clone());
        }
    }

    pub(super) fn under(&mut self, binder: &T, visit: impl FnOnce(&mut Self)) {
        *self.binders.entry(binder.clone()).or_default() += 1;
        visit(self);
        *self.binders.entry(binder.clone()).or_default() -= 1;
    }
}
