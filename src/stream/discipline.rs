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
use crate::rules::{Builtin, Rule};
use crate::syntax::text::excerpt;
use crate::term::{Subterm, Term};

/// Something that a rule may have to hold in memory. It displays as the rule, what, and why.
#[derive(Clone, Debug)]
pub struct Buffering {
    rule: usize,
    span: Option<Span>,
    message: String,
}

impl Buffering {
    /// The rule's position in [`RuleSet::rules`](crate::RuleSet::rules).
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
    transducer: &'a Transducer,
    /// By function: which arguments are input, and whether its result may grow with those.
    is_input: Vec<Vec<bool>>,
    returns_tree: Vec<bool>,
    has_changed: bool,
    /// By rule and by what it holds, the first reason that was found.
    found: BTreeMap<(usize, String), String>,
}

pub fn buffers(transducer: &Transducer) -> Vec<Buffering> {
    let (functions, found) = (&transducer.functions, BTreeMap::new());
    let is_input =
        functions.iter().map(|function| vec![false; function.rows.arguments.len()]).collect();
    let returns_tree = vec![false; functions.len()];
    let mut analysis = Analysis { transducer, is_input, returns_tree, has_changed: true, found };
    analysis.is_input[0][0] = true;
    while std::mem::take(&mut analysis.has_changed) {
        (0..functions.len()).for_each(|number| analysis.function(number));
    }
    let buffer = |((number, what), why): ((usize, String), String)| {
        let rule = &transducer.rules.rules()[number];
        let message = format!("rule {} buffers {what}: {why}", rule.name());
        Buffering { rule: number, span: rule.span().cloned(), message }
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
                let tester = rows.iter().find(|row| row.tests.contains_key(&state.from));
                let tester = tester.expect("a row tests the next place");
                let name = self.rule(tester).name();
                let why = format!("the pattern of rule {name} looks at input after it");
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
        let rule = self.rule(row);
        let is_number = || {
            let nodes = rule.terms().skip(1).flat_map(Term::nodes);
            let operands =
                nodes.filter(|&node| self.is_arithmetic(node)).flat_map(Subterm::children);
            operands
                .filter_map(Subterm::symbol)
                .any(|symbol| rule.slot(symbol) == Some(variable.slot))
        };
        self.is_input_place(function, variable.place)
            && row.subtrees.contains(&variable.place)
            && !is_number()
    }

    fn rule(&self, row: &Row) -> &'a Rule {
        &self.transducer.rules.rules()[row.rule]
    }

    fn callee(&self, node: Subterm<'_>) -> Option<usize> {
        self.transducer.reached.get_index_of(&node.symbol()?)
    }

    fn builtin(&self, node: Subterm<'_>) -> Option<Builtin> {
        self.transducer.rules.builtin(node.symbol()?)
    }

    fn is_arithmetic(&self, node: Subterm<'_>) -> bool {
        let Some(Builtin::Standard(operation)) = self.builtin(node) else { return false };
        !operation.reads_terms()
    }

    fn name(&self, row: &Row, variable: Variable) -> String {
        format!("?{}", self.rule(row).variables()[variable.slot])
    }

    fn report(&mut self, row: &Row, variable: Variable, why: &str) {
        self.found.entry((row.rule, self.name(row, variable))).or_insert_with(|| why.to_owned());
    }

    fn report_passed(
        &mut self,
        function: usize,
        rows: &[&Row],
        why: &str,
        is_passed: impl Fn(Place) -> bool,
    ) {
        for row in rows {
            for &variable in &row.variables {
                if is_passed(variable.place) && self.is_tree(function, row, variable) {
                    self.report(row, variable, why);
                }
            }
        }
    }

    fn attempt(&mut self, number: usize, row: &'a Row, later: &[&Row]) {
        let (function, rule) = (&self.transducer.functions[number], self.rule(row));
        let mut walk = Walk { number, function, row, rule, reads: Vec::new() };
        for &again in row.variables.iter().filter(|again| {
            row.variable(again.slot).is_some_and(|first| first.place != again.place)
        }) {
            if self.is_tree(number, row, again) {
                self.report(row, again, "it occurs twice in the pattern");
            }
            self.read(&mut walk, again, true);
        }
        for condition in rule.conditions() {
            let is_closed = |term: &&Term| {
                !term
                    .symbols()
                    .any(|symbol| symbol.is_variable() || self.transducer.reached.contains(&symbol))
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
        let (row, is_tree) = (walk.row, self.is_tree(walk.number, walk.row, variable));
        match walk.reader_of(variable.place).filter(|_| is_tree) {
            Some(earlier) if earlier.place == variable.place => {
                self.report(row, variable, "it is used twice")
            }
            Some(earlier) => {
                let name = self.name(row, earlier);
                let why = format!("{name} comes after it in the input, and is used before it");
                self.report(row, variable, &why);
            }
            None => {}
        }
        if self.is_input_place(walk.number, variable.place) {
            walk.reads.push((variable, is_tree && is_whole));
        }
        is_tree && !self.found.contains_key(&(row.rule, self.name(row, variable)))
    }

    /// Goes through a term in the order in which the executor evaluates it.
    fn term(&mut self, walk: &mut Walk<'_>, root: Subterm<'_>, role: Role) {
        let mut pending = vec![(root, role, false)];
        while let Some((node, role, is_entered)) = pending.pop() {
            if let Some(variable) = walk.variable(node) {
                match (self.read(walk, variable, role != Role::Glimpse), role) {
                    (true, Role::Result) => self.note_tree_result(walk.number),
                    (true, Role::Held) => self.report(
                        walk.row,
                        variable,
                        "it is kept in a value that is not yet output",
                    ),
                    _ => {}
                }
            } else if is_entered {
                self.call(walk, node, role, node.id() == root.id());
            } else if self.callee(node).is_some() {
                // A variable is passed on unread, after the other arguments have been computed.
                pending.push((node, role, true));
                let computed = node.children().filter(|&child| walk.variable(child).is_none());
                pending.extend(computed.rev().map(|child| (child, Role::Held, false)));
            } else {
                let inner = match role {
                    _ if self.is_arithmetic(node) => Role::Glimpse,
                    Role::Result if self.builtin(node).is_none() => Role::Result,
                    _ => Role::Held,
                };
                pending.extend(node.children().rev().map(|child| (child, inner, false)));
            }
        }
    }

    fn call(&mut self, walk: &mut Walk<'_>, node: Subterm<'_>, role: Role, is_root: bool) {
        let (callee, mut takes_input) = (self.callee(node).expect("it is a call"), false);
        for (position, argument) in node.children().enumerate() {
            if walk.variable(argument).is_some_and(|variable| self.read(walk, variable, true)) {
                self.has_changed |= !std::mem::replace(&mut self.is_input[callee][position], true);
                takes_input = true;
            }
        }
        if !takes_input {
            return;
        }
        for (position, argument) in node.children().enumerate().filter(|_| callee == walk.number) {
            let is_constructed =
                self.callee(argument).is_none() && self.builtin(argument).is_none();
            let mut parts = argument.children().filter_map(|part| walk.variable(part));
            let own = parts.find(|own| walk.function.rows.paths[own.place] == [position]);
            if let Some(own) = own.filter(|_| is_constructed) {
                self.report(walk.row, own, "it grows with each part of the input");
            }
        }
        match role {
            Role::Result if self.returns_tree[callee] || !is_root => {
                self.note_tree_result(walk.number)
            }
            Role::Held | Role::Glimpse if self.returns_tree[callee] => {
                let what = format!("the result of {}", excerpt(&node.to_string()));
                let why = "it is a tree that is not yet output";
                self.found.insert((walk.row.rule, what), why.to_owned());
            }
            _ => {}
        }
    }

    fn note_tree_result(&mut self, function: usize) {
        self.has_changed |= !std::mem::replace(&mut self.returns_tree[function], true);
    }
}

impl Walk<'_> {
    fn variable(&self, node: Subterm<'_>) -> Option<Variable> {
        self.row.variable(self.rule.slot(node.symbol()?)?)
    }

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
