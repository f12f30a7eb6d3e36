//! The command line. The help, the completions and the man page are all made from these types.

use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};
use segue_frontend::diagnostic::Code;
use std::ffi::OsString;
use std::num::NonZeroU32;
use std::path::PathBuf;

const AFTER_HELP: &str = "\
Exit status:
  0  success
  1  the input was refused: unreadable, a syntax or type error, or past a limit
  2  wrong usage
  3  the program failed at run time
  70 an internal error, which is the compiler's fault
  or what the program passed to `exit`

Environment:
  NO_COLOR           if set, messages have no colour
  SEGUE_GC_STRESS=1  collect at every allocation
  SEGUE_STATS=1      like --stats; a built executable reads it too
  SEGUE_PERF_MAP=1   like --perf-map; a built executable reads it too
  SEGUE_BACKTRACE=1  an uncaught exception lists its calls
  SEGUE_VECTOR_BITS  the widest vectors that loops may use: 0, 128, 256 or 512
  SEGUE_HISTORY      the file for the REPL's history; empty for none";

/// A staged compiler to native code: OCaml with typed quotes and a JIT
#[derive(Parser)]
#[command(name = "segue", version, after_long_help = AFTER_HELP)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// How errors and warnings are written to standard error
    #[arg(long, global = true, value_name = "FORMAT", default_value = "human", help_heading = "Messages")]
    pub message_format: MessageFormat,
    /// When errors and warnings have colour
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto", help_heading = "Messages")]
    pub color: Colour,
}

#[derive(Subcommand)]
pub enum Command {
    /// Start a project, with a program and a test
    New {
        /// Where to write it
        #[arg(value_hint = ValueHint::DirPath)]
        folder: PathBuf,
    },
    /// Compile a program to native code and run it
    Run(Run),
    /// Write a program as one standalone executable, with the JIT inside
    Build(Build),
    /// Type-check a program and print the type of each definition
    Check(Source),
    /// Show a program at one stage of the compiler
    Emit(Emit),
    /// Time a staged program beside its unstaged version
    Bench(Bench),
    /// Run programs and compare what they print with their expected output
    Test(Test),
    /// Format source files in place
    Fmt(Fmt),
    /// Serve an editor on standard input and output, by the Language Server Protocol
    Lsp {
        /// Accepted because some editors pass it; there is no other channel
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Start the interactive top level
    Repl(Include),
    /// Work with the calculus and the logic behind the language
    #[command(subcommand)]
    Calc(segue_calculus::Command),
    /// Explain an error or warning, with a wrong and a right example
    Explain {
        /// A code such as E0300; without one, all codes are listed
        #[arg(value_parser = diagnostic_code)]
        code: Option<Code>,
    },
    /// Print the completion script for a shell
    Completions {
        /// The shell that will read the script
        shell: clap_complete::Shell,
    },
    /// Print the manual page, in roff
    Man,
}

#[derive(Args)]
pub struct Source {
    /// The program's main file, or - for standard input [default: `main` in segue.toml]
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: Option<PathBuf>,
    #[command(flatten)]
    pub include: Include,
}

#[derive(Args)]
pub struct Include {
    /// Look for modules in this folder too; may be given several times
    #[arg(short = 'I', value_name = "FOLDER", value_hint = ValueHint::DirPath)]
    pub folders: Vec<PathBuf>,
}

#[derive(Args)]
pub struct ProgramArguments {
    /// The program's arguments; put -- before them if any starts with a dash, or if there is no FILE
    #[arg(value_name = "ARGS")]
    before_dashes: Vec<OsString>,
    #[arg(last = true, hide = true, value_name = "ARGS")]
    after_dashes: Vec<OsString>,
}

impl ProgramArguments {
    pub fn all(&self) -> Vec<OsString> {
        [&self.before_dashes[..], &self.after_dashes].concat()
    }
}

#[derive(Args)]
pub struct Input {
    #[command(flatten)]
    pub source: Source,
    /// Instantiate every transition with {}, so that no code is generated
    #[arg(long)]
    pub unstaged: bool,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub input: Input,
    /// Use the reference evaluator instead of the compiler
    #[arg(long, conflicts_with_all = ["stats", "dump_jit", "perf_map"])]
    pub interp: bool,
    /// Report JIT and collector figures on standard error
    #[arg(long)]
    pub stats: bool,
    /// Show each piece of generated code at this stage, on standard error
    #[arg(long, value_name = "STAGE")]
    pub dump_jit: Option<Stage>,
    /// Write /tmp/perf-PID.map, so that perf can name compiled and generated functions
    #[arg(long)]
    pub perf_map: bool,
    #[command(flatten)]
    pub arguments: ProgramArguments,
}

#[derive(Args)]
pub struct Build {
    #[command(flatten)]
    pub input: Input,
    /// Where to write the executable
    #[arg(short, long, value_name = "OUT", value_hint = ValueHint::FilePath)]
    pub output: PathBuf,
    /// The processors that the executable must run on; its JIT always targets the one it finds
    #[arg(long, default_value = "baseline")]
    pub cpu: Processor,
}

#[derive(Args)]
pub struct Emit {
    /// The stage to show
    pub stage: Stage,
    #[command(flatten)]
    pub input: Input,
}

#[derive(Args)]
pub struct Bench {
    #[command(flatten)]
    pub source: Source,
    /// Compare with this program. The default, FILE under --unstaged, flatters staging
    #[arg(long, value_name = "OTHER", value_hint = ValueHint::FilePath)]
    pub against: Option<PathBuf>,
    /// Time each version this many times [default: 5 to 50, as fit in two seconds]
    #[arg(long, value_name = "N")]
    pub repeats: Option<NonZeroU32>,
    /// Print the figures as one JSON object
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub arguments: ProgramArguments,
}

#[derive(Args)]
pub struct Test {
    /// Programs, or folders of them [default: `tests` in segue.toml]
    #[arg(value_name = "PATH", value_hint = ValueHint::AnyPath)]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub include: Include,
    /// Write what each program prints as its expected output
    #[arg(long)]
    pub update: bool,
    /// Use the reference evaluator instead of the compiler
    #[arg(long)]
    pub interp: bool,
    /// Stop a program that runs for longer than this
    #[arg(long, value_name = "SECONDS", default_value = "60")]
    pub timeout: NonZeroU32,
}

#[derive(Args)]
pub struct Fmt {
    /// Change nothing; list the files that would change, and end with status 1 if there are any
    #[arg(long)]
    pub check: bool,
    /// Files or folders, or - to format standard input to standard output [default: the project]
    #[arg(value_name = "FILE", value_hint = ValueHint::AnyPath)]
    pub paths: Vec<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Stage {
    /// Typed core, with all that inference added
    Core,
    /// The closure-converted IR, after optimisation
    Ir,
    /// Cranelift's IR
    Clif,
    /// Machine code
    Asm,
    /// What became of each loop: vectorised, or why not
    Loops,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Processor {
    /// Any x86-64 processor
    Baseline,
    /// Those with all the features of this one
    Host,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum MessageFormat {
    /// Text, with source lines
    #[default]
    Human,
    /// One JSON object a line
    Json,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum Colour {
    /// On a terminal, unless NO_COLOR is set
    #[default]
    Auto,
    Always,
    Never,
}

fn diagnostic_code(text: &str) -> Result<Code, &'static str> {
    text.parse().map_err(|_| "there is no such code; `segue explain` lists them all")
}
