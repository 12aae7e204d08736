//! Holds the crate to the oracle on one case. The fuzzer uses this too.
//!
//! Each check gives how much it has seen, so that an idle case can be discarded.

use std::collections::{BTreeMap, BTreeSet};

use matchset::{Automaton, Binding, Engine, Head, Limits, Match, Matcher, Rewriter, RuleSet};
use matchset::{Source, Subject, Subterm, Term, Tracker};

use super::model::{Bindings, Case, Condition, Expr, SEQUENCE, is_associative, is_bag};
use super::oracle::Oracle;
use super::random::Writer;

/// A path, and the index of a rule in its case.
type Place = (Vec<usize>, usize);

pub fn rule_set(case: &Case) -> RuleSet {
    let source = Source::from_reader(case.file_name(), case.text().as_bytes()).unwrap();
    RuleSet::builder().parse(&source).and_then(|builder| builder.build()).unwrap()
}

pub fn term(expr: &Expr) -> Term {
    expr.to_string().parse().unwrap()
}

pub fn expr(node: Subterm<'_>) -> Expr {
    match node.head() {
        Head::Symbol(symbol) => Expr::Apply(symbol.name(), node.children().map(expr).collect()),
        _ => Expr::Int(node.to_string().parse().unwrap()),
    }
}

fn index(name: &str) -> usize {
    name.parse::<usize>().unwrap() - 1
}

fn described(found: &Match<'_>) -> (Place, Bindings) {
    let name = |name: &str| matchset::Symbol::new(name, 0).name();
    let bindings = found.bindings().map(|(own, value)| (name(own), expr(value).canonical()));
    ((found.path(), index(found.rule().name())), bindings.collect())
}

/// The nodes as they are written. A *group* is one under its own associative name: `Matcher` passes
/// over it, but `Tracker` and `Subject` take each node by itself.
fn places(term: &Expr, with_groups: bool) -> Vec<(Vec<usize>, &Expr)> {
    let mut all = vec![(Vec::new(), term)];
    for (number, argument) in (1..).zip(term.parts()) {
        let is_group = is_associative(term.name()) && argument.name() == term.name();
        let below =
            places(argument, with_groups).into_iter().skip((is_group && !with_groups).into());
        all.extend(below.map(|(path, node)| ([vec![number], path].concat(), node)));
    }
    all
}

/// All matches, unless they are too many.
fn expected(
    case: &Case,
    subject: &Expr,
    with_groups: bool,
) -> Option<BTreeMap<Place, Vec<Bindings>>> {
    let (oracle, mut all) = (Oracle::new(), BTreeMap::new());
    for (path, node) in places(subject, with_groups) {
        for (index, rule) in case.rules.iter().enumerate() {
            for way in oracle.ways(rule, &node.canonical()) {
                all.entry((path.clone(), index)).or_insert_with(Vec::new).push(way.bindings);
            }
        }
    }
    (!oracle.has_given_up()).then_some(all)
}

/// Whether the order of preference among a pattern's matches is laid down.
fn is_ordered(pattern: &Expr) -> bool {
    let is_open = |node: &&Expr| is_bag(node.name()) || matches!(node, Expr::Optional(..));
    !pattern.nodes().iter().any(is_open)
}

fn is_wrapped(case: &Case) -> bool {
    case.rules.iter().all(|rule| rule.left.name() == "top")
}

/// `Matcher` finds exactly the oracle's matches.
pub fn matches(case: &Case) -> usize {
    let (rules, mut total) = (rule_set(case), 0);
    let settings = [Matcher::builder().as_written(true), Matcher::builder()];
    let settings = settings.into_iter().take(1 + usize::from(is_wrapped(case)));
    for mut matcher in settings.map(|settings| settings.build(&rules).unwrap()) {
        for subject in &case.terms {
            let (Some(expected), term) = (expected(case, subject, false), term(subject)) else {
                continue;
            };
            // One statement may be several rules, each with matches of its own.
            let all = matcher.find_all(&term).unwrap().map(Result::unwrap);
            let mut all = Vec::from_iter(all.map(|found| (described(&found), found.rule_index())));
            all.sort();
            let twice = all.windows(2).find(|pair| pair[0] == pair[1]);
            assert!(twice.is_none(), "found twice: {twice:?}");
            let all = BTreeSet::from_iter(all.into_iter().map(|(found, _)| found));
            let wanted =
                expected.iter().flat_map(|(place, all)| all.iter().map(move |b| (place, b)));
            let wanted = BTreeSet::from_iter(wanted.map(|(place, b)| (place.clone(), b.clone())));
            let (extra, missed) = (&all - &wanted, &wanted - &all);
            assert!(all == wanted, "extra {extra:?}, missed {missed:?}");

            let mut firsts = Vec::from_iter(matcher.find(&term).unwrap().map(|m| described(&m)));
            assert_eq!(matcher.count(&term).unwrap(), firsts.len() as u64);
            firsts.dedup_by(|later, first| later.0 == first.0);
            assert!(firsts.iter().map(|first| &first.0).eq(expected.keys()), "`find`: {firsts:?}");
            for (place, bindings) in &firsts {
                let (rule, all) = (&case.rules[place.1], &expected[place]);
                let is_plain = |c: &Condition| !matches!(c, Condition::Matches(..));
                let is_ordered = is_ordered(&rule.left) && rule.conditions.iter().all(is_plain);
                let allowed = &all[..if is_ordered { 1 } else { all.len() }];
                assert!(allowed.contains(bindings), "first {bindings:?}, not of {allowed:?}");
            }
            total += all.len();
        }
    }
    total
}

/// In nodes that are too wide to enumerate, `Matcher` finds what a narrow oracle does, and in their
/// normal forms nothing.
pub fn wide_matches(case: &Case) -> usize {
    let (rules, mut total) = (rule_set(case), 0);
    let mut matcher = Matcher::builder().as_written(true).build(&rules).unwrap();
    let mut rewriter = Rewriter::builder().engine(Engine::Interpreter).build(&rules).unwrap();
    for subject in &case.terms {
        let term = term(subject);
        let found = BTreeSet::from_iter(matcher.find(&term).unwrap().map(|m| described(&m).0));
        for (path, node) in places(subject, false) {
            for (index, rule) in case.rules.iter().enumerate() {
                let applies = !Oracle::narrow(1).ways(rule, &node.canonical()).is_empty();
                assert!(!applies || found.contains(&(path.clone(), index)), "{rule} at {node}");
            }
        }
        assert_eq!(matcher.count(&rewriter.normalize(&term).unwrap()).unwrap(), 0);
        total += found.len();
    }
    total
}

/// `Tracker` and `Subject` know where the oracle's rules apply, the second after edits too.
pub fn edits(case: &Case, writer: &mut Writer<'_>) -> usize {
    let (rules, mut total) = (rule_set(case), 0);
    let mut tracker: Tracker = Matcher::builder().as_written(true).build_tracker(&rules).unwrap();
    for start in &case.terms {
        let automaton =
            [Automaton::new(&rules), Automaton::lazy(&rules, 0)][writer.below(2)].clone();
        let mut subject = Subject::as_written(automaton, &term(start), Limits::new()).unwrap();
        for _ in 0..3 {
            let term = subject.to_term();
            let whole = expr(term.root());
            let Some(expected) = expected(case, &whole, true) else { break };
            let mut found = Vec::new();
            for each in subject.all_matches() {
                let place = (subject.path(each.node()).unwrap(), index(each.rule().name()));
                let value = |binding| match binding {
                    Binding::Node(node) => expr(subject.subterm(node).unwrap().root()).canonical(),
                    Binding::Term(value) => expr(value.root()).canonical(),
                    other => panic!("{other:?}"),
                };
                let bindings = subject.bindings(&each).unwrap().into_iter();
                let bindings = BTreeMap::from_iter(bindings.map(|(name, own)| (name, value(own))));
                let is_known = expected.get(&place).is_some_and(|all| all.contains(&bindings));
                assert!(is_known, "`Subject` has {place:?} with {bindings:?} in {whole}");
                found.push(place);
            }
            let places_found = BTreeSet::from_iter(&found).into_iter();
            assert!(places_found.eq(expected.keys()), "`Subject` has {found:?} in {whole}");
            total += found.len();

            tracker.clear();
            let mut tracked = Vec::new();
            for (path, _) in places(&whole, true) {
                let child =
                    |node: Subterm<'_>, at: &usize| node.children().nth(at - 1).unwrap().id();
                let node = path.iter().fold(term.root().id(), |id, at| child(term.at(id), at));
                let mut note = |name: &str| tracked.push((path.clone(), index(name)));
                tracker.matches(&term, [node], |found| note(found.rule().name())).unwrap();
            }
            assert_eq!(tracked, found, "`Tracker` in {whole}");

            let mut node = subject.root();
            while let Some(child) = subject.children(node).unwrap().nth(writer.below(3)) {
                node = child;
            }
            let donor = writer.pick(&case.terms);
            let new = writer.pick(&donor.nodes());
            if new.name() != "top" && !(new.parts().is_empty() && is_associative(new.name())) {
                let before = subject.all_matches();
                let edit = subject.replace(node, &self::term(new)).unwrap();
                let after = subject.all_matches();
                assert!(after.iter().filter(|found| !before.contains(found)).eq(edit.made()));
                assert!(before.iter().filter(|found| !after.contains(found)).eq(edit.unmade()));
            }
        }
    }
    total
}

/// On rules that terminate, every engine gives one canonical result that the oracle allows, and a
/// trace gets there by legal steps. `widest` is for [`Oracle::narrow`].
pub fn rewrites(case: &Case, widest: usize) -> usize {
    let rules = rule_set(case);
    let steps = if widest == usize::MAX { 20_000 } else { 1_000_000 };
    let settings = Rewriter::builder().limits(Limits::new().max_steps(steps));
    let mut reference = settings.clone().engine(Engine::Incremental).build(&rules).unwrap();
    let mut others = Vec::new();
    for engine in [Engine::Interpreter, Engine::Native] {
        let tiny = Rewriter::builder().nursery(16);
        let settings = [tiny, settings.clone()].map(|settings| settings.engine(engine));
        // A build may have no native engine.
        others.extend(settings.into_iter().flat_map(|own| Some((engine, own.build(&rules).ok()?))));
    }
    let mut total = 0;
    for subject in &case.terms {
        let (term, mut steps) = (term(subject), Vec::new());
        let normal = reference.normalize(&term).unwrap();
        for (engine, rewriter) in &mut others {
            assert_eq!(rewriter.normalize(&term).unwrap(), normal, "{engine:?} on {subject}");
        }
        let traced = reference.trace(&term, |step| {
            if !step.rule_name().starts_with('$') {
                let [before, after] = [step.before(), step.after()].map(|term| expr(term.root()));
                steps.push((index(step.rule_name()), before.canonical(), after.canonical()));
            }
        });
        assert_eq!(traced.unwrap(), normal, "the trace of {subject}");

        let normal = expr(normal.root());
        assert_eq!(normal, normal.canonical(), "not canonical");
        for node in normal.nodes() {
            assert_ne!(node.name(), SEQUENCE);
            for rule in &case.rules {
                let ways = Oracle::narrow(widest).ways(rule, node);
                assert!(ways.is_empty(), "{rule} applies to {node} in the result of {subject}");
            }
        }
        for (index, before, after) in &steps {
            let (oracle, rule) = (Oracle::narrow(widest), &case.rules[*index]);
            let is_legal =
                oracle.ways(rule, before).iter().any(|w| w.result(rule).canonical() == *after);
            let is_unsure = oracle.has_given_up()
                || before.nodes().iter().any(|n| n.parts().len() > widest.max(3));
            assert!(is_legal || is_unsure, "{rule} does not take {before} to {after}");
        }
        if widest == usize::MAX {
            let oracle = Oracle::new();
            let start = if case.is_ari { subject.clone() } else { subject.canonical() };
            let allowed = oracle.results(&case.rules, &start, &mut BTreeMap::new());
            let is_allowed = allowed.contains(&normal) || oracle.has_given_up();
            assert!(is_allowed, "{subject} gives {normal}, not one of {allowed:?}");
        }
        total += steps.len();
    }
    total
}
