//! Finds every reachable match set by the closure of section 4, taken over classes.

use std::collections::VecDeque;
use std::iter::once;
use std::mem::take;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Compressed, DISPLACED, Further, NOT_QUICK, Slot, Table, UNMENTIONED};
use crate::error::{Limit, Result};
use crate::forest::Forest;
use crate::matcher::leaves::Leaves;
use crate::matcher::lists::{Lists, Sets};
use crate::matcher::prefixes::Prefixes;
use crate::matcher::states::{State, States, VARIABLE};

/// Filling a cell of four bytes takes a few look-ups, unless the match sets are very large.
const LOOK_UPS_PER_BYTE: usize = 1;
/// So that a small bound is a bound on bytes alone.
const FREE_LOOK_UPS: usize = 1 << 18;

struct TooLarge;

type Members = SmallVec<[u32; 32]>;

/// The subpatterns that an argument position can see. Positions that see the same ones share it.
#[derive(Default)]
struct View {
    classes: Sets,
    /// The outlines outside class 0, with their classes.
    map: Vec<(u32, u32)>,
    stages: Vec<usize>,
}

/// The table that reads one argument of one symbol. A symbol's stages are consecutive.
#[derive(Default)]
struct Stage {
    view: usize,
    is_last: bool,
    /// A row for each set of prefixes that the earlier arguments can leave.
    rows: Sets,
    /// By row and class: a row of the next stage or, in the last, a state.
    cells: Vec<Vec<u32>>,
    /// The rows and columns that were filled at the last visit.
    filled: (usize, usize),
    is_queued: bool,
}

struct Builder {
    prefixes: Prefixes,
    states: States,
    views: Vec<View>,
    /// For each subpattern, the views that see it.
    seen_by: Lists,
    stages: Vec<Stage>,
    /// The stages with cells to fill.
    queue: VecDeque<usize>,
    /// The part of each state that some view sees.
    outlines: Sets,
    /// The outline of each state whose classes are known.
    outline_of: Vec<u32>,
    /// Rows times columns over all stages, filled or not.
    cells: usize,
    /// The size of the sets that rows and classes stand for.
    set_bytes: usize,
    work: usize,
    max_bytes: usize,
}

impl Compressed {
    /// Fails if the tables would pass `max_bytes`, or take longer to fill than ordinary ones of
    /// that size do.
    pub fn build(forest: &Forest, max_bytes: usize) -> Result<Compressed> {
        let mut states = States::new(forest);
        let leaves = Leaves::new(forest, &mut states);
        let mut builder = Builder {
            prefixes: Prefixes::new(forest),
            states,
            views: Vec::new(),
            seen_by: Lists::default(),
            stages: Vec::new(),
            queue: VecDeque::new(),
            outlines: Sets::default(),
            outline_of: Vec::new(),
            cells: 0,
            set_bytes: 0,
            work: 0,
            // Tables are indexed by 32 bits.
            max_bytes: max_bytes.min(u32::MAX as usize),
        };
        builder.close(forest).map_err(|TooLarge| Limit::Table(max_bytes))?;
        Ok(builder.finish(leaves))
    }
}

impl Builder {
    /// Makes the stages and views and fills them.
    fn close(&mut self, forest: &Forest) -> Result<(), TooLarge> {
        let mut visible = Sets::default();
        visible.intern(&[]);
        let (mut firsts, mut least_cells) = (Vec::new(), 0_usize);
        for (symbol, &root) in &self.prefixes.roots {
            firsts.push((self.stages.len(), root));
            let mut level = vec![root];
            for position in 1..=symbol.arity() {
                let edges = level.iter().flat_map(|&prefix| self.prefixes.edges(prefix));
                let (mut seen, next): (Vec<_>, _) = edges.map(|e| (e.child, e.target)).unzip();
                seen.retain(|&child| child != VARIABLE);
                seen.sort_unstable();
                seen.dedup();
                least_cells = least_cells.saturating_add(level.len().saturating_mul(seen.len()));
                let (view, is_last) = (visible.intern(&seen).0, position == symbol.arity());
                self.stages.push(Stage { view: view as usize, is_last, ..Stage::default() });
                level = next;
            }
        }
        // The most general instance of each subpattern has a class and a row of its own, so most
        // forests that are too large can be refused before any cell is filled.
        if least_cells > self.max_bytes / size_of::<u32>() {
            return Err(TooLarge);
        }

        let mut sightings = Vec::new();
        for number in 0..visible.len() as u32 {
            sightings.extend(visible.get(number).iter().map(|&subpattern| (subpattern, number)));
            let mut view = View::default();
            view.classes.intern(&[VARIABLE]);
            self.views.push(view);
        }
        self.seen_by = Lists::grouped(forest.len(), sightings);
        for (number, stage) in self.stages.iter().enumerate() {
            self.views[stage.view].stages.push(number);
        }
        for (first, root) in firsts {
            self.row(first, &[root]);
        }
        self.classify()?;
        while let Some(stage) = self.queue.pop_front() {
            self.fill(stage)?;
        }
        Ok(())
    }

    /// Gives each new state its outline, and each new outline its classes.
    fn classify(&mut self) -> Result<(), TooLarge> {
        while self.outline_of.len() < self.states.len() {
            let members = self.states.members(State::new(self.outline_of.len())).iter().copied();
            let views = |member: u32| self.seen_by.get(member as usize);
            let seen: Members = members.filter(|&member| !views(member).is_empty()).collect();
            let (outline, is_new) = self.outlines.intern(&seen);
            self.outline_of.push(outline);
            if is_new {
                let sightings = seen.iter().flat_map(|&m| views(m).iter().map(move |&v| (v, m)));
                let mut sightings: Vec<_> = sightings.collect();
                sightings.sort_unstable();
                self.work += sightings.len();
                for in_view in sightings.chunk_by(|a, b| a.0 == b.0) {
                    let class = once(VARIABLE).chain(in_view.iter().map(|&(_, member)| member));
                    self.add_to_class(in_view[0].0 as usize, outline, &class.collect::<Members>());
                }
            }
            self.check()?;
        }
        Ok(())
    }

    fn add_to_class(&mut self, view: usize, outline: u32, members: &[u32]) {
        let (class, is_new) = self.views[view].classes.intern(members);
        self.views[view].map.push((outline, class));
        if is_new {
            self.set_bytes += size_of_val(members);
            for at in 0..self.views[view].stages.len() {
                let stage = self.views[view].stages[at];
                self.cells += self.stages[stage].rows.len();
                self.enqueue(stage);
            }
        }
    }

    /// The number of a set of prefixes among a stage's rows.
    fn row(&mut self, stage: usize, prefixes: &[u32]) -> u32 {
        let (row, is_new) = self.stages[stage].rows.intern(prefixes);
        if is_new {
            self.stages[stage].cells.push(Vec::new());
            self.cells += self.views[self.stages[stage].view].classes.len();
            self.set_bytes += size_of_val(prefixes) + size_of::<Vec<u32>>();
            self.enqueue(stage);
        }
        row
    }

    fn enqueue(&mut self, stage: usize) {
        if !std::mem::replace(&mut self.stages[stage].is_queued, true) {
            self.queue.push_back(stage);
        }
    }

    /// Fills the cells that a stage has now. Rows and columns that come of them wait their turn.
    fn fill(&mut self, number: usize) -> Result<(), TooLarge> {
        let stage = &mut self.stages[number];
        let (view, is_last) = (stage.view, stage.is_last);
        let (rows, columns) = (stage.rows.len(), self.views[view].classes.len());
        let first_row = if stage.filled.1 == columns { stage.filled.0 } else { 0 };
        (stage.filled, stage.is_queued) = ((rows, columns), false);
        let mut targets = Vec::new();
        for row in first_row..rows {
            let mut cells = take(&mut self.stages[number].cells[row]);
            for class in cells.len()..columns {
                targets.clear();
                targets.extend(is_last.then_some(VARIABLE));
                let prefixes = self.stages[number].rows.get(row as u32);
                let members = self.views[view].classes.get(class as u32);
                self.work += 1 + self.prefixes.advance(prefixes, members, &mut targets);
                cells.push(if is_last {
                    self.states.intern(&targets).0
                } else {
                    self.row(number + 1, &targets)
                });
                self.classify()?;
                self.check()?;
            }
            self.stages[number].cells[row] = cells;
        }
        Ok(())
    }

    fn check(&self) -> Result<(), TooLarge> {
        let words = self.cells + self.states.len() + self.views.len() * self.outlines.len();
        let bytes =
            words * size_of::<u32>() + self.states.bytes() + self.outlines.bytes() + self.set_bytes;
        let max_work = FREE_LOOK_UPS.saturating_add(self.max_bytes * LOOK_UPS_PER_BYTE);
        if bytes > self.max_bytes || self.work > max_work { Err(TooLarge) } else { Ok(()) }
    }

    /// Lays the tables out end to end.
    fn finish(mut self, leaves: Leaves) -> Compressed {
        let map_length = self.outlines.len();
        let mut classes = vec![0; self.views.len() * map_length];
        for (view, map) in self.views.iter().zip(classes.chunks_mut(map_length)) {
            view.map.iter().for_each(|&(outline, class)| map[outline as usize] = class);
        }

        let mut cells = vec![if leaves.has_literals_or_kinds() { NOT_QUICK } else { 0 }, NOT_QUICK];
        let mut tables = Vec::new();
        for (_, state) in leaves.constants() {
            tables.push(Table::of_one_cell(cells.len() as u32));
            cells.push(state.0);
        }
        cells.reserve_exact(self.cells);
        let mut lay_out = |stage: &mut Stage| {
            let (start, width) = (cells.len() as u32, stage.filled.1 as u32);
            take(&mut stage.cells).into_iter().for_each(|row| cells.extend(row));
            Further { map: (stage.view * map_length) as u32, start, width }
        };
        let (mut further, mut stages) = (Vec::new(), &mut self.stages[..]);
        for symbol in self.prefixes.roots.keys() {
            tables.push(match stages.split_off_mut(..symbol.arity()).unwrap_or_default() {
                [only] => {
                    let Further { map, start, .. } = lay_out(only);
                    Table { maps: [map, 0], start, width: 1, further: 0..0 }
                }
                // Each class of the first argument leaves different prefixes, so the second
                // stage's rows are numbered as those classes are and the first needs no cells.
                [first, second, rest @ ..] => {
                    let Further { map, start, width } = lay_out(second);
                    let from = further.len() as u32;
                    further.extend(rest.iter_mut().map(&mut lay_out));
                    let maps = [(first.view * map_length) as u32, map];
                    Table { maps, start, width, further: from..further.len() as u32 }
                }
                [] => unreachable!("constants have no stages"),
            });
        }

        let vacant = Slot {
            label: u32::MAX,
            otherwise: UNMENTIONED,
            table: Table::of_one_cell(UNMENTIONED),
        };
        let mut slots = vec![vacant.clone(); (4 * tables.len()).next_power_of_two()];
        let (mut displaced, mask) = (FxHashMap::default(), slots.len() - 1);
        let constants = leaves.constants().map(|(symbol, _)| symbol);
        for (symbol, table) in constants.chain(self.prefixes.roots.into_keys()).zip(tables) {
            let slot = &mut slots[symbol.index() & mask];
            if slot.label == vacant.label {
                (slot.label, slot.table) = (symbol.index() as u32, table);
            } else {
                slot.otherwise = DISPLACED;
                displaced.insert(symbol, table);
            }
        }
        Compressed {
            states: self.states,
            leaves,
            slots,
            displaced,
            further,
            outlines: self.outline_of,
            classes,
            cells,
        }
    }
}
