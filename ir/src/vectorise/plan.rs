//! A kernel with the scalar code round it: the guards before, and the loop's state after.

use super::graph::{Graph, NodeId};
use super::guards::{Demand, Guard, Guards};
use super::invariant::{Invariant, Invariants, Linear};
use super::iteration::{Iteration, Lead, Relation};
use super::kernel::{Counter, Kernel, Lane, Operation, Sign, Word};
use super::layout::{self, Layout, Outcome, Total};
use super::lift::lift;
use super::overlap::Families;
use super::range::Range;
use super::reduce::Summary;
use super::report::Obstacle;
use super::survey::{Survey, Way};
use super::translate::Operand;
use crate::core::{Comparison, IntOp};
use crate::flow::{BlockId, Header, Op, Repr, Value};

/// What a call of a kernel costs, in scalar instructions: a fixed part, and more for each word of
/// the record and each guard.
const CALL_WORK: f64 = 90.;
const WORD_WORK: f64 = 3.;

/// Where an unknown invariant is supposed to lie, in turn, if that allows a narrower lane.
const GUESSES: [Range; 2] = [Range { low: -(1 << 12), high: 1 << 12 }, Range { low: 0, high: 255 }];

pub(super) struct Plan {
    pub invariants: Invariants,
    pub lead: Option<Lead>,
    pub guards: Vec<Guard>,
    pub kernel: Kernel,
    pub operands: Vec<Invariant>,
    /// How many of its iterations the kernel ran. What follows holds unless that is 0.
    pub done: Invariant,
    /// The stores of the places that were kept in variables.
    pub stores: Vec<(Op, Vec<Invariant>)>,
    /// The header's parameters for the next iteration.
    pub parameters: Vec<Invariant>,
    /// Whether there is one, and the values of [`Ending::results`] if not.
    pub ending: Option<(Invariant, Vec<Invariant>)>,
}

/// The exit that a kernel takes itself when it has run the last iteration.
pub(super) struct Ending {
    pub way: Way,
    pub results: Vec<Value>,
    /// The blocks outside the loop that use its values after other exits.
    pub others: Vec<BlockId>,
}

/// The narrowest first. Each is tried if the guards of those before it fail.
pub(super) fn plans(survey: &Survey, body: &[BlockId]) -> Result<(Vec<Plan>, Option<Ending>), Obstacle> {
    let last = survey.ways_out(body).find(|&way| survey.is_last(body, way));
    let ending = last
        .and_then(|way| survey.results(body, way).map(|(results, others)| Ending { way, results, others }));
    let mut planner = Planner { survey, body, ending: ending.as_ref(), wanted_lead: 0, has_unknowns: false };
    let (mut lead, mut general) = (0, planner.attempt(0, None));
    let wanted_lead = planner.wanted_lead;
    if wanted_lead > 0
        && let inside @ (Ok(_) | Err(Obstacle::Division)) = planner.attempt(wanted_lead, None)
    {
        (lead, general) = (wanted_lead, inside);
    }
    let (mut plans, obstacle) = match general {
        Ok(plan) => (vec![plan], None),
        Err(obstacle @ (Obstacle::Division | Obstacle::NoGain)) => (Vec::new(), Some(obstacle)),
        Err(obstacle) => return Err(obstacle),
    };
    for guess in GUESSES {
        if planner.has_unknowns
            && let Ok(plan) = planner.attempt(lead, Some(guess))
            && plans.first().is_none_or(|wider| plan.kernel.lane < wider.kernel.lane)
        {
            plans.insert(0, plan);
        }
    }
    obstacle.filter(|_| plans.is_empty()).map_or(Ok((plans, ending)), Err)
}

struct Planner<'a> {
    survey: &'a Survey<'a>,
    body: &'a [BlockId],
    ending: Option<&'a Ending>,
    wanted_lead: i64,
    /// Whether a guess could help.
    has_unknowns: bool,
}

impl Planner<'_> {
    fn attempt(&mut self, lead: i64, guess: Option<Range>) -> Result<Plan, Obstacle> {
        let mut graph = Graph::new(guess);
        let iteration = lift(self.survey, self.body, &mut graph, lead, &mut self.wanted_lead);
        let mut places = iteration.iter().flat_map(|iteration| &iteration.touches).map(|touch| &touch.place);
        let is_wide =
            places.any(|place| place.bytes() == 8 && place.offset.counters().contains(&Counter::MAIN));
        let plan = iteration.and_then(|iteration| plan(&mut graph, &iteration, self.ending, guess));
        self.has_unknowns = !is_wide && !graph.guessed.is_empty();
        plan
    }
}

fn plan(
    graph: &mut Graph,
    iteration: &Iteration,
    ending: Option<&Ending>,
    guess: Option<Range>,
) -> Result<Plan, Obstacle> {
    let families = Families::new(graph, iteration)?;
    let layout = layout::choose(graph, iteration, &families)?;
    let mut after = After::new(graph, iteration, &layout);
    let parameters = iteration.parameters.iter().map(|&node| after.parameter(node)).collect();
    let mut stores = Vec::new();
    for (place, node) in &iteration.cells {
        let (op, mut operands) = after.graph.scalar_access(place, true);
        operands.push(after.parameter(*node));
        stores.push((op, operands));
    }
    let (done, ending) = (after.steps, ending.and_then(|ending| after.ending(ending)));

    let words = layout.operands.len() + iteration.requirements.len();
    let worthwhile = (CALL_WORK + WORD_WORK * words as f64) / (f64::from(iteration.work) - layout.work);
    let step = layout.least_step();
    let multiple = i64::from(step >> layout.copies.trailing_zeros().min(step.ilog2()));
    let least = (worthwhile.ceil() as i64).max(multiple);
    let demand =
        Demand { least, multiple: if layout.copies > 1 { multiple } else { 1 }, finishes: ending.is_some() };
    let mut guards = Guards::new(&mut graph.invariants, iteration, demand)?;
    for (guess, unknown) in
        guess.into_iter().flat_map(|guess| graph.guessed.iter().map(move |unknown| (guess, unknown)))
    {
        guards.below(&unknown.offset(-guess.low), &(guess.span() as i64 + 1).into())?;
    }
    let mut operands = Vec::new();
    for &operand in layout.operands.values() {
        operands.push(match operand {
            Operand::Count => guards.invariants.value(&guards.count.scaled(layout.copies.into())),
            Operand::Invariant(invariant) => invariant,
            Operand::Header(row) => least_header(&mut guards, iteration, row)?,
            Operand::Nothing => guards.invariants.int(0),
        });
    }
    families.guard(&mut guards, layout.window)?;
    let guards = guards.list;
    let invariants = std::mem::take(&mut graph.invariants);
    Ok(Plan {
        invariants,
        lead: iteration.lead.clone(),
        guards,
        kernel: layout.kernel,
        operands,
        done,
        stores,
        parameters,
        ending,
    })
}

/// The length is the top of a header, so a row is long enough if its header is at least this.
fn least_header(guards: &mut Guards, iteration: &Iteration, row: NodeId) -> Result<Invariant, Obstacle> {
    let mut spans: Vec<(Linear, i64, i64)> = Vec::new();
    for (_, index) in iteration.rows.iter().filter(|(own, _)| *own == row) {
        let (base, constant) = (index.without_constant(), index.constant);
        match spans.iter_mut().find(|(known, least, _)| *known == base && least.abs_diff(constant) < 1 << 32)
        {
            Some((_, least, most)) => (*least, *most) = (constant.min(*least), constant.max(*most)),
            None => spans.push((base, constant, constant)),
        }
    }
    let mut length: Option<Linear> = None;
    for (base, least, most) in spans {
        let (low, high) = guards.extent(&base)?;
        for end in [low.offset(least), high.offset(most)] {
            guards.below(&end, &i64::from(i32::MAX).into())?;
        }
        let needed = high.offset(most).offset(1);
        length =
            Some(length.map_or(needed.clone(), |other| {
                guards.invariants.pick(Comparison::Greater, &needed, &other)
            }));
    }
    Ok(guards.invariants.value(&length.unwrap_or_default().scaled(1 << Header::LENGTH_SHIFT)))
}

/// The loop's state when the kernel has returned.
struct After<'a> {
    graph: &'a mut Graph,
    iteration: &'a Iteration,
    layout: &'a Layout,
    /// The kernel's iterations, and the loop's.
    steps: Invariant,
    done: Linear,
}

impl<'a> After<'a> {
    fn new(graph: &'a mut Graph, iteration: &'a Iteration, layout: &'a Layout) -> After<'a> {
        let steps = graph.invariants.apply(Op::KernelResult(Word::COUNT.0), &[], Repr::Int);
        let done = graph.invariants.with(IntOp::Div, steps, layout.copies.into());
        After { done: graph.invariants.linear(done), graph, iteration, layout, steps }
    }

    /// A linear or invariant node in this iteration.
    fn at(&mut self, node: NodeId, iteration: &Linear) -> Option<Invariant> {
        let Some(linear) = self.graph.as_linear(node).cloned() else { return self.graph.as_invariant(node) };
        let linear = self.graph.invariants.at(&linear, Counter::MAIN, iteration);
        linear.is_invariant().then(|| self.graph.invariants.value(&linear))
    }

    fn scalar_at(&mut self, node: NodeId, iteration: &Linear) -> Invariant {
        self.at(node, iteration).expect("it depends on no inner loop")
    }

    /// A parameter of the header, or a cell.
    fn parameter(&mut self, node: NodeId) -> Invariant {
        let done = self.done.clone();
        let Some(variable) = self.iteration.variable(node) else { return self.scalar_at(node, &done) };
        let first = self.scalar_at(variable.first, &done);
        let repr = self.graph.invariants.repr(first);
        match self.layout.outcomes[&node] {
            Outcome::Word(word) => self.graph.invariants.apply(Op::KernelResult(word.0), &[], repr),
            Outcome::Summary(Summary::Last(last), _) => self.scalar_at(last, &done.offset(-1)),
            Outcome::Summary(Summary::Combined(ref gathered), Some(total)) => {
                self.combine(gathered.operation, first, total)
            }
            Outcome::Summary(Summary::LastChosen(_, chosen), Some(total)) => {
                let number = self.total(total);
                let chosen = self.scalar_at(chosen, &self.graph.invariants.linear(number).offset(-1));
                self.graph.invariants.apply(Op::Select, &[number, chosen, first], repr)
            }
            Outcome::Summary(..) => first,
        }
    }

    /// An integer from the low bytes of its word.
    fn total(&mut self, Total { word, sign, .. }: Total) -> Invariant {
        let invariants = &mut self.graph.invariants;
        let spare = i64::from(Lane::B64.bits() - self.layout.kernel.lane.bits());
        let word = invariants.apply(Op::KernelResult(word.0), &[], Repr::Int);
        let raised = invariants.with(IntOp::Lsl, word, spare);
        invariants.with(if sign == Sign::Signed { IntOp::Asr } else { IntOp::Lsr }, raised, spare)
    }

    fn combine(&mut self, operation: Operation, first: Invariant, total: Total) -> Invariant {
        let narrow = self.total(total);
        let invariants = &mut self.graph.invariants;
        let mut whole = |repr| invariants.apply(Op::KernelResult(total.word.0), &[], repr);
        let test = match operation {
            Operation::Float(op) => {
                let operands = [first, whole(Repr::Float)];
                return invariants.apply(Op::Float(op), &operands, Repr::Float);
            }
            Operation::Add => {
                let parts = [first, whole(Repr::Int)].map(|part| invariants.linear(part));
                let sum = parts[0].plus(&parts[1]).plus(&invariants.linear(self.steps).scaled(total.bias));
                return invariants.value(&sum);
            }
            Operation::And => return invariants.integer(IntOp::And, first, narrow),
            Operation::Or => return invariants.integer(IntOp::Or, first, narrow),
            Operation::Xor => return invariants.integer(IntOp::Xor, first, narrow),
            Operation::Min(_) => Comparison::Less,
            _ => Comparison::Greater,
        };
        let best = invariants.pick(test, &invariants.linear(first), &invariants.linear(narrow));
        invariants.value(&best)
    }

    fn ending(&mut self, ending: &Ending) -> Option<(Invariant, Vec<Invariant>)> {
        let (iteration, last) = (self.iteration, self.done.offset(-1));
        let (_, bound) = iteration.last_test.as_ref().filter(|(way, _)| way.from == ending.way.from)?;
        let Relation::Signed(test) = bound.relation else { return None };
        let mut results = Vec::new();
        for value in &ending.results {
            let node = *iteration.values.get(value)?;
            let passed = iteration.passed.iter().zip(&iteration.parameters).map(|(next, own)| (*next, *own));
            let mut variables = passed.chain(
                iteration.cells.iter().filter_map(|&(_, own)| Some((iteration.variable(own)?.next, own))),
            );
            results.push(match variables.find(|&(next, _)| next == node) {
                Some((_, parameter)) => self.parameter(parameter),
                None => self.at(node, &last)?,
            });
        }
        let value = self.graph.invariants.at(&bound.value.offset(bound.most), Counter::MAIN, &last);
        Some((self.graph.invariants.test(Op::Compare(test), &value, &bound.limit), results))
    }
}
