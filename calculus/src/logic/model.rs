//! Finite transition systems with their two valuations, as text and as Graphviz.

use crate::syntax::{Base, Notation, Show, Variable};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct State(pub u32);

impl State {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Label {
    pub name: String,
    /// The successor of each state.
    pub next: Vec<Option<State>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Model {
    /// The name of each state.
    pub states: Vec<String>,
    pub labels: Vec<Label>,
    /// v: where each propositional variable is true. One that is missing is true nowhere.
    pub valuation: BTreeMap<Base, BTreeSet<State>>,
    /// ρ: the labels of each transition variable, by their places in `labels`.
    pub assignment: BTreeMap<Variable, Vec<usize>>,
}

impl Model {
    /// States `s0`, `s1` and so on, and nothing else yet.
    pub fn with_states(count: usize) -> Model {
        Model { states: (0..count).map(|index| format!("s{index}")).collect(), ..Model::default() }
    }

    /// Adds a label with the name of `variable`, which stands for it.
    pub fn add_label(&mut self, variable: &Variable, next: Vec<Option<State>>) {
        self.assignment.insert(variable.clone(), vec![self.labels.len()]);
        self.labels.push(Label { name: variable.text().into(), next });
    }

    fn edges(&self) -> impl Iterator<Item = (&str, &str, &str)> {
        self.states.iter().enumerate().flat_map(move |(index, from)| {
            self.labels.iter().filter_map(move |label| {
                Some((&**from, &*label.name, &*self.states[label.next[index]?.index()]))
            })
        })
    }

    /// The propositional variables that are true at each state.
    fn truths(&self) -> Vec<Vec<String>> {
        let mut truths = vec![Vec::new(); self.states.len()];
        for (base, states) in &self.valuation {
            states.iter().for_each(|state| truths[state.index()].push(base.to_string()));
        }
        truths
    }

    fn assignments(&self, notation: Notation) -> impl Iterator<Item = String> {
        self.assignment.iter().map(move |(variable, word)| {
            let labels: Vec<_> = word.iter().map(|&label| &*self.labels[label].name).collect();
            let word = if labels.is_empty() { notation.choose("{}", "ε").into() } else { labels.join(" ") };
            format!("{} = {word}", variable.show(notation))
        })
    }

    /// A Graphviz graph. The states in `failing`, where a formula is false, have a double border.
    pub fn dot(&self, failing: &[State], notation: Notation) -> String {
        let mut lines = vec!["digraph model {".to_owned(), "  rankdir=LR;".to_owned()];
        lines.push(format!("  label=\"{}\";", self.assignments(notation).collect::<Vec<_>>().join(", ")));
        let failing: BTreeSet<_> = failing.iter().map(|state| state.index()).collect();
        for (index, (name, truths)) in self.states.iter().zip(self.truths()).enumerate() {
            let border = if failing.contains(&index) { ", peripheries=2" } else { "" };
            let truths = if truths.is_empty() { String::new() } else { format!("\\n{}", truths.join(" ")) };
            lines.push(format!("  \"{name}\" [label=\"{name}{truths}\"{border}];"));
        }
        lines.extend(
            self.edges().map(|(from, label, to)| format!("  \"{from}\" -> \"{to}\" [label=\"{label}\"];")),
        );
        lines.join("\n") + "\n}"
    }
}

/// The text that [`super::read_model`] reads.
impl Show for Model {
    fn show(&self, notation: Notation) -> String {
        let mut lines = vec![format!("states {}", self.states.join(" "))];
        if !self.labels.is_empty() {
            lines.push(format!(
                "labels {}",
                self.labels.iter().map(|label| &*label.name).collect::<Vec<_>>().join(" ")
            ));
        }
        // To the lexer, `let->` is one token.
        let gap = |label| if matches!(label, "let" | "and") { " " } else { "" };
        lines.extend(self.edges().map(|(from, label, to)| format!("{from} -{label}{}-> {to}", gap(label))));
        let truths = self.states.iter().zip(self.truths()).filter(|(_, truths)| !truths.is_empty());
        lines.extend(truths.map(|(name, truths)| format!("{name} |= {}", truths.join(" "))));
        lines.extend(self.assignments(notation));
        lines.join("\n")
    }
}
