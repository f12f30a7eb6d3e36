//! MetaOCaml's programs and library.
