//! A rule set as the incremental rewriter reads it: a plan for each variant, and facts by symbol.

use rustc_hash::FxHashSet;

use super::graph::{Graph, Node};
use super::plan::{Plan, Unbound};
use super::shape::Part;
use crate::error::Error;
use crate::rules::{Rule, RuleSet};
use crate::term::{Kind, Literal, Role, Symbol, Tree};

#[derive(Clone, Default)]
struct Facts {
    /// The variants that the symbol heads, ascending.
    variants: Vec<u32>,
    /// Whether a pattern has it below the root.
    is_visible: bool,
}

pub(super) struct Program {
    pub rules: RuleSet,
    plans: Vec<Plan>,
    shapes: Vec<Vec<Part>>,
    symbols: Vec<Facts>,
    /// The kinds of the variables and literals below the patterns' roots.
    kinds: FxHashSet<Kind>,
}

impl Program {
    pub fn new(rules: &RuleSet) -> Program {
        let variants = rules.variants();
        let mentioned = variants.iter().flat_map(|variant| variant.pattern.symbols());
        let count = mentioned.map(|symbol| symbol.index() + 1).max().unwrap_or(0);
        let mut symbols = vec![Facts::default(); count];
        let mut kinds = FxHashSet::default();
        for (index, variant) in variants.iter().enumerate() {
            if let Some(head) = variant.pattern.root().operator() {
                symbols[head.index()].variants.push(index as u32);
            }
            for part in variant.pattern.nodes().rev().skip(1) {
                kinds.extend(part.literal().map(Literal::kind));
                match part.symbol().map(|symbol| (symbol, symbol.role())) {
                    Some((_, Role::Variable(kind))) => kinds.extend(kind),
                    Some((symbol, _)) => symbols[symbol.index()].is_visible = true,
                    None => {}
                }
            }
        }
        let plans = variants.iter().map(|v| Plan::new(&rules.rules()[v.rule], v)).collect();
        let shapes = variants.iter().map(|variant| Part::all(&variant.pattern)).collect();
        Program { rules: rules.clone(), plans, shapes, symbols, kinds }
    }

    #[inline]
    pub fn plan(&self, variant: u32) -> &Plan {
        &self.plans[variant as usize]
    }

    #[inline]
    pub fn shape(&self, variant: u32) -> &[Part] {
        &self.shapes[variant as usize]
    }

    pub fn rule(&self, variant: u32) -> &Rule {
        &self.rules.rules()[self.rules.variants()[variant as usize].rule]
    }

    /// The variants that a symbol heads, ascending.
    #[inline]
    pub fn headed_by(&self, symbol: Symbol) -> &[u32] {
        self.symbols.get(symbol.index()).map_or(&[], |facts| &facts.variants)
    }

    /// Whether a node with this symbol can ever be rewritten.
    #[inline]
    pub fn is_defined(&self, symbol: Symbol) -> bool {
        !self.headed_by(symbol).is_empty() || symbol.is_builtin()
    }

    /// Whether some pattern can tell this node, as an argument, from an unknown term.
    #[inline]
    pub fn is_visible(&self, graph: &Graph, node: Node) -> bool {
        let facts = graph.symbol(node).and_then(|symbol| self.symbols.get(symbol.index()));
        let is_wanted = |kind| self.kinds.contains(&kind);
        facts.is_some_and(|facts| facts.is_visible)
            || graph.head(node).kind().is_some_and(is_wanted)
    }

    /// Replaces `values` by the first registers of a variant whose shape matches at a node. If a
    /// repeated variable meets different subterms, the error is the first such pair.
    #[inline]
    pub fn bind<T: Tree + ?Sized>(
        &self,
        variant: u32,
        tree: &T,
        node: T::Node,
        values: &mut Vec<T::Node>,
    ) -> Result<(), [T::Node; 2]> {
        values.clear();
        self.rules.variants()[variant as usize].binder.bind(tree, node, values)?;
        self.plan(variant).gather(tree, node, values);
        Ok(())
    }

    pub fn unbound_error(&self, variant: u32, Unbound(variable): Unbound) -> Error {
        self.rules.unbound_error(self.rule(variant), variable)
    }
}
