//! Internal to Segue: from the closure-converted IR to machine code.
