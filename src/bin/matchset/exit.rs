//! How the process ends: the message and the exit code.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::{fmt, process};

use matchset::{Error, Limit};

use crate::{output, progress, stop};

pub type Outcome = Result<Answer, Failure>;

/// How a command ended that did its work, and its exit code. The later is worse.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Answer {
    Yes = 0,
    /// Nothing matched, or a check failed.
    No = 1,
    /// Some input could not be read, and that has been reported.
    Incomplete = 2,
}

/// Why a command could not do its work.
pub enum Failure {
    Library(Error),
    Usage(String),
    Output(io::Error),
    /// The system refused memory or a thread.
    OutOfMemory,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        if let Some(cause) = error.output_error() {
            return io::Error::new(cause.kind(), cause.to_string()).into();
        }
        match (error.limit(), stop::reason()) {
            // The time limit stops an engine through the same switch as Ctrl-C does.
            (Some(Limit::Interrupted), Some(time @ Limit::Time(_))) => {
                Failure::Library(error.as_limit(time).at(error.span().cloned()))
            }
            // The user stopped it, so no term is at fault.
            (Some(Limit::Interrupted), _) => Failure::Library(error.as_limit(Limit::Interrupted)),
            _ => Failure::Library(error),
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Failure {
        stop::reason().map_or(Failure::Output(error), |reason| Failure::Library(reason.into()))
    }
}

impl Failure {
    pub fn code(&self) -> i32 {
        match self {
            // The reader has all that it wants, as `head` does.
            Failure::Output(error) if error.kind() == io::ErrorKind::BrokenPipe => 0,
            Failure::Library(error) if error.limit() == Some(Limit::Interrupted) => 130,
            Failure::Library(error) if error.limit().is_some() => 3,
            Failure::OutOfMemory => 3,
            Failure::Library(_) | Failure::Usage(_) | Failure::Output(_) => 2,
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Failure::Library(error) => {
                write!(f, "{}{error}", if error.span().is_some() { "" } else { "matchset: " })?;
                let flag = match error.limit() {
                    Some(Limit::Steps(_)) => "--max-steps",
                    Some(Limit::Memory(_)) => "--max-memory (and `ulimit -v`, if that is set)",
                    Some(Limit::Time(_)) => "--timeout",
                    Some(Limit::Table(_)) => "--max-table",
                    Some(Limit::IntegerBits(_)) => "--max-int-bits",
                    _ => return Ok(()),
                };
                write!(f, "\nhelp: raise the limit with {flag}")
            }
            Failure::Usage(message) => write!(f, "matchset: {message}"),
            Failure::Output(error) => write!(f, "matchset: cannot write the output: {error}"),
            Failure::OutOfMemory => f.write_str(
                "matchset: the system has no more memory to give\n\
                 help: raise `ulimit -v` if it is set; --max-memory stops a run sooner",
            ),
        }
    }
}

/// The end of a command whose whole answer is one text.
pub fn print(text: impl AsRef<[u8]>) -> Outcome {
    output::results().write_all(text.as_ref())?;
    Ok(Answer::Yes)
}

/// Ends the process from the main thread, once what is buffered is written.
pub fn finish(outcome: Outcome) -> ! {
    match (outcome, output::flush()) {
        (Err(failure), _) => abandon(&failure),
        (Ok(_), Err(error)) => abandon(&error.into()),
        (Ok(answer), Ok(())) => process::exit(answer as i32),
    }
}

/// Ends the process from any thread, whatever the others are doing. For
/// [`Failure::OutOfMemory`] it allocates nothing.
#[cold]
pub fn abandon(failure: &Failure) -> ! {
    static REPORTED: AtomicBool = AtomicBool::new(false);
    if matches!(failure, Failure::OutOfMemory) {
        // The lack of memory is what there is to report, not a failure to write.
        let _ = output::flush_idle();
    }
    progress::end();
    // The lock keeps a second thread from exiting in the middle of the first one's message.
    let mut stderr = io::stderr().lock();
    if failure.code() != 0 && !REPORTED.swap(true, Ordering::Relaxed) {
        // Nowhere is left to report a failure of this.
        let _ = writeln!(stderr, "{failure}");
    }
    process::exit(failure.code())
}
