//! `let rec` of something that is not a function. Core has recursive functions only, so each form
//! is expanded:
//!
//! | source | expansion |
//! | --- | --- |
//! | `let rec f = let t = e in fun …` | `let f = let t = e in let rec f = fun … in f` |
//! | a use inside a function, before the value exists | a read of a cell that is filled afterwards |
//! | `let rec ones = 1 :: ones` | the data with a hole, which is then overwritten: see [`knot`] |

use super::binding::{Defined, Storage};
use super::format::{call, library};
use super::pattern::Pattern;
use super::recursion::is_function;
use super::step::Definition;
use super::*;
use ast::{Expr, ExprKind as Syntax, PatternKind};
use std::cell::{Cell, OnceCell};

/// A name that no source can spell.
const CELL: &str = "%cell";

/// A value of the group that does not exist yet.
pub struct Forward {
    ty: Type,
    /// A function reads it from its cell.
    is_used: Cell<bool>,
    /// Some data has a hole for it.
    is_stored: Cell<bool>,
    has_holes: Cell<bool>,
    /// The core of its right side, if that has holes.
    data: OnceCell<core::Expr>,
    /// Holds an option of the value.
    cell: Rc<Value>,
    /// How many functions enclose the `let rec`.
    functions: usize,
    level: Level,
}

struct Member<'e> {
    binding: &'e ast::Binding,
    name: &'e ast::Ident,
    forward: Rc<Forward>,
    /// Makes the cell.
    prologue: Step,
}

fn ident(text: &str, span: Span) -> ast::Ident {
    ast::Ident { text: text.into(), span }
}

fn variable(name: &ast::Ident) -> Expr {
    Expr::new(name.span, Syntax::Variable(ast::Path::unqualified(name.clone())))
}

fn construct(span: Span, name: &str, argument: Option<Expr>) -> Expr {
    Expr::new(span, Syntax::Construct(library(span, name), argument))
}

pub fn bound_name(pattern: &ast::Pattern) -> Option<&ast::Ident> {
    match &*pattern.kind {
        PatternKind::Variable(name) => Some(name),
        PatternKind::Annotated(inner, _) => bound_name(inner),
        _ => None,
    }
}

/// The function after some `let`s and statements.
fn final_function(expr: &mut Expr) -> Option<&mut Expr> {
    if is_function(expr) {
        return Some(expr);
    }
    match &mut *expr.kind {
        Syntax::Let { body, .. } | Syntax::LetItem(_, body) | Syntax::Sequence(_, body) => {
            final_function(body)
        }
        _ => None,
    }
}

/// Overwrites each hole of a value with the value that is named there.
fn tie_holes(forward: Rc<Forward>, value: Rc<Value>, holes: Vec<(Span, Rc<Value>)>) -> Step {
    let span = value.span;
    let tied = Typed::whole(false, move |output| {
        let mut reference =
            |value: &Rc<Value>, span| value.at(span, Quantified::default(), value.scheme.body).build(output);
        let holes = holes
            .iter()
            .map(|(span, value)| reference(value, *span))
            .map(|value| (value.position, value))
            .collect();
        let (object, mut assignments) = (reference(&value, span), Vec::new());
        knot::tie(forward.data.get().expect("the data is built first"), &object, &holes, &mut assignments);
        let node = |kind| core::Expr::new(object.position, kind);
        let unit = node(ExprKind::Literal(core::Literal::Unit));
        assignments.into_iter().rfold(unit, |rest, assignment| node(ExprKind::Sequence(assignment, rest)))
    });
    Step::Let(Definition::plain(span, Pattern::Any, tied))
}

impl Checker<'_> {
    /// A group in which some right side is not a function.
    #[inline(never)]
    pub(super) fn recursive_values(
        &mut self,
        bindings: &[ast::Binding],
        storage: Storage,
        defined: &mut Defined,
    ) {
        // The expansions copy the syntax of the right sides.
        if !self.spend(
            bindings.iter().map(|binding| binding.value.span.range().len() / 4).sum(),
            bindings[0].pattern.span,
        ) {
            return;
        }
        if let [binding] = bindings
            && let Some(binding) = self.with_inner_recursion(binding)
        {
            return self.binding(&binding, None, storage, defined);
        }
        let (functions, values): (Vec<_>, Vec<_>) =
            bindings.iter().partition(|binding| is_function(&binding.value));
        let (mark, first_step) = (self.context.scope.mark(), defined.steps.len());
        let mut members: Vec<_> =
            values.into_iter().filter_map(|binding| self.announce_value(binding, storage)).collect();
        if !functions.is_empty() {
            self.recursive_functions(&functions, storage, defined);
            defined.values.iter().for_each(|value| self.bind_value(value.name.clone(), value));
        }
        self.define_values(&mut members, storage, defined);
        let cells = members.into_iter().filter(|member| member.forward.is_used.get());
        defined.steps.splice(first_step..first_step, cells.map(|member| member.prologue));
        self.context.scope.restore(mark);
    }

    fn bind_value(&mut self, name: Symbol, value: &Rc<Value>) {
        self.context.scope.bind(name, Entry::Value(value.clone()));
    }

    /// Moves the `rec` in to the function, if nothing before that can mention the name.
    fn with_inner_recursion(&self, binding: &ast::Binding) -> Option<ast::Binding> {
        let name = bound_name(&binding.pattern)?;
        if !matches!(*binding.value.kind, Syntax::Let { .. } | Syntax::LetItem(..) | Syntax::Sequence(..))
            || binding.annotation.as_ref().is_some_and(|scheme| !scheme.variables.is_empty())
        {
            return None;
        }
        let mut outer = binding.clone();
        let function = final_function(&mut outer.value)?;
        let span = function.span;
        let before = self.sources.snippet(Span { end: span.start, ..binding.value.span });
        if before.contains(&*name.text) && !name.text.starts_with(char::is_alphabetic)
            || before
                .split(|next: char| !next.is_alphanumeric() && next != '_' && next != '\'')
                .any(|word| *word == *name.text)
            || before.contains("open")
        {
            return None;
        }
        let value = std::mem::replace(function, variable(name));
        let inner = ast::Binding { pattern: binding.pattern.clone(), annotation: None, value };
        *function =
            Expr::new(span, Syntax::Let { recursive: true, bindings: vec![inner], body: variable(name) });
        Some(outer)
    }

    fn announce_value<'e>(&mut self, binding: &'e ast::Binding, storage: Storage) -> Option<Member<'e>> {
        let Some(name) = bound_name(&binding.pattern) else {
            self.recursion_without_a_name(binding.pattern.span);
            return None;
        };
        let span = name.span;
        let ty = match &binding.annotation {
            Some(scheme) if scheme.variables.is_empty() => {
                self.deeper(|checker| checker.annotation(&scheme.body))
            }
            _ => self.fresh(),
        };
        let (empty, cell_type) = self.infer(&call(span, "ref", vec![construct(span, "None", None)]));
        let cell = self.new_variable(&ident("cell", span), cell_type);
        let mut prologue = Definition::plain(span, Pattern::Bind(cell.clone()), empty);
        let place = self.place(&cell, storage, &mut prologue.globals);
        let cell = cell.value(place.clone(), Quantified::default(), Sort::Plain);
        let forward = Rc::new(Forward {
            ty,
            is_used: Cell::new(false),
            is_stored: Cell::new(false),
            has_holes: Cell::new(false),
            data: OnceCell::new(),
            cell,
            functions: self.context.functions,
            level: self.context.level,
        });
        let value =
            self.new_variable(name, ty).value(place, Quantified::default(), Sort::Forward(forward.clone()));
        self.bind_value(name.text.clone(), &value);
        Some(Member { binding, name, forward, prologue: Step::Let(prologue) })
    }

    /// Data with holes stays out of reach until every hole of the group has been overwritten.
    fn define_values(&mut self, members: &mut [Member], storage: Storage, defined: &mut Defined) {
        let mut stored = FxHashSet::default();
        for member in members.iter().filter(|member| knot::is_data(&member.binding.value)) {
            knot::each_stored(&member.binding.value, &mut |name, _| stored.extend([name]));
        }
        // Only a block can fill a hole, so whatever else the data stores is evaluated first.
        members.sort_by_key(|member| {
            knot::is_data(&member.binding.value) || !stored.contains(&member.name.text)
        });
        let blocks = members.iter().filter(|member| knot::is_data(&member.binding.value));
        let mut unfinished: FxHashSet<_> = blocks.map(|member| &member.name.text).collect();
        let (mut values, mut cyclic) = (FxHashMap::default(), Vec::new());
        for member in &*members {
            let mut holes = Vec::new();
            if knot::is_data(&member.binding.value) {
                knot::each_stored(&member.binding.value, &mut |name, span| {
                    holes.extend(unfinished.contains(name).then_some((name, span)))
                });
            }
            self.holes.extend(holes.iter().map(|&(_, span)| span));
            member.forward.has_holes.set(!holes.is_empty());
            self.binding(member.binding, Some(&member.forward), storage, defined);
            if !self.spend(holes.len() * member.binding.value.span.range().len() / 4, member.name.span) {
                return;
            }
            let Some(value) = defined.values.pop() else { return };
            values.insert(&member.name.text, value.clone());
            if holes.is_empty() {
                unfinished.remove(&member.name.text);
                self.publish(member, value, defined);
            } else {
                cyclic.push((member, value, holes));
            }
        }
        for (member, value, holes) in &cyclic {
            let holes = holes.iter().map(|&(name, span)| (span, values[name].clone())).collect();
            defined.steps.push(tie_holes(member.forward.clone(), value.clone(), holes));
        }
        for (member, value, _) in cyclic {
            let (span, ty) = (member.name.span, value.scheme.body);
            let tied = knot::hidden(span, value.at(span, Quantified::default(), ty), ty, |_| ());
            let Defined { steps, values } = self.define_as(member.name, tied, ty, None, storage);
            defined.steps.extend(steps);
            values.into_iter().for_each(|value| self.publish(member, value, defined));
        }
    }

    /// Joins a right side of type `ty` with what its earlier uses have assumed.
    #[inline(never)]
    pub(super) fn meet_forward(
        &mut self,
        forward: &Rc<Forward>,
        span: Span,
        value: Typed,
        ty: Type,
    ) -> Typed {
        if forward.is_used.get() || forward.is_stored.get() || forward.has_holes.get() {
            self.expect(span, ty, forward.ty);
            self.demand_storable(ty, span);
        }
        if !forward.has_holes.get() {
            return value;
        }
        if !self.context.stage.is_empty() {
            let help = "build it in a function outside the quote, and call that";
            self.refuse(Code::RecursiveValue, span, "cyclic data cannot be written inside a quote", help);
        }
        let forward = forward.clone();
        knot::hidden(span, value, ty, move |data| {
            forward.data.get_or_init(|| data.clone());
        })
    }

    /// Makes a finished value visible, to the rest of the group and through its cell.
    fn publish(&mut self, member: &Member, value: Rc<Value>, defined: &mut Defined) {
        self.bind_value(value.name.clone(), &value);
        defined.values.push(value);
        self.fill_cell(member, defined);
    }

    fn fill_cell(&mut self, member: &Member, defined: &mut Defined) {
        if member.forward.is_used.get() {
            let span = member.name.span;
            self.bind_value(CELL.into(), &member.forward.cell);
            let contents = construct(span, "Some", Some(variable(member.name)));
            let (assignment, _) = self.infer(&call(span, ":=", vec![variable(&ident(CELL, span)), contents]));
            defined.steps.push(Step::Let(Definition::plain(span, Pattern::Any, assignment)));
        }
    }

    /// `match !cell with Some value -> value | None -> failwith "…"`.
    #[inline(never)]
    pub(super) fn use_forward(&mut self, value: &Value, forward: &Forward, span: Span) -> Typed {
        let name = &value.name;
        if self.holes.remove(&span) {
            forward.is_stored.set(true);
            self.types.lower(forward.ty, forward.level);
            return knot::hole(span, self.world.builtins.nil.core.clone());
        }
        if self.context.functions == forward.functions {
            let diagnostic = Diagnostic::error(
                Code::RecursiveValue,
                format!("`{name}` is used before it is defined"),
            )
            .primary(span, "its value is needed here")
            .secondary(value.span, "while this definition is being evaluated")
            .help(format!(
                "make it a function, as in `let rec {name} () = ...`, or delay the use with `fun () -> ...`"
            ));
            self.report(diagnostic);
            return Typed::erroneous();
        }
        forward.is_used.set(true);
        let held = ident("value", span);
        let case = |constructor, argument, body| ast::Case {
            pattern: ast::Pattern::new(span, PatternKind::Construct(library(span, constructor), argument)),
            guard: None,
            body,
        };
        let message =
            ast::Literal::String(format!("{name} is used before it is defined").into_bytes().into());
        let cases = vec![
            case("Some", Some(ast::Pattern::new(span, PatternKind::Variable(held.clone()))), variable(&held)),
            case("None", None, call(span, "failwith", vec![Expr::new(span, Syntax::Literal(message))])),
        ];
        let scrutinee = call(span, "!", vec![variable(&ident(CELL, span))]);
        self.scoped(|checker| {
            checker.bind_value(CELL.into(), &forward.cell);
            checker
                .check(&Expr::new(span, Syntax::Match { scrutinee, cases, handlers: Vec::new() }), forward.ty)
        })
    }
}
