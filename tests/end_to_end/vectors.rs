//! Vectorised loops.
