//! What the runtime does with code values: renaming, instantiation, running and printing.
//!
//! A quote is not core until someone needs it to be. It is an object that points to a template, a
//! *site*, and holds the template's holes, names and persisted values, so building code is one
//! allocation for each quote.

mod inspect;
mod instantiate;
mod mention;
mod reify;
mod rename;
mod template;

use crate::memory::{Object, Word};
use segue_ir::core::Name;
use segue_ir::flow::{Capture, Site, field};

fn name_in(word: Word) -> Name {
    Name(word.bits())
}

fn word_of(name: Name) -> Word {
    Word::Int(name.0 as i64)
}

/// Each capture of a site, with what `holder` has for it.
fn captures(site: &Site, holder: Object) -> impl Iterator<Item = (&Capture, Word)> {
    site.captures
        .iter()
        .zip(field::FIRST_CAPTURE..)
        .map(move |(capture, index)| (capture, holder.field(index)))
}

/// The code values that a quote has spliced.
fn holes(site: &Site, code: Object) -> impl Iterator<Item = Object> {
    captures(site, code)
        .filter(|(capture, _)| matches!(capture, Capture::Hole(_)))
        .filter_map(|(_, word)| word.object())
}
