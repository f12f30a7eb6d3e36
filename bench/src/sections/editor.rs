//! The wait between an edit and its diagnostics, in a program of 5,000 lines.

use super::{Figures, Plan, Session, figure, ratio};
use crate::Result;
use crate::measure::median;
use crate::report::{Bound, Column, Report, Table, Unit};
use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};
use std::io::BufReader;
use std::process::{Command, Stdio};
use std::time::Instant;

const LINES: usize = 5_000;
const EDITS_PER_REPEAT: u32 = 10;
const ALLOWED_SECONDS: f64 = 0.1;

const SHARE: Column = Unit::Ratio.column("of 100 ms");
const COLUMNS: [Column; 2] = [Unit::Seconds.column("edit to diagnostics"), SHARE];

/// It is repeated, with a new number for each `#`.
const PART: &str = "\
module Part# = struct
  type term = Number of int | Variable of string | Add of term * term | Scale of int * term
  type tally = { mutable visits : int; names : (string, int) Hashtbl.t }

  let rec compile tally lookup term =
    tally.visits <- tally.visits + 1;
    match term with
    | Number n -> .< n >.
    | Variable name ->
      Hashtbl.replace tally.names name #;
      lookup name
    | Add (left, right) -> .< .~(compile tally lookup left) + .~(compile tally lookup right) >.
    | Scale (factor, inner) -> .< factor * .~(compile tally lookup inner) >.

  let report terms =
    let tally = { visits = 0; names = Hashtbl.create 8 } in
    let value term = run .< fun x -> .~(compile tally (fun _ -> .< x >.) term) >. # in
    List.iteri (fun index term -> Printf.printf \"%d: %d\\n\" index (value term)) terms
end

";

pub(super) fn plan() -> Plan {
    Plan { title: "Editing", columns: &COLUMNS, benchmarks: vec!["diagnostics"], measure, conclude }
}

/// The edits make an error on the last line and mend it in turn, so each needs the whole file checked.
fn measure(session: &Session, _: usize) -> Result<Figures> {
    let parts =
        (0..LINES.div_ceil(PART.lines().count())).map(|number| PART.replace('#', &number.to_string()));
    let text = parts.collect::<String>() + "let last = 1 + 1\n";
    let mut command = Command::new(session.tools.segue());
    command.arg("lsp").current_dir(session.tools.work()).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut server = command.spawn()?;
    let (mut input, output) =
        server.stdin.take().zip(server.stdout.take()).ok_or("the server has no pipes")?;
    let mut output = BufReader::new(output);
    Message::from(Request::new(1.into(), "initialize".into(), json!({ "capabilities": {} })))
        .write(&mut input)?;

    let mut wait_for = |method: &str, params: Value, errors: usize| -> Result<f64> {
        let start = Instant::now();
        Message::from(Notification::new(format!("textDocument/{method}"), params)).write(&mut input)?;
        loop {
            if let Message::Notification(news) = Message::read(&mut output)?.ok_or("the server has ended")? {
                return match news.params["diagnostics"].as_array() {
                    Some(found) if found.len() == errors => Ok(start.elapsed().as_secs_f64()),
                    _ => Err(format!("expected {errors} errors, but got {}", news.params).into()),
                };
            }
        }
    };
    let (uri, line) = ("untitled:main.sg", text.lines().count() - 1);
    wait_for(
        "didOpen",
        json!({ "textDocument": { "uri": uri, "languageId": "segue", "version": 0, "text": text } }),
        0,
    )?;
    let waits = (1..=session.report.repeats.saturating_mul(EDITS_PER_REPEAT)).map(|version| {
        let (operand, errors) = if version % 2 == 1 { ("true", 1) } else { ("1", 0) };
        let range =
            json!({ "start": { "line": line, "character": 0 }, "end": { "line": line + 1, "character": 0 } });
        let change = json!({ "range": range, "text": format!("let last = 1 + {operand}\n") });
        wait_for(
            "didChange",
            json!({ "textDocument": { "uri": uri, "version": version }, "contentChanges": [change] }),
            errors,
        )
    });
    let seconds = median(waits.collect::<Result<Vec<_>>>()?.into_iter());
    drop(input);
    server.wait()?;
    Ok(vec![seconds, ratio(seconds, Some(ALLOWED_SECONDS))])
}

fn conclude(table: &Table, report: &mut Report) {
    report.add_target(
        "Diagnostics after an edit of 5,000 lines, over 100 ms",
        Bound::AtMost(1.0),
        figure(table, SHARE, 0),
    );
}
