//! Existentials, polymorphic fields and first-class modules, at every representation.
