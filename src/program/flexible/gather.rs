//! The call of a flexible name: gathers its arguments into one node, and rewrites that.
//!
//! Under an associative name a frame makes the attempts in their order, each for all that it has not
//! been made for, and starts again from the first after each rewrite. The frame's registers are the
//! node and a rope of the members to start from: the new ones of a bag, or the list itself.

use super::bag::{Base, Twins};
use super::name::{Flexible, Reach, Untried, signature};
use super::ropes::{Nodes, Ropes};
use super::shape::Arities;
use super::step::Edit;
use crate::error::Result;
use crate::program::innermost::{ATTEMPTS, Run};
use crate::program::{Clause, Continuation, Frame, Heap, OperatorId};
use crate::term::{FLAT, Glance, Members, Tree};

const ALL: Untried = Untried { next: 0, but_last: 0 };
const NONE: Untried = Untried { next: usize::MAX, but_last: usize::MAX };

impl<H: Heap> Run<'_, H> {
    /// The argument is a sequence, or else a part of the node that the calling attempt has matched.
    #[inline(never)]
    pub(in crate::program) fn gather(
        &mut self,
        operator: OperatorId,
    ) -> Result<Continuation<H::Node>> {
        let (name, given) = (self.program.flexible(operator), self.evaluator.take(1)[0]);
        let is_long = matches!(self.heap.look(given), Glance::Symbol(s) if s.arity() > FLAT && s.is_sequence());
        if !is_long && !Arities::of_sequences().heads(self.heap, given) {
            return Ok(self.rewrite_part(name, given));
        }
        let mut arguments = Nodes::new();
        self.heap.push_members(given, &mut arguments);
        if name.has_foreign_sequences {
            name.open_sequences(self.heap, &mut arguments, 0);
        }
        let next = if name.attempts.is_empty() {
            let mut ropes = Ropes::new(self.heap, name);
            let node = ropes.gather(&arguments)?;
            self.evaluator.push(ropes.heap.share(ropes.term(node)));
            drop(ropes);
            self.try_rules(operator, 0)
        } else {
            self.begin(name, &arguments)?
        };
        self.heap.release(given);
        Ok(next)
    }

    /// A part's members are normal, and no rule before the caller's applies to it.
    fn rewrite_part(&mut self, name: &Flexible, part: H::Node) -> Continuation<H::Node> {
        if !name.is_nested(self.heap, part) {
            return Continuation::Return(part);
        }
        let rule = |id: usize| self.program.clause(id).rule;
        let caller = rule(self.frames[self.frames.len() - 1].rule as usize);
        let done = name.attempts.partition_point(|attempt| rule(attempt.clause) < caller);
        let mut members = Nodes::new();
        self.heap.push_members(part, &mut members);
        let done = name.first_to_make(self.heap, done, &members);
        if done == name.attempts.len() {
            return Continuation::Return(part);
        }
        let nodes = [part, self.heap.share(part)];
        self.open_frame(name, nodes, done, true)
    }

    /// Nothing is tried within the largest normal form of the name among the arguments or, in a list,
    /// within one at either end.
    #[inline]
    fn begin(&mut self, name: &Flexible, arguments: &[H::Node]) -> Result<Continuation<H::Node>> {
        let mut ropes = Ropes::new(self.heap, name);
        if !name.theory.is_commutative {
            let normal = |end: Option<&H::Node>| {
                let end = end.filter(|&&end| name.is_nested(ropes.heap, end));
                end.map_or(0, |&end| ropes.heap.length(end))
            };
            let first = self.untried.len();
            self.untried.resize(first + name.attempts.len(), NONE);
            changed(
                name,
                &mut self.untried[first..],
                normal(arguments.first()),
                normal(arguments.last()),
            );
            let nodes = [ropes.list(arguments)?; 2].map(|list| ropes.heap.share(list));
            drop(ropes);
            return Ok(self.push_frame(name, nodes));
        }
        let mut new = Nodes::new();
        let normal = ropes.divide(arguments, name.widest, &mut new);
        let (node, done) = ropes.absorb(normal, &mut new, self.program, self.frames)?;
        let done = name.first_to_make(ropes.heap, done, &new);
        if done == name.attempts.len() {
            return Ok(Continuation::Return(ropes.heap.share(ropes.term(node))));
        }
        let queue = if normal.bag.is_some() { ropes.rope(&new)? } else { node };
        let nodes = [node, queue].map(|node| ropes.heap.share(node));
        drop(ropes);
        Ok(self.open_frame(name, nodes, done, normal.bag.is_none()))
    }

    #[inline]
    fn open_frame(
        &mut self,
        name: &Flexible,
        nodes: [H::Node; 2],
        done: usize,
        is_all_new: bool,
    ) -> Continuation<H::Node> {
        self.untried.extend(from_start(name, self.heap.length(nodes[1]), done, is_all_new));
        self.push_frame(name, nodes)
    }

    #[inline]
    fn push_frame(&mut self, name: &Flexible, nodes: [H::Node; 2]) -> Continuation<H::Node> {
        let frame = self.evaluator.bare_frame(ATTEMPTS, self.frames.len());
        nodes.into_iter().for_each(|node| self.evaluator.push(node));
        self.attempt(frame, name)
    }

    /// Starts the first rule from `start` on, of a name that has no attempts. The node is the last
    /// register.
    fn try_rules(&mut self, operator: OperatorId, start: usize) -> Continuation<H::Node> {
        let rules = &self.program.operator(operator).rules;
        let Some(&rule) = rules.get(rules.partition_point(|&rule| rule < start)) else {
            return Continuation::Return(self.evaluator.take(1)[0]);
        };
        self.frames.push(self.evaluator.start(self.program.clause(rule), self.frames.len(), false));
        Continuation::Resume
    }

    /// What follows the failure of a flexible name's clause, whose arguments are the last registers.
    #[inline(never)]
    pub(in crate::program) fn give_up(&mut self, clause: &Clause) -> Continuation<H::Node> {
        if let Some(operator) = self.program.head(clause.rule).filter(|_| clause.edit.is_none()) {
            return self.try_rules(operator, clause.rule + 1);
        }
        self.evaluator.take(clause.arguments).iter().for_each(|&node| self.heap.release(node));
        Continuation::Resume
    }

    /// Goes on after the frame's latest attempt, which gave an edit if it applied.
    #[inline(never)]
    pub(in crate::program) fn resume_attempts(
        &mut self,
        frame: Frame,
        edit: Option<H::Node>,
    ) -> Result<Continuation<H::Node>> {
        let clause = self.program.clause(frame.next as usize);
        let name = self.program.flexible(self.program.head(clause.rule).expect("it has a head"));
        let Some(edit) = edit else { return Ok(self.attempt(frame, name)) };
        let (first, mut parts) = (self.untried.len() - name.attempts.len(), Nodes::new());
        let (untried, latest) = (&mut self.untried[first..], clause.id - name.attempts[0].clause);
        let old @ [node, queue] = [0, 1].map(|index| self.evaluator.registers[frame.base + index]);
        let (marks, at) =
            (&self.evaluator.marks[frame.base + old.len()..], untried[latest].next - 1);
        self.heap.push_members(edit, &mut parts);
        if name.has_foreign_sequences {
            let first = match &clause.edit {
                Some(Edit::Bag { removed }) => 1 + removed.len(),
                _ => 0,
            };
            name.open_sequences(self.heap, &mut parts, first);
        }
        let (mut ropes, mut added) = (Ropes::new(self.heap, name), Nodes::new());
        let new = match clause.edit.as_ref().expect("it is an attempt") {
            Edit::Bag { removed: registers } => {
                let (removed, arguments) = parts[1..].split_at(registers.len());
                let guesses =
                    removed.iter().zip(registers).map(|(&member, &at)| (member, marks[at]));
                let kept = ropes.without(parts[0], guesses)?.expect("they were matched in it");
                let length = ropes.heap.length(kept);
                if length < name.widest {
                    added.extend_from_slice(arguments);
                    added.extend((length > 0).then(|| ropes.sequence(kept)).transpose()?);
                    added.iter().for_each(|&argument| _ = ropes.heap.share(argument));
                    drop(ropes);
                    return self.begin_again(name, edit, &added);
                }
                let is_member = matches!(name.attempts[latest].reach, Reach::Member { .. });
                if is_member && !removed.contains(&ropes.heap.member(queue, at)) {
                    untried[latest].next = at;
                }
                arguments.iter().for_each(|&argument| ropes.spread(argument, &mut added));
                changed(name, untried, 0, 0);
                let node = ropes.with(
                    Base { bag: Some(kept), is_merged: false },
                    &added,
                    Twins::Stay,
                    &mut Nodes::new(),
                )?;
                let end = ropes.heap.length(queue);
                // The queue is dropped once it is mostly of members that have gone.
                if end + added.len() > FLAT.max(2 * ropes.heap.length(node)) {
                    let all = from_start(name, ropes.heap.length(node), 0, true);
                    untried.iter_mut().zip(all).for_each(|(old, new)| *old = new);
                    [node; 2]
                } else {
                    [node, ropes.splice(ropes.heap.rope(queue), end..end, &added)?]
                }
            }
            Edit::List { end } => {
                parts.iter().for_each(|&argument| ropes.spread(argument, &mut added));
                changed(name, untried, at, ropes.heap.length(node) - marks[*end]);
                let rope = ropes.splice(ropes.heap.rope(node), at..marks[*end], &added)?;
                [ropes.collection(rope, None)?; 2]
            }
        };
        self.evaluator.registers[frame.base..][..2]
            .copy_from_slice(&new.map(|n| ropes.heap.share(n)));
        drop(ropes);
        old.into_iter().chain([edit]).for_each(|node| self.heap.release(node));
        Ok(self.attempt(frame, name))
    }

    /// Ends the frame, and starts on what an edit has left. Takes the edit and the arguments.
    fn begin_again(
        &mut self,
        name: &Flexible,
        edit: H::Node,
        arguments: &[H::Node],
    ) -> Result<Continuation<H::Node>> {
        self.close_frame(name);
        self.heap.release(edit);
        if let [normal] = *arguments
            && !Arities::of_sequences().heads(self.heap, normal)
            && !(name.is_nested(self.heap, normal) && self.heap.length(normal) < 2)
        {
            return Ok(Continuation::Return(normal));
        }
        let next = self.begin(name, arguments);
        arguments.iter().for_each(|&argument| self.heap.release(argument));
        next
    }

    #[inline]
    fn close_frame(&mut self, name: &Flexible) {
        self.untried.truncate(self.untried.len() - name.attempts.len());
        self.evaluator.take(2).iter().for_each(|&node| self.heap.release(node));
    }

    /// Starts the next attempt, or if there is none ends the frame.
    fn attempt(&mut self, mut frame: Frame, name: &Flexible) -> Continuation<H::Node> {
        let Run { program, heap, evaluator, frames, untried, .. } = self;
        let [node, queue] = [0, 1].map(|index| evaluator.registers[frame.base + index]);
        let (first, length) = (untried.len() - name.attempts.len(), heap.length(queue));
        let attempts = if heap.length(node) == 1 { &[] } else { &name.attempts[..] };
        let mut heads = None;
        for (attempt, untried) in attempts.iter().zip(&mut untried[first..]) {
            let is_whole = attempt.reach == Reach::Whole;
            let end = if is_whole { 1 } else { length.saturating_sub(untried.but_last) };
            let found = attempt.shape.find(*heap, &[], queue, untried.next..end);
            let has_heads = |_: &usize| {
                attempt.needs & !*heads.get_or_insert_with(|| heads_of(*heap, node)) == 0
            };
            let Some(at) = found.filter(has_heads) else {
                *untried = if let Reach::Member { .. } = attempt.reach {
                    Untried { next: end, ..ALL }
                } else {
                    NONE
                };
                continue;
            };
            (untried.next, frame.next) = (at + 1, attempt.clause as u32);
            frames.push(frame);
            evaluator.push(heap.share(node));
            evaluator.push(heap.share(if is_whole { node } else { heap.member(queue, at) }));
            let started = evaluator.start(program.clause(attempt.clause), frames.len(), false);
            evaluator.ready_marks();
            evaluator.marks[started.base + 1] = at;
            frames.push(started);
            return Continuation::Resume;
        }
        let normal = heap.share(if attempts.is_empty() { heap.child(node, 0) } else { node });
        self.close_frame(name);
        Continuation::Return(normal)
    }
}

/// The signature of its members' heads, if they are few.
#[inline]
fn heads_of<T: Tree>(tree: &T, node: T::Node) -> u64 {
    let head = |at| {
        if let Glance::Symbol(head) = tree.look(tree.child(node, at)) { Some(head) } else { None }
    };
    if tree.is_large(node) { u64::MAX } else { signature((0..tree.length(node)).filter_map(head)) }
}

/// What is untried in a queue of this length, if the first few attempts are known to fail.
#[inline]
fn from_start(
    name: &Flexible,
    length: usize,
    done: usize,
    is_all_new: bool,
) -> impl Iterator<Item = Untried> {
    name.attempts.iter().enumerate().map(move |(at, attempt)| match attempt.reach {
        Reach::Member { is_first } if at < done || is_all_new && !is_first => {
            Untried { next: length, ..ALL }
        }
        _ if at < done => NONE,
        _ => ALL,
    })
}

/// Notes a change to all but the first and the last few members.
#[inline]
fn changed(name: &Flexible, untried: &mut [Untried], before: usize, after: usize) {
    for (attempt, Untried { next, but_last }) in name.attempts.iter().zip(untried) {
        match attempt.reach {
            Reach::Member { .. } => {}
            Reach::Whole => *next = 0,
            Reach::Position { width } => {
                *next = before.saturating_sub(width - 1).min(*next);
                *but_last = after.min(*but_last);
            }
        }
    }
}
