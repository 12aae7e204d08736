//! A rule to steps. Each construct of the language is given its meaning here.
//!
//! Equal terms anywhere in a rule have one register, so they are evaluated once. A pattern makes
//! every test that it can before its next choice, and makes its choices in the order in which they
//! are written, so that outer ones are changed last.

mod arguments;
mod bags;
mod collections;
mod lists;
mod terms;

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use self::arguments::{Bag, Extent, List, Slice};
pub(super) use self::arguments::{MOST_PLANNED, attempts};
use self::terms::Laziness;
use super::clause::{Action, Clause, Leap, Make, Operand, Step, Wanted};
use super::flexible::{Edit, Search, Shape};
use super::operators::Operators;
use super::passes::{self, pass_references};
use super::sharing::{Shared, Sharing};
use super::{OperatorId, Register};
use crate::rules::{Binder, Condition, Rule, RuleSet};
use crate::term::{Head, Role, Subterm, Symbol, Term};

type Registers = SmallVec<[Register; 2]>;
type ByName<T> = FxHashMap<&'static str, T>;

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    Rewrite,
    /// To find every match of a rule under an associative name, in any part of a node.
    Match,
    /// To rewrite by such a rule, starting from a member as this argument, or from a position.
    Attempt {
        anchor: Option<usize>,
    },
    /// What the pattern has matched is built again, as a stream would have to hold on to it.
    Stream,
}

/// What lowering needs to know of the program.
pub(super) struct Context<'r> {
    pub set: &'r RuleSet,
    pub program: &'r Operators,
    pub sharing: Option<&'r Sharing>,
    pub purpose: Purpose,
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
    lazy: Laziness<'r>,
    // The rest is for flexible patterns.
    /// How often each variable is in the rule's patterns.
    occurrences: ByName<usize>,
    /// Those of the bound variables that a condition's pattern has.
    normal_forms: ByName<Register>,
    bags: Vec<Bag<'r>>,
    slices: Vec<Slice<'r>>,
    /// The variables that are parts of the node that is being rewritten, and so may not be normal.
    parts: ByName<OperatorId>,
    /// The sequences that are parts of normal forms, under the names of those.
    normal_parts: ByName<(OperatorId, Register)>,
    extent: Option<Extent>,
    /// Whether the root's arguments could do with fewer members than a node has.
    is_part_too_small: bool,
    redex: Option<Register>,
}

/// A node of a pattern and the register that it is matched in. The root has none, unless its name is
/// flexible: the first registers are its arguments.
type Part<'r> = (Subterm<'r>, Option<Register>);

/// What is left of a pattern: the nodes that need no choice, and the choices.
struct Work<'r> {
    pending: Vec<Part<'r>>,
    choices: Vec<Choice<'r>>,
}

enum Choice<'r> {
    Node(Part<'r>),
    Bag(usize),
    List(List<'r>),
}

/// The clause of a rule, which is to have this number.
pub(super) fn lower(context: Context<'_>, index: usize, id: usize) -> Clause {
    let rule = &context.set.rules()[index];
    let (mut lowering, left) = (Lowering::new(context, rule), rule.left().root());
    let head = rule.head().filter(|&head| lowering.context.program.gatherer(head).is_none());
    let arguments = head.map_or(1 + usize::from(lowering.is_attempt()), Symbol::arity);
    lowering.registers = arguments + usize::from(rule.is_flexible);
    lowering.steps.extend(rule.is_flexible.then(|| Step::Search(Search::Start.into())));
    let top = if rule.head().is_some() { left.unaliased() } else { left };
    lowering.pattern((top, head.is_none().then_some(0)), true);
    let (pattern_registers, pattern_steps) = (lowering.registers, lowering.steps.len());
    let root = head.and(rule.root_names().next()).map(|_| lowering.fresh(1));
    lowering.variables.extend(rule.root_names().map(Symbol::name).zip(root.into_iter().cycle()));
    let edit = lowering.body(root);
    let Lowering { mut steps, registers, variables, redex, .. } = lowering;
    let register = |name| variables.get(name).copied().unwrap_or_default();
    let variables: Vec<Register> = rule.variables().iter().map(register).collect();
    let read = steps[pattern_steps..].iter().flat_map(Step::reads).chain(variables.iter().copied());
    let places =
        BTreeSet::from_iter(read.filter(|&at| at < pattern_registers)).into_iter().collect();
    let carried = pass_references(&mut steps, registers, root);
    let widest = steps.iter().map(|s| s.reads().len()).fold(0, usize::max);
    // No state says anything of a flexible pattern.
    let residue = if rule.is_flexible { 0 } else { steps.len() };
    match rule.is_flexible {
        true => steps.push(Step::Fail),
        false => steps.extend(passes::residue(&steps, registers, &variables)),
    }
    Clause {
        id,
        rule: index,
        leap: Leap::of(&steps[residue..]),
        arguments,
        registers,
        widest,
        steps,
        residue,
        variables,
        pattern_variables: Binder::of(left).bound.len(),
        root,
        places,
        carried,
        redex,
        edit,
    }
}

/// What an attempt's member must look like, if it is to be this argument of a rule's root.
pub(super) fn anchor_shape(context: Context<'_>, rule: usize, argument: Option<usize>) -> Shape {
    let rule = &context.set.rules()[rule];
    let pattern = argument.and_then(|at| rule.left().root().unaliased().children().nth(at));
    pattern.map_or(Shape::new(Vec::new()), |pattern| Lowering::new(context, rule).shape(pattern))
}

impl<'r> Lowering<'r> {
    fn new(context: Context<'r>, rule: &'r Rule) -> Self {
        let (steps, variables, values, normal_forms, bags, slices, parts, normal_parts) =
            Default::default();
        Lowering {
            lazy: Laziness::new(&context, rule),
            context,
            rule,
            steps,
            registers: 0,
            variables,
            earlier: 0,
            values,
            occurrences: arguments::occurrences(rule.patterns().filter(|_| rule.is_flexible)),
            normal_forms,
            bags,
            slices,
            parts,
            normal_parts,
            extent: None,
            is_part_too_small: false,
            redex: None,
        }
    }

    fn is_attempt(&self) -> bool {
        matches!(self.context.purpose, Purpose::Attempt { .. })
    }

    /// The conditions and the right side.
    fn body(&mut self, mut root: Option<Register>) -> Option<Edit> {
        let rule = self.rule;
        self.steps.extend(rule.conditions().first().map(|_| Step::Matched));
        self.build_root(&mut root, rule.conditions().iter().flat_map(Condition::sides));
        rule.conditions().iter().for_each(|condition| self.condition(condition));
        self.settle_root();
        self.settle([0, 0], |_| true);
        self.steps.push(Step::Holds);
        self.build_root(&mut root, [rule.right()]);
        let (result, edit) = self.is_attempt().then(|| self.edit()).unzip();
        let result = result.unwrap_or_else(|| self.term(rule.right().root()));
        self.steps.push(Step::Return(result));
        edit
    }

    /// Builds the root, once and as it stands, if some terms use a name for it.
    fn build_root(&mut self, root: &mut Option<Register>, by: impl IntoIterator<Item = &'r Term>) {
        let is_used = |_: &mut _| by.into_iter().any(|term| self.rule.uses_root(term.root()));
        if let Some((to, head)) = root.take_if(is_used).zip(self.rule.head()) {
            self.make_in(to, Action::Build(head.into()), &Vec::from_iter(0..head.arity()), None);
        }
    }

    fn condition(&mut self, condition: &'r Condition) {
        let (sides @ [left, right], program) = (condition.sides(), self.context.program);
        if self.rule.is_flexible {
            let used = arguments::occurrences(sides.into_iter());
            self.settle([0, 0], |name| name.is_some_and(|name| used.contains_key(name)));
            if sides.iter().any(|side| self.rule.uses_root(side.root())) {
                self.settle_root();
            }
        }
        let expects = !matches!(condition, Condition::Different(..));
        let is_value =
            |s: Symbol| s.arity() == 0 && !s.is_variable() && program.defined(s).is_none();
        if condition.pattern().is_some() {
            let is_fixed = right.root().symbol().is_none_or(|s| s.role() == Role::Function);
            let value = self.side(left, is_fixed);
            self.earlier = value;
            self.lazy.unforced = self.context.set.written_variables(right).collect();
            for variable in right.symbols().filter(|s| s.is_variable() && self.rule.is_flexible) {
                self.normal_forms.remove(variable.name());
                if self.variables.contains_key(variable.name())
                    && !self.lazy.unforced.contains(variable.name())
                {
                    let value = self.normal_variable(variable);
                    let normal = self.normalize(value);
                    self.normal_forms.insert(variable.name(), normal);
                }
            }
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
        let value = self.term(term.root());
        let of = self.normalize(value);
        let needs_host = |symbol| self.context.program.needs_host(symbol);
        if !is_tested && term.symbols().any(needs_host) {
            self.steps.push(Step::Test { of, wanted: Wanted::Builtin, expects: false });
        }
        of
    }

    /// Matches a pattern, which `is_certain` to have matched once the rule applies.
    fn pattern(&mut self, whole: Part<'r>, is_certain: bool) {
        // Each node with its register and its first child's, parents first.
        let mut inner = Vec::new();
        let mut stands_for = FxHashMap::default();
        let mut work = Work { pending: vec![whole], choices: Vec::new() };
        let earlier_collections = [self.bags.len(), self.slices.len()];
        let children = |node: Subterm<'r>, first: Register| {
            node.children().enumerate().rev().map(move |(i, child)| (child, Some(first + i)))
        };
        loop {
            let (waiting, mut repeats) = (work.choices.len(), Vec::new());
            while let Some((node, at)) = work.pending.pop() {
                let node = node.as_optional().map_or(node, |[variable, _]| variable);
                let gatherer = node.symbol().and_then(|s| self.context.program.gatherer(s));
                let wanted = match node.symbol().map(Symbol::role) {
                    Some(Role::Variable(kind)) => kind.map(Wanted::Kind),
                    Some(Role::Connective) => None,
                    _ if gatherer.is_some() || node.has_optional() => None,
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
                        repeats.extend((first != of).then_some((variable, first, of)));
                    }
                    (Some(of), _) if let Some(operator) = gatherer => {
                        self.open(node, of, operator, &mut work)
                    }
                    _ if node.as_alias().is_some() => {
                        work.pending.extend(node.children().rev().map(|part| (part, at)))
                    }
                    _ if node.as_either().is_some()
                        || self.context.set.swappable(node).is_some()
                        || at.is_some() && node.has_optional() =>
                    {
                        work.choices.push(Choice::Node((node, at)))
                    }
                    (Some(of), None) => {
                        let first = self.bind_children(of, node.children().len());
                        inner.push((node, of, first));
                        work.pending.extend(children(node, first));
                    }
                    (None, _) => work.pending.extend(children(node, 0)),
                }
            }
            for (variable, mut first, second) in repeats {
                if first < self.earlier {
                    first = self.for_comparison(variable, first);
                }
                self.steps.push(Step::Compare { first, second, expects: true });
            }
            work.choices[waiting..].reverse();
            match work.choices.pop() {
                None => break,
                Some(Choice::Bag(bag)) => self.continue_bag(bag, &mut work),
                Some(Choice::List(list)) => self.continue_list(list, &mut work),
                Some(Choice::Node((node, Some(of)))) if node.has_optional() => {
                    work.pending.extend(self.with_optional((node, of)))
                }
                Some(Choice::Node((node, at))) => match self.context.set.swappable(node) {
                    Some(pair) => (work.pending)
                        .extend(children(node, self.either_order(at, node.children().len(), pair))),
                    None => self.alternatives((node, at)),
                },
            }
        }
        self.collect_constrained(earlier_collections[0]);
        if !is_certain {
            self.settle(earlier_collections, |_| true);
        }
        // A node with a choice is left out, and so is never equal to a term: it may have matched
        // the other way round.
        let is_reused =
            is_certain && self.context.purpose != Purpose::Stream && !self.lazy.matches_redexes;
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
            let bound_names =
                (first..).zip(&names).filter_map(|(to, n)| Some((to, *self.variables.get(n)?)));
            let moves = bound_names.map(|(to, from)| Step::Move { to, from });
            self.steps.extend(moves);
            self.variables.truncate(bound);
            self.normal_parts.retain(|name, _| self.variables.contains_key(name));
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

    /// Returns the first of their registers.
    fn bind_children(&mut self, of: Register, arity: usize) -> Register {
        let first = self.fresh(arity);
        self.steps.extend((0..arity).map(|index| Step::Bind { to: first + index, of, index }));
        first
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

    fn apply(&mut self, head: Head<'_>, operands: &[Register], shared: Option<Shared>) -> Register {
        let program = self.context.program;
        match head {
            Head::Symbol(symbol) if let Some(operator) = program.gatherer(symbol) => {
                let sequence = Action::Build(Symbol::sequence(operands.len()).into());
                let sequence = self.make(sequence, operands, None);
                self.make(Action::Call(operator), &[sequence], None)
            }
            Head::Symbol(symbol) if let Some(operator) = program.defined(symbol) => {
                self.make(Action::Call(operator), operands, shared)
            }
            _ => self.make(Action::Build(head.into_owned()), operands, shared),
        }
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
