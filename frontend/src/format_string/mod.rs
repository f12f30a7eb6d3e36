//! The language of format strings, which `Printf`, `Format` and `Scanf` share.
//!
//! [`parse`] turns a literal into [`Directive`]s, and [`parameters`] lists what they take, which
//! gives the literal its type. Neither knows whether the format will print or scan. As in OCaml, a
//! flag that means nothing to its conversion is accepted and dropped.

mod directive;
mod parser;
mod reading;
#[cfg(test)]
mod tests;

pub use directive::{
    Alignment, CharSet, Conversion, Count, Counter, Directive, FloatStyle, Group, IntSize, IntStyle, Kind,
    Layout, Sign,
};
pub use reading::{Reader, Reading, Setting, readings};
use std::fmt;

/// The most arguments that one format may take.
pub const MAX_ARGUMENTS: usize = 1_000;
/// How deep `%(…%)`, `%{…%}` and the descriptions of boxes may lie inside each other.
pub const MAX_NESTING: usize = 100;

pub fn parse(literal: &[u8]) -> Result<Vec<Directive>, Error> {
    let directives = parser::parse(literal)?;
    if argument_count(&parameters(&directives)) > MAX_ARGUMENTS {
        return Err(Error::TooManyArguments);
    }
    Ok(directives)
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Error {
    /// The text ends inside a conversion.
    Unfinished,
    /// The text of a conversion, from its `%` on.
    UnknownConversion(Vec<u8>),
    /// A conversion with a `*` or a `_` that it cannot take.
    Incompatible {
        conversion: Vec<u8>,
        option: char,
    },
    /// A `%(` or `%{` without this closing character, or the reverse.
    Unbalanced(char),
    /// In a `%[…]`, a `%` that is not followed by `%` or `@`.
    LonePercentInSet,
    NumberTooLarge,
    TooManyArguments,
    TooDeep,
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Error::Unfinished => write!(out, "the format ends inside a conversion"),
            Error::UnknownConversion(text) => write!(out, "`{}` is not a conversion", text.escape_ascii()),
            Error::Incompatible { conversion, option } => {
                write!(out, "the conversion `{}` cannot take `{option}`", conversion.escape_ascii())
            }
            Error::Unbalanced(closer) => {
                let opener = if *closer == ')' { '(' } else { '{' };
                write!(out, "each `%{opener}` needs its `%{closer}`")
            }
            Error::LonePercentInSet => write!(out, "in `%[…]`, a percent sign is written `%%`"),
            Error::NumberTooLarge => write!(out, "a number in this format is too large"),
            Error::TooManyArguments => write!(out, "a format may take at most {MAX_ARGUMENTS} arguments"),
            Error::TooDeep => write!(out, "formats may nest at most {MAX_NESTING} levels deep"),
        }
    }
}

/// What a directive adds to the type `('a, 'b, 'c, 'd, 'e, 'f) format6`. With none, `'a` is `'f`
/// and `'d` is `'e`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Parameter {
    /// `int -> 'a`, and likewise the next four.
    Int,
    Float,
    String,
    Char,
    Bool,
    /// `%a`: `('b -> 'x -> 'c) -> 'x -> 'a`.
    Printer,
    /// `%t`: `('b -> 'c) -> 'a`.
    Action,
    /// `%r`: `'x -> 'a`, and `('b -> 'x) -> 'd`.
    Reader,
    /// `%_r`: only `('b -> 'x) -> 'd`.
    IgnoredReader,
    /// `%{…%}`: a format with these parameters, whose other types are unrelated.
    Format(Vec<Parameter>),
    /// `%(…%)`: a format with these parameters and the same `'b` and `'c`, whose `'f` and `'e` are
    /// the `'a` and `'d` of what follows; and then these parameters themselves.
    Substitution(Vec<Parameter>),
}

/// In the order of the arguments.
pub fn parameters(directives: &[Directive]) -> Vec<Parameter> {
    let mut all = Vec::new();
    for directive in directives {
        match directive {
            Directive::Convert(conversion) => conversion.add_parameters(&mut all),
            Directive::Open { description, .. } => all.extend(parameters(description)),
            Directive::Text(_) | Directive::Flush | Directive::Layout { .. } => {}
        }
    }
    all
}

fn argument_count(parameters: &[Parameter]) -> usize {
    let count = |parameter: &Parameter| match parameter {
        Parameter::Printer => 2,
        Parameter::Format(inner) | Parameter::Substitution(inner) => 1 + argument_count(inner),
        _ => 1,
    };
    parameters.iter().map(count).sum()
}

/// What `%{…%}` prints: the plainest format that has the type of these directives.
pub fn type_digest(directives: &[Directive]) -> String {
    let mut digest = String::new();
    for directive in directives {
        match directive {
            Directive::Convert(conversion) => conversion.add_digest(&mut digest),
            Directive::Open { description, .. } => digest += &type_digest(description),
            Directive::Text(_) | Directive::Flush | Directive::Layout { .. } => {}
        }
    }
    digest
}

/// The bytes as a string literal.
pub fn quoted(text: &[u8]) -> String {
    let escape = |&byte: &u8| match byte {
        b'\'' => "'".to_string(),
        b' '..=b'~' | b'\n' | b'\t' | b'\r' => byte.escape_ascii().to_string(),
        _ => format!("\\{byte:03}"),
    };
    format!("\"{}\"", text.iter().map(escape).collect::<String>())
}
