//! From written types and transitions to the checker's own.

use super::Infer;
use super::explain::count;
use super::staging::MAX_STAGES;
use crate::names::{Entry, Space, TypeName};
use crate::types::{
    Applied, Demand, Dialect, Label, LabelKind, Level, MAX_TYPE_SIZE, Node, Passing, Type, TypeId,
};
use rustc_hash::{FxHashMap, FxHashSet};
use segue_ir::core::Symbol;
use segue_syntax::ast::{self, Ident, TransitionStep, TypeKind};
use segue_syntax::diagnostic::Code;
use segue_syntax::source::Span;
use std::rc::Rc;

/// The variables that an item names without binding them.
#[derive(Default)]
pub struct Variables {
    /// Where new ones are made, which is where they can be generalised.
    pub level: Level,
    /// The same for labels, in the operand of a `run`.
    pub run_level: Option<Level>,
    pub types: FxHashMap<Symbol, Type>,
    pub labels: Vec<(Symbol, Label)>,
    /// The variables of enclosing `fun {'a}` and `forall {'a}`, innermost last.
    pub bound_labels: Vec<(Symbol, Label)>,
    pub place: Place,
    /// In a declaration, the variables that are not its parameters, each with its name if it has one.
    pub introduced: Vec<(Type, Span, Option<Symbol>)>,
}

#[derive(Default)]
pub enum Place {
    #[default]
    Expression,
    Declaration(Declaring),
    /// A `val`. Omitted braces are one variable for each depth of `code`.
    Specification {
        omitted: Vec<Label>,
        depth: usize,
    },
}

#[derive(Default)]
pub struct Declaring {
    pub written: Vec<Label>,
    /// What omitted braces mean. An exception has none.
    pub implicit: Option<Label>,
    /// The types that are being declared together.
    pub group: Rc<FxHashSet<TypeId>>,
}

impl Variables {
    pub fn generic(place: Place) -> Variables {
        Variables { level: Level::GENERIC, place, ..Variables::default() }
    }

    fn declaring(&self) -> Option<&Declaring> {
        if let Place::Declaration(declaring) = &self.place { Some(declaring) } else { None }
    }

    pub fn bound_label(&self, name: &str) -> Option<Label> {
        self.bound_labels.iter().rev().find(|(known, _)| **known == *name).map(|&(_, label)| label)
    }
}

pub fn passing(label: &ast::Label) -> Passing {
    match label {
        ast::Label::None => Passing::Positional,
        ast::Label::Named(name) => Passing::Labelled(name.text.clone()),
        ast::Label::Optional(name) => Passing::Optional(name.text.clone()),
    }
}

impl Infer<'_> {
    /// Runs `check` where only these variables have names, and gives them as it leaves them.
    pub(super) fn with_variables<T>(
        &mut self,
        own: Variables,
        check: impl FnOnce(&mut Self) -> T,
    ) -> (T, Variables) {
        let outer = std::mem::replace(&mut self.here.variables, own);
        let result = check(self);
        (result, std::mem::replace(&mut self.here.variables, outer))
    }

    /// Runs `check` with these names for these variables.
    pub(super) fn naming<T>(
        &mut self,
        names: &[Ident],
        variables: &[Type],
        check: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let mut shadowed = Vec::new();
        for (name, &variable) in names.iter().zip(variables) {
            shadowed.push(self.here.variables.types.insert(name.text.clone(), variable));
            if name.text.starts_with('\'') {
                self.demand_storable(variable, name.span);
            }
        }
        let result = check(self);
        for (name, earlier) in names.iter().zip(shadowed).rev() {
            match earlier {
                Some(earlier) => self.here.variables.types.insert(name.text.clone(), earlier),
                None => self.here.variables.types.remove(&name.text),
            };
        }
        result
    }

    /// The level of what an annotation leaves to inference.
    pub(super) fn annotation_level(&self) -> Level {
        if let Place::Expression = self.here.variables.place { self.here.level } else { Level::GENERIC }
    }

    fn blank(&mut self, span: Span) -> Type {
        let variable = self.types.variable(self.annotation_level());
        self.introduce(variable, span, None);
        variable
    }

    pub(super) fn introduce(&mut self, variable: Type, span: Span, name: Option<Symbol>) {
        if self.here.variables.declaring().is_some() {
            self.here.variables.introduced.push((variable, span, name));
        }
    }

    pub(super) fn annotation(&mut self, written: &ast::Type) -> Type {
        let known =
            self.spend(0, written.span).then(|| segue_stack::deeper(|| self.translate(written))).flatten();
        known.unwrap_or_else(|| {
            self.report.add_silent();
            self.types.variable(self.annotation_level())
        })
    }

    /// `None` after an error.
    fn translate(&mut self, written: &ast::Type) -> Option<Type> {
        let span = written.span;
        Some(match &*written.kind {
            TypeKind::Error => return None,
            TypeKind::Any => self.blank(span),
            TypeKind::Variable(name) => self.type_variable(name),
            TypeKind::Group(inner) | TypeKind::Attributed(inner, _) => self.annotation(inner),
            TypeKind::Arrow(label, parameter, result) => {
                let (passing, mut parameter) = (passing(label), self.annotation(parameter));
                if passing.is_optional() {
                    parameter = self.option_of(parameter);
                }
                let result = self.annotation(result);
                self.types.add(Node::Arrow(passing, parameter, result))
            }
            TypeKind::Tuple(items) => {
                let items = items.iter().map(|item| self.annotation(item)).collect();
                self.types.add(Node::Tuple(items))
            }
            TypeKind::Named { path, arguments, transition } => match self.lookup(Space::Type, path) {
                Some(Entry::Type(TypeName::Code)) => {
                    self.code_type(span, path, arguments, transition.as_ref())?
                }
                Some(Entry::Type(TypeName::Declared(id))) => {
                    self.declared_type(span, (path, id), arguments, transition.as_ref())?
                }
                _ => {
                    arguments.iter().for_each(|argument| _ = self.annotation(argument));
                    return None;
                }
            },
            TypeKind::Forall(names, body) => self.forall_type(names, body)?,
            TypeKind::Alias(inner, name) => {
                let (variable, inner) = (self.type_variable(name), self.annotation(inner));
                self.expect(span, inner, variable);
                inner
            }
            TypeKind::Variant(fields, bound) => self.variant_type(span, fields, bound),
            TypeKind::Package(package) => self.package_type(package)?,
            TypeKind::Extension(extension) => {
                self.unknown_extension(extension);
                return None;
            }
        })
    }

    pub(super) fn option_of(&mut self, contents: Type) -> Type {
        self.types.named(self.world.builtins.option, vec![contents])
    }

    fn forall_type(&mut self, names: &[Ident], body: &ast::Type) -> Option<Type> {
        let Some((name, rest)) = names.split_first() else { return Some(self.annotation(body)) };
        let label = self.rigid(name, Level::INNERMOST);
        let body = self.under_label(name, label, |infer| infer.forall_type(rest, body))??;
        Some(self.types.forall(label, body, Level::INNERMOST))
    }

    fn type_variable(&mut self, name: &Ident) -> Type {
        let variable = self.here.variables.types.get(&name.text).copied().unwrap_or_else(|| {
            let variable = self.types.variable(self.here.variables.level);
            self.here.variables.types.insert(name.text.clone(), variable);
            self.introduce(variable, name.span, Some(name.text.clone()));
            variable
        });
        if name.text.starts_with('\'') {
            self.demand_storable(variable, name.span);
        }
        variable
    }

    fn wrong_type_arity(&mut self, span: Span, path: &ast::Path, expected: usize, found: usize) {
        let message = format!("type `{path}` takes {}, but has {found}", count(expected, "argument"));
        self.refuse(
            Code::WrongArity,
            span,
            message,
            "arguments stand before the name: `int list`, `(string, int) Hashtbl.t`",
        );
    }

    fn code_type(
        &mut self,
        span: Span,
        path: &ast::Path,
        arguments: &[ast::Type],
        transition: Option<&ast::Transition>,
    ) -> Option<Type> {
        let inner = match arguments {
            [inner] => inner,
            // The older MetaOCaml's `('classifier, t) code` leaves its transition to inference.
            [first, inner] if matches!(*first.kind, TypeKind::Variable(_) | TypeKind::Any) => inner,
            _ => {
                self.wrong_type_arity(span, path, 1, arguments.len());
                return None;
            }
        };
        self.change_code_depth(1);
        let inner = self.annotation(inner);
        self.change_code_depth(-1);
        let labels = match transition {
            Some(transition) => self.transition(transition),
            None => vec![self.omitted_label()],
        };
        Some(self.types.code(&labels, inner))
    }

    fn change_code_depth(&mut self, change: isize) {
        if let Place::Specification { depth, .. } = &mut self.here.variables.place {
            *depth = depth.wrapping_add_signed(change);
        }
    }

    fn declared_type(
        &mut self,
        span: Span,
        (path, id): (&ast::Path, TypeId),
        written: &[ast::Type],
        transition: Option<&ast::Transition>,
    ) -> Option<Type> {
        let expected = self.types.declaration(id).parameters.len();
        let types: Vec<_> = match written {
            // `_ t` stands for all the arguments.
            [only] if expected > 1 && matches!(*only.kind, TypeKind::Any) => {
                (0..expected).map(|_| self.blank(only.span)).collect()
            }
            _ => written.iter().map(|argument| self.annotation(argument)).collect(),
        };
        if types.len() != expected {
            self.wrong_type_arity(span, path, expected, types.len());
            return None;
        }
        let transitions = self.transition_arguments(id, path, transition)?;
        let applied = Rc::new(Applied { id, types, transitions });
        self.check_arguments(&applied, span);
        let ty = self.types.add(Node::Named(applied));
        if self.types.declaration(id).is_alias() && self.types.free(ty).size > MAX_TYPE_SIZE {
            self.too_large(span);
            return None;
        }
        Some(ty)
    }

    /// The arguments meet the constraints, and by typing rule 5 those that the type stores are closed.
    pub(super) fn check_arguments(&mut self, applied: &Applied, span: Span) {
        if self.types.declaration(applied.id).constrained.is_some() {
            let pattern = self.types.fresh_instance(applied.id, self.annotation_level());
            return applied
                .types
                .iter()
                .zip(&pattern.types)
                .for_each(|(&found, &expected)| self.expect(span, found, expected));
        }
        let is_unfinished =
            self.here.variables.declaring().is_some_and(|own| own.group.contains(&applied.id));
        for (index, &argument) in applied.types.iter().enumerate() {
            let parameter = self.types.declaration(applied.id).parameters[index];
            if self.types.demand(parameter).is_some() {
                self.demand_storable(argument, span);
            } else if is_unfinished {
                self.types.inherit(parameter, argument, Some(span));
            }
        }
    }

    pub(super) fn demand_storable(&mut self, ty: Type, span: Span) {
        self.demand_closed(ty, Demand::Storage, span);
    }

    pub(super) fn demand_closed(&mut self, ty: Type, demand: Demand, span: Span) {
        if self.types.demand_closed(ty, demand).is_err() {
            self.not_closed(span, demand, ty);
        }
        self.settle(span);
    }

    /// Typing rule 6.
    fn transition_arguments(
        &mut self,
        id: TypeId,
        path: &ast::Path,
        transition: Option<&ast::Transition>,
    ) -> Option<Vec<Vec<Label>>> {
        let declaration = self.types.declaration(id);
        let (total, written) = (declaration.labels.len(), declaration.written_labels);
        let mut arguments: Vec<Vec<Label>> = match (transition, self.here.variables.declaring()) {
            // A recursive mention passes the parameters on.
            (None, Some(own)) if own.group.contains(&id) && own.written.len() == written => {
                own.written.iter().map(|&label| vec![label]).collect()
            }
            (None, _) => Vec::new(),
            (Some(transition), _) => match self.transition(transition) {
                labels if total == 1 => vec![labels],
                labels if labels.is_empty() && total > 0 => vec![labels; total],
                labels if total > 0 && (labels.len() == total || labels.len() == written) => {
                    labels.into_iter().map(|label| vec![label]).collect()
                }
                labels if written == 1 => vec![labels],
                _ => {
                    let message = format!("type `{path}` takes {}", count(total, "transition"));
                    self.refuse(
                        Code::WrongArity,
                        transition.span,
                        message,
                        "write one variable for each, or leave out the braces",
                    );
                    return None;
                }
            },
        };
        arguments.resize_with(total, || vec![self.omitted_label()]);
        Some(arguments)
    }

    fn omitted_label(&mut self) -> Label {
        match &mut self.here.variables.place {
            _ if self.types.dialect == Dialect::MetaOCaml => self.types.dynamic(),
            Place::Expression => self.fresh_label(),
            Place::Declaration(own) => own.implicit.unwrap_or_else(|| self.types.generic_label()),
            Place::Specification { omitted, depth } => {
                while omitted.len() <= *depth {
                    omitted.push(self.types.generic_label());
                }
                omitted[*depth]
            }
        }
    }

    pub(super) fn transition(&mut self, transition: &ast::Transition) -> Vec<Label> {
        let label = |step: &TransitionStep| match step {
            TransitionStep::Variable(name) => self.transition_variable(name),
            TransitionStep::Dynamic(_) => self.types.dynamic(),
        };
        transition.steps.iter().map(label).collect()
    }

    /// Typing rule 1: a name that nothing binds is inferred, and scoped over the top-level item.
    fn transition_variable(&mut self, name: &Ident) -> Label {
        let variables = &mut self.here.variables;
        let named = variables.labels.iter().find(|(known, _)| *known == name.text).map(|&(_, label)| label);
        if let Some(label) = variables.bound_label(&name.text).or(named) {
            return label;
        }
        let kind = LabelKind::Flexible(variables.run_level.unwrap_or(variables.level));
        let label = self.types.label(kind, Some((name.text.clone(), name.span)));
        variables.labels.push((name.text.clone(), label));
        if variables.declaring().is_some() {
            let message = format!("unknown transition variable `'{}`", name.text);
            let help = format!(
                "declare it as a parameter, `type t{{'{0}}} = ...`, or bind it with `forall {{'{0}}}.`",
                name.text
            );
            self.refuse(Code::InvalidDeclaration, name.span, message, help);
        }
        label
    }

    pub(super) fn rigid(&mut self, name: &Ident, level: Level) -> Label {
        self.types.label(LabelKind::Rigid(level), Some((name.text.clone(), name.span)))
    }

    /// Runs `check` with the name bound to the label, unless too many are bound already.
    pub(super) fn under_label<T>(
        &mut self,
        name: &Ident,
        label: Label,
        check: impl FnOnce(&mut Self) -> T,
    ) -> Option<T> {
        if self.here.variables.bound_labels.len() >= MAX_STAGES {
            self.too_many_stages(name.span);
            return None;
        }
        self.here.variables.bound_labels.push((name.text.clone(), label));
        let result = check(self);
        self.here.variables.bound_labels.pop();
        Some(result)
    }
}
