//! The ways to hide a type: functors, first-class modules, existentials, GADTs and polymorphic
//! fields. `hiding.sg` has their declarations.

use super::{Abstract, Generator, Type};

impl Generator {
    pub(super) fn hiding(&mut self, goal: &Type, size: usize) -> String {
        match self.random.usize(..7) {
            0 => self.functor(goal, size),
            1 => self.first_class_module(goal, size),
            2 | 3 => self.existential(goal, size),
            4 => self.refinement(goal, size),
            5 => self.polymorphic_field(goal, size),
            _ => self.polymorphic_recursion(goal, size),
        }
    }

    /// A word, a float and a pointer are equally likely.
    fn concealed_type(&mut self) -> Type {
        match self.random.usize(..3) {
            0 => self.pick(&[Type::Int, Type::Bool, Type::Char, Type::Colour]),
            1 => Type::Float,
            _ => self.data_type(),
        }
    }

    /// Some type, with its `zero`, `step` and `show`.
    fn implementation(&mut self, size: usize) -> (Type, [String; 3]) {
        let own = self.concealed_type();
        let (zero, step) = (self.expr(&own, size / 2), self.introduce(&Type::arrow(&own, &own), size / 2));
        let name = self.name();
        let show = format!("(fun ({name} : {own}) -> {})", self.observe(&name, &own, 0));
        (own, [zero, step, show])
    }

    fn structure(&mut self, size: usize) -> String {
        let (own, [zero, step, show]) = self.implementation(size);
        format!(
            "struct type t = {own} let zero : t = {zero} let step = {step} let show = {show}
             let twice f x = f (f x) end"
        )
    }

    /// One of two values, which the optimiser cannot tell.
    fn either(&mut self, mut value: impl FnMut(&mut Self) -> String) -> String {
        format!("(if opaque {} then {} else {})", self.random.bool(), value(self), value(self))
    }

    /// An expression that shows a value of the abstract type, and may use others.
    fn with_abstract(&mut self, prefix: String, goal: &Type, size: usize) -> String {
        let hidden = Abstract { prefix, stage: self.stage.clone() };
        self.abstracts.push(hidden.clone());
        let own = Type::Abstract(hidden);
        let value = self.expr(&own, size / 3);
        let body = self.show_and_continue(&value, &own, goal, size / 2);
        self.abstracts.pop();
        body
    }

    fn module_name(&mut self) -> String {
        self.name().to_uppercase()
    }

    fn functor(&mut self, goal: &Type, size: usize) -> String {
        let [functor, parameter, first, second] = [(); 4].map(|()| self.module_name());
        let body = self.with_abstract(format!("{parameter}."), goal, size / 2);
        let [one, other] = [(); 2].map(|()| self.structure(size / 5));
        format!(
            "(let module {functor} ({parameter} : HIDDEN) = struct let result () : {goal} = {body} end in
              let module {first} = {functor} ({one}) in let module {second} = {functor} ({other}) in
              ignore ({first}.result ()); {second}.result ())"
        )
    }

    fn first_class_module(&mut self, goal: &Type, size: usize) -> String {
        let name = self.module_name();
        let package = self.either(|this| format!("(module {} : HIDDEN)", this.structure(size / 5)));
        let body = self.with_abstract(format!("{name}."), goal, size / 2);
        let shown = format!("say ({name}.show ({name}.twice {name}.step {name}.zero))");
        match self.random.bool() {
            true => format!("(let module {name} = (val {package} : HIDDEN) in {shown}; {body})"),
            false => format!("((fun (module {name} : HIDDEN) -> {shown}; ({body} : {goal})) {package})"),
        }
    }

    fn existential(&mut self, goal: &Type, size: usize) -> String {
        let prefix = self.name() + "_";
        let value = self.either(|this| format!("Hidden ({})", this.implementation(size / 5).1.join(", ")));
        let body = self.with_abstract(prefix.clone(), goal, size / 2);
        let own = format!("{prefix}t");
        format!(
            "(match {value} with
              | Hidden (type {own}) ({prefix}zero, {prefix}step, {prefix}show : {own} * ({own} -> {own}) * ({own} -> int)) ->
                ({body} : {goal}))"
        )
    }

    /// A type that `ty` describes, and its description.
    fn described(&mut self, depth: usize) -> (Type, String) {
        match self.random.usize(..if depth == 0 { 3 } else { 5 }) {
            0 => (Type::Int, "Number".to_owned()),
            1 => (Type::Float, "Real".to_owned()),
            2 => (Type::String, "Text".to_owned()),
            _ => {
                let ((first, left), (second, right)) = (self.described(depth - 1), self.described(depth - 1));
                (Type::Tuple(vec![first, second]), format!("Both ({left}, {right})"))
            }
        }
    }

    fn refinement(&mut self, goal: &Type, size: usize) -> String {
        let value = self.either(|this| {
            let (own, description) = this.described(2);
            match this.chance(0.3) {
                true => format!("Dynamic ({description}, blank ({description}))"),
                false => format!("Dynamic ({description}, ({} : {own}))", this.expr(&own, size / 6)),
            }
        });
        let mut cases = String::new();
        for _ in 0..self.random.usize(1..5) {
            cases += &self.scoped(|this| {
                let (own, description) = this.described(1);
                let pattern = this.pattern(&own, 2, true);
                format!("\n | Dynamic ({description}, {pattern}) -> ({} : {goal})", this.expr(goal, size / 6))
            });
        }
        let (ty, held) = (self.name(), self.name());
        format!(
            "(match {value} with {cases}\n | Dynamic ({ty}, {held}) -> say (measure {ty} {held}); ({} : {goal}))",
            self.leaf(goal)
        )
    }

    /// Uses one value at the goal, which may be open code, and at another type.
    fn polymorphic_field(&mut self, goal: &Type, size: usize) -> String {
        let (held, other) = (self.concealed_type(), self.concealed_type());
        let (value, name, continuation) = (self.expr(&held, size / 4), self.name(), self.name());
        self.let_with(&value, &held, |this, value| {
            let resumed = this.announce(&format!("{continuation} {value}"));
            let first = format!("{name}.resume {}", this.introduce(&Type::arrow(&held, &other), size / 4));
            let last = this.introduce(&Type::arrow(&held, goal), size / 2);
            format!(
                "let {name} = {} {{ resume = fun {continuation} -> {resumed} }} in say {}; {name}.resume {last}",
                this.pick(&["", "opaque"]),
                this.observe(&format!("({first})"), &other, 0)
            )
        })
    }

    /// A local function that calls itself at each representation in turn.
    fn polymorphic_recursion(&mut self, goal: &Type, size: usize) -> String {
        let (own, name) = (self.concealed_type(), self.name());
        let (value, rest) = (self.expr(&own, size / 3), self.introduce(&Type::arrow(&own, goal), size / 2));
        let [a, r] = ["a", "r"].map(|variable| format!("'{name}{variable}"));
        let step = self.expr(&Type::Int, 2);
        format!(
            "(let {name}_step = {step} in
              let rec {name} : {a} {r}. int -> {a} -> ({a} -> {r}) -> {r} = fun count value finish ->
                match count with
                | 0 -> finish value
                | 1 -> {name} 0 {name}_step (fun step -> say step; finish value)
                | 2 -> {name} 1 0.5 (fun half -> say (int_of_float (half *. 4.)); finish value)
                | _ -> {name} (count - 1) (value, count) (fun (value, count) -> say count; finish value)
              in {name} {} {value} {rest})",
            self.random.usize(..5)
        )
    }
}
