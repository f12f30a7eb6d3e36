//! The elimination rules, which make a program use the values that it has built.

use super::{Container, Generator, Type, braces};

impl Generator {
    /// Takes some variable apart, and goes on with what that gives.
    pub(super) fn use_variable(&mut self, goal: &Type, size: usize) -> Option<String> {
        let (mut value, mut own_type) = self.variable(|_| true)?;
        if self.chance(0.3) {
            let observed = self.observe(&value, &own_type, size / 3);
            return Some(format!("(say {observed}; {})", self.expr(goal, size / 2)));
        }
        while !own_type.is(goal)
            && self.chance(0.8)
            && let Some(part) = self.eliminate(&value, &own_type, size / 4)
        {
            (value, own_type) = part;
        }
        if own_type.is(goal) && size < 8 {
            return Some(value);
        }
        Some(self.let_with(&value, &own_type, |this, _| this.expr(goal, size * 2 / 3)))
    }

    fn eliminate(&mut self, value: &str, own_type: &Type, size: usize) -> Option<(String, Type)> {
        let (text, result) = match own_type {
            Type::Arrow(parameter, result) => {
                (format!("{value} {}", self.expr(parameter, size)), *result.clone())
            }
            Type::Forall(bound, body) => {
                let transition = self.transition(3);
                (format!("{value} {}", braces(&transition)), body.substitute(*bound, &transition))
            }
            Type::Code(label, inner) => {
                let (spliced, mut result) = (format!("(.~{} {value})", braces(&[*label])), *inner.clone());
                let quote = self.quoted(&[*label], |this| {
                    let text;
                    (text, result) =
                        this.eliminate(&spliced, inner, size).unwrap_or((spliced, *inner.clone()));
                    text
                });
                return (!result.is(inner)).then(|| (quote, Type::code(&[*label], &result)));
            }
            Type::Partial(labels) => {
                let known = self.quoted(labels, |_| "known".to_owned());
                (
                    format!("match {value} with Known known -> {known} | Later later -> later"),
                    Type::code(labels, &Type::Int),
                )
            }
            Type::Tuple(items) => {
                let chosen = self.random.usize(..items.len());
                let parts: Vec<_> =
                    (0..items.len()).map(|index| if index == chosen { "part" } else { "_" }).collect();
                (format!("match {value} with ({}) -> part", parts.join(", ")), items[chosen].clone())
            }
            Type::Of(container, item) => {
                let text = match container {
                    Container::List => {
                        format!("match {value} with [part] | _ :: part :: _ -> part | [] -> raise Quiet")
                    }
                    Container::Option => {
                        format!("match {value} with Some part -> part | None -> {}", self.leaf(item))
                    }
                    Container::Holder => format!("{value}.held"),
                    Container::Ref => format!("!({value})"),
                    Container::Array => format!("{value}.({})", self.pick(&[0, 0, 0, 0, 1])),
                };
                (text, *item.clone())
            }
            Type::Point => (format!("{value}.y"), Type::Float),
            _ => return None,
        };
        Some((format!("({text})"), result))
    }

    /// An `int` that depends on `value`, and whose evaluation calls and runs what `value` holds.
    pub(super) fn observe(&mut self, value: &str, own_type: &Type, size: usize) -> String {
        let text = match own_type {
            Type::Int => return value.to_owned(),
            Type::Bool => format!("if {value} then 1 else 0"),
            Type::Unit => format!("{value}; 0"),
            Type::Float => format!("int_of_float ({value} *. 4096.)"),
            Type::Char => format!("int_of_char {value}"),
            Type::String => format!("print_string {value}; 0"),
            _ if own_type.is_data() && self.chance(0.03) => format!("Hashtbl.hash {value}"),
            Type::Colour => format!("match {value} with Red -> 1 | Green -> 2 | Blue -> 3"),
            Type::Abstract(hidden) if self.stage.starts_with(&hidden.stage) => {
                format!("{}show {value}", hidden.prefix)
            }
            Type::Abstract(_) => format!("Hashtbl.hash {value}"),
            Type::Shape => format!("weigh {value}"),
            Type::Point => {
                format!("match {value} with {{ x; y; name }} -> print_string name; x + int_of_float y")
            }
            Type::Code(..) if self.printed.is_none() && self.chance(0.5) => {
                format!("print_code {value}; 0")
            }
            Type::Code(..) => format!("ignore {value}; 0"),
            Type::Forall(bound, body) if self.chance(0.8) => {
                return self.observe(&format!("({value} {{}})"), &body.substitute(*bound, &[]), size);
            }
            Type::Tuple(items) => {
                let names: Vec<_> = items.iter().map(|_| self.name()).collect();
                let parts: Vec<_> =
                    names.iter().zip(items).map(|(name, item)| self.observe(name, item, size / 2)).collect();
                format!("match {value} with ({}) -> {}", names.join(", "), parts.join(" + 3 * "))
            }
            Type::Of(Container::List, item) => {
                let (sum, name) = (self.name(), self.name());
                format!(
                    "fold (fun {sum} ({name} : {item}) -> 3 * {sum} + {}) 1 {value}",
                    self.observe(&name, item, size)
                )
            }
            Type::Of(Container::Array, item) if item.is_data() => {
                let (array, index) = (self.name(), self.name());
                let item = self.observe(&format!("{array}.({index})"), item, size);
                format!(
                    "let {array} = {value} in for {index} = 0 to Array.length {array} - 1 do say {item} done; 0"
                )
            }
            Type::Of(Container::Holder, item) => {
                let name = self.name();
                let held = self.observe(&format!("{name}.held"), item, size);
                format!("match {value} with {name} -> {name}.uses + {held}")
            }
            _ => {
                let (part, part_type) =
                    self.eliminate(value, own_type, size).expect("the other types have parts");
                return self.observe(&part, &part_type, size);
            }
        };
        format!("({text})")
    }
}
