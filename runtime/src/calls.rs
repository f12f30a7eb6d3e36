//! The calls that compiled code makes to the runtime.

use crate::exceptions;
use crate::failure::Failure;
use crate::instantiations::Task;
use crate::memory::{Collection, Exhausted, Object, Word};
use crate::state::State;
use crate::system::{Frame, Return, Status, take_interrupt};
use segue_backend::abi::Request;
use segue_host::{Argument, Fault, Reply, Service};
use segue_ir::core::{BuiltinException, CodeCall, Name};
use segue_ir::flow::{Header, Kind, Repr, RuntimeCall};
use std::cell::Cell;

/// No service takes more.
const MAX_HOST_ARGUMENTS: usize = 5;

impl State {
    /// The slow path of an allocation.
    ///
    /// # Safety
    /// `caller` must be the innermost frame of compiled code, at a safepoint.
    pub unsafe fn refill(&mut self, bytes: u64, caller: Frame) -> Return {
        if self.registers.exhausted().replace(0) == 1 {
            return self.failed(Failure::OutOfMemory);
        }
        // SAFETY: by the caller's promise.
        let collected = unsafe { self.collect(Collection::AsNeeded, Some(caller), None) };
        // The nursery is empty now, so this allocation can go ahead: see `Op::HeapFits`.
        self.registers.exhausted().set(collected.is_err().into());
        self.heap.reserve(bytes);
        returned(Word::Int(0))
    }

    /// # Safety
    /// As above, and the request must describe the arguments in the context.
    #[inline]
    pub unsafe fn serve(&mut self, request: Request, caller: Frame) -> Return {
        // Programs write whole files with these two.
        let (channel, item) = (self.registers.argument(0) as i64, self.registers.argument(1));
        let is_done = match request.call() {
            RuntimeCall::Host(Service::OutputChar) => self.host.try_buffer(channel, &[Cell::new(item as u8)]),
            // SAFETY: the argument is a string.
            RuntimeCall::Host(Service::OutputString) => {
                self.host.try_buffer(channel, unsafe { Object::at(item) }.cells())
            }
            _ => false,
        };
        // SAFETY: by the caller's promise.
        if is_done { returned(Word::Int(0)) } else { unsafe { self.serve_any(request, caller) } }
    }

    /// # Safety
    /// As for [`State::serve`].
    #[inline(never)]
    unsafe fn serve_any(&mut self, request: Request, caller: Frame) -> Return {
        // SAFETY: by the caller's promise.
        let mut result = match unsafe { self.call(request, caller) } {
            Ok(word) => returned(word),
            Err(failure) => self.failed(failure),
        };
        if self.heap.wants_collection() {
            let is_pointer = result.status == Status::Raised
                || result.status == Status::Returned && request.result() == Repr::Pointer;
            // SAFETY: of what this call has touched, only its result is used again.
            if unsafe {
                self.collect(Collection::AsNeeded, Some(caller), is_pointer.then_some(&mut result.word))
            }
            .is_err()
                && result.status == Status::Returned
            {
                return self.failed(Failure::OutOfMemory);
            }
        }
        result
    }

    /// # Safety
    /// As for [`State::serve`].
    #[inline]
    unsafe fn call(&mut self, request: Request, caller: Frame) -> Result<Word, Failure> {
        let registers = self.registers;
        // SAFETY: by the caller's promise. No argument is read after a collection.
        let argument =
            |index: usize| unsafe { Word::new(registers.argument(index), request.argument(index)) };
        let first = || argument(0).object().expect("the argument is an object");
        let name = |index: usize| Name(registers.argument(index));
        // SAFETY: by the caller's promise, and the word that comes back is the one to go on with.
        let collect = |this: &mut State, collection, word: Word| unsafe {
            let mut bits = word.bits();
            this.collect(collection, Some(caller), word.object().map(|_| &mut bits))?;
            Ok::<_, Exhausted>(Word::new(bits, word.repr()))
        };
        Ok(match request.call() {
            RuntimeCall::Host(service) => return self.host_call(service, request.count(), argument),
            call @ (RuntimeCall::ArrayMake | RuntimeCall::BytesCreate) => {
                let (kind, item, function) = match call {
                    RuntimeCall::ArrayMake => {
                        (Kind::array_of(request.argument(1)), argument(1), "Array.make")
                    }
                    _ => (Kind::Bytes, Word::Int(0), "Bytes.create"),
                };
                let length = registers.argument(0);
                if length > Header::MAX_LENGTH {
                    return Err(Failure::Fault(Fault::InvalidArgument(function.to_owned())));
                }
                match self.heap.filled(kind, length, item) {
                    Ok(object) => object.into(),
                    Err(Exhausted) => {
                        let item = collect(self, Collection::Full, item)?;
                        self.heap.filled(kind, length, item)?.into()
                    }
                }
            }
            RuntimeCall::Rename => self.rename(first(), name(1))?,
            RuntimeCall::Instantiate => {
                let transition: Vec<Name> = (1..request.count()).map(name).collect();
                self.thunk(first(), Task::Instantiate(&transition), caller, collect)?
            }
            RuntimeCall::Code(CodeCall::Run) => self.thunk(first(), Task::Run, caller, collect)?,
            RuntimeCall::Code(call) => {
                self.inspect(call, first(), |index| registers.argument(index) as i64)?
            }
            RuntimeCall::ExceptionText => self.heap.string(exceptions::text(first()).as_bytes())?.into(),
            RuntimeCall::HeapFigure => Word::Int(self.heap.figure(registers.argument(0)) as i64),
            RuntimeCall::Backtrace => {
                self.thaw();
                let text = self.recorder.backtrace(&self.units, &self.declarations).to_string();
                self.heap.string(text.as_bytes())?.into()
            }
            RuntimeCall::RecordBacktraces => {
                let (was_on, setting) = (registers.tracing().get(), registers.argument(0));
                registers.tracing().set(if setting <= 1 { setting } else { was_on });
                Word::Int(was_on as i64)
            }
            RuntimeCall::Collect => collect(self, Collection::Full, Word::Int(0))?,
        })
    }

    #[inline]
    fn host_call(
        &mut self,
        service: Service,
        count: usize,
        argument: impl Fn(usize) -> Word,
    ) -> Result<Word, Failure> {
        let mut words = [Word::Int(0); MAX_HOST_ARGUMENTS];
        (0..count).for_each(|index| words[index] = argument(index));
        let mut arguments = [const { Argument::Int(0) }; MAX_HOST_ARGUMENTS];
        for (word, argument) in words[..count].iter().zip(&mut arguments) {
            *argument = match word {
                Word::Int(number) => Argument::Int(*number),
                Word::Immediate(tag) => Argument::Int((*tag).into()),
                Word::Float(number) => Argument::Float(*number),
                Word::Object(string) => Argument::Bytes(string.cells()),
            };
        }
        Ok(match self.host.call(service, &arguments[..count]).map_err(Failure::Fault)? {
            Reply::Int(number) => Word::Int(number),
            Reply::Float(number) => Word::Float(number),
            Reply::Bytes(bytes) => self.heap.string(&bytes)?.into(),
        })
    }

    #[cold]
    pub fn failed(&mut self, failure: Failure) -> Return {
        let raised = |exception: Object| Return { word: exception.address(), status: Status::Raised };
        let (exception, message) = match failure {
            _ if take_interrupt() => return Return { word: 0, status: Status::Interrupted },
            Failure::OutOfMemory => return raised(self.exceptions.out_of_memory),
            Failure::StackOverflow => return raised(self.exceptions.stack_overflow),
            Failure::Fault(Fault::Exit(status)) => {
                return Return { word: status.into(), status: Status::Exited };
            }
            Failure::Fault(Fault::SysError(message)) => (BuiltinException::SysError, Some(message)),
            Failure::Fault(Fault::Failure(message)) => (BuiltinException::Failure, Some(message)),
            Failure::Fault(Fault::InvalidArgument(message)) => {
                (BuiltinException::InvalidArgument, Some(message))
            }
            Failure::Fault(Fault::EndOfFile) => (BuiltinException::EndOfFile, None),
            Failure::Fault(Fault::NotFound) => (BuiltinException::NotFound, None),
        };
        raised(
            exceptions::build(&mut self.heap, exception, message.as_deref())
                .unwrap_or(self.exceptions.out_of_memory),
        )
    }
}

#[inline]
fn returned(word: Word) -> Return {
    Return {
        word: word.bits(),
        status: if take_interrupt() { Status::Interrupted } else { Status::Returned },
    }
}
