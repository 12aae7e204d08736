//! Section 10 with the subpatterns in blocks: a table for each block's segments of match sets, in
//! place of one for all match sets. Father distributes over union, so the segments' strings
//! combine.
//!
//! The paper leaves the choice of blocks open. Here they are the colours of the independence graph.
//! A block without independent members has one segment for each member, as a simple forest has one
//! match set for each, so the tables are linear in the forest however many match sets it has.
//! Fewer blocks can be asked for, which merges colours and multiplies segments.
//!
//! An operation is one word combined or one member hashed.

use bitvec::prelude::{BitSlice, Lsb0};
use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::fathers::fathers_by_son;
use crate::error::{Limit, Result, fit_tables};
use crate::forest::{Alphabet, Forest, Label, Relations, SubpatternId, for_each_clique};
use crate::matcher::lists::{Lists, Sets};
use crate::matcher::method::{Job, Mark, Method, Tally};
use crate::matcher::states::patterns_by_root;
use crate::term::{Kind, NumberedTree};

#[derive(Default)]
pub(in crate::matcher) struct Partitioned {
    alphabet: Alphabet,
    /// The block of each subpattern. The variable, which is in every match set, is in none.
    block_of: Vec<u32>,
    /// The segments that are not empty. The first is the variable's.
    segments: Sets,
    /// The words of each segment's father strings that are not zero, by position and index.
    fathers: Lists<(u32, u32, u64)>,
    /// The same for the string U of each letter.
    rooted: Lists<(u32, u32, u64)>,
    whole: Lists,
    /// All zero between steps.
    union: Vec<u64>,
    current: Vec<(u32, u64)>,
    members: Vec<(u32, u32)>,
}

impl Partitioned {
    pub fn new(forest: &Forest, blocks: Option<usize>, max_bytes: usize) -> Result<Partitioned> {
        let alphabet = Alphabet::new(forest);
        let mut segments = Sets::default();
        segments.intern(&[0]);
        let block_of = match (Relations::new(forest, &alphabet, max_bytes), blocks) {
            (Ok(relations), _) => {
                let block_of = colours(forest, &relations, blocks);
                list_segments(forest, &relations, &block_of, &mut segments, max_bytes)?;
                block_of
            }
            (Err(_), None) => {
                (1..forest.len() as u32).for_each(|member| _ = segments.intern(&[member]));
                skeletons(forest)
            }
            (Err(too_large), Some(_)) => return Err(too_large),
        };

        let (whole, union) = (patterns_by_root(forest), vec![0; forest.len().div_ceil(64)]);
        let mut new = Partitioned { alphabet, block_of, segments, whole, union, ..Self::default() };
        let by_son = fathers_by_son(forest);
        for segment in 0..new.segments.len() as u32 {
            let edges = new.segments.get(segment).iter().flat_map(|&son| by_son.get(son as usize));
            new.fathers.push(words(edges.copied().collect()));
            fit_tables(new.fathers.bytes() + new.segments.bytes(), max_bytes)?;
        }
        for letter in 0..new.alphabet.len() {
            let bits = new.alphabet.rooted(letter).iter().map(|id| (0, id.index() as u32));
            new.rooted.push(words(bits.collect()));
        }
        Ok(new)
    }

    #[cfg(feature = "cli")]
    pub fn blocks(&self) -> usize {
        self.block_of.iter().max().map_or(1, |&last| last as usize + 1)
    }

    /// Keeps in the current string what is in Father_position of one of these segments.
    fn intersect(&mut self, position: u32, segments: &[u32], tally: &mut impl Tally) {
        let strings = [0].iter().chain(segments).map(|&segment| {
            let all = self.fathers.get(segment as usize);
            &all[all.partition_point(|word| word.0 < position)
                ..all.partition_point(|word| word.0 <= position)]
        });
        for string in strings.clone() {
            string.iter().for_each(|&(_, index, word)| self.union[index as usize] |= word);
            tally.add(string.len());
        }
        tally.add(self.current.len());
        self.current.retain_mut(|(index, word)| {
            *word &= self.union[*index as usize];
            *word != 0
        });
        strings.flatten().for_each(|&(_, index, _)| self.union[index as usize] = 0);
    }

    /// The mark of the current string: the number of its segments, those, and then the patterns.
    fn split(&mut self, tally: &mut impl Tally) -> Mark {
        self.members.clear();
        for &(index, word) in &self.current {
            let ones = BitSlice::<_, Lsb0>::from_element(&word).iter_ones();
            let members = ones.map(|bit| 64 * index + bit as u32);
            self.members.extend(members.map(|member| (self.block_of[member as usize], member)));
        }
        self.members.sort_unstable();
        tally.add(self.members.len());

        let mut mark: Mark = smallvec![0];
        for block in self.members.chunk_by(|a, b| a.0 == b.0) {
            let segment: Mark = block.iter().map(|member| member.1).collect();
            mark.push(self.segments.find(&segment).expect("every segment has an entry"));
        }
        let first_pattern = mark.len();
        mark[0] = first_pattern as u32 - 1;
        for member in self.members.iter().map(|member| member.1).chain([0]) {
            mark.extend_from_slice(self.whole.get(member as usize));
        }
        mark[first_pattern..].sort_unstable();
        mark
    }
}

/// Pairs of a position and a bit, as the words that are not zero.
fn words(mut bits: Vec<(u32, u32)>) -> Vec<(u32, u32, u64)> {
    bits.sort_unstable();
    let runs = bits.chunk_by(|a, b| (a.0, a.1 / 64) == (b.0, b.1 / 64));
    runs.map(|run| {
        (run[0].0, run[0].1 / 64, run.iter().fold(0, |word, bit| word | 1 << (bit.1 % 64)))
    })
    .collect()
}

/// A greedy colouring, dealt out to the number of blocks that is asked for.
fn colours(forest: &Forest, relations: &Relations, blocks: Option<usize>) -> Vec<u32> {
    let mut colour_of: Vec<usize> = Vec::new();
    let mut taken_by = vec![None; forest.len() + 1];
    for p in forest.ids() {
        let earlier = relations.independent(p).take_while(|&q| q < p);
        earlier.for_each(|q| taken_by[colour_of[q.index()]] = Some(p));
        colour_of
            .push(taken_by.iter().position(|&by| by != Some(p)).expect("there are enough colours"));
    }
    let count = colour_of.iter().max().map_or(1, |highest| highest + 1);
    let blocks = blocks.unwrap_or(count).max(1);
    let split = |(member, colour): (usize, &usize)| {
        (colour + count * (member % blocks.div_ceil(count))) % blocks
    };
    colour_of.iter().enumerate().map(|member| split(member) as u32).collect()
}

/// Every segment is what a clique of its block subsumes there.
fn list_segments(
    forest: &Forest,
    relations: &Relations,
    block_of: &[u32],
    segments: &mut Sets,
    max_bytes: usize,
) -> Result<()> {
    let mut members: Vec<SubpatternId> = forest.ids().skip(1).collect();
    members.sort_by_key(|member| block_of[member.index()]);
    let mut work = forest.len().pow(2).saturating_add(max_bytes);
    let mut segment = Vec::new();
    for block in members.chunk_by(|a, b| block_of[a.index()] == block_of[b.index()]) {
        let is_inside = |q: &usize| *q != 0 && block_of[*q] == block_of[block[0].index()];
        let is_complete = for_each_clique(relations, block, &mut work, |base| {
            let subsumed =
                base.iter().flat_map(|&p| relations.subsumed(p)).map(SubpatternId::index);
            segment.clear();
            segment.extend(subsumed.filter(is_inside).map(|member| member as u32));
            segment.sort_unstable();
            segment.dedup();
            segments.intern(&segment);
            segments.bytes() <= max_bytes / 2
        });
        is_complete.then_some(()).ok_or(Limit::Table(max_bytes))?;
    }
    Ok(())
}

/// Blocks for a forest too large to compare in pairs. Subpatterns that have their variables in the
/// same places differ in some symbol, so no two of a block ever match together.
fn skeletons(forest: &Forest) -> Vec<u32> {
    let mut numbers: FxHashMap<(u8, Vec<u32>), u32> = FxHashMap::default();
    let mut block_of: Vec<u32> = Vec::new();
    for id in forest.ids() {
        let openness = match forest.label(id) {
            Label::Variable => 3,
            Label::Kind(Kind::Num) => 2,
            Label::Kind(_) => 1,
            Label::Literal(_) | Label::Symbol(_) => 0,
        };
        let (sons, fresh) =
            (forest.children(id).iter().map(|son| block_of[son.index()]), numbers.len());
        block_of.push(*numbers.entry((openness, sons.collect())).or_insert(fresh as u32));
    }
    block_of
}

impl Method for Partitioned {
    fn mark<T: NumberedTree + ?Sized>(&mut self, mut job: Job<'_, T>, tally: &mut impl Tally) {
        for &node in job.stale {
            let head = &job.tree.head(node);
            tally.add(1);
            self.current.clear();
            for letter in self.alphabet.matching(head) {
                let string = self.rooted.get(letter).iter();
                self.current.extend(string.map(|&(_, index, word)| (index, word)));
            }
            for position in 0..head.arity() {
                let mark = job.son(node, position);
                self.intersect(position as u32, &mark[1..][..mark[0] as usize], tally);
            }
            job.set(node, self.split(tally));
        }
    }

    fn patterns<'a>(&'a self, mark: &'a [u32]) -> &'a [u32] {
        &mark[1 + mark[0] as usize..]
    }

    fn bytes(&self) -> usize {
        self.segments.bytes() + self.fathers.bytes() + self.rooted.bytes() + self.whole.bytes()
    }
}
