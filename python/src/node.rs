//! Terms that share their parts, so that building one from others copies nothing.
//!
//! Nothing here recurses, and a shared part is visited once.

use std::hash::BuildHasher;
use std::sync::Arc;

use matchset::{Head, Literal, Subterm, Symbol, TermBuilder};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

#[derive(Clone, PartialEq, Hash)]
pub enum Label {
    Symbol(Symbol),
    Literal(Literal),
}

pub struct Node {
    pub label: Label,
    pub children: Vec<Arc<Node>>,
    pub hash: u64,
}

impl Node {
    pub fn new(label: Label, children: Vec<Arc<Node>>) -> Arc<Node> {
        let mix = |hash, child: &Arc<Node>| FxBuildHasher.hash_one((hash, child.hash));
        let hash = children.iter().fold(FxBuildHasher.hash_one(&label), mix);
        Arc::new(Node { label, children, hash })
    }

    pub fn apply(name: &str, children: Vec<Arc<Node>>) -> Arc<Node> {
        Node::new(Label::Symbol(Symbol::new(name, children.len())), children)
    }

    pub fn of(root: Subterm<'_>) -> Arc<Node> {
        Node::shared(root, &mut FxHashMap::default())
    }

    /// `done` has the nodes of the same whole term that have been made already.
    pub fn shared(root: Subterm<'_>, done: &mut FxHashMap<usize, Arc<Node>>) -> Arc<Node> {
        let mut pending = vec![(root, false)];
        while let Some((term, is_entered)) = pending.pop() {
            if is_entered {
                let label = match term.head() {
                    Head::Symbol(symbol) => Label::Symbol(symbol),
                    Head::Literal(literal) => Label::Literal(literal.into_owned()),
                };
                let children = term.children().map(|child| done[&child.id().index()].clone());
                done.insert(term.id().index(), Node::new(label, children.collect()));
            } else if !done.contains_key(&term.id().index()) {
                pending.push((term, true));
                pending.extend(term.children().map(|child| (child, false)));
            }
        }
        done[&root.id().index()].clone()
    }

    /// Gives `each` every node once, with what it gave for the children. Returns that of the root.
    pub fn fold<R: Copy, E>(
        &self,
        mut each: impl FnMut(&Node, &[R]) -> Result<R, E>,
    ) -> Result<R, E> {
        let (mut pending, mut results) = (vec![(self, false, false)], Vec::new());
        let mut shared = FxHashMap::<*const Node, R>::default();
        while let Some((node, is_shared, is_entered)) = pending.pop() {
            if is_entered {
                let first = results.len() - node.children.len();
                let result = each(node, &results[first..])?;
                results.truncate(first);
                results.push(result);
                shared.extend(is_shared.then_some((node as *const Node, result)));
            } else if let Some(&known) = shared.get(&(node as *const Node)) {
                results.push(known);
            } else {
                pending.push((node, is_shared, true));
                let children = node.children.iter().rev();
                pending
                    .extend(children.map(|child| (&**child, Arc::strong_count(child) > 1, false)));
            }
        }
        Ok(results[0])
    }

    pub fn to_term(&self) -> matchset::Term {
        let mut builder = TermBuilder::new();
        let Ok(root) = self.fold(|node, children| {
            Ok::<_, std::convert::Infallible>(match &node.label {
                Label::Symbol(symbol) => builder.apply(*symbol, children),
                Label::Literal(literal) => builder.literal(literal.clone()),
            })
        });
        builder.finish(root)
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Node) -> bool {
        let (mut pending, mut seen) = (vec![(self, other)], FxHashSet::default());
        while let Some((a, b)) = pending.pop() {
            if a.hash != b.hash || a.label != b.label {
                return false;
            }
            if !std::ptr::eq(a, b)
                && !a.children.is_empty()
                && seen.insert([a, b].map(std::ptr::from_ref))
            {
                pending.extend(a.children.iter().zip(&b.children).map(|(a, b)| (&**a, &**b)));
            }
        }
        true
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        while let Some(child) = self.children.pop() {
            if let Some(mut last) = Arc::into_inner(child) {
                self.children.append(&mut last.children);
            }
        }
    }
}
