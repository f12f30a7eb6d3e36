//! Declarations of types.

use super::annotation::{Declaring, Named};
use super::*;
use ast::{ConstructorArguments, TypeDefinition, TypeKind};
use segue_ir::core::{Base, Family};

/// A declaration of the group being checked.
struct Member<'a> {
    syntax: &'a ast::TypeDeclaration,
    id: TypeId,
    progress: Progress,
}

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Waiting,
    Expanding,
    Done,
}

/// What is left to do when the whole group is known.
#[derive(Default)]
struct Pending {
    group: Vec<TypeId>,
    uses: Vec<(Rc<Applied>, Span)>,
}

/// Calls `visit` on each type name in the type, with whether it has braces.
fn each_name<'a>(ty: &'a ast::Type, visit: &mut impl FnMut(&'a ast::Path, bool)) {
    match &*ty.kind {
        TypeKind::Any | TypeKind::Variable(_) => {}
        TypeKind::Arrow(parameter, result) => {
            [parameter, result].into_iter().for_each(|ty| each_name(ty, visit))
        }
        TypeKind::Tuple(items) => items.iter().for_each(|item| each_name(item, visit)),
        TypeKind::Named { path, arguments, transition } => {
            visit(path, transition.is_some());
            arguments.iter().for_each(|argument| each_name(argument, visit));
        }
        TypeKind::Forall(_, inner) | TypeKind::Alias(inner, _) => each_name(inner, visit),
    }
}

fn parts(declaration: &ast::TypeDeclaration) -> Vec<&ast::Type> {
    let mut parts: Vec<_> = declaration.manifest.iter().collect();
    match &declaration.definition {
        TypeDefinition::None => {}
        TypeDefinition::Record(fields) => parts.extend(fields.iter().map(|field| &field.annotation)),
        TypeDefinition::Variant(constructors) => {
            for constructor in constructors {
                match &constructor.arguments {
                    ConstructorArguments::Tuple(types) => parts.extend(types),
                    ConstructorArguments::Record(fields) => {
                        parts.extend(fields.iter().map(|field| &field.annotation))
                    }
                }
            }
        }
    }
    parts
}

fn is_constant(constructor: &ast::ConstructorDeclaration) -> bool {
    matches!(&constructor.arguments, ConstructorArguments::Tuple(types) if types.is_empty())
}

impl Checker<'_> {
    pub(super) fn declare_types(&mut self, recursive: bool, declarations: &[ast::TypeDeclaration]) {
        self.require_distinct("type", declarations.iter().map(|declaration| &declaration.name));
        let mut members: Vec<_> = declarations
            .iter()
            .map(|syntax| Member { syntax, id: self.declare_head(syntax), progress: Progress::Waiting })
            .collect();
        let define_names = |checker: &mut Self, members: &[Member]| {
            for member in members {
                checker.define(member.syntax.name.text.clone(), Entry::Type(TypeName::Declared(member.id)));
            }
        };
        if recursive {
            define_names(self, &members);
        }
        self.add_implicit_parameters(&members);
        let mut pending =
            Pending { group: members.iter().map(|member| member.id).collect(), uses: Vec::new() };
        for index in 0..members.len() {
            self.expand_alias(&mut members, index, &mut pending);
        }
        for member in members.iter().filter(|member| member.syntax.manifest.is_none()) {
            let definition = self
                .in_declaration(member.syntax, member.id, &mut pending, |checker| checker.definition(member));
            self.types.declaration_mut(member.id).definition = definition;
        }
        self.spread_demands(&pending);
        if !recursive {
            define_names(self, &members);
        }
        // Of two members with one constructor or field, the first wins, as in OCaml.
        for member in members.iter().rev().filter(|member| member.syntax.definition != TypeDefinition::None) {
            self.define_members(member.id, member.syntax);
        }
    }

    fn declare_head(&mut self, syntax: &ast::TypeDeclaration) -> TypeId {
        self.require_distinct("parameter", syntax.parameters.iter().filter(|name| &*name.text != "_"));
        let written = syntax.transition.as_ref().map_or(&[][..], |transition| &transition.variables);
        self.require_distinct("parameter", written.iter());
        let parameters = syntax.parameters.iter().map(|_| self.types.variable(Level::GENERIC)).collect();
        let mut declaration = Declaration::opaque(self.qualified(&syntax.name.text), parameters);
        declaration.labels =
            written.iter().map(|_| self.types.label(LabelKind::Flexible(Level::GENERIC), None)).collect();
        declaration.written_labels = written.len();
        let internal = match &syntax.definition {
            TypeDefinition::None => false,
            TypeDefinition::Record(fields) => fields.iter().any(|field| is_internal(&field.name.text)),
            TypeDefinition::Variant(constructors) => {
                declaration.base = constructors.iter().all(is_constant).then_some(Base::Enum);
                constructors.iter().any(|constructor| is_internal(&constructor.name.text))
            }
        };
        declaration.sealed = internal && self.context.in_library;
        self.types.declare(declaration)
    }

    /// Typing rule 6: a declaration that omits braces, on `code` or on a type that takes a
    /// transition, gets one more parameter.
    fn add_implicit_parameters(&mut self, members: &[Member]) {
        let mentions: Vec<_> = members.iter().map(|member| self.mentioned(parts(member.syntax))).collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (member, mentions) in members.iter().zip(&mentions) {
                let own = self.types.declaration(member.id);
                let omits = |&(name, braces): &(TypeName, bool)| match name {
                    TypeName::Code => !braces,
                    TypeName::Variable(_) => false,
                    TypeName::Declared(id) => {
                        let other = self.types.declaration(id);
                        let passed_on = || {
                            own.written_labels == other.written_labels
                                && members.iter().any(|member| member.id == id)
                        };
                        match (braces, other.labels.len() > other.written_labels) {
                            (true, has_implicit) => has_implicit && other.written_labels > 0,
                            (false, has_implicit) => {
                                has_implicit || (other.written_labels > 0 && !passed_on())
                            }
                        }
                    }
                };
                if own.labels.len() == own.written_labels && mentions.iter().any(omits) {
                    let label = self.types.label(LabelKind::Flexible(Level::GENERIC), None);
                    self.types.declaration_mut(member.id).labels.push(label);
                    changed = true;
                }
            }
        }
    }

    fn mentioned(&mut self, parts: Vec<&ast::Type>) -> Vec<(TypeName, bool)> {
        let mut names = Vec::new();
        for part in parts {
            each_name(part, &mut |path, braces| {
                if let Some(Entry::Type(name)) = self.lookup(Space::Type, path) {
                    names.push((name, braces));
                }
            });
        }
        names
    }

    /// Defines an abbreviation, after those that it mentions.
    fn expand_alias(&mut self, members: &mut [Member], index: usize, pending: &mut Pending) {
        let Member { syntax, id, progress } = members[index];
        let Some(manifest) = syntax.manifest.as_ref().filter(|_| progress != Progress::Done) else { return };
        if progress == Progress::Expanding {
            let message =
                format!("the abbreviation `{}` stands for a type that contains itself", syntax.name.text);
            let help = "a recursive type needs a constructor or a field: `type t = Node of t list`";
            return self.refuse(Code::InvalidDeclaration, syntax.name.span, message, help);
        }
        members[index].progress = Progress::Expanding;
        for (name, _) in self.mentioned(vec![manifest]) {
            if let TypeName::Declared(other) = name
                && let Ok(other) = pending.group.binary_search(&other)
            {
                self.expand_alias(members, other, pending);
            }
        }
        let body = self.in_declaration(syntax, id, pending, |checker| checker.annotation(manifest));
        self.types.declaration_mut(id).definition = Definition::Alias(body);
        members[index].progress = Progress::Done;
    }

    fn in_declaration<T>(
        &mut self,
        syntax: &ast::TypeDeclaration,
        id: TypeId,
        pending: &mut Pending,
        check: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let declaration = self.types.declaration(id);
        let (written, implicit) = declaration.labels.split_at(declaration.written_labels);
        let label_names = syntax.transition.iter().flat_map(|transition| &transition.variables);
        let Pending { group, uses } = std::mem::take(pending);
        let named = Named {
            types: syntax
                .parameters
                .iter()
                .map(|name| name.text.clone())
                .zip(declaration.parameters.clone())
                .collect(),
            labels: label_names.map(|name| name.text.clone()).zip(written.to_vec()).collect(),
            declaring: Some(Declaring {
                written: written.to_vec(),
                implicit: implicit.first().copied(),
                takes_variables: false,
                group,
                uses,
            }),
            ..Named::default()
        };
        let (result, Declaring { group, uses, .. }) = self.declaring(named, check);
        *pending = Pending { group, uses };
        result
    }

    /// Runs `check` where only these variables have names.
    pub(super) fn declaring<T>(
        &mut self,
        named: Named,
        check: impl FnOnce(&mut Self) -> T,
    ) -> (T, Declaring) {
        let outer = std::mem::replace(&mut self.context.named, named);
        let bound = std::mem::take(&mut self.context.bound_labels);
        let result = check(self);
        self.context.bound_labels = bound;
        (result, std::mem::replace(&mut self.context.named, outer).declaring.unwrap_or_default())
    }

    /// A parameter that one member stores is stored by the members that pass theirs to it.
    fn spread_demands(&mut self, pending: &Pending) {
        let mut known = 0;
        loop {
            let parameters: Vec<_> =
                pending.group.iter().flat_map(|&id| self.types.declaration(id).parameters.clone()).collect();
            let demanded =
                parameters.into_iter().filter(|&parameter| self.types.demand(parameter).is_some()).count();
            if demanded == std::mem::replace(&mut known, demanded) {
                return;
            }
            pending.uses.iter().for_each(|(applied, span)| self.demand_of_arguments(applied, *span));
        }
    }

    fn definition(&mut self, member: &Member) -> Definition {
        let constructors = match &member.syntax.definition {
            TypeDefinition::None => return Definition::Opaque,
            TypeDefinition::Record(fields) => {
                return Definition::Record(self.record(
                    member.id,
                    self.context.prefix.as_str().into(),
                    fields,
                    None,
                ));
            }
            TypeDefinition::Variant(constructors) => constructors,
        };
        self.require_distinct("constructor", constructors.iter().map(|constructor| &constructor.name));
        if constructors.len() > MAX_CONSTRUCTORS {
            self.too_many_constructors(member.syntax.name.span);
            return Definition::Opaque;
        }
        let constants = constructors.iter().filter(|constructor| is_constant(constructor)).count() as u16;
        let family = Family::Variant { constants, blocks: constructors.len() as u16 - constants };
        let mut next_tags = [0, 0];
        let constructors = constructors.iter().map(|constructor| {
            let tag = &mut next_tags[usize::from(is_constant(constructor))];
            *tag += 1;
            self.constructor(constructor, member.id, *tag - 1, family)
        });
        Definition::Variant(constructors.collect())
    }

    pub(super) fn too_many_constructors(&mut self, span: Span) {
        let message = format!(
            "a type may have at most {MAX_CONSTRUCTORS} constructors, and a program as many exceptions"
        );
        self.refuse(
            Code::InvalidDeclaration,
            span,
            message,
            "give one constructor an integer argument instead",
        );
    }

    pub(super) fn constructor(
        &mut self,
        syntax: &ast::ConstructorDeclaration,
        owner: TypeId,
        tag: u16,
        family: Family,
    ) -> Rc<Constructor> {
        let name = syntax.name.text.clone();
        let is_flat =
            family != Family::Exception && matches!(syntax.arguments, ConstructorArguments::Record(_));
        let fields: Vec<_> = match &syntax.arguments {
            ConstructorArguments::Tuple(types) => types.iter().map(|ty| self.annotation(ty)).collect(),
            ConstructorArguments::Record(fields) => {
                // An inline record is a record type with its owner's parameters and no usable name.
                let mut declaration = self.types.declaration(owner).clone();
                declaration.name = format!("{}.{name}", declaration.name).into();
                let transitions = declaration.labels.iter().map(|&label| vec![label]).collect();
                let types = declaration.parameters.clone();
                let id = self.types.declare(declaration);
                self.types.declaration_mut(id).definition =
                    Definition::Record(self.record(id, "".into(), fields, is_flat.then_some(tag)));
                if family == Family::Exception {
                    let Definition::Record(record) = self.types.declaration(id).definition.clone() else {
                        unreachable!()
                    };
                    record.fields.iter().for_each(|&field| self.demand_storable(field, syntax.name.span));
                }
                vec![self.types.add(Node::Named(Rc::new(Applied { id, types, transitions })))]
            }
        };
        let core = Rc::new(core::Constructor {
            witnesses: 0,
            is_flat,
            name: self.qualified(&name),
            tag,
            arity: fields.len() as u32,
            family,
        });
        Rc::new(Constructor { name, owner, fields, core })
    }

    fn record(
        &mut self,
        owner: TypeId,
        path: Symbol,
        syntax: &[ast::FieldDeclaration],
        tag: Option<u16>,
    ) -> Rc<Record> {
        self.require_distinct("field", syntax.iter().map(|field| &field.name));
        let types: Vec<_> = syntax.iter().map(|field| self.annotation(&field.annotation)).collect();
        let (mutable, immutable): (Vec<_>, Vec<_>) =
            syntax.iter().zip(&types).partition(|(field, _)| field.mutable);
        mutable.iter().for_each(|(field, ty)| self.demand_storable(**ty, field.annotation.span));
        let separate_cells = !mutable.is_empty()
            && immutable.iter().any(|(_, ty)| {
                let free = self.types.free(**ty);
                !free.labels.is_empty()
                    || free.variables.iter().any(|&variable| self.types.demand(variable).is_none())
            });
        let fields =
            syntax.iter().map(|field| core::Field { name: field.name.text.clone(), mutable: field.mutable });
        let core = Rc::new(core::Record { path, fields: fields.collect(), separate_cells, tag });
        Rc::new(Record { owner, fields: types, core })
    }

    /// Binds the constructors or fields of a type, or of the type that it abbreviates.
    pub(super) fn define_members(&mut self, id: TypeId, syntax: &ast::TypeDeclaration) {
        let actual = match self.types.declaration(id).definition {
            Definition::Alias(body) => self.types.head_id(body).unwrap_or(id),
            _ => id,
        };
        match (self.visible_definition(actual), &syntax.definition) {
            (Definition::Variant(constructors), TypeDefinition::Variant(written))
                if constructors
                    .iter()
                    .map(|known| &known.name)
                    .eq(written.iter().map(|own| &own.name.text)) =>
            {
                constructors
                    .iter()
                    .for_each(|known| self.define(known.name.clone(), Entry::Constructor(known.clone())));
            }
            (Definition::Record(record), TypeDefinition::Record(written))
                if record
                    .core
                    .fields
                    .iter()
                    .map(|known| &known.name)
                    .eq(written.iter().map(|own| &own.name.text)) =>
            {
                record
                    .core
                    .fields
                    .iter()
                    .for_each(|field| self.define(field.name.clone(), Entry::Field(record.clone())));
            }
            _ if self.item_has_errors() => {}
            _ => {
                let message = format!("this definition of `{}` differs from the original", syntax.name.text);
                self.refuse(
                    Code::InvalidDeclaration,
                    syntax.span,
                    message,
                    "list the same constructors or fields, in the same order",
                );
            }
        }
    }

    /// The definition, unless the library keeps it to itself.
    pub(super) fn visible_definition(&self, id: TypeId) -> Definition {
        let declaration = self.types.declaration(id);
        if declaration.sealed && !self.context.in_library {
            Definition::Opaque
        } else {
            declaration.definition.clone()
        }
    }

    pub(super) fn require_distinct<'a>(&mut self, noun: &str, names: impl Iterator<Item = &'a ast::Ident>) {
        let mut seen = FxHashMap::default();
        for name in names {
            if let Some(first) = seen.insert(&name.text, name.span) {
                let diagnostic =
                    Diagnostic::error(Code::Duplicate, format!("the {noun} `{}` appears twice", name.text))
                        .primary(name.span, "again here")
                        .secondary(first, "first here");
                self.report(diagnostic.help("rename or remove one of them"));
            }
        }
    }
}

/// Tags are 16 bits wide, and the runtime keeps the highest for its own objects.
pub const MAX_CONSTRUCTORS: usize = 60_000;
