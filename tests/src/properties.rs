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

#[test]
fn printed_code_reads_back_as_the_same_code() {
    for_all_seeds(300, |seed| {
        let program = generate::code_program(seed);
        let original = use_code(&program, "code", "code {'shown}")?;
        // A generator that raises an exception makes no code.
        let Some((_, text)) = original.output.rsplit_once("\ncode: ") else { return Ok(()) };
        let read_back = use_code(&program, text, text).map_err(|reason| format!("{text}{reason}"))?;
        agree(&original, &read_back)
    });
}
