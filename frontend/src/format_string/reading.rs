//! What a format does when it scans.

use super::directive::{Alignment, Conversion, Count, Counter, Directive, FloatStyle, IntSize, Kind};

/// One step of a scan, in the order of the input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Reading {
    pub reader: Reader,
    /// Whether the receiver gets what it reads.
    pub is_delivered: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reader {
    /// A function of the library's `Tokens`, applied to the scanner and then to these options.
    Library { function: &'static str, options: Vec<Setting> },
    /// `%r`: the next of the readers that the program passes.
    Program,
    /// A conversion that only prints. `Tokens.refuse` of this text ends the scan.
    Refused(&'static str),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Setting {
    Int(i64),
    Char(u8),
    String(Vec<u8>),
}

/// A refused conversion is the last of them.
pub fn readings(directives: &[Directive]) -> Vec<Reading> {
    let mut steps = Vec::new();
    flatten(directives, &mut steps);
    let mut readings = Vec::new();
    let mut rest = steps.as_mut_slice();
    while let Some(step) = rest.split_off_first_mut() {
        let (reader, is_delivered) = match step {
            Step::Text(text) | Step::AtSign(text) if text.is_empty() => continue,
            Step::Text(text) | Step::AtSign(text) => {
                (library("literal", vec![Setting::String(text.to_vec())]), false)
            }
            Step::End => (library("finish", Vec::new()), false),
            Step::Convert(conversion) => (reader(conversion, rest.first_mut()), !conversion.is_ignored),
        };
        let is_last = matches!(reader, Reader::Refused(_));
        readings.push(Reading { reader, is_delivered });
        if is_last {
            break;
        }
    }
    readings
}

enum Step<'d> {
    Text(&'d [u8]),
    /// Text that starts with `@`. After a string's conversion, its second character ends the string.
    AtSign(&'d [u8]),
    End,
    Convert(&'d Conversion),
}

fn flatten<'d>(directives: &'d [Directive], steps: &mut Vec<Step<'d>>) {
    for directive in directives {
        match directive {
            Directive::Text(text) => steps.push(Step::Text(text)),
            Directive::Layout { text, .. } => steps.push(Step::AtSign(text)),
            Directive::Flush => steps.push(Step::End),
            Directive::Convert(conversion) => steps.push(Step::Convert(conversion)),
            Directive::Open { group, description } => {
                steps.push(Step::AtSign(group.opener().as_bytes()));
                flatten(description, steps);
            }
        }
    }
}

fn library(function: &'static str, options: Vec<Setting>) -> Reader {
    Reader::Library { function, options }
}

fn reader(conversion: &Conversion, next: Option<&mut Step>) -> Reader {
    if conversion.star_count() > 0 {
        return Reader::Refused("%*");
    }
    if conversion.alignment == Alignment::Left
        && !conversion.is_ignored
        && !matches!(conversion.kind, Kind::Set(_))
    {
        return Reader::Refused("%-");
    }
    let limit = |count| Setting::Int(if let Some(Count::Fixed(number)) = count { number } else { i64::MAX });
    let (width, precision) = (limit(conversion.width), limit(conversion.precision));
    let mut stop = move || {
        Setting::Int(match next {
            Some(Step::AtSign(text)) => text.split_off(..2).map_or(-1, |start| start[1].into()),
            _ => -1,
        })
    };
    let (function, options) = match &conversion.kind {
        Kind::Int(style, size) => {
            let function = match size {
                IntSize::Int => "int",
                IntSize::Int32 => "int32",
                IntSize::Native => "nativeint",
                IntSize::Int64 => "int64",
            };
            (function, vec![width, Setting::Char(*style as u8)])
        }
        Kind::Float(FloatStyle::Literal) => ("float_literal", vec![width, precision]),
        Kind::Float(FloatStyle::Hexadecimal | FloatStyle::UpperHexadecimal) => {
            ("hexadecimal_float", vec![width, precision])
        }
        Kind::Float(_) => ("float", vec![width, precision]),
        Kind::String => ("string", vec![width, stop()]),
        Kind::Set(set) => (
            "set",
            vec![width, Setting::String(set.0.map(|is_member| b'0' + u8::from(is_member)).into()), stop()],
        ),
        Kind::StringLiteral => ("string_literal", vec![width]),
        Kind::Char => ("char", vec![]),
        Kind::CharLiteral => ("char_literal", vec![]),
        Kind::NextChar => ("next_char", vec![]),
        Kind::Bool => ("bool", vec![]),
        Kind::Counter(Counter::Lines) => ("lines", vec![]),
        Kind::Counter(Counter::Characters) => ("characters", vec![]),
        Kind::Counter(Counter::Tokens) => ("tokens", vec![]),
        Kind::Reader => return Reader::Program,
        Kind::Printer => return Reader::Refused("%a"),
        Kind::Action => return Reader::Refused("%t"),
        // These would read a format, and only the compiler can check one.
        Kind::Format(_) => return Reader::Refused("%{"),
        Kind::Substitution(_) => return Reader::Refused("%("),
    };
    library(function, options)
}
