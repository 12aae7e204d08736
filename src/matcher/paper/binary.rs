//! Algorithm C of section 7, for simple forests of rank two, or of higher rank after pairing.
//!
//! It makes no tables. It finds `f`, which takes each subpattern to the one that it immediately
//! subsumes, and a node's code is the first subpattern found by probing its sons' chains under `f`.
//! An operation is one probe.

use std::iter::successors;

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::pairing::{Code, Codes, Joint, Node, Pairing};
use super::simple::not_simple;
use crate::error::Result;
use crate::forest::{Alphabet, Forest, Label, Relation, relation_of};
use crate::matcher::Algorithm;
use crate::matcher::lists::Lists;
use crate::matcher::method::{Job, Mark, Method, Tally};
use crate::matcher::states::{VARIABLE, patterns_by_root};
use crate::rules::RuleSet;
use crate::term::NumberedTree;

/// The subpatterns that may be paired afresh, in all, in the search for orders that work.
const MOST_REPAIRED: usize = 1 << 22;

pub(in crate::matcher) struct Binary {
    alphabet: Alphabet,
    pairing: Pairing,
    graph: Graph,
    whole: Lists,
    /// For each subpattern, the first on its chain that is a whole pattern, or else the variable.
    first_whole: Vec<Code>,
}

/// The immediate subsumption graph of a binary forest.
struct Graph {
    codes: Codes,
    f: Vec<Code>,
}

impl Graph {
    fn new(forest: &Forest, alphabet: &Alphabet, pairing: &Pairing) -> (Graph, Vec<Node>) {
        let (nodes, codes) = pairing.apply(forest, alphabet);
        let mut graph = Graph { codes, f: vec![VARIABLE; nodes.len()] };
        for p in by_height(&nodes) {
            let node = &nodes[p as usize];
            graph.f[p as usize] = match node.sons {
                Some((joint, left, right)) => graph.probe(joint, left, right, Some(p), &mut ()),
                None => alphabet
                    .kinds_above(forest.label(node.origin))
                    .next()
                    .map_or(VARIABLE, |q| q.index() as Code),
            };
        }
        (graph, nodes)
    }

    /// `p`, `f(p)`, `f(f(p))` and so on, down to the variable.
    #[inline]
    fn chain(&self, p: Code) -> impl Iterator<Item = Code> {
        successors(Some(p), |&p| (p != VARIABLE).then(|| self.f[p as usize]))
    }

    /// The largest subpattern, other than `but`, that a node with these sons matches.
    #[inline]
    fn probe(
        &self,
        joint: Joint,
        left: Code,
        right: Code,
        but: Option<Code>,
        tally: &mut impl Tally,
    ) -> Code {
        let mut pairs =
            self.chain(left).flat_map(|left| self.chain(right).map(move |right| (left, right)));
        let found = pairs.find_map(|(left, right)| {
            tally.add(1);
            self.codes.get(&(joint, left, right)).copied().filter(|&code| Some(code) != but)
        });
        found.unwrap_or(VARIABLE)
    }

    /// Two independent nodes, if there are any, without the square of Algorithm A. By Proposition
    /// 4.5 the lowest such pair has sons that subsume each other in opposite directions, and below
    /// that pair the forest is simple, so `f` is right there.
    fn independent_pair(&self, nodes: &[Node]) -> Option<(Code, Code)> {
        let inner =
            || by_height(nodes).into_iter().filter_map(|p| Some((p, nodes[p as usize].sons?)));
        // For each left son, the nodes that have it, by what their right son strictly subsumes.
        let mut above: FxHashMap<(Joint, Code, Code), Code> = FxHashMap::default();
        for (q, (joint, left, right)) in inner() {
            for general in self.chain(right).skip(1) {
                if *above.entry((joint, left, general)).or_insert(q) != q {
                    break;
                }
            }
        }
        inner().filter(|(_, (joint, ..))| joint.1 > 1).find_map(|(p, (joint, left, right))| {
            self.chain(left)
                .skip(1)
                .find_map(|general| Some((p, *above.get(&(joint, general, right))?)))
        })
    }
}

fn by_height(nodes: &[Node]) -> Vec<Code> {
    let mut order: Vec<Code> = (0..nodes.len() as Code).collect();
    order.sort_by_key(|&p| nodes[p as usize].height);
    order
}

impl Binary {
    pub fn new(rules: &RuleSet, forest: &Forest) -> Result<Binary> {
        let alphabet = Alphabet::new(forest);
        let mut pairing = Pairing::new(forest, &alphabet);
        let mut repaired = 0;
        let graph = loop {
            let (graph, nodes) = Graph::new(forest, &alphabet, &pairing);
            let Some((p, q)) = graph.independent_pair(&nodes) else { break graph };
            let (p, q) = (nodes[p as usize].origin, nodes[q as usize].origin);
            let refuse =
                |cause: &str| Err(not_simple(Algorithm::Binary, (rules, forest), (p, q), cause));
            if relation_of(forest, p, q) == Relation::Independent {
                return refuse("are independent");
            }
            repaired += nodes.len();
            if repaired > MOST_REPAIRED
                || !pairing.reorder(alphabet.letter_of(p).expect("it has sons"))
            {
                let Label::Symbol(symbol) = forest.label(p) else { unreachable!("it has sons") };
                let (name, rank) = (symbol.name(), symbol.arity());
                return refuse(&format!(
                    "have independent parts when the {rank} arguments of `{name}` are paired, and \
                     no order that was tried avoids that"
                ));
            }
        };
        let whole = patterns_by_root(forest);
        let mut first_whole = vec![None; forest.len()];
        first_whole[0] = Some(VARIABLE);
        for p in 0..forest.len() as Code {
            let is_open =
                |q: &Code| first_whole[*q as usize].is_none() && whole.get(*q as usize).is_empty();
            let open: Vec<Code> = graph.chain(p).take_while(is_open).collect();
            let end = open.last().map_or(p, |&last| graph.f[last as usize]);
            let found = first_whole[end as usize].or(Some(end));
            open.into_iter().chain([end]).for_each(|q| first_whole[q as usize] = found);
        }
        let first_whole = first_whole.into_iter().flatten().collect();
        Ok(Binary { alphabet, pairing, graph, whole, first_whole })
    }
}

impl Method for Binary {
    /// The mark is the code and then the patterns.
    fn mark<T: NumberedTree + ?Sized>(&mut self, mut job: Job<'_, T>, tally: &mut impl Tally) {
        for &node in job.stale {
            let head = &job.tree.head(node);
            let code = match self.alphabet.exact(head) {
                Some(letter) if head.arity() > 0 => {
                    let probe =
                        |joint, left, right| self.graph.probe(joint, left, right, None, tally);
                    self.pairing.fold(letter, |position| job.son(node, position)[0], probe)
                }
                _ => {
                    tally.add(1);
                    self.alphabet.leaf(head).next().map_or(VARIABLE, |p| p.index() as Code)
                }
            };
            let next = |&p: &Code| {
                (p != VARIABLE).then(|| self.first_whole[self.graph.f[p as usize] as usize])
            };
            let mut mark: Mark = smallvec![code];
            for p in successors(Some(self.first_whole[code as usize]), next) {
                mark.extend_from_slice(self.whole.get(p as usize));
            }
            mark[1..].sort_unstable();
            job.set(node, mark);
        }
    }

    fn patterns<'a>(&'a self, mark: &'a [u32]) -> &'a [u32] {
        &mark[1..]
    }

    fn bytes(&self) -> usize {
        20 * self.graph.codes.len()
            + 4 * (self.graph.f.len() + self.first_whole.len())
            + self.whole.bytes()
    }
}
