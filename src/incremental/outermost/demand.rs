//! What has to be evaluated under a node before a rule could apply to it.

use smallvec::SmallVec;

use super::difference::path_to_difference;
use crate::error::Result;
use crate::incremental::graph::{Graph, Node};
use crate::incremental::reduction::Reduction;
use crate::program::{Register, Step};
use crate::term::Tree;

/// Work that may let a rule apply.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Work {
    Stabilize(Node),
    /// Evaluate two terms side by side, as far as they differ.
    Equate([Node; 2]),
}

/// A rule, a digest of the choices made in its pattern, and a step. It orders blockers in a way that
/// does not depend on which others there are, so that none can be passed over for ever.
pub(super) type Rank = (u32, u32, u32);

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

/// What a pattern has found in one of its registers.
#[derive(Clone, Copy)]
struct Place {
    node: Node,
    parent: Option<Register>,
    /// Whether a node above may yet be rewritten, and whether one does not fit.
    is_under_redex: bool,
    is_under_misfit: bool,
    fits: bool,
    is_in_the_way: bool,
}

impl Place {
    fn new(node: Node) -> Place {
        let (is_under_redex, is_under_misfit, is_in_the_way) = Default::default();
        Place { node, parent: None, is_under_redex, is_under_misfit, fits: true, is_in_the_way }
    }

    fn hides_children(&self) -> bool {
        self.is_under_misfit || !self.fits
    }
}

/// Lays patterns over a node to see what blocks them. Unlike the evaluator, it goes on past a node
/// that does not fit but may yet be rewritten.
#[derive(Default)]
pub(super) struct Survey {
    blockers: Vec<Blocker>,
    /// The nodes whose heads every surviving pattern so far needs changed.
    common: SmallVec<[Node; 4]>,
    /// By register.
    places: Vec<Place>,
    /// The tests and comparisons so far that ask for more work, by step.
    open: Vec<usize>,
}

impl Survey {
    /// For a node at which no rule applies now. Of the nodes on the way to a difference between a
    /// repeated variable's subterms, it names the outermost `reach` and the innermost two.
    pub fn demand(
        &mut self,
        reduction: &mut Reduction<'_>,
        node: Node,
        reach: usize,
    ) -> Result<Demand<'_>> {
        let (program, graph) = (reduction.program, &reduction.graph);
        let operator = graph.symbol(node).and_then(|symbol| program.find(symbol));
        let Some(operator) = operator.filter(|_| graph.unfinished_child(node, 0).is_some()) else {
            return Ok(Demand::Nothing);
        };
        self.blockers.clear();
        self.places.clear();
        self.places.extend(graph.children(node).map(Place::new));
        for clause in operator.rules.iter().map(|&rule| program.clause(rule)) {
            self.places.resize(clause.registers, Place::new(node));
            self.places[..clause.arguments].iter_mut().for_each(|argument| argument.fits = true);
            let mut pending = SmallVec::<[_; 4]>::from_slice(&[(0, 0, 0)]);
            while let Some((start, open, choices)) = pending.pop() {
                self.open.truncate(open);
                let mut choose = |step, open| {
                    pending.push((step, open, (choices ^ step as u32).wrapping_mul(0x9e37_79b9)))
                };
                let Reduction { graph, .. } = reduction;
                if self.compare(graph, &clause.steps, start, &mut choose) {
                    self.add_blockers(graph, &clause.steps, (clause.rule as u32, choices), reach);
                }
                if start > 0 {
                    reduction.backtrack()?;
                }
            }
        }
        Ok(match self.common.first() {
            _ if self.blockers.is_empty() => Demand::Nothing,
            Some(&needed) => Demand::Needs(needed),
            None => Demand::AnyOf(self.distinct_blockers()),
        })
    }

    /// Goes on to the end of a pattern, unless stable nodes refute it.
    fn compare(
        &mut self,
        graph: &Graph,
        steps: &[Step],
        mut next: usize,
        mut choose: impl FnMut(usize, usize),
    ) -> bool {
        let Survey { places, open, .. } = self;
        loop {
            match steps[next] {
                Step::Bind { to, of, index } => {
                    let above = places[of];
                    let is_under_misfit = above.hides_children();
                    let is_under_redex = above.is_under_redex || !graph.is_stable(above.node);
                    let node =
                        if is_under_misfit { above.node } else { graph.child(above.node, index) };
                    places[to] = Place {
                        parent: Some(of),
                        is_under_redex,
                        is_under_misfit,
                        ..Place::new(node)
                    };
                }
                Step::Move { to, from } => places[to] = places[from],
                Step::Test { of, .. } if places[of].is_under_misfit => {}
                Step::Test { of, ref wanted, .. } => {
                    let place = &mut places[of];
                    place.fits = wanted.fits(&graph.head(place.node));
                    if !place.fits && !place.is_under_redex && graph.is_stable(place.node) {
                        return false;
                    }
                    open.push(next);
                }
                Step::Compare { .. } => open.push(next),
                Step::Choose { otherwise } => match steps[next + 1] {
                    // Under a misfit, both ways come to the same.
                    Step::Bind { of, .. } if places[of].hides_children() => {}
                    Step::Test { of, .. } if places[of].is_under_misfit => {}
                    _ => choose(otherwise, open.len()),
                },
                Step::Jump(target) => next = target - 1,
                _ => return true,
            }
            next += 1;
        }
    }

    /// An unstable node blocks if it does not fit, if something under it does not, or if all fits
    /// and the guard has failed: rewriting it may change the bindings.
    fn add_blockers(
        &mut self,
        graph: &Graph,
        steps: &[Step],
        (rule, choices): (u32, u32),
        reach: usize,
    ) {
        let Survey { places, open, blockers, .. } = self;
        let blocker = |step, work| Blocker { rank: (rule, choices, step as u32), work };
        let tested = || {
            open.iter().filter_map(|&step| {
                if let Step::Test { of, .. } = steps[step] { Some((step, of)) } else { None }
            })
        };
        let (all_fits, before) = (tested().all(|(_, of)| places[of].fits), blockers.len());
        tested().for_each(|(_, of)| places[of].is_in_the_way = all_fits || !places[of].fits);
        let mut needs = SmallVec::<[Node; 4]>::new();
        for (step, of) in tested().rev() {
            let Place { node, parent, is_under_redex, fits, is_in_the_way, .. } = places[of];
            parent.into_iter().for_each(|parent| places[parent].is_in_the_way |= is_in_the_way);
            if is_in_the_way && !graph.is_stable(node) {
                blockers.push(blocker(step, Work::Stabilize(node)));
                needs.extend((!fits && !is_under_redex).then_some(node));
            }
        }
        let mut pairs = open.iter().filter(|_| all_fits).filter_map(|&step| match steps[step] {
            Step::Compare { first, second, .. } => Some([first, second].map(|at| places[at].node)),
            _ => None,
        });
        if let Some(pair) = pairs.find(|&[a, b]| !graph.are_equal(a, b)) {
            let is_settled = blockers.len() == before;
            let works = difference_blockers(graph, pair, reach, is_settled);
            blockers.extend((steps.len()..).zip(works).map(|(step, work)| blocker(step, work)));
        }
        if before == 0 {
            self.common = needs.into_iter().rev().collect();
        } else if blockers.len() > before {
            self.common.retain(|node| needs.contains(node));
        }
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

/// Every difference has to go, so only the first is looked at. Unless the nodes above the two terms
/// are settled, work on one side could cut the other out of the subject.
fn difference_blockers(
    graph: &Graph,
    pair: [Node; 2],
    reach: usize,
    is_settled: bool,
) -> impl Iterator<Item = Work> {
    let mut open = path_to_difference(graph, pair).into_flattened();
    open.retain(|&node| !graph.is_stable(node));
    if open.len() > reach + 2 {
        open.drain(reach..open.len() - 2);
    }
    let together = (!open.is_empty() && is_settled).then_some(Work::Equate(pair));
    together.into_iter().chain(open.into_iter().map(Work::Stabilize))
}
