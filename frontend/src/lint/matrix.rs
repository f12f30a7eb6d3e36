//! The patterns of a match as rows of columns, and the split of those rows by their first column.

use crate::typed::{Head, Pattern, PatternKind};
use crate::types::{ConstructorKind, ExtensionId, Record, Type, Types};
use rustc_hash::{FxHashMap, FxHashSet};
use segue_ir::core::{Literal, Symbol};
use std::rc::Rc;

/// The problem is NP-hard, so one search may touch this many rows and patterns, and then says nothing.
const BUDGET: usize = 2_000_000;

pub struct Budget(usize);

pub struct OutOfBudget;

impl Budget {
    pub fn new() -> Budget {
        Budget(BUDGET)
    }

    pub fn spend(&mut self, amount: usize) -> Result<(), OutOfBudget> {
        self.0 = self.0.checked_sub(amount).ok_or(OutOfBudget)?;
        Ok(())
    }
}

/// The patterns that a row has yet to test, as a shared list.
struct Columns<'p> {
    /// `None` matches anything.
    first: Option<&'p Pattern>,
    rest: Option<Rc<Columns<'p>>>,
    /// Whether any of them can fail.
    tests: bool,
}

#[derive(Clone)]
pub struct Row<'p> {
    pub case: usize,
    columns: Option<Rc<Columns<'p>>>,
}

impl<'p> Row<'p> {
    pub fn new(case: usize, pattern: &'p Pattern) -> Row<'p> {
        Row { case, columns: None }.push(Some(pattern))
    }

    fn push(mut self, mut pattern: Option<&'p Pattern>) -> Row<'p> {
        use PatternKind::*;
        while let Some(Alias(inner, _) | Annotated(inner, _) | Instance(_, inner)) =
            pattern.map(|pattern| &*pattern.kind)
        {
            pattern = Some(inner);
        }
        let first =
            pattern.filter(|pattern| matches!(*pattern.kind, Or(..) | Test(..) | Record(..) | Lazy(..)));
        let tests = first.is_some() || self.tests();
        self.columns = Some(Rc::new(Columns { first, rest: self.columns, tests }));
        self
    }

    pub fn tests(&self) -> bool {
        self.columns.as_ref().is_some_and(|columns| columns.tests)
    }

    pub fn widened(self, columns: usize) -> Row<'p> {
        (0..columns).fold(self, |row, _| row.push(None))
    }
}

/// What one test selects.
#[derive(Clone)]
pub enum Selector {
    Head(Head),
    /// With the fields that some row names.
    Record(Rc<Record>, Vec<u32>),
    Lazy,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Key {
    Only,
    Number(i64),
    Text(Rc<[u8]>),
    Tag(Symbol),
    Extension(ExtensionId),
}

pub fn key(head: &Head, arity: usize) -> Key {
    match head {
        Head::Tuple | Head::Literal(Literal::Unit) => Key::Only,
        &Head::Literal(Literal::Bool(value)) => Key::Number(value.into()),
        &Head::Literal(Literal::Int(value)) => Key::Number(value),
        &Head::Literal(Literal::Char(value)) | &Head::CharRange(value, _) => Key::Number(value.into()),
        // Adding zero makes the two zeros one.
        Head::Literal(Literal::Float(value)) => Key::Number((value + 0.0).to_bits() as i64),
        Head::Literal(Literal::String(text)) => Key::Text(text.clone()),
        Head::Array => Key::Number(arity as i64),
        Head::Variant(name) => Key::Tag(name.clone()),
        Head::Construct(constructor, _) => match constructor.kind {
            ConstructorKind::Variant { index, .. } => Key::Number(index.into()),
            ConstructorKind::Extension { id, .. } => Key::Extension(id),
        },
    }
}

pub struct Branch<'p> {
    pub selector: Selector,
    pub arity: usize,
    /// The first pattern that has the test.
    pub pattern: &'p Pattern,
    pub rows: Vec<Row<'p>>,
}

/// The rows, by what their first test selects.
#[derive(Default)]
pub struct Split<'p> {
    pub index: FxHashMap<Key, usize>,
    pub branches: Vec<Branch<'p>>,
    /// Those without a first test.
    pub others: Vec<Row<'p>>,
}

impl<'p> Split<'p> {
    pub fn of(
        rows: impl IntoIterator<Item = Row<'p>>,
        budget: &mut Budget,
    ) -> Result<Split<'p>, OutOfBudget> {
        let (mut flat, mut fields) = (Vec::new(), Vec::new());
        for row in rows {
            let mut waiting = vec![row];
            while let Some(Row { case, columns: Some(columns) }) = waiting.pop() {
                budget.spend(1)?;
                let rest = Row { case, columns: columns.rest.clone() };
                match columns.first.map(|pattern| &*pattern.kind) {
                    Some(PatternKind::Or(left, right)) => {
                        waiting.extend([rest.clone().push(Some(right)), rest.push(Some(left))])
                    }
                    kind => {
                        if let Some(PatternKind::Record(_, named)) = kind {
                            fields.extend(named.iter().map(|&(index, _)| index));
                        }
                        flat.push((columns.first, rest));
                    }
                }
            }
        }
        fields.sort_unstable();
        fields.dedup();
        let mut split = Split::default();
        flat.into_iter().try_for_each(|(first, rest)| split.distribute(first, rest, &fields, budget))?;
        Ok(split)
    }

    fn distribute(
        &mut self,
        first: Option<&'p Pattern>,
        rest: Row<'p>,
        fields: &[u32],
        budget: &mut Budget,
    ) -> Result<(), OutOfBudget> {
        let Some(pattern) = first else {
            for branch in &mut self.branches {
                budget.spend(1 + branch.arity)?;
                branch.rows.push(rest.clone().widened(branch.arity));
            }
            self.others.push(rest);
            return Ok(());
        };
        let mut add =
            |key, selector: &dyn Fn() -> Selector, parts: Vec<Option<&'p Pattern>>, rest: Row<'p>| {
                let (index, arity) = (*self.index.entry(key).or_insert(self.branches.len()), parts.len());
                if index == self.branches.len() {
                    budget.spend(self.others.len() * (1 + arity))?;
                    let rows = self.others.iter().map(|row| row.clone().widened(arity)).collect();
                    self.branches.push(Branch { selector: selector(), arity, pattern, rows });
                }
                if self.branches[index].arity == arity {
                    self.branches[index].rows.push(parts.into_iter().rfold(rest, Row::push));
                }
                budget.spend(1 + arity)
            };
        match &*pattern.kind {
            &PatternKind::Test(Head::CharRange(low, high), _) => (low..=high).try_for_each(|byte| {
                add(
                    Key::Number(byte.into()),
                    &|| Selector::Head(Head::Literal(Literal::Char(byte))),
                    Vec::new(),
                    rest.clone(),
                )
            }),
            PatternKind::Test(head, parts) => add(
                key(head, parts.len()),
                &|| Selector::Head(head.clone()),
                parts.iter().map(Some).collect(),
                rest,
            ),
            PatternKind::Record(record, named) => {
                let part = |index| {
                    named.binary_search_by_key(index, |&(own, _)| own).ok().map(|found| &named[found].1)
                };
                add(
                    Key::Only,
                    &|| Selector::Record(record.clone(), fields.to_vec()),
                    fields.iter().map(part).collect(),
                    rest,
                )
            }
            PatternKind::Lazy(_, inner) => add(Key::Only, &|| Selector::Lazy, vec![Some(inner)], rest),
            _ => Ok(()),
        }
    }

    /// Whether the branches select every value, supposing that a variant has no other tags.
    fn is_complete_if_closed(&self) -> bool {
        match self.branches.first().map(|branch| &branch.selector) {
            Some(Selector::Head(Head::Construct(constructor, _))) => {
                matches!(constructor.kind, ConstructorKind::Variant { siblings, .. } if self.branches.len() > siblings as usize || constructor.refines)
            }
            Some(Selector::Head(Head::Literal(Literal::Bool(_)))) => self.branches.len() == 2,
            Some(Selector::Head(Head::Literal(Literal::Char(_)))) => self.branches.len() == 256,
            Some(
                Selector::Head(Head::Tuple | Head::Variant(_) | Head::Literal(Literal::Unit))
                | Selector::Record(..)
                | Selector::Lazy,
            ) => true,
            _ => false,
        }
    }
}

/// The polymorphic variants whose other tags no case would match.
pub fn rows_to_close(types: &mut Types, arms: &[(&Pattern, bool)]) -> FxHashSet<Type> {
    let mut closing = Closing { budget: Budget::new(), closed: Vec::new() };
    closing.press(arms.iter().enumerate().map(|(case, (pattern, _))| Row::new(case, pattern)).collect()).ok();
    let resolved = |ty| {
        let ty = types.refined(ty);
        types.resolve(ty)
    };
    closing.closed.into_iter().map(resolved).collect()
}

struct Closing {
    budget: Budget,
    closed: Vec<Type>,
}

impl Closing {
    fn press(&mut self, rows: Vec<Row>) -> Result<(), OutOfBudget> {
        if !rows.iter().any(Row::tests) {
            return Ok(());
        }
        let split = Split::of(rows, &mut self.budget)?;
        let variants = split
            .branches
            .iter()
            .filter(|branch| matches!(branch.selector, Selector::Head(Head::Variant(_))));
        let types: Vec<_> = variants.map(|branch| branch.pattern.ty).collect();
        if !types.is_empty() && !self.is_exhaustive(split.others.clone())? {
            self.closed.extend(types);
        }
        let others = (!split.is_complete_if_closed()).then_some(split.others);
        split
            .branches
            .into_iter()
            .map(|branch| branch.rows)
            .chain(others)
            .try_for_each(|rows| segue_stack::deeper(|| self.press(rows)))
    }

    fn is_exhaustive(&mut self, rows: Vec<Row>) -> Result<bool, OutOfBudget> {
        if rows.is_empty() || rows.iter().any(|row| !row.tests()) {
            return Ok(!rows.is_empty());
        }
        let split = Split::of(rows, &mut self.budget)?;
        if !split.is_complete_if_closed() {
            return segue_stack::deeper(|| self.is_exhaustive(split.others));
        }
        split
            .branches
            .into_iter()
            .try_fold(true, |all, branch| Ok(all && segue_stack::deeper(|| self.is_exhaustive(branch.rows))?))
    }
}
