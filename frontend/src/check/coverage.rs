//! Warnings for missing and unused cases.
//!
//! One search splits the values of the scrutinee by constructor, column after column. Each part
//! reaches the first case that matches it; a part that reaches none is a missing case. The problem
//! is NP-hard, so the search has a budget, and says nothing about a match that exhausts it.

use super::pattern::{Head, Pattern};
use super::*;
use segue_ir::core::{Family, Literal};

/// The number of rows and patterns that one search may touch.
const BUDGET: usize = 2_000_000;
/// Deeper parts of an example are shown as `_`.
const EXAMPLE_DEPTH: usize = 12;

/// The patterns that a row has yet to test, as a shared list.
struct Columns<'p> {
    /// `None` matches anything; otherwise it is a test or an or-pattern.
    first: Option<&'p Pattern>,
    rest: Option<Rc<Columns<'p>>>,
    /// Whether any of them can fail.
    tests: bool,
}

#[derive(Clone)]
struct Row<'p> {
    case: usize,
    columns: Option<Rc<Columns<'p>>>,
}

impl<'p> Row<'p> {
    fn push(mut self, mut pattern: Option<&'p Pattern>) -> Row<'p> {
        while let Some(Pattern::Alias(inner, _) | Pattern::Annotated(inner, _)) = pattern {
            pattern = Some(inner);
        }
        let first = pattern.filter(|pattern| matches!(pattern, Pattern::Or(..) | Pattern::Test(..)));
        let tests = first.is_some() || self.tests();
        self.columns = Some(Rc::new(Columns { first, rest: self.columns, tests }));
        self
    }

    fn tests(&self) -> bool {
        self.columns.as_ref().is_some_and(|columns| columns.tests)
    }
}

/// What one test selects.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    Only,
    Number(i64),
    Text(Rc<[u8]>),
    Constructor { constant: bool, tag: u16 },
}

/// A value that no case matches.
#[derive(Clone)]
enum Example {
    Any,
    Test(Head, Vec<Example>),
}

/// The rows of one split, by what their first test selects.
#[derive(Default)]
struct Branches<'p> {
    index: FxHashMap<Key, usize>,
    branches: Vec<(Head, usize, Vec<Row<'p>>)>,
    others: Vec<Row<'p>>,
}

struct OutOfBudget;

struct Search<'t> {
    types: &'t Types,
    guarded: Vec<bool>,
    reached: Vec<bool>,
    budget: usize,
}

impl Search<'_> {
    fn spend(&mut self, amount: usize) -> Result<(), OutOfBudget> {
        self.budget = self.budget.checked_sub(amount).ok_or(OutOfBudget)?;
        Ok(())
    }

    /// Returns an unmatched value for the columns, the last first. Columns left out are `_`.
    fn split(&mut self, rows: Vec<Row>) -> Result<Option<Vec<Example>>, OutOfBudget> {
        let mut rows = rows.into_iter().peekable();
        while let Some(row) = rows.next_if(|row| !row.tests()) {
            self.reached[row.case] = true;
            if !self.guarded[row.case] {
                return Ok(None);
            }
        }
        if rows.peek().is_none() {
            return Ok(Some(Vec::new()));
        }
        let mut split = Branches::default();
        for row in rows {
            self.distribute(row, &mut split)?;
        }
        let mut missing = None;
        if let Some(absent) = self.absent(&split) {
            missing = self.split(split.others)?.map(|mut rest| {
                rest.push(absent);
                rest
            });
        }
        for (head, arity, rows) in split.branches {
            if let (Some(mut rest), None) = (self.split(rows)?, &missing) {
                let parts = (0..arity).map(|_| rest.pop().unwrap_or(Example::Any)).collect();
                rest.push(Example::Test(head, parts));
                missing = Some(rest);
            }
        }
        Ok(missing)
    }

    #[inline(never)]
    fn distribute<'p>(&mut self, row: Row<'p>, split: &mut Branches<'p>) -> Result<(), OutOfBudget> {
        self.spend(1)?;
        let Some(columns) = &row.columns else { return Ok(()) };
        let rest = Row { case: row.case, columns: columns.rest.clone() };
        match columns.first {
            Some(Pattern::Or(left, right)) => {
                self.distribute(rest.clone().push(Some(left)), split)?;
                self.distribute(rest.push(Some(right)), split)
            }
            Some(&Pattern::Test(Head::CharRange(low, high), _)) => (low..=high)
                .try_for_each(|byte| self.add(&Head::Literal(Literal::Char(byte)), &[], rest.clone(), split)),
            Some(Pattern::Test(head, parts)) => self.add(head, parts, rest, split),
            _ => {
                for (_, arity, rows) in &mut split.branches {
                    self.spend(1 + *arity)?;
                    rows.push((0..*arity).fold(rest.clone(), |row, _| row.push(None)));
                }
                split.others.push(rest);
                Ok(())
            }
        }
    }

    fn add<'p>(
        &mut self,
        head: &Head,
        parts: &'p [Pattern],
        rest: Row<'p>,
        split: &mut Branches<'p>,
    ) -> Result<(), OutOfBudget> {
        let index = *split.index.entry(key(head, parts.len())).or_insert(split.branches.len());
        if index == split.branches.len() {
            self.spend(split.others.len() * (1 + parts.len()))?;
            let earlier =
                split.others.iter().map(|row| parts.iter().fold(row.clone(), |row, _| row.push(None)));
            split.branches.push((head.clone(), parts.len(), earlier.collect()));
        }
        self.spend(1 + parts.len())?;
        split.branches[index].2.push(parts.iter().rfold(rest, |row, part| row.push(Some(part))));
        Ok(())
    }

    /// A value that none of the branches selects.
    #[inline(never)]
    fn absent(&self, split: &Branches) -> Option<Example> {
        let Some((head, ..)) = split.branches.first() else { return Some(Example::Any) };
        let first_absent = |candidates: &mut dyn Iterator<Item = (Head, usize)>| {
            let mut absent = candidates.filter(|(head, arity)| !split.index.contains_key(&key(head, *arity)));
            absent.next().map(|(head, arity)| Example::Test(head, vec![Example::Any; arity]))
        };
        let literal = |candidates: &mut dyn Iterator<Item = Literal>| {
            first_absent(&mut candidates.map(|literal| (Head::Literal(literal), 0)))
        };
        match head {
            Head::Tuple | Head::Record(_) | Head::Literal(Literal::Unit) => None,
            Head::Literal(Literal::Bool(_)) => literal(&mut [false, true].into_iter().map(Literal::Bool)),
            Head::Literal(Literal::Int(_)) => literal(&mut (0..).map(Literal::Int)),
            Head::Literal(Literal::Float(_)) => literal(&mut (0..).map(|n| Literal::Float(f64::from(n)))),
            Head::Literal(Literal::String(_)) => {
                literal(&mut (0..).map(|n| Literal::String(vec![b'*'; n].into())))
            }
            Head::Literal(Literal::Char(_)) | Head::CharRange(..) => literal(
                &mut (b'a'..=b'z').chain(b'A'..=b'Z').chain(b' '..=u8::MAX).chain(0..b' ').map(Literal::Char),
            ),
            Head::Array => first_absent(&mut (0..).map(|length| (Head::Array, length))),
            Head::Construct(known) => {
                match (&self.types.declaration(known.owner).definition, known.core.family) {
                    (Definition::Variant(all), Family::Variant { .. }) => first_absent(
                        &mut all.iter().map(|other| (Head::Construct(other.clone()), other.fields.len())),
                    ),
                    _ => Some(Example::Any),
                }
            }
        }
    }
}

fn key(head: &Head, arity: usize) -> Key {
    match head {
        Head::Tuple | Head::Record(_) | Head::Literal(Literal::Unit) => Key::Only,
        &Head::Literal(Literal::Bool(value)) => Key::Number(value.into()),
        &Head::Literal(Literal::Int(value)) => Key::Number(value),
        &Head::Literal(Literal::Char(value)) | &Head::CharRange(value, _) => Key::Number(value.into()),
        // Adding zero makes the two zeros one.
        Head::Literal(Literal::Float(value)) => Key::Number((value + 0.0).to_bits() as i64),
        Head::Literal(Literal::String(text)) => Key::Text(text.clone()),
        Head::Array => Key::Number(arity as i64),
        Head::Construct(constructor) => Key::Constructor { constant: arity == 0, tag: constructor.core.tag },
    }
}

impl Example {
    fn show(&self, depth: usize, as_operand: bool) -> String {
        let (Example::Test(head, parts), 1..) = (self, depth) else { return "_".into() };
        let join = |separator| {
            parts.iter().map(|part| part.show(depth - 1, false)).collect::<Vec<_>>().join(separator)
        };
        let enclose = |text: String| if as_operand { format!("({text})") } else { text };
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
            Head::Record(record) => {
                let fields = record
                    .core
                    .fields
                    .iter()
                    .zip(parts)
                    .filter(|(_, part)| matches!(part, Example::Test(..)));
                let fields =
                    fields.map(|(field, part)| format!("{} = {}; ", field.name, part.show(depth - 1, false)));
                format!("{{ {}_ }}", fields.collect::<String>())
            }
            Head::Construct(constructor) => match (&*constructor.name, &parts[..]) {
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

/// One case of a match: its pattern, whether it has a guard, and the pattern's place.
pub type Arm<'p> = (&'p Pattern, bool, Span);

impl Checker<'_> {
    /// `whole` is the place of a match that should be exhaustive; handlers need not be.
    pub(super) fn check_coverage<'p>(&mut self, whole: Option<Span>, arms: impl Iterator<Item = Arm<'p>>) {
        if self.context.in_library || self.has_errors() {
            return;
        }
        let arms: Vec<_> = arms.collect();
        if let [(pattern, false, _)] = arms[..]
            && pattern.is_irrefutable()
        {
            return;
        }
        let guarded: Vec<_> = arms.iter().map(|&(_, guarded, _)| guarded).collect();
        let rows = arms
            .iter()
            .enumerate()
            .map(|(case, arm)| Row { case, columns: None }.push(Some(arm.0)))
            .collect();
        let mut search =
            Search { types: self.types, guarded, reached: vec![false; arms.len()], budget: BUDGET };
        let Ok(missing) = search.split(rows) else { return };
        let Search { guarded, reached, .. } = search;
        if let (Some(span), Some(mut missing)) = (whole, missing) {
            let example = missing.pop().unwrap_or(Example::Any).show(EXAMPLE_DEPTH, false);
            let mut diagnostic = Diagnostic::warning(Code::MissingCase, "some values match no pattern here")
                .primary(span, format!("`{example}` is not matched"))
                .help("add a case for it; otherwise such a value raises `Match_failure`");
            if guarded.contains(&true) {
                diagnostic = diagnostic.note("a case with `when` may fail, so it does not count");
            }
            self.report(diagnostic);
        }
        for (&(_, _, span), _) in arms.iter().zip(reached).filter(|(_, reached)| !reached) {
            let diagnostic = Diagnostic::warning(Code::UnusedCase, "this case is never used")
                .primary(span, "earlier cases match all that it does");
            self.report(
                diagnostic.help("remove it, or move it up; a nested `match` needs parentheses around it"),
            );
        }
    }
}
