//! A rule to steps. Each construct of the language is given its meaning here.
//!
//! Equal terms anywhere in a rule have one register, so they are evaluated once. A pattern makes
//! every test that it can before its next choice, and makes its choices in the order in which they
//! are written, so that outer nodes are swapped last.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::clause::{Action, Clause, Leap, Make, Operand, OperatorId, Register, Step, Wanted};
use super::sharing::{Shared, Sharing};
use crate::rules::{Condition, Rule, RuleSet};
use crate::term::{Head, Role, Subterm, Symbol, Term};

type Registers = SmallVec<[Register; 2]>;

/// Whether a term that the pattern has matched is taken from the subject, or built again.
#[derive(Clone, Copy, PartialEq)]
pub enum Reuse {
    Matches,
    /// A stream would have to hold on to what it has read.
    #[cfg(feature = "xml")]
    Nothing,
}

struct Lowering<'r> {
    set: &'r RuleSet,
    rule: &'r Rule,
    defined: &'r dyn Fn(Symbol) -> Option<OperatorId>,
    sharing: Option<&'r Sharing>,
    reuse: Reuse,
    steps: Vec<Step>,
    registers: usize,
    /// By slot.
    variables: Vec<Option<Register>>,
    values: FxHashMap<(Head<'r>, Registers), Register>,
}

pub(super) fn lower(
    set: &RuleSet,
    index: usize,
    defined: &dyn Fn(Symbol) -> Option<OperatorId>,
    sharing: Option<&Sharing>,
    reuse: Reuse,
) -> Clause {
    let (rule, (steps, values)) = (&set.rules()[index], Default::default());
    let root = rule.left().root();
    let (arguments, variables) =
        (root.operator().map_or(1, Symbol::arity), vec![None; rule.variables().len()]);
    let mut lowering = Lowering {
        set,
        rule,
        defined,
        sharing,
        reuse,
        steps,
        registers: arguments,
        variables,
        values,
    };
    lowering.pattern(root, root.operator().is_none().then_some(0));
    let pattern_variables = lowering.variables.iter().flatten().count();
    let (pattern_registers, pattern_steps) = (lowering.registers, lowering.steps.len());
    if let Err(variable) = lowering.body() {
        lowering.steps.push(Step::Unbound(set.unbound_error(rule, variable)));
    }
    let Lowering { mut steps, registers, variables, .. } = lowering;
    let variables: Vec<Register> = variables.into_iter().flatten().collect();
    let read = steps[pattern_steps..].iter().flat_map(Step::reads).chain(variables.iter().copied());
    let places =
        BTreeSet::from_iter(read.filter(|&at| at < pattern_registers)).into_iter().collect();
    let carried = pass_references(&mut steps, registers);
    let (residue, widest) =
        (steps.len(), steps.iter().map(|s| s.reads().len()).fold(0, usize::max));
    steps.extend(self::residue(&steps, registers, &variables));
    Clause {
        rule: index,
        leap: Leap::of(&steps[residue..]),
        arguments,
        registers,
        widest,
        steps,
        residue,
        variables,
        pattern_variables,
        places,
        carried,
    }
}

impl<'r> Lowering<'r> {
    /// The conditions and the right side. The error is a variable that nothing binds.
    fn body(&mut self) -> Result<(), Symbol> {
        self.steps.extend(self.rule.conditions().first().map(|_| Step::Matched));
        for condition in self.rule.conditions() {
            let [left, right] = condition.sides();
            let first = self.term(left).map(|value| self.normalize(value))?;
            let expects = !matches!(condition, Condition::Different(..));
            let is_value =
                |s: Symbol| s.arity() == 0 && !s.is_variable() && (self.defined)(s).is_none();
            if condition.pattern().is_some() {
                self.pattern(right.root(), Some(first));
            } else if right.root().symbol().is_none_or(is_value) {
                let wanted = Wanted::Head(right.root().head().into_owned());
                self.steps.push(Step::Test { of: first, wanted, expects });
            } else {
                let second = self.term(right).map(|value| self.normalize(value))?;
                self.steps.push(Step::Compare { first, second, expects });
            }
        }
        self.steps.push(Step::Holds);
        let result = self.term(self.rule.right())?;
        self.steps.push(Step::Return(result));
        Ok(())
    }

    /// Matches what is in a register or, without one, the arguments.
    fn pattern(&mut self, root: Subterm<'r>, at: Option<Register>) {
        let is_condition = self.steps.iter().any(Step::ends_pattern);
        let earlier: Vec<bool> =
            self.variables.iter().map(|v| is_condition && v.is_some()).collect();
        // Each node with its register and its first child's, parents first.
        let mut inner = Vec::new();
        let mut stands_for = FxHashMap::default();
        let (mut pending, mut choices) = (Vec::from_iter(at.map(|at| (root, at))), Vec::new());
        match self.set.swappable(root) {
            _ if at.is_some() => {}
            Some(pair) => choices.push((root, None, pair)),
            None => pending.extend(root.children().enumerate().rev().map(|(i, child)| (child, i))),
        }
        loop {
            let (waiting, mut repeats) = (choices.len(), Vec::new());
            while let Some((node, of)) = pending.pop() {
                let wanted = match node.symbol().map(Symbol::role) {
                    Some(Role::Variable(kind)) => kind.map(Wanted::Kind),
                    _ => Some(Wanted::Head(node.head().into_owned())),
                };
                self.steps.extend(wanted.map(|wanted| Step::Test { of, wanted, expects: true }));
                if let Some(slot) = node.symbol().and_then(|symbol| self.rule.slot(symbol)) {
                    let first = *self.variables[slot].get_or_insert(of);
                    stands_for.insert(of, first);
                    repeats.extend((first != of).then_some((first, of, earlier[slot])));
                } else if let Some(pair) = self.set.swappable(node) {
                    choices.push((node, Some(of), pair));
                } else if !node.symbol().is_some_and(Symbol::is_variable) {
                    let first = self.registers;
                    inner.push((node, of, first));
                    self.registers += node.children().len();
                    let children = node.children().enumerate();
                    self.steps.extend((0..children.len()).map(|index| Step::Bind {
                        to: first + index,
                        of,
                        index,
                    }));
                    pending.extend(children.rev().map(|(index, child)| (child, first + index)));
                }
            }
            for (first, second, is_earlier) in repeats {
                let first = if is_earlier { self.normalize(first) } else { first };
                self.steps.push(Step::Compare { first, second, expects: true });
            }
            choices[waiting..].reverse();
            let Some((node, of, pair)) = choices.pop() else { break };
            let first = self.either_order(of, node.children().len(), pair);
            pending.extend(node.children().enumerate().rev().map(|(i, child)| (child, first + i)));
        }
        // A node with a choice is left out, and so is never equal to a term: it may have matched
        // the other way round.
        for (node, of, first) in inner.into_iter().rev().filter(|_| self.reuse == Reuse::Matches) {
            let children = (first..first + node.children().len())
                .map(|c| stands_for.get(&c).copied().unwrap_or(c));
            let value = *self.values.entry((node.head(), children.collect())).or_insert(of);
            stands_for.insert(of, value);
        }
    }

    /// Binds a node's children or the arguments, as they are and then with two swapped. Returns the
    /// first of their registers.
    fn either_order(&mut self, of: Option<Register>, arity: usize, [a, b]: [usize; 2]) -> Register {
        let (first, otherwise) = (self.registers, self.steps.len() + arity + 2);
        self.registers += arity;
        let bind = |to, index| match of {
            Some(of) => Step::Bind { to: first + to, of, index },
            None => Step::Move { to: first + to, from: index },
        };
        let swapped = |index| {
            if index == a {
                b
            } else if index == b {
                a
            } else {
                index
            }
        };
        self.steps.push(Step::Choose { otherwise });
        self.steps.extend((0..arity).map(|index| bind(index, index)));
        self.steps.push(Step::Jump(otherwise + arity));
        self.steps.extend((0..arity).map(|index| bind(index, swapped(index))));
        first
    }

    /// Makes what no register has yet, leftmost-innermost, and returns the term's register.
    fn term(&mut self, term: &'r Term) -> Result<Register, Symbol> {
        let mut known: Vec<Option<Register>> = vec![None; term.nodes().len()];
        let mut pending = vec![(term.root(), false)];
        while let Some((node, is_entered)) = pending.pop() {
            if known[node.id().index()].is_some() {
                continue;
            }
            known[node.id().index()] = match node.symbol() {
                Some(symbol) if symbol.is_variable() => Some(
                    self.rule.slot(symbol).and_then(|slot| self.variables[slot]).ok_or(symbol)?,
                ),
                _ if is_entered => {
                    Some(self.value(
                        node,
                        node.children().filter_map(|c| known[c.id().index()]).collect(),
                    ))
                }
                _ => {
                    pending.push((node, true));
                    pending.extend(node.children().rev().map(|child| (child, false)));
                    None
                }
            };
        }
        Ok(known[term.root().id().index()].expect("the root was visited"))
    }

    fn value(&mut self, node: Subterm<'r>, operands: Registers) -> Register {
        let key = (node.head(), operands);
        self.values.get(&key).copied().unwrap_or_else(|| {
            let action = node.symbol().and_then(self.defined).map(Action::Call);
            let action = action.unwrap_or_else(|| Action::Build(node.head().into_owned()));
            let shared = self.sharing.and_then(|sharing| sharing.get(&node.identity()));
            let made = self.make(action, &key.1, shared.copied());
            *self.values.entry(key).or_insert(made)
        })
    }

    fn normalize(&mut self, value: Register) -> Register {
        self.make(Action::Normalize, &[value], None)
    }

    fn make(&mut self, action: Action, operands: &[Register], shared: Option<Shared>) -> Register {
        let operands =
            operands.iter().map(|&register| Operand { register, is_last: false }).collect();
        let make =
            Make { to: self.registers, action, operands, is_kept: false, is_result: false, shared };
        self.steps.push(Step::Make(make));
        self.registers += 1;
        self.registers - 1
    }
}

/// Decides which step takes each value's reference, so that nothing is held longer than it is
/// needed. Returns the registers that the right side takes from before it.
fn pass_references(steps: &mut [Step], registers: usize) -> Vec<Register> {
    let mut reads = vec![0; registers];
    steps.iter().flat_map(Step::reads).for_each(|register| reads[register] += 1);
    let holds = steps.iter().position(|step| matches!(step, Step::Holds));
    let (guard, right) = steps.split_at_mut(holds.unwrap_or(steps.len()));
    let (mut is_needed, mut result) = (vec![false; registers], None);
    for step in right.iter_mut().rev() {
        match step {
            Step::Return(register) => (is_needed[*register], result) = (true, Some(*register)),
            Step::Make(make) => {
                (is_needed[make.to], make.is_result) = (false, result == Some(make.to));
                for operand in make.operands.iter_mut().rev() {
                    operand.is_last = !std::mem::replace(&mut is_needed[operand.register], true);
                }
            }
            _ => {}
        }
    }
    // In a condition, a value is taken only by its one user, as nothing can fail between the two.
    let (mut is_made, mut is_taken) = (vec![false; registers], vec![false; registers]);
    let mut makes: Vec<&mut Make> = guard
        .iter_mut()
        .filter_map(|step| if let Step::Make(make) = step { Some(make) } else { None })
        .collect();
    for make in &mut makes {
        is_made[make.to] = !matches!(make.action, Action::Normalize);
        for Operand { register, is_last } in &mut make.operands {
            *is_last = is_made[*register] && reads[*register] == 1;
            is_taken[*register] = *is_last;
        }
    }
    makes.into_iter().for_each(|make| make.is_kept = !is_taken[make.to]);
    (0..registers).filter(|&register| is_needed[register]).collect()
}

/// The steps without the tests before the pattern's first choice, and the places then not needed.
fn residue(steps: &[Step], registers: usize, variables: &[Register]) -> Vec<Step> {
    let settled =
        steps.iter().take_while(|s| !s.ends_pattern() && !matches!(s, Step::Choose { .. })).count();
    let mut is_read = vec![false; registers];
    variables.iter().for_each(|&register| is_read[register] = true);
    // For each step, how many of those from there on are kept.
    let (mut kept, mut remaining) = (Vec::new(), vec![0; steps.len()]);
    for (index, step) in steps.iter().enumerate().rev() {
        let is_needed = match *step {
            Step::Test { .. } => index >= settled,
            Step::Bind { to, .. } | Step::Move { to, .. } => is_read[to],
            _ => true,
        };
        if is_needed {
            step.reads().into_iter().for_each(|register| is_read[register] = true);
            kept.push(step.clone());
        }
        remaining[index] = kept.len();
    }
    kept.reverse();
    for step in &mut kept {
        if let Step::Choose { otherwise: target } | Step::Jump(target) = step {
            *target = steps.len() + remaining[0] - remaining[*target];
        }
    }
    kept
}
