//! Operands and operations.

use super::index::{FuncId, KernelId, StaticId, Value};
use super::layout::Kind;
use super::number::{Binary, Unary};
use crate::core::Scalar;
use crate::core::{Comparison, FloatOp, GlobalId, IntOp, MathOp};
use segue_host::Service;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Atom {
    Value(Value),
    Int(i64),
    /// The bits of a float.
    Float(u64),
    /// A constant constructor where a pointer is expected: its tag, or the hash of a polymorphic
    /// variant.
    Immediate(i32),
    Static(StaticId),
    /// An object that already exists and will not move.
    Address(u64),
    /// The entry of a function, as an integer.
    Code(FuncId),
}

impl Atom {
    pub const UNIT: Atom = Atom::Int(0);

    pub fn value(self) -> Option<Value> {
        if let Atom::Value(value) = self { Some(value) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Op {
    /// A division's divisor has been checked.
    Int(IntOp),
    Float(FloatOp),
    /// The same under `[@relaxed_floats]`: a kernel may reorder or fuse it.
    Relaxed(FloatOp),
    Unary(Unary),
    Binary(Binary),
    /// `x * y + z`, rounded once.
    Fma,
    /// Of two integers, two floats, or (for equality) two pointers.
    Compare(Comparison),
    /// Unsigned `<`.
    Below,
    /// `condition, then, otherwise`.
    Select,
    Make(Kind, u16),
    Field(u32, Access),
    SetField(u32),
    IsImmediate,
    /// The tag of an [`Atom::Immediate`].
    ImmediateTag,
    /// The tag in an object's header.
    Tag,
    IsKind(Kind),
    Length,
    Element,
    SetElement,
    Byte,
    SetByte,
    /// `bytes, offset`: the number at a byte offset, which has been checked and need not be aligned.
    Load(Scalar),
    /// `bytes, offset, number`.
    Store(Scalar),
    Slot(GlobalId),
    SetSlot(GlobalId),
    /// The first of this many new names.
    FreshNames(u32),
    /// False, once, if the heap has passed its limit. An allocation raises `Out_of_memory` only if
    /// that was so already, and to the handler of the function's caller. So a `try` tests this before
    /// it allocates, and needs no edge from the allocation itself.
    HeapFits,
    /// Its operand.
    Copy,
    /// Its operand, about which the optimiser knows nothing.
    Opaque,
    /// Does nothing. What it dominates may rely on a type that only the way here proves, so no read is
    /// moved above it.
    Fence,
    /// Its operand, which is a closure of this function.
    Assume(FuncId),
    /// The closure of this function, given any closure of the same `let rec`.
    Sibling(FuncId),
    /// `closure, argument`, where the closure wants more than one.
    Partial,
    /// Its operand is being raised, by a jump to a handler of this function. Only a backtrace notices.
    Trace(Raising),
    /// Raises unless its operand is true.
    Check(Trap),
    /// The arguments, then the closure if the function takes one.
    Call(FuncId),
    /// The arguments, however many, then a closure.
    Apply,
    Runtime(RuntimeCall),
    Leaf(LeafCall),
    /// Runs a kernel on a record of its operands. It neither collects nor raises.
    Kernel(KernelId),
    /// A word that the last kernel left in its record.
    KernelResult(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Raising {
    First,
    /// Of a variable. If a handler of this frame has just caught its value, the backtrace goes on.
    Held,
    /// No case of a handler matched: the failure keeps its first position.
    Again,
}

/// What may be assumed about a field that is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Access {
    /// It never changes, and every value of the type has it: reading early is safe.
    Product,
    /// It never changes, but exists only once the tag has been tested.
    Variant,
    Mutable,
}

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize, strum::EnumCount, strum::VariantArray,
)]
pub enum Trap {
    Bounds,
    DivisionByZero,
    FunctionalValue,
    StackOverflow,
    OutOfMemory,
}

/// Calls that may collect or raise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum RuntimeCall {
    /// `length, item`.
    ArrayMake,
    BytesCreate,
    /// `forall, name`: instantiates an evaluated Λ with one variable.
    Rename,
    /// `forall, names…`: compiles the instance, and returns a closure that evaluates it.
    Instantiate,
    /// `code, integers…`.
    Code(crate::core::CodeCall),
    ExceptionText,
    Collect,
    /// `figure`: the words allocated (0) or promoted (1), the minor (2) or major (3) collections, or the
    /// words of the heap (4).
    HeapFigure,
    /// The text of the last exception's backtrace. It ignores its operand.
    Backtrace,
    /// `setting`: turns recording off (0) or on (1), or leaves it. Gives whether it was on.
    RecordBacktraces,
    Host(Service),
}

/// Calls that neither collect nor raise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum LeafCall {
    /// Structural equality: 0, 1 or [`LeafCall::FUNCTIONAL`].
    Equal,
    /// Structural order: -1, 0, 1, [`LeafCall::UNORDERED`] or [`LeafCall::FUNCTIONAL`].
    Order,
    /// The same, with NaN below everything.
    Compare,
    HashPointer,
    HashFloat,
    /// `meaningful, total, seed, box`: hashes the only field of the box.
    SeededHash,
    /// The constant constructor with this tag.
    Immediate,
    ArrayBlit,
    BytesBlit,
    Math(MathOp),
    /// `address, arguments…`: a function of C. Each argument fills a register of its representation.
    /// A pointer is followed by an offset, and the two pass the address of that byte of its contents.
    C,
    /// The same, for a function whose result depends on its arguments alone.
    PureC,
    /// Whether enough stack is left to call C.
    HasStackForC,
}

impl LeafCall {
    pub const UNORDERED: i64 = 2;
    pub const FUNCTIONAL: i64 = 3;
    /// Any of the three comparisons may run out of stack.
    pub const TOO_DEEP: i64 = 4;
}

impl Op {
    /// Whether it must run even if nothing uses its result.
    pub fn has_effect(self) -> bool {
        self.is_call()
            || matches!(
                self,
                Op::SetField(_)
                    | Op::SetElement
                    | Op::SetByte
                    | Op::Store(_)
                    | Op::SetSlot(_)
                    | Op::Opaque
                    | Op::Fence
                    | Op::Trace(_)
                    | Op::Kernel(_)
                    | Op::KernelResult(_)
                    | Op::Check(_)
                    | Op::Leaf(LeafCall::ArrayBlit | LeafCall::BytesBlit | LeafCall::C)
            )
    }

    /// Whether it has no effect, and gives the same result for the same operands at any time.
    pub fn is_pure(self) -> bool {
        matches!(
            self,
            Op::Int(_)
                | Op::Float(_)
                | Op::Relaxed(_)
                | Op::Unary(_)
                | Op::Binary(_)
                | Op::Fma
                | Op::Compare(_)
                | Op::Below
                | Op::Select
                | Op::Field(_, Access::Product | Access::Variant)
                | Op::IsImmediate
                | Op::ImmediateTag
                | Op::Tag
                | Op::IsKind(_)
                | Op::Length
                | Op::Slot(_)
                | Op::Copy
                | Op::Assume(_)
                | Op::Leaf(LeafCall::Math(_) | LeafCall::HashFloat | LeafCall::Immediate)
                | Op::Leaf(LeafCall::PureC | LeafCall::HasStackForC)
        )
    }

    /// Whether it runs code that may collect or raise.
    pub fn is_call(self) -> bool {
        matches!(self, Op::Call(_) | Op::Apply | Op::Runtime(_))
    }

    pub fn ends_the_program(self) -> bool {
        self == Op::Runtime(RuntimeCall::Host(Service::Exit))
    }

    pub fn allocates(self) -> bool {
        matches!(self, Op::Make(..) | Op::Sibling(_) | Op::Partial)
    }

    pub fn function(self) -> Option<FuncId> {
        if let Op::Assume(id) | Op::Sibling(id) | Op::Call(id) = self { Some(id) } else { None }
    }

    pub fn function_mut(&mut self) -> Option<&mut FuncId> {
        if let Op::Assume(id) | Op::Sibling(id) | Op::Call(id) = self { Some(id) } else { None }
    }
}
