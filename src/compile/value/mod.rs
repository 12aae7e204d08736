//! How compiled rules represent terms.

mod boxed;
mod statics;
mod word;

pub(super) use boxed::{Encoded, decode, encode};
pub(super) use statics::Statics;
pub(super) use word::{Shape, State, Value, state};
