//! What the targets share.

use matchset::{Language, Limits, RuleSet, Source, Term, Tiler};

pub fn limits() -> Limits {
    Limits::new()
        .max_steps(300)
        .max_memory(1 << 22)
        .max_integer_bits(512)
        .timeout(std::time::Duration::from_secs(1))
}

/// Any bytes are a rule file whose terms print and read back the same, or an error that can be shown.
pub fn rule_file(name: &str, bytes: &[u8]) {
    let source = Source::from_reader(name, bytes).unwrap();
    match RuleSet::builder().parse(&source).and_then(|builder| builder.build()) {
        Ok(rules) if name.ends_with(".rules") => {
            for term in rules.rules().iter().flat_map(|rule| [rule.left(), rule.right()]) {
                assert_eq!(term.to_string().parse::<Term>().as_ref().ok(), Some(term));
            }
        }
        Ok(rules) => rules.rules().iter().for_each(|rule| assert!(rule.span().is_some())),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
}

/// Takes the first rules of a grammar in one of burg's formats, which bytes go on from.
pub fn grammar(rules: &str, bytes: &[u8]) {
    let start = if bytes.starts_with(b"%") {
        String::new()
    } else {
        format!("%term A=1 B=2 C=3\n%%\n{rules}")
    };
    cover_rules("input.brg", &[start.as_bytes(), bytes].concat());
}

/// Any bytes are a grammar that covers a tree as its export does, or an error that can be shown.
pub fn cover_rules(name: &str, bytes: &[u8]) {
    let source = Source::from_reader(name, bytes).unwrap();
    let rules = match RuleSet::builder().parse(&source).and_then(|builder| builder.build()) {
        Ok(rules) => rules,
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    let term: Term = "B(A, B(A, A))".parse().unwrap();
    let covered = |rules: &RuleSet| -> matchset::Result<_> {
        let mut tiler = Tiler::new(rules)?;
        tiler.set_limits(limits());
        let Some(cover) = tiler.cover(&term, term.root().id(), None)? else {
            return tiler
                .fault(&term, term.root().id(), None)
                .map(|fault| assert!(fault.is_some()))
                .map(|()| None);
        };
        tiler.result(&cover).map(|_| Some(cover.cost()))
    };
    if let (Ok(cost), Ok(export)) = (covered(&rules), rules.export(Language::Rules)) {
        assert_eq!(covered(&export.parse().unwrap()).unwrap(), cost);
    }
}

/// Rules and terms that bytes choose. When those run out, every choice is the first.
pub struct Choices<'a> {
    bytes: std::slice::Iter<'a, u8>,
    bound: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Pattern,
    Result,
    Subject,
}

const SYMBOLS: [(&str, usize); 11] = [
    ("f", 1),
    ("g", 2),
    ("h", 2),
    ("s", 1),
    ("p", 2),
    ("t", 3),
    ("$add", 2),
    ("$mul", 2),
    ("$lt", 2),
    ("$sub", 2),
    ("$before", 2),
];

impl<'a> Choices<'a> {
    pub fn new(bytes: &'a [u8]) -> Choices<'a> {
        Choices { bytes: bytes.iter(), bound: Vec::new() }
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.bytes.next().map_or(0, |&byte| usize::from(byte) % bound)
    }

    pub fn rules(&mut self) -> RuleSet {
        self.statements().parse().unwrap()
    }

    fn statements(&mut self) -> String {
        let mut text = ["", "", "commutative h, p\n"][self.below(3)].to_owned();
        for _ in 0..=self.below(8) {
            self.bound.clear();
            let head = SYMBOLS[self.below(3)];
            let left = self.apply(head, Side::Pattern, 2);
            let condition = match self.below(6) {
                3 => {
                    format!(" if {} == {}", self.text(Side::Result, 1), self.text(Side::Result, 1))
                }
                4 => {
                    format!(" if {} != {}", self.text(Side::Result, 1), self.text(Side::Result, 1))
                }
                5 => {
                    format!(" if {} => {}", self.text(Side::Result, 2), self.text(Side::Pattern, 1))
                }
                _ => String::new(),
            };
            text += &format!("{left} -> {}{condition}\n", self.text(Side::Result, 3));
        }
        // A rule with this many orders is never compiled, so its symbol goes to the evaluator.
        let orders = format!("{}z{}", "c(a, ".repeat(20), ")".repeat(20));
        for head in ["f(#)", "g(#, _)", "h(#, _)"].into_iter().filter(|_| self.below(8) == 7) {
            text += &format!("commutative c\n{} -> z\n", head.replace('#', &orders));
        }
        text
    }

    /// The same, with lazy arguments and `memo`.
    pub fn declared_rules(&mut self) -> RuleSet {
        let mut text = self.statements();
        let declarations = [
            "lazy f(?a)",
            "lazy g(_, ?b)",
            "lazy s(?a)",
            "lazy p(?a, ?b)",
            "lazy t(_, ?b, ?c)\nt(true, ?t, _) -> ?t\nt(a, _, ?e) -> ?e",
            "memo f",
            "memo g, h",
        ];
        for declaration in declarations.into_iter().filter(|_| self.below(4) == 3) {
            text += &format!("{declaration}\n");
        }
        text.parse().unwrap()
    }

    pub fn term(&mut self) -> Term {
        self.text(Side::Subject, 5).parse().unwrap()
    }

    fn apply(&mut self, (name, arity): (&str, usize), side: Side, depth: u8) -> String {
        format!(
            "{name}({})",
            (0..arity).map(|_| self.text(side, depth)).collect::<Vec<_>>().join(", ")
        )
    }

    fn text(&mut self, side: Side, depth: u8) -> String {
        match (self.below(if depth == 0 { 3 } else { 6 }), side) {
            (0 | 1, Side::Pattern) => {
                let number = self.below(6);
                self.bound.push(format!("?v{number}"));
                format!("?v{number}{}", ["", "", "", "", ":int", ":sym"][number])
            }
            (0 | 1, Side::Result) if !self.bound.is_empty() => {
                let number = self.below(self.bound.len());
                self.bound[number].clone()
            }
            (0..3, _) => ["a", "b", "0", "1", "true", "140737488355327", "1.5", "\"s\""]
                [self.below(8)]
            .to_owned(),
            _ => {
                let symbol =
                    SYMBOLS[self.below(if side == Side::Result { SYMBOLS.len() } else { 6 })];
                self.apply(symbol, side, depth - 1)
            }
        }
    }
}
