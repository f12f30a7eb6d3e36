//! Internal to Segue: the reference evaluator.
