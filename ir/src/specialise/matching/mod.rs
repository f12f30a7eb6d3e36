//! Pattern matching as decision trees.
//!
//! A tree tests each value once, but copies the rows that do not care about it, which can take
//! exponential space. Past a budget the rows are tried in runs instead, each falling back on the
//! next. The body of a case is compiled once either way.
//!
//! The next test is always the leftmost of the first row. So a value is looked at only after the
//! constructors to its left, whose equations may give it its type.
//!
//! A case with a guard is always one row: each of its or-patterns is a match of its own, whose
//! alternatives join again. So no path leads through a guard twice.

mod dispatch;
mod goal;
mod head;
mod row;
mod subjects;

use super::data;
use super::scope::Operand;
use super::witness::Context;
use crate::core::{Comparison, Expr, Pattern, Repr, Shape};
use crate::flow::{Atom, Edge};
use goal::{Goal, bind_witnesses};
use head::{Key, Literals, Sort, keys, parts, peel, reads_cells, sort};
use row::Row;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use subjects::{Subject, Subjects};

/// What the match compiler needs of the walk.
pub(super) trait Host: Context {
    fn identity(&mut self, identity: &Expr) -> Option<Atom>;
    /// Gives the edges on which the guard holds, and those on which it does not.
    fn guard(&mut self, guard: &Expr) -> [Vec<Edge>; 2];
    fn view(&mut self, function: &Expr, result: &Shape, argument: Atom) -> Option<Operand>;
}

/// Gives the way into each case. Control stays where nothing has matched, if that can happen.
pub(super) fn select<'p>(
    host: &mut impl Host,
    cases: &[(&'p Pattern, Option<&'p Expr>)],
    subject: Atom,
) -> (Vec<Goal<'p>>, bool) {
    let mut matcher = Matcher {
        host,
        subjects: Subjects::default(),
        goals: cases.iter().map(|&(pattern, guard)| Goal::new(pattern, guard)).collect(),
        budget: 256 + 8 * cases.len() as isize,
    };
    let subject = matcher.subjects.given(Operand::Read(subject));
    // A guard may change what the cases after it read, so those start again from the subject.
    let last_reader = cases.iter().rposition(|(pattern, _)| reads_cells(pattern)).unwrap_or(0);
    let rows = cases.iter().enumerate().map(|(case, (pattern, _))| Row::new(case, subject, pattern));
    let mut groups = vec![VecDeque::new()];
    for row in rows {
        let is_last = cases[row.goal].1.is_some() && row.goal < last_reader;
        groups.last_mut().expect("there is a group").push_back(row);
        groups.extend(is_last.then(VecDeque::new));
    }
    let may_fail = groups.into_iter().all(|rows| {
        let mut failures = Vec::new();
        matcher.decide(rows, &mut failures);
        matcher.host.builder().join(failures).is_some()
    });
    matcher.goals.truncate(cases.len());
    (matcher.goals, may_fail)
}

struct Matcher<'h, 'p, H> {
    host: &'h mut H,
    subjects: Subjects,
    goals: Vec<Goal<'p>>,
    /// How many more rows may be copied.
    budget: isize,
}

/// A row that takes part in one test.
struct Entry<'p> {
    row: Option<Row<'p>>,
    /// Its test of the subject, which has been taken out, and where that stood.
    head: Option<(&'p Pattern, usize)>,
    /// Equal for the alternatives of one row that leave the same work.
    origin: usize,
    /// How many branches have yet to take the row.
    uses: usize,
}

/// The test that decides whether the first alternative of a pattern may match.
fn leftmost(mut pattern: &Pattern) -> &Pattern {
    while let Pattern::Or(inner, _) | Pattern::Alias(inner, _) = pattern.bare() {
        pattern = inner;
    }
    pattern.bare()
}

impl<'p, H: Host> Matcher<'_, 'p, H> {
    fn decide(&mut self, rows: VecDeque<Row<'p>>, failures: &mut Vec<Edge>) {
        let mark = self.subjects.mark();
        if segue_stack::deeper(|| self.try_rows(rows)).is_some() {
            failures.push(self.host.builder().edge(Vec::new()));
        }
        self.subjects.release(mark);
    }

    /// Goes on where no row has matched.
    fn try_rows(&mut self, mut rows: VecDeque<Row<'p>>) -> Option<()> {
        while let Some(mut first) = rows.pop_front() {
            self.host.builder().spend(1)?;
            if std::mem::take(&mut first.needs_fence) {
                self.host.builder().fence();
            }
            first.read_ahead(self.host.builder(), &mut self.subjects);
            let mut unmatched = Vec::new();
            match first.tests.last().copied() {
                None => self.accept(&first, &mut unmatched),
                Some((subject, pattern)) => {
                    let is_or = matches!(pattern, Pattern::Or(..));
                    let is_whole =
                        is_or && (!self.may_split(&first) || rows.is_empty() && first.tests.len() > 1);
                    match sort(leftmost(pattern)) {
                        Some(sort) if !is_whole => {
                            rows.push_front(first);
                            let entries = self.take_run(&mut rows, subject, sort);
                            self.test(entries, subject, sort, &mut unmatched);
                        }
                        _ => self.test_alone(first, &mut unmatched),
                    }
                }
            }
            self.host.builder().join(unmatched)?;
        }
        Some(())
    }

    /// Whether the alternatives of an or-pattern in this row may become rows.
    fn may_split(&self, row: &Row) -> bool {
        self.goals[row.goal].guard.is_none() && (self.budget > 0 || row.tests.len() == 1)
    }

    /// The row's pattern has matched.
    fn accept(&mut self, row: &Row, unmatched: &mut Vec<Edge>) {
        let (goal, mark) = (&mut self.goals[row.goal], self.host.scope().mark());
        let atoms = goal.collect(self.host, &mut self.subjects, row).filter(|atoms| {
            let Some(guard) = goal.guard else { return true };
            goal.bind(self.host, atoms);
            let [holds, fails] = self.host.guard(guard);
            unmatched.extend(fails);
            self.host.builder().join(holds).is_some()
        });
        if let Some(atoms) = atoms {
            goal.add_edge(self.host.builder().edge(atoms));
        }
        self.host.scope().release(mark);
    }

    /// Makes the row's first test for no other row.
    fn test_alone(&mut self, row: Row<'p>, unmatched: &mut Vec<Edge>) {
        if let Some(rest) = self.pass_first_test(row, unmatched) {
            self.decide([rest].into(), unmatched);
        }
    }

    fn pass_first_test(&mut self, mut row: Row<'p>, unmatched: &mut Vec<Edge>) -> Option<Row<'p>> {
        let (subject, pattern) = row.tests.pop()?;
        let position = row.tests.len();
        if self.is_impossible(pattern) {
            unmatched.push(self.host.builder().edge(Vec::new()));
            return None;
        }
        match peel(pattern).0 {
            pattern @ Pattern::Or(..) => {
                self.goals.push(Goal::new(pattern, None));
                let goal = self.goals.len() - 1;
                let mut whole = Row::new(goal, subject, pattern);
                whole.witnesses.clone_from(&row.witnesses);
                self.decide(whole.alternatives(0).into_iter().map(|(row, _)| row).collect(), unmatched);
                let atoms = self.goals[goal].join(self.host.builder())?;
                let operands = self.goals[goal].operands(&atoms);
                row.bound.extend(operands.map(|(binder, operand)| (binder, self.subjects.given(operand))));
            }
            Pattern::Extension { identity, .. } => {
                let exception = self.subjects.read(self.host.builder(), subject, Repr::Pointer);
                let identity = self.host.identity(identity)?;
                let builder = self.host.builder();
                let (found, wanted) =
                    (data::exception_number(builder, exception), data::identity_number(builder, identity));
                let is_same = builder.compare(Comparison::Equal, found, wanted);
                unmatched.push(Edge { from: builder.branch(is_same), atoms: Vec::new() });
                row.open(&mut self.subjects, position, subject, pattern);
            }
            Pattern::View { function, result, pattern } => {
                bind_witnesses(self.host, &mut self.subjects, &row);
                let argument = self.subjects.read(self.host.builder(), subject, Repr::Pointer);
                let seen = self.subjects.given(self.host.view(function, result, argument)?);
                row.require(position, seen, pattern);
            }
            inner => {
                row.needs_fence = true;
                row.require(position, subject, inner);
            }
        }
        Some(row)
    }

    /// Whether the equations of the pattern contradict this instance.
    fn is_impossible(&mut self, pattern: &Pattern) -> bool {
        let (scope, equations) = (self.host.scope(), peel(pattern).1);
        let mark = scope.mark();
        let holds = scope.assume(equations);
        scope.release(mark);
        !holds
    }

    /// Takes the first rows, as many as the budget lets one test of `subject` serve.
    fn take_run(&mut self, rows: &mut VecDeque<Row<'p>>, subject: Subject, wanted: Sort) -> Vec<Entry<'p>> {
        let mut entries: Vec<Entry> = Vec::new();
        let (mut keyed, mut indifferent) = (0, 0);
        while let Some(row) = rows.pop_front() {
            let position = row.position(subject).filter(|&position| match row.tests[position].1 {
                Pattern::Or(..) => self.may_split(&row),
                pattern => sort(pattern) == Some(wanted),
            });
            *(if position.is_some() { &mut keyed } else { &mut indifferent }) += 1;
            if wanted != Sort::Product && keyed * indifferent > self.budget.max(0) {
                rows.push_front(row);
                break;
            }
            let (first, names, has_more) =
                (entries.len(), row.bound.len() + row.witnesses.len(), row.tests.len() > 1);
            let alternatives = match position {
                Some(position) if matches!(row.tests[position].1, Pattern::Or(..)) => {
                    row.alternatives(position)
                }
                _ => vec![(row, position.is_some())],
            };
            self.budget -= if has_more { alternatives.len() as isize - 1 } else { 0 };
            for (mut row, has_test) in alternatives {
                let tested =
                    position.filter(|&position| has_test && sort(row.tests[position].1) == Some(wanted));
                let is_plain = row.bound.len() + row.witnesses.len() == names && has_test == tested.is_some();
                let head = tested.map(|position| (row.tests.remove(position).1, position));
                let origin = if is_plain { 2 * first } else { 2 * entries.len() + 1 };
                entries.push(Entry { row: Some(row), head, origin, uses: 0 });
            }
        }
        entries
    }

    fn test(&mut self, mut entries: Vec<Entry<'p>>, subject: Subject, sort: Sort, failures: &mut Vec<Edge>) {
        let mut literals = Literals::default();
        let mut keyed: BTreeMap<Key, Vec<usize>> = BTreeMap::new();
        let (mut indifferent, mut impossible) = (Vec::new(), BTreeSet::new());
        for (index, entry) in entries.iter().enumerate() {
            match entry.head {
                None => indifferent.push(index),
                // With tests to its left still to pass, the row may speak of another type.
                Some((head, position)) if self.is_impossible(head) => {
                    if entry.row.as_ref().is_some_and(|row| row.tests.len() == position) {
                        impossible.extend(keys(peel(head).0, &mut literals));
                    }
                }
                Some((head, _)) => {
                    keys(peel(head).0, &mut literals)
                        .for_each(|key| keyed.entry(key).or_default().push(index));
                }
            }
        }
        impossible.retain(|key| !keyed.contains_key(key));

        // Keys that leave the same rows, with nothing to read from the subject, share a branch.
        let opens: Vec<bool> = entries
            .iter()
            .map(|entry| entry.head.is_some_and(|(head, _)| !parts(peel(head).0).is_empty()))
            .collect();
        let mut branches: Vec<Vec<usize>> = Vec::new();
        let mut shared: FxHashMap<Vec<usize>, usize> = FxHashMap::default();
        let mut choices = Vec::new();
        for (key, mut members) in keyed {
            let is_own = members.iter().any(|&index| opens[index]);
            members.extend(&indifferent);
            members.sort_unstable();
            let origins = || members.iter().map(|&index| entries[index].origin).collect();
            let branch =
                if is_own { branches.len() } else { *shared.entry(origins()).or_insert(branches.len()) };
            if branch == branches.len() {
                self.budget -= if sort == Sort::Product { 0 } else { indifferent.len() as isize };
                branches.push(members);
            }
            choices.push((key, branch));
        }
        branches.push(indifferent);

        let mut edges = vec![Vec::new(); branches.len()];
        let builder = self.host.builder();
        let test =
            dispatch::Test { sort, literals: &literals.all, choices: &choices, impossible: &impossible };
        test.emit(builder, &mut |builder, repr| self.subjects.read(builder, subject, repr), &mut edges);
        let reached: Vec<_> =
            branches.into_iter().zip(edges).filter(|(_, edges)| !edges.is_empty()).collect();
        reached.iter().flat_map(|(members, _)| members).for_each(|&index| entries[index].uses += 1);
        for (members, edges) in reached {
            self.host.builder().join(edges);
            let rows =
                members.into_iter().filter_map(|index| self.open(&mut entries[index], subject)).collect();
            self.decide(rows, failures);
        }
    }

    fn open(&mut self, entry: &mut Entry<'p>, subject: Subject) -> Option<Row<'p>> {
        entry.uses -= 1;
        let mut row = if entry.uses == 0 { entry.row.take() } else { entry.row.clone() }?;
        if let Some((head, position)) = entry.head {
            row.open(&mut self.subjects, position, subject, head);
        }
        Some(row)
    }
}
