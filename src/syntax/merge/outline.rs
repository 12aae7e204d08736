//! A text as a tree of stretches, in which those that mean the same have the same number.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::error::{Result, Source};
use crate::syntax::sexp::{self, Lexer, TokenKind};
use crate::syntax::xml::{Content, Event, Reader};
use crate::term::Literal;

#[derive(PartialEq, Eq, Hash)]
pub(super) enum Key {
    Name(String),
    Literal(Literal),
    Texts(Vec<String>),
    /// An opening, and the children.
    Node(Vec<usize>),
}

pub(super) type Keys = IndexSet<Key, FxBuildHasher>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// All the trees of a text.
    Whole,
    Atom,
    List,
    /// `'x`, whose first child is its sign.
    Abbreviation,
    Sign,
    /// The dot and the inner list of `(a . (b))`, which to a document is `(a b)`.
    Spliced,
    Element,
    /// An element with tags that an entity gave it, which have no text of their own.
    Opaque,
    Text,
}

pub(super) struct Item {
    pub kind: Kind,
    pub meaning: usize,
    /// The meaning of its bracket or its tag's name, and of what it is known by among its siblings.
    pub opening: usize,
    pub label: usize,
    pub bytes: Range<usize>,
    /// Between its brackets or tags.
    pub inside: Range<usize>,
    /// The position after its last descendant.
    pub end: usize,
    pub attributes: Vec<(String, String)>,
}

pub(super) struct Outline<'a> {
    pub text: &'a str,
    /// In preorder.
    pub items: Vec<Item>,
    open: Vec<usize>,
    /// For a document, the meanings of a dot and of a list's bracket.
    splices: Option<[usize; 2]>,
}

impl<'a> Outline<'a> {
    fn new(text: &'a str, start: usize) -> Outline<'a> {
        let mut outline = Outline { text, items: Vec::new(), open: Vec::new(), splices: None };
        outline.start(Kind::Whole, start..start, 0);
        outline
    }

    /// So many trees, from where the lexer is.
    pub fn of_sexps(
        lexer: Lexer<'a>,
        mut trees: usize,
        is_term: bool,
        keys: &mut Keys,
    ) -> Result<Outline<'a>> {
        let (text, is_all) = (lexer.source.text(), trees == usize::MAX);
        let (mut outline, mut reader) = (Outline::new(text, lexer.at), sexp::Reader::new(lexer));
        let list = keys.insert_full(Key::Texts(Vec::new())).0;
        outline.splices = (!is_term).then(|| [keys.insert_full(Key::Name(".".into())).0, list]);
        while trees > 0 {
            let (token, lexer) = (reader.next()?, &reader.lexer);
            let mut bytes = token.bytes();
            let key = match token.kind {
                TokenKind::End => break,
                TokenKind::Close(_) => {
                    outline.finish(bytes, keys);
                    trees -= usize::from(outline.open.len() == 1);
                    continue;
                }
                TokenKind::Number | TokenKind::String => Key::Literal(lexer.literal(token)?),
                _ => Key::Name(lexer.name(token)?.into()),
            };
            let meaning = keys.insert_full(key).0;
            match token.kind {
                TokenKind::Open(_) if lexer.mark(token).is_none() => {
                    outline.start(Kind::List, bytes, list)
                }
                TokenKind::Open(_) => outline.start(Kind::List, bytes, meaning),
                TokenKind::Abbreviation(_) => {
                    outline.start(Kind::Abbreviation, token.start..token.start, list);
                    outline.leaf(Kind::Sign, bytes, meaning);
                }
                _ => {
                    // A here string ends only with its line.
                    if token.kind == TokenKind::String && text[token.start..].starts_with('#') {
                        bytes.end = text.len().min(bytes.end + 1);
                        reader.lexer.at = bytes.end;
                    }
                    outline.leaf(Kind::Atom, bytes, meaning);
                    trees -= usize::from(outline.open.len() == 1);
                }
            }
        }
        let end = if is_all { text.len() } else { reader.lexer.at };
        outline.finish(end..end, keys);
        Ok(outline)
    }

    /// What a term leaves out lies between the items if `is_term`. Comments count if `has_comments`.
    pub fn of_xml(
        source: &'a Source,
        dtds: &[Source],
        is_term: bool,
        has_comments: bool,
        keys: &mut Keys,
    ) -> Result<Outline<'a>> {
        let (text, mut outline) = (source.text(), Outline::new(source.text(), 0));
        let mut content = Content::new(Reader::of_text(source.name(), text, dtds));
        loop {
            let event = if is_term { content.next()? } else { content.reader.next()? };
            let reader = &content.reader;
            let mut bytes = reader.offset()..reader.end_offset();
            if matches!(event, Event::Start | Event::End) && reader.is_in_entity() {
                let is_real = |&&at: &&usize| !outline.items[at].bytes.is_empty();
                if let Some(&at) = outline.open.iter().rfind(is_real) {
                    outline.items[at].kind = Kind::Opaque;
                }
                bytes.start = bytes.end;
            }
            match event {
                Event::Start => {
                    let name = keys.insert_full(Key::Name(reader.name().into())).0;
                    outline.start(Kind::Element, bytes, name);
                    let pairs =
                        reader.attributes().map(|(name, value)| (name.into(), value.into()));
                    outline.items.last_mut().expect("it was added").attributes = pairs.collect();
                }
                Event::End if text[bytes.clone()].starts_with("</") => outline.finish(bytes, keys),
                Event::End => outline.finish(bytes.end..bytes.end, keys),
                Event::Text if has_comments => {
                    let pieces =
                        reader.pieces().flat_map(|(text, markup)| [text.into(), markup.into()]);
                    outline.leaf(
                        Kind::Text,
                        bytes,
                        keys.insert_full(Key::Texts(pieces.collect())).0,
                    );
                }
                Event::Text => {
                    let [before, after] = reader.markup_around();
                    let rest = text[bytes.clone()].strip_prefix(&before);
                    if let Some(rest) = rest.and_then(|rest| rest.strip_suffix(&after)) {
                        bytes = bytes.start + before.len()..bytes.start + before.len() + rest.len();
                    }
                    outline.leaf(
                        Kind::Text,
                        bytes,
                        keys.insert_full(Key::Literal(reader.text().into())).0,
                    );
                }
                Event::Markup => {}
                Event::Finish => break,
            }
        }
        outline.finish(text.len()..text.len(), keys);
        Ok(outline)
    }

    pub fn means_the_same_as(&self, other: &Outline<'_>) -> bool {
        self.items[0].meaning == other.items[0].meaning
    }

    pub fn children(&self, parent: usize) -> Vec<usize> {
        let is_inside = |&child: &usize| child < self.items[parent].end;
        let next = |&child: &usize| Some(self.items[child].end).filter(is_inside);
        let all = std::iter::successors(Some(parent + 1).filter(is_inside), next);
        all.filter(|&child| self.items[child].kind != Kind::Spliced).collect()
    }

    fn splice(&mut self, list: usize) {
        let (Some([dot, bracket]), Kind::List) = (self.splices, self.items[list].kind) else {
            return;
        };
        let children = self.children(list);
        let first_dot = children.iter().skip(1).find(|&&child| self.items[child].meaning == dot);
        if let [.., before, last] = children[..]
            && first_dot == Some(&before)
            && (self.items[last].kind, self.items[last].opening) == (Kind::List, bracket)
        {
            for at in [before, last] {
                (self.items[at].kind, self.items[at].end) = (Kind::Spliced, at + 1);
            }
        }
    }

    fn leaf(&mut self, kind: Kind, bytes: Range<usize>, meaning: usize) {
        let (inside, end, attributes) = (bytes.end..bytes.end, self.items.len() + 1, Vec::new());
        let label = if kind == Kind::Text { usize::MAX } else { meaning };
        self.items.push(Item {
            kind,
            meaning,
            opening: meaning,
            label,
            bytes,
            inside,
            end,
            attributes,
        });
    }

    fn start(&mut self, kind: Kind, opener: Range<usize>, opening: usize) {
        self.open.push(self.items.len());
        self.leaf(kind, opener, opening);
    }

    fn finish(&mut self, closer: Range<usize>, keys: &mut Keys) {
        let at = self.open.pop().expect("the readers match brackets");
        self.items[at].end = self.items.len();
        self.splice(at);
        let children =
            Vec::from_iter(self.children(at).iter().map(|&child| self.items[child].meaning));
        let item = &mut self.items[at];
        if let (Kind::List | Kind::Abbreviation, Some(&first)) = (item.kind, children.first()) {
            item.label = first;
        }
        let mut attributes = item.attributes.clone();
        attributes.sort();
        let attributes = Key::Texts(attributes.into_iter().flat_map(<[String; 2]>::from).collect());
        let parts = [&[item.opening, keys.insert_full(attributes).0], &children[..]].concat();
        item.meaning = keys.insert_full(Key::Node(parts)).0;
        (item.inside.end, item.bytes.end) = (closer.start, closer.end);
    }
}
