//! Terms and rules over one fixed signature, with nothing of the crate in them.
//!
//! | name | is |
//! | --- | --- |
//! | `l` | associative |
//! | `m`, `n` | associative and commutative |
//! | `v` | of any arity |
//! | `s` | of any arity, and commutative; in ARI, binary with the theory `C` |
//! | `c` | binary and `commutative`, which does not make terms equal |
//! | `f`, `g`, `^`, `top` | free |

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::fmt;

pub type Name = &'static str;
pub type Bindings = BTreeMap<Name, Expr>;

pub const DECLARATIONS: &str = "associative l, m, n\ncommutative m, n, s, c\n";

/// The name of a sequence variable's value.
pub const SEQUENCE: Name = "...";

pub fn is_associative(name: &str) -> bool {
    matches!(name, "l" | "m" | "n")
}

pub fn is_bag(name: &str) -> bool {
    matches!(name, "m" | "n" | "s")
}

/// A name, which may be `_`, and a kind: `:int`, `:sym` or nothing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Variable(pub Name, pub Name);

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Expr {
    Int(i64),
    Apply(Name, Vec<Expr>),
    Var(Variable),
    Rest(Variable),
    Optional(Variable, Box<Expr>),
    Alias(Name, Box<Expr>),
    Either(Box<[Expr; 2]>),
}

#[derive(Clone)]
pub enum Condition {
    Equal(Expr, Expr),
    Unequal(Expr, Expr),
    Before(Expr, Expr),
    Matches(Expr, Expr),
}

#[derive(Clone)]
pub struct Rule {
    pub left: Expr,
    pub right: Expr,
    pub conditions: Vec<Condition>,
}

/// Rules, which are named by their numbers from 1, and subjects.
#[derive(Clone)]
pub struct Case {
    pub rules: Vec<Rule>,
    pub terms: Vec<Expr>,
    pub is_ari: bool,
}

impl Expr {
    pub fn name(&self) -> Name {
        if let Expr::Apply(name, _) = self { name } else { "" }
    }

    pub fn parts(&self) -> &[Expr] {
        match self {
            Expr::Apply(_, arguments) => arguments,
            Expr::Alias(_, inner) => std::slice::from_ref(inner),
            Expr::Either(both) => &both[..],
            _ => &[],
        }
    }

    /// In preorder.
    pub fn nodes(&self) -> Vec<&Expr> {
        [self].into_iter().chain(self.parts().iter().flat_map(Expr::nodes)).collect()
    }

    /// Whether a pattern cannot come to a bare variable or literal.
    pub fn is_headed(&self) -> bool {
        let is_required = |part: &&Expr| !matches!(part, Expr::Optional(..));
        match (self, &Vec::from_iter(self.parts().iter().filter(is_required))[..]) {
            (Expr::Alias(..) | Expr::Either(_), all) => all.iter().all(|part| part.is_headed()),
            (Expr::Apply(_, all), [one]) if all.len() > 1 => {
                matches!(one, Expr::Rest(_)) || one.is_headed()
            }
            _ => matches!(self, Expr::Apply(..)),
        }
    }

    /// What it adds to a node of this name.
    pub fn members(&self, name: &str) -> &[Expr] {
        let is_own = is_associative(name) && self.name() == name;
        if is_own { self.parts() } else { std::slice::from_ref(self) }
    }

    /// The canonical node over canonical arguments.
    pub fn node(name: Name, arguments: &[Expr]) -> Expr {
        let mut members = Vec::from_iter(arguments.iter().flat_map(|a| a.members(name)).cloned());
        if is_bag(name) {
            members.sort_by(Expr::order);
        }
        match is_associative(name) && members.len() == 1 {
            true => members.remove(0),
            false => Expr::Apply(name, members),
        }
    }

    /// Flat, and with bags in order.
    pub fn canonical(&self) -> Expr {
        let Expr::Apply(name, arguments) = self else { return self.clone() };
        Expr::node(name, &Vec::from_iter(arguments.iter().map(Expr::canonical)))
    }

    /// That of `$before`.
    pub fn order(&self, other: &Expr) -> Ordering {
        let (Expr::Apply(f, xs), Expr::Apply(g, ys)) = (self, other) else {
            return self.cmp(other);
        };
        let below = || xs.iter().zip(ys).map(|(x, y)| x.order(y)).find(|order| order.is_ne());
        (xs.len(), f).cmp(&(ys.len(), g)).then_with(|| below().unwrap_or(Ordering::Equal))
    }

    /// A right side with its variables' values, and not flattened.
    pub fn with(&self, bindings: &Bindings) -> Expr {
        let spliced = |argument: &Expr| match argument {
            Expr::Rest(Variable(name, _)) => bindings[name].parts().to_vec(),
            _ => vec![argument.with(bindings)],
        };
        match self {
            Expr::Var(Variable(name, _)) => bindings[name].clone(),
            Expr::Apply(name, own) => Expr::Apply(name, own.iter().flat_map(spliced).collect()),
            _ => self.clone(),
        }
    }

    fn ari(&self) -> String {
        match self {
            Expr::Var(Variable(name, _)) => (*name).to_owned(),
            Expr::Apply(name, arguments) if !arguments.is_empty() => {
                format!("({name} {})", Vec::from_iter(arguments.iter().map(Expr::ari)).join(" "))
            }
            _ => self.to_string(),
        }
    }
}

impl Case {
    pub fn file_name(&self) -> Name {
        if self.is_ari { "case.ari" } else { "case.rules" }
    }

    pub fn text(&self) -> String {
        if self.is_ari {
            let rule = |rule: &Rule| format!("(rule {} {})\n", rule.left.ari(), rule.right.ari());
            return "(format ETRS) (fun l 2 :theory A) (fun m 2 :theory AC) (fun n 2 :theory AC)\n\
                (fun s 2 :theory C) (fun f 1) (fun g 2) (fun top 1) (fun a 0) (fun b 0) (fun e 0)\n"
                .to_owned()
                + &String::from_iter(self.rules.iter().map(rule));
        }
        let rules = String::from_iter(self.rules.iter().map(|rule| format!("{rule}\n")));
        format!("{DECLARATIONS}{rules}never(v(_...), s(_...)) -> a\n")
    }
}

impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}{}", if self.0 == "_" { "" } else { "?" }, self.0, self.1)
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = || Vec::from_iter(self.parts().iter().map(Expr::to_string)).join(", ");
        match self {
            Expr::Int(value) => write!(f, "{value}"),
            Expr::Apply(SEQUENCE, _) => write!(f, "[{}]", list()),
            Expr::Apply("^", both) => write!(f, "({} ^ {})", both[0], both[1]),
            Expr::Apply(name, arguments) if arguments.is_empty() => f.write_str(name),
            Expr::Apply(name, _) => write!(f, "{name}({})", list()),
            Expr::Var(variable) => write!(f, "{variable}"),
            Expr::Rest(variable) => write!(f, "{variable}..."),
            Expr::Optional(variable, default) => write!(f, "({variable} = {default})"),
            Expr::Alias(name, inner) => write!(f, "(?{name} @ {inner})"),
            Expr::Either(both) => write!(f, "({} or {})", both[0], both[1]),
        }
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self}")
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} -> {}", self.left, self.right)?;
        for (index, condition) in self.conditions.iter().enumerate() {
            f.write_str(if index == 0 { " if " } else { ", " })?;
            match condition {
                Condition::Equal(a, b) => write!(f, "{a} == {b}")?,
                Condition::Unequal(a, b) => write!(f, "{a} != {b}")?,
                Condition::Before(a, b) => write!(f, "$before({a}, {b})")?,
                Condition::Matches(term, pattern) => write!(f, "{term} => {pattern}")?,
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{}", self.text())?;
        self.terms.iter().try_for_each(|term| writeln!(f, "eval {term}"))
    }
}
