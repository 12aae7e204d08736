//! Transitions as steps that read up to three children each, as in Kron's sub-automata (section 4).
//!
//! Most arguments of an optimiser's operations, such as their types, are variables in every
//! pattern. Those are never read. So nearly any node takes one step, and the same one whatever its
//! arity, and nodes that differ only in such arguments share a transition.

use std::ops::Range;

use super::cache::{Cache, TOO_LARGE};
use crate::forest::Forest;
use crate::matcher::leaves::Leaves;
use crate::matcher::lists::Sets;
use crate::matcher::prefixes::Prefixes;
use crate::matcher::states::{State, States, VARIABLE};
use crate::term::Symbol;

/// Marks a row, where there may also be a state.
pub(super) const IS_ROW: u32 = 1 << 31;
/// As a row, it stands for a symbol whose state only [`Leaves`] can tell. As the result of any
/// step, it is the state of a node that no subpattern can match any more.
pub(super) const NO_ROW: u32 = 0;

/// What has been read of a node so far, and what the next step reads.
#[derive(Clone, Copy, Default)]
pub(super) struct Row {
    /// Positions below the symbol's arity. If fewer are left, the last is repeated.
    pub children: [u32; 3],
    /// The next step's place in [`Plan::stages`], doubled, and one more unless it gives the state.
    stage: u32,
}

impl Row {
    #[inline]
    pub fn is_last(self) -> bool {
        self.stage & 1 == 0
    }
}

/// One step for one symbol. A symbol's stages are consecutive.
struct Stage {
    row: Row,
    /// The arguments that it goes past, read or not.
    passed: Range<usize>,
}

/// What is known before any subject.
pub(super) struct Plan {
    pub prefixes: Prefixes,
    pub leaves: Leaves,
    /// By a symbol's index, its state if its children do not matter, or else its first row. The last
    /// is for all later symbols.
    pub openings: Vec<u32>,
    stages: Vec<Stage>,
    /// The first rows, each with its empty prefix.
    firsts: Vec<(Row, u32)>,
}

impl Plan {
    /// Adds to `states` those of all nodes whose children do not matter.
    pub fn new(forest: &Forest, states: &mut States) -> Plan {
        let (leaves, prefixes) = (Leaves::new(forest, states), Prefixes::new(forest));
        let (mut stages, mut firsts) = (Vec::new(), vec![(Row::default(), 0)]);
        let mut known = Vec::from_iter(leaves.constants().map(|(symbol, state)| (symbol, state.0)));
        for (&symbol, &root) in &prefixes.roots {
            let (mut level, mut tested) = (vec![root], Vec::new());
            for position in 0..symbol.arity() as u32 {
                let edges = || level.iter().flat_map(|&prefix| prefixes.edges(prefix));
                tested.extend(edges().any(|edge| edge.child != VARIABLE).then_some(position));
                level = edges().map(|edge| edge.target).collect();
            }
            let (first, mut start) = (stages.len(), 0);
            for three in tested.chunks(3) {
                let children = [0, 1, 2].map(|at| three[at.min(three.len() - 1)]);
                let is_last = Some(&children[2]) == tested.last();
                let end = if is_last { symbol.arity() } else { children[2] as usize + 1 };
                let row = Row { children, stage: 2 * stages.len() as u32 + u32::from(!is_last) };
                stages.push(Stage { row, passed: std::mem::replace(&mut start, end)..end });
            }
            let opening = match stages.get(first) {
                Some(stage) => {
                    firsts.push((stage.row, root));
                    IS_ROW | (firsts.len() as u32 - 1)
                }
                None => states.intern(&[VARIABLE, level[0]]).0,
            };
            known.push((symbol, opening));
        }
        let count = known.iter().map(|(symbol, _)| symbol.index() + 1).max().unwrap_or(0);
        let unmentioned = if leaves.tests_constants() { IS_ROW | NO_ROW } else { 0 };
        let mut openings = vec![unmentioned; count + 1];
        known.into_iter().for_each(|(symbol, opening)| openings[symbol.index()] = opening);
        Plan { prefixes, leaves, openings, stages, firsts }
    }
}

/// The steps that have been computed.
#[derive(Clone)]
pub(super) struct Steps {
    pub cache: Cache,
    /// The first rows of the plan, and then one for each of `sets`.
    pub rows: Vec<Row>,
    /// The prefixes that still fit between two steps.
    sets: Sets,
    /// For the sets, and twice as much for the cache.
    max_bytes: usize,
    /// Room for the prefixes after a child is read, and for those before.
    reached: Vec<u32>,
    before: Vec<u32>,
}

impl Steps {
    pub fn new(plan: &Plan, max_bytes: usize) -> Steps {
        let (sets, reached, before) = Default::default();
        let rows = plan.firsts.iter().map(|first| first.0).collect();
        Steps { cache: Cache::new(2 * max_bytes), rows, sets, max_bytes, reached, before }
    }

    pub fn bytes(&self) -> usize {
        self.cache.bytes() + self.set_bytes()
    }

    fn set_bytes(&self) -> usize {
        self.sets.bytes() + self.sets.len() * size_of::<Row>()
    }

    /// Whether every row's number fits a packed key.
    pub fn is_small(&self) -> bool {
        self.rows.len() <= TOO_LARGE as usize
    }

    pub fn clear(&mut self) {
        self.cache.clear();
        self.rows.truncate(self.rows.len() - self.sets.len());
        self.sets = Sets::default();
    }

    #[inline(always)]
    pub fn apply(
        &mut self,
        plan: &Plan,
        states: &mut States,
        symbol: Symbol,
        child: impl Fn(usize) -> State,
    ) -> State {
        let opening = plan.openings[symbol.index().min(plan.openings.len() - 1)];
        let mut number = match opening ^ IS_ROW {
            IS_ROW.. => return State(opening),
            NO_ROW => return plan.leaves.unmentioned(symbol),
            number => number,
        };
        if self.sets.len() > 0 && self.set_bytes() > self.max_bytes {
            self.clear();
        }
        loop {
            let row = self.rows[number as usize];
            let state = |at: usize| child(row.children[at] as usize).0;
            let key = [number, state(0), state(1), state(2)];
            number = self.cache.get(key).unwrap_or_else(|| self.compute(plan, states, key));
            if row.is_last() || number == NO_ROW {
                return State(number);
            }
        }
    }

    #[cold]
    fn compute(&mut self, plan: &Plan, states: &mut States, key: [u32; 4]) -> u32 {
        let [number, children @ ..] = key;
        let row = self.rows[number as usize];
        self.reached.clear();
        match plan.firsts.get(number as usize) {
            Some(&(_, root)) => self.reached.push(root),
            None => self.reached.extend(self.sets.get(number - plan.firsts.len() as u32)),
        }
        let stage = row.stage as usize / 2;
        for position in plan.stages[stage].passed.clone() {
            let read = row.children.iter().position(|&at| at as usize == position);
            let members = states.members(read.map_or(State::default(), |at| State(children[at])));
            plan.prefixes.read(&mut self.reached, members, &mut self.before);
        }
        let result = if self.reached.is_empty() {
            NO_ROW
        } else if row.is_last() {
            self.reached.insert(0, VARIABLE);
            states.intern(&self.reached).0
        } else {
            let (set, is_new) = self.sets.intern(&self.reached);
            self.rows.extend(is_new.then(|| plan.stages[stage + 1].row));
            plan.firsts.len() as u32 + set
        };
        self.cache.insert(key, result);
        result
    }
}
