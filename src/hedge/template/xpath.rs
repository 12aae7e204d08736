//! A `select` in XPath 1.0, which the xmloxide crate parses and evaluates.
//!
//! Between the two, the expression is rewritten: to make up for where the crate departs from the
//! standard, and so that the usual selects in a loop do not each cost a pass over the data.

use std::iter::successors;

use rustc_hash::FxHashMap;
use xmloxide::tree::Document;
use xmloxide::xpath::ast::{Axis, BinaryOp, Expr, NodeTest, Step};
use xmloxide::xpath::eval::XPathContext;
use xmloxide::xpath::types::{XPathNode, XPathValue};

use crate::syntax::xml::is_name;

/// The crate recurses on the depth of an expression.
const MOST_BRACKETS: usize = 32;
const LONGEST_SELECT: usize = 2000;

/// No variable of a user's can start with a space.
const POSITION: &str = " position";
const LAST: &str = " last";
const NOTHING: &str = " nothing";

/// What the crate takes for white space and XPath does not, and as many characters that XML forbids.
const SPACES: &str = "\u{85}\u{a0}\u{1680}\u{2000}\u{2001}\u{2002}\u{2003}\u{2004}\u{2005}\u{2006}\u{2007}\
                      \u{2008}\u{2009}\u{200a}\u{2028}\u{2029}\u{202f}\u{205f}\u{3000}";
const STAND_INS: &str =
    "\x01\x02\x03\x04\x05\x06\x07\x08\x0e\x0f\x10\x11\x12\x13\x14\x15\x16\x17\x18";

/// The namespace of each prefix.
pub(super) type Prefixes = FxHashMap<String, String>;

/// A node of an [`XmlData`](super::XmlData), with its position in the loop that selected it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct XmlContext {
    pub(super) node: XPathNode,
    pub(super) position: usize,
    pub(super) size: usize,
}

impl XmlContext {
    pub(super) fn root(document: &Document) -> XmlContext {
        XmlContext { node: XPathNode::Node(document.root()), position: 1, size: 1 }
    }
}

pub(super) struct Query {
    expression: Expr,
    variables: Vec<(String, Variable)>,
}

/// What is computed here and not by the crate.
enum Variable {
    /// A part that is the same in every context.
    Constant(XPathValue),
    /// The sibling of this number, from 1, among those on an axis that pass a test.
    Sibling(Axis, Expr, usize),
}

struct Rewriting<'a> {
    document: &'a Document,
    prefixes: &'a Prefixes,
    variables: Vec<(String, Variable)>,
    /// How many more `round`s get their sign, each of which doubles its argument.
    roundings: u32,
}

pub(super) fn parse(select: &str) -> Result<Expr, String> {
    let (mut depth, mut deepest, mut quote) = (0_usize, 0, None);
    for byte in select.bytes() {
        match (quote, byte) {
            (Some(open), _) => quote = (byte != open).then_some(open),
            (None, b'"' | b'\'') => quote = Some(byte),
            (None, b'(' | b'[') => (depth, deepest) = (depth + 1, deepest.max(depth + 1)),
            (None, b')' | b']') => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    if select.len() > LONGEST_SELECT || deepest > MOST_BRACKETS {
        return Err(format!(
            "a `select` is limited to {LONGEST_SELECT} bytes and {MOST_BRACKETS} levels of \
             brackets"
        ));
    }
    let (parse, select) = (xmloxide::xpath::parser::parse, &with_ascii_names(select));
    parse(select)
        .or_else(|cause| parse(&with_signed_factors(select)).map_err(|_| cause.to_string()))
}

/// The crate reads names in ASCII only. So `ö` becomes `_246_`, and for that reason `_` becomes `_95_`.
fn with_ascii_names(select: &str) -> String {
    let (mut patched, mut quote) = (String::new(), None);
    for c in select.chars() {
        match quote {
            Some(open) => quote = (c != open).then_some(open),
            None if c == '"' || c == '\'' => quote = Some(c),
            None if c == '_' || !c.is_ascii() && is_name(&format!("a{c}")) => {
                patched += &format!("_{}_", u32::from(c));
                continue;
            }
            None => {}
        }
        patched.push(c);
    }
    patched
}

/// The name that [`with_ascii_names`] made this of.
fn restored(name: &str) -> String {
    let piece = |(at, piece): (usize, &str)| match piece.parse().ok().and_then(char::from_u32) {
        Some(c) if at % 2 == 1 => c.to_string(),
        _ => piece.to_owned(),
    };
    name.split('_').enumerate().map(piece).collect()
}

/// The crate takes the name in `2 * count(a)` for an operator, but not in `2 * - -count(a)`.
fn with_signed_factors(select: &str) -> String {
    let (mut patched, mut rest, mut follows_operand) = (String::new(), select, false);
    while let Some(first) = rest.chars().next() {
        let is_name = first.is_alphabetic() || first == '_';
        let length = match first {
            '"' | '\'' => rest[1..].find(first).map(|end| end + 2),
            _ if is_name => rest.find(|c: char| !c.is_alphanumeric() && !"_-.".contains(c)),
            _ => Some(first.len_utf8()),
        };
        let token;
        (token, rest) = rest.split_at(length.unwrap_or(rest.len()));
        patched.push_str(if first == '*' && follows_operand { "* - -" } else { token });
        follows_operand = match first {
            _ if first.is_whitespace() => follows_operand,
            _ if is_name || first == '*' => !follows_operand,
            _ => first.is_ascii_digit() || "\"')].".contains(first),
        };
    }
    patched
}

impl Query {
    pub fn new(
        select: &str,
        as_text: bool,
        document: &Document,
        prefixes: &Prefixes,
    ) -> Result<Query, String> {
        let mut expression = parse(select)?;
        if as_text {
            expression = call("string", [expression]);
        }
        let variables =
            vec![(NOTHING.to_owned(), Variable::Constant(XPathValue::NodeSet(Vec::new())))];
        let mut rewriting = Rewriting { document, prefixes, variables, roundings: 8 };
        rewriting.rewrite(&mut expression, true)?;
        Ok(Query { expression, variables: rewriting.variables })
    }

    pub fn evaluate(
        &self,
        document: &Document,
        context: &XmlContext,
    ) -> Result<XPathValue, String> {
        evaluate(&self.expression, &self.variables, document, context)
    }
}

fn evaluate(
    expression: &Expr,
    variables: &[(String, Variable)],
    document: &Document,
    context: &XmlContext,
) -> Result<XPathValue, String> {
    let mut evaluator = XPathContext::new_at(document, context.node);
    evaluator.set_variable(POSITION, XPathValue::Number(context.position as f64));
    evaluator.set_variable(LAST, XPathValue::Number(context.size as f64));
    for (name, variable) in variables {
        let value = match variable {
            Variable::Constant(value) => value.clone(),
            Variable::Sibling(axis, test, number) => {
                let next = |node| match axis {
                    Axis::FollowingSibling => document.next_sibling(node),
                    _ => document.prev_sibling(node),
                };
                let first = context.node.as_tree_node().and_then(next);
                let passes = |&node: &_| {
                    let found = XPathContext::new(document, node).evaluate(test);
                    found.is_ok_and(|found| found.to_boolean())
                };
                let found = successors(first, |&node| next(node)).filter(passes).nth(number - 1);
                XPathValue::NodeSet(Vec::from_iter(found.map(XPathNode::Node)))
            }
        };
        evaluator.set_variable(name, value);
    }
    evaluator.evaluate(expression).map_err(|cause| cause.to_string())
}

impl Rewriting<'_> {
    /// `is_outside` is false in a predicate, which has a context of its own.
    fn rewrite(&mut self, expression: &mut Expr, is_outside: bool) -> Result<(), String> {
        let (is_constant, known) = (is_constant(expression), self.variables.len());
        match expression {
            Expr::Number(_) | Expr::String(_) | Expr::Variable(_) => return Ok(()),
            // The crate cannot be told the position in a loop.
            Expr::FunctionCall { name, args }
                if is_outside && args.is_empty() && ["position", "last"].contains(&&**name) =>
            {
                *expression =
                    Expr::Variable(if name == "last" { LAST } else { POSITION }.to_owned());
            }
            Expr::FunctionCall { name, args } => {
                if args.is_empty() && ["number", "normalize-space"].contains(&&**name) {
                    args.push(Expr::Path { steps: vec![self_step(NodeTest::Node)] });
                }
                if ["number", "floor", "ceiling", "round"].contains(&&**name) {
                    args.iter_mut().for_each(hide_spaces_from_number);
                }
                args.iter_mut().try_for_each(|argument| self.rewrite(argument, is_outside))?;
                match (&**name, &args[..]) {
                    ("local-name", _) => *expression = local_name(std::mem::take(args)),
                    ("normalize-space", [only]) => {
                        let inner = call(name, [translate(only.clone(), SPACES, STAND_INS)]);
                        *expression = translate(inner, STAND_INS, SPACES);
                    }
                    ("round", [only]) if self.roundings > 0 => {
                        self.roundings -= 1;
                        *expression = signed_round(only);
                    }
                    _ => {}
                }
            }
            Expr::BinaryOp {
                op: BinaryOp::Add | BinaryOp::Sub | BinaryOp::Mul | BinaryOp::Div | BinaryOp::Mod,
                left,
                right,
            } => {
                for side in [left, right] {
                    hide_spaces_from_number(side);
                    self.rewrite(side, is_outside)?;
                }
            }
            Expr::BinaryOp { left, right, .. } | Expr::Union(left, right) => {
                [left, right].into_iter().try_for_each(|side| self.rewrite(side, is_outside))?;
            }
            Expr::UnaryNeg(inner) => self.rewrite(inner, is_outside)?,
            Expr::Filter { expr, predicates } => {
                self.rewrite(expr, is_outside)?;
                predicates.iter_mut().try_for_each(|predicate| self.rewrite(predicate, false))?;
            }
            Expr::FilterPath { expr, steps } => {
                self.rewrite(expr, is_outside)?;
                self.steps(steps)?;
                sort(expression);
            }
            Expr::Path { steps } if is_outside && let Some(sibling) = self.sibling(steps)? => {
                steps.remove(0);
                self.steps(steps)?;
                let (expr, steps) = (self.bind(sibling).into(), std::mem::take(steps));
                *expression = Expr::FilterPath { expr, steps };
                sort(expression);
            }
            Expr::Path { steps } | Expr::RootPath { steps } => {
                self.steps(steps)?;
                if steps.len() > 1 {
                    sort(expression);
                }
            }
        }
        // A part that fails is left, as it may never be needed.
        let root = XmlContext::root(self.document);
        if is_constant
            && let Ok(value) = evaluate(expression, &self.variables, self.document, &root)
        {
            self.variables.truncate(known);
            *expression = self.bind(Variable::Constant(value));
        }
        Ok(())
    }

    fn bind(&mut self, variable: Variable) -> Expr {
        let name = format!(" {}", self.variables.len());
        self.variables.push((name.clone(), variable));
        Expr::Variable(name)
    }

    /// What stands for a first step such as `following-sibling::row[1]`, for which the crate lists
    /// the axis.
    fn sibling(&mut self, steps: &[Step]) -> Result<Option<Variable>, String> {
        let [Step { axis, node_test, predicates }, ..] = steps else { return Ok(None) };
        let [Expr::Number(number)] = predicates[..] else { return Ok(None) };
        let is_sideways = matches!(axis, Axis::FollowingSibling | Axis::PrecedingSibling);
        if !is_sideways || number < 1.0 || number.fract() != 0.0 {
            return Ok(None);
        }
        let mut test = vec![self_step(node_test.clone())];
        self.steps(&mut test)?;
        Ok(Some(Variable::Sibling(*axis, Expr::Path { steps: test }, number as usize)))
    }

    fn steps(&mut self, steps: &mut Vec<Step>) -> Result<(), String> {
        for mut step in std::mem::take(steps) {
            if step.axis == Axis::Namespace {
                return Err("the `namespace` axis is not supported".to_owned());
            }
            step.predicates.iter_mut().try_for_each(|predicate| self.rewrite(predicate, false))?;
            if let NodeTest::Name(name) | NodeTest::PrefixWildcard(name) = &mut step.node_test {
                *name = restored(name);
            }
            if let Some(test) = self.prefixed(&step.node_test) {
                step.node_test = NodeTest::Wildcard;
                step.predicates.insert(0, test);
            }
            // The crate takes `//a[1]` for `/descendant::a[1]`, unless a step stands between them.
            let is_below = steps.last().is_some_and(|last| last.axis == Axis::DescendantOrSelf);
            if is_below && !step.predicates.is_empty() {
                steps.push(self_step(NodeTest::Node));
            }
            steps.push(step);
        }
        Ok(())
    }

    /// A test with a prefix as a predicate. A prefix that nothing declares is a part of the name.
    fn prefixed(&self, test: &NodeTest) -> Option<Expr> {
        let (prefix, local) = match test {
            NodeTest::Name(name) => {
                name.split_once(':').map(|(prefix, local)| (prefix, Some(local)))?
            }
            NodeTest::PrefixWildcard(prefix) => (&**prefix, None),
            _ => return None,
        };
        let is_in_namespace = match self.prefixes.get(prefix) {
            Some(namespace) => binary(BinaryOp::Eq, call("namespace-uri", []), text(namespace)),
            None => call("starts-with", [call("name", []), text(&format!("{prefix}:"))]),
        };
        let Some(local) = local else { return Some(is_in_namespace) };
        let has_name = binary(BinaryOp::Eq, local_name(Vec::new()), text(local));
        Some(binary(BinaryOp::And, is_in_namespace, has_name))
    }
}

/// Whether an expression has one value in every context.
fn is_constant(expression: &Expr) -> bool {
    match expression {
        Expr::Number(_) | Expr::String(_) | Expr::RootPath { .. } => true,
        Expr::Path { .. } | Expr::Variable(_) => false,
        Expr::FunctionCall { name, args } => {
            name != "lang" && !args.is_empty() && args.iter().all(is_constant)
        }
        Expr::BinaryOp { left, right, .. } | Expr::Union(left, right) => {
            is_constant(left) && is_constant(right)
        }
        Expr::UnaryNeg(expr) | Expr::Filter { expr, .. } | Expr::FilterPath { expr, .. } => {
            is_constant(expr)
        }
    }
}

/// A path's nodes are in document order only after a union.
fn sort(path: &mut Expr) {
    let unsorted = std::mem::replace(path, Expr::Number(0.0));
    *path = Expr::Union(unsorted.into(), Expr::Variable(NOTHING.to_owned()).into());
}

/// Sees that a text with a no-break space is not taken for a number.
fn hide_spaces_from_number(operand: &mut Expr) {
    let is_text = match &*operand {
        Expr::Number(_) | Expr::BinaryOp { .. } | Expr::UnaryNeg(_) | Expr::Variable(_) => false,
        Expr::FunctionCall { name, .. } => {
            name.starts_with("substring")
                || ["string", "concat", "normalize-space", "translate"].contains(&&**name)
        }
        _ => true,
    };
    if is_text {
        *operand = translate(operand.clone(), SPACES, STAND_INS);
    }
}

/// The crate never rounds to negative zero. This is `-(0 - round(x))`, with a zero whose sign is not that of `x`.
fn signed_round(number: &Expr) -> Expr {
    let inverse = binary(BinaryOp::Div, Expr::Number(1.0), number.clone());
    let is_negative = binary(BinaryOp::Lt, inverse, Expr::Number(0.0));
    let zero = binary(
        BinaryOp::Mul,
        Expr::Number(0.0),
        binary(BinaryOp::Sub, is_negative, Expr::Number(0.5)),
    );
    Expr::UnaryNeg(binary(BinaryOp::Sub, zero, call("round", [number.clone()])).into())
}

fn translate(subject: Expr, from: &str, to: &str) -> Expr {
    call("translate", [subject, text(from), text(to)])
}

/// The data keeps names with their prefixes.
fn local_name(arguments: Vec<Expr>) -> Expr {
    call("replace", [call("name", arguments), text("^[^:]*:"), text("")])
}

fn self_step(node_test: NodeTest) -> Step {
    Step { axis: Axis::Self_, node_test, predicates: Vec::new() }
}

fn binary(op: BinaryOp, left: Expr, right: Expr) -> Expr {
    Expr::BinaryOp { op, left: left.into(), right: right.into() }
}

fn call(name: &str, arguments: impl Into<Vec<Expr>>) -> Expr {
    Expr::FunctionCall { name: name.to_owned(), args: arguments.into() }
}

fn text(value: &str) -> Expr {
    Expr::String(value.to_owned())
}
