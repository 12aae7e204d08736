//! The call of a flexible name: gathers its arguments into one node, and rewrites that.
//!
//! Under an associative name a frame makes the attempts in their order, each for all that it has not
//! been made for, and starts again from the first after each rewrite. The frame's registers are the
//! node and a rope of the members to start from: the new ones of a bag, or the list itself.

use super::name::{Flexible, Reach, Untried};
use super::ropes::{Nodes, Ropes};
use super::step::Edit;
use crate::error::Result;
use crate::program::innermost::{ATTEMPTS, Run};
use crate::program::{Clause, Continuation, Frame, Heap, OperatorId};
use crate::term::{FLAT, Glance, Members};

const ALL: Untried = Untried { next: 0, but_last: 0 };
const NONE: Untried = Untried { next: usize::MAX, but_last: usize::MAX };

impl<H: Heap> Run<'_, H> {
    /// The argument is a sequence, or else a part of a node that is being rewritten, which may not be
    /// normal though its members are.
    #[inline(never)]
    pub(in crate::program) fn gather(
        &mut self,
        operator: OperatorId,
    ) -> Result<Continuation<H::Node>> {
        let (name, given) = (self.program.flexible(operator), self.evaluator.take(1)[0]);
        let is_long = matches!(self.heap.look(given), Glance::Symbol(s) if s.arity() > FLAT && s.is_sequence());
        if !is_long && !name.is_spliced(self.heap, given) {
            return Ok(Continuation::Return(given));
        }
        let arguments = Nodes::from_iter(self.heap.members(given, 0));
        let mut ropes = Ropes::new(self.heap, name);
        if name.attempts.is_empty() {
            let node = ropes.gather(&arguments)?;
            self.evaluator.push(ropes.heap.share(ropes.term(node)));
            drop(ropes);
            self.heap.release(given);
            return Ok(self.try_rules(operator, 0));
        }
        let first = self.untried.len();
        self.untried.resize(first + name.attempts.len(), ALL);
        let nodes = begin(&mut ropes, &arguments, &mut self.untried[first..])?;
        let frame = self.evaluator.bare_frame(ATTEMPTS, self.frames.len());
        nodes.into_iter().for_each(|node| self.evaluator.push(ropes.heap.share(node)));
        drop(ropes);
        self.heap.release(given);
        Ok(self.attempt(frame, name))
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
        let first = self.untried.len() - name.attempts.len();
        let (untried, latest) = (&mut self.untried[first..], clause.id - name.attempts[0].clause);
        let old @ [node, fresh] = [0, 1].map(|index| self.evaluator.registers[frame.base + index]);
        let (parts, at) = (Nodes::from_iter(self.heap.members(edit, 0)), untried[latest].next - 1);
        let (mut ropes, mut added) = (Ropes::new(self.heap, name), Nodes::new());
        let new = match clause.edit.expect("it is an attempt") {
            Edit::Bag { removed } => {
                let (removed, arguments) = parts[1..].split_at(removed);
                let kept = ropes.without(parts[0], removed)?.expect("they were matched in it");
                let stays = |member| !removed.contains(&member);
                if name.attempts[latest].reach != Reach::Whole
                    && stays(ropes.heap.member(fresh, at))
                {
                    untried[latest].next = at;
                }
                // The queue is dropped once it is mostly of members that have gone.
                let length = ropes.heap.length(kept);
                if length < name.widest || ropes.heap.length(fresh) > 2 * length + FLAT {
                    let kept = ropes.sequence(kept)?;
                    begin(&mut ropes, &[&[kept], arguments].concat(), untried)?
                } else {
                    ropes.spread(arguments, &mut added);
                    changed(name, untried, 0, 0);
                    let (queue, more) = (ropes.heap.rope(fresh), ropes.rope(&added)?);
                    [ropes.with(Some(kept), &added)?, ropes.join(queue, more)?]
                }
            }
            Edit::List { end } => {
                let end = self.evaluator.marks[frame.base + old.len() + end];
                ropes.spread(&parts, &mut added);
                changed(name, untried, at, ropes.heap.length(node) - end);
                let rope = ropes.splice(ropes.heap.rope(node), at..end, &added)?;
                [ropes.collection(rope, None)?; 2]
            }
        };
        self.evaluator.registers[frame.base..][..2]
            .copy_from_slice(&new.map(|n| ropes.heap.share(n)));
        drop(ropes);
        old.into_iter().chain([edit]).for_each(|node| self.heap.release(node));
        Ok(self.attempt(frame, name))
    }

    /// Starts the next attempt, or if there is none ends the frame.
    fn attempt(&mut self, mut frame: Frame, name: &Flexible) -> Continuation<H::Node> {
        let Run { program, heap, evaluator, frames, untried, .. } = self;
        let [node, fresh] = [0, 1].map(|index| evaluator.registers[frame.base + index]);
        let (first, length) = (untried.len() - name.attempts.len(), heap.length(fresh));
        let is_node = heap.length(node) != 1;
        for (attempt, untried) in
            name.attempts.iter().zip(&mut untried[first..]).filter(|_| is_node)
        {
            let found = match attempt.reach {
                Reach::Whole => (untried.next == 0).then_some((0, node)),
                _ => (untried.next..length.saturating_sub(untried.but_last))
                    .zip(heap.members(fresh, untried.next))
                    .find(|&(_, member)| attempt.shape.fits(*heap, &[], member)),
            };
            let Some((at, member)) = found else {
                let is_queue = matches!(attempt.reach, Reach::Member { .. });
                *untried = if is_queue { Untried { next: length, ..ALL } } else { NONE };
                continue;
            };
            (untried.next, frame.next) = (at + 1, attempt.clause as u32);
            frames.push(frame);
            [node, member].into_iter().for_each(|argument| evaluator.push(heap.share(argument)));
            let started = evaluator.start(program.clause(attempt.clause), frames.len(), false);
            evaluator.ready_marks();
            evaluator.marks[started.base + 1] = at;
            frames.push(started);
            return Continuation::Resume;
        }
        untried.truncate(first);
        let normal = heap.share(if is_node { node } else { heap.child(node, 0) });
        evaluator.take(2).iter().for_each(|&node| heap.release(node));
        Continuation::Return(normal)
    }
}

/// The frame's registers for some arguments. Nothing is tried within the largest normal form of the
/// name among them or, in a list, within one at either end.
fn begin<H: Heap>(
    ropes: &mut Ropes<'_, H>,
    arguments: &[H::Node],
    untried: &mut [Untried],
) -> Result<[H::Node; 2]> {
    let name = ropes.name;
    if !name.theory.is_commutative {
        let normal = |end: Option<&H::Node>| {
            let end = end.filter(|&&end| name.is_nested(ropes.heap, end));
            end.map_or(0, |&end| ropes.heap.length(end))
        };
        untried.fill(NONE);
        changed(name, untried, normal(arguments.first()), normal(arguments.last()));
        return Ok([ropes.list(arguments)?; 2]);
    }
    let (normal, others) = ropes.divide(arguments);
    let node = ropes.with(normal, &others)?;
    untried.fill(ALL);
    if normal.is_some_and(|bag| ropes.heap.length(bag) >= name.widest) {
        return Ok([node, ropes.rope(&others)?]);
    }
    for (attempt, untried) in name.attempts.iter().zip(untried) {
        if attempt.reach == (Reach::Member { is_first: false }) {
            untried.next = ropes.heap.length(node);
        }
    }
    Ok([node; 2])
}

/// Notes a change to all but the first and the last few members.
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
