//! Trying a rule's conditions, in order. A trial never normalises anything itself: it asks the
//! strategy to, so that conditions nest on an explicit stack.

use super::graph::{Edge, Node};
use super::machine::Machine;
use super::plan::{Check, Plan, Test};
use crate::error::Result;
use crate::rules::Binder;
use crate::term::Tree;

/// How far one variant's conditions have been evaluated at one node.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    pub variant: u32,
    /// Where its registers start among the machine's.
    pub base: usize,
    test: u32,
    /// How many of that test's operands are normal, or `None` before they are built.
    operand: Option<u32>,
}

pub(super) enum Progress {
    /// The trial goes on once this is in normal form.
    Needs(Edge),
    /// The machine's values are all the registers that the right-hand side reads.
    Holds,
    Fails,
}

impl Trial {
    /// Starts with the machine's values as the first registers.
    pub fn begin(machine: &mut Machine<'_>, variant: u32) -> Trial {
        let base = machine.registers.len();
        let trial = Trial { variant, base, test: 0, operand: None };
        trial.keep_new_values(machine, machine.program.plan(variant));
        trial
    }

    /// Goes on as far as it can. The registers stay held until [`Machine::release_from`].
    pub fn advance(&mut self, machine: &mut Machine<'_>) -> Result<Progress> {
        let program = machine.program;
        let plan = program.plan(self.variant);
        self.refresh_values(machine);
        while let Some(test) = plan.tests.get(self.test as usize) {
            let test = test.as_ref().map_err(|&free| program.unbound_error(self.variant, free))?;
            if self.operand.is_none() {
                machine.build(&test.builds);
                self.keep_new_values(machine, plan);
            }
            let done = self.operand.get_or_insert(0);
            while let Some(&register) = test.operands.get(*done as usize) {
                *done += 1;
                let hold = machine.registers[self.base + register].expect("an operand is kept");
                if !machine.graph.is_normal(machine.graph.target(hold)) {
                    return Ok(Progress::Needs(hold));
                }
            }
            if !passes(machine, plan, test) {
                return Ok(Progress::Fails);
            }
            self.keep_new_values(machine, plan);
            (self.test, self.operand) = (self.test + 1, None);
        }
        Ok(Progress::Holds)
    }

    /// Makes the machine's values this trial's registers.
    pub fn refresh_values(&self, machine: &mut Machine<'_>) {
        let Machine { values, registers, graph, .. } = machine;
        let value = |hold: &Option<Edge>| hold.map_or(Node::UNUSED, |hold| graph.target(hold));
        values.clear();
        values.extend(registers[self.base..].iter().map(value));
    }

    /// Holds only what is read later, so that a lazy stream is reclaimed as it is consumed.
    fn keep_new_values(&self, machine: &mut Machine<'_>, plan: &Plan) {
        for register in machine.registers.len() - self.base..machine.values.len() {
            let value = machine.values[register];
            let is_kept = plan.is_kept[register] && value != Node::UNUSED;
            machine.registers.push(is_kept.then(|| machine.graph.hold(value)));
        }
    }
}

/// Checks normal operands, and appends the variables that this binds to the machine's values.
fn passes(machine: &mut Machine<'_>, plan: &Plan, test: &Test) -> bool {
    let Machine { values, graph, .. } = machine;
    let first = values[test.operands[0]];
    match &test.check {
        Check::Equal => graph.are_equal(first, values[test.operands[1]]),
        Check::Different => !graph.are_equal(first, values[test.operands[1]]),
        Check::Matches { pattern, .. } if !Binder::fits(pattern, graph, first) => false,
        Check::Matches { pattern, .. } if pattern.symbols().all(|s| !s.is_variable()) => true,
        Check::Matches { binder, bound, .. } => {
            let mut slots = plan.slots[..*bound].iter().map(|&slot| values[slot]).collect();
            let is_consistent = binder.bind(graph, first, &mut slots).is_ok();
            values.extend(&slots[*bound..]);
            is_consistent
        }
    }
}

impl Machine<'_> {
    /// Lets go of the registers from `base` on.
    pub fn release_from(&mut self, base: usize) {
        self.registers.drain(base..).flatten().for_each(|hold| self.graph.release(hold));
    }
}
