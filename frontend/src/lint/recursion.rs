//! How a right side of `let rec` uses the names of its group, in the modes of Reynaud, Scherer and
//! Yallop's "A practical mode system for recursive definitions", which OCaml follows.

use crate::names::{Sort, Value, ValueId};
use crate::typed::{Case, Expr, ExprKind, Item, Pattern, PatternKind};
use rustc_hash::FxHashMap;
use segue_syntax::source::Span;
use std::rc::Rc;

/// From the least demanding to the most.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    #[default]
    Unused,
    /// Under a function that is not called yet.
    Delay,
    /// Stored in data.
    Guard,
    Return,
    Dereference,
}

impl Mode {
    /// The mode of a use in `inner` of something that is itself used in this mode.
    fn then(self, inner: Mode) -> Mode {
        match (self, inner) {
            (Mode::Guard, Mode::Return) => Mode::Guard,
            (Mode::Guard | Mode::Return, _) => inner,
            _ => self,
        }
    }
}

pub struct Found {
    pub value: Rc<Value>,
    pub span: Span,
    pub mode: Mode,
    pub is_under_function: bool,
}

#[derive(Default)]
pub struct Recursion {
    pub found: Vec<Found>,
    /// It ends in a block of a size that is known before it is evaluated.
    pub has_known_size: bool,
    /// That block is neither a function nor a lazy value.
    pub is_data: bool,
    pub is_only_in_final_function: bool,
    /// How many expressions it has.
    pub work: usize,
}

struct Walk<'a> {
    names: &'a [ValueId],
    /// The strongest use so far of each other variable.
    modes: FxHashMap<ValueId, Mode>,
    functions: usize,
    result: Recursion,
}

/// The contents, if the expression is `ref contents`.
fn cell(expr: &Expr) -> Option<&Expr> {
    let ExprKind::Apply(function, arguments) = &*expr.kind else { return None };
    match (&*function.kind, &arguments[..]) {
        (ExprKind::Variable(used), [only]) if used.value.sort == Sort::Cell => only.value(),
        _ => None,
    }
}

/// Whether one of the `let`s at the head of the expression binds the name to a function.
fn defines_function(mut expr: &Expr, name: ValueId) -> bool {
    let defines = |item: &Item| match item {
        Item::Let(own) => {
            own.value.is_function() && own.pattern.as_variable().is_some_and(|own| own.id == name)
        }
        Item::Recursion(group) => {
            group.members.iter().any(|own| own.variable.id == name && own.value.is_function())
        }
        _ => false,
    };
    loop {
        match &*expr.bare().kind {
            ExprKind::Let(items, _) if items.iter().any(defines) => return true,
            ExprKind::Let(_, rest) | ExprKind::Sequence(_, rest) => expr = rest,
            _ => return false,
        }
    }
}

impl Recursion {
    pub fn of(value: &Expr, names: &[ValueId]) -> Recursion {
        let mut walk =
            Walk { names, modes: FxHashMap::default(), functions: 0, result: Recursion::default() };
        walk.expr(value, Mode::Return);
        let mut last = value.bare();
        while let ExprKind::Let(_, rest) | ExprKind::Sequence(_, rest) = &*last.kind {
            last = rest.bare();
        }
        use ExprKind::*;
        let is_data = cell(last).is_some()
            || matches!(
                *last.kind,
                Tuple(_) | List(_) | Array(..) | Construct { .. } | Variant(..) | Record(_)
            );
        let found = walk.result.found;
        let is_only_in_final_function =
            last.is_function() && found.iter().all(|found| last.span.contains(found.span));
        let has_known_size = is_data
            || last.is_function()
            || matches!(*last.kind, Lazy { .. } | Literal(_) | Pack(..))
            || matches!(&*last.kind, Variable(used) if defines_function(value, used.value.id));
        Recursion { found, has_known_size, is_data, is_only_in_final_function, work: walk.result.work }
    }
}

impl Walk<'_> {
    fn expr(&mut self, expr: &Expr, mode: Mode) {
        self.result.work += 1;
        segue_stack::deeper(|| self.form(expr, mode));
    }

    fn form(&mut self, expr: &Expr, mode: Mode) {
        use ExprKind::*;
        let (looked_at, stored) = (mode.then(Mode::Dereference), mode.then(Mode::Guard));
        match &*expr.kind {
            Variable(used) => self.used(&used.value, expr.span, mode),
            Function(_) | Lazy { .. } => {
                self.functions += 1;
                expr.each_child(&mut |child| self.expr(child, mode.then(Mode::Delay)));
                self.functions -= 1;
            }
            Apply(..) if let Some(contents) = cell(expr) => self.expr(contents, stored),
            Tuple(_) | List(_) | Array(..) | Construct { .. } | Variant(..) => {
                expr.each_child(&mut |child| self.expr(child, stored))
            }
            Record(record) => {
                record.base.iter().for_each(|base| self.expr(base, looked_at));
                record.fields.iter().for_each(|(_, field)| self.expr(field, stored));
            }
            Annotated(..) | Coerced(..) | Abstracted { .. } | Polymorphic(..) | TransitionAbs(..) => {
                expr.each_child(&mut |child| self.expr(child, mode))
            }
            Sequence(first, second) => {
                self.expr(first, stored);
                self.expr(second, mode);
            }
            If { condition, then, otherwise } => {
                self.expr(condition, looked_at);
                [then].into_iter().chain(otherwise).for_each(|branch| self.expr(branch, mode));
            }
            Match(matched) => {
                self.cases(&matched.cases, mode);
                self.cases(&matched.handlers, mode);
                let scrutinee = matched.cases.iter().map(|case| self.pattern_mode(&case.pattern, mode)).max();
                self.expr(&matched.scrutinee, scrutinee.unwrap_or(looked_at));
            }
            Try { body, handlers } => {
                self.expr(body, mode);
                self.cases(handlers, mode);
            }
            Let(items, body) => {
                self.expr(body, mode);
                items.iter().rev().for_each(|item| self.item(item, mode));
            }
            Pack(items, _) => items.iter().rev().for_each(|item| self.item(item, mode)),
            _ => expr.each_child(&mut |child| self.expr(child, looked_at)),
        }
    }

    fn used(&mut self, value: &Rc<Value>, span: Span, mode: Mode) {
        if self.names.contains(&value.id) {
            self.result.found.push(Found {
                value: value.clone(),
                span,
                mode,
                is_under_function: self.functions > 0,
            });
        } else {
            let known = self.modes.entry(value.id).or_default();
            *known = mode.max(*known);
        }
    }

    fn cases(&mut self, cases: &[Case], mode: Mode) {
        for case in cases {
            case.guard.iter().for_each(|guard| self.expr(guard, mode.then(Mode::Dereference)));
            self.expr(&case.body, mode);
        }
    }

    /// How the value is used that a pattern matches, once the pattern's scope has been walked.
    fn pattern_mode(&self, pattern: &Pattern, mode: Mode) -> Mode {
        match (pattern.as_variable(), &*pattern.kind) {
            (Some(variable), _) => {
                mode.then(Mode::Guard).max(self.modes.get(&variable.id).copied().unwrap_or_default())
            }
            (_, PatternKind::Any) => mode.then(Mode::Guard),
            _ => mode.then(Mode::Dereference),
        }
    }

    fn item(&mut self, item: &Item, mode: Mode) {
        match item {
            Item::Let(definition) => {
                self.expr(&definition.value, self.pattern_mode(&definition.pattern, mode))
            }
            Item::Recursion(group) => {
                let uses =
                    group.members.iter().filter_map(|member| self.modes.get(&member.variable.id)).copied();
                let strongest = uses.fold(mode.then(Mode::Guard), Mode::max);
                group.members.iter().for_each(|member| self.expr(&member.value, strongest));
            }
            Item::Alias(crate::modules::Member::Value(new), crate::modules::Member::Value(old), _) => {
                let own = self.modes.get(&new.id).copied().unwrap_or_default();
                self.used(old, old.span, own.max(mode.then(Mode::Guard)));
            }
            Item::Module(_, items) => {
                items.iter().rev().for_each(|item| segue_stack::deeper(|| self.item(item, mode)))
            }
            _ => item.each_expression(&mut |expr| self.expr(expr, mode.then(Mode::Dereference))),
        }
    }
}
