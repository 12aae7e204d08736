//! Forms as patterns.
//!
//! A variable's definition can change while a program runs. So a reference is a choice among all
//! the definitions that the variable has anywhere, each behind a test that it is the current one.
//! Where there is only one, and it must have been made by then, the reference is just that.

use indexmap::IndexMap;
use regex_lite::Regex;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::parse::{Form, Mention, Shape};
use crate::error::{Result, near_name};
use crate::hedge::NodeKind;
use crate::hedge::node_test::{AttributeTest, Test};
use crate::hedge::pattern::{
    Action, Count, DefinitionId, Expression, Heritage, Pattern, PatternId, Patterns, Scan, Variable,
};

const OPERATORS: [&str; 11] = [
    "grep",
    "grepSearch",
    "map",
    "mapSearch",
    "matchFront",
    "matchAll",
    "matchWithin",
    "pipe",
    "stringMatchAll",
    "define",
    "grammar",
];

pub(super) fn lower(program: &Form, mentions: &[Mention]) -> Result<(Patterns, PatternId)> {
    let mut lowering = Lowering::default();
    for (name, span) in mentions {
        let number = lowering.variables.len();
        let (_, definitions) = lowering.variables.entry(name).or_insert((number, Vec::new()));
        if let Some(span) = span {
            let definition = lowering.patterns.declare(name, span.clone());
            definitions.push(definition);
            lowering.definition_at.insert(span.bytes().start, definition);
        }
    }
    // The definitions that open a program are all made before any is used.
    let first_stage = if let Shape::Pipe(stages) = &program.shape { &stages[0] } else { program };
    let opening = first_stage.items().iter().map_while(|item| match &item.shape {
        Shape::Tree(operator, false, inner) if operator == "define" || operator == "grammar" => {
            Some(inner.items())
        }
        _ => None,
    });
    for field in opening.flatten() {
        if let Shape::Field(name, _) = &field.shape {
            lowering.certain.insert(lowering.variables[&**name].0);
        }
    }
    let root = lowering.pattern(program)?;
    Ok((lowering.patterns, root))
}

#[derive(Default)]
struct Lowering<'a> {
    patterns: Patterns,
    /// Each with all of its definitions.
    variables: FxHashMap<&'a str, (Variable, Vec<DefinitionId>)>,
    /// By where the defining form starts.
    definition_at: FxHashMap<usize, DefinitionId>,
    /// The variables that have a definition by the time that the current form runs.
    certain: FxHashSet<Variable>,
    /// The variables whose definitions the current form is in, with no tree in between.
    unfinished: Vec<Variable>,
    phyla: FxHashMap<&'a str, DefinitionId>,
    /// By where it starts, a tree whose attributes a rule's result has, and the variable that holds it.
    donors: FxHashMap<usize, Variable>,
}

impl<'a> Lowering<'a> {
    fn add(&mut self, pattern: Pattern) -> PatternId {
        self.patterns.add(pattern)
    }

    fn then(&mut self, first: Action, rest: PatternId) -> PatternId {
        let first = self.add(Pattern::Action(first));
        self.add(Pattern::Sequence(vec![first, rest]))
    }

    /// A pattern, and an action on what it matched.
    fn marked(&mut self, inner: PatternId, action: Action) -> PatternId {
        let [mark, action] = [Action::Mark, action].map(|action| self.add(Pattern::Action(action)));
        self.add(Pattern::Sequence(vec![mark, inner, action]))
    }

    /// A form that may not run, so that its definitions are not certain afterwards.
    fn perhaps(&mut self, form: &'a Form) -> Result<PatternId> {
        let certain = self.certain.clone();
        let pattern = self.pattern(form);
        self.certain = certain;
        pattern
    }

    fn each(&mut self, forms: &'a [Form]) -> Result<Vec<PatternId>> {
        forms.iter().map(|form| self.pattern(form)).collect()
    }

    fn pattern(&mut self, form: &'a Form) -> Result<PatternId> {
        let pattern = match &form.shape {
            Shape::Any => Pattern::Any,
            Shape::Atom(NodeKind::Symbol, name) if self.phyla.contains_key(&**name) => {
                Pattern::Reference(self.phyla[&**name])
            }
            Shape::Atom(..) | Shape::Quoted(_) => Pattern::Test(test(form, false)?),
            Shape::Tree(name, is_quoted, inner) => {
                let tree =
                    if *is_quoted { self.tree(name, inner)? } else { self.operator(name, inner)? };
                let donor = self.donors.get(&form.span.bytes().start).copied();
                return Ok(donor.map_or(tree, |variable| self.marked(tree, Action::Bind(variable))));
            }
            Shape::Attributes => {
                return Err(form.error("`@*` belongs in a tree on the right of a rule"));
            }
            Shape::Attribute(..) => {
                return Err(form.error(
                    "an attribute belongs directly in a tree, not in a choice or a repeat",
                ));
            }
            Shape::Sequence(parts) => Pattern::Sequence(self.each(parts)?),
            Shape::Choice(arms) => {
                Pattern::Choice(arms.iter().map(|arm| self.perhaps(arm)).collect::<Result<_>>()?)
            }
            Shape::Pipe(stages) => Pattern::Pipe(self.each(stages)?),
            Shape::Repeat(inner, count) => Pattern::Repeat(self.perhaps(inner)?, *count),
            Shape::Rule(left, right) => {
                let right = self.expressions(right, false, trees(left))?;
                let left = self.pattern(left)?;
                return Ok(self.marked(left, Action::Replace(right)));
            }
            Shape::Field(name, None) => return Ok(self.reference(name)),
            Shape::Field(..) => {
                let (variable, definition) = self.define(form, Lowering::pattern)?;
                let body = self.add(Pattern::Reference(definition));
                let bound = self.marked(body, Action::Bind(variable));
                return Ok(self.then(Action::Define(variable, definition), bound));
            }
        };
        Ok(self.add(pattern))
    }

    fn define(
        &mut self,
        field: &'a Form,
        body: fn(&mut Self, &'a Form) -> Result<PatternId>,
    ) -> Result<(Variable, DefinitionId)> {
        let Shape::Field(name, Some(inner)) = &field.shape else {
            return Err(field.error("expected a definition, `<name: pattern>`"));
        };
        let (variable, definition) =
            (self.variables[&**name].0, self.definition_at[&field.span.bytes().start]);
        self.certain.insert(variable);
        self.unfinished.push(variable);
        self.patterns.definitions[definition].body = body(self, inner)?;
        self.unfinished.pop();
        Ok((variable, definition))
    }

    fn reference(&mut self, name: &str) -> PatternId {
        let (variable, definitions) = self.variables[name].clone();
        let mut cases: Vec<Option<DefinitionId>> = definitions.into_iter().map(Some).collect();
        cases.extend((!self.certain.contains(&variable) || cases.is_empty()).then_some(None));
        let arms = cases.iter().map(|&case| {
            let body =
                case.map_or(Patterns::ANY, |definition| self.add(Pattern::Reference(definition)));
            if cases.len() == 1 { body } else { self.then(Action::Require(variable, case), body) }
        });
        let choice = Pattern::Choice(arms.collect());
        let choice = self.add(choice);
        // The enclosing match will set the value anyway, and this way the reference can come last.
        if self.unfinished.contains(&variable) {
            choice
        } else {
            self.marked(choice, Action::Bind(variable))
        }
    }

    fn operator(&mut self, name: &'a str, inner: &'a Form) -> Result<PatternId> {
        let pattern = match name {
            "grep" | "grepSearch" | "map" | "mapSearch" => Pattern::Scan(
                Scan { keeps: name.starts_with("map"), descends: name.ends_with("Search") },
                self.perhaps(inner)?,
            ),
            "matchFront" => return self.pattern(inner),
            "matchAll" => Pattern::Sequence(vec![self.pattern(inner)?, self.add(Pattern::End)]),
            "matchWithin" => {
                let skipped = self.add(Pattern::Repeat(Patterns::ANY, Count::FEWEST));
                let dropped = self.marked(skipped, Action::Replace(Vec::new()));
                Pattern::Sequence(vec![dropped, self.pattern(inner)?])
            }
            "pipe" if !inner.items().is_empty() => Pattern::Pipe(self.each(inner.items())?),
            "stringMatchAll" => Pattern::Test(test(inner, true)?),
            "string" if inner.items().is_empty() => Pattern::Test(Test::Kind(NodeKind::String)),
            "define" | "grammar" => {
                let body = if name == "define" { Lowering::perhaps } else { Lowering::grammar };
                let actions = inner.items().iter().map(|field| {
                    let (variable, definition) = self.define(field, body)?;
                    Ok(self.add(Pattern::Action(Action::Define(variable, definition))))
                });
                Pattern::Sequence(actions.collect::<Result<_>>()?)
            }
            label => return self.tree(label, inner),
        };
        Ok(self.add(pattern))
    }

    fn tree(&mut self, label: &str, inner: &'a Form) -> Result<PatternId> {
        let unfinished = std::mem::take(&mut self.unfinished);
        let (mut parts, mut attributes) = (vec![self.patterns.test(Test::name(label))], Vec::new());
        for item in inner.items() {
            let Shape::Attribute(name, value) = &item.shape else {
                parts.push(self.pattern(item)?);
                continue;
            };
            let arms = if let Shape::Any = value.shape { &[] } else { value.arms() };
            let values = arms.iter().map(|arm| match &arm.shape {
                Shape::Tree(operator, false, inner) if operator == "stringMatchAll" => {
                    test(inner, true)
                }
                _ => test(arm, false),
            });
            let values = values.collect::<Result<_>>()?;
            attributes.push(AttributeTest { name: Test::name(name), values });
        }
        self.unfinished = unfinished;
        Ok(self.patterns.list(parts, attributes))
    }

    /// The derivation trees of a grammar's first phylum. Each phylum becomes a name for its own.
    fn grammar(&mut self, mut body: &'a Form) -> Result<PatternId> {
        while let (Shape::Sequence(_), [only]) = (&body.shape, body.items()) {
            body = only;
        }
        let production = |rule: &'a Form| match &rule.shape {
            Shape::Rule(left, right)
                if let Shape::Atom(NodeKind::Symbol, phylum) = &right.shape =>
            {
                Ok((&**phylum, &**left))
            }
            _ => Err(rule.error("expected a production, `{operator[...] -> PHYLUM}`")),
        };
        let productions = body.arms().iter().map(production).collect::<Result<Vec<_>>>()?;
        let mut arms: IndexMap<&str, Vec<PatternId>, FxBuildHasher> = IndexMap::default();
        for &(phylum, left) in &productions {
            if arms.insert(phylum, Vec::new()).is_none() {
                self.phyla.insert(phylum, self.patterns.declare(phylum, left.span.clone()));
            }
        }
        for &(phylum, left) in &productions {
            let arm = self.perhaps(left)?;
            // The rules that it calls on name phyla too, and are not to change the tree.
            let arm = self.marked(arm, Action::Restore);
            arms[phylum].push(arm);
        }
        for (phylum, arms) in arms {
            self.patterns.definitions[self.phyla[phylum]].body = self.add(Pattern::Choice(arms));
        }
        Ok(self.add(Pattern::Reference(self.phyla[productions[0].0])))
    }

    /// Chooses the tree of the left side that a new one stands for: one with its label, or else one that
    /// no other new tree has the label of. Returns the trees in that too.
    fn heritage(
        &mut self,
        (label, inner): (&str, &Form),
        siblings: &[Form],
        olds: &mut Vec<Tree<'a>>,
    ) -> Option<(Heritage, Vec<Tree<'a>>)> {
        let is_renamed = |old: &Tree<'_>| {
            !siblings
                .iter()
                .any(|new| matches!(&new.shape, Shape::Tree(label, ..) if label == old.0))
        };
        let same = olds.iter().position(|old| old.0 == label);
        let (_, old, contents) = olds.remove(same.or_else(|| olds.iter().position(is_renamed))?);
        let variable = self.variables.len() + self.donors.len();
        self.donors.insert(old.span.bytes().start, variable);
        let is_given = |name: &String| {
            inner
                .items()
                .iter()
                .any(|item| matches!(&item.shape, Shape::Attribute(own, _) if own == name))
        };
        let mentioned = contents.items().iter().filter_map(|item| match &item.shape {
            Shape::Attribute(name, _) if !is_given(name) => Some(Test::name(name)),
            _ => None,
        });
        let all_but = match inner.items().iter().any(|item| matches!(item.shape, Shape::Attributes))
        {
            true => Some(Vec::new()),
            false => same.map(|_| mentioned.collect()),
        };
        Some((Heritage { variable, all_but }, trees(contents)))
    }

    /// `olds` are the trees of the rule's left side at the same depth.
    fn expressions(
        &mut self,
        form: &Form,
        is_in_tree: bool,
        mut olds: Vec<Tree<'a>>,
    ) -> Result<Vec<Expression>> {
        let mut attributes = FxHashSet::default();
        let expression = |item: &Form| match &item.shape {
            Shape::Atom(kind, text) => Ok(Expression::Atom(*kind, text.clone())),
            Shape::Quoted(text) => Ok(Expression::Atom(NodeKind::String, text.clone())),
            Shape::Tree(label, _, inner) => {
                let (heritage, below) =
                    self.heritage((label, inner), form.items(), &mut olds).unzip();
                let all = inner.items().iter().find(|item| matches!(item.shape, Shape::Attributes));
                if let (Some(all), None) = (all, &heritage) {
                    return Err(all.error("the left side has no tree here to take attributes from"));
                }
                let parts = self.expressions(inner, true, below.unwrap_or_default())?;
                Ok(Expression::Tree(label.clone(), parts, heritage))
            }
            Shape::Attribute(name, _) if !attributes.insert(name.clone()) => {
                Err(item.error(format!("the attribute `{name}` is given twice")))
            }
            Shape::Attribute(name, inner) if is_in_tree => {
                Ok(Expression::Attribute(name.clone(), self.expressions(inner, false, Vec::new())?))
            }
            Shape::Field(name, None) => match self.variables.get(&**name) {
                Some(&(variable, _)) => Ok(Expression::Value(variable)),
                None => Err(item
                    .error(format!("no pattern sets the variable `{name}`"))
                    .help(near_name(name, self.variables.keys()))),
            },
            _ => {
                Err(item.error("the right side of a rule has only trees, atoms and `<variables>`"))
            }
        };
        let is_kept = |item: &&Form| !is_in_tree || !matches!(item.shape, Shape::Attributes);
        form.items().iter().filter(is_kept).map(expression).collect()
    }
}

/// A label, the form that has it, and what is in its brackets.
type Tree<'a> = (&'a str, &'a Form, &'a Form);

/// The trees that a pattern is sure to match at its own depth, outside any variable.
fn trees(pattern: &Form) -> Vec<Tree<'_>> {
    match &pattern.shape {
        Shape::Tree(label, is_quoted, inner) if *is_quoted || !OPERATORS.contains(&&**label) => {
            vec![(label, pattern, inner)]
        }
        Shape::Sequence(items) => items.iter().flat_map(trees).collect(),
        _ => Vec::new(),
    }
}

/// The test that an atom or a string pattern stands for. A string need only be a part of the
/// subject's, unless `is_whole`.
fn test(form: &Form, is_whole: bool) -> Result<Test> {
    match &form.shape {
        Shape::Quoted(pattern) if regex_lite::escape(pattern) != *pattern => {
            let invalid = |cause| {
                form.error(format!("this string pattern is not a regular expression: {cause}"))
                    .help("in double quotes, every character stands for itself".to_owned())
            };
            let regex = Regex::new(pattern).map_err(invalid)?;
            let regex = if is_whole { Regex::new(&format!("^(?:{pattern})$")) } else { Ok(regex) };
            regex.map(Test::Regex).map_err(invalid)
        }
        Shape::Atom(NodeKind::String, text) | Shape::Quoted(text) => {
            let text = text.clone();
            Ok(if is_whole { Test::Exactly(NodeKind::String, text) } else { Test::Contains(text) })
        }
        Shape::Atom(kind, text) if !is_whole => Ok(Test::equal_to(*kind, text)),
        _ => Err(form.error("expected a string or a string pattern")),
    }
}
