//! A group of type declarations: their parameters, abbreviations, variances and scopes.

use super::Infer;
use super::annotation::{Declaring, Place, Variables};
use super::item::is_named;
use crate::names::{Entry, Space, TypeName};
use crate::types::{Declaration, Definition, Dialect, Level, Node, Role, Type, TypeId, Variance};
use rustc_hash::{FxHashMap, FxHashSet};
use segue_ir::core::Symbol;
use segue_syntax::ast::{self, Ident, TypeDeclaration, TypeDefinition, TypeKind};
use segue_syntax::diagnostic::{Code, Diagnostic};
use segue_syntax::walk;
use std::rc::Rc;

/// Whether the declarations are those of a structure or of a signature.
#[derive(Clone, Copy, PartialEq)]
pub enum Within {
    Structure,
    Signature,
}

/// A declaration of the group being checked.
pub struct Member<'a> {
    pub syntax: &'a TypeDeclaration,
    pub id: TypeId,
    /// The names of its parameters, and of the other variables of its constraints.
    variables: FxHashMap<Symbol, Type>,
    /// The types that it names, each with whether it has braces.
    mentions: Vec<(TypeName, bool)>,
    is_started: bool,
}

pub struct Group<'a> {
    pub members: Vec<Member<'a>>,
    ids: Rc<FxHashSet<TypeId>>,
    positions: FxHashMap<TypeId, usize>,
    /// The inline records of its constructors.
    pub records: Vec<TypeId>,
}

impl Infer<'_> {
    /// Declares the types without binding any name for good. `define_group` does that.
    pub(super) fn declare_types<'a>(
        &mut self,
        recursive: bool,
        declarations: &'a [TypeDeclaration],
        within: Within,
    ) -> Group<'a> {
        self.require_distinct("type", declarations.iter().map(|declaration| &declaration.name));
        let members: Vec<_> = declarations.iter().map(|syntax| self.declare_head(syntax, within)).collect();
        let positions: FxHashMap<_, _> = members.iter().map(|member| member.id).zip(0..).collect();
        let mut group = Group {
            ids: Rc::new(positions.keys().copied().collect()),
            members,
            positions,
            records: Vec::new(),
        };
        self.scoped(|infer| {
            for member in group.members.iter().filter(|_| recursive) {
                infer
                    .here
                    .scope
                    .bind(member.syntax.name.text.clone(), Entry::Type(TypeName::Declared(member.id)));
            }
            infer.find_mentions(&mut group);
            infer.add_implicit_parameters(&group);
            (0..group.members.len()).for_each(|index| infer.constrain_parameters(&mut group, index));
            (0..group.members.len()).for_each(|index| infer.expand_alias(&mut group, index));
            (0..group.members.len()).for_each(|index| infer.define_member(&mut group, index));
        });
        let all: Vec<_> =
            group.members.iter().map(|member| member.id).chain(group.records.iter().copied()).collect();
        self.settle_scopes(&all);
        self.settle_variances(&group, &all);
        self.settle(declarations.first().map_or(Default::default(), |first| first.name.span));
        group
    }

    /// Binds the names of the types, and of their constructors and fields.
    pub(super) fn define_group(&mut self, group: &Group) {
        for member in &group.members {
            self.define(&member.syntax.name, Entry::Type(TypeName::Declared(member.id)));
        }
        self.here
            .exports
            .own_types
            .extend(group.members.iter().map(|member| member.id).chain(group.records.iter().copied()));
        // Of two members with one constructor or field, the first wins, as in OCaml.
        for member in group
            .members
            .iter()
            .rev()
            .filter(|member| !matches!(member.syntax.definition, TypeDefinition::None))
        {
            let original = self.types.original(member.id);
            let declaration = self.types.declaration(original);
            let (definition, is_internal) =
                (declaration.definition.clone(), self.here.is_internal || declaration.secret);
            self.with(
                |here| &mut here.is_internal,
                is_internal,
                |infer| match (&definition, &member.syntax.definition) {
                    (Definition::Variant(all), TypeDefinition::Variant(written)) => {
                        all.iter().zip(written).for_each(|(own, written)| {
                            infer.define(&written.name, Entry::Constructor(own.clone()))
                        })
                    }
                    (Definition::Record(record), TypeDefinition::Record(written)) => written
                        .iter()
                        .for_each(|field| infer.define(&field.name, Entry::Field(record.clone()))),
                    _ => {}
                },
            );
        }
    }

    /// The scope of a new type. In a `.sg` file one that depends on no local type may leave its `let module`.
    pub(super) fn type_scope(&self) -> Level {
        match self.types.dialect {
            Dialect::Segue => self.here.floor,
            Dialect::MetaOCaml => self.here.level,
        }
    }

    fn declare_head<'a>(&mut self, syntax: &'a TypeDeclaration, within: Within) -> Member<'a> {
        self.require_distinct("parameter", syntax.parameters.iter().flat_map(|parameter| &parameter.name));
        let written = syntax.transitions.as_deref().unwrap_or_default();
        self.require_distinct("parameter", written.iter());
        let parameters: Vec<_> =
            syntax.parameters.iter().map(|_| self.types.variable(Level::GENERIC)).collect();
        let names = syntax.parameters.iter().zip(&parameters);
        let variables = names.filter_map(|(own, &ty)| Some((own.name.as_ref()?.text.clone(), ty))).collect();
        let is_abstract = syntax.manifest.is_none() && matches!(syntax.definition, TypeDefinition::None);
        let declaration = Declaration {
            labels: written.iter().map(|_| self.types.generic_label()).collect(),
            written_labels: written.len(),
            variances: syntax
                .parameters
                .iter()
                .map(|own| declared_variance(own).unwrap_or(Variance::INVARIANT))
                .collect(),
            private: syntax.private,
            injective: syntax.parameters.iter().all(|own| own.injective) || within == Within::Structure,
            secret: self.here.library.is_some()
                && syntax.attributes.iter().any(|own| is_named(own, "abstract")),
            role: if is_abstract && within == Within::Signature { Role::Parameter } else { Role::Plain },
            scope: self.type_scope(),
            ..Declaration::new(self.qualified(&syntax.name.text), syntax.name.span, parameters)
        };
        Member {
            syntax,
            id: self.types.declare(declaration),
            variables,
            mentions: Vec::new(),
            is_started: false,
        }
    }

    fn find_mentions(&mut self, group: &mut Group) {
        let index = self.index.take();
        for member in &mut group.members {
            walk::Node::from(member.syntax).walk(&mut |node| {
                if let walk::Node::Type(ty) = node
                    && let TypeKind::Named { path, transition, .. } = &*ty.kind
                    && let Some(Entry::Type(name)) = self.lookup(Space::Type, path)
                {
                    member.mentions.push((name, transition.is_some()));
                }
                true
            });
        }
        self.index = index;
    }

    /// Typing rule 6: a declaration that omits braces, on `code` or on a type that takes a
    /// transition, gets one more parameter.
    fn add_implicit_parameters(&mut self, group: &Group) {
        if self.types.dialect == Dialect::MetaOCaml {
            return;
        }
        let mut users: FxHashMap<TypeId, Vec<(TypeId, bool)>> = FxHashMap::default();
        let mut waiting = Vec::new();
        for Member { id, mentions, .. } in &group.members {
            for &(name, braces) in mentions {
                let TypeName::Declared(other) = name else {
                    waiting.extend((!braces).then_some(*id));
                    continue;
                };
                let (own, mentioned) = (self.types.declaration(*id), self.types.declaration(other));
                let is_passed_on =
                    own.written_labels == mentioned.written_labels && group.ids.contains(&other);
                let omits_implicit = !braces || mentioned.written_labels > 0;
                if mentioned.labels.len() > mentioned.written_labels && omits_implicit
                    || !braces && mentioned.written_labels > 0 && !is_passed_on
                {
                    waiting.push(*id);
                }
                users.entry(other).or_default().push((*id, omits_implicit));
            }
        }
        while let Some(id) = waiting.pop() {
            let declaration = self.types.declaration(id);
            if declaration.labels.len() == declaration.written_labels {
                let label = self.types.generic_label();
                self.types.declaration_mut(id).labels.push(label);
                waiting.extend(
                    users.remove(&id).into_iter().flatten().filter(|(_, omits)| *omits).map(|(user, _)| user),
                );
            }
        }
    }

    /// The names in scope inside a declaration.
    pub(super) fn variables_of(&self, group: &Group, index: usize) -> Variables {
        let member = &group.members[index];
        let declaration = self.types.declaration(member.id);
        let (written, implicit) = declaration.labels.split_at(declaration.written_labels);
        let names = member.syntax.transitions.iter().flatten().map(|name| name.text.clone());
        let declaring = Declaring {
            written: written.to_vec(),
            implicit: implicit.first().copied(),
            group: group.ids.clone(),
        };
        Variables {
            types: member.variables.clone(),
            labels: names.zip(written.to_vec()).collect(),
            ..Variables::generic(Place::Declaration(declaring))
        }
    }

    fn constrain_parameters(&mut self, group: &mut Group, index: usize) {
        let Member { syntax, id, .. } = group.members[index];
        for (parameter, ty) in syntax.parameters.iter().zip(self.types.declaration(id).parameters.clone()) {
            if let Some(name) = parameter.name.as_ref().filter(|name| name.text.starts_with('\'')) {
                self.demand_storable(ty, name.span);
            }
        }
        if syntax.constraints.is_empty() {
            return;
        }
        let ((), variables) = self.with_variables(self.variables_of(group, index), |infer| {
            for constraint in &syntax.constraints {
                let (left, right) = (infer.annotation(&constraint.left), infer.annotation(&constraint.right));
                infer.expect(constraint.span, left, right);
            }
        });
        group.members[index].variables = variables.types;
        self.note_constraints(id);
    }

    /// A constraint may be written, or come from a type that the definition applies to a parameter.
    pub(super) fn note_constraints(&mut self, id: TypeId) {
        let parameters = self.types.declaration(id).parameters.clone();
        let variables = self.types.free_in(&parameters).variables;
        let is_plain =
            variables == parameters && parameters.iter().all(|&parameter| self.types.is_unknown(parameter));
        self.types.declaration_mut(id).constrained = (!is_plain).then_some(variables);
    }

    /// Reports the variables of a definition that are not those of the declaration.
    pub(super) fn require_bound(&mut self, bound: &[Type], variables: &Variables) {
        if variables.introduced.is_empty() {
            return;
        }
        let bound = self.types.free_in(bound).variables;
        for (variable, span, name) in &variables.introduced {
            if self.types.level(*variable).is_none() || bound.contains(&self.types.resolve(*variable)) {
                continue;
            }
            let (message, help) = match name {
                Some(name) => (
                    format!("unknown type variable `'{name}`"),
                    format!(
                        "a type must declare its parameters, as in `type '{name} t = ...`; an exception has none"
                    ),
                ),
                None => (
                    "a declaration cannot leave a type to inference".into(),
                    "name the type, or give the declaration a parameter: `type 'a t = ...`".into(),
                ),
            };
            self.refuse(Code::InvalidDeclaration, *span, message, help);
            self.types.forget(*variable);
        }
    }

    /// Defines an abbreviation, after those that it mentions. One that is still being defined is
    /// left unexpanded, and is tied when it is finished.
    fn expand_alias(&mut self, group: &mut Group, index: usize) {
        let Member { syntax, id, is_started, .. } = group.members[index];
        let Some(manifest) = syntax.manifest.as_ref().filter(|_| !is_started) else { return };
        let is_private = syntax.private && matches!(syntax.definition, TypeDefinition::None);
        group.members[index].is_started = true;
        for (name, _) in std::mem::take(&mut group.members[index].mentions) {
            if let TypeName::Declared(other) = name
                && let Some(&other) = group.positions.get(&other)
            {
                segue_stack::deeper(|| self.expand_alias(group, other));
            }
        }
        let (body, mut variables) =
            self.with_variables(self.variables_of(group, index), |infer| infer.annotation(manifest));
        self.note_constraints(id);
        if is_private {
            // The row of a private type stands for the tags that it does not show.
            let row = self.types.resolve(body);
            variables.introduced.retain(|&(variable, ..)| self.types.resolve(variable) != row);
        }
        self.require_bound(&self.types.declaration(id).parameters.clone(), &variables);
        self.tie_recursion(id, body, &syntax.name);
        self.types.declaration_mut(id).definition =
            if is_private { Definition::Private(body) } else { Definition::Alias(body) };
    }

    fn tie_recursion(&mut self, id: TypeId, body: Type, name: &Ident) {
        self.types.free(body);
        let mut uses = Vec::new();
        self.types.each_node(body, |ty, node| {
            if let Node::Named(applied) = node
                && applied.id == id
            {
                uses.push((ty, applied.clone()));
            }
        });
        let own = self.types.own_instance(id);
        for (used, applied) in uses {
            let is_regular = applied.transitions == own.transitions
                && applied
                    .types
                    .iter()
                    .zip(&own.types)
                    .all(|(&given, &own)| self.types.resolve(given) == self.types.resolve(own));
            let (problem, help) = match self.types.occurs_unguarded(used, body) {
                true => (
                    "stands for a type that contains itself",
                    "a recursive type needs a constructor or a field: `type t = Node of t list`",
                ),
                false if !is_regular => (
                    "uses itself at other arguments",
                    "pass its parameters on as they are, or declare a variant",
                ),
                false if self.types.declaration(id).private => continue,
                false => {
                    self.types.tie(used, body);
                    continue;
                }
            };
            self.refuse(
                Code::InvalidDeclaration,
                name.span,
                format!("the abbreviation `{}` {problem}", name.text),
                help,
            );
            self.types.forget(used);
        }
    }

    /// A group depends on all that any of its members does.
    pub(super) fn settle_scopes(&mut self, ids: &[TypeId]) {
        let parts: Vec<_> = ids.iter().flat_map(|&id| self.types.parts_of(id)).collect();
        let locals = self.types.free_in(&parts).locals;
        let depends = self.types.dependencies(locals);
        let scope = depends.iter().map(|&id| self.types.declaration(id).scope).max().unwrap_or_default();
        for &id in ids {
            let declaration = self.types.declaration_mut(id);
            if !matches!(declaration.definition, Definition::Abstract) && !depends.is_empty() {
                (declaration.depends, declaration.scope) = (depends.clone(), declaration.scope.max(scope));
            }
        }
        if !depends.is_empty() {
            self.types.unground(&parts);
        }
    }

    fn settle_variances(&mut self, group: &Group, all: &[TypeId]) {
        let mut users: FxHashMap<TypeId, Vec<TypeId>> = FxHashMap::default();
        let mut waiting: Vec<_> =
            all.iter().copied().filter(|&id| !self.types.declaration(id).parameters.is_empty()).collect();
        waiting.retain(|&id| {
            !matches!(self.types.declaration(id).definition, Definition::Abstract | Definition::Extensible)
        });
        for &id in &waiting {
            self.types.declaration_mut(id).variances.fill(Variance::UNUSED);
            for part in self.types.parts_of(id) {
                self.types.each_node(part, |_, node| {
                    if let Node::Named(applied) = node {
                        users.entry(applied.id).or_default().push(id);
                    }
                });
            }
        }
        let defined = waiting.clone();
        while let Some(id) = waiting.pop() {
            let mut variances = self.types.definition_variances(id);
            if let Some(&index) = group.positions.get(&id) {
                self.apply_marks(group.members[index].syntax, &mut variances);
            }
            if std::mem::replace(&mut self.types.declaration_mut(id).variances, variances.clone())
                != variances
            {
                waiting.extend(users.get(&id).into_iter().flatten());
            }
        }
        for id in defined.into_iter().filter(|_| self.here.library.is_none()).collect::<Vec<_>>() {
            let Some(&index) = group.positions.get(&id) else { continue };
            let own = self.types.own_instance(id);
            let whole = self.types.add(Node::Named(own.clone()));
            for (parameter, &variable) in group.members[index].syntax.parameters.iter().zip(&own.types) {
                if parameter.injective
                    && self.types.is_unknown(variable)
                    && !self.types.determines(whole, variable)
                {
                    let message = "this parameter cannot be told from the type, as its mark says";
                    self.refuse(Code::InvalidDeclaration, parameter.span, message, "remove the mark");
                }
            }
            for (parameter, actual) in
                group.members[index].syntax.parameters.iter().zip(self.types.definition_variances(id))
            {
                if declared_variance(parameter).is_some_and(|declared| !actual.is_within(declared)) {
                    let message = "this parameter does not have the variance that its mark says";
                    self.refuse(Code::InvalidDeclaration, parameter.span, message, "remove the mark");
                }
            }
        }
    }

    /// A mark is checked later, except in the library. Without one, a private type tells nothing.
    fn apply_marks(&self, syntax: &TypeDeclaration, variances: &mut [Variance]) {
        let is_secret =
            self.here.library.is_some() && syntax.attributes.iter().any(|own| is_named(own, "abstract"));
        for (parameter, variance) in syntax.parameters.iter().zip(variances) {
            match declared_variance(parameter) {
                Some(declared) if syntax.manifest.is_none() || syntax.private => *variance = declared,
                None if (syntax.private || is_secret) && *variance == Variance::UNUSED => {
                    *variance = Variance::INVARIANT
                }
                _ => {}
            }
        }
    }

    pub(super) fn require_distinct<'a>(&mut self, noun: &str, names: impl Iterator<Item = &'a Ident>) {
        let mut seen = FxHashMap::default();
        for name in names.filter(|name| !name.is_missing()) {
            if let Some(first) = seen.insert(&name.text, name.span) {
                self.duplicate(noun, name, first);
            }
        }
    }

    pub(super) fn duplicate(&mut self, noun: &str, name: &Ident, first: segue_syntax::source::Span) {
        let diagnostic =
            Diagnostic::error(Code::Duplicate, format!("the {noun} `{}` appears twice", name.text))
                .primary(name.span, "again here")
                .secondary(first, "first here");
        self.report.add(diagnostic.help("rename or remove one of them"));
    }
}

fn declared_variance(parameter: &ast::TypeParameter) -> Option<Variance> {
    Some(match parameter.variance? {
        ast::Variance::Covariant => Variance::COVARIANT,
        ast::Variance::Contravariant => Variance::CONTRAVARIANT,
    })
}
