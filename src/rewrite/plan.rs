//! What to do once a variant's pattern has matched: the terms to build and the tests to make.
//!
//! A plan names terms by *registers*, which are filled in order: the pattern's variables, then the
//! matched subterms that the rule uses again, then each node that is built and each variable that a
//! condition binds. Equal subterms, anywhere in the rule, have one register.

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::rules::{Binder, Condition, Rule, Variant};
use crate::term::{Head, NodeId, Subterm, Symbol, Term, Tree};

pub(super) type Register = usize;

/// Makes one node, which fills the next register.
pub(super) struct Build {
    pub head: Head<'static>,
    pub arguments: SmallVec<[Register; 2]>,
}

/// A variable that is used where nothing has bound it.
#[derive(Clone, Copy)]
pub(super) struct Unbound(pub Symbol);

pub(super) struct Test {
    pub builds: Vec<Build>,
    /// What is normalised, in order, before the check.
    pub operands: SmallVec<[Register; 2]>,
    pub check: Check,
}

pub(super) enum Check {
    /// The two operands are equal.
    Equal,
    Different,
    /// The first operand matches the pattern, after `bound` slots have been filled.
    Matches {
        pattern: Term,
        binder: Binder,
        bound: usize,
    },
}

pub(super) struct Replacement {
    pub builds: Vec<Build>,
    pub result: Register,
}

pub(super) struct Plan {
    /// Whether a symbol heads the pattern. A bare variable or literal can only be matched.
    pub can_run: bool,
    /// Each step visits a child of an earlier place. Place 0 is the matched node.
    steps: Vec<(usize, usize)>,
    /// The places of the matched subterms that are used again.
    reused: Vec<usize>,
    /// The register of each variable's slot.
    pub slots: Vec<Register>,
    /// How many of the slots the pattern fills. They are the first registers.
    pub variables: usize,
    pub tests: Vec<Result<Test, Unbound>>,
    pub replacement: Result<Replacement, Unbound>,
    /// By register, whether a condition reads it.
    pub is_tested: Vec<bool>,
    /// By register, whether it is read after the test that filled it has built its terms.
    pub is_kept: Vec<bool>,
}

impl Plan {
    pub fn new(rule: &Rule, variant: &Variant) -> Plan {
        let mut planner = Planner::new(rule);
        let (steps, reused) = planner.matched(&variant.pattern);
        let variables = planner.slots.len();
        let tests: Vec<_> = rule.conditions().iter().map(|c| planner.test(c)).collect();
        let mut is_tested = vec![false; planner.is_kept.len()];
        for test in tests.iter().flatten() {
            let arguments = test.builds.iter().flat_map(|build| &build.arguments);
            arguments.chain(&test.operands).for_each(|&register| is_tested[register] = true);
        }
        let mut builds = Vec::new();
        let result = planner.build(rule.right(), &mut builds);
        let replacement = result.map(|result| Replacement { builds, result });
        let Planner { slots, is_kept, .. } = planner;
        let can_run = variant.pattern.root().operator().is_some();
        Plan { can_run, steps, reused, slots, variables, tests, replacement, is_tested, is_kept }
    }

    /// Appends the matched subterms that are used again to the values of the pattern's variables.
    #[inline]
    pub fn gather<T: Tree + ?Sized>(&self, tree: &T, node: T::Node, values: &mut Vec<T::Node>) {
        if self.reused.is_empty() {
            return;
        }
        let mut places: SmallVec<[T::Node; 16]> = smallvec![node];
        for &(parent, index) in &self.steps {
            places.push(tree.child(places[parent], index));
        }
        values.extend(self.reused.iter().map(|&place| places[place]));
    }
}

/// Equal subterms of a rule have the same number.
type Value = usize;

#[derive(PartialEq, Eq, Hash)]
enum Key<'r> {
    Slot(usize),
    Node(Head<'r>, SmallVec<[Value; 2]>),
}

struct Planner<'r> {
    rule: &'r Rule,
    values: FxHashMap<Key<'r>, Value>,
    registers: FxHashMap<Value, Register>,
    slots: Vec<Register>,
    is_kept: Vec<bool>,
}

impl<'r> Planner<'r> {
    fn new(rule: &'r Rule) -> Planner<'r> {
        let (values, registers, slots, is_kept) = Default::default();
        Planner { rule, values, registers, slots, is_kept }
    }

    /// Gives registers to what the pattern supplies. Returns the walk to the subterms used again.
    fn matched(&mut self, pattern: &'r Term) -> (Vec<(usize, usize)>, Vec<usize>) {
        self.bind(pattern);
        // The root is left out: a result cannot contain the node that it replaces.
        let values = self.number(pattern);
        let parts = pattern.nodes().rev().skip(1).filter(|part| !is_variable(*part));
        let parts: FxHashMap<Value, NodeId> =
            parts.map(|part| (values[part.id().index()], part.id())).collect();

        let mut reused = Vec::new();
        let evaluated = self.rule.conditions().iter().flat_map(Condition::evaluated);
        for term in evaluated.chain([self.rule.right()]) {
            let values = self.number(term);
            visit_from_root(term, |node| {
                let value = values[node.id().index()];
                let Some(&part) = parts.get(&value) else { return true };
                if !self.registers.contains_key(&value) {
                    self.fill(value, true);
                    reused.push(part);
                }
                false
            });
        }

        let mut is_on_the_way = vec![false; values.len()];
        reused.iter().for_each(|part| is_on_the_way[part.index()] = true);
        for part in pattern.nodes() {
            let is_above = part.children().any(|child| is_on_the_way[child.id().index()]);
            is_on_the_way[part.id().index()] |= is_above;
        }
        let (mut steps, mut places) = (Vec::new(), vec![0; values.len()]);
        for part in pattern.nodes().rev() {
            for (index, child) in part.children().enumerate() {
                if is_on_the_way[child.id().index()] {
                    steps.push((places[part.id().index()], index));
                    places[child.id().index()] = steps.len();
                }
            }
        }
        (steps, reused.iter().map(|part| places[part.index()]).collect())
    }

    fn test(&mut self, condition: &'r Condition) -> Result<Test, Unbound> {
        let mut builds = Vec::new();
        let operands = condition.evaluated().map(|term| self.build(term, &mut builds));
        let mut operands: SmallVec<[Register; 2]> = operands.collect::<Result<_, _>>()?;
        let check = match condition {
            Condition::Equal(..) => Check::Equal,
            Condition::Different(..) => Check::Different,
            Condition::Matches(_, pattern) => {
                let bound = self.slots.len();
                let slots = pattern.symbols().filter_map(|symbol| self.rule.slot(symbol));
                operands.extend(slots.filter(|&slot| slot < bound).map(|slot| self.slots[slot]));
                self.bind(pattern);
                let binder = Binder::new(pattern, self.rule, bound);
                Check::Matches { pattern: pattern.clone(), binder, bound }
            }
        };
        Ok(Test { builds, operands, check })
    }

    /// Appends the steps that build what no register has yet, and returns the term's register.
    fn build(&mut self, term: &'r Term, builds: &mut Vec<Build>) -> Result<Register, Unbound> {
        let values = self.number(term);
        let mut is_missing = vec![false; values.len()];
        visit_from_root(term, |node| {
            let index = node.id().index();
            let register = self.registers.get(&values[index]);
            register.inspect(|&&register| self.is_kept[register] = true);
            is_missing[index] = register.is_none();
            is_missing[index]
        });
        for node in term.nodes().filter(|node| is_missing[node.id().index()]) {
            let value = values[node.id().index()];
            if self.registers.contains_key(&value) {
                continue;
            }
            let head = match node.head() {
                Head::Symbol(symbol) if symbol.is_variable() => return Err(Unbound(symbol)),
                Head::Symbol(symbol) => Head::Symbol(symbol),
                Head::Literal(literal) => Head::Literal(Cow::Owned(literal.into_owned())),
            };
            let arguments = node.children().map(|c| self.registers[&values[c.id().index()]]);
            builds.push(Build { head, arguments: arguments.collect() });
            self.fill(value, false);
        }
        let result = self.registers[&values[values.len() - 1]];
        self.is_kept[result] = true;
        Ok(result)
    }

    /// Gives registers to a pattern's new variables.
    fn bind(&mut self, pattern: &Term) {
        let last = pattern.symbols().filter_map(|symbol| self.rule.slot(symbol)).max();
        while last.is_some_and(|last| self.slots.len() <= last) {
            let value = self.value(Key::Slot(self.slots.len()));
            self.slots.push(self.is_kept.len());
            self.fill(value, true);
        }
    }

    fn fill(&mut self, value: Value, is_kept: bool) {
        self.registers.insert(value, self.is_kept.len());
        self.is_kept.push(is_kept);
    }

    /// The value of each of a term's nodes.
    fn number(&mut self, term: &'r Term) -> Vec<Value> {
        let mut values: Vec<Value> = Vec::with_capacity(term.nodes().len());
        for node in term.nodes() {
            let key = match node.symbol().and_then(|symbol| self.rule.slot(symbol)) {
                Some(slot) => Key::Slot(slot),
                // Each `_` is a variable of its own, in a slot that nothing fills.
                None if is_variable(node) => Key::Slot(usize::MAX - self.values.len()),
                None => {
                    let children = node.children().map(|child| values[child.id().index()]);
                    Key::Node(node.head(), children.collect())
                }
            };
            values.push(self.value(key));
        }
        values
    }

    fn value(&mut self, key: Key<'r>) -> Value {
        let next = self.values.len();
        *self.values.entry(key).or_insert(next)
    }
}

fn is_variable(node: Subterm<'_>) -> bool {
    node.symbol().is_some_and(Symbol::is_variable)
}

/// Visits each stored node once, parents first, going under those for which `enter` says so.
fn visit_from_root(term: &Term, mut enter: impl FnMut(Subterm<'_>) -> bool) {
    let mut is_reached = vec![false; term.nodes().len()];
    is_reached[term.root().id().index()] = true;
    for node in term.nodes().rev() {
        if is_reached[node.id().index()] && enter(node) {
            node.children().for_each(|child| is_reached[child.id().index()] = true);
        }
    }
}
