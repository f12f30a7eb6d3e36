//! The commands that describe Segue itself: `explain`, `completions` and `man`.

use crate::arguments::Arguments;
use crate::console::print;
use crate::failure::Failure;
use clap::CommandFactory;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};
use segue_frontend::diagnostic::{self, Code};
use std::io;

/// Without a code, lists them all.
pub fn explain(code: Option<Code>) -> Result<(), Failure> {
    let Some(code) = code else {
        return print(
            diagnostic::codes().map(|(code, title)| format!("{code}  {title}\n")).collect::<String>(),
        );
    };
    print(
        diagnostic::explain(code.into())
            .ok_or_else(|| Failure::Internal(format!("{code} has no explanation")))?,
    )
}

pub fn completions(shell: clap_complete::Shell) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "segue", &mut script);
    print(script)
}

/// One page for all commands, so that there is one file to install.
pub fn man_page() -> Result<(), Failure> {
    let mut command = Arguments::command().disable_help_subcommand(true);
    let closing = command.get_after_long_help().map(ToString::to_string).unwrap_or_default();
    let mut page = Vec::new();
    let man = Man::new(command.clone());
    let opening = [
        Man::render_title,
        Man::render_name_section,
        Man::render_synopsis_section,
        Man::render_options_section,
    ];
    opening.iter().try_for_each(|render| render(&man, &mut page)).map_err(Failure::Output)?;
    page.extend(b".SH COMMANDS\n");
    command.build();
    describe_subcommands(&command, &mut page).map_err(Failure::Output)?;
    let mut roff = Roff::new();
    for (heading, body) in closing.split("\n\n").filter_map(|section| section.split_once(":\n")) {
        roff.control("SH", [heading.to_uppercase().as_str()]).control("nf", []);
        for line in body.lines() {
            roff.text([roman(line.trim_start())]);
        }
        roff.control("fi", []);
    }
    page.extend(roff.to_roff().bytes());
    print(page)
}

fn describe_subcommands(parent: &clap::Command, page: &mut Vec<u8>) -> io::Result<()> {
    for command in parent.get_subcommands().filter(|command| command.get_name() != "help") {
        let is_common = |argument: &clap::Arg| argument.is_global_set() || argument.get_id() == "help";
        let mut own = command.clone().mut_args(|argument| {
            let hidden = argument.is_hide_set() || is_common(&argument);
            argument.hide(hidden)
        });
        let usage = own.render_usage().to_string();
        let usage = usage.trim_start_matches("Usage: ").lines().next().unwrap_or_default();
        let about = own.get_long_about().or(own.get_about()).map(ToString::to_string).unwrap_or_default();
        page.extend(Roff::new().control("SS", [usage]).text([roman(about)]).to_roff().bytes());
        let mut options = Vec::new();
        Man::new(own).render_options_section(&mut options)?;
        // The options go under the command's heading, not under one of their own.
        let lines = options.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.starts_with(b".SH"));
        page.extend(lines.flatten());
        describe_subcommands(command, page)?;
    }
    Ok(())
}
