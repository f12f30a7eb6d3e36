//! From solved types to core.
//!
//! Shapes are known only when the whole program has been checked, since a later use may resolve a
//! weak variable. So the checker returns, for each expression, a [`Typed`]: a closure that builds
//! its core once an [`Output`] is there to read the solved types.

use crate::source::{SourceMap, Span};
use crate::types::{Free, Label, LabelKind, Level, MAX_TYPE_SIZE, Node, Quantified, Type, Types};
use rustc_hash::FxHashMap;
use segue_ir::core::*;

type Build = dyn FnOnce(&mut Output) -> Expr;

/// A checked expression.
pub struct Typed {
    build: Box<Build>,
    /// Evaluating it has no effect and makes no mutable cell, so it may be evaluated once for
    /// each instance of its type.
    pub is_value: bool,
}

impl Typed {
    pub fn new(span: Span, is_value: bool, build: impl FnOnce(&mut Output) -> ExprKind + 'static) -> Typed {
        Typed::whole(is_value, move |output| {
            output.span = span;
            Expr::new(output.position(span), build(output))
        })
    }

    pub fn whole(is_value: bool, build: impl FnOnce(&mut Output) -> Expr + 'static) -> Typed {
        Typed { build: Box::new(build), is_value }
    }

    pub fn literal(span: Span, literal: Literal) -> Typed {
        Typed::new(span, true, |_| ExprKind::Literal(literal))
    }

    /// Stands for an expression with an error. No program that has one is elaborated.
    pub fn erroneous() -> Typed {
        Typed::whole(true, |_| unreachable!("a program with errors is not elaborated"))
    }

    pub fn build(self, output: &mut Output) -> Expr {
        (self.build)(output)
    }

    pub fn all_values(items: &[Typed]) -> bool {
        items.iter().all(|item| item.is_value)
    }

    pub fn build_all(items: Vec<Typed>, output: &mut Output) -> Vec<Expr> {
        items.into_iter().map(|item| item.build(output)).collect()
    }
}

/// What elaboration leaves behind from one phrase to the next.
#[derive(Clone)]
pub struct Emitted {
    pub declarations: Declarations,
    pub names: NameSupply,
    /// The names of the transition variables that nothing binds.
    constants: FxHashMap<Label, Name>,
}

impl Default for Emitted {
    fn default() -> Emitted {
        let names = NameSupply { next: Name(1) };
        Emitted { declarations: Declarations::default(), names, constants: FxHashMap::default() }
    }
}

pub struct Output<'s> {
    pub types: &'s mut Types,
    pub emitted: &'s mut Emitted,
    sources: &'s SourceMap,
    /// The variables that an enclosing binder of core has named.
    variables: FxHashMap<Type, Name>,
    labels: FxHashMap<Label, Name>,
    /// The names of the enclosing `fun {'a}`s.
    written: Vec<Name>,
    /// The weak variables that have been given the shape of a pointer.
    pub defaulted: Vec<Type>,
    /// The expression being built.
    span: Span,
    /// Where a type has turned out too large. From then on the core is not to be used.
    pub too_large: Option<Span>,
}

impl<'s> Output<'s> {
    pub fn new(types: &'s mut Types, emitted: &'s mut Emitted, sources: &'s SourceMap) -> Output<'s> {
        let (variables, labels) = Default::default();
        Output {
            types,
            emitted,
            sources,
            variables,
            labels,
            written: Vec::new(),
            defaulted: Vec::new(),
            span: Span::default(),
            too_large: None,
        }
    }

    pub fn position(&self, span: Span) -> Position {
        let crate::source::Position { file, line, column } = self.sources.position(span);
        Position { file: segue_ir::core::FileId(file.0), line, column }
    }

    pub fn fresh(&mut self) -> Name {
        self.emitted.names.fresh()
    }

    /// Names the variables, until the matching [`Output::leave`].
    pub fn enter(&mut self, quantified: &Quantified) -> Generics {
        let mut generics = Generics::default();
        for &variable in &quantified.types {
            let name = self.fresh();
            self.variables.insert(variable, name);
            generics.types.push(name);
        }
        generics.transitions = quantified.labels.iter().map(|&label| self.enter_label(label)).collect();
        generics
    }

    pub fn leave(&mut self, quantified: &Quantified) {
        for variable in &quantified.types {
            self.variables.remove(variable);
        }
        for label in &quantified.labels {
            self.labels.remove(label);
        }
    }

    fn enter_label(&mut self, label: Label) -> Name {
        let name = self.fresh();
        self.labels.insert(label, name);
        name
    }

    /// Λα. body.
    pub fn abstraction(&mut self, label: Label, origin: Origin, body: Typed) -> ExprKind {
        let name = self.enter_label(label);
        self.written.extend((origin == Origin::Written).then_some(name));
        let body = body.build(self);
        self.written.pop_if(|last| *last == name);
        self.labels.remove(&label);
        ExprKind::TransitionAbs { name, origin, body }
    }

    pub fn label(&mut self, label: Label) -> Name {
        let label = self.types.root(label);
        if let Some(&name) = self.labels.get(&label) {
            return name;
        }
        // A later phrase must not merge two labels that have been compiled as different constants.
        if self.types.kind(label) == LabelKind::Flexible(Level::TOP) {
            self.types.set_kind(label, LabelKind::Rigid(Level::TOP));
        }
        let Emitted { constants, names, .. } = self.emitted;
        *constants.entry(label).or_insert_with(|| names.fresh())
    }

    pub fn transition(&mut self, labels: &[Label]) -> Transition {
        labels.iter().map(|&label| self.label(label)).collect()
    }

    fn variable(&mut self, variable: Type) -> Option<Name> {
        let name = self.variables.get(&variable).copied();
        if name.is_none() && self.types.level(variable) == Some(Level::TOP) {
            self.defaulted.push(variable);
        }
        name
    }

    pub fn shape(&mut self, mut ty: Type) -> Shape {
        let mut labels = Vec::new();
        let base = loop {
            match self.types.head(ty) {
                Node::Code(label, inner) => {
                    labels.push(self.label(label));
                    ty = inner;
                }
                Node::Variable { .. } => {
                    let variable = self.types.resolve(ty);
                    break self.variable(variable).map_or(Base::Pointer(Vec::new()), Base::Variable);
                }
                Node::Named(applied) if let Some(base) = &self.types.declaration(applied.id).base => {
                    break base.clone();
                }
                _ => break self.pointer(ty, &[]),
            }
        };
        Shape { labels, base }
    }

    /// Inference bounds a type when it binds a variable, but the parts may grow afterwards.
    fn free(&mut self, ty: Type) -> Option<Free> {
        if self.too_large.is_some() {
            return None;
        }
        let free = self.types.free(ty);
        self.too_large = (free.size > MAX_TYPE_SIZE || self.types.is_exhausted()).then_some(self.span);
        Some(free).filter(|_| self.too_large.is_none())
    }

    /// The base of ∀`bound`. `ty`.
    pub fn pointer(&mut self, ty: Type, bound: &[Label]) -> Base {
        let Some(free) = self.free(ty) else { return Base::Pointer(Vec::new()) };
        let mut names: Vec<Name> =
            free.variables.iter().filter_map(|&variable| self.variable(variable)).collect();
        names.extend(
            free.labels.iter().filter(|label| !bound.contains(label)).map(|&label| self.label(label)),
        );
        names.sort_unstable();
        Base::Pointer(names)
    }

    pub fn arguments(&mut self, instance: &Quantified) -> Arguments {
        Arguments {
            types: instance.types.iter().map(|&ty| self.shape(ty)).collect(),
            transitions: instance.labels.iter().map(|&label| vec![self.label(label)]).collect(),
        }
    }

    /// The type as an annotation, if printed code may need it.
    pub fn annotation(&mut self, ty: Type) -> Option<Annotation> {
        self.free(ty)?;
        Some(self.spell(ty))
            .filter(|annotation| annotation.defies_inference(&|name| self.written.contains(&name)))
    }

    fn spell(&mut self, ty: Type) -> Annotation {
        match self.types.head(ty) {
            Node::Named(applied) => Annotation::Named {
                path: self.types.declaration(applied.id).name.clone(),
                types: applied.types.iter().map(|&ty| self.spell(ty)).collect(),
                transitions: applied.transitions.iter().map(|labels| self.transition(labels)).collect(),
            },
            Node::Arrow(parameter, result) => {
                Annotation::Arrow(self.spell(parameter).into(), self.spell(result).into())
            }
            Node::Tuple(items) => Annotation::Tuple(items.iter().map(|&ty| self.spell(ty)).collect()),
            Node::Code(label, inner) => Annotation::Code(self.label(label), self.spell(inner).into()),
            Node::Forall(binder, body) => {
                let shadowed = self.labels.remove(&binder);
                let annotation = Annotation::Forall(self.enter_label(binder), self.spell(body).into());
                self.labels.extend(shadowed.map(|name| (binder, name)));
                annotation
            }
            Node::Variable { .. } | Node::Link(_) | Node::Alias(..) => Annotation::Any,
        }
    }
}
