//! Work that runs without the GIL, and stops on Ctrl-C.
//!
//! Only Python's main thread can see a signal, and a thread for each small job would cost more than the
//! job. So a job is first given a moment on the caller's thread. If that is too little, it starts again
//! on another, while the caller's watches for signals.

use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use matchset::{Interrupt, Limit, Limits, Result};
use pyo3::prelude::*;

use crate::errors::raised;

const MOMENT: Duration = Duration::from_millis(50);
/// Callbacks run on the other thread too, and Python expects as much as it gives its own.
const STACK_BYTES: usize = 16 << 20;

#[derive(Clone)]
pub struct Bounds {
    pub limits: Limits,
    pub timeout: Option<Duration>,
}

/// The engines that are idle, for first tries and for second ones. Each thread, and each callback that
/// calls in again, takes its own. The locks are held only with the GIL, so a fork finds them open.
pub struct Pool<E>([Mutex<Vec<(E, Interrupt)>>; 2]);

impl<E> Default for Pool<E> {
    fn default() -> Self {
        Pool(Default::default())
    }
}

impl<E: Send> Pool<E> {
    /// `job` is told to stop through its engine's limits, and through the function that it is given.
    pub fn run<R: Send>(
        &self,
        py: Python<'_>,
        bounds: &Bounds,
        build: impl Fn(Limits) -> Result<E> + Sync,
        job: impl Fn(&mut E, &dyn Fn() -> Result<()>) -> Result<R> + Sync,
    ) -> PyResult<R> {
        let is_brief = bounds.timeout.is_some_and(|timeout| timeout <= MOMENT);
        let mut is_second = false;
        loop {
            let idle =
                || self.0[usize::from(is_second)].lock().unwrap_or_else(PoisonError::into_inner);
            let timeout = if is_second || is_brief { bounds.timeout } else { Some(MOMENT) };
            let (mut engine, interrupt) =
                idle().pop().map_or((None, Interrupt::new()), |it| (Some(it.0), it.1));
            let mut work = || {
                let start = std::time::Instant::now();
                let poll = || match timeout {
                    _ if interrupt.is_raised() => Err(Limit::Interrupted.into()),
                    Some(timeout) if start.elapsed() > timeout => Err(Limit::Time(timeout).into()),
                    _ => Ok(()),
                };
                let engine = match &mut engine {
                    Some(engine) => engine,
                    none => {
                        let limits = bounds.limits.clone().interrupt(&interrupt);
                        none.insert(build(timeout.into_iter().fold(limits, Limits::timeout))?)
                    }
                };
                job(engine, &poll)
            };
            let outcome =
                if is_second { watched(py, &interrupt, work)? } else { py.detach(&mut work) };
            idle().extend(engine.map(|engine| (engine, interrupt)));
            match outcome {
                Err(error)
                    if !is_second && !is_brief && matches!(error.limit(), Some(Limit::Time(_))) => {
                }
                outcome => return outcome.map_err(|error| raised(py, error)),
            }
            is_second = true;
        }
    }
}

/// Fails with what a signal's handler raises, once the work has stopped.
fn watched<R: Send>(
    py: Python<'_>,
    interrupt: &Interrupt,
    work: impl FnOnce() -> R + Send,
) -> PyResult<R> {
    py.detach(|| {
        thread::scope(|scope| {
            let (sender, receiver) = std::sync::mpsc::channel();
            let worker = thread::Builder::new().stack_size(STACK_BYTES);
            worker.spawn_scoped(scope, move || sender.send(work()).is_ok())?;
            loop {
                match receiver.recv_timeout(MOMENT) {
                    Ok(outcome) => return Ok(outcome),
                    Err(std::sync::mpsc::RecvTimeoutError::Timeout) => {}
                    Err(ended) => return Err(std::io::Error::other(ended).into()),
                }
                Python::attach(|py| py.check_signals()).inspect_err(|_| interrupt.raise())?;
            }
        })
    })
}
