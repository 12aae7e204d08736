//! Which parts of the old text, and which of the new, make up the merged one.
//!
//! Children are lined up as the lines of a file are by `diff`. One that has changed is edited in place
//! if it has a likely partner, and one that has moved is looked for nearby and then anywhere.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::hunks::hunks;
use super::outline::{Item, Kind, Outline};
use super::{Piece, tags};

/// How many old children are passed over in looking for a partner, which keeps that linear.
const FARTHEST: usize = 256;

enum Task {
    Write(Piece),
    /// A new item, its partner, and the old items that it may have come from.
    Merge(usize, Option<usize>, Range<usize>),
}

/// An old child, a new one or both, and the old items that were replaced along with it.
type Pair = (Option<usize>, Option<usize>, Range<usize>);

/// The items of each meaning that have a text, in ascending order.
struct Index(FxHashMap<usize, Vec<usize>>);

impl Index {
    fn new(outline: &Outline<'_>) -> Index {
        let (mut all, mut at) = (FxHashMap::<_, Vec<_>>::default(), 1);
        while let Some(item) = outline.items.get(at) {
            all.entry(item.meaning)
                .or_default()
                .extend((!matches!(item.kind, Kind::Sign | Kind::Spliced)).then_some(at));
            at = if item.kind == Kind::Opaque { item.end } else { at + 1 };
        }
        Index(all)
    }

    fn find(&self, meaning: usize, among: Range<usize>) -> Option<usize> {
        let all = self.0.get(&meaning)?;
        all.get(all.partition_point(|&at| at < among.start))
            .copied()
            .filter(|at| among.contains(at))
    }
}

struct Planner<'a> {
    old: &'a Outline<'a>,
    new: &'a Outline<'a>,
    old_index: Index,
    new_index: Index,
    keeps_layout: bool,
    /// Those of the item at hand, in order.
    tasks: Vec<Task>,
}

/// Without `keeps_layout`, only atoms are taken from the old text.
pub(super) fn plan(old: &Outline<'_>, new: &Outline<'_>, keeps_layout: bool) -> Vec<Piece> {
    let (old_index, new_index) = (Index::new(old), Index::new(new));
    let mut planner = Planner { old, new, old_index, new_index, keeps_layout, tasks: Vec::new() };
    let (mut pending, mut pieces) = (vec![Task::Merge(0, Some(0), 0..0)], Vec::new());
    while let Some(task) = pending.pop() {
        match task {
            Task::Write(piece) => pieces.push(piece),
            Task::Merge(new, old, near) => planner.merge(new, old, near),
        }
        pending.extend(planner.tasks.drain(..).rev());
    }
    pieces
}

impl Planner<'_> {
    fn write(&mut self, piece: Piece) {
        self.tasks.push(Task::Write(piece));
    }

    fn merge(&mut self, at: usize, partner: Option<usize>, near: Range<usize>) {
        let (new, olds) = (&self.new.items[at], &self.old.items);
        let partner = self.origin(at, partner, near.clone());
        let is_leaf = matches!(new.kind, Kind::Atom | Kind::Text);
        match partner {
            Some(old) if olds[old].meaning == new.meaning && (self.keeps_layout || is_leaf) => {
                self.write(Piece::Old(olds[old].bytes.clone()))
            }
            _ if is_leaf || new.kind == Kind::Sign => self.write(Piece::New(new.bytes.clone())),
            Some(old) if self.keeps_layout && self.can_edit(old, at) => self.edit(old, at),
            _ => {
                let (pairs, mut from) = (self.line_up(partner, at, near), new.bytes.start);
                for (old, child, near) in pairs {
                    let Some(child) = child else { continue };
                    self.write(Piece::New(from..self.new.items[child].bytes.start));
                    self.tasks.push(Task::Merge(child, old, near));
                    from = self.new.items[child].bytes.end;
                }
                self.write(Piece::New(from..new.bytes.end));
            }
        }
    }

    /// The old item that a new one is most likely to be, changed or not.
    fn origin(&self, at: usize, partner: Option<usize>, near: Range<usize>) -> Option<usize> {
        let (new, olds) = (&self.new.items[at], &self.old.items);
        let partner = partner.filter(|&old| olds[old].kind != Kind::Sign);
        if at == 0 || new.kind == Kind::Sign {
            return partner.filter(|_| at == 0);
        }
        let find = |among| self.old_index.find(new.meaning, among);
        let Some(old) = partner else { return find(near).or_else(|| find(0..olds.len())) };
        let is_wrapped = self.new_index.find(olds[old].meaning, at + 1..new.end).is_some();
        let is_edited = olds[old].label == new.label && !is_wrapped;
        let moved = || (!is_edited).then(|| find(near).or_else(|| find(0..olds.len())))?;
        find(old..olds[old].end).or_else(moved).or(partner.filter(|_| !is_wrapped))
    }

    /// Whether a new item can be written in an old one's brackets.
    fn can_edit(&self, old_at: usize, new_at: usize) -> bool {
        let (old, new) = (&self.old.items[old_at], &self.new.items[new_at]);
        let are_pairs =
            || self.old.children(old_at).len() == 2 && self.new.children(new_at).len() == 2;
        match (old.kind, new.kind) {
            (Kind::Whole, _) | (Kind::Element | Kind::Opaque, Kind::Element) => true,
            (Kind::List, Kind::List) => old.opening == new.opening,
            (Kind::List | Kind::Abbreviation, Kind::List | Kind::Abbreviation) => {
                old.opening == new.opening && old.label == new.label && are_pairs()
            }
            _ => false,
        }
    }

    fn line_up(&self, old: Option<usize>, new: usize, near: Range<usize>) -> Vec<Pair> {
        let (olds, news) = (&self.old.items, &self.new.items);
        let old = old.filter(|&old| olds[old].kind != Kind::Opaque);
        let (before, after) =
            (old.map_or(Vec::new(), |old| self.old.children(old)), self.new.children(new));
        let near = old.map_or(near, |old| old..olds[old].end);
        let in_place = |before: &[usize], after: &[usize], near: Range<usize>| {
            Vec::from_iter(
                before.iter().zip(after).map(|(&old, &new)| (Some(old), Some(new), near.clone())),
            )
        };
        let is_alike = |(&old, &new): (&usize, &usize)| olds[old].label == news[new].label;
        if before.len() == after.len() && before.iter().zip(&after).all(is_alike) {
            return in_place(&before, &after, near);
        }
        let meanings =
            |items: &[Item], all: &[usize]| Vec::from_iter(all.iter().map(|&at| items[at].meaning));
        let (mut pairs, mut done) = (Vec::new(), (0, 0));
        for [gone, come] in hunks(&meanings(olds, &before), &meanings(news, &after)) {
            pairs.extend(in_place(&before[done.0..gone.start], &after[done.1..], near.clone()));
            done = (gone.end, come.end);
            let (mut gone, come) = (&before[gone], &after[come]);
            let ends = gone.first().zip(gone.last());
            let near = ends.map_or(near.clone(), |(&first, &last)| first..olds[last].end);
            for (left, new) in (1..=come.len()).rev().zip(come) {
                // A partner must leave enough for those that follow, or be the very next.
                let mut candidates =
                    gone.iter().take(1 + gone.len().saturating_sub(left).min(FARTHEST));
                let found = candidates.position(|old| is_alike((old, new)));
                let (passed, rest) = gone.split_at(found.unwrap_or(0));
                pairs.extend(passed.iter().map(|&old| (Some(old), None, 0..0)));
                let partner = rest.first().filter(|_| found.is_some() || gone.len() >= left);
                pairs.push((partner.copied(), Some(*new), near.clone()));
                gone = &rest[partner.iter().len()..];
            }
            pairs.extend(gone.iter().map(|&old| (Some(old), None, 0..0)));
        }
        pairs.extend(in_place(&before[done.0..], &after[done.1..], near));
        pairs
    }

    /// Writes a new item's children among an old one's brackets, blanks and comments.
    fn edit(&mut self, old_at: usize, new_at: usize) {
        let (olds, news, text) = (&self.old.items, &self.new.items, self.old.text);
        let (old, new) = (&olds[old_at], &news[new_at]);
        let is_xml =
            matches!(olds.get(1).map(|root| root.kind), Some(Kind::Element | Kind::Opaque));
        let closer = match new.kind {
            Kind::Element => {
                let (opener, closer) = tags::edit(self.old, old, self.new, new);
                opener.into_iter().for_each(|piece| self.write(piece));
                closer
            }
            _ => {
                self.write(Piece::Old(old.bytes.start..old.inside.start));
                Piece::Old(old.inside.end..old.bytes.end)
            }
        };
        let pairs = self.line_up(Some(old_at), new_at, 0..0);
        let is_blank = |gap: &Range<usize>| text[gap.clone()].trim().is_empty();
        let first = pairs.iter().find_map(|pair| pair.0);
        let end = if old.kind == Kind::Opaque { old.inside.start } else { old.inside.end };
        // What is to go before the next child: the old gaps that are first, or have comments.
        let mut from = first.map_or(old.inside.start, |first| olds[first].bytes.start);
        let mut gaps = Vec::from_iter(Some(old.inside.start..from));
        let usual = match old.kind {
            _ if is_xml => last_line(&text[gaps[0].clone()]).unwrap_or(""),
            Kind::Whole => "\n",
            _ => " ",
        };
        let (mut separator, mut previous) = (usual, None::<(&Item, bool)>);
        for (partner, child, near) in pairs {
            if let Some(partner) = partner {
                let gap = from..olds[partner].bytes.start;
                separator = last_line(&text[gap.clone()]).unwrap_or(separator);
                let is_wanted = gaps.is_empty() && child.is_some() && Some(partner) != first;
                gaps.extend((is_wanted || !is_blank(&gap)).then_some(gap));
                from = olds[partner].bytes.end;
            }
            let Some(child) = child else { continue };
            let (item, partnered) = (&news[child], partner.map(|partner| &olds[partner]));
            let is_same = partnered.is_some_and(|old| old.meaning == item.meaning);
            let is_tight =
                item.kind == Kind::Text || previous.is_some_and(|it| it.0.kind == Kind::Text);
            let may_touch = is_xml
                || previous.is_none_or(|(before, was_same)| {
                    let stays_list = item.kind == Kind::List
                        && partnered.is_some_and(|old| old.kind == Kind::List);
                    before.kind == Kind::List
                        || old.kind == Kind::Abbreviation
                        || was_same && (is_same || stays_list)
                });
            if gaps.is_empty() && !is_tight || !may_touch && gaps.iter().all(Range::is_empty) {
                self.write(Piece::Text(separator.to_owned()));
            }
            self.write_gaps(&mut gaps, is_tight);
            match partnered.filter(|_| is_same) {
                Some(old) => self.write(Piece::Old(old.bytes.clone())),
                None => self.tasks.push(Task::Merge(child, partner, near)),
            }
            previous = Some((item, is_same));
        }
        gaps.push(from..end);
        self.write_gaps(&mut gaps, previous.is_some_and(|it| it.0.kind == Kind::Text));
        self.write(closer);
    }

    /// Beside a text, blanks would become a part of it.
    fn write_gaps(&mut self, gaps: &mut Vec<Range<usize>>, is_tight: bool) {
        let text = self.old.text;
        let starts_line = |gap: &Range<usize>| {
            text[gap.clone()].trim_start_matches([' ', '\t']).starts_with('\n')
        };
        for (at, gap) in gaps.iter().enumerate() {
            let mut kept = &text[gap.clone()];
            kept = if is_tight { kept.trim_start() } else { kept };
            let start = gap.end - kept.len();
            kept = if is_tight || gaps.get(at + 1).is_some_and(starts_line) {
                kept.trim_end()
            } else {
                kept
            };
            self.write(Piece::Old(start..start + kept.len()));
        }
        gaps.clear();
    }
}

/// A gap's last line break and the indentation after it.
fn last_line(gap: &str) -> Option<&str> {
    Some(&gap[gap.rfind('\n')?..]).filter(|line| line.trim().is_empty())
}
