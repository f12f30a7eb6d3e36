//! Reads the text that `display` writes, so that a test of a pass can be written in the IR.
//!
//! An operation is spelled as Rust's `Debug` spells it, which is also RON. So a new one needs no code here.

use super::function::{Block, Exit, Function, Instruction};
use super::index::{BlockId, FuncId, Id, SiteId, StaticId, Value};
use super::module::{Linkage, Module, Signature, Static};
use super::op::{Atom, Op, Raising};
use crate::core::{Position, Repr};
use serde::de::DeserializeOwned;
use std::str::FromStr;

/// Tables are filled up to the numbers in the text.
const MAX_NUMBER: u32 = 1 << 24;

#[derive(Debug, PartialEq, Eq)]
pub struct ParseError {
    /// From 1.
    pub line: usize,
    pub text: String,
}

impl std::fmt::Display for ParseError {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(out, "line {} is not IR: {}", self.line, self.text)
    }
}

impl std::error::Error for ParseError {}

fn each_line(text: &str, mut read: impl FnMut(&str) -> Option<()>) -> Result<(), ParseError> {
    let mut lines = (1..).zip(text.lines().map(str::trim)).filter(|(_, text)| !text.is_empty());
    lines.try_for_each(|(line, text)| read(text).ok_or_else(|| ParseError { line, text: text.to_owned() }))
}

fn number(text: &str, prefix: &str) -> Option<u32> {
    text.strip_prefix(prefix)?.parse().ok().filter(|&number| number < MAX_NUMBER)
}

fn block_id(text: &str) -> Option<BlockId> {
    number(text, "block").map(BlockId)
}

fn spelled<T: DeserializeOwned>(text: &str) -> Option<T> {
    ron::from_str(text).ok()
}

fn list<T>(text: &str, item: impl FnMut(&str) -> Option<T>) -> Option<Vec<T>> {
    text.split(',').map(str::trim).filter(|item| !item.is_empty()).map(item).collect()
}

fn atom(text: &str) -> Option<Atom> {
    let hexadecimal = |prefix| u64::from_str_radix(text.strip_prefix(prefix)?, 16).ok();
    (number(text, "v").map(|number| Atom::Value(Value(number))))
        .or_else(|| number(text, "static").map(|number| Atom::Static(StaticId(number))))
        .or_else(|| number(text, "fn").map(|number| Atom::Code(FuncId(number))))
        .or_else(|| text.strip_prefix('#')?.parse().ok().map(Atom::Immediate))
        .or_else(|| hexadecimal("@0x").map(Atom::Address))
        .or_else(|| hexadecimal("NaN:0x").map(Atom::Float))
        .or_else(|| text.parse().ok().map(Atom::Int))
        .or_else(|| text.parse().ok().map(|number: f64| Atom::Float(number.to_bits())))
}

/// The first word, with its parentheses, and the rest.
fn first_word(text: &str) -> (&str, &str) {
    let end = text.rfind(')').map(|index| index + 1).or_else(|| text.find(' ')).unwrap_or(text.len());
    (&text[..end], text[end..].trim_start())
}

fn operation(text: &str) -> Option<(Op, Vec<Atom>)> {
    let (word, rest) = first_word(text);
    let (op, operands) =
        match [("Call", Op::Call as fn(_) -> _), ("Assume", Op::Assume), ("Sibling", Op::Sibling)]
            .into_iter()
            .find(|(name, _)| *name == word)
        {
            Some((_, make)) => {
                let (function, operands) = first_word(rest);
                (make(FuncId(number(function, "fn")?)), operands)
            }
            None => (spelled(word)?, rest),
        };
    Some((op, list(operands, atom)?))
}

/// `block1(…)`.
fn applied(text: &str) -> Option<(BlockId, &str)> {
    let (name, inside) = text.strip_suffix(')')?.split_once('(')?;
    Some((block_id(name)?, inside))
}

fn exit(text: &str) -> Option<Exit> {
    let ((word, rest), position) = (text.split_once(' ').unwrap_or((text, "")), Position::default());
    let choice =
        || rest.split_once(" to ").and_then(|(test, targets)| Some((atom(test)?, list(targets, block_id)?)));
    Some(match word {
        "jump" => applied(rest).and_then(|(target, atoms)| Some(Exit::Jump(target, list(atoms, atom)?)))?,
        "branch" => {
            choice().and_then(|(test, targets)| Some(Exit::Branch(test, targets.try_into().ok()?)))?
        }
        "switch" => choice().map(|(index, targets)| Exit::Switch(index, targets))?,
        "return" => match rest.strip_prefix("to ").and_then(|rest| rest.split_once(", raise to ")) {
            Some((next, handler)) => Exit::Catch([block_id(next)?, block_id(handler)?]),
            None => Exit::Return(atom(rest)?),
        },
        "tail" => operation(rest).map(|(op, operands)| Exit::TailCall(op, operands, position))?,
        "raise" => match rest.strip_prefix("held ") {
            Some(held) => Exit::Raise(atom(held)?, Raising::Held, position),
            None => Exit::Raise(atom(rest)?, Raising::First, position),
        },
        "reraise" => Exit::Raise(atom(rest)?, Raising::Again, position),
        "unreachable" if rest.is_empty() => Exit::Unreachable,
        _ => return None,
    })
}

#[derive(Default)]
struct Body {
    function: Function,
    /// The block that has no exit yet.
    open: Option<BlockId>,
}

impl Body {
    /// `v1: Int`.
    fn define(&mut self, text: &str) -> Option<Value> {
        let (name, repr) = text.split_once(": ")?;
        let (value, values) = (Value(number(name, "v")?), &mut self.function.values);
        while values.len() <= value.index() {
            values.push(Repr::Int);
        }
        values[value] = spelled(repr)?;
        Some(value)
    }

    fn line(&mut self, text: &str) -> Option<()> {
        let Some(block) = self.open else {
            let (id, parameters) = applied(text.strip_suffix(':')?)?;
            let parameters = list(parameters, |text| self.define(text))?;
            while self.function.blocks.len() <= id.index() {
                self.function.add_block();
            }
            (self.function.blocks[id], self.open) = (Block { parameters, ..Block::default() }, Some(id));
            return Some(());
        };
        match text.split_once(" = ") {
            Some((result, rest)) => {
                let (result, (op, operands)) = (self.define(result)?, operation(rest)?);
                let instruction = Instruction::new(result, op, operands, Position::default());
                self.function.blocks[block].instructions.push(instruction);
            }
            None => (self.function.blocks[block].exit, self.open) = (exit(text)?, None),
        }
        Some(())
    }
}

impl FromStr for Function {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Function, ParseError> {
        let mut body = Body::default();
        each_line(text, |line| body.line(line))?;
        Ok(body.function)
    }
}

/// The inverse of `escape_ascii`.
fn unescape(text: &str) -> Option<Vec<u8>> {
    let mut rest = text.bytes();
    let next = || {
        let byte = rest.next()?;
        let digit = |byte: Option<u8>| char::from(byte?).to_digit(16).map(|digit| digit as u8);
        Some(match (byte == b'\\').then(|| rest.next()) {
            None => Some(byte),
            Some(Some(b'n')) => Some(b'\n'),
            Some(Some(b'r')) => Some(b'\r'),
            Some(Some(b't')) => Some(b'\t'),
            Some(Some(b'x')) => digit(rest.next()).zip(digit(rest.next())).map(|(high, low)| high << 4 | low),
            Some(other) => other,
        })
    };
    std::iter::from_fn(next).collect()
}

fn constant(text: &str) -> Option<Static> {
    if let Some(quoted) = text.strip_prefix('"') {
        return Some(Static::Bytes(unescape(quoted.strip_suffix('"')?)?.into()));
    }
    if let Some(site) = number(text, "site") {
        return Some(Static::Site(SiteId(site)));
    }
    let (word, fields) = first_word(text);
    let (kind, tag) = word.strip_suffix(')')?.split_once('(')?;
    Some(Static::Object(spelled(kind)?, tag.parse().ok()?, list(fields, atom)?))
}

/// Each function counts as mentioned twice. The text has no sites, and no addresses for imports.
impl FromStr for Module {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Module, ParseError> {
        let (mut module, mut bodies) = (Module::default(), Vec::<(FuncId, Body)>::new());
        each_line(text, |line| {
            let (first, rest) = line.split_once(' ').unwrap_or((line, ""));
            if let Some(id) = number(first, "static") {
                module.define_static(StaticId(id), constant(rest.strip_prefix("= ")?)?);
            } else if let "function" | "closure" | "import" = first {
                let (id, name) = rest.split_once(' ')?;
                let (id, signature) =
                    (FuncId(number(id, "fn")?), Signature { arity: 0, takes_closure: false });
                while module.functions.len() <= id.index() {
                    module.declare("".into(), signature, Linkage::TopLevel);
                }
                let declared = &mut module.functions[id];
                (declared.name, declared.mentions) = (name.into(), 2);
                declared.signature.takes_closure = first == "closure";
                bodies.extend((first != "import").then(|| (id, Body::default())));
            } else {
                bodies.last_mut()?.1.line(line)?;
            }
            Some(())
        })?;
        for (id, Body { function, .. }) in bodies {
            let declared = &mut module.functions[id];
            let arity = function.parameters().len().saturating_sub(declared.signature.takes_closure.into());
            (declared.signature.arity, declared.body) = (arity as u16, Some(function.into()));
        }
        Ok(module)
    }
}

#[cfg(test)]
mod tests {
    use crate::flow::{FuncId, Function, Module, Optimised, StaticId};

    const EVERY_FORM: &str = r#"static1 = "a = \"b\", \\ \n\xff"
static4 = Variant(2) static1, -5, #-7, fn3, -0.0, NaN:0x7ff0000000000001, -inf, 1e300, @0x10
static5 = site2
import fn1 elsewhere
closure fn3 List.map
  block0(v0: Int, v1: Pointer):
    v2: Float = Field(2, Product) v1
    v3: Pointer = Slot(GlobalId(4))
    v4: Pointer = Runtime(Host(OutputChar)) v0, 10
    v5: Int = Call fn1 v2, static4
    return to block1, raise to block2
  block1():
    switch v5 to block3, block4, block3
  block2(v6: Pointer):
    reraise v6
  block3():
    v7: Int = HeapFits
    branch v7 to block5, block6
  block4():
    jump block7(v2, #0)
  block5():
    tail Apply v0, v1
  block6():
    raise held v3
  block7(v8: Float, v9: Pointer):
    return v8
  block8():
    unreachable
"#;

    #[test]
    fn what_is_read_prints_the_same() {
        let module: Module = EVERY_FORM.parse().unwrap();
        assert_eq!(module.functions[FuncId(3)].signature.arity, 1);
        let (functions, statics) = ([1, 3].map(FuncId).into(), [1, 4, 5].map(StaticId).into());
        let (addresses, vectorised) = Default::default();
        let whole = Optimised { module, entry: FuncId(3), functions, statics, addresses, vectorised };
        assert_eq!(whole.to_string(), EVERY_FORM);
    }

    #[test]
    fn a_mistake_gives_its_line() {
        for wrong in ["v1: Int = Add v0, 1", "v1 = Copy v0", "return", "branch v0 to block1", "block1():"] {
            assert_eq!(format!("block0(v0: Int):\n\n{wrong}").parse::<Function>().unwrap_err().line, 3);
        }
    }
}
