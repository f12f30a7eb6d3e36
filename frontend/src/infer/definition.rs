//! The constructors and fields of a declared type.

use super::Infer;
use super::annotation::Variables;
use super::declare::Group;
use super::item::is_named;
use crate::types::{
    Constructor, ConstructorKind, Declaration, Definition, Demand, Field, Level, Node, Quantified, Record,
    Type, TypeId,
};
use segue_ir::core::{Base, Marker};
use segue_syntax::ast::{
    ConstructorArguments, ConstructorDeclaration, FieldDeclaration, TypeDeclaration, TypeDefinition,
};
use segue_syntax::diagnostic::Code;
use segue_syntax::source::Span;
use std::rc::Rc;

/// Tags are 16 bits wide, and the runtime keeps the highest for its own objects.
pub const MAX_CONSTRUCTORS: usize = 60_000;

impl Infer<'_> {
    pub(super) fn define_member(&mut self, group: &mut Group, index: usize) {
        let (syntax, id) = (group.members[index].syntax, group.members[index].id);
        if matches!(syntax.definition, TypeDefinition::None) {
            return;
        }
        // The definition of `type u = t = …` is made for a stand-in, to be compared with that of `t`.
        let owner = match syntax.manifest {
            Some(_) => self.types.declare(Declaration {
                definition: Definition::Abstract,
                ..self.types.declaration(id).clone()
            }),
            None => id,
        };
        let mut records = Vec::new();
        let definition = match &syntax.definition {
            TypeDefinition::None | TypeDefinition::Extensible => Definition::Extensible,
            TypeDefinition::Record(fields) => {
                let (fields, variables) =
                    self.with_variables(self.variables_of(group, index), |infer| infer.fields(fields));
                self.require_bound(&self.types.declaration(id).parameters.clone(), &variables);
                Definition::Record(Rc::new(Record::new(owner, fields)))
            }
            TypeDefinition::Variant(written) => {
                self.require_distinct("constructor", written.iter().map(|constructor| &constructor.name));
                if written.len() > MAX_CONSTRUCTORS {
                    return self.too_many_constructors(syntax.name.span);
                }
                let constructors = written.iter().zip(0..).map(|(own, position)| {
                    let kind =
                        ConstructorKind::Variant { index: position, siblings: written.len() as u32 - 1 };
                    let variables = self.variables_of(group, index);
                    Rc::new(self.declare_constructor(own, (id, owner), kind, variables, &mut records))
                });
                let constructors: Rc<[_]> = constructors.collect();
                self.types.declaration_mut(owner).base = self.base_of(syntax, &constructors);
                Definition::Variant(constructors)
            }
        };
        self.types.declaration_mut(owner).definition = definition;
        self.note_constraints(id);
        if owner == id {
            group.records.append(&mut records);
        } else {
            self.check_repetition(syntax, id, owner, &records);
        }
    }

    fn base_of(&mut self, syntax: &TypeDeclaration, constructors: &[Rc<Constructor>]) -> Option<Base> {
        let is_marker =
            self.here.library.is_some() && syntax.attributes.iter().any(|own| is_named(own, "marker"));
        let is_constant = |own: &Rc<Constructor>| own.fields.is_empty() && own.witnessed.is_empty();
        let base = if is_marker { Base::Marker(Marker(self.world.modules.value_id().0)) } else { Base::Enum };
        constructors.iter().all(is_constant).then_some(base)
    }

    /// `type u = t = …` repeats the definition of `t`, at the same parameters.
    fn check_repetition(
        &mut self,
        syntax: &TypeDeclaration,
        id: TypeId,
        stand_in: TypeId,
        records: &[TypeId],
    ) {
        let own = self.types.own_instance(id);
        let manifest = self.types.add(Node::Named(own.clone()));
        let verdict = match self.types.head(manifest) {
            Node::Named(original) if self.is_spelled_out(original.id, syntax) => Ok(()),
            Node::Named(original)
                if original.types.len() == own.types.len()
                    && original
                        .types
                        .iter()
                        .zip(&own.types)
                        .all(|(&a, &b)| self.types.resolve(a) == self.types.resolve(b)) =>
            {
                let declaration = self.types.declaration_mut(stand_in);
                (declaration.hidden, declaration.revealed) = (Some(original.id), true);
                self.compare_declarations(stand_in, original.id)
            }
            _ => Err("it must abbreviate a variant or a record, at the same parameters".into()),
        };
        records.iter().for_each(|&record| self.types.declaration_mut(record).revealed = false);
        self.settle(syntax.name.span);
        if let (Err(reason), false) = (verdict, self.report.item_has_errors()) {
            let message = format!("this definition of `{}` differs from the original", syntax.name.text);
            let diagnostic = segue_syntax::diagnostic::Diagnostic::error(Code::InvalidDeclaration, message);
            self.report.add(
                diagnostic
                    .primary(syntax.span, reason)
                    .help("list the same constructors or fields, in the same order"),
            );
        }
    }

    /// `bool` and `unit` have literals, which a declaration may list as their constructors.
    fn is_spelled_out(&self, id: TypeId, syntax: &TypeDeclaration) -> bool {
        let TypeDefinition::Variant(written) = &syntax.definition else { return false };
        let names: Vec<_> = written.iter().map(|own| &*own.name.text).collect();
        matches!(
            (&self.types.declaration(id).base, &names[..]),
            (Some(Base::Bool), ["false", "true"]) | (Some(Base::Unit), ["()"])
        )
    }

    pub(super) fn too_many_constructors(&mut self, span: Span) {
        let message = format!("a type may have at most {MAX_CONSTRUCTORS} constructors");
        self.refuse(
            Code::InvalidDeclaration,
            span,
            message,
            "give one constructor an integer argument instead",
        );
    }

    /// A constructor of the type `written`, which `owner` holds. `variables` names its parameters.
    pub(super) fn declare_constructor(
        &mut self,
        syntax: &ConstructorDeclaration,
        (written, owner): (TypeId, TypeId),
        kind: ConstructorKind,
        mut variables: Variables,
        records: &mut Vec<TypeId>,
    ) -> Constructor {
        let own = self.types.own_instance(written);
        if syntax.result.is_some() {
            variables.types.clear();
        }
        let ((inline, mut fields, result), variables) = self.with_variables(variables, |infer| {
            let (inline, fields) = match &syntax.arguments {
                ConstructorArguments::Tuple(types) => {
                    (None, types.iter().map(|ty| infer.annotation(ty)).collect())
                }
                ConstructorArguments::Record(written) => {
                    let inline = infer.fields(written);
                    let types: Vec<_> = inline.iter().map(|field| field.ty).collect();
                    (Some(inline), types)
                }
            };
            (inline, fields, syntax.result.as_ref().map(|result| infer.annotation(result)))
        });
        let plain = self.types.add(Node::Named(own.clone()));
        let result = match (result, &syntax.result) {
            (Some(result), _) if self.types.head_id(result) == self.types.head_id(plain) => Some(result),
            (Some(_), Some(span)) if !self.report.item_has_errors() => {
                let message = format!(
                    "the result of this constructor must be the type `{}`",
                    self.types.declaration(written).name
                );
                self.refuse(
                    Code::InvalidDeclaration,
                    span.span,
                    message,
                    "write the type that is being declared, at any arguments",
                );
                None
            }
            _ => {
                self.require_bound(&own.types, &variables);
                None
            }
        };
        let (refines, result) = (result.is_some(), result.unwrap_or(plain));
        let universals: Vec<_> = inline.iter().flatten().flat_map(|field| field.universals.clone()).collect();
        let mut types = self.types.free_in(&[&[result], &fields[..]].concat()).variables;
        types.retain(|variable| {
            self.types.level(*variable) == Some(Level::GENERIC) && !universals.contains(variable)
        });
        let quantified = Quantified { types, labels: self.types.declaration(written).labels.clone() };
        let witnessed =
            if refines { self.witnessed(&quantified.types, result, syntax.name.span) } else { Vec::new() };
        let has_inline_record = inline.is_some();
        if let Some(inline) = inline {
            let id = self.inline_record(syntax, written, &quantified.types, inline);
            records.push(id);
            fields = vec![self.types.add(Node::Named(self.types.own_instance(id)))];
        }
        let (name, span) = (syntax.name.text.clone(), syntax.name.span);
        Constructor {
            name,
            span,
            owner,
            kind,
            quantified,
            fields,
            result,
            refines,
            witnessed,
            has_inline_record,
        }
    }

    /// Typing rule 7: a variable that the result does not show as an argument is hidden, and so closed.
    fn witnessed(&mut self, variables: &[Type], result: Type, span: Span) -> Vec<Type> {
        let Node::Named(applied) = self.types.head(result) else { return Vec::new() };
        let arguments: Vec<_> = applied.types.iter().map(|&argument| self.types.resolve(argument)).collect();
        let mut witnessed = variables.to_vec();
        witnessed.retain(|variable| !arguments.contains(variable));
        witnessed.iter().for_each(|&variable| self.demand_closed(variable, Demand::Hiding, span));
        // A row is always a pointer, so it needs no witness.
        witnessed.retain(|&variable| self.types.is_unknown(variable));
        witnessed
    }

    /// An inline record is a record type with the constructor's variables, and no usable name.
    fn inline_record(
        &mut self,
        syntax: &ConstructorDeclaration,
        owner: TypeId,
        variables: &[Type],
        fields: Vec<Field>,
    ) -> TypeId {
        let Declaration { name, labels, written_labels, private, secret, .. } =
            self.types.declaration(owner).clone();
        let name = format!("{name}.{}", syntax.name.text).into();
        let scope = self.type_scope();
        let declaration = Declaration::new(name, syntax.name.span, variables.to_vec());
        let id =
            self.types.declare(Declaration { labels, written_labels, private, secret, scope, ..declaration });
        self.types.declaration_mut(id).definition = Definition::Record(Rc::new(Record::new(id, fields)));
        self.note_constraints(id);
        id
    }

    fn fields(&mut self, syntax: &[FieldDeclaration]) -> Vec<Field> {
        self.require_distinct("field", syntax.iter().map(|field| &field.name));
        let field = |written: &FieldDeclaration| {
            let names = &written.annotation.variables;
            let named: Vec<_> = names.iter().map(|_| self.types.variable(Level::GENERIC)).collect();
            let ty = self.naming(names, &named, |infer| infer.annotation(&written.annotation.body));
            // In the order of their occurrence, so that equal types list them alike.
            let named: Vec<_> = named.into_iter().map(|variable| self.types.resolve(variable)).collect();
            let mut universals = if named.is_empty() { Vec::new() } else { self.types.free(ty).variables };
            universals.retain(|variable| named.contains(variable));
            let mut introduced = std::mem::take(&mut self.here.variables.introduced);
            introduced
                .retain(|&(variable, ..)| named.is_empty() || !named.contains(&self.types.resolve(variable)));
            self.here.variables.introduced = introduced;
            if written.mutable {
                let (stored, _) = self.types.instantiate_all(&universals, &[ty], Level::GENERIC);
                self.demand_storable(stored[0], written.annotation.span);
            }
            Field {
                name: written.name.text.clone(),
                span: written.name.span,
                mutable: written.mutable,
                universals,
                ty,
            }
        };
        syntax.iter().map(field).collect()
    }
}
