//! Format literals: the rule that gives one its type, and the value that it stands for.
//!
//! That value holds a function that prints and one that scans, as stdlib.sg describes. Each calls
//! only what its own conversions need, so a program compiles no others.

mod printing;
mod scanning;
mod terms;

use super::Infer;
use super::library::STDLIB;
use crate::format_string::{self, Parameter};
use crate::names::{Entry, Space, TypeName};
use crate::typed::{Expr, ExprKind};
use crate::types::{Type, TypeId};
use segue_syntax::diagnostic::Code;
use segue_syntax::source::Span;
use std::rc::Rc;
use terms::Terms;

const CONVERSIONS: &str = "the conversions are %d %i %u %x %X %o %s %S %c %C %f %F %e %E %g %G %h %b %B %a %t and %!; \
                           write %% for a percent sign";

/// The arguments of `('a, 'b, 'c, 'd, 'e, 'f) format6`.
#[derive(Clone, Copy)]
struct FormatType {
    arguments: Type,
    channel: Type,
    printed: Type,
    readers: Type,
    after_readers: Type,
    result: Type,
}

impl Infer<'_> {
    fn format_id(&mut self) -> Option<TypeId> {
        match self.library_entry(STDLIB, Space::Type, "format6")? {
            Entry::Type(TypeName::Declared(id)) => Some(id),
            _ => None,
        }
    }

    /// Whether a string literal of this type is a format.
    pub(super) fn is_format(&mut self, ty: Type) -> bool {
        let ty = self.types.refined(ty);
        self.types.head_id(ty).is_some_and(|id| Some(id) == self.format_id())
    }

    pub(super) fn format(&mut self, span: Span, literal: &Rc<[u8]>, expected: Type) -> Expr {
        let (directives, id) = match (format_string::parse(literal), self.format_id()) {
            (Ok(directives), Some(id)) => (directives, id),
            (parsed, _) => {
                let message =
                    parsed.map_or_else(|error| error.to_string(), |_| "the library has no formats".into());
                self.refuse(Code::InvalidFormat, span, message, CONVERSIONS);
                return self.erroneous(span, expected);
            }
        };
        let empty = self.empty_format();
        let parts = self.taking(id, &format_string::parameters(&directives), empty);
        let ty = self.format_type(id, parts);
        self.expect(span, ty, expected);

        let may_scan = self.may_be_scanned(parts.channel);
        let terms = &mut Terms::new(self, span);
        let (text, print) = (terms.string(literal), printing::function(terms, &directives));
        let scan = may_scan.then(|| scanning::function(terms, &directives));
        let scan = terms.option(scan);
        let meaning = terms.construct("Compiled_format", vec![text, print, scan]);
        self.expect(span, meaning.ty, ty);
        Expr::new(span, ty, ExprKind::Format { text: literal.clone(), meaning })
    }

    fn empty_format(&mut self) -> FormatType {
        let [channel, printed, readers, result] = [(); 4].map(|()| self.fresh());
        FormatType { arguments: result, channel, printed, readers, after_readers: readers, result }
    }

    fn format_type(&mut self, id: TypeId, parts: FormatType) -> Type {
        let FormatType { arguments, channel, printed, readers, after_readers, result } = parts;
        self.types.named(id, vec![arguments, channel, printed, readers, after_readers, result])
    }

    /// The type of a format that takes these parameters, and then goes on as one of type `rest`.
    fn taking(&mut self, id: TypeId, parameters: &[Parameter], mut rest: FormatType) -> FormatType {
        for parameter in parameters.iter().rev() {
            let argument = match parameter {
                Parameter::Int => self.builtins().int,
                Parameter::Float => self.builtins().float,
                Parameter::String => self.builtins().string,
                Parameter::Char => self.builtins().char,
                Parameter::Bool => self.builtins().bool,
                Parameter::Action => self.types.arrow(rest.channel, rest.printed),
                Parameter::Printer => {
                    let value = self.fresh();
                    rest.arguments = self.types.arrow(value, rest.arguments);
                    let of_value = self.types.arrow(value, rest.printed);
                    self.types.arrow(rest.channel, of_value)
                }
                Parameter::Reader | Parameter::IgnoredReader => {
                    let value = self.fresh();
                    let reader = self.types.arrow(rest.channel, value);
                    rest.readers = self.types.arrow(reader, rest.readers);
                    if *parameter == Parameter::IgnoredReader {
                        continue;
                    }
                    value
                }
                Parameter::Format(inner) => {
                    let empty = self.empty_format();
                    let parts = self.taking(id, inner, empty);
                    self.format_type(id, parts)
                }
                Parameter::Substitution(inner) => {
                    let parts = self.taking(
                        id,
                        inner,
                        FormatType { result: rest.arguments, after_readers: rest.readers, ..rest },
                    );
                    (rest.arguments, rest.readers) = (parts.arguments, parts.readers);
                    self.format_type(id, parts)
                }
            };
            rest.arguments = self.types.arrow(argument, rest.arguments);
        }
        rest
    }

    /// A function that prints has by now fixed the channel, to a type that `Scanf` does not declare.
    fn may_be_scanned(&mut self, channel: Type) -> bool {
        let Some(id) = self.types.head_id(channel) else { return true };
        let declaration = self.types.declaration(id);
        if declaration.is_local() || declaration.hidden.is_some() {
            return true;
        }
        let source =
            self.is_library_loaded("Scanf").then(|| self.library_entry("Scanf", Space::Type, "input"));
        matches!(source, Some(Some(Entry::Type(TypeName::Declared(alias)))) if self.types.original(alias) == id)
    }
}
