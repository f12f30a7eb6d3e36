//! Calls to C. An array is copied to raw words for the call, and back after it.

use crate::machine::{Evaluated, Machine, stuck};
use crate::value::{Head, Value, bytes_of};
use segue_host::c::{Returned, Word, call};
use segue_host::{Argument, Reply, Service};
use segue_ir::core::{CParameter, CResult, CScalar, Constructor, External};
use std::cell::{Cell, RefCell};

type Array = RefCell<Vec<Value>>;

/// What the pointers of one call point to.
#[derive(Default)]
struct Buffers<'v> {
    strings: Vec<Vec<u8>>,
    /// An array that is passed twice has one copy.
    arrays: Vec<(&'v Array, Vec<Cell<u64>>)>,
}

impl<'v> Buffers<'v> {
    fn word(&mut self, parameter: CParameter, value: &'v Value) -> Evaluated<Option<Word>> {
        let address = match parameter {
            CParameter::Scalar(CScalar::Unit) => return Ok(None),
            CParameter::Scalar(CScalar::Double) => return Ok(Some(Word::Float(value.as_float()?.to_bits()))),
            CParameter::Scalar(CScalar::Single) => {
                return Ok(Some(Word::Float((value.as_float()? as f32).to_bits().into())));
            }
            CParameter::Scalar(_) => value.as_int()?,
            CParameter::String => {
                self.strings.push([bytes_of(value.as_text()?), vec![0]].concat());
                self.strings[self.strings.len() - 1].as_ptr() as i64
            }
            CParameter::Bytes => value.as_text()?.as_ptr() as i64,
            CParameter::Bigarray(layout) => {
                let field = |index: u32| value.as_block().map(|record| record.field(index as usize));
                let shift = layout.shifts >> (4 * field(layout.kind)?.as_int()?) & 15;
                field(layout.data)?.as_text()?.as_ptr() as i64 + (field(layout.offset)?.as_int()? << shift)
            }
            CParameter::IntArray | CParameter::FloatArray => self.array(value.as_array()?)?,
        };
        Ok(Some(Word::Integer(address)))
    }

    fn array(&mut self, array: &'v Array) -> Evaluated<i64> {
        if let Some((_, words)) = self.arrays.iter().find(|(known, _)| std::ptr::eq(*known, array)) {
            return Ok(words.as_ptr() as i64);
        }
        let word = |item: &Value| match item {
            Value::Float(number) => Ok(Cell::new(number.to_bits())),
            _ => item.as_int().map(|number| Cell::new(number as u64)),
        };
        let words: Vec<Cell<u64>> = array.borrow().iter().map(word).collect::<Evaluated<_>>()?;
        let address = words.as_ptr() as i64;
        self.arrays.push((array, words));
        Ok(address)
    }

    fn copy_back(&self) {
        for (array, words) in &self.arrays {
            for (item, word) in array.borrow_mut().iter_mut().zip(words) {
                *item = match item {
                    Value::Float(_) => Value::Float(f64::from_bits(word.get())),
                    _ => Value::Int(word.get() as i64),
                };
            }
        }
    }
}

impl Machine<'_> {
    pub fn call_c(&mut self, external: &External, operands: &[Value]) -> Evaluated {
        let address = self.globals[external.address.0 as usize].as_ref();
        let address = address.ok_or_else(|| stuck("a C function is used before it is found"))?.as_int()?;
        let (mut buffers, mut words) = (Buffers::default(), Vec::new());
        for (&parameter, operand) in external.parameters.iter().zip(operands) {
            words.extend(buffers.word(parameter, operand)?);
        }
        // SAFETY: the declaration is trusted, and the buffers outlive the call.
        let Returned { integer, float } = unsafe { call(address, &words) };
        buffers.copy_back();
        Ok(match external.result {
            CResult::Scalar(CScalar::Unit) => Value::Unit,
            CResult::Scalar(CScalar::Bool) => Value::Bool(integer as u8 != 0),
            CResult::Scalar(CScalar::Char) => Value::Char(integer as u8),
            CResult::Scalar(CScalar::Int32) => Value::Int((integer as i32).into()),
            CResult::Scalar(CScalar::Int64) => Value::Int(integer),
            CResult::Scalar(CScalar::Single) => Value::Float(f32::from_bits(float.to_bits() as u32).into()),
            CResult::Scalar(CScalar::Double) => Value::Float(float),
            CResult::String => self.c_string(integer)?,
            CResult::OptionalString => {
                let fields = if integer == 0 { Vec::new() } else { vec![self.c_string(integer)?] };
                Value::block(Head::Declared(Constructor::option(fields.len() as u32)), fields)
            }
        })
    }

    fn c_string(&mut self, address: i64) -> Evaluated {
        match self.host.call(Service::CString, &[Argument::Int(address)]) {
            Ok(Reply::Bytes(bytes)) => Ok(Value::string(&bytes)),
            Ok(_) => Err(stuck("the host gave no string")),
            Err(fault) => Err(self.fault(fault)),
        }
    }
}
