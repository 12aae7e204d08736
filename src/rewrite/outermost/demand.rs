//! What has to be evaluated under a node before a rule could apply to it.

use smallvec::SmallVec;

use super::difference::path_to_difference;
use crate::rewrite::graph::{Graph, Node};
use crate::rewrite::machine::Machine;
use crate::rewrite::shape::Part;
use crate::term::Tree;

/// Work that may let a rule apply.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Work {
    Stabilize(Node),
    /// Evaluate two terms side by side, as far as they differ.
    Equate([Node; 2]),
}

/// A variant and a position in its pattern. It orders blockers in a way that does not depend on
/// which others there are, so that none can be passed over for ever.
pub(super) type Rank = (u32, u32);

#[derive(Clone, Copy)]
pub(super) struct Blocker {
    pub rank: Rank,
    pub work: Work,
}

pub(super) enum Demand<'a> {
    /// No rule will ever apply.
    Nothing,
    /// No rule applies until this node has another head.
    Needs(Node),
    /// Any of these may be the one that matters, and any may never end. Their ranks ascend.
    AnyOf(&'a [Blocker]),
}

/// Room to work out demands in.
#[derive(Default)]
pub(super) struct Survey {
    blockers: Vec<Blocker>,
    /// The nodes whose heads every surviving variant so far needs changed.
    common: SmallVec<[Node; 4]>,
    /// The same for the variant at hand.
    needs: SmallVec<[Node; 4]>,
    /// The node at each part of its pattern, after the root.
    places: Vec<Node>,
    /// The parts that do not fit.
    misfits: Vec<usize>,
    /// The parts that fit a node which may yet be rewritten.
    unsettled: Vec<usize>,
}

impl Survey {
    /// For a node at which no rule applies now. Of the nodes on the way to a difference between a
    /// repeated variable's subterms, it names the outermost `reach` and the innermost two.
    pub fn demand(&mut self, machine: &mut Machine<'_>, node: Node, reach: usize) -> Demand<'_> {
        let program = machine.program;
        let graph = &machine.graph;
        if graph.unfinished_child(node, 0).is_none() {
            return Demand::Nothing;
        }
        self.blockers.clear();
        for &variant in graph.symbol(node).map_or(&[][..], |head| program.headed_by(head)) {
            let parts = program.shape(variant);
            if !self.compare(graph, node, parts) {
                continue;
            }
            let before = self.blockers.len();
            self.add_shape_blockers(graph, variant, parts);
            if self.misfits.is_empty()
                && let Err(pair) = program.bind(variant, graph, node, &mut machine.values)
            {
                self.add_difference_blockers(graph, (variant, parts.len() as u32), pair, reach);
            }
            if before == 0 {
                self.common.clone_from(&self.needs);
            } else if self.blockers.len() > before {
                self.common.retain(|node| self.needs.contains(node));
            }
        }
        match self.common.first() {
            _ if self.blockers.is_empty() => Demand::Nothing,
            Some(&needed) => Demand::Needs(needed),
            None => Demand::AnyOf(self.distinct_blockers()),
        }
    }

    /// Lays a pattern over the subject. Returns false if stable nodes refute it.
    fn compare(&mut self, graph: &Graph, root: Node, parts: &[Part]) -> bool {
        self.needs.clear();
        self.misfits.clear();
        self.unsettled.clear();
        self.places.resize(self.places.len().max(parts.len() + 1), root);
        self.places[0] = root;
        // The parts before `firm_from` lie under a node that may yet be rewritten.
        let (mut index, mut firm_from) = (0, 0);
        while let Some(part) = parts.get(index) {
            let node = graph.child(self.places[part.parent], part.argument);
            self.places[index + 1] = node;
            if part.fits(&graph.head(node)) {
                if !graph.is_stable(node) {
                    self.unsettled.push(index);
                    firm_from = firm_from.max(part.end);
                }
                index += 1;
                continue;
            }
            if index >= firm_from {
                if graph.is_stable(node) {
                    return false;
                }
                self.needs.push(node);
            }
            self.misfits.push(index);
            index = part.end;
        }
        true
    }

    /// An unstable node blocks if it does not fit, if something under it does not, or if all fits
    /// and the guard has failed: rewriting it may change the bindings.
    fn add_shape_blockers(&mut self, graph: &Graph, variant: u32, parts: &[Part]) {
        let Survey { blockers, places, misfits, unsettled, .. } = self;
        let is_in_the_way = |&&index: &&usize| {
            let next_misfit = misfits.get(misfits.partition_point(|&misfit| misfit < index));
            misfits.is_empty() || next_misfit.is_some_and(|&misfit| misfit < parts[index].end)
        };
        for &index in unsettled.iter().filter(is_in_the_way).chain(&*misfits) {
            let node = places[index + 1];
            if !graph.is_stable(node) {
                blockers
                    .push(Blocker { rank: (variant, index as u32), work: Work::Stabilize(node) });
            }
        }
    }

    /// Every difference has to go, so only the first is looked at.
    fn add_difference_blockers(
        &mut self,
        graph: &Graph,
        first: Rank,
        pair: [Node; 2],
        reach: usize,
    ) {
        let mut open = path_to_difference(graph, pair).into_flattened();
        open.retain(|&node| !graph.is_stable(node));
        if open.len() > reach + 2 {
            open.drain(reach..open.len() - 2);
        }
        // Under an unstable node, work on one side could cut the other out of the subject.
        let together =
            (!open.is_empty() && self.unsettled.is_empty()).then_some(Work::Equate(pair));
        let works = together.into_iter().chain(open.into_iter().map(Work::Stabilize));
        let ranks = (first.1..).map(|position| (first.0, position));
        self.blockers.extend(works.zip(ranks).map(|(work, rank)| Blocker { rank, work }));
    }

    fn distinct_blockers(&mut self) -> &[Blocker] {
        let key = |blocker: &Blocker| match blocker.work {
            Work::Stabilize(node) => (node.index(), None),
            Work::Equate([a, b]) => (a.index(), Some(b.index())),
        };
        self.blockers.sort_unstable_by_key(|blocker| (key(blocker), blocker.rank));
        self.blockers.dedup_by_key(|blocker| blocker.work);
        self.blockers.sort_unstable_by_key(|blocker| blocker.rank);
        &self.blockers
    }
}
