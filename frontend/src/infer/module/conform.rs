//! Matching a module against a signature.
//!
//! The signature is copied with a new type for each that it declares, which hides the module's own.
//! While the two are compared, unification sees through those. The result is the copy, in which
//! each value is a new name for an instance of the module's.

use crate::infer::Infer;
use crate::infer::binding::Promise;
use crate::modules::{Member, Purpose, Realisation};
use crate::names::{
    Abstraction, Entry, Functor, Module, ModuleOrigin, ModuleType, Names, Space, TypeName, Value,
};
use crate::typed::{ExprKind, FunctorBody, Instance, Interface, Item, Purity};
use crate::types::{
    Constructor, ConstructorKind, Dialect, Label, LabelKind, Level, Quantified, Scheme, TypeId,
};
use segue_ir::core::Symbol;
use segue_syntax::diagnostic::{Code, Diagnostic};
use segue_syntax::source::Span;
use std::rc::Rc;

/// What the module is matched for.
#[derive(Clone, Copy)]
pub enum Matching {
    Seal,
    /// As a functor's argument or a first-class module, with the transition of its open types.
    Pass(Label),
}

/// Where a mismatch is reported, besides the line of the signature.
#[derive(Clone, Copy)]
pub struct Site {
    pub matching: Matching,
    pub span: Span,
}

impl Infer<'_> {
    pub(in crate::infer) fn seal(
        &mut self,
        module: &Module,
        signature: &Abstraction,
        span: Span,
        items: &mut Vec<Item>,
    ) -> Module {
        let (sealed, _) = self.conform(module, signature, Site { matching: Matching::Seal, span }, items);
        Module { path: sealed.root, span: module.span, ty: sealed.body, origin: ModuleOrigin::Defined }
    }

    /// Only checks that the module would match.
    pub(super) fn conforms_loosely(&mut self, module: &Module, signature: &Abstraction, span: Span) {
        let has_outside_types = !self.world.modules.free_types(self.types, signature).is_empty();
        // What it says of the signature's other types is checked when a module matches the whole.
        if !has_outside_types {
            self.seal(module, signature, span, &mut Vec::new());
        }
    }

    /// The signature as the module has it, with its types in the same order.
    pub(super) fn conform(
        &mut self,
        module: &Module,
        signature: &Abstraction,
        site: Site,
        items: &mut Vec<Item>,
    ) -> (Abstraction, Realisation) {
        let actual = self.with_inner_modules(module, &signature.body);
        let realisation = Realisation::find(self.types, signature, (actual.path, &actual.ty));
        let purpose = match site.matching {
            Matching::Seal => Purpose::Seal(&realisation),
            Matching::Pass(transition) => Purpose::Pass(&realisation, transition),
        };
        let copy = self.specify(signature, purpose);
        let outer = std::mem::replace(&mut self.types.is_matching, true);
        let body = self.match_types(&actual, &copy.body, site, items);
        self.types.is_matching = outer;
        copy.types.iter().for_each(|&id| self.types.declaration_mut(id).revealed = false);
        (Abstraction { body, ..copy }, realisation)
    }

    /// A library module with the modules and module types checked that the signature lists.
    fn with_inner_modules(&mut self, module: &Module, wanted: &ModuleType) -> Module {
        let (ModuleType::Structure(names), ModuleType::Structure(wanted)) = (&module.ty, wanted) else {
            return module.clone();
        };
        let names = self
            .forced_names(names, |space, name| space != Space::Value && wanted.get(space, name).is_some());
        Module { ty: ModuleType::Structure(names), ..*module }
    }

    pub(super) fn match_types(
        &mut self,
        actual: &Module,
        wanted: &ModuleType,
        site: Site,
        items: &mut Vec<Item>,
    ) -> ModuleType {
        let found = match (&actual.ty, wanted) {
            _ if !self.spend(1, site.span) => return wanted.clone(),
            (ModuleType::Structure(names), _) | (_, ModuleType::Structure(names))
                if names.is_incomplete && names.count() == 0 =>
            {
                return wanted.clone();
            }
            (ModuleType::Structure(names), ModuleType::Structure(wanted)) => {
                return ModuleType::Structure(Rc::new(segue_stack::deeper(|| {
                    self.match_names(names, wanted, site, items)
                })));
            }
            (ModuleType::Functor(own), ModuleType::Functor(functor))
                if own.parameter.is_some() == functor.parameter.is_some() =>
            {
                return segue_stack::deeper(|| self.match_functor(actual, functor, site, items));
            }
            (own, &ModuleType::Abstract(id)) => {
                let hidden = self.types.declaration(id).hidden.unwrap_or(id);
                match self.world.modules.signature(hidden).cloned() {
                    Some(definition) => _ = self.seal(actual, &definition, site.span, &mut Vec::new()),
                    None if matches!(own, &ModuleType::Abstract(own) if own == id || own == hidden) => {}
                    None => self.refuse(
                        Code::SignatureMismatch,
                        site.span,
                        "this module does not have the abstract module type",
                        "name a module of that type",
                    ),
                }
                return wanted.clone();
            }
            (ModuleType::Functor(_), ModuleType::Functor(_)) => {
                "one functor is generative, and the other takes a module"
            }
            (ModuleType::Functor(_), _) => "this is a functor, and the signature is that of a structure",
            (_, ModuleType::Functor(_)) => "this is a structure, and the signature is that of a functor",
            (ModuleType::Abstract(_), _) => "the type of this module is abstract",
        };
        self.refuse(Code::SignatureMismatch, site.span, found, "change one to agree with the other");
        wanted.clone()
    }

    fn match_names(&mut self, actual: &Names, wanted: &Names, site: Site, items: &mut Vec<Item>) -> Names {
        self.spend(16 * wanted.count(), site.span);
        let is_visible = |name: &Symbol, entry: &Entry| {
            wanted.get(entry.space(), name).is_some_and(|latest| std::ptr::eq(latest, entry))
        };
        wanted.map(|name, entry| {
            let is_derived = matches!(entry, Entry::Field(_)) || matches!(entry, Entry::Constructor(own) if matches!(own.kind, ConstructorKind::Variant { .. }));
            if is_derived || !is_visible(name, entry) {
                return is_derived.then(|| entry.clone());
            }
            let own = self.provided(actual, name, entry, site);
            Some(own.and_then(|own| self.match_entry(name, &own, entry, site, items)).unwrap_or_else(|| entry.clone()))
        })
    }

    fn listed_at(&self, entry: &Entry, site: Site) -> Span {
        let span = match entry {
            Entry::Value(value) => value.span,
            &Entry::Type(TypeName::Declared(id)) | &Entry::Signature(id) => self.types.declaration(id).span,
            Entry::Constructor(constructor) => constructor.span,
            Entry::Module(module) => module.span,
            _ => site.span,
        };
        // A signature that is written elsewhere is not where the mistake is.
        let is_near = site.span.contains(span) || site.span.range().is_empty();
        if is_near && !self.is_library_span(span) { span } else { site.span }
    }

    fn provided(&mut self, actual: &Names, name: &Symbol, wanted: &Entry, site: Site) -> Option<Entry> {
        let space = wanted.space();
        let is_fit = |entry: &&Entry| !matches!(entry, Entry::Constructor(own) if matches!(own.kind, ConstructorKind::Variant { .. }));
        let Some(entry) = actual.all(space, name).find(is_fit) else {
            match actual.is_incomplete {
                true => self.report.add_silent(),
                false => {
                    let message =
                        format!("the module has no {} `{name}`, which its signature lists", space.noun());
                    let help = "define it in the module, or remove it from the signature";
                    self.refuse(Code::SignatureMismatch, self.listed_at(wanted, site), message, help);
                }
            }
            return None;
        };
        self.force(name, entry)
    }

    pub(super) fn differs(&mut self, span: Span, what: &str, reason: String, defined: Span) {
        let mut diagnostic =
            Diagnostic::error(Code::SignatureMismatch, format!("{what} is not as the signature lists it"))
                .primary(span, reason);
        if !self.is_library_span(defined) && defined != span {
            diagnostic = diagnostic.secondary(defined, "defined here");
        }
        self.report.add(diagnostic.help("change one to agree with the other"));
    }

    /// What the result has for the entry, if that is not the signature's own.
    fn match_entry(
        &mut self,
        name: &Symbol,
        actual: &Entry,
        wanted: &Entry,
        site: Site,
        items: &mut Vec<Item>,
    ) -> Option<Entry> {
        let span = self.listed_at(wanted, site);
        let places =
            [wanted, actual].map(|entry| self.listed_at(entry, Site { span: Span::default(), ..site }));
        self.index.iter_mut().for_each(|index| index.implementations.push((places[0], places[1])));
        match (actual, wanted) {
            (Entry::Value(own), Entry::Value(listed)) => {
                return Some(Entry::Value(self.match_value(own, listed, span, site, items)));
            }
            (&Entry::Type(TypeName::Declared(own)), &Entry::Type(TypeName::Declared(listed))) => {
                if let (Err(reason), false) =
                    (self.compare_declarations(listed, own), self.report.item_has_errors())
                {
                    self.differs(
                        span,
                        &format!("the type `{name}`"),
                        reason,
                        self.types.declaration(own).span,
                    );
                }
                self.settle(span);
            }
            (Entry::Constructor(own), Entry::Constructor(listed)) => {
                self.match_extension(own, listed, span, items)
            }
            (&Entry::Signature(own), &Entry::Signature(listed))
                if self.world.modules.signature(listed).is_some() =>
            {
                self.require_equivalent(listed, own, span)
            }
            (Entry::Module(own), Entry::Module(listed)) if listed.origin != ModuleOrigin::Unit => {
                let own = self.with_inner_modules(own, &listed.ty);
                let prefix = format!("{}{name}.", self.here.prefix);
                let ty = self.with(
                    |here| &mut here.prefix,
                    prefix,
                    |infer| infer.match_types(&own, &listed.ty, site, items),
                );
                return Some(Entry::Module(Rc::new(Module { ty, ..**listed })));
            }
            (Entry::Module(own), Entry::Module(listed)) if own.path != listed.path => {
                let body = self.fully_forced(&listed.ty);
                self.match_types(own, &body, site, &mut Vec::new());
            }
            _ => {}
        }
        None
    }

    fn match_extension(
        &mut self,
        own: &Rc<Constructor>,
        listed: &Rc<Constructor>,
        span: Span,
        items: &mut Vec<Item>,
    ) {
        let is_private = |constructor: &Constructor| {
            matches!(constructor.kind, ConstructorKind::Extension { private: true, .. })
        };
        let verdict = if is_private(own) && !is_private(listed) {
            Err("it is private".into())
        } else {
            self.compare_constructors(listed, own)
        };
        if let Err(reason) = verdict {
            self.differs(span, &format!("the constructor `{}`", listed.name), reason, own.span);
        }
        items.push(Item::Alias(
            Member::Extension(listed.clone()),
            Member::Extension(own.clone()),
            Quantified::default(),
        ));
    }

    /// `val name : t` is `let name : t = name`, for all the variables of `t`.
    fn match_value(
        &mut self,
        own: &Rc<Value>,
        listed: &Rc<Value>,
        span: Span,
        site: Site,
        items: &mut Vec<Item>,
    ) -> Rc<Value> {
        let (level, dialect) = (self.here.level, self.types.dialect);
        let (ty, instance, promises, mut used) = self.right_side(|infer| {
            // Whatever the file, each transition variable of the signature is a variable.
            if !listed.scheme.quantified.labels.is_empty() {
                infer.types.dialect = Dialect::Segue;
            }
            let (ty, instance) = infer.types.instantiate(&listed.scheme, level.deeper(), span);
            let promises: Vec<_> = instance
                .types
                .iter()
                .map(|&variable| Promise::new(infer.types, variable, None, span))
                .collect();
            let used = infer.variable(own.clone(), span, ty);
            infer.types.dialect = dialect;
            infer.expect_of_signature(own, span, used.ty, ty);
            (ty, instance, promises, used)
        });
        let generalised = self.generalise(span, ty);
        self.require_general(&promises, "the definition");
        let quantified = match site.matching {
            Matching::Seal => Quantified { types: instance.types, labels: generalised.labels },
            Matching::Pass(_) => {
                self.require_any_transition(own, &instance.labels, span);
                let pairs = instance.types.iter().zip(&listed.scheme.quantified.types);
                pairs.for_each(|(&variable, &original)| self.types.inherit(variable, original, Some(span)));
                self.settle(span);
                instance
            }
        };
        let resolved = Quantified {
            types: quantified.types.iter().map(|&variable| self.types.resolve(variable)).collect(),
            labels: quantified.labels.iter().map(|&label| self.types.root(label)).collect(),
        };
        let value = Rc::new(Value {
            scheme: Scheme { quantified: resolved.clone(), body: ty },
            omitted: Vec::new(),
            stage: self.item_stage(),
            ..(**listed).clone()
        });
        items.push(match &*used.kind {
            ExprKind::Variable(crate::typed::Use { value: target, instance: Instance::Of(arguments) }) => {
                Item::Alias(Member::Value(value.clone()), Member::Value(target.clone()), arguments.clone())
            }
            _ => {
                used.purity = Purity::Value;
                let variable = Rc::new(crate::typed::Variable {
                    id: value.id,
                    name: value.name.clone(),
                    span,
                    ty,
                    universals: Vec::new(),
                });
                let pattern =
                    crate::typed::Pattern::new(span, ty, crate::typed::PatternKind::Bind(variable.clone()));
                Item::Let(Rc::new(crate::typed::Definition {
                    pattern,
                    value: used,
                    quantified: resolved.clone(),
                    variables: vec![(variable, resolved)],
                }))
            }
        });
        value
    }

    fn require_any_transition(&mut self, value: &Value, labels: &[Label], span: Span) {
        let roots: Vec<_> = labels.iter().map(|&label| self.types.root(label)).collect();
        let are_general =
            roots.iter().all(|&label| self.types.kind(label) == LabelKind::Flexible(Level::GENERIC));
        let are_distinct = roots.iter().enumerate().all(|(index, label)| !roots[..index].contains(label));
        if !(are_general && are_distinct || self.report.item_has_errors()) {
            let message =
                format!("`{}` does not work at every transition, as the signature promises", value.name);
            self.refuse(
                Code::SignatureMismatch,
                span,
                message,
                "write `code{?}` in the signature, or take the code as an argument",
            );
        }
    }

    /// A functor matches a functor's signature as `functor (X : Parameter) -> (F (X) : Result)` does.
    fn match_functor(
        &mut self,
        actual: &Module,
        wanted: &Functor,
        site: Site,
        items: &mut Vec<Item>,
    ) -> ModuleType {
        let mut own = Vec::new();
        let result = self.deeper(|infer| {
            let argument = wanted.parameter.as_ref().map(|parameter| {
                parameter
                    .types
                    .iter()
                    .for_each(|&id| infer.types.declaration_mut(id).scope = infer.here.level);
                infer.world.modules.set_scope(parameter.root, infer.here.level);
                Rc::new(Module {
                    path: parameter.root,
                    span: site.span,
                    ty: parameter.body.clone(),
                    origin: ModuleOrigin::Alias,
                })
            });
            infer.in_functor_body(false, |infer| {
                infer.abstracted_after(|infer| {
                    let applied = infer.apply_functor(
                        Rc::new(actual.clone()),
                        site.span,
                        vec![(site.span, argument)],
                        &mut own,
                    );
                    let (sealed, _) = infer.conform(&applied, &wanted.result, site, &mut own);
                    if let Matching::Pass(_) = site.matching {
                        infer.require_no_new_transition(&wanted.result.types, &sealed.types, site.span);
                    }
                    (sealed.body, sealed.types)
                })
            })
        });
        let captures = if let ModuleType::Functor(functor) = &actual.ty {
            functor.captures.clone()
        } else {
            Rc::default()
        };
        if let Matching::Pass(_) = site.matching {
            // Whoever gets the functor may apply it inside a quote.
            captures.iter().for_each(|value| _ = self.persist(value, site.span));
        }
        let body = FunctorBody {
            parameter: Interface::of_parameter(wanted.parameter.as_ref()),
            items: own,
            result: Interface::of(&result),
        };
        items.push(Item::Functor(wanted.id, Rc::new(body)));
        ModuleType::Functor(Rc::new(Functor { result, captures, ..wanted.clone() }))
    }

    fn require_no_new_transition(&mut self, listed: &[TypeId], own: &[TypeId], span: Span) {
        let gained = |&(&listed, &own): &(&TypeId, &TypeId)| {
            self.types.declaration(own).labels.len() > self.types.declaration(listed).labels.len()
        };
        if let Some((_, &id)) = listed.iter().zip(own).find(gained) {
            let message = format!(
                "the type `{}` of a functor that is passed on holds code that may be open",
                self.types.declaration(id).name
            );
            self.refuse(Code::OpenStorage, span, message, "write `code{?}` in its definition");
        }
    }

    /// Two module types are the same if each matches the other.
    pub(in crate::infer) fn require_equivalent(&mut self, first: TypeId, second: TypeId, span: Span) {
        let definitions = [first, second].map(|id| self.world.modules.signature(id).cloned());
        let [Some(one), Some(other)] = definitions else {
            let is_same = [(first, second), (second, first)]
                .iter()
                .any(|&(own, other)| self.types.declaration(own).hidden == Some(other));
            if first != second && !is_same {
                let [first, second] = [first, second].map(|id| self.types.declaration(id).name.clone());
                self.refuse(
                    Code::SignatureMismatch,
                    span,
                    format!("the module types `{first}` and `{second}` differ"),
                    "use the same one",
                );
            }
            return;
        };
        if first == second {
            return;
        }
        for (own, wanted) in [(&one, &other), (&other, &one)] {
            self.abstracted(|infer| {
                let copy = infer.specify(own, Purpose::Specification);
                infer.seal(
                    &Module { path: copy.root, span, ty: copy.body, origin: ModuleOrigin::Defined },
                    wanted,
                    span,
                    &mut Vec::new(),
                );
                ModuleType::incomplete()
            });
        }
    }
}
