//! The laboratory behind `matchset bench`: it measures how each algorithm's costs grow, and sets
//! that beside the bounds of Hoffmann and O'Donnell's Table II.
//!
//! This serves the command, and is no part of the stable API.

mod bounds;
mod editable;
mod experiment;
mod family;
mod fit;
mod measure;
mod report;
mod subjects;
mod sweep;

pub use experiment::{Experiment, Progress};
pub use family::Family;
pub use report::Report;
pub use sweep::Axis;
