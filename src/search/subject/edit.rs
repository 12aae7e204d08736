//! Replacing a subtree, and finding the matches that this makes and unmakes.

use smallvec::SmallVec;

use super::{Nodes, Subject, SubjectMatch, SubjectNode, plant, preorder};
use crate::error::Result;
use crate::incremental::{Edge, Node};
use crate::term::Term;

/// What [`Subject::replace`] changed. Both lists are in preorder and then in the order of the
/// rules.
///
/// A rule that applies at an ancestor both before and after is in neither, whatever its bindings.
///
/// ```
/// use matchset::Subject;
///
/// let mut subject = Subject::new(&"not(true) -> false".parse()?, &"not(p)".parse()?)?;
/// let edit = subject.replace(subject.at(&[1]).unwrap(), &"true".parse()?)?;
/// assert_eq!(subject.path(edit.node())?, [1]);
/// assert_eq!((edit.made().len(), edit.unmade().len()), (1, 0));
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Edit {
    node: SubjectNode,
    made: Vec<SubjectMatch>,
    unmade: Vec<SubjectMatch>,
}

impl Edit {
    /// The root of the new subtree.
    pub fn node(&self) -> SubjectNode {
        self.node
    }

    /// The matches that are new, at ancestors and in the new subtree.
    pub fn made(&self) -> &[SubjectMatch] {
        &self.made
    }

    /// The matches that are gone, at ancestors and in the old subtree, whose nodes are now stale.
    pub fn unmade(&self) -> &[SubjectMatch] {
        &self.unmade
    }
}

impl Subject {
    /// Puts a copy of a term in place of the subtree at a node.
    ///
    /// A rule with a repeated variable or a condition can see any depth, so it is tested again at
    /// each ancestor where its shape matches. Only then does an edit's cost depend on its depth.
    ///
    /// # Errors
    ///
    /// If the node is stale, and as for [`Subject::new`]. The subject is then as it was.
    pub fn replace(&mut self, node: SubjectNode, term: &Term) -> Result<Edit> {
        let old = self.stamps.resolve(node)?;
        let added = plant(&mut self.graph, &mut self.states, &self.guards.limits, term)?;
        let ancestors = self.affected_ancestors(old);
        // What applies at those now, each rule with its ancestor's position.
        let mut before = SmallVec::<[(usize, u32); 8]>::new();
        for (at, &ancestor) in ancestors.iter().enumerate() {
            self.applicable(ancestor).iter().for_each(|&rule| before.push((at, rule)));
        }

        let edge = self.graph.incoming(old).next().expect("a node of a tree has an edge to it");
        let cutting = self.graft(edge, added[0]);
        let verdicts = match self.test_guards(ancestors.iter().chain(&added).copied()) {
            Ok(verdicts) => verdicts,
            Err(error) => {
                let rejected = self.graft(edge, old);
                [cutting, rejected].into_iter().for_each(|hold| self.graph.release(hold));
                return Err(error);
            }
        };
        self.verdicts.forget(&ancestors);
        self.verdicts.add(verdicts);
        self.stamps.issue(&added);

        let (mut made, mut unmade) = (Vec::new(), Vec::new());
        for (at, &ancestor) in ancestors.iter().enumerate() {
            for &rule in self.applicable(ancestor) {
                if before.binary_search(&(at, rule)).is_err() {
                    made.push(self.match_of(ancestor, rule));
                }
            }
        }
        for &(at, rule) in &before {
            if self.applicable(ancestors[at]).binary_search(&rule).is_err() {
                unmade.push(self.match_of(ancestors[at], rule));
            }
        }
        let removed = preorder(&self.graph, old);
        let (made, unmade) = (self.matches_at(&added, made), self.matches_at(&removed, unmade));
        self.verdicts.forget(&removed);
        removed.iter().for_each(|&node| self.stamps.revoke(node));
        self.graph.release(cutting);
        Ok(Edit { node: self.stamps.handle(added[0]), made, unmade })
    }

    /// From the root down, the ancestors whose states an edit can change or whose guards it can.
    fn affected_ancestors(&self, node: Node) -> Nodes {
        let (mut affected, mut guarded) = (Nodes::new(), 0);
        for (distance, (ancestor, _)) in self.above(node).enumerate() {
            let is_near = distance < self.states.height();
            if !is_near && guarded == self.verdicts.len() {
                break;
            }
            let is_guarded = self.verdicts.get(ancestor).is_some();
            guarded += usize::from(is_guarded);
            if is_near || is_guarded {
                affected.push(ancestor);
            }
        }
        affected.reverse();
        affected
    }

    /// Makes an edge lead to another subtree. Returns a hold on the one that it led to.
    fn graft(&mut self, edge: Edge, subtree: Node) -> Edge {
        let cutting = self.graph.hold(self.graph.target(edge));
        self.graph.retarget(edge, subtree);
        if self.graph[subtree].state != self.graph[self.graph.target(cutting)].state {
            self.states.enqueue_parents(&mut self.graph, subtree);
            self.states.climb(&mut self.graph, |_, _| true);
        }
        cutting
    }
}
