//! The terms that a rule makes, and the meaning of `lazy`: a term at a lazy place is suspended, and a
//! variable that is bound under one is forced at an ordinary place.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Context, Lowering, Registers};
use crate::program::sharing::Shared;
use crate::program::{Action, Control, Job, OperatorId, Register, Step};
use crate::rules::{Builtin, Condition, Rule};
use crate::term::{Head, Subterm, Symbol};

/// What a rule has at lazy places.
#[derive(Default)]
pub(super) struct Laziness<'r> {
    /// The variables that are bound under one.
    variables: FxHashSet<&'static str>,
    /// Whether any other may stand for an unevaluated term too, as it does in a subject that is only
    /// matched.
    forces_all: bool,
    /// Whether what a pattern has matched may not be normal.
    pub matches_redexes: bool,
    /// The variables that the condition's pattern at hand has under one.
    pub unforced: FxHashSet<&'static str>,
    /// By a node's identity, its place in `uses`. Equal terms have one.
    classes: FxHashMap<usize, usize>,
    uses: Vec<Uses>,
    /// The registers that may hold suspended nodes, and those of the terms that have been suspended.
    unevaluated: FxHashSet<Register>,
    suspended: FxHashMap<(Head<'r>, Registers), Register>,
}

#[derive(Clone, Copy, Default)]
struct Uses {
    is_written: bool,
    /// Over 1 unless only one parent can force it.
    forcers: usize,
}

impl<'r> Laziness<'r> {
    pub fn new(Context { set, program, .. }: &Context<'r>, rule: &'r Rule) -> Self {
        let mut laziness = Laziness::default();
        if !set.has_lazy() {
            return laziness;
        }
        laziness.variables.extend(rule.patterns().flat_map(|term| set.written_variables(term)));
        laziness.forces_all = program.job == Job::Matching;
        laziness.matches_redexes = laziness.forces_all || set.looks_under_lazy(rule);
        let mut numbers = FxHashMap::<(Head<'_>, SmallVec<[usize; 2]>), usize>::default();
        let evaluated = rule.conditions().iter().flat_map(Condition::evaluated);
        for term in evaluated.chain([rule.right()]) {
            let (Laziness { classes, uses, .. }, is_written) =
                (&mut laziness, set.parts().written_nodes(term));
            let root = term.fold(|node, below: &[usize]| {
                let class = *numbers.entry((node.head(), below.into())).or_insert(uses.len());
                uses.resize(numbers.len(), Uses::default());
                uses[class].is_written |= is_written[node.id().index()];
                for (at, &child) in below.iter().enumerate() {
                    let is_alone = |symbol| !set.is_lazy(symbol, at) && program.hides_parts(symbol);
                    uses[child].forcers += if node.symbol().is_some_and(is_alone) { 1 } else { 2 };
                }
                classes.insert(node.identity(), class);
                class
            });
            uses[root].forcers += 2;
        }
        laziness
    }

    fn uses(&self, node: Subterm<'_>) -> Uses {
        self.classes.get(&node.identity()).map_or(Uses::default(), |&class| self.uses[class])
    }

    fn is_unevaluated(&self, variable: Symbol) -> bool {
        self.forces_all || self.variables.contains(variable.name())
    }
}

impl<'r> Lowering<'r> {
    /// Makes what no register has yet, leftmost-innermost, and returns the term's register.
    pub(super) fn term(&mut self, term: Subterm<'r>) -> Register {
        // By node: its register at an ordinary place, and as it is written.
        let mut known: Vec<[Option<Register>; 2]> = vec![[None; 2]; term.id().index() + 1];
        let mut pending = vec![(term, false, false)];
        while let Some((node, is_written, is_entered)) = pending.pop() {
            if known[node.id().index()][usize::from(is_written)].is_some() {
                continue;
            }
            // What the rule also has at a lazy place is evaluated through that, and so only once.
            let is_suspended = is_written || self.lazy.uses(node).is_written;
            let children = Vec::from_iter(node.children().enumerate().map(|(at, child)| {
                (child, is_suspended || self.takes_as_written(node, at, child))
            }));
            let register = match node.as_rest().unwrap_or(node).symbol() {
                Some(symbol) if symbol.is_variable() && is_written => self.as_written(symbol),
                Some(symbol) if symbol.is_variable() => self.normal_variable(symbol),
                symbol if is_entered => {
                    let under = symbol.and_then(|symbol| self.context.program.gatherer(symbol));
                    let under = under.filter(|_| !self.lazy.forces_all);
                    let operands = children.into_iter().filter_map(|(child, is_written)| {
                        let own = known[child.id().index()][usize::from(is_written)];
                        self.normal_part(child, under).or(own)
                    });
                    let operands = operands.collect();
                    match is_suspended {
                        true => self.suspended(node, operands, is_written),
                        false => self.value(node, operands),
                    }
                }
                _ => {
                    pending.push((node, is_written, true));
                    pending.extend(children.into_iter().rev().map(|(c, mode)| (c, mode, false)));
                    continue;
                }
            };
            known[node.id().index()][usize::from(is_written)] = Some(register);
        }
        known[term.id().index()][0].expect("the root was visited")
    }

    /// The host is given a subject's own nodes.
    fn takes_as_written(&self, parent: Subterm<'_>, at: usize, child: Subterm<'_>) -> bool {
        let (set, Laziness { variables, forces_all, .. }) = (self.context.set, &self.lazy);
        let is_own = |symbol: Symbol| symbol.is_variable() && !variables.contains(symbol.name());
        parent.symbol().is_some_and(|symbol| {
            set.is_lazy(symbol, at)
                || *forces_all
                    && matches!(set.builtin(symbol), Some(Builtin::Host))
                    && child.symbol().is_some_and(is_own)
        })
    }

    fn as_written(&mut self, variable: Symbol) -> Register {
        let value = self.variable(variable);
        if self.lazy.is_unevaluated(variable) {
            self.lazy.unevaluated.insert(value);
        }
        value
    }

    pub(super) fn normal_variable(&mut self, variable: Symbol) -> Register {
        let value = self.as_written(variable);
        self.forced(value)
    }

    /// What a condition's pattern compares with, for a variable that is already bound. It may be in an
    /// alternative, so nothing later counts on it.
    pub(super) fn for_comparison(&mut self, variable: Symbol, mut value: Register) -> Register {
        if self.lazy.unforced.contains(variable.name()) {
            return value;
        } else if self.lazy.is_unevaluated(variable) {
            value = self.control(Control::Force, value, None);
        }
        self.normalize(value)
    }

    /// A node over operands that are as they were written: likewise, or else forced.
    fn suspended(&mut self, node: Subterm<'r>, operands: Registers, is_written: bool) -> Register {
        let (Context { set, program, .. }, lazy) = (&self.context, &self.lazy);
        let may_change = node.symbol().is_some_and(|symbol| {
            let is_open =
                |(at, operand)| !set.is_lazy(symbol, at) && lazy.unevaluated.contains(operand);
            program.defined(symbol).is_some() || operands.iter().enumerate().any(is_open)
        });
        if !may_change {
            return self.value(node, operands);
        }
        let key = (node.head(), operands);
        let suspended = self.lazy.suspended.get(&key).copied().unwrap_or_else(|| {
            // Neither step gives what a call of the same class does.
            let [built, kept] = [1 << 30, 1 << 31]
                .map(|bit| self.shared(node).map(|s| Shared { class: s.class | bit, ..s }));
            let written = self.make(Action::Build(node.head().into_owned()), &key.1, built);
            let is_part = self.lazy.uses(node).forcers == 1 && kept.is_none();
            let control = if is_part { Control::SuspendPart } else { Control::Suspend };
            let suspended = self.control(control, written, kept);
            self.lazy.unevaluated.insert(suspended);
            *self.lazy.suspended.entry(key).or_insert(suspended)
        });
        if is_written { suspended } else { self.forced(suspended) }
    }

    fn forced(&mut self, value: Register) -> Register {
        if !self.lazy.unevaluated.contains(&value) {
            return value;
        }
        self.call_once(self.context.program.control(Control::Force), value)
    }

    fn control(&mut self, control: Control, operand: Register, shared: Option<Shared>) -> Register {
        self.make(Action::Call(self.context.program.control(control)), &[operand], shared)
    }

    fn variable(&mut self, variable: Symbol) -> Register {
        let Some(&value) = self.variables.get(variable.name()) else {
            self.steps
                .push(Step::Unbound(self.context.set.parts().unbound_error(self.rule, variable)));
            // No run gets this far, but what reads the steps finds every register set.
            return self.make(Action::Build(variable.into()), &[], None);
        };
        self.parts.get(variable.name()).copied().map_or(value, |name| self.call_once(name, value))
    }

    fn call_once(&mut self, operator: OperatorId, operand: Register) -> Register {
        let key = (self.context.program.operator(operator).symbol.into(), [operand][..].into());
        self.values.get(&key).copied().unwrap_or_else(|| {
            let made = self.make(Action::Call(operator), &[operand], None);
            *self.values.entry(key).or_insert(made)
        })
    }

    fn value(&mut self, node: Subterm<'r>, operands: Registers) -> Register {
        let key = (node.head(), operands);
        self.values.get(&key).copied().unwrap_or_else(|| {
            let made = self.apply(node.head(), &key.1, self.shared(node));
            *self.values.entry(key).or_insert(made)
        })
    }

    fn shared(&self, node: Subterm<'_>) -> Option<Shared> {
        self.context.sharing?.get(&node.identity()).copied()
    }
}
