//! The match-set tables of the deep patterns, renumbered so that each state names its symbol.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::state_set::StateSet;
use super::states::{Constructor, Layout, Tuning};
use crate::compile::value::{State, state};
use crate::forest::Forest;
use crate::matcher::{self, Compressed};
use crate::program::Program;
use crate::term::{Head, Kind, Subterm, Symbol};

/// Larger tables would miss the cache more than the walks that they save.
const MOST_TABLE_BYTES: usize = 1 << 18;
const MOST_CELLS: usize = 1 << 16;

/// One symbol's table, in the matcher's terms.
struct Table {
    /// The argument positions that matter, each with the class and stride of every match set.
    axes: Vec<(usize, Vec<u32>)>,
    /// Indices into `outcomes`.
    cells: Vec<usize>,
    outcomes: IndexSet<matcher::State, FxBuildHasher>,
}

impl Layout {
    pub fn new(program: &Program, tuning: Tuning) -> Layout {
        let rules = &program.rules;
        let plain = rules.rules().iter().filter(|rule| {
            rules.variant_count(rule) == 1
                && !rule.has_connectives()
                && !rule.is_flexible
                && !rules.looks_under_lazy(rule)
        });
        let patterns: Vec<_> = plain.flat_map(|rule| rule.left().root().children()).collect();
        let suspension = rules.has_lazy().then(|| Symbol::control("suspended", 2));
        let symbols =
            Vec::from_iter(suspension.into_iter().chain(program.operators().map(|o| o.symbol)));
        let mut layout = tracked_layout(&symbols, &patterns, tuning).unwrap_or_else(|| {
            let mut layout = Layout::empty();
            let room = usize::from(tuning.most_states - state::FIRST_SYMBOL);
            for &symbol in symbols.iter().take(room) {
                let states = layout.add_states(symbol, 1);
                layout.constructors.push(Constructor::Fixed(states.start));
            }
            layout
        });
        if suspension.is_some() {
            layout.symbols[usize::from(state::SUSPENDED)] = None;
        }
        layout.finish()
    }
}

/// The layout in which states track the deep patterns, if there are any and the tables are small.
fn tracked_layout(symbols: &[Symbol], patterns: &[Subterm<'_>], tuning: Tuning) -> Option<Layout> {
    let deep: Vec<Subterm<'_>> =
        patterns.iter().copied().filter(|&p| is_tracked(p, tuning.tracked_depth)).collect();
    if deep.is_empty() {
        return None;
    }
    let forest = Forest::new(deep.iter().copied());
    let sets = Compressed::build(&forest, MOST_TABLE_BYTES).ok()?;
    let inside: FxHashSet<Symbol> =
        deep.iter().flat_map(|p| p.preorder()).filter_map(Subterm::symbol).collect();

    let mut layout = Layout::empty();
    let mut set_of: Vec<matcher::State> =
        (0..state::FIRST_SYMBOL).map(|s| fixed(&sets, s)).collect();
    let mut tables = Vec::new();
    for &symbol in symbols {
        let table = tabulate(&sets, symbol, inside.contains(&symbol))?;
        set_of.extend(&table.outcomes);
        if set_of.len() > usize::from(tuning.most_states) {
            return None;
        }
        tables.push((layout.add_states(symbol, table.outcomes.len()).start, table));
    }
    let cells = tables.iter().map(|(_, t)| t.cells.len() + t.axes.len() * set_of.len());
    if cells.sum::<usize>() > MOST_TABLE_BYTES {
        return None;
    }
    layout.constructors.extend(tables.iter().map(|(first, t)| constructor(t, *first, &set_of)));

    let mut by_subpattern: FxHashMap<_, StateSet> = FxHashMap::default();
    for (index, pattern) in deep.iter().enumerate() {
        let (root, states) = (forest.root(index), layout.known[&pattern.symbol()?].1.clone());
        let matching = by_subpattern.entry(root).or_insert_with(|| {
            let matching = states.filter(|&state| sets.contains(set_of[usize::from(state)], root));
            matching.map(|state| state..state + 1).collect()
        });
        layout.tracked.insert(pattern.identity(), matching.clone());
    }
    Some(layout)
}

/// Literals are compared as words, so that arithmetic never has to look up a state.
fn is_tracked(pattern: Subterm<'_>, depth: usize) -> bool {
    let mut pending = vec![(pattern, 1)];
    let mut is_deep = false;
    while let Some((node, level)) = pending.pop() {
        let Some(symbol) = node.symbol() else { return false };
        is_deep |= level >= depth && !symbol.is_variable();
        pending.extend(node.children().map(|child| (child, level + 1)));
    }
    is_deep
}

/// The match set of one of the states that every program has.
fn fixed(sets: &Compressed, state: State) -> matcher::State {
    sets.unmentioned(match state {
        state::SMALL | state::BIG => Kind::Int,
        state::RATIO => Kind::Ratio,
        state::FLOAT => Kind::Float,
        state::STR => Kind::Str,
        state::FOREIGN_CONSTANT => Kind::Sym,
        _ => return matcher::State::new(0),
    })
}

fn tabulate(sets: &Compressed, symbol: Symbol, is_inside: bool) -> Option<Table> {
    let mut axes = Vec::new();
    let mut examples: Vec<Vec<matcher::State>> = Vec::new();
    let mut size = 1;
    for position in (0..symbol.arity()).filter(|_| is_inside) {
        let classes = sets.classes(symbol, position);
        let mut example = vec![matcher::State::new(0); *classes.iter().max()? as usize + 1];
        for (set, &class) in classes.iter().enumerate() {
            example[class as usize] = matcher::State::new(set);
        }
        if example.len() > 1 {
            axes.push((position, classes.iter().map(|class| class * size as u32).collect()));
            size = Some(size * example.len()).filter(|&size| size <= MOST_CELLS)?;
            examples.push(example);
        }
    }
    let mut children = vec![matcher::State::new(0); symbol.arity()];
    let mut outcomes: IndexSet<_, FxBuildHasher> = IndexSet::default();
    let cells = (0..size).map(|mut cell| {
        for ((position, _), example) in axes.iter().zip(&examples) {
            children[*position] = example[cell % example.len()];
            cell /= example.len();
        }
        outcomes.insert_full(sets.step(&Head::Symbol(symbol), &children)).0
    });
    let cells = cells.collect();
    Some(Table { axes, cells, outcomes })
}

fn constructor(table: &Table, first: State, set_of: &[matcher::State]) -> Constructor {
    let cells: Box<[State]> = table.cells.iter().map(|&cell| first + cell as State).collect();
    let by_state =
        |axis: &[u32]| -> Box<[u32]> { set_of.iter().map(|s| axis[s.index()]).collect() };
    match &table.axes[..] {
        [] => Constructor::Fixed(first),
        [(word, axis)] => Constructor::Unary {
            word: *word,
            table: by_state(axis).iter().map(|&cell| cells[cell as usize]).collect(),
        },
        axes => Constructor::Table {
            axes: axes.iter().map(|(word, axis)| (*word, by_state(axis))).collect(),
            cells,
        },
    }
}
