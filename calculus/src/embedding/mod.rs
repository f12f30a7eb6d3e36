//! Three older calculi, each with its own rules and its embedding `⟦·⟧` into λ▷. All three have the
//! integers, Booleans and recursion of MiniML▷ too, so that real programs can be embedded.

pub mod circle;
mod inference;
pub mod lambda_i;
pub mod square;

use crate::failure::Checked;
use crate::parse::Grammar;
use crate::syntax::*;
use crate::typing::Setting;
use segue_syntax::diagnostic::{Code, Diagnostic};
use std::collections::BTreeSet;

pub trait Source: Grammar {
    /// Checks the term by the rules of its own calculus, and translates its judgement and its type.
    fn embed(judgement: &Judgement<Self>, setting: Setting) -> Checked<(Judgement, Type)>;
}

/// A whole Segue program that defines a closed term as `main`, and prints it if its type allows.
pub fn program(term: &Term, ty: &Type) -> Checked<String> {
    fn visit(term: &Term, note: &mut impl FnMut(&Type)) {
        if let Kind::Abs(parameter, _) | Kind::Fix(parameter, _) = term.kind() {
            parameter.annotation.iter().for_each(|ty| ty.for_each(note));
        }
        term.children().for_each(|child| visit(child, note));
    }
    let mut bases = BTreeSet::new();
    let mut has_falsity = false;
    visit(term, &mut |ty| match ty.kind() {
        TypeKind::Base(Base::Named(name)) => drop(bases.insert(name.clone())),
        TypeKind::False => has_falsity = true,
        _ => {}
    });
    let is_declarable =
        |name: &Name| name.text().starts_with(|first: char| first.is_ascii_lowercase() || first == '_');
    let foreign = bases.iter().find(|name| !is_declarable(name)).map(Name::text);
    if let Some(name) = foreign.or(has_falsity.then_some("false")) {
        let error = Diagnostic::error(Code::CalculusType, format!("`{name}` cannot be a type of a program"));
        return Err(error.help("give each base type a name that starts with a small ASCII letter").into());
    }
    let mut lines: Vec<_> = bases.iter().map(|name| format!("type {name}")).collect();
    lines.push(format!("let main : {} =\n  {}", ty.show(Notation::Segue), term.show(Notation::Segue)));
    let print = match ty.kind() {
        TypeKind::Base(Base::Int) => Some("print_endline (string_of_int main)"),
        TypeKind::Base(Base::Bool) => Some("print_endline (string_of_bool main)"),
        TypeKind::Modal(Modality::Code(_), _) => Some("print_code main"),
        TypeKind::Modal(Modality::Forall(_), _) => Some("print_code (main {'a})"),
        _ => None,
    };
    lines.extend(print.map(|print| format!("let () = {print}")));
    Ok(lines.join("\n"))
}
