//! What is left to test of one alternative of one case.

use super::head::{has_equations, parts, peel};
use super::subjects::{Subject, Subjects};
use crate::core::{Binder, Literal, Name, Pattern, Repr};
use crate::specialise::builder::Builder;

#[derive(Clone)]
pub(super) struct Row<'p> {
    /// The leftmost test is the last here.
    pub tests: Vec<(Subject, &'p Pattern)>,
    pub bound: Vec<(&'p Binder, Subject)>,
    pub witnesses: Vec<(Name, Subject)>,
    /// How many variables have been read ahead. `None` if their types may rest on an equation.
    read_ahead: Option<usize>,
    /// Later reads are safe only because of a test that it has just passed.
    pub needs_fence: bool,
    /// Where control goes when it has matched.
    pub goal: usize,
}

impl<'p> Row<'p> {
    pub fn new(goal: usize, subject: Subject, pattern: &'p Pattern) -> Row<'p> {
        let mut row = Row {
            tests: Vec::new(),
            bound: Vec::new(),
            witnesses: Vec::new(),
            read_ahead: (!has_equations(pattern)).then_some(0),
            needs_fence: false,
            goal,
        };
        row.require(0, subject, pattern);
        row
    }

    /// Reads the variables that have been uncovered, so that all the ways into the case share one read.
    pub fn read_ahead(&mut self, builder: &mut Builder, subjects: &mut Subjects) {
        let Some(count) = &mut self.read_ahead else { return };
        for (binder, subject) in
            self.bound[*count..].iter().filter(|(binder, _)| binder.shape.head_variable().is_none())
        {
            subjects.read(builder, *subject, binder.shape.repr());
        }
        *count = self.bound.len();
    }

    pub fn position(&self, subject: Subject) -> Option<usize> {
        self.tests.iter().rposition(|(tested, _)| *tested == subject)
    }

    /// Adds what the pattern asks, at this position among the tests.
    pub fn require(&mut self, position: usize, subject: Subject, pattern: &'p Pattern) {
        let test = self.bind(subject, pattern);
        self.tests.splice(position..position, test);
    }

    /// Notes the names around a pattern, and gives the test inside them.
    fn bind(&mut self, subject: Subject, mut pattern: &'p Pattern) -> Option<(Subject, &'p Pattern)> {
        loop {
            match pattern.bare() {
                Pattern::Any | Pattern::Literal(Literal::Unit) => {}
                Pattern::Bind(binder) => self.bound.push((binder, subject)),
                Pattern::Witness { name, .. } => self.witnesses.push((*name, subject)),
                Pattern::Alias(inner, binder) => {
                    self.bound.push((binder, subject));
                    pattern = inner;
                    continue;
                }
                test => return Some((subject, test)),
            }
            return None;
        }
    }

    /// `head` has matched, and its parts take its position.
    pub fn open(&mut self, subjects: &mut Subjects, position: usize, subject: Subject, head: &'p Pattern) {
        let (head, equations) = peel(head);
        self.needs_fence |=
            equations.iter().any(|(a, b)| a.repr() == Repr::Pointer && b.repr() == Repr::Pointer);
        // Reads of a record may move above the test of its tag.
        self.needs_fence |= matches!(head, Pattern::Construct(constructor, _) if constructor.is_flat);
        let uncovered =
            parts(head).into_iter().filter_map(|(step, part)| self.bind(subjects.part(subject, step), part));
        let tests: Vec<_> = uncovered.collect();
        self.tests.splice(position..position, tests.into_iter().rev());
    }

    /// One row for each alternative of the or-pattern at this position, from left to right. Each
    /// comes with whether it has a test there.
    pub fn alternatives(mut self, position: usize) -> Vec<(Row<'p>, bool)> {
        let (subject, pattern) = self.tests.remove(position);
        let (mut rows, mut pending) = (Vec::new(), vec![(self, pattern)]);
        while let Some((mut row, pattern)) = pending.pop() {
            match row.bind(subject, pattern) {
                Some((_, Pattern::Or(left, right))) => {
                    pending.extend([(row.clone(), &**right), (row, &**left)])
                }
                test => {
                    row.tests.splice(position..position, test);
                    rows.push((row, test.is_some()));
                }
            }
        }
        rows
    }
}
