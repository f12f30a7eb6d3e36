//! The phrases that start with `#`.

use strum::{EnumIter, EnumMessage, EnumString, IntoEnumIterator, IntoStaticStr};

/// Each has the form of its argument as its message, and its line of `#help` as its comment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, EnumIter, EnumMessage, EnumString, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Name {
    /// run the definitions of a file here
    #[strum(message = "\"FILE\"")]
    Use,
    /// run a file as the module of its name
    #[strum(message = "\"FILE\"")]
    ModUse,
    /// look for modules in this folder too
    #[strum(message = "\"FOLDER\"")]
    Directory,
    /// show the declaration of a value, a type, a module or the like
    #[strum(message = "NAME")]
    Show,
    /// show the type of an expression, without running it
    #[strum(message = "EXPR")]
    Type,
    /// show the machine code of a function, or of a code value when it is run
    #[strum(message = "EXPR")]
    Asm,
    /// time one phrase; alone, turn timing of all phrases on or off
    #[strum(message = "[EXPR]")]
    Time,
    /// show this text
    Help,
    /// leave; so does Ctrl-D
    Quit,
}

impl Name {
    pub fn spelling(self) -> String {
        format!("#{}", <&str>::from(self))
    }

    pub fn usage(self) -> String {
        self.get_message().map_or(self.spelling(), |argument| format!("{} {argument}", self.spelling()))
    }
}

pub struct Directive<'a> {
    /// Perhaps not that of any [`Name`].
    pub name: &'a str,
    /// Without the closing `;;`.
    pub argument: &'a str,
}

/// `None` for an ordinary phrase.
pub fn parse(phrase: &str) -> Option<Directive<'_>> {
    let rest = phrase.trim_start().strip_prefix('#')?.trim_start();
    let (name, argument) =
        rest.split_at(rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len()));
    let argument = argument.trim();
    (!name.is_empty())
        .then(|| Directive { name, argument: argument.strip_suffix(";;").unwrap_or(argument).trim_end() })
}

pub fn help() -> String {
    let line =
        |name: Name| format!("  {:22}{}\n", name.usage(), name.get_documentation().unwrap_or_default());
    format!(
        "Enter a definition or an expression, and end it with ;; or, at a terminal, an empty line.\n\n{}\n\
         Tab completes a name, and Up recalls a phrase. Ctrl-C drops what is typed, or stops what runs.\n",
        Name::iter().map(line).collect::<String>()
    )
}
