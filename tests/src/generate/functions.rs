//! Groups of recursive functions with many parameters, and calls of them.

use super::{Generator, Type};

/// One function of a group. Its first parameter, which is not listed, bounds the recursion.
#[derive(Clone)]
struct Member {
    name: String,
    parameters: Vec<Type>,
}

impl Generator {
    /// `rec f … and g …`. Leaves the functions in scope.
    pub(super) fn function_group(&mut self, result: &Type, size: usize) -> String {
        // Few types, so that a call can pass its own parameters on in another order.
        let types = [Type::Int, Type::Float, self.any_type(1), result.clone()];
        let mut members = Vec::new();
        for _ in 0..self.pick(&[1, 1, 2, 3]) {
            let count = self.pick(&[0, 1, 2, 3, 6, 9, 14]);
            let parameters = (0..count).map(|_| self.pick(&types)).collect();
            members.push(Member { name: self.name(), parameters });
        }
        let size = size / members.len();
        let definitions: Vec<_> = members
            .iter()
            .map(|member| self.scoped(|this| this.member(member, &members, result, size)))
            .collect();
        for Member { name, parameters } in &members {
            let rest = parameters.iter().rev().fold(result.clone(), |rest, first| Type::arrow(first, &rest));
            self.declare_as(name, &Type::arrow(&Type::Int, &rest));
        }
        format!("rec {}", definitions.join("\n and "))
    }

    fn member(&mut self, member: &Member, group: &[Member], result: &Type, size: usize) -> String {
        let depth = self.declare(&Type::Int);
        let (mut parameters, mut shown) = (String::new(), String::new());
        for own_type in &member.parameters {
            let name = self.declare(own_type);
            parameters += &format!(" ({name} : {own_type})");
            if own_type.is_data() && self.chance(0.7) {
                shown += &format!("say {}; ", self.observe(&name, own_type, 0));
            }
        }
        let base = self.expr(result, size / 3);
        let call = |this: &mut Self| {
            let Member { name, parameters } = this.pick(group);
            let argument = |own_type: &Type| match this.variable(|found| found.is(own_type)) {
                Some((name, _)) if this.chance(0.7) => name,
                _ => this.expr(own_type, size / 3 / parameters.len()),
            };
            let arguments: Vec<_> = parameters.iter().map(argument).collect();
            let hidden = if this.chance(0.15) { "opaque " } else { "" };
            format!("({hidden}{name} ({depth} - 1) {})", arguments.join(" "))
        };
        let first = call(self);
        let step = match self.random.usize(..6) {
            0 | 1 => first,
            2 => format!("if {} then {first} else {}", self.expr(&Type::Bool, size / 3), call(self)),
            3 => format!("(try {first} with Boom _ | Division_by_zero -> {})", call(self)),
            4 => self.let_with(&first, result, |this, _| call(this)),
            _ => self.let_with(&first, result, |this, _| this.expr(result, size / 3)),
        };
        let name = &member.name;
        format!(
            "{name} ({depth} : int){parameters} : {result} =\n if {depth} land 3 = 0 then ({shown}{base}) else {step}"
        )
    }

    pub(super) fn local_functions(&mut self, goal: &Type, size: usize) -> String {
        self.scoped(|this| {
            let result = if this.chance(0.5) { goal.clone() } else { this.any_type(1) };
            let group = this.function_group(&result, size * 2 / 3);
            let last = this.variables.last().expect("a group has a function").clone();
            format!("(let {group} in\n {})", this.call_of(&last.name, &last.own_type, goal, size / 3))
        })
    }

    /// Gives some function all of its arguments.
    pub(super) fn call(&mut self, goal: &Type, size: usize) -> Option<String> {
        let (name, own_type) = self.variable(|found| matches!(found, Type::Arrow(..)))?;
        Some(self.call_of(&name, &own_type, goal, size))
    }

    fn call_of(&mut self, name: &str, mut result: &Type, goal: &Type, size: usize) -> String {
        let mut parameters = Vec::new();
        while let Type::Arrow(parameter, rest) = result {
            parameters.push(*parameter.clone());
            result = rest;
        }
        let call = format!("({name} {})", self.exprs(&parameters, size / 2).join(" "));
        if result.is(goal) { call } else { self.show_and_continue(&call, result, goal, size / 2) }
    }
}
