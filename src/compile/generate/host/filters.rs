//! What each symbol's rules ask of the heads of its operands, from which `runtime/filter.rs` makes
//! tables when the module is compiled.
//!
//! A way is a path through a rule's choices. The tables may let through a way that does not match,
//! but never stop one that does.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::fmt::Write;

use indexmap::IndexSet;

use super::names::Names;
use crate::program::{Clause, Operator, Program, Step, Wanted};
use crate::term::{Head, Kind};

/// What the runtime's filters have room for.
const MOST_OPERANDS: usize = 3;
const MOST_WAYS: usize = 32;
/// A rule can have exponentially many paths. With more than this it is always tried.
const MOST_PATHS: usize = 64;

#[derive(Clone, PartialEq)]
enum Want {
    /// As the runtime spells it.
    Head(String),
    SameAs(usize),
}

/// The children that lead down from the root.
type Place = Vec<usize>;

struct Way {
    rule: usize,
    /// Whether the rule asks nothing else.
    is_whole: bool,
    /// By operand.
    wants: Vec<Option<Want>>,
    /// The places that must be equal.
    twins: BTreeSet<[Place; 2]>,
}

pub(super) fn write(program: &Program, names: &Names) -> String {
    let mut rows = String::new();
    for (&symbol, op) in &names.ops {
        _ = match program.find(symbol).filter(|operator| !operator.rules.is_empty()) {
            Some(operator) => writeln!(rows, "\t// {op}\n\t{},", filter(program, names, operator)),
            None => writeln!(rows, "\tNone,"),
        };
    }
    format!(
        "const OP_COUNT: usize = {};\n\n\
         /// For each symbol with rules, the operands that are looked at and the ways to match.\n\
         #[allow(unused_imports)]\n\
         static FILTERS: [Option<&Filter>; OP_COUNT] = {{ use self::Want::*; [\n{rows}] }};\n",
        names.ops.len()
    )
}

fn filter(program: &Program, names: &Names, operator: &Operator) -> String {
    let ways = operator.rules.iter().flat_map(|&rule| ways(program.clause(rule), names));
    let ways = Vec::from_iter(ways);
    let uses = |&at: &usize| ways.iter().filter(|way| way.involves(at)).count();
    let mut operands = Vec::from_iter((0..operator.symbol.arity()).filter(|at| uses(at) > 0));
    operands.sort_by_cached_key(|at| Reverse(uses(at)));
    operands.truncate(MOST_OPERANDS);
    operands.sort_unstable();

    // A way that is not sure only says that the rules are to be tried, so like ones are merged.
    let rows =
        |has_twins| IndexSet::<_>::from_iter(ways.iter().map(|way| way.row(&operands, has_twins)));
    let rows = [true, false].into_iter().map(rows).find(|rows| rows.len() <= MOST_WAYS);
    let rows = rows.unwrap_or_else(|| {
        operands.clear();
        ["(None, &[], &[])".to_owned()].into()
    });
    let rows = String::from_iter(rows.iter().map(|row| format!("\t\t{row},\n")));
    format!("Some(&Filter::new(&{operands:?}, &[\n{rows}\t]))")
}

fn ways(clause: &Clause, names: &Names) -> Vec<Way> {
    let paths = Vec::from_iter(clause.paths().take(MOST_PATHS + 1));
    match paths.len() > MOST_PATHS {
        true => vec![Way::along(&[], clause, names)],
        false => paths.iter().map(|path| Way::along(path, clause, names)).collect(),
    }
}

impl Way {
    fn along(path: &[&Step], clause: &Clause, names: &Names) -> Way {
        let (mut wants, mut is_whole) = (vec![None; clause.arguments], true);
        // By register, the place that it holds.
        let (mut places, mut twins) = (vec![Vec::new(); clause.registers], BTreeSet::new());
        (0..clause.arguments).for_each(|at| places[at].push(at));
        let operand = |place: &Place| (place.len() == 1).then(|| place[0]);
        let mut steps = path.iter();
        let last = loop {
            match steps.next() {
                Some(&&Step::Move { to, from }) => places[to] = places[from].clone(),
                Some(&&Step::Bind { to, of, index }) => {
                    places[to] = [&places[of][..], &[index]].concat()
                }
                Some(&&Step::Test { of, ref wanted, expects: true }) => {
                    match operand(&places[of]).zip(spell(wanted, names)) {
                        Some((at, text)) if wants[at].is_none() => {
                            wants[at] = Some(Want::Head(text))
                        }
                        _ => is_whole = false,
                    }
                }
                Some(&&Step::Compare { first, second, expects: true }) => {
                    let mut pair = [first, second].map(|register| places[register].clone());
                    pair.sort();
                    if let Some((a, b)) = operand(&pair[0]).zip(operand(&pair[1])) {
                        wants[b].get_or_insert(Want::SameAs(a));
                    }
                    twins.insert(pair);
                }
                last => break last,
            }
        };
        let is_whole = is_whole && matches!(last, Some(Step::Holds));
        Way { rule: clause.rule, is_whole, wants, twins }
    }

    fn involves(&self, operand: usize) -> bool {
        self.wants[operand].is_some() || self.wants.contains(&Some(Want::SameAs(operand)))
    }

    /// Its text, for a filter that looks at some operands, and may have room for twins.
    fn row(&self, operands: &[usize], has_twins: bool) -> String {
        let wants = operands.iter().enumerate().map(|(index, &at)| match &self.wants[at] {
            Some(Want::Head(text)) => text.as_str(),
            Some(Want::SameAs(other)) if operands[..index].last() == Some(other) => "Same",
            _ => "Any",
        });
        let is_seen = |at: usize| self.wants[at].is_none() || operands.contains(&at);
        let is_sure = self.is_whole && (0..self.wants.len()).all(is_seen);
        let is_sure = is_sure && (has_twins || self.twins.is_empty());
        let twins = self.twins.iter().filter(|_| is_sure).map(|[a, b]| format!("[&{a:?}, &{b:?}]"));
        let (wants, twins) = (Vec::from_iter(wants).join(", "), Vec::from_iter(twins).join(", "));
        format!("({:?}, &[{wants}], &[{twins}])", is_sure.then_some(self.rule))
    }
}

fn spell(wanted: &Wanted, names: &Names) -> Option<String> {
    match wanted {
        Wanted::Head(Head::Symbol(symbol)) => Some(format!("Is(Op::{})", names.ops[symbol])),
        Wanted::Head(Head::Literal(literal)) => literal.to_i64().map(|n| format!("Equals({n})")),
        Wanted::Kind(Kind::Int) => Some("Int".to_owned()),
        _ => None,
    }
}
