//! The automaton against a matcher that tries every way in order of preference.

use fastrand::Rng;
use matchset::Limits;
use matchset::hedge::{Document, Format, Node, NodeId, Trx};

use super::scrimshaw::run_on;
use crate::random::check;

enum Pattern {
    Any,
    Number(u8),
    List(Vec<Pattern>),
    Choice(Vec<Pattern>),
    Optional(Box<Pattern>),
    /// With the fewest rounds that it needs.
    Repeat(Box<Pattern>, u8),
    Submatch(usize, Box<Pattern>),
    /// The whole pattern again.
    Again,
    /// Scrimshaw's `#*`.
    Fewest,
}

struct Generator {
    rng: Rng,
    submatches: usize,
    is_trx: bool,
}

impl Generator {
    fn list(&mut self, depth: u8) -> Pattern {
        Pattern::List((0..self.rng.u8(1..4)).map(|_| self.pattern(depth)).collect())
    }

    fn pattern(&mut self, depth: u8) -> Pattern {
        match self.rng.u8(..if depth == 0 { 4 } else { 12 }) {
            0 => Pattern::Any,
            1 if self.is_trx => Pattern::Again,
            1 => Pattern::Fewest,
            2 | 3 => Pattern::Number(self.rng.u8(..2)),
            4 => self.list(depth - 1),
            5 | 6 => Pattern::Choice(vec![self.pattern(depth - 1), self.pattern(depth - 1)]),
            7 => Pattern::Optional(self.pattern(depth - 1).into()),
            8 | 9 => Pattern::Repeat(self.pattern(depth - 1).into(), self.rng.u8(..2)),
            _ => {
                self.submatches += 1;
                Pattern::Submatch(self.submatches - 1, self.pattern(depth - 1).into())
            }
        }
    }

    fn tree(&mut self, depth: u8) -> String {
        let child = |this: &mut Self| {
            if depth > 0 && this.rng.u8(..4) == 0 {
                this.tree(depth - 1)
            } else {
                this.rng.u8(..2).to_string()
            }
        };
        let children = (0..self.rng.u8(..5)).map(|_| child(self)).collect::<Vec<_>>().join(" ");
        if self.is_trx { format!("(f {children})") } else { format!("f[{children}]") }
    }
}

impl Pattern {
    fn text(&self, is_trx: bool) -> String {
        let all = |parts: &[Pattern], between| {
            parts.iter().map(|part| part.text(is_trx)).collect::<Vec<_>>().join(between)
        };
        let mark = |least: &u8| ["*", "+"][usize::from(*least)];
        match (self, is_trx) {
            (Pattern::Number(n), _) => n.to_string(),
            (Pattern::Again, _) => "whole".into(),
            (Pattern::Fewest, _) => "#*".into(),
            (Pattern::Any, true) => "(any)".into(),
            (Pattern::Any, false) => "<any: #>".into(),
            (Pattern::List(parts), true) => format!("(f {})", all(parts, " ")),
            (Pattern::List(parts), false) => format!("f[{}]", all(parts, " ")),
            (Pattern::Choice(arms), true) => format!("(| {})", all(arms, " ")),
            (Pattern::Choice(arms), false) => format!("({})", all(arms, " | ")),
            (Pattern::Optional(inner), true) => format!("(? {})", inner.text(true)),
            (Pattern::Optional(inner), false) => format!("(?({}))", inner.text(false)),
            (Pattern::Repeat(inner, least), true) => {
                format!("({} {})", mark(least), inner.text(true))
            }
            (Pattern::Repeat(inner, least), false) => {
                format!("({}){}", inner.text(false), mark(least))
            }
            (Pattern::Submatch(_, inner), true) => format!("(submatch {})", inner.text(true)),
            (Pattern::Submatch(n, inner), false) => format!("<v{n}: {}>", inner.text(false)),
        }
    }

    fn is_nullable(&self) -> bool {
        match self {
            Pattern::Optional(_) | Pattern::Repeat(_, 0) | Pattern::Fewest => true,
            Pattern::Repeat(inner, _) | Pattern::Submatch(_, inner) => inner.is_nullable(),
            Pattern::Choice(arms) => arms.iter().any(Pattern::is_nullable),
            _ => false,
        }
    }
}

/// Each submatch that has ended, with what it took.
type Notes = Vec<(usize, Vec<NodeId>)>;
type Then<'a> = &'a dyn Fn(&[Node<'_>], Notes) -> Option<Notes>;

struct Backtracker<'a>(&'a Pattern);

impl Backtracker<'_> {
    fn whole(&self, tree: Node<'_>) -> Option<Notes> {
        self.one(self.0, &[tree], Vec::new(), &|_, notes| Some(notes))
    }

    fn all(
        &self,
        parts: &[Pattern],
        input: &[Node<'_>],
        notes: Notes,
        then: Then<'_>,
    ) -> Option<Notes> {
        let Some((first, later)) = parts.split_first() else { return then(input, notes) };
        self.one(first, input, notes, &|rest, notes| self.all(later, rest, notes, then))
    }

    /// A round that takes nothing does not count.
    fn rounds(
        &self,
        inner: &Pattern,
        least: u8,
        input: &[Node<'_>],
        notes: Notes,
        then: Then<'_>,
    ) -> Option<Notes> {
        let more = |rest: &[Node<'_>], notes| {
            (rest.len() < input.len()).then(|| self.rounds(inner, 0, rest, notes, then))?
        };
        self.one(inner, input, notes.clone(), &more)
            .or_else(|| (least == 0 || inner.is_nullable()).then(|| then(input, notes))?)
    }

    fn one(
        &self,
        pattern: &Pattern,
        input: &[Node<'_>],
        notes: Notes,
        then: Then<'_>,
    ) -> Option<Notes> {
        match pattern {
            Pattern::Any => then(input.get(1..)?, notes),
            Pattern::Number(n) => {
                (input.first()?.text()? == n.to_string()).then(|| then(&input[1..], notes))?
            }
            Pattern::Again => self.one(self.0, input, notes, then),
            Pattern::Fewest => {
                (0..=input.len()).find_map(|taken| then(&input[taken..], notes.clone()))
            }
            Pattern::List(parts) => {
                let children: Vec<_> =
                    input.first().filter(|list| list.label().is_some())?.children().collect();
                then(
                    &input[1..],
                    self.all(parts, &children, notes, &|rest, notes| {
                        rest.is_empty().then_some(notes)
                    })?,
                )
            }
            Pattern::Choice(arms) => {
                arms.iter().find_map(|arm| self.one(arm, input, notes.clone(), then))
            }
            Pattern::Optional(inner) => {
                self.one(inner, input, notes.clone(), then).or_else(|| then(input, notes))
            }
            Pattern::Repeat(inner, least) => self.rounds(inner, *least, input, notes, then),
            Pattern::Submatch(number, inner) => {
                self.one(inner, input, notes, &|rest, mut notes| {
                    notes.push((
                        *number,
                        input[..input.len() - rest.len()].iter().map(|node| node.id()).collect(),
                    ));
                    then(rest, notes)
                })
            }
        }
    }
}

#[test]
fn trx_agrees_on_matches_and_submatches_before_and_after_edits() {
    fn property(seed: u64) {
        let mut generator = Generator { rng: Rng::with_seed(seed), submatches: 0, is_trx: true };
        let pattern = generator.list(3);
        let text = format!("(rec whole {})", pattern.text(true));
        let trees: String = (0..8).map(|_| generator.tree(2)).collect();
        let mut search = Trx::new(&text)
            .unwrap()
            .search(Document::parse(&trees, Format::Sexp).unwrap(), &Limits::new())
            .unwrap();
        for _ in 0..2 {
            let document = search.document().clone();
            let nodes: Vec<_> = document.trees().flat_map(Node::preorder).collect();
            for &node in &nodes {
                let expected = Backtracker(&pattern).whole(node).map(|notes| {
                    let taken = |number, id| {
                        notes.iter().any(|note| note.0 == number && note.1.contains(&id))
                    };
                    let list = |number| {
                        node.preorder().map(Node::id).filter(|&id| taken(number, id)).collect()
                    };
                    (0..generator.submatches).map(list).collect::<Vec<Vec<_>>>()
                });
                assert_eq!(search.is_match(node.id()), expected.is_some(), "{text} on {node}");
                assert_eq!(
                    search.submatches(node.id(), &Limits::new()).unwrap(),
                    expected,
                    "{text} on {node}"
                );
            }
            let [old, new] = [(); 2].map(|()| nodes[generator.rng.usize(..nodes.len())]);
            search.replace(old.id(), new).unwrap();
        }
    }
    check(400, property as fn(u64));
}

#[test]
fn scrimshaw_agrees_on_matches_and_variables() {
    fn property(seed: u64) {
        let mut generator = Generator { rng: Rng::with_seed(seed), submatches: 0, is_trx: false };
        let pattern = generator.list(3);
        let values: String = (0..generator.submatches).map(|n| format!("v[<v{n}>]")).collect();
        let program = format!("{{{} -> yes {values}}}", pattern.text(false));
        for _ in 0..6 {
            let tree = generator.tree(2);
            let document = Document::parse(&tree, Format::Brackets).unwrap();
            let expected =
                Backtracker(&pattern).whole(document.trees().next().unwrap()).map(|notes| {
                    let value = |number| {
                        let last = notes
                            .iter()
                            .rfind(|note| note.0 == number)
                            .into_iter()
                            .flat_map(|note| &note.1);
                        format!(
                            " v[{}]",
                            last.map(|&id| document.node(id).to_string())
                                .collect::<Vec<_>>()
                                .join(" ")
                        )
                    };
                    "yes".to_owned() + &(0..generator.submatches).map(value).collect::<String>()
                });
            assert_eq!(run_on(&program, &tree, Format::Brackets), expected, "{program} on {tree}");
        }
    }
    check(300, property as fn(u64));
}
