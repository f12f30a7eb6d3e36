//! This crate is internal to Segue.
