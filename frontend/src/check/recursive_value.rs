//! `let rec` of something that is not a function. Core has recursive functions only, so each form
//! is expanded:
//!
//! | source | expansion |
//! | --- | --- |
//! | `let rec f = let t = e in fun …` | `let f = let t = e in let rec f = fun … in f` |
//! | a use inside a function, before the value exists | a read of a cell that is filled afterwards |
//! | `let rec r = { next = r }` | the record with a placeholder, and then `r.next <- r` |

use super::binding::{Defined, Storage};
use super::format::{call, library};
use super::pattern::Pattern;
use super::recursion::is_function;
use super::step::Definition;
use super::*;
use ast::{Expr, ExprKind as Syntax, PatternKind};
use std::cell::Cell;

/// Names that no source can spell.
const CELL: &str = "%cell";
const PLACEHOLDER: &str = "%placeholder";

/// A value of the group that does not exist yet.
pub struct Forward {
    pub ty: Type,
    pub is_used: Cell<bool>,
    /// Holds an option of the value.
    cell: Rc<Value>,
    /// How many functions enclose the `let rec`.
    functions: usize,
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

fn bound_name(pattern: &ast::Pattern) -> Option<&ast::Ident> {
    match &*pattern.kind {
        PatternKind::Variable(name) => Some(name),
        PatternKind::Annotated(inner, _) => bound_name(inner),
        _ => None,
    }
}

fn record_fields(expr: &Expr) -> Option<&[(ast::Path, Expr)]> {
    match &*expr.kind {
        Syntax::Record { base: None, fields } => Some(fields),
        Syntax::Annotated(inner, _) => record_fields(inner),
        _ => None,
    }
}

/// Whether one of the variables is a part of the data that the expression builds.
fn contains(expr: &Expr, names: &FxHashSet<&str>) -> bool {
    match &*expr.kind {
        Syntax::Variable(path) => path.modules.is_empty() && names.contains(&*path.name.text),
        Syntax::Construct(_, Some(inner)) | Syntax::Annotated(inner, _) => contains(inner, names),
        Syntax::Tuple(items) | Syntax::List(items) | Syntax::Array(items) => {
            items.iter().any(|item| contains(item, names))
        }
        _ => false,
    }
}

/// Puts placeholders for the fields that contain an unfinished record, and returns those fields.
fn take_cyclic_fields(expr: &mut Expr, unfinished: &FxHashSet<&str>) -> Vec<(ast::Path, Expr)> {
    match &mut *expr.kind {
        Syntax::Annotated(inner, _) => take_cyclic_fields(inner, unfinished),
        Syntax::Record { fields, .. } => fields
            .iter_mut()
            .filter(|(_, value)| contains(value, unfinished))
            .map(|(field, value)| {
                (field.clone(), std::mem::replace(value, variable(&ident(PLACEHOLDER, value.span))))
            })
            .collect(),
        _ => Vec::new(),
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
        let members: Vec<_> =
            values.into_iter().filter_map(|binding| self.announce_value(binding, storage)).collect();
        if !functions.is_empty() {
            self.recursive_functions(&functions, storage, defined);
            defined.values.iter().for_each(|value| self.bind_value(value.name.clone(), value));
        }
        self.define_values(&members, storage, defined);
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
        let forward =
            Rc::new(Forward { ty, is_used: Cell::new(false), cell, functions: self.context.functions });
        let value =
            self.new_variable(name, ty).value(place, Quantified::default(), Sort::Forward(forward.clone()));
        self.bind_value(name.text.clone(), &value);
        Some(Member { binding, name, forward, prologue: Step::Let(prologue) })
    }

    /// A record with a placeholder stays out of reach until every placeholder has been replaced.
    fn define_values(&mut self, members: &[Member], storage: Storage, defined: &mut Defined) {
        let records = members.iter().filter(|member| record_fields(&member.binding.value).is_some());
        let mut unfinished: FxHashSet<&str> = records.map(|member| &*member.name.text).collect();
        let mut cyclic = Vec::new();
        for member in members {
            let mut fields = record_fields(&member.binding.value).into_iter().flatten();
            if fields.any(|(_, value)| contains(value, &unfinished)) {
                let mut binding = member.binding.clone();
                let fields = take_cyclic_fields(&mut binding.value, &unfinished);
                self.bind_placeholder();
                self.binding(&binding, Some(&member.forward), storage, defined);
                cyclic.extend(defined.values.last().map(|record| (member, record.clone(), fields)));
            } else {
                self.binding(member.binding, Some(&member.forward), storage, defined);
                unfinished.remove(&*member.name.text);
                defined.values.last().inspect(|value| self.bind_value(value.name.clone(), value));
                self.fill_cell(member, defined);
            }
        }
        cyclic.iter().for_each(|(_, record, _)| self.bind_value(record.name.clone(), record));
        for (member, record, fields) in &mut cyclic {
            for (field, value) in fields.drain(..) {
                self.close_cycle(member.name, record.scheme.body, field, value, defined);
            }
        }
        cyclic.iter().for_each(|(member, ..)| self.fill_cell(member, defined));
    }

    fn bind_placeholder(&mut self) {
        let ty = self.types.variable(Level::GENERIC);
        let scheme = Scheme { quantified: Quantified { types: vec![ty], labels: Vec::new() }, body: ty };
        let sort = Sort::Placeholder(self.world.builtins.nil.core.clone());
        let place = Place::Local(self.fresh_name(), self.context.stage.clone());
        let value = Rc::new(Value { name: PLACEHOLDER.into(), span: Span::default(), place, scheme, sort });
        self.bind_value(value.name.clone(), &value);
    }

    fn close_cycle(
        &mut self,
        name: &ast::Ident,
        ty: Type,
        field: ast::Path,
        value: Expr,
        defined: &mut Defined,
    ) {
        let span = value.span;
        let Some((record, positions)) = self.find_record(&[&field], ty, false) else { return };
        if !record.core.fields[positions[0]].mutable {
            let help = format!(
                "declare it as `mutable {}`, or delay the value with `fun () -> ...`",
                field.name.text
            );
            return self.refuse(Code::RecursiveValue, span, "only a mutable field can close a cycle", help);
        }
        if !self.context.stage.is_empty() {
            let help = "build it in a function outside the quote, and call that";
            return self.refuse(
                Code::RecursiveValue,
                span,
                "a cyclic record cannot be written inside a quote",
                help,
            );
        }
        self.perform(&Expr::new(span, Syntax::SetField(variable(name), field, value)), defined);
    }

    fn fill_cell(&mut self, member: &Member, defined: &mut Defined) {
        if member.forward.is_used.get() {
            let span = member.name.span;
            self.bind_value(CELL.into(), &member.forward.cell);
            let contents = construct(span, "Some", Some(variable(member.name)));
            self.perform(&call(span, ":=", vec![variable(&ident(CELL, span)), contents]), defined);
        }
    }

    fn perform(&mut self, statement: &Expr, defined: &mut Defined) {
        let (typed, _) = self.infer(statement);
        defined.steps.push(Step::Let(Definition::plain(statement.span, Pattern::Any, typed)));
    }

    /// `match !cell with Some value -> value | None -> failwith "…"`.
    #[inline(never)]
    pub(super) fn use_forward(&mut self, value: &Value, forward: &Forward, span: Span) -> Typed {
        let name = &value.name;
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
