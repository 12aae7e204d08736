//! How the user names the nodes and matches of a subject.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::error::{Error, Result};
use crate::incremental::Node;
use crate::rules::{Rule, RuleSet};
use crate::term::Term;

/// A node of a [`Subject`](crate::Subject), and of the clones made while it was there.
///
/// It is good until an edit removes the node. After that, or in another subject, it is an error.
///
/// ```
/// use matchset::Subject;
///
/// let mut subject = Subject::new(&"f(a) -> b".parse()?, &"f(c)".parse()?)?;
/// let (root, leaf) = (subject.root(), subject.at(&[1]).unwrap());
/// subject.replace(leaf, &"a".parse()?)?;
/// assert!(subject.contains(root) && !subject.contains(leaf));
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SubjectNode {
    node: Node,
    stamp: u64,
}

/// By node, the edit that made it, or 0. No two edits in a process have the same number.
#[derive(Clone, Default)]
pub(super) struct Stamps(Vec<u64>);

impl Stamps {
    pub fn issue(&mut self, nodes: &[Node]) {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        let stamp = NEXT.fetch_add(1, Ordering::Relaxed);
        for node in nodes {
            self.0.resize(self.0.len().max(node.index() + 1), 0);
            self.0[node.index()] = stamp;
        }
    }

    pub fn revoke(&mut self, node: Node) {
        self.0[node.index()] = 0;
    }

    pub fn handle(&self, node: Node) -> SubjectNode {
        SubjectNode { node, stamp: self.0[node.index()] }
    }

    pub fn resolve(&self, SubjectNode { node, stamp }: SubjectNode) -> Result<Node> {
        if self.0.get(node.index()) == Some(&stamp) {
            return Ok(node);
        }
        Err(Error::new("the node is not in this subject: an edit removed it, or it is another's"))
    }
}

/// A rule and a node of a [`Subject`](crate::Subject) at which it applies, or did.
///
/// ```
/// use matchset::Subject;
///
/// let subject = Subject::new(&"a -> b \n twice: f(f(?x)) -> ?x".parse()?, &"f(f(c))".parse()?)?;
/// let found = &subject.all_matches()[0];
/// assert_eq!((found.rule().name(), found.rule_index()), ("twice", 1));
/// assert_eq!(found.node(), subject.root());
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone)]
pub struct SubjectMatch {
    pub(super) rules: RuleSet,
    pub(super) rule: usize,
    pub(super) node: SubjectNode,
}

impl SubjectMatch {
    /// The rule.
    pub fn rule(&self) -> &Rule {
        &self.rules.rules()[self.rule]
    }

    /// The rule's position in [`RuleSet::rules`].
    pub fn rule_index(&self) -> usize {
        self.rule
    }

    /// The node.
    pub fn node(&self) -> SubjectNode {
        self.node
    }
}

/// The same rule at the same node.
impl PartialEq for SubjectMatch {
    fn eq(&self, other: &SubjectMatch) -> bool {
        (self.rule, self.node) == (other.rule, other.node)
    }
}

impl Eq for SubjectMatch {}

impl std::hash::Hash for SubjectMatch {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        (self.rule, self.node).hash(state);
    }
}

impl fmt::Debug for SubjectMatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SubjectMatch")
            .field("rule", &self.rule().name())
            .field("node", &self.node)
            .finish()
    }
}

/// The value of a variable in a [`SubjectMatch`].
///
/// ```
/// use matchset::{Binding, Subject};
///
/// let subject = Subject::new(&"first(pair(?a, _)) -> ?a".parse()?, &"first(pair(1, 2))".parse()?)?;
/// let bindings = subject.bindings(&subject.all_matches()[0])?;
/// assert_eq!(bindings, [("a", Binding::Node(subject.at(&[1, 1]).unwrap()))]);
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Binding {
    /// The pattern bound it to this node.
    Node(SubjectNode),
    /// A condition bound it to this normal form.
    Term(Term),
}
