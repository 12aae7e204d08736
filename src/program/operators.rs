//! A rule set's symbols as numbered operators.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::flexible::{Arities, Flexible};
use super::{Control, OperatorId};
use crate::rules::{Builtin, Rule, RuleSet};
use crate::term::{Kind, Role, Subterm, Symbol, Term};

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
    /// Its lazy arguments, ascending.
    pub lazy: Box<[usize]>,
    /// Whether its results are remembered.
    pub is_memo: bool,
    pub control: Option<Control>,
    /// If it is the one operator of a flexible name, whose argument is a sequence.
    pub flexible: Option<Box<Flexible>>,
}

/// What a program is for, which decides how much its searches find out.
#[derive(Clone, Copy, PartialEq)]
pub enum Job {
    /// The value of every variable.
    Matching,
    /// Only the values that a rule uses.
    Rewriting,
    /// Those, and the part of a node that a rule has matched.
    Tracing,
}

pub struct Operators {
    pub(super) operators: IndexMap<Symbol, Operator, FxBuildHasher>,
    /// That of each flexible name.
    gatherers: FxHashMap<&'static str, OperatorId>,
    /// By a symbol's index, its operator if that is defined.
    defined: Vec<Option<u32>>,
    /// Those of `false` and `true`, if they have rules.
    truths: [Option<OperatorId>; 2],
    /// The kinds of the variables and literals below the patterns' roots.
    kinds: [bool; Kind::ALL.len()],
    /// The number of the first [`Control`], if anything is lazy.
    first_control: OperatorId,
    /// Whether some pattern does.
    pub(super) looks_under_lazy: bool,
    pub(super) job: Job,
}

impl Operator {
    /// Whether a node with this symbol can ever be rewritten.
    #[inline]
    pub fn is_defined(&self) -> bool {
        !self.rules.is_empty() || self.builtin.is_some()
    }
}

impl Operators {
    pub(super) fn new(rules: &RuleSet, job: Job) -> Operators {
        let below_roots =
            || rules.rules().iter().flat_map(|rule| rule.left().root().preorder().skip(1));
        // Symbols that are tested together come together, which keeps jump tables short.
        let symbols = ([false, true].map(Symbol::truth).into_iter())
            .chain(below_roots().filter_map(Subterm::symbol))
            .chain(rules.rules().iter().flat_map(Rule::terms).flat_map(Term::symbols))
            .chain(rules.parts().signature.declarations().iter().map(|known| known.symbol))
            .chain(rules.parts().lazy.keys().copied())
            .chain(rules.builtin_symbols());
        let (operators, gatherers, defined, truths, kinds) = Default::default();
        let (first_control, looks_under_lazy) =
            (0, rules.rules().iter().any(|r| rules.looks_under_lazy(r)));
        let mut all = Operators {
            operators,
            gatherers,
            defined,
            truths,
            kinds,
            first_control,
            looks_under_lazy,
            job,
        };
        symbols.filter(|symbol| symbol.is_operator()).for_each(|symbol| _ = all.add(rules, symbol));
        for (&name, &theory) in &rules.parts().theories {
            let mut flexible = Flexible::new(Symbol::new(name, 0), theory);
            flexible.has_foreign_sequences =
                theory.is_associative && rules.rules().iter().any(|r| r.moves_a_sequence_to(name));
            let nodes = flexible.arities.0.iter().chain(&*Arities::of_sequences().0);
            nodes
                .chain(&[Symbol::LARGE, Symbol::BRANCH])
                .for_each(|&node| _ = all.add(rules, node));
            let id = all.add(rules, Symbol::gathering(name));
            all.operators[id].flexible = Some(flexible.into());
            all.gatherers.insert(name, id);
        }
        all.first_control = all.operators.len();
        for control in Control::ALL.into_iter().filter(|_| rules.has_lazy()) {
            let id = all.add(rules, control.symbol());
            all.operators[id].control = Some(control);
        }
        for node in below_roots() {
            node.operator().into_iter().for_each(|symbol| all.operators[&symbol].is_visible = true);
            let kind = node.symbol().map_or(node.head().kind(), Symbol::restriction);
            kind.into_iter().for_each(|kind| all.kinds[kind as usize] = true);
        }
        for (index, rule) in rules.rules().iter().enumerate() {
            let head = rule.head().and_then(|head| all.number(head));
            head.into_iter().for_each(|head| all.operators[head].rules.push(index));
        }
        all.mark_host_callers(rules);
        for (operator, id) in all.operators.values().zip(0..).filter(|(o, _)| o.is_defined()) {
            let index = operator.symbol.index();
            all.defined.resize(all.defined.len().max(index + 1), None);
            all.defined[index] = Some(id);
        }
        all.truths = [false, true].map(|truth| all.defined(Symbol::truth(truth)));
        all
    }

    fn add(&mut self, set: &RuleSet, symbol: Symbol) -> OperatorId {
        let entry = self.operators.entry(symbol);
        let id = entry.index();
        entry.or_insert_with(|| {
            let (rules, is_visible, needs_host, flexible) = Default::default();
            Operator {
                symbol,
                builtin: set.builtin(symbol),
                rules,
                is_visible,
                needs_host,
                lazy: set.parts().lazy_arguments(symbol).into(),
                is_memo: set.is_memo(symbol),
                control: None,
                flexible,
            }
        });
        id
    }

    fn mark_host_callers(&mut self, rules: &RuleSet) {
        let mut pending =
            Vec::from_iter(rules.parts().hosted.iter().filter_map(|&s| self.number(s)));
        let mut callers = vec![Vec::new(); self.operators.len()];
        for rule in rules.rules().iter().filter(|_| !pending.is_empty()) {
            let head = rule.head().and_then(|head| self.number(head));
            let callees = rule.right().symbols().filter_map(|symbol| self.number(symbol));
            callees.for_each(|callee| callers[callee].extend(head));
        }
        while let Some(id) = pending.pop() {
            self.operators[id].needs_host = true;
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

    /// The operator that a node with this symbol is a call of.
    #[inline]
    pub(super) fn number(&self, symbol: Symbol) -> Option<OperatorId> {
        self.gatherer(symbol).or_else(|| self.operators.get_index_of(&symbol))
    }

    /// The same, if that takes more than building the node.
    #[inline]
    pub fn defined(&self, symbol: Symbol) -> Option<OperatorId> {
        let own = || self.defined.get(symbol.index())?.map(|id| id as usize);
        self.gatherer(symbol).or_else(own)
    }

    /// The same for `false` or `true`.
    #[inline]
    pub(super) fn defined_truth(&self, truth: Symbol) -> Option<OperatorId> {
        self.truths[usize::from(self.operators[1].symbol == truth)]
    }

    /// The same, if its name is flexible.
    #[inline]
    pub fn gatherer(&self, symbol: Symbol) -> Option<OperatorId> {
        let is_possible = self.has_collections() && symbol.role() == Role::Function;
        is_possible.then(|| self.gatherers.get(symbol.name()).copied())?
    }

    /// The same for a function or a built-in that is not flexible, whether or not it is defined.
    pub fn rigid(&self, symbol: Symbol) -> Option<OperatorId> {
        self.operators.get_index_of(&symbol).filter(|_| self.gatherer(symbol).is_none())
    }

    /// Only a rule set with lazy arguments has these.
    #[inline]
    pub fn control(&self, control: Control) -> OperatorId {
        self.first_control + control as usize
    }

    #[inline]
    pub fn has_collections(&self) -> bool {
        !self.gatherers.is_empty()
    }

    #[inline]
    pub fn flexible(&self, gatherer: OperatorId) -> &Flexible {
        self.operators[gatherer].flexible.as_ref().expect("its name is flexible")
    }

    pub fn needs_host(&self, symbol: Symbol) -> bool {
        self.number(symbol).is_some_and(|id| self.operators[id].needs_host)
    }

    /// Whether a pattern asks for a kind, or for a literal of it, below its root.
    pub fn tests_kind(&self, kind: Kind) -> bool {
        kind.and_wider().any(|kind| self.kinds[kind as usize])
    }
}
