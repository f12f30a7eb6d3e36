//! Scalars that no iteration changes, which are computed beside the kernel, and linear forms in them.

use super::kernel::{Counter, index};
use super::range::Range;
use crate::core::{Comparison, IntOp};
use crate::flow::{Access, Atom, Id, Op, Repr, Table};
use rustc_hash::FxHashMap;

index! {
    Invariant,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Expression {
    Atom(Atom),
    Apply(Op, Vec<Invariant>),
}

#[derive(Clone)]
struct Entry {
    expression: Expression,
    repr: Repr,
    range: Range,
    is_safe: bool,
}

/// Equal expressions have one name.
#[derive(Clone, Default)]
pub(super) struct Invariants {
    entries: Table<Invariant, Entry>,
    known: FxHashMap<(Expression, Repr), Invariant>,
}

/// A product of up to one counter and one invariant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Term {
    pub counter: Option<Counter>,
    pub factor: Option<Invariant>,
}

/// A sum, modulo 2^64 like the program's own arithmetic.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Linear {
    /// Sorted, each with a coefficient other than 0.
    terms: Vec<(Term, i64)>,
    pub constant: i64,
}

/// Past this many terms a product is not multiplied out.
const MAX_TERMS: usize = 12;

impl From<i64> for Linear {
    fn from(constant: i64) -> Linear {
        Linear { terms: Vec::new(), constant }
    }
}

impl Linear {
    fn new(terms: impl IntoIterator<Item = (Term, i64)>) -> Linear {
        let mut sum = Linear::default();
        for (term, coefficient) in terms {
            let total = match sum.terms.binary_search_by_key(&term, |&(term, _)| term) {
                _ if term.counter.is_none() && term.factor.is_none() => &mut sum.constant,
                Ok(index) => &mut sum.terms[index].1,
                Err(index) => &mut sum.terms.insert_mut(index, (term, 0)).1,
            };
            *total = total.wrapping_add(coefficient);
        }
        sum.terms.retain(|&(_, coefficient)| coefficient != 0);
        sum
    }

    fn all_terms(&self) -> impl Iterator<Item = (Term, i64)> + '_ {
        self.terms.iter().copied().chain([(Term { counter: None, factor: None }, self.constant)])
    }

    pub fn as_constant(&self) -> Option<i64> {
        self.terms.is_empty().then_some(self.constant)
    }

    /// Outer loops first.
    pub fn counters(&self) -> Vec<Counter> {
        let mut counters: Vec<Counter> = self.terms.iter().filter_map(|(term, _)| term.counter).collect();
        counters.dedup();
        counters
    }

    pub fn is_invariant(&self) -> bool {
        self.terms.iter().all(|(term, _)| term.counter.is_none())
    }

    pub fn plus(&self, other: &Linear) -> Linear {
        Linear::new(self.all_terms().chain(other.all_terms()))
    }

    pub fn minus(&self, other: &Linear) -> Linear {
        self.plus(&other.scaled(-1))
    }

    pub fn offset(&self, distance: i64) -> Linear {
        Linear { terms: self.terms.clone(), constant: self.constant.wrapping_add(distance) }
    }

    pub fn scaled(&self, factor: i64) -> Linear {
        Linear::new(self.all_terms().map(|(term, coefficient)| (term, coefficient.wrapping_mul(factor))))
    }

    /// If that leaves no remainder in any term.
    pub fn divided(&self, divisor: i64) -> Option<Linear> {
        let is_exact = self.all_terms().all(|(_, coefficient)| coefficient % divisor == 0);
        is_exact
            .then(|| Linear::new(self.all_terms().map(|(term, coefficient)| (term, coefficient / divisor))))
    }

    /// Whether it is negative when its invariants are positive.
    pub fn looks_negative(&self) -> bool {
        self.terms.first().map_or(self.constant, |&(_, coefficient)| coefficient) < 0
    }

    pub fn without_constant(&self) -> Linear {
        Linear { terms: self.terms.clone(), constant: 0 }
    }

    /// What an iteration of this loop adds.
    pub fn step(&self, counter: Counter) -> Linear {
        let own = self.all_terms().filter(|(term, _)| term.counter == Some(counter));
        Linear::new(own.map(|(term, coefficient)| (Term { counter: None, ..term }, coefficient)))
    }

    /// This invariant form, times a counter.
    pub fn each(&self, counter: Counter) -> Linear {
        Linear::new(self.all_terms().map(|(term, factor)| (Term { counter: Some(counter), ..term }, factor)))
    }

    /// Its value when every counter is 0.
    pub fn start(&self) -> Linear {
        Linear::new(self.all_terms().filter(|(term, _)| term.counter.is_none()))
    }
}

/// What the result of an operation may be, whatever its other operands are.
pub(super) fn range_of_result(op: Op, last: Option<Atom>) -> Range {
    match (op, last) {
        (Op::Byte, _) => Range { low: 0, high: 255 },
        (Op::Load(scalar), _) => Range::of_scalar(scalar),
        (Op::Length, _) => Range::COUNT,
        (Op::Compare(_) | Op::Below, _) => Range::TRUTH,
        (Op::Int(IntOp::And), Some(Atom::Int(high @ 0..))) => Range { low: 0, high },
        _ => Range::ANY,
    }
}

impl Invariants {
    fn intern(&mut self, expression: Expression, repr: Repr, range: Range, is_safe: bool) -> Invariant {
        *self.known.entry((expression, repr)).or_insert_with_key(|(expression, _)| {
            self.entries.push(Entry { expression: expression.clone(), repr, range, is_safe })
        })
    }

    pub fn atom(&mut self, atom: Atom, repr: Repr, range: Range) -> Invariant {
        self.intern(Expression::Atom(atom), repr, range, true)
    }

    pub fn int(&mut self, number: i64) -> Invariant {
        self.atom(Atom::Int(number), Repr::Int, Range::only(number))
    }

    pub fn expression(&self, invariant: Invariant) -> &Expression {
        &self.entries[invariant].expression
    }

    pub fn repr(&self, invariant: Invariant) -> Repr {
        self.entries[invariant].repr
    }

    /// Whether it may be computed before any guard has passed.
    pub fn is_safe(&self, invariant: Invariant) -> bool {
        self.entries[invariant].is_safe
    }

    pub fn constant(&self, invariant: Invariant) -> Option<Atom> {
        match *self.expression(invariant) {
            Expression::Atom(Atom::Value(_)) | Expression::Apply(..) => None,
            Expression::Atom(atom) => Some(atom),
        }
    }

    pub fn as_int(&self, invariant: Invariant) -> Option<i64> {
        if let Atom::Int(number) = self.constant(invariant)? { Some(number) } else { None }
    }

    pub fn apply(&mut self, op: Op, operands: &[Invariant], repr: Repr) -> Invariant {
        if let Some(folded) = self.fold(op, operands) {
            return folded;
        }
        let range = range_of_result(op, operands.last().and_then(|&last| self.constant(last)));
        let is_safe = operands.iter().all(|&operand| self.is_safe(operand))
            && match op {
                Op::Int(IntOp::Div | IntOp::Mod) => {
                    self.as_int(operands[1]).is_some_and(|divisor| divisor != 0)
                }
                Op::Int(_) | Op::Compare(_) | Op::Below | Op::Select | Op::Length | Op::Slot(_) => true,
                Op::Field(_, access) => access != Access::Variant,
                _ => false,
            };
        self.intern(Expression::Apply(op, operands.to_vec()), repr, range, is_safe)
    }

    fn fold(&mut self, op: Op, operands: &[Invariant]) -> Option<Invariant> {
        let constant = |index: usize| self.constant(*operands.get(index)?);
        let number = match (op, constant(0), constant(1)) {
            (Op::Int(op), Some(Atom::Int(x)), Some(Atom::Int(y))) => op.apply(x, y)?,
            (Op::Compare(test), Some(Atom::Int(x)), Some(Atom::Int(y))) => test.holds(Some(x.cmp(&y))).into(),
            (Op::Below, Some(Atom::Int(x)), Some(Atom::Int(y))) => ((x as u64) < y as u64).into(),
            (Op::Compare(Comparison::NotEqual), Some(x @ Atom::Address(_)), Some(y @ Atom::Address(_))) => {
                (x != y).into()
            }
            (Op::Compare(test), ..)
                if operands[0] == operands[1] && self.repr(operands[0]) != Repr::Float =>
            {
                test.holds(Some(std::cmp::Ordering::Equal)).into()
            }
            (Op::Select, Some(Atom::Int(condition)), _) => {
                return Some(operands[1 + usize::from(condition == 0)]);
            }
            (Op::Int(IntOp::Mul | IntOp::Div), _, Some(Atom::Int(1)))
            | (Op::Int(IntOp::Add | IntOp::Lsl | IntOp::Lsr | IntOp::Asr), _, Some(Atom::Int(0))) => {
                return Some(operands[0]);
            }
            _ => return None,
        };
        Some(self.int(number))
    }

    pub fn integer(&mut self, op: IntOp, left: Invariant, right: Invariant) -> Invariant {
        self.apply(Op::Int(op), &[left, right], Repr::Int)
    }

    pub fn with(&mut self, op: IntOp, left: Invariant, right: i64) -> Invariant {
        let right = self.int(right);
        self.integer(op, left, right)
    }

    /// `op` is a comparison.
    pub fn test(&mut self, op: Op, left: &Linear, right: &Linear) -> Invariant {
        let operands = [self.value(left), self.value(right)];
        self.apply(op, &operands, Repr::Int)
    }

    /// The left if the comparison holds of the two, and otherwise the right.
    pub fn pick(&mut self, test: Comparison, left: &Linear, right: &Linear) -> Linear {
        let operands = [self.test(Op::Compare(test), left, right), self.value(left), self.value(right)];
        let picked = self.apply(Op::Select, &operands, Repr::Int);
        self.linear(picked)
    }

    pub fn linear(&self, invariant: Invariant) -> Linear {
        let term = Term { counter: None, factor: Some(invariant) };
        self.as_int(invariant).map_or_else(|| Linear::new([(term, 1)]), Linear::from)
    }

    /// Of a form without counters.
    pub fn value(&mut self, linear: &Linear) -> Invariant {
        debug_assert!(linear.is_invariant());
        let mut sum = None;
        let (negative, positive): (Vec<_>, Vec<_>) = linear.terms.iter().partition(|(_, times)| *times == -1);
        for (term, coefficient) in positive.into_iter().chain(negative) {
            let Some(factor) = term.factor else { continue };
            sum = Some(match (sum, coefficient) {
                (Some(sum), -1) => self.integer(IntOp::Sub, sum, factor),
                _ => {
                    let product = self.with(IntOp::Mul, factor, coefficient);
                    sum.map_or(product, |sum| self.integer(IntOp::Add, sum, product))
                }
            });
        }
        match sum {
            Some(sum) => self.with(IntOp::Add, sum, linear.constant),
            None => self.int(linear.constant),
        }
    }

    /// `None` if both have counters.
    pub fn product(&mut self, left: &Linear, right: &Linear) -> Option<Linear> {
        let (left, right) = if right.is_invariant() { (left, right) } else { (right, left) };
        if !right.is_invariant() {
            return None;
        }
        let mut right = right.clone();
        if left.terms.len() * right.terms.len() > MAX_TERMS {
            let whole = self.value(&right);
            right = self.linear(whole);
        }
        let mut terms = Vec::new();
        for (x, a) in left.all_terms().filter(|&(_, coefficient)| coefficient != 0) {
            for (y, b) in right.all_terms().filter(|&(_, coefficient)| coefficient != 0) {
                let factor = match (x.factor, y.factor) {
                    (Some(x), Some(y)) => Some(self.integer(IntOp::Mul, x.min(y), x.max(y))),
                    (x, y) => x.or(y),
                };
                terms.push((Term { factor, ..x }, a.wrapping_mul(b)));
            }
        }
        Some(Linear::new(terms))
    }

    /// With an invariant form in place of a counter.
    pub fn at(&mut self, linear: &Linear, counter: Counter, count: &Linear) -> Linear {
        let step = linear.step(counter);
        let distance = self.product(&step, count).expect("a step has no counter");
        linear.minus(&step.each(counter)).plus(&distance)
    }

    pub fn range(&self, linear: &Linear) -> Range {
        linear.terms.iter().fold(Range::only(linear.constant), |sum, &(term, coefficient)| {
            let factor = term.factor.map_or(Range::only(1), |factor| self.entries[factor].range);
            let counter = term.counter.map_or(Range::only(1), |_| Range::COUNT);
            sum.plus(factor.times(counter).times(Range::only(coefficient)))
        })
    }
}
