//! The primitives, applied to operands that have been evaluated.

use crate::machine::{Evaluated, Machine, stuck};
use crate::number;
use crate::structural::{Order, hash_of, physically_equal};
use crate::value::{Head, Value, bytes_of};
use segue_host::{Argument, Reply, Service};
use segue_ir::core::{Base, BuiltinException, Primitive, PrimitiveCall, Scalar, Shape, Stride};
use segue_ir::hash::Bounds;
use std::cell::Cell;
use std::ops::Range;
use std::rc::Rc;

/// `Sys.max_array_length`. A greater length is a wrong argument, not a lack of memory.
const MAX_LENGTH: i64 = (1 << 40) - 1;

/// The value of a scalar type that `number` stands for.
fn scalar(shape: &Shape, number: i64) -> Value {
    match shape.base {
        Base::Unit => Value::Unit,
        Base::Bool => Value::Bool(number != 0),
        Base::Char => Value::Char(number as u8),
        _ => Value::Int(number),
    }
}

impl Machine<'_> {
    pub fn primitive(&mut self, call: &PrimitiveCall, operands: &[Value]) -> Evaluated {
        use Primitive::*;
        Ok(match (call.primitive, operands) {
            (Int(operation), [left, right]) => {
                let result = operation.apply(left.as_int()?, right.as_int()?);
                Value::Int(result.ok_or_else(|| self.raise(BuiltinException::DivisionByZero))?)
            }
            (Float(operation), [left, right]) => {
                Value::Float(operation.apply(left.as_float()?, right.as_float()?))
            }
            (Math(operation), [only]) => Value::Float(operation.apply(only.as_float()?, 0.0)),
            (Math(operation), [left, right]) => {
                Value::Float(operation.apply(left.as_float()?, right.as_float()?))
            }
            (Test(test), [left, right]) => Value::Bool(test.holds(self.compare(left, right, Order::Ieee)?)),
            (Compare, [left, right]) => {
                Value::Int(self.compare(left, right, Order::Total)?.map_or(0, |order| order as i64))
            }
            (PhysicalEqual, [left, right]) => Value::Bool(physically_equal(left, right)),
            (PhysicalNotEqual, [left, right]) => Value::Bool(!physically_equal(left, right)),
            (Hash, [value]) => Value::Int(hash_of(value, 0, Bounds::DEFAULT)),
            (SeededHash, [meaningful, total, seed, value]) => Value::Int(hash_of(
                value,
                seed.as_int()? as u32,
                Bounds::new(meaningful.as_int()?, total.as_int()?),
            )),
            (Host(service), _) => self.service(service, operands, &call.result)?,
            (External(id), _) => self.call_c(self.declarations.external(id), operands)?,
            (Not, [value]) => Value::Bool(!value.as_bool()?),
            (IntNegate, [value]) => Value::Int(value.as_int()?.wrapping_neg()),
            (FloatNegate, [value]) => Value::Float(-value.as_float()?),
            (FloatAbs, [value]) => Value::Float(value.as_float()?.abs()),
            (FloatSqrt, [value]) => Value::Float(value.as_float()?.sqrt()),
            (FloatMin | FloatMax, [left, right]) => {
                let (left, right) = (left.as_float()?, right.as_float()?);
                Value::Float(match left.total_cmp(&right).is_lt() == (call.primitive == FloatMin) {
                    _ if left.is_nan() || right.is_nan() => left + right,
                    true => left,
                    false => right,
                })
            }
            (FloatFma, [x, y, z]) => Value::Float(x.as_float()?.mul_add(y.as_float()?, z.as_float()?)),
            (RoundToSingle, [value]) => Value::Float((value.as_float()? as f32).into()),
            (SingleOfBits, [value]) => Value::Float(f32::from_bits(value.as_int()? as u32).into()),
            (BitsOfSingle, [value]) => Value::Int(((value.as_float()? as f32).to_bits() as i32).into()),
            (SwapBytes, [value]) => Value::Int(value.as_int()?.swap_bytes()),
            (Load(scalar, stride), [text, index]) => {
                number::load(scalar, self.scalar_at(text, index, scalar, stride)?)
            }
            (Store(scalar, stride), [text, index, value]) => {
                number::store(scalar, self.scalar_at(text, index, scalar, stride)?, value)?
            }
            (CheckIndex, [index, length]) => {
                self.span(index, 1, length.as_int()? as usize).map(|_| Value::Unit)?
            }
            (Backtrace, [_]) => Value::string(self.trace.text(self.declarations).as_bytes()),
            (RecordBacktraces, [wanted]) => {
                let was_on = self.trace.is_on;
                self.trace.is_on = match wanted.as_int()? {
                    0 => false,
                    1 => true,
                    _ => was_on,
                };
                Value::Bool(was_on)
            }
            (HeapFigure, [_]) => Value::Int(0),
            (FloatOfInt, [value]) => Value::Float(value.as_int()? as f64),
            (IntOfFloat, [value]) => Value::Int(value.as_float()? as i64),
            (FloatOfBits, [value]) => Value::Float(f64::from_bits(value.as_int()? as u64)),
            (BitsOfFloat, [value]) => Value::Int(value.as_float()?.to_bits() as i64),
            (Identity, [Value::String(text) | Value::Bytes(text)]) => match call.result.base {
                Base::String => Value::String(text.clone()),
                _ => Value::Bytes(text.clone()),
            },
            (Identity, [value]) => scalar(&call.result, value.as_int()?),
            (Opaque | Magic, [value]) => value.clone(),
            (Ignore | Collect, [_]) => Value::Unit,
            (Raise, [exception]) => return Err(self.throw(exception.clone())),
            (ExceptionText, [exception]) => Value::string(exception.exception_text().as_bytes()),
            (Ref, [value]) => Value::block(Head::Product, vec![Value::cell(value.clone())]),
            (Deref, [cell]) => cell.as_block()?.field(0),
            (Assign, [cell, value]) => cell.as_block()?.set_field(0, value.clone())?,
            (ArrayMake, [length, item]) => Value::array(self.allocate(length, item.clone(), "Array.make")?),
            (ArrayLength, [array]) => Value::Int(array.as_array()?.borrow().len() as i64),
            (ArrayGet | ArrayUncheckedGet, [array, index]) => {
                let items = array.as_array()?.borrow();
                items[self.span(index, 1, items.len())?.start].untied().clone()
            }
            (ArraySet | ArrayUncheckedSet, [array, index, value]) => {
                let mut items = array.as_array()?.borrow_mut();
                let index = self.span(index, 1, items.len())?.start;
                items[index] = value.clone();
                Value::Unit
            }
            (ArrayBlit, [source, from, target, to, length]) => {
                let (source, target, length) = (source.as_array()?, target.as_array()?, length.as_int()?);
                let copied = source.borrow()[self.span(from, length, source.borrow().len())?].to_vec();
                let span = self.span(to, length, target.borrow().len())?;
                target.borrow_mut()[span].clone_from_slice(&copied);
                Value::Unit
            }
            (BytesCreate, [length]) => {
                Value::Bytes(Rc::new(self.allocate(length, Cell::new(0), "Bytes.create")?.into()))
            }
            (BytesLength, [text]) => Value::Int(text.as_text()?.len() as i64),
            (BytesGet | BytesUncheckedGet, [text, index]) => {
                scalar(&call.result, self.byte(text, index)?.get().into())
            }
            (BytesSet | BytesUncheckedSet, [text, index, byte]) => {
                self.byte(text, index)?.set(byte.as_int()? as u8);
                Value::Unit
            }
            (BytesBlit, [source, from, target, to, length]) => {
                let (source, target, length) = (source.as_text()?, target.as_text()?, length.as_int()?);
                let copied = bytes_of(&source[self.span(from, length, source.len())?]);
                target[self.span(to, length, target.len())?]
                    .iter()
                    .zip(copied)
                    .for_each(|(cell, byte)| cell.set(byte));
                Value::Unit
            }
            _ => return Err(stuck("a primitive with the wrong number of operands")),
        })
    }

    /// The oracle checks every access, those that the library calls unchecked too.
    fn span(&self, start: &Value, length: i64, size: usize) -> Evaluated<Range<usize>> {
        let start = start.as_int()?;
        if start < 0 || length < 0 || start > size as i64 - length {
            return Err(self.raise_with(BuiltinException::InvalidArgument, "index out of bounds"));
        }
        Ok(start as usize..(start + length) as usize)
    }

    fn byte<'v>(&self, text: &'v Value, index: &Value) -> Evaluated<&'v Cell<u8>> {
        let text = text.as_text()?;
        Ok(&text[self.span(index, 1, text.len())?.start])
    }

    fn scalar_at<'v>(
        &self,
        text: &'v Value,
        index: &Value,
        scalar: Scalar,
        stride: Stride,
    ) -> Evaluated<&'v [Cell<u8>]> {
        let (text, size) = (text.as_text()?, i64::from(scalar.bytes()));
        let offset = index.as_int()?.saturating_mul(if stride == Stride::Element { size } else { 1 });
        Ok(&text[self.span(&Value::Int(offset), size, text.len())?])
    }

    fn allocate<T: Clone>(&self, length: &Value, item: T, function: &str) -> Evaluated<Vec<T>> {
        let length = length.as_int()?;
        if !(0..=MAX_LENGTH).contains(&length) {
            return Err(self.raise_with(BuiltinException::InvalidArgument, function));
        }
        let mut items = Vec::new();
        items.try_reserve_exact(length as usize).map_err(|_| self.raise(BuiltinException::OutOfMemory))?;
        items.resize(length as usize, item);
        Ok(items)
    }

    fn service(&mut self, service: Service, operands: &[Value], result: &Shape) -> Evaluated {
        let arguments = operands.iter().map(|operand| match operand {
            Value::Float(number) => Ok(Argument::Float(*number)),
            Value::String(text) | Value::Bytes(text) => Ok(Argument::Bytes(text)),
            _ => operand.as_int().map(Argument::Int),
        });
        match self.host.call(service, &arguments.collect::<Evaluated<Vec<_>>>()?) {
            Ok(Reply::Int(number)) => Ok(scalar(result, number)),
            Ok(Reply::Float(number)) => Ok(Value::Float(number)),
            Ok(Reply::Bytes(bytes)) => Ok(Value::string(&bytes)),
            Err(fault) => Err(self.fault(fault)),
        }
    }
}
