//! Line editing, history and completion.

use super::directive::{self, Name};
use super::lines::Line;
use crate::console::{print, print_aside};
use crate::failure::Failure;
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::history::FileHistory;
use rustyline::validate::Validator;
use rustyline::{CompletionType, Config, Context, Editor, Helper};
use segue_frontend::Session;
use std::cell::RefCell;
use std::path::PathBuf;
use std::rc::Rc;
use strum::IntoEnumIterator;

const PROMPT: &str = "# ";
const CONTINUATION_PROMPT: &str = "  ";
const HISTORY_LENGTH: usize = 1000;

pub struct Terminal {
    editor: Editor<Completions, FileHistory>,
    history_file: Option<PathBuf>,
    /// How many bytes phrases had written to standard output at the last prompt.
    written: i64,
}

impl Terminal {
    /// A history file that cannot be read or written is done without.
    pub fn open(session: Rc<RefCell<Session>>) -> Result<Terminal, Failure> {
        let config = Config::builder().completion_type(CompletionType::List).max_history_size(HISTORY_LENGTH);
        let mut editor = config.and_then(|config| Editor::with_config(config.build())).map_err(unusable)?;
        editor.set_helper(Some(Completions { session, files: FilenameCompleter::new() }));
        let history_file = history_file();
        if let Some(file) = &history_file {
            let _ = editor.load_history(file);
        }
        print(format!(
            "Segue {}. End a phrase with ;; and enter #help for help.\n",
            env!("CARGO_PKG_VERSION")
        ))?;
        Ok(Terminal { editor, history_file, written: 0 })
    }

    /// The prompt erases its line, which may hold a phrase's unfinished output. A screen's width of
    /// spaces moves to the next line in just that case, with no question to the terminal.
    pub fn leave_program_output(&mut self, written: i64) -> Result<(), Failure> {
        let has_written = std::mem::replace(&mut self.written, written) != written;
        match self.editor.dimensions() {
            Some((columns, _)) if has_written => print(" ".repeat(columns.into()) + "\r"),
            _ => Ok(()),
        }
    }

    pub fn read(&mut self, continues_phrase: bool) -> Result<Line, Failure> {
        match self.editor.readline(if continues_phrase { CONTINUATION_PROMPT } else { PROMPT }) {
            Ok(text) => Ok(Line::Text(text)),
            Err(ReadlineError::Interrupted) => Ok(Line::Cancelled),
            Err(ReadlineError::Eof) => Ok(Line::End),
            Err(ReadlineError::Io(error)) if error.kind() == std::io::ErrorKind::InvalidData => {
                print_aside("error: that key is not UTF-8, so the phrase was dropped\n");
                Ok(Line::Cancelled)
            }
            Err(error) => Err(unusable(error)),
        }
    }

    /// Saves at once, since the phrase may be the one that ends the process.
    pub fn remember(&mut self, phrase: &str) {
        let is_new = self.editor.add_history_entry(phrase.trim()).unwrap_or(false);
        if let Some(file) = self.history_file.as_ref().filter(|_| is_new) {
            let _ = file.parent().map(std::fs::create_dir_all);
            let _ = self.editor.append_history(file);
        }
    }
}

fn unusable(error: ReadlineError) -> Failure {
    Failure::Refused(format!("cannot use the terminal: {error}"))
}

fn history_file() -> Option<PathBuf> {
    if let Some(file) = std::env::var_os("SEGUE_HISTORY") {
        // The editor makes the file private, which must not happen to /dev/null.
        let is_device = std::fs::metadata(&file).is_ok_and(|found| !found.is_file());
        return (!file.is_empty() && !is_device).then(|| file.into());
    }
    let state = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    Some(state.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?.join("segue/history"))
}

struct Completions {
    session: Rc<RefCell<Session>>,
    files: FilenameCompleter,
}

impl Completer for Completions {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        context: &Context,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let before = &line[..cursor];
        let (start, words) = match directive::parse(before) {
            Some(directive)
                if matches!(directive.name.parse(), Ok(Name::Use | Name::ModUse | Name::Directory))
                    && before.contains(['"', ' ']) =>
            {
                return self.files.complete(line, cursor, context);
            }
            _ if before.starts_with('#') && !before.contains(' ') => {
                (0, Name::iter().map(Name::spelling).filter(|name| name.starts_with(before)).collect())
            }
            _ if before.rsplit('\n').next().is_some_and(|typed| typed.trim().is_empty()) => {
                (cursor, vec!["  ".to_owned()])
            }
            _ => {
                let start = start_of_name(before);
                (start, self.session.borrow_mut().completions(&before[start..]))
            }
        };
        Ok((start, words.into_iter().map(|word| Pair { display: word.clone(), replacement: word }).collect()))
    }
}

/// Where the name that `text` ends in begins, with its module path.
fn start_of_name(text: &str) -> usize {
    let start_of_word =
        |text: &str| text.trim_end_matches(|c: char| c.is_ascii_alphanumeric() || "_'".contains(c)).len();
    let mut start = start_of_word(text);
    while let Some(before) = text[..start].strip_suffix('.')
        && before[start_of_word(before)..].starts_with(|c: char| c.is_ascii_uppercase())
    {
        start = start_of_word(before);
    }
    start
}

impl Hinter for Completions {
    type Hint = String;
}

impl Highlighter for Completions {}
impl Validator for Completions {}
impl Helper for Completions {}

#[cfg(test)]
mod tests {
    #[test]
    fn a_name_takes_its_module_path_but_no_record() {
        for (text, name) in [
            ("f (A.B.le", "A.B.le"),
            ("é.<List.", "List."),
            ("point.co", "co"),
            (".~pow", "pow"),
            ("1 + ", ""),
        ] {
            assert_eq!(&text[super::start_of_name(text)..], name);
        }
    }
}
