//! Random patterns modulo the theories, and terms that they have something to say about.

use std::collections::BTreeSet;

use super::model::{Bindings, Condition, Expr, Name, Rule, SEQUENCE, Variable};
use super::model::{is_associative, is_bag};

/// Gives a number below a bound: from a seed in the tests, and from bytes for a fuzzer.
pub type Dice<'a> = &'a mut dyn FnMut(usize) -> usize;

/// Each case has only some of the features, so that the others do not mask them.
pub struct Writer<'a> {
    dice: Dice<'a>,
    pub names: Vec<Name>,
    pub is_ari: bool,
    has_sequences: bool,
    pub has_kinds: bool,
    has_optionals: bool,
    has_connectives: bool,
    has_conditions: bool,
    has_empty_nodes: bool,
    variables: usize,
}

pub fn constant(name: Name) -> Expr {
    Expr::Apply(name, Vec::new())
}

/// A variable of a pattern as a right side writes it.
pub fn variable_of(node: &Expr) -> Option<Expr> {
    match *node {
        Expr::Var(Variable("_", _)) | Expr::Rest(Variable("_", _)) => None,
        Expr::Var(Variable(name, _)) | Expr::Optional(Variable(name, _), _) => {
            Some(Expr::Var(Variable(name, "")))
        }
        Expr::Alias(name, _) => Some(Expr::Var(Variable(name, ""))),
        Expr::Rest(Variable(name, _)) => Some(Expr::Rest(Variable(name, ""))),
        _ => None,
    }
}

pub fn variables(pattern: &Expr) -> BTreeSet<Expr> {
    pattern.nodes().into_iter().filter_map(variable_of).collect()
}

/// The patterns that `@` and `or` join at the top of this one.
pub fn tops(pattern: &Expr) -> Vec<&Expr> {
    match pattern {
        Expr::Alias(..) | Expr::Either(_) => pattern.parts().iter().flat_map(tops).collect(),
        _ => vec![pattern],
    }
}

pub fn has_optional(pattern: &Expr) -> bool {
    pattern.parts().iter().any(|part| matches!(part, Expr::Optional(..)))
}

impl<'a> Writer<'a> {
    pub fn new(dice: Dice<'a>) -> Writer<'a> {
        let is_ari = dice(8) == 7;
        let mut names = vec!["f", "g"];
        for _ in 0..=dice(3) {
            let name =
                ["m", "l", "m", "l", "n", "s", "v", "c", "^"][dice(if is_ari { 6 } else { 9 })];
            names.extend([name; 2]);
        }
        let variables = 2 + dice(5);
        let mut has = |odds| !is_ari && dice(odds) == 1;
        Writer {
            has_sequences: has(2),
            has_kinds: has(2),
            has_optionals: has(3),
            has_connectives: has(4),
            has_conditions: has(3),
            has_empty_nodes: has(8),
            dice,
            names,
            is_ari,
            variables,
        }
    }

    pub fn below(&mut self, bound: usize) -> usize {
        (self.dice)(bound)
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == odds - 1
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    fn name(&mut self) -> Name {
        let index = self.below(self.names.len());
        self.names[index]
    }

    /// One that is not `f` or `g`.
    pub fn special_name(&mut self) -> Name {
        let index = 2 + self.below(self.names.len() - 2);
        self.names[index]
    }

    pub fn arity(&mut self, name: Name) -> usize {
        match name {
            "f" => 1,
            "l" | "m" | "n" => 2 + self.below(3) / 2,
            "v" | "s" if !self.is_ari => 1 + self.below(3),
            _ => 2,
        }
    }

    pub fn leaf(&mut self, kind: Name) -> Expr {
        match kind == ":int" || kind.is_empty() && !self.is_ari && self.one_in(3) {
            true => Expr::Int(1 + self.below(2) as i64),
            false => constant(self.pick(&["a", "a", "b", "e"])),
        }
    }

    fn kind(&mut self) -> Name {
        if self.has_kinds { self.pick(&["", "", "", ":int", ":sym"]) } else { "" }
    }

    pub fn variable(&mut self) -> Variable {
        let index = self.below(self.variables);
        Variable(["x", "y", "z", "w", "u", "t"][index], self.kind())
    }

    /// A default is evaluated, so it is never a constant that may head a rule.
    fn optional(&mut self) -> Expr {
        let variable = self.variable();
        let default = self.leaf(variable.1);
        Expr::Optional(
            variable,
            if default.name().is_empty() { default } else { constant("d") }.into(),
        )
    }

    /// A sequence variable is repeated only under one name.
    fn sequence(&mut self, name: Name) -> Expr {
        let own = match name {
            "l" => ["ls", "lt", "_"],
            "m" => ["ms", "mt", "_"],
            "n" => ["ns", "nt", "_"],
            "s" => ["ss", "st", "_"],
            _ => ["vs", "vt", "_"],
        };
        Expr::Rest(Variable(self.pick(&own), self.kind()))
    }

    pub fn application(&mut self, name: Name, depth: usize) -> Expr {
        let is_flexible = is_associative(name) || matches!(name, "v" | "s");
        let mut arguments = Vec::new();
        for at in 0..self.arity(name) {
            let may_lack = match name {
                "^" => at == 1,
                "c" => !matches!(arguments[..], [Expr::Optional(..)]),
                _ => is_flexible && name != "v",
            };
            let argument = if is_flexible && self.has_sequences && self.one_in(3) {
                self.sequence(name)
            } else if may_lack && self.has_optionals && self.one_in(3) {
                self.optional()
            } else {
                self.pattern(depth)
            };
            let is_own = is_associative(name) && tops(&argument).iter().any(|t| t.name() == name);
            arguments.push(if is_own { Expr::Apply("f", vec![argument]) } else { argument });
        }
        Expr::Apply(name, arguments)
    }

    fn pattern(&mut self, depth: usize) -> Expr {
        let pattern = match self.below(if depth == 0 { 5 } else { 9 }) {
            0 => self.leaf(""),
            1 if !self.is_ari && self.one_in(2) => Expr::Var(Variable("_", self.kind())),
            1..5 => Expr::Var(self.variable()),
            _ => {
                let name = self.name();
                self.application(name, depth - 1)
            }
        };
        self.connected(pattern, depth.saturating_sub(1))
    }

    /// Sometimes puts `@` or `or` over a pattern.
    fn connected(&mut self, pattern: Expr, depth: usize) -> Expr {
        if !self.has_connectives || !self.one_in(4) {
            return pattern;
        } else if self.one_in(2) {
            let name = self.pick(&["p", "q", "p", "x"]);
            let is_inside = variables(&pattern).contains(&Expr::Var(Variable(name, "")));
            return if is_inside { pattern } else { Expr::Alias(name, pattern.into()) };
        }
        for _ in 0..20 {
            let name = self.name();
            self.has_connectives = false;
            let other = self.application(name, depth);
            self.has_connectives = true;
            if variables(&other) == variables(&pattern) {
                return Expr::Either([pattern, other].into());
            }
        }
        pattern
    }

    pub fn left(&mut self) -> Expr {
        let name = if self.one_in(4) { self.name() } else { self.special_name() };
        let depth = self.pick(&[0, 1, 1, 2]);
        let left = self.application(name, depth);
        self.connected(left, 1)
    }

    /// A term that takes its variables out of `usable`.
    pub fn right(&mut self, usable: &mut Vec<Expr>, depth: usize) -> Expr {
        let mut take = |writer: &mut Writer, is_sequence: bool| {
            let is_wanted = |&at: &usize| matches!(usable[at], Expr::Rest(_)) == is_sequence;
            let places = Vec::from_iter((0..usable.len()).filter(is_wanted));
            (!places.is_empty() && !writer.one_in(5)).then(|| usable.remove(writer.pick(&places)))
        };
        if depth == 0 || self.one_in(3) {
            return take(self, false).unwrap_or_else(|| self.leaf(""));
        }
        let name = self.name();
        let mut arguments = Vec::new();
        if is_associative(name) || matches!(name, "v" | "s") {
            arguments.extend([take(self, true), take(self, true)].into_iter().flatten());
        }
        for _ in arguments.len()..self.arity(name) {
            let at = self.below(arguments.len() + 1);
            arguments.insert(at, self.right(usable, depth - 1));
        }
        Expr::Apply(name, arguments)
    }

    /// Its terms are `known` variables and literals, or with `depth` are built of them.
    pub fn conditions(&mut self, mut known: Vec<Expr>, depth: usize) -> Vec<Condition> {
        let mut conditions = Vec::new();
        for _ in 0..if self.has_conditions { self.below(3) } else { 0 } {
            let mut usable = known.clone();
            let [a, b] = [(); 2].map(|()| match self.right(&mut usable, depth) {
                Expr::Apply(_, arguments) if arguments.is_empty() => Expr::Int(2),
                term => term,
            });
            conditions.push(match self.below(5) {
                0 => Condition::Equal(a, b),
                1 => Condition::Unequal(a, b),
                2 => Condition::Before(a, b),
                _ => {
                    let name = if a.parts().is_empty() { self.special_name() } else { a.name() };
                    let pattern = self.application(name, 1);
                    known.extend(variables(&pattern));
                    Condition::Matches(a, pattern)
                }
            });
        }
        conditions
    }

    pub fn term(&mut self, depth: usize) -> Expr {
        if depth == 0 || self.below(2) == 0 {
            return self.leaf("");
        }
        let name = self.name();
        if self.has_empty_nodes && is_associative(name) && self.one_in(2) {
            return constant(name);
        }
        Expr::Apply(name, (0..self.arity(name)).map(|_| self.term(depth - 1)).collect())
    }

    /// The arguments that a pattern would match, or nearly.
    fn instance(&mut self, pattern: &Expr, values: &mut Bindings) -> Vec<Expr> {
        let value = |writer: &mut Writer, kind: Name| match kind {
            "" => writer.term(1),
            _ => writer.leaf(kind),
        };
        if matches!(pattern, Expr::Var(Variable("_", _)) | Expr::Rest(Variable("_", _))) {
            values.remove("_");
        }
        vec![match pattern {
            Expr::Optional(..) if self.one_in(2) => return Vec::new(),
            Expr::Var(Variable(name, kind)) | Expr::Optional(Variable(name, kind), _) => {
                values.entry(name).or_insert_with(|| value(self, kind)).clone()
            }
            Expr::Rest(Variable(name, kind)) => {
                let some = (0..self.below(3)).map(|_| value(self, kind)).collect();
                return values.entry(name).or_insert(Expr::Apply(SEQUENCE, some)).parts().to_vec();
            }
            _ if self.one_in(30) => self.term(1),
            Expr::Apply(name, patterns) => {
                let mut own: Vec<_> =
                    patterns.iter().flat_map(|p| self.instance(p, values)).collect();
                let is_binary = matches!(*name, "c" | "^");
                if is_binary && own.len() == 1 {
                    return own;
                } else if is_associative(name) && self.one_in(3) {
                    own.insert(self.below(own.len() + 1), self.term(1));
                } else if *name == "c" && self.one_in(2) {
                    own.reverse();
                }
                Expr::Apply(name, own)
            }
            Expr::Alias(..) | Expr::Either(_) => {
                let inner = self.pick(pattern.parts());
                return self.instance(&inner, values);
            }
            Expr::Int(_) => pattern.clone(),
        }]
    }

    /// A term that is equal to a canonical one, with its bags shuffled and some arguments grouped.
    pub fn disguised(&mut self, term: &Expr) -> Expr {
        let Expr::Apply(name, arguments) = term else { return term.clone() };
        let mut own = Vec::new();
        for argument in arguments {
            let at = if is_bag(name) { self.below(own.len() + 1) } else { own.len() };
            own.insert(at, self.disguised(argument));
        }
        while is_associative(name) && own.len() > 2 && self.one_in(3) {
            let at = self.below(own.len() - 1);
            let group = own.drain(at..at + 2).collect();
            own.insert(at, Expr::Apply(name, group));
        }
        Expr::Apply(name, own)
    }

    pub fn subjects(&mut self, rules: &[Rule]) -> Vec<Expr> {
        let mut terms = Vec::new();
        for _ in 0..6 {
            let instance = |writer: &mut Writer| {
                let left = writer.pick(rules).left;
                writer.instance(&left, &mut Bindings::new()).remove(0)
            };
            let (mut term, name) = (instance(self), self.name());
            if term.name() != "top" && self.one_in(3) {
                let others = Vec::from_iter((1..self.arity(name)).map(|_| instance(self)));
                term = Expr::Apply(name, [vec![term], others].concat());
            }
            let term = term.canonical();
            let nodes = term.nodes();
            let is_plain = |node: &&Expr| node.parts().len() <= 6 && node.name() != "top";
            if nodes.len() <= 30 && term.parts().len() <= 6 && nodes[1..].iter().all(is_plain) {
                terms.push(self.disguised(&term));
            }
        }
        terms
    }
}
