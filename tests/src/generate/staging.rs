//! The rules of λ▷, and the library for generators.

use super::{Generator, Label, Type, braces};

/// Deeper stages only make programs longer.
const MAX_STAGE: usize = 4;

impl Generator {
    fn at_stage<T>(&mut self, stage: Vec<Label>, generate: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.stage, stage);
        let result = generate(self);
        self.stage = outer;
        result
    }

    /// ▷: `body` is generated at the later stage.
    pub(super) fn quoted(&mut self, labels: &[Label], body: impl FnOnce(&mut Self) -> String) -> String {
        let body = self.at_stage([&self.stage, labels].concat(), body);
        labels.iter().rev().fold(body, |body, label| format!(".<{} {body} >.", braces(&[*label])))
    }

    /// ◁ over the last `count` labels of the stage.
    fn escaped(
        &mut self,
        count: usize,
        goal: &Type,
        code: impl FnOnce(&mut Self, &Type) -> Option<String>,
    ) -> Option<String> {
        let mut earlier = self.stage.clone();
        let labels = earlier.split_off(earlier.len().checked_sub(count)?);
        let code = self.at_stage(earlier, |this| code(this, &Type::code(&labels, goal)))?;
        if labels.iter().all(|label| !label.is_inferred) {
            return Some(format!("(.~{} ({code}))", braces(&labels)));
        }
        Some(labels.iter().fold(code, |code, label| format!("(.~{} ({code}))", braces(&[*label]))))
    }

    pub(super) fn escape(&mut self, goal: &Type, size: usize) -> Option<String> {
        let count = self.pick(&[1, 1, 1, 2]);
        self.escaped(count, goal, |this, code| Some(this.expr(code, size)))
    }

    pub(super) fn spliced_variable(&mut self, goal: &Type) -> Option<String> {
        (1..=2).find_map(|count| {
            self.escaped(count, goal, |this, code| Some(this.variable(|found| found.is(code))?.0))
        })
    }

    /// A random transition that can be written down, with at most `longest` variables.
    pub(super) fn transition(&mut self, longest: usize) -> Vec<Label> {
        let written: Vec<_> = self.labels.iter().copied().filter(|label| !label.is_inferred).collect();
        (0..self.random.usize(..=longest)).filter_map(|_| self.try_pick(&written)).collect()
    }

    /// Source text cannot give a generalised name a transition of another length than one. So code
    /// that must read back uses such names only at labels that nothing substitutes beforehand.
    pub(super) fn may_instantiate_with(&self, label: Label) -> bool {
        self.printed.is_none() || self.stage.is_empty() || label.is_printed
    }

    /// Whether a generalised name may take `label` from its context alone. In printed code that
    /// context lacks the annotations, which may be all that named the label.
    pub(super) fn may_infer(&self, label: Label) -> bool {
        self.may_instantiate_with(label) && (label.is_inferred || !label.is_printed)
    }

    pub(super) fn inferred_label(&mut self) -> Option<Label> {
        let label = Label { is_inferred: true, ..self.label() };
        (self.printed.is_none() || label.is_printed).then_some(label)
    }

    /// Gen.
    pub(super) fn abstraction(&mut self, bound: Label, body: &Type, size: usize) -> String {
        let label = self.label();
        let own_type = body.substitute(bound, &[label]);
        let body = self.with_label(label, |this| this.expr(&own_type, size));
        // Nothing else may say that a generalised name in the body is used at this label.
        format!("(fun {} -> ({body} : {own_type}))", braces(&[label]))
    }

    /// Ins, with a transition that `goal` can be made from.
    pub(super) fn instantiation(&mut self, goal: &Type, size: usize) -> String {
        let mut transition = Vec::new();
        let mut rest = goal;
        while let Type::Code(label, inner) = rest
            && !label.is_inferred
            && self.chance(0.8)
        {
            transition.push(*label);
            rest = inner;
        }
        if transition.is_empty() && self.chance(0.3) {
            transition = self.transition(3);
        }
        let bound = self.label();
        let body = goal.abstracted(bound, &transition, &mut self.random);
        let function = match self.chance(0.7) {
            true => self.abstraction(bound, &body, size),
            false => self.expr(&Type::Forall(bound, Box::new(body)), size),
        };
        format!("({function} {})", braces(&transition))
    }

    pub(super) fn run(&mut self, goal: &Type, size: usize) -> Option<String> {
        if self.stage.len() >= MAX_STAGE {
            return None;
        }
        if self.chance(0.3) {
            let bound = self.label();
            return Some(format!("(run {})", self.abstraction(bound, &Type::code(&[bound], goal), size)));
        }
        let label = self.inferred_label()?;
        Some(format!("(run {})", self.with_label(label, |this| this.expr(&Type::code(&[label], goal), size))))
    }

    /// An integer that most often comes from instantiating code or a generator.
    pub(super) fn staged_int(&mut self, size: usize) -> String {
        if self.chance(0.3) {
            return self.expr(&Type::Int, size);
        }
        // With two labels around it, the value can be instantiated at every length.
        let (first, second) = (self.label(), self.label());
        let body = self.with_label(first, |this| {
            this.with_label(second, |this| {
                let (bound, plain) = (this.label(), this.any_type(2));
                let general = Type::Forall(bound, Box::new(plain.abstracted(bound, &[], &mut this.random)));
                let value = this.expr(&general, size / 2);
                this.let_with(&value, &general, |this, name| {
                    let Type::Forall(_, body) = &general else { unreachable!() };
                    let transition = this.transition(3);
                    let instance = format!("({name} {})", braces(&transition));
                    this.let_with(&instance, &body.substitute(bound, &transition), |this, instance| {
                        let used =
                            this.observe_later(instance, &body.substitute(bound, &transition), size / 4);
                        format!("(fun () -> {used} + {})", this.expr(&Type::Int, size / 4))
                    })
                })
            })
        });
        format!("((fun {} {} -> {body}) {{}} {{}} ())", braces(&[first]), braces(&[second]))
    }

    /// Observes code inside a quote of its own label, which shows once that label becomes ε.
    fn observe_later(&mut self, value: &str, own_type: &Type, size: usize) -> String {
        let Type::Code(label, inner) = own_type else { return self.observe(value, own_type, size) };
        let spliced = format!("(.~{} {value})", braces(&[*label]));
        let quote =
            self.quoted(&[*label], |this| format!("say {}", this.observe_later(&spliced, inner, size)));
        format!("(ignore {quote}; 0)")
    }

    /// A `genlet` of an expression that needs the binder around it, and is used twice.
    pub(super) fn genlet_under_binder(&mut self, goal: &Type, size: usize) -> Option<String> {
        if !self.may_instantiate_with(*self.stage.last()?) {
            return None;
        }
        // `@` is the name, and `$` the scope. The second text needs the name, and gives an integer.
        let (binder, needs) = self.pick(&[
            ("let @ = opaque 3 in $", "@"),
            ("let _, @ = opaque (1, 2) in $", "@"),
            ("(fun @ -> $) 4", "@"),
            ("match opaque (Line 5) with Line @ | Mark (@, _) -> $ | _ -> ()", "@"),
            ("try raise (Boom 6) with Boom @ -> $", "@"),
            ("for @ = 1 to 2 do $ done", "@"),
            ("let rec @ n = if n = 0 then 7 else @ (n - 1) in $", "@ 2"),
            ("let rec @ = 8 :: 9 :: @ in $", "List.nth @ 3"),
            ("let rec @ = let step = opaque 1 in fun n -> if n <= 0 then n else @ (n - step) in $", "@ 2"),
            ("let exception E@ of int in $", "try raise (E@ 10) with E@ n -> n"),
            ("let module M@ = struct let value = opaque 11 end in $", "M@.value"),
        ]);
        let (name, shared) = (self.name(), self.name());
        let needs = self.announce(&needs.replace('@', &name));
        // Under two labels, the code is spliced through both.
        let count = if self.stage.len() > 1 && self.chance(0.3) { 2 } else { 1 };
        let labels = self.stage[self.stage.len() - count..].to_vec();
        let scope = self.escaped(count, &Type::Unit, |this, _| {
            let code = this.quoted(&labels, |_| needs);
            let uses = this.quoted(&labels, |this| {
                let spliced =
                    this.escaped(count, &Type::Int, |_, _| Some(shared.clone())).unwrap_or_default();
                format!("say ({spliced} + {spliced})")
            });
            Some(format!("let {shared} = genlet {code} in {uses}"))
        })?;
        Some(format!("(({}); {})", binder.replace('@', &name).replace('$', &scope), self.expr(goal, size)))
    }

    /// `genlet` or `letrec`.
    pub(super) fn generator_library(&mut self, goal: &Type, size: usize) -> Option<String> {
        let Type::Code(label, inner) = goal else {
            return self.escaped(1, goal, |this, code| this.generator_library(code, size));
        };
        if !self.may_instantiate_with(*label) {
            return None;
        }
        if self.chance(0.4) {
            return Some(format!("(genlet {})", self.expr(goal, size)));
        }
        if self.chance(0.5) {
            let shared = Type::code(&[*label], &self.any_type(1));
            let value = format!("genlet {}", self.expr(&shared, size / 3));
            return Some(self.let_with(&value, &shared, |this, _| this.expr(goal, size - size / 3)));
        }
        let (result, escape) = (self.any_type(1), format!(".~{}", braces(&[*label])));
        let (get, keys) = (self.name(), self.random.usize(1..4));
        let right_side = self.scoped(|this| {
            let key = this.declare(&Type::Int);
            let function = this.quoted(&[*label], |this| {
                this.countdown(&format!("{escape} ({get} (({key} + 1) mod {keys}))"), &result, size / 2)
            });
            format!("(fun {get} {key} -> {function})")
        });
        let body = self.quoted(&[*label], |this| {
            let call = format!("{escape} ({get} 0) {}", this.random.usize(..4));
            this.let_with(&call, &result, |this, _| this.expr(inner, size / 2))
        });
        Some(format!("(letrec {right_side} (fun {get} -> {body}))"))
    }
}
