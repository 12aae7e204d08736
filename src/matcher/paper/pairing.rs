//! The pairing transformation of section 6: `a(x, y, z)` as `a(pair(x, y), z)`, so that no rank is
//! above two. Whether the forest stays simple can depend on the order in which arguments are
//! paired.

use rustc_hash::FxHashMap;

use crate::forest::{Alphabet, Forest, SubpatternId};
use crate::matcher::states::VARIABLE;

/// A node of the paired forest. The first have the numbers of the subpatterns that they stand for.
pub(super) type Code = u32;

/// A letter, and how many of its arguments have been taken: each is a binary symbol of its own.
pub(super) type Joint = (u32, u32);

/// Each inner node by its parts: the sets S of section 7.
pub(super) type Codes = FxHashMap<(Joint, Code, Code), Code>;

pub(super) struct Node {
    /// None for a leaf.
    pub sons: Option<(Joint, Code, Code)>,
    pub height: u32,
    /// The first subpattern that it is, or is a part of.
    pub origin: SubpatternId,
}

pub(super) struct Pairing {
    /// For each letter, its argument positions in the order in which they are paired.
    orders: Vec<Vec<usize>>,
    /// How many orders each letter has tried.
    attempts: Vec<usize>,
}

/// Enough for every order of five arguments.
const MOST_ATTEMPTS: usize = 121;

impl Pairing {
    /// From the left.
    pub fn new(forest: &Forest, alphabet: &Alphabet) -> Pairing {
        let from_the_left = |first| (0..forest.children(first).len()).collect();
        let orders = alphabet.firsts().map(from_the_left).collect();
        Pairing { orders, attempts: vec![1; alphabet.len()] }
    }

    /// Moves a letter on to another order, unless it has tried all that it may.
    pub fn reorder(&mut self, letter: usize) -> bool {
        let (order, attempt) = (&mut self.orders[letter], self.attempts[letter]);
        self.attempts[letter] += 1;
        let mut rest: Vec<usize> = (0..order.len()).collect();
        if attempt == 1 {
            order.reverse();
            return true;
        }
        // The attempt's number, as digits that each choose the next of the remaining positions.
        let mut number = attempt - 1;
        for position in order.iter_mut() {
            let choices = rest.len();
            *position = rest.remove(number % choices);
            number /= choices;
        }
        number == 0 && attempt < MOST_ATTEMPTS
    }

    /// Joins a node's sons two at a time, and gives what `join` makes of the last two.
    #[inline]
    pub fn fold(
        &self,
        letter: usize,
        son: impl Fn(usize) -> Code,
        mut join: impl FnMut(Joint, Code, Code) -> Code,
    ) -> Code {
        let order = &self.orders[letter];
        let taken = |count: usize| (letter as u32, count as u32);
        if let [only] = order[..] {
            // The missing second son of a unary symbol is the variable.
            return join(taken(1), son(only), VARIABLE);
        }
        (1..order.len()).fold(son(order[0]), |left, i| join(taken(i + 1), left, son(order[i])))
    }

    /// The binary forest.
    pub fn apply(&self, forest: &Forest, alphabet: &Alphabet) -> (Vec<Node>, Codes) {
        let mut nodes: Vec<Node> =
            forest.ids().map(|origin| Node { sons: None, height: 0, origin }).collect();
        let mut codes = FxHashMap::default();
        for id in forest.ids().filter(|&id| forest.height(id) > 0) {
            let sons = forest.children(id);
            let join = |joint: Joint, left, right| {
                *codes.entry((joint, left, right)).or_insert_with(|| {
                    let height = nodes[left as usize].height.max(nodes[right as usize].height) + 1;
                    let node = Node { sons: Some((joint, left, right)), height, origin: id };
                    if joint.1 as usize == sons.len() {
                        nodes[id.index()] = node;
                        return id.index() as Code;
                    }
                    nodes.push(node);
                    nodes.len() as Code - 1
                })
            };
            let letter = alphabet.letter_of(id).expect("it has sons");
            self.fold(letter, |position| sons[position].index() as Code, join);
        }
        (nodes, codes)
    }
}
