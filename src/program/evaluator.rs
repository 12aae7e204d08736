//! Runs clauses over any tree.
//!
//! The evaluator binds, tests and backtracks by itself. It makes no node and no call: it stops with
//! an [`Event`], and its driver decides what a call means, be that a normal form now or a redex for
//! later. So nothing recurses, and a driver may start further clauses before it answers. All their
//! frames share the evaluator's stacks, and must end in the reverse of the order that they began in.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::clause::{Clause, Make, Step};
use crate::error::Result;
use crate::term::Tree;

/// A tree whose nodes the evaluator can hold references to.
pub trait Store: Tree {
    /// Another reference to a node.
    #[inline]
    fn share(&mut self, node: Self::Node) -> Self::Node {
        node
    }

    #[inline]
    fn release(&mut self, _: Self::Node) {}

    /// Whether two references lead to one node.
    #[inline]
    fn is_same(&self, a: Self::Node, b: Self::Node) -> bool {
        a == b
    }

    /// Is told of each return to a choice, as a search may be long, and may end it.
    fn backtrack(&mut self) -> Result<()>;
}

/// Why the evaluator has stopped.
pub enum Event<'c, N> {
    /// The pattern matches, and conditions follow.
    Matched,
    /// The driver is to take the operands, which are the last registers, and to
    /// [`Evaluator::receive`] the value.
    Make(&'c Make),
    /// The driver is to call [`Evaluator::search`].
    Search,
    /// The rule applies. The driver may [`Evaluator::commit`] to its right side.
    Holds,
    Return(N),
    Fails,
}

/// How far one clause has come at one node.
#[derive(Clone, Copy)]
pub struct Frame {
    /// The number of its clause.
    pub rule: u32,
    /// The next step.
    pub next: u32,
    /// Where its registers, choices and kept values start.
    pub base: usize,
    choices: u32,
    kept: u32,
    /// The frames of one node's rules have one depth, and share their calls.
    pub depth: u32,
    pub has_committed: bool,
}

/// A value that may be wanted again: its operands, and then itself once it is known.
struct Remembered<N> {
    depth: u32,
    class: u32,
    last_rule: u32,
    values: SmallVec<[N; 4]>,
}

pub struct Evaluator<N> {
    /// Those below `top` are in use. The rest are room, which spares each call its clearing.
    pub registers: Vec<N>,
    pub top: usize,
    /// The room that any frame so far needs for its operands.
    widest: usize,
    /// What a register holds before it is set. It is never read as a node.
    pub(super) blank: N,
    /// The step to go on at, and how many kept values there were.
    pub(super) choices: Vec<(u32, u32)>,
    /// The references that end with their conditions.
    pub(super) kept: Vec<N>,
    /// For searches: by register, its mark and the positions of any part that it has chosen.
    pub(super) marks: Vec<usize>,
    pub(super) subsets: FxHashMap<usize, Vec<usize>>,
    remembered: Vec<Remembered<N>>,
}

impl<N: Copy> Evaluator<N> {
    pub fn new(blank: N) -> Evaluator<N> {
        let (registers, choices, kept, marks, subsets, remembered) = Default::default();
        Evaluator { registers, top: 0, widest: 0, blank, choices, kept, marks, subsets, remembered }
    }

    /// Adds an argument for the next clause.
    #[inline]
    pub fn push(&mut self, argument: N) {
        match self.registers.get_mut(self.top) {
            Some(room) => *room = argument,
            None => self.registers.push(argument),
        }
        self.top += 1;
    }

    /// The last few registers.
    #[inline(always)]
    pub fn last(&self, count: usize) -> &[N] {
        &self.registers[self.top - count..self.top]
    }

    /// The same, which are then no longer in use.
    #[inline(always)]
    pub fn take(&mut self, count: usize) -> &[N] {
        self.top -= count;
        &self.registers[self.top..][..count]
    }

    /// Starts a clause, at its residue if its shape is known to match. Its arguments are the last
    /// registers, and stay the driver's to release.
    #[inline(always)]
    pub fn start(&mut self, clause: &Clause, depth: usize, has_shape: bool) -> Frame {
        let (base, rule, depth) = (self.top - clause.arguments, clause.id as u32, depth as u32);
        (self.top, self.widest) = (base + clause.registers, self.widest.max(clause.widest));
        if self.registers.len() < self.top + clause.widest {
            self.registers.resize(self.top + clause.widest, self.blank);
        }
        let (choices, kept) = (self.choices.len() as u32, self.kept.len() as u32);
        let next = if has_shape { clause.residue as u32 } else { 0 };
        Frame { rule, next, base, choices, kept, depth, has_committed: false }
    }

    /// A frame of the driver's own, with no clause and no registers yet.
    pub(super) fn bare_frame(&self, rule: u32, depth: usize) -> Frame {
        let (base, depth) = (self.top, depth as u32);
        Frame { rule, next: 0, base, choices: 0, kept: 0, depth, has_committed: true }
    }

    /// Runs steps up to the next event.
    #[inline(always)]
    pub fn advance<'c>(
        &mut self,
        frame: &mut Frame,
        clause: &'c Clause,
        store: &mut impl Store<Node = N>,
    ) -> Result<Event<'c, N>> {
        loop {
            let (registers, mut next) = (&mut self.registers[frame.base..], frame.next as usize);
            // This ends at a value to be made, or else at a failure.
            let stop = loop {
                next += 1;
                frame.next = next as u32;
                match clause.steps[next - 1] {
                    Step::Bind { to, of, index } => {
                        registers[to] = store.child(registers[of], index)
                    }
                    Step::Move { to, from } => registers[to] = registers[from],
                    Step::Test { of, ref wanted, expects }
                        if wanted.fits(&store.head(registers[of])) == expects => {}
                    Step::Compare { first, second, expects }
                        if store.are_equal(registers[first], registers[second]) == expects => {}
                    Step::Test { .. } | Step::Compare { .. } | Step::Fail => break None,
                    Step::Search(_) => return Ok(Event::Search),
                    Step::Choose { otherwise } => {
                        self.choices.push((otherwise as u32, self.kept.len() as u32))
                    }
                    Step::Jump(target) => next = target,
                    Step::Make(ref make) => {
                        let (own, room) = registers.split_at_mut(clause.registers);
                        for (slot, operand) in room.iter_mut().zip(&make.operands) {
                            let node = own[operand.register];
                            *slot = if operand.is_last { node } else { store.share(node) };
                        }
                        self.top += make.operands.len();
                        break Some(make);
                    }
                    Step::Matched => return Ok(Event::Matched),
                    Step::Holds => return Ok(Event::Holds),
                    Step::Return(result) => return Ok(Event::Return(registers[result])),
                    Step::Unbound(ref error) => return Err(error.clone()),
                }
            };
            match stop {
                Some(make) if make.shared.is_none() || !self.recall(*frame, make, store) => {
                    return Ok(Event::Make(make));
                }
                None if !self.retry(frame, store)? => return Ok(Event::Fails),
                _ => {}
            }
        }
    }

    /// Goes back to the frame's latest choice, if it has one.
    #[inline]
    pub fn retry(&mut self, frame: &mut Frame, store: &mut impl Store<Node = N>) -> Result<bool> {
        if self.choices.len() == frame.choices as usize {
            return Ok(false);
        }
        let (next, kept) = self.choices.pop().expect("the frame has a choice");
        frame.next = next;
        self.release_kept(kept, store);
        store.backtrack().map(|()| true)
    }

    /// Takes the value of the latest [`Event::Make`], whose operands are gone.
    #[inline(always)]
    pub fn receive(
        &mut self,
        frame: &Frame,
        make: &Make,
        value: N,
        store: &mut impl Store<Node = N>,
    ) {
        if make.shared.is_some() && !frame.has_committed {
            let pending = self.remembered.last_mut().expect("its operands were remembered");
            pending.values.push(store.share(value));
        }
        self.set(frame, make, value);
    }

    /// Lets go of all that the right side does not use, but for the arguments.
    #[inline(always)]
    pub fn commit(&mut self, frame: &mut Frame, clause: &Clause, store: &mut impl Store<Node = N>) {
        let registers = &mut self.registers[frame.base..];
        clause.carried.iter().for_each(|&at| registers[at] = store.share(registers[at]));
        self.cut(frame);
        self.release_kept(frame.kept, store);
        frame.has_committed = true;
    }

    /// Keeps the frame's choices as they have been made.
    #[inline]
    pub fn cut(&mut self, frame: &Frame) {
        self.choices.truncate(frame.choices as usize);
    }

    /// Gives a frame references of its own to what its pattern has matched, for a tree that may
    /// change while the conditions are evaluated.
    pub fn keep_places(
        &mut self,
        frame: &Frame,
        clause: &Clause,
        store: &mut impl Store<Node = N>,
    ) {
        for place in &clause.places {
            let node = &mut self.registers[frame.base + place];
            *node = store.share(*node);
            self.kept.push(*node);
        }
    }

    /// Ends a frame, and leaves the first few of its registers.
    #[inline(always)]
    pub fn end(&mut self, frame: &Frame, left: usize, store: &mut impl Store<Node = N>) {
        self.cut(frame);
        self.release_kept(frame.kept, store);
        self.top = frame.base + left;
    }

    /// Puts a clause's last operands in the place of its frame, which has committed.
    #[inline(always)]
    pub fn replace_frame(&mut self, base: usize, clause: &Clause, operands: usize) {
        let registers = &mut self.registers[base..];
        // A call of `memmove` would cost more than these few.
        for index in 0..operands {
            registers[index] = registers[clause.registers + index];
        }
        self.top = base + operands;
    }

    /// Forgets the calls that were made at a depth, once its node is done with.
    #[inline(always)]
    pub fn forget(&mut self, depth: usize, store: &mut impl Store<Node = N>) {
        if self.remembered.last().is_some_and(|old| old.depth as usize >= depth) {
            self.forget_while(store, |old| old.depth as usize >= depth);
        }
    }

    /// The values of the variables, by slot. A name for the root has none.
    #[inline]
    pub fn bindings(&self, frame: Frame, clause: &Clause) -> impl Iterator<Item = Option<N>> {
        let value = move |&at| (Some(at) != clause.root).then(|| self.registers[frame.base + at]);
        clause.variables.iter().map(value)
    }

    /// The nodes that the frames from this one on hold. The room is cleared, so a register that is
    /// taken into use before it is set never holds a node that was left out.
    pub(super) fn values_from(&mut self, base: usize, depth: u32) -> impl Iterator<Item = &mut N> {
        self.registers.truncate(self.top);
        self.registers.resize(self.top + self.widest, self.blank);
        let remembered = self.remembered.iter_mut().rev().take_while(move |r| r.depth >= depth);
        self.registers[base..].iter_mut().chain(remembered.flat_map(|r| &mut r.values))
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        size_of_val(&self.registers[..])
            + size_of_val(&self.choices[..])
            + size_of_val(&self.kept[..])
            + size_of_val(&self.marks[..])
            + size_of_val(&self.remembered[..])
    }

    #[inline(always)]
    fn set(&mut self, frame: &Frame, make: &Make, value: N) {
        self.registers[frame.base + make.to] = value;
        if make.is_kept {
            self.kept.push(value);
        }
    }

    /// Answers a shared step with an earlier value, or else gets ready to remember its own. A leaf
    /// is made afresh each time, so leaves are compared by their heads.
    #[inline(never)]
    fn recall(&mut self, frame: Frame, make: &Make, store: &mut impl Store<Node = N>) -> bool {
        let Some(shared) = make.shared else { return false };
        self.forget_while(store, |old| old.depth == frame.depth && old.last_rule < frame.rule);
        let operands = &self.registers[self.top - make.operands.len()..self.top];
        let is_same = |(&a, &b): (&N, &N)| {
            store.is_same(a, b) || store.head(a).arity() == 0 && store.head(a) == store.head(b)
        };
        let mut own = self.remembered.iter().rev().take_while(|old| old.depth == frame.depth);
        let found = own.find(|old| {
            old.class == shared.class
                && old.values.len() > operands.len()
                && old.values.iter().zip(operands).all(is_same)
        });
        if let Some(old) = found {
            let value = store.share(old.values[operands.len()]);
            self.take(make.operands.len()).iter().for_each(|&operand| store.release(operand));
            self.set(&frame, make, value);
            return true;
        }
        if !frame.has_committed {
            let values = operands.iter().map(|&operand| store.share(operand)).collect();
            let (class, last_rule) = (shared.class, shared.last_rule);
            self.remembered.push(Remembered { depth: frame.depth, class, last_rule, values });
        }
        false
    }

    #[inline(never)]
    fn forget_while(
        &mut self,
        store: &mut impl Store<Node = N>,
        is_over: impl Fn(&Remembered<N>) -> bool,
    ) {
        while let Some(old) = self.remembered.pop_if(|old| is_over(old)) {
            old.values.into_iter().for_each(|node| store.release(node));
        }
    }

    #[inline(always)]
    fn release_kept(&mut self, first: u32, store: &mut impl Store<Node = N>) {
        while self.kept.len() > first as usize {
            self.kept.pop().into_iter().for_each(|node| store.release(node));
        }
    }
}
