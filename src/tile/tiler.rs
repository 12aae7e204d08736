//! The cheapest cover of a tree that the caller owns and edits.

use std::fmt;
use std::sync::Arc;

use super::automaton::{TOO_DEAR, find};
use super::fault;
use super::grammar::Grammar;
use super::labeller::{Choice, Choices, DEFAULT_MAX_BYTES, Labeller};
use super::questions::Questions;
use crate::error::{Error, Result};
use crate::program::Store;
use crate::rules::{CoverRule, Limits, RuleSet};
use crate::search::Handle;
use crate::term::{NumberedTree, Term, Tree};

/// Finds the cheapest way to cover a tree by a rule set's [cover rules](CoverRule), as an instruction
/// selector does. It works on a tree or DAG that the caller owns, and keeps a few bytes for each node.
///
/// Conditions and costs take the tree [as it is written](crate::MatcherBuilder::as_written), and ask it
/// for its [built-ins](Tree::builtin).
///
/// ```
/// use matchset::{Term, Tiler};
///
/// let mut tiler = Tiler::new(&"
///     name: reg := _:sym
///     li:   reg := ?n:int                  cost 1
///     add:  reg := add(?a:reg, ?b:reg)     cost 1
///     addi: reg := add(?a:reg, ?n:int)     cost 1 if $(?n < 128)
/// ".parse()?)?;
/// let term: Term = "add(add(x, 500), 5)".parse()?;
/// let cover = tiler.cover(&term, term.root().id(), None)?.unwrap();
/// assert_eq!(cover.cost(), 3);
/// let code = cover.emit(|tile, operands| Ok::<_, ()>(format!("{}({})", tile.rule().name(), operands.join(" "))));
/// assert_eq!(code.unwrap(), "addi(add(name() li()))");
/// # Ok::<(), matchset::Error>(())
/// ```
pub struct Tiler {
    grammar: Arc<Grammar>,
    labeller: Labeller,
    questions: Questions,
}

/// The rules that a [`Tiler`] has chosen. See there for an example.
///
/// A shared node is chosen for as if each use had its own copy. Where two uses need it as the same
/// nonterminal they share one tile, and where it lies inside larger tiles it is a part of each.
pub struct Cover<'t, T: Tree> {
    grammar: Arc<Grammar>,
    tree: &'t T,
    choices: Choices<T::Node>,
}

/// A rule at a node, in a [`Cover`].
pub struct Tile<'a, T: Tree> {
    cover: &'a Cover<'a, T>,
    choice: &'a Choice<T::Node>,
}

impl Tiler {
    /// A tiler with the default limits, which knows no node yet.
    ///
    /// # Errors
    ///
    /// If there are no cover rules, or one is over 1,000 levels deep or has too many ways to choose
    /// among its alternatives and orders.
    pub fn new(rules: &RuleSet) -> Result<Tiler> {
        let grammar = Arc::new(Grammar::new(rules)?);
        let questions = Questions::new(&grammar, Limits::new())?;
        Ok(Tiler { labeller: grammar.labeller(), grammar, questions })
    }

    /// The bounds on each later call. The tables keep to a quarter of the memory and to 64 MiB, beside
    /// the states that nodes have.
    pub fn set_limits(&mut self, limits: Limits) {
        self.labeller.max_bytes = DEFAULT_MAX_BYTES.min(limits.memory() / 4);
        self.questions.guards.limits = limits;
    }

    /// The names that a tree can be covered as. The first is the default goal.
    pub fn nonterminals(&self) -> impl ExactSizeIterator<Item = &str> {
        self.grammar.nonterminals.iter().copied()
    }

    /// The size of the states and transitions that it holds now, in bytes.
    pub fn table_bytes(&self) -> usize {
        self.labeller.bytes()
    }

    /// Labels some nodes afresh, and any under them that are new to it. [`Tiler::cover`] labels what it
    /// must by itself, but this is several times as quick if children come before their parents.
    ///
    /// # Errors
    ///
    /// If a limit is reached, the tree's built-ins fail, or a cost is negative or not an integer.
    #[inline]
    pub fn label<T: NumberedTree>(
        &mut self,
        tree: &T,
        nodes: impl IntoIterator<Item = T::Node>,
    ) -> Result<()> {
        self.labeller.label(&mut self.questions.about(&self.grammar, tree), nodes)
    }

    /// The cheapest cover of what is under `root` as the nonterminal `goal`, or as the default one.
    ///
    /// # Errors
    ///
    /// As for [`Tiler::label`], and if there is no such nonterminal or the cost does not fit.
    ///
    /// # Panics
    ///
    /// It may, if the tree has changed with no [`Tiler::update`] or [`Tiler::clear`].
    pub fn cover<'t, T: NumberedTree>(
        &mut self,
        tree: &'t T,
        root: T::Node,
        goal: Option<&str>,
    ) -> Result<Option<Cover<'t, T>>> {
        let goal = goal.map_or(Ok(0), |name| self.grammar.nonterminal(name))?;
        match self.labeller.cover(&mut self.questions.about(&self.grammar, tree), root, goal)? {
            Some(choices) if choices.cost() == TOO_DEAR => {
                Err(Error::new("the cost of the cover does not fit 64 bits"))
            }
            choices => {
                Ok(choices.map(|choices| Cover { grammar: self.grammar.clone(), tree, choices }))
            }
        }
    }

    /// If there is no such cover, the lowest node that is at fault.
    ///
    /// # Errors
    ///
    /// As for [`Tiler::cover`].
    pub fn fault<T: NumberedTree>(
        &mut self,
        tree: &T,
        root: T::Node,
        goal: Option<&str>,
    ) -> Result<Option<T::Node>> {
        let goal = goal.map_or(Ok(0), |name| self.grammar.nonterminal(name))?;
        let mut subject = self.questions.about(&self.grammar, tree);
        self.labeller.label_tree(&mut subject, root)?;
        let is_covered = find(self.labeller.state(tree.number(root)), goal).is_some();
        Ok((!is_covered).then(|| fault::lowest(&self.labeller, &subject, root, goal)))
    }

    /// The result of a cover's last rule, in which each operand stands for its own cover's result. The
    /// set's ordinary rules and built-ins rewrite what the results build.
    ///
    /// # Errors
    ///
    /// If a limit is reached, the tree's built-ins fail, or the cover is another tiler's.
    pub fn result<T: Tree>(&mut self, cover: &Cover<'_, T>) -> Result<Term> {
        if !Arc::ptr_eq(&self.grammar, &cover.grammar) {
            return Err(Error::new("the cover is another tiler's"));
        }
        let (mut search, mut arguments) = (self.questions.guards.search(cover.tree), Vec::new());
        let result = cover.choices.fold(|choice, operands| {
            let variant = &self.grammar.variants[choice.pattern];
            arguments.clear();
            arguments.extend(
                variant
                    .variables
                    .iter()
                    .map(|(_, path)| Handle::Subject(cover.follow(choice, path))),
            );
            arguments.extend(operands.iter().map(|&operand| search.values.share(operand)));
            search.call_rule(&variant.result, &arguments)
        })?;
        Ok(Term::from_tree(&search.values, result))
    }

    /// Catches up with an edit that gave `node` another head or other children, which may be new.
    /// `parents` lists the nodes that have a node as a child now.
    ///
    /// Returns `node` and the ancestors that were labelled again. Those end where a state stays the
    /// same, but for any whose conditions or computed costs can see the node.
    ///
    /// # Errors
    ///
    /// As for [`Tiler::label`]. Every node is then forgotten.
    pub fn update<T: NumberedTree, P: IntoIterator<Item = T::Node>>(
        &mut self,
        tree: &T,
        node: T::Node,
        parents: impl FnMut(T::Node) -> P,
    ) -> Result<Vec<T::Node>> {
        self.labeller.update(&mut self.questions.about(&self.grammar, tree), node, parents)
    }

    /// Forgets a node that has left the tree, so that a new one can have its number.
    pub fn forget(&mut self, number: usize) {
        self.labeller.forget(number);
    }

    /// Forgets every node, to start on another tree. The tables stay.
    pub fn clear(&mut self) {
        self.labeller.clear();
    }
}

impl<T: Tree> Cover<'_, T> {
    /// The sum of the rules' costs. A shared tile counts at each use.
    pub fn cost(&self) -> u64 {
        self.choices.cost()
    }

    /// In the order that code is emitted: each after its operands, and those as its rule writes them.
    pub fn tiles(&self) -> impl DoubleEndedIterator<Item = Tile<'_, T>> + ExactSizeIterator {
        self.choices.all.iter().map(|choice| Tile { cover: self, choice })
    }

    /// Gives `each` every tile in that order, with what it returned for the tile's operands. Returns
    /// what it does for the last.
    ///
    /// # Errors
    ///
    /// The first from `each`.
    pub fn emit<R: Clone, E>(
        &self,
        mut each: impl FnMut(Tile<'_, T>, &[R]) -> Result<R, E>,
    ) -> Result<R, E> {
        self.choices.fold(|choice, operands| each(Tile { cover: self, choice }, operands))
    }

    fn follow(&self, choice: &Choice<T::Node>, path: &[u32]) -> T::Node {
        path.iter().fold(choice.node, |node, &index| self.tree.child(node, index as usize))
    }
}

impl<'a, T: Tree> Tile<'a, T> {
    /// The node at the top of its pattern.
    pub fn node(&self) -> T::Node {
        self.choice.node
    }

    /// The rule.
    pub fn rule(&self) -> &'a CoverRule {
        self.cover.grammar.cover_rule(self.choice.pattern)
    }

    /// Its position in [`RuleSet::cover_rules`].
    pub fn rule_index(&self) -> usize {
        self.cover.grammar.variants[self.choice.pattern].rule
    }

    /// What the rule costs here, without its operands.
    #[allow(clippy::misnamed_getters, reason = "a choice's `cost` has its operands' too")]
    pub fn cost(&self) -> u64 {
        self.choice.own_cost
    }

    /// The positions in [`Cover::tiles`] of the tiles for its variables that have a nonterminal.
    pub fn operands(&self) -> &'a [usize] {
        self.cover.choices.operands(self.choice)
    }

    /// The node that one of the pattern's variables stands for. Its name is given without the `?`.
    pub fn binding(&self, name: &str) -> Option<T::Node> {
        let path = self.cover.grammar.variants[self.choice.pattern].path(name)?;
        Some(self.cover.follow(self.choice, path))
    }
}

impl fmt::Debug for Tiler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tiler")
            .field("nonterminals", &self.grammar.nonterminals)
            .finish_non_exhaustive()
    }
}

impl<T: Tree> fmt::Debug for Cover<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.tiles()).finish()
    }
}

impl<T: Tree> fmt::Debug for Tile<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tile")
            .field("rule", &self.rule().name())
            .field("cost", &self.cost())
            .finish_non_exhaustive()
    }
}
