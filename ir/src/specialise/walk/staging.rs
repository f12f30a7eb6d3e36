//! Quotes, transition abstraction and instantiation.
//!
//! Compiled code takes every transition variable to be one name. Any other length is another
//! instance of a definition, or goes back to the compiler, through [`RuntimeCall::Instantiate`].

use super::Walker;
use crate::core::{
    Arguments, Binder, BuiltinException, CodeCall, CodeOp, Expr, ExprKind, GlobalId, GlobalKind, Name,
    PrimitiveCall, Repr, Shape,
};
use crate::flow::{Atom, Capture, Kind, Op, Raising, RuntimeCall, Site};
use crate::forward::is_function;
use crate::rewrite::{Rewriter, escapes, quotes, walk};
use crate::specialise::builder::{Local, Place};
use crate::specialise::refusal::{Limit, MAX_ARGUMENTS};
use crate::specialise::scope::Binding;

/// Makes the template of a quote. It compiles each escape to stage ε where it stands, and leaves a
/// variable for the hole.
struct Template<'s, 'a> {
    walker: &'s mut Walker<'a>,
    stage: u32,
    /// Each evaluation of the quote numbers its binders from this name on.
    first_name: Local,
    bound: Vec<Name>,
    holes: Vec<(Name, Atom)>,
    diverged: bool,
}

impl Template<'_, '_> {
    fn hole(&mut self, inner: &Expr) -> Expr {
        let name = self.walker.names.fresh();
        match (!self.diverged).then(|| self.walker.value(inner)).flatten() {
            Some(code) => self.holes.push((name, code)),
            None => self.diverged = true,
        }
        Expr::new(
            inner.position,
            ExprKind::Variable { name, hint: "hole".into(), arguments: Arguments::default() },
        )
    }
}

impl Rewriter for Template<'_, '_> {
    fn expr(&mut self, expr: &Expr) -> Expr {
        let outer = self.stage;
        match &expr.kind {
            ExprKind::Escape(_, inner) if outer == 1 => return self.hole(inner),
            ExprKind::Escape(..) => self.stage -= 1,
            ExprKind::Quote(..) => self.stage += 1,
            ExprKind::Genlet { binder, .. } => drop(self.binder(binder)),
            _ => {}
        }
        let copy = segue_stack::deeper(|| walk(self, expr));
        self.stage = outer;
        copy
    }

    fn binder(&mut self, binder: &Binder) -> Binder {
        self.bound_name(binder.name);
        binder.clone()
    }

    fn bound_name(&mut self, name: Name) -> Name {
        self.walker.scope.insert(name, Binding::Name(self.first_name, self.bound.len() as u32));
        self.bound.push(name);
        name
    }
}

impl Walker<'_> {
    pub(super) fn quote(&mut self, label: Name, body: &Expr) -> Option<Atom> {
        let start = self.builder.position;
        let first_name = self.builder.emit(Op::FreshNames(0), [], Repr::Int);
        let frame = self.builder.frame();
        let (block, index) = (frame.block, frame.function.blocks[frame.block].instructions.len() - 1);
        self.scope.enter_staging();
        let first_name = self.builder.local(first_name);
        let mut template = Template {
            walker: self,
            stage: 1,
            first_name,
            bound: Vec::new(),
            holes: Vec::new(),
            diverged: false,
        };
        let expr = template.expr(body);
        let Template { mut bound, holes, diverged, .. } = template;
        self.scope.leave_staging();
        self.builder.frame().function.blocks[block].instructions[index].op =
            Op::FreshNames(bound.len() as u32);
        if diverged {
            return None;
        }

        // Only a binder that some escape mentions needs a name before the code is settled.
        bound.retain(|name| self.scope.take_read(*name));
        let is_hole: rustc_hash::FxHashSet<Name> = holes.iter().map(|(name, _)| *name).collect();
        let mut names = self.free_names(std::slice::from_ref(&expr), &[]);
        names.retain(|name| !is_hole.contains(name));
        names.extend(bound);
        let (mut captures, mut atoms) = self.capture(names)?;
        captures.extend(holes.iter().map(|(name, _)| Capture::Hole(*name)));
        atoms.extend(holes.iter().map(|(_, code)| code));
        let (label, site) = (self.name(label), self.builder.module.sites.push(Site { expr, captures }));
        self.builder.module.quotes.push((site, start));
        Some(self.site_object(Kind::Code, label, site, &atoms))
    }

    pub(super) fn code_op(&mut self, operation: CodeOp, call: &PrimitiveCall, place: Place) -> Option<Atom> {
        let (first, position) = (call.arguments.first()?, self.builder.position);
        let is_staged = !call.transition.is_empty();
        match operation {
            CodeOp::Genlet if is_staged => return self.genlet(first, call),
            CodeOp::Run if is_staged => {}
            CodeOp::Genlet | CodeOp::Run | CodeOp::Cast => return self.expr(first, place),
            _ => {}
        }
        let operands = self.values(&call.arguments)?;
        let (repr, builder) = (self.repr(&call.result), &mut self.builder);
        builder.position = position;
        let request = match operation {
            CodeOp::IsStaged => return Some(Atom::Int(is_staged.into())),
            CodeOp::FreshName => return Some(builder.emit(Op::FreshNames(1), [], Repr::Int)),
            // These are left only in a branch that the empty transition never takes.
            CodeOp::Mark(_) | CodeOp::Genlet | CodeOp::Cast => {
                let message = builder.module.string(b"open code");
                let failure = builder.module.exception(BuiltinException::Failure, Some(message));
                return builder.raise(failure, Raising::First);
            }
            CodeOp::Text | CodeOp::Layout | CodeOp::Tree if !is_staged => {
                return Some(builder.module.string(CodeOp::UNSTAGED_TEXT.as_bytes()));
            }
            CodeOp::HeapValue if !is_staged => return Some(builder.module.string(b"")),
            CodeOp::CheckScope if !is_staged => return Some(Atom::UNIT),
            CodeOp::IsAtom if !is_staged => return Some(Atom::Int(1)),
            CodeOp::Run => {
                let thunk =
                    builder.emit(Op::Runtime(RuntimeCall::Code(CodeCall::Run)), operands, Repr::Pointer);
                return builder.call(Op::Apply, vec![Atom::UNIT, thunk], repr, place);
            }
            CodeOp::Text => CodeCall::Text,
            CodeOp::Layout => CodeCall::Layout,
            CodeOp::Tree => CodeCall::Tree,
            CodeOp::HeapValue => CodeCall::HeapValue,
            CodeOp::CheckScope => CodeCall::CheckScope,
            CodeOp::IsAtom => CodeCall::IsAtom,
        };
        Some(builder.emit(Op::Runtime(RuntimeCall::Code(request)), operands, repr))
    }

    /// `genlet code` is a [`ExprKind::Genlet`] node with a fresh name, under all the quotes of its
    /// transition.
    fn genlet(
        &mut self,
        code: &Expr,
        PrimitiveCall { transition, result, .. }: &PrimitiveCall,
    ) -> Option<Atom> {
        let (position, (&label, inner)) = (self.builder.position, transition.split_first()?);
        let labels = result.labels.iter().skip(transition.len()).copied().collect();
        let shape = Shape { labels, base: result.base.clone() };
        let binder = Binder { name: self.names.fresh(), hint: "t".into(), shape };
        let value = escapes(position, transition, code.clone());
        self.quote(label, &quotes(position, inner, Expr::new(position, ExprKind::Genlet { binder, value })))
    }

    /// A Λ of a function waits for its name like a closure. Any other is evaluated now, with a
    /// fresh name that each use replaces.
    pub(super) fn abstraction(&mut self, expr: &Expr, name: Name, body: &Expr) -> Option<Atom> {
        if is_function(body) {
            return self.staged_closure(expr);
        }
        let fresh = self.builder.emit(Op::FreshNames(1), [], Repr::Int);
        self.scope.insert(name, Binding::Name(self.builder.local(fresh), 0));
        self.scope.enter_staging();
        let value = self.value(body);
        self.scope.leave_staging();
        Some(self.builder.make(Kind::Forall, 0, vec![fresh, value?, fresh, value?]))
    }

    /// `f {}` or `f {'a}` for a top-level function is one more instance of it, which needs no compiler
    /// at run time. Longer transitions are left out: through `f {'a 'a}`, instances would never end.
    pub(super) fn abstracted_definition(
        &self,
        mut function: &Expr,
        last: &[Name],
    ) -> Option<(GlobalId, Arguments)> {
        let mut transitions = vec![last];
        while let ExprKind::TransitionApp { function: inner, transition, .. } = &function.kind
            && transitions.len() < MAX_ARGUMENTS
        {
            transitions.push(transition);
            function = inner;
        }
        let ExprKind::Global(global, arguments) = &function.kind else { return None };
        let GlobalKind::Definition { value, .. } = &self.declarations.global(*global).kind else {
            return None;
        };
        let body = transitions.iter().try_fold(value, |value, transition| match &value.bare().kind {
            ExprKind::TransitionAbs { body, .. } if transition.len() <= 1 => Some(body),
            _ => None,
        })?;
        is_function(body).then(|| {
            let mut arguments = arguments.clone();
            arguments.transitions.extend(transitions.iter().rev().map(|transition| transition.to_vec()));
            (*global, arguments)
        })
    }

    pub(super) fn instantiation(
        &mut self,
        function: &Expr,
        transition: &[Name],
        repr: Repr,
        place: Place,
    ) -> Option<Atom> {
        if let Some((global, arguments)) = self.abstracted_definition(function, transition) {
            return self.global(global, &arguments);
        }
        let position = self.builder.position;
        let subject = self.value(function)?;
        self.builder.position = position;
        if transition.len() >= MAX_ARGUMENTS {
            return self.builder.exceed(Limit::Names);
        }
        let operands: Vec<Atom> =
            [subject].into_iter().chain(transition.iter().map(|&name| self.name(name))).collect();
        let [_, name] = operands[..] else {
            let thunk = self.builder.emit(Op::Runtime(RuntimeCall::Instantiate), operands, Repr::Pointer);
            return self.builder.call(Op::Apply, vec![Atom::UNIT, thunk], repr, place);
        };
        let waits = self.builder.emit(Op::IsKind(Kind::Staged), [subject], Repr::Int);
        let evaluated = self.builder.branch(waits);
        let mut results = Vec::new();
        let applied = self.builder.call(Op::Apply, vec![name, subject], repr, place);
        self.builder.deliver(applied, place, &mut results);
        self.builder.frame().block = evaluated;
        let renamed = self.builder.emit(Op::Runtime(RuntimeCall::Rename), operands, repr);
        self.builder.deliver(Some(renamed), place, &mut results);
        self.builder.gather(results)
    }
}
