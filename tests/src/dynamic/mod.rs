//! Properties of generators: let-insertion under every binder, and code whose scope is checked when
//! it runs.

mod generate;

use crate::harness::{Behaviour, Collector, Ending, agree, check, evaluate, execute, for_all_seeds};
use generate::{Generator, Manners};

const PRELUDE: &str = include_str!("prelude.sg");

/// What both engines do with the program.
fn behaviour(program: &str, collector: Collector) -> Result<Behaviour, String> {
    let program = check(&format!("{PRELUDE}{program}"))?;
    let expected = evaluate(&program)?;
    agree(&expected, &execute(&program, collector)?)?;
    if expected.ending == Ending::Status(0) { Ok(expected) } else { Err(format!("{expected:?}")) }
}

fn lines<'a>(behaviour: &'a Behaviour, prefix: &'a str) -> impl Iterator<Item = &'a str> {
    behaviour.output.lines().filter_map(move |line| line.strip_prefix(prefix))
}

fn leaking(seed: u64, collector: Collector) -> Result<Behaviour, String> {
    let behaviour = behaviour(&Generator::new(seed, Manners::Leaky).program(), collector)?;
    let is_expected = |message: &&str| {
        message.starts_with("scope extrusion: ") || *message == "make_match has no unstaged meaning"
    };
    let unexpected = lines(&behaviour, "failure: ").find(|message| !is_expected(message)).map(str::to_owned);
    unexpected.map_or(Ok(behaviour), Err)
}

#[test]
fn leaked_code_gives_its_result_or_fails_its_scope_check() {
    for_all_seeds(0..150, |seed| leaking(seed, Collector::Normal).map(drop));
}

#[test]
fn it_does_so_under_collector_stress() {
    for_all_seeds(150..180, |seed| leaking(seed, Collector::Stressed).map(drop));
}

#[test]
fn both_outcomes_are_common() {
    let outcome = |seed| {
        let program = check(&format!("{PRELUDE}{}", Generator::new(seed, Manners::Leaky).program()));
        evaluate(&program.unwrap()).unwrap().output.contains("scope extrusion")
    };
    let failing = (0..40).filter(|seed| outcome(*seed)).count();
    assert!((5..=35).contains(&failing), "{failing} of 40");
}

/// The engines share the pass that places bindings, so this needs another oracle: sharing changes
/// how often the ticks come, and no result.
#[test]
fn genlet_changes_no_result() {
    for_all_seeds(0..60, |seed| {
        let program = Generator::new(seed, Manners::Tidy).program();
        let shared = behaviour(&program, Collector::Normal)?;
        let identity = "let genlet ?name:(_ : string option) ?locus:(_ : locus option) code = code\n";
        let unshared = behaviour(&format!("{identity}{program}"), Collector::Normal)?;
        let agrees = lines(&shared, "result: ").eq(lines(&unshared, "result: "));
        match lines(&shared, "failure: ").next() {
            None if agrees => Ok(()),
            _ => Err(format!("{shared:?}\n{unshared:?}")),
        }
    });
}

#[test]
fn a_generator_has_the_same_effects_at_every_length_of_transition() {
    for_all_seeds(0..40, |seed| {
        let generator = Generator::new(seed, Manners::Tidy).static_generator();
        let at = |usage: &str| {
            behaviour(&format!("let g = {generator}\nlet () = report (fun () -> {usage})"), Collector::Normal)
        };
        let expected = at("(fun {'x} -> g {'x} ()) {}")?;
        ["run (g {?} ())", "(fun {'x} -> fun {'y} -> g {'x 'y} ()) {} {}", "run (run (run (g {? ? ?} ())))"]
            .into_iter()
            .try_for_each(|usage| agree(&expected, &at(usage)?).map_err(|error| format!("{usage}: {error}")))
    });
}
