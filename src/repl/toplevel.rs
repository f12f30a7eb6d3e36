//! Answers one phrase or directive.

use super::directive::{self, Directive, Name};
use super::{phrases, value};
use crate::console::{Console, print, print_aside};
use crate::failure::{Failure, Status};
use crate::{load, native};
use segue_frontend::{Binding, Description, Phrase, Session, Type};
use segue_host::{Host, Output};
use segue_ir::core::{Declarations, Expr, ExprKind, GlobalKind, Statement};
use segue_runtime::{Listing, Machine, Outcome};
use segue_syntax::ast::{Ident, ItemKind};
use segue_syntax::source::{Position, SourceMap};
use segue_syntax::{Token, literal, parse_file};
use std::cell::RefCell;
use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Instant;

/// Why the REPL ends.
pub enum Stop {
    Quit,
    Exit(Status),
    Failed(Failure),
}

impl From<Failure> for Stop {
    fn from(failure: Failure) -> Stop {
        Stop::Failed(failure)
    }
}

/// Why one phrase did not get its answer.
enum Setback {
    Failed(Failure),
    /// Its code did not finish.
    Ended(Outcome),
}

impl<E: Into<Failure>> From<E> for Setback {
    fn from(error: E) -> Setback {
        Setback::Failed(error.into())
    }
}

pub struct TopLevel {
    /// Shared with the line editor, which completes names from it.
    session: Rc<RefCell<Session>>,
    machine: Machine,
    console: Console,
    phrases_entered: u32,
    times_every_phrase: bool,
}

impl TopLevel {
    pub fn new(session: Rc<RefCell<Session>>, console: Console) -> Result<TopLevel, Failure> {
        let host = Host::new(vec!["segue".into()], Output::Inherit);
        let machine = Machine::new(host, native::options_from_environment())?;
        let mut top_level =
            TopLevel { session, machine, console, phrases_entered: 0, times_every_phrase: false };
        // The library starts now, so that no phrase of the user's can leave it half done.
        match top_level.check("<start>", b"").and_then(|phrase| top_level.run(&phrase)) {
            Ok(()) => top_level.machine.catch_interrupts(),
            Err(Setback::Failed(failure)) => return Err(failure),
            Err(Setback::Ended(outcome)) => {
                return Err(Failure::Internal(format!("the library ended in {outcome:?}")));
            }
        }
        Ok(top_level)
    }

    pub fn host(&mut self) -> &mut Host {
        self.machine.host()
    }

    pub fn enter(&mut self, source: &[u8]) -> Result<(), Stop> {
        let name = self.next_name();
        let answered = self.answer(&name, source, self.times_every_phrase);
        self.recover(answered)
    }

    pub fn obey(&mut self, Directive { name, argument }: Directive) -> Result<(), Stop> {
        let Ok(name) = name.parse::<Name>() else {
            return self.recover(Err(mistake(format!("there is no directive #{name}; #help lists them"))));
        };
        let has_argument = !phrases::tokens(argument).is_empty();
        let obeyed = match (name, has_argument) {
            (Name::Use, true) => self.use_file(argument),
            (Name::ModUse, true) => {
                let name = self.next_name();
                self.answer(&name, format!("#mod_use {argument}").as_bytes(), self.times_every_phrase)
            }
            (Name::Directory, true) => self.add_folder(argument),
            (Name::Show, true) => self.show_declaration(argument),
            (Name::Type, true) => self.show_type(argument),
            (Name::Asm, true) => self.show_machine_code(argument),
            (Name::Time, true) => {
                let name = self.next_name();
                self.answer(&name, argument.as_bytes(), true)
            }
            (Name::Time, false) => {
                self.times_every_phrase ^= true;
                say(if self.times_every_phrase { "Timing is on.\n" } else { "Timing is off.\n" })
            }
            (Name::Help, false) => say(&directive::help()),
            (Name::Quit, false) => return Err(Stop::Quit),
            _ => Err(mistake(format!("the directive is written {}", name.usage()))),
        };
        self.recover(obeyed)
    }

    /// Runs what `at_exit` has registered.
    pub fn finish(&mut self) -> Result<(), Stop> {
        let exited = self.check("<exit>", b"let () = Stdlib.exit 0").and_then(|phrase| self.run(&phrase));
        self.recover(exited)
    }

    /// Reports a setback, and goes on unless it is one that ends the REPL.
    fn recover(&mut self, result: Result<(), Setback>) -> Result<(), Stop> {
        match result {
            Ok(()) | Err(Setback::Ended(Outcome::Finished)) => {}
            Err(Setback::Failed(failure @ Failure::Output(_))) => return Err(failure.into()),
            Err(Setback::Failed(failure)) => self.console.report(&failure),
            Err(Setback::Ended(Outcome::Exit(status))) => return Err(Stop::Exit(Status(status))),
            Err(Setback::Ended(Outcome::Interrupted)) => print_aside("Interrupted.\n"),
            Err(Setback::Ended(Outcome::Uncaught { text, place })) => {
                let uncaught = native::uncaught(text, place);
                self.console.uncaught(&uncaught, &format!("Exception: {}.", uncaught.exception));
            }
        }
        Ok(())
    }

    /// What messages call a phrase, now and when a function that it defines fails later.
    fn next_name(&mut self) -> String {
        self.phrases_entered += 1;
        format!("<phrase {}>", self.phrases_entered)
    }

    fn check(&mut self, name: impl AsRef<Path>, source: &[u8]) -> Result<Phrase, Setback> {
        let mut session = self.session.borrow_mut();
        let checked = session.check_phrase(name, source);
        let phrase = checked.inspect_err(|errors| self.console.show(errors, session.sources()));
        let phrase = phrase.map_err(|_| Failure::Diagnosed)?;
        self.console.show(&phrase.warnings, session.sources());
        self.machine.declare(session.declarations().clone());
        Ok(phrase)
    }

    /// If the phrase does not finish, its names are unbound again, since they have no values.
    fn run(&mut self, phrase: &Phrase) -> Result<(), Setback> {
        let mut session = self.session.borrow_mut();
        let mut run = |statements: &[Statement]| match statements {
            [] => Ok(()),
            _ => match self.machine.run(statements)? {
                Outcome::Finished => Ok(()),
                other => Err(Setback::Ended(other)),
            },
        };
        let loaded = run(&phrase.library_statements).inspect_err(|_| session.forget_last_modules());
        loaded.and_then(|()| run(&phrase.statements)).inspect_err(|_| session.forget_last_phrase())
    }

    fn answer(&mut self, name: impl AsRef<Path>, source: &[u8], timed: bool) -> Result<(), Setback> {
        self.session.borrow_mut().refresh_modules();
        let phrase = self.check(name, source)?;
        let (start, jit_before) = (Instant::now(), self.machine.statistics().jit_time);
        self.run(&phrase)?;
        let (whole, jit) = (start.elapsed(), self.machine.statistics().jit_time - jit_before);

        let mut declarations = declarations(source).into_iter().peekable();
        for binding in &phrase.bindings {
            let segue_ir::core::Position { line, column, .. } = binding.value.position;
            while let Some((_, text)) = declarations.next_if(|(at, _)| (at.line, at.column) < (line, column))
            {
                say(&text)?;
            }
            let head = format!("{} : {} =", heading(binding), binding.printed_type);
            say(&(self.show_value(head, binding)? + "\n"))?;
        }
        declarations.try_for_each(|(_, text)| say(&text))?;
        if timed {
            let [whole, jit] = [whole, jit].map(|time| time.as_secs_f64() * 1e3);
            say(&format!("time: {whole:.3} ms to compile and run, {jit:.3} ms of it in the JIT\n"))?;
        }
        Ok(())
    }

    /// Adds the value to `head`.
    fn show_value(&mut self, head: String, binding: &Binding) -> Result<String, Setback> {
        let mut session = self.session.borrow_mut();
        // A polymorphic function is compiled when it is used, and there is no need to do it now.
        if let Description::Function = session.describe(binding.value_type) {
            return Ok(head + " <fun>");
        }
        let value = self.machine.evaluate(&binding.value, &binding.shape)?.map_err(Setback::Ended)?;
        Ok(value::show(&mut session, head, value, binding.value_type))
    }

    fn use_file(&mut self, argument: &str) -> Result<(), Setback> {
        let path = path_argument(argument);
        if load::is_standard_input(&path) {
            return Err(mistake("#use needs a file; standard input is being read already".to_owned()));
        }
        self.answer(&path, &load::read(&path)?, self.times_every_phrase)
    }

    fn add_folder(&mut self, argument: &str) -> Result<(), Setback> {
        let folder = path_argument(argument);
        folder
            .read_dir()
            .map_err(|error| Failure::cannot(format_args!("read {}", folder.display()), &error))?;
        self.session.borrow_mut().add_folder(folder);
        Ok(())
    }

    fn show_declaration(&mut self, name: &str) -> Result<(), Setback> {
        let words = phrases::tokens(name)
            .into_iter()
            .filter(|(token, _)| !matches!(token, Token::Dot | Token::LeftParen | Token::RightParen));
        let path: Vec<_> = words.map(|(_, span)| &name[span.range()]).collect();
        let mut session = self.session.borrow_mut();
        session.refresh_modules();
        match session.show(&path) {
            found if found.is_empty() => Err(mistake(format!("nothing is called `{name}`"))),
            found => say(&(found.join("\n") + "\n")),
        }
    }

    fn show_type(&mut self, source: &str) -> Result<(), Setback> {
        let name = self.next_name();
        let mut session = self.session.borrow_mut();
        session.refresh_modules();
        let typed = session.type_of(&name, source.as_bytes());
        let ty = typed.inspect_err(|errors| self.console.show(errors, session.sources()));
        say(&format!("- : {}\n", ty.map_err(|_| Failure::Diagnosed)?))
    }

    fn show_machine_code(&mut self, source: &str) -> Result<(), Setback> {
        let name = self.next_name();
        let mut phrase = self.check(&name, source.as_bytes())?;
        if phrase
            .bindings
            .last()
            .is_some_and(|binding| binding.name.is_none() && self.is_code(binding.value_type))
        {
            self.run(&Phrase { statements: Vec::new(), ..phrase })?;
            self.session.borrow_mut().forget_last_phrase();
            // Under `fun`, the code is compiled and not run.
            phrase = self.check(&name, format!("Stdlib.run .< fun () -> .~({source}\n) >.").as_bytes())?;
        }
        self.run(&phrase)?;
        let wanted = || mistake("#asm needs a function or a code value".to_owned());
        let binding = phrase.bindings.last().ok_or_else(wanted)?;
        if !matches!(self.session.borrow_mut().describe(binding.value_type), Description::Function) {
            return Err(wanted());
        }
        if is_written_function(&binding.value, self.session.borrow().declarations()) {
            return say(&self.machine.listing_of(&binding.value, Listing::Asm)?);
        }
        let function = self.machine.evaluate(&binding.value, &binding.shape)?.map_err(Setback::Ended)?;
        say(&function.machine_code().ok_or_else(wanted)?)
    }

    fn is_code(&self, ty: Type) -> bool {
        matches!(self.session.borrow_mut().describe(ty), Description::Code)
    }
}

/// A string, or else the text as it is.
fn path_argument(argument: &str) -> PathBuf {
    let path = match phrases::tokens(argument)[..] {
        [(Token::String, span)] => literal::string(&argument[span.range()], span).ok(),
        _ => None,
    };
    OsString::from_vec(path.unwrap_or_else(|| argument.into())).into()
}

fn say(text: &str) -> Result<(), Setback> {
    Ok(print(text)?)
}

fn mistake(message: String) -> Setback {
    Failure::WrongUsage(message).into()
}

/// Such a function can be compiled alone. Any other is shown with all that was compiled with it.
fn is_written_function(expr: &Expr, declarations: &Declarations) -> bool {
    match &expr.kind {
        ExprKind::Global(id, _) => match &declarations.global(*id).kind {
            GlobalKind::Definition { value, .. } => is_written_function(value, declarations),
            GlobalKind::Slot => false,
        },
        kind => matches!(kind, ExprKind::Lambda { .. }),
    }
}

fn heading(binding: &Binding) -> String {
    match &binding.name {
        None => "-".to_owned(),
        Some(name) if matches!(phrases::tokens(name)[..], [(Token::Lower, _)]) => format!("val {name}"),
        Some(name) => format!("val ( {name} )"),
    }
}

/// A line for each item of an accepted phrase that defines something other than a value.
fn declarations(source: &[u8]) -> Vec<(Position, String)> {
    let mut sources = SourceMap::new();
    let items = sources.add_bytes("", source).map(|file| parse_file(&sources, file).items);
    let module = |name: Option<&Ident>| format!("module {}\n", name.map_or("_", |name| &name.text));
    let lines = items.unwrap_or_default().into_iter().filter_map(|item| {
        let text = match &item.kind {
            ItemKind::Types { .. } | ItemKind::TypeExtension(_) | ItemKind::Exception(_) => {
                format!("{}\n", sources.snippet(item.span))
            }
            ItemKind::Module(binding) => module(binding.name.as_ref()),
            ItemKind::RecursiveModules(all) => {
                all.iter().map(|binding| module(binding.name.as_ref())).collect()
            }
            ItemKind::ModuleType(name, _) => format!("module type {}\n", name.text),
            _ => return None,
        };
        Some((sources.position(item.span), text))
    });
    lines.collect()
}
