//! Programs that a release got wrong.
