//! Each pass, on a small body before and after. `UPDATE_EXPECT=1` rewrites what is expected.

mod passes;
mod whole;
