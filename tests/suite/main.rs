//! The tests that use the crate as its users do. They share one binary, which links once.

#[cfg(feature = "cli")]
mod bench;
mod check;
#[cfg(feature = "cli")]
mod cli;
mod engines;
mod examples;
mod explain;
mod export;
#[cfg(feature = "cli")]
mod faithful;
mod fractions;
mod generated;
mod hedge;
mod host;
mod incremental;
mod language;
mod lazy;
#[cfg(all(unix, feature = "cli"))]
mod manual;
mod memo;
mod outermost;
mod program;
mod random;
mod reference;
mod search;
#[cfg(feature = "xml")]
mod stream;
mod subject;
mod syntax;
mod theories;
mod threads;
mod thunks;
mod tile;
