//! How objects lie in memory. Compiled code and the runtime both follow this page.
//!
//! An object is a header word and then its contents, and a pointer is the address of the header.
//! Integers and floats are stored raw, so the header says which fields are which:
//!
//! ```text
//!            63        48 47          32 31   24 23   8 7    1 0
//! narrow    | float mask | pointer mask | count |  tag | kind |1|
//! wide      |           count           |  255  |  tag | kind |1|   masks follow the fields
//! sequence  |               length              |   0  | kind |1|
//! ```

use crate::core::Repr;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Serialize, Deserialize, strum::FromRepr)]
#[repr(u8)]
pub enum Kind {
    /// A tuple or an immutable record.
    Product,
    Variant,
    /// A record that substitution does not enter.
    Mutable,
    /// `[name, arguments…]`. With the dynamic tag, an identity `[name, number]` stands for the name.
    Exception,
    /// `[code, captured…]`. The tag of every callable object is its arity.
    Closure,
    /// `[code, function, first argument]`.
    Partial,
    /// A closure that mentions a transition: `[code, site, captures…]`.
    Staged,
    /// A generalised local definition that a site captured: `[0, site, captures…]`.
    Suspension,
    /// A quote: `[label, site, captures…]`.
    Code,
    /// Code with one name replaced: `[label, from, to, code]`.
    Renamed,
    /// An evaluated Λ: `[name, value, name of the last renaming, its result]`.
    Forall,
    /// `[unit, site]`.
    Site,
    PointerArray,
    IntArray,
    FloatArray,
    Bytes,
}

/// The tag of a [`Kind::Mutable`] that holds one field of a record with separate cells.
pub const FIELD_CELL_TAG: u16 = u16::MAX;

/// Positions of the fields that [`Kind`] lists.
pub mod field {
    pub const CODE: u32 = 0;
    pub const LABEL: u32 = 0;
    pub const SITE: u32 = 1;
    pub const FIRST_CAPTURE: u32 = 2;
    /// The closures of one `let rec … and` are all `[code, shared captures]`.
    pub const SHARED: u32 = 1;
    pub const PARTIAL_FUNCTION: u32 = 1;
    pub const PARTIAL_ARGUMENT: u32 = 2;
    pub const RENAMED_FROM: u32 = 1;
    pub const RENAMED_TO: u32 = 2;
    pub const RENAMED_CODE: u32 = 3;
    pub const FORALL_NAME: u32 = 0;
    pub const FORALL_VALUE: u32 = 1;
    pub const FORALL_LAST_NAME: u32 = 2;
    pub const FORALL_LAST_VALUE: u32 = 3;
    pub const SITE_UNIT: u32 = 0;
    pub const SITE_INDEX: u32 = 1;
    pub const EXCEPTION_NAME: u32 = 0;
    pub const IDENTITY_NAME: u32 = 0;
    pub const IDENTITY_NUMBER: u32 = 1;
}

impl Kind {
    pub fn array_of(element: Repr) -> Kind {
        match element {
            Repr::Int => Kind::IntArray,
            Repr::Float => Kind::FloatArray,
            Repr::Pointer => Kind::PointerArray,
        }
    }

    #[inline]
    pub fn is_sequence(self) -> bool {
        self >= Kind::PointerArray
    }

    #[inline]
    pub fn is_callable(self) -> bool {
        matches!(self, Kind::Closure | Kind::Partial | Kind::Staged)
    }

    /// Whether two such objects with equal contents may be one object.
    pub fn is_immutable(self) -> bool {
        !matches!(self, Kind::Mutable | Kind::Forall) && !self.is_sequence()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header(pub u64);

const NARROW_FIELDS: usize = 16;
const WIDE: u64 = 255;

impl Header {
    pub const TAG_SHIFT: u32 = 8;
    pub const LENGTH_SHIFT: u32 = 24;
    pub const MAX_LENGTH: u64 = (1 << 40) - 1;

    #[inline]
    pub const fn sequence(kind: Kind, length: u64) -> Header {
        Header(length << Self::LENGTH_SHIFT | (kind as u64) << 1 | 1)
    }

    /// The header of an object with these fields, and the words that follow them.
    pub fn of(kind: Kind, tag: u16, fields: &[Repr]) -> (Header, Vec<u64>) {
        let count = fields.len() as u64;
        if kind.is_sequence() {
            return (Header::sequence(kind, count), Vec::new());
        }
        let mask = |chunk: &[Repr], repr| {
            chunk.iter().enumerate().map(|(index, field)| u64::from(*field == repr) << index).sum::<u64>()
        };
        let low = u64::from(tag) << Self::TAG_SHIFT | (kind as u64) << 1 | 1;
        if fields.len() <= NARROW_FIELDS {
            let masks = mask(fields, Repr::Pointer) << 32 | mask(fields, Repr::Float) << 48;
            return (Header(masks | count << 24 | low), Vec::new());
        }
        let trailer =
            fields.chunks(32).map(|chunk| mask(chunk, Repr::Pointer) | mask(chunk, Repr::Float) << 32);
        (Header(count << 32 | WIDE << 24 | low), trailer.collect())
    }

    #[inline]
    pub fn kind(self) -> Kind {
        Kind::from_repr((self.0 >> 1) as u8 & 15).expect("there are sixteen kinds")
    }

    #[inline]
    pub fn tag(self) -> u16 {
        (self.0 >> Self::TAG_SHIFT) as u16
    }

    #[inline]
    pub fn is_narrow(self) -> bool {
        !self.kind().is_sequence() && (self.0 >> 24) & 255 != WIDE
    }

    /// One bit for each pointer field of a narrow object.
    #[inline]
    pub fn pointer_mask(self) -> u16 {
        (self.0 >> 32) as u16
    }

    #[inline]
    pub fn may_hold_pointers(self) -> bool {
        if self.is_narrow() { self.pointer_mask() != 0 } else { self.kind() <= Kind::PointerArray }
    }

    /// The number of fields, elements or bytes.
    #[inline]
    pub fn length(self) -> usize {
        (if self.is_narrow() {
            (self.0 >> 24) & 255
        } else if self.kind().is_sequence() {
            self.0 >> Self::LENGTH_SHIFT
        } else {
            self.0 >> 32
        }) as usize
    }

    /// The size of the whole object.
    #[inline]
    pub fn words(self) -> usize {
        let length = self.length();
        1 + match self.kind() {
            _ if self.is_narrow() => length,
            Kind::Bytes => length.div_ceil(8),
            kind if kind.is_sequence() => length,
            _ => length + length.div_ceil(32),
        }
    }

    /// What a field holds. `word` reads a word of the contents.
    #[inline]
    pub fn repr(self, index: usize, word: impl FnOnce(usize) -> u64) -> Repr {
        let (pointer, float) = match self.kind() {
            Kind::PointerArray => return Repr::Pointer,
            Kind::FloatArray => return Repr::Float,
            Kind::IntArray | Kind::Bytes => return Repr::Int,
            _ if self.is_narrow() => (self.0 >> (32 + index), self.0 >> (48 + index)),
            _ => {
                let masks = word(self.length() + index / 32) >> (index % 32);
                (masks, masks >> 32)
            }
        };
        match (pointer & 1, float & 1) {
            (1, _) => Repr::Pointer,
            (_, 1) => Repr::Float,
            _ => Repr::Int,
        }
    }
}

/// The word for a constant constructor of a type that also has constructors with fields.
pub fn immediate(tag: i32) -> u64 {
    (i64::from(tag) << 1 | 1) as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headers_describe_their_fields() {
        for count in [0, 1, 16, 17, 32, 33, 300] {
            let fields: Vec<Repr> =
                (0..count).map(|n| [Repr::Int, Repr::Pointer, Repr::Float][n % 3]).collect();
            let (header, trailer) = Header::of(Kind::Variant, 513, &fields);
            assert_eq!((header.kind(), header.tag(), header.length()), (Kind::Variant, 513, count));
            assert_eq!(header.words(), 1 + count + trailer.len());
            for (index, repr) in fields.iter().enumerate() {
                assert_eq!(header.repr(index, |word| trailer[word - count]), *repr);
            }
        }
    }
}
