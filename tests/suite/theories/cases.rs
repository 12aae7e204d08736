//! Whole random cases: rules to match, rules that terminate, and rules over wide nodes.

use super::model::{Case, Condition, Expr, Name, Rule, Variable, is_associative};
use super::random::{Writer, constant, has_optional, variable_of, variables};

/// Lists the variables that a right side may use, and gives the least weight of an instance without
/// them. A term weighs its nodes, but for the associative ones that have arguments.
fn spare_weight(pattern: &Expr, usable: &mut Vec<Expr>) -> i32 {
    if let Expr::Apply(name, arguments) = pattern {
        let own = i32::from(!is_associative(name) && !has_optional(pattern));
        return own + arguments.iter().map(|a| spare_weight(a, usable)).sum::<i32>();
    }
    usable.extend(variable_of(pattern));
    match pattern {
        Expr::Optional(..) => -1,
        Expr::Rest(_) => 0,
        _ => i32::from(variable_of(pattern).is_none()),
    }
}

/// The most that a right side weighs without its variables.
fn added_weight(right: &Expr) -> i32 {
    let is_node = |node: &&Expr| match node {
        Expr::Apply(name, own) if is_associative(name) => {
            own.iter().all(|part| matches!(part, Expr::Rest(_)) || part.name() == *name)
        }
        _ => matches!(node, Expr::Int(_) | Expr::Apply(..)),
    };
    right.nodes().into_iter().filter(is_node).count() as i32
}

impl Writer<'_> {
    /// Rules to be matched with their variables as written. Those under `top` need not be, since
    /// they rewrite nothing else.
    pub fn matching(&mut self) -> Case {
        let is_wrapped = self.one_in(3);
        let mut rules = Vec::new();
        for _ in 0..=self.below(3) {
            let left = self.left();
            let left = if is_wrapped { Expr::Apply("top", vec![left]) } else { left };
            let conditions = self.conditions(Vec::from_iter(variables(&left)), is_wrapped.into());
            rules.push(Rule { left, right: constant("a"), conditions });
        }
        Case { terms: self.subjects(&rules), rules, is_ari: self.is_ari }
    }

    /// A rule whose right side weighs less than its left.
    fn shrinking(&mut self, left: Expr) -> Option<Rule> {
        let mut usable = Vec::new();
        let spare = spare_weight(&left, &mut usable);
        let right = self.right(&mut usable, 2);
        let unused = usable.iter().filter(|v| matches!(v, Expr::Var(_))).count() as i32;
        // A variable at the top may stand for what is not normal, which a condition would rewrite.
        let mut normal = variables(&left);
        let mut exposed = vec![&left];
        while let Some(node) = exposed.pop() {
            let is_open =
                node.name().is_empty() || is_associative(node.name()) || has_optional(node);
            exposed.extend(node.parts().iter().filter(|_| is_open));
            if !matches!(node, Expr::Var(Variable(_, ":int"))) {
                normal.retain(|variable| Some(variable) != variable_of(node).as_ref());
            }
        }
        let exposed = &variables(&left) - &normal;
        let mut conditions = self.conditions(Vec::from_iter(normal), 0);
        let is_exposed = |condition: &Condition| matches!(condition, Condition::Matches(_, own) if !variables(own).is_disjoint(&exposed));
        conditions.truncate(conditions.iter().position(is_exposed).unwrap_or(usize::MAX));
        let is_headed = left.is_headed();
        (is_headed && added_weight(&right) < spare + unused).then_some(Rule {
            left,
            right,
            conditions,
        })
    }

    /// A unit, idempotence or cancellation.
    fn law(&mut self, name: Name) -> Rule {
        let (x, e) = (Expr::Var(Variable("x", "")), constant("e"));
        let laws = [[&e, &x, &x], [&x, &e, &x], [&x, &x, &x], [&x, &x, &e]];
        let [a, b, right] = self.pick(&laws).map(Expr::clone);
        Rule { left: Expr::Apply(name, vec![a, b]), right, conditions: Vec::new() }
    }

    /// Rules that terminate.
    pub fn rewriting(&mut self) -> Case {
        let (mut rules, count) = (Vec::new(), 1 + self.below(5));
        for _ in 0..40 {
            let name = self.special_name();
            if is_associative(name) && self.one_in(8) {
                rules.push(self.law(name));
            } else {
                let left = self.left();
                rules.extend(self.shrinking(left));
            }
            if rules.len() == count {
                break;
            }
        }
        let terms = if rules.is_empty() { Vec::new() } else { self.subjects(&rules) };
        Case { rules, terms, is_ari: self.is_ari }
    }

    /// Rules that terminate, whose search is short, and nodes that are too wide to be stored flat.
    pub fn wide(&mut self) -> Case {
        let name = self.pick(&["m", "m", "l"]);
        self.names = vec!["f", "g", name, name];
        let (mut rules, count) = (Vec::new(), 1 + self.below(4));
        let x = Expr::Var(Variable("x", ""));
        while rules.len() < count {
            let mut members = Vec::from_iter((0..self.arity(name)).map(|_| match self.below(6) {
                0 => self.leaf(""),
                1 if self.has_kinds => Expr::Var(Variable(self.variable().0, ":int")),
                1..4 => Expr::Apply("f", vec![Expr::Var(self.variable())]),
                _ => self.application("g", 0),
            }));
            if self.one_in(4) {
                members[1] = self.pick(&[&x, &Expr::Var(Variable("y", ""))]).clone();
            }
            let mut left = Expr::Apply(name, members.clone());
            if self.one_in(4) && !self.is_ari {
                let [first, last] = ["front", "back"].map(|name| Expr::Rest(Variable(name, "")));
                members.push(last);
                members.splice(..0, (name == "l").then_some(first));
                left = Expr::Apply("f", vec![Expr::Apply(name, members)]);
            }
            let rule = self.shrinking(left).filter(|_| !self.one_in(3));
            rules.push(rule.unwrap_or_else(|| self.law(name)));
        }
        let spread = self.pick(&[3, 12, 40]);
        let node = |writer: &mut Writer| {
            let key = |writer: &mut Writer| match writer.below(spread) {
                0 => writer.leaf(""),
                number if writer.is_ari => {
                    (0..number % 6).fold(constant("b"), |inner, _| Expr::Apply("f", vec![inner]))
                }
                number => Expr::Int(number as i64),
            };
            let length = writer.pick(&[9, 17, 20, 40]);
            let member = |_| match writer.below(8) {
                0 => writer.term(2),
                1..3 => key(writer),
                3..6 => Expr::Apply("f", vec![key(writer)]),
                _ => Expr::Apply("g", vec![key(writer), key(writer)]),
            };
            Expr::Apply(name, (0..length).map(member).collect())
        };
        // A rule that frees a normal node, so that it joins another.
        let opened = Expr::Apply("top", vec![x.clone()]);
        rules.push(Rule { left: opened, right: x, conditions: Vec::new() });
        let mut terms = Vec::new();
        for _ in 0..3 {
            let mut parts = Vec::new();
            for _ in 0..2 + self.below(3) {
                let part = if self.one_in(4) { self.term(1) } else { node(self) };
                parts.push(if self.one_in(2) { Expr::Apply("top", vec![part]) } else { part });
            }
            let whole = Expr::Apply(name, parts);
            terms.push(if self.one_in(2) { Expr::Apply("f", vec![whole]) } else { whole });
        }
        Case { rules, terms, is_ari: self.is_ari }
    }
}
