//! A discrimination tree, the usual index of theorem provers, as the matcher to beat.
//!
//! It is a trie of the patterns' symbols in preorder, searched with backtracking from each node of
//! the subject. The trie is a double array, so following an edge is one indexed load and one
//! comparison at any fan-out. The subject is a flat array with skip links, made outside the timing.

use std::collections::{BTreeMap, HashMap, VecDeque};

use matchset::{Head, RuleSet, Term};

/// The key of every head that no pattern mentions. No edge has it.
const UNMENTIONED: u32 = 0;
/// The root's place, which no edge leads to.
const NONE: u32 = 0;

#[derive(Clone, Copy)]
struct Node {
    /// The node whose edge leads here.
    parent: u32,
    /// The edge for a key, if there is one, leads to `base + key`.
    base: u32,
    /// Where the edge for a variable leads.
    star: u32,
    /// How many patterns end here. Such a node has no edges.
    patterns: u32,
}

const VACANT: Node = Node { parent: u32::MAX, base: 0, star: NONE, patterns: 0 };

/// A node of a subject in preorder.
pub struct Cell {
    key: u32,
    /// The cell after its subtree.
    skip: u32,
}

/// A node of the trie before it is packed.
#[derive(Default)]
struct Draft {
    /// `None` is the variable.
    edges: BTreeMap<Option<u32>, usize>,
    patterns: u32,
}

pub struct DiscriminationTree<'a> {
    keys: HashMap<Head<'a>, u32>,
    nodes: Vec<Node>,
    /// Room for the alternatives that a search has yet to try.
    choices: Vec<(u32, u32)>,
}

impl<'a> DiscriminationTree<'a> {
    pub fn new(rules: &'a RuleSet) -> DiscriminationTree<'a> {
        let mut keys = HashMap::new();
        let mut drafts = vec![Draft::default()];
        for rule in rules.rules() {
            let mut at = 0;
            for node in rule.left().root().preorder() {
                let (fresh_key, fresh_draft) = (keys.len() as u32 + 1, drafts.len());
                let is_variable = node.symbol().is_some_and(|symbol| symbol.is_variable());
                let key = (!is_variable).then(|| *keys.entry(node.head()).or_insert(fresh_key));
                at = *drafts[at].edges.entry(key).or_insert(fresh_draft);
                if at == fresh_draft {
                    drafts.push(Draft::default());
                }
            }
            drafts[at].patterns += 1;
        }
        DiscriminationTree { nodes: pack(&drafts, keys.len()), keys, choices: Vec::new() }
    }

    pub fn flatten(&self, subject: &Term) -> Vec<Cell> {
        let mut sizes: Vec<u32> = Vec::new();
        for node in subject.nodes() {
            sizes.push(1 + node.children().map(|child| sizes[child.id().index()]).sum::<u32>());
        }
        let cells = subject.root().preorder().zip(0..).map(|(node, at)| Cell {
            key: self.keys.get(&node.head()).copied().unwrap_or(UNMENTIONED),
            skip: at + sizes[node.id().index()],
        });
        cells.collect()
    }

    /// The number of pairs of a node and a pattern that matches there.
    pub fn count(&mut self, subject: &[Cell]) -> u64 {
        let mut total = 0;
        for start in 0..subject.len() as u32 {
            let (mut place, mut at) = (0, start);
            loop {
                let node = self.nodes[place as usize];
                if node.patterns == 0 {
                    let cell = &subject[at as usize];
                    let next = node.base + cell.key;
                    if self.nodes[next as usize].parent == place {
                        if node.star != NONE {
                            self.choices.push((node.star, cell.skip));
                        }
                        (place, at) = (next, at + 1);
                        continue;
                    }
                    if node.star != NONE {
                        (place, at) = (node.star, cell.skip);
                        continue;
                    }
                }
                total += u64::from(node.patterns);
                let Some(choice) = self.choices.pop() else { break };
                (place, at) = choice;
            }
        }
        total
    }
}

/// Places nodes by first fit, breadth first, so that the busy top of the trie lies together.
fn pack(drafts: &[Draft], key_count: usize) -> Vec<Node> {
    // Neither the root nor a variable's node may pass for the end of a key's edge.
    let unkeyed = Node { parent: u32::MAX - 1, ..VACANT };
    let is_vacant = |nodes: &[Node], at| nodes.get(at).is_none_or(|n: &Node| n.parent == u32::MAX);
    let mut nodes = vec![unkeyed];
    let mut queue = VecDeque::from([(0, 0)]);
    let mut first_vacant = key_count;
    while let Some((draft, place)) = queue.pop_front() {
        let Draft { edges, patterns } = &drafts[draft];
        first_vacant = (first_vacant..).find(|&at| is_vacant(&nodes, at)).expect("no end");
        // The variable's node takes the place of the key that no edge has.
        let offsets = || edges.keys().map(|key| key.unwrap_or(UNMENTIONED) as usize);
        let fits = |base: &usize| offsets().all(|offset| is_vacant(&nodes, base + offset));
        let base = (first_vacant - offsets().next().unwrap_or(0)..).find(fits).expect("no end");
        nodes.resize(nodes.len().max(base + key_count + 1), VACANT);
        for ((key, &child), offset) in edges.iter().zip(offsets()) {
            nodes[base + offset] = key.map_or(unkeyed, |_| Node { parent: place as u32, ..VACANT });
            queue.push_back((child, base + offset));
        }
        let star = if edges.contains_key(&None) { base as u32 } else { NONE };
        nodes[place] = Node { base: base as u32, star, patterns: *patterns, ..nodes[place] };
    }
    nodes
}
