//! The parts of a format.

use super::{Parameter, parameters, type_digest};
use std::fmt::Write;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Directive {
    /// Never empty. Neighbours are not joined, because `@<n>` gives a width to the first alone.
    Text(Vec<u8>),
    Convert(Conversion),
    /// `%!`: a flush, or when scanning the end of the input.
    Flush,
    /// An `@` that `Format` obeys. `Printf` prints its `text`, and `Scanf` expects it.
    Layout {
        layout: Layout,
        text: Vec<u8>,
    },
    /// `@[` or `@{`. The description is the `<…>` after it, brackets included, or is empty.
    Open {
        group: Group,
        description: Vec<Directive>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    Box,
    Tag,
}

impl Group {
    pub fn opener(self) -> &'static str {
        match self {
            Group::Box => "@[",
            Group::Tag => "@{",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    /// `@]` or `@}`
    Close(Group),
    /// `@ `, `@,`, `@;` or `@;<spaces offset>`
    Break { spaces: i64, offset: i64 },
    /// `@?`
    Flush,
    /// `@\n`
    Newline,
    /// `@.`
    FlushNewline,
    /// `@<n>`: the width that the next text counts for.
    Width(i64),
    /// `@@` or `@%%`, which stand for their last character.
    Escaped(u8),
    /// `@` and any other character, which stand for themselves.
    Plain(u8),
}

/// Its options are only those that its kind obeys.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Conversion {
    pub kind: Kind,
    /// `%_d`: scanned, and then dropped.
    pub is_ignored: bool,
    pub alignment: Alignment,
    pub sign: Sign,
    /// The flag `#`.
    pub is_alternative: bool,
    pub width: Option<Count>,
    pub precision: Option<Count>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind {
    Int(IntStyle, IntSize),
    Float(FloatStyle),
    /// `%s`
    String,
    /// `%S`
    StringLiteral,
    /// `%c`
    Char,
    /// `%C`
    CharLiteral,
    /// `%0c`: the next character of the input, which stays unread.
    NextChar,
    /// `%b` or `%B`
    Bool,
    /// `%a`
    Printer,
    /// `%t`
    Action,
    /// `%r`
    Reader,
    /// `%[…]`
    Set(Box<CharSet>),
    /// When printing, each is `%u`.
    Counter(Counter),
    /// `%{…%}`
    Format(Vec<Directive>),
    /// `%(…%)`
    Substitution(Vec<Directive>),
}

/// Each is its letter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::FromRepr)]
#[repr(u8)]
pub enum IntStyle {
    Decimal = b'd',
    /// Decimal when printing, and with any prefix when scanning.
    AnyBase = b'i',
    Unsigned = b'u',
    Hexadecimal = b'x',
    UpperHexadecimal = b'X',
    Octal = b'o',
}

impl IntStyle {
    pub fn is_signed(self) -> bool {
        matches!(self, IntStyle::Decimal | IntStyle::AnyBase)
    }
}

/// The letter before the style's: none, `l`, `n` or `L`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IntSize {
    Int,
    Int32,
    Native,
    Int64,
}

/// Each is its letter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::FromRepr)]
#[repr(u8)]
pub enum FloatStyle {
    Fixed = b'f',
    Scientific = b'e',
    UpperScientific = b'E',
    General = b'g',
    UpperGeneral = b'G',
    Literal = b'F',
    Hexadecimal = b'h',
    UpperHexadecimal = b'H',
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Counter {
    /// `%l`
    Lines,
    /// `%n`
    Characters,
    /// `%L` or `%N`
    Tokens,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alignment {
    Right,
    /// The flag `-`.
    Left,
    /// The flag `0`.
    Zeros,
}

/// What stands before a number that is not negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    Nothing,
    Plus,
    Space,
}

/// A width or a precision.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Count {
    Fixed(i64),
    /// `*`: an `int` before the conversion's own argument.
    Argument,
}

/// Whether each character belongs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CharSet(pub [bool; 256]);

impl Conversion {
    /// Whether it has no flag, width or precision.
    pub fn is_plain(&self) -> bool {
        self.sign == Sign::Nothing && !self.is_alternative && self.width.is_none() && self.precision.is_none()
    }

    /// How many of its width and its precision are arguments.
    pub fn star_count(&self) -> usize {
        [self.width, self.precision].iter().filter(|count| **count == Some(Count::Argument)).count()
    }

    /// The text that the host's formatting services take, such as `%-5d`, with each `*` still in
    /// it. `None` unless it prints a number, a string, a character or a boolean.
    pub fn host_text(&self) -> Option<String> {
        let letter = match self.kind {
            Kind::Int(style, _) => style as u8,
            Kind::Counter(_) => b'u',
            Kind::Float(style) => style as u8,
            Kind::String | Kind::Bool => b's',
            Kind::StringLiteral => b'S',
            Kind::Char | Kind::NextChar => b'c',
            Kind::CharLiteral => b'C',
            _ => return None,
        };
        let mut text = String::from("%");
        text.extend(match self.alignment {
            Alignment::Right => None,
            Alignment::Left => Some('-'),
            Alignment::Zeros => Some('0'),
        });
        text.extend(match self.sign {
            Sign::Nothing => None,
            Sign::Plus => Some('+'),
            Sign::Space => Some(' '),
        });
        text.extend(self.is_alternative.then_some('#'));
        for (prefix, count) in [("", self.width), (".", self.precision)] {
            _ = match count {
                // A width of zero would read as the flag.
                Some(Count::Fixed(0)) if prefix.is_empty() => Ok(()),
                Some(Count::Fixed(number)) => write!(text, "{prefix}{number}"),
                Some(Count::Argument) => write!(text, "{prefix}*"),
                None => Ok(()),
            };
        }
        text.push(letter.into());
        Some(text)
    }

    pub(super) fn add_parameters(&self, all: &mut Vec<Parameter>) {
        all.extend(std::iter::repeat_n(Parameter::Int, self.star_count()));
        all.push(match &self.kind {
            Kind::Reader if self.is_ignored => Parameter::IgnoredReader,
            Kind::Substitution(inner) if self.is_ignored => return all.extend(parameters(inner)),
            _ if self.is_ignored => return,
            Kind::Int(..) | Kind::Counter(_) => Parameter::Int,
            Kind::Float(_) => Parameter::Float,
            Kind::String | Kind::StringLiteral | Kind::Set(_) => Parameter::String,
            Kind::Char | Kind::CharLiteral | Kind::NextChar => Parameter::Char,
            Kind::Bool => Parameter::Bool,
            Kind::Printer => Parameter::Printer,
            Kind::Action => Parameter::Action,
            Kind::Reader => Parameter::Reader,
            Kind::Format(inner) => Parameter::Format(parameters(inner)),
            Kind::Substitution(inner) => Parameter::Substitution(parameters(inner)),
        });
    }

    pub(super) fn add_digest(&self, digest: &mut String) {
        *digest += &"%i".repeat(self.star_count());
        *digest += match &self.kind {
            Kind::Reader if self.is_ignored => "%_r",
            Kind::Substitution(inner) if self.is_ignored => return *digest += &type_digest(inner),
            _ if self.is_ignored => "",
            Kind::Int(_, IntSize::Int) | Kind::Counter(_) => "%i",
            Kind::Int(_, IntSize::Int32) => "%li",
            Kind::Int(_, IntSize::Native) => "%ni",
            Kind::Int(_, IntSize::Int64) => "%Li",
            Kind::Float(_) => "%f",
            Kind::String | Kind::StringLiteral | Kind::Set(_) => "%s",
            Kind::Char | Kind::CharLiteral | Kind::NextChar => "%c",
            Kind::Bool => "%B",
            Kind::Printer => "%a",
            Kind::Action => "%t",
            Kind::Reader => "%r",
            Kind::Format(inner) => return *digest += &format!("%{{{}%}}", type_digest(inner)),
            Kind::Substitution(inner) => return *digest += &format!("%({}%)", type_digest(inner)),
        };
    }
}
