//! A line on the terminal that says a long run is still going.
//!
//! The thread that empties the output draws it, so the engines know nothing of it.

use std::fs::read_to_string;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_secs(2);

/// The terms that are finished.
static DONE: AtomicUsize = AtomicUsize::new(0);
static LINE: Mutex<Line> =
    Mutex::new(Line { start: None, shown: None, writers: 0, is_taken: false });

struct Line {
    /// None unless progress is wanted.
    start: Option<Instant>,
    /// The seconds that it shows, and its width.
    shown: Option<(u64, usize)>,
    /// The writes that are under way.
    writers: usize,
    /// Whether other output has begun a line on the terminal.
    is_taken: bool,
}

/// Starts the clock, unless it is running or standard error is no terminal.
pub fn start() {
    if io::stderr().is_terminal() {
        line().start.get_or_insert_with(Instant::now);
    }
}

/// One thread writes all the results.
pub fn count_term() {
    DONE.store(DONE.load(Ordering::Relaxed) + 1, Ordering::Relaxed);
}

/// Erases the line for good. It allocates nothing.
pub fn end() {
    let mut line = line();
    line.start = None;
    line.erase();
}

/// Draws the line if it is due.
pub fn tick() {
    let mut line = line();
    let Some(time) = line.start.map(|start| start.elapsed()) else { return };
    let is_current = line.shown.is_some_and(|(seconds, _)| seconds == time.as_secs());
    if time < PATIENCE || is_current || line.writers > 0 || line.is_taken {
        return;
    }
    let memory = resident_kib().map(|kib| format!(", {} MiB", kib >> 10)).unwrap_or_default();
    let (seconds, term) = (time.as_secs(), DONE.load(Ordering::Relaxed) + 1);
    let text = format!("term {term}: {seconds} s{memory} (Ctrl-C names the rules)");
    let width = text.len().max(line.shown.map_or(0, |shown| shown.1));
    // Progress is not worth an error.
    let _ = io::stderr().write_all(format!("\r{text:width$}").as_bytes());
    line.shown = Some((seconds, width));
}

fn resident_kib() -> Option<u64> {
    let status = read_to_string("/proc/self/status").ok()?;
    status.lines().find_map(|l| l.strip_prefix("VmRSS:"))?.split_whitespace().next()?.parse().ok()
}

fn line() -> MutexGuard<'static, Line> {
    LINE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Line {
    /// Spaces work on any terminal. Two more cover the echo of Ctrl-C.
    fn erase(&mut self) {
        if let Some((_, width)) = self.shown.take() {
            let _ = write!(io::stderr(), "\r{:1$}\r", "", width + 2);
        }
    }
}

/// A stream that has the line erased before each write.
pub struct Erasing<W> {
    stream: W,
    is_terminal: bool,
}

impl<W: Write + IsTerminal> Erasing<W> {
    pub fn new(stream: W) -> Erasing<W> {
        Erasing { is_terminal: stream.is_terminal(), stream }
    }
}

impl<W: Write> Write for Erasing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // The lock is not held during the write, which may wait for ever on a pipe.
        let mut before = line();
        before.erase();
        before.writers += 1;
        drop(before);
        let outcome = self.stream.write_all(bytes);
        let mut after = line();
        after.writers -= 1;
        if self.is_terminal && !bytes.is_empty() {
            after.is_taken = !bytes.ends_with(b"\n");
        }
        outcome.map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.flush()
    }
}
