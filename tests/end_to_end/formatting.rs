//! `segue fmt`.
