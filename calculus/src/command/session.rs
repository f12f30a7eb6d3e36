//! Reading the inputs of one command, writing its output, and reporting how it ended.

use super::{Input, Options, TermInput};
use crate::budget::{Budget, Limit};
use crate::failure::Failure;
use crate::parse::{Grammar, Parser, Read};
use crate::syntax::{Assumption, Judgement, Term};
use segue_syntax::diagnostic::{Code, Diagnostic};
use segue_syntax::source::{FileId, MAX_SOURCE_BYTES, SourceMap};
use std::io::{self, Read as _, Write};
use std::path::Path;

const REFUSED: u8 = 1;
const FAILED: u8 = 3;

/// Why a command ends early.
pub(crate) enum Stop {
    Refused(Vec<Diagnostic>),
    /// The result of an evaluation is `err`.
    Failed(Box<Diagnostic>),
    Unwritable(io::Error),
}

impl From<Vec<Diagnostic>> for Stop {
    fn from(diagnostics: Vec<Diagnostic>) -> Stop {
        Stop::Refused(diagnostics)
    }
}

impl From<Diagnostic> for Stop {
    fn from(diagnostic: Diagnostic) -> Stop {
        Stop::Refused(vec![diagnostic])
    }
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Stop {
        failure.diagnostic().into()
    }
}

impl From<Limit> for Stop {
    fn from(limit: Limit) -> Stop {
        limit.diagnostic().into()
    }
}

pub(crate) struct Session<'a> {
    pub sources: SourceMap,
    /// Until something has read it.
    standard_input: Option<&'a mut dyn io::Read>,
    output: &'a mut dyn Write,
    printed: Budget,
}

impl<'a> Session<'a> {
    pub fn new(standard_input: &'a mut dyn io::Read, output: &'a mut dyn Write) -> Session<'a> {
        Session {
            sources: SourceMap::new(),
            standard_input: Some(standard_input),
            output,
            printed: Budget::default(),
        }
    }

    pub fn line(&mut self, text: &str) -> Result<(), Stop> {
        self.printed.charge_output(text.len() + 1)?;
        writeln!(self.output, "{text}").map_err(Stop::Unwritable)
    }

    /// Reports the result, and gives the exit status.
    pub fn finish(self, result: Result<(), Stop>, errors: &mut dyn Write, options: Options) -> u8 {
        let flushed = self.output.flush().map_err(Stop::Unwritable);
        let (status, diagnostics) = match result.and(flushed) {
            Ok(()) => return 0,
            Err(Stop::Unwritable(error)) if error.kind() == io::ErrorKind::BrokenPipe => return 0,
            Err(Stop::Unwritable(error)) => (
                REFUSED,
                vec![Diagnostic::error(Code::UnreadableFile, format!("cannot write the output: {error}"))],
            ),
            Err(Stop::Refused(diagnostics)) => (REFUSED, diagnostics),
            Err(Stop::Failed(diagnostic)) => (FAILED, vec![*diagnostic]),
        };
        for diagnostic in diagnostics {
            let text = match options.json {
                true => diagnostic.to_json(&self.sources) + "\n",
                false => diagnostic.render(&self.sources, options.colour),
            };
            // There is nowhere left to report a failure of this.
            let _ = errors.write_all(text.as_bytes());
        }
        status
    }

    fn add(&mut self, name: &str, bytes: &[u8]) -> Result<FileId, Stop> {
        self.sources.add_bytes(name, bytes).map_err(|error| Stop::from(*error))
    }

    pub fn file(&mut self, path: &Path) -> Result<FileId, Stop> {
        let is_standard_input = path == Path::new("-");
        let name = if is_standard_input { "<stdin>".into() } else { path.display().to_string() };
        let mut bytes = Vec::new();
        let mut read =
            |source: &mut dyn io::Read| source.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes);
        let result = match is_standard_input {
            true => {
                self.standard_input.take().ok_or(io::Error::other("only one input can be `-`")).and_then(read)
            }
            false => std::fs::File::open(path).and_then(|mut file| read(&mut file)),
        };
        if let Err(cause) = result {
            let error = Diagnostic::error(Code::UnreadableFile, format!("cannot read `{name}`: {cause}"));
            let help = "check the path; a term or formula itself goes after `-e`";
            return Err(error.help(help).into());
        }
        self.add(&name, &bytes)
    }

    pub(super) fn text(&mut self, input: &Input) -> Result<FileId, Stop> {
        match &input.file {
            Some(path) => self.file(path),
            None => self.add("<-e>", input.expression.as_deref().unwrap_or_default().as_bytes()),
        }
    }

    pub fn stage<C: Grammar>(&mut self, option: &str, text: &str) -> Result<C::Stage, Stop> {
        let file = self.add(&format!("<{option}>"), text.as_bytes())?;
        Ok(Parser::<C>::new(&self.sources, file).whole_stage()?)
    }

    pub(super) fn context<C: Grammar>(&mut self, input: &Input) -> Result<Vec<Assumption<C>>, Stop> {
        let mut context: Vec<Assumption<C>> = Vec::new();
        for text in &input.assume {
            let file = self.add("<--assume>", text.as_bytes())?;
            let assumption = Parser::new(&self.sources, file).whole_assumption()?;
            let name = &assumption.name;
            let error = |message| Diagnostic::error(Code::CalculusType, message).primary(assumption.span, "");
            if let Some(earlier) = context.iter().find(|earlier| earlier.name == *name) {
                return Err(error(format!("`{name}` is assumed twice"))
                    .secondary(earlier.span, "first here")
                    .into());
            }
            if name.text() == "_" {
                return Err(error("an assumption needs a name".into()).into());
            }
            context.push(assumption);
        }
        Ok(context)
    }

    pub(super) fn judgement<C: Grammar>(&mut self, input: &TermInput) -> Result<Judgement<C>, Stop> {
        self.judgement_by(input, |parser, context| parser.whole_term(context))
    }

    pub(super) fn judgement_by<C: Grammar>(
        &mut self,
        input: &TermInput,
        read: impl FnOnce(Parser<C>, &[Assumption<C>]) -> Read<Term<C>>,
    ) -> Result<Judgement<C>, Stop> {
        let context = self.context(&input.input)?;
        let stage = input.stage.as_ref().map(|text| self.stage::<C>("--stage", text)).transpose()?;
        let file = self.text(&input.input)?;
        let term = read(Parser::new(&self.sources, file), &context)?;
        Ok(Judgement { context, stage: stage.unwrap_or_default(), term })
    }
}
