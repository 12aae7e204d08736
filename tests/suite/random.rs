//! Seeded random rule sets and terms, for holding engines equal to each other and to a reference.
//!
//! They are text in the `.rules` syntax, so that a failure can be read and run as it is printed.

use std::fmt;

use fastrand::Rng;
use quickcheck::{Arbitrary, Gen, QuickCheck, Testable};

/// Checks a property until it has passed `tests` times, or as often as `QUICKCHECK_TESTS` says. It
/// fails if nine in ten cases are discarded.
pub fn check(tests: u64, property: impl Testable) {
    let tests = std::env::var("QUICKCHECK_TESTS").map_or(tests, |text| text.parse().unwrap());
    let seeded = QuickCheck::new().rng(Gen::from_size_and_seed(100, 1982));
    seeded.tests(tests).min_tests_passed(tests).max_tests(10 * tests).quickcheck(property);
}

/// Runnable rules with every feature of the language, and terms that they have something to say
/// about. They need not terminate.
#[derive(Clone)]
pub struct Case {
    /// One statement a line.
    pub rules: String,
    pub terms: Vec<String>,
}

/// Left-linear rules without overlaps or conditions. They need not be sequential, nor terminate, and
/// may have defined symbols inside their patterns.
#[derive(Clone, Debug)]
pub struct Orthogonal(pub Case);

/// A case with `lazy` and `memo` for some of its symbols, and calls of one that only selects.
#[derive(Clone, Debug)]
pub struct Declared(pub Case);

/// Left-linear rules over constructors, as a lazy program has. They may overlap, and need not end.
#[derive(Clone, Debug)]
pub struct Functional(pub Case);

impl fmt::Debug for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "\n{}", self.rules)?;
        self.terms.iter().try_for_each(|term| writeln!(f, "eval {term}"))
    }
}

impl Arbitrary for Case {
    fn arbitrary(source: &mut Gen) -> Case {
        let mut writer = Writer::new(source);
        // Each case has only some of the features, so that the others do not mask them.
        let rng = &mut writer.rng;
        let (has_conditions, is_commutative) = (rng.bool(), rng.u8(..3) == 0);
        (writer.has_literals, writer.has_repeats) = (rng.bool(), rng.bool());
        writer.has_connectives = rng.u8(..3) == 0;
        let declarations = ["commutative h, p", "commutative t(?a, _, ?b)"].map(String::from);
        let mut lines = Vec::from_iter(declarations.into_iter().filter(|_| is_commutative));
        let mut patterns = Vec::new();
        for _ in 0..writer.rng.usize(2..12) {
            let left = writer.left();
            let count = if has_conditions { writer.rng.usize(..4).saturating_sub(1) } else { 0 };
            let conditions: Vec<String> = (0..count).map(|_| writer.condition()).collect();
            let joint = if conditions.is_empty() { "" } else { " if " };
            lines.push(format!("{left} -> {}{joint}{}", writer.right(), conditions.join(", ")));
            patterns.push(left);
        }
        Case { rules: lines.join("\n"), terms: writer.subjects(&patterns) }
    }

    fn shrink(&self) -> Box<dyn Iterator<Item = Case>> {
        let lines: Vec<&str> = self.rules.lines().collect();
        let fewer_terms = without_one(&self.terms).map(|terms| Case { terms, ..self.clone() });
        let fewer_rules =
            without_one(&lines).map(|lines| Case { rules: lines.join("\n"), ..self.clone() });
        Box::new(fewer_terms.chain(fewer_rules).collect::<Vec<_>>().into_iter())
    }
}

impl Arbitrary for Orthogonal {
    fn arbitrary(source: &mut Gen) -> Orthogonal {
        let mut writer = Writer::new(source);
        writer.has_loops = true;
        let mut lines = vec!["loop -> loop".to_owned(), "id(?x) -> ?x".to_owned()];
        let mut patterns: Vec<Expression> = Vec::new();
        let is_parallel = writer.rng.bool();
        for index in 0..writer.rng.usize(4..30) {
            let left = if is_parallel && index < 3 { writer.berry(index) } else { writer.left() };
            let clashes = |other: &Expression| left.overlaps(other) || other.overlaps(&left);
            if !patterns.iter().any(clashes) && !left.1.iter().any(|part| part.overlaps(&left)) {
                lines.push(format!("{left} -> {}", writer.right()));
                patterns.push(left);
            }
        }
        Orthogonal(Case { rules: lines.join("\n"), terms: writer.subjects(&patterns) })
    }

    fn shrink(&self) -> Box<dyn Iterator<Item = Orthogonal>> {
        Box::new(self.0.shrink().map(Orthogonal))
    }
}

impl Arbitrary for Declared {
    fn arbitrary(source: &mut Gen) -> Declared {
        let (mut case, mut writer) = (Case::arbitrary(source), Writer::new(source));
        let (has_memo, has_lazy) =
            [(true, false), (true, true), (false, true), (false, true)][writer.rng.usize(..4)];
        let is_commutative = case.rules.starts_with("commutative");
        if has_lazy && writer.rng.bool() {
            // The rules that `w` headed become those of another symbol.
            let selector = "lazy w(_, ?t, ?e)\nw(z, ?t, _) -> ?t\nw(s(?n), _, ?e) -> p(?n, ?e)\nw(a, _, ?e) -> ?e";
            case.rules = format!(
                "{selector}\n{}",
                format!("\n{}", case.rules).replace("\nw(", "\nv(").trim()
            );
        }
        for &(name, arity) in DEFINED.iter().chain(CONSTRUCTORS) {
            if has_memo && writer.one_in(3) {
                case.rules += &format!("\nmemo {name}");
            }
            let mut arguments =
                Vec::from_iter((0..arity).map(|_| ["_", "?a"][writer.rng.usize(..2)]));
            if is_commutative && arity > 1 {
                arguments[0] = arguments[arity - 1];
            }
            if has_lazy && name != "w" && arguments.contains(&"?a") && writer.one_in(3) {
                case.rules += &format!("\nlazy {name}({})", arguments.join(", "));
            }
        }
        Declared(case)
    }

    fn shrink(&self) -> Box<dyn Iterator<Item = Declared>> {
        Box::new(self.0.shrink().map(Declared))
    }
}

impl Arbitrary for Functional {
    fn arbitrary(source: &mut Gen) -> Functional {
        let mut writer = Writer::new(source);
        (writer.has_loops, writer.is_functional) = (true, true);
        (writer.has_literals, writer.has_connectives) = (writer.rng.bool(), writer.one_in(4));
        let (mut lines, mut patterns) =
            (Vec::from_iter(CONTROL_RULES.map(String::from)), Vec::new());
        let (has_berry, has_overlaps) = (writer.rng.bool(), writer.rng.bool());
        for index in 0..writer.rng.usize(4..24) {
            let left = if has_berry && index < 3 { writer.berry(index) } else { writer.left() };
            let condition = writer.one_in(4).then(|| format!(" if {}", writer.condition()));
            let is_new = !patterns.iter().any(|other| left.unifies(other));
            if is_new || has_overlaps && writer.one_in(3) {
                lines.push(format!(
                    "{left} -> {}{}",
                    writer.right(),
                    condition.as_deref().unwrap_or("")
                ));
                if condition.is_some() && writer.rng.bool() && !writer.has_connectives {
                    writer.variables.retain(|name| left.to_string().contains(name));
                    writer.written.clear();
                    lines.push(format!("{left} -> {}", writer.right()));
                }
                patterns.push(left);
            }
        }
        Functional(Case { rules: lines.join("\n"), terms: writer.subjects(&patterns) })
    }

    fn shrink(&self) -> Box<dyn Iterator<Item = Functional>> {
        Box::new(self.0.shrink().map(Functional))
    }
}

fn without_one<T: Clone>(items: &[T]) -> impl Iterator<Item = Vec<T>> {
    let indices = (0..items.len()).filter(|_| items.len() > 1);
    indices.map(|index| [&items[..index], &items[index + 1..]].concat())
}

type Signature = &'static [(&'static str, usize)];

const CONSTANTS: Signature = &[("z", 0), ("z", 0), ("a", 0), ("true", 0), ("false", 0)];
const CONSTRUCTORS: Signature = &[("s", 1), ("s", 1), ("s", 1), ("p", 2), ("p", 2), ("t", 3)];
const DEFINED: Signature =
    &[("k", 0), ("f", 1), ("f", 1), ("g", 2), ("g", 2), ("h", 2), ("h", 2), ("w", 3)];
/// The last has no rules, and is mostly in subjects.
const CONTROL: Signature = &[("if", 3), ("if", 3), ("either", 2), ("either", 2), ("other", 2)];
const CONTROL_RULES: [&str; 7] = [
    "loop -> loop",
    "id(?x) -> ?x",
    "if(z, ?a, _) -> ?a",
    "if(s(_), _, ?b) -> ?b",
    "either(z, _) -> z",
    "either(_, z) -> z",
    "either(s(?a), s(?b)) -> p(?a, ?b)",
];
const LITERALS: Signature = &[
    ("0", 0),
    ("0", 0),
    ("1", 0),
    ("2", 0),
    ("9223372036854775807", 0),
    ("1//2", 0),
    ("1.5", 0),
    ("\"x\"", 0),
];
const BUILTINS: Signature = &[
    ("$add", 2),
    ("$sub", 2),
    ("$mul", 2),
    ("$lt", 2),
    ("$not", 1),
    ("$concat", 2),
    ("$occurs", 2),
];
const KINDS: [(&str, &str); 8] = [
    (":int", "1"),
    (":int", "2"),
    (":num", "1"),
    (":num", "1//2"),
    (":ratio", "1//2"),
    (":float", "1.5"),
    (":str", "\"x\""),
    (":sym", "a"),
];

#[derive(Clone)]
struct Expression(String, Vec<Expression>);

impl Expression {
    fn leaf(text: &str) -> Expression {
        Expression(text.to_owned(), Vec::new())
    }

    fn under(self, name: &str, count: usize) -> Expression {
        (0..count).fold(self, |below, _| Expression(name.to_owned(), vec![below]))
    }

    fn is_variable(&self) -> bool {
        self.0.starts_with(['?', '_'])
    }

    /// For linear patterns, whether some term is an instance of both.
    fn unifies(&self, other: &Expression) -> bool {
        let below = || self.1.iter().zip(&other.1).all(|(a, b)| a.unifies(b));
        self.is_variable() || other.is_variable() || self.0 == other.0 && below()
    }

    /// Whether a part that is not a variable unifies with another pattern.
    fn overlaps(&self, other: &Expression) -> bool {
        !self.is_variable()
            && (self.unifies(other) || self.1.iter().any(|part| part.overlaps(other)))
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let arguments: Vec<String> = self.1.iter().map(Expression::to_string).collect();
        match arguments.is_empty() {
            true => f.write_str(&self.0),
            _ if ["@", "or"].contains(&&*self.0) => {
                write!(f, "({})", arguments.join(&format!(" {} ", self.0)))
            }
            false => write!(f, "{}({})", self.0, arguments.join(", ")),
        }
    }
}

struct Writer {
    rng: Rng,
    /// And kinds and built-ins.
    has_literals: bool,
    has_repeats: bool,
    has_loops: bool,
    has_connectives: bool,
    is_functional: bool,
    /// In the rule at hand, the variables that are bound, as they are written in a pattern.
    variables: Vec<String>,
    /// Its terms so far that can be written again, to be shared or reused.
    written: Vec<Expression>,
}

impl Writer {
    fn new(source: &mut Gen) -> Writer {
        // quickcheck favours a few special values of each type, which would repeat cases.
        let bytes: Vec<u8> = (0..=u8::MAX).collect();
        let seed = u64::from_le_bytes([0; 8].map(|_| *source.choose(&bytes).unwrap()));
        let (variables, written) = Default::default();
        let rng = Rng::with_seed(seed);
        Writer {
            rng,
            has_literals: false,
            has_repeats: false,
            has_loops: false,
            has_connectives: false,
            is_functional: false,
            variables,
            written,
        }
    }

    fn one_in(&mut self, count: u8) -> bool {
        self.rng.u8(..count) == 0
    }

    fn apply(
        &mut self,
        symbols: Signature,
        mut below: impl FnMut(&mut Writer) -> Expression,
    ) -> Expression {
        let (name, arity) = symbols[self.rng.usize(..symbols.len())];
        Expression(name.to_owned(), (0..arity).map(|_| below(self)).collect())
    }

    fn constant(&mut self) -> Expression {
        let symbols = if self.has_literals && !self.one_in(3) { LITERALS } else { CONSTANTS };
        self.apply(symbols, Writer::constant)
    }

    /// Starts a rule.
    fn left(&mut self) -> Expression {
        self.variables.clear();
        self.written.clear();
        let symbols = match self.rng.u8(..30) {
            _ if self.is_functional => DEFINED,
            0 => CONSTRUCTORS,
            1 => CONSTANTS,
            2 if self.has_literals => BUILTINS,
            _ => DEFINED,
        };
        self.apply(symbols, |writer| writer.pattern(2))
    }

    /// Starts one of the three rules of Berry's function, no argument of which they all need.
    fn berry(&mut self, rotation: usize) -> Expression {
        self.variables.clear();
        self.written.clear();
        let mut arguments = vec![Expression::leaf("z"), Expression::leaf("a"), self.variable()];
        arguments.rotate_left(rotation);
        Expression("w".to_owned(), arguments)
    }

    fn pattern(&mut self, depth: u8) -> Expression {
        if self.has_connectives && self.one_in(4) {
            return self.connective(depth);
        }
        let symbols = match self.rng.u8(..12) {
            0..3 if depth > 0 => CONSTRUCTORS,
            3 if self.is_functional => return self.constant(),
            3 if depth > 0 && self.has_literals && self.one_in(4) => BUILTINS,
            3 if depth > 0 => DEFINED,
            4..7 => return self.constant(),
            _ => return self.variable(),
        };
        let pattern = self.apply(symbols, |writer| writer.pattern(depth - 1));
        if !pattern.to_string().contains(['_', ':', '@']) && !pattern.to_string().contains(" or ") {
            self.written.push(pattern.clone());
        }
        pattern
    }

    /// A named pattern, or alternatives that bind the same variables.
    fn connective(&mut self, depth: u8) -> Expression {
        if self.rng.bool() {
            let name = format!("?x{}", self.variables.len());
            self.variables.push(name.clone());
            return Expression("@".to_owned(), vec![Expression::leaf(&name), self.pattern(depth)]);
        }
        let pattern = self.pattern(depth);
        let other = match self.rng.bool() {
            true => pattern.clone().under("s", 1),
            false => Expression("p".to_owned(), vec![self.constant(), pattern.clone()]),
        };
        let mut alternatives = vec![pattern, other];
        self.rng.shuffle(&mut alternatives);
        Expression("or".to_owned(), alternatives)
    }

    fn variable(&mut self) -> Expression {
        if self.has_repeats && !self.variables.is_empty() && self.one_in(3) {
            return Expression::leaf(&self.variables[self.rng.usize(..self.variables.len())]);
        }
        if self.one_in(6) {
            return Expression::leaf("_");
        }
        let has_kind = self.has_literals && self.one_in(3);
        let kind = if has_kind { KINDS[self.rng.usize(..KINDS.len())].0 } else { "" };
        self.variables.push(format!("?x{}{kind}", self.variables.len()));
        Expression::leaf(&self.variables[self.variables.len() - 1])
    }

    fn condition(&mut self) -> String {
        let term = self.value(1);
        match self.rng.u8(..7) {
            0 => format!("{term} == {}", self.value(1)),
            1..4 => format!("{term} != {}", self.value(1)),
            4..6 => format!("{term} => {}", self.pattern(1)),
            _ if self.has_literals => format!("$lt({term}, {})", self.value(0)),
            _ => term.to_string(),
        }
    }

    fn right(&mut self) -> Expression {
        let depth = self.rng.u8(..4);
        self.value(depth)
    }

    /// A term over the variables that are bound.
    fn value(&mut self, depth: u8) -> Expression {
        let symbols = match self.rng.u8(..12) {
            0..3 if depth > 0 => CONSTRUCTORS,
            3..6 if depth > 0 => DEFINED,
            9 | 10 if depth > 0 && self.is_functional => {
                &CONTROL[..4 + usize::from(self.variables.is_empty())]
            }
            6..8 if depth > 0 && self.has_literals => BUILTINS,
            6 if self.has_loops => return Expression::leaf("loop"),
            8 if !self.written.is_empty() => {
                return self.written[self.rng.usize(..self.written.len())].clone();
            }
            _ if self.variables.is_empty() || self.one_in(4) => return self.constant(),
            _ => {
                let variable = &self.variables[self.rng.usize(..self.variables.len())];
                return Expression::leaf(variable.split(':').next().unwrap());
            }
        };
        let value = self.apply(symbols, |writer| writer.value(depth - 1));
        self.written.push(value.clone());
        value
    }

    fn subjects(&mut self, patterns: &[Expression]) -> Vec<String> {
        self.variables.clear();
        self.written.clear();
        (0..6).map(|index| self.subject(patterns, 1 + index % 3).to_string()).collect()
    }

    /// Mostly instances of the patterns, in one another, which random terms would seldom be.
    fn subject(&mut self, patterns: &[Expression], depth: u8) -> Expression {
        if depth == 0 || patterns.is_empty() || self.one_in(5) {
            return self.value(depth + 1);
        }
        let pattern = &patterns[self.rng.usize(..patterns.len())];
        self.instance(pattern, patterns, depth - 1, &mut Vec::new())
    }

    fn instance(
        &mut self,
        pattern: &Expression,
        patterns: &[Expression],
        depth: u8,
        bound: &mut Vec<(String, Expression)>,
    ) -> Expression {
        if self.one_in(8) {
            return self.subject(patterns, depth);
        }
        if ["@", "or"].contains(&&*pattern.0) {
            let part = &pattern.1[usize::from(pattern.0 == "@" || self.rng.bool())];
            return self.instance(part, patterns, depth, bound);
        }
        if !pattern.is_variable() {
            let below = pattern.1.iter().map(|part| self.instance(part, patterns, depth, bound));
            let instance = Expression(pattern.0.clone(), below.collect());
            // With work to do where the pattern looks and none that ends elsewhere, order matters.
            return instance.under("id", if self.has_loops { self.rng.usize(..3) } else { 0 });
        }
        if self.has_loops && self.rng.bool() {
            return Expression::leaf("loop");
        }
        if let Some((_, value)) = bound.iter().find(|(name, _)| *name == pattern.0 && name != "_") {
            return value.clone();
        }
        let example = KINDS.iter().find(|(kind, _)| pattern.0.ends_with(kind));
        let value =
            example.map_or_else(|| self.subject(patterns, depth), |kind| Expression::leaf(kind.1));
        // Guards must see further down than any pattern does.
        let value = value.under("s", if example.is_none() && self.one_in(4) { 4 } else { 0 });
        bound.push((pattern.0.clone(), value.clone()));
        value
    }
}
