//! The one pattern tree that every language is read into. A pattern matches a sequence of nodes.

use super::NodeKind;
use super::node_test::{AttributeTest, Test};
use crate::error::Span;

pub(super) type PatternId = usize;
pub(super) type DefinitionId = usize;
pub(super) type Variable = usize;

/// How deep the text of a pattern may nest. Reading and compiling recurse that far and no further.
pub(super) const DEEPEST_PATTERN: usize = 200;

pub(super) enum Pattern {
    /// Any one node but the dot of an improper list.
    Any,
    Test(Test),
    /// One list whose elements, its label among them, match.
    List(PatternId, Vec<AttributeTest>),
    Sequence(Vec<PatternId>),
    /// The earlier is preferred.
    Choice(Vec<PatternId>),
    Repeat(PatternId, Count),
    /// Patterns of one node each, whose matches may be mixed in any order.
    AnyOrder(Vec<(PatternId, Count)>),
    /// Notes the nodes that it matches under this number.
    Submatch(usize, PatternId),
    Reference(DefinitionId),
    /// Matches only at the end of the sequence.
    End,
    /// Matches no node and has an effect.
    Action(Action),
    /// All the remaining nodes, with the pattern tried at each.
    Scan(Scan, PatternId),
    /// What the first matches, if each later one matches the output of the one before.
    Pipe(Vec<PatternId>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Count {
    pub is_required: bool,
    pub repeats: bool,
    /// Whether fewer are preferred.
    pub is_minimal: bool,
}

impl Count {
    pub const ONE: Count = Count { is_required: true, repeats: false, is_minimal: false };
    pub const OPTIONAL: Count = Count { is_required: false, ..Count::ONE };
    pub const SOME: Count = Count { repeats: true, ..Count::ONE };
    pub const ANY: Count = Count { repeats: true, ..Count::OPTIONAL };
    pub const FEWEST: Count = Count { is_minimal: true, ..Count::ANY };
}

/// A match has an output, which is the nodes that it matched unless an action changes it.
#[derive(Clone)]
pub(super) enum Action {
    /// Notes where the input and the output are, for the next of the following three.
    Mark,
    /// Makes the output since then the variable's value.
    Bind(Variable),
    /// Puts these in place of the output since then.
    Replace(Vec<Expression>),
    /// Puts the input since then in place of that output.
    Restore,
    Define(Variable, DefinitionId),
    /// Fails unless this is the variable's definition now.
    Require(Variable, Option<DefinitionId>),
}

#[derive(Clone, Copy)]
pub(super) struct Scan {
    /// Whether what does not match goes into the output.
    pub keeps: bool,
    /// Whether it is searched.
    pub descends: bool,
}

#[derive(Clone)]
pub(super) enum Expression {
    Atom(NodeKind, String),
    Tree(String, Vec<Expression>, Option<Heritage>),
    /// Of the tree that it is directly in. The value is all the text under the expressions.
    Attribute(String, Vec<Expression>),
    Value(Variable),
}

/// The attributes that a new tree has from one that its rule matched.
#[derive(Clone)]
pub(super) struct Heritage {
    /// Its value is that tree.
    pub variable: Variable,
    /// All but those of these names, or else only the declarations of namespaces.
    pub all_but: Option<Vec<Test>>,
}

pub(super) struct Definition {
    pub name: String,
    pub span: Span,
    pub body: PatternId,
}

/// Patterns, each after its parts. Only a reference can lead back.
pub(super) struct Patterns {
    pub all: Vec<Pattern>,
    pub definitions: Vec<Definition>,
}

impl Default for Patterns {
    fn default() -> Patterns {
        Patterns { all: vec![Pattern::Choice(Vec::new()), Pattern::Any], definitions: Vec::new() }
    }
}

impl Patterns {
    /// The choice among none.
    pub const NOTHING: PatternId = 0;
    pub const ANY: PatternId = 1;

    /// A definition whose body is to be set later.
    pub fn declare(&mut self, name: &str, span: Span) -> DefinitionId {
        self.definitions.push(Definition { name: name.to_owned(), span, body: Patterns::NOTHING });
        self.definitions.len() - 1
    }

    /// Adds a pattern, with the simplifications of the trx paper's section 8.5: what cannot match
    /// spreads upward, choices within choices are merged, and a choice with `Any` is `Any`, unless
    /// that would lose a submatch.
    pub fn add(&mut self, pattern: Pattern) -> PatternId {
        const NOTHING: PatternId = Patterns::NOTHING;
        let pattern = match pattern {
            Pattern::Any => return Patterns::ANY,
            Pattern::List(NOTHING, _) | Pattern::Submatch(_, NOTHING) => return NOTHING,
            Pattern::Repeat(NOTHING, count) if count.is_required => return NOTHING,
            Pattern::Repeat(NOTHING, _) => Pattern::Sequence(Vec::new()),
            Pattern::Sequence(parts) if parts.contains(&NOTHING) => return NOTHING,
            Pattern::Choice(arms) => {
                let flat = |&arm: &PatternId| match &self.all[arm] {
                    Pattern::Choice(inner) => inner.clone(),
                    _ => vec![arm],
                };
                let mut arms: Vec<PatternId> = arms.iter().flat_map(flat).collect();
                if let Some(any) = arms.iter().position(|&arm| arm == Patterns::ANY)
                    && arms.iter().all(|&arm| self.is_one_node(arm))
                {
                    // An arm after it is never chosen, and one before it matters only for its
                    // effects.
                    arms.truncate(any + 1);
                    if arms.iter().all(|&arm| self.is_pure(arm)) {
                        return Patterns::ANY;
                    }
                }
                match arms[..] {
                    [] => return NOTHING,
                    [only] => return only,
                    _ => Pattern::Choice(arms),
                }
            }
            other => other,
        };
        self.all.push(pattern);
        self.all.len() - 1
    }

    pub fn test(&mut self, test: Test) -> PatternId {
        self.add(Pattern::Test(test))
    }

    /// One list with these elements.
    pub fn list(&mut self, elements: Vec<PatternId>, attributes: Vec<AttributeTest>) -> PatternId {
        let content = self.add(Pattern::Sequence(elements));
        self.add(Pattern::List(content, attributes))
    }

    /// Whether it is plain from its text that it matches exactly one node.
    fn is_one_node(&self, id: PatternId) -> bool {
        match &self.all[id] {
            Pattern::Any | Pattern::List(..) => true,
            Pattern::Test(test) => !matches!(test, Test::Exactly(NodeKind::Dot, _)),
            Pattern::Submatch(_, inner) => self.is_one_node(*inner),
            Pattern::Choice(arms) => arms.iter().all(|&arm| self.is_one_node(arm)),
            _ => false,
        }
    }

    /// Whether it is plain from its text that it has no effect.
    fn is_pure(&self, id: PatternId) -> bool {
        !self.has_own_effect(id)
            && !matches!(self.all[id], Pattern::Reference(_))
            && self.parts(id).into_iter().all(|part| self.is_pure(part))
    }

    pub fn has_own_effect(&self, id: PatternId) -> bool {
        matches!(
            self.all[id],
            Pattern::Submatch(..) | Pattern::Action(_) | Pattern::Scan(..) | Pattern::Pipe(_)
        )
    }

    /// The patterns that it is directly made of, a reference's body among them.
    pub fn parts(&self, id: PatternId) -> Vec<PatternId> {
        match &self.all[id] {
            Pattern::Any | Pattern::Test(_) | Pattern::End | Pattern::Action(_) => Vec::new(),
            Pattern::List(inner, _)
            | Pattern::Repeat(inner, _)
            | Pattern::Submatch(_, inner)
            | Pattern::Scan(_, inner) => vec![*inner],
            Pattern::Sequence(parts) | Pattern::Choice(parts) | Pattern::Pipe(parts) => {
                parts.clone()
            }
            Pattern::AnyOrder(parts) => parts.iter().map(|part| part.0).collect(),
            Pattern::Reference(definition) => vec![self.definitions[*definition].body],
        }
    }

    /// The least set of patterns that is closed under `holds`, which is given what is known so far.
    pub fn least(&self, holds: impl Fn(PatternId, &[bool]) -> bool) -> Vec<bool> {
        let mut users = vec![Vec::new(); self.all.len()];
        (0..self.all.len())
            .for_each(|id| self.parts(id).into_iter().for_each(|part| users[part].push(id)));
        let mut known = vec![false; self.all.len()];
        let mut pending: Vec<PatternId> = (0..self.all.len()).rev().collect();
        while let Some(id) = pending.pop() {
            if !known[id] && holds(id, &known) {
                known[id] = true;
                pending.extend(&users[id]);
            }
        }
        known
    }

    /// Which patterns may match no node at all.
    pub fn nullable(&self) -> Vec<bool> {
        self.least(|id, known| match &self.all[id] {
            Pattern::Any | Pattern::Test(_) | Pattern::List(..) => false,
            Pattern::End | Pattern::Action(_) | Pattern::Scan(..) => true,
            Pattern::Repeat(inner, count) => !count.is_required || known[*inner],
            Pattern::AnyOrder(parts) => parts.iter().all(|part| !part.1.is_required),
            Pattern::Sequence(parts) => parts.iter().all(|&part| known[part]),
            Pattern::Pipe(stages) => known[stages[0]],
            _ => self.parts(id).into_iter().any(|part| known[part]),
        })
    }
}
