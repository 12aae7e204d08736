//! Standard output and standard error, buffered.
//!
//! A thread empties the buffers many times a second. So a million short results cost few system
//! calls, and yet a result does not wait for the slow one after it.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use matchset::Stats;

use crate::progress::Erasing;
use crate::stop;

type Buffer = BufWriter<Box<dyn Write + Send>>;

const CAPACITY: usize = 1 << 15;

static RESULTS: OnceLock<Mutex<Buffer>> = OnceLock::new();
static NOTES: OnceLock<Mutex<Buffer>> = OnceLock::new();

/// The sole use of one stream. Hold it for whole lines, and not while computing.
///
/// Writing fails once the command has been told to stop.
pub struct Stream(MutexGuard<'static, Buffer>);

impl Write for Stream {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        match stop::reason() {
            Some(_) => Err(io::ErrorKind::Other.into()),
            None => self.0.write_all(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Gathers a result, which may be endless, until the command is told to stop.
pub struct Stoppable<'a>(pub &'a mut Vec<u8>);

impl Write for Stoppable<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        stop::reason().map_or_else(|| self.0.write(bytes), |_| Err(io::ErrorKind::Other.into()))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Standard output for a command that computes between writes.
pub struct Results;

impl Write for Results {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        results().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        results().flush()
    }
}

/// Standard output.
pub fn results() -> Stream {
    Stream(lock(RESULTS.get_or_init(|| buffer(io::stdout()))))
}

/// Standard error.
pub fn notes() -> Stream {
    Stream(lock(NOTES.get_or_init(|| buffer(io::stderr()))))
}

/// Writes `name: value` lines to standard error after all else, even if the command was stopped.
pub fn stats(stats: Stats, more: &[(&str, &dyn Display)]) -> io::Result<()> {
    flush()?;
    let common: [(_, &dyn Display); 2] =
        [("rewrites", &stats.rewrites), ("transitions", &stats.transitions)];
    common.iter().chain(more).try_for_each(|(name, value)| writeln!(notes().0, "{name}: {value}"))
}

/// Writes a text to standard error in the same way.
pub fn report(text: &str) -> io::Result<()> {
    flush()?;
    notes().0.write_all(text.as_bytes())
}

/// Empties the buffers.
pub fn flush() -> io::Result<()> {
    buffers().try_for_each(|buffer| lock(buffer).flush())
}

/// Empties the buffers that no thread is using.
pub fn flush_idle() -> io::Result<()> {
    buffers().filter_map(|buffer| buffer.try_lock().ok()).try_for_each(|mut buffer| buffer.flush())
}

fn buffers() -> impl Iterator<Item = &'static Mutex<Buffer>> {
    [&NOTES, &RESULTS].into_iter().filter_map(OnceLock::get)
}

fn buffer(stream: impl Write + IsTerminal + Send + 'static) -> Mutex<Buffer> {
    Mutex::new(BufWriter::with_capacity(CAPACITY, Box::new(Erasing::new(stream))))
}

fn lock(buffer: &'static Mutex<Buffer>) -> MutexGuard<'static, Buffer> {
    buffer.lock().unwrap_or_else(PoisonError::into_inner)
}
