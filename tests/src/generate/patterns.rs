//! `match`, with patterns of every kind.

use super::{Container, Generator, Type};

impl Generator {
    pub(super) fn match_with(&mut self, goal: &Type, size: usize) -> String {
        let subject = if self.chance(0.7) { self.data_type() } else { self.any_type(2) };
        let scrutinee = format!("({} : {subject})", self.expr(&subject, size / 3));
        let count = self.random.usize(1..5);
        let size = size * 2 / 3 / (count + 1);
        let mut cases = String::new();
        for _ in 0..count {
            cases += &self.scoped(|this| {
                let pattern = this.pattern(&subject, 3, true);
                let guard = if this.chance(0.2) {
                    format!("when {}", this.expr(&Type::Bool, 3))
                } else {
                    String::new()
                };
                format!("\n | {pattern} {guard} -> {}", this.expr(goal, size))
            });
        }
        if self.chance(0.95) {
            cases += &format!("\n | _ -> {}", self.expr(goal, size));
        }
        match self.random.usize(..5) {
            0 => format!(
                "(match {scrutinee} with {cases} | exception (Boom _ | Division_by_zero) -> {})",
                self.leaf(goal)
            ),
            1 => format!("({scrutinee} |> function {cases})"),
            _ => format!("(match {scrutinee} with {cases})"),
        }
    }

    /// Many cases on one tuple of a few values, with nested or-patterns and guards that show each
    /// time that they run. The match compiler runs out of its budget for copying rows on these.
    pub(super) fn large_match(&mut self, goal: &Type, size: usize) -> String {
        let items: Vec<Type> = (0..self.random.usize(2..7))
            .map(|_| match self.pick(&[Type::Int, Type::Char, Type::String, Type::Colour, Type::Shape]) {
                item if self.chance(0.3) => Type::Tuple(vec![item, Type::Bool]).inside(Container::Option),
                item => item,
            })
            .collect();
        let (subject, mut cases) = (Type::Tuple(items.clone()), String::new());
        for number in 0..self.random.usize(4..24) {
            let pattern = self.alternatives(&subject, 4);
            let guard = match self.random.usize(..8) {
                0..=4 => format!("when {}", self.announce("false")),
                5 => format!("when {}", self.announce("opaque true")),
                _ => String::new(),
            };
            cases += &format!("\n | {pattern} {guard} -> {number}");
        }
        let (function, argument) = (self.name(), self.name());
        let calls: String = (0..4)
            .map(|_| format!("say ({function} (opaque ({}))); ", self.exprs(&items, 0).join(", ")))
            .collect();
        format!(
            "(let {function} ({argument} : {subject}) = match {argument} with {cases} | _ -> -1 in\n {calls}{})",
            self.expr(goal, size / 2)
        )
    }

    /// A pattern without variables, in which alternatives often overlap.
    fn alternatives(&mut self, subject: &Type, depth: usize) -> String {
        match (subject, self.random.usize(..10)) {
            (_, 0..=2) if depth > 0 => format!(
                "({} | {})",
                self.alternatives(subject, depth - 1),
                self.alternatives(subject, depth - 1)
            ),
            (Type::Tuple(items), _) => format!(
                "({})",
                items.iter().map(|item| self.alternatives(item, depth.min(2))).collect::<Vec<_>>().join(", ")
            ),
            (_, 0..=5) => "_".to_owned(),
            _ => self.refutable(subject, 2, false),
        }
    }

    /// Declares the variables that it binds, if `may_bind`.
    pub(super) fn pattern(&mut self, subject: &Type, depth: usize, may_bind: bool) -> String {
        let inner = depth.saturating_sub(1);
        match self.random.usize(if depth == 3 { 2 } else { 0 }..if depth == 0 { 2 } else { 10 }) {
            0 | 1 => self.irrefutable(subject, may_bind),
            2 => {
                format!("({} | {})", self.pattern(subject, inner, false), self.pattern(subject, inner, false))
            }
            3 if may_bind => format!("({} as {})", self.pattern(subject, inner, true), self.declare(subject)),
            _ => self.refutable(subject, inner, may_bind),
        }
    }

    fn irrefutable(&mut self, subject: &Type, may_bind: bool) -> String {
        if may_bind && self.chance(0.7) {
            format!("({} : {subject})", self.declare(subject))
        } else {
            "_".to_owned()
        }
    }

    fn refutable(&mut self, subject: &Type, depth: usize, may_bind: bool) -> String {
        let choice = self.random.usize(..5);
        let mut of = |subject: &Type| self.pattern(subject, depth, may_bind);
        match (subject, choice) {
            (Type::Char, 0 | 1) => "'a'..'m'".to_owned(),
            (Type::Shape, 0) => format!("(Line {})", of(&Type::Int)),
            (Type::Shape, 1) => format!("(Mark ({}, {}))", of(&Type::Int), of(&Type::Char)),
            (Type::Shape, 2) => format!("(Box ({}, {}))", of(&Type::Float), of(subject)),
            (Type::Shape, 3) => {
                let number = of(&Type::Int);
                format!("(Line {number} | Box (_, Mark ({number}, _)))")
            }
            (Type::Point, _) => format!("{{ y = {}; x = {}; _ }}", of(&Type::Float), of(&Type::Int)),
            (Type::Partial(_), 0 | 1) => format!("(Known {})", of(&Type::Int)),
            (Type::Partial(labels), _) => format!("(Later {})", of(&Type::code(labels, &Type::Int))),
            (Type::Tuple(items), _) => format!("({})", items.iter().map(of).collect::<Vec<_>>().join(", ")),
            (Type::Of(Container::List, _), 0) => "[]".to_owned(),
            (Type::Of(Container::List, item), 1) => format!("[ {}; {} ]", of(item), of(item)),
            (Type::Of(Container::List, item), _) => format!("({} :: {})", of(item), of(subject)),
            (Type::Of(Container::Option, _), 0) => "None".to_owned(),
            (Type::Of(Container::Option, item), _) => format!("(Some {})", of(item)),
            (Type::Of(Container::Holder, item), _) => format!("{{ held = {}; _ }}", of(item)),
            (Type::Of(Container::Ref, item), _) => format!("{{ contents = {} }}", of(item)),
            (Type::Of(Container::Array, item), _) => {
                format!("[| {} |]", (0..choice % 3).map(|_| of(item)).collect::<Vec<_>>().join("; "))
            }
            _ => self.constant(subject).unwrap_or_else(|| self.irrefutable(subject, may_bind)),
        }
    }
}
