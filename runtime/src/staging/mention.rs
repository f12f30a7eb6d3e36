//! Whether substitution would change a value. It enters neither cells nor persisted values.

use super::{captures, name_in};
use crate::code::Units;
use crate::memory::{Object, Word};
use rustc_hash::FxHashMap;
use segue_ir::core::Name;
use segue_ir::flow::{Capture, Kind, field};
use segue_stack::deeper;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mention {
    /// No substitution can ever change the value.
    Nothing,
    /// It may mention some other transition.
    Other,
    Name,
}

pub struct Mentions<'a> {
    units: &'a Units,
    known: FxHashMap<(Object, Name), Mention>,
}

impl<'a> Mentions<'a> {
    pub fn new(units: &'a Units) -> Mentions<'a> {
        Mentions { units, known: FxHashMap::default() }
    }

    pub fn of(&mut self, word: Word, name: Name) -> Mention {
        let Some(object) = word.object() else { return Mention::Nothing };
        match object.kind() {
            Kind::Code | Kind::Renamed if name_in(object.field(field::LABEL)) == name => {
                return Mention::Name;
            }
            Kind::Mutable | Kind::Site => return Mention::Nothing,
            kind if kind.is_sequence() || !object.header().may_hold_pointers() && kind != Kind::Forall => {
                return Mention::Nothing;
            }
            _ => {}
        }
        if let Some(&known) = self.known.get(&(object, name)) {
            return known;
        }
        // `let rec` can make cyclic data. Going round again would find nothing new.
        self.known.insert((object, name), Mention::Nothing);
        let found = deeper(|| self.search(object, name));
        self.known.insert((object, name), found);
        found
    }

    fn search(&mut self, object: Object, name: Name) -> Mention {
        let is = |word: Word| if name_in(word) == name { Mention::Name } else { Mention::Other };
        match object.kind() {
            kind @ (Kind::Code | Kind::Staged | Kind::Suspension) => {
                let site = self.units.site(object);
                let mention = |(capture, word): (&Capture, Word)| match capture {
                    Capture::Name(_) => is(word),
                    Capture::Value(_) | Capture::Boxed(_) | Capture::Generic(_) if kind == Kind::Code => {
                        Mention::Other
                    }
                    _ => self.of(word, name),
                };
                strongest(captures(site, object).map(mention)).max(Mention::Other)
            }
            Kind::Renamed => {
                let (from, code) = (object.field(field::RENAMED_FROM), object.field(field::RENAMED_CODE));
                let direct = if name_in(from) == name { Mention::Other } else { self.of(code, name) };
                match is(object.field(field::RENAMED_TO)) {
                    Mention::Name => direct.max(self.of(code, name_in(from))),
                    _ => direct,
                }
            }
            Kind::Forall if is(object.field(field::FORALL_NAME)) == Mention::Name => Mention::Other,
            Kind::Forall => self.of(object.field(field::FORALL_VALUE), name).max(Mention::Other),
            _ => strongest(object.fields().map(|word| self.of(word, name))),
        }
    }
}

fn strongest(mentions: impl Iterator<Item = Mention>) -> Mention {
    let mut strongest = Mention::Nothing;
    for mention in mentions {
        strongest = strongest.max(mention);
        if strongest == Mention::Name {
            break;
        }
    }
    strongest
}
