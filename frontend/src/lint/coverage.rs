//! Missing cases, unused cases and refutations.
//!
//! One search splits the values of the scrutinee by constructor, column after column. Each part
//! reaches the first case that matches it; a part that reaches none is a missing case. Where a GADT
//! or a refutation takes part, the search follows the types of the columns, and drops the parts
//! that they rule out.

use super::assumptions::Assumptions;
use super::example::Example;
use super::matrix::{Branch, Budget, OutOfBudget, Row, Selector, Split, key};
use crate::typed::{Head, Pattern, PatternKind};
use crate::types::{Definition, Level, Node, Type, Types};
use segue_ir::core::Literal;
use segue_syntax::diagnostic::{Code, Diagnostic};
use segue_syntax::source::Span;

/// How many constructors deep the search looks for a reason that a `_` has no value.
const EMPTINESS_DEPTH: u32 = 3;

pub struct Arm<'p> {
    pub pattern: &'p Pattern,
    pub is_guarded: bool,
    pub is_refutation: bool,
}

/// The types of the columns, the first last. Empty where they are not followed.
type Columns = Vec<Type>;

/// An unmatched value for the columns, the last first. Columns left out are `_`.
type Missing = Option<Vec<Example>>;

struct Search<'a> {
    types: &'a mut Types,
    assumptions: &'a mut Assumptions,
    arms: &'a [Arm<'a>],
    reached: Vec<bool>,
    budget: Budget,
}

/// `place` is that of a match that should be exhaustive; handlers need not be.
pub fn check(
    types: &mut Types,
    assumptions: &mut Assumptions,
    place: Option<Span>,
    arms: &[Arm],
) -> Vec<Diagnostic> {
    match arms {
        [] => return Vec::new(),
        [Arm { pattern, is_guarded: false, is_refutation: false }] if pattern.is_irrefutable() => {
            return Vec::new();
        }
        _ => {}
    }
    let refines = |kind: &PatternKind| matches!(kind, PatternKind::Test(Head::Construct(_, Some(_)), _));
    let mut search =
        Search { types, assumptions, arms, reached: vec![false; arms.len()], budget: Budget::new() };
    let rows = || arms.iter().enumerate().map(|(case, arm)| Row::new(case, arm.pattern)).collect();
    let needs_types = arms.iter().any(|arm| arm.is_refutation || arm.pattern.any(refines));
    let mark = search.assumptions.mark();
    let mut found = search.split(rows(), needs_types.then_some(arms[0].pattern.ty).into_iter().collect());
    let reached = search.reached.clone();
    // What seems to be missing may have no value, as `Some _` of an empty type has not.
    if !needs_types && place.is_some() && matches!(found, Ok(Some(_))) {
        found = search.split(rows(), vec![arms[0].pattern.ty]).or(found);
    }
    search.assumptions.restore(mark);
    let Ok(missing) = found else { return Vec::new() };
    let mut diagnostics = Vec::new();
    if let (Some(span), Some(mut missing)) = (place, missing) {
        let diagnostic = Diagnostic::warning(Code::MissingCase, "some values match no pattern here")
            .primary(span, format!("`{}` is not matched", missing.pop().unwrap_or(Example::Any)))
            .help("add a case for it; otherwise such a value raises `Match_failure`");
        let is_guarded = arms.iter().any(|arm| arm.is_guarded);
        diagnostics.push(if is_guarded {
            diagnostic.note("a case with `when` may fail, so it does not count")
        } else {
            diagnostic
        });
    }
    for (arm, is_reached) in
        arms.iter().zip(reached).filter(|(arm, is_reached)| arm.is_refutation == *is_reached)
    {
        diagnostics.push(match is_reached {
            true => Diagnostic::error(Code::NotRefuted, "this case can happen, so it cannot be refuted")
                .primary(arm.pattern.span, "the types do not rule it out")
                .help("give it a body, or spell out the constructors that have no value"),
            false => Diagnostic::warning(Code::UnusedCase, "this case is never used")
                .primary(arm.pattern.span, "earlier cases match all that it does")
                .help("remove it, or move it up; a nested `match` needs parentheses around it"),
        });
    }
    diagnostics
}

impl Search<'_> {
    fn split(&mut self, rows: Vec<Row>, mut columns: Columns) -> Result<Missing, OutOfBudget> {
        let mut rows = rows.into_iter().peekable();
        while rows.peek().is_none_or(|row| !row.tests()) {
            let arm = rows.next().map(|row| row.case);
            if arm.is_none_or(|case| self.arms[case].is_refutation) && self.has_empty(&columns)? {
                return Ok(None);
            }
            let Some(case) = arm else { return Ok(Some(Vec::new())) };
            self.reached[case] = true;
            if !self.arms[case].is_guarded {
                return Ok(None);
            }
        }
        let split = Split::of(rows, &mut self.budget)?;
        let ty = columns.pop();
        self.budget.spend(columns.len())?;
        let mut missing = None;
        for absent in self.absent(&split, ty) {
            let arity = absent.as_ref().map_or(0, |(_, arity)| *arity);
            self.budget.spend(split.others.len() * (1 + arity))?;
            let rows = split.others.iter().map(|row| row.clone().widened(arity)).collect();
            let found = self.branch(absent.as_ref(), ty, rows, &columns)?;
            missing = missing.or(found);
        }
        for Branch { selector, arity, rows, .. } in split.branches {
            let found = self.branch(Some(&(selector, arity)), ty, rows, &columns)?;
            missing = missing.or(found);
        }
        Ok(missing)
    }

    fn has_empty(&mut self, columns: &[Type]) -> Result<bool, OutOfBudget> {
        self.budget.spend(16 * columns.len())?;
        Ok(columns.iter().any(|&ty| self.assumptions.is_empty(self.types, ty, EMPTINESS_DEPTH)))
    }

    /// Searches the values that the selector picks, or without one those that no branch does.
    fn branch(
        &mut self,
        selected: Option<&(Selector, usize)>,
        ty: Option<Type>,
        rows: Vec<Row>,
        rest: &Columns,
    ) -> Result<Missing, OutOfBudget> {
        let (mark, mut columns) = (self.assumptions.mark(), rest.clone());
        let found = match (selected, ty) {
            (Some((selector, arity)), Some(ty)) => match self.parts(selector, *arity, ty) {
                Some(parts) => {
                    columns.extend(parts.into_iter().rev());
                    segue_stack::deeper(|| self.split(rows, columns))
                }
                None => Ok(None),
            },
            _ => segue_stack::deeper(|| self.split(rows, columns)),
        };
        self.assumptions.restore(mark);
        Ok(found?.map(|mut rest| {
            let example = selected.map_or(Example::Any, |(selector, arity)| {
                Example::Test(
                    selector.clone(),
                    (0..*arity).map(|_| rest.pop().unwrap_or(Example::Any)).collect(),
                )
            });
            rest.push(example);
            rest
        }))
    }

    /// The types of the parts that the selector picks from a value of the type; `None` if it cannot.
    fn parts(&mut self, selector: &Selector, arity: usize, ty: Type) -> Option<Vec<Type>> {
        let ty = self.assumptions.known(self.types, ty);
        let mut parts = match (selector, self.types.head(ty)) {
            (Selector::Head(Head::Construct(constructor, _)), _) => {
                self.assumptions.open(self.types, constructor, ty)?
            }
            (Selector::Head(Head::Tuple), Node::Tuple(items)) => items.to_vec(),
            (Selector::Head(Head::Variant(name)), Node::Variant { row, .. }) => {
                row.tag(name).and_then(|tag| tag.argument).into_iter().collect()
            }
            (Selector::Record(record, fields), Node::Named(applied)) if applied.id == record.owner => fields
                .iter()
                .map(|&index| self.types.member(&applied, record.fields[index as usize].ty))
                .collect(),
            _ => Vec::new(),
        };
        parts.resize_with(arity, || self.types.variable(Level::GENERIC));
        Some(parts)
    }

    /// What none of the branches selects: each constructor if types are followed, and else one value.
    fn absent(&mut self, split: &Split, ty: Option<Type>) -> Vec<Option<(Selector, usize)>> {
        let Some(Branch { selector, pattern, .. }) = split.branches.first() else { return vec![None] };
        let Selector::Head(head) = selector else { return Vec::new() };
        let absent = |candidates: &mut dyn Iterator<Item = (Head, usize)>, count: usize| {
            let absent = candidates.filter(|(head, arity)| !split.index.contains_key(&key(head, *arity)));
            absent.take(count).map(|(head, arity)| Some((Selector::Head(head), arity))).collect()
        };
        let literal = |candidates: &mut dyn Iterator<Item = Literal>| {
            absent(&mut candidates.map(|literal| (Head::Literal(literal), 0)), 1)
        };
        match head {
            Head::Tuple | Head::Literal(Literal::Unit) => Vec::new(),
            Head::Literal(Literal::Bool(_)) => literal(&mut [false, true].into_iter().map(Literal::Bool)),
            Head::Literal(Literal::Int(_)) => literal(&mut (0..).map(Literal::Int)),
            Head::Literal(Literal::Float(_)) => literal(&mut (0..).map(|n| Literal::Float(f64::from(n)))),
            Head::Literal(Literal::String(_)) => {
                literal(&mut (0..).map(|n| Literal::String(vec![b'*'; n].into())))
            }
            Head::Literal(Literal::Char(_)) | Head::CharRange(..) => literal(
                &mut (b'a'..=b'z').chain(b'A'..=b'Z').chain(b' '..=u8::MAX).chain(0..b' ').map(Literal::Char),
            ),
            Head::Array => absent(&mut (0..).map(|length| (Head::Array, length)), 1),
            Head::Variant(_) => match self.types.row(pattern.ty).filter(|row| row.closed) {
                Some(row) => absent(
                    &mut row
                        .tags
                        .iter()
                        .map(|tag| (Head::Variant(tag.name.clone()), usize::from(tag.argument.is_some()))),
                    1,
                ),
                None => vec![None],
            },
            Head::Construct(known, _) => match &self.types.declaration(known.owner).definition {
                Definition::Variant(all) => absent(
                    &mut all.iter().map(|other| (Head::Construct(other.clone(), None), other.fields.len())),
                    if ty.is_some() { all.len() } else { 1 },
                ),
                _ => vec![None],
            },
        }
    }
}
