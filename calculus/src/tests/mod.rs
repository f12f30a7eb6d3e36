//! The paper's theorems as seeded property tests, its examples, and the commands.
//!
//! `SEGUE_CALC_SCALE=100` runs each property on a hundred times as many cases.

mod commands;
mod counterexamples;
mod embeddings;
mod evaluation;
mod generate;
mod limits;
mod logic;
mod nameless;
mod reduction;
mod relations;
mod typing;

use crate::budget::{Budget, Limit};
use crate::failure::Failure;
use crate::fault::{FAULT, Fault};
use crate::parse::{Grammar, Parser};
use crate::syntax::*;
use crate::typing::{Setting, check};
use crate::{Command, Options};
use fastrand::Rng;
use segue_syntax::source::SourceMap;

fn on_large_stack<T: Send>(run: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(1 << 30).spawn_scoped(scope, run).unwrap();
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Why one generated case is no evidence for a theorem.
#[derive(Debug)]
enum Miss {
    /// It does not meet the hypotheses, or is too large to try.
    Vacuous,
    Refuted(String),
}

type Case<T = ()> = Result<T, Miss>;

impl From<Limit> for Miss {
    fn from(_: Limit) -> Miss {
        Miss::Vacuous
    }
}

/// For a checker that decides a hypothesis.
impl From<Failure> for Miss {
    fn from(_: Failure) -> Miss {
        Miss::Vacuous
    }
}

fn given(hypothesis: bool) -> Case {
    if hypothesis { Ok(()) } else { Err(Miss::Vacuous) }
}

macro_rules! claim {
    ($holds:expr, $($message:tt)+) => {
        if !$holds {
            return Err(Miss::Refuted(format!($($message)+)));
        }
    };
}
use claim;

/// Asserts that `property` is never refuted, that at least a tenth of the cases really test it, and
/// that it is refuted under each of the `faults`.
#[track_caller]
fn theorem(cases: u64, faults: &[Fault], property: fn(&mut Rng) -> Case) {
    let scale = std::env::var("SEGUE_CALC_SCALE").map_or(1, |scale| scale.parse().unwrap());
    on_large_stack(|| {
        let mut tested = 0;
        for seed in 0..cases * scale {
            match property(&mut Rng::with_seed(seed)) {
                Ok(()) => tested += 1,
                Err(Miss::Vacuous) => {}
                Err(Miss::Refuted(why)) => panic!("seed {seed}: {why}"),
            }
        }
        println!("{tested} of {} cases meet the hypotheses", cases * scale);
        assert!(tested * 10 >= cases * scale, "too few cases meet the hypotheses");
        for &fault in faults {
            FAULT.set(Some(fault));
            let is_refuted =
                |&seed: &u64| matches!(property(&mut Rng::with_seed(seed)), Err(Miss::Refuted(_)));
            let seed = (0..cases).find(is_refuted).unwrap_or_else(|| panic!("{fault:?} goes unnoticed"));
            println!("{fault:?} is noticed at seed {seed}");
        }
    });
}

fn pick<'a, T>(random: &mut Rng, items: &'a [T]) -> Case<&'a T> {
    random.choice(items).ok_or(Miss::Vacuous)
}

fn text(shown: &impl Show) -> String {
    shown.show(Notation::Segue)
}

fn parse<C: Grammar, T>(text: &str, read: impl FnOnce(Parser<C>) -> crate::parse::Read<T>) -> T {
    let mut sources = SourceMap::new();
    let file = sources.add("test", text);
    read(Parser::new(&sources, file)).unwrap_or_else(|errors| panic!("{}", errors[0].render(&sources, false)))
}

fn term<C: Grammar>(text: &str) -> Term<C> {
    parse(text, |parser| parser.whole_term(&[]))
}

fn formula(text: &str) -> Type {
    parse(text, |parser| parser.whole_type())
}

fn transition(text: &str) -> Transition {
    parse::<Triangle, _>(text, |parser| parser.whole_stage())
}

/// A judgement at the present stage.
fn judgement<C: Grammar>(context: &[&str], text: &str) -> Judgement<C> {
    let context = context.iter().map(|text| parse(text, |parser| parser.whole_assumption())).collect();
    Judgement { context, stage: C::Stage::default(), term: term(text) }
}

fn type_of(judgement: &Judgement) -> Result<Type, Failure> {
    check(judgement, Setting::new(&Budget::default())).map(|typed| typed.ty)
}

fn same_type(left: &Type, right: &Type) -> bool {
    Triangle::same_type(left, right, &Budget::default()).unwrap()
}

fn has_type(judgement: &Judgement, ty: &Type) -> bool {
    type_of(judgement).is_ok_and(|found| same_type(&found, ty))
}

#[derive(Debug)]
struct Ran {
    status: u8,
    output: String,
    errors: String,
}

/// `segue calc ARGUMENTS`, with `input` on standard input.
fn calc_with(arguments: &[&str], input: &str) -> Ran {
    #[derive(clap::Parser)]
    #[command(no_binary_name = true)]
    struct Line {
        #[command(subcommand)]
        command: Command,
    }
    let command = <Line as clap::Parser>::try_parse_from(arguments).unwrap().command;
    let (mut output, mut errors) = (Vec::new(), Vec::new());
    let status = on_large_stack(|| {
        command.run_on(&mut input.as_bytes(), &mut output, &mut errors, Options::default())
    });
    Ran { status, output: String::from_utf8(output).unwrap(), errors: String::from_utf8(errors).unwrap() }
}

/// `segue calc OPTIONS -`, with `input` on standard input.
fn calc(options: &str, input: &str) -> Ran {
    calc_with(&options.split_whitespace().chain(["-"]).collect::<Vec<_>>(), input)
}

impl Ran {
    #[track_caller]
    fn prints(&self, expected: &str) {
        assert_eq!((self.status, self.output.trim_end()), (0, expected), "{}", self.errors);
    }

    #[track_caller]
    fn refuses(&self, code: &str, reason: &str) {
        assert_eq!(self.status, 1, "{}", self.errors);
        assert!(
            self.errors.starts_with(&format!("error[{code}]")) && self.errors.contains(reason),
            "{}",
            self.errors
        );
    }

    #[track_caller]
    fn first_line(&self) -> &str {
        assert_eq!(self.status, 0, "{}", self.errors);
        self.output.lines().next().unwrap()
    }

    #[track_caller]
    fn last_line(&self) -> &str {
        assert_eq!(self.status, 0, "{}", self.errors);
        self.output.lines().last().unwrap()
    }
}

/// The power functions of the paper's section on programming, to be followed by a body.
const POWER: &str = "
    let power0 : int -> int -> int =
      rec (f : int -> int -> int) -> fun (n : int) (x : int) -> if n = 0 then 1 else x * f (n - 1) x in
    let power1 : int -> int code{'a} -> int code{'a} =
      fix f:int → ▷α int → ▷α int. λn:int. λx:▷α int. if n = 0 then ▷α 1 else ▷α (◁α x * ◁α f (n - 1) x) in
    let power_a (n : int) : (int -> int) code{'a} = .<{'a} fun (x : int) -> .~{'a} (power1 n .<{'a} x >.) >. in
    let power2 : forall {'b}. int -> int code{'b} -> int code{'b} =
      fun {'b} -> rec (f : int -> int code{'b} -> int code{'b}) -> fun (n : int) (x : int code{'b}) ->
        if n = 0 then .<{'b} 1 >. else .<{'b} .~{'b} x * .~{'b} (f (n - 1) x) >. in
    let power_all : int → ∀γ. ▷γ (int → int) = λn:int. Λγ. ▷γ λx:int. ◁γ power2 γ n (▷γ x) in
";

const M1: &str = "(Λα. ▷α (λx:▷β int. 1) (▷β ((fix f:int → int. f) 2))) ε";
const M2: &str = "(Λα. ▷α (λx:▷α int. 1) (▷α ((fix f:int → int. f) 2))) ε";
