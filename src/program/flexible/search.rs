//! Runs the steps that take a collection apart.
//!
//! A step that chooses leaves itself as the place to come back to, and notes in its mark how far it
//! has come. Once it has nothing left, it clears the mark and fails.

use std::cmp::Ordering;

use super::bag::{after_equals, is_at};
use super::ropes::{Nodes, Ropes};
use super::shape::{Key, Shape};
use super::step::{Search, Stretch};
use crate::error::Result;
use crate::program::{Clause, Evaluator, Frame, Heap, Program, Register, Step};
use crate::term::{Glance, Members, Tree, is_same};

/// The mark of a choice that has not begun.
const CLEAR: usize = usize::MAX;
/// Those of a division of a bag. Neither is a position.
const HALVED: usize = CLEAR - 1;
const CHOSEN: usize = CLEAR - 2;

/// A search makes garbage, so it lets the heap be collected after so many tries.
const TRIES_PER_PAUSE: usize = 64;

/// What a step comes to.
enum Found {
    Nothing,
    Only,
    /// There may be another.
    Choice,
}

impl From<bool> for Found {
    fn from(holds: bool) -> Found {
        if holds { Found::Only } else { Found::Nothing }
    }
}

impl<N: Copy + Eq> Evaluator<N> {
    /// Runs the search that [`Evaluator::advance`] has stopped at and any that follow it, or stops
    /// early and says so if the heap may need attention.
    #[inline(never)]
    pub fn search<H: Heap<Node = N>>(
        &mut self,
        frame: &mut Frame,
        clause: &Clause,
        program: &Program,
        heap: &mut H,
    ) -> Result<bool> {
        self.ready_marks();
        frame.next -= 1;
        while let Step::Search(step) = &clause.steps[frame.next as usize] {
            let kept = self.kept.len() as u32;
            frame.next += 1;
            match self.step(step, frame.base, clause, program, heap)? {
                Found::Nothing => frame.next = clause.steps.len() as u32 - 1,
                Found::Only => {}
                Found::Choice => {
                    self.choices.push((frame.next - 1, kept));
                    let tries = &mut self.marks[frame.base + clause.arguments];
                    *tries += 1;
                    if tries.is_multiple_of(TRIES_PER_PAUSE) {
                        heap.budget().limits.check_nesting(*tries)?;
                        return Ok(true);
                    }
                }
            }
        }
        Ok(false)
    }

    /// Sees that the registers in use have marks.
    #[inline]
    pub(super) fn ready_marks(&mut self) {
        if self.marks.len() < self.top {
            self.marks.resize(self.top, CLEAR);
        }
    }

    #[inline(always)]
    fn step<H: Heap<Node = N>>(
        &mut self,
        step: &Search,
        base: usize,
        clause: &Clause,
        program: &Program,
        heap: &mut H,
    ) -> Result<Found> {
        let Evaluator { registers, marks, subsets, kept, .. } = self;
        let (registers, marks) = (&mut registers[base..], &mut marks[base..]);
        Ok(match *step {
            Search::Start => {
                marks[clause.arguments..clause.registers].fill(CLEAR);
                marks[clause.arguments] = 0;
                Found::Only
            }
            Search::Open { to, of, operator, may_be_alone, least, most } => {
                let mut ropes = Ropes::new(heap, program.flexible(operator));
                let mut node = registers[of];
                if !ropes.name.arities.heads(ropes.heap, node) {
                    if !may_be_alone {
                        return Ok(Found::Nothing);
                    }
                    node = ropes.rope(&[node])?;
                    keep(&mut ropes, kept, node);
                }
                (registers[to], marks[to]) = (node, 0);
                (least..=most).contains(&ropes.heap.length(node)).into()
            }
            Search::Count { of, from, least, most } => {
                let passed = from.map_or(0, |from| marks[from]);
                (least..=most).contains(&(heap.length(registers[of]) - passed)).into()
            }
            Search::Lacks { of, whole } => {
                (heap.length(registers[of]) + 2 <= heap.length(registers[whole])).into()
            }
            Search::AllOf { of, kind } => {
                heap.members(registers[of], 0).all(|member| heap.head(member).is_of(kind)).into()
            }
            Search::Has { of, ref shape, least, is_sorted } => {
                let place = |member| {
                    if is_sorted { shape.place(heap, registers, member) } else { Ordering::Equal }
                };
                let from = heap.count_before(registers[of], |member| place(member).is_lt());
                let members =
                    heap.members(registers[of], from).take_while(|&member| place(member).is_eq());
                members.filter(|&m| shape.fits(heap, registers, m)).nth(least - 1).is_some().into()
            }
            Search::Pick { to, of, ref shape, ref key, ref taken, .. } => {
                let bag = registers[of];
                let is_indexed = key.is_some() && heap.is_large(bag);
                // Where the shape cannot tell members apart, their hashes still can.
                let key = key.as_ref().filter(|(key, _)| is_indexed || key.has_coefficient());
                let key = key.map(|(key, value)| (key, key.of_value(heap, registers[*value])));
                let choice = Choice { tree: &*heap, registers, shape, taken };
                let picked = match key {
                    Some((_, hash)) if is_indexed => {
                        choice.in_index(heap.child(bag, 2), hash, marks[to + 1])
                    }
                    _ => choice.in_bag(bag, key, marks[to + 1]),
                };
                let Some((position, member)) = picked else {
                    marks[to + 1] = CLEAR;
                    return Ok(Found::Nothing);
                };
                (registers[to], marks[to]) = (member, if is_indexed { CLEAR } else { position });
                if shape.is_exact {
                    return Ok(Found::Only);
                }
                marks[to + 1] = position;
                Found::Choice
            }
            Search::Without { to, of, operator, ref values } => {
                let mut ropes = Ropes::new(heap, program.flexible(operator));
                let rest = ropes
                    .without(registers[of], values.iter().map(|&r| (registers[r], marks[r])))?;
                rest.map(|rest| registers[to] = keep(&mut ropes, kept, rest)).is_some().into()
            }
            Search::Common { to, ref of, operator, kind } => {
                let mut ropes = Ropes::new(heap, program.flexible(operator));
                let bags = Vec::from_iter(of.iter().map(|&(bag, times)| (registers[bag], times)));
                let common = ropes.common(&bags, kind)?;
                registers[to] = keep(&mut ropes, kept, common);
                Found::Only
            }
            Search::Split { to, of, operator, least, is_even } => {
                let (bag, name) = (registers[of], program.flexible(operator));
                // Halves would each need an index made afresh.
                if is_even
                    && marks[to] == CLEAR
                    && name.keys.is_empty()
                    && let Some(halves) = heap.halves(heap.rope(bag))
                {
                    let mut ropes = Ropes::new(heap, name);
                    for (to, half) in (to..).zip(halves) {
                        let half = ropes.collection(half, None)?;
                        registers[to] = keep(&mut ropes, kept, half);
                    }
                    marks[to] = HALVED;
                    return Ok(Found::Choice);
                }
                let chosen = subsets.entry(base + to).or_default();
                let count = match std::mem::replace(&mut marks[to], CHOSEN) {
                    CHOSEN => (!next_subset(heap, bag, chosen)).then_some(chosen.len() + 1),
                    _ => Some(least[0]),
                };
                if let Some(count) = count {
                    if count + least[1] > heap.length(bag) {
                        marks[to] = CLEAR;
                        return Ok(Found::Nothing);
                    }
                    chosen.clear();
                    chosen.extend(0..count);
                }
                let mut members = Nodes::new();
                chosen.iter().for_each(|&at| members.push(heap.member(bag, at)));
                let mut ropes = Ropes::new(heap, program.flexible(operator));
                let few = ropes.bag(&members)?;
                let others = ropes.remove(bag, chosen)?;
                (registers[to], registers[to + 1]) =
                    (keep(&mut ropes, kept, few), keep(&mut ropes, kept, others));
                Found::Choice
            }
            Search::Item { to, of, from } => {
                if marks[from] == heap.length(registers[of]) {
                    return Ok(Found::Nothing);
                }
                (registers[to], marks[to]) =
                    (heap.member(registers[of], marks[from]), marks[from] + 1);
                Found::Only
            }
            Search::Follow { to, of, from, operator, value } => {
                let mut wanted = Nodes::new();
                Ropes::new(heap, program.flexible(operator)).spread(registers[value], &mut wanted);
                let mut members = heap.members(registers[of], marks[from]);
                marks[to] = marks[from] + wanted.len();
                let is_next = |wanted| members.next().is_some_and(|m| is_same(heap, m, wanted));
                wanted.into_iter().all(is_next).into()
            }
            Search::Span { to, of, from, least, kind, stretch } => {
                let (start, list) = (marks[from], registers[of]);
                let (first, last) = (start + least[0], heap.length(list).checked_sub(least[1]));
                let end = match marks[to + 1] {
                    CLEAR => {
                        let is_other = |member| kind.is_some_and(|k| !heap.head(member).is_of(k));
                        let run = kind.and_then(|_| heap.members(list, start).position(is_other));
                        let most = last.min(run.map(|run| start + run).or(last));
                        marks[to + 1] = most.unwrap_or(0);
                        match stretch {
                            Stretch::Fewest | Stretch::Least => most.and(Some(first)),
                            Stretch::Most => most,
                            Stretch::All => last,
                        }
                    }
                    _ if stretch == Stretch::Fewest => Some(marks[to] + 1),
                    _ => marks[to].checked_sub(1),
                };
                let end = end.filter(|end| (first..=marks[to + 1]).contains(end));
                marks[to] = end.unwrap_or(start);
                if end.is_some() && matches!(stretch, Stretch::Fewest | Stretch::Most) {
                    return Ok(Found::Choice);
                }
                marks[to + 1] = CLEAR;
                end.is_some().into()
            }
            Search::Slice { to, of, operator, between: [start, end] } => {
                let mut ropes = Ropes::new(heap, program.flexible(operator));
                let slice = ropes.slice(registers[of], marks[start]..marks[end])?;
                registers[to] = keep(&mut ropes, kept, slice);
                Found::Only
            }
            Search::Value { to, of, operator, is_sequence } => {
                let (mut ropes, part) =
                    (Ropes::new(heap, program.flexible(operator)), registers[of]);
                let value = if is_sequence { ropes.sequence(part)? } else { ropes.term(part) };
                registers[to] = keep(&mut ropes, kept, value);
                Found::Only
            }
            Search::Mark { to, from } => {
                marks[to] = marks[from];
                Found::Only
            }
        })
    }
}

/// Has a node last until the search comes back to an earlier choice.
#[inline(always)]
fn keep<H: Heap>(ropes: &mut Ropes<'_, H>, kept: &mut Vec<H::Node>, node: H::Node) -> H::Node {
    if H::COUNTS_REFERENCES {
        kept.push(ropes.heap.share(node));
    }
    node
}

/// The choice of a member. Each method gives the next after the position that was chosen last.
struct Choice<'a, T: Tree> {
    tree: &'a T,
    registers: &'a [T::Node],
    shape: &'a Shape,
    taken: &'a [Register],
}

impl<T: Tree> Choice<'_, T> {
    #[inline]
    fn in_bag(
        &self,
        bag: T::Node,
        key: Option<(&Key, i64)>,
        last: usize,
    ) -> Option<(usize, T::Node)> {
        let Choice { tree, registers, shape, .. } = *self;
        // Telling a few members apart is quicker than ordering them.
        let is_ranged = shape.leading > 0 && tree.is_large(bag);
        let mut from = match last {
            CLEAR if !is_ranged => 0,
            CLEAR => tree.count_before(bag, |member| shape.place(tree, registers, member).is_lt()),
            _ => after_equals(tree, bag, last),
        };
        let length = tree.length(bag);
        while from < length {
            // A large bag is read a member at a time, to see where the range ends.
            let end = if is_ranged { from + 1 } else { length };
            let found = shape.find(tree, registers, bag, from..end);
            let (position, member) =
                (found.unwrap_or(from), tree.member(bag, found.unwrap_or(from)));
            let has_key =
                || key.is_none_or(|(key, hash)| key.of_member(tree, member) == Some(hash));
            match found {
                Some(_) if self.is_free(bag, position, member) && has_key() => {
                    return Some((position, member));
                }
                None if !is_ranged || shape.place(tree, registers, member).is_gt() => break,
                _ => from = position + 1,
            }
        }
        None
    }

    fn in_index(&self, index: T::Node, hash: i64, last: usize) -> Option<(usize, T::Node)> {
        let Choice { tree, registers, shape, .. } = *self;
        let hash_of =
            |entry| if let Glance::Int(n) = tree.look(tree.child(entry, 0)) { n } else { 0 };
        let from = match last {
            CLEAR => tree.count_before(index, |entry| hash_of(entry) < hash),
            _ => after_equals(tree, index, last),
        };
        let entries = tree.members(index, from).take_while(|&entry| hash_of(entry) == hash);
        (from..).zip(entries.map(|entry| tree.child(entry, 1))).find(|&(position, member)| {
            shape.fits(tree, registers, member) && self.is_free(index, position, member)
        })
    }

    /// Whether a bag or an index has more copies of a member from its position on than are taken.
    #[inline]
    fn is_free(&self, items: T::Node, position: usize, member: T::Node) -> bool {
        let mut copies = 0;
        for &other in self.taken {
            copies += usize::from(is_same(self.tree, self.registers[other], member));
        }
        copies == 0 || is_at(self.tree, items, position + copies, self.tree.member(items, position))
    }
}

/// Moves on to the next positions, as many as before, that have other members, if there are any.
fn next_subset<T: Tree>(tree: &T, bag: T::Node, chosen: &mut [usize]) -> bool {
    for index in (0..chosen.len()).rev() {
        let (next, moved) = (after_equals(tree, bag, chosen[index]), &mut chosen[index..]);
        if next + moved.len() <= tree.length(bag) {
            moved.iter_mut().zip(next..).for_each(|(position, next)| *position = next);
            return true;
        }
    }
    false
}
