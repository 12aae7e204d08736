//! Settles a small rule at a node where its shape matches, without the evaluator.
//!
//! A way is a path through the rule's clause, with each register read as a place under the node. It
//! takes repeated variables, and conditions that apply standard built-ins to small integers. For
//! any other rule or value it has no answer, and the guards decide.

use std::sync::OnceLock;

use smallvec::SmallVec;

use crate::program::{Action, Clause, Make, Program, Step, Wanted};
use crate::rules::{Builtin, Operation};
use crate::term::{Glance, Head, Members, Symbol, Tree};

/// A rule can have exponentially many ways. With more than this it is left to its guards, which
/// keep to the limits.
const MOST_WAYS: usize = 16;
const MOST_WORDS: usize = 8;

/// The children that lead down from the root.
type Place = SmallVec<[u32; 4]>;

/// What one path through a clause asks. The tests come after those above them.
#[derive(Default)]
pub(super) struct Way {
    tests: SmallVec<[(Place, Wanted); 1]>,
    pairs: SmallVec<[[Place; 2]; 1]>,
    /// The values of the conditions, each with what it must be or not be.
    words: Vec<(Word, Option<(Glance, bool)>)>,
    variables: Vec<Place>,
}

enum Word {
    At(Place),
    Int(i64),
    /// Of two earlier words.
    Result(Operation, [usize; 2]),
}

/// The ways of each rule of one program, found when they are first needed.
pub(crate) struct Ways(Vec<OnceLock<Option<Vec<Way>>>>);

pub(super) enum Verdict<'a> {
    Fails,
    /// The first way that its pattern matches.
    Holds,
    HoldsAlong(&'a Way),
    /// The guards must tell.
    Open,
}

impl Ways {
    pub fn new(program: &Program) -> Ways {
        Ways(program.rules.rules().iter().map(|_| OnceLock::new()).collect())
    }

    /// Takes a node at which the rule's shape matches.
    #[inline(never)]
    pub(super) fn follow<T: Tree>(
        &self,
        program: &Program,
        rule: usize,
        tree: &T,
        node: T::Node,
    ) -> Verdict<'_> {
        let Some(ways) = self.0[rule].get_or_init(|| of(program, rule)) else {
            return Verdict::Open;
        };
        for way in ways {
            match way.holds(tree, node) {
                Some(false) => {}
                Some(true) => return Verdict::HoldsAlong(way),
                None => return Verdict::Open,
            }
        }
        Verdict::Fails
    }
}

/// A rule's ways, if they are all that it asks. They lack the tests that they all make, which the
/// rule's shape settles.
fn of(program: &Program, rule: usize) -> Option<Vec<Way>> {
    let written = &program.rules.rules()[rule];
    if !program.is_guarded(rule) || written.is_flexible || program.has_collections() {
        return None;
    }
    let clause = program.head(rule).map(|_| program.clause(rule))?;
    let ways = clause.paths().take(MOST_WAYS + 1).map(|path| Way::along(&path, clause, program));
    let mut ways = ways.collect::<Option<Vec<_>>>().filter(|ways| ways.len() <= MOST_WAYS)?;
    let mut settled = ways.first()?.tests.clone();
    settled.retain(|test| ways.iter().all(|way| way.tests.contains(test)));
    ways.iter_mut().for_each(|way| way.tests.retain(|test| !settled.contains(test)));
    Some(ways)
}

impl Way {
    fn along(path: &[&Step], clause: &Clause, program: &Program) -> Option<Way> {
        let (mut way, mut places) = (Way::default(), vec![Place::new(); clause.registers]);
        (0..clause.arguments).for_each(|at| places[at].push(at as u32));
        let end = path.iter().position(|step| step.ends_pattern())?;
        for step in &path[..end] {
            match **step {
                Step::Move { to, from } => places[to] = places[from].clone(),
                Step::Bind { to, of, index } => {
                    places[to] = places[of].iter().copied().chain([index as u32]).collect()
                }
                Step::Test { of, ref wanted, expects: true } => {
                    way.tests.push((places[of].clone(), wanted.clone()))
                }
                Step::Compare { first, second, expects: true } => {
                    let mut pair = [first, second].map(|register| places[register].clone());
                    pair.sort_by_key(Place::len);
                    way.pairs.push(pair);
                }
                _ => return None,
            }
        }
        way.variables = clause.variables.iter().map(|&at| places[at].clone()).collect();
        way.read_conditions(&path[end..], &places, program)?;
        (clause.variables.len() == clause.pattern_variables).then_some(way)
    }

    fn read_conditions(
        &mut self,
        path: &[&Step],
        places: &[Place],
        program: &Program,
    ) -> Option<()> {
        let has_plain_truths =
            [false, true].map(|t| program.defined(Symbol::truth(t))) == [None; 2];
        // By register, the position of its word.
        let mut positions = vec![None; places.len()];
        for step in path.iter().take_while(|step| !matches!(step, Step::Holds)) {
            let reads = step.reads();
            for &register in &reads {
                if positions[register].is_none() {
                    positions[register] = Some(self.add(Word::At(places[register].clone()))?);
                }
            }
            let operands = || Some([positions[*reads.first()?]?, positions[*reads.last()?]?]);
            match step {
                Step::Matched => {}
                Step::Make(Make { to, action, .. }) => {
                    positions[*to] = Some(match action {
                        Action::Normalize => operands()?[0],
                        Action::Build(Head::Literal(n)) => self.add(Word::Int(n.to_i64()?))?,
                        Action::Call(id)
                            if has_plain_truths
                                && let Some(Builtin::Standard(operation)) =
                                    program.operator(*id).builtin =>
                        {
                            self.add(Word::Result(operation, operands()?))?
                        }
                        _ => return None,
                    })
                }
                Step::Test { wanted: Wanted::Head(head), expects, .. } => {
                    let wanted = Some(head.glance()).filter(|&wanted| wanted != Glance::Other)?;
                    let demand = &mut self.words[operands()?[0]].1;
                    demand.replace((wanted, *expects)).is_none().then_some(())?
                }
                _ => return None,
            }
        }
        Some(())
    }

    fn add(&mut self, word: Word) -> Option<usize> {
        self.words.push((word, None));
        (self.words.len() <= MOST_WORDS).then(|| self.words.len() - 1)
    }

    /// Unless the guards must tell.
    #[inline(always)]
    fn holds<T: Tree>(&self, tree: &T, root: T::Node) -> Option<bool> {
        let at = |place| at(tree, root, place);
        let fits = self.tests.iter().all(|(place, wanted)| wanted.fits(&tree.head(at(place))))
            && self.pairs.iter().all(|[first, second]| tree.are_equal(at(first), at(second)));
        if fits && !self.words.is_empty() { self.compute(tree, root) } else { Some(fits) }
    }

    fn compute<T: Tree>(&self, tree: &T, root: T::Node) -> Option<bool> {
        let (mut values, mut holds) = ([None; MOST_WORDS], true);
        for (position, (word, demand)) in self.words.iter().enumerate() {
            let value = match *word {
                Word::At(ref place) => Glance::Int(tree.look(at(tree, root, place)).int()?),
                Word::Int(n) => Glance::Int(n),
                Word::Result(operation, [a, b]) => operation.on_words(values[a]?, values[b]?)?,
            };
            values[position] = value.int();
            holds &= demand.is_none_or(|(wanted, expects)| (value == wanted) == expects);
        }
        Some(holds)
    }

    /// The node of each of the rule's variables.
    pub fn places<T: Tree>(&self, tree: &T, root: T::Node) -> impl Iterator<Item = T::Node> {
        self.variables.iter().map(move |place| at(tree, root, place))
    }
}

#[inline(always)]
fn at<T: Tree>(tree: &T, root: T::Node, place: &Place) -> T::Node {
    place.iter().fold(root, |node, &index| tree.child(node, index as usize))
}
