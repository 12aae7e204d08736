//! `match --jobs`: terms on several threads, with their lines in the order of the input.
//!
//! A thread takes a short text whole, and reads it too. A long one is read here and handed out in
//! runs of terms, since only a reader can tell where one ends.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::mem::take;
use std::sync::mpsc::{Receiver, Sender, SyncSender, channel, sync_channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;

use matchset::{Error, Interrupt, Limits, Matcher, MatcherBuilder, ParsedTerm, RuleSet, Stats};

use super::Search;
use super::report::{Lines, Report};
use crate::exit::Failure;
use crate::input::Subjects;
use crate::output;

const LONGEST_WHOLE_TEXT: usize = 1 << 20;
const NODES_PER_RUN: usize = 1 << 12;
/// How many tasks for each thread may be started before the first of them is finished.
const LOOKAHEAD: usize = 8;
/// A task waits once it has this many pieces of output that are not yet due.
const MOST_PIECES: usize = 16;
const PIECE: usize = 1 << 16;

type Run = Vec<Result<ParsedTerm, Error>>;

struct Task {
    subjects: Arc<Subjects>,
    /// Without them, all of the text's.
    terms: Option<Run>,
    replies: SyncSender<Reply>,
}

enum Reply {
    Text(Vec<u8>),
    /// The number of matches, up to any failure. The terms go back too, as memory is far quicker
    /// to free on the thread that allocated it.
    Done(u64, Result<(), Failure>, Option<Run>),
}

/// A task's output.
struct Pieces(Vec<u8>, SyncSender<Reply>);

/// Adds to `total` the number of matches and to `work` that of the threads.
pub fn search(
    options: &Search,
    rules: &RuleSet,
    (builder, limits): (MatcherBuilder, &Limits),
    (total, work): (&mut u64, &mut Stats),
) -> Result<(), Failure> {
    let (threads, abandon) = (usize::from(options.jobs), Interrupt::new());
    let builder = builder.limits(limits.share(threads, &abandon));
    let (tasks, queue) = channel();
    let (builder, queue) = (&builder, &Mutex::new(queue));
    thread::scope(|scope| {
        let mut workers = Vec::new();
        let hire = || {
            if workers.len() < threads {
                let matcher = builder.clone().build(rules)?;
                let serve = move || serve(options, rules, matcher, queue);
                let spawned = thread::Builder::new().spawn_scoped(scope, serve);
                workers.push(spawned.map_err(|_| Failure::OutOfMemory)?);
            }
            Ok(())
        };
        let done = share_out(options, rules, tasks, hire, total);
        abandon.raise();
        for worker in workers {
            let own = worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            work.rewrites += own.rewrites;
            work.transitions += own.transitions;
        }
        done
    })
}

/// Gives out the tasks and writes their lines, up to the first failure in the order of the input.
fn share_out(
    options: &Search,
    rules: &RuleSet,
    tasks: Sender<Task>,
    mut hire: impl FnMut() -> Result<(), Failure>,
    total: &mut u64,
) -> Result<(), Failure> {
    let (mut started, mut unread) = (VecDeque::new(), Ok(()));
    let mut start = |subjects: &Arc<Subjects>, terms| {
        hire()?;
        let (replies, receiver) = sync_channel(MOST_PIECES);
        tasks.send(Task { subjects: subjects.clone(), terms, replies }).expect("the queue lasts");
        started.push_back(receiver);
        let due = started.len().saturating_sub(LOOKAHEAD * usize::from(options.jobs));
        started.drain(..due).try_for_each(|replies| finish(replies, total))
    };
    for subjects in options.inputs.subjects(rules) {
        let Ok(subjects) = subjects.map(Arc::new).map_err(|failure| unread = Err(failure)) else {
            break;
        };
        if subjects.source.text().len() <= LONGEST_WHOLE_TEXT {
            start(&subjects, None)?;
            continue;
        }
        let (mut run, mut nodes) = (Vec::new(), 0);
        for parsed in subjects.terms(rules) {
            nodes += parsed.as_ref().map_or(0, |parsed| parsed.term().nodes().len());
            run.push(parsed);
            if nodes >= NODES_PER_RUN {
                start(&subjects, Some(take(&mut run)))?;
                nodes = 0;
            }
        }
        start(&subjects, Some(run))?;
    }
    started.into_iter().try_for_each(|replies| finish(replies, total)).and(unread)
}

fn finish(replies: Receiver<Reply>, total: &mut u64) -> Result<(), Failure> {
    loop {
        match replies.recv().map_err(|_| Error::host("a thread has failed"))? {
            Reply::Text(text) => output::results().write_all(&text)?,
            Reply::Done(count, outcome, _terms) => {
                *total += count;
                return outcome;
            }
        }
    }
}

fn serve(
    options: &Search,
    rules: &RuleSet,
    mut matcher: Matcher,
    queue: &Mutex<Receiver<Task>>,
) -> Stats {
    let receive = || queue.lock().unwrap_or_else(PoisonError::into_inner).recv().ok();
    let mut next = receive();
    while let Some(subjects) = next.as_ref().map(|task| task.subjects.clone()) {
        // One report serves all of a text's runs, so that its lines are counted once.
        let mut report = Report::new(options, rules, &subjects);
        while let Some(task) = next.take_if(|task| Arc::ptr_eq(&task.subjects, &subjects)) {
            let (mut pieces, mut count) = (Pieces(Vec::new(), task.replies), 0);
            let mut add = |parsed: &Result<_, Error>| {
                let parsed = parsed.as_ref().map_err(Error::clone)?;
                report.add(&mut matcher, parsed, &mut pieces, &mut count)
            };
            let outcome = match &task.terms {
                Some(terms) => terms.iter().try_for_each(add),
                None => subjects.terms(rules).try_for_each(|parsed| add(&parsed)),
            };
            // Nobody listens once an earlier task has failed.
            _ = pieces.flush();
            _ = pieces.1.send(Reply::Done(count, outcome, task.terms));
            next = receive();
        }
    }
    matcher.stats()
}

impl Write for Pieces {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.extend_from_slice(bytes);
        if self.0.len() >= PIECE {
            self.flush()?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.1.send(Reply::Text(take(&mut self.0))).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}

impl Lines for Pieces {
    fn next(&mut self) -> impl Write {
        self
    }
}
