//! What a witness holds at run time.

use super::shape::{Base, Name, Repr, Shape};

/// What decides the representation of a hidden type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Fixed(Repr),
    /// The type is the same as its argument at this position.
    Parameter(u32),
}

/// The head of a closed type, as an integer. The low bits give its [`Class`], which is all that
/// compiled code tests. The others let a persisted value of the type print as a literal, and name
/// a type that generated code binds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TypeCode(pub i64);

const CLASS_BITS: u32 = 2;
const POINTER: i64 = 0;
const WORD: i64 = 1;
const FLOAT: i64 = 2;
const PARAMETER: i64 = 3;

const WORDS: [Base; 5] = [Base::Enum, Base::Int, Base::Bool, Base::Char, Base::Unit];
const STRING: i64 = 1;

impl TypeCode {
    pub const CLASS_MASK: i64 = (1 << CLASS_BITS) - 1;
    /// The code of a type variable of generated code is its name, shifted by this.
    pub const NAME_SHIFT: u32 = CLASS_BITS;

    const fn new(class: i64, detail: i64) -> TypeCode {
        TypeCode(detail << CLASS_BITS | class)
    }

    /// A type variable counts as a pointer.
    pub fn of(shape: &Shape) -> TypeCode {
        match (&shape.base, shape.repr()) {
            _ if !shape.labels.is_empty() => TypeCode::new(POINTER, 0),
            (Base::String, _) => TypeCode::new(POINTER, STRING),
            (Base::Parameter(position), _) => TypeCode::of_class(Class::Parameter(*position)),
            (base, Repr::Int) => {
                TypeCode::new(WORD, WORDS.iter().position(|word| word == base).unwrap_or(0) as i64)
            }
            (_, repr) => TypeCode::of_class(Class::Fixed(repr)),
        }
    }

    /// Under [`TypeCode::CLASS_MASK`], every code of a fixed class equals this one.
    pub fn of_class(class: Class) -> TypeCode {
        match class {
            Class::Fixed(Repr::Pointer) => TypeCode::new(POINTER, 0),
            Class::Fixed(Repr::Int) => TypeCode::new(WORD, 0),
            Class::Fixed(Repr::Float) => TypeCode::new(FLOAT, 0),
            Class::Parameter(position) => TypeCode::new(PARAMETER, position.into()),
        }
    }

    pub fn shape(self) -> Shape {
        let detail = self.0 >> CLASS_BITS;
        Shape::of(match self.0 & Self::CLASS_MASK {
            WORD => WORDS.get(detail as usize).cloned().unwrap_or(Base::Enum),
            FLOAT => Base::Float,
            PARAMETER => Base::Parameter(detail as u32),
            _ if detail == STRING => Base::String,
            _ if Name(detail as u64).is_dynamic() => Base::Variable(Name(detail as u64)),
            _ => Base::Pointer(Vec::new()),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_gives_back_its_head() {
        let others = [Base::Float, Base::String, Base::Pointer(Vec::new()), Base::Parameter(2)];
        for shape in WORDS.into_iter().chain(others).map(Shape::of) {
            assert_eq!(TypeCode::of(&shape).shape(), shape);
        }
    }
}
