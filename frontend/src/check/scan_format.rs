//! The formats of `Scanf`. A literal stands for a function that reads every field, and then hands
//! them all to a receiver:
//!
//! ```text
//! "x=%d"  =  Internal_scan (fun source -> internal_literal source "x=";
//!                                         let n = internal_int source max_int 'd' in fun f -> f n)
//! ```

use super::format::{MAX_ARGUMENTS, Writer};
use super::*;
use ast::{Expr, ExprKind as Syntax, Literal};

struct Expansion {
    write: Writer,
    source: ast::Ident,
    /// Each reading in order, with the name of its result if the receiver gets it.
    readings: Vec<(Option<ast::Ident>, Expr)>,
    /// Plain text that has no reading yet.
    text: Vec<u8>,
}

impl Expansion {
    fn read(&mut self, is_kept: bool, function: &str, options: Vec<Literal>) {
        self.end_text();
        let options = options.into_iter().map(|option| self.write.node(Syntax::Literal(option)));
        let arguments = [self.write.variable(&self.source)].into_iter().chain(options).collect();
        let reader = self.write.node(Syntax::Variable(self.write.in_scanf(function)));
        let name = is_kept.then(|| self.write.ident(&format!("%{}", self.readings.len())));
        self.readings.push((name, self.write.node(Syntax::Apply(reader, arguments))));
    }

    fn end_text(&mut self) {
        if !self.text.is_empty() {
            let text = std::mem::take(&mut self.text);
            self.read(false, "internal_literal", vec![Literal::String(text.into())]);
        }
    }

    /// Reads one conversion from the text after a `%`, and gives the rest.
    fn conversion<'t>(&mut self, text: &'t [u8]) -> Result<&'t [u8], String> {
        let (is_kept, rest) = text.strip_prefix(b"_").map_or((true, text), |rest| (false, rest));
        let (digits, mut rest) = rest.split_at(rest.iter().take_while(|byte| byte.is_ascii_digit()).count());
        let width = Literal::Int(String::from_utf8_lossy(digits).parse().unwrap_or(i64::MAX));
        if let [b'l' | b'n' | b'L', b'd' | b'i' | b'u' | b'x' | b'X' | b'o', ..] = rest {
            rest = &rest[1..];
        }
        let (&letter, mut rest) = rest.split_first().ok_or("the format ends inside a conversion")?;
        match letter {
            b'%' | b'@' => self.text.push(letter),
            b',' => {}
            b'!' => self.read(false, "internal_end", vec![]),
            b'n' => self.read(is_kept, "internal_position", vec![]),
            b'd' | b'i' | b'u' | b'x' | b'X' | b'o' => {
                self.read(is_kept, "internal_int", vec![width, Literal::Char(letter)]);
            }
            b'f' | b'F' | b'e' | b'E' | b'g' | b'G' => self.read(is_kept, "internal_float", vec![width]),
            b'b' | b'B' => self.read(is_kept, "internal_bool", vec![]),
            b'c' => self.read(is_kept, "internal_character", vec![width]),
            b'C' => self.read(is_kept, "internal_character_literal", vec![]),
            b'S' => self.read(is_kept, "internal_string_literal", vec![]),
            b's' => self.read(is_kept, "internal_string", vec![width, stop(&mut rest)]),
            b'[' => {
                let set = character_set(&mut rest).ok_or("the format ends inside `%[`")?;
                self.read(is_kept, "internal_set", vec![width, set, stop(&mut rest)]);
            }
            _ => return Err(format!("`%{}` is not a conversion", letter.escape_ascii())),
        }
        Ok(rest)
    }
}

/// Takes the `@c` that says where a string ends, and gives `"c"` or `""`.
fn stop(text: &mut &[u8]) -> Literal {
    let (stop, rest) = match **text {
        [b'@', b'%', stop @ (b'%' | b'@'), ..] => (vec![stop], &text[3..]),
        [b'@', stop, ..] if stop != b'%' => (vec![stop], &text[2..]),
        _ => (Vec::new(), *text),
    };
    *text = rest;
    Literal::String(stop.into())
}

/// Takes the rest of a `%[a-z]`, and gives a `1` or a `0` for each of the 256 characters.
fn character_set(text: &mut &[u8]) -> Option<Literal> {
    fn member(text: &[u8]) -> Option<(usize, &[u8])> {
        match text {
            [b'%', byte @ (b'%' | b'@'), rest @ ..] | [byte, rest @ ..] => Some((usize::from(*byte), rest)),
            [] => None,
        }
    }
    let (listed, others, mut rest) =
        text.strip_prefix(b"^").map_or((b'1', b'0', *text), |rest| (b'0', b'1', rest));
    let mut set = vec![others; 256];
    // The first member may be a `]`.
    loop {
        let (low, after) = member(rest)?;
        let (high, after) = match after {
            [b'-', range @ ..] if !range.starts_with(b"]") => member(range)?,
            _ => (low, after),
        };
        set.get_mut(low..=high).unwrap_or_default().fill(listed);
        if let Some(after) = after.strip_prefix(b"]") {
            *text = after;
            return Some(Literal::String(set.into()));
        }
        rest = after;
    }
}

pub(super) fn expand(write: Writer, mut text: &[u8]) -> Result<Expr, String> {
    let mut expansion =
        Expansion { write, source: write.ident("%source"), readings: Vec::new(), text: Vec::new() };
    while let Some((&byte, rest)) = text.split_first() {
        text = rest;
        match byte {
            b'%' => text = expansion.conversion(rest)?,
            _ => expansion.text.push(byte),
        }
        if expansion.readings.len() > MAX_ARGUMENTS {
            return Err(format!("a format may have at most {MAX_ARGUMENTS} parts"));
        }
    }
    expansion.end_text();
    let Expansion { source, readings, .. } = expansion;
    let receiver = write.ident("%receiver");
    let fields: Vec<_> =
        readings.iter().filter_map(|(name, _)| Some(write.variable(name.as_ref()?))).collect();
    let mut delivery = write.variable(&receiver);
    if !fields.is_empty() {
        delivery = write.node(Syntax::Apply(delivery, fields));
    }
    let body = readings.into_iter().rfold(write.lambda(&receiver, delivery), |body, (name, value)| {
        let pattern =
            ast::Pattern::new(body.span, name.map_or(ast::PatternKind::Any, ast::PatternKind::Variable));
        let bindings = vec![ast::Binding { pattern, annotation: None, value }];
        write.node(Syntax::Let { recursive: false, bindings, body })
    });
    Ok(write.node(Syntax::Construct(write.in_scanf("Internal_scan"), Some(write.lambda(&source, body)))))
}
