//! Matching and rewriting under a flexible name: one that is associative, or whose arguments are a
//! multiset or may be a sequence.
//!
//! Its node is a *collection* of members, held as [`term::rope`](crate::term::rope) describes: a
//! *bag*, sorted by `$before`, if the name is commutative, and else a *list*. A pattern over one is
//! lowered to [`Search`] steps, which choose members and come back on failure.
//!
//! A rule under an associative name applies to any part of a node, so every part of a normal form is
//! normal. When a few members join a large normal form, only matches that use one of them are new.
//! Such a rule is therefore run as [`Attempt`]s, each of which starts from one member or position,
//! and `gather` keeps account of those that are still to be made.

mod bag;
mod gather;
mod laws;
mod name;
mod ropes;
mod search;
mod shape;
mod step;

pub(crate) use name::{Attempt, Flexible, Law, Reach, Untried, signature};
pub(crate) use ropes::{Nodes, Ropes};
pub(crate) use shape::{Arities, Key, Shape, Token};
pub(crate) use step::{Edit, Search, Stretch};
