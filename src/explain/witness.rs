//! Watches a few steps: which rules fire, and which calls come again.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::error::{Error, Limit};
use crate::program::{Frame, OperatorId, Program, Sight};
use crate::rules::Limits;
use crate::term::{Head, Role, Symbol, Term, Tree};

/// The calls and rewrites that are watched. Under a small limit on steps they are fewer.
const MOVES: [u64; 2] = [64, 4096];
/// For what moves do not bound: closures, searches and comparisons.
const TIME: Duration = Duration::from_millis(400);
const SPARE_BYTES: usize = 16 << 20;
/// Arithmetic on a larger literal may be slow, and cannot be stopped.
const LARGEST_LITERAL: usize = 1 << 14;

/// The nodes that are read to tell equal calls: for all of them, and always for one.
const READS: usize = 1 << 17;
const READS_OF_A_SMALL_CALL: usize = 64;

/// Of a deeper stack, only the top is counted.
const MOST_FRAMES: usize = 1 << 16;

pub struct Witness {
    /// What stopped the run.
    pub(super) cause: Error,
    moves: u64,
    reads: usize,
    /// The calls in progress that began while it watched, and their digests.
    open: Vec<Call>,
    open_digests: FxHashSet<u64>,
    seen: FxHashSet<u64>,
    /// Where among the open calls one is that has led to itself.
    circle: Option<usize>,
    pub(super) fired: IndexMap<usize, Firings, FxBuildHasher>,
    /// The newest first.
    pub(super) waiting: IndexMap<Symbol, Waiting, FxBuildHasher>,
    frames: usize,
}

pub struct Call {
    depth: usize,
    /// None if its arguments are too large, or not known.
    digest: Option<u64>,
    is_repeat: bool,
    /// The rule that is rewriting it, or testing conditions.
    pub rule: Option<usize>,
    /// If it is small.
    pub term: Option<Term>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Firings {
    pub all: usize,
    /// Those on a call that had been made before.
    pub repeats: usize,
}

#[derive(Default)]
pub(super) struct Waiting {
    pub calls: usize,
    /// The rules that they are in, where the engine knows.
    pub rules: Vec<usize>,
}

impl Witness {
    pub fn new(cause: Error) -> Witness {
        let steps = if let Some(Limit::Steps(steps)) = cause.limit() { steps } else { u64::MAX };
        Witness {
            cause,
            moves: (steps / 2).clamp(MOVES[0], MOVES[1]),
            reads: READS,
            open: Vec::new(),
            open_digests: FxHashSet::default(),
            seen: FxHashSet::default(),
            circle: None,
            fired: IndexMap::default(),
            waiting: IndexMap::default(),
            frames: 0,
        }
    }

    /// What an engine goes on under that needs this much memory for what it holds.
    pub fn limits(limits: &Limits, bytes: usize) -> Limits {
        let bits = limits.integer_bits().min(8 * LARGEST_LITERAL);
        let limits = Limits::new().timeout(TIME).max_integer_bits(bits);
        limits.max_memory(bytes.saturating_add(SPARE_BYTES))
    }

    /// Counts a move. Like [`Witness::see`], it fails once the engine is to stop for good.
    pub fn spend(&mut self) -> Result<(), Limit> {
        self.moves = self.moves.checked_sub(1).ok_or(Limit::Interrupted)?;
        Ok(())
    }

    pub fn see<T: Tree>(&mut self, tree: &T, sight: Sight<'_, T::Node>) -> Result<(), Limit> {
        match sight {
            Sight::Call { symbol, arguments, depth } => {
                self.call(tree, symbol, arguments, depth)?;
                return self.spend();
            }
            Sight::Try { rule, is_told } => _ = is_told && self.assign(rule),
            Sight::Fire { rule, is_told } => {
                let is_repeat = is_told && self.assign(rule);
                let firings = self.fired.entry(rule).or_default();
                firings.all += 1;
                firings.repeats += usize::from(is_repeat);
                return self.spend();
            }
            Sight::Return { depth } => {
                while let Some(call) = self.open.pop_if(|call| call.depth >= depth) {
                    call.digest.inspect(|digest| _ = self.open_digests.remove(digest));
                }
            }
        }
        Ok(())
    }

    fn call<T: Tree>(
        &mut self,
        tree: &T,
        symbol: Symbol,
        arguments: &[T::Node],
        depth: usize,
    ) -> Result<(), Limit> {
        if symbol.is_builtin() && arguments.iter().any(|&a| bytes(&tree.head(a)) > LARGEST_LITERAL)
        {
            return Err(Limit::Interrupted);
        }
        let allowed = READS_OF_A_SMALL_CALL + self.reads / 8;
        let mut left = allowed;
        let digest = digest(tree, symbol, arguments, &mut left);
        self.reads = self.reads.saturating_sub(allowed - left);
        if digest.is_some_and(|digest| !self.open_digests.insert(digest)) {
            self.circle = self.open.iter().position(|call| call.digest == digest);
            return Err(Limit::Interrupted);
        }
        let is_small = digest.is_some() && allowed - left <= READS_OF_A_SMALL_CALL;
        let term = is_small.then(|| written(tree, symbol, arguments));
        let is_repeat = digest.is_some_and(|digest| !self.seen.insert(digest));
        self.open.push(Call { depth, digest, is_repeat, rule: None, term });
        Ok(())
    }

    /// Gives the call at hand its rule, and tells whether that call was made before.
    fn assign(&mut self, rule: usize) -> bool {
        self.open.last_mut().is_some_and(|call| {
            call.rule = Some(rule);
            call.is_repeat
        })
    }

    /// The calls that lead from one back to itself, starting at the earliest rule. Empty if none do.
    pub fn circle(&self) -> Vec<&Call> {
        let mut calls = Vec::from_iter(self.circle.map_or(&[][..], |first| &self.open[first..]));
        let first = (0..calls.len()).min_by_key(|&at| calls[at].rule.unwrap_or(usize::MAX));
        calls.rotate_left(first.unwrap_or(0));
        calls
    }

    /// Whether a rule fired that is no part of a circle.
    pub fn saw_other_rules(&self) -> bool {
        let circle = self.circle();
        self.fired.keys().any(|&rule| circle.iter().all(|call| call.rule != Some(rule)))
    }

    /// Takes the calls that are waiting for a result, the newest first, each with its rule if known.
    pub fn add_waiting(&mut self, calls: impl Iterator<Item = (Symbol, Option<usize>)>) {
        for (symbol, rule) in calls.take(MOST_FRAMES - self.frames) {
            let waiting = self.waiting.entry(symbol).or_default();
            waiting.calls += 1;
            waiting.rules.extend(rule.filter(|rule| !waiting.rules.contains(rule)));
            self.frames += 1;
        }
    }

    /// The same for the evaluator's frames.
    pub fn add_frames(&mut self, program: &Program, frames: &[Frame]) {
        self.add_waiting(frames.iter().rev().filter_map(|frame| {
            let rule = program.clause(frame.rule()?).rule;
            Some((program.operator(program.head(rule)?).symbol, Some(rule)))
        }));
    }

    /// Takes the subject's call that all the work is for, in case nothing else is known.
    pub fn add_root(&mut self, program: &Program, operator: OperatorId) {
        if self.fired.is_empty() && self.waiting.is_empty() {
            self.add_waiting([(program.operator(operator).symbol, None)].into_iter());
        }
    }

    /// A round number of some calls that were waiting at the stop already, if they were many.
    pub(super) fn depth(&self, waiting: &Waiting) -> Option<usize> {
        let calls = waiting.calls.checked_sub(self.open.len()).filter(|&calls| calls >= 100)?;
        Some(calls - calls % 10_usize.pow(calls.ilog10()))
    }
}

fn bytes(head: &Head<'_>) -> usize {
    if let Head::Literal(literal) = head { literal.bytes() } else { 0 }
}

/// The same for equal calls, unless it takes more reads than are left or meets a wildcard, which
/// stands for what is not known. A shared node is read once.
fn digest<T: Tree>(
    tree: &T,
    symbol: Symbol,
    arguments: &[T::Node],
    left: &mut usize,
) -> Option<u64> {
    let mut known = FxHashMap::<T::Node, u64>::default();
    let mut pending = Vec::from_iter(arguments.iter().map(|&node| (node, false)));
    while let Some((node, is_entered)) = pending.pop() {
        let head = tree.head(node);
        if matches!(head, Head::Symbol(symbol) if symbol.is_wildcard()) {
            return None;
        }
        let children = (0..head.arity()).map(|index| tree.child(node, index));
        if is_entered {
            known.insert(node, hash(&head, children.map(|child| known[&child])));
        } else if !known.contains_key(&node) {
            *left = left.checked_sub(head.arity().max(1) + bytes(&head) / 256)?;
            pending.push((node, true));
            pending.extend(children.map(|child| (child, false)));
        }
    }
    Some(hash(&symbol.into(), arguments.iter().map(|node| known[node])))
}

/// A collision would be a false claim, so this is not the crate's quick hash.
fn hash(head: &Head<'_>, children: impl Iterator<Item = u64>) -> u64 {
    let mut hasher = DefaultHasher::new();
    head.hash(&mut hasher);
    children.for_each(|child| hasher.write_u64(child));
    hasher.finish()
}

fn written<T: Tree>(tree: &T, symbol: Symbol, arguments: &[T::Node]) -> Term {
    let arguments = Vec::from_iter(arguments.iter().map(|&node| Term::from_tree(tree, node)));
    match &arguments[..] {
        [members] if symbol.role() == Role::Gathering => Term::new(
            symbol.name(),
            &Vec::from_iter(members.root().children().map(|m| m.to_term())),
        ),
        _ => Term::apply(symbol, &arguments),
    }
}
