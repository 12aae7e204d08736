//! `Debug` for public types whose fields would tell a user nothing.

use std::fmt;

#[cfg(feature = "xml")]
use crate::Stream;
use crate::{
    Arguments, EntryPoint, Locator, Printer, Rewriter, RuleSetBuilder, TermBuilder, Terms, hedge,
};

macro_rules! opaque {
    ($($type:ty),*) => {$(
        impl fmt::Debug for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($type)).finish_non_exhaustive()
            }
        }
    )*};
}

opaque!(Arguments<'_>, EntryPoint, Locator<'_>, Printer, Rewriter, RuleSetBuilder, TermBuilder);
opaque!(Terms<'_>, hedge::Document, hedge::Scrimshaw, hedge::Search, hedge::Trx, hedge::TrxBuilder);
#[cfg(feature = "xml")]
opaque!(Stream, hedge::Schema, hedge::XmlData);
