//! Tests of the built `segue` command, one module for each topic. They share one binary because
//! linking is slow.

mod docs;
mod instantiation;
mod ocaml;
mod printing;
mod programs;
mod support;
