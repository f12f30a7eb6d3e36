//! Pattern matching as decision trees.
//!
//! A tree tests each value once, but copies the rows that do not care about it, which can take
//! exponential space. Past a budget the rows are tried in runs instead, each falling back on the
//! next. The body of a case is compiled once either way.

mod dispatch;

use super::builder::Builder;
use super::data::read_field;
use crate::core::{Binder, Expr, Family, Literal, Name, Pattern, Repr};
use crate::flow::{Access, Atom, Edge, Op, Raising};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// What the match compiler needs of the walk.
pub(super) trait Host {
    fn builder(&mut self) -> &mut Builder;
    /// Gives the edges on which the guard holds, and those on which it does not.
    fn guard(&mut self, bound: &[(&Binder, Atom)], guard: &Expr) -> [Vec<Edge>; 2];
    /// Raises `Match_failure`.
    fn fail(&mut self);
}

/// What is left to test of one case.
#[derive(Clone)]
struct Row<'p> {
    tests: Vec<(Atom, &'p Pattern)>,
    bound: Vec<(&'p Binder, Atom)>,
    case: usize,
}

impl<'p> Row<'p> {
    fn require(&mut self, subject: Atom, pattern: &'p Pattern) {
        match pattern {
            Pattern::Any | Pattern::Literal(Literal::Unit) => {}
            Pattern::Bind(binder) => self.bound.push((binder, subject)),
            Pattern::Alias(inner, binder) => {
                self.bound.push((binder, subject));
                self.require(subject, inner);
            }
            Pattern::Annotated(inner, _) => self.require(subject, inner),
            _ => self.tests.push((subject, pattern)),
        }
    }
}

/// One alternative of a row, with its test of the chosen subject taken out.
struct Split<'p> {
    row: Row<'p>,
    head: Option<&'p Pattern>,
    /// Equal for the alternatives of one row that leave the same work.
    origin: usize,
}

fn split<'p>(mut row: Row<'p>, subject: Atom, mut origin: usize, splits: &mut Vec<Split<'p>>) {
    let found = row.tests.iter().position(|(atom, _)| *atom == subject);
    match found.map(|index| row.tests.remove(index).1) {
        Some(Pattern::Or(left, right)) => {
            for side in [left, right] {
                let mut alternative = row.clone();
                alternative.require(subject, side);
                if alternative.bound.len() > row.bound.len() {
                    origin = splits.len();
                }
                split(alternative, subject, origin, splits);
            }
        }
        head => splits.push(Split { row, head, origin }),
    }
}

/// The parts of a pattern, each with its position in the object.
fn parts(pattern: &Pattern) -> Vec<(u32, &Pattern)> {
    match pattern {
        Pattern::Tuple(items) | Pattern::Construct(_, items) | Pattern::Array(items) => {
            (0..).zip(items).collect()
        }
        Pattern::Record(_, fields) => fields.iter().map(|(index, item)| (*index, item)).collect(),
        _ => Vec::new(),
    }
}

/// How the subject is represented, or `None` if the pattern never looks at it.
fn subject_repr(pattern: &Pattern) -> Option<Repr> {
    Some(match pattern {
        Pattern::Any => return None,
        Pattern::Bind(binder) | Pattern::Alias(_, binder) => binder.shape.repr(),
        Pattern::Annotated(inner, _) => return subject_repr(inner),
        Pattern::Or(left, right) => return subject_repr(right).or_else(|| subject_repr(left)),
        Pattern::Literal(Literal::Float(_)) => Repr::Float,
        Pattern::Literal(Literal::String(_)) => Repr::Pointer,
        Pattern::Literal(_) | Pattern::CharRange(..) => Repr::Int,
        Pattern::Construct(constructor, _)
            if matches!(constructor.family, Family::Variant { blocks: 0, .. }) =>
        {
            Repr::Int
        }
        _ => Repr::Pointer,
    })
}

fn reads_cells(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Alias(inner, _) | Pattern::Annotated(inner, _) => reads_cells(inner),
        Pattern::Or(left, right) => reads_cells(left) || reads_cells(right),
        Pattern::Array(items) => !items.is_empty(),
        Pattern::Record(record, fields) => {
            fields.iter().any(|(index, item)| record.fields[*index as usize].mutable || reads_cells(item))
        }
        Pattern::Tuple(items) | Pattern::Construct(_, items) => items.iter().any(reads_cells),
        Pattern::Any | Pattern::Bind(_) | Pattern::Literal(_) | Pattern::CharRange(..) => false,
        _ => todo!(),
    }
}

pub(super) fn binders(pattern: &Pattern) -> Vec<&Binder> {
    let mut binders = Vec::new();
    pattern.each_binder(&mut |binder| binders.push(binder));
    binders
}

struct Matcher<'p> {
    cases: Vec<(&'p Pattern, Option<&'p Expr>)>,
    /// The edges into each case's body, which carry its variables.
    arrivals: Vec<Vec<Edge>>,
    /// How many more rows may be copied.
    budget: isize,
}

/// Gives the edges into each case. With no match, raises `unhandled` or `Match_failure`.
pub(super) fn select<'p>(
    host: &mut dyn Host,
    cases: Vec<(&'p Pattern, Option<&'p Expr>)>,
    subject: Atom,
    unhandled: Option<Atom>,
) -> Vec<Vec<Edge>> {
    let position = host.builder().position;
    let row = |(case, (pattern, _)): (usize, &(&'p Pattern, _))| {
        let mut row = Row { tests: Vec::new(), bound: Vec::new(), case };
        row.require(subject, pattern);
        row
    };
    // A guard may change what the cases after it read, so those start again from the subject.
    let last_reader = cases.iter().rposition(|(pattern, _)| reads_cells(pattern)).unwrap_or(0);
    let mut groups = vec![Vec::new()];
    for (case, head) in cases.iter().enumerate() {
        groups.last_mut().expect("there is a group").push(row((case, head)));
        if head.1.is_some() && case < last_reader {
            groups.push(Vec::new());
        }
    }
    let mut matcher =
        Matcher { arrivals: vec![Vec::new(); cases.len()], budget: 256 + 8 * cases.len() as isize, cases };
    let may_fail = groups.into_iter().all(|rows| {
        let mut failures = Vec::new();
        decide(host, &mut matcher, rows, &mut failures);
        host.builder().join(failures).is_some()
    });
    if may_fail {
        host.builder().position = position;
        match unhandled {
            Some(exception) => drop(host.builder().raise::<()>(exception, Raising::Again)),
            None => host.fail(),
        }
    }
    matcher.arrivals
}

fn decide<'p>(
    host: &mut dyn Host,
    matcher: &mut Matcher<'p>,
    rows: Vec<Row<'p>>,
    failures: &mut Vec<Edge>,
) -> Option<()> {
    let mut rows = rows.into_iter().peekable();
    while let Some(first) = rows.peek() {
        host.builder().spend(1)?;
        let case = first.case;
        let mut unmatched = Vec::new();
        match first.tests.first() {
            None => accept(host, matcher, &rows.next()?, &mut unmatched),
            Some(&(subject, _)) => {
                let tests = |row: &Row| row.tests.iter().any(|(atom, _)| *atom == subject);
                let copying = matcher.budget > 0;
                let run =
                    std::iter::from_fn(|| rows.next_if(|row| copying || row.case == case || tests(row)))
                        .collect();
                test_subject(host, matcher, run, subject, &mut unmatched);
            }
        }
        // A guard that has failed is not tried for another alternative of its pattern.
        while rows.next_if(|row| row.case == case).is_some() {}
        host.builder().join(unmatched)?;
    }
    failures.push(host.builder().edge(Vec::new()));
    Some(())
}

/// The row's pattern has matched.
fn accept(host: &mut dyn Host, matcher: &mut Matcher, row: &Row, unmatched: &mut Vec<Edge>) {
    let (pattern, guard) = matcher.cases[row.case];
    let bound: FxHashMap<Name, Atom> = row.bound.iter().map(|(binder, atom)| (binder.name, *atom)).collect();
    let atoms = binders(pattern).iter().map(|binder| bound[&binder.name]).collect();
    if let Some(guard) = guard {
        let [holds, fails] = host.guard(&row.bound, guard);
        unmatched.extend(fails);
        if host.builder().join(holds).is_none() {
            return;
        }
    }
    matcher.arrivals[row.case].push(host.builder().edge(atoms));
}

fn test_subject<'p>(
    host: &mut dyn Host,
    matcher: &mut Matcher<'p>,
    rows: Vec<Row<'p>>,
    subject: Atom,
    failures: &mut Vec<Edge>,
) {
    let mut splits = Vec::new();
    for row in rows {
        let origin = splits.len();
        split(row, subject, origin, &mut splits);
    }
    let mut literals = Vec::new();
    let mut keyed: BTreeMap<i64, Vec<usize>> = BTreeMap::new();
    let mut indifferent = Vec::new();
    for (index, split) in splits.iter().enumerate() {
        match split.head {
            Some(head) => {
                dispatch::keys(head, &mut literals).for_each(|key| keyed.entry(key).or_default().push(index))
            }
            None => indifferent.push(index),
        }
    }

    // Keys that leave the same rows, with nothing to read from the subject, share a branch.
    let mut branches: Vec<Vec<usize>> = Vec::new();
    let mut shared: FxHashMap<Vec<usize>, usize> = FxHashMap::default();
    let mut choices = Vec::new();
    for (key, mut members) in keyed {
        members.extend(&indifferent);
        members.sort_unstable();
        let reads = |index: &usize| {
            splits[*index]
                .head
                .is_some_and(|head| parts(head).iter().any(|(_, part)| !matches!(part, Pattern::Any)))
        };
        let branch = match members.iter().any(reads) {
            true => branches.len(),
            false => *shared
                .entry(members.iter().map(|&index| splits[index].origin).collect())
                .or_insert(branches.len()),
        };
        if branch == branches.len() {
            matcher.budget -= indifferent.len() as isize;
            branches.push(members);
        }
        choices.push((key, branch));
    }
    branches.push(indifferent);

    let mut edges = vec![Vec::new(); branches.len()];
    match splits.iter().find_map(|split| split.head) {
        Some(head) => dispatch::dispatch(host.builder(), subject, head, &literals, &choices, &mut edges),
        None => edges[0].push(host.builder().edge(Vec::new())),
    }
    for (members, edges) in branches.into_iter().zip(edges) {
        if host.builder().join(edges).is_some() {
            let rows = open(host, subject, members.iter().map(|&index| &splits[index]));
            decide(host, matcher, rows, failures);
        }
    }
}

/// Reads each part that some row needs, once.
fn open<'s, 'p: 's>(
    host: &mut dyn Host,
    subject: Atom,
    splits: impl Iterator<Item = &'s Split<'p>>,
) -> Vec<Row<'p>> {
    let mut read: FxHashMap<u32, Atom> = FxHashMap::default();
    let mut rows = Vec::new();
    for Split { row, head, .. } in splits {
        let mut row = row.clone();
        let later = std::mem::take(&mut row.tests);
        for (head, (index, part)) in
            head.iter().flat_map(|head| parts(head).into_iter().map(move |part| (head, part)))
        {
            let Some(repr) = subject_repr(part) else { continue };
            let atom = *read.entry(index).or_insert_with(|| match head {
                Pattern::Record(record, _) => read_field(host.builder(), subject, record, index, repr),
                Pattern::Array(_) => {
                    host.builder().emit(Op::Element, [subject, Atom::Int(index.into())], repr)
                }
                Pattern::Construct(constructor, _) => {
                    let index = index + u32::from(constructor.family == Family::Exception);
                    host.builder().emit(Op::Field(index, Access::Variant), [subject], repr)
                }
                _ => host.builder().emit(Op::Field(index, Access::Product), [subject], repr),
            });
            row.require(atom, part);
        }
        row.tests.extend(later);
        rows.push(row);
    }
    rows
}
