//! What applies at the nodes that have a guarded candidate. Elsewhere the state says it all.

use crate::incremental::Node;

/// The rules that apply at a node, ascending. Most guards fail, and then it takes no allocation.
pub(super) type Applicable = Box<[u32]>;

#[derive(Clone, Default)]
pub(super) struct Verdicts {
    /// By node, as far as the last that ever had one. An edit asks about every ancestor.
    all: Vec<Option<Applicable>>,
    count: usize,
}

impl Verdicts {
    pub fn len(&self) -> usize {
        self.count
    }

    #[inline]
    pub fn get(&self, node: Node) -> Option<&[u32]> {
        self.all.get(node.index())?.as_deref()
    }

    /// Takes nodes that have none.
    #[inline]
    pub fn add(&mut self, verdicts: impl IntoIterator<Item = (Node, Applicable)>) {
        for (node, applicable) in verdicts {
            self.all.resize(self.all.len().max(node.index() + 1), None);
            self.all[node.index()] = Some(applicable);
            self.count += 1;
        }
    }

    #[inline]
    pub fn forget(&mut self, nodes: &[Node]) {
        for node in nodes {
            self.count -=
                usize::from(self.all.get_mut(node.index()).and_then(Option::take).is_some());
        }
    }
}
