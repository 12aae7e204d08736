//! From names to terms: what a name means in each dialect, and whether sorts agree.
//!
//! A parser reports each node once its children are complete, so that nothing recurses.

use std::borrow::Cow;
use std::fmt;
use std::mem::take;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::text::excerpt;
use crate::error::{Error, Result, Source, Span, near_name};
use crate::rules::{Declaration, Dialect, Notation, Rule, RuleSetBuilder};
use crate::term::{Head, Literal, NodeId, Symbol, Term, TermBuilder};

const SMALL_TERM: usize = 4096;

/// A term that was read from text, with the place of each node.
///
/// ```
/// use matchset::{RuleSet, Source, Syntax};
///
/// let rules: RuleSet = "f(?x) -> ?x".parse()?;
/// let source = Source::new("input", "f(a, b)");
/// let parsed = rules.terms(&source, Syntax::Prefix).single()?;
/// let places = parsed.term().root().preorder().map(|node| parsed.offset(node.id()));
/// assert_eq!(places.collect::<Vec<_>>(), [0, 2, 5]);
/// # Ok::<(), matchset::Error>(())
/// ```
#[derive(Clone)]
pub struct ParsedTerm {
    pub(super) term: Term,
    pub(super) source: Source,
    offsets: Vec<usize>,
    /// In a dialect that has sorts.
    pub(super) sort: Option<usize>,
    /// Whether an atom of an S-expression may be spelled otherwise than a printer would.
    pub(super) is_unusual: bool,
}

impl ParsedTerm {
    /// The term. None of its nodes is shared.
    pub fn term(&self) -> &Term {
        &self.term
    }

    /// The term without the places.
    pub fn into_term(self) -> Term {
        self.term
    }

    /// The byte of the source at which a node's text starts. Offsets never decrease in preorder.
    pub fn offset(&self, node: NodeId) -> usize {
        self.offsets[node.index()]
    }

    /// Where the term starts: its first word.
    pub fn span(&self) -> Span {
        word(&self.source, self.start())
    }

    pub(super) fn start(&self) -> usize {
        self.offset(self.term.root().id())
    }

    /// With nested uses of an associative name as one node, which starts where the outermost did.
    #[inline]
    pub(super) fn flattened(self, rules: &RuleSetBuilder) -> ParsedTerm {
        let mut offsets = Vec::new();
        match rules.flatten_noting(&self.term, |node| offsets.push(self.offset(node))) {
            Cow::Borrowed(_) => self,
            Cow::Owned(term) => ParsedTerm { term, offsets, ..self },
        }
    }

    /// Each occurrence of a variable, in written order.
    pub(super) fn variables(&self) -> impl Iterator<Item = (Symbol, usize)> {
        let symbols = self.term.nodes().filter_map(|node| Some((node.symbol()?, node.id())));
        let variables = symbols.filter(|(symbol, _)| symbol.arity() == 0 && symbol.is_variable());
        variables.map(|(symbol, node)| (symbol, self.offset(node)))
    }
}

impl fmt::Debug for ParsedTerm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.span(), self.term)
    }
}

/// The variables that a file declares, with their sorts if it has any.
pub(super) type Declared = FxHashMap<String, Option<usize>>;

/// Which plain names are variables.
#[derive(Clone, Copy)]
pub(super) enum Variables<'a> {
    None,
    Declared(&'a Declared),
    /// Every name that is not a declared function, as in ARI's rules.
    Undeclared,
}

/// What the names of a term are looked up in.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    /// The declarations and the built-ins. Without them nothing is checked.
    pub rules: Option<&'a RuleSetBuilder>,
    pub variables: Variables<'a>,
}

impl<'a> Scope<'a> {
    pub const OPEN: Scope<'static> = Scope { rules: None, variables: Variables::None };

    pub fn new(rules: &'a RuleSetBuilder, variables: Variables<'a>) -> Scope<'a> {
        Scope { rules: Some(rules), variables }
    }

    pub fn dialect(self) -> Dialect {
        self.rules.map_or(Dialect::Rules, |rules| rules.dialect)
    }

    pub fn notation(self) -> &'a Notation {
        self.rules.map_or(Notation::STANDARD, |rules| &rules.notation)
    }
}

/// Builds the terms of one source, one after the other.
pub(super) struct Assembler<'a> {
    source: &'a Source,
    builder: TermBuilder,
    /// The complete subterms that have no parent yet, and their sorts in a dialect with sorts.
    operands: Vec<NodeId>,
    sorts: Vec<usize>,
    offsets: Vec<usize>,
    /// These spare each node the lock on the process's symbols.
    functions: FxHashMap<(&'static str, usize), Symbol>,
    variables: FxHashMap<&'static str, Symbol>,
    /// Where each variable was first written in the current rule.
    first_seen: FxHashMap<&'static str, usize>,
}

impl<'a> Assembler<'a> {
    pub fn new(source: &'a Source) -> Assembler<'a> {
        Assembler {
            source,
            builder: TermBuilder::new(),
            operands: Vec::new(),
            sorts: Vec::new(),
            offsets: Vec::new(),
            functions: FxHashMap::default(),
            variables: FxHashMap::default(),
            first_seen: FxHashMap::default(),
        }
    }

    /// How many subterms wait for a parent. A parser takes arities from the difference.
    #[inline]
    pub fn pending(&self) -> usize {
        self.operands.len()
    }

    /// The last of those.
    pub fn latest(&self) -> NodeId {
        self.operands[self.operands.len() - 1]
    }

    /// Where one of those starts, counted from 1 for the latest.
    pub fn start_of(&self, back: usize) -> usize {
        self.offsets[self.operands[self.operands.len() - back].index()]
    }

    pub fn literal(&mut self, literal: Literal, start: usize) {
        self.operands.push(self.builder.literal(literal));
        self.offsets.push(start);
    }

    pub fn head(&mut self, head: Head<'_>, start: usize) {
        match head {
            Head::Symbol(symbol) => self.symbol(symbol, start),
            Head::Literal(literal) => self.literal(literal.into_owned(), start),
        }
    }

    /// Applies a symbol to the latest subterms.
    #[inline(always)]
    pub fn symbol(&mut self, symbol: Symbol, start: usize) {
        let first = self.operands.len() - symbol.arity();
        let node = self.builder.apply(symbol, &self.operands[first..]);
        self.operands.truncate(first);
        self.operands.push(node);
        self.offsets.push(start);
    }

    /// Applies what a name, written at `at`, means to the latest `arity` subterms.
    #[inline]
    pub fn name(
        &mut self,
        scope: Scope<'_>,
        name: &str,
        arity: usize,
        at: Range<usize>,
        start: usize,
    ) -> Result<()> {
        self.meaning(scope, name, arity, at).map(|symbol| self.symbol(symbol, start))
    }

    /// That symbol, which must be applied next.
    #[inline]
    pub fn meaning(
        &mut self,
        scope: Scope<'_>,
        name: &str,
        arity: usize,
        at: Range<usize>,
    ) -> Result<Symbol> {
        let variable_sort = match scope.variables {
            Variables::Declared(variables) if arity == 0 => variables.get(name),
            _ => None,
        };
        Ok(if let Some(&sort) = variable_sort {
            self.sorts.extend(sort);
            self.variable(name)
        } else if let Some(declaration) = scope.rules.and_then(|rules| rules.signature.get(name)) {
            let theory = || scope.rules?.theory(declaration.symbol);
            if arity > declaration.symbol.arity() && theory().is_some_and(|t| t.is_associative) {
                self.function(name, arity)
            } else {
                self.check(scope, declaration, arity, at)?;
                declaration.symbol
            }
        } else {
            self.undeclared(scope, name, arity, at)?
        })
    }

    fn function(&mut self, name: &str, arity: usize) -> Symbol {
        let known: &FxHashMap<(&str, usize), Symbol> = &self.functions;
        known.get(&(name, arity)).copied().unwrap_or_else(|| {
            let symbol = Symbol::new(name, arity);
            self.functions.insert((symbol.name(), arity), symbol);
            symbol
        })
    }

    /// The term that the parser has just completed.
    #[inline]
    pub fn finish(&mut self) -> ParsedTerm {
        // Small terms come in numbers, and a copy of one is cheaper than growing its arrays again.
        let (term, offsets) = match self.offsets.len() <= SMALL_TERM {
            true => (self.builder.copy_of_all(), self.offsets.clone()),
            false => (take(&mut self.builder).finish_last(), take(&mut self.offsets)),
        };
        self.clear();
        let (source, sort) = (self.source.clone(), self.sorts.pop());
        ParsedTerm { term, source, offsets, sort, is_unusual: false }
    }

    /// Forgets the nodes so far.
    #[inline]
    pub fn clear(&mut self) {
        self.builder.clear();
        self.operands.clear();
        self.offsets.clear();
    }

    /// One side of a rule or of a condition. Its variables' places are kept for the rule.
    pub fn side(&mut self, side: ParsedTerm) -> Term {
        for (variable, offset) in side.variables() {
            self.first_seen.entry(variable.name()).or_insert(offset);
        }
        side.term
    }

    /// Tells a rule where it and the variables of its [sides](Assembler::side) were written.
    pub fn locate(&mut self, rule: Rule, bytes: Range<usize>) -> Rule {
        let source = self.source;
        let places = self.first_seen.drain().map(|(name, offset)| (name, word(source, offset)));
        rule.located(source.span(bytes), places.collect())
    }

    /// Forgets the sides so far, which were no rule's.
    pub fn forget_sides(&mut self) {
        self.first_seen.clear();
    }

    /// Whether a term so far has had a variable of this name.
    pub fn has_variable(&self, name: &str) -> bool {
        self.variables.contains_key(name)
    }

    fn variable(&mut self, name: &str) -> Symbol {
        // Only in `.rules` is `_` a wildcard. Elsewhere it is a variable like any other.
        let name = if name == "_" { "|_|" } else { name };
        self.variables.get(name).copied().unwrap_or_else(|| {
            let symbol = Symbol::variable(name, None);
            self.variables.insert(symbol.name(), symbol);
            symbol
        })
    }

    fn undeclared(
        &mut self,
        scope: Scope<'_>,
        name: &str,
        arity: usize,
        at: Range<usize>,
    ) -> Result<Symbol> {
        let variables = match scope.variables {
            Variables::Undeclared if arity == 0 => return Ok(self.variable(name)),
            Variables::Declared(variables) if variables.contains_key(name) => {
                let message = format!("`{name}` is a variable, so it cannot have arguments");
                return Err(self.source.error(at, message));
            }
            Variables::None | Variables::Declared(_) if scope.dialect() != Dialect::Rec => {
                return Ok(self.function(name, arity));
            }
            Variables::Declared(variables) => Some(variables),
            _ => None,
        };
        let functions = scope.rules.iter().flat_map(|rules| rules.signature.declarations());
        let known = functions.map(|declaration| declaration.symbol.name() as &str);
        let known = known.chain(variables.into_iter().flat_map(|v| v.keys().map(String::as_str)));
        let message = format!("`{}` is not declared", excerpt(name));
        Err(self.source.error(at, message).help(near_name(name, known)))
    }

    /// Holds the latest subterms against a declaration, and leaves the result's sort for theirs.
    #[inline]
    fn check(
        &mut self,
        scope: Scope<'_>,
        declaration: &Declaration,
        arity: usize,
        at: Range<usize>,
    ) -> Result<()> {
        let (symbol, wanted) = (declaration.symbol, declaration.symbol.arity());
        if wanted != arity {
            let plural = if wanted == 1 { "" } else { "s" };
            let message =
                format!("`{}` takes {wanted} argument{plural}, not {arity}", symbol.name());
            return Err(self.source.error(at, message));
        }
        if let Some((arguments, result)) = &declaration.sorts {
            let first = self.sorts.len() - arity;
            if let Some(index) = (0..arity).find(|&i| self.sorts[first + i] != arguments[i]) {
                return Err(self.wrong_sort(scope, symbol, index, arguments[index]));
            }
            self.sorts.truncate(first);
            self.sorts.push(*result);
        }
        Ok(())
    }

    #[cold]
    fn wrong_sort(&self, scope: Scope<'_>, parent: Symbol, index: usize, wanted: usize) -> Error {
        let names = &scope.rules.expect("sorts come from declarations").signature.sorts;
        let back = parent.arity() - index;
        let (wanted, found) = (&names[wanted], &names[self.sorts[self.sorts.len() - back]]);
        let start = self.start_of(back);
        let (position, parent) = (index + 1, parent.name());
        word(self.source, start).error(format!(
            "argument {position} of `{parent}` must have sort {wanted}, not {found}"
        ))
    }
}

/// The word that starts at a node's offset, for a caret to point at.
pub(super) fn word(source: &Source, start: usize) -> Span {
    let rest = source.text()[start..].char_indices().skip(1);
    let mut ends = rest.filter(|&(_, c)| matches!(c, '(' | ')' | ',' | ';') || c.is_whitespace());
    source.span(start..ends.next().map_or(source.text().len(), |(length, _)| start + length))
}
