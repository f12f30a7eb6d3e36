//! Types as a printer of values needs them, one layer at a time.

use super::Session;
use crate::elaborate::tag;
use crate::types::{self, Applied, Definition, Node, Type};
use segue_ir::core::{Constructor, Record, Shape};
use std::rc::Rc;

#[derive(Clone, Debug)]
pub enum Description {
    Int,
    Bool,
    Char,
    Unit,
    Float,
    String,
    Bytes,
    Function,
    Code,
    /// With the type of the body.
    Forall(Type),
    /// A type variable, of which there is no value to show.
    Unknown,
    Abstract,
    Tuple(Vec<Type>),
    List(Type),
    Array(Type),
    /// Each constructor with the types of its fields, which follow its witnesses. For an
    /// extensible type, every top-level constructor so far.
    Variant(Vec<(Rc<Constructor>, Vec<Type>)>),
    Record(Rc<Record>, Vec<Type>),
}

impl Session {
    pub fn describe(&mut self, ty: Type) -> Description {
        let (types, world) = (&mut self.state.types, &self.state.world);
        let applied = match types.head(ty) {
            Node::Named(applied) => applied,
            Node::Arrow(..) => return Description::Function,
            Node::Code(..) => return Description::Code,
            Node::Forall(_, body) => return Description::Forall(body),
            Node::Tuple(items) => return Description::Tuple(items.to_vec()),
            Node::Package(..) => return Description::Abstract,
            Node::Variant { row, .. } => {
                let case = |own: &types::Tag| {
                    (tag(&own.name, own.argument.is_some().into()), Vec::from_iter(own.argument))
                };
                return Description::Variant(row.tags.iter().map(case).collect());
            }
            Node::Variable { .. } | Node::Link(_) | Node::Alias(..) => return Description::Unknown,
        };
        let builtins = &world.builtins;
        let scalars = [
            (builtins.int, Description::Int),
            (builtins.bool, Description::Bool),
            (builtins.char, Description::Char),
            (builtins.unit, Description::Unit),
            (builtins.float, Description::Float),
            (builtins.string, Description::String),
            (builtins.bytes, Description::Bytes),
        ];
        if let Some((_, scalar)) =
            scalars.into_iter().find(|&(known, _)| types.head_id(known) == Some(applied.id))
        {
            return scalar;
        }
        let declaration = types.declaration(applied.id);
        let constructors: Vec<_> = match declaration.definition.clone() {
            _ if declaration.secret => return Description::Abstract,
            _ if applied.id == builtins.list => return Description::List(applied.types[0]),
            _ if applied.id == builtins.array => return Description::Array(applied.types[0]),
            Definition::Private(body) => {
                let body = types.member(&applied, body);
                return self.describe(body);
            }
            Definition::Extensible => {
                let all = self.state.emitted.extensions.iter();
                all.filter(|(_, own)| types.original(own.owner) == applied.id)
                    .map(|(_, own)| own.clone())
                    .collect()
            }
            Definition::Variant(constructors) => constructors.to_vec(),
            Definition::Record(record) => {
                let field = |field: &types::Field| match field.universals[..] {
                    [] => types.member(&applied, field.ty),
                    [unknown, ..] => unknown,
                };
                let fields = record.fields.iter().map(field).collect();
                return Description::Record(self.state.elaborator(&self.sources).record(&record), fields);
            }
            Definition::Abstract | Definition::Primitive | Definition::Alias(_) | Definition::ModuleType => {
                return Description::Abstract;
            }
        };
        Description::Variant(
            constructors.iter().map(|own| self.describe_constructor(own, &applied)).collect(),
        )
    }

    fn describe_constructor(
        &mut self,
        own: &Rc<types::Constructor>,
        applied: &Applied,
    ) -> (Rc<Constructor>, Vec<Type>) {
        let numbered = self
            .state
            .emitted
            .extensions
            .iter()
            .find(|(_, known)| Rc::ptr_eq(known, own))
            .map(|(core, _)| core.clone());
        let core =
            numbered.unwrap_or_else(|| self.state.elaborator(&self.sources).constructor(own).constructor);
        let types = &mut self.state.types;
        let mut substitution = types.arguments_of(applied);
        if let Node::Named(result) = types.head(own.result) {
            let pairs = result.types.iter().copied().zip(applied.types.iter().copied());
            substitution.types = pairs.filter(|&(own, _)| types.is_unknown(own)).collect();
        }
        (core, own.fields.iter().map(|&field| types.substitute(field, &substitution)).collect())
    }

    pub fn shape_of(&mut self, ty: Type) -> Shape {
        self.state.elaborator(&self.sources).shape(ty)
    }
}
