//! Finding functions of C, and calling one whose type is known only at run time.

use crate::service::Fault;
use std::ffi::{CStr, CString, c_char};

/// Where a symbol is looked for if its declaration names no library.
const DEFAULT_LIBRARIES: [&[u8]; 2] = [b"libc.so.6", b"libm.so.6"];

const INTEGER_REGISTERS: usize = 6;
const FLOAT_REGISTERS: usize = 8;
pub const MAX_ARGUMENTS: usize = 64;

/// The address of a symbol. An empty `library` means libc and libm. A library is never unloaded.
pub(crate) fn symbol(library: &[u8], symbol: &[u8]) -> Result<i64, Fault> {
    let (libraries, shown) = match library {
        [] => (&DEFAULT_LIBRARIES[..], "libc or libm".into()),
        _ => (std::slice::from_ref(&library), String::from_utf8_lossy(library)),
    };
    let name = String::from_utf8_lossy(symbol);
    let missing = || Fault::Failure(format!("external: there is no C function {name} in {shown}"));
    let symbol = CString::new(symbol).map_err(|_| missing())?;
    for &library in libraries {
        let unloadable =
            |reason: &str| Fault::Failure(format!("external: cannot load {shown} for {name}: {reason}"));
        let path = CString::new(library).map_err(|_| unloadable("its name has a zero byte"))?;
        // SAFETY: both strings end in a zero byte, and the message is copied before any other call.
        // Loading runs the library's initialisers, which the program has asked for.
        let address = unsafe {
            let handle = libc::dlopen(path.as_ptr(), libc::RTLD_NOW | libc::RTLD_LOCAL);
            if handle.is_null() {
                let reason = libc::dlerror().as_ref().map(|reason| CStr::from_ptr(reason).to_string_lossy());
                return Err(unloadable(&reason.unwrap_or_default()));
            }
            libc::dlsym(handle, symbol.as_ptr())
        };
        if !address.is_null() {
            return Ok(address as i64);
        }
    }
    Err(missing())
}

/// A copy of the string that a function has returned.
///
/// # Safety
/// Unless it is null, the address must be that of bytes that end in a zero.
pub(crate) unsafe fn string(address: i64) -> Result<Vec<u8>, Fault> {
    if address == 0 {
        return Err(Fault::Failure(
            "external: C returned a null string; declare it as `string option`".to_owned(),
        ));
    }
    // SAFETY: by the caller's promise.
    Ok(unsafe { CStr::from_ptr(address as *const c_char) }.to_bytes().to_vec())
}

/// The contents of a register. A narrower type lies in its low bits.
#[derive(Clone, Copy)]
pub enum Word {
    Integer(i64),
    Float(u64),
}

/// Both registers that a result may be in.
#[repr(C)]
pub struct Returned {
    pub integer: i64,
    pub float: f64,
}

/// Calls a function by the System V convention for x86-64. Every argument register is filled, and
/// then the stack; a function ignores what it does not declare.
///
/// # Safety
/// The address must be that of a function that may be called with these arguments, of which there
/// are at most [`MAX_ARGUMENTS`].
pub unsafe fn call(address: i64, arguments: &[Word]) -> Returned {
    /// Too large for registers, so it is passed as its words on the stack.
    #[repr(C)]
    struct Stack([u64; MAX_ARGUMENTS]);
    #[rustfmt::skip]
    type Function = unsafe extern "C" fn(i64, i64, i64, i64, i64, i64, f64, f64, f64, f64, f64, f64, f64, f64, Stack) -> Returned;

    let (mut i, mut f, mut stack) =
        ([0; INTEGER_REGISTERS], [0.0; FLOAT_REGISTERS], Stack([0; MAX_ARGUMENTS]));
    let (mut integers, mut floats, mut slots) = (i.iter_mut(), f.iter_mut(), stack.0.iter_mut());
    for &argument in arguments {
        let spilled = match argument {
            Word::Integer(number) => integers.next().map(|register| *register = number).ok_or(number as u64),
            Word::Float(bits) => floats.next().map(|register| *register = f64::from_bits(bits)).ok_or(bits),
        };
        if let (Err(bits), Some(slot)) = (spilled, spilled.err().and_then(|_| slots.next())) {
            *slot = bits;
        }
    }
    // SAFETY: by the caller's promise, and because the caller clears the stack in this convention.
    unsafe {
        let function = std::mem::transmute::<usize, Function>(address as usize);
        function(i[0], i[1], i[2], i[3], i[4], i[5], f[0], f[1], f[2], f[3], f[4], f[5], f[6], f[7], stack)
    }
}
