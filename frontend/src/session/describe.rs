//! Types as a printer of values needs them, one layer at a time.

use super::Session;
use crate::elaborate::Output;
use crate::types::{Definition, Node, Type};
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
    /// Each constructor with the types of its fields. For `exn`, every exception so far.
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
        let constructors = match declaration.definition.clone() {
            _ if declaration.sealed => return Description::Abstract,
            _ if applied.id == builtins.list => return Description::List(applied.types[0]),
            _ if applied.id == builtins.array => return Description::Array(applied.types[0]),
            _ if applied.id == builtins.exn_id => world.exceptions.clone(),
            Definition::Variant(constructors) => constructors.to_vec(),
            Definition::Record(record) => {
                return Description::Record(record.core.clone(), types.members(&applied, &record.fields));
            }
            Definition::Opaque | Definition::Alias(_) => return Description::Abstract,
        };
        Description::Variant(
            constructors.iter().map(|own| (own.core.clone(), types.members(&applied, &own.fields))).collect(),
        )
    }

    pub fn shape_of(&mut self, ty: Type) -> Shape {
        Output::new(&mut self.state.types, &mut self.state.world.emitted, &self.sources).shape(ty)
    }
}
