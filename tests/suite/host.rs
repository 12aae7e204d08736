//! Rules applied in a host's own IR: by the library, and by a generated module.

use std::process::Command;

use matchset::{
    Error, Generator, Head, Ir, Limit, Limits, NumberedTree, Optimizer, Result, Rewriter, RuleSet,
    Symbol, Term, Tracker, Tree, Value,
};
use quickcheck::{Arbitrary, Gen, TestResult};

use crate::generated::compile;
use crate::incremental::term;
use crate::random::{Case, check};
use crate::reference::Reference;

struct Code {
    nodes: Vec<(Head<'static>, Vec<usize>)>,
    result: usize,
}

impl Code {
    fn new(term: &Term) -> Code {
        let nodes = term.nodes().map(|node| {
            (node.head().into_owned(), node.children().map(|child| child.id().index()).collect())
        });
        Code { nodes: nodes.collect(), result: term.root().id().index() }
    }

    fn text(&self) -> String {
        Term::from_tree(self, self.result).to_string()
    }
}

impl Tree for Code {
    type Node = usize;

    fn head(&self, node: usize) -> Head<'_> {
        self.nodes[node].0.clone()
    }

    fn child(&self, node: usize, index: usize) -> usize {
        self.nodes[node].1[index]
    }

    fn builtin(&self, symbol: Symbol, arguments: &[Value<usize>]) -> Result<Option<Value<usize>>> {
        let children = arguments[0].node().map(|node| &self.nodes[node].1);
        Ok(match symbol.name() {
            "count" => children.map(|children| (children.len() as i64).into()),
            "first" => children.and_then(|children| children.first()).map(|&n| Value::Node(n)),
            "boxed" => Some(Value::Term(Symbol::new("box", 1), arguments.to_vec())),
            _ => return Err(Error::host(std::fmt::Error)),
        })
    }
}

impl NumberedTree for Code {
    fn number(&self, node: usize) -> usize {
        node
    }
}

impl Ir for Code {
    fn roots(&self) -> impl Iterator<Item = usize> {
        [self.result].into_iter()
    }

    fn build(&mut self, head: &Head<'_>, children: &[usize]) -> Result<usize> {
        self.nodes.push((head.clone().into_owned(), children.to_vec()));
        Ok(self.nodes.len() - 1)
    }

    fn replace(&mut self, old: usize, new: usize) {
        let uses = self.nodes.iter_mut().flat_map(|node| &mut node.1).chain([&mut self.result]);
        uses.filter(|used| **used == old).for_each(|used| *used = new);
    }

    fn has(&self, symbol: Symbol) -> bool {
        symbol.name() != "helper"
    }
}

const HOSTED: &str = "
    builtin $count(_), $first(_), $boxed(_), $fails(_)
    guard(?x) -> two if $count(?x) == 2
    differs(?x) -> other if $first(?x) != a
    extract(?x) -> ?y if $first(?x) => s(?y)
    wrap(?x) -> $boxed(?x)
    ?whole @ root(_, _) -> $count(?whole)
    compute(?n) -> helper(?n)
    helper(?n:int) -> $(?n * 2 + $unsigned(4, -1))
    broken(?x) -> $fails(?x)";

const HOSTED_CASES: [(&str, &str); 8] = [
    ("p(guard(p(a, b)), guard(s(a)))", "p(two, guard(s(a)))"),
    ("p(differs(s(b)), differs(s(a)))", "p(other, differs(s(a)))"),
    ("differs(z)", "differs(z)"),
    ("p(extract(f(s(b))), extract(f(b)))", "p(b, extract(f(b)))"),
    ("wrap(wrap(a))", "box(box(a))"),
    ("root(a, b)", "2"),
    ("compute(4)", "23"),
    ("compute(a)", "compute(a)"),
];

#[test]
fn the_hosts_built_ins_are_guards_extractors_and_functions() {
    let rules: RuleSet = HOSTED.parse().unwrap();
    let mut optimizer = Optimizer::new(&rules).unwrap();
    for (subject, expected) in HOSTED_CASES {
        let mut code = Code::new(&term(subject));
        optimizer.optimize(&mut code).unwrap();
        assert_eq!(code.text(), expected);
    }
    let error = optimizer.optimize(&mut Code::new(&term("broken(a)"))).unwrap_err();
    assert!(error.host_error().is_some_and(|cause| cause.is::<std::fmt::Error>()));

    let (code, mut found) = (Code::new(&term("guard(p(a, b))")), Vec::new());
    Tracker::new(&rules).matches(&code, 0..4, |m| found.push((m.node(), m.binding("x")))).unwrap();
    assert_eq!(found, [(3, Some(2))]);
}

#[test]
fn a_tracker_compares_repeated_arguments_in_any_order_of_nodes() {
    let rules =
        "f(?x, ?x, ?y) -> a \n g(?x, ?x) -> a if ?x != b \n h(?x, ?x, ?x) -> a \n f(_, c, _) -> a";
    let calls =
        "f(a, a, b), f(a, b, b), f(c, c, c), g(a, a), g(b, b), g(a, b), h(a, a, b), h(a, a, a)";
    let (rules, subject) = (rules.parse().unwrap(), term(&format!("p({})", [calls; 9].join(", "))));
    let code = Code::new(&subject);
    let matches = matchset::Matcher::new(&rules).count(&subject).unwrap();
    for nodes in [Vec::from_iter(0..code.nodes.len()), (0..code.nodes.len()).rev().collect()] {
        let mut found = Vec::new();
        let note = |m: matchset::TreeMatch<'_, _>| found.push((m.node(), m.binding("y")));
        Tracker::new(&rules).matches(&code, nodes, note).unwrap();
        assert!(found.len() == 45 && matches == 45 && found.contains(&(3, Some(2))));
    }
}

#[test]
fn a_tracker_finds_what_a_matcher_does() {
    fn property(case: Case) -> TestResult {
        let rules: RuleSet = case.rules.parse().unwrap();
        let settings =
            || matchset::Matcher::builder().limits(Limits::new().max_steps(60).max_memory(1 << 14));
        let mut matcher = settings().build(&rules).unwrap();
        for subject in case.terms.iter().filter(|text| !text.contains('$')).map(|text| term(text)) {
            let Ok(expected) = matcher.count(&subject) else { continue };
            let (code, mut count) = (Code::new(&subject), 0);
            let mut tracker = settings().build_tracker(&rules).unwrap();
            if tracker.matches(&code, 0..code.nodes.len(), |_| count += 1).is_ok() {
                assert_eq!(count, expected, "{subject}");
            }
        }
        TestResult::passed()
    }
    property(twins());
    check(150, property as fn(Case) -> TestResult);
}

#[test]
fn a_limit_stops_a_tracker_at_a_rule_with_very_many_choices() {
    let pattern =
        (0..40).fold("s(?x) or ?x".to_owned(), |t, n| format!("g(s(?y{n}) or ?y{n}, {t})"));
    let subject = (0..40).fold("b".to_owned(), |t, _| format!("g(s(a), {t})"));
    let rules = format!("f(s(?x) or ?x, {pattern}) -> a");
    let code = Code::new(&term(&format!("f(s(c), {subject})")));
    let interrupt = matchset::Interrupt::new();
    let settings = matchset::Matcher::builder().limits(Limits::new().interrupt(&interrupt));
    let mut tracker = settings.build_tracker(&rules.parse().unwrap()).unwrap();
    interrupt.raise();
    let error = tracker.matches(&code, 0..code.nodes.len(), |_| {}).unwrap_err();
    assert_eq!(error.limit(), Some(Limit::Interrupted));
}

#[test]
fn without_a_host_a_built_in_stays_and_its_condition_fails() {
    let cases = [
        ("guard(p(a, b))", "guard(p(a, b))"),
        ("differs(s(b))", "differs(s(b))"),
        ("wrap(a)", "$boxed(a)"),
    ];
    crate::language::prints(HOSTED, &cases);
}

#[test]
fn an_optimiser_that_goes_round_meets_its_limit() {
    let mut optimizer = Optimizer::new(&"?a + ?b -> ?b + ?a".parse().unwrap()).unwrap();
    optimizer.set_limits(Limits::new().max_steps(7));
    let mut code = Code::new(&term("a + b"));
    assert_eq!(optimizer.optimize(&mut code).unwrap_err().limit(), Some(Limit::Steps(7)));
    assert_eq!(code.text(), "b + a");
}

#[test]
fn an_optimiser_rewrites_as_innermost_does() {
    fn property(case: Case) -> TestResult {
        if case.rules.contains('$') {
            return TestResult::discard();
        }
        let mut reference = Reference::new(&case.rules);
        let mut optimizer = Optimizer::new(&reference.rules).unwrap();
        optimizer.set_limits(Limits::new().max_steps(100_000));
        for subject in case.terms.iter().filter(|text| !text.contains('$')).map(|text| term(text)) {
            let Ok(expected) = reference.innermost(&subject) else { continue };
            let mut code = Code::new(&subject);
            optimizer.optimize(&mut code).unwrap();
            assert_eq!(code.text(), expected.to_string(), "{subject}");
        }
        TestResult::passed()
    }
    check(150, property as fn(Case) -> TestResult);
}

/// A host for a module, with the built-ins' methods that are given. Its `run` takes a term's nodes in
/// postorder, and prints the matches in it and what innermost rewriting leaves.
const GENERATED_HOST: &str = r#"
macro_rules! host { ($($methods:tt)*) => {
    #[derive(Default)]
    struct Code(Vec<(String, Vec<usize>)>);

    impl Host for Code {
        type Node = usize;
        type Error = &'static str;

        fn head(&self, node: usize) -> Head<'_> {
            let (ref name, ref children) = self.0[node];
            let is_it = |op: &Op| op.name() == name && op.arity() == children.len() && !op.is_builtin();
            name.parse().map(Head::Int).or(name.parse().map(Head::Float)).unwrap_or(match Op::all().find(is_it) {
                Some(op) => Head::Op(op),
                None if name.starts_with('"') => Head::Str(name.trim_matches('"')),
                None if children.is_empty() => Head::Constant,
                None => Head::Other,
            })
        }
        fn child(&self, node: usize, index: usize) -> usize { self.0[node].1[index] }
        fn are_equal(&self, a: usize, b: usize) -> bool { self.text(a) == self.text(b) }
        fn has(&self, op: Op) -> bool { op.name() != "helper" }
        // Some nodes have none, and the others compete for few places in the module's cache.
        fn number(&self, node: usize) -> Option<u32> { Some(node as u32 * 128).filter(|_| node % 5 != 4) }
        fn build(&mut self, head: Head<'_>, children: &[usize]) -> Result<usize, &'static str> {
            self.0.push((match head {
                Head::Op(op) => op.name().to_owned(),
                Head::Int(n) => n.to_string(),
                Head::Float(x) => format!("{:?}", x),
                Head::Str(text) => format!("{:?}", text),
                _ => return Err("no rule has this"),
            }, children.to_vec()));
            Ok(self.0.len() - 1)
        }
        $($methods)*
    }

    impl Code {
        fn text(&self, node: usize) -> String {
            let (ref name, ref children) = self.0[node];
            let children: Vec<_> = children.iter().map(|&child| self.text(child)).collect();
            if children.is_empty() { name.clone() } else { format!("{}({})", name, children.join(", ")) }
        }

        fn optimize(&mut self, node: usize) -> Result<usize, Error<&'static str>> {
            for index in 0..self.0[node].1.len() {
                self.0[node].1[index] = self.optimize(self.0[node].1[index])?;
            }
            rewrite(self, node)?.map_or(Ok(node), |(_, new)| self.optimize(new))
        }
    }

    pub fn run(nodes: &[(&str, &[usize])]) {
        let mut code = Code(nodes.iter().map(|node| (node.0.to_owned(), node.1.to_vec())).collect());
        let mut found = Vec::new();
        matches(&code, 0..nodes.len(), |node, rule| found.push((node, rule))).unwrap();
        println!("{:?} {:?}", found, code.optimize(nodes.len() - 1).map(|node| code.text(node)));
    }
} }
"#;

const GENERATED_BUILTINS: &str = r#"
    fn count(&self, a: Value<usize>) -> Answer<Self> { Ok(a.node().map(|n| Value::Int(self.0[n].1.len() as i128))) }
    fn first(&self, a: Value<usize>) -> Answer<Self> { Ok(a.node().and_then(|n| self.0[n].1.first()).map(|&n| Value::Node(n))) }
    fn boxed(&self, a: Value<usize>) -> Answer<Self> { Ok(Some(Value::Term(Op::Box, vec![a]))) }
    fn fails(&self, _: Value<usize>) -> Answer<Self> { Err("it fails") }
"#;

/// Each standard built-in on numbers at the edges of its domain.
fn arithmetic() -> Case {
    let binary = "add sub mul div rem pow gcd lt le gt ge and or xor shl shr eq ne min max ediv emod signed unsigned";
    let binary = binary.split(' ').map(|name| (name, "?a, ?b"));
    let operations =
        binary.chain("neg not log2 is_pow2 abs popcount ctz".split(' ').map(|name| (name, "?a")));
    let rules = operations
        .clone()
        .map(|(name, arguments)| format!("x{name}(?a, ?b) -> ${name}({arguments})\n"));
    let numbers = ["0", "1", "-1", "8", "-7", "2.5"];
    let pairs = |name| {
        numbers.map(|a| format!("p({})", numbers.map(|b| format!("x{name}({a}, {b})")).join(", ")))
    };
    Case { rules: rules.collect(), terms: operations.flat_map(|(name, _)| pairs(name)).collect() }
}

/// What a module's filters have too little room for, or take for something else, in many batches.
fn crowded() -> Case {
    let many = String::from_iter((0..130).map(|n| format!("many(s{n}) -> z\n")));
    let rules = "commutative c
        one(s0) -> z \n one(s120) -> z \n one(9) -> z \n one(10) -> z \n one(-5) -> z \n one(2.5) -> z
        c(?n:int, _) -> z \n c(a or b, 0) -> z \n c(?x, ?x) -> z \n c(one(?x), ?x) -> z
        wide(a, a, a, 1) -> z \n wide(b, b, b, _) -> z \n wide(?x, _, ?x, _) -> z \n bare -> z";
    let leaves = "a b bare s0 s8 s112 s120 0 1 9 10 11 -4 -5 2.5 4294967296 18446744073709551616";
    let calls =
        "many(#) one(#) c(#,0) c(b,#) c(one(#),#) wide(a,a,a,#) wide(b,#,b,a) wide(#,b,1,a)";
    let terms = calls.split(' ').map(|call| {
        let calls = leaves.split(' ').map(|leaf| call.replace('#', leaf));
        format!("p({})", Vec::from_iter(calls).join(", "))
    });
    Case { rules: many + rules, terms: terms.collect() }
}

/// Repeated variables below the operands, and under `d` more ways than there is room for.
fn twins() -> Case {
    let rules = "commutative c, d
        c(s(?x), ?x) -> z \n c(c(?x, ?y), c(?x, ?y)) -> z \n c(?x, c(?x, 1)) -> z
        f(s(s(?x)), ?x) -> z \n f(s(?x) or c(?x, _), s(?x)) -> z \n f(?x @ s(_), c(?x, ?x)) -> z
        d(c(?x, _), c(?x, _)) -> z \n d(d(?x, _), c(?x, _)) -> z \n d(d(?x, _), d(?x, _)) -> z
        d(f(?x, _) or f(_, ?x), c(?x, _)) -> z \n d(d(?x, c(?y, _)), d(?y, c(?x, _))) -> z";
    let operands = "a s(a) s(b) s(s(a)) c(a,b) c(b,a) c(1,a) c(s(a),s(a)) d(a,c(b,a)) d(c(a,1),b)";
    let calls = |head, a| operands.split(' ').map(move |b| format!("{head}({a}, {b})"));
    let terms = ["c", "d", "f"].map(|head| {
        let calls = operands.split(' ').flat_map(|a| calls(head, a));
        format!("p({})", Vec::from_iter(calls).join(", "))
    });
    Case { rules: rules.to_owned(), terms: terms.into() }
}

#[test]
fn modules_for_the_host_agree_with_the_library() {
    let source = &mut Gen::from_size_and_seed(100, 13);
    let random =
        std::iter::repeat_with(|| Case::arbitrary(source)).filter(|c| !c.rules.contains("$occurs"));
    let inexact = |text: &String| text.replace("1//2", "0.5").replace(":ratio", ":float");
    let random = random
        .map(|c| Case { rules: inexact(&c.rules), terms: c.terms.iter().map(inexact).collect() });
    let hosted = HOSTED_CASES.iter().map(|case| case.0).chain(["broken(a)"]).map(String::from);
    let hosted =
        Case { rules: format!("{HOSTED}\n unbox(box(?x)) -> ?x"), terms: hosted.collect() };
    let (mut program, mut calls, mut expected) =
        (GENERATED_HOST.to_owned(), String::new(), String::new());
    let cases = [hosted, arithmetic(), crowded(), twins()].into_iter().chain(random.take(24));
    for (number, case) in cases.enumerate() {
        let rules: RuleSet = case.rules.parse().unwrap();
        let module = Generator::new().host(true).generate(&rules).unwrap();
        let methods = if number == 0 { GENERATED_BUILTINS } else { "" };
        program +=
            &format!("#[allow(dead_code)] mod m{number} {{ {module} host! {{ {methods} }} }}\n");
        let (limits, mut optimizer) =
            (Limits::new().max_steps(60).max_memory(1 << 14), Optimizer::new(&rules).unwrap());
        optimizer.set_limits(limits.clone());
        for subject in case.terms.iter().filter(|text| !text.contains('$')).map(|text| term(text)) {
            let (mut code, mut found) = (Code::new(&subject), Vec::new());
            let settings = matchset::Matcher::builder().limits(limits.clone()).as_written(true);
            let note = |m: matchset::TreeMatch<'_, _>| found.push((m.node(), m.rule_index()));
            let matched =
                settings.build_tracker(&rules).unwrap().matches(&code, 0..code.nodes.len(), note);
            let result = match matched.and_then(|()| optimizer.optimize(&mut code)) {
                Ok(_) => format!("Ok({:?})", code.text()),
                Err(error) if error.host_error().is_some() => "Err(Host(\"it fails\"))".to_owned(),
                Err(_) => continue,
            };
            expected += &format!("{found:?} {result}\n");
            let nodes = subject.nodes().map(|node| {
                let name = node.symbol().map_or_else(|| node.to_string(), |s| s.name().to_owned());
                format!(
                    "({name:?}, &{:?})",
                    Vec::from_iter(node.children().map(|c| c.id().index()))
                )
            });
            calls += &format!("m{number}::run(&[{}]);\n", Vec::from_iter(nodes).join(", "));
        }
    }
    let folder = tempfile::tempdir().unwrap();
    let program = compile(folder.path(), &format!("{program} fn main() {{ {calls} }}"), "2015");
    let output = String::from_utf8(Command::new(program).output().unwrap().stdout).unwrap();
    output.lines().zip(expected.lines()).for_each(|(line, expected)| assert_eq!(line, expected));
    assert!(output.lines().count() == expected.lines().count() && expected.lines().count() > 250);
}

#[test]
fn a_module_for_the_host_grows_as_the_rules_do() {
    let pattern = (0..40).fold("?x".to_owned(), |inner, n| format!("c(a{n} or b{n}, {inner})"));
    let rules: RuleSet = format!("commutative c \n f({pattern}) -> ?x").parse().unwrap();
    assert!(Rewriter::new(&rules).is_ok() && Generator::new().generate(&rules).is_err());
    assert!(Generator::new().host(true).generate(&rules).unwrap().len() < 60_000);
}
