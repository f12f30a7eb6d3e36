//! Building and reading data.

use super::Specialiser;
use crate::core::*;
use crate::flow::{Access, Atom, Kind, Op};

pub(super) fn constant(persisted: &Persisted) -> Atom {
    match persisted.value {
        Foreign::Word(word) => Atom::of_word(word, persisted.shape.repr()),
        Foreign::Reference(_) => unreachable!("the reference evaluator never calls the compiler"),
    }
}

impl Specialiser<'_> {
    #[inline(never)]
    pub(super) fn literal(&mut self, literal: &Literal) -> Atom {
        match literal {
            Literal::Unit => Atom::UNIT,
            Literal::Bool(truth) => Atom::Int((*truth).into()),
            Literal::Int(number) => Atom::Int(*number),
            Literal::Char(byte) => Atom::Int((*byte).into()),
            Literal::Float(number) => Atom::Float(number.to_bits()),
            Literal::String(bytes) => self.module.string(bytes),
        }
    }

    pub(super) fn make(&mut self, kind: Kind, tag: u16, fields: Vec<Atom>) -> Atom {
        self.emit(Op::Make(kind, tag), fields, Repr::Pointer)
    }

    #[inline(never)]
    pub(super) fn tuple(&mut self, items: &[Expr]) -> Option<Atom> {
        let fields = self.values(items)?;
        Some(self.make(Kind::Product, 0, fields))
    }

    #[inline(never)]
    pub(super) fn construct(&mut self, constructor: &Constructor, fields: &[Expr]) -> Option<Atom> {
        let mut fields = self.values(fields)?;
        Some(match constructor.family {
            Family::Variant { blocks: 0, .. } => Atom::Int(constructor.tag.into()),
            Family::Variant { .. } if fields.is_empty() => Atom::Immediate(constructor.tag.into()),
            Family::Variant { .. } => self.make(Kind::Variant, constructor.tag, fields),
            Family::Exception => {
                fields.insert(0, self.module.string(constructor.name.as_bytes()));
                self.make(Kind::Exception, constructor.tag, fields)
            }
            Family::Polymorphic(_) => todo!(),
        })
    }

    #[inline(never)]
    pub(super) fn record(
        &mut self,
        record: &Record,
        base: Option<&Expr>,
        given: &[(u32, Expr)],
        kept: &[(u32, Shape)],
    ) -> Option<Atom> {
        let base = match base {
            Some(base) => self.value(base)?,
            None => Atom::UNIT,
        };
        let mut fields = vec![Atom::UNIT; record.fields.len()];
        for (index, field) in given {
            fields[*index as usize] = self.value(field)?;
        }
        for (index, shape) in kept {
            fields[*index as usize] = self.read_field(base, record, *index, shape.repr());
        }
        let mut kind = Kind::Product;
        for (atom, _) in fields.iter_mut().zip(&record.fields).filter(|(_, field)| field.mutable) {
            if record.separate_cells {
                *atom = self.make(Kind::Mutable, crate::flow::FIELD_CELL_TAG, vec![*atom]);
            } else {
                kind = Kind::Mutable;
            }
        }
        Some(self.make(kind, 0, fields))
    }

    /// The object that holds a mutable field, and its position there.
    fn cell(&mut self, object: Atom, record: &Record, index: u32) -> (Atom, u32) {
        if record.separate_cells {
            (self.emit(Op::Field(index, Access::Product), [object], Repr::Pointer), 0)
        } else {
            (object, index)
        }
    }

    pub(super) fn read_field(&mut self, object: Atom, record: &Record, index: u32, repr: Repr) -> Atom {
        if !record.fields[index as usize].mutable {
            return self.emit(Op::Field(index, Access::Product), [object], repr);
        }
        let (cell, index) = self.cell(object, record, index);
        self.emit(Op::Field(index, Access::Mutable), [cell], repr)
    }

    #[inline(never)]
    pub(super) fn field(
        &mut self,
        target: &Expr,
        record: &Record,
        index: u32,
        result: &Shape,
    ) -> Option<Atom> {
        let object = self.value(target)?;
        Some(self.read_field(object, record, index, result.repr()))
    }

    #[inline(never)]
    pub(super) fn set_field(
        &mut self,
        target: &Expr,
        record: &Record,
        index: u32,
        value: &Expr,
    ) -> Option<Atom> {
        let (object, value) = (self.value(target)?, self.value(value)?);
        let (cell, index) = self.cell(object, record, index);
        self.emit(Op::SetField(index), [cell, value], Repr::Int);
        Some(Atom::UNIT)
    }

    #[inline(never)]
    pub(super) fn array(&mut self, element: &Shape, items: &[Expr]) -> Option<Atom> {
        let items = self.values(items)?;
        Some(self.make(Kind::array_of(element.repr()), 0, items))
    }

    #[inline(never)]
    pub(super) fn rebuild(&mut self, original: &Persisted, fields: &[Expr]) -> Option<Atom> {
        let original @ Atom::Address(address) = constant(original) else { return None };
        let header = self.world.header(address);
        let mut fields = self.values(fields)?;
        if header.kind().is_callable() {
            // The code pointer is a bare integer here. Holding the original keeps its code loaded.
            let original = self.emit(Op::Opaque, [original], Repr::Pointer);
            fields[0] = self.emit(Op::Field(0, Access::Product), [original], Repr::Int);
        }
        Some(self.make(header.kind(), header.tag(), fields))
    }
}
