//! What the theories mean, by brute force: every way to deal out the arguments is tried.
//!
//! Subjects are canonical, so equality modulo the theories is `==`.

use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};

use super::model::{Bindings, Condition, Expr, Rule, SEQUENCE, Variable, is_associative, is_bag};

/// A match, and the node's arguments on either side of the part that it takes.
#[derive(Clone)]
pub struct Way {
    pub bindings: Bindings,
    others: Option<(Expr, Vec<Expr>)>,
}

impl Way {
    /// The node after the step, not flattened.
    pub fn result(&self, rule: &Rule) -> Expr {
        let right = rule.right.with(&self.bindings);
        let Some((before, after)) = &self.others else { return right };
        Expr::Apply(before.name(), [before.parts(), &[right], after].concat())
    }
}

pub struct Oracle {
    /// A variable takes at most so many arguments, or else all that are left. What is found with a
    /// low bound is still a match, so large nodes can be examined too.
    widest: usize,
    fuel: Cell<usize>,
}

impl Oracle {
    pub fn new() -> Oracle {
        Oracle::narrow(usize::MAX)
    }

    pub fn narrow(widest: usize) -> Oracle {
        Oracle { widest, fuel: Cell::new(20_000) }
    }

    /// Whether it has run out of patience, so that its answers lack something.
    pub fn has_given_up(&self) -> bool {
        self.fuel.get() == 0
    }

    fn spend(&self) -> bool {
        self.fuel.set(self.fuel.get().saturating_sub(1));
        !self.has_given_up()
    }

    /// Every match of a rule at a node. Those of lists come in the order of preference.
    pub fn ways(&self, rule: &Rule, node: &Expr) -> Vec<Way> {
        let mut ways = self.at_root(&rule.left, node, &[], &Bindings::new());
        for condition in &rule.conditions {
            let further = |way: &Way| {
                let all = self.holds(condition, &way.bindings).into_iter();
                Vec::from_iter(all.map(|bindings| Way { bindings, others: way.others.clone() }))
            };
            ways = ways.iter().flat_map(further).collect();
        }
        ways
    }

    /// The terms of a condition must be such that no rule rewrites them.
    fn holds(&self, condition: &Condition, known: &Bindings) -> Vec<Bindings> {
        let value = |term: &Expr| term.with(known).canonical();
        let holds = match condition {
            Condition::Equal(a, b) => value(a) == value(b),
            Condition::Unequal(a, b) => value(a) != value(b),
            Condition::Before(a, b) => value(a).order(&value(b)).is_lt(),
            Condition::Matches(term, pattern) => return self.fit(pattern, &value(term), known),
        };
        Vec::from_iter(holds.then(|| known.clone()))
    }

    fn at_root(
        &self,
        left: &Expr,
        node: &Expr,
        aliases: &[Variable],
        known: &Bindings,
    ) -> Vec<Way> {
        let way = |bindings: Bindings, part: &Expr, others| {
            let named = aliases.iter().try_fold(bindings, |known, &name| bind(name, part, &known));
            Some(Way { bindings: named?, others })
        };
        let (name, patterns) = (left.name(), left.parts());
        let mut ways = Vec::new();
        match left {
            Expr::Alias(name, inner) => {
                return self.at_root(
                    inner,
                    node,
                    &[aliases, &[Variable(name, "")]].concat(),
                    known,
                );
            }
            Expr::Either(both) => {
                return both.iter().flat_map(|p| self.at_root(p, node, aliases, known)).collect();
            }
            // With no head, it is matched as a nested pattern is.
            _ if !left.is_headed() => {
                let all = self.fit(left, node, known).into_iter();
                return all.filter_map(|bindings| way(bindings, node, None)).collect();
            }
            Expr::Apply(..) if name != node.name() => {}
            Expr::Apply(..) if is_associative(name) => {
                let members = node.parts();
                for start in 0..if is_bag(name) { 1 } else { members.len() } {
                    let (before, from) = members.split_at(start);
                    for (bindings, after) in self.deal(name, patterns, from, known, true) {
                        let part = match is_bag(name) {
                            true => without(from, &after),
                            false => from[..from.len() - after.len()].to_vec(),
                        };
                        if part.len() >= 2 {
                            let others = (Expr::Apply(name, before.to_vec()), after);
                            ways.extend(way(bindings, &Expr::Apply(name, part), Some(others)));
                        }
                    }
                }
            }
            _ => {
                let all = self.fit(left, node, known).into_iter();
                ways.extend(all.filter_map(|bindings| way(bindings, node, None)));
            }
        }
        if let Some((required, known)) = alone(patterns, known) {
            ways.extend(self.at_root(required, node, aliases, &known));
        }
        ways
    }

    /// The ways in which a pattern is the whole of a term.
    fn fit(&self, pattern: &Expr, term: &Expr, known: &Bindings) -> Vec<Bindings> {
        let whole = |name, members: &[Expr]| {
            let dealt = self.deal(name, pattern.parts(), members, known, false);
            Vec::from_iter(dealt.into_iter().map(|(bindings, _)| bindings))
        };
        match pattern {
            Expr::Var(variable) | Expr::Optional(variable, _) => {
                // Whether a repeated variable with this value may take no argument is not laid down.
                if is_associative(term.name()) && term.parts().is_empty() {
                    self.fuel.set(0);
                }
                Vec::from_iter(bind(*variable, term, known).filter(|_| is_of(*variable, term)))
            }
            Expr::Alias(name, inner) => bind(Variable(name, ""), term, known)
                .map_or(Vec::new(), |known| self.fit(inner, term, &known)),
            Expr::Either(both) => both.iter().flat_map(|p| self.fit(p, term, known)).collect(),
            Expr::Apply(name, _) if is_associative(name) => whole(name, term.members(name)),
            Expr::Apply(name, patterns) => {
                let mut found = Vec::new();
                if *name == term.name() {
                    found = whole(name, term.parts());
                    if let ("c", [a, b]) = (*name, term.parts()) {
                        found.extend(whole(name, &[b.clone(), a.clone()]));
                    }
                }
                if let Some((required, known)) = alone(patterns, known).filter(|_| *name != "s") {
                    found.extend(self.fit(required, term, &known));
                }
                found
            }
            _ => Vec::from_iter((pattern == term).then(|| known.clone())),
        }
    }

    /// The ways to give members to patterns, each with the members that are left over.
    fn deal(
        &self,
        name: &'static str,
        patterns: &[Expr],
        members: &[Expr],
        known: &Bindings,
        may_leave: bool,
    ) -> Vec<(Bindings, Vec<Expr>)> {
        let Some((pattern, later)) = patterns.split_first() else {
            let is_done = may_leave || members.is_empty();
            return Vec::from_iter(is_done.then(|| (known.clone(), members.to_vec())));
        };
        let most = |variable: &Variable| match is_associative(name) && variable.1.is_empty() {
            true => members.len(),
            false => 1,
        };
        let sizes = match pattern {
            Expr::Rest(_) => 0..=members.len(),
            Expr::Var(variable) => 1..=most(variable),
            Expr::Optional(variable, _) => usize::from(matches!(name, "c" | "^"))..=most(variable),
            _ => 1..=1,
        };
        let is_tried = |&size: &usize| size <= self.widest || size == members.len();
        let mut sizes =
            Vec::from_iter(sizes.filter(|&size| size <= members.len()).filter(is_tried));
        if may_leave && later.is_empty() {
            sizes.reverse();
        }
        let mut found = Vec::new();
        for size in sizes {
            let hands = match is_bag(name) {
                true => self.choices(members, size),
                false => vec![members[..size].to_vec()],
            };
            for hand in hands.into_iter().take_while(|_| self.spend()) {
                let fits = match (pattern, &hand[..]) {
                    (Expr::Rest(variable), _) => {
                        let value = Expr::Apply(SEQUENCE, hand.clone());
                        let is_fit = hand.iter().all(|member| is_of(*variable, member));
                        Vec::from_iter(bind(*variable, &value, known).filter(|_| is_fit))
                    }
                    (Expr::Optional(variable, default), []) => {
                        Vec::from_iter(bind(*variable, default, known))
                    }
                    (_, [member]) => self.fit(pattern, member, known),
                    _ => self.fit(pattern, &Expr::Apply(name, hand.clone()), known),
                };
                for known in fits {
                    found.extend(self.deal(
                        name,
                        later,
                        &without(members, &hand),
                        &known,
                        may_leave,
                    ));
                }
            }
        }
        found
    }

    /// The different ways to choose so many of some sorted members.
    fn choices(&self, members: &[Expr], size: usize) -> Vec<Vec<Expr>> {
        if size == 0 || size == members.len() {
            return vec![members[..size].to_vec()];
        }
        let is_new = |&at: &usize| (at == 0 || members[at - 1] != members[at]) && self.spend();
        let from = |at: usize| {
            let rests = self.choices(&members[at + 1..], size - 1).into_iter();
            rests.map(move |rest| [&members[at..=at], &rest].concat())
        };
        (0..=members.len() - size).filter(is_new).flat_map(from).collect()
    }

    /// What innermost rewriting may give, with the first rule that applies in any of its ways. A
    /// node that a step puts under its own name may be rewritten before it joins that one, or not.
    pub fn results(
        &self,
        rules: &[Rule],
        term: &Expr,
        memo: &mut BTreeMap<Expr, BTreeSet<Expr>>,
    ) -> BTreeSet<Expr> {
        let Expr::Apply(name, arguments) = term else { return BTreeSet::from([term.clone()]) };
        if let Some(known) = memo.get(term) {
            return known.clone();
        }
        let mut results = BTreeSet::new();
        for arguments in self.argument_lists(rules, name, arguments, memo) {
            let node = Expr::node(name, &arguments);
            let mut all = rules.iter().map(|rule| (rule, self.ways(rule, &node)));
            match all.find(|(_, ways)| !ways.is_empty()) {
                None => drop(results.insert(node)),
                Some((rule, ways)) => {
                    for next in BTreeSet::from_iter(ways.iter().map(|way| way.result(rule))) {
                        results.extend(self.results(rules, &next, memo));
                    }
                }
            }
        }
        memo.insert(term.clone(), results.clone());
        results
    }

    fn argument_lists(
        &self,
        rules: &[Rule],
        name: &'static str,
        arguments: &[Expr],
        memo: &mut BTreeMap<Expr, BTreeSet<Expr>>,
    ) -> BTreeSet<Vec<Expr>> {
        let mut lists = BTreeSet::from([Vec::new()]);
        for argument in arguments {
            let own = self.results(rules, argument, memo).into_iter();
            let mut own = BTreeSet::from_iter(own.map(|result| vec![result]));
            if is_associative(name) && argument.name() == name {
                own.extend(self.argument_lists(rules, name, argument.parts(), memo));
            }
            let longer = lists.iter().flat_map(|list| own.iter().map(|o| [&list[..], o].concat()));
            lists = longer.take_while(|_| self.spend()).collect();
        }
        lists
    }
}

/// The one required argument beside optional ones, and the bindings when those are missing.
fn alone<'p>(patterns: &'p [Expr], known: &Bindings) -> Option<(&'p Expr, Bindings)> {
    let (mut known, mut required) = (known.clone(), Vec::new());
    for pattern in patterns {
        match pattern {
            Expr::Optional(variable, default) => known = bind(*variable, default, &known)?,
            Expr::Rest(_) => return None,
            _ => required.push(pattern),
        }
    }
    (required.len() == 1 && patterns.len() > 1).then(|| (required[0], known))
}

fn is_of(Variable(_, kind): Variable, term: &Expr) -> bool {
    match term {
        Expr::Int(_) => kind != ":sym",
        _ => kind.is_empty() || kind == ":sym" && term.parts().is_empty(),
    }
}

fn bind(Variable(name, _): Variable, value: &Expr, known: &Bindings) -> Option<Bindings> {
    let mut known = known.clone();
    (name == "_" || known.entry(name).or_insert_with(|| value.clone()) == value).then_some(known)
}

/// Some members less others, which are among them and in the same order.
fn without(members: &[Expr], taken: &[Expr]) -> Vec<Expr> {
    let mut taken = taken.iter().peekable();
    members.iter().filter(|member| taken.next_if_eq(member).is_none()).cloned().collect()
}
