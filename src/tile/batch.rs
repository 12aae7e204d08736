//! The quick path of labelling, for nodes whose transitions are in the cache's arrays.
//!
//! One sweep over some nodes settles the leaves and a second the rest, so no branch depends on an arity.
//! The sweeps are kept out of line, where the compiler can see that they change no table.
//!
//! Generated selectors carry this file, so it needs only `std` and suits every edition.

use super::automaton::{ANYTHING, Class};
use super::cache::{self, Cache, FIRST_LINK, UNKNOWN};

/// A tree, as a grammar sees it.
pub trait Subject {
    type Node: Copy;
    type Error;

    fn number(&self, node: Self::Node) -> usize;

    fn class(&self, node: Self::Node) -> Class;

    fn child(&self, node: Self::Node, index: usize) -> Self::Node;

    /// The cost of a pattern whose shape matches, below 2<sup>63</sup>, unless it does not apply.
    fn ask(&mut self, pattern: u32, node: Self::Node) -> Result<Option<u64>, Self::Error>;

    /// May end the job, which has come to hold so many bytes.
    fn check(&mut self, _bytes: usize) -> Result<(), Self::Error> {
        Ok(())
    }

    fn follow(&self, node: Self::Node, path: &[u32]) -> Self::Node {
        path.iter().fold(node, |node, &index| self.child(node, index as usize))
    }
}

pub struct Batch<N> {
    nodes: [(N, Class); 64],
    /// A bit for each that has no label yet.
    open: u64,
}

impl<N: Copy> Batch<N> {
    pub fn new(any: N) -> Batch<N> {
        Batch { nodes: [(any, ANYTHING); 64], open: 0 }
    }

    /// Takes the next nodes. It labels the leaves, and takes the others' labels away.
    #[inline(never)]
    pub fn fill<S: Subject<Node = N>>(
        &mut self,
        cache: &Cache,
        labels: &mut [u32],
        subject: &S,
        nodes: &mut impl Iterator<Item = N>,
    ) {
        let (mut open, mut bit) = (0, 1_u64);
        for (slot, node) in self.nodes.iter_mut().zip(nodes) {
            let (class, mut label) = (subject.class(node), UNKNOWN);
            if let Some(own) = labels.get_mut(subject.number(node)) {
                label = cache.operators[class as usize].leaf;
                *own = label;
            }
            *slot = (node, class);
            open |= if label == UNKNOWN { bit } else { 0 };
            bit <<= 1;
        }
        self.open = open;
    }

    /// Labels the open nodes in order, up to one that it cannot. That one it leaves to the caller.
    #[inline(never)]
    pub fn drain<S: Subject<Node = N>>(
        &mut self,
        cache: &Cache,
        labels: &mut [u32],
        subject: &mut S,
    ) -> Result<Option<(N, Class)>, S::Error> {
        let mut open = self.open;
        while open != 0 {
            let (node, class) = self.nodes[open.trailing_zeros() as usize];
            open &= open - 1;
            let operator = &cache.operators[class as usize];
            let mut target =
                cache.after(operator, first_labels(labels, subject, node, operator.arity));
            while target >= FIRST_LINK && operator.arity <= 2 {
                let cost = subject.ask(cache.question(target), node)?;
                target = cache.near_step(target, cache::answer(cost));
            }
            match labels.get_mut(subject.number(node)) {
                Some(own) if (UNKNOWN + 1..FIRST_LINK).contains(&target) => *own = target,
                _ => {
                    self.open = open;
                    return Ok(Some((node, class)));
                }
            }
        }
        Ok(None)
    }
}

/// Those of a node's first two children. An only child stands in for the second too.
#[inline(always)]
pub fn first_labels<S: Subject>(
    labels: &[u32],
    subject: &S,
    node: S::Node,
    arity: usize,
) -> [u32; 2] {
    let label =
        |index| labels.get(subject.number(subject.child(node, index))).copied().unwrap_or(UNKNOWN);
    if arity == 0 { [UNKNOWN; 2] } else { [label(0), label(usize::from(arity > 1))] }
}
