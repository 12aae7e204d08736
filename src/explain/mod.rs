//! Why a run did not end.
//!
//! Nothing is recorded while a run is within its limits. At a limit the engine goes on for a few
//! steps before a [`Witness`], and then tells it which calls are waiting. What was seen becomes the
//! error's explanation.

mod advice;
mod recursion;
mod witness;
mod wording;

pub(crate) use recursion::{Guard, Site, calls};
pub(crate) use witness::Witness;
