//! Core as source text, with no more parentheses and braces than reading it back needs.
//!
//! `survey` decides what the text must show, `naming` what things are called, and `page` where lines
//! break. The other files say how each form is written.

mod annotation;
mod binding;
mod call;
mod data;
mod expr;
mod lexical;
mod naming;
mod page;
mod pattern;
mod printer;
mod program;
mod survey;
mod tree;
mod values;

pub use page::Margin;
pub use program::program_to_string;
pub(crate) use survey::each_subpattern;
pub use tree::code_to_tree;
pub(crate) use values::user_place;
pub use values::{Content, Values};

use crate::core::{Expr, ExprKind};
use page::Page;
use printer::Printer;
use survey::Survey;

/// What `string_of_code` gives: one line. `code` must be settled.
pub fn code_to_string(code: &Expr, values: &dyn Values) -> String {
    print(code, values, Page::line_only()).into_line()
}

/// The same tokens, with lines broken and indented.
pub fn code_to_lines(code: &Expr, values: &dyn Values, margin: Margin) -> String {
    print(code, values, Page::breakable()).into_lines(margin)
}

/// Settled code without its outermost quote.
pub fn unquoted(code: &Expr) -> &Expr {
    if let ExprKind::Quote(_, body) = &code.kind { body } else { code }
}

fn print(code: &Expr, values: &dyn Values, page: Page) -> Page {
    let mut printer = Printer::new(values, Survey::of(code, values.declarations()), page);
    printer.whole(code);
    printer.page
}
