//! Catching up with an edit, in a time that depends on the edit and not on the tree.

use smallvec::SmallVec;

use super::{AnyMethod, Labels, make_room};
use crate::term::NumberedTree;

/// Room for the new nodes of a small edit.
const FEW_NODES: usize = 12;

impl Labels {
    /// Labels a node again, after any new ones under it, and then the ancestors that can see it.
    /// Lists them all in that order.
    #[inline]
    pub fn update<T: NumberedTree + ?Sized, P: IntoIterator<Item = T::Node>>(
        &mut self,
        tree: &T,
        mut node: T::Node,
        mut parents: impl FnMut(T::Node) -> P,
    ) -> Vec<T::Node> {
        let mut done = Vec::with_capacity(FEW_NODES + self.height.min(FEW_NODES));
        self.relabel(tree, node, &mut done);
        // As long as there is one way up, each ancestor can be labelled as it is reached.
        for levels in (1..=self.height).rev() {
            let mut above = parents(node).into_iter();
            let Some(parent) = above.next() else { break };
            if above.next().is_some() {
                drop(above);
                let affected = self.forget_ancestors(tree, node, levels, parents);
                done.extend(self.refresh(tree, &affected, &mut ()));
                break;
            }
            node = parent;
            self.relabel(tree, node, &mut done);
        }
        done
    }

    /// Forgets a node and the ancestors that can see it, and lists them.
    #[cfg(any(test, feature = "cli"))]
    pub fn forget_above<T: NumberedTree + ?Sized, P: IntoIterator<Item = T::Node>>(
        &mut self,
        tree: &T,
        node: T::Node,
        parents: impl FnMut(T::Node) -> P,
    ) -> Vec<T::Node> {
        self.forget(tree.number(node));
        self.forget_ancestors(tree, node, self.height, parents)
    }

    /// Lists the node too.
    fn forget_ancestors<T: NumberedTree + ?Sized, P: IntoIterator<Item = T::Node>>(
        &mut self,
        tree: &T,
        node: T::Node,
        levels: usize,
        mut parents: impl FnMut(T::Node) -> P,
    ) -> Vec<T::Node> {
        let (mut affected, mut done) = (vec![node], 0);
        for _ in 0..levels {
            for index in std::mem::replace(&mut done, affected.len())..affected.len() {
                for parent in parents(affected[index]) {
                    self.forget(tree.number(parent));
                    if !std::mem::replace(&mut self.is_listed[tree.number(parent)], true) {
                        affected.push(parent);
                    }
                }
            }
        }
        affected.iter().for_each(|&node| self.is_listed[tree.number(node)] = false);
        affected
    }

    /// Labels a node whether or not it is stale, after the stale ones under it, and lists them.
    #[inline(always)]
    fn relabel<T: NumberedTree + ?Sized>(
        &mut self,
        tree: &T,
        node: T::Node,
        done: &mut Vec<T::Node>,
    ) {
        match self.try_step(tree, node) {
            true => done.push(node),
            false => self.descend(tree, node, done),
        }
    }

    fn descend<T: NumberedTree + ?Sized>(
        &mut self,
        tree: &T,
        root: T::Node,
        done: &mut Vec<T::Node>,
    ) {
        self.forget(tree.number(root));
        if self.automaton().is_none() {
            return done.extend(self.refresh(tree, &[root], &mut ()));
        }
        // The way down, with the next child to look at.
        let mut pending = SmallVec::<[_; FEW_NODES]>::from_slice(&[(root, 0)]);
        while let Some((node, start)) = pending.pop() {
            let is_stale =
                |&at: &usize| self.is_stale.get(tree.number(tree.child(node, at))) != Some(&false);
            match (start..tree.head(node).arity()).find(is_stale) {
                Some(at) => {
                    pending.push((node, at + 1));
                    pending.push((tree.child(node, at), 0));
                }
                None => {
                    self.cover(tree.number(node));
                    self.try_step(tree, node);
                    done.push(node);
                }
            }
        }
    }

    /// Gives a node its state, if there is room for that and its children have theirs.
    #[inline(always)]
    fn try_step<T: NumberedTree + ?Sized>(&mut self, tree: &T, node: T::Node) -> bool {
        let Labels { method: AnyMethod::Automaton(automaton, states), is_stale, .. } = self else {
            return false;
        };
        let (head, number) = (tree.head(node), tree.number(node));
        let child = |at| tree.number(tree.child(node, at));
        if number >= states.len()
            || (0..head.arity()).any(|at| is_stale.get(child(at)) != Some(&false))
        {
            return false;
        }
        states[number] = automaton.step_with(&head, |at| states[child(at)]);
        self.stale_count -= usize::from(std::mem::take(&mut is_stale[number]));
        self.transitions += 1;
        make_room(automaton, states, is_stale);
        true
    }
}
