//! Generated loops give the same results at every vector width as in the reference evaluator.

mod expression;
mod program;
mod shape;

use crate::harness::{agree, check, evaluate, execute_with, for_all_seeds};
use segue_runtime::{Listing, Options, VectorWidth};

#[test]
fn every_width_agrees_with_the_reference_evaluator() {
    for_all_seeds(0..24, |seed| {
        let program = check(&program::generate(seed))?;
        let expected = evaluate(&program)?;
        let widths = VectorWidth::ALL.into_iter().skip(1).filter(|&width| width.usable() == width);
        widths.into_iter().try_for_each(|widest| {
            let found = execute_with(&program, Options { widest, ..Options::default() })?;
            agree(&expected, &found).map_err(|difference| format!("at {} bits {difference}", widest.bits()))
        })
    });
}

/// The property above would hold trivially of loops that stayed scalar.
#[test]
fn the_generated_loops_reach_each_kind_of_kernel() {
    let report =
        |seed| segue_runtime::listing(&check(&program::generate(seed)).unwrap(), Listing::Loops).unwrap();
    let reports: String = (0..12).map(report).collect();
    for kind in
        ["lanes of 8 bits", "lanes of 16 bits", "lanes of 32 bits", "iterations in lanes of 64", "statements"]
    {
        assert!(reports.contains(kind), "no kernel has {kind}");
    }
    let own = || reports.lines().filter(|line| line.contains(": in loop"));
    let vectorised = own().filter(|line| line.contains(": vectorised")).count();
    assert!(3 * vectorised > own().count(), "{vectorised} of {} loops are vectorised", own().count());
}
