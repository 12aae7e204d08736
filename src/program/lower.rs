//! A rule to steps. Each construct of the language is given its meaning here.
//!
//! Equal terms anywhere in a rule have one register, so they are evaluated once. A pattern makes
//! every test that it can before its next choice, and makes its choices in the order in which they
//! are written, so that outer ones are changed last.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use super::clause::{Action, Clause, Leap, Make, Operand, OperatorId, Register, Step, Wanted};
use super::passes::{self, pass_references};
use super::sharing::{Shared, Sharing};
use crate::rules::{Binder, Condition, Rule, RuleSet};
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

/// What lowering needs to know of the program.
pub(super) struct Context<'r> {
    pub set: &'r RuleSet,
    pub defined: &'r dyn Fn(Symbol) -> Option<OperatorId>,
    /// Whether a call may come to a built-in of the host's.
    pub needs_host: &'r dyn Fn(Symbol) -> bool,
    pub sharing: Option<&'r Sharing>,
    pub reuse: Reuse,
}

struct Lowering<'r> {
    context: Context<'r>,
    rule: &'r Rule,
    steps: Vec<Step>,
    registers: usize,
    /// Those that are bound at the next step.
    variables: IndexMap<&'static str, Register, FxBuildHasher>,
    /// While a condition's pattern is read, the registers that were there before it.
    earlier: usize,
    values: FxHashMap<(Head<'r>, Registers), Register>,
}

/// A node of a pattern and the register that it is matched in. The root has none: the first
/// registers are its arguments.
type Part<'r> = (Subterm<'r>, Option<Register>);

pub(super) fn lower(context: Context<'_>, index: usize) -> Clause {
    let (rule, (steps, variables, values)) = (&context.set.rules()[index], Default::default());
    let (left, arguments) = (rule.left().root(), rule.head().map_or(1, Symbol::arity));
    let mut lowering =
        Lowering { context, rule, steps, registers: arguments, variables, earlier: 0, values };
    let whole = if rule.head().is_some() { (left.unaliased(), None) } else { (left, Some(0)) };
    lowering.pattern(whole, true);
    let (pattern_registers, pattern_steps) = (lowering.registers, lowering.steps.len());
    let root = rule.root_names().next().map(|_| lowering.fresh(1));
    lowering.variables.extend(rule.root_names().map(Symbol::name).zip(root.into_iter().cycle()));
    let pattern_variables = lowering.variables.len();
    lowering.body(root);
    let Lowering { mut steps, registers, variables, .. } = lowering;
    let variables: Vec<Register> = rule.variables().iter().map(|name| variables[name]).collect();
    let read = steps[pattern_steps..].iter().flat_map(Step::reads).chain(variables.iter().copied());
    let places =
        BTreeSet::from_iter(read.filter(|&at| at < pattern_registers)).into_iter().collect();
    let carried = pass_references(&mut steps, registers, root);
    let (residue, widest) =
        (steps.len(), steps.iter().map(|s| s.reads().len()).fold(0, usize::max));
    steps.extend(passes::residue(&steps, registers, &variables));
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
        root,
        places,
        carried,
    }
}

impl<'r> Lowering<'r> {
    /// The conditions and the right side.
    fn body(&mut self, mut root: Option<Register>) {
        let rule = self.rule;
        self.steps.extend(rule.conditions().first().map(|_| Step::Matched));
        self.build_root(&mut root, rule.conditions().iter().flat_map(Condition::sides));
        rule.conditions().iter().for_each(|condition| self.condition(condition));
        self.steps.push(Step::Holds);
        self.build_root(&mut root, [rule.right()]);
        let result = self.term(rule.right());
        self.steps.push(Step::Return(result));
    }

    /// Builds the root, once and as it stands, if some terms use a name for it.
    fn build_root(&mut self, root: &mut Option<Register>, by: impl IntoIterator<Item = &'r Term>) {
        let is_used = |_: &mut _| by.into_iter().any(|term| self.rule.uses_root(term.root()));
        if let Some((to, head)) = root.take_if(is_used).zip(self.rule.head()) {
            self.make_in(to, Action::Build(head.into()), &Vec::from_iter(0..head.arity()), None);
        }
    }

    fn condition(&mut self, condition: &'r Condition) {
        let ([left, right], defined) = (condition.sides(), self.context.defined);
        let expects = !matches!(condition, Condition::Different(..));
        let is_value = |s: Symbol| s.arity() == 0 && !s.is_variable() && defined(s).is_none();
        if condition.pattern().is_some() {
            let is_fixed = right.root().symbol().is_none_or(|s| s.role() == Role::Function);
            let value = self.side(left, is_fixed);
            self.earlier = value;
            self.pattern((right.root(), Some(value)), true);
        } else if right.root().symbol().is_none_or(is_value) {
            let (of, wanted) = (self.side(left, expects), right.root().head().into_owned());
            self.steps.push(Step::Test { of, wanted: Wanted::Head(wanted), expects });
        } else {
            let [first, second] = [left, right].map(|side| self.side(side, false));
            self.steps.push(Step::Compare { first, second, expects });
        }
    }

    /// A side of a condition. It fails if the host has no answer for it, unless a test of its head
    /// is about to see to that.
    fn side(&mut self, term: &'r Term, is_tested: bool) -> Register {
        let value = self.term(term);
        let of = self.normalize(value);
        if !is_tested && term.symbols().any(self.context.needs_host) {
            self.steps.push(Step::Test { of, wanted: Wanted::Builtin, expects: false });
        }
        of
    }

    /// Matches a pattern, which `is_certain` to have matched once the rule applies.
    fn pattern(&mut self, whole: Part<'r>, is_certain: bool) {
        // Each node with its register and its first child's, parents first.
        let mut inner = Vec::new();
        let mut stands_for = FxHashMap::default();
        let (mut pending, mut choices) = (vec![whole], Vec::new());
        let children = |node: Subterm<'r>, first: Register| {
            node.children().enumerate().rev().map(move |(i, child)| (child, Some(first + i)))
        };
        loop {
            let (waiting, mut repeats) = (choices.len(), Vec::new());
            while let Some((node, at)) = pending.pop() {
                let wanted = match node.symbol().map(Symbol::role) {
                    Some(Role::Variable(kind)) => kind.map(Wanted::Kind),
                    Some(Role::Connective) => None,
                    _ => Some(Wanted::Head(node.head().into_owned())),
                };
                let test = |(of, wanted)| Step::Test { of, wanted, expects: true };
                self.steps.extend(at.zip(wanted).map(test));
                let variable = node.symbol().filter(|symbol| symbol.is_variable());
                match (at, variable) {
                    (_, Some(variable)) if variable.is_wildcard() => {}
                    (Some(of), Some(variable)) => {
                        let first = *self.variables.entry(variable.name()).or_insert(of);
                        stands_for.insert(of, first);
                        repeats.extend((first != of).then_some((first, of)));
                    }
                    _ if node.as_alias().is_some() => {
                        pending.extend(node.children().rev().map(|part| (part, at)))
                    }
                    _ if node.as_either().is_some()
                        || self.context.set.swappable(node).is_some() =>
                    {
                        choices.push((node, at))
                    }
                    (Some(of), None) => {
                        let (first, arity) =
                            (self.fresh(node.children().len()), node.head().arity());
                        inner.push((node, of, first));
                        self.steps.extend((0..arity).map(|index| Step::Bind {
                            to: first + index,
                            of,
                            index,
                        }));
                        pending.extend(children(node, first));
                    }
                    (None, _) => pending.extend(children(node, 0)),
                }
            }
            for (first, second) in repeats {
                let first = if first < self.earlier { self.normalize(first) } else { first };
                self.steps.push(Step::Compare { first, second, expects: true });
            }
            choices[waiting..].reverse();
            let Some((node, at)) = choices.pop() else { break };
            match self.context.set.swappable(node) {
                Some(pair) => pending
                    .extend(children(node, self.either_order(at, node.children().len(), pair))),
                None => self.alternatives((node, at)),
            }
        }
        // A node with a choice is left out, and so is never equal to a term: it may have matched
        // the other way round.
        let is_reused = is_certain && self.context.reuse == Reuse::Matches;
        for (node, of, first) in inner.into_iter().rev().filter(|_| is_reused) {
            let children = (first..first + node.children().len())
                .map(|c| stands_for.get(&c).copied().unwrap_or(c));
            let value = *self.values.entry((node.head(), children.collect())).or_insert(of);
            stands_for.insert(of, value);
        }
    }

    /// Tries each alternative of an `or` in turn. All leave their variables in the same registers.
    fn alternatives(&mut self, (either, at): Part<'r>) {
        let mut names = Binder::of(either).bound;
        names.retain(|name| !self.variables.contains_key(name));
        let (first, bound, mut jumps) = (self.fresh(names.len()), self.variables.len(), Vec::new());
        let mut alternatives = either.alternatives().peekable();
        while let Some(alternative) = alternatives.next() {
            let choice = alternatives.peek().map(|_| self.steps.len());
            self.steps.extend(choice.map(|otherwise| Step::Choose { otherwise }));
            self.pattern((alternative, at), false);
            let moves =
                (first..).zip(&names).map(|(to, n)| Step::Move { to, from: self.variables[n] });
            self.steps.extend(moves);
            self.variables.truncate(bound);
            if let Some(choice) = choice {
                jumps.push(self.steps.len());
                self.steps.push(Step::Jump(0));
                self.steps[choice] = Step::Choose { otherwise: self.steps.len() };
            }
        }
        jumps.into_iter().for_each(|jump| self.steps[jump] = Step::Jump(self.steps.len()));
        self.variables.extend(names.into_iter().zip(first..));
    }

    /// The first of some new registers.
    fn fresh(&mut self, count: usize) -> Register {
        self.registers += count;
        self.registers - count
    }

    /// Binds a node's children or the arguments, as they are and then with two swapped. Returns the
    /// first of their registers.
    fn either_order(&mut self, of: Option<Register>, arity: usize, [a, b]: [usize; 2]) -> Register {
        let (first, otherwise) = (self.fresh(arity), self.steps.len() + arity + 2);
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
    fn term(&mut self, term: &'r Term) -> Register {
        let mut known: Vec<Option<Register>> = vec![None; term.nodes().len()];
        let mut pending = vec![(term.root(), false)];
        while let Some((node, is_entered)) = pending.pop() {
            if known[node.id().index()].is_some() {
                continue;
            }
            known[node.id().index()] =
                match node.symbol() {
                    Some(symbol) if symbol.is_variable() => Some(self.variable(symbol)),
                    _ if is_entered => Some(self.value(
                        node,
                        node.children().filter_map(|c| known[c.id().index()]).collect(),
                    )),
                    _ => {
                        pending.push((node, true));
                        pending.extend(node.children().rev().map(|child| (child, false)));
                        None
                    }
                };
        }
        known[term.root().id().index()].expect("the root was visited")
    }

    fn variable(&mut self, variable: Symbol) -> Register {
        self.variables.get(variable.name()).copied().unwrap_or_else(|| {
            self.steps.push(Step::Unbound(self.context.set.unbound_error(self.rule, variable)));
            // No run gets this far, but what reads the steps finds every register set.
            self.make(Action::Build(variable.into()), &[], None)
        })
    }

    fn value(&mut self, node: Subterm<'r>, operands: Registers) -> Register {
        let key = (node.head(), operands);
        self.values.get(&key).copied().unwrap_or_else(|| {
            let action = node.symbol().and_then(self.context.defined).map(Action::Call);
            let action = action.unwrap_or_else(|| Action::Build(node.head().into_owned()));
            let shared = self.context.sharing.and_then(|sharing| sharing.get(&node.identity()));
            let made = self.make(action, &key.1, shared.copied());
            *self.values.entry(key).or_insert(made)
        })
    }

    fn normalize(&mut self, value: Register) -> Register {
        self.make(Action::Normalize, &[value], None)
    }

    fn make(&mut self, action: Action, operands: &[Register], shared: Option<Shared>) -> Register {
        let to = self.fresh(1);
        self.make_in(to, action, operands, shared);
        to
    }

    fn make_in(&mut self, to: Register, action: Action, from: &[Register], shared: Option<Shared>) {
        let operands = from.iter().map(|&register| Operand { register, is_last: false }).collect();
        let make = Make { to, action, operands, is_kept: false, is_result: false, shared };
        self.steps.push(Step::Make(make));
    }
}
