//! Internal to Segue: the language server.
//!
//! One thread answers the messages in order. Whenever none is waiting, it checks an open file that
//! an edit may have touched and publishes its diagnostics, so a burst of keystrokes costs one check.
//! Each file is checked as a main file, with the editor's text in place of what is on disk.

#![forbid(unsafe_code)]

mod completion;
mod diagnostics;
mod highlight;
mod hover;
mod lines;
mod references;
mod rename;
mod requests;
mod server;
mod stages;
mod symbols;
mod view;
mod workspace;

pub use server::{Ending, serve};
