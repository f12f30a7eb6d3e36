//! Core as source text: one line, with no more parentheses and braces than reading it back needs.
//!
//! Binders print as `name_N` and transitions as `'a`, `'b`, …, both in order of appearance, so
//! the text never depends on the names that a run happened to make.

mod expr;
mod lexical;
mod pattern;

use crate::core::*;
use lexical::{Follow, Level};
use rustc_hash::{FxHashMap, FxHashSet};

/// Reads the values that code refers to. `None` means that the value has no literal.
pub trait Values {
    fn persisted(&self, persisted: &Persisted) -> Option<Literal>;
    fn slot(&self, slot: GlobalId) -> Option<Literal>;
}

/// For code that is printed outside any running program.
pub struct NoValues;

impl Values for NoValues {
    fn persisted(&self, _: &Persisted) -> Option<Literal> {
        None
    }

    fn slot(&self, _: GlobalId) -> Option<Literal> {
        None
    }
}

/// What `string_of_code` gives. `code` must be settled.
pub fn code_to_string(code: &Expr, declarations: &Declarations, values: &dyn Values) -> String {
    let mut printer = Printer::new(declarations, values, Style::Source);
    printer.survey(code, &mut Vec::new());
    printer.expr(code, Level::Sequence, Follow::Nothing);
    printer.text
}

/// The user's definitions and statements, one a line, with all that inference added spelled out.
pub fn program_to_string(program: &Program) -> String {
    let declarations = &program.declarations;
    let is_users = |value: &Expr| {
        declarations.files.get(value.position.file.0 as usize).is_none_or(|file| !file.library)
    };
    let line = |value: &Expr, head: &dyn Fn(&mut Printer)| {
        let mut printer = Printer::new(declarations, &NoValues, Style::Explicit);
        printer.write("let ");
        head(&mut printer);
        printer.write(" = ");
        printer.expr(value, Level::Sequence, Follow::Nothing);
        (value.position, printer.text + "\n")
    };
    let mut lines = Vec::new();
    for global in &declarations.globals {
        if let GlobalKind::Definition { generics, value } = &global.kind
            && is_users(value)
        {
            lines.push(line(value, &|printer| {
                printer.value_name(&global.name);
                printer.generics(generics);
            }));
        }
    }
    for statement in program.statements.iter().filter(|statement| is_users(&statement.value)) {
        lines.push(line(&statement.value, &|printer| {
            let mut slots = statement.slots.iter().map(|slot| &declarations.global(*slot).name);
            statement.pattern.each_binder(&mut |binder| {
                printer.variables.extend(slots.next().map(|name| (binder.name, name.clone())));
            });
            printer.pattern(&statement.pattern);
        }));
    }
    let mut file_order = FxHashMap::default();
    for (index, (position, _)) in lines.iter().enumerate() {
        file_order.entry(position.file).or_insert(index);
    }
    lines.sort_by_key(|(position, _)| (file_order[&position.file], position.line, position.column));
    lines.into_iter().map(|(_, text)| text).collect()
}

#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// Leaves out whatever inference restores.
    Source,
    /// Shows every transition.
    Explicit,
}

struct Printer<'a> {
    declarations: &'a Declarations,
    values: &'a dyn Values,
    style: Style,
    text: String,
    /// The last token was a prefix operator, which a following symbol would join.
    after_prefix: bool,
    variables: FxHashMap<Name, Symbol>,
    last_number: usize,
    /// The names that the text takes from outside, which no binder may capture.
    outside_names: FxHashSet<Symbol>,
    transitions: FxHashMap<Name, usize>,
    /// The transitions that the text names somewhere, and that a quote must therefore name too.
    named_transitions: FxHashSet<Name>,
    /// Those that a `fun {'a}` of the text binds.
    written_transitions: FxHashSet<Name>,
    /// Those that inference generalises in the text. A name would keep it from doing so again.
    generalised_transitions: FxHashSet<Name>,
    /// The variables that stand directly under an escape.
    spliced: FxHashSet<Name>,
}

impl<'a> Printer<'a> {
    fn new(declarations: &'a Declarations, values: &'a dyn Values, style: Style) -> Printer<'a> {
        Printer {
            declarations,
            values,
            style,
            text: String::new(),
            after_prefix: false,
            variables: FxHashMap::default(),
            last_number: 0,
            outside_names: FxHashSet::default(),
            transitions: FxHashMap::default(),
            named_transitions: FxHashSet::default(),
            written_transitions: FxHashSet::default(),
            generalised_transitions: FxHashSet::default(),
            spliced: FxHashSet::default(),
        }
    }

    /// Fills the sets of names. A node comes after its children, which decide what it must show.
    fn survey(&mut self, expr: &Expr, stage: &mut Vec<Name>) {
        let mut left = None;
        match &expr.kind {
            ExprKind::Quote(name, _) => {
                // Inference gives a quote inside a quote a transition of its own.
                if stage.contains(name) {
                    self.named_transitions.insert(*name);
                }
                stage.push(*name);
            }
            ExprKind::Escape(..) => left = stage.pop(),
            ExprKind::TransitionAbs { name, origin: Origin::Written, .. } => {
                self.written_transitions.insert(*name);
                self.named_transitions.insert(*name);
            }
            ExprKind::TransitionAbs { name, .. } => {
                self.generalised_transitions.insert(*name);
            }
            ExprKind::Let { generics, .. } | ExprKind::LetRec { generics, .. } => {
                self.generalised_transitions.extend(&generics.transitions);
            }
            _ => {}
        }
        expr.each_child(|child| self.survey(child, stage));
        match &expr.kind {
            ExprKind::Quote(..) => stage.truncate(stage.len() - 1),
            ExprKind::Escape(_, body) => {
                stage.extend(left);
                if let ExprKind::Variable { name, .. } = body.kind {
                    self.spliced.insert(name);
                }
            }
            ExprKind::Global(id, _) => {
                self.outside_names.insert(self.declarations.global(*id).name.clone());
            }
            ExprKind::Persisted(original) | ExprKind::Rebuild { original, .. } => {
                self.outside_names.insert(original.hint.clone());
            }
            ExprKind::TransitionApp { transition, origin: Origin::Written, .. } => {
                self.named_transitions.extend(transition);
            }
            ExprKind::Fix { annotation: Some(annotation), .. } if self.shows(annotation) => {
                self.survey_annotation(annotation);
            }
            ExprKind::Let { pattern, .. } => self.survey_pattern(pattern),
            ExprKind::Lambda { cases, .. } | ExprKind::Match { cases, .. } => {
                cases.iter().for_each(|case| self.survey_pattern(&case.pattern));
            }
            _ => {}
        }
    }

    fn write(&mut self, text: &str) {
        if std::mem::take(&mut self.after_prefix) && text.starts_with(lexical::is_symbol) {
            self.text.push(' ');
        }
        self.text.push_str(text);
    }

    fn write_prefix(&mut self, operator: &str) {
        self.write(operator);
        self.after_prefix = true;
    }

    fn parenthesised(&mut self, needed: bool, print: impl FnOnce(&mut Self)) {
        if needed {
            self.write("(");
        }
        print(self);
        if needed {
            self.write(")");
        }
    }

    /// `print` also learns whether its item is the last.
    fn separated<T>(&mut self, items: &[T], separator: &str, mut print: impl FnMut(&mut Self, &T, bool)) {
        for (index, item) in items.iter().enumerate() {
            if index > 0 {
                self.write(separator);
            }
            print(self, item, index + 1 == items.len());
        }
    }

    #[inline(never)]
    fn variable(&mut self, name: Name, hint: &str) {
        let text = self.variables.entry(name).or_insert_with(|| {
            let stem = if hint.contains(lexical::is_symbol) { "op" } else { hint };
            let stem = if stem.is_empty() { "x" } else { stem };
            loop {
                self.last_number += 1;
                let text = Symbol::from(format!("{stem}_{}", self.last_number));
                if !self.outside_names.contains(&text) {
                    break text;
                }
            }
        });
        let text = text.clone();
        self.value_name(&text);
    }

    /// A name in any position but that of an operator: `x`, `List.map`, `(+)`, `M.( * )`.
    #[inline(never)]
    fn value_name(&mut self, name: &str) {
        let (path, last) = lexical::split_path(name);
        if last.contains(lexical::is_symbol) || lexical::infix(last).is_some() {
            let space = if last.starts_with('*') || last.ends_with('*') { " " } else { "" };
            self.write(&format!("{path}({space}{last}{space})"));
        } else {
            self.write(name);
        }
    }

    #[inline(never)]
    fn transition(&mut self, transition: &[Name]) {
        self.write("{");
        self.separated(transition, " ", |printer, name, _| {
            let next = printer.transitions.len();
            let index = *printer.transitions.entry(*name).or_insert(next);
            let letter = char::from(b'a' + (index % 26) as u8);
            printer.write(&if index < 26 {
                format!("'{letter}")
            } else {
                format!("'{letter}{}", index / 26)
            });
        });
        self.write("}");
    }

    fn generics(&mut self, generics: &Generics) {
        if self.style == Style::Explicit {
            for name in &generics.transitions {
                self.write(" ");
                self.transition(&[*name]);
            }
        }
    }
}
