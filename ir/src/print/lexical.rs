//! OCaml's precedences, and the spelling of literals.

use crate::core::{Expr, ExprKind, Literal, Notation};
use std::fmt::Write;

/// How tightly a form binds, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Sequence,
    Assign,
    Tuple,
    Or,
    And,
    Compare,
    Concatenate,
    Cons,
    Add,
    Multiply,
    Power,
    /// Also the forms that start with a keyword, which may be any right operand.
    Negate,
    /// Like an application, but takes no further argument: `Some x`, `assert x`, loops.
    Construct,
    Apply,
    /// An escape: it may be an argument, but `.~a.(i)` is `.~(a.(i))`.
    Argument,
    Select,
    Prefix,
    Atom,
}

/// The token after an expression, which a form with no closing token might swallow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Follow {
    /// A closing bracket, or a keyword such as `in`.
    Nothing,
    Else,
    Bar,
    Semicolon,
    /// An operator, a comma or an argument.
    Operator,
}

#[derive(Clone, Copy)]
pub(super) struct Infix {
    pub level: Level,
    pub left: Level,
    pub right: Level,
}

pub(super) fn infix(name: &str) -> Option<Infix> {
    use Level::*;
    let to_left = |level, tighter| Some(Infix { level, left: level, right: tighter });
    let to_right = |level, tighter| Some(Infix { level, left: tighter, right: level });
    match name {
        ":=" => to_right(Assign, Tuple),
        "||" | "or" => to_right(Or, And),
        "&&" | "&" => to_right(And, Compare),
        "!=" => to_left(Compare, Concatenate),
        "mod" | "land" | "lor" | "lxor" => to_left(Multiply, Power),
        "lsl" | "lsr" | "asr" => to_right(Power, Negate),
        _ if name.starts_with("**") => to_right(Power, Negate),
        _ => match name.chars().next()? {
            '=' | '<' | '>' | '|' | '&' | '$' => to_left(Compare, Concatenate),
            '@' | '^' => to_right(Concatenate, Cons),
            '+' | '-' => to_left(Add, Multiply),
            '*' | '/' | '%' => to_left(Multiply, Power),
            _ => None,
        },
    }
}

/// How a prefix operator is written, and how tightly it binds.
pub(super) fn prefix(name: &str) -> Option<(&str, Level)> {
    match name {
        "~-" | "~-." => Some((&name[1..], Level::Negate)),
        _ if name != "!=" && name.starts_with(['!', '~', '?']) => Some((name, Level::Prefix)),
        _ => None,
    }
}

pub(super) fn is_symbol(character: char) -> bool {
    "!$%&*+-./:<=>?@^|~#".contains(character)
}

/// Splits `M.N.x` into `M.N.` and `x`.
pub(super) fn split_path(name: &str) -> (&str, &str) {
    let mut rest = name;
    while rest.starts_with(|first: char| first.is_ascii_uppercase())
        && let Some((_, after)) = rest.split_once('.')
    {
        rest = after;
    }
    name.split_at(name.len() - rest.len())
}

/// The text of a format literal.
pub(super) fn format_text(expr: &Expr) -> Option<&str> {
    match &expr.kind {
        ExprKind::Written(Notation::Format(text), _) => Some(text),
        _ => None,
    }
}

/// Text that reads back as exactly this literal.
pub(super) fn spell(literal: &Literal) -> String {
    match literal {
        Literal::Unit => "()".to_owned(),
        Literal::Bool(value) => value.to_string(),
        Literal::Int(value) => value.to_string(),
        Literal::Float(value) if value.is_nan() => "nan".to_owned(),
        Literal::Float(f64::INFINITY) => "infinity".to_owned(),
        Literal::Float(f64::NEG_INFINITY) => "neg_infinity".to_owned(),
        Literal::Float(value) => {
            let shortest = format!("{value:?}");
            shortest.strip_suffix(".0").map_or(shortest.clone(), |whole| format!("{whole}."))
        }
        Literal::Char(byte) => quoted(&[*byte], '\''),
        Literal::String(bytes) => quoted(bytes, '"'),
    }
}

fn quoted(bytes: &[u8], quote: char) -> String {
    let mut text = String::from(quote);
    let escape_byte = |text: &mut String, byte: u8| write!(text, "\\{byte:03}").expect("strings grow");
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            match character {
                '\n' => text.push_str("\\n"),
                '\t' => text.push_str("\\t"),
                '\r' => text.push_str("\\r"),
                '\u{8}' => text.push_str("\\b"),
                _ if character == '\\' || character == quote => text.extend(['\\', character]),
                _ if character.is_control() => {
                    character.to_string().bytes().for_each(|byte| escape_byte(&mut text, byte));
                }
                _ => text.push(character),
            }
        }
        chunk.invalid().iter().for_each(|byte| escape_byte(&mut text, *byte));
    }
    text.push(quote);
    text
}
