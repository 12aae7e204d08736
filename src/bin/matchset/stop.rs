//! Ctrl-C and `--timeout`, which stop a command whatever it is doing.
//!
//! Engines and output watch one switch, and stop with what is finished intact. Work that cannot
//! watch it, such as a wait for input, is cut off a moment later.

use std::sync::{LazyLock, OnceLock};
use std::time::Duration;
use std::{process, thread};

use matchset::{Interrupt, Limit};

use crate::exit::{self, Failure};

const GRACE: Duration = Duration::from_millis(200);

static SWITCH: LazyLock<Interrupt> = LazyLock::new(Interrupt::new);
static REASON: OnceLock<Limit> = OnceLock::new();

/// Starts the clock and listens for Ctrl-C. The switch is for the engines.
pub fn watch(timeout: Option<Duration>) -> Result<&'static Interrupt, Failure> {
    // Where no handler can be set, Ctrl-C still ends the process, only without a word.
    let _ = ctrlc::set_handler(|| stop(Limit::Interrupted));
    if let Some(time) = timeout {
        spawn(move || {
            thread::sleep(time);
            stop(Limit::Time(time));
        })?;
    }
    Ok(&SWITCH)
}

/// Why the command has to stop, if it has to.
#[inline]
pub fn reason() -> Option<Limit> {
    REASON.get().copied()
}

/// Starts a thread whose stack takes little of a limited address space.
pub fn spawn(work: impl FnOnce() + Send + 'static) -> Result<(), Failure> {
    let thread = thread::Builder::new().stack_size(128 << 10).spawn(work);
    thread.map(drop).map_err(|_| Failure::OutOfMemory)
}

fn stop(reason: Limit) {
    let failure = Failure::Library((*REASON.get_or_init(|| reason)).into());
    let code = failure.code();
    SWITCH.raise();
    thread::sleep(GRACE);
    // Even the message may block, on a pipe that nobody reads.
    if spawn(move || exit::abandon(&failure)).is_ok() {
        thread::sleep(GRACE);
    }
    process::exit(code);
}
