//! Tests of the built `segue` command, one module for each topic. They share one binary because
//! linking is slow.

mod calc;
mod collector;
mod commands;
mod diagnostics;
mod docs;
mod elaboration;
mod encodings;
mod examples;
mod extrusion;
mod generated_code;
mod instantiation;
mod library;
mod limits;
mod ocaml;
mod optimiser;
mod printing;
mod programs;
mod repl;
mod support;
mod tail_calls;
mod terminal;
