//! What must hold of every generated program.

use crate::generate::{self, CodeProgram};
use crate::harness::{Behaviour, Collector, agree, check, evaluate, execute, for_all_seeds};
use crate::witnessed::with_witnesses;
use segue_ir::core::Program;
use segue_ir::erase::unstage;

fn engines_agree(program: &Program, collector: Collector) -> Result<(), String> {
    let expected = evaluate(program)?;
    // Type soundness: `evaluate` has refused `err`, and these programs never run open code.
    if format!("{expected:?}").contains("open code") {
        return Err(format!("{expected:?}"));
    }
    agree(&expected, &execute(program, collector)?)
}

#[test]
fn native_code_agrees_with_the_reference_evaluator() {
    for_all_seeds(0..400, |seed| engines_agree(&check(&generate::program(seed))?, Collector::Normal));
}

#[test]
fn they_agree_under_collector_stress() {
    for_all_seeds(400..500, |seed| engines_agree(&check(&generate::program(seed))?, Collector::Stressed));
}

#[test]
fn they_agree_on_the_unstaged_twin() {
    for_all_seeds(500..600, |seed| {
        engines_agree(&unstage(&check(&generate::program(seed))?), Collector::Normal)
    });
}

#[test]
fn they_agree_when_every_type_variable_is_hidden() {
    for_all_seeds(600..700, |seed| {
        let collector = if seed % 5 == 0 { Collector::Stressed } else { Collector::Normal };
        engines_agree(&with_witnesses(&check(&generate::program(seed))?), collector)
    });
}

#[test]
fn stored_programs_agree_when_every_type_variable_is_hidden() {
    const SOURCES: [&str; 4] = [
        include_str!("../ocaml/memoisation.sg"),
        include_str!("../ocaml/inline_records.sg"),
        include_str!("../ocaml/library_containers_equal.sg"),
        include_str!("../ocaml/library_streams.sg"),
    ];
    for_all_seeds(0..SOURCES.len() as u64, |index| {
        engines_agree(&with_witnesses(&check(SOURCES[index as usize % SOURCES.len()])?), Collector::Normal)
    });
}

/// Runs `code`, an expression for `run`, after the prefix, and prints it on the last line.
fn use_code(program: &CodeProgram, code: &str, shown: &str) -> Result<Program, String> {
    let CodeProgram { prefix, observer, result_type } = program;
    let observed = format!("let result : {result_type} = run ({code}) in {observer}");
    check(&format!(
        "{prefix}let () = say (try {observed} with failure -> blame failure)
         let () = print_string \"\\ncode: \"; print_code ({shown})"
    ))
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

fn without_code(mut behaviour: Behaviour) -> Behaviour {
    behaviour.output.truncate(behaviour.output.rfind("\ncode: ").unwrap_or(behaviour.output.len()));
    behaviour
}

#[test]
fn printed_code_reads_back_as_the_same_code() {
    for_all_seeds(0..100, |seed| {
        let program = generate::code_program(seed);
        let generator = use_code(&program, "code", "code {'shown}")?;
        let original = evaluate(&generator)?;
        agree(&original, &execute(&generator, Collector::Normal)?)?;
        // A generator that raises an exception makes no code.
        let Some((_, text)) = original.output.rsplit_once("\ncode: ") else { return Ok(()) };
        let read_back = evaluate(&use_code(&program, text, text)?)?;
        // Each reading takes a polymorphic pattern apart anew, so only the behaviour stays the same.
        let comparable = if text.contains("let whole_") { without_code } else { without_numbering };
        agree(&comparable(original), &comparable(read_back))
    });
}
