//! What must hold of every generated program.

use crate::generate::{self, CodeProgram};
use crate::harness::{Behaviour, agree, check, evaluate, for_all_seeds};
use segue_ir::erase::unstage;

/// Type soundness: neither a program nor its unstaged twin reaches `err`, or runs open code.
#[test]
fn well_typed_programs_do_not_get_stuck() {
    for_all_seeds(300, |seed| {
        let program = check(&generate::program(seed))?;
        for behaviour in [evaluate(&program)?, evaluate(&unstage(&program))?] {
            if format!("{behaviour:?}").contains("open code") {
                return Err(format!("{behaviour:?}"));
            }
        }
        Ok(())
    });
}

/// Runs `code`, an expression for `run`, after the prefix, and prints it on the last line.
fn use_code(program: &CodeProgram, code: &str, shown: &str) -> Result<Behaviour, String> {
    let CodeProgram { prefix, observer, result_type } = program;
    let observed = format!("let result : {result_type} = run ({code}) in {observer}");
    evaluate(&check(&format!(
        "{prefix}let () = say (try {observed} with failure -> blame failure)
         let () = print_string \"\\ncode: \"; print_code ({shown})"
    ))?)
}

/// Leaves out what a second printing may change: `x_1` becomes `x_1_1`, and inference may tie
/// transitions together in another way.
fn without_numbering(behaviour: Behaviour) -> Behaviour {
    let Some((output, code)) = behaviour.output.rsplit_once("\ncode: ") else { return behaviour };
    let mut names = code.split('_');
    let first = names.next().unwrap_or_default().to_owned();
    let code =
        names.fold(first, |text, rest| text + rest.trim_start_matches(|next: char| next.is_ascii_digit()));
    let mut parts = code.split("{'");
    let first = format!("{output}\ncode: {}", parts.next().unwrap_or_default());
    let output = parts.fold(first, |text, rest| text + rest.split_once('}').map_or(rest, |(_, after)| after));
    Behaviour { output: output.replace(".< ", ".<"), ..behaviour }
}

#[test]
fn printed_code_reads_back_as_the_same_code() {
    for_all_seeds(300, |seed| {
        let program = generate::code_program(seed);
        let original = use_code(&program, "code", "code {'shown}")?;
        // A generator that raises an exception makes no code.
        let Some((_, text)) = original.output.rsplit_once("\ncode: ") else { return Ok(()) };
        let read_back = use_code(&program, text, text).map_err(|reason| format!("{text}{reason}"))?;
        agree(&without_numbering(original), &without_numbering(read_back))
    });
}
