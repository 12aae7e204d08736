//! A rule set's operators, and its rules as clauses that are lowered on demand.

use std::ops::Deref;
use std::sync::OnceLock;

use super::OperatorId;
use super::clause::{Clause, Step};
use super::flexible::{Attempt, Law, Reach, Search, Token, signature};
use super::lower::{Context, MOST_PLANNED, Purpose, anchor_shape, attempts, lower};
use super::operators::{Job, Operators};
use super::sharing::{self, Sharing};
use crate::rules::RuleSet;

struct Entry {
    /// None if the pattern is a bare variable or literal, which can be matched but not run.
    head: Option<OperatorId>,
    /// Whether it has a head whose calls get their rules from the states of their arguments.
    is_dispatched: bool,
    is_guarded: bool,
    clause: OnceLock<Box<Clause>>,
}

pub struct Program {
    pub rules: RuleSet,
    operators: Operators,
    /// One for each rule, and then one for each attempt.
    entries: Vec<Entry>,
    /// By operator.
    sharing: Vec<OnceLock<Sharing>>,
}

impl Deref for Program {
    type Target = Operators;

    #[inline]
    fn deref(&self) -> &Operators {
        &self.operators
    }
}

impl Program {
    pub fn new(rules: &RuleSet) -> Program {
        Program::with(rules, Job::Matching)
    }

    pub fn with(rules: &RuleSet, job: Job) -> Program {
        let operators = Operators::new(rules, job);
        let entries = rules.rules().iter().map(|rule| {
            let head = rule.head().and_then(|head| operators.number(head));
            let is_dispatched =
                head.is_some_and(|head| operators.operator(head).flexible.is_none());
            Entry { head, is_dispatched, is_guarded: rule.is_guarded(), clause: OnceLock::new() }
        });
        let sharing = operators.operators().map(|_| OnceLock::new()).collect();
        let mut program =
            Program { entries: entries.collect(), rules: rules.clone(), operators, sharing };
        let flexible = Vec::from_iter(
            (0..rules.rules().len()).filter(|&rule| rules.rules()[rule].is_flexible),
        );
        let mut by_head = flexible.clone();
        by_head.sort_by_key(|&rule| program.head(rule));
        by_head.into_iter().for_each(|rule| program.add_attempts(rule));
        // A bag must have its keys before it is made.
        for id in flexible.into_iter().chain(rules.rules().len()..program.entries.len()) {
            program.add_keys(id);
        }
        program
    }

    fn add_attempts(&mut self, rule: usize) {
        let Some(head) = self.head(rule).filter(|_| self.is_attempted(rule)) else { return };
        let (set, theory) = (self.rules.clone(), self.flexible(head).theory);
        let root = set.rules()[rule].left().root().unaliased();
        let shape_at =
            |this: &Self, at| anchor_shape(this.context(rule, Purpose::Rewrite), rule, at);
        let head_of = |at| match shape_at(self, Some(at)).tokens[0] {
            Token::Symbol(head) => Some(head),
            _ => None,
        };
        let needs = signature((0..root.children().len().min(MOST_PLANNED)).filter_map(head_of));
        for (reach, anchor) in attempts(&set.rules()[rule], theory) {
            let (id, purpose) = (self.entries.len(), Purpose::Attempt { anchor });
            let clause = Box::new(lower(self.context(rule, purpose), rule, id)).into();
            self.entries.push(Entry { clause, ..self.entries[rule] });
            let first_item = matches!(reach, Reach::Position { .. }).then_some(0);
            let shape = shape_at(self, anchor.or(first_item));
            let law = Law::of(&set.rules()[rule], &self.flexible(head).attempts, self);
            let name = self.operators.operators[head].flexible.as_mut().expect("it is flexible");
            name.attempts.push(Attempt {
                clause: id,
                reach,
                shape,
                needs,
                law: law.filter(|_| theory.is_commutative),
            });
            name.widest = name.widest.max(root.children().len());
        }
    }

    fn add_keys(&mut self, id: usize) {
        let keys = Vec::from_iter(self.clause(id).steps.iter().filter_map(|step| match step {
            Step::Search(search)
                if let Search::Pick { operator, key: Some((key, _)), .. } = &**search =>
            {
                Some((*operator, key.clone()))
            }
            _ => None,
        }));
        for (operator, key) in keys {
            let name =
                self.operators.operators[operator].flexible.as_mut().expect("it is flexible");
            name.keys.extend((!name.keys.contains(&key)).then_some(key));
        }
    }

    /// Whether a rule's head is associative.
    fn is_attempted(&self, rule: usize) -> bool {
        let name = self.head(rule).and_then(|head| self.operator(head).flexible.as_ref());
        name.is_some_and(|name| name.theory.is_associative)
    }

    #[inline]
    pub fn head(&self, rule: usize) -> Option<OperatorId> {
        self.entries[rule].head
    }

    #[inline]
    pub fn is_guarded(&self, rule: usize) -> bool {
        self.entries[rule].is_guarded
    }

    /// The first of some ascending candidates, from `start` on, that a call can be rewritten by.
    #[inline]
    pub fn first_runnable(&self, candidates: &[u32], start: usize) -> Option<usize> {
        let skipped = candidates.partition_point(|&rule| (rule as usize) < start);
        let mut rules = candidates[skipped..].iter().map(|&rule| rule as usize);
        rules.find(|&rule| self.entries[rule].is_dispatched)
    }

    /// That of a rule, or of an attempt.
    #[inline]
    pub fn clause(&self, id: usize) -> &Clause {
        self.entries[id].clause.get_or_init(|| {
            self.lower(id, if self.is_attempted(id) { Purpose::Match } else { Purpose::Rewrite })
                .into()
        })
    }

    pub fn lower(&self, rule: usize, purpose: Purpose) -> Clause {
        lower(self.context(rule, purpose), rule, rule)
    }

    fn context(&self, rule: usize, purpose: Purpose) -> Context<'_> {
        let has_rules = |symbol| self.find(symbol).is_some_and(|known| !known.rules.is_empty());
        // A search would remember a call for each of its tries.
        let head = self.head(rule).filter(|_| !self.rules.rules()[rule].is_flexible);
        let sharing = head.map(|head| {
            let rules = &self.operator(head).rules;
            self.sharing[head].get_or_init(|| sharing::find(&self.rules, rules, has_rules))
        });
        Context { set: &self.rules, program: &self.operators, sharing, purpose }
    }
}
