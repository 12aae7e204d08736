//! A first, quick look at a candidate. Most that fail do so on a repeated variable near the root,
//! as `sub(?x, ?x)` does, and for that nothing need be bound.

use crate::rules::{RuleSet, Variant};
use crate::term::Tree;

/// A child, or a child of that child.
#[derive(Clone, Copy)]
struct Place {
    child: u8,
    grandchild: Option<u8>,
}

#[derive(Clone, Copy)]
pub(super) struct Screen {
    /// Two places that must hold equal terms.
    pair: Option<[Place; 2]>,
    /// Whether passing is all that the variant asks.
    pub is_enough: bool,
}

impl Screen {
    pub fn new(rules: &RuleSet, variant: &Variant) -> Screen {
        let (steps, binds, repeats) = variant.binder.parts();
        let step = |place: u32| {
            let (parent, index) = steps[place.checked_sub(1)? as usize];
            Some((parent, u8::try_from(index).ok()?))
        };
        let place = |place| match step(place)? {
            (0, child) => Some(Place { child, grandchild: None }),
            (parent, index) => step(parent)
                .filter(|above| above.0 == 0)
                .map(|(_, child)| Place { child, grandchild: Some(index) }),
        };
        let pair = repeats
            .iter()
            .find_map(|&(slot, again)| Some([place(binds[slot as usize])?, place(again)?]));
        let has_conditions = !rules.rules()[variant.rule].conditions().is_empty();
        Screen { pair, is_enough: !has_conditions && repeats.len() == usize::from(pair.is_some()) }
    }

    /// At a node where the variant's shape matches.
    #[inline(always)]
    pub fn passes<T: Tree>(self, tree: &T, node: T::Node) -> bool {
        let at = |place: Place| {
            let child = tree.child(node, place.child.into());
            place.grandchild.map_or(child, |index| tree.child(child, index.into()))
        };
        self.pair.is_none_or(|[first, again]| tree.are_equal(at(first), at(again)))
    }
}
