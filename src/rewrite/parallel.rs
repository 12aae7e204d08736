//! Independent terms on several threads, with their results in the order of the input.

use std::borrow::Borrow;
use std::collections::VecDeque;
use std::sync::mpsc::{Receiver, SyncSender, channel, sync_channel};
use std::sync::{Mutex, PoisonError};
use std::thread;

use super::rewriter::Rewriter;
use crate::error::{Error, Result};
use crate::rules::Interrupt;
use crate::term::Term;

/// How many terms for each thread may be started before the first of them is finished.
const LOOKAHEAD: usize = 64;

type Answer<T> = (T, Result<Term>);
type Task<T> = (T, SyncSender<Answer<T>>);

impl Rewriter {
    /// Normalises terms on `threads` threads, and gives them to `each` in order, each with its
    /// normal form or the limit that it met.
    ///
    /// Every thread gets an equal share of the memory limit.
    ///
    /// ```
    /// use matchset::{Error, Rewriter, Term};
    ///
    /// let mut rewriter = Rewriter::new(&"square(?n) -> $mul(?n, ?n)".parse()?)?;
    /// let terms = (1..4).map(|n| format!("square({n})").parse::<Term>());
    /// let mut squares = Vec::new();
    /// rewriter.normalize_all(2, terms, |_, normal| normal.map(|n| squares.push(n.to_string())))?;
    /// assert_eq!(squares, ["1", "4", "9"]);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The first in the order of the input, whether from `terms` or from `each`. All that comes
    /// before it has been given to `each`, and the work on what comes after is abandoned.
    pub fn normalize_all<T: Borrow<Term> + Send, E: From<Error>>(
        &mut self,
        threads: usize,
        terms: impl IntoIterator<Item = Result<T, E>>,
        mut each: impl FnMut(T, Result<Term>) -> Result<(), E>,
    ) -> Result<(), E> {
        if threads <= 1 {
            return terms.into_iter().try_for_each(|term| {
                let term = term?;
                let result = self.normalize(term.borrow());
                each(term, result)
            });
        }
        let abandon = Interrupt::new();
        let limits = self.limits().share(threads, &abandon);
        let (tasks, queue) = channel::<Task<T>>();
        let queue = &Mutex::new(queue);
        thread::scope(|scope| {
            // Dropped first if `each` panics, so that the scope does not wait for ever.
            let (tasks, _stop) = (tasks, RaiseOnDrop(&abandon));
            let mut workers = Vec::new();
            let mut started: VecDeque<Receiver<Answer<T>>> = VecDeque::new();
            let mut finish = |answer: Receiver<Answer<T>>| {
                let (term, result) =
                    answer.recv().map_err(|_| Error::new("a thread has failed"))?;
                each(term, result)
            };
            let outcome = (|| {
                for term in terms {
                    let term = match term {
                        Ok(term) => term,
                        Err(error) => {
                            return started.into_iter().try_for_each(finish).and(Err(error));
                        }
                    };
                    if workers.len() < threads {
                        let worker = self.worker(limits.clone());
                        let spawned =
                            thread::Builder::new().spawn_scoped(scope, || work(worker, queue));
                        let refused = |e| Error::new(format!("cannot start a thread: {e}"));
                        workers.push(spawned.map_err(refused)?);
                    }
                    let (reply, result) = sync_channel(1);
                    tasks.send((term, reply)).expect("the queue outlives the scope");
                    started.push_back(result);
                    if started.len() >= threads.saturating_mul(LOOKAHEAD) {
                        started.drain(..started.len() / 2).try_for_each(&mut finish)?;
                    }
                }
                started.into_iter().try_for_each(finish)
            })();
            abandon.raise();
            drop(tasks);
            for worker in workers {
                let worker = worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                self.add_work_of(&worker);
            }
            outcome
        })
    }
}

fn work<T: Borrow<Term>>(mut rewriter: Rewriter, queue: &Mutex<Receiver<Task<T>>>) -> Rewriter {
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).recv().ok();
    for (term, reply) in std::iter::from_fn(next) {
        let result = rewriter.normalize(term.borrow());
        // Nobody listens once an earlier term has failed.
        let _ = reply.send((term, result));
    }
    rewriter
}

struct RaiseOnDrop<'a>(&'a Interrupt);

impl Drop for RaiseOnDrop<'_> {
    fn drop(&mut self) {
        self.0.raise();
    }
}
