//! A pattern over a list, to steps. Its arguments are matched from the left.

use super::arguments::{Argument, Extent, List, Slice, Width, least, occurrences};
use super::{Choice, Lowering, Work};
use crate::program::flexible::{Search, Stretch};
use crate::program::{Job, Register};
use crate::term::Kind;

impl<'r> Lowering<'r> {
    /// Matches the next argument, and leaves the others for later.
    pub(super) fn continue_list(&mut self, mut list: List<'r>, work: &mut Work<'r>) {
        let List { operator, of, end: from, is_root, .. } = list;
        let Some(argument) = list.arguments.pop() else {
            if is_root {
                self.extent = Some(Extent::List([list.start, from]));
            } else {
                self.search(Search::Count { of, from: Some(from), least: 0, most: 0 });
            }
            return;
        };
        let is_repeated = self.is_repeated(argument);
        let (bound, mut is_deferred) = (self.bound(argument.pattern), false);
        let [value, end] = self.or_default(argument.default, from, |this| {
            if argument.width == Width::One {
                return [this.found(|to| Search::Item { to, of, from }); 2];
            } else if let Some(value) = bound {
                return [value, this.found(|to| Search::Follow { to, of, from, operator, value })];
            }
            let next = list.arguments.last().filter(|next| next.kind().is_none());
            let stretch = match is_root {
                _ if this.is_idle(argument) && next.is_some_and(|&next| this.is_idle(next)) => {
                    Stretch::Least
                }
                true if !argument.is_greedy => Stretch::Fewest,
                true if !argument.is_free => Stretch::Most,
                _ if list.arguments.iter().all(Argument::is_fixed) => Stretch::All,
                _ => Stretch::Fewest,
            };
            let least = [argument.least_present(), least(&list.arguments)];
            let between = [from, this.span(of, from, least, argument.kind(), stretch)];
            is_deferred = !is_repeated && argument.default.is_none();
            if is_deferred {
                this.slices.extend(argument.name().map(|_| Slice {
                    argument,
                    operator,
                    of,
                    between,
                    is_root,
                }));
                return between;
            }
            let slice = this.found(|to| Search::Slice { to, of, operator, between });
            [this.value_of(argument, slice, operator, is_root), between[1]]
        });
        match argument.width {
            Width::One => work.pending.push((argument.pattern, Some(value))),
            _ if is_deferred => {}
            _ => {
                self.bind_several(argument, value);
                self.test_kind(argument, bound);
            }
        }
        work.choices.push(Choice::List(List { end, ..list }));
    }

    /// Whether it takes several members, and no match that is wanted depends on which. Of two such
    /// neighbours, the second can take whatever the first might.
    fn is_idle(&self, argument: Argument<'r>) -> bool {
        let is_untested = |name| {
            let tested = occurrences(self.rule.tested());
            self.context.program.job != Job::Matching
                && self.occurrences[name] == 1
                && !tested.contains_key(name)
        };
        argument.width != Width::One
            && argument.default.is_none()
            && argument.name().is_none_or(is_untested)
    }

    pub(super) fn span(
        &mut self,
        of: Register,
        from: Register,
        least: [usize; 2],
        kind: Option<Kind>,
        stretch: Stretch,
    ) -> Register {
        self.found(|to| Search::Span { to, of, from, least, kind, stretch })
    }

    /// Sees that a sequence which is bound already has the kind that is written here.
    pub(super) fn test_kind(&mut self, argument: Argument<'r>, bound: Option<Register>) {
        if let (Some(of), Some(kind)) = (bound, argument.kind()) {
            self.search(Search::AllOf { of, kind });
        }
    }
}
