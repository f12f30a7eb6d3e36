//! Numbers inside byte sequences, least significant byte first.

use crate::machine::Evaluated;
use crate::value::Value;
use segue_ir::core::Scalar;
use std::cell::Cell;

pub fn load(scalar: Scalar, cells: &[Cell<u8>]) -> Value {
    let bits = cells.iter().rev().fold(0, |bits, byte| bits << 8 | u64::from(byte.get()));
    match scalar {
        Scalar::I8 => Value::Int((bits as i8).into()),
        Scalar::I16 => Value::Int((bits as i16).into()),
        Scalar::I32 => Value::Int((bits as i32).into()),
        Scalar::U8 | Scalar::U16 | Scalar::U32 | Scalar::I64 => Value::Int(bits as i64),
        Scalar::F32 => Value::Float(f32::from_bits(bits as u32).into()),
        Scalar::F64 => Value::Float(f64::from_bits(bits)),
    }
}

pub fn store(scalar: Scalar, cells: &[Cell<u8>], value: &Value) -> Evaluated {
    let bits = match scalar {
        Scalar::F32 => (value.as_float()? as f32).to_bits().into(),
        Scalar::F64 => value.as_float()?.to_bits(),
        _ => value.as_int()? as u64,
    };
    cells.iter().zip(bits.to_le_bytes()).for_each(|(cell, byte)| cell.set(byte));
    Ok(Value::Unit)
}
