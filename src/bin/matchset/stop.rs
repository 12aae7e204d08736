//! Whether the command has been told to stop, by Ctrl-C or `--timeout`.

use std::sync::OnceLock;

use matchset::Limit;

/// The first reason that there was.
pub static REASON: OnceLock<Limit> = OnceLock::new();

/// Why the command has to stop, if it has to.
#[inline]
pub fn reason() -> Option<Limit> {
    REASON.get().copied()
}
