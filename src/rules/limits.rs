//! What stops a rule set that would not stop by itself.

use std::fs::read_to_string;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use crate::error::Limit;

/// Stops jobs from another thread or a signal handler. Clones are the same switch.
///
/// ```
/// use matchset::{Interrupt, Limit, Limits, Rewriter};
///
/// let switch = Interrupt::new();
/// let builder = Rewriter::builder().limits(Limits::new().interrupt(&switch));
/// let mut rewriter = builder.build(&"spin -> spin".parse()?)?;
/// std::thread::spawn(move || switch.raise());
/// let error = rewriter.normalize(&"spin".parse()?).unwrap_err();
/// assert_eq!(error.limit(), Some(Limit::Interrupted));
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    /// A switch that is off.
    pub fn new() -> Interrupt {
        Interrupt::default()
    }

    /// Makes jobs under this switch fail with [`Limit::Interrupted`] until it is cleared.
    pub fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Lets jobs run again.
    pub fn clear(&self) {
        self.0.store(false, Ordering::Relaxed);
    }

    /// Whether it is on.
    pub fn is_raised(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// Bounds on the work for one term. By default only memory and the size of integers are bounded.
///
/// ```
/// use matchset::{Limit, Limits, Rewriter};
///
/// let mut rewriter = Rewriter::new(&"grow(?x) -> grow(s(?x))".parse()?)?;
/// rewriter.set_limits(Limits::new().max_memory(1 << 22));
/// let error = rewriter.normalize(&"grow(z)".parse()?).unwrap_err();
/// assert_eq!(error.limit(), Some(Limit::Memory(1 << 22)));
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Limits {
    pub(crate) steps: Option<u64>,
    memory: Option<usize>,
    integer_bits: Option<usize>,
    time: Option<Duration>,
    interrupt: Option<Interrupt>,
    /// A second switch, which stops one of several threads.
    abandon: Option<Interrupt>,
}

impl Limits {
    /// The defaults.
    pub fn new() -> Limits {
        Limits::default()
    }

    /// The most rewrites, those in conditions included. Conditions can call one another with no
    /// rewrite, so they reach the limit too when they nest 100,000 deeper than this.
    pub fn max_steps(self, steps: u64) -> Limits {
        Limits { steps: Some(steps), ..self }
    }

    /// The most bytes of terms, stacks and compiled rules. The default is half of the memory that
    /// is available. Under a limit on the address space, no more than a third of that is used.
    pub fn max_memory(self, bytes: usize) -> Limits {
        Limits { memory: Some(bytes), ..self }
    }

    /// The most bits in an integer, or in either part of a fraction, that a built-in computes. The
    /// default is 2<sup>24</sup>, and fewer than 64 count as 64.
    pub fn max_integer_bits(self, bits: usize) -> Limits {
        Limits { integer_bits: Some(bits), ..self }
    }

    /// The longest time.
    pub fn timeout(self, time: Duration) -> Limits {
        Limits { time: Some(time), ..self }
    }

    /// The switch that stops the work.
    pub fn interrupt(self, interrupt: &Interrupt) -> Limits {
        Limits { interrupt: Some(interrupt.clone()), ..self }
    }

    /// The memory limit in force, in bytes.
    pub(crate) fn memory(&self) -> usize {
        static DEFAULT: LazyLock<usize> = LazyLock::new(|| available().map_or(2 << 30, |b| b / 2));
        static CEILING: LazyLock<usize> = LazyLock::new(|| {
            number_after("/proc/self/limits", "Max address space").map_or(usize::MAX, |b| b / 3)
        });
        self.memory.unwrap_or_else(|| *DEFAULT).min(*CEILING)
    }

    pub(crate) fn integer_bits(&self) -> usize {
        // Engines compute with machine words without asking.
        self.integer_bits.unwrap_or(1 << 24).max(64)
    }

    /// Takes the number of calls in progress, or of those among them that are conditions. Each
    /// other call has had its rewrite.
    #[inline]
    pub(crate) fn check_nesting(&self, depth: usize) -> Result<(), Limit> {
        const ALLOWANCE: u64 = 100_000;
        let passed = self.steps.filter(|steps| depth as u64 > steps.saturating_add(ALLOWANCE));
        passed.map_or(Ok(()), |steps| Err(Limit::Steps(steps)))
    }

    /// The limits for one of several threads, which `abandon` stops too.
    #[doc(hidden)]
    pub fn share(&self, threads: usize, abandon: &Interrupt) -> Limits {
        let (memory, abandon) = (Some(self.memory() / threads), Some(abandon.clone()));
        Limits { memory, abandon, ..self.clone() }
    }

    /// Whether something outside a running engine can end its work.
    #[cfg(native)]
    pub(crate) fn needs_polling(&self) -> bool {
        self.time.is_some() || self.interrupt.is_some() || self.abandon.is_some()
    }

    /// Starts the clock for one term.
    pub(crate) fn start(&self) -> Budget {
        Budget { deadline: self.deadline(), limits: self.clone() }
    }

    fn deadline(&self) -> Option<(Instant, Duration)> {
        self.time.and_then(|time| Some((Instant::now().checked_add(time)?, time)))
    }
}

/// The limits of a job whose clock is running.
pub(crate) struct Budget {
    deadline: Option<(Instant, Duration)>,
    pub limits: Limits,
}

impl Budget {
    /// How many nodes are visited between two looks at the clock.
    pub const NODES_PER_POLL: usize = 256;

    /// Starts the clock for another term. Switches that stay the same are not cloned again.
    pub fn restart(&mut self, limits: &Limits) {
        let Limits { interrupt, abandon, .. } = &mut self.limits;
        let keep = |old: &mut Option<Interrupt>, new: &Option<Interrupt>| {
            let is_same =
                |old: &Interrupt| new.as_ref().is_some_and(|new| Arc::ptr_eq(&old.0, &new.0));
            old.take().filter(is_same).or_else(|| new.clone())
        };
        let (interrupt, abandon) =
            (keep(interrupt, &limits.interrupt), keep(abandon, &limits.abandon));
        *self = Budget {
            deadline: limits.deadline(),
            limits: Limits { interrupt, abandon, ..*limits },
        };
    }

    /// Polls now and then in a pass that has visited this many nodes.
    #[inline]
    pub fn poll_after(&self, nodes: usize) -> Result<(), Limit> {
        if nodes.is_multiple_of(Budget::NODES_PER_POLL) { self.poll() } else { Ok(()) }
    }

    pub fn poll(&self) -> Result<(), Limit> {
        let mut switches = self.limits.interrupt.iter().chain(&self.limits.abandon);
        match self.deadline {
            _ if switches.any(Interrupt::is_raised) => Err(Limit::Interrupted),
            Some((deadline, time)) if Instant::now() >= deadline => Err(Limit::Time(time)),
            _ => Ok(()),
        }
    }
}

/// The bytes that the process can take without swapping, where the system says.
fn available() -> Option<usize> {
    let free = number_after("/proc/meminfo", "MemAvailable:")?.saturating_mul(1024);
    let groups = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    Some(groups.iter().filter_map(|path| number_after(path, "")).fold(free, usize::min))
}

fn number_after(path: &str, label: &str) -> Option<usize> {
    let text = read_to_string(path).ok()?;
    text.lines().find_map(|line| line.strip_prefix(label))?.split_whitespace().next()?.parse().ok()
}

/// The work done so far.
///
/// ```
/// let mut rewriter = matchset::Rewriter::builder().count(true).build(&"f(?x) -> ?x".parse()?)?;
/// rewriter.normalize(&"f(f(a))".parse()?)?;
/// assert_eq!(rewriter.stats().rewrites, 2);
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// How many rules and built-ins were applied, those in conditions included.
    pub rewrites: u64,
    /// How many nodes' states were computed.
    pub transitions: u64,
}

/// How much one rule was used. See [`Rewriter::profile`](crate::Rewriter::profile).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RuleStats {
    /// How often it was applied.
    pub fired: u64,
    /// How often its pattern matched, so that any conditions were tested.
    pub tried: u64,
}

impl Stats {
    pub(crate) fn add(&mut self, work: Stats) {
        self.rewrites += work.rewrites;
        self.transitions += work.transitions;
    }
}
