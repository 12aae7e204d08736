//! A pattern over a bag, to steps.
//!
//! The arguments that take one member come first, those that can be looked up before those that need
//! a scan. The others, the *collectors*, come after all else in the pattern, as they can choose among
//! exponentially many parts: first those that are bound by then, or that only some members can go
//! to, and the rest when something uses them.

use super::arguments::{Argument, Bag, MOST_PLANNED, Width, is_mapped, least};
use super::{Choice, Lowering, Purpose, Work};
use crate::program::Register;
use crate::program::clause::{Action, Step};
use crate::program::flexible::{Key, Search, Shape, Token};
use crate::term::Symbol;

impl<'r> Lowering<'r> {
    /// Matches the next argument that takes one member, and leaves the others for later.
    pub(super) fn continue_bag(&mut self, bag: usize, work: &mut Work<'r>) {
        if let Some(first) = self.bags[bag].first.take() {
            work.pending.push((first, self.bags[bag].anchor));
            return work.choices.push(Choice::Bag(bag));
        }
        let is_lookup = |shape: &Shape| {
            shape.is_exact
                || shape.tokens[..shape.leading].iter().any(|t| matches!(t, Token::Equal(_)))
        };
        let plans = self.bags[bag].singles.iter().take(MOST_PLANNED).enumerate().rev().map(
            |(at, single)| {
                let shape = self.shape(single.pattern);
                let key = self.key(single.pattern).filter(|_| !is_lookup(&shape));
                (
                    (single.is_fixed(), is_lookup(&shape) || key.is_some(), single.detail()),
                    at,
                    shape,
                    key,
                )
            },
        );
        let best = plans.max_by_key(|plan| plan.0);
        // An anchor that has left the bag is found out before it costs a scan.
        if best.as_ref().is_none_or(|plan| !plan.0.1)
            && let Some(anchor) = self.bags[bag].anchor.take()
        {
            let others = self.bags[bag].taken[1..].into();
            let from = self.pick(bag, Shape::new(vec![Token::Equal(anchor)]), None, others);
            self.search(Search::Mark { to: anchor, from });
        }
        let Some((_, at, shape, key)) = best else {
            // The one value that a variable can have may narrow a later choice. A sequence waits, as a
            // list may yet say what its order is.
            if let Bag { collectors, spare: None, .. } = &self.bags[bag]
                && matches!(collectors[..], [last] if self.is_repeated(last) && last.width == Width::Several)
            {
                self.collect(bag, 0);
            }
            return;
        };
        let single = self.bags[bag].singles.remove(at);
        let nothing = single.default.map_or(0, |_| self.constant(Symbol::sequence(0)));
        let [value, member] = self.or_default(single.default, nothing, |this| {
            [this.pick(bag, shape, key, this.bags[bag].taken[..].into()); 2]
        });
        self.bags[bag].taken.push(member);
        work.pending.push((single.pattern, Some(value)));
        work.choices.push(Choice::Bag(bag));
    }

    fn pick(
        &mut self,
        bag: usize,
        shape: Shape,
        key: Option<(Key, Register)>,
        taken: Box<[Register]>,
    ) -> Register {
        let Bag { operator, left: of, .. } = self.bags[bag];
        // An index costs every bag of the name, so there is one only for what rewriting asks.
        let key = key.filter(|_| self.context.purpose != Purpose::Match);
        self.found(|to| Search::Pick { to, of, shape, operator, key, taken })
    }

    fn constant(&mut self, symbol: Symbol) -> Register {
        self.make(Action::Build(symbol.into()), &[], None)
    }

    pub(super) fn is_repeated(&self, argument: Argument<'_>) -> bool {
        argument.name().is_some_and(|name| self.occurrences[name] > 1)
    }

    /// Matches the collectors that cannot take just any members, in the bags after the first few.
    pub(super) fn collect_constrained(&mut self, first: usize) {
        loop {
            let all = (first..self.bags.len())
                .flat_map(|bag| (0..self.bags[bag].collectors.len()).map(move |at| (bag, at)));
            let ranked = all.filter_map(|(bag, at)| {
                let collector = self.bags[bag].collectors[at];
                let is_free = self.bound(collector.pattern).is_none();
                let rank = (is_free, !self.takes_all_it_can(bag, at), collector.default.is_some());
                (self.is_repeated(collector) || collector.kind().is_some())
                    .then_some((rank, bag, at))
            });
            let Some((_, bag, at)) = ranked.min() else { break };
            self.collect(bag, at);
        }
        (first..self.bags.len()).for_each(|bag| self.count_rest(bag));
    }

    /// Whether nothing else could take a member that this collector can.
    fn takes_all_it_can(&self, bag: usize, at: usize) -> bool {
        let Bag { collectors, spare, .. } = &self.bags[bag];
        let own = collectors[at];
        let is_apart = |other: &Argument<'_>| match own.kind().zip(other.kind()) {
            _ if own.name().is_some() && own.name() == other.name() => {
                own.default.or(other.default).is_none()
            }
            Some((a, b)) => !a.includes(b) && !b.includes(a),
            None => false,
        };
        spare.is_none()
            && collectors.iter().enumerate().all(|(i, other)| i == at || is_apart(other))
    }

    /// Gives a collector its members.
    pub(super) fn collect(&mut self, bag: usize, at: usize) {
        let takes_all = self.takes_all_it_can(bag, at);
        let of = self.remove_taken(bag);
        let own = self.bags[bag].collectors.remove(at);
        let Bag { operator, is_root, spare, ref collectors, .. } = self.bags[bag];
        let others = least(collectors) + spare.unwrap_or(0);
        // If no condition can refuse it, a collector that would take all first need try no less.
        let is_last = collectors.is_empty()
            && own.kind().is_none()
            && (takes_all || own.is_free && own.is_greedy && !self.is_part_too_small);
        let (bound, is_constrained) =
            (self.bound(own.pattern), self.is_repeated(own) || own.kind().is_some());
        let [value, left] = self.or_default(own.default, of, |this| {
            let value = match bound {
                Some(value) => value,
                None if is_last => {
                    this.count_at_least(of, own.least_present());
                    let empty = this.context.program.flexible(operator).arities.0[0];
                    let rest =
                        if own.default.is_some() || is_root { this.constant(empty) } else { of };
                    return [this.value_of(own, of, operator, is_root), rest];
                }
                None if is_constrained => this.constrained_value(bag, own, takes_all),
                None => {
                    let [part, rest] = this.split(bag, of, own, others);
                    return [this.value_of(own, part, operator, is_root), rest];
                }
            };
            [value, this.found(|to| Search::Without { to, of, operator, values: [value].into() })]
        });
        self.bind_several(own, value);
        self.test_kind(own, bound);
        // A condition may rewrite the value before the others have theirs, so it must leave them some.
        if is_constrained && is_root && others > 0 {
            self.count_at_least(left, others);
        }
        self.bags[bag].left = left;
        let is_checked =
            !is_constrained && bound.is_none() && spare.is_some() || is_last && bound.is_none();
        self.bags[bag].is_counted = is_checked && own.default.is_none();
    }

    /// Chooses among the values that the variable's other places and its kind allow.
    fn constrained_value(&mut self, bag: usize, own: Argument<'r>, takes_all: bool) -> Register {
        let Bag { operator, is_root, .. } = self.bags[bag];
        let is_same = |other: &&Argument<'_>| {
            own.name().is_some() && other.name() == own.name() && other.default.is_none()
        };
        let places = self.bags.iter().enumerate().map(|(at, other)| {
            (at, other.collectors.iter().filter(is_same).count() + usize::from(at == bag))
        });
        let (alike, unlike): (Vec<_>, Vec<_>) = places
            .filter(|place| place.1 > 0)
            .partition(|place| self.bags[place.0].operator == operator);
        // Several members under one name are one member under another.
        if let Some(&(other, _)) = unlike.first().filter(|_| own.least_present() > 0) {
            let (to, choice) = (self.fresh(1), self.steps.len());
            self.steps.push(Step::Choose { otherwise: choice + 4 });
            let named = Token::Named(self.context.program.flexible(operator).arities.clone());
            for (bag, token) in [(bag, Token::Any), (other, named)] {
                let from = self.pick(bag, Shape::new(vec![token]), None, [].into());
                self.steps.extend([Step::Move { to, from }, Step::Jump(choice + 7)]);
            }
            return to;
        }
        let of = alike.into_iter().map(|(bag, times)| (self.bags[bag].left, times)).collect();
        let mut part = self.found(|to| Search::Common { to, of, operator, kind: own.kind() });
        match takes_all {
            true => self.count_at_least(part, own.least_present()),
            false => part = self.split(bag, part, own, 0)[0],
        }
        self.value_of(own, part, operator, is_root)
    }

    /// Chooses a collector's part of a bag, and gives that and the rest.
    fn split(
        &mut self,
        bag: usize,
        of: Register,
        own: Argument<'r>,
        others: usize,
    ) -> [Register; 2] {
        let (operator, side) = (self.bags[bag].operator, usize::from(own.is_greedy));
        let mut least = [own.least_present(), others];
        least.swap(0, side);
        let is_even =
            matches!(self.bags[bag].collectors[..], [other] if is_mapped(self.rule, own, other));
        let to = self.found(|to| Search::Split { to, of, operator, least, is_even });
        [to + side, to + 1 - side]
    }

    fn count_at_least(&mut self, of: Register, least: usize) {
        self.search(Search::Count { of, from: None, least, most: usize::MAX });
    }

    fn remove_taken(&mut self, bag: usize) -> Register {
        let Bag { operator, left: of, ref mut taken, .. } = self.bags[bag];
        if !taken.is_empty() {
            let values = std::mem::take(taken).into();
            self.bags[bag].left = self.found(|to| Search::Without { to, of, operator, values });
        }
        self.bags[bag].left
    }

    /// Once all its arguments have their members, sees that as many are left as may be.
    pub(super) fn count_rest(&mut self, bag: usize) {
        let Bag { spare, is_counted, ref collectors, .. } = self.bags[bag];
        if collectors.is_empty() && !is_counted && spare != Some(0) {
            let (of, most) = (self.remove_taken(bag), spare.map_or(0, |_| usize::MAX));
            self.search(Search::Count { of, from: None, least: spare.unwrap_or(0), most });
            self.bags[bag].is_counted = true;
        }
    }
}
