//! Tests of the built `segue` command, one module for each topic. They share one binary because
//! linking is slow.

mod backtraces;
mod c_calls;
mod calc;
mod collector;
mod commands;
mod diagnostics;
mod docs;
mod elaboration;
mod encodings;
mod examples;
mod extrusion;
mod faults;
mod formatting;
mod generated_code;
mod hidden_types;
mod instantiation;
mod layout;
mod library;
mod limits;
mod metaocaml;
mod modules;
mod ocaml;
mod optimiser;
mod printing;
mod programs;
mod repl;
mod support;
mod system;
mod tail_calls;
mod terminal;
mod vectors;
