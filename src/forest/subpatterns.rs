//! Numbers the distinct subpatterns, the set PF of Hoffmann and O'Donnell's Definition 4.1.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::error::Result;
use crate::rules::RuleSet;
use crate::term::{Head, Kind, Literal, Role, Subterm, Symbol};

/// A subpattern of one [`Forest`]. Children have smaller numbers than their parents.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct SubpatternId(u32);

impl SubpatternId {
    /// The variable, which is in every forest.
    pub const VARIABLE: SubpatternId = SubpatternId(0);

    #[inline]
    pub fn new(index: usize) -> SubpatternId {
        SubpatternId(index as u32)
    }

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What a subpattern asks of the node that it is matched at.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Label {
    Variable,
    Kind(Kind),
    Literal(Literal),
    Symbol(Symbol),
}

impl Label {
    /// The label of a node of a pattern.
    pub fn of(node: Subterm<'_>) -> Label {
        match node.head() {
            Head::Literal(literal) => Label::Literal(literal.into_owned()),
            Head::Symbol(symbol) => match symbol.role() {
                Role::Variable(kind) => kind.map_or(Label::Variable, Label::Kind),
                _ => Label::Symbol(symbol),
            },
        }
    }

    /// The kind of a literal or a named constant.
    pub fn kind_of_leaf(&self) -> Option<Kind> {
        match self {
            Label::Literal(literal) => Some(literal.kind()),
            Label::Symbol(symbol) => Head::Symbol(*symbol).kind(),
            Label::Variable | Label::Kind(_) => None,
        }
    }

    /// The kinds that match all that it does and more, the narrower first.
    pub fn kinds_above(&self) -> impl Iterator<Item = Kind> + use<> {
        let first = if let Label::Kind(kind) = self { kind.wider() } else { self.kind_of_leaf() };
        first.into_iter().flat_map(Kind::and_wider)
    }
}

type Children = SmallVec<[SubpatternId; 4]>;

#[derive(PartialEq, Eq, Hash)]
struct Subpattern {
    label: Label,
    children: Children,
    /// Two different ones of those that may also match the other way round.
    swappable: Option<[usize; 2]>,
    height: u32,
}

/// The distinct subpatterns of some patterns, numbered in the order of a postorder walk.
#[derive(Default)]
pub(crate) struct Forest {
    subpatterns: IndexSet<Subpattern, FxBuildHasher>,
    roots: Vec<SubpatternId>,
    /// The rule of each pattern.
    pub rules: Vec<u32>,
}

impl Forest {
    /// Of patterns that match only as they are written.
    pub fn new<'a>(patterns: impl IntoIterator<Item = Subterm<'a>>) -> Forest {
        Forest::build(patterns, None)
    }

    fn build<'a>(
        patterns: impl IntoIterator<Item = Subterm<'a>>,
        rules: Option<&RuleSet>,
    ) -> Forest {
        let mut forest = Forest::default();
        forest.intern(Label::Variable, &[], None);
        // For each node, the last pattern that visited it, so that a shared node is done once.
        let mut visited: Vec<(usize, SubpatternId)> = Vec::new();
        let (mut pending, mut done) = (Vec::new(), Vec::new());
        for (number, pattern) in (1..).zip(patterns) {
            let nodes = visited.len().max(pattern.id().index() + 1);
            visited.resize(nodes, (0, SubpatternId::VARIABLE));
            pending.push((pattern, false));
            while let Some((node, entered)) = pending.pop() {
                let node = node.unaliased();
                let visit = &mut visited[node.id().index()];
                if visit.0 == number {
                    done.push(visit.1);
                } else if let Some(rules) = rules.filter(|r| r.parts().is_flexible_at(node)) {
                    // A rule with a rigid head is given that node's arguments, so it must be there.
                    let head = rules.rules()[number - 1]
                        .head()
                        .filter(|&head| pending.is_empty() && rules.parts().theory(head).is_none());
                    done.push(head.map_or(SubpatternId::VARIABLE, |head| {
                        forest.intern(Label::Symbol(head), &[SubpatternId::VARIABLE; 2], None)
                    }));
                } else if entered || node.children().len() == 0 {
                    let first = done.len() - node.children().len();
                    let id = forest.intern(
                        Label::of(node),
                        &done[first..],
                        rules.and_then(|rules| rules.swappable(node)),
                    );
                    *visit = (number, id);
                    done.truncate(first);
                    done.push(visit.1);
                } else {
                    pending.push((node, true));
                    pending.extend(node.children().rev().map(|child| (child, false)));
                }
            }
            forest.roots.append(&mut done);
            forest.rules.push(number as u32 - 1);
        }
        forest
    }

    /// Of the rules' patterns. Only the compressed and lazy tables honour their choices. A
    /// flexible subpattern is a variable here, and its rule is guarded.
    pub fn of(rules: &RuleSet) -> Forest {
        Forest::build(rules.rules().iter().map(|rule| rule.left().root()), Some(rules))
    }

    /// Of the patterns of the rules' variants, which any algorithm takes.
    pub fn of_variants(rules: &RuleSet, purpose: &str) -> Result<Forest> {
        let mut variants: Vec<_> = rules.variants(purpose)?.collect();
        variants.dedup_by(|a, b| a.0 == b.0 && a.1.left() == b.1.left());
        let forest = Forest::new(variants.iter().map(|(_, rule)| rule.left().root()));
        Ok(Forest { rules: variants.iter().map(|variant| variant.0 as u32).collect(), ..forest })
    }

    /// The number of subpatterns, the variable included.
    pub fn len(&self) -> usize {
        self.subpatterns.len()
    }

    /// Every subpattern, children before their parents.
    pub fn ids(&self) -> impl DoubleEndedIterator<Item = SubpatternId> + use<> {
        (0..self.len()).map(SubpatternId::new)
    }

    /// The whole of the pattern that was given at this position.
    pub fn root(&self, pattern: usize) -> SubpatternId {
        self.roots[pattern]
    }

    /// The whole of each pattern.
    pub fn roots(&self) -> &[SubpatternId] {
        &self.roots
    }

    pub fn pattern_count(&self) -> usize {
        self.roots.len()
    }

    pub fn label(&self, id: SubpatternId) -> &Label {
        &self.subpatterns[id.index()].label
    }

    pub fn children(&self, id: SubpatternId) -> &[SubpatternId] {
        &self.subpatterns[id.index()].children
    }

    /// Whether it matches where one of its children does, in place of above them.
    pub fn is_either(&self, id: SubpatternId) -> bool {
        *self.label(id) == Label::Symbol(Symbol::either())
    }

    /// Each order in which its children may match.
    pub fn orders(&self, id: SubpatternId) -> impl Iterator<Item = Children> {
        let Subpattern { children, swappable, .. } = &self.subpatterns[id.index()];
        let swapped = swappable.map(|[a, b]| {
            let mut swapped = children.clone();
            swapped.swap(a, b);
            swapped
        });
        [children.clone()].into_iter().chain(swapped)
    }

    /// The number of edges on a longest path from the subpattern's root (Definition 2.5).
    pub fn height(&self, id: SubpatternId) -> usize {
        self.subpatterns[id.index()].height as usize
    }

    /// The height of the tallest pattern.
    pub fn max_height(&self) -> usize {
        self.roots.iter().map(|&root| self.height(root)).max().unwrap_or(0)
    }

    /// The most arguments that a symbol has.
    pub fn rank(&self) -> usize {
        self.subpatterns.iter().map(|subpattern| subpattern.children.len()).max().unwrap_or(0)
    }

    fn intern(
        &mut self,
        label: Label,
        children: &[SubpatternId],
        swappable: Option<[usize; 2]>,
    ) -> SubpatternId {
        let is_either = label == Label::Symbol(Symbol::either());
        if is_either && children.contains(&SubpatternId::VARIABLE) {
            return SubpatternId::VARIABLE;
        }
        let above = |&child| self.height(child) as u32 + u32::from(!is_either);
        let height = children.iter().map(above).max().unwrap_or(0);
        let mut children: Children = children.into();
        let swappable = swappable.filter(|&[a, b]| children[a] != children[b]);
        // One order stands for both.
        if let Some([a, b]) = swappable.filter(|&[a, b]| children[a] > children[b]) {
            children.swap(a, b);
        }
        let subpattern = Subpattern { label, children, swappable, height };
        SubpatternId::new(self.subpatterns.insert_full(subpattern).0)
    }
}
