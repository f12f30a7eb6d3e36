//! Values as OCaml's top level prints them. Their words carry no types, so the session supplies
//! those, one layer at a time.

use segue_frontend::{Description, Session, Type};
use segue_host::{Argument, Host, Output, Reply, Service, escape_char, escape_string};
use segue_ir::core::{Constructor, Family, Record};
use segue_ir::flow::field;
use segue_runtime::Value;
use std::cell::Cell;
use std::rc::Rc;

/// Parts deeper than this print as `...`.
const MAX_DEPTH: usize = 100;
/// So do all parts after this many.
const MAX_PARTS: usize = 300;
const MAX_STRING_BYTES: usize = 1000;

/// Code is broken into lines of at most this many columns.
const WIDTH: usize = 80;

/// Adds the value to `head`, the start of its line.
pub fn show(session: &mut Session, head: String, value: Value, ty: Type) -> String {
    let needs_lines = matches!(session.describe(ty), Description::Code)
        && value.code_layout(WIDTH, 2).chars().count() + head.chars().count() >= WIDTH;
    let text = head + if needs_lines { "\n  " } else { " " };
    let mut printer = Printer { session, text, parts: 0, ancestors: Vec::new() };
    printer.value(value, ty, Context::Free);
    printer.text
}

#[derive(Clone, Copy, PartialEq)]
enum Context {
    Free,
    /// After a constructor, where an application or a sign needs parentheses.
    Argument,
}

struct Printer<'s> {
    session: &'s mut Session,
    text: String,
    parts: usize,
    /// The addresses of the objects that are being printed, outermost first.
    ancestors: Vec<u64>,
}

impl Printer<'_> {
    fn value(&mut self, value: Value, ty: Type, context: Context) {
        self.parts += 1;
        if self.parts > MAX_PARTS || self.ancestors.len() > MAX_DEPTH {
            return self.put("...");
        }
        match self.session.describe(ty) {
            Description::Int => self.number(&value.int().to_string(), context),
            Description::Float => self.number(&float(value.float()), context),
            Description::Bool => self.put(if value.int() == 0 { "false" } else { "true" }),
            Description::Char => self.put(&format!("'{}'", escape_char(value.int() as u8))),
            Description::Unit => self.put("()"),
            Description::String => self.put(&string(&value.bytes())),
            Description::Bytes => {
                self.application("Bytes.of_string", context, |it| it.put(&string(&value.bytes())))
            }
            Description::Function => self.put("<fun>"),
            Description::Code => {
                let column = self.text.chars().rev().take_while(|&character| character != '\n').count();
                self.put(&value.code_layout(WIDTH, column.min(WIDTH / 2)))
            }
            Description::Forall(body) => self.value(value.field(field::FORALL_VALUE as usize), body, context),
            Description::Unknown => self.put("<poly>"),
            Description::Abstract => self.put("<abstr>"),
            Description::Tuple(types) => {
                self.inside(value, |it| it.tuple(&types, |index| value.field(index)))
            }
            Description::List(element) => self.list(value, element),
            Description::Array(element) => self.inside(value, |it| {
                it.sequence(["[|", "; ", "|]"], 0..value.len(), |it, index| {
                    it.value(value.field(index), element, Context::Free)
                });
            }),
            Description::Record(record, types) => self.inside(value, |it| it.record(value, &record, &types)),
            Description::Variant(constructors) => self.variant(value, &constructors, context),
        }
    }

    fn put(&mut self, text: &str) {
        self.text.push_str(text);
    }

    fn number(&mut self, text: &str, context: Context) {
        if context == Context::Argument && text.starts_with('-') {
            self.put(&format!("({text})"))
        } else {
            self.put(text)
        }
    }

    /// Prints the contents of an object, unless it is one of its own parts.
    fn inside(&mut self, object: Value, contents: impl FnOnce(&mut Self)) {
        if self.ancestors.contains(&object.address()) {
            return self.put("<cycle>");
        }
        self.ancestors.push(object.address());
        contents(self);
        self.ancestors.pop();
    }

    fn sequence<T>(
        &mut self,
        [open, separator, close]: [&str; 3],
        items: impl Iterator<Item = T>,
        mut item: impl FnMut(&mut Self, T),
    ) {
        self.put(open);
        for (index, next) in items.enumerate() {
            self.put(if index == 0 { "" } else { separator });
            if self.parts >= MAX_PARTS {
                self.put("...");
                break;
            }
            item(self, next);
        }
        self.put(close);
    }

    fn tuple<'v>(&mut self, types: &[Type], field: impl Fn(usize) -> Value<'v>) {
        self.sequence(["(", ", ", ")"], types.iter().enumerate(), |it, (index, &ty)| {
            it.value(field(index), ty, Context::Free)
        });
    }

    fn list(&mut self, list: Value, element: Type) {
        let cells =
            std::iter::successors(Some(list), |cell| cell.constant().is_none().then(|| cell.field(1)));
        let cells = cells.take_while(|cell| cell.constant().is_none());
        self.sequence(["[", "; ", "]"], cells, |it, cell| {
            it.inside(cell, |it| it.value(cell.field(0), element, Context::Free))
        });
    }

    fn record(&mut self, value: Value, record: &Record, types: &[Type]) {
        self.sequence(
            ["{", "; ", "}"],
            record.fields.iter().zip(types).enumerate(),
            |it, (index, (field, &ty))| {
                it.put(&format!("{}{} = ", if index == 0 { &record.path } else { "" }, field.name));
                let content = value.field(index);
                it.value(
                    if field.mutable && record.separate_cells { content.field(0) } else { content },
                    ty,
                    Context::Free,
                );
            },
        );
    }

    fn variant(&mut self, value: Value, constructors: &[(Rc<Constructor>, Vec<Type>)], context: Context) {
        let made_it = |constructor: &Constructor| match constructor.family {
            Family::Variant { blocks: 0, .. } => value.int() == i64::from(constructor.tag),
            Family::Variant { .. } if constructor.arity == 0 => value.constant() == Some(constructor.tag),
            Family::Variant { .. } => value.constant().is_none() && value.tag() == constructor.tag,
            Family::Exception => value.tag() == constructor.tag,
            Family::Polymorphic(hash) if constructor.arity == 0 => value.immediate() == Some(hash),
            Family::Polymorphic(hash) => {
                value.immediate().is_none() && value.field(0).int() == i64::from(hash)
            }
        };
        let Some((constructor, types)) = constructors.iter().find(|(constructor, _)| made_it(constructor))
        else {
            let text = value.exception_text().unwrap_or_else(|| "<unknown constructor>".to_owned());
            // A local exception has no declaration to say how it is written, so this is `E(1, 2)` or `E(1)`.
            return match text.strip_suffix(')').and_then(|text| text.split_once('(')) {
                Some((name, only)) if value.len() == 2 && !only.starts_with('-') => {
                    self.application(name, context, |it| it.put(only))
                }
                Some((name, all)) => self.application(name, context, |it| it.put(&format!("({all})"))),
                None => self.put(&text),
            };
        };
        let name = &match constructor.family {
            Family::Polymorphic(_) if !constructor.name.starts_with('`') => format!("`{}", constructor.name),
            _ if &*constructor.name == "::" => "(::)".to_owned(),
            _ => constructor.name.to_string(),
        };
        let field = |index| {
            let index = index + constructor.witnesses as usize;
            match constructor.family {
                Family::Variant { .. } => value.field(index),
                Family::Exception | Family::Polymorphic(_) => value.argument(index),
            }
        };
        match types[..] {
            [] => self.put(name),
            [only] if constructor.is_flat => {
                self.application(name, context, |it| it.value(value, only, Context::Argument))
            }
            [only] => self.inside(value, |it| {
                it.application(name, context, |it| it.value(field(0), only, Context::Argument))
            }),
            _ => self.inside(value, |it| it.application(name, context, |it| it.tuple(types, field))),
        }
    }

    fn application(&mut self, head: &str, context: Context, argument: impl FnOnce(&mut Self)) {
        let (open, close) = if context == Context::Argument { ("(", ")") } else { ("", "") };
        self.text.extend([open, head, " "]);
        argument(self);
        self.put(close);
    }
}

/// The first of 12, 15 and 18 digits that reads back exactly.
fn float(number: f64) -> String {
    match number {
        f64::INFINITY => return "infinity".to_owned(),
        f64::NEG_INFINITY => return "neg_infinity".to_owned(),
        _ if number.is_nan() => return "nan".to_owned(),
        _ => {}
    }
    let mut host = Host::new(Vec::new(), Output::Capture);
    let formatted = ["%.12g", "%.15g", "%.18g"].into_iter().filter_map(|format| {
        let format: Vec<_> = format.bytes().map(Cell::new).collect();
        match host.call(Service::FormatFloat, &[Argument::Bytes(&format), Argument::Float(number)]) {
            Ok(Reply::Bytes(text)) => String::from_utf8(text).ok(),
            _ => None,
        }
    });
    let text = { formatted }.find(|text| text.parse() == Ok(number)).unwrap_or_else(|| format!("{number:?}"));
    if text.contains(['.', 'e']) { text } else { text + "." }
}

/// A literal in which printable UTF-8 stays as it is.
fn string(bytes: &[u8]) -> String {
    let mut text = String::from('"');
    for chunk in bytes[..bytes.len().min(MAX_STRING_BYTES)].utf8_chunks() {
        for character in chunk.valid().chars() {
            if character.is_ascii() || character.is_control() {
                text += &escape_string(character.encode_utf8(&mut [0; 4]).as_bytes());
            } else {
                text.push(character);
            }
        }
        text += &escape_string(chunk.invalid());
    }
    text.push('"');
    if bytes.len() > MAX_STRING_BYTES {
        text += &format!("... (* string length {}; truncated *)", bytes.len());
    }
    text
}
