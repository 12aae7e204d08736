//! A rule as steps over registers.
//!
//! The first registers are the arguments of the rule's operator or, if its pattern is a bare
//! variable or literal, the node itself. The steps come in three parts: the pattern, the conditions
//! and the right side. A test that fails goes back to the latest choice that has an alternative
//! left, and if there is none the rule does not apply.

use smallvec::SmallVec;

use super::flexible::{Edit, Search};
use super::sharing::Shared;
use super::{OperatorId, Register};
use crate::error::Error;
use crate::term::{Head, Kind};

#[derive(Clone)]
#[repr(u8)]
pub enum Step {
    /// Takes a child.
    Bind {
        to: Register,
        of: Register,
        index: usize,
    },
    Move {
        to: Register,
        from: Register,
    },
    /// Fails unless the node is as wanted or, with `expects` false, is not.
    Test {
        of: Register,
        wanted: Wanted,
        expects: bool,
    },
    /// Fails unless the terms are equal or, with `expects` false, differ.
    Compare {
        first: Register,
        second: Register,
        expects: bool,
    },
    /// Goes on, and after a failure comes back to go on at another step.
    Choose {
        otherwise: usize,
    },
    Jump(usize),
    /// Takes a collection apart. One that fails goes on at the clause's last step, [`Step::Fail`].
    Search(Box<Search>),
    Fail,
    /// Ends the pattern of a rule with conditions.
    Matched,
    Make(Make),
    /// Ends the conditions: the rule applies.
    Holds,
    Return(Register),
    /// A variable is used here that nothing has bound.
    Unbound(Error),
}

#[derive(Clone, PartialEq)]
pub enum Wanted {
    Head(Head<'static>),
    Kind(Kind),
    /// Any built-in, which has stayed in the term.
    Builtin,
}

/// A step that takes a reference to each of its operands, and gives one to a new value.
#[derive(Clone)]
pub struct Make {
    pub to: Register,
    pub action: Action,
    pub operands: Box<[Operand]>,
    /// Whether the value stays until the conditions have held or failed. If not, its last user
    /// takes it.
    pub is_kept: bool,
    /// Whether the value is the rule's result.
    pub is_result: bool,
    /// Where another rule, or another choice in this one, may want the same value.
    pub shared: Option<Shared>,
}

#[derive(Clone)]
#[repr(u8)]
pub enum Action {
    /// A node that no rule or built-in rewrites.
    Build(Head<'static>),
    Call(OperatorId),
    /// The normal form of its operand, which a condition is about to test.
    Normalize,
}

#[derive(Clone, Copy)]
pub struct Operand {
    pub register: Register,
    /// Whether the step takes the register's own reference.
    pub is_last: bool,
}

#[derive(Clone)]
pub struct Clause {
    /// Its number in the program: its rule's, unless it is an attempt.
    pub id: usize,
    /// The rule's position in its set.
    pub rule: usize,
    pub arguments: usize,
    pub registers: usize,
    /// The most operands that a step takes.
    pub widest: usize,
    /// The whole rule, and then from `residue` on the same for a node whose state says that the
    /// pattern's shape matches, without the tests which that settles.
    pub steps: Vec<Step>,
    pub residue: usize,
    pub leap: Option<Leap>,
    /// The register of each variable, by slot, and how many of those the pattern binds.
    pub variables: Vec<Register>,
    pub pattern_variables: usize,
    /// The register of any name for the root. A call has no node, so a step builds one if it is used.
    pub root: Option<Register>,
    /// The registers of the pattern that the conditions or the right side may read.
    pub places: Vec<Register>,
    /// The registers that the right side takes from the pattern and the conditions.
    pub carried: Vec<Register>,
    /// Under a flexible name, the register of the node or, for a trace, of the part that matches.
    pub redex: Option<Register>,
    /// How to read its result, if it is an attempt.
    pub edit: Option<Edit>,
}

/// A residue that tests nothing and makes at most one value, as most of the rules that a program
/// spends its time in do. It needs no frame.
#[derive(Clone)]
pub struct Leap {
    /// What is made of the operands. [`Action::Normalize`] gives the only one as it is.
    pub action: Action,
    /// Each is an argument and the children that lead down from it.
    pub operands: Box<[(Register, Box<[usize]>)]>,
}

impl Leap {
    pub const MOST_OPERANDS: usize = 4;

    pub(super) fn of(residue: &[Step]) -> Option<Leap> {
        let binds = residue.iter().take_while(|step| matches!(step, Step::Bind { .. })).count();
        let (action, last) = match &residue[binds..] {
            [Step::Holds, last @ Step::Return(_)] => (Action::Normalize, last),
            [Step::Holds, last @ Step::Make(make), Step::Return(_)] => (make.action.clone(), last),
            _ => return None,
        };
        let path = |mut register| {
            let mut path = Vec::new();
            for step in residue[..binds].iter().rev() {
                if let Step::Bind { to, of, index } = *step
                    && to == register
                {
                    path.push(index);
                    register = of;
                }
            }
            (register, path.into_iter().rev().collect())
        };
        let operands = Some(last.reads()).filter(|all| all.len() <= Leap::MOST_OPERANDS)?;
        Some(Leap { action, operands: operands.into_iter().map(path).collect() })
    }
}

impl Wanted {
    #[inline]
    pub fn fits(&self, head: &Head<'_>) -> bool {
        match (self, head) {
            (Wanted::Head(Head::Symbol(wanted)), Head::Symbol(symbol)) => wanted == symbol,
            (Wanted::Head(wanted), _) => wanted == head,
            (Wanted::Kind(kind), _) => head.is_of(*kind),
            (Wanted::Builtin, _) => matches!(head, Head::Symbol(symbol) if symbol.is_builtin()),
        }
    }
}

impl Step {
    /// Whether the pattern's steps come just before this one.
    pub fn ends_pattern(&self) -> bool {
        matches!(self, Step::Matched | Step::Holds)
    }

    pub fn reads(&self) -> SmallVec<[Register; 4]> {
        match *self {
            Step::Bind { of, .. }
            | Step::Move { from: of, .. }
            | Step::Test { of, .. }
            | Step::Return(of) => [of][..].into(),
            Step::Compare { first, second, .. } => [first, second][..].into(),
            Step::Make(ref make) => make.operands.iter().map(|operand| operand.register).collect(),
            Step::Search(ref search) => search.reads(),
            _ => SmallVec::new(),
        }
    }
}

impl Clause {
    /// The steps without choices for each way to make them, in the order of the rule's variants.
    pub fn paths(&self) -> impl Iterator<Item = Vec<&Step>> {
        let (mut path, mut pending) = (Vec::new(), vec![(0, 0)]);
        std::iter::from_fn(move || {
            let (mut next, length) = pending.pop()?;
            path.truncate(length);
            while let Some(step) = self.steps[..self.residue].get(next) {
                next += 1;
                match *step {
                    Step::Choose { otherwise } => pending.push((otherwise, path.len())),
                    Step::Jump(target) => next = target,
                    _ => path.push(step),
                }
            }
            Some(path.clone())
        })
    }

    /// The arguments, counted from 1, that lead to a step from the root of the
    /// term that it is in: the right side, or a side of a condition.
    pub fn path_to(&self, step: usize) -> Vec<usize> {
        let (mut path, mut below, mut is_sequence) = (Vec::new(), None, false);
        for step in &self.steps[step..] {
            let Step::Make(make @ Make { action: Action::Build(_) | Action::Call(_), .. }) = step
            else {
                break;
            };
            if make.is_result && self.edit.is_some() {
                break;
            }
            let position = make.operands.iter().position(|operand| Some(operand.register) == below);
            if below.is_none() || position.is_some() {
                // A sequence is built only for the call that follows, and is one node with it.
                path.extend(position.filter(|_| !is_sequence).map(|position| position + 1));
                is_sequence =
                    matches!(make.action, Action::Build(Head::Symbol(s)) if s.is_sequence());
                below = Some(make.to);
            }
        }
        path.reverse();
        path
    }
}
