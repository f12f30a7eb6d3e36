//! The exceptions that the runtime raises, and the text of any exception.

use crate::memory::{Exhausted, Heap, Object, Word};
use crate::system::Registers;
use segue_ir::core::{BuiltinException, Constructor};
use segue_ir::flow::{Kind, Trap, field};
use strum::{EnumCount, VariantArray};

/// Made in advance, for the moments at which nothing can be allocated.
pub struct Exceptions {
    pub stack_overflow: Object,
    pub out_of_memory: Object,
    pub overflow_in_c: Object,
    traps: [Object; Trap::COUNT],
}

impl Exceptions {
    pub fn new(heap: &mut Heap, registers: Registers) -> Exceptions {
        let mut constant = |(exception, message): (BuiltinException, Option<&str>)| {
            let strings = [exception.into()].into_iter().chain(message);
            let fields: Vec<Word> =
                strings.map(|text: &str| heap.constant_string(text.as_bytes()).into()).collect();
            heap.constant(Kind::Exception, exception as u16, &fields)
        };
        let traps: [Object; Trap::COUNT] = std::array::from_fn(|index| {
            let trap = Trap::VARIANTS[index];
            let exception = constant(trap.exception());
            registers.trap_exception(trap).set(exception.address());
            exception
        });
        Exceptions {
            stack_overflow: traps[Trap::StackOverflow as usize],
            out_of_memory: constant((BuiltinException::OutOfMemory, None)),
            overflow_in_c: constant((
                BuiltinException::Failure,
                Some("external: a C function overflowed the stack"),
            )),
            traps,
        }
    }

    pub fn all(&self) -> [Object; Trap::COUNT + 2] {
        let others = [self.out_of_memory, self.overflow_in_c];
        std::array::from_fn(|index| {
            self.traps.get(index).copied().unwrap_or_else(|| others[index - Trap::COUNT])
        })
    }
}

pub fn build(
    heap: &mut Heap,
    exception: BuiltinException,
    message: Option<&str>,
) -> Result<Object, Exhausted> {
    let strings = [exception.into()].into_iter().chain(message);
    let fields: Vec<Word> =
        strings.map(|text: &str| heap.string(text.as_bytes()).map(Word::from)).collect::<Result<_, _>>()?;
    heap.object(Kind::Exception, exception as u16, &fields)
}

/// The identity of an exception that was made from one.
fn identity(exception: Object) -> Option<Object> {
    (exception.header().tag() == Constructor::DYNAMIC_TAG).then(|| exception.child(field::EXCEPTION_NAME))
}

/// Equal for the values of one constructor. That of a top-level one is its tag.
pub fn number(exception: Object) -> i64 {
    identity(exception).map_or(exception.header().tag().into(), |identity| {
        identity.field(field::IDENTITY_NUMBER).bits() as i64
    })
}

/// As OCaml's `Printexc.to_string` gives it.
pub fn text(exception: Object) -> String {
    let name = identity(exception)
        .map_or(exception.child(field::EXCEPTION_NAME), |identity| identity.child(field::IDENTITY_NAME));
    let name = String::from_utf8_lossy(&name.to_bytes()).into_owned();
    let arguments: Vec<Word> = match exception.get(1) {
        None => return name,
        Some(Word::Object(place)) if number(exception) <= BuiltinException::AssertFailure as i64 => {
            place.fields().collect()
        }
        Some(_) => exception.fields().skip(1).collect(),
    };
    let show = |word: Word| match word {
        Word::Int(number) => number.to_string(),
        Word::Immediate(tag) => tag.to_string(),
        Word::Float(number) => segue_host::string_of_float(number),
        Word::Object(string) if string.kind() == Kind::Bytes => {
            format!("\"{}\"", segue_host::escape_string(&string.to_bytes()))
        }
        Word::Object(_) => "_".to_owned(),
    };
    format!("{name}({})", arguments.into_iter().map(show).collect::<Vec<_>>().join(", "))
}
