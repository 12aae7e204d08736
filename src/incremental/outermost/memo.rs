//! `memo` under `outermost`. No argument is evaluated for a look-up, so only a call whose arguments
//! are normal has a key. The table holds its node, and so follows it to its normal form.

use smallvec::SmallVec;

use super::Outermost;
use crate::error::Result;
use crate::incremental::graph::Node;

impl Outermost<'_, '_> {
    /// The normal form of an equal call. One that is not yet normal may have this call inside it,
    /// so it is of no use.
    #[inline]
    pub(super) fn recall(&mut self, node: Node) -> Result<Option<Node>> {
        let reduction = &mut *self.reduction;
        let (program, graph) = (reduction.program, &reduction.graph);
        let symbol =
            graph.symbol(node).filter(|_| program.rules.has_memo() && !graph.is_stable(node));
        let Some(operator) = symbol.and_then(|symbol| program.defined(symbol)) else {
            return Ok(None);
        };
        if !program.operator(operator).is_memo || graph.unfinished_child(node, 0).is_some() {
            return Ok(None);
        }
        let arguments = SmallVec::<[Node; 4]>::from_iter(graph.children(node));
        let key = reduction.key(operator, &arguments)?;
        let Some(&hold) = reduction.memo.results.map.get(&key) else {
            reduction.memo.insert(key, reduction.graph.hold(node));
            return Ok(None);
        };
        let result = reduction.graph.target(hold);
        Ok(reduction.graph.is_normal(result).then_some(result))
    }
}
