//! What matching and rewriting mean, written as plainly as can be: recursion on trees, with no
//! tables and no sharing. It knows the built-ins that `random` uses, and gives up on large jobs.

use std::borrow::Cow;
use std::rc::Rc;

use matchset::{Condition, Head, Kind, Literal, Rule, RuleSet, Subterm, Symbol, Term};

const MAX_STEPS: u64 = 300;
const MAX_SIZE: usize = 400;
const MAX_DEPTH: usize = 100;

/// The job is too large, or may not end.
#[derive(Debug)]
pub struct GaveUp;

type Outcome<T> = Result<T, GaveUp>;
type Tree = Rc<Node>;
type Bindings = Vec<(&'static str, Tree)>;

/// A match as its path, its rule's position, and its printed bindings by name.
pub type Found = (Vec<usize>, usize, Vec<(String, String)>);

#[derive(PartialEq)]
struct Node {
    head: Head<'static>,
    size: usize,
    children: Vec<Tree>,
}

fn node(head: Head<'_>, children: Vec<Tree>) -> Outcome<Tree> {
    let head = match head {
        Head::Symbol(symbol) => Head::Symbol(symbol),
        Head::Literal(literal) => Head::Literal(Cow::Owned(literal.into_owned())),
    };
    let size = 1 + children.iter().map(|child| child.size).sum::<usize>();
    if size > MAX_SIZE { Err(GaveUp) } else { Ok(Rc::new(Node { head, size, children })) }
}

fn variable(term: Subterm<'_>) -> Option<Symbol> {
    term.symbol().filter(|symbol| symbol.is_variable())
}

fn lookup<'b>(bindings: &'b Bindings, name: &str) -> Option<&'b Tree> {
    bindings.iter().find(|binding| binding.0 == name).map(|binding| &binding.1)
}

fn substitute(term: Subterm<'_>, bindings: &Bindings) -> Outcome<Tree> {
    match variable(term).and_then(|variable| lookup(bindings, variable.name())) {
        Some(value) => Ok(value.clone()),
        None => node(
            term.head(),
            term.children().map(|c| substitute(c, bindings)).collect::<Outcome<_>>()?,
        ),
    }
}

fn to_term(tree: &Tree) -> Term {
    match &tree.head {
        Head::Symbol(symbol) => {
            Term::apply(*symbol, &tree.children.iter().map(to_term).collect::<Vec<_>>())
        }
        Head::Literal(literal) => Term::literal(literal.clone().into_owned()),
    }
}

fn truth(value: bool) -> Head<'static> {
    Head::Symbol(Symbol::new(if value { "true" } else { "false" }, 0))
}

fn occurs(part: &Tree, whole: &Tree) -> bool {
    part == whole || whole.children.iter().any(|child| occurs(part, child))
}

fn builtin(tree: &Tree) -> Outcome<Option<Head<'static>>> {
    let Head::Symbol(symbol) = tree.head else { return Ok(None) };
    let name = symbol.name();
    if symbol != Symbol::builtin(name, symbol.arity()) {
        return Ok(None);
    }
    let (a, b) = (&tree.children[0], &tree.children[symbol.arity() - 1]);
    match (name, &a.head, &b.head) {
        ("occurs", ..) => Ok(Some(truth(occurs(a, b)))),
        (_, Head::Literal(a), Head::Literal(b)) => on_literals(name, a, b),
        ("not", head, _) => Ok([true, false].into_iter().find(|&v| *head == truth(!v)).map(truth)),
        _ => Ok(None),
    }
}

fn on_literals(name: &str, a: &Literal, b: &Literal) -> Outcome<Option<Head<'static>>> {
    let some = |literal: Literal| Ok(Some(Head::Literal(Cow::Owned(literal))));
    let float = |literal: &Literal| match literal {
        Literal::Int(n) => n.to_i128().map(|n| n as f64),
        Literal::Float(x) => Some(*x),
        _ => None,
    };
    if [a.kind(), b.kind()].contains(&Kind::Ratio) {
        return Err(GaveUp);
    }
    if let (Literal::Int(a), Literal::Int(b)) = (a, b) {
        let (a, b) = a.to_i128().zip(b.to_i128()).ok_or(GaveUp)?;
        let value = match name {
            "add" => a.checked_add(b),
            "sub" => a.checked_sub(b),
            "mul" => a.checked_mul(b),
            "not" => Some(!a),
            "lt" => return Ok(Some(truth(a < b))),
            _ => return Ok(None),
        };
        return some(value.ok_or(GaveUp)?.into());
    }
    match (name, a, b, float(a).zip(float(b))) {
        ("concat", Literal::Str(a), Literal::Str(_), _) if a.len() > MAX_SIZE => Err(GaveUp),
        ("concat", Literal::Str(a), Literal::Str(b), _) => some(format!("{a}{b}").as_str().into()),
        ("lt", Literal::Str(a), Literal::Str(b), _) => Ok(Some(truth(a < b))),
        (.., Some((a, b))) if a.abs().max(b.abs()) > 1e100 => Err(GaveUp),
        ("lt", .., Some((a, b))) => Ok(Some(truth(a < b))),
        ("add", .., Some((a, b))) => some((a + b).into()),
        ("sub", .., Some((a, b))) => some((a - b).into()),
        ("mul", .., Some((a, b))) => some((a * b).into()),
        _ => Ok(None),
    }
}

pub struct Reference {
    pub rules: RuleSet,
    /// Symbols whose first and last arguments match either way round.
    commutative: Vec<Symbol>,
    /// The places of the lazy arguments.
    lazy: Vec<(Symbol, usize)>,
    /// The rewrites that the last job took.
    pub steps: u64,
    depth: usize,
}

impl Reference {
    pub fn new(text: &str) -> Reference {
        let declared = text.lines().filter_map(|line| line.strip_prefix("commutative "));
        let commutative = declared.flat_map(|names| match names.strip_suffix("(?a, _, ?b)") {
            Some(name) => vec![Symbol::new(name, 3)],
            None => names.split(", ").map(|name| Symbol::new(name, 2)).collect(),
        });
        let declared = text.lines().filter_map(|line| line.strip_prefix("lazy "));
        let lazy = declared.flat_map(|outline| {
            let (name, arguments) = outline.split_once('(').unwrap();
            let symbol = Symbol::new(name, arguments.split(',').count());
            let named = arguments.split(',').enumerate().filter(|(_, word)| word.contains('?'));
            named.map(move |(at, _)| (symbol, at))
        });
        Reference {
            lazy: lazy.collect(),
            rules: text.parse().unwrap(),
            commutative: commutative.collect(),
            steps: 0,
            depth: 0,
        }
    }

    /// The leftmost-innermost normal form.
    pub fn innermost(&mut self, term: &Term) -> Outcome<Term> {
        let tree = self.start(term)?;
        Ok(to_term(&self.normalize(&tree)?))
    }

    /// The normal form that comes of rewriting all the outermost redexes at once, again and again.
    pub fn parallel_outermost(&mut self, term: &Term) -> Outcome<Term> {
        let mut tree = self.start(term)?;
        loop {
            let before = self.steps;
            tree = self.rewrite_outermost(&tree)?;
            if self.steps == before {
                return Ok(to_term(&tree));
            }
        }
    }

    /// Every match, in preorder and then in the order of the rules.
    pub fn matches(&mut self, term: &Term) -> Outcome<Vec<Found>> {
        let mut found = Vec::new();
        let tree = self.start(term)?;
        self.search(&tree, &[], &mut found)?;
        Ok(found)
    }

    fn start(&mut self, term: &Term) -> Outcome<Tree> {
        (self.steps, self.depth) = (0, 0);
        substitute(term.root(), &Vec::new())
    }

    fn search(&mut self, tree: &Tree, path: &[usize], found: &mut Vec<Found>) -> Outcome<()> {
        for (index, rule) in self.rules.clone().rules().iter().enumerate() {
            if let Some(bindings) = self.applies(rule, tree)? {
                let printed =
                    bindings.iter().map(|(name, v)| (name.to_string(), to_term(v).to_string()));
                found.push((path.to_vec(), index, printed.collect()));
            }
        }
        let mut children = tree.children.iter().zip(1..);
        children
            .try_for_each(|(child, index)| self.search(child, &[path, &[index]].concat(), found))
    }

    fn normalize(&mut self, tree: &Tree) -> Outcome<Tree> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err(GaveUp);
        }
        let children = tree.children.iter().enumerate().map(|(at, child)| {
            if self.is_lazy(&tree.head, at) { Ok(child.clone()) } else { self.normalize(child) }
        });
        let tree = node(tree.head.clone(), children.collect::<Outcome<_>>()?)?;
        let normal = match self.rewrite(&tree)? {
            Some(result) => self.normalize(&result)?,
            None => tree,
        };
        self.depth -= 1;
        Ok(normal)
    }

    fn is_lazy(&self, head: &Head<'_>, at: usize) -> bool {
        matches!(head, Head::Symbol(symbol) if self.lazy.contains(&(*symbol, at)))
    }

    /// Whether a variable is anywhere in a lazy argument.
    fn is_written(&self, name: &str, pattern: Subterm<'_>) -> bool {
        let lazy = pattern.preorder().flat_map(|parent| {
            parent.children().enumerate().filter(move |(at, _)| self.is_lazy(&parent.head(), *at))
        });
        lazy.flat_map(|(_, part)| part.preorder()).filter_map(variable).any(|v| v.name() == name)
    }

    fn rewrite_outermost(&mut self, tree: &Tree) -> Outcome<Tree> {
        if let Some(result) = self.rewrite(tree)? {
            return Ok(result);
        }
        let children = tree.children.iter().map(|child| self.rewrite_outermost(child));
        node(tree.head.clone(), children.collect::<Outcome<_>>()?)
    }

    /// One step at the root.
    fn rewrite(&mut self, tree: &Tree) -> Outcome<Option<Tree>> {
        let mut result = builtin(tree)?.map(|head| node(head, Vec::new())).transpose()?;
        for rule in self.rules.clone().rules() {
            if result.is_none()
                && let Some(bindings) = self.applies(rule, tree)?
            {
                result = Some(substitute(rule.right().root(), &bindings)?);
            }
        }
        self.steps += u64::from(result.is_some());
        if self.steps > MAX_STEPS { Err(GaveUp) } else { Ok(result) }
    }

    fn applies(&mut self, rule: &Rule, tree: &Tree) -> Outcome<Option<Bindings>> {
        let ways = ways(rule.left().root(), tree, Vec::new(), &self.commutative);
        self.first_that_holds(ways, rule.conditions())
    }

    fn first_that_holds(
        &mut self,
        ways: Vec<Bindings>,
        conditions: &[Condition],
    ) -> Outcome<Option<Bindings>> {
        let Some((condition, rest)) = conditions.split_first() else {
            return Ok(ways.into_iter().next());
        };
        for bindings in ways {
            let extended = self.holds(condition, bindings)?;
            if let Some(all) = self.first_that_holds(extended, rest)? {
                return Ok(Some(all));
            }
        }
        Ok(None)
    }

    /// The bindings after each way in which a condition holds.
    fn holds(&mut self, condition: &Condition, bindings: Bindings) -> Outcome<Vec<Bindings>> {
        let mut evaluate = |term: Subterm<'_>| self.normalize(&substitute(term, &bindings)?);
        let holds = match condition {
            Condition::Equal(a, b) => evaluate(a.root())? == evaluate(b.root())?,
            Condition::Different(a, b) => evaluate(a.root())? != evaluate(b.root())?,
            Condition::Matches(term, pattern) => {
                let value = evaluate(term.root())?;
                let mut known = Vec::new();
                for part in pattern.root().preorder() {
                    if let Some(name) = variable(part).map(Symbol::name)
                        && let Some(bound) = lookup(&bindings, name)
                    {
                        let is_written = self.is_written(name, pattern.root());
                        known.push((
                            name,
                            if is_written { bound.clone() } else { self.normalize(bound)? },
                        ));
                    }
                }
                let count = known.len();
                let ways = ways(pattern.root(), &value, known, &self.commutative);
                return Ok(ways.iter().map(|all| [&bindings, &all[count..]].concat()).collect());
            }
            _ => unreachable!("the reference knows every kind of condition"),
        };
        Ok(Vec::from_iter(holds.then_some(bindings)))
    }
}

/// Each way in which a pattern matches and adds to some bindings, the written order first.
fn ways(
    pattern: Subterm<'_>,
    tree: &Tree,
    mut bindings: Bindings,
    commutative: &[Symbol],
) -> Vec<Bindings> {
    if let Some(variable) = variable(pattern) {
        let kind = match &tree.head {
            Head::Literal(literal) => Some(literal.kind()),
            Head::Symbol(symbol) => (symbol.arity() == 0).then_some(Kind::Sym),
        };
        let name = variable.name();
        let number = kind.filter(|kind| ![Kind::Str, Kind::Sym].contains(kind)).map(|_| Kind::Num);
        let fits =
            [None, kind, number].into_iter().any(|kind| variable == Symbol::variable(name, kind));
        if name != "_" && lookup(&bindings, name).is_none() {
            bindings.push((name, tree.clone()));
        }
        let is_consistent = lookup(&bindings, name).is_none_or(|value| value == tree);
        return Vec::from_iter((fits && is_consistent).then_some(bindings));
    }
    let parts = pattern.children();
    let of_part = |part, bindings| ways(part, tree, bindings, commutative);
    match pattern.symbol().map(Symbol::name) {
        Some("@") => {
            let both = |so_far: Vec<Bindings>, part| {
                so_far.into_iter().flat_map(|b| of_part(part, b)).collect()
            };
            return parts.fold(vec![bindings], both);
        }
        Some("or") if pattern.symbol() != Some(Symbol::new("or", 2)) => {
            return parts.flat_map(|part| of_part(part, bindings.clone())).collect();
        }
        _ => {}
    }
    if pattern.head() != tree.head {
        return Vec::new();
    }
    let mut orders = vec![tree.children.clone()];
    if pattern.symbol().is_some_and(|symbol| commutative.contains(&symbol)) {
        orders.push(tree.children.iter().rev().cloned().collect());
    }
    let in_order = |children: Vec<Tree>| {
        pattern.children().zip(children).fold(vec![bindings.clone()], |so_far, (part, child)| {
            so_far
                .into_iter()
                .flat_map(|bindings| ways(part, &child, bindings, commutative))
                .collect()
        })
    };
    orders.into_iter().flat_map(in_order).collect()
}
