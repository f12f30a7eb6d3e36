//! Format strings. A literal where a `format` is expected stands for a curried function that
//! collects the arguments and then hands the formatted pieces to a continuation:
//!
//! ```text
//! "a%5d"  =  Internal_format ("a%5d", fun k n -> k [Internal_text "a"; Internal_text (internal_format_int "%5d" n)])
//! ```
//!
//! The expansion is checked like any other expression, which gives the literal its type.

use super::lookup::LIBRARY;
use super::*;
use ast::{Expr, ExprKind as Syntax};

/// A name of the standard library, whatever the program has shadowed.
pub fn library(span: Span, name: &str) -> ast::Path {
    let ident = |text: &str| ast::Ident { text: text.into(), span };
    ast::Path { modules: vec![ident(LIBRARY)], name: ident(name) }
}

/// A call of a function of the standard library, whatever the program has shadowed.
pub fn call(span: Span, function: &str, arguments: Vec<Expr>) -> Expr {
    Expr::new(span, Syntax::Apply(Expr::new(span, Syntax::Variable(library(span, function))), arguments))
}

/// Makes syntax that stands where a literal does.
#[derive(Clone, Copy)]
pub struct Writer(Span);

impl Writer {
    pub fn node(self, kind: Syntax) -> Expr {
        Expr::new(self.0, kind)
    }

    pub fn ident(self, text: &str) -> ast::Ident {
        ast::Ident { text: text.into(), span: self.0 }
    }

    /// A name of `Scanf`, hidden or not, whatever the program has shadowed.
    pub fn in_scanf(self, name: &str) -> ast::Path {
        ast::Path { modules: vec![self.ident(&format!("{LIBRARY}Scanf"))], name: self.ident(name) }
    }

    pub fn variable(self, name: &ast::Ident) -> Expr {
        self.node(Syntax::Variable(ast::Path::unqualified(name.clone())))
    }

    pub fn lambda(self, name: &ast::Ident, body: Expr) -> Expr {
        self.node(Syntax::Lambda(ast::Pattern::new(self.0, ast::PatternKind::Variable(name.clone())), body))
    }

    fn string(self, text: &[u8]) -> Expr {
        self.node(Syntax::Literal(ast::Literal::String(text.into())))
    }

    fn construct(self, name: &str, argument: Option<Expr>) -> Expr {
        self.node(Syntax::Construct(library(self.0, name), argument))
    }
}

struct Expansion {
    write: Writer,
    parameters: Vec<ast::Ident>,
    pieces: Vec<Expr>,
    /// Plain text that has no piece yet.
    text: Vec<u8>,
}

impl Expansion {
    /// The next argument of the format.
    fn parameter(&mut self) -> Expr {
        let name = self.write.ident(&format!("%{}", self.parameters.len()));
        self.parameters.push(name.clone());
        self.write.variable(&name)
    }

    fn end_text(&mut self) {
        if !self.text.is_empty() {
            let text = std::mem::take(&mut self.text);
            self.pieces.push(self.write.construct("Internal_text", Some(self.write.string(&text))));
        }
    }

    fn piece(&mut self, constructor: &str, argument: Option<Expr>) {
        self.end_text();
        self.pieces.push(self.write.construct(constructor, argument));
    }

    /// Reads one conversion from the text after a `%`, and gives the rest.
    fn conversion<'t>(&mut self, text: &'t [u8]) -> Result<&'t [u8], String> {
        let skip = |from: usize, set: &[u8]| {
            from + text[from..].iter().take_while(|byte| set.contains(byte)).count()
        };
        let number =
            |from: usize| if text.get(from) == Some(&b'*') { from + 1 } else { skip(from, b"0123456789") };
        let mut end = number(skip(0, b"-+ #0"));
        if text.get(end) == Some(&b'.') {
            end = number(end + 1);
        }
        let (options, mut rest) = text.split_at(end);
        let is_int32 = rest.starts_with(b"l");
        if let [b'l' | b'n' | b'L', b'd' | b'i' | b'u' | b'x' | b'X' | b'o', ..] = rest {
            rest = &rest[1..];
        }
        let Some((&letter, rest)) = rest.split_first() else {
            return Err("the format ends inside a conversion".into());
        };
        let spec = [b"%", options, &[letter]].concat();
        let function = match (letter, options) {
            (b'%' | b'@', []) => return Ok((self.text.push(letter), rest).1),
            (b',', []) => return Ok(rest),
            (b'!' | b's' | b't' | b'a', []) => return Ok((self.plain(letter), rest).1),
            (b'd' | b'i', []) => {
                let text = call(self.write.0, "string_of_int", vec![self.parameter()]);
                self.piece("Internal_text", Some(text));
                return Ok(rest);
            }
            (b'u' | b'x' | b'X' | b'o', _) if is_int32 => "internal_format_int32",
            (b'd' | b'i' | b'u' | b'x' | b'X' | b'o', _) => "internal_format_int",
            (b'f' | b'F' | b'e' | b'E' | b'g' | b'G' | b'h' | b'H', _) => "internal_format_float",
            (b's' | b'S', _) => "internal_format_string",
            (b'c' | b'C', _) => "internal_format_char",
            (b'b' | b'B', _) => "internal_format_bool",
            _ => return Err(format!("`{}` is not a conversion", spec.escape_ascii())),
        };
        let mut spec = self.write.string(&spec);
        for _ in options.iter().filter(|&&byte| byte == b'*') {
            spec = call(self.write.0, "internal_format_star", vec![spec, self.parameter()]);
        }
        let text = call(self.write.0, function, vec![spec, self.parameter()]);
        self.piece("Internal_text", Some(text));
        Ok(rest)
    }

    /// `%!`, `%s`, `%t` or `%a`, which format nothing themselves.
    fn plain(&mut self, letter: u8) {
        let argument = (letter != b'!').then(|| self.parameter());
        match (letter, argument) {
            (b'a', Some(printer)) => {
                let (channel, value) = (self.write.ident("%channel"), self.parameter());
                let print =
                    self.write.node(Syntax::Apply(printer, vec![self.write.variable(&channel), value]));
                self.piece("Internal_action", Some(self.write.lambda(&channel, print)));
            }
            (b't', printer) => self.piece("Internal_action", printer),
            (b's', text) => self.piece("Internal_text", text),
            _ => self.piece("Internal_flush", None),
        }
    }
}

fn expand(write: Writer, literal: &[u8]) -> Result<Expr, String> {
    let mut expansion = Expansion { write, parameters: Vec::new(), pieces: Vec::new(), text: Vec::new() };
    let continuation = expansion.parameter();
    let mut text = literal;
    while let Some((&byte, rest)) = text.split_first() {
        text = match (byte, rest) {
            (b'%', _) => expansion.conversion(rest)?,
            (b'@', [letter, rest @ ..]) if b"[]{}, .?\n;<@".contains(letter) => {
                let letter = write.node(Syntax::Literal(ast::Literal::Char(*letter)));
                expansion.piece("Internal_directive", Some(letter));
                rest
            }
            _ => {
                expansion.text.push(byte);
                rest
            }
        };
        if expansion.parameters.len() > MAX_ARGUMENTS {
            return Err(format!("a format may take at most {MAX_ARGUMENTS} arguments"));
        }
    }
    expansion.end_text();
    let pieces = match std::mem::take(&mut expansion.pieces) {
        pieces if pieces.is_empty() => expansion.write.construct("[]", None),
        pieces => expansion.write.node(Syntax::List(pieces)),
    };
    let body = expansion.write.node(Syntax::Apply(continuation, vec![pieces]));
    let function = expansion.parameters.iter().rfold(body, |body, name| expansion.write.lambda(name, body));
    Ok(expansion.write.construct(
        "Internal_format",
        Some(expansion.write.node(Syntax::Tuple(vec![expansion.write.string(literal), function]))),
    ))
}

pub const MAX_ARGUMENTS: usize = 1_000;

/// The bytes as a string literal.
fn quoted(text: &[u8]) -> String {
    let escape = |&byte: &u8| match byte {
        b'\'' => "'".to_string(),
        b' '..=b'~' | b'\n' | b'\t' | b'\r' => byte.escape_ascii().to_string(),
        _ => format!("\\{byte:03}"),
    };
    format!("\"{}\"", text.iter().map(escape).collect::<String>())
}

impl Checker<'_> {
    fn is_scan_format(&mut self, ty: Type) -> bool {
        let entry =
            self.world.library.get("Scanf").and_then(|module| module.whole.get(Space::Type, "format"));
        matches!(entry, Some(&Entry::Type(TypeName::Declared(id))) if self.types.head_id(ty) == Some(id))
    }

    /// Whether a string literal of this type is a format.
    pub(super) fn is_format(&mut self, ty: Type) -> bool {
        self.world.builtins.format.is_some_and(|format| self.types.head_id(ty) == Some(format))
            || self.is_scan_format(ty)
    }

    #[inline(never)]
    pub(super) fn format(&mut self, span: Span, literal: &[u8], expected: Type) -> Typed {
        let (expansion, conversions) = if self.is_scan_format(expected) {
            (scan_format::expand(Writer(span), literal), "%d %i %u %x %o %s %S %c %C %f %e %g %b %[a-z] %n")
        } else {
            let conversions = "%d %i %u %x %X %o %s %S %c %C %f %F %e %E %g %G %h %b %B %a %t";
            (expand(Writer(span), literal), conversions)
        };
        let (meaning, ty) = match expansion {
            Ok(expansion) => self.infer(&expansion),
            Err(message) => {
                let help = format!("the conversions are {conversions} and %!; write %% for a percent sign");
                self.refuse(Code::InvalidFormat, span, message, help);
                return Typed::erroneous();
            }
        };
        self.expect(span, ty, expected);
        let text = quoted(literal).into();
        Typed::new(span, true, |output| ExprKind::Sugar { text, meaning: meaning.build(output) })
    }
}
