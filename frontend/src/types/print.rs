//! Types as source text. One printer names variables consistently across all that it prints.

use super::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// In a message, what follows this many nodes of a type is shown as `...`.
const NODES_IN_A_MESSAGE: u32 = 80;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Place {
    Anywhere,
    LeftOfArrow,
    Operand,
}

pub struct Printer<'t> {
    types: &'t mut Types,
    variables: FxHashMap<Type, String>,
    labels: FxHashMap<Label, String>,
    taken: FxHashSet<String>,
    /// Variables whose place shows that they are closed, as in `'a ref`.
    evidently_closed: FxHashSet<Type>,
    braces: bool,
    budget: u32,
    nodes_left: u32,
    letters: u32,
    weak: u32,
}

impl<'t> Printer<'t> {
    /// Prints the whole type, with every transition.
    pub fn signature(types: &'t mut Types, ty: Type) -> String {
        Printer::new(types, &[ty], &[], MAX_TYPE_SIZE, true).print(ty)
    }

    /// For a message about these types and labels. Braces are left out if they would tell nothing.
    pub fn for_message(types: &'t mut Types, about: &[Type], labels: &[Label]) -> Printer<'t> {
        Printer::new(types, about, labels, NODES_IN_A_MESSAGE, !labels.is_empty())
    }

    fn new(types: &'t mut Types, about: &[Type], labels: &[Label], budget: u32, braces: bool) -> Printer<'t> {
        let mut printer = Printer {
            types,
            variables: FxHashMap::default(),
            labels: FxHashMap::default(),
            taken: FxHashSet::default(),
            evidently_closed: FxHashSet::default(),
            braces,
            budget,
            nodes_left: budget,
            letters: 0,
            weak: 0,
        };
        let mut labels = labels.to_vec();
        for &ty in about {
            labels.extend(printer.types.free(ty).labels);
            printer.nodes_left = budget;
            printer.survey(ty, false);
        }
        for label in labels {
            let label = printer.types.root(label);
            if printer.types.written(label).is_some() {
                printer.braces = true;
                printer.label(label);
            }
        }
        printer
    }

    fn survey(&mut self, ty: Type, stored: bool) {
        let Some(left) = self.nodes_left.checked_sub(1) else { return };
        self.nodes_left = left;
        match self.types.head(ty) {
            Node::Variable { .. } if stored => drop(self.evidently_closed.insert(self.types.resolve(ty))),
            Node::Named(applied) => {
                for (index, &argument) in applied.types.iter().enumerate() {
                    let parameter = self.types.declaration(applied.id).parameters[index];
                    let demanded = self.types.demand(parameter).is_some();
                    self.survey(argument, stored || demanded);
                }
            }
            Node::Arrow(parameter, result) => {
                [parameter, result].iter().for_each(|&ty| self.survey(ty, stored))
            }
            Node::Tuple(items) => items.iter().for_each(|&item| self.survey(item, stored)),
            Node::Code(_, inner) => self.survey(inner, stored),
            Node::Forall(_, body) => {
                self.braces = true;
                self.survey(body, stored);
            }
            _ => {}
        }
    }

    pub fn print(&mut self, ty: Type) -> String {
        let mut text = String::new();
        self.nodes_left = self.budget;
        self.write(ty, Place::Anywhere, &mut text);
        text
    }

    /// `{'a 'b}`.
    pub fn transition(&mut self, labels: &[Label]) -> String {
        let names: Vec<_> = labels.iter().map(|&label| self.label(label)).collect();
        format!("{{{}}}", names.join(" "))
    }

    pub fn label(&mut self, label: Label) -> String {
        let label = self.types.root(label);
        if !self.labels.contains_key(&label) {
            let name = match self.types.written(label) {
                Some((written, _)) => {
                    let mut candidates =
                        (1..).map(|n| if n == 1 { written.to_string() } else { format!("{written}{n}") });
                    candidates.find(|name| self.taken.insert(name.clone())).unwrap_or_default()
                }
                None => self.letter(),
            };
            self.labels.insert(label, format!("'{name}"));
        }
        self.labels[&label].clone()
    }

    fn letter(&mut self) -> String {
        loop {
            let (letter, round) = (char::from(b'a' + (self.letters % 26) as u8), self.letters / 26);
            self.letters += 1;
            let name = if round == 0 { letter.to_string() } else { format!("{letter}{round}") };
            if self.taken.insert(name.clone()) {
                return name;
            }
        }
    }

    fn variable(&mut self, variable: Type, level: Level, closed: bool) -> &str {
        if !self.variables.contains_key(&variable) {
            let mark = if closed && !self.evidently_closed.contains(&variable) { "''" } else { "'" };
            let name = if level == Level::TOP {
                self.weak += 1;
                format!("_weak{}", self.weak)
            } else {
                self.letter()
            };
            self.variables.insert(variable, format!("{mark}{name}"));
        }
        &self.variables[&variable]
    }

    fn write(&mut self, ty: Type, place: Place, text: &mut String) {
        let Some(left) = self.nodes_left.checked_sub(1) else { return text.push_str("...") };
        self.nodes_left = left;
        let ty = self.types.follow(ty);
        let node = self.types.nodes[ty.0 as usize].clone();
        let parenthesised = match node {
            Node::Arrow(..) | Node::Forall(..) => place > Place::Anywhere,
            Node::Tuple(_) => place > Place::LeftOfArrow,
            _ => false,
        };
        text.extend(parenthesised.then_some('('));
        match node {
            Node::Variable { level, demand } => text.push_str(self.variable(ty, level, demand.is_some())),
            Node::Named(applied) | Node::Alias(applied, _) => self.write_applied(&applied, text),
            Node::Arrow(parameter, result) => {
                self.write(parameter, Place::LeftOfArrow, text);
                text.push_str(" -> ");
                self.write(result, Place::Anywhere, text);
            }
            Node::Tuple(items) => self.write_all(&items, " * ", Place::Operand, text),
            Node::Code(label, inner) => {
                self.write(inner, Place::Operand, text);
                text.push_str(" code");
                if self.braces {
                    text.push_str(&self.transition(&[label]));
                }
            }
            Node::Forall(binder, body) => {
                text.push_str(&format!("forall {}. ", self.transition(&[binder])));
                self.write(body, Place::Anywhere, text);
                // The name is free again for the next `forall`.
                if let Some(name) = self.labels.remove(&binder) {
                    self.taken.remove(&name[1..]);
                }
            }
            Node::Link(_) => unreachable!("links were followed"),
        }
        text.extend(parenthesised.then_some(')'));
    }

    fn write_applied(&mut self, applied: &Applied, text: &mut String) {
        match applied.types[..] {
            [] => {}
            [argument] => {
                self.write(argument, Place::Operand, text);
                text.push(' ');
            }
            _ => {
                text.push('(');
                self.write_all(&applied.types, ", ", Place::Anywhere, text);
                text.push_str(") ");
            }
        }
        text.push_str(&self.types.declaration(applied.id).name);
        if applied.transitions.iter().any(|transition| transition.len() != 1) {
            applied.transitions.iter().for_each(|transition| text.push_str(&self.transition(transition)));
        } else if self.braces && !applied.transitions.is_empty() {
            text.push_str(&self.transition(&applied.transitions.concat()));
        }
    }

    fn write_all(&mut self, types: &[Type], separator: &str, place: Place, text: &mut String) {
        for (index, &ty) in types.iter().enumerate() {
            text.push_str(if index == 0 { "" } else { separator });
            let last = self.nodes_left == 0;
            self.write(ty, place, text);
            if last {
                break;
            }
        }
    }
}
