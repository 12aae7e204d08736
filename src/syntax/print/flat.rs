//! Writing a term on one line. A shared result may expand to gigabytes, so this loop is tuned.

use super::style::Style;
use crate::rules::{Dialect, Fixity, Grouping, Notation};
use crate::term::{Literal, NodeId, Role, Subterm, Symbol, Term};

/// How many bytes are gathered before they are handed on.
pub(super) const CHUNK: usize = 1 << 16;
const INLINE: usize = 24;

/// How a symbol is written, as the cache holds it.
#[derive(Clone, Copy)]
struct Form {
    /// The symbol's index.
    label: u32,
    shape: Shape,
    length: u8,
    /// Its opening, padded: copying a fixed number of bytes needs no call.
    text: [u8; INLINE],
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    /// An opening that the cache holds, then the arguments and a bracket.
    Short,
    /// The same, but the opening is too long for the cache.
    Long,
    Operator(Fixity),
    /// An S-expression list, which may have no name at its head.
    List,
    /// A form that is written with a mark such as `'`.
    Abbreviation,
    /// One whose opening ends in a square bracket.
    Vector,
    /// A `cons` that is written in square brackets.
    Cons,
    /// What a sequence variable stands for.
    Sequence,
    /// `?name...`
    Dots,
    /// `(?name = default)`
    Optional,
}

/// What stands between two children.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Gap {
    Comma,
    Space,
    Operator(Symbol),
    /// The second child is the rest of a list in square brackets.
    Rest,
}

/// What follows a node's opening.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub gap: Gap,
    /// Whether a `)` follows the last child.
    pub closes: bool,
    pub ending: Option<Ending>,
    /// Whether the first child, and whether the last, needs brackets of its own.
    pub brackets: [bool; 2],
}

/// What follows a node's children, other than a `)`.
#[derive(Clone, Copy)]
pub(super) enum Ending {
    Dots,
    Sequence,
    /// That of a list whose rest is not one.
    Rest,
}

#[derive(Clone, Copy)]
enum Task {
    /// A child that is not the first.
    Child {
        node: NodeId,
        gap: Gap,
        is_bracketed: bool,
    },
    Close {
        count: usize,
    },
    End(Ending),
}

/// What follows an item of a list in square brackets.
pub(super) enum Rest<'a> {
    Nothing,
    Items([Subterm<'a>; 2]),
    Other,
}

pub(super) struct Flat {
    pub style: Style,
    /// A direct-mapped cache, whose length is a power of two.
    forms: Vec<Form>,
    tasks: Vec<Task>,
}

impl Flat {
    pub fn new(style: Style, cache_bits: u32) -> Flat {
        let vacant = Form { label: u32::MAX, shape: Shape::Long, length: 0, text: [0; INLINE] };
        Flat { style, forms: vec![vacant; 1 << cache_bits], tasks: Vec::new() }
    }

    /// Appends a term to `out`, and calls `full` whenever that holds `limit` bytes or more.
    /// It is called between characters only.
    pub fn write<E>(
        &mut self,
        root: Subterm<'_>,
        out: &mut Vec<u8>,
        limit: usize,
        mut full: impl FnMut(&mut Vec<u8>) -> Result<(), E>,
    ) -> Result<(), E> {
        let (term, mut node) = (root.whole(), root.id());
        let nodes = term.raw_nodes();
        self.tasks.clear();
        // The brackets to close once the current node is written.
        let mut closers = 0;
        loop {
            if out.len() >= limit {
                full(out)?;
            }
            let raw = &nodes[node.index()];
            let form = self.forms[raw.label as usize & (self.forms.len() - 1)];
            let mut children = term.at(node).child_ids();
            let layout = if form.label == raw.label && form.shape == Shape::Short {
                append(&form, out);
                if raw.arity == 1 {
                    node = raw.inline[0];
                    closers += 1;
                    while nodes[node.index()].label == form.label && out.len() < limit {
                        append(&form, out);
                        node = nodes[node.index()].inline[0];
                        closers += 1;
                    }
                    continue;
                }
                let layout = self.call_layout(raw.arity as usize);
                // Leading constants need no task.
                while let [first, rest @ ..] = children
                    && let first = &nodes[first.index()]
                    && let form = &self.forms[first.label as usize & (self.forms.len() - 1)]
                    && (first.arity, form.label, form.shape) == (0, first.label, Shape::Short)
                    && !rest.is_empty()
                    && out.len() < limit
                {
                    append(form, out);
                    layout.gap.write(out);
                    out.push(b' ');
                    children = rest;
                }
                layout
            } else {
                self.open(term.at(node), out)
            };
            closers += usize::from(layout.closes);
            if let Some(ending) = layout.ending {
                self.tasks.extend([
                    Task::Close { count: std::mem::take(&mut closers) },
                    Task::End(ending),
                ]);
            }
            if let Some((&first, rest)) = children.split_first() {
                if !rest.is_empty() {
                    self.tasks.push(Task::Close { count: std::mem::take(&mut closers) });
                }
                for (before, &child) in rest.iter().enumerate().rev() {
                    let is_bracketed = self.is_bracketed(layout, term.at(node), before + 1);
                    self.tasks.push(Task::Child { node: child, gap: layout.gap, is_bracketed });
                }
                if layout.brackets[0] {
                    out.push(b'(');
                    closers += 1;
                }
                node = first;
                continue;
            }
            loop {
                match self.tasks.pop() {
                    Some(Task::Close { count }) => closers += count,
                    Some(task @ (Task::Child { gap: Gap::Rest, .. } | Task::End(_))) => {
                        close(std::mem::take(&mut closers), out, limit, &mut full)?;
                        if let Some(item) = self.next_item(term, task, out) {
                            node = item;
                            break;
                        }
                    }
                    next => {
                        close(std::mem::take(&mut closers), out, limit, &mut full)?;
                        let Some(Task::Child { node: child, gap, is_bracketed }) = next else {
                            return Ok(());
                        };
                        gap.write(out);
                        out.push(b' ');
                        if is_bracketed {
                            out.push(b'(');
                            closers = 1;
                        }
                        node = child;
                        break;
                    }
                }
            }
        }
    }

    /// Writes an ending, or goes on with a list and gives its next item unless it has ended.
    fn next_item(&mut self, term: &Term, task: Task, out: &mut Vec<u8>) -> Option<NodeId> {
        let Task::Child { node, .. } = task else {
            if let Task::End(ending) = task {
                out.extend_from_slice(ending.text().as_bytes());
            }
            return None;
        };
        let (item, next) = match self.rest(term.at(node)) {
            Rest::Nothing => {
                out.push(b']');
                return None;
            }
            Rest::Items([item, rest]) => {
                (item.id(), Task::Child { node: rest.id(), gap: Gap::Rest, is_bracketed: false })
            }
            Rest::Other => (node, Task::End(Ending::Rest)),
        };
        out.extend_from_slice(b", ");
        self.tasks.push(next);
        Some(item)
    }

    pub fn rest<'a>(&mut self, list: Subterm<'a>) -> Rest<'a> {
        match list.symbol().map(|symbol| self.form(symbol)) {
            Some(form) if form.shape == Shape::Cons => {
                Rest::Items([0, 1].map(|index| list.whole().at(list.child_ids()[index])))
            }
            Some(form) if form.text.starts_with(b"[]") => Rest::Nothing,
            _ => Rest::Other,
        }
    }

    /// Writes all of a leaf, or what precedes another node's first child.
    pub fn open(&mut self, node: Subterm<'_>, out: &mut Vec<u8>) -> Layout {
        let Some(symbol) = node.symbol() else {
            self.style.literal(node.literal().expect("a node has a label"), out);
            return self.call_layout(0);
        };
        let form = self.form(symbol);
        match form.shape {
            Shape::Short => append(&form, out),
            Shape::Operator(operator) => return self.open_operator(operator, node, out),
            Shape::Cons => {
                out.push(b'[');
                return Layout { gap: Gap::Rest, ..self.call_layout(0) };
            }
            Shape::Sequence if self.style.is_sexp() => {
                out.push(b'(');
                return self.call_layout(1);
            }
            Shape::Sequence => {
                out.push(b'[');
                return Layout { ending: Some(Ending::Sequence), ..self.call_layout(0) };
            }
            Shape::Dots => return Layout { ending: Some(Ending::Dots), ..self.call_layout(0) },
            Shape::Optional => {
                out.push(b'(');
                return Layout { gap: Gap::Operator(symbol), ..self.call_layout(2) };
            }
            Shape::Vector => {
                self.style.opening(symbol, out);
                let ending = Some(Ending::Sequence);
                return Layout { ending, ..self.call_layout(0) };
            }
            Shape::Abbreviation => {
                self.open_abbreviation(symbol, node, out);
                return self.call_layout(0);
            }
            Shape::List if !self.starts_with_name(node) => {
                out.push(b'(');
                return self.call_layout(1);
            }
            Shape::Long | Shape::List => self.style.opening(symbol, out),
        }
        self.call_layout(symbol.arity())
    }

    #[inline]
    fn call_layout(&self, arity: usize) -> Layout {
        let gap = if self.style.is_sexp() { Gap::Space } else { Gap::Comma };
        Layout { gap, closes: arity > 0, ending: None, brackets: [false; 2] }
    }

    fn open_abbreviation(&self, symbol: Symbol, node: Subterm<'_>, out: &mut Vec<u8>) {
        let (mark, mut next) = (self.style.abbreviation(symbol.name()).unwrap_or(""), Vec::new());
        let operand = node.children().next().and_then(Subterm::symbol);
        operand.inspect(|&operand| self.style.opening(operand, &mut next));
        let is_spaced = self.style.flavor.is_some_and(|flavor| flavor.extends(mark, &next));
        out.extend(mark.bytes().chain(is_spaced.then_some(b' ')));
    }

    /// Whether a list without its empty name would read back as a call of its first element. To another
    /// tool those are the same.
    fn starts_with_name(&self, list: Subterm<'_>) -> bool {
        let Some(flavor) = self.style.flavor.filter(|own| !own.is_foreign()) else { return false };
        let is_name = |first: Symbol| {
            let is_literal = first.role() == Role::Spelling && !first.name().starts_with('|');
            first.arity() == 0
                && !is_literal
                && !first.name().is_empty()
                && flavor.closer(first.name()).is_none()
        };
        list.children().len() > 1
            && list.children().next().and_then(Subterm::symbol).is_some_and(is_name)
    }

    fn open_operator(&mut self, operator: Fixity, node: Subterm<'_>, out: &mut Vec<u8>) -> Layout {
        let (term, children, mark) = (node.whole(), node.child_ids(), operator.symbol.name());
        let ([first, last], notation) =
            ([children[0], children[children.len() - 1]], self.notation());
        // A longer mark, or a word, would run into the operand.
        let extends = |other: &str| other.len() > mark.len() && other.starts_with(mark);
        let is_spaced = !mark.starts_with(|c: char| c.is_ascii_punctuation())
            || notation.declared.iter().any(|other| extends(other.0));
        let is_last_bracketed = self.is_torn_after(operator, term, last);
        let is_first_bracketed = if operator.grouping == Grouping::Prefix {
            out.extend(mark.bytes().chain(is_spaced.then_some(b' ')));
            is_last_bracketed || mark == "-" && self.starts_with_number(term, last)
        } else {
            self.is_torn_before(operator, term, first)
        };
        let brackets = [is_first_bracketed, is_last_bracketed];
        Layout { gap: Gap::Operator(operator.symbol), brackets, ..self.call_layout(0) }
    }

    /// Whether a child of a node with this layout needs brackets of its own.
    #[inline]
    pub fn is_bracketed(&mut self, layout: Layout, node: Subterm<'_>, index: usize) -> bool {
        let Gap::Operator(symbol) = layout.gap else { return false };
        let (term, children) = (node.whole(), node.child_ids());
        match self.form(symbol).shape {
            Shape::Operator(operator) if index > 0 && index + 1 < children.len() => {
                self.is_torn_after(operator, term, children[index])
                    || self.is_torn_before(operator, term, children[index])
            }
            _ => layout.brackets[index.min(1)],
        }
    }

    /// Whether an operand would be misread without brackets where it comes before the operator.
    fn is_torn_before(&mut self, operator: Fixity, term: &Term, node: NodeId) -> bool {
        self.operator_at(term, node).is_some_and(|inner| !inner.binds_before(operator))
            || misleads(operator, term.at(node))
    }

    /// The same where it comes after. An operand that opens with an operator cannot be torn apart
    /// from the left, but one that binds less tightly would take what follows. No standard operator
    /// can follow so.
    fn is_torn_after(&mut self, operator: Fixity, term: &Term, node: NodeId) -> bool {
        let is_standard = self.notation().declared.is_empty();
        self.operator_at(term, node).is_some_and(|inner| match inner.grouping {
            Grouping::Prefix => !is_standard && inner.level < operator.level,
            _ => operator.binds_before(inner),
        }) || misleads(operator, term.at(node))
    }

    /// Whether a minus sign before an operand would become part of a number.
    fn starts_with_number(&mut self, term: &Term, mut node: NodeId) -> bool {
        let mut is_base = false;
        while let Some(inner) = self.operator_at(term, node).filter(|o| o.symbol.arity() == 2) {
            (node, is_base) = (term.at(node).child_ids()[0], inner.symbol.name() == "^");
        }
        !is_base && is_negative(term.at(node)) == Some(false)
    }

    /// The operator that a node is written with. A negative number counts as a negation.
    fn operator_at(&mut self, term: &Term, node: NodeId) -> Option<Fixity> {
        match term.at(node).symbol().map(|symbol| self.form(symbol).shape) {
            Some(Shape::Operator(operator)) => Some(operator),
            _ if is_negative(term.at(node))? => self.notation().find("-", 1, false),
            _ => None,
        }
    }

    fn notation(&self) -> &Notation {
        self.style.notation().unwrap_or(Notation::STANDARD)
    }

    fn form(&mut self, symbol: Symbol) -> Form {
        let (label, slot) = (symbol.index() as u32, symbol.index() & (self.forms.len() - 1));
        if self.forms[slot].label != label {
            let mut opening = Vec::new();
            self.style.opening(symbol, &mut opening);
            let is_free = self.style.dialect == Dialect::Rules && symbol.role() == Role::Function;
            let operator = self.style.fixity(symbol);
            let is_listed = |name, arity| {
                let has_lists = self.style.notation().is_some_and(|notation| notation.has_lists);
                has_lists && is_free && (symbol.name(), symbol.arity()) == (name, arity)
            };
            if is_listed("nil", 0) {
                opening = b"[]".into();
            }
            let shape = match (self.style.is_sexp(), operator) {
                (_, Some(operator)) => Shape::Operator(operator),
                _ if symbol.is_sequence() => Shape::Sequence,
                (false, _) if symbol == Symbol::rest() => Shape::Dots,
                (false, _) if symbol == Symbol::optional() => Shape::Optional,
                _ if is_listed("cons", 2) => Shape::Cons,
                (true, _) if is_free && symbol.name().is_empty() => Shape::List,
                _ if is_free
                    && symbol.arity() == 1
                    && self.style.abbreviation(symbol.name()).is_some() =>
                {
                    Shape::Abbreviation
                }
                (true, _) if symbol.arity() > 0 && opening.ends_with(b"[") => Shape::Vector,
                _ if opening.len() > INLINE => Shape::Long,
                _ => Shape::Short,
            };
            let (length, mut text) = (opening.len().min(INLINE), [0; INLINE]);
            text[..length].copy_from_slice(&opening[..length]);
            self.forms[slot] = Form { label, shape, length: length as u8, text };
        }
        self.forms[slot]
    }
}

impl Ending {
    pub fn text(self) -> &'static str {
        match self {
            Ending::Dots => "...",
            Ending::Sequence => "]",
            Ending::Rest => "...]",
        }
    }
}

impl Gap {
    /// Writes it but for the space, or the line break, that ends it.
    #[inline]
    pub fn write(self, out: &mut Vec<u8>) {
        match self {
            Gap::Comma | Gap::Rest => out.push(b','),
            Gap::Space => {}
            Gap::Operator(symbol) => out.extend([b' '].into_iter().chain(symbol.name().bytes())),
        }
    }
}

#[inline]
fn append(form: &Form, out: &mut Vec<u8>) {
    let end = out.len() + usize::from(form.length);
    out.extend_from_slice(&form.text);
    out.truncate(end);
}

#[inline]
fn close<E>(
    mut count: usize,
    out: &mut Vec<u8>,
    limit: usize,
    full: &mut impl FnMut(&mut Vec<u8>) -> Result<(), E>,
) -> Result<(), E> {
    const RUN: usize = 32;
    while count > 0 {
        let (run, start) = (count.min(RUN), out.len());
        out.extend_from_slice(&[b')'; RUN]);
        out.truncate(start + run);
        count -= run;
        if out.len() >= limit {
            full(out)?;
        }
    }
    Ok(())
}

/// A fraction is one token, but beside some operators it looks like a division.
fn misleads(operator: Fixity, operand: Subterm<'_>) -> bool {
    let mark = operator.symbol.name();
    matches!(operand.literal(), Some(Literal::Ratio(_))) && (mark == "^" || mark.contains('/'))
}

/// Whether a number has a minus sign; nothing for any other node.
fn is_negative(node: Subterm<'_>) -> Option<bool> {
    match node.literal()? {
        Literal::Int(n) => Some(n.0.sign() == dashu_int::Sign::Negative),
        Literal::Ratio(ratio) => Some(ratio.0.sign() == dashu_int::Sign::Negative),
        Literal::Float(x) => Some(x.is_sign_negative()),
        Literal::Str(_) => None,
    }
}
