//! Symbols that take any number of arguments, and the patterns that match them.
//!
//! A name is *flexible* if it is declared associative or equal modulo commutativity, or has a
//! sequence variable among its arguments in some rule. All its arities are then one operator.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::{Condition, Dialect, Rule, RuleSet, RuleSetBuilder, pattern};
use crate::error::{Error, Result};
use crate::term::{NodeId, Role, Subterm, Symbol, Term, TermBuilder};

/// Up to this size, a term is flattened through its shared subterms too.
const LARGEST_WRITTEN_OUT: u64 = 1 << 20;

/// Which terms under a flexible name are equal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Theory {
    /// Nested uses are one node, and a rule applies to a part of its arguments too.
    pub is_associative: bool,
    /// The arguments are a multiset.
    pub is_commutative: bool,
}

impl<'a> Subterm<'a> {
    /// The variable of `?name...`.
    pub(crate) fn as_rest(self) -> Option<Subterm<'a>> {
        self.children().next().filter(|_| self.symbol() == Some(Symbol::rest()))
    }

    /// The variable and the default of `(?name = default)`.
    pub(crate) fn as_optional(self) -> Option<[Subterm<'a>; 2]> {
        self.joined_by(Symbol::optional())
    }

    pub(crate) fn has_optional(self) -> bool {
        self.children().any(|child| child.as_optional().is_some())
    }
}

impl RuleSetBuilder {
    /// Makes nested uses of this name one node with any number of arguments, to a part of which a
    /// rule applies too. If it is also [commutative](RuleSetBuilder::commutative), they are a
    /// multiset.
    pub fn associative(mut self, name: &str) -> RuleSetBuilder {
        self.declare_theory(name).is_associative = true;
        self
    }

    /// Makes a name flexible.
    pub(crate) fn declare_theory(&mut self, name: &str) -> &mut Theory {
        self.theories.entry(Symbol::new(name, 0).name()).or_default()
    }

    pub(crate) fn theory(&self, symbol: Symbol) -> Option<Theory> {
        let is_possible = !self.theories.is_empty() && symbol.role() == Role::Function;
        is_possible.then(|| self.theories.get(symbol.name()).copied())?
    }

    /// Whether a node is only a group of its parent's arguments.
    pub(crate) fn is_nested(&self, node: Subterm<'_>, parent: Subterm<'_>) -> bool {
        self.associative_name(node).is_some_and(|own| Some(own) == self.associative_name(parent))
    }

    fn associative_name(&self, node: Subterm<'_>) -> Option<&'static str> {
        let symbol = node.symbol()?;
        self.theory(symbol)?.is_associative.then(|| symbol.name())
    }

    /// Whether the number or the order of a pattern's arguments is left to a search.
    pub(crate) fn is_flexible_at(&self, node: Subterm<'_>) -> bool {
        node.symbol().is_some_and(|symbol| self.theory(symbol).is_some()) || node.has_optional()
    }

    /// Finds the names that sequence variables make flexible, and which of all are commutative.
    pub(super) fn settle_theories(&mut self, rules: &[Rule]) -> Result<()> {
        let nodes = rules.iter().flat_map(Rule::terms).flat_map(Term::nodes);
        let parents = nodes.filter(|node| node.children().any(|child| child.as_rest().is_some()));
        for symbol in parents.filter_map(Subterm::symbol).filter(|s| s.role() == Role::Function) {
            self.declare_theory(symbol.name());
        }
        for symbol in self.commutative.keys() {
            let Some(theory) = self.theories.get_mut(symbol.name()) else { continue };
            theory.is_commutative = true;
            if symbol.arity() != 2 {
                return Err(Error::new(format!(
                    "`{}` takes any number of arguments, so it cannot be commutative in only two",
                    symbol.name()
                )));
            }
        }
        Ok(())
    }

    /// The term with nested uses of an associative name as one node, and with sequences spliced in.
    pub(crate) fn flatten<'t>(&self, term: &'t Term) -> Cow<'t, Term> {
        self.flatten_noting(term, |_| {})
    }

    /// If it makes a new term, `kept` is told which node each of that term's is a copy of.
    ///
    /// The competitions' formats have only binary symbols, and their systems are meant to rewrite an
    /// inner use before it joins the outer one. So there, only patterns are flattened.
    pub(crate) fn flatten_noting<'t>(
        &self,
        term: &'t Term,
        kept: impl FnMut(NodeId),
    ) -> Cow<'t, Term> {
        match self.theories.is_empty() || self.dialect != Dialect::Rules {
            true => Cow::Borrowed(term),
            false => Cow::Owned(self.flat_copy(term, kept)),
        }
    }

    fn flat_copy<'t>(&self, term: &'t Term, mut kept: impl FnMut(NodeId)) -> Term {
        let mut uses = vec![0_u8; term.nodes().len()];
        if term.size() > LARGEST_WRITTEN_OUT {
            let children = term.nodes().flat_map(Subterm::child_ids);
            children.for_each(|child| uses[child.index()] = uses[child.index()].saturating_add(1));
        }
        let arguments = |node: Subterm<'t>| {
            let (mut pending, mut found) = (Vec::from_iter(node.children().rev()), Vec::new());
            while let Some(child) = pending.pop() {
                let is_merged = child.symbol().is_some_and(Symbol::is_sequence)
                    || uses[child.id().index()] < 2 && self.is_nested(child, node);
                if is_merged { pending.extend(child.children().rev()) } else { found.push(child) }
            }
            found
        };
        // By node, a copy of it, for all but those that are merged into their parents.
        let mut copies = vec![None; term.nodes().len()];
        copies[term.root().id().index()] = Some(NodeId::new(0));
        for node in term.nodes().rev() {
            if copies[node.id().index()].is_some() {
                arguments(node).iter().for_each(|a| copies[a.id().index()] = Some(node.id()));
            }
        }
        let mut builder = TermBuilder::new();
        for node in term.nodes() {
            if copies[node.id().index()].is_none() {
                continue;
            }
            let own = arguments(node);
            let ids = Vec::from_iter(own.iter().filter_map(|child| copies[child.id().index()]));
            let before = builder.len();
            let is_plain = |child: Subterm<'_>| child.as_rest().is_none() && !node.has_optional();
            copies[node.id().index()] = Some(match node.symbol() {
                _ if own.len() == 1
                    && self.associative_name(node).is_some()
                    && is_plain(own[0]) =>
                {
                    ids[0]
                }
                Some(symbol) => builder.apply(symbol.with_arity(ids.len()), &ids),
                None => builder.add(node.head(), &[]),
            });
            if builder.len() > before {
                kept(node.id());
            }
        }
        builder.finish(copies[term.root().id().index()].expect("the root is copied"))
    }

    /// A rule with flat terms, unless it misuses a sequence or a default.
    pub(super) fn flatten_rule(&self, rule: Rule) -> Result<Rule> {
        let rule = match self.theories.is_empty() {
            true => rule,
            false => rule.with_terms(
                |pattern| self.flat_copy(pattern, |_| {}),
                |term| self.flatten(term).into_owned(),
            ),
        };
        let mut is_sequence = FxHashMap::default();
        let places = rule.terms().flat_map(|term| {
            let below = term.nodes().flat_map(|parent| {
                parent.children().enumerate().map(move |(at, child)| (Some((parent, at)), child))
            });
            below.chain([(None, term.root())])
        });
        for (place, node) in places {
            let refusal = |fault| Err(Error::new(fault).at(rule.span().cloned()));
            if let Some(fault) = self.misplaced(node, place) {
                return refusal(fault);
            }
            let name = node.symbol().filter(|s| s.is_variable() && !s.is_wildcard());
            let is_rest = place.is_some_and(|(parent, _)| parent.as_rest().is_some());
            if let Some(name) = name.map(Symbol::name)
                && *is_sequence.entry(name).or_insert(is_rest) != is_rest
            {
                return refusal(format!(
                    "`?{name}` must have `...` after it everywhere or nowhere"
                ));
            }
        }
        Ok(rule)
    }

    /// What is wrong with a node, given its parent and which argument it is.
    fn misplaced(&self, node: Subterm<'_>, place: Option<(Subterm<'_>, usize)>) -> Option<String> {
        let variable = |node: Subterm<'_>| node.symbol().filter(|symbol| symbol.is_variable());
        let above = place.and_then(|(parent, _)| parent.symbol());
        let theory = above.and_then(|symbol| self.theory(symbol));
        if let Some(name) = node.as_rest() {
            return (variable(name).is_none() || theory.is_none())
                .then(|| "`...` follows a variable among the arguments of a symbol".to_owned());
        }
        let Some([name, default]) = node.as_optional() else {
            let name = self.associative_name(place?.0)?;
            let is_joined = node.as_alias().or(node.as_either()).is_some();
            let is_own = |top: &Subterm<'_>| top.operator().is_some_and(|s| s.name() == name);
            return (is_joined && node.tops().iter().any(|(top, _)| is_own(top))).then(|| {
                format!("`@` and `or` match one argument of `{name}`, which is never a `{name}`")
            });
        };
        let is_allowed = place.zip(above).is_some_and(|((parent, at), symbol)| match theory {
            Some(theory) => theory.is_associative || theory.is_commutative,
            None if symbol.arity() != 2 => false,
            None => {
                let is_alone = parent.children().any(|other| other.as_optional().is_none());
                let is_exponent = at == 1 && symbol == Symbol::new("^", 2);
                is_alone && (is_exponent || self.commutative.contains_key(&symbol))
            }
        });
        let fault = match variable(name).zip(default.head().kind()) {
            None => "an optional argument is a variable, and its default a literal or a constant",
            Some((name, kind))
                if name.restriction().is_some_and(|wanted| !wanted.includes(kind)) =>
            {
                "a default must be of its variable's kind"
            }
            _ if is_allowed => return None,
            _ => {
                "only an argument of an associative or commutative symbol, or an exponent, can be optional"
            }
        };
        Some(fault.to_owned())
    }

    /// The rule, and one for each other head that it has when the optional arguments of its root are
    /// missing. If it then matches anything, it has no head.
    pub(super) fn by_missing_arguments(&self, rule: Rule) -> Result<Vec<Rule>> {
        let is_done = rule.is_flexible;
        let (mut rules, mut next) = (vec![rule], 0);
        while let Some(rule) = rules.get(next).filter(|_| !is_done) {
            next += 1;
            let Some(alone) = without_optionals(rule) else { continue };
            let alternatives = alone.by_head(|top| self.is_flexible_at(top))?;
            if alternatives.iter().any(|alone| alone.head().is_none()) {
                rules.truncate(1);
                rules[0].head = None;
                break;
            }
            rules.splice(next..next, alternatives);
        }
        for rule in &mut rules {
            let patterns = rule.patterns().flat_map(Term::nodes).any(|n| self.is_flexible_at(n));
            rule.is_flexible = patterns;
        }
        Ok(rules)
    }
}

/// The rule for the one argument of its root that is not optional, if there are others.
fn without_optionals(rule: &Rule) -> Option<Rule> {
    let (top, names) = rule.left().root().tops().pop().filter(|_| rule.head().is_some())?;
    let (optional, required): (Vec<_>, Vec<_>) =
        top.children().partition(|child| child.as_optional().is_some());
    if optional.is_empty() || required.len() != 1 || required[0].as_rest().is_some() {
        return None;
    }
    let defaults = (optional.into_iter().filter_map(Subterm::as_optional))
        .map(|[name, default]| Condition::Matches(default.to_term(), name.to_term()));
    let conditions = defaults.chain(rule.conditions().iter().cloned());
    let mut alone = rule.with(pattern::join(&names, &required), conditions);
    alone.is_continuation = true;
    Some(alone)
}

impl Rule {
    /// Whether it has a sequence variable under this name that a pattern has under another.
    pub(crate) fn moves_a_sequence_to(&self, name: &str) -> bool {
        let sequences = |term: &Term, is_own: bool| {
            let is_wanted = |node: &Subterm<'_>| {
                node.symbol().is_some_and(|symbol| (symbol.name() == name) == is_own)
            };
            let arguments = term.nodes().filter(is_wanted).flat_map(Subterm::children);
            let variables = arguments.filter_map(|argument| argument.as_rest()?.symbol());
            Vec::from_iter(variables.filter(|v| !v.is_wildcard()).map(Symbol::name))
        };
        let foreign = Vec::from_iter(self.patterns().flat_map(|term| sequences(term, false)));
        self.terms().flat_map(|term| sequences(term, true)).any(|own| foreign.contains(&own))
    }
}

impl RuleSet {
    /// Whether it has a flexible name or an optional argument.
    pub(crate) fn is_flexible(&self) -> bool {
        !self.parts().theories.is_empty() || self.rules().iter().any(|rule| rule.is_flexible)
    }

    /// Refuses such a set by name, for what `purpose` names.
    pub(crate) fn check_rigid(&self, purpose: &str) -> Result<()> {
        let rule = self.rules().iter().find(|rule| rule.is_flexible);
        let what = match (self.parts().theories.first(), rule) {
            (Some((name, theory)), _) if theory.is_associative => {
                format!("the associative symbol `{name}`")
            }
            (Some((name, theory)), _) if theory.is_commutative => {
                format!("the symbol `{name}`, whose arguments are a multiset")
            }
            (Some((name, _)), _) => format!("the sequence variables under `{name}`"),
            (None, Some(rule)) => format!("the optional argument in rule {}", rule.name()),
            (None, None) => return Ok(()),
        };
        Err(Error::new(format!("{purpose} cannot take {what}")))
    }
}
