//! First-class modules. One is a tuple: a witness for each abstract type, then its members.

use super::Elaborator;
use super::build::case;
use super::functor::Closure;
use super::layout::Layout;
use super::pattern::Opened;
use super::sink::Slots;
use crate::modules::{Component, Member};
use crate::names::Value;
use crate::typed::{Package, PackedFunctor};
use segue_ir::core::{Arguments, Base, Expr, ExprKind, Identity, Literal, Passing, Pattern, Shape};
use std::rc::Rc;

impl Elaborator<'_> {
    pub(super) fn package(&mut self, package: &Package) -> Expr {
        let (mut parts, mut functors) = (Vec::new(), package.functors.iter());
        for (_, component) in &package.components {
            self.goes_on();
            parts.push(match component {
                Component::Witness(id) => {
                    let shape = self.witness_shape(*id);
                    self.node(ExprKind::Witness(shape))
                }
                Component::Member(Member::Value(value)) => self.packed_value(value),
                Component::Member(Member::Extension(own)) => match self.constructor(own) {
                    Layout { identity: Some(place), .. } => self.read(&place, Arguments::default()),
                    Layout { constructor, .. } => self.node(ExprKind::Identity(Identity::Declared(constructor))),
                },
                Component::Member(Member::Functor(functor)) => match (functors.next(), self.closure(functor.id)) {
                    (Some(packed), _) if !packed.items.is_empty() => self.packed_functor(packed),
                    (_, Some(Closure::Packed(place, ..))) => self.read(&place, Arguments::default()),
                    _ => {
                        let message = "a functor that takes a functor cannot be applied out of a first-class module";
                        self.fail(segue_syntax::diagnostic::Code::UnsupportedFeature, message, "pass the inner functor as a first-class module");
                        self.literal(Literal::Unit)
                    }
                },
            });
        }
        parts.extend(parts.is_empty().then(|| self.literal(Literal::Unit)));
        self.written(self.node(ExprKind::Tuple(parts)), |own| own.package_notation(package))
    }

    /// The value, or the table of its instances if it has variables.
    pub(super) fn packed_value(&mut self, value: &Rc<Value>) -> Expr {
        let quantified = &value.scheme.quantified;
        let (generics, body) =
            self.under(quantified, |own| own.value_at(value, quantified.clone(), value.scheme.body));
        if generics.is_empty() { body } else { self.node(ExprKind::TypeAbs { generics, body }) }
    }

    fn packed_functor(&mut self, packed: &PackedFunctor) -> Expr {
        let (steps, (pattern, result)) = self.steps(|own| {
            let mut opened = Opened::default();
            let pattern = own.package_pattern(&packed.parameter, &mut opened);
            own.bind_opened(opened, &Slots::default());
            own.items(&packed.items);
            (pattern, own.package(&packed.result))
        });
        let cases = vec![case(pattern, self.wrap(steps, result))];
        self.node(ExprKind::Lambda { passing: Passing::Positional, parameter: Shape::pointer(), cases })
    }

    pub(super) fn package_pattern(&mut self, package: &Package, opened: &mut Opened) -> Pattern {
        let (mut parts, mut functors) = (Vec::new(), package.functors.iter());
        for (path, component) in &package.components {
            self.goes_on();
            let name = if self.site.is_top {
                path.join(".").into()
            } else {
                path.last().cloned().unwrap_or_else(|| "it".into())
            };
            parts.push(match component {
                Component::Witness(id) if self.site.is_top => {
                    Pattern::Alias(self.witness_pattern(*id).into(), self.binder(name, Shape::of(Base::Int)))
                }
                Component::Witness(id) => self.witness_pattern(*id),
                Component::Member(member) => {
                    let (shape, packed) = match member {
                        Member::Value(value) if value.scheme.quantified.is_empty() => {
                            (self.shape(value.scheme.body), None)
                        }
                        Member::Value(value) => {
                            let names = self.free_names(value.scheme.body, &value.scheme.quantified.labels);
                            (Shape::of(super::shape::pointer(names)), None)
                        }
                        Member::Extension(_) => (Shape::pointer(), None),
                        Member::Functor(_) => (Shape::pointer(), functors.next().cloned()),
                    };
                    let binder = self.binder(name, shape);
                    opened.members.push((member.clone(), binder.clone(), packed));
                    Pattern::Bind(binder)
                }
            });
        }
        parts.extend(parts.is_empty().then_some(Pattern::Any));
        match self.quoted.is_inside() {
            true => Pattern::Written(self.package_notation(package), Pattern::Tuple(parts).into()),
            false => Pattern::Tuple(parts),
        }
    }
}
