//! What compiled code and the runtime agree on, apart from the layout of objects.
//!
//! `r15` points to the [`Context`] at all times. Every argument and result is a 64-bit word in an
//! integer register, floats too, so one stub can serve partial applications of any type. Nothing
//! is passed on the stack: a tail call never moves its return address, and frames can be walked
//! by their frame pointers alone. A closure comes after the arguments, where a function that needs
//! none can ignore it.

use segue_ir::core::CodeCall;
use segue_ir::flow::{Repr, RuntimeCall, Trap};
use strum::EnumCount;

/// Later arguments go in [`Context::arguments`].
pub const REGISTER_ARGUMENTS: usize = 6;

/// The address range that is reserved for the nursery.
pub const YOUNG_BYTES: u64 = 128 << 20;

/// The stack that the runtime's leaf routines and stubs may use. A function with a `try` makes sure of
/// this much on entry, so that only the calls that it guards can overflow.
pub const LEAF_STACK_BYTES: u64 = 32 << 10;

/// The most top-level values that a program may have.
pub const MAX_SLOTS: usize = 1 << 20;

#[repr(C)]
pub struct Context {
    /// Allocation moves this down, and then compares it with the limit.
    pub heap_pointer: u64,
    pub heap_limit: u64,
    pub young_start: u64,
    /// 1 from the collection that finds the heap past its limit until `Out_of_memory` is raised.
    pub exhausted: u64,
    /// Not 0 while backtraces are recorded.
    pub tracing: u64,
    /// The innermost [`Handler`], or 0.
    pub handler: u64,
    /// The closure of the function being entered, if its arguments take all the registers.
    pub closure: u64,
    /// The next name for a binder or a transition that is made at run time.
    pub next_name: u64,
    /// C is called only from above this address.
    pub c_stack_limit: u64,
    /// Not 0 during a call of C, which a signal must not take for compiled code.
    pub is_in_c: u64,
    pub routines: [u64; Routine::COUNT],
    /// The code of a partial application, by the number of arguments that it still wants. The last
    /// serves any greater number too.
    pub partials: [u64; REGISTER_ARGUMENTS + 1],
    /// The exception for each [`Trap`].
    pub trap_exceptions: [u64; Trap::COUNT],
    /// For the runtime's stubs.
    pub private: [u64; 16],
    /// Arguments of a runtime call, or those of a function that do not fit in registers.
    pub arguments: [u64; 256],
    pub slots: [u64; MAX_SLOTS],
}

/// Lies in the frame of a function with a `try`. It is linked only during each guarded call, so
/// jumps out of the `try` need no cleanup, and raising takes constant time.
#[repr(C)]
pub struct Handler {
    pub outer: u64,
    pub frame_pointer: u64,
    pub stack_pointer: u64,
    pub landing: u64,
}

/// The addresses in [`Context::routines`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, EnumCount, strum::EnumIter)]
pub enum Routine {
    /// `(bytes)`: collects, then allocates by moving the heap pointer. Keeps all registers.
    Collect,
    /// `(address)`: a young pointer is about to be stored there. Keeps all registers.
    Remember,
    /// `(exception)`.
    Raise,
    RaiseHeld,
    RaiseAgain,
    /// `(exception)`: begins a backtrace here. Keeps all registers.
    Trace,
    TraceHeld,
    /// `(request)`: see [`Request`].
    Runtime,
    /// `(request, header of an empty array)`: serves [`RuntimeCall::ArrayMake`], a small one by itself.
    MakeArray,
    /// `(request)`: likewise for [`RuntimeCall::BytesCreate`].
    CreateBytes,
    Equal,
    Order,
    Compare,
    HashPointer,
    HashFloat,
    SeededHash,
    /// Takes the context as a last argument.
    ArrayBlit,
    BytesBlit,
    /// `(operation, x, y)`.
    Math,
    /// `(x, y, z)`, for a processor without the instruction.
    Fma,
}

/// A runtime call and the representations of its words, packed in one integer.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Request(pub u64);

const PLAIN_CALLS: [RuntimeCall; 9] = [
    RuntimeCall::ArrayMake,
    RuntimeCall::BytesCreate,
    RuntimeCall::Rename,
    RuntimeCall::Instantiate,
    RuntimeCall::ExceptionText,
    RuntimeCall::Collect,
    RuntimeCall::HeapFigure,
    RuntimeCall::Backtrace,
    RuntimeCall::RecordBacktraces,
];

const FIRST_SERVICE: usize = PLAIN_CALLS.len() + CodeCall::COUNT;

impl Request {
    /// Only the first sixteen arguments are described.
    pub fn new(call: RuntimeCall, arguments: &[Repr], result: Repr) -> Request {
        let code = match call {
            RuntimeCall::Code(call) => PLAIN_CALLS.len() + call as usize,
            RuntimeCall::Host(service) => FIRST_SERVICE + service as usize,
            _ => PLAIN_CALLS.iter().position(|&plain| plain == call).expect("every call is listed"),
        };
        let reprs = arguments.iter().take(16).rev().fold(0, |bits, &repr| bits << 2 | repr as u64);
        Request(reprs << 32 | (result as u64) << 24 | (arguments.len() as u64) << 16 | code as u64)
    }

    #[inline]
    pub fn call(self) -> RuntimeCall {
        let code = usize::from(self.0 as u16);
        match code.checked_sub(FIRST_SERVICE) {
            Some(service) => RuntimeCall::Host(segue_host::Service::from_repr(service).expect("a service")),
            None => PLAIN_CALLS.get(code).copied().unwrap_or_else(|| {
                RuntimeCall::Code(CodeCall::from_repr(code - PLAIN_CALLS.len()).expect("a call on code"))
            }),
        }
    }

    #[inline]
    pub fn count(self) -> usize {
        usize::from((self.0 >> 16) as u8)
    }

    #[inline]
    pub fn result(self) -> Repr {
        self.repr(24)
    }

    #[inline]
    pub fn argument(self, index: usize) -> Repr {
        self.repr(32 + 2 * index)
    }

    #[inline]
    fn repr(self, shift: usize) -> Repr {
        [Repr::Int, Repr::Float, Repr::Pointer, Repr::Int][(self.0 >> shift) as usize & 3]
    }
}
