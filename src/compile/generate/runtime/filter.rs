/// What a way to match a rule asks of the head of one operand.
#[derive(Clone, Copy)]
enum Want {
    Any,
    Is(Op),
    Int,
    Equals(i128),
    /// The same as that of the operand before.
    Same,
}

/// Two places that must be equal, each as the children that lead down to it.
type Twins = [&'static [usize]; 2];

/// A rule, if it is sure to apply wherever the heads and the twins are as wanted, and what is wanted.
type Way = (Option<usize>, &'static [Want], &'static [Twins]);

/// Heads fall into classes: one for each small integer, one for the other integers, one for what no
/// rule mentions, and the rest for symbols, which share them if there are too many.
const LEAST_INTEGER: i128 = -4;
const OTHER_INTEGERS: usize = 14;
const UNMENTIONED: usize = 15;
const SYMBOL_CLASSES: usize = 112;
const CLASSES: usize = UNMENTIONED + 1 + SYMBOL_CLASSES;

#[inline(always)]
const fn class(head: Head<'_>) -> usize {
    match head {
        Head::Op(op) => UNMENTIONED + 1 + op as usize % SYMBOL_CLASSES,
        Head::Int(n) => match n.wrapping_sub(LEAST_INTEGER) as u128 {
            small if small < OTHER_INTEGERS as u128 => small as usize,
            _ => OTHER_INTEGERS,
        },
        _ => UNMENTIONED,
    }
}

/// The classes of the latest nodes, each with its number and in the place of that number's last bits.
/// Operands are mostly recent, and reading a head takes a branch that is hard to predict.
struct Classes([(u32, u8); REMEMBERED]);

const REMEMBERED: usize = 512;

impl Classes {
    /// Each place starts with a number that does not belong there.
    const NONE: Classes = {
        let mut places = [(0, 0); REMEMBERED];
        places[0].0 = 1;
        Classes(places)
    };

    #[inline(always)]
    fn note<H: Host>(&mut self, host: &H, node: H::Node, head: Head<'_>) -> usize {
        if let Some(number) = host.number(node) {
            self.0[number as usize % REMEMBERED] = (number, class(head) as u8);
        }
        class(head)
    }

    #[inline(always)]
    fn of<H: Host>(&mut self, host: &H, node: H::Node) -> usize {
        match host.number(node).map(|number| (number, self.0[number as usize % REMEMBERED])) {
            Some((number, (known, class))) if number == known => usize::from(class) % CLASSES,
            _ => self.note(host, node, host.head(node)),
        }
    }
}

/// Tells which of a symbol's ways can match, by a look-up for each of up to three operands.
/// Sets of ways are bits.
struct Filter {
    ways: &'static [Way],
    /// The positions of those operands. An only one comes twice.
    operands: [usize; 3],
    count: usize,
    /// For each, the ways that allow each class, and then those that allow it not to be, and to be,
    /// the class of the operand before.
    by_class: [[u32; CLASSES]; 3],
    by_likeness: [[u32; 2]; 3],
    /// The ways whose rules have yet to be tried.
    unsure: u32,
}

impl Filter {
    const fn new(positions: &[usize], ways: &'static [Way]) -> Filter {
        let (count, all) = (positions.len(), ((1u64 << ways.len()) - 1) as u32);
        let (by_class, by_likeness) = ([[all; CLASSES]; 3], [[all; 2]; 3]);
        let mut filter = Filter { ways, operands: [0; 3], count, by_class, by_likeness, unsure: 0 };
        let mut index = 0;
        while index < ways.len() {
            filter.unsure |= (ways[index].0.is_none() as u32) << index;
            index += 1;
        }
        index = 0;
        while index < count {
            filter = filter.with_operand(index, all);
            filter.operands[index] = positions[index];
            index += 1;
        }
        if count == 1 {
            filter.operands[1] = positions[0];
        }
        filter
    }

    const fn with_operand(mut self, operand: usize, all: u32) -> Filter {
        let (mut row, mut any, mut integers, mut index) = ([0; CLASSES], all, 0, 0);
        while index < self.ways.len() {
            let (want, way) = (self.ways[index].1[operand], 1 << index);
            let (head, is_shared) = match want {
                Want::Is(op) => {
                    (Head::Op(op), op as usize % SYMBOL_CLASSES + SYMBOL_CLASSES < OP_COUNT)
                }
                Want::Equals(n) => (Head::Int(n), class(Head::Int(n)) == OTHER_INTEGERS),
                _ => (Head::Other, false),
            };
            match want {
                Want::Any => {}
                Want::Same => self.by_likeness[operand][0] &= !way,
                Want::Int => (any, integers) = (any & !way, integers | way),
                _ => (any, row[class(head)]) = (any & !way, row[class(head)] | way),
            }
            self.unsure |= (is_shared as u32) << index;
            index += 1;
        }
        index = 0;
        while index < CLASSES {
            let of_kind = if index <= OTHER_INTEGERS { integers } else { 0 };
            self.by_class[operand][index] = row[index] | any | of_kind;
            index += 1;
        }
        self
    }

    #[inline(always)]
    fn ways_at<H: Host>(&self, host: &H, node: H::Node, classes: &mut Classes) -> u32 {
        if self.count == 0 {
            return self.by_class[0][0];
        }
        let (a, b) = (host.child(node, self.operands[0]), host.child(node, self.operands[1]));
        let (a, b) = (classes.of(host, a), classes.of(host, b));
        let mut ways = self.by_class[0][a] & self.allowed(1, b, a);
        if self.count == 3 {
            ways &= self.allowed(2, classes.of(host, host.child(node, self.operands[2])), b);
        }
        ways
    }

    #[inline(always)]
    fn allowed(&self, operand: usize, class: usize, before: usize) -> u32 {
        self.by_class[operand][class] & self.by_likeness[operand][usize::from(class == before)]
    }
}

/// A set of a batch's nodes is one word.
const BATCH: usize = 64;

/// Gives each node of a batch its filter and its ways, and returns the set of those that have any.
/// Which they are is hard to predict, so nothing here branches on it.
#[inline(never)]
fn sift<H: Host>(
    host: &H,
    batch: &[H::Node],
    classes: &mut Classes,
    found: &mut [Option<(&Filter, u32)>; BATCH],
) -> u64 {
    let mut kept = 0;
    for (index, (&node, found)) in batch.iter().zip(found).enumerate() {
        let head = host.head(node);
        classes.note(host, node, head);
        let Head::Op(op) = head else { continue };
        let Some(filter) = FILTERS[op as usize] else { continue };
        let ways = filter.ways_at(host, node, classes);
        *found = Some((filter, ways));
        kept |= u64::from(ways != 0) << index;
    }
    kept
}

impl<H: Host> Rules<'_, H> {
    #[inline(always)]
    fn are_twins(&self, root: H::Node, twins: &Twins) -> bool {
        let at = |place: &[usize]| place.iter().fold(root, |node, &i| self.host.child(node, i));
        self.host.are_equal(at(twins[0]), at(twins[1]))
    }

    /// Reports the rules that apply at a batch of nodes, up to any failure.
    #[inline]
    fn report(&self, batch: &[H::Node], classes: &mut Classes) {
        let mut found = [None; BATCH];
        let mut kept = sift(self.host, batch, classes, &mut found);
        while kept != 0 && !self.has_failed.get() {
            let index = kept.trailing_zeros() as usize;
            kept &= kept - 1;
            match found[index] {
                Some((filter, mut ways)) if ways & filter.unsure == 0 => {
                    self.node.set(batch[index]);
                    self.next_rule.set(0);
                    while ways != 0 {
                        let (rule, _, twins) = filter.ways[ways.trailing_zeros() as usize];
                        if twins.iter().all(|twins| self.are_twins(batch[index], twins)) {
                            self.applies(rule.expect("a sure way has a rule"));
                        }
                        ways &= ways - 1;
                    }
                }
                _ => _ = self.try_at(batch[index], 0),
            }
        }
    }
}
