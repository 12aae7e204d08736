//! Substitutions, found by unification and by matching. Both respect kinds.

use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::store::{Id, Store, Top};
use crate::term::Symbol;

/// Values for variables. A value may hold variables that have values themselves, but no cycle.
#[derive(Clone, Default)]
pub(super) struct Substitution(FxHashMap<Id, Id>);

impl Substitution {
    /// The most general substitution that makes two terms equal. It keeps the variables of the
    /// first where it can.
    pub fn unifying(store: &Store, first: Id, second: Id) -> Option<Substitution> {
        Substitution::solving(store, vec![(first, second)])
    }

    /// The same for several pairs at once.
    pub fn solving(store: &Store, mut pending: Vec<(Id, Id)>) -> Option<Substitution> {
        let (mut unifier, mut seen) = (Substitution::default(), FxHashSet::default());
        while let Some((a, b)) = pending.pop() {
            let (a, b) = (unifier.resolve(a), unifier.resolve(b));
            if a == b {
                continue;
            }
            if store.is_variable(a) || store.is_variable(b) {
                let is_nameless = store.symbol(a).is_some_and(Symbol::is_wildcard);
                let choices = if is_nameless { [(a, b), (b, a)] } else { [(b, a), (a, b)] };
                let (variable, value) = choices.into_iter().find(|&(v, t)| admits(store, v, t))?;
                if unifier.occurs(store, variable, value) {
                    return None;
                }
                unifier.bind(variable, value);
            } else if store.top(a) != store.top(b) {
                return None;
            } else if seen.insert((a, b)) {
                pending.extend(pairs(store, a, b));
            }
        }
        Some(unifier)
    }

    /// Numbers a term's variables in order, so that terms that differ only in their names become
    /// equal.
    pub fn canonical(store: &mut Store, term: Id) -> Substitution {
        let variables = store.variables(&[term]).into_iter().enumerate();
        Substitution(variables.map(|(n, id)| (id, store.numbered(n, store.kind(id)))).collect())
    }

    /// Extends it so that it turns `pattern` into `subject`, if that can be done. The two share no
    /// variable. A failure binds nothing.
    pub fn matches(&mut self, store: &Store, pattern: Id, subject: Id) -> bool {
        let mut pending: SmallVec<[_; 16]> = smallvec::smallvec![(pattern, subject)];
        let mut found: SmallVec<[_; 8]> = SmallVec::new();
        while let Some((part, subject)) = pending.pop() {
            let fits = if store.is_ground(part) {
                part == subject
            } else if let Some(&value) = self.0.get(&part) {
                value == subject
            } else if admits(store, part, subject) {
                found.push(part);
                self.bind(part, subject);
                true
            } else {
                pending.extend(pairs(store, part, subject));
                store.top(part) == store.top(subject)
            };
            if !fits {
                for variable in found {
                    self.0.remove(&variable);
                }
                return false;
            }
        }
        true
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn bind(&mut self, variable: Id, value: Id) {
        self.0.insert(variable, value);
    }

    pub fn apply(&self, store: &mut Store, root: Id) -> Id {
        self.rebuild(store, root, Store::add)
    }

    /// The same, with `add` making each node that changes.
    pub fn rebuild(
        &self,
        store: &mut Store,
        root: Id,
        mut add: impl FnMut(&mut Store, Top, &[Id]) -> Id,
    ) -> Id {
        let mut done = FxHashMap::with_capacity_and_hasher(28, FxBuildHasher);
        let mut pending: SmallVec<[_; 32]> = smallvec::smallvec![(root, false)];
        while let Some((id, entered)) = pending.pop() {
            let value = self.resolve(id);
            if entered {
                let children: SmallVec<[Id; 4]> =
                    store.children(value).iter().map(|child| done[child]).collect();
                let is_same = children[..] == *store.children(value);
                let new =
                    if is_same { value } else { add(store, store.top(value).clone(), &children) };
                done.insert(id, new);
            } else if store.is_ground(value) || store.is_variable(value) {
                done.insert(id, value);
            } else if !done.contains_key(&id) {
                pending.push((id, true));
                pending.extend(store.children(value).iter().map(|&child| (child, false)));
            }
        }
        done[&root]
    }

    pub fn resolve(&self, mut id: Id) -> Id {
        while let Some(&value) = self.0.get(&id) {
            id = value;
        }
        id
    }

    fn occurs(&self, store: &Store, variable: Id, term: Id) -> bool {
        let (mut pending, mut seen) = (vec![term], FxHashSet::default());
        while let Some(id) = pending.pop().map(|id| self.resolve(id)) {
            if id == variable {
                return true;
            }
            if !store.is_ground(id) && seen.insert(id) {
                pending.extend(store.children(id));
            }
        }
        false
    }
}

/// Whether the first is a variable that can stand for every instance of the second.
fn admits(store: &Store, variable: Id, value: Id) -> bool {
    store.is_variable(variable) && store.is_of(value, store.kind(variable))
}

/// The two terms' arguments side by side, the last first.
pub(super) fn pairs(store: &Store, a: Id, b: Id) -> impl Iterator<Item = (Id, Id)> {
    store.children(a).iter().copied().zip(store.children(b).iter().copied()).rev()
}
