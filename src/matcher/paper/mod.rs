//! The methods of Hoffmann and O'Donnell's Table II, each as its section describes it.
//!
//! They are here to be studied and measured. For speed, `compressed` and `lazy` are better.

mod binary;
mod closure;
mod descent;
mod fathers;
mod full_tables;
mod hashed;
mod pairing;
mod partitioned;
mod simple;
mod top_down;
mod top_down_bits;

pub(super) use binary::Binary;
pub(super) use closure::closure;
pub(super) use descent::Descent;
pub(super) use full_tables::{FullTables, for_each_tuple};
pub(super) use hashed::Hashed;
pub(super) use partitioned::Partitioned;
pub(super) use simple::simple;
pub(super) use top_down::Counters;
pub(super) use top_down_bits::Strings;
