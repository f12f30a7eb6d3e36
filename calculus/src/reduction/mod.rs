//! Full reduction `M → N`, annotated with the path to the stage of each step: `M →T N`.
//!
//! The paper reduces only pure λ▷. For MiniML▷ there are three more kinds of redex, each with the
//! path ε: an operator on two integers, an `if` on a Boolean, and `fix f. M`.

mod development;
mod path;
mod triangle;

pub use development::develop;
pub use path::{Letter, Path};
pub use triangle::least_stage;

use crate::budget::{Budget, Limited};
use crate::syntax::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Contraction {
    /// `(λx. M) N → M[x := N]`
    Beta,
    /// `(Λα. M) A → M[α := A]`
    Ins,
    /// `◁α ▷α M → M`, and its like in the other calculi.
    Quote,
    Arithmetic,
    If,
    /// `fix f. M → M[f := fix f. M]`
    Fix,
}

impl Contraction {
    pub fn name(self) -> &'static str {
        match self {
            Contraction::Beta => "beta",
            Contraction::Ins => "ins",
            Contraction::Quote => "quote",
            Contraction::Arithmetic => "arithmetic",
            Contraction::If => "if",
            Contraction::Fix => "fix",
        }
    }
}

/// The rules that a calculus has for its own forms.
pub trait Reduces: Calculus {
    /// Whether its steps have paths.
    const IS_ANNOTATED: bool = true;

    /// The rule and path by which `form` around `body` is a redex.
    fn redex(form: &Self::Form, body: &Term<Self>) -> Option<(Contraction, Path)>;

    /// What `form` around `inner` around `body` steps to, given that it is a redex.
    fn contract(
        form: &Self::Form,
        inner: &Self::Form,
        body: &Term<Self>,
        budget: &Budget,
    ) -> Limited<Term<Self>>;

    /// Turns the path of a step into that of the same step under `form`.
    fn under(form: &Self::Form, path: &mut Path);
}

/// A subterm, as the size of all that comes before it in its term.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Position(usize);

#[derive(Clone, Debug)]
pub struct Redex {
    pub rule: Contraction,
    pub path: Path,
    position: Position,
}

/// The rule and path by which the whole of `term` is a redex.
fn head_redex<C: Reduces>(term: &Term<C>) -> Option<(Contraction, Path)> {
    let is_int = |term: &Term<C>| matches!(term.kind(), Kind::Int(_));
    let rule = match term.kind() {
        Kind::App(function, _) if matches!(function.kind(), Kind::Abs(..)) => Contraction::Beta,
        Kind::Operation(_, left, right) if is_int(left) && is_int(right) => Contraction::Arithmetic,
        Kind::If(condition, ..) if matches!(condition.kind(), Kind::Bool(_)) => Contraction::If,
        Kind::Fix(..) => Contraction::Fix,
        Kind::Form(form, body) => return C::redex(form, body),
        _ => return None,
    };
    Some((rule, Path::default()))
}

/// Contracts the whole of `term`, which stays as it is if it is no redex.
pub(crate) fn contract_head<C: Reduces>(term: &Term<C>, budget: &Budget) -> Limited<Term<C>> {
    match term.kind() {
        Kind::App(function, argument) if let Kind::Abs(parameter, body) = function.kind() => {
            body.substitute(&parameter.name, argument, budget)
        }
        Kind::Operation(operator, left, right)
            if let (Kind::Int(left), Kind::Int(right)) = (left.kind(), right.kind()) =>
        {
            Ok(term.replaced(operator.apply(*left, *right)))
        }
        Kind::If(condition, then, otherwise) if let Kind::Bool(holds) = condition.kind() => {
            Ok(if *holds { then.clone() } else { otherwise.clone() })
        }
        Kind::Fix(function, body) => body.substitute(&function.name, term, budget),
        Kind::Form(form, body)
            if let (Some(_), Kind::Form(inner, body)) = (C::redex(form, body), body.kind()) =>
        {
            C::contract(form, inner, body, budget)
        }
        _ => Ok(term.clone()),
    }
}

/// Where the first subterm of `term` is, if `term` is at `position`.
fn first_child<C: Calculus>(term: &Term<C>, position: Position) -> Position {
    Position(position.0 + term.size() - term.children().map(Term::size).sum::<usize>())
}

/// Every redex, outer ones first and then from left to right.
pub fn redexes<C: Reduces>(term: &Term<C>, budget: &Budget) -> Limited<Vec<Redex>> {
    fn find<C: Reduces>(
        term: &Term<C>,
        position: Position,
        found: &mut Vec<Redex>,
        budget: &Budget,
    ) -> Limited<()> {
        budget.charge(2)?;
        found.extend(head_redex(term).map(|(rule, path)| Redex { rule, path, position }));
        let inside = found.len();
        let mut position = first_child(term, position);
        for child in term.children() {
            find(child, position, found, budget)?;
            position.0 += child.size();
        }
        // The congruence rules of the other constructs leave paths as they are.
        if let Kind::Form(form, _) = term.kind() {
            for redex in &mut found[inside..] {
                budget.charge_copy(1 + redex.path.letters().len() / 8)?;
                C::under(form, &mut redex.path);
            }
        }
        Ok(())
    }
    let mut found = Vec::new();
    find(term, Position(0), &mut found, budget)?;
    Ok(found)
}

impl Redex {
    /// One step from `term`, in which this redex was found.
    pub fn contract<C: Reduces>(&self, term: &Term<C>, budget: &Budget) -> Limited<Term<C>> {
        self.contract_within(term, Position(0), budget)?.within_limit()
    }

    fn contract_within<C: Reduces>(
        &self,
        term: &Term<C>,
        position: Position,
        budget: &Budget,
    ) -> Limited<Term<C>> {
        if position == self.position {
            return contract_head(term, budget);
        }
        let mut next = first_child(term, position).0;
        term.map_children(|child| {
            let range = next..next + child.size();
            next = range.end;
            match range.contains(&self.position.0) {
                true => self.contract_within(child, Position(range.start), budget),
                false => Ok(child.clone()),
            }
        })
    }
}

/// The redex that time-ordered normalisation takes next: the leftmost at the earliest stage.
pub fn earliest(redexes: &[Redex]) -> Option<&Redex> {
    redexes.iter().min_by_key(|redex| &redex.path)
}

/// Whether `term` is T-normal: it has no step `→U` with `U ≤ T`.
pub fn is_normal_at<C: Reduces>(term: &Term<C>, path: &Path, budget: &Budget) -> Limited<bool> {
    Ok(!redexes(term, budget)?.iter().any(|redex| redex.path.precedes(path)))
}
