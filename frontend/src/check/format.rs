//! Format strings. A literal where a `format6` is expected stands for a curried function that
//! collects the arguments and then hands the formatted pieces to a continuation:
//!
//! ```text
//! "a%5d"  =  fun k n -> k [Internal_text "a"; Internal_text (internal_format_int "%5d" n)]
//! ```
//!
//! The expansion is checked like any other expression, which gives the literal its type.

use super::lookup::LIBRARY;
use super::*;
use crate::format_string::{self, Conversion, Directive, Group, IntSize, Kind, Layout, Parameter};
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

    /// One of the readers of `Scanf`, whatever the program has shadowed.
    pub fn reader(self, name: &str) -> Expr {
        let modules = vec![self.ident(&format!("{LIBRARY}Tokens"))];
        self.node(Syntax::Variable(ast::Path { modules, name: self.ident(name) }))
    }

    pub fn variable(self, name: &ast::Ident) -> Expr {
        self.node(Syntax::Variable(ast::Path::unqualified(name.clone())))
    }

    pub fn lambda(self, name: &ast::Ident, body: Expr) -> Expr {
        self.node(Syntax::Lambda(ast::Pattern::new(self.0, ast::PatternKind::Variable(name.clone())), body))
    }

    pub fn int(self, number: i64) -> Expr {
        self.node(Syntax::Literal(ast::Literal::Int(number)))
    }

    pub fn string(self, text: &[u8]) -> Expr {
        self.node(Syntax::Literal(ast::Literal::String(text.into())))
    }

    fn construct(self, name: &str, argument: Option<Expr>) -> Expr {
        self.node(Syntax::Construct(library(self.0, name), argument))
    }
}

/// What stands between the continuation and its call.
enum Binder {
    Argument(ast::Ident),
    /// The argument of a `%(…%)`, which takes its own arguments and binds their pieces.
    Pieces(Expr, ast::Ident),
}

struct Expansion {
    write: Writer,
    binders: Vec<Binder>,
    /// Lists to join, before `pieces`.
    lists: Vec<Expr>,
    pieces: Vec<Expr>,
}

impl Expansion {
    fn fresh(&self) -> ast::Ident {
        self.write.ident(&format!("%{}", self.binders.len()))
    }

    /// The next argument of the format.
    fn parameter(&mut self) -> Expr {
        let name = self.fresh();
        self.binders.push(Binder::Argument(name.clone()));
        self.write.variable(&name)
    }

    fn piece(&mut self, constructor: &str, argument: Option<Expr>) {
        self.pieces.push(self.write.construct(constructor, argument));
    }

    fn layout(&mut self, text: &[u8], constructor: &str, argument: Option<Expr>) {
        let both = vec![self.write.string(text), self.write.construct(constructor, argument)];
        self.piece("Internal_layout", Some(self.write.node(Syntax::Tuple(both))));
    }

    fn take_pieces(&mut self) -> Expr {
        match std::mem::take(&mut self.pieces) {
            pieces if pieces.is_empty() => self.write.construct("[]", None),
            pieces => self.write.node(Syntax::List(pieces)),
        }
    }

    fn directive(&mut self, directive: &Directive) {
        let write = self.write;
        match directive {
            Directive::Text(text) => self.piece("Internal_text", Some(write.string(text))),
            Directive::Flush => self.piece("Internal_flush", None),
            Directive::Convert(conversion) => self.conversion(conversion),
            Directive::Open { group, description } => {
                let opener = if *group == Group::Box { "Internal_open_box" } else { "Internal_open_tag" };
                self.layout(group.opener().as_bytes(), opener, None);
                description.iter().for_each(|part| self.directive(part));
                self.layout(b"", "Internal_described", None);
            }
            Directive::Layout { layout, text } => {
                let (constructor, argument) = match *layout {
                    Layout::Close(Group::Box) => ("Internal_close_box", None),
                    Layout::Close(Group::Tag) => ("Internal_close_tag", None),
                    Layout::Break { spaces, offset } => (
                        "Internal_break",
                        Some(write.node(Syntax::Tuple(vec![write.int(spaces), write.int(offset)]))),
                    ),
                    Layout::Flush => ("Internal_flush_boxes", None),
                    Layout::Newline => ("Internal_newline", None),
                    Layout::FlushNewline => ("Internal_flush_newline", None),
                    Layout::Width(width) => ("Internal_width", Some(write.int(width))),
                    Layout::Escaped(byte) => ("Internal_plain", Some(write.string(&[byte]))),
                    Layout::Plain(_) => ("Internal_plain", Some(write.string(text))),
                };
                self.layout(text, constructor, argument);
            }
        }
    }

    fn unprintable(&mut self, conversion: &str) {
        self.pieces.push(call(
            self.write.0,
            "internal_unprintable",
            vec![self.write.string(conversion.as_bytes())],
        ));
    }

    fn conversion(&mut self, conversion: &Conversion) {
        let write = self.write;
        let function = match &conversion.kind {
            _ if conversion.is_ignored => return self.unprintable("%_"),
            Kind::Set(_) | Kind::Reader => {
                self.parameter();
                return self.unprintable(if conversion.kind == Kind::Reader { "%r" } else { "%[" });
            }
            Kind::Printer => {
                let (printer, channel, value) = (self.parameter(), write.ident("%channel"), self.parameter());
                let print = write.node(Syntax::Apply(printer, vec![write.variable(&channel), value]));
                return self.piece("Internal_action", Some(write.lambda(&channel, print)));
            }
            Kind::Action => {
                let action = self.parameter();
                return self.piece("Internal_action", Some(action));
            }
            Kind::Format(inner) => {
                self.parameter();
                return self.piece(
                    "Internal_text",
                    Some(write.string(format_string::type_digest(inner).as_bytes())),
                );
            }
            Kind::Substitution(_) => {
                let (format, name, before) = (self.parameter(), self.fresh(), self.take_pieces());
                self.lists.extend([before, write.variable(&name)]);
                return self.binders.push(Binder::Pieces(format, name));
            }
            Kind::String if conversion.is_plain() => {
                let text = self.parameter();
                return self.piece("Internal_text", Some(text));
            }
            Kind::Int(style, _) if style.is_signed() && conversion.is_plain() => {
                let text = call(write.0, "string_of_int", vec![self.parameter()]);
                return self.piece("Internal_text", Some(text));
            }
            Kind::Int(style, IntSize::Int32) if !style.is_signed() => "internal_format_int32",
            Kind::Int(..) | Kind::Counter(_) => "internal_format_int",
            Kind::Float(_) => "internal_format_float",
            Kind::String | Kind::StringLiteral => "internal_format_string",
            Kind::Char | Kind::CharLiteral | Kind::NextChar => "internal_format_char",
            Kind::Bool => "internal_format_bool",
        };
        let mut spec = write.string(conversion.host_text().unwrap_or_default().as_bytes());
        for _ in 0..conversion.star_count() {
            spec = call(write.0, "internal_format_star", vec![spec, self.parameter()]);
        }
        let text = call(write.0, function, vec![spec, self.parameter()]);
        self.piece("Internal_text", Some(text));
    }
}

fn expand(write: Writer, directives: &[Directive]) -> Expr {
    let mut expansion = Expansion { write, binders: Vec::new(), lists: Vec::new(), pieces: Vec::new() };
    let continuation = expansion.parameter();
    directives.iter().for_each(|directive| expansion.directive(directive));
    let last = expansion.take_pieces();
    let pieces = expansion.lists.into_iter().rfold(last, |later, list| call(write.0, "@", vec![list, later]));
    let body = write.node(Syntax::Apply(continuation, vec![pieces]));
    expansion.binders.into_iter().rfold(body, |body, binder| match binder {
        Binder::Argument(name) => write.lambda(&name, body),
        Binder::Pieces(format, name) => {
            call(write.0, "internal_collect", vec![format, write.lambda(&name, body)])
        }
    })
}

impl Checker<'_> {
    /// Whether a string literal of this type is a format.
    pub(super) fn is_format(&mut self, ty: Type) -> bool {
        let entry =
            self.world.library.get("Stdlib").and_then(|module| module.whole.get(Space::Type, "format6"));
        if let Some(&Entry::Type(TypeName::Declared(id))) = entry {
            self.world.builtins.format = Some(id);
        }
        self.world.builtins.format.is_some_and(|format| self.types.head_id(ty) == Some(format))
    }

    /// Whether a format of this type can reach `Scanf`.
    fn may_scan(&mut self, format: Type) -> bool {
        let Node::Named(applied) = self.types.head(format) else { return false };
        let channel = self.types.head_id(applied.types[1]);
        self.world.library.contains_key("Tokens")
            && channel.is_none_or(|id| self.types.declaration(id).name.ends_with("in_channel"))
    }

    #[inline(never)]
    pub(super) fn format(&mut self, span: Span, literal: &[u8], expected: Type) -> Typed {
        let directives = match format_string::parse(literal) {
            Ok(directives) => directives,
            Err(error) => {
                let help = "the conversions are %d %i %u %x %X %o %s %S %c %C %f %F %e %E %g %G %h %b %B %a %t and %!; \
                            write %% for a percent sign";
                self.refuse(Code::InvalidFormat, span, error.to_string(), help);
                return Typed::erroneous();
            }
        };
        let write = Writer(span);
        let mut parts = vec![write.string(literal), expand(write, &directives)];
        let is_reader =
            |parameter: &Parameter| matches!(parameter, Parameter::Reader | Parameter::IgnoredReader);
        let has_reader = format_string::parameters(&directives).iter().any(is_reader);
        let expansion = if has_reader || self.may_scan(expected) {
            self.load_library("Tokens", span);
            parts.push(write.construct("Some", Some(scan_format::expand(write, &directives))));
            write.construct("Internal_format", Some(write.node(Syntax::Tuple(parts))))
        } else {
            call(span, "internal_for_printing", parts)
        };
        let (meaning, ty) = self.infer(&expansion);
        self.expect(span, ty, expected);
        let text = format_string::quoted(literal).into();
        Typed::new(span, true, |output| ExprKind::Sugar { text, meaning: meaning.build(output) })
    }
}
