//! From written types and transitions to the checker's own.

use super::*;
use ast::TypeKind;

/// The variables that an item names without binding them.
#[derive(Default)]
pub struct Named {
    /// Where new ones are made, which is where they can be generalised.
    pub level: Level,
    /// The same for labels, in the operand of a `run`.
    pub run_level: Option<Level>,
    pub types: FxHashMap<Symbol, Type>,
    pub labels: Vec<(Symbol, Label)>,
    pub declaring: Option<Declaring>,
}

/// Inside a declaration, every variable must be a parameter.
#[derive(Default)]
pub struct Declaring {
    pub written: Vec<Label>,
    /// What omitted braces mean. An exception has none.
    pub implicit: Option<Label>,
    /// The variables of `(type a)` may be named: each evaluation makes a new exception.
    pub takes_variables: bool,
    /// The types that are being declared together.
    pub group: Vec<TypeId>,
    /// The uses of those types, whose demands are not all known yet.
    pub uses: Vec<(Rc<Applied>, Span)>,
}

impl Checker<'_> {
    /// Runs `check` with its own named variables, which a `let` at this level may generalise.
    pub(super) fn with_own_variables<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let own = Named { level: self.context.level.deeper(), ..Named::default() };
        let outer = std::mem::replace(&mut self.context.named, own);
        let result = check(self);
        self.context.named = outer;
        result
    }

    pub(super) fn annotation(&mut self, written: &ast::Type) -> Type {
        match &*written.kind {
            _ if !self.spend(0, written.span) => self.fresh(),
            TypeKind::Any | TypeKind::Alias(..) if self.context.named.declaring.is_some() => {
                let help = "name the type, or give the declaration a parameter: `type 'a t = ...`";
                self.refuse(
                    Code::InvalidDeclaration,
                    written.span,
                    "a declaration cannot leave a type to inference",
                    help,
                );
                self.fresh()
            }
            TypeKind::Any => self.fresh(),
            TypeKind::Variable(name) => self.type_variable(name),
            TypeKind::Arrow(parameter, result) => {
                let (parameter, result) = (self.annotation(parameter), self.annotation(result));
                self.types.arrow(parameter, result)
            }
            TypeKind::Tuple(items) => {
                let items = items.iter().map(|item| self.annotation(item)).collect();
                self.types.add(Node::Tuple(items))
            }
            TypeKind::Named { path, arguments, transition } => {
                // The older MetaOCaml's `('classifier, t) code` leaves its transition to inference.
                let is_classified = matches!(&arguments[..], [first, _] if matches!(*first.kind, TypeKind::Variable(_) | TypeKind::Any))
                    && path.modules.is_empty()
                    && matches!(
                        self.context.scope.get(Space::Type, &path.name.text),
                        Some(Entry::Type(TypeName::Code))
                    );
                let arguments = arguments[usize::from(is_classified)..]
                    .iter()
                    .map(|argument| self.annotation(argument))
                    .collect();
                self.named_type(written.span, path, arguments, transition.as_ref())
                    .unwrap_or_else(|| self.fresh())
            }
            TypeKind::Forall(name, body) => {
                let label = self.rigid(name, Level::INNERMOST);
                let Some(body) = self.under_label(name, label, |checker| checker.annotation(body)) else {
                    return self.fresh();
                };
                self.types.forall(label, body, Level::INNERMOST)
            }
            TypeKind::Alias(inner, name) => {
                let (inner, variable) = (self.annotation(inner), self.type_variable(name));
                self.expect(written.span, inner, variable);
                inner
            }
        }
    }

    fn type_variable(&mut self, name: &ast::Ident) -> Type {
        let named = &mut self.context.named;
        if named.declaring.is_some() && !named.types.contains_key(&name.text) {
            let message = format!("unknown type variable `'{}`", name.text);
            let help = format!(
                "a type must declare its parameters, as in `type '{} t = ...`; an exception has none",
                name.text
            );
            self.refuse(Code::InvalidDeclaration, name.span, message, help);
            return self.fresh();
        }
        let variable =
            *named.types.entry(name.text.clone()).or_insert_with(|| self.types.variable(named.level));
        if name.text.starts_with('\'') {
            self.demand_storable(variable, name.span);
        }
        variable
    }

    #[inline(never)]
    fn named_type(
        &mut self,
        span: Span,
        path: &ast::Path,
        arguments: Vec<Type>,
        transition: Option<&ast::Transition>,
    ) -> Option<Type> {
        let Entry::Type(name) = self.lookup(Space::Type, path)? else { return None };
        let expected = match name {
            TypeName::Declared(id) => self.types.declaration(id).parameters.len(),
            TypeName::Code => 1,
            TypeName::Variable(_) => 0,
        };
        // `_ t` stands for all the arguments.
        let blank = self.sources.snippet(span).starts_with("_ ") && arguments.len() == 1 && expected > 1;
        let arguments = if blank { (0..expected).map(|_| self.fresh()).collect() } else { arguments };
        if arguments.len() != expected {
            let message =
                format!("type `{path}` takes {}, but has {}", count(expected, "argument"), arguments.len());
            self.refuse(
                Code::WrongArity,
                span,
                message,
                "arguments stand before the name: `int list`, `(string, int) Hashtbl.t`",
            );
            return None;
        }
        match name {
            TypeName::Code => {
                let labels = match transition {
                    Some(transition) => self.transition(transition),
                    None => vec![self.omitted_label()],
                };
                Some(self.types.code(&labels, arguments[0]))
            }
            TypeName::Variable(_)
                if self.context.named.declaring.as_ref().is_some_and(|own| !own.takes_variables) =>
            {
                let message = format!("a local declaration cannot mention the type variable `{path}`");
                self.refuse(
                    Code::InvalidDeclaration,
                    span,
                    message,
                    "give a type a parameter instead; for an exception, return the value through a `ref`",
                );
                None
            }
            TypeName::Variable(variable) => Some(variable),
            TypeName::Declared(id) => {
                let transitions = self.transition_arguments(id, path, transition)?;
                let applied = Rc::new(Applied { id, types: arguments, transitions });
                if let Some(declaring) =
                    self.context.named.declaring.as_mut().filter(|own| own.group.contains(&id))
                {
                    declaring.uses.push((applied.clone(), span));
                }
                self.demand_of_arguments(&applied, span);
                let ty = self.types.apply(applied);
                let is_alias = matches!(self.types.declaration(id).definition, Definition::Alias(_));
                if is_alias && self.types.free(ty).size > MAX_TYPE_SIZE {
                    self.too_large(span);
                    return None;
                }
                Some(ty)
            }
        }
    }

    /// Typing rule 5: the arguments that the type stores are closed.
    pub(super) fn demand_of_arguments(&mut self, applied: &Applied, span: Span) {
        for (index, &argument) in applied.types.iter().enumerate() {
            let parameter = self.types.declaration(applied.id).parameters[index];
            if self.types.demand(parameter).is_some() {
                self.demand_storable(argument, span);
            }
        }
    }

    pub(super) fn demand_storable(&mut self, ty: Type, span: Span) {
        if self.types.demand_closed(ty, Demand::Storage).is_err() {
            self.not_closed(span, Demand::Storage, ty);
        }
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
        let mut arguments: Vec<Vec<Label>> = match (transition, &self.context.named.declaring) {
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
        self.context
            .named
            .declaring
            .as_ref()
            .and_then(|own| own.implicit)
            .unwrap_or_else(|| self.fresh_label())
    }

    pub(super) fn transition(&mut self, transition: &ast::Transition) -> Vec<Label> {
        transition.variables.iter().map(|name| self.transition_variable(name)).collect()
    }

    /// Typing rule 1: a name that nothing binds is inferred, and scoped over the top-level item.
    fn transition_variable(&mut self, name: &ast::Ident) -> Label {
        if let Some(label) = self.bound_label(&name.text) {
            return label;
        }
        let named = &mut self.context.named;
        if let Some(&(_, label)) = named.labels.iter().find(|(known, _)| *known == name.text) {
            return label;
        }
        let kind = LabelKind::Flexible(named.run_level.unwrap_or(named.level));
        let label = self.types.label(kind, Some((name.text.clone(), name.span)));
        named.labels.push((name.text.clone(), label));
        if named.declaring.is_some() {
            let message = format!("unknown transition variable `'{}`", name.text);
            let help = format!(
                "declare it as a parameter, `type t{{'{0}}} = ...`, or bind it with `forall {{'{0}}}.`",
                name.text
            );
            self.refuse(Code::InvalidDeclaration, name.span, message, help);
        }
        label
    }

    pub(super) fn bound_label(&self, name: &str) -> Option<Label> {
        self.context.bound_labels.iter().rev().find(|(known, _)| **known == *name).map(|&(_, label)| label)
    }

    pub(super) fn rigid(&mut self, name: &ast::Ident, level: Level) -> Label {
        self.types.label(LabelKind::Rigid(level), Some((name.text.clone(), name.span)))
    }

    /// Runs `check` with the name bound to the label, unless too many are bound already.
    pub(super) fn under_label<T>(
        &mut self,
        name: &ast::Ident,
        label: Label,
        check: impl FnOnce(&mut Self) -> T,
    ) -> Option<T> {
        if self.context.bound_labels.len() >= staging::MAX_STAGES {
            self.too_many_stages(name.span);
            return None;
        }
        self.context.bound_labels.push((name.text.clone(), label));
        let result = check(self);
        self.context.bound_labels.pop();
        Some(result)
    }
}

/// `1 argument`, `2 arguments`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
