//! Internal to Segue: the calculus λ▷ of Tsukada and Igarashi and its logic, made executable.
//!
//! Where code applies a rule, it names the rule. The crate shares the lexer and the diagnostics
//! with the compiler, and nothing else: it knows neither inference nor persistence.

pub mod budget;
mod command;
pub mod embedding;
pub mod evaluation;
pub mod failure;
mod fault;
pub mod logic;
pub mod parse;
pub mod reduction;
pub mod syntax;
#[cfg(test)]
mod tests;
pub mod typing;

pub use command::{Command, Options};
