//! Paths between stages: the free group on the transition variables.

use crate::fault::{Fault, broken};
use crate::syntax::{Notation, Show, Transition, Variable};
use std::cmp::Ordering;
use std::collections::VecDeque;

/// `α` or `α⁻¹`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Letter {
    pub variable: Variable,
    pub is_inverse: bool,
}

impl Letter {
    pub fn forward(variable: &Variable) -> Letter {
        Letter { variable: variable.clone(), is_inverse: false }
    }

    pub fn backward(variable: &Variable) -> Letter {
        Letter { variable: variable.clone(), is_inverse: true }
    }

    fn inverse(&self) -> Letter {
        Letter { variable: self.variable.clone(), is_inverse: !self.is_inverse }
    }
}

/// A word in which no letter stands beside its inverse. The default is ε.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Path(VecDeque<Letter>);

impl Path {
    pub fn letters(&self) -> impl DoubleEndedIterator<Item = &Letter> + ExactSizeIterator {
        self.0.iter()
    }

    /// `ξ · self`.
    pub fn prepend(&mut self, letter: Letter) {
        match self.0.front() {
            Some(first) if *first == letter.inverse() => drop(self.0.pop_front()),
            _ => self.0.push_front(letter),
        }
    }

    /// `self · other`.
    pub fn then(&self, other: &Path) -> Path {
        self.letters().chain(other.letters()).cloned().collect()
    }

    pub fn inverse(&self) -> Path {
        self.letters().rev().map(Letter::inverse).collect()
    }

    /// `self[α := ε]`.
    pub fn without(&self, alpha: &Variable) -> Path {
        self.letters().filter(|letter| letter.variable != *alpha).cloned().collect()
    }

    /// `ε ≤ self`.
    pub fn is_positive(&self) -> bool {
        self.letters().all(|letter| !letter.is_inverse)
    }

    /// `self ≤ other`: a positive path leads from one to the other.
    pub fn precedes(&self, other: &Path) -> bool {
        self.inverse().then(other).is_positive()
    }

    /// How many quotes deeper the path ends than it starts.
    pub fn depth(&self) -> isize {
        self.letters().map(|letter| if letter.is_inverse { -1 } else { 1 }).sum()
    }
}

/// The total order of the `time` strategy, which extends `≤`: by depth, and then by the letters.
///
/// Not every extension of `≤` would do. Instantiating a Λ can move a waiting redex to a stage that
/// `≤` does not relate to its old one, but never to a shallower stage.
impl Ord for Path {
    fn cmp(&self, other: &Path) -> Ordering {
        let order = (self.depth(), &self.0).cmp(&(other.depth(), &other.0));
        if broken(Fault::LaterStagesFirst) { order.reverse() } else { order }
    }
}

impl PartialOrd for Path {
    fn partial_cmp(&self, other: &Path) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl FromIterator<Letter> for Path {
    fn from_iter<I: IntoIterator<Item = Letter>>(letters: I) -> Path {
        let mut path = Path::default();
        letters.into_iter().collect::<Vec<_>>().into_iter().rev().for_each(|letter| path.prepend(letter));
        path
    }
}

impl From<&Transition> for Path {
    fn from(transition: &Transition) -> Path {
        transition.iter().map(Letter::forward).collect()
    }
}

impl Show for Path {
    fn show(&self, notation: Notation) -> String {
        let mark = |letter: &Letter| if letter.is_inverse { notation.choose("^-1", "⁻¹") } else { "" };
        let letters: Vec<_> =
            self.letters().map(|letter| letter.variable.show(notation) + mark(letter)).collect();
        match notation {
            Notation::Paper if letters.is_empty() => "ε".into(),
            Notation::Paper if self.letters().all(|letter| letter.variable.greek().is_some()) => {
                letters.concat()
            }
            _ => format!("{{{}}}", letters.join(" ")),
        }
    }
}
