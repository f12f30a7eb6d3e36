//! The one region that holds all machine code, so that any function reaches any other with a near
//! call. Pieces share pages, and no page is ever writable and executable.
//!
//! Generated code is written to a file in memory, which is mapped only to be read and run: one system
//! call for each piece. The program itself is copied into private pages, which are writable only
//! meanwhile. So is everything where the system forbids the file, or a profiler or debugger needs that.

use crate::system::{Mapping, PAGE, Protection};
use std::collections::BTreeSet;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

const ALIGNMENT: u64 = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pages {
    Private,
    FileAfterFirstPiece,
}

enum Backing {
    Unused(Pages),
    /// The file is to begin at this address, once a piece needs it.
    Planned(u64),
    File(u64, File),
    Private,
}

pub struct Space {
    backing: Backing,
    region: Mapping,
    /// Length, then start: the first that is long enough fits best.
    holes: BTreeSet<(u64, u64)>,
}

impl Space {
    pub fn new(bytes: u64, pages: Pages) -> io::Result<Space> {
        let mut space = Space {
            backing: Backing::Unused(pages),
            region: Mapping::new(bytes, Protection::None)?,
            holes: BTreeSet::new(),
        };
        space.keep_only([]);
        Ok(space)
    }

    pub fn bytes(&self) -> u64 {
        self.region.range().end - self.region.range().start
    }

    pub fn allocate(&mut self, bytes: usize) -> Option<Range<u64>> {
        let is_first = matches!(self.backing, Backing::Unused(_));
        let bytes = (bytes as u64).next_multiple_of(if is_first { PAGE } else { ALIGNMENT });
        let (length, start) = *self.holes.range((bytes, 0)..).next()?;
        self.holes.remove(&(length, start));
        self.holes.extend((length > bytes).then_some((length - bytes, start + bytes)));
        Some(start..start + bytes)
    }

    pub fn write(&mut self, place: Range<u64>, code: &[u8]) -> io::Result<()> {
        assert!(code.len() as u64 <= place.end - place.start);
        match self.backing {
            Backing::Unused(Pages::Private) => self.backing = Backing::Private,
            Backing::Unused(Pages::FileAfterFirstPiece) => self.backing = Backing::Planned(place.end),
            Backing::Planned(start) => {
                let file = self.region.execute_file_from(start);
                self.backing = file.map_or(Backing::Private, |file| Backing::File(start, file));
            }
            Backing::File(..) | Backing::Private => {}
        }
        if let Backing::File(start, file) = &self.backing {
            return file.write_all_at(code, place.start - start);
        }
        self.region.protect(place.clone(), Protection::Write)?;
        // SAFETY: `protect` has checked that the place is in the region, and made it writable.
        unsafe { (place.start as *mut u8).copy_from_nonoverlapping(code.as_ptr(), code.len()) };
        self.region.protect(place, Protection::Execute)
    }

    /// Frees everything between these pieces, which are in ascending order.
    pub fn keep_only(&mut self, pieces: impl IntoIterator<Item = Range<u64>>) {
        let Range { mut start, end } = self.region.range();
        if let Backing::Planned(boundary) | Backing::File(boundary, _) = self.backing {
            start = boundary;
        }
        self.holes.clear();
        for piece in pieces.into_iter().chain(std::iter::once(end..end)) {
            self.holes.extend((piece.start > start).then(|| (piece.start - start, start)));
            start = start.max(piece.end);
        }
    }
}
