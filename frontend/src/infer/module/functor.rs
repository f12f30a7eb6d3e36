//! Functors and their applications. A body is checked once, against its parameter's signature.

use super::conform::{Matching, Site};
use crate::infer::Infer;
use crate::modules::{Instance, Member, Purpose, members};
use crate::names::{Abstraction, Entry, Functor, Module, ModuleOrigin, ModuleType};
use crate::typed::{Application, FunctorBody, Interface, Item};
use crate::types::{Applied, Copier, Label, LabelKind, Level, Node, Role, Supply, Type, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};
use segue_syntax::ast::{self, FunctorParameter, Ident, ModuleKind};
use segue_syntax::diagnostic::Code;
use segue_syntax::source::Span;
use std::rc::Rc;

/// Checks a functor's body into its items.
type Body<'a, 's> = &'a mut dyn FnMut(&mut Infer<'s>, &mut Vec<Item>) -> Rc<Module>;

/// A functor's argument, or `()`, with its place.
pub type Argument = (Span, Option<Rc<Module>>);

impl Interface {
    pub(super) fn of(abstraction: &Abstraction) -> Interface {
        Interface { types: abstraction.types.clone(), members: members(&abstraction.body) }
    }

    pub(super) fn of_parameter(parameter: Option<&Abstraction>) -> Interface {
        parameter.map_or(Interface { types: Rc::default(), members: Vec::new() }, Interface::of)
    }
}

impl<'s> Infer<'s> {
    /// Runs `check` one level deeper, in the scope of the parameter.
    pub(super) fn under_parameter(
        &mut self,
        syntax: &FunctorParameter,
        check: impl FnOnce(&mut Self) -> Abstraction,
    ) -> (Option<Abstraction>, Abstraction) {
        let prefix = syntax.name.as_ref().map_or(String::new(), |name| format!("{}.", name.text));
        let parameter = syntax.signature.as_ref().map(|signature| {
            self.with(
                |here| &mut here.is_local,
                true,
                |infer| infer.with(|here| &mut here.prefix, prefix, |infer| infer.signature(signature)),
            )
        });
        let mut result = self.scoped(|infer| {
            if let (Some(name), Some(parameter)) = (&syntax.name, &parameter) {
                let module = Module {
                    path: parameter.root,
                    span: name.span,
                    ty: parameter.body.clone(),
                    origin: ModuleOrigin::Defined,
                };
                infer.bind(name, Entry::Module(Rc::new(module)));
            }
            infer.deeper(check)
        });
        if let Some(parameter) = &parameter {
            self.world.modules.bind_generated(self.types, parameter, &mut result, self.here.level);
        }
        (parameter, result)
    }

    /// What a body defines is made anew at each application, at the stage of that.
    pub(super) fn in_functor_body<T>(
        &mut self,
        is_applicative: bool,
        check: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = (
            std::mem::take(&mut self.here.prefix),
            self.here.is_local,
            self.here.is_applicative,
            self.here.is_internal,
        );
        (self.here.is_local, self.here.is_applicative) = (true, is_applicative);
        let result = check(self);
        (self.here.prefix, self.here.is_local, self.here.is_applicative, self.here.is_internal) = outer;
        result
    }

    pub(super) fn functor(
        &mut self,
        parameters: &[FunctorParameter],
        span: Span,
        items: &mut Vec<Item>,
        body: Body<'_, 's>,
    ) -> Rc<Module> {
        let Some((first, rest)) = parameters.split_first() else { return body(self, items) };
        let (mut own, level, earlier) = (Vec::new(), self.here.level, self.here.mentioned.len());
        let check = |infer: &mut Self| {
            infer.under_parameter(first, |infer| {
                infer.in_functor_body(first.signature.is_some(), |infer| {
                    infer.abstracted(|infer| {
                        let module = segue_stack::deeper(|| infer.functor(rest, span, &mut own, body));
                        infer.lower_weak_variables(&module.ty, level);
                        match &module.ty {
                            ModuleType::Structure(names) if infer.here.library.is_some() => {
                                ModuleType::Structure(Rc::new(names.public()))
                            }
                            ty => ty.clone(),
                        }
                    })
                })
            })
        };
        let ((parameter, result), captures) = self.watching(check, |infer, checked, first_use| {
            let mut seen = FxHashSet::default();
            let is_outer = |value: &&Rc<crate::names::Value>| {
                value.stage.is_some() && infer.here.is_local && !span.contains(value.span)
            };
            let outer = infer.uses_since(first_use).iter().map(|(value, _)| value).filter(is_outer);
            (checked, outer.filter(|value| seen.insert(value.id)).cloned().collect())
        });
        own.splice(..0, self.here.mentioned.drain(earlier..));
        let id = self.world.modules.functor_id();
        let typed = FunctorBody {
            parameter: Interface::of_parameter(parameter.as_ref()),
            items: own,
            result: Interface::of(&result),
        };
        items.push(Item::Functor(id, Rc::new(typed)));
        self.new_module(
            span,
            ModuleType::Functor(Rc::new(Functor {
                id,
                parameter,
                result,
                stage: self.item_stage(),
                captures,
            })),
        )
    }

    pub(super) fn functor_application(&mut self, syntax: &ast::Module, items: &mut Vec<Item>) -> Rc<Module> {
        let (mut head, mut written) = (syntax.bare(), Vec::new());
        while let ModuleKind::Apply(functor, argument) = &*head.kind {
            written.push((argument.as_ref().map_or(head.span, |argument| argument.span), argument.as_ref()));
            head = functor.bare();
        }
        let functor = self.module_expression(head, items);
        let argument = |(span, written): (Span, Option<&ast::Module>)| {
            (span, written.map(|written| self.module_expression(written, items)))
        };
        let arguments = written.into_iter().rev().map(argument).collect();
        self.apply_functor(functor, head.span, arguments, items)
    }

    /// Typing rule 7: the argument's types that take a transition are all at one, over which the
    /// result is generalised if nothing else mentions it.
    pub(in crate::infer) fn apply_functor(
        &mut self,
        mut module: Rc<Module>,
        span: Span,
        arguments: Vec<Argument>,
        items: &mut Vec<Item>,
    ) -> Rc<Module> {
        let transition = self.types.inferred_label(self.here.level.deeper());
        let (mut own, count, mut is_used) = (Vec::new(), arguments.len(), false);
        for (index, argument) in arguments.into_iter().enumerate() {
            let ModuleType::Functor(functor) = &module.ty else {
                if !matches!(&module.ty, ModuleType::Structure(names) if names.is_incomplete) {
                    self.refuse(
                        Code::ModuleMisuse,
                        span,
                        "this module is not a functor",
                        "remove the argument",
                    );
                }
                return self.faulty_module(span);
            };
            let step = Step { functor: functor.clone(), span, transition, is_last: index + 1 == count };
            module = self
                .apply_once(&module, step, argument, &mut is_used, &mut own)
                .unwrap_or_else(|| self.faulty_module(span));
        }
        let root = self.types.root(transition);
        match self.types.kind(root) == LabelKind::Flexible(Level::GENERIC) {
            true => items.push(Item::Generalised(root, own.into())),
            false => {
                self.types.lower_label(root, self.here.level);
                items.append(&mut own);
            }
        }
        module
    }

    fn apply_once(
        &mut self,
        module: &Module,
        step: Step,
        (span, argument): Argument,
        is_used: &mut bool,
        items: &mut Vec<Item>,
    ) -> Option<Rc<Module>> {
        let Step { functor, transition, .. } = &step;
        self.require_reachable(functor, step.span);
        let scope = self.type_scope();
        let mut path = self.world.modules.inside(self.here.root, scope);
        let (mut declarations, mut paths, mut given) =
            (Default::default(), Default::default(), Interface::of_parameter(None));
        match (&functor.parameter, &argument) {
            (Some(parameter), Some(argument)) => {
                let site = Site { matching: Matching::Pass(*transition), span };
                let (matched, realisation) =
                    self.deeper_labels(*transition, |infer| infer.conform(argument, parameter, site, items));
                let pairs: Vec<_> = parameter
                    .types
                    .iter()
                    .zip(matched.types.iter())
                    .map(|(&listed, &own)| (listed, self.types.declaration(own).hidden.unwrap_or(own)))
                    .collect();
                *is_used |= self.pass_types(&pairs, *transition, span);
                (declarations, given) = (pairs.into_iter().collect(), Interface::of(&matched));
                self.define_unnamed(&parameter.types, &matched.types, &declarations);
                if !*is_used || self.types.is_dynamic(*transition) {
                    (paths, path) =
                        (realisation.paths, self.world.modules.application(module.path, argument.path));
                }
                let stand_in = self.world.modules.application(argument.path, parameter.root);
                FxHashMap::entry(&mut paths, parameter.root).or_insert(if *is_used {
                    path
                } else {
                    stand_in
                });
            }
            (None, _)
                if argument.as_ref().is_none_or(
                    |own| matches!(&own.ty, ModuleType::Structure(names) if names.count() == 0),
                ) =>
            {
                self.require_generative(span)
            }
            (None, Some(_)) | (Some(_), None) | (None, None) => {
                let help = if argument.is_some() { "apply it to `()`" } else { "apply it to a module" };
                self.refuse(
                    Code::ModuleMisuse,
                    span,
                    "this is not the argument that the functor takes",
                    help,
                );
                return None;
            }
        }
        let root = self.types.root(*transition);
        let has_functors =
            || members(&functor.result.body).iter().any(|member| matches!(member, Member::Functor(_)));
        let generalises = step.is_last
            && *is_used
            && matches!(self.types.kind(root), LabelKind::Flexible(own) if own > self.here.level)
            && !has_functors();
        if generalises {
            self.types.set_kind(root, LabelKind::Flexible(Level::GENERIC));
        }
        let (purpose, place) = (Purpose::Apply { transition: root, generalises }, (scope, self.item_stage()));
        let mut instance = Instance::new(self.types, &mut self.world.modules, purpose, place);
        (instance.declarations, instance.paths) = (declarations, paths);
        let Some(result) = instance.of(&functor.result, path, &self.here.prefix) else {
            let message = "a functor's result cannot have a module type that its parameter leaves abstract";
            self.refuse(
                Code::UnsupportedFeature,
                span,
                message,
                "define the module type outside the parameter",
            );
            return None;
        };
        self.spend(1, span);
        let application = Application {
            span,
            functor: functor.id,
            argument: given,
            transition: root,
            generalises,
            result: Interface::of(&result),
        };
        items.push(Item::Apply(Rc::new(application)));
        Some(Rc::new(Module { path, span: step.span, ty: result.body, origin: ModuleOrigin::Defined }))
    }

    /// An abbreviation that the parameter has under no name, as after `:=`, has no counterpart in the
    /// argument. Its copy must speak of the argument's own types, and not of those that hid them.
    fn define_unnamed(&mut self, listed: &[TypeId], copies: &[TypeId], actual: &FxHashMap<TypeId, TypeId>) {
        for (&listed, &copy) in listed.iter().zip(copies) {
            let declaration = self.types.declaration(copy);
            if listed != copy && declaration.hidden.is_none() && declaration.is_alias() {
                let implicit = declaration.labels[declaration.written_labels..].last().copied();
                let supply = Supply::Label(implicit.unwrap_or(self.types.dynamic()));
                Copier::new(self.types)
                    .renaming(actual, supply)
                    .renewing_variables(true)
                    .define(listed, copy);
            }
        }
    }

    /// Runs `check`, whose `let`s must not take the label for their own.
    fn deeper_labels<T>(&mut self, transition: Label, check: impl FnOnce(&mut Self) -> T) -> T {
        if self.types.is_dynamic(transition) { check(self) } else { self.deeper(check) }
    }

    /// Each type of the argument inherits the demand to be closed. True if one takes the transition.
    fn pass_types(&mut self, pairs: &[(TypeId, TypeId)], transition: Label, span: Span) -> bool {
        let mut is_used = false;
        for &(listed, own) in pairs {
            let listed_labels = self.types.declaration(listed).labels.len();
            is_used |= self.types.declaration(own).labels.len() > listed_labels;
            if self.types.declaration(listed).role == Role::Parameter {
                let heir = self.without_arguments(own, listed_labels, transition);
                self.types.inherit_from_type(listed, heir, span);
            }
        }
        self.settle(span);
        is_used
    }

    /// The type at closed arguments, and with the label for each transition past the first `known`.
    pub(super) fn without_arguments(&mut self, id: TypeId, known: usize, transition: Label) -> Type {
        let declaration = self.types.declaration(id);
        let types = vec![self.world.builtins.unit; declaration.parameters.len()];
        let transitions = (0..declaration.labels.len())
            .map(|index| vec![if index < known { self.types.dynamic() } else { transition }])
            .collect();
        self.types.add(Node::Named(Rc::new(Applied { id, types, transitions })))
    }

    /// A local functor that is applied at a later stage persists all that it uses.
    fn require_reachable(&mut self, functor: &Functor, span: Span) {
        let there = functor.stage.as_deref().unwrap_or_default();
        if self.is_in_stage(&Ident { text: "the functor".into(), span }, there, span)
            && there.len() < self.here.stages.current().len()
        {
            functor.captures.iter().for_each(|value| _ = self.persist(value, span));
        }
    }

    /// Two applications of a functor to one module have the same types, so its body may make no new ones.
    pub(super) fn require_generative(&mut self, span: Span) {
        if self.here.is_applicative {
            let message = "this makes new types each time, which the body of an applicative functor may not";
            self.refuse(Code::ModuleMisuse, span, message, "give the functor a last parameter `()`");
        }
    }
}

/// One application of a chain.
struct Step {
    functor: Rc<Functor>,
    span: Span,
    transition: Label,
    is_last: bool,
}
