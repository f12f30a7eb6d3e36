//! Property tests of Segue, which run generated programs in process. The tests of the built command
//! are in `tests/end_to_end`.
//!
//! | variable | meaning |
//! | --- | --- |
//! | `SEGUE_PROPERTY_CASES` | how many programs each property tries |
//! | `SEGUE_PROPERTY_SEED` | the seed of the first one; the others count up from it |
//! | `SEGUE_PROPERTY_KEEP` | a file that receives each program before it runs, for finding a crash |

#[cfg(test)]
mod dynamic;
#[cfg(test)]
mod generate;
#[cfg(test)]
mod harness;
#[cfg(test)]
mod loops;
#[cfg(test)]
mod properties;
#[cfg(test)]
mod witnessed;
