//! A rule set's symbols as numbered operators, and its rules as clauses that are lowered on demand.

use std::sync::OnceLock;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::clause::{Clause, OperatorId};
use super::lower::{Context, Reuse, lower};
use super::sharing::{self, Sharing};
use crate::rules::{Builtin, Rule, RuleSet};
use crate::term::{Kind, Subterm, Symbol, Term};

/// A symbol with its attributes.
pub struct Operator {
    pub symbol: Symbol,
    /// It is tried before the rules.
    pub builtin: Option<Builtin>,
    /// The rules that it heads, ascending.
    pub rules: Vec<usize>,
    /// Whether a pattern has it below the root.
    pub is_visible: bool,
    /// Whether a call of it may come to a built-in that is declared as the host's.
    pub needs_host: bool,
    sharing: OnceLock<Sharing>,
}

struct Entry {
    /// None if the pattern is a bare variable or literal, which can be matched but not run.
    head: Option<OperatorId>,
    is_guarded: bool,
    clause: OnceLock<Box<Clause>>,
}

pub struct Program {
    pub rules: RuleSet,
    operators: IndexMap<Symbol, Operator, FxBuildHasher>,
    entries: Vec<Entry>,
    /// The kinds of the variables and literals below the patterns' roots.
    kinds: [bool; Kind::ALL.len()],
}

impl Operator {
    /// Whether a node with this symbol can ever be rewritten.
    #[inline]
    pub fn is_defined(&self) -> bool {
        !self.rules.is_empty() || self.builtin.is_some()
    }
}

impl Program {
    pub fn new(rules: &RuleSet) -> Program {
        let below_roots =
            || rules.rules().iter().flat_map(|rule| rule.left().root().preorder().skip(1));
        // Symbols that are tested together come together, which keeps jump tables short.
        let symbols = ([false, true].map(Symbol::truth).into_iter())
            .chain(below_roots().filter_map(Subterm::symbol))
            .chain(rules.rules().iter().flat_map(Rule::terms).flat_map(Term::symbols))
            .chain(rules.parts().signature.declarations().iter().map(|known| known.symbol))
            .chain(rules.builtin_symbols());
        let mut operators = IndexMap::default();
        for symbol in symbols.filter(|symbol| symbol.is_operator()) {
            operators.entry(symbol).or_insert_with(|| {
                let (builtin, sharing) = (rules.builtin(symbol), OnceLock::new());
                let (rules, is_visible, needs_host) = Default::default();
                Operator { symbol, builtin, rules, is_visible, needs_host, sharing }
            });
        }
        let mut kinds = [false; Kind::ALL.len()];
        for node in below_roots() {
            node.operator().into_iter().for_each(|symbol| operators[&symbol].is_visible = true);
            let kind = node.symbol().map_or(node.head().kind(), Symbol::restriction);
            kind.into_iter().for_each(|kind| kinds[kind as usize] = true);
        }
        let entries = rules.rules().iter().enumerate().map(|(index, rule)| {
            let head = rule.head().and_then(|head| operators.get_index_of(&head));
            head.into_iter().for_each(|head| operators[head].rules.push(index));
            Entry { head, is_guarded: rule.is_guarded(), clause: OnceLock::new() }
        });
        let mut program =
            Program { entries: entries.collect(), rules: rules.clone(), operators, kinds };
        program.mark_host_callers();
        program
    }

    fn mark_host_callers(&mut self) {
        let mut pending = Vec::from_iter(self.rules.parts().hosted.iter().copied());
        let mut callers = vec![Vec::new(); self.operators.len()];
        for rule in self.rules.rules().iter().filter(|_| !pending.is_empty()) {
            let callees = rule.right().symbols().filter_map(|s| self.operators.get_index_of(&s));
            callees.for_each(|callee| callers[callee].extend(rule.head()));
        }
        while let Some((id, _, operator)) =
            pending.pop().and_then(|s| self.operators.get_full_mut(&s))
        {
            operator.needs_host = true;
            pending.append(&mut callers[id]);
        }
    }

    /// In the order of their numbers.
    pub fn operators(&self) -> impl ExactSizeIterator<Item = &Operator> {
        self.operators.values()
    }

    #[inline]
    pub fn operator(&self, id: OperatorId) -> &Operator {
        &self.operators[id]
    }

    /// None for a symbol that the rule set does not know.
    #[inline]
    pub fn find(&self, symbol: Symbol) -> Option<&Operator> {
        self.operators.get(&symbol)
    }

    /// The number of a symbol that rules or a built-in can rewrite.
    #[inline]
    pub fn defined(&self, symbol: Symbol) -> Option<OperatorId> {
        self.operators.get_index_of(&symbol).filter(|&id| self.operators[id].is_defined())
    }

    /// Whether a pattern asks for a kind, or for a literal of it, below its root.
    pub fn tests_kind(&self, kind: Kind) -> bool {
        kind.and_wider().any(|kind| self.kinds[kind as usize])
    }

    #[inline]
    pub fn head(&self, rule: usize) -> Option<OperatorId> {
        self.entries[rule].head
    }

    #[inline]
    pub fn is_guarded(&self, rule: usize) -> bool {
        self.entries[rule].is_guarded
    }

    /// The first of some ascending candidates, from `start` on, that can be run.
    #[inline]
    pub fn first_runnable(&self, candidates: &[u32], start: usize) -> Option<usize> {
        let skipped = candidates.partition_point(|&rule| (rule as usize) < start);
        candidates[skipped..]
            .iter()
            .map(|&rule| rule as usize)
            .find(|&rule| self.head(rule).is_some())
    }

    #[inline]
    pub fn clause(&self, rule: usize) -> &Clause {
        self.entries[rule].clause.get_or_init(|| self.lower(rule, Reuse::Matches).into())
    }

    pub fn lower(&self, rule: usize, reuse: Reuse) -> Clause {
        let has_rules = |symbol| self.find(symbol).is_some_and(|known| !known.rules.is_empty());
        let sharing = self.head(rule).map(|head| {
            let Operator { rules, sharing, .. } = &self.operators[head];
            sharing.get_or_init(|| sharing::find(&self.rules, rules, has_rules))
        });
        let defined = &|symbol| self.defined(symbol);
        let needs_host = &|symbol| self.find(symbol).is_some_and(|known| known.needs_host);
        lower(Context { set: &self.rules, defined, needs_host, sharing, reuse }, rule)
    }
}
