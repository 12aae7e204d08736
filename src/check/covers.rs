//! Findings about cover rules: those that are never the cheapest, nonterminals that nothing reaches,
//! and a smallest tree without a cover.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::finding::{Finding, Problem};
use super::system::System;
use super::trees::{Place, Trees, Witness};
use crate::error::{Result, visible};
use crate::forest::Label;
use crate::rules::{Budget, CoverRule, Limits};
use crate::term::{Head, Kind, Literal, Symbol, Term};
use crate::tile::automaton::{self, ANYTHING, Automaton, Class, Entry, NONE, Part, Step};
use crate::tile::batch::Subject;
use crate::tile::grammar::Grammar;
use crate::tile::questions::Questions;

/// The most integers that stand for all others.
const MOST_SAMPLES: usize = 32;

struct Search<'a> {
    grammar: &'a Grammar,
    automaton: &'a Automaton,
    budget: Budget,
}

impl System<'_> {
    /// The findings, and whether every state was seen.
    pub fn covers(&self, limits: &Limits) -> Result<(Vec<Finding>, bool)> {
        if self.rules.cover_rules().is_empty() {
            return Ok((Vec::new(), true));
        }
        let grammar = &Grammar::new(&self.origin.rules)?;
        let search =
            Search { grammar, automaton: &grammar.labeller().automaton, budget: limits.start() };
        let finding = |problem, rule: &CoverRule, message: &str| Finding {
            declaration: Some(rule.span().clone()),
            message: Some(visible(message, 400)),
            ..self.finding(problem, [])
        };
        let (covers, mut findings, mut is_whole) = (self.rules.cover_rules(), Vec::new(), true);
        let mut can_win = vec![false; covers.len()];
        let winners = search.winners()?;
        is_whole &= winners.is_some();
        for (pattern, variant) in grammar.variants.iter().enumerate() {
            search.budget.poll()?;
            can_win[variant.rule] |= winners
                .as_ref()
                .map_or_else(|| search.rival(pattern).is_none(), |all| all[pattern]);
        }
        for (index, rule) in covers.iter().enumerate().filter(|&(index, _)| !can_win[index]) {
            let rival =
                search.rival(grammar.variants.partition_point(|variant| variant.rule < index));
            let cause = rival
                .map(|rival| grammar.cover_rule(rival).name())
                .filter(|&name| name != rule.name());
            let cause = cause
                .map(|name| format!(": rule {name} is chosen wherever it applies"))
                .unwrap_or_default();
            findings.push(finding(
                Problem::NeverCheapest,
                rule,
                &format!("rule {} is never the cheapest{cause}", rule.name()),
            ));
        }
        let (start, mut seen) = (grammar.nonterminals[0], search.reached());
        for rule in covers.iter().filter(|rule| seen.insert(rule.nonterminal)) {
            let message =
                format!("no cover as `{start}` can use the nonterminal `{}`", rule.nonterminal);
            findings.push(finding(Problem::Unreached, rule, &message));
        }
        let (uncovered, has_all_trees) = search.uncovered(limits)?;
        if let Some((term, first)) =
            uncovered.zip(covers.iter().find(|rule| rule.nonterminal == start))
        {
            let message = format!("a smallest tree with no cover as `{start}` is `{term}`");
            findings
                .push(Finding { term: Some(term), ..finding(Problem::NoCover, first, &message) });
        }
        Ok((findings, is_whole && has_all_trees))
    }
}

impl Search<'_> {
    fn reached(&self) -> FxHashSet<&'static str> {
        let mut reached = vec![false; self.grammar.nonterminals.len()];
        let mut uses = vec![Vec::new(); reached.len()];
        for pattern in &self.automaton.patterns {
            uses[pattern.nonterminal as usize]
                .extend(pattern.operands.iter().map(|operand| operand.1 as usize));
        }
        let mut pending = vec![0];
        while let Some(next) = pending.pop() {
            reached[next] = true;
            pending.append(&mut uses[next]);
        }
        self.grammar
            .nonterminals
            .iter()
            .zip(reached)
            .filter(|pair| pair.1)
            .map(|pair| *pair.0)
            .collect()
    }

    /// By pattern, whether some state chooses it, with each condition taken both ways. There is no
    /// telling if a cost is computed or the states do not come to an end.
    fn winners(&self) -> Result<Option<Vec<bool>>> {
        if self.grammar.rules.cover_rules().iter().any(|rule| rule.cost().literal().is_none()) {
            return Ok(None);
        }
        let (mut trees, mut winners) =
            (Trees::new(self.automaton), vec![false; self.automaton.patterns.len()]);
        let places = self.places();
        let leaves = self.automaton.classes.iter().zip(0..).filter(|(class, _)| class.0 == 0);
        leaves.for_each(|(_, class)| trees.offer_leaf(class, None));
        while let Some(tree) = trees.next(&self.budget)? {
            let mut pending = vec![Vec::new()];
            while let Some(answers) = pending.pop().filter(|_| trees.spend()) {
                match trees.step(tree, &answers) {
                    Step::Ask(pattern) => {
                        let costs =
                            [None, Some(self.automaton.patterns[pattern as usize].least_cost)];
                        pending
                            .extend(costs.map(|cost| [&answers[..], &[(pattern, cost)]].concat()));
                    }
                    Step::State(state) => {
                        let chosen = state.iter().filter(|entry| entry.pattern != NONE);
                        chosen.for_each(|entry| winners[entry.pattern as usize] = true);
                        trees.settle(tree, &state, &places);
                    }
                }
            }
        }
        Ok(trees.is_whole().then_some(winners))
    }

    /// A pattern that wins over this one on its own shape, where each operand is only what it must be,
    /// and with no help from a condition. It does so wherever this one applies.
    fn rival(&self, own: usize) -> Option<usize> {
        let (pattern, mut below) = (&self.automaton.patterns[own], Vec::<Vec<Entry>>::new());
        for (position, part) in pattern.parts.iter().enumerate().rev() {
            let arity = if let Part::Class(class) = *part {
                self.automaton.classes[class as usize].0
            } else {
                0
            };
            let children = below.split_off(below.len() - arity);
            let children = Vec::from_iter(children.iter().rev().map(Vec::as_slice));
            let mut answers =
                Vec::from_iter((position == 0).then_some((own as u32, Some(pattern.least_cost))));
            below.push(loop {
                let step = match *part {
                    Part::Class(class) => self.automaton.step(class, &children, &answers),
                    Part::Nonterminal(item) => self.automaton.given(item, &answers),
                };
                match step {
                    Step::Ask(other) => answers.push((other, None)),
                    Step::State(state) => break state,
                }
            });
        }
        let winner = automaton::find(&below[0], pattern.nonterminal)?.pattern;
        match winner {
            // It leads from a nonterminal to itself.
            NONE => Some(own),
            _ => Some(winner as usize).filter(|&winner| winner != own),
        }
    }

    /// A smallest tree over the grammar's labels that has no cover, and whether the search was whole.
    /// The conditions are run on it, and those that need a host or meet a limit are taken to hold.
    fn uncovered(&self, limits: &Limits) -> Result<(Option<Term>, bool)> {
        let (grammar, mut trees) = (self.grammar, Trees::new(self.automaton));
        let names =
            FxHashSet::from_iter(grammar.labels.iter().filter_map(symbol_of).map(Symbol::name));
        if let Some(unused) =
            grammar.rules.parts().grammar.terminals.iter().find(|name| !names.contains(*name))
        {
            return Ok((Some(Term::new(unused, &[])), true));
        }
        let places = self.offer_leaves(&mut trees);
        let steps = limits.steps.unwrap_or(1000);
        let mut questions = Questions::new(grammar, limits.clone().max_steps(steps))?;
        while let Some(tree) = trees.next(&self.budget)? {
            let (term, mut answers) = (trees.term(tree, grammar), Vec::new());
            let mut state = loop {
                match trees.step(tree, &answers) {
                    Step::State(state) => break state,
                    Step::Ask(pattern) => {
                        let is_hosts = questions.needs_host(grammar, pattern as usize);
                        let cost = questions.about(grammar, &term).ask(pattern, term.root().id());
                        answers
                            .push((pattern, (is_hosts || !matches!(cost, Ok(None))).then_some(0)));
                    }
                }
            };
            if !trees.is_attribute(tree) && automaton::find(&state, 0).is_none() {
                return Ok((Some(term), true));
            }
            state.iter_mut().for_each(|entry| entry.cost = 0);
            trees.settle(tree, &state, &places);
        }
        Ok((None, trees.is_whole()))
    }

    /// Returns the places that any tree may stand at. At the others no pattern covers the argument,
    /// which is then an attribute of its node, such as a name or a number.
    fn offer_leaves(&self, trees: &mut Trees<'_>) -> Vec<Place> {
        let (grammar, productions) = (self.grammar, &self.automaton.productions);
        // By item, the class of each subpattern that is a leaf.
        let mut leaves = FxHashMap::from_iter([(NONE, ANYTHING)]);
        let (mut operands, mut places) = (BTreeSet::new(), Vec::new());
        for (productions, class) in productions.iter().zip(0..) {
            for production in productions.iter().filter(|it| it.arguments.is_empty()) {
                match production.pattern {
                    NONE => leaves.extend([(production.item, class)]),
                    _ => operands.extend([class]),
                }
            }
        }
        let mut offer = |classes: BTreeSet<Class>, attribute_at| {
            let labels = classes.into_iter().map(|class| &grammar.labels[class as usize]);
            for head in IndexSet::<_, FxBuildHasher>::from_iter(
                labels.flat_map(|label| self.samples(label)),
            ) {
                trees.offer_leaf(grammar.class(&head), Some(Witness { head, attribute_at }));
            }
        };
        for place @ (class, position) in self.places() {
            let classes =
                productions[class].iter().map(|it| leaves.get(&it.arguments[position]).copied());
            match classes.clone().collect() {
                Some(classes) => offer(classes, Some(place)),
                None => {
                    operands.extend(classes.flatten().filter(|&class| class != ANYTHING));
                    places.push(place);
                }
            }
        }
        offer(operands, None);
        places
    }

    fn places(&self) -> Vec<Place> {
        let classes = self.automaton.classes.iter().enumerate();
        classes.flat_map(|(class, &(arity, _))| (0..arity).map(move |at| (class, at))).collect()
    }

    /// Some leaves with a label. The integers are those beside the ones that the rules compute with.
    fn samples(&self, label: &Label) -> Vec<Head<'static>> {
        let literal = |literal: Literal| vec![Head::from(literal)];
        match label {
            Label::Symbol(symbol) => {
                Vec::from_iter((symbol.arity() == 0).then_some(Head::Symbol(*symbol)))
            }
            Label::Literal(known) => literal(known.clone()),
            Label::Kind(Kind::Sym) => {
                let names = (1..).map(|length| Symbol::new(&"x".repeat(length), 0));
                names
                    .filter(|&name| !self.grammar.labels.contains(&Label::Symbol(name)))
                    .take(1)
                    .map(Head::Symbol)
                    .collect()
            }
            Label::Kind(Kind::Float) => literal(0.5.into()),
            Label::Kind(Kind::Str) => literal("x".into()),
            Label::Kind(Kind::Ratio) => Vec::new(),
            Label::Kind(Kind::Int | Kind::Num) | Label::Variable => {
                let nodes = self
                    .grammar
                    .rules
                    .cover_rules()
                    .iter()
                    .flat_map(|it| it.rule.tested().chain([it.rule.left()]));
                let written =
                    nodes.flat_map(Term::nodes).filter_map(|node| node.literal()?.to_i64());
                let near = [0]
                    .into_iter()
                    .chain(written)
                    .flat_map(|n| [n, n.saturating_add(1), n.saturating_sub(1)]);
                let mut seen = FxHashSet::default();
                near.filter(|&n| seen.insert(n))
                    .take(MOST_SAMPLES)
                    .flat_map(|n| literal(n.into()))
                    .collect()
            }
        }
    }
}

fn symbol_of(label: &Label) -> Option<Symbol> {
    if let Label::Symbol(symbol) = *label { Some(symbol) } else { None }
}
