//! `segue calc`: its arguments, and what each subcommand prints.

mod formulas;
mod session;
mod terms;

pub(crate) use session::{Session, Stop};

use crate::logic::Functions;
use crate::syntax::Notation;
use clap::{ArgGroup, Args, Subcommand, ValueEnum};
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

/// The subcommands of `segue calc`.
#[derive(Subcommand, Debug)]
pub enum Command {
    /// Print the type of a term, by the paper's exact rules: no inference and no persistence
    Type(TypeArguments),
    /// Print each step of full reduction with its path; the last line is the normal form
    Reduce(ReduceArguments),
    /// Print the value of a term, by the big-step semantics
    Eval(EvalArguments),
    /// Print a term without its types and transition variables
    Erase(EraseArguments),
    /// Check a term of another calculus by its own rules, and print its translation and type
    Embed(EmbedArguments),
    /// Check a classical proof term, and print the formula that it proves
    Proof(ProofArguments),
    /// Print the truth of a formula at each state of a finite model
    Holds(HoldsArguments),
    /// Print `valid` and a proof, `invalid` and a countermodel, or `unknown`
    Valid(ValidArguments),
}

/// What every subcommand reads.
#[derive(Args, Debug)]
#[command(group(ArgGroup::new("text").required(true).args(["file", "expression"])))]
struct Input {
    /// The file with the term or formula, or `-` for standard input
    file: Option<PathBuf>,
    /// The term or formula itself
    #[arg(short, long, value_name = "TEXT", allow_hyphen_values = true)]
    expression: Option<String>,
    /// Add "x : t @ {'a}" to the context; without `@`, at the present stage
    #[arg(long, value_name = "ASSUMPTION")]
    assume: Vec<String>,
    /// Print in the paper's notation
    #[arg(long)]
    unicode: bool,
}

impl Input {
    fn notation(&self) -> Notation {
        if self.unicode { Notation::Paper } else { Notation::Segue }
    }
}

#[derive(Args, Debug)]
struct TermInput {
    #[command(flatten)]
    input: Input,
    /// The stage of the term, such as "{'a}"; a number for λ○ and λ□
    #[arg(long)]
    stage: Option<String>,
}

#[derive(Args, Debug)]
struct Logic {
    /// Let transitions be partial functions, with the weaker rule of double negation
    #[arg(long)]
    partial: bool,
}

impl Logic {
    fn functions(&self) -> Functions {
        if self.partial { Functions::Partial } else { Functions::Total }
    }
}

#[derive(Args, Debug)]
pub struct TypeArguments {
    #[command(flatten)]
    term: TermInput,
    /// Use the staged type system, and print the stage inferred for each transition variable
    #[arg(long)]
    staged: bool,
    /// Print the derivation too, with premises indented below their conclusion
    #[arg(long)]
    derivation: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Strategy {
    /// Earliest stage first, never returning to an earlier one
    Time,
    /// Leftmost outermost redex first
    Normal,
    /// Complete developments
    Parallel,
}

/// The source calculi that have a reduction.
#[derive(Clone, Copy, Debug, ValueEnum)]
enum Reducible {
    /// λ○: `next` and `prev`
    Circle,
    /// Kripke-style λ□: `box` and `unbox n`
    Box,
}

#[derive(Args, Debug)]
pub struct ReduceArguments {
    #[command(flatten)]
    term: TermInput,
    /// Which redex goes next
    #[arg(long, value_enum, default_value_t = Strategy::Time)]
    strategy: Strategy,
    /// Stop at the T-normal form for this transition T: take only the steps at T or before it
    #[arg(long, value_name = "T", conflicts_with_all = ["strategy", "from"])]
    until: Option<String>,
    /// Reduce a term of another calculus, by that calculus's own rules
    #[arg(long, value_enum, conflicts_with = "strategy")]
    from: Option<Reducible>,
    /// Skip the type checker
    #[arg(long)]
    untyped: bool,
    /// The step limit [default: 1000 with `rec` or `--untyped`, and otherwise none]
    #[arg(long, value_name = "N")]
    steps: Option<u64>,
}

#[derive(Args, Debug)]
pub struct EvalArguments {
    #[command(flatten)]
    term: TermInput,
    /// Skip the type checker, so that the result may be `err`
    #[arg(long)]
    untyped: bool,
    /// Erase the term and use the erasure semantics; the staged type system must accept it
    #[arg(long)]
    erased: bool,
    /// The limit on calls, unfoldings of `rec` and instantiations
    #[arg(long, value_name = "N", default_value_t = 1_000_000)]
    steps: u64,
}

#[derive(Args, Debug)]
pub struct EraseArguments {
    #[command(flatten)]
    term: TermInput,
    /// Skip the type checker
    #[arg(long)]
    untyped: bool,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Embeddable {
    /// λ○: `next` and `prev`
    Circle,
    /// Kripke-style λ□: `box` and `unbox n`
    Box,
    /// λⁱ without persistence: quotes, escapes, `open`, `close` and `run`
    LambdaI,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Forgetful {
    /// λ○, for a term without quantifiers
    Circle,
}

#[derive(Args, Debug)]
#[command(group(ArgGroup::new("direction").required(true).args(["from", "to"])))]
pub struct EmbedArguments {
    #[command(flatten)]
    term: TermInput,
    /// The calculus of the term
    #[arg(long, value_enum)]
    from: Option<Embeddable>,
    /// Go the other way, by forgetting the transition variables of a term
    #[arg(long, value_enum)]
    to: Option<Forgetful>,
    /// Print a whole program for `segue run`
    #[arg(long, conflicts_with_all = ["to", "assume", "stage", "unicode"])]
    program: bool,
}

#[derive(Args, Debug)]
pub struct ProofArguments {
    #[command(flatten)]
    term: TermInput,
    #[command(flatten)]
    logic: Logic,
    /// Print the derivation too, with premises indented below their conclusion
    #[arg(long)]
    derivation: bool,
}

#[derive(Args, Debug)]
#[command(override_usage = "segue calc holds [OPTIONS] <MODEL> <FILE|--expression <TEXT>>")]
pub struct HoldsArguments {
    /// The file with the model, or `-` for standard input
    model: PathBuf,
    #[command(flatten)]
    formula: Input,
    #[command(flatten)]
    logic: Logic,
    /// Print the model for Graphviz instead, with a double border where the formula is false
    #[arg(long)]
    dot: bool,
}

#[derive(Args, Debug)]
pub struct ValidArguments {
    #[command(flatten)]
    formula: Input,
    #[command(flatten)]
    logic: Logic,
    /// Print a countermodel for Graphviz
    #[arg(long)]
    dot: bool,
    /// With quantifiers: the most states in a model, and rounds of instantiation in a proof
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = clap::value_parser!(u8).range(1..=16))]
    bound: u8,
}

/// How diagnostics are written to standard error.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    pub colour: bool,
    /// One JSON object a line, instead of text for people.
    pub json: bool,
}

impl Command {
    /// Runs on the process's own streams. Terms near the size limit need a stack of 1 GiB.
    pub fn run(self, options: Options) -> ExitCode {
        let mut output = io::BufWriter::new(io::stdout().lock());
        ExitCode::from(self.run_on(&mut io::stdin().lock(), &mut output, &mut io::stderr().lock(), options))
    }

    /// Gives the exit status.
    pub(crate) fn run_on(
        self,
        input: &mut dyn io::Read,
        output: &mut dyn Write,
        errors: &mut dyn Write,
        options: Options,
    ) -> u8 {
        let mut session = Session::new(input, output);
        let result = match &self {
            Command::Type(arguments) => arguments.run(&mut session),
            Command::Reduce(arguments) => arguments.run(&mut session),
            Command::Eval(arguments) => arguments.run(&mut session),
            Command::Erase(arguments) => arguments.run(&mut session),
            Command::Embed(arguments) => arguments.run(&mut session),
            Command::Proof(arguments) => arguments.run(&mut session),
            Command::Holds(arguments) => arguments.run(&mut session),
            Command::Valid(arguments) => arguments.run(&mut session),
        };
        session.finish(result, errors, options)
    }
}
