//! Applications of functors.

use super::frames::FrameId;
use super::reference::Place;
use super::{Elaborator, Site};
use crate::modules::{Member, members};
use crate::names::{Abstraction, Functor, FunctorId};
use crate::typed::{Application, FunctorBody, Interface, PackedFunctor};
use crate::types::{Label, TypeId};
use segue_ir::core::{Arguments, Name, Shape};
use std::rc::Rc;

#[derive(Clone)]
pub enum Closure {
    /// With the frame of its definition.
    Static(FrameId, Rc<FunctorBody>),
    /// It comes out of a first-class module, as a function at this place.
    Packed(Place, Rc<Functor>, Rc<PackedFunctor>),
}

fn interface(abstraction: Option<&Abstraction>) -> Interface {
    Interface {
        types: abstraction.map(|own| own.types.clone()).unwrap_or_default(),
        members: abstraction.map_or_else(Vec::new, |own| members(&own.body)),
    }
}

impl Elaborator<'_> {
    pub(super) fn in_frame<T>(&mut self, frame: FrameId, elaborate: impl FnOnce(&mut Self) -> T) -> T {
        self.at(Site { frame, ..self.site.clone() }, elaborate)
    }

    pub(super) fn closure(&self, id: FunctorId) -> Option<Closure> {
        self.emitted.functors.find(&self.emitted.frames, self.site.frame, id)
    }

    pub(super) fn apply_functor(&mut self, application: &Application) {
        self.span = application.span;
        match self.closure(application.functor) {
            None => self.not_ready(),
            Some(Closure::Static(home, body)) => {
                self.through(application, home, [&body.parameter, &body.result], |own| own.items(&body.items))
            }
            Some(Closure::Packed(place, functor, packed)) => {
                let sides = [&interface(functor.parameter.as_ref()), &interface(Some(&functor.result))];
                self.through(application, self.site.frame, sides, |own| {
                    let (function, argument) =
                        (own.read(&place, Arguments::default()), own.package(&packed.parameter));
                    own.open_package(&packed.result, own.call(function, argument, Shape::pointer()));
                });
            }
        }
    }

    /// Runs `body` in a new frame, between passing the argument in and the result out.
    pub(super) fn through(
        &mut self,
        application: &Application,
        home: FrameId,
        [parameter, result]: [&Interface; 2],
        body: impl FnOnce(&mut Self),
    ) {
        let (outer, inner, transition) =
            (self.site.frame, self.emitted.frames.inside(home), application.transition);
        for (&listed, &given) in parameter.types.iter().zip(application.argument.types.iter()) {
            self.pass_type((given, outer), (listed, inner), transition, None);
        }
        parameter
            .members
            .iter()
            .zip(&application.argument.members)
            .for_each(|(listed, given)| self.pass_member(given, outer, listed, inner));
        self.at(Site { frame: inner, is_lazy: true, ..self.site.clone() }, body);
        let generalised = application.generalises.then(|| self.label(transition));
        for (&own, &copy) in result.types.iter().zip(application.result.types.iter()) {
            self.pass_type((own, inner), (copy, outer), transition, generalised);
        }
        for (own, copy) in result.members.iter().zip(&application.result.members) {
            self.pass_member(own, inner, copy, outer);
            if let (Member::Value(own), Member::Value(copy), Some(name)) = (own, copy, generalised)
                && copy.scheme.quantified.labels.len() > own.scheme.quantified.labels.len()
                && let Some(mut reference) = self.find(copy.id).map(Rc::unwrap_or_clone)
            {
                let names = &mut reference.generics.transitions;
                names.resize_with(own.scheme.quantified.labels.len(), || self.emitted.names.fresh());
                names.push(name);
                self.bind(copy.id, reference);
            }
        }
    }

    /// Makes an abstract type of one frame stand for a type of another. If it takes one more
    /// transition than that, `gained` is the name of that transition there.
    fn pass_type(
        &mut self,
        (source, from): (TypeId, FrameId),
        (target, to): (TypeId, FrameId),
        transition: Label,
        gained: Option<Name>,
    ) {
        self.copied += 1;
        let [known, wanted] = [source, target].map(|id| self.types.declaration(id).labels.len());
        if self.types.declaration(target).is_abstract() {
            let mut function =
                self.in_frame(from, |own| own.shape_function(source, known.min(wanted), transition));
            function.generics.transitions.extend(gained.filter(|_| wanted > known));
            self.emitted.shapes.bind(to, target, Rc::new(function));
        }
    }

    /// Makes a member of one frame stand for a member of another, if that has been elaborated.
    pub(super) fn pass_member(&mut self, source: &Member, from: FrameId, target: &Member, to: FrameId) {
        self.copied += 1;
        let here = std::mem::replace(&mut self.site.frame, from);
        match (source, target) {
            (Member::Value(source), Member::Value(target)) if let Some(reference) = self.find(source.id) => {
                self.site.frame = to;
                self.bind(target.id, reference);
            }
            (Member::Extension(source), Member::Extension(target))
                if let Some(layout) = self.find_extension(source) =>
            {
                self.emitted.bind_extension(to, target, layout);
            }
            (Member::Functor(source), Member::Functor(target))
                if let Some(closure) = self.closure(source.id) =>
            {
                self.emitted.functors.bind(to, target.id, closure);
            }
            _ => {}
        }
        self.site.frame = here;
    }
}
