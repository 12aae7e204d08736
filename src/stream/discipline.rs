//! The ordered linear types of the paper's section 3, as a check on rules.
//!
//! An argument is *input* if it may be a subtree that has not been read. A rule must use the parts
//! of those once each and from left to right. Where it does not, the part is buffered (section 5),
//! and is an ordinary value from there on. Small parts, such as numbers, are values from the start.

use std::collections::BTreeMap;
use std::fmt;

use super::rows::{Place, Row, Variable};
use super::transducer::{Function, Transducer};
use crate::error::Span;
use crate::rules::{Builtin, Operation, Rule, RuleSet};
use crate::syntax::text::excerpt;
use crate::term::{Subterm, Symbol};

/// Something that a rule may have to hold in memory. It displays as the rule, what, and why.
#[derive(Clone, Debug)]
pub struct Buffering {
    rule: usize,
    span: Option<Span>,
    message: String,
}

impl Buffering {
    /// The rule's position in [`RuleSet::rules`].
    pub fn rule_index(&self) -> usize {
        self.rule
    }

    /// Where the rule was written.
    pub fn span(&self) -> Option<&Span> {
        self.span.as_ref()
    }
}

impl fmt::Display for Buffering {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

struct Analysis<'a> {
    rules: &'a RuleSet,
    transducer: &'a Transducer,
    /// By function: which arguments are input, and whether its result may grow with those.
    is_input: Vec<Vec<bool>>,
    returns_tree: Vec<bool>,
    has_changed: bool,
    /// By rule and by what it holds, the first reason that was found.
    found: BTreeMap<(usize, String), String>,
}

pub fn buffers(rules: &RuleSet, transducer: &Transducer) -> Vec<Buffering> {
    let is_input =
        transducer.functions.iter().map(|function| vec![false; function.arguments.len()]).collect();
    let returns_tree = vec![false; transducer.functions.len()];
    let mut analysis = Analysis {
        rules,
        transducer,
        is_input,
        returns_tree,
        has_changed: true,
        found: BTreeMap::new(),
    };
    analysis.is_input[0][0] = true;
    while std::mem::take(&mut analysis.has_changed) {
        (0..transducer.functions.len()).for_each(|number| analysis.function(number));
    }
    let buffer = |((number, what), why): ((usize, String), String)| {
        let rule = &rules.rules()[number];
        Buffering {
            rule: number,
            span: rule.span().cloned(),
            message: format!("rule {} buffers {what}: {why}", rule.name()),
        }
    };
    analysis.found.into_iter().map(buffer).collect()
}

/// How far one rule has read.
struct Walk<'a> {
    number: usize,
    function: &'a Function,
    row: &'a Row,
    rule: &'a Rule,
    /// Each input variable that it has read, and whether it read all of it.
    reads: Vec<(Variable, bool)>,
}

/// Where a term's value goes.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Result,
    /// A built-in or a comparison looks only at its head.
    Glimpse,
    /// It is built in memory.
    Held,
}

impl<'a> Analysis<'a> {
    fn function(&mut self, number: usize) {
        let function = &self.transducer.functions[number];
        for state in function.states.iter().filter(|state| !state.alive.is_empty()) {
            let rows: Vec<&Row> = state.alive.iter().map(|&row| &function.rows.rows[row]).collect();
            if rows[0].next_test(state.from).is_none() {
                self.attempt(number, rows[0], &rows[1..]);
            } else if self.is_input_place(number, state.from) {
                let tester = rows
                    .iter()
                    .find(|row| row.next_test(state.from).is_some_and(|test| test.0 == state.from));
                let tester = tester.expect("a row tests the next place");
                let why = format!(
                    "the pattern of rule {} looks at input after it",
                    self.rules.rules()[tester.rule].name()
                );
                self.report_passed(number, &rows, &why, |place| {
                    passes(function, tester, place, state.from)
                });
            }
        }
    }

    fn is_input_place(&self, function: usize, place: Place) -> bool {
        self.is_input[function][self.transducer.functions[function].rows.paths[place][0]]
    }

    /// Whether it is an input subtree of any size. An argument of arithmetic is a number.
    fn is_tree(&self, function: usize, row: &Row, variable: Variable) -> bool {
        let rule = &self.rules.rules()[row.rule];
        let is_number = || {
            let calls = rule
                .terms()
                .skip(1)
                .flat_map(|term| term.nodes())
                .filter(|node| self.is_arithmetic(*node));
            calls.flat_map(Subterm::children).any(|argument| {
                argument.symbol().and_then(|symbol| rule.slot(symbol)) == Some(variable.slot)
            })
        };
        !variable.is_small && self.is_input_place(function, variable.place) && !is_number()
    }

    fn is_arithmetic(&self, node: Subterm<'_>) -> bool {
        let builtin = node.symbol().and_then(|symbol| self.rules.builtin(symbol));
        let Some(Builtin::Standard(operation)) = builtin else { return false };
        !matches!(operation, Operation::Before | Operation::Occurs)
    }

    fn name(&self, row: &Row, variable: Variable) -> String {
        format!("?{}", self.rules.rules()[row.rule].variables()[variable.slot])
    }

    fn report(&mut self, row: &Row, what: String, why: &str) {
        self.found.entry((row.rule, what)).or_insert_with(|| why.to_owned());
    }

    fn report_passed(
        &mut self,
        function: usize,
        rows: &[&Row],
        why: &str,
        is_passed: impl Fn(Place) -> bool,
    ) {
        for (row, variable) in
            rows.iter().flat_map(|row| row.variables.iter().map(move |&variable| (row, variable)))
        {
            if is_passed(variable.place) && self.is_tree(function, row, variable) {
                self.report(row, self.name(row, variable), why);
            }
        }
    }

    fn attempt(&mut self, number: usize, row: &'a Row, later: &[&Row]) {
        let (function, rule) = (&self.transducer.functions[number], &self.rules.rules()[row.rule]);
        let mut walk = Walk { number, function, row, rule, reads: Vec::new() };
        for &again in row.variables.iter().filter(|again| {
            row.variable(again.slot).is_some_and(|first| first.place != again.place)
        }) {
            if self.is_tree(number, row, again) {
                self.report(row, self.name(row, again), "it occurs twice in the pattern");
            }
            self.read(&mut walk, again, true);
        }
        for condition in rule.conditions() {
            let is_closed = |term: &&crate::term::Term| {
                !term.symbols().any(|symbol| {
                    symbol.is_variable() || self.transducer.numbers.contains_key(&symbol)
                })
            };
            let role =
                if condition.sides().iter().any(is_closed) { Role::Glimpse } else { Role::Held };
            condition.evaluated().for_each(|term| self.term(&mut walk, term.root(), role));
        }
        let why = format!("a condition of rule {} reads that far first", rule.name());
        self.report_passed(number, later, &why, |place| walk.reader_of(place).is_some());
        self.term(&mut walk, rule.right().root(), Role::Result);
    }

    /// Notes a use of a variable, and says whether it is still an unread tree.
    fn read(&mut self, walk: &mut Walk<'_>, variable: Variable, is_whole: bool) -> bool {
        let (is_tree, name) =
            (self.is_tree(walk.number, walk.row, variable), self.name(walk.row, variable));
        match walk.reader_of(variable.place).filter(|_| is_tree) {
            Some(earlier) if earlier.place == variable.place => {
                self.report(walk.row, name.clone(), "it is used twice")
            }
            Some(earlier) => {
                let why = format!(
                    "{} comes after it in the input, and is used before it",
                    self.name(walk.row, earlier)
                );
                self.report(walk.row, name.clone(), &why);
            }
            None => {}
        }
        if self.is_input_place(walk.number, variable.place) {
            walk.reads.push((variable, is_tree && is_whole));
        }
        is_tree && !self.found.contains_key(&(walk.row.rule, name))
    }

    /// Goes through a term in the order in which the executor evaluates it.
    fn term(&mut self, walk: &mut Walk<'_>, root: Subterm<'_>, role: Role) {
        let (row, rule) = (walk.row, walk.rule);
        let variable = |node: Subterm<'_>| row.variable(rule.slot(node.symbol()?)?);
        let mut pending = vec![(root, role, false)];
        while let Some((node, role, is_entered)) = pending.pop() {
            let callee =
                node.symbol().and_then(|symbol| self.transducer.numbers.get(&symbol)).copied();
            match (variable(node), callee) {
                (Some(variable), _) => {
                    match (self.read(walk, variable, role != Role::Glimpse), role) {
                        (true, Role::Result) => self.note_tree_result(walk.number),
                        (true, Role::Held) => self.report(
                            row,
                            self.name(row, variable),
                            "it is kept in a value that is not yet output",
                        ),
                        _ => {}
                    }
                }
                (_, Some(callee)) if is_entered => {
                    self.call(walk, node, callee, role, node.id() == root.id())
                }
                // A variable is passed on unread, after the other arguments have been computed.
                (_, Some(_)) => {
                    pending.push((node, role, true));
                    pending.extend(
                        node.children()
                            .rev()
                            .filter(|&child| variable(child).is_none())
                            .map(|child| (child, Role::Held, false)),
                    );
                }
                _ => {
                    let is_builtin =
                        node.symbol().is_some_and(|symbol| self.rules.builtin(symbol).is_some());
                    let inner = match role {
                        _ if self.is_arithmetic(node) => Role::Glimpse,
                        Role::Result if !is_builtin => Role::Result,
                        _ => Role::Held,
                    };
                    pending.extend(node.children().rev().map(|child| (child, inner, false)));
                }
            }
        }
    }

    fn call(
        &mut self,
        walk: &mut Walk<'_>,
        node: Subterm<'_>,
        callee: usize,
        role: Role,
        is_root: bool,
    ) {
        let (row, rule, mut takes_input) = (walk.row, walk.rule, false);
        let variable = |node: Subterm<'_>| row.variable(rule.slot(node.symbol()?)?);
        for (position, argument) in node.children().enumerate() {
            if variable(argument).is_some_and(|variable| self.read(walk, variable, true)) {
                self.has_changed |= !std::mem::replace(&mut self.is_input[callee][position], true);
                takes_input = true;
            }
        }
        for (position, argument) in
            node.children().enumerate().filter(|_| takes_input && callee == walk.number)
        {
            let is_constructor = |symbol: Symbol| {
                !self.transducer.numbers.contains_key(&symbol)
                    && self.rules.builtin(symbol).is_none()
            };
            let own = argument
                .children()
                .filter_map(variable)
                .find(|own| walk.function.rows.paths[own.place] == [position]);
            if let Some(own) = own.filter(|_| argument.symbol().is_some_and(is_constructor)) {
                self.report(row, self.name(row, own), "it grows with each part of the input");
            }
        }
        match role {
            _ if !takes_input => {}
            Role::Result if self.returns_tree[callee] || !is_root => {
                self.note_tree_result(walk.number)
            }
            Role::Held | Role::Glimpse if self.returns_tree[callee] => {
                self.report(
                    row,
                    format!("the result of {}", excerpt(&node.to_string())),
                    "it is a tree that is not yet output",
                );
            }
            _ => {}
        }
    }

    fn note_tree_result(&mut self, function: usize) {
        self.has_changed |= !std::mem::replace(&mut self.returns_tree[function], true);
    }
}

impl Walk<'_> {
    /// The variable whose use has taken the input into or past the tree at a place.
    fn reader_of(&self, place: Place) -> Option<Variable> {
        let ends = &self.function.rows.ends;
        let overlaps = |other: Place| other < ends[place] && place < ends[other];
        let reached = |&&(read, is_whole): &&(Variable, bool)| {
            is_whole && overlaps(read.place) || passes(self.function, self.row, place, read.place)
        };
        self.reads.iter().rfind(reached).map(|read| read.0)
    }
}

/// Whether a row that looks at `target` has then read a part of `place` that may be large.
fn passes(function: &Function, row: &Row, place: Place, target: Place) -> bool {
    let ends = &function.rows.ends;
    ends[place] <= target
        || row
            .subtrees
            .iter()
            .any(|&part| (place..ends[place]).contains(&part) && ends[part] <= target)
}
