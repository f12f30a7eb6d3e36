//! A value that no case matches, as a pattern.

use super::matrix::Selector;
use crate::typed::Head;
use segue_ir::core::Literal;

/// Deeper parts are shown as `_`.
const DEPTH: usize = 12;

pub enum Example {
    Any,
    Test(Selector, Vec<Example>),
}

impl std::fmt::Display for Example {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.show(DEPTH, false))
    }
}

impl Example {
    fn show(&self, depth: usize, as_operand: bool) -> String {
        let (Example::Test(selector, parts), 1..) = (self, depth) else { return "_".into() };
        let join = |separator| {
            parts.iter().map(|part| part.show(depth - 1, false)).collect::<Vec<_>>().join(separator)
        };
        let enclose = |text: String| if as_operand { format!("({text})") } else { text };
        let head = match selector {
            Selector::Head(head) => head,
            Selector::Lazy => return enclose(format!("lazy {}", parts[0].show(depth - 1, true))),
            Selector::Record(record, fields) => {
                let named = fields.iter().zip(parts).filter(|(_, part)| matches!(part, Example::Test(..)));
                let named = named.map(|(&index, part)| {
                    format!("{} = {}; ", record.fields[index as usize].name, part.show(depth - 1, false))
                });
                return format!("{{ {}_ }}", named.collect::<String>());
            }
        };
        match head {
            Head::Literal(Literal::Unit) => "()".into(),
            Head::Literal(Literal::Bool(value)) => value.to_string(),
            Head::Literal(Literal::Int(value)) if *value < 0 => enclose(value.to_string()),
            Head::Literal(Literal::Int(value)) => value.to_string(),
            Head::Literal(Literal::Float(value)) => format!("{value:?}"),
            Head::Literal(Literal::Char(value)) | Head::CharRange(value, _) => {
                format!("'{}'", value.escape_ascii())
            }
            Head::Literal(Literal::String(text)) => format!("\"{}\"", text.escape_ascii()),
            Head::Tuple => format!("({})", join(", ")),
            Head::Array => format!("[|{}|]", join("; ")),
            Head::Variant(name) => match &parts[..] {
                [part] => enclose(format!("`{name} {}", part.show(depth - 1, true))),
                _ => format!("`{name}"),
            },
            Head::Construct(constructor, _) => match (&*constructor.name, &parts[..]) {
                ("::", [item, tail]) => {
                    enclose(format!("{} :: {}", item.show(depth - 1, true), tail.show(depth - 1, false)))
                }
                (name, []) => name.into(),
                (name, [part]) => enclose(format!("{name} {}", part.show(depth - 1, true))),
                (name, _) => enclose(format!("{name} ({})", join(", "))),
            },
        }
    }
}
