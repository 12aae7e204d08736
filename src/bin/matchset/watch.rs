//! The threads beside a command's work, which stop it whatever it is doing and empty its output.
//!
//! Engines and output watch one switch, and stop with what is finished intact. Work that cannot
//! watch it, such as a wait for input, is cut off a moment later.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{process, thread};

use matchset::{Interrupt, Limit};

use crate::exit::{self, Failure};
use crate::{output, progress, stop};

const GRACE: Duration = Duration::from_millis(200);
/// What an engine gets beyond that, to end a collection and explain the stop.
const ENGINE_GRACE: Duration = Duration::from_millis(800);
const LONGEST_WAIT: Duration = Duration::from_millis(40);

static SWITCH: LazyLock<Interrupt> = LazyLock::new(Interrupt::new);

static IS_REWRITING: AtomicBool = AtomicBool::new(false);

/// Does work that is mostly an engine's.
pub fn rewriting<T>(work: impl FnOnce() -> T) -> T {
    IS_REWRITING.store(true, Ordering::Relaxed);
    let outcome = work();
    // What follows a stop needs the time too.
    IS_REWRITING.store(stop::reason().is_some(), Ordering::Relaxed);
    outcome
}

/// Listens for Ctrl-C, starts the clock, and keeps output flowing. The switch is for the engines.
pub fn start(timeout: Option<Duration>) -> Result<&'static Interrupt, Failure> {
    listen();
    if let Some(time) = timeout {
        spawn(move || {
            thread::sleep(time);
            halt(Limit::Time(time));
        })?;
    }
    spawn(|| {
        loop {
            thread::sleep(LONGEST_WAIT);
            output::flush_idle().unwrap_or_else(|error| exit::abandon(&error.into()));
            progress::tick();
        }
    })?;
    Ok(&SWITCH)
}

/// Where no handler can be set, Ctrl-C still ends the process, only without a word.
pub fn listen() {
    let _ = ctrlc::set_handler(|| halt(Limit::Interrupted));
}

/// Starts a thread whose stack takes little of a limited address space.
fn spawn(work: impl FnOnce() + Send + 'static) -> Result<(), Failure> {
    let thread = thread::Builder::new().stack_size(128 << 10).spawn(work);
    thread.map(drop).map_err(|_| Failure::OutOfMemory)
}

fn halt(reason: Limit) {
    let failure = Failure::Library((*stop::REASON.get_or_init(|| reason)).into());
    let code = failure.code();
    SWITCH.raise();
    thread::sleep(GRACE);
    if IS_REWRITING.load(Ordering::Relaxed) {
        thread::sleep(ENGINE_GRACE);
    }
    // Even the message may block, on a pipe that nobody reads.
    if spawn(move || exit::abandon(&failure)).is_ok() {
        thread::sleep(GRACE);
    }
    process::exit(code);
}
