//! Types as source text. One printer names variables consistently across all that it prints.

use super::{
    Applied, Dialect, Label, Level, MAX_TYPE_SIZE, Node, Passing, Presence, Role, Row, Type, TypeId, Types,
};
use rustc_hash::{FxHashMap, FxHashSet};
use segue_ir::core::Symbol;
use std::rc::Rc;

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
    /// How often each polymorphic variant occurs. One that is shared or recursive gets a name.
    rows: FxHashMap<Type, u32>,
    /// For an annotation in printed code: the rigid types that have a name there. Every other
    /// unknown is `_`.
    in_code: Option<Vec<TypeId>>,
    /// A module path, with its final dot, that the names of types are printed without.
    relative_to: &'t str,
    /// Variables show neither that they are weak nor that they are closed.
    is_plain: bool,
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

    /// As an annotation in printed code, in parentheses unless it is an atom.
    pub fn annotation(types: &'t mut Types, ty: Type, named: &[TypeId]) -> String {
        let mut printer = Printer::new(types, &[ty], &[], MAX_TYPE_SIZE, false).inside_code(named);
        let mut text = String::new();
        printer.write(ty, Place::Operand, &mut text);
        text
    }

    /// As the annotation that polymorphic recursion needs in printed code: `'a. 'a t -> _`.
    pub fn polymorphic_annotation(
        types: &'t mut Types,
        ty: Type,
        quantified: &[Type],
        named: &[TypeId],
    ) -> String {
        let mut printer = Printer::new(types, &[ty], &[], MAX_TYPE_SIZE, false).inside_code(named);
        let mut binders = Vec::new();
        for &variable in quantified {
            if let Node::Variable { .. } = printer.types.head(variable) {
                let variable = printer.types.resolve(variable);
                binders.push(printer.variable(variable, Level::GENERIC, false).to_owned());
            }
        }
        let mut text = if binders.is_empty() { String::new() } else { binders.join(" ") + ". " };
        printer.write(ty, Place::Operand, &mut text);
        text
    }

    /// For text in printed code, where these locally abstract types have names.
    pub(super) fn inside_code(self, named: &[TypeId]) -> Printer<'t> {
        Printer { in_code: Some(named.to_vec()), nodes_left: MAX_TYPE_SIZE, ..self }
    }

    /// What follows `(module M :` in printed code: `S with type t = u`.
    pub fn package(types: &'t mut Types, ty: Type, named: &[TypeId]) -> String {
        let mut printer = Printer::new(types, &[ty], &[], MAX_TYPE_SIZE, false).inside_code(named);
        let mut text = String::new();
        if let Node::Package(applied, names) = printer.types.head(ty) {
            printer.write_package(&applied, &names, &mut text);
        }
        text
    }

    /// For several types of one declaration, in full.
    pub fn for_declaration(types: &'t mut Types, about: &[Type], relative_to: &'t str) -> Printer<'t> {
        Printer { relative_to, ..Printer::new(types, about, &[], MAX_TYPE_SIZE, false) }
    }

    /// For a message about these types and labels. Braces are left out if they would tell nothing.
    pub fn for_message(types: &'t mut Types, about: &[Type], labels: &[Label]) -> Printer<'t> {
        Printer::new(types, about, labels, NODES_IN_A_MESSAGE, !labels.is_empty())
    }

    /// For a message that is not about the type's variables.
    pub fn plainly(self) -> Printer<'t> {
        Printer { is_plain: true, ..self }
    }

    fn new(types: &'t mut Types, about: &[Type], labels: &[Label], budget: u32, braces: bool) -> Printer<'t> {
        let mut printer = Printer {
            types,
            variables: FxHashMap::default(),
            labels: FxHashMap::default(),
            taken: FxHashSet::default(),
            evidently_closed: FxHashSet::default(),
            rows: FxHashMap::default(),
            in_code: None,
            relative_to: "",
            is_plain: false,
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
            let earlier = std::mem::take(&mut printer.rows);
            printer.survey(ty, false);
            printer.rows.extend(earlier.into_iter().filter(|(_, count)| *count > 1));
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
            Node::Variant { row, .. } => {
                let is_abbreviated = matches!(self.types.spelling(ty), Node::Alias(..)) && row.is_exact();
                let count = self.rows.entry(self.types.resolve(ty)).or_default();
                // An exact row needs a name only inside itself.
                *count += u32::from(!is_abbreviated);
                if *count == 1 && !is_abbreviated {
                    row.tags.iter().filter_map(|tag| tag.argument).for_each(|ty| self.survey(ty, stored));
                    let ty = self.types.resolve(ty);
                    if row.is_exact() && self.rows[&ty] == 1 {
                        self.rows.remove(&ty);
                    }
                }
            }
            Node::Variable { .. } if stored => drop(self.evidently_closed.insert(self.types.resolve(ty))),
            Node::Named(applied) => {
                for (index, &argument) in applied.types.iter().enumerate() {
                    let parameter = self.types.declaration(applied.id).parameters[index];
                    let demanded = self.types.demand(parameter).is_some();
                    self.survey(argument, stored || demanded);
                }
            }
            Node::Arrow(_, parameter, result) => {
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
        if self.types.is_dynamic(label) {
            return "?".into();
        }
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
            let shows_demand = closed && !self.is_plain && self.types.dialect == Dialect::Segue;
            let mark = if shows_demand && !self.evidently_closed.contains(&variable) { "''" } else { "'" };
            let name = if level <= self.types.top && !self.is_plain {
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
        let node = self.types.spelling(ty);
        let ty = self.types.resolve(ty);
        if let Node::Alias(applied, actual) = &node
            && self.types.declaration(applied.id).role == Role::Rigid
            && !self.in_code.as_ref().is_some_and(|named| named.contains(&applied.id))
        {
            return self.write(*actual, place, text);
        }
        segue_stack::deeper(|| self.write_node(ty, node, place, text));
    }

    fn write_node(&mut self, ty: Type, node: Node, place: Place, text: &mut String) {
        let parenthesised = match node {
            Node::Arrow(..) | Node::Forall(..) => place > Place::Anywhere,
            Node::Tuple(_) => place > Place::LeftOfArrow,
            _ => false,
        };
        text.extend(parenthesised.then_some('('));
        match node {
            Node::Variable { .. } if self.in_code.is_some() && !self.variables.contains_key(&ty) => {
                text.push('_')
            }
            Node::Named(applied)
                if self.in_code.is_some() && self.types.declaration(applied.id).role != Role::Plain =>
            {
                text.push('_')
            }
            Node::Variant { .. } if let Some(name) = self.variables.get(&ty) => text.push_str(name),
            Node::Variant { row, .. } if self.rows.get(&ty).is_some_and(|&count| count > 1) => {
                let name = self.variable(ty, Level::GENERIC, false).to_string();
                text.push('(');
                self.write_row(&row, text);
                text.push_str(&format!(" as {name})"));
            }
            Node::Variant { level, row, .. } => {
                text.extend(
                    (level <= self.types.top && !row.is_exact() && self.in_code.is_none()).then_some('_'),
                );
                self.write_row(&row, text);
            }
            Node::Package(applied, names) => {
                text.push_str("(module ");
                self.write_package(&applied, &names, text);
                text.push(')');
            }
            Node::Variable { level, demand } => text.push_str(self.variable(ty, level, demand.is_some())),
            Node::Named(applied) | Node::Alias(applied, _) => self.write_applied(&applied, text),
            Node::Arrow(passing, mut parameter, result) => {
                match passing {
                    Passing::Positional => {}
                    Passing::Labelled(name) => text.push_str(&format!("{name}:")),
                    Passing::Optional(name) => {
                        text.push_str(&format!("?{name}:"));
                        if let Node::Named(option) = self.types.head(parameter) {
                            parameter = option.types.first().copied().unwrap_or(parameter);
                        }
                    }
                }
                self.write(parameter, Place::LeftOfArrow, text);
                text.push_str(" -> ");
                self.write(result, Place::Anywhere, text);
            }
            Node::Tuple(items) => self.write_all(&items, " * ", Place::Operand, text),
            Node::Code(label, inner) => {
                self.write(inner, Place::Operand, text);
                text.push_str(" code");
                if self.shows_braces(&[label]) {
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

    fn shows_braces(&mut self, labels: &[Label]) -> bool {
        let dynamic = labels.iter().filter(|&&label| self.types.is_dynamic(label)).count();
        match self.types.dialect {
            Dialect::MetaOCaml => dynamic < labels.len() && self.in_code.is_none(),
            Dialect::Segue => dynamic > 0 || self.braces && !labels.is_empty() && self.in_code.is_none(),
        }
    }

    fn write_row(&mut self, row: &Row, text: &mut String) {
        let is_bounded = row.closed && !row.is_exact();
        text.push_str(if is_bounded {
            "[<"
        } else if row.closed {
            "["
        } else {
            "[>"
        });
        for (index, tag) in row.tags.iter().enumerate() {
            text.push_str(&format!("{} `{}", if index == 0 { "" } else { " |" }, tag.name));
            if let Some(argument) = tag.argument {
                text.push_str(" of ");
                self.write(argument, Place::Anywhere, text);
            }
        }
        let required = row.tags.iter().filter(|tag| is_bounded && tag.presence == Presence::Required);
        for (index, tag) in required.enumerate() {
            text.push_str(&format!("{} `{}", if index == 0 { " >" } else { "" }, tag.name));
        }
        text.push_str(" ]");
    }

    /// As it must stand left of an arrow, or as a field of a constructor.
    pub fn operand(&mut self, ty: Type) -> String {
        let mut text = String::new();
        self.nodes_left = self.budget;
        self.write(ty, Place::Operand, &mut text);
        text
    }

    fn name(&self, id: TypeId) -> &str {
        let name = &self.types.declaration(id).name;
        name.strip_prefix(self.relative_to).unwrap_or(name)
    }

    fn write_package(&mut self, applied: &Applied, names: &[Rc<[Symbol]>], text: &mut String) {
        text.push_str(self.name(applied.id));
        for (index, (name, &ty)) in names.iter().zip(&applied.types).enumerate() {
            text.push_str(&format!(
                " {} type {} = ",
                if index == 0 { "with" } else { "and" },
                name.join(".")
            ));
            self.write(ty, Place::Anywhere, text);
        }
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
        text.push_str(self.name(applied.id));
        if applied.transitions.iter().any(|transition| transition.len() != 1) {
            applied.transitions.iter().for_each(|transition| text.push_str(&self.transition(transition)));
        } else if self.shows_braces(&applied.transitions.concat()) {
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
