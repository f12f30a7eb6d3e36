//! Typed access to heap objects, which lets the rest of the runtime be safe code.

use segue_ir::flow::{Header, Kind, Repr, immediate};
use std::cell::Cell;

/// A live, initialised object. No handle to a young object may be kept across a collection, and
/// none to an old one unless something roots it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Object(u64);

/// A machine word, with its representation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Word {
    Int(i64),
    Float(f64),
    /// A constant constructor of a type that also has objects.
    Immediate(i32),
    Object(Object),
}

impl Word {
    /// # Safety
    /// An even pointer must be the address of a live object.
    #[inline]
    pub unsafe fn new(bits: u64, repr: Repr) -> Word {
        match repr {
            Repr::Int => Word::Int(bits as i64),
            Repr::Float => Word::Float(f64::from_bits(bits)),
            Repr::Pointer if bits & 1 == 1 => Word::Immediate((bits >> 1) as i32),
            Repr::Pointer => Word::Object(Object(bits)),
        }
    }

    #[inline]
    pub fn bits(self) -> u64 {
        match self {
            Word::Int(number) => number as u64,
            Word::Float(number) => number.to_bits(),
            Word::Immediate(tag) => immediate(tag),
            Word::Object(object) => object.0,
        }
    }

    #[inline]
    pub fn repr(self) -> Repr {
        match self {
            Word::Int(_) => Repr::Int,
            Word::Float(_) => Repr::Float,
            Word::Immediate(_) | Word::Object(_) => Repr::Pointer,
        }
    }

    #[inline]
    pub fn object(self) -> Option<Object> {
        if let Word::Object(object) = self { Some(object) } else { None }
    }
}

impl From<Object> for Word {
    fn from(object: Object) -> Word {
        Word::Object(object)
    }
}

impl Object {
    /// # Safety
    /// `address` must be that of a live object.
    #[inline]
    pub unsafe fn at(address: u64) -> Object {
        Object(address)
    }

    #[inline]
    pub fn address(self) -> u64 {
        self.0
    }

    #[inline]
    pub fn header(self) -> Header {
        // SAFETY: a live object starts with its header.
        Header(unsafe { *(self.0 as *const u64) })
    }

    #[inline]
    pub fn kind(self) -> Kind {
        self.header().kind()
    }

    #[inline]
    pub fn length(self) -> usize {
        self.header().length()
    }

    /// Where a word of the contents is.
    #[inline]
    pub fn slot(self, index: usize) -> *mut u64 {
        (self.0 + 8 + 8 * index as u64) as *mut u64
    }

    #[inline]
    pub fn get(self, index: usize) -> Option<Word> {
        let header = self.header();
        // SAFETY: the index is inside the object, and the header says what each field holds.
        (index < header.length() && header.kind() != Kind::Bytes)
            .then(|| unsafe { Word::new(*self.slot(index), header.repr(index, |word| *self.slot(word))) })
    }

    /// A field that every object of this kind has.
    #[inline]
    pub fn field(self, index: u32) -> Word {
        self.get(index as usize).expect("the object has this field")
    }

    /// A field that always holds an object.
    #[inline]
    pub fn child(self, index: u32) -> Object {
        self.field(index).object().expect("the field holds an object")
    }

    pub fn fields(self) -> impl Iterator<Item = Word> {
        (0..).map_while(move |index| self.get(index))
    }

    /// The contents of a string, and nothing for any other object.
    #[inline]
    pub fn cells(&self) -> &[Cell<u8>] {
        let length = if self.kind() == Kind::Bytes { self.length() } else { 0 };
        // SAFETY: that many initialised bytes follow the header, and cells may alias.
        unsafe { std::slice::from_raw_parts(self.slot(0).cast(), length) }
    }

    pub fn to_bytes(self) -> Vec<u8> {
        self.cells().iter().map(Cell::get).collect()
    }

    /// Calls `visit` with the address of each pointer field. Those of a small object come last first,
    /// so that a stack of work reaches the first one first, as most programs do.
    #[inline(always)]
    pub fn each_pointer(self, header: Header, mut visit: impl FnMut(*mut u64)) {
        if header.is_narrow() {
            let mut mask = header.pointer_mask();
            while mask != 0 {
                let index = mask.ilog2();
                visit(self.slot(index as usize));
                mask ^= 1 << index;
            }
        } else if header.may_hold_pointers() {
            for index in 0..header.length() {
                // SAFETY: the masks of a wide object follow its fields.
                if header.repr(index, |word| unsafe { *self.slot(word) }) == Repr::Pointer {
                    visit(self.slot(index));
                }
            }
        }
    }
}
