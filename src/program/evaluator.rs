//! Runs clauses over any tree.
//!
//! The evaluator binds, tests and backtracks by itself. It makes no node and no call: it stops with
//! an [`Event`], and its driver decides what a call means, be that a normal form now or a redex for
//! later. So nothing recurses, and a driver may start further clauses before it answers. All their
//! frames share the evaluator's stacks, and must end in the reverse of the order that they began in.

use smallvec::SmallVec;

use super::clause::{Clause, Make, Step};
use crate::error::Result;
use crate::term::{Symbol, Tree};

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
    /// The rule applies. The driver may [`Evaluator::commit`] to its right side.
    Holds,
    Return(N),
    Fails,
    Unbound(Symbol),
}

/// How far one clause has come at one node.
#[derive(Clone, Copy)]
pub struct Frame {
    pub rule: u32,
    /// The next step. A driver that does not know the shape to match sets it to 0.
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
    pub registers: Vec<N>,
    /// What a register holds before it is set. It is never read as a node.
    blank: N,
    /// The step to go on at, and how many kept values there were.
    choices: Vec<(u32, u32)>,
    /// The references that end with their conditions.
    kept: Vec<N>,
    remembered: Vec<Remembered<N>>,
}

impl<N: Copy> Evaluator<N> {
    pub fn new(blank: N) -> Evaluator<N> {
        let (registers, choices, kept, remembered) = Default::default();
        Evaluator { registers, blank, choices, kept, remembered }
    }

    /// Starts a clause whose shape matches. Its arguments are the last registers, and stay the
    /// driver's to release.
    #[inline(always)]
    pub fn start(
        &mut self,
        clause: &Clause,
        depth: usize,
        store: &mut impl Store<Node = N>,
    ) -> Frame {
        let (base, rule, depth) =
            (self.registers.len() - clause.arguments, clause.rule as u32, depth as u32);
        self.registers.extend(std::iter::repeat_n(self.blank, clause.registers - clause.arguments));
        self.forget_while(store, |old| old.depth == depth && old.last_rule < rule);
        let (choices, kept) = (self.choices.len() as u32, self.kept.len() as u32);
        Frame {
            rule,
            next: clause.residue as u32,
            base,
            choices,
            kept,
            depth,
            has_committed: false,
        }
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
            let (step, registers) =
                (&clause.steps[frame.next as usize], &mut self.registers[frame.base..]);
            frame.next += 1;
            let passes = match *step {
                Step::Bind { to, of, index } => {
                    registers[to] = store.child(registers[of], index);
                    true
                }
                Step::Move { to, from } => {
                    registers[to] = registers[from];
                    true
                }
                Step::Test { of, ref wanted, expects } => {
                    wanted.fits(&store.head(registers[of])) == expects
                }
                Step::Compare { first, second, expects } => {
                    store.are_equal(registers[first], registers[second]) == expects
                }
                Step::Choose { otherwise } => {
                    self.choices.push((otherwise as u32, self.kept.len() as u32));
                    true
                }
                Step::Jump(target) => {
                    frame.next = target as u32;
                    true
                }
                Step::Make(ref make) => {
                    for operand in &make.operands {
                        let node = self.registers[frame.base + operand.register];
                        self.registers.push(if operand.is_last { node } else { store.share(node) });
                    }
                    if make.shared.is_none() || !self.recall(frame, make, store) {
                        return Ok(Event::Make(make));
                    }
                    true
                }
                Step::Matched => return Ok(Event::Matched),
                Step::Holds => return Ok(Event::Holds),
                Step::Return(result) => return Ok(Event::Return(registers[result])),
                Step::Unbound(variable) => return Ok(Event::Unbound(variable)),
            };
            if !passes && !self.retry(frame, store)? {
                return Ok(Event::Fails);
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
        for &register in &clause.carried {
            let node = &mut self.registers[frame.base + register];
            *node = store.share(*node);
        }
        self.cut(frame);
        self.release_kept(frame.kept, store);
        frame.has_committed = true;
    }

    /// Keeps the frame's choices as they have been made.
    #[inline]
    pub fn cut(&mut self, frame: &Frame) {
        self.choices.truncate(frame.choices as usize);
    }

    /// Gives the last frame references of its own to what its pattern has matched, for a tree that
    /// may change while the conditions are evaluated.
    pub fn keep_places(&mut self, frame: &Frame, store: &mut impl Store<Node = N>)
    where
        N: PartialEq,
    {
        for node in self.registers[frame.base..].iter_mut().filter(|node| **node != self.blank) {
            *node = store.share(*node);
            self.kept.push(*node);
        }
    }

    /// Ends a frame, and leaves the first few of its registers.
    #[inline(always)]
    pub fn end(&mut self, frame: &Frame, left: usize, store: &mut impl Store<Node = N>) {
        self.cut(frame);
        self.release_kept(frame.kept, store);
        self.registers.truncate(frame.base + left);
    }

    /// Forgets the calls that were made at a depth, once its node is done with.
    #[inline(always)]
    pub fn forget(&mut self, depth: usize, store: &mut impl Store<Node = N>) {
        self.forget_while(store, |old| old.depth as usize >= depth);
    }

    /// The values of the variables, by slot.
    #[inline]
    pub fn bindings(&self, frame: &Frame, clause: &Clause) -> impl Iterator<Item = N> {
        clause.variables.iter().map(|register| self.registers[frame.base + register])
    }

    /// The nodes that may still be read by the frames from this one on.
    pub(super) fn values_from(&mut self, base: usize, depth: u32) -> impl Iterator<Item = &mut N> {
        let remembered = self.remembered.iter_mut().rev().take_while(move |r| r.depth >= depth);
        self.registers[base..].iter_mut().chain(remembered.flat_map(|r| &mut r.values))
    }

    #[inline]
    pub fn bytes(&self) -> usize {
        size_of_val(&self.registers[..])
            + size_of_val(&self.choices[..])
            + size_of_val(&self.kept[..])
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
    fn recall(&mut self, frame: &Frame, make: &Make, store: &mut impl Store<Node = N>) -> bool {
        let Some(shared) = make.shared else { return false };
        let first = self.registers.len() - make.operands.len();
        let operands = &self.registers[first..];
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
            self.registers.drain(first..).for_each(|operand| store.release(operand));
            self.set(frame, make, value);
            return true;
        }
        if !frame.has_committed {
            let values = operands.iter().map(|&operand| store.share(operand)).collect();
            let (class, last_rule) = (shared.class, shared.last_rule);
            self.remembered.push(Remembered { depth: frame.depth, class, last_rule, values });
        }
        false
    }

    #[inline(always)]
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
