//! The calls that a rule makes, and what they stand under.

use rustc_hash::FxHashSet;

use crate::program::{OperatorId, Program};
use crate::rules::{Dialect, Rule};
use crate::syntax::Printer;
use crate::term::{Role, Subterm, Symbol, Term};

/// What would let a call wait until it is needed, with the argument that holds the call.
#[derive(Clone, Copy, PartialEq)]
pub enum Guard {
    /// A symbol such as `if`, which may drop the argument unseen.
    Choice(Symbol, usize),
    /// A constructor that some pattern takes apart.
    Data(Symbol, usize),
}

/// A call that `innermost` makes whenever it reaches the term that this is in.
pub struct Site<'a> {
    pub term: Subterm<'a>,
    pub callee: OperatorId,
    /// The outermost above it.
    pub guard: Option<Guard>,
}

/// Those of a term that have rules, in preorder.
fn sites<'a>(program: &Program, term: &'a Term) -> Vec<Site<'a>> {
    let (mut sites, mut pending) = (Vec::new(), vec![(term.root(), None)]);
    let mut seen = FxHashSet::default();
    while let Some((term, guard)) = pending.pop() {
        let Some(symbol) = term.symbol().filter(|_| seen.insert(term.id())) else { continue };
        let callee = program.defined(symbol).filter(|&id| !program.operator(id).rules.is_empty());
        sites.extend(callee.map(|callee| Site { term, callee, guard }));
        for (at, child) in term.children().enumerate().rev() {
            if !program.rules.is_lazy(symbol, at) {
                let is_call = child.operator().is_some();
                pending.push((child, guard.or_else(|| is_call.then(|| of(program, symbol, at))?)));
            }
        }
    }
    sites
}

/// Those of a rule's conditions and right side.
pub fn calls<'a>(program: &Program, rule: &'a Rule) -> Vec<Site<'a>> {
    let mut sites =
        Vec::from_iter(rule.tested().chain([rule.right()]).flat_map(|t| sites(program, t)));
    // What makes a stream is only called. A symbol that patterns look for is a part of an algebra.
    if rule.head().and_then(|head| program.find(head)).is_some_and(|head| head.is_visible) {
        sites.iter_mut().for_each(|site| _ = site.guard.take_if(|g| matches!(g, Guard::Data(..))));
    }
    sites
}

fn of(program: &Program, parent: Symbol, at: usize) -> Option<Guard> {
    let is_plain = parent.role() == Role::Function && program.gatherer(parent).is_none();
    let operator = program.find(parent).filter(|_| is_plain)?;
    match operator.is_defined() {
        true => may_drop(program, parent, at).then_some(Guard::Choice(parent, at)),
        false => operator.is_visible.then_some(Guard::Data(parent, at)),
    }
}

/// A symbol with more rules does more than choose.
const MOST_CHOICES: usize = 8;

fn rules_of(program: &Program, symbol: Symbol) -> impl Iterator<Item = &Rule> + Clone {
    let rules = program.find(symbol).map_or(&[][..], |operator| &operator.rules);
    rules.iter().map(|&rule| &program.rules.rules()[rule])
}

/// The variable that is the whole of an argument in a rule's pattern.
fn parameter(rule: &Rule, at: usize) -> Option<Symbol> {
    let argument = rule.left().root().unaliased().children().nth(at)?;
    argument.symbol().filter(|symbol| symbol.is_variable() && symbol.restriction().is_none())
}

/// Whether no rule looks at an argument or recurses, and one has no use for the argument.
fn may_drop(program: &Program, symbol: Symbol, at: usize) -> bool {
    let has = |term: &Term, symbol| term.symbols().any(|other| other == symbol);
    let is_blind = |rule: &Rule| {
        let is_tested = |variable| rule.tested().any(|term| has(term, variable));
        parameter(rule, at).is_some_and(|variable| !is_tested(variable))
            && !rule.repeats_a_variable()
            && !has(rule.right(), symbol)
    };
    let drops = |rule: &Rule| parameter(rule, at).is_some_and(|name| !has(rule.right(), name));
    let mut rules = rules_of(program, symbol);
    rules.clone().nth(MOST_CHOICES).is_none() && rules.clone().all(is_blind) && rules.any(drops)
}

impl Guard {
    pub fn symbol(self) -> Symbol {
        let (Guard::Choice(symbol, _) | Guard::Data(symbol, _)) = self;
        symbol
    }

    /// What makes the call wait, as an instruction.
    pub fn remedy(self, program: &Program) -> String {
        const STRATEGY: &str = "use the strategy `outermost`";
        let (rules, symbol) = (&program.rules, self.symbol());
        if rules.parts().dialect != Dialect::Rules {
            return STRATEGY.to_owned();
        }
        let is_lazy = |at| match self {
            Guard::Choice(..) => may_drop(program, symbol, at),
            Guard::Data(_, own) => at == own,
        };
        let swapped =
            rules.parts().commutative.get(&symbol).filter(|p| p.iter().any(|&a| is_lazy(a)));
        let mut names = FxHashSet::default();
        let arguments = Vec::from_iter((0..symbol.arity()).map(|at| {
            let mut written = rules_of(program, symbol).filter_map(|rule| parameter(rule, at));
            let name = match is_lazy(at) || swapped.is_some_and(|pair| pair.contains(&at)) {
                true => written.find(|name| !name.is_wildcard() && names.insert(*name)),
                false => Some(Symbol::variable("_", None)),
            };
            let is_last = at + 1 == symbol.arity() && matches!(self, Guard::Data(..));
            let made_up = if is_last { "rest".to_owned() } else { format!("arg{}", at + 1) };
            Term::apply(name.unwrap_or_else(|| Symbol::variable(&made_up, None)), &[])
        }));
        let arguments = arguments.iter().map(Term::to_string).collect::<Vec<_>>().join(", ");
        let name = Printer::new(rules, rules.syntax())
            .abridged(Term::new(symbol.name(), &[]).root(), usize::MAX);
        format!("declare `lazy {name}({arguments})`, or {STRATEGY}")
    }
}

/// An operator, and those whose rules may come to call it.
pub fn leading_to(program: &Program, target: OperatorId) -> FxHashSet<OperatorId> {
    let mut callers = vec![Vec::new(); program.operators().len()];
    for (index, rule) in program.rules.rules().iter().enumerate() {
        let symbols = rule.tested().chain([rule.right()]).flat_map(Term::symbols);
        let callees = symbols.filter_map(|symbol| program.defined(symbol));
        callees.for_each(|callee| callers[callee].extend(program.head(index)));
    }
    let (mut found, mut pending) = (FxHashSet::default(), vec![target]);
    while let Some(operator) = pending.pop() {
        found.insert(operator);
        pending.append(&mut callers[operator]);
    }
    found
}
