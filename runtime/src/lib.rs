//! Internal to Segue: heap, collector, code values and instantiation.
