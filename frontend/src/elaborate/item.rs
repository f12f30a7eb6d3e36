//! Items.

use super::define::Source;
use super::functor::Closure;
use super::pattern::Opened;
use super::reference::{Form, Place, PrimitiveTransition};
use super::{Elaborator, Site, apply};
use crate::modules::Member;
use crate::typed::{External, Item, Operation};
use crate::types::{Constructor, ConstructorKind, Node, TypeId};
use segue_ir::core::{Expr, ExprKind, Generics, Identity, Shape};
use std::rc::Rc;

impl Elaborator<'_> {
    pub(super) fn items(&mut self, items: &[Item]) {
        for item in items {
            if self.goes_on() {
                self.item(item);
            }
        }
    }

    fn item(&mut self, item: &Item) {
        match item {
            Item::Let(definition) => self.definition(definition),
            Item::Recursion(group) => self.recursion(group),
            Item::External(external) => self.external(external),
            Item::Types(ids) => {
                self.place_types(ids);
                self.note_declarations(ids);
            }
            Item::Extension(own) => self.extension(own),
            Item::Alias(Member::Value(value), Member::Value(target), instance) => {
                self.alias(value, target, instance)
            }
            Item::Alias(own, target, _) => self.pass_member(target, self.site.frame, own, self.site.frame),
            Item::Module(name, items) => self.in_module(name, |own| own.items(items)),
            Item::Functor(id, body) => self.emitted.functors.bind(
                self.site.frame,
                *id,
                Closure::Static(self.site.frame, body.clone()),
            ),
            Item::Apply(application) => self.apply_functor(application),
            Item::Generalised(label, items) => {
                let (ambient, mut site) = ((*label, self.fresh()), self.site.clone());
                site.ambient.push(ambient);
                self.assuming(Vec::new(), vec![ambient], |own| own.at(site, |own| own.items(items)));
            }
            Item::Mentioned(items) => self.preview(items, false),
            Item::Unpack(unpacked) => {
                let value = self.expr(&unpacked.0);
                self.span = unpacked.0.span;
                self.open_package(&unpacked.1, value);
            }
            Item::RecursiveModules(group) => self.recursive_modules(group),
        }
    }

    pub(super) fn in_module(&mut self, name: &str, elaborate: impl FnOnce(&mut Self)) {
        let prefix = if self.site.is_top {
            format!("{}{name}.", self.site.prefix).into()
        } else {
            self.site.prefix.clone()
        };
        self.at(Site { prefix, ..self.site.clone() }, elaborate);
    }

    /// The name of a type in a functor's body, or in an expression, does not say where it is.
    pub(super) fn place_types(&mut self, ids: &[TypeId]) {
        if self.site.frame != super::frames::FrameId::ROOT || !self.site.is_top {
            ids.iter().for_each(|&id| {
                self.emitted.layouts.paths.bind(self.site.frame, id, self.site.prefix.clone())
            });
        }
    }

    pub(super) fn open_package(&mut self, package: &crate::typed::Package, value: Expr) {
        let mut opened = Opened::default();
        let pattern = self.package_pattern(package, &mut opened);
        let slots = self.emit(Generics::default(), pattern, value);
        self.bind_opened(opened, &slots);
    }

    pub(super) fn extension(&mut self, own: &Rc<Constructor>) {
        self.span = own.span;
        if self.site.is_top {
            // Recursive modules declare theirs ahead.
            if !matches!(own.kind, ConstructorKind::Extension { id, .. } if self.emitted.identities.own(self.site.frame, id).is_some())
            {
                self.declare_extension(own);
            }
            return;
        }
        let declaration = self.exception_arguments(own);
        let identity = self.node(ExprKind::Identity(Identity::Fresh {
            name: own.name.clone(),
            declaration: declaration.into(),
        }));
        let place = self.temporary(&own.name, Shape::pointer(), identity);
        self.bind_identity(own, own.name.clone(), place);
    }

    fn transition_of(&mut self, external: &External) -> PrimitiveTransition {
        let mut parts = external.parameters.iter().chain([&external.result]);
        match external.value.scheme.quantified.labels[..] {
            [_, ..] => PrimitiveTransition::FirstArgument,
            [] if parts.any(|&ty| matches!(self.types.head(ty), Node::Code(..))) => {
                PrimitiveTransition::Dynamic
            }
            [] => PrimitiveTransition::Empty,
        }
    }

    fn external(&mut self, external: &Rc<External>) {
        if let Operation::C(function) = &external.operation {
            let operation = Operation::Primitive(self.c_function(function));
            let (value, parameters) = (external.value.clone(), external.parameters.clone());
            return self.external(&Rc::new(External {
                value,
                operation,
                parameters,
                result: external.result,
            }));
        }
        let (value, arity) = (&external.value, external.parameters.len());
        let name = self.global_name(value.id, &value.name);
        let form = match external.operation {
            Operation::Primitive(primitive) => Form::Primitive {
                primitive,
                name: name.clone(),
                arity,
                transition: self.transition_of(external),
            },
            Operation::Apply { .. } | Operation::C(_) => Form::Direct,
        };
        let place = match self.site.is_top {
            true => Place::Waiting(self.wait(name, Source::External(external.clone()))),
            false => {
                let (generics, (shape, function)) = self.external_function(external);
                let binder = self.binder(value.name.clone(), shape);
                self.emit_variable(generics, binder, function)
            }
        };
        let reference =
            self.reference((place, form), &value.scheme.quantified, &value.scheme.quantified, true);
        self.bind(value.id, reference);
    }

    /// The curried function that calls the primitive.
    pub(super) fn external_function(&mut self, external: &External) -> (Generics, (Shape, Expr)) {
        let External { value, operation, parameters, result } = external;
        self.span = value.span;
        self.under_ambient(&value.scheme.quantified, |own| {
            let (mut binders, mut ty) = (Vec::new(), value.scheme.body);
            while let (Node::Arrow(passing, parameter, rest), true) =
                (own.types.head(ty), binders.len() < parameters.len())
            {
                let shape = own.shape(parameter);
                binders.push((apply::passing(&passing), own.binder("x", shape)));
                ty = rest;
            }
            let (operands, result): (Vec<_>, _) =
                (binders.iter().map(|(_, binder)| own.variable(binder)).collect(), own.shape(*result));
            let body = match *operation {
                Operation::Apply { function } => {
                    own.call(operands[function].clone(), operands[1 - function].clone(), result)
                }
                Operation::C(_) => unreachable!("a function of C has become a primitive"),
                Operation::Primitive(primitive) => {
                    let (transition, given) =
                        (own.transition_of(external), own.arguments(&value.scheme.quantified));
                    let transition = own.primitive_transition(transition, &given);
                    own.primitive(
                        (primitive, &own.global_name(value.id, &value.name)),
                        operands,
                        result,
                        transition,
                    )
                }
            };
            (
                own.shape(value.scheme.body),
                binders.into_iter().rfold(body, |body, (passing, binder)| own.lambda(passing, binder, body)),
            )
        })
    }
}
