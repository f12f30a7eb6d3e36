//! The rules of ML: constructors, operators, control and effects.

use super::{Container, Generator, Type};

impl Generator {
    /// One expression of each type, which share `size`.
    pub(super) fn exprs(&mut self, goals: &[Type], size: usize) -> Vec<String> {
        goals.iter().map(|goal| self.expr(goal, size / goals.len())).collect()
    }

    /// `template` with an expression of the matching type for each `$`.
    fn fill(&mut self, template: &str, goals: &[Type], size: usize) -> String {
        let mut parts = self.exprs(goals, size).into_iter();
        let text: String =
            template.split('$').map(|text| text.to_owned() + &parts.next().unwrap_or_default()).collect();
        format!("({text})")
    }

    fn fill_one_of(&mut self, templates: &[(&str, &[Type])], size: usize) -> String {
        let (template, goals) = self.pick(templates);
        self.fill(template, goals, size)
    }

    pub(super) fn constant(&mut self, goal: &Type) -> Option<String> {
        let choices: &[&str] = match goal {
            Type::Int if self.chance(0.85) => &["0", "1", "2", "3", "4", "5", "7", "8"],
            Type::Int => &["(-1)", "(-8)", "64", "1000003", "9223372036854775807", "(-9223372036854775808)"],
            Type::Bool => &["true", "false"],
            Type::Unit => &["()"],
            Type::Float => &["0.", "1.", "0.1", "2.5", "(-3.75)", "(-0.)", "1e300", "6.02e-7"],
            Type::Char => &["'a'", "'m'", "'z'", "'\\n'", "'\\''", "'\\200'"],
            Type::String => &["\"\"", "\"a\"", "\"ab\"", "\"a \\\"longer\\\"\\tone\""],
            Type::Colour => &["Red", "Green", "Blue"],
            Type::Shape => &["Dot", "Blank"],
            _ => return None,
        };
        Some(self.pick(choices).to_owned())
    }

    /// The introduction rule of `goal`, or an operator with that result.
    pub(super) fn introduce(&mut self, goal: &Type, size: usize) -> String {
        use Type::*;
        if let Some(constant) = self.constant(goal).filter(|_| size == 0) {
            return constant;
        }
        match goal {
            Int if self.is_minimal() || self.chance(0.6) => {
                let operator = self.pick(&["+", "+", "-", "*"]);
                self.fill(&format!("$ {operator} $"), &[Int, Int], size)
            }
            Int => match self.random.usize(..4) {
                0 | 1 => {
                    let operator = self.pick(&["/", "mod", "land", "lor", "lxor", "lsl", "lsr", "asr"]);
                    self.fill(&format!("$ {operator} $"), &[Int, Int], size)
                }
                2 => self.comparison("compare $ $", size),
                _ => self.fill_one_of(
                    &[("- (1 + $)", &[Int]), ("int_of_float $", &[Float]), ("weigh $", &[Shape])],
                    size,
                ),
            },
            Bool if self.chance(0.6) => {
                let operator = self.pick(&["=", "<>", "<", "<=", ">", ">="]);
                self.comparison(&format!("$ {operator} $"), size)
            }
            Bool => self.fill_one_of(
                &[("$ && $", &[Bool, Bool]), ("$ || $", &[Bool, Bool]), ("not $", &[Bool])],
                size,
            ),
            Float if self.chance(0.7) => {
                let operator = self.pick(&["+.", "-.", "*.", "/."]);
                self.fill(&format!("$ {operator} $"), &[Float, Float], size)
            }
            Float => self.fill_one_of(
                &[
                    ("float_of_int $", &[Int]),
                    ("sqrt $", &[Float]),
                    ("-. (floor $)", &[Float]),
                    ("abs_float $", &[Float]),
                ],
                size,
            ),
            Unit => self.statement(size),
            Char => self.fill("char_of_int ($ land 127)", &[Int], size),
            String => self.fill_one_of(&[("$ ^ \"b\"", &[String]), ("string_of_int $", &[Int])], size),
            Colour => self.fill("if $ then Red else $", &[Bool, Colour], size),
            Shape => self.fill_one_of(
                &[("Line $", &[Int]), ("Mark ($, $)", &[Int, Char]), ("Box ($, $)", &[Float, Shape])],
                size,
            ),
            Point if size > 0 && self.chance(0.4) => self.fill("{ ($) with x = $ }", &[Point, Int], size),
            Point => self.fill("{ name = $; x = $; y = $ }", &[String, Int, Float], size),
            Partial(_) if self.chance(0.3) => self.fill(&format!("Known $ : {goal}"), &[Int], size),
            Partial(labels) => self.fill(&format!("Later $ : {goal}"), &[Type::code(labels, &Int)], size),
            // Its values do not exist yet at an earlier stage.
            Abstract(hidden) if !self.stage.starts_with(&hidden.stage) => "(raise Quiet)".to_owned(),
            Abstract(hidden) if size == 0 => format!("{}zero", hidden.prefix),
            Abstract(hidden) => {
                self.fill(&format!("{}step $", hidden.prefix), std::slice::from_ref(goal), size)
            }
            Tuple(items) => format!("({})", self.exprs(items, size).join(", ")),
            Of(container, item) => self.container(*container, item, size),
            Arrow(parameter, result) => self.scoped(|this| {
                let name = this.declare(parameter);
                format!("(fun ({name} : {parameter}) -> {})", this.expr(result, size))
            }),
            Code(label, inner) => self.quoted(&[*label], |this| this.expr(inner, size)),
            Forall(bound, body) => self.abstraction(*bound, body, size),
        }
    }

    fn comparison(&mut self, template: &str, size: usize) -> String {
        let operand = self.data_type();
        self.fill(template, &[operand.clone(), operand], size)
    }

    fn container(&mut self, container: Container, item: &Type, size: usize) -> String {
        let items = vec![item.clone(); self.random.usize(1..4)];
        match container {
            Container::List if size > 0 && self.chance(0.4) => {
                self.fill("$ :: $", &[item.clone(), item.inside(container)], size)
            }
            Container::List => format!("[ {} ]", self.exprs(&items, size).join("; ")),
            Container::Option if self.chance(0.25) => {
                self.fill("if true then None else Some $", &items[..1], 0)
            }
            Container::Option => self.fill("Some $", &items[..1], size),
            Container::Holder => self.fill("{ held = $; uses = 0 }", &items[..1], size),
            Container::Ref => self.fill("ref $", &items[..1], size),
            Container::Array => format!("[| {} |]", self.exprs(&items, size).join("; ")),
        }
    }

    /// A `unit` that does something.
    fn statement(&mut self, size: usize) -> String {
        match self.random.usize(..10) {
            0..=4 => self.assignment(size),
            5 => {
                let range = self.pick(&["0 to 1", "2 downto 0", "1 to 0"]);
                Some(self.scoped(|this| {
                    let index = this.declare(&Type::Int);
                    format!("(for {index} = {range} do {} done)", this.expr(&Type::Unit, size))
                }))
            }
            6 => {
                let left = self.name();
                let template = format!("let {left} = ref 2 in while !{left} > 0 && $ do decr {left}; $ done");
                Some(self.fill(&template, &[Type::Bool, Type::Unit], size))
            }
            7 => Some(self.fill_one_of(
                &[("if $ then $", &[Type::Bool, Type::Unit]), ("assert ($ || $)", &[Type::Bool, Type::Bool])],
                size,
            )),
            _ => None,
        }
        .unwrap_or_else(|| self.fill("say $", &[Type::Int], size))
    }

    fn assignment(&mut self, size: usize) -> Option<String> {
        let (name, target) = self.variable(|found| match found {
            Type::Of(container, item) => {
                *container == Container::Holder || container.is_storage() && item.is_data()
            }
            _ => *found == Type::Point,
        })?;
        Some(match target {
            Type::Of(Container::Ref, item) => self.fill(&format!("{name} := $"), &[*item], size),
            Type::Of(Container::Array, item) => {
                self.fill(&format!("{name}.($ land 1) <- $"), &[Type::Int, *item], size)
            }
            Type::Of(..) => self.fill(&format!("{name}.uses <- {name}.uses + $"), &[Type::Int], size),
            _ => self.fill(&format!("{name}.y <- $"), &[Type::Float], size),
        })
    }

    pub(super) fn effect(&mut self, goal: &Type, size: usize) -> String {
        match self.random.usize(..8) {
            0 => {
                let (raise, payload) = self.pick(&[
                    ("raise (Boom $)", Type::Int),
                    ("failwith $", Type::String),
                    ("($; raise Quiet)", Type::Unit),
                ]);
                self.fill(&format!("if $ then $ else {raise}"), &[Type::Bool, goal.clone(), payload], size)
            }
            1 | 2 => {
                let body = self.expr(goal, size / 2);
                self.scoped(|this| {
                    let other = this.leaf(goal);
                    let payload = this.declare(&Type::Int);
                    let handler = this.expr(goal, size / 2);
                    format!("(try {body} with Boom {payload} -> {handler} | Failure _ | Division_by_zero | Invalid_argument _ -> {other})")
                })
            }
            3 | 4 => {
                let cell =
                    self.data_type().inside(self.pick(&[Container::Ref, Container::Ref, Container::Array]));
                let value = self.introduce(&cell, size / 5);
                self.let_with(&value, &cell, |this, _| {
                    format!("({}; {})", this.statement(size / 3), this.expr(goal, size / 2))
                })
            }
            _ => format!("({}; {})", self.statement(size / 2), self.expr(goal, size / 2)),
        }
    }

    /// `fun n -> …`, which calls `itself` with smaller numbers only.
    pub(super) fn countdown(&mut self, itself: &str, goal: &Type, size: usize) -> String {
        self.scoped(|this| {
            let count = this.declare(&Type::Int);
            let base = this.expr(goal, size / 3);
            let step =
                this.let_with(&format!("{itself} ({count} - 1)"), goal, |this, _| this.expr(goal, size / 2));
            format!("(fun ({count} : int) -> if {count} <= 0 then {base} else {step})")
        })
    }

    pub(super) fn control(&mut self, goal: &Type, size: usize) -> String {
        let (function, count) = (self.name(), self.random.usize(..4));
        match self.random.usize(..10) {
            0 | 1 => self.fill("if $ then $ else $", &[Type::Bool, goal.clone(), goal.clone()], size),
            2 => {
                let value = self.expr(goal, size);
                self.announce(&value)
            }
            3 | 4 => {
                let parameter = self.any_type(2);
                self.fill("$ $", &[Type::arrow(&parameter, goal), parameter], size)
            }
            5 | 6 => {
                let body = self.countdown(&function, goal, size);
                let body = if self.chance(0.5) { self.announce(&body) } else { body };
                format!("((rec ({function} : int -> {goal}) -> {body}) {count})")
            }
            7 => {
                let other = self.name();
                let [first, second] =
                    [&other, &function].map(|callee| self.countdown(callee, goal, size / 2));
                format!("(let rec {function} = {first} and {other} = {second} in {function} {count})")
            }
            8 => {
                let start = self.expr(goal, size / 3);
                self.scoped(|this| {
                    let (left, state) = (this.declare(&Type::Int), this.declare(goal));
                    let step = format!("{function} ({left} - 1) {}", this.expr(goal, size / 2));
                    let body = format!("if {left} = 0 then {state} else {step}");
                    format!("(let rec {function} {left} ({state} : {goal}) = {body} in {function} {count} {start})")
                })
            }
            _ => self.wide_call(goal, size),
        }
    }

    /// A function of up to more arguments than there are registers, which may do something part of
    /// the way, and is applied in two steps.
    fn wide_call(&mut self, goal: &Type, size: usize) -> String {
        let parameters: Vec<_> = (0..self.random.usize(2..20)).map(|_| self.any_type(0)).collect();
        let function = self.scoped(|this| {
            let names: Vec<_> = parameters.iter().map(|parameter| this.declare(parameter)).collect();
            let shown = names
                .iter()
                .zip(&parameters)
                .map(|(name, own_type)| format!("say {}; ", this.observe(name, own_type, 0)));
            let body = format!("({}{})", shown.collect::<String>(), this.expr(goal, size / 2));
            names.iter().zip(&parameters).rev().fold(body, |body, (name, own_type)| {
                let body = if this.chance(0.08) { this.announce(&body) } else { body };
                format!("fun ({name} : {own_type}) -> {body}")
            })
        });
        let arguments = self.exprs(&parameters, size / 2);
        let (first, rest) = arguments.split_at(self.random.usize(..=arguments.len()));
        let (whole, partial, first, rest) = (self.name(), self.name(), first.join(" "), rest.join(" "));
        let hidden = if self.chance(0.3) { "opaque" } else { "" };
        format!("(let {whole} = {function} in let {partial} = {hidden} {whole} {first} in {partial} {rest})")
    }
}
