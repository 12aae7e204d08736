//! The forms of the paper's Figure 2 as patterns, and the checks of its section 6.

use rustc_hash::FxHashMap;

use crate::error::{Error, Result, Source, Span, near_name};
use crate::hedge::node_test::{AttributeTest, Predicate, Test};
use crate::hedge::pattern::{Count, DEEPEST_PATTERN, DefinitionId, Pattern, PatternId, Patterns};
use crate::hedge::{Document, Node, NodeKind};

/// The most operands of `any-order`, whose states are subsets of them.
const MOST_UNORDERED: usize = 20;

const PREDICATES: [&str; 12] = [
    "boolean?",
    "char?",
    "character?",
    "integer?",
    "list?",
    "null?",
    "number?",
    "pair?",
    "real?",
    "string?",
    "symbol?",
    "atom?",
];

/// What `,predicate` and `,@pattern` can name.
#[derive(Clone, Default)]
pub(super) struct Names {
    pub predicates: FxHashMap<String, Predicate>,
    pub patterns: FxHashMap<String, Source>,
}

/// The patterns, the root, and the number of submatches.
pub(super) fn parse(names: &Names, source: &Source) -> Result<(Patterns, PatternId, usize)> {
    let (patterns, scope, spliced, trees) = Default::default();
    let mut parser =
        Parser { names, source, patterns, scope, spliced, trees, submatches: 0, depth: 0 };
    let (root, span) = parser.whole()?;
    let Parser { patterns, mut trees, submatches, .. } = parser;
    let is_sequence = patterns.least(|id, known| match &patterns.all[id] {
        Pattern::Repeat(..) | Pattern::Sequence(_) | Pattern::AnyOrder(_) => true,
        Pattern::List(..) => false,
        _ => patterns.parts(id).into_iter().any(|part| known[part]),
    });
    trees.push((root, span));
    match trees.into_iter().find(|tree| is_sequence[tree.0]) {
        Some((_, span)) => {
            Err(Error::new("this pattern matches a sequence of trees, where one tree is needed")
                .at(span)
                .help("put it inside a tree, as in `(^ (* ...))`".to_owned()))
        }
        None => Ok((patterns, root, submatches)),
    }
}

struct Parser<'a> {
    names: &'a Names,
    source: &'a Source,
    patterns: Patterns,
    scope: Vec<(String, DefinitionId)>,
    /// The patterns that `,@` has named.
    spliced: FxHashMap<String, DefinitionId>,
    /// The patterns that must match one tree.
    trees: Vec<(PatternId, Span)>,
    submatches: usize,
    depth: usize,
}

impl Parser<'_> {
    fn whole(&mut self) -> Result<(PatternId, Span)> {
        let document = Document::of_sexps(self.source)?;
        let mut forms = document.trees();
        match (forms.next(), forms.next()) {
            (Some(form), None) => Ok((self.pattern(form)?, self.span(form))),
            (None, _) => Err(self.source.error(0..0, "expected a pattern, found the end")),
            (_, Some(second)) => {
                Err(self.error(second, "expected one pattern, but here is a second"))
            }
        }
    }

    fn span(&self, node: Node<'_>) -> Span {
        self.source.span_at(node.line_column())
    }

    fn error(&self, node: Node<'_>, message: impl Into<String>) -> Error {
        Error::new(message).at(self.span(node))
    }

    fn symbol<'n>(&self, node: Node<'n>, what: &str) -> Result<&'n str> {
        node.text()
            .filter(|_| node.kind() == NodeKind::Symbol)
            .ok_or_else(|| self.error(node, format!("expected {what}")))
    }

    fn check_depth(&self, node: Node<'_>, depth: usize) -> Result<()> {
        let message = || format!("the pattern nests past the limit of {DEEPEST_PATTERN}");
        if depth > DEEPEST_PATTERN { Err(self.error(node, message())) } else { Ok(()) }
    }

    fn pattern(&mut self, node: Node<'_>) -> Result<PatternId> {
        self.depth += 1;
        self.check_depth(node, self.depth)?;
        let pattern = match (node.kind(), node.text(), node.label()) {
            (NodeKind::Symbol, Some(name), _) => self.reference(node, name),
            (_, Some(_), _) => self.datum(node, self.depth),
            (_, _, Some(keyword)) => self.form(node, keyword, &node.children().collect::<Vec<_>>()),
            _ => Err(self
                .error(node, "a pattern's list starts with a keyword or a label")
                .help("`(^ ...)` matches a list without a label".to_owned())),
        };
        self.depth -= 1;
        pattern
    }

    fn reference(&mut self, node: Node<'_>, name: &str) -> Result<PatternId> {
        let Some(&(_, definition)) = self.scope.iter().rfind(|bound| bound.0 == name) else {
            let hint = near_name(name, self.scope.iter().map(|bound| &bound.0));
            return Err(self
                .error(node, format!("`{name}` is not bound"))
                .help(hint.unwrap_or(format!("to match that symbol, write `'{name}`"))));
        };
        Ok(self.patterns.add(Pattern::Reference(definition)))
    }

    fn form(&mut self, node: Node<'_>, keyword: &str, operands: &[Node<'_>]) -> Result<PatternId> {
        let pattern = match (keyword, operands) {
            ("quote", &[datum]) => return self.datum(datum, self.depth),
            ("unquote", &[name]) => return self.predicate(name),
            ("unquote-splicing", &[name]) => Pattern::Reference(self.splice(name)?),
            ("@", [label, children @ ..]) => {
                return self.list(Some(self.symbol(*label, "a label")?), children);
            }
            ("^", children) => return self.list(None, children),
            ("any", []) => Pattern::Any,
            ("|" | "or", arms) => {
                Pattern::Choice(arms.iter().map(|&arm| self.pattern(arm)).collect::<Result<_>>()?)
            }
            (_, &[inner]) if let Some(count) = count(keyword) => {
                Pattern::Repeat(self.pattern(inner)?, count)
            }
            ("any-order", parts) if parts.len() <= MOST_UNORDERED => Pattern::AnyOrder(
                parts.iter().map(|&part| self.unordered(part)).collect::<Result<_>>()?,
            ),
            ("submatch", &[inner]) => {
                self.submatches += 1;
                Pattern::Submatch(self.submatches - 1, self.pattern(inner)?)
            }
            ("rec", &[name, body]) => return self.bind("letrec", &[(name, body)], name),
            ("let" | "let*" | "letrec", &[bindings, body]) if bindings.kind() == NodeKind::List => {
                let bindings = bindings.elements().map(|binding| {
                    match binding.elements().collect::<Vec<_>>()[..] {
                        [name, pattern] => Ok((name, pattern)),
                        _ => Err(self.error(binding, "expected `(name pattern)`")),
                    }
                });
                return self.bind(keyword, &bindings.collect::<Result<Vec<_>>>()?, body);
            }
            _ => {
                let expected = match keyword {
                    "quote" | "unquote" | "unquote-splicing" | "*" | "+" | "?" | "submatch" => {
                        "one operand"
                    }
                    "@" => "a label and then its children",
                    "any" => "no operands",
                    "any-order" => "at most 20 operands",
                    "rec" => "a name and a pattern",
                    "let" | "let*" | "letrec" => "a list of bindings and a pattern",
                    "attribute" => "its place directly in a tree, not in a choice or a repeat",
                    label => return self.list(Some(label), operands),
                };
                let hint = format!("to match a tree with that label, write `(@ {keyword} ...)`");
                return Err(self.error(node, format!("`{keyword}` takes {expected}")).help(hint));
            }
        };
        Ok(self.patterns.add(pattern))
    }

    fn list(&mut self, label: Option<&str>, children: &[Node<'_>]) -> Result<PatternId> {
        let mut parts = Vec::from_iter(label.map(|label| self.patterns.test(Test::name(label))));
        let mut attributes = Vec::new();
        for &child in children {
            match child.label() {
                Some("attribute") => attributes.push(self.attribute(child)?),
                _ => parts.push(self.pattern(child)?),
            }
        }
        Ok(self.patterns.list(parts, attributes))
    }

    fn attribute(&mut self, node: Node<'_>) -> Result<AttributeTest> {
        let (name, value) = match node.children().collect::<Vec<_>>()[..] {
            [name] => (name, Patterns::ANY),
            [name, value] => (name, self.pattern(value)?),
            _ => {
                return Err(self
                    .error(node, "`attribute` takes a name, and perhaps a pattern for its value"));
            }
        };
        let arms = match &self.patterns.all[value] {
            Pattern::Any => Vec::new(),
            Pattern::Choice(arms) if !arms.is_empty() => arms.clone(),
            _ => vec![value],
        };
        let values = arms.into_iter().map(|arm| match &self.patterns.all[arm] {
            Pattern::Test(test) if !matches!(test, Test::Predicate(_) | Test::Name(_)) => {
                Ok(test.clone())
            }
            _ => Err(self.error(
                node,
                "an attribute's value is matched by strings, numbers, built-in predicates, or a \
                 choice of those",
            )),
        });
        Ok(AttributeTest {
            values: values.collect::<Result<_>>()?,
            name: Test::name(self.symbol(name, "an attribute's name")?),
        })
    }

    fn unordered(&mut self, node: Node<'_>) -> Result<(PatternId, Count)> {
        let (count, node) = match (node.label().and_then(count), node.children().next()) {
            (Some(count), Some(inner)) if node.children().len() == 1 => (count, inner),
            _ => (Count::ONE, node),
        };
        let tree = self.pattern(node)?;
        self.trees.push((tree, self.span(node)));
        Ok((tree, count))
    }

    fn bind(
        &mut self,
        keyword: &str,
        bindings: &[(Node<'_>, Node<'_>)],
        body: Node<'_>,
    ) -> Result<PatternId> {
        let (outer, mut named) = (self.scope.len(), Vec::<(String, DefinitionId)>::new());
        for &(node, _) in bindings {
            let name = self.symbol(node, "a name")?;
            if keyword != "let*" && named.iter().any(|earlier| earlier.0 == name) {
                return Err(self.error(node, format!("`{name}` is bound twice")));
            }
            named.push((name.to_owned(), self.patterns.declare(name, self.span(node))));
        }
        self.scope.extend(named.iter().filter(|_| keyword == "letrec").cloned());
        for (bound, &(_, pattern)) in named.iter().zip(bindings) {
            self.patterns.definitions[bound.1].body = self.pattern(pattern)?;
            self.scope.extend((keyword == "let*").then(|| bound.clone()));
        }
        self.scope.extend(named);
        let body = self.pattern(body);
        self.scope.truncate(outer);
        body
    }

    /// The pattern that matches exactly a quoted datum.
    fn datum(&mut self, node: Node<'_>, depth: usize) -> Result<PatternId> {
        self.check_depth(node, depth)?;
        if let Some(text) = node.text() {
            return Ok(self.patterns.test(Test::equal_to(node.kind(), text)));
        }
        let parts =
            node.elements().map(|element| self.datum(element, depth + 1)).collect::<Result<_>>()?;
        Ok(self.patterns.list(parts, Vec::new()))
    }

    fn predicate(&mut self, node: Node<'_>) -> Result<PatternId> {
        let name = self.symbol(node, "the name of a predicate")?;
        let test = match (self.names.predicates.get(name), name) {
            (Some(predicate), _) => Test::Predicate(predicate.clone()),
            (_, "boolean?") => Test::Kind(NodeKind::Boolean),
            (_, "char?" | "character?") => Test::Kind(NodeKind::Character),
            (_, "integer?") => Test::Integer,
            (_, "number?" | "real?") => Test::Kind(NodeKind::Number),
            (_, "string?") => Test::Kind(NodeKind::String),
            (_, "symbol?") => Test::Kind(NodeKind::Symbol),
            (_, "atom?") => Test::Predicate(std::sync::Arc::new(|node| {
                !matches!(node.kind(), NodeKind::List | NodeKind::Dot)
            })),
            (_, "null?") => return Ok(self.patterns.list(Vec::new(), Vec::new())),
            (_, "list?") => return Ok(self.list_of(Patterns::ANY, Count::ANY)),
            (_, "pair?") => {
                let dot = self.patterns.test(Test::equal_to(NodeKind::Dot, "."));
                let element = self.patterns.add(Pattern::Choice(vec![Patterns::ANY, dot]));
                return Ok(self.list_of(element, Count::SOME));
            }
            _ => {
                let own = self.names.predicates.keys().map(|known| &**known);
                let hint = near_name(name, own.chain(PREDICATES));
                let list = || format!("the built-in ones are {}", PREDICATES.join(" "));
                return Err(self
                    .error(node, format!("there is no predicate `{name}`"))
                    .help(hint.unwrap_or_else(list)));
            }
        };
        Ok(self.patterns.test(test))
    }

    fn list_of(&mut self, element: PatternId, count: Count) -> PatternId {
        let content = self.patterns.add(Pattern::Repeat(element, count));
        self.patterns.add(Pattern::List(content, Vec::new()))
    }

    fn splice(&mut self, node: Node<'_>) -> Result<DefinitionId> {
        let name = self.symbol(node, "the name of a pattern")?;
        if let Some(&definition) = self.spliced.get(name) {
            return Ok(definition);
        }
        let missing = || {
            self.error(node, format!("no pattern `{name}` has been defined"))
                .help(near_name(name, self.names.patterns.keys()))
        };
        let source = self.names.patterns.get(name).ok_or_else(missing)?;
        let definition = self.patterns.declare(name, self.span(node));
        self.spliced.insert(name.to_owned(), definition);
        let outer = (std::mem::replace(&mut self.source, source), std::mem::take(&mut self.scope));
        self.patterns.definitions[definition].body = self.whole()?.0;
        (self.source, self.scope) = outer;
        Ok(definition)
    }
}

fn count(keyword: &str) -> Option<Count> {
    [("*", Count::ANY), ("+", Count::SOME), ("?", Count::OPTIONAL)]
        .into_iter()
        .find(|known| known.0 == keyword)
        .map(|known| known.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The root after simplification, as its id and its number of arms.
    fn root(text: &str) -> (PatternId, usize) {
        let (patterns, root, _) = parse(&Names::default(), &Source::new("", text)).unwrap();
        (root, if let Pattern::Choice(arms) = &patterns.all[root] { arms.len() } else { 1 })
    }

    #[test]
    fn the_simplifications_of_section_8_5_are_made_and_keep_submatches() {
        assert_eq!(root("(| 1 (| (f 2) (any)) (submatch 3))").0, Patterns::ANY);
        assert_eq!(root("(f 1 (+ (g (submatch (|)))))").0, Patterns::NOTHING);
        assert_eq!(root("(| 1 (| 2 (f (|)) (| 3 4)))").1, 4);
        assert_eq!(root("(| (f (submatch 1)) (any) 2)").1, 2);
        assert_ne!(root("(f (* (|)))").0, Patterns::NOTHING);
    }
}
