//! The benchmark harness of Segue.
