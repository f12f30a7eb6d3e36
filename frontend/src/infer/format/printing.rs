//! The function by which a format prints. It collects the arguments, and then hands the formatted
//! pieces to a continuation:
//!
//! ```text
//! "a%5d"  =  fun k n -> k [Text "a"; Text (format_int "%5d" n)]
//! ```

use super::terms::{Local, Terms};
use crate::format_string::{Conversion, Directive, Group, IntSize, Kind, Layout, type_digest};
use crate::infer::library::STDLIB;
use crate::typed::Expr;

pub fn function(terms: &mut Terms, directives: &[Directive]) -> Expr {
    let mut printer = Printer { terms, binders: Vec::new(), lists: Vec::new(), pieces: Vec::new() };
    let continuation = printer.argument();
    let is_whole = directives.iter().try_for_each(|directive| printer.directive(directive)).is_some();
    let Printer { terms, binders, lists, pieces } = printer;
    let body = if is_whole {
        let last = terms.list(pieces);
        let all = lists.into_iter().rfold(last, |later, list| terms.call(STDLIB, "@", vec![list, later]));
        terms.apply(continuation, vec![all])
    } else {
        terms.call(STDLIB, "invalid_arg", vec![terms.string("Printf: bad conversion %_")])
    };
    binders.into_iter().rfold(body, |body, binder| match binder {
        Binder::Argument(local) => terms.lambda(&local, body),
        Binder::Pieces(format, local) => {
            let rest = terms.lambda(&local, body);
            terms.call(STDLIB, "collect_pieces", vec![format, rest])
        }
    })
}

/// What stands between the continuation and its call.
enum Binder {
    Argument(Local),
    /// The argument of a `%(…%)`, which takes its own arguments and binds their pieces.
    Pieces(Expr, Local),
}

struct Printer<'t, 'i, 's> {
    terms: &'t mut Terms<'i, 's>,
    binders: Vec<Binder>,
    /// Lists of pieces that come before `pieces`.
    lists: Vec<Expr>,
    pieces: Vec<Expr>,
}

impl Printer<'_, '_, '_> {
    /// The next argument of the format.
    fn argument(&mut self) -> Expr {
        let local = self.terms.local();
        self.binders.push(Binder::Argument(local.clone()));
        self.terms.variable(&local)
    }

    fn piece(&mut self, constructor: &str, fields: Vec<Expr>) {
        self.pieces.push(self.terms.construct(constructor, fields));
    }

    fn layout(&mut self, text: &[u8], constructor: &str, fields: Vec<Expr>) {
        let both = vec![self.terms.string(text), self.terms.construct(constructor, fields)];
        self.piece("Layout", both);
    }

    /// `None` at a `%_(…%)`, whose arguments nothing could take.
    fn directive(&mut self, directive: &Directive) -> Option<()> {
        match directive {
            Directive::Text(text) => self.piece("Text", vec![self.terms.string(text)]),
            Directive::Flush => self.piece("Flush", Vec::new()),
            Directive::Convert(Conversion { kind: Kind::Substitution(_), is_ignored: true, .. }) => {
                return None;
            }
            Directive::Convert(conversion) => self.conversion(conversion),
            Directive::Open { group, description } => {
                let opener = if *group == Group::Box { "Open_box" } else { "Open_tag" };
                self.layout(group.opener().as_bytes(), opener, Vec::new());
                description.iter().try_for_each(|part| self.directive(part))?;
                self.layout(b"", "Described", Vec::new());
            }
            Directive::Layout { layout, text } => {
                let terms = &self.terms;
                let (constructor, fields) = match *layout {
                    Layout::Close(Group::Box) => ("Close_box", vec![]),
                    Layout::Close(Group::Tag) => ("Close_tag", vec![]),
                    Layout::Break { spaces, offset } => {
                        ("Break_hint", vec![terms.int(spaces), terms.int(offset)])
                    }
                    Layout::Flush => ("Flush_boxes", vec![]),
                    Layout::Newline => ("Force_newline", vec![]),
                    Layout::FlushNewline => ("Flush_newline", vec![]),
                    Layout::Width(width) => ("Width", vec![terms.int(width)]),
                    Layout::Escaped(byte) => ("Plain", vec![terms.string([byte])]),
                    Layout::Plain(_) => ("Plain", vec![terms.string(text)]),
                };
                self.layout(text, constructor, fields);
            }
        }
        Some(())
    }

    fn unprintable(&mut self, conversion: &str) {
        self.pieces.push(self.terms.call(STDLIB, "unprintable", vec![self.terms.string(conversion)]));
    }

    fn conversion(&mut self, conversion: &Conversion) {
        let text = match &conversion.kind {
            _ if conversion.is_ignored => return self.unprintable("%_"),
            Kind::Set(_) | Kind::Reader => {
                self.argument();
                return self.unprintable(if conversion.kind == Kind::Reader { "%r" } else { "%[" });
            }
            Kind::Printer => {
                let (printer, channel) = (self.argument(), self.terms.local());
                let arguments = vec![self.terms.variable(&channel), self.argument()];
                let call = self.terms.apply(printer, arguments);
                let action = self.terms.lambda(&channel, call);
                return self.piece("Action", vec![action]);
            }
            Kind::Action => {
                let action = self.argument();
                return self.piece("Action", vec![action]);
            }
            Kind::Substitution(_) => {
                let (format, local) = (self.argument(), self.terms.local());
                self.lists
                    .extend([self.terms.list(std::mem::take(&mut self.pieces)), self.terms.variable(&local)]);
                return self.binders.push(Binder::Pieces(format, local));
            }
            Kind::Format(inner) => {
                self.argument();
                self.terms.string(type_digest(inner))
            }
            Kind::String if conversion.is_plain() => self.argument(),
            Kind::Int(style, _) if style.is_signed() && conversion.is_plain() => {
                let number = self.argument();
                self.terms.call(STDLIB, "string_of_int", vec![number])
            }
            Kind::Int(style, IntSize::Int32) if !style.is_signed() => {
                self.by_host("format_int32", conversion)
            }
            Kind::Int(..) | Kind::Counter(_) => self.by_host("format_int", conversion),
            Kind::Float(_) => self.by_host("format_float", conversion),
            Kind::String | Kind::StringLiteral => self.by_host("format_string", conversion),
            Kind::Char | Kind::CharLiteral | Kind::NextChar => self.by_host("format_char", conversion),
            Kind::Bool => self.by_host("format_bool", conversion),
        };
        self.piece("Text", vec![text]);
    }

    fn by_host(&mut self, function: &str, conversion: &Conversion) -> Expr {
        let mut text = self.terms.string(conversion.host_text().unwrap_or_default());
        for _ in 0..conversion.star_count() {
            let count = self.argument();
            text = self.terms.call(STDLIB, "format_star", vec![text, count]);
        }
        let value = self.argument();
        self.terms.call(STDLIB, function, vec![text, value])
    }
}
