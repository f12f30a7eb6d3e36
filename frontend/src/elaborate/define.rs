//! `let`. A value is generalised by compiling it for each instance. A computation runs once: its
//! type variables have no values, and its transitions are abstracted.

use super::pattern::Opened;
use super::reference::{Form, Place, Reference};
use super::shape::pointer;
use super::{Elaborator, Site};
use crate::names::{Sort, ValueId};
use crate::typed::{self, Definition, ExprKind as Typed, External, Purity, Recursion, Variable};
use crate::types::{Label, Quantified, Type};
use segue_ir::core::{
    Arguments, Base, Binder, Comparison, Expr, ExprKind, Generics, GlobalId, GlobalKind, Literal, Origin,
    Passing, Pattern, Primitive, Shape, Symbol,
};
use std::rc::Rc;

#[derive(Clone, Copy)]
pub struct WaitingId(u32);

/// A top-level function that is elaborated when something first uses it.
#[derive(Clone)]
pub struct Waiting {
    site: Site,
    name: Symbol,
    source: Source,
    global: Option<GlobalId>,
}

#[derive(Clone)]
pub enum Source {
    Let(Rc<Definition>),
    Member(Rc<Recursion>, usize),
    External(Rc<External>),
}

/// Variables that one right side defines together.
pub struct Joint<'a, 's> {
    pub variables: &'a [(Rc<Variable>, Quantified)],
    pub quantified: &'a Quantified,
    /// Defines them all as local variables.
    pub define: &'a dyn Fn(&mut Elaborator<'s>),
}

fn labels_of(quantified: &Quantified) -> Quantified {
    Quantified { types: Vec::new(), labels: quantified.labels.clone() }
}

impl<'s> Elaborator<'s> {
    pub(super) fn global_name(&self, id: ValueId, name: &str) -> Symbol {
        let library = if self.shadowed.contains(&id) { "Stdlib." } else { "" };
        format!("{library}{}{name}", self.site.prefix).into()
    }

    pub(super) fn wait(&mut self, name: Symbol, source: Source) -> WaitingId {
        self.emitted.waiting.push(Waiting { site: self.site.clone(), name, source, global: None });
        WaitingId(self.emitted.waiting.len() as u32 - 1)
    }

    pub(super) fn want(&mut self, id: WaitingId) -> GlobalId {
        let Waiting { name, global, .. } = &self.emitted.waiting[id.0 as usize];
        if let Some(global) = *global {
            return global;
        }
        let value = self.node(ExprKind::Lambda {
            passing: Passing::Positional,
            parameter: Shape::pointer(),
            cases: Vec::new(),
        });
        let global = self.new_global(
            name.clone(),
            Shape::pointer(),
            GlobalKind::Definition { generics: Generics::default(), value },
        );
        self.emitted.waiting[id.0 as usize].global = Some(global);
        self.wanted.push(id);
        global
    }

    pub(super) fn define_wanted(&mut self) {
        while let Some(id) = self.wanted.pop() {
            let (global, Waiting { site, source, .. }) =
                (self.want(id), self.emitted.waiting[id.0 as usize].clone());
            let (generics, (shape, value)) = self.at(site, |own| match &source {
                Source::Let(definition) => own.generic(&definition.quantified, &definition.value),
                Source::Member(group, index) => {
                    own.generic(&group.members[*index].quantified, &group.members[*index].value)
                }
                Source::External(external) => own.external_function(external),
            });
            let kind = GlobalKind::Definition { generics, value: self.tied(value) };
            let global = &mut self.emitted.declarations.globals[global.0 as usize];
            (global.shape, global.kind) = (shape, kind);
        }
    }

    fn generic(&mut self, quantified: &Quantified, value: &typed::Expr) -> (Generics, (Shape, Expr)) {
        self.under_ambient(quantified, |own| {
            let core = own.expr(value);
            own.span = value.span;
            (own.shape(value.ty), core)
        })
    }

    pub(super) fn bind_variable(&mut self, variable: &Variable, reference: Reference) {
        if let (Place::Global(id), true) = (&reference.place, self.shadowed.contains(&variable.id)) {
            self.emitted.declarations.globals[id.0 as usize].name =
                self.global_name(variable.id, &variable.name);
        }
        self.bind(variable.id, reference);
    }

    /// Whether a value of the type depends on an ambient transition.
    fn is_ambient(&mut self, ty: Type) -> bool {
        !self.site.ambient.is_empty()
            && self.free_names(ty, &[]).iter().any(|name| self.site.ambient.iter().any(|own| own.1 == *name))
    }

    /// Runs `define` without the ambient transitions, unless the type depends on one.
    pub(super) fn at_type<T>(&mut self, types: &[Type], define: impl FnOnce(&mut Self) -> T) -> T {
        if self.site.ambient.is_empty() || types.iter().any(|&ty| self.is_ambient(ty)) {
            return define(self);
        }
        self.at(Site { ambient: Vec::new(), ..self.site.clone() }, define)
    }

    pub(super) fn definition(&mut self, definition: &Rc<Definition>) {
        let Definition { pattern, value, quantified, variables } = &**definition;
        self.span = pattern.span;
        if let Some(variable) =
            pattern.as_variable().filter(|_| self.site.is_top && self.site.is_lazy && value.is_function())
        {
            let id =
                self.wait(self.global_name(variable.id, &variable.name), Source::Let(definition.clone()));
            let reference = self.reference((Place::Waiting(id), Form::Direct), quantified, quantified, true);
            return self.bind(variable.id, reference);
        }
        self.at_type(&variables.iter().map(|(variable, _)| variable.ty).collect::<Vec<_>>(), |own| {
            let is_value = value.purity != Purity::Computation;
            let is_plain = own.site.ambient.is_empty()
                && quantified.labels.is_empty()
                && (!is_value || quantified.types.is_empty());
            let define = |own: &mut Self| own.plain_let(pattern, value);
            match pattern.as_variable() {
                _ if is_plain => define(own),
                Some(variable) if is_value => own.generic_let(variable, definition),
                Some(variable) => {
                    let reference = own.abstracted(variable, quantified, |own| own.expr(value));
                    own.bind_variable(variable, reference);
                }
                None if value.is_value() => {
                    own.project(Joint { variables, quantified, define: &define }, !pattern.is_inert())
                }
                None => own.share(Joint { variables, quantified, define: &define }),
            }
        });
    }

    fn plain_let(&mut self, pattern: &typed::Pattern, value: &typed::Expr) {
        let (core, mut opened) = (self.expr(value), Opened::default());
        let pattern = self.left_side(pattern, value, &mut opened);
        let slots = self.emit(Generics::default(), pattern, core);
        self.bind_opened(opened, &slots);
    }

    fn generic_let(
        &mut self,
        variable: &Variable,
        Definition { pattern, value, quantified, .. }: &Definition,
    ) {
        let choice = (value.purity == Purity::Prefixed).then(|| {
            let effects = self.copying(|own| own.effects(value, &mut 0));
            self.temporary("choice", Shape::of(Base::Int), effects)
        });
        let mut opened = Opened::default();
        let (generics, (value, pattern)) = self.under_ambient(quantified, |own| {
            let core = match &choice {
                Some(choice) => own.copying(|own| own.chosen(value, choice, &mut 0)),
                None => own.expr(value),
            };
            (core, own.left_side(pattern, value, &mut opened))
        });
        let slots = self.emit(generics, pattern, value);
        if let Some(binder) = opened.binder_of(variable.id) {
            self.span = variable.span;
            let reference =
                self.reference((self.place_in(&slots, &binder), Form::Direct), quantified, quantified, true);
            self.bind_variable(variable, reference);
        }
    }

    /// The statements and conditions before a value, giving the number of the value that they reach.
    fn effects(&mut self, expr: &typed::Expr, count: &mut i64) -> Expr {
        segue_stack::deeper(|| match &*expr.bare().kind {
            Typed::Sequence(first, rest) if !expr.is_value() => {
                let kind = ExprKind::Sequence(self.expr(first), self.effects(rest, count));
                self.node(kind)
            }
            Typed::If { condition, then, otherwise: Some(otherwise) } if !expr.is_value() => {
                let kind = ExprKind::If {
                    condition: self.expr(condition),
                    then: self.effects(then, count),
                    otherwise: self.effects(otherwise, count),
                };
                self.node(kind)
            }
            Typed::Let(items, body) if !expr.is_value() => self.block(|own| {
                own.items(items);
                own.effects(body, count)
            }),
            _ => self.literal(Literal::Int(std::mem::replace(count, *count + 1))),
        })
    }

    /// The value with the number that [`Elaborator::effects`] has given.
    fn chosen(&mut self, expr: &typed::Expr, choice: &Place, count: &mut i64) -> Expr {
        segue_stack::deeper(|| match &*expr.bare().kind {
            Typed::Sequence(_, rest) if !expr.is_value() => self.chosen(rest, choice, count),
            Typed::If { then, otherwise: Some(otherwise), .. } if !expr.is_value() => {
                let then = self.chosen(then, choice, count);
                let operands =
                    vec![self.read(choice, Arguments::default()), self.literal(Literal::Int(*count))];
                let condition = self.primitive(
                    (Primitive::Test(Comparison::Less), "<"),
                    operands,
                    Shape::of(Base::Bool),
                    Vec::new(),
                );
                let otherwise = self.chosen(otherwise, choice, count);
                self.node(ExprKind::If { condition, then, otherwise })
            }
            Typed::Let(items, body) if !expr.is_value() => self.block(|own| {
                own.items(items);
                own.chosen(body, choice, count)
            }),
            _ => {
                *count += 1;
                self.expr(expr)
            }
        })
    }

    /// Λ of the labels and the ambient transitions around a value of the type.
    fn abstraction(
        &mut self,
        hint: &str,
        ty: Type,
        labels: &[Label],
        value: impl FnOnce(&mut Self) -> Expr,
    ) -> Place {
        let (generics, (body, mut names)) = self
            .under_ambient(&Quantified { types: Vec::new(), labels: labels.to_vec() }, |own| {
                (own.block(value), own.free_names(ty, labels))
            });
        names.retain(|name| !generics.transitions.contains(name));
        let wrap =
            |body, &name: &_| self.node(ExprKind::TransitionAbs { name, origin: Origin::Inferred, body });
        let value = generics.transitions.iter().rfold(body, wrap);
        self.temporary(hint, Shape::of(pointer(names)), value)
    }

    fn abstracted(
        &mut self,
        variable: &Variable,
        own: &Quantified,
        value: impl FnOnce(&mut Self) -> Expr,
    ) -> Reference {
        self.span = variable.span;
        let place = self.abstraction(&variable.name, variable.ty, &own.labels, value);
        self.reference((place, Form::Abstracted), own, &labels_of(own), true)
    }

    /// A local variable that `Joint::define` has defined, at its own variables.
    fn own_instance(&mut self, variable: &Variable, own: &Quantified) -> Expr {
        self.value_at(&variable.value(None, own.clone(), Sort::Plain), own.clone(), variable.ty)
    }

    /// Each polymorphic variable gets its own copy of the right side, which is a value.
    pub(super) fn project(&mut self, joint: Joint<'_, 's>, must_run: bool) {
        let (shared, mut references): (Vec<_>, _) =
            (joint.variables.iter().filter(|(_, own)| own.is_empty()).cloned().collect(), Vec::new());
        for (variable, own) in joint.variables.iter().filter(|(_, own)| !own.is_empty()) {
            let (generics, (binder, value)) = self.under_ambient(own, |this| {
                let value = this.copying(|this| {
                    this.block(|this| {
                        (joint.define)(this);
                        this.own_instance(variable, own)
                    })
                });
                (this.binder_for(variable), value)
            });
            let place = self.emit_variable(generics, binder, value);
            references.push((variable, self.reference((place, Form::Direct), own, own, true)));
        }
        if must_run || !shared.is_empty() {
            self.share(Joint { variables: &shared, quantified: &Quantified::default(), ..joint });
        }
        references.into_iter().for_each(|(variable, reference)| self.bind_variable(variable, reference));
    }

    /// The right side runs once, and gives a tuple of the variables.
    pub(super) fn share(&mut self, Joint { variables, quantified, define }: Joint<'_, 's>) {
        let tuple = |this: &mut Self| {
            define(this);
            let mut parts: Vec<_> =
                variables.iter().map(|(variable, own)| this.stored(variable, own)).collect();
            parts.extend(parts.is_empty().then(|| this.literal(Literal::Unit)));
            this.node(ExprKind::Tuple(parts))
        };
        let binders = |this: &mut Self| {
            variables.iter().map(|(variable, _)| this.binder_for(variable)).collect::<Vec<Binder>>()
        };
        if variables.is_empty() {
            let value = self.block(tuple);
            return self.emit_effect(value);
        }
        if quantified.labels.is_empty() && self.site.ambient.is_empty() {
            let (value, binders) = (self.block(tuple), binders(self));
            let slots = self.emit(
                Generics::default(),
                Pattern::Tuple(binders.iter().cloned().map(Pattern::Bind).collect()),
                value,
            );
            for ((variable, _), binder) in variables.iter().zip(&binders) {
                let reference = self.stored_reference(variable, self.place_in(&slots, binder));
                self.bind_variable(variable, reference);
            }
            return;
        }
        let ty = self
            .types
            .add(crate::types::Node::Tuple(variables.iter().map(|(variable, _)| variable.ty).collect()));
        let (place, labels) = (self.abstraction("all", ty, &quantified.labels, tuple), labels_of(quantified));
        let whole = self.reference((place, Form::Abstracted), &labels, &labels, true);
        for (index, (variable, own)) in variables.iter().enumerate() {
            let reference = self.abstracted(variable, own, |this| {
                let given = this.arguments(&labels);
                let arguments = this.substitution(&whole.generics, &given).arguments(&whole.arguments);
                let (value, binder) = (this.instance(&whole, arguments, ty), this.binder_for(variable));
                let part =
                    |position| if position == index { Pattern::Bind(binder.clone()) } else { Pattern::Any };
                this.emit(
                    Generics::default(),
                    Pattern::Tuple((0..variables.len()).map(part).collect()),
                    value,
                );
                this.variable(&binder)
            });
            self.bind_variable(variable, reference);
        }
    }

    /// What a local variable holds: for a polymorphic field, the table of its instances.
    fn stored(&mut self, variable: &Variable, own: &Quantified) -> Expr {
        match self.find(variable.id).filter(|_| !variable.universals.is_empty()) {
            Some(table) => self.read(&table.place, Arguments::default()),
            None => self.own_instance(variable, own),
        }
    }
}
