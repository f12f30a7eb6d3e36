//! Polymorphic functions, used at random types. Each is defined at top level, and now and then
//! again just where it is used.

use super::{Container, Generator, Type};

const HELPERS: [(&str, &str); 10] = [
    ("same", "same x = x"),
    ("twice", "twice f x = f (f x)"),
    ("compose", "compose f g x = f (g x)"),
    ("delay", "delay x = let kept = (x, 0) in fun () -> fst kept"),
    ("fold", "rec fold f seed = function [] -> seed | x :: rest -> fold f (f seed x) rest"),
    ("map", "rec map f = function [] -> [] | x :: rest -> let y = f x in y :: map f rest"),
    ("lift", "lift x = .< x >."),
    ("share", "share c k = .< let x = .~c in .~(k .< x >.) >."),
    ("call", "call f x = .< .~f .~x >."),
    (
        "repeat",
        "rec repeat n f x = if n = 0 then x else .< let y = .~(f x) in .~(repeat (n - 1) f .< y >.) >.",
    ),
];

pub(super) fn definitions() -> String {
    HELPERS.iter().map(|(_, definition)| format!("let {definition}\n")).collect()
}

impl Generator {
    pub(super) fn helper(&mut self, goal: &Type, size: usize) -> Option<String> {
        let (name, definition) = self.pick(&HELPERS);
        let other = self.any_type(1);
        let parameters = match (name, goal) {
            ("same", _) => vec![goal.clone()],
            ("twice", _) => vec![Type::arrow(goal, goal), goal.clone()],
            ("compose", _) => vec![Type::arrow(&other, goal), Type::arrow(&Type::Float, &other), Type::Float],
            ("delay", _) => vec![goal.clone(), Type::Unit],
            ("fold", _) => vec![
                Type::arrow(goal, &Type::arrow(&other, goal)),
                goal.clone(),
                other.inside(Container::List),
            ],
            ("map", Type::Of(Container::List, item)) => {
                vec![Type::arrow(&other, item), other.inside(Container::List)]
            }
            (_, Type::Code(label, inner)) if self.may_instantiate_with(*label) => {
                let code = |inner| Type::code(&[*label], inner);
                match name {
                    "lift" if !self.may_infer(*label) => return None,
                    "lift" if inner.has_literals() || inner.is_closed() && self.printed.is_none() => {
                        vec![*inner.clone()]
                    }
                    "share" => vec![code(&other), Type::arrow(&code(&other), goal)],
                    "call" => vec![Type::code(&[*label], &Type::arrow(&other, inner)), code(&other)],
                    "repeat" => vec![Type::arrow(goal, goal), goal.clone()],
                    _ => return None,
                }
            }
            _ => return None,
        };
        let count = if name == "repeat" { self.random.usize(..3).to_string() } else { String::new() };
        let arguments = format!("{count} {}", self.exprs(&parameters, size).join(" "));
        if self.chance(0.7) {
            return Some(format!("({name} {arguments})"));
        }
        // Under its own name it would hide the top-level one from an escape in the arguments.
        let local = self.name();
        Some(format!("(let {} in {local} {arguments})", definition.replace(name, &local)))
    }
}
