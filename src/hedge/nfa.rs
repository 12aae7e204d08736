//! Patterns as a nondeterministic automaton over a sequence of nodes.
//!
//! Its letters are *atoms*: the tests and list patterns that one node can match. The same
//! instructions are determinised to recognise, and run in order of preference to capture.

use super::node_test::{AttributeTest, Test};
use super::pattern::{Action, DefinitionId, PatternId, Scan};

pub(super) type Address = u32;
pub(super) type AtomId = u32;

pub(super) enum Atom {
    Any,
    Test(Test),
    List {
        #[cfg_attr(not(feature = "xml"), expect(dead_code, reason = "only templates ask"))]
        pattern: PatternId,
        entry: Address,
        attributes: Vec<AttributeTest>,
        has_effects: bool,
    },
}

#[derive(Clone)]
pub(super) enum Instruction {
    Fail,
    /// A whole list has matched as this atom, or with none the pattern that was run has matched.
    Accept(Option<AtomId>),
    Take(AtomId, Address),
    /// The first is preferred.
    Split(Address, Address),
    /// The start of a definition, or with none a plain jump.
    Jump(Option<DefinitionId>, Address),
    /// Around a round of a loop that could take no node: such a round fails.
    Enter(Address),
    Leave(Address),
    /// Uses one of the patterns that may come in any order, and leaves them.
    Claim {
        bit: u32,
        repeats: bool,
        next: Address,
    },
    Release {
        required: u32,
        next: Address,
    },
    /// The node that is taken next is in this submatch.
    Note(usize, Address),
    End(Address),
    Act(Action, Address),
    Scan(Scan, Address, Address),
    /// `outline` is the first stage followed by `next`, which is all that states can tell.
    Pipe {
        stages: Vec<Address>,
        outline: Address,
        next: Address,
    },
}

/// A place in the instructions, with all that decides what may follow.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Thread {
    pub at: Address,
    claimed: u32,
    /// How many of the rounds that it is in have taken no node yet.
    pub idle_rounds: u16,
}

impl Thread {
    pub fn new(at: Address) -> Thread {
        Thread { at, claimed: 0, idle_rounds: 0 }
    }

    pub fn to(self, at: Address) -> Thread {
        Thread { at, ..self }
    }

    pub fn after_taking(self, at: Address) -> Thread {
        Thread { at, idle_rounds: 0, ..self }
    }
}

#[derive(Default)]
pub(super) struct Nfa {
    pub instructions: Vec<Instruction>,
    pub atoms: Vec<Atom>,
    pub entry: Address,
    /// By address, whether it is a later split of a choice, which only the one before leads to.
    pub is_chained: Vec<bool>,
}

impl Nfa {
    pub const ANY: AtomId = 0;

    #[inline]
    pub fn at(&self, thread: Thread) -> &Instruction {
        &self.instructions[thread.at as usize]
    }

    /// The atoms that are tests.
    pub fn tests(&self) -> impl Iterator<Item = (AtomId, &Test)> {
        (0..).zip(&self.atoms).filter_map(|(id, atom)| match atom {
            Atom::Test(test) => Some((id, test)),
            _ => None,
        })
    }

    /// What an atom asks of an element's attributes.
    #[inline]
    pub fn attributes(&self, atom: AtomId) -> &[AttributeTest] {
        match &self.atoms[atom as usize] {
            Atom::List { attributes, .. } => attributes,
            _ => &[],
        }
    }

    /// The start of the literal text that must follow at an address, for a message.
    #[cfg(feature = "xml")]
    pub fn literal_at(&self, mut at: Address) -> String {
        let characters = std::iter::from_fn(|| {
            let Instruction::Take(atom, next) = self.instructions[at as usize] else { return None };
            at = next;
            let Atom::Test(Test::Exactly(_, text)) = &self.atoms[atom as usize] else {
                return None;
            };
            Some(&**text)
        });
        characters.take(30).collect()
    }

    /// Goes past an instruction that has one way on and looks at no node, with no effects and as
    /// if every action succeeded. At any other, there is none.
    #[inline]
    pub fn pass(&self, thread: Thread) -> Option<Thread> {
        let Thread { claimed, idle_rounds, .. } = thread;
        match *self.at(thread) {
            Instruction::Jump(_, at)
            | Instruction::Note(_, at)
            | Instruction::Act(_, at)
            | Instruction::Pipe { outline: at, .. } => Some(thread.to(at)),
            Instruction::Enter(at) => Some(Thread { at, claimed, idle_rounds: idle_rounds + 1 }),
            Instruction::Leave(at) => (idle_rounds == 0).then_some(thread.to(at)),
            Instruction::Claim { bit, repeats, next } => (repeats || claimed & bit == 0)
                .then_some(Thread { at: next, claimed: claimed | bit, idle_rounds }),
            Instruction::Release { required, next } => (claimed & required == required)
                .then_some(Thread { at: next, claimed: 0, idle_rounds }),
            _ => None,
        }
    }
}
