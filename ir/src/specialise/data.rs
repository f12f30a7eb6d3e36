//! Building and reading data.

use super::builder::Builder;
use crate::core::{
    BuiltinException, Comparison, Constructor, Declarations, Family, Foreign, Identity, Literal, Persisted,
    Position, Record, Repr,
};
use crate::flow::{Access, Atom, Edge, FIELD_CELL_TAG, Header, Kind, Op, Raising, Static, field};

/// A polymorphic variant with an argument is `[hash, argument]`, as in OCaml.
pub(super) const VARIANT_HASH: u32 = 0;

pub(super) fn constant(persisted: &Persisted) -> Atom {
    match persisted.value {
        Foreign::Word(word) => Atom::of_word(word, persisted.shape.repr()),
        Foreign::Reference(_) => unreachable!("the reference evaluator never calls the compiler"),
    }
}

pub(super) fn literal(builder: &mut Builder, literal: &Literal) -> Atom {
    match literal {
        Literal::Unit => Atom::UNIT,
        Literal::Bool(truth) => Atom::Int((*truth).into()),
        Literal::Int(number) => Atom::Int(*number),
        Literal::Char(byte) => Atom::Int((*byte).into()),
        Literal::Float(number) => Atom::Float(number.to_bits()),
        Literal::String(bytes) => builder.module.string(bytes),
    }
}

pub(super) fn construct(builder: &mut Builder, constructor: &Constructor, mut fields: Vec<Atom>) -> Atom {
    match constructor.family {
        _ if constructor.is_flat => fields[0],
        Family::Variant { blocks: 0, .. } => Atom::Int(constructor.tag.into()),
        Family::Variant { .. } if fields.is_empty() => Atom::Immediate(constructor.tag.into()),
        Family::Variant { .. } => builder.make(Kind::Variant, constructor.tag, fields),
        Family::Exception => {
            fields.insert(0, builder.module.string(constructor.name.as_bytes()));
            builder.make(Kind::Exception, constructor.tag, fields)
        }
        Family::Polymorphic(hash) if fields.is_empty() => Atom::Immediate(hash),
        Family::Polymorphic(hash) => {
            fields.insert(0, Atom::Int(hash.into()));
            builder.make(Kind::Variant, 0, fields)
        }
    }
}

pub(super) fn identity(builder: &mut Builder, identity: &Identity) -> Atom {
    let (name, number) = match identity {
        Identity::Declared(constructor) => (&constructor.name, Atom::Int(constructor.tag.into())),
        Identity::Fresh { name, .. } => (name, builder.emit(Op::FreshNames(1), [], Repr::Int)),
    };
    let name = builder.module.string(name.as_bytes());
    builder.make(Kind::Product, 0, vec![name, number])
}

pub(super) fn identity_number(builder: &mut Builder, identity: Atom) -> Atom {
    builder.emit(Op::Field(field::IDENTITY_NUMBER, Access::Variant), [identity], Repr::Int)
}

/// The number of an exception's identity. That of a declared one is its tag.
pub(super) fn exception_number(builder: &mut Builder, exception: Atom) -> Atom {
    let tag = builder.emit(Op::Tag, [exception], Repr::Int);
    let is_dynamic = builder.compare(Comparison::Equal, tag, Atom::Int(Constructor::DYNAMIC_TAG.into()));
    let declared = Edge { from: builder.branch(is_dynamic), atoms: vec![tag] };
    let identity =
        builder.emit(Op::Field(field::EXCEPTION_NAME, Access::Variant), [exception], Repr::Pointer);
    let number = identity_number(builder, identity);
    let dynamic = builder.edge(vec![number]);
    builder.gather(vec![declared, dynamic]).unwrap_or(tag)
}

pub(super) fn record(builder: &mut Builder, record: &Record, mut fields: Vec<Atom>) -> Atom {
    let mut kind = if record.tag.is_some() { Kind::Variant } else { Kind::Product };
    for (atom, _) in fields.iter_mut().zip(&record.fields).filter(|(_, field)| field.mutable) {
        if record.separate_cells {
            *atom = builder.make(Kind::Mutable, FIELD_CELL_TAG, vec![*atom]);
        } else {
            kind = Kind::Mutable;
        }
    }
    builder.make(kind, record.tag.unwrap_or(0), fields)
}

/// The object that holds a mutable field, and its position there.
fn cell(builder: &mut Builder, object: Atom, record: &Record, index: u32) -> (Atom, u32) {
    if record.separate_cells {
        (builder.emit(Op::Field(index, Access::Product), [object], Repr::Pointer), 0)
    } else {
        (object, index)
    }
}

pub(super) fn read_field(
    builder: &mut Builder,
    object: Atom,
    record: &Record,
    index: u32,
    repr: Repr,
) -> Atom {
    if !record.fields[index as usize].mutable {
        return builder.emit(Op::Field(index, Access::Product), [object], repr);
    }
    let (cell, index) = cell(builder, object, record, index);
    builder.emit(Op::Field(index, Access::Mutable), [cell], repr)
}

pub(super) fn set_field(builder: &mut Builder, object: Atom, record: &Record, index: u32, value: Atom) {
    let (cell, index) = cell(builder, object, record, index);
    builder.emit(Op::SetField(index), [cell, value], Repr::Int);
}

/// A copy of `original`, which has this header, with other fields.
pub(super) fn rebuild(builder: &mut Builder, original: Atom, header: Header, mut fields: Vec<Atom>) -> Atom {
    if header.kind().is_callable() {
        // The code pointer is a bare integer here. Holding the original keeps its code loaded.
        let original = builder.emit(Op::Opaque, [original], Repr::Pointer);
        fields[0] = builder.emit(Op::Field(0, Access::Product), [original], Repr::Int);
    }
    builder.make(header.kind(), header.tag(), fields)
}

/// Raises an exception that carries the current position, as OCaml counts it.
pub(super) fn fail_here(builder: &mut Builder, declarations: &Declarations, exception: BuiltinException) {
    let Position { file, line, column } = builder.position;
    let path = declarations.files.get(file.0 as usize).map_or("", |file| &file.path);
    let fields = vec![
        builder.module.string(path.as_bytes()),
        Atom::Int(line.into()),
        Atom::Int(i64::from(column) - 1),
    ];
    let place = builder.module.intern(Static::Object(Kind::Product, 0, fields));
    let exception = builder.module.exception(exception, Some(place));
    builder.raise::<()>(exception, Raising::First);
}
