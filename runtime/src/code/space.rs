//! The one region that holds all machine code, so that any function reaches any other with a near
//! call. Pieces share pages. A page is writable only while a piece is copied in, and no compiled
//! code runs meanwhile.

use crate::memory::{Mapping, Protection};
use std::collections::BTreeSet;
use std::io;
use std::ops::Range;

const ALIGNMENT: u64 = 64;

pub struct Space {
    region: Mapping,
    /// Length, then start: the first that is long enough fits best.
    holes: BTreeSet<(u64, u64)>,
}

impl Space {
    pub fn new(bytes: u64) -> io::Result<Space> {
        let mut space = Space { region: Mapping::new(bytes, Protection::None)?, holes: BTreeSet::new() };
        space.keep_only([]);
        Ok(space)
    }

    pub fn bytes(&self) -> u64 {
        self.region.range().end - self.region.range().start
    }

    pub fn allocate(&mut self, bytes: usize) -> Option<Range<u64>> {
        let bytes = (bytes as u64).next_multiple_of(ALIGNMENT);
        let (length, start) = *self.holes.range((bytes, 0)..).next()?;
        self.holes.remove(&(length, start));
        self.holes.extend((length > bytes).then_some((length - bytes, start + bytes)));
        Some(start..start + bytes)
    }

    pub fn write(&mut self, place: Range<u64>, code: &[u8]) -> io::Result<()> {
        assert!(code.len() as u64 <= place.end - place.start);
        self.region.protect(place.clone(), Protection::Write)?;
        // SAFETY: `protect` has checked that the place is in the region, and made it writable.
        unsafe { (place.start as *mut u8).copy_from_nonoverlapping(code.as_ptr(), code.len()) };
        self.region.protect(place, Protection::Execute)
    }

    /// Frees everything between these pieces, which are in ascending order.
    pub fn keep_only(&mut self, pieces: impl IntoIterator<Item = Range<u64>>) {
        let Range { mut start, end } = self.region.range();
        self.holes.clear();
        for piece in pieces.into_iter().chain(std::iter::once(end..end)) {
            self.holes.extend((piece.start > start).then_some((piece.start - start, start)));
            start = piece.end;
        }
    }
}
