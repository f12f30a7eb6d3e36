//! Seeded, well-typed, terminating programs whose every step shows in their output.
//!
//! Generation follows the typing rules backwards: given a type and a stage, it picks a rule with
//! that conclusion and generates the premises. `data` has the rules of ML, `staging` those of λ▷,
//! and `observe` takes values apart so that they reach the output. `idioms`, `functions` and `memory` write
//! what the optimiser looks for, and `hiding` and `naming` the rest of OCaml's types.

mod data;
mod functions;
mod helpers;
mod hiding;
mod idioms;
mod memory;
mod naming;
mod observe;
mod patterns;
mod staging;
mod types;

use fastrand::Rng;
use std::fmt::Write;
use types::{Abstract, Container, Label, Type, braces};

/// A program that prints the results of a few random expressions.
pub fn program(seed: u64) -> String {
    let mut generator = Generator::new(seed, &[&PRINTABLE[..], &[Flavour::Modular; 2]].concat());
    let mut text = generator.definitions();
    for _ in 0..generator.pick(&[1, 1, 1, 1, 2]) {
        let size = generator.random.usize(6..50);
        let result = if generator.flavour == Flavour::Imperative && generator.chance(0.5) {
            generator.memory_kernel(size / 3)
        } else {
            generator.staged_int(size)
        };
        // Most failures are caught, so that the rest of the program still runs.
        let handler = if generator.chance(0.9) { "failure -> blame failure" } else { "Quiet -> 0" };
        writeln!(text, "let () = say (try {result} with {handler})").unwrap();
    }
    text
}

/// The two ends of a program that builds a piece of code and uses it.
pub struct CodeProgram {
    /// Defines `code : forall {'a}. t code{'a}`, in which only literals and top-level names are
    /// persisted.
    pub prefix: String,
    /// An expression that prints what `result : t` is and does.
    pub observer: String,
    pub result_type: String,
}

pub fn code_program(seed: u64) -> CodeProgram {
    let mut generator = Generator::new(seed, &PRINTABLE);
    let label = generator.label();
    generator.printed = Some(label);
    let definitions = generator.definitions();
    let (result_type, size) = (generator.any_type(2), generator.random.usize(8..80));
    let body =
        generator.with_label(label, |this| this.quoted(&[label], |this| this.expr(&result_type, size)));
    CodeProgram {
        prefix: format!("{definitions}let code = fun {} -> {body}\n", braces(&[label])),
        observer: generator.observe("result", &result_type, 6),
        result_type: result_type.to_string(),
    }
}

#[derive(Clone)]
struct Variable {
    name: String,
    own_type: Type,
    stage: Vec<Label>,
    /// The label that its `let` generalised.
    generic: Option<Label>,
    is_global: bool,
}

struct Generator {
    random: Rng,
    last_name: u32,
    variables: Vec<Variable>,
    abstracts: Vec<Abstract>,
    labels: Vec<Label>,
    stage: Vec<Label>,
    /// The label of the code that will be printed and read back.
    printed: Option<Label>,
    flavour: Flavour,
}

#[derive(Clone, Copy, PartialEq)]
enum Flavour {
    /// Keeps to the types of MiniML▷, where the staging rules get more of the weight.
    Minimal,
    Mixed,
    /// Mostly loops, calls and handlers.
    Imperative,
    /// Mostly hidden types, labels, polymorphic variants and local exceptions.
    Modular,
}

/// Those whose code is printed and read back.
const PRINTABLE: [Flavour; 4] = [Flavour::Minimal, Flavour::Mixed, Flavour::Imperative, Flavour::Mixed];

impl Generator {
    fn new(seed: u64, flavours: &[Flavour]) -> Generator {
        Generator {
            random: Rng::with_seed(seed),
            last_name: 0,
            variables: Vec::new(),
            abstracts: Vec::new(),
            labels: Vec::new(),
            stage: Vec::new(),
            printed: None,
            flavour: flavours[seed as usize % flavours.len()],
        }
    }

    /// The prelude, and a few top-level names.
    fn definitions(&mut self) -> String {
        let mut text = format!("{}{}", include_str!("prelude.sg"), helpers::definitions());
        if self.flavour == Flavour::Modular {
            text += include_str!("hiding.sg");
        }
        for _ in 0..self.random.usize(0..4) {
            let size = self.random.usize(1..16);
            let binding = if !self.is_minimal() && self.chance(0.25) {
                let result = self.any_type(1);
                self.function_group(&result, 2 * size)
            } else {
                let (variable, binding) = self.binding(size);
                self.variables.push(variable);
                binding
            };
            self.variables.iter_mut().for_each(|variable| variable.is_global = true);
            writeln!(text, "let {binding}").unwrap();
        }
        text
    }

    fn is_minimal(&self) -> bool {
        self.flavour == Flavour::Minimal
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.random.f64() < probability
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())].clone()
    }

    fn try_pick<T: Clone>(&mut self, choices: &[T]) -> Option<T> {
        (!choices.is_empty()).then(|| self.pick(choices))
    }

    fn name(&mut self) -> String {
        self.last_name += 1;
        format!("v{}", self.last_name)
    }

    fn label(&mut self) -> Label {
        self.last_name += 1;
        Label { number: self.last_name, is_inferred: false, is_printed: self.is_in_printed_code(&self.stage) }
    }

    fn is_in_printed_code(&self, stage: &[Label]) -> bool {
        self.printed.is_some() && stage.first() == self.printed.as_ref()
    }

    /// Adds a variable, until the end of the enclosing [`Generator::scoped`].
    fn declare(&mut self, own_type: &Type) -> String {
        let name = self.name();
        self.declare_as(&name, own_type);
        name
    }

    fn declare_as(&mut self, name: &str, own_type: &Type) {
        let (name, own_type, stage) = (name.to_owned(), own_type.clone(), self.stage.clone());
        self.variables.push(Variable { name, own_type, stage, generic: None, is_global: false });
    }

    fn scoped<T>(&mut self, generate: impl FnOnce(&mut Self) -> T) -> T {
        let count = self.variables.len();
        let result = generate(self);
        self.variables.truncate(count);
        result
    }

    fn with_label<T>(&mut self, label: Label, generate: impl FnOnce(&mut Self) -> T) -> T {
        self.labels.push(label);
        let result = generate(self);
        self.labels.pop();
        result
    }

    fn any_type(&mut self, depth: usize) -> Type {
        let inner = depth.saturating_sub(1);
        let visible = self.abstracts.iter().filter(|hidden| self.stage.starts_with(&hidden.stage));
        let visible: Vec<_> = visible.cloned().collect();
        if !visible.is_empty() && self.chance(0.35) {
            return Type::Abstract(self.pick(&visible));
        }
        match self.random.usize(
            ..if depth == 0 {
                5
            } else if self.is_minimal() {
                13
            } else {
                20
            },
        ) {
            0..=1 => Type::Int,
            2..=4 if self.is_minimal() => self.pick(&[Type::Int, Type::Bool]),
            2 => Type::Float,
            3..=4 => self.pick(&[
                Type::Bool,
                Type::Unit,
                Type::Char,
                Type::String,
                Type::Colour,
                Type::Shape,
                Type::Point,
            ]),
            5..=7 => Type::arrow(&self.any_type(inner), &self.any_type(inner)),
            8..=10 if !self.labels.is_empty() => {
                Type::code(&[self.pick(&self.labels.clone())], &self.any_type(inner))
            }
            8..=12 => {
                let label = self.label();
                let body = self.with_label(label, |this| this.any_type(inner));
                Type::Forall(
                    label,
                    Box::new(if self.chance(0.5) { Type::code(&[label], &body) } else { body }),
                )
            }
            13..=14 => Type::Tuple((0..self.random.usize(2..4)).map(|_| self.any_type(inner)).collect()),
            15..=16 => self.any_type(inner).inside(self.pick(&[
                Container::List,
                Container::Option,
                Container::Holder,
            ])),
            // Only an annotation gives a constructor a transition of another length than one, and
            // printed code keeps none.
            17 if self.printed.is_none() => Type::Partial(self.transition(1)),
            _ => self.closed_type(inner).inside(self.pick(&[Container::Ref, Container::Array])),
        }
    }

    fn closed_type(&mut self, depth: usize) -> Type {
        let labels = std::mem::take(&mut self.labels);
        let closed = self.any_type(depth);
        self.labels = labels;
        closed
    }

    fn data_type(&mut self) -> Type {
        std::iter::repeat_with(|| self.any_type(2)).find(Type::is_data).unwrap()
    }

    /// Var, and persistence.
    fn is_usable(&self, variable: &Variable) -> bool {
        let is_closed = variable.own_type.free_labels().iter().all(|label| Some(*label) == variable.generic);
        let reads_back = self.printed.is_none()
            || variable.is_global
            || variable.own_type.has_literals()
            || self.is_in_printed_code(&variable.stage);
        variable.stage == self.stage || self.stage.starts_with(&variable.stage) && is_closed && reads_back
    }

    /// Some variable that may stand here, at some instance of its type. Recent ones are preferred.
    fn variable(&mut self, accept: impl Fn(&Type) -> bool) -> Option<(String, Type)> {
        let label = self.try_pick(&self.labels.clone()).filter(|label| self.may_infer(*label));
        let instance = |variable: &Variable| match variable.generic {
            Some(generic) => label.map(|label| variable.own_type.substitute(generic, &[label])),
            None => Some(variable.own_type.clone()),
        };
        let usable = self.variables.iter().filter(|variable| self.is_usable(variable));
        let found =
            usable.filter_map(|variable| Some((variable.name.clone(), instance(variable).filter(&accept)?)));
        let found: Vec<_> = found.collect();
        let skipped = if self.chance(0.5) { found.len().saturating_sub(2) } else { 0 };
        self.try_pick(&found[skipped..])
    }

    /// An expression of type `goal` at the current stage, with about `size` forms.
    fn expr(&mut self, goal: &Type, size: usize) -> String {
        if size <= 1 {
            return self.leaf(goal);
        }
        loop {
            let size = size - 1;
            let generated = match self.random.usize(
                ..match self.flavour {
                    Flavour::Imperative => 200,
                    Flavour::Modular => 160,
                    _ => 112,
                },
            ) {
                0..=19 => Some(self.introduce(goal, size)),
                20..=27 => Some(self.let_in(goal, size)),
                28..=41 => self.use_variable(goal, size),
                42..=49 => Some(self.instantiation(goal, size)),
                50..=60 => self.escape(goal, size),
                61..=62 => self.run(goal, size),
                63..=69 => self.helper(goal, size),
                70..=71 => self.generator_library(goal, size),
                72 => self.genlet_under_binder(goal, size),
                73..=84 => Some(self.control(goal, size)),
                _ if self.is_minimal() => None,
                112..=143 if self.flavour == Flavour::Modular => Some(self.hiding(goal, size)),
                144..=159 if self.flavour == Flavour::Modular => Some(self.naming(goal, size)),
                85..=88 => Some(self.match_with(goal, size)),
                89..=90 => Some(self.large_match(goal, size)),
                91..=99 => Some(self.effect(goal, size)),
                100..=101 | 112..=119 => Some(self.local_functions(goal, size)),
                102..=104 | 120..=139 => self.call(goal, size),
                140..=159 => Some(self.introduce(goal, size)),
                _ => Some(self.idiom(goal, size)),
            };
            if let Some(generated) = generated {
                return generated;
            }
        }
    }

    fn leaf(&mut self, goal: &Type) -> String {
        if self.chance(0.8) {
            let spliced = if self.chance(0.6) { self.spliced_variable(goal) } else { None };
            if let Some(found) = spliced.or_else(|| Some(self.variable(|found| found.is(goal))?.0)) {
                return found;
            }
        }
        let value = self.introduce(goal, 0);
        match self.random.usize(..10) {
            0 | 1 => self.announce(&value),
            // The optimiser would otherwise work out most programs by itself.
            2..=4 if !self.is_minimal() => format!("(opaque {value})"),
            _ => value,
        }
    }

    /// Makes it visible when, and how often, `expr` is evaluated.
    fn announce(&mut self, expr: &str) -> String {
        self.last_name += 1;
        format!("(say {}; {expr})", self.last_name)
    }

    /// `name : type = value`, and the variable, which is not yet in scope.
    fn binding(&mut self, size: usize) -> (Variable, String) {
        let generic = if self.chance(0.25) { self.inferred_label() } else { None };
        let count = self.labels.len();
        self.labels.extend(generic);
        let own_type = self.any_type(2);
        let value =
            if self.chance(0.5) { self.introduce(&own_type, size) } else { self.expr(&own_type, size) };
        self.labels.truncate(count);
        let name = self.name();
        let text = format!("{name} : {own_type} = {value}");
        let generic = generic.filter(|label| own_type.free_labels().contains(label));
        (Variable { name, own_type, stage: self.stage.clone(), generic, is_global: false }, text)
    }

    fn let_in(&mut self, goal: &Type, size: usize) -> String {
        let (variable, binding) = self.binding(size / 3);
        self.scoped(|this| {
            this.variables.push(variable);
            format!("(let {binding} in\n {})", this.expr(goal, size - size / 3))
        })
    }

    /// Prints what `value` is, and goes on to an expression of type `goal` that may use it.
    fn show_and_continue(&mut self, value: &str, own_type: &Type, goal: &Type, size: usize) -> String {
        self.let_with(value, own_type, |this, name| {
            format!("say {}; {}", this.observe(name, own_type, 0), this.expr(goal, size))
        })
    }

    /// `let x : own_type = value in body`, where `body` is given `x`.
    fn let_with(
        &mut self,
        value: &str,
        own_type: &Type,
        body: impl FnOnce(&mut Self, &str) -> String,
    ) -> String {
        self.scoped(|this| {
            let name = this.declare(own_type);
            format!("(let {name} : {own_type} = {value} in\n {})", body(this, &name))
        })
    }
}
