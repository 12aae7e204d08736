//! What lowering does alike for bags and lists: opening one, optional arguments, the values of
//! variables, and the edit that an attempt gives.

use super::arguments::{Argument, Bag, Extent, List, Slice, Width, least, occurrences};
use super::{Choice, Lowering, Part, Purpose, Work};
use crate::program::clause::{Action, Step, Wanted};
use crate::program::flexible::{Edit, Key, Search, Shape, Stretch, Token};
use crate::program::{Job, OperatorId, Register};
use crate::term::{Kind, Subterm, Symbol};

/// The most nodes of a pattern that are looked at before a member is chosen.
const LONGEST_SHAPE: usize = 32;

/// With so many choices in one collection, a pass to see that each can be made costs little.
const MANY_CHOICES: usize = 3;

impl<'r> Lowering<'r> {
    pub(super) fn search(&mut self, search: Search) {
        self.steps.push(Step::Search(search.into()));
    }

    /// A search that gives a value, and the register of that.
    pub(super) fn found(&mut self, search: impl FnOnce(Register) -> Search) -> Register {
        let to = self.fresh(2);
        self.search(search(to));
        to
    }

    /// Starts on a node with a flexible name.
    pub(super) fn open(
        &mut self,
        node: Subterm<'r>,
        of: Register,
        operator: OperatorId,
        work: &mut Work<'r>,
    ) {
        let theory = self.context.program.flexible(operator).theory;
        let is_root = node.identity() == self.rule.left().root().unaliased().identity()
            && self.rule.head().is_some()
            && theory.is_associative;
        let is_attempt = is_root && self.is_attempt();
        let mut arguments = match is_root {
            true => Argument::of_root(self.rule, theory, is_attempt),
            false => Argument::all(node, theory),
        };
        if self.context.program.job != Job::Matching {
            let used = occurrences(self.rule.terms().skip(1));
            let is_unused = |name| self.occurrences[name] == 1 && !used.contains_key(name);
            arguments.iter_mut().for_each(|a| {
                a.is_unused = a.width != Width::One && a.name().is_some_and(is_unused)
            });
        }
        let (least, has_extension) = (least(&arguments), is_root && !arguments.is_empty());
        let may_be_alone = theory.is_associative && least < 2 && !is_root;
        let is_bounded = !has_extension && arguments.iter().all(|a| a.width == Width::One);
        let most = if is_bounded { arguments.len() } else { usize::MAX };
        let of = if is_attempt {
            self.search(Search::Count { of, from: None, least, most });
            of
        } else {
            let least = if has_extension { least.max(2) } else { least };
            self.found(|to| Search::Open { to, of, operator, may_be_alone, least, most })
        };
        self.is_part_too_small |= has_extension && least < 2;
        if !theory.is_commutative {
            let spans = arguments.iter().filter(|argument| argument.width != Width::One).count();
            self.foresee(of, &arguments, spans, false);
            let start = match has_extension && !is_attempt {
                true => self.span(of, of, [0, least], None, Stretch::Fewest),
                false => {
                    if is_attempt {
                        1
                    } else {
                        of
                    }
                }
            };
            arguments.reverse();
            let list = List { operator, of, start, end: start, arguments, is_root };
            return work.choices.push(Choice::List(list));
        }
        let first = match self.context.purpose {
            Purpose::Attempt { anchor: Some(at) } if is_root => Some(arguments.remove(at).pattern),
            _ => None,
        };
        let anchor = first.map(|_| 1);
        // What a wildcard takes is as good as left over, unless it is about to be replaced.
        let is_replaced = is_attempt || is_root && self.rule.root_names().next().is_some();
        let is_spare = |a: &mut Argument<'_>| {
            !is_replaced && a.width != Width::One && a.name().is_none() && a.kind().is_none()
        };
        let wildcards = Vec::from_iter(arguments.extract_if(.., is_spare));
        self.is_part_too_small &= !is_root || wildcards.is_empty();
        let spare = (has_extension || !wildcards.is_empty()).then(|| self::least(&wildcards));
        let is_counted = arguments.iter().all(Argument::is_fixed);
        let (singles, collectors): (Vec<_>, _) =
            arguments.into_iter().partition(|a| a.width == Width::One);
        let scans = singles.iter().filter(|single| !self.shape(single.pattern).is_exact).count();
        self.foresee(of, &singles, scans, true);
        self.extent = self.extent.or(is_root.then_some(Extent::Bag(self.bags.len())));
        work.choices.push(Choice::Bag(self.bags.len()));
        let taken = Vec::from_iter(anchor);
        self.bags.push(Bag {
            operator,
            left: of,
            taken,
            first,
            anchor,
            singles,
            collectors,
            spare,
            is_counted,
            is_root,
        });
    }

    /// Before many choices, asks for enough members of each shape.
    fn foresee(
        &mut self,
        of: Register,
        arguments: &[Argument<'r>],
        choices: usize,
        is_sorted: bool,
    ) {
        let required = arguments.iter().filter(|a| a.is_fixed() && choices >= MANY_CHOICES);
        let shapes = Vec::from_iter(required.map(|argument| self.shape(argument.pattern)));
        for (at, shape) in shapes.iter().enumerate().filter(|(at, s)| !shapes[..*at].contains(s)) {
            let least = shapes[at..].iter().filter(|other| *other == shape).count();
            self.search(Search::Has { of, shape: shape.clone(), least, is_sorted });
        }
    }

    /// The value of a variable that a pattern is to meet again.
    pub(super) fn bound(&self, pattern: Subterm<'_>) -> Option<Register> {
        let name = pattern.symbol().filter(|symbol| symbol.is_variable())?.name();
        self.normal_forms.get(name).or(self.variables.get(name)).copied()
    }

    pub(super) fn shape(&self, pattern: Subterm<'r>) -> Shape {
        let (mut tokens, mut pending) = (Vec::new(), vec![Some(pattern)]);
        while let Some(next) = pending.pop().filter(|_| tokens.len() < LONGEST_SHAPE) {
            let node = next.map(Subterm::unaliased);
            tokens.push(node.map_or(Token::Any, |node| match node.symbol() {
                _ if let Some(value) = self.bound(node) => Token::Equal(value),
                Some(symbol) if symbol.is_variable() => {
                    symbol.restriction().map_or(Token::Any, Token::Kind)
                }
                Some(symbol) if let Some(id) = self.context.program.gatherer(symbol) => {
                    let name = self.context.program.flexible(id);
                    let may_be_alone =
                        name.theory.is_associative && least(&Argument::all(node, name.theory)) < 2;
                    if may_be_alone { Token::Any } else { Token::Named(name.arities.clone()) }
                }
                Some(symbol) if symbol.is_connective() || node.has_optional() => Token::Any,
                _ => {
                    let is_ordered = self.context.set.swappable(node).is_none();
                    pending.extend(node.children().rev().map(|child| is_ordered.then_some(child)));
                    Token::of(node.head())
                }
            }));
        }
        Shape::new(tokens)
    }

    /// The first place in a pattern whose value is known, outright or but for a coefficient.
    pub(super) fn key(&self, pattern: Subterm<'r>) -> Option<(Key, Register)> {
        let mut pending = vec![(pattern, Vec::new())];
        while let Some((node, path)) = pending.pop() {
            let node = node.unaliased();
            let Some(symbol) = node.symbol() else { continue };
            if let Some(value) = self.bound(node) {
                return Some((Key::new(path, None), value));
            } else if let Some(id) = self.context.program.gatherer(symbol) {
                let name = self.context.program.flexible(id);
                let mut factors = Argument::all(node, name.theory);
                factors
                    .retain(|factor| !factor.kind().is_some_and(|kind| Kind::Num.includes(kind)));
                if let [Argument { pattern, default: None, width: Width::One | Width::Several, .. }] =
                    factors[..]
                    && let Some(value) = self.bound(pattern)
                    && name.theory.is_associative
                    && name.theory.is_commutative
                {
                    return Some((Key::new(path, Some(name.arities.clone())), value));
                }
            } else if symbol.is_operator()
                && !node.has_optional()
                && self.context.set.swappable(node).is_none()
                && path.len() < LONGEST_SHAPE
            {
                let below = node.children().enumerate().rev();
                pending.extend(
                    below.map(|(at, child)| (child, [&path[..], &[(symbol, at)]].concat())),
                );
            }
        }
        None
    }

    /// Tries `present`, which gives an argument's value and the state of its collection after it.
    /// An optional one is then tried with its default, and the state `missing`.
    pub(super) fn or_default(
        &mut self,
        default: Option<Subterm<'r>>,
        missing: Register,
        present: impl FnOnce(&mut Self) -> [Register; 2],
    ) -> [Register; 2] {
        let Some(default) = default else { return present(self) };
        let (to, choice) = (self.fresh(2), self.steps.len());
        let copy = |this: &mut Self, from: [Register; 2]| {
            this.steps.extend((to..).zip(from).map(|(to, from)| Step::Move { to, from }));
            this.search(Search::Mark { to: to + 1, from: from[1] });
        };
        self.steps.push(Step::Choose { otherwise: 0 });
        let found = present(self);
        copy(self, found);
        let jump = self.steps.len();
        self.steps.push(Step::Jump(0));
        self.steps[choice] = Step::Choose { otherwise: self.steps.len() };
        let value = self.apply(default.head(), &[], None);
        copy(self, [value, missing]);
        self.steps[jump] = Step::Jump(self.steps.len());
        [to, to + 1]
    }

    /// Matches a binary node, of which one argument is optional, or else the other argument alone.
    pub(super) fn with_optional(&mut self, (node, of): (Subterm<'r>, Register)) -> [Part<'r>; 2] {
        let mut children = [0, 1].map(|index| node.children().nth(index).expect("it is binary"));
        let optional = usize::from(children[1].as_optional().is_some());
        let default = children[optional].as_optional().map(|[_, default]| default);
        let found = self.or_default(default, of, |this| {
            let wanted = Wanted::Head(node.head().into_owned());
            this.steps.push(Step::Test { of, wanted, expects: true });
            let first = match this.context.set.swappable(node) {
                Some(pair) => this.either_order(Some(of), 2, pair),
                None => this.bind_children(of, 2),
            };
            [first + optional, first + 1 - optional]
        });
        children.swap(0, optional);
        [0, 1].map(|index| (children[index], Some(found[index])))
    }

    /// Makes a collection a variable's value.
    pub(super) fn value_of(
        &mut self,
        argument: Argument<'r>,
        of: Register,
        operator: OperatorId,
        is_root: bool,
    ) -> Register {
        let is_sequence = argument.width == Width::Sequence;
        match argument.name() {
            Some(name) if is_root && !is_sequence && self.is_attempt() => {
                _ = self.parts.insert(name, operator)
            }
            Some(name) if is_sequence && !is_root => {
                _ = self.normal_parts.insert(name, (operator, of))
            }
            _ => {}
        }
        self.found(|to| Search::Value { to, of, operator, is_sequence })
    }

    /// Binds a variable that takes several members, or compares it if it is bound.
    pub(super) fn bind_several(&mut self, argument: Argument<'r>, second: Register) {
        match self.bound(argument.pattern) {
            Some(first) if first != second => {
                self.steps.push(Step::Compare { first, second, expects: true })
            }
            Some(_) => {}
            None => self.variables.extend(argument.name().map(|name| (name, second))),
        }
    }

    /// Gives the variables that are wanted their values, in the collections after the first few.
    pub(super) fn settle(
        &mut self,
        [bags, slices]: [usize; 2],
        is_wanted: impl Fn(Option<&str>) -> bool,
    ) {
        let wanted =
            Vec::from_iter(self.slices.extract_if(slices.., |s| is_wanted(s.argument.name())));
        for Slice { argument, operator, of, between, is_root } in wanted {
            let slice = self.found(|to| Search::Slice { to, of, operator, between });
            let value = self.value_of(argument, slice, operator, is_root);
            self.bind_several(argument, value);
        }
        for bag in bags..self.bags.len() {
            while self.bags[bag].collectors.iter().any(|collector| is_wanted(collector.name())) {
                self.collect(bag, 0);
            }
            self.count_rest(bag);
        }
    }

    /// Settles all of a flexible root, and gives it any names that it has.
    pub(super) fn settle_root(&mut self) {
        let Some(operator) = self.rule.head().and_then(|head| self.context.program.gatherer(head))
        else {
            return;
        };
        if self.redex.is_some() {
            return;
        }
        self.settle([0, 0], |_| true);
        let is_wanted =
            self.context.program.job == Job::Tracing || self.rule.root_names().next().is_some();
        let part = match self.extent.filter(|_| is_wanted || self.is_part_too_small) {
            None => 0,
            Some(Extent::List(between)) => {
                let of = self.found(|to| Search::Slice { to, of: 0, operator, between });
                let least = 2 * usize::from(self.is_part_too_small);
                self.search(Search::Count { of, from: None, least, most: usize::MAX });
                of
            }
            Some(Extent::Bag(bag)) => {
                let (of, values) = (self.bags[bag].left, self.bags[bag].taken[..].into());
                let rest = self.found(|to| Search::Without { to, of, operator, values });
                if self.is_part_too_small {
                    self.search(Search::Lacks { of: rest, whole: 0 });
                }
                let values = [rest].into();
                if is_wanted {
                    self.found(|to| Search::Without { to, of: 0, operator, values })
                } else {
                    0
                }
            }
        };
        self.redex = Some(part);
        self.variables.extend(self.rule.root_names().map(|name| (name.name(), part)));
    }

    /// The right side of an attempt. Its members join the node with no call, and one that the
    /// pattern has taken from a bag stays where it is.
    pub(super) fn edit(&mut self) -> (Register, Edit) {
        let (program, right) = (self.context.program, self.rule.right().root());
        let operator = self.rule.head().and_then(|head| program.gatherer(head));
        let is_own = right.symbol().and_then(|symbol| program.gatherer(symbol)) == operator;
        let arguments = if is_own { right.children().collect() } else { vec![right] };
        let mut added = Vec::from_iter(arguments.into_iter().map(|argument| {
            let value = self.term(argument);
            self.normal_part(argument, operator).unwrap_or(value)
        }));
        let edit = match self.extent.expect("an attempt has an extent") {
            Extent::List([_, end]) => Edit::List { end },
            Extent::Bag(bag) => {
                let Bag { left, taken, .. } = &mut self.bags[bag];
                added.retain(|new| {
                    taken.iter().position(|old| old == new).map(|at| taken.remove(at)).is_none()
                });
                added.splice(..0, [*left].into_iter().chain(taken.iter().copied()));
                Edit::Bag { removed: taken[..].into() }
            }
        };
        (self.make(Action::Build(Symbol::sequence(added.len()).into()), &added, None), edit)
    }

    /// A sequence as the normal form that it is a part of, if that has the name which it is to join.
    pub(super) fn normal_part(
        &self,
        argument: Subterm<'_>,
        under: Option<OperatorId>,
    ) -> Option<Register> {
        let &(operator, part) = self.normal_parts.get(argument.as_rest()?.symbol()?.name())?;
        (Some(operator) == under && self.context.program.flexible(operator).theory.is_associative)
            .then_some(part)
    }
}
