//! Cover rules, and the tiler on a caller's own tree.

use matchset::{
    Error, Head, Limit, Limits, NumberedTree, RuleSet, Symbol, Term, Tiler, Tree, Value,
};

use super::tile;

/// A DAG whose built-in `$width` gives a number's bits, and fails on a negative one.
pub struct Code {
    pub nodes: Vec<(Head<'static>, Vec<usize>)>,
}

impl Code {
    pub fn new(nodes: Vec<(Head<'static>, Vec<usize>)>) -> Code {
        Code { nodes }
    }

    fn of(term: &str) -> Code {
        let term: Term = term.parse().unwrap();
        let nodes = term.nodes().map(|node| {
            (node.head().into_owned(), node.children().map(|c| c.id().index()).collect())
        });
        Code::new(nodes.collect())
    }

    fn root(&self) -> usize {
        self.nodes.len() - 1
    }

    pub fn parents(&self, node: usize) -> Vec<usize> {
        (node..self.nodes.len()).filter(|&parent| self.nodes[parent].1.contains(&node)).collect()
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

    fn builtin(
        &self,
        _: Symbol,
        arguments: &[Value<usize>],
    ) -> Result<Option<Value<usize>>, Error> {
        match arguments[0].int(self) {
            Some(..0) => Err(Error::host("negative")),
            n => Ok(n.map(|n| i64::from(64 - n.leading_zeros()).into())),
        }
    }
}

impl NumberedTree for Code {
    fn number(&self, node: usize) -> usize {
        node
    }
}

fn covered(rules: &str, term: &str) -> String {
    let outcome = rules.parse().and_then(|rules| tile(&rules, term));
    outcome.unwrap_or_else(|error| {
        format!("{}: {}", error.span().unwrap().line_column().0, error.message())
    })
}

#[test]
fn a_rule_has_all_that_patterns_and_right_sides_have() {
    let rules = "
        commutative add
        family op, code = (add, plus), (sub, minus)
        pattern twice(?x) = mul(?x, 2)
        r := ?v:sym
        r := ?n:int -> li(?n) cost size(?n)
        r := {op}(?a:r, ?b:r) -> {code}(?a, ?b) cost 1
        r := add(?a:r, ?n:int) -> inc(?a, ?m) if $(?n < 9) cost ?m where ?m = $(?n - 1)
        r := (twice(?a:r) or add(?a:r, ?a)) -> shl(?a) cost 1
        r := ?all @ call(?f, ?a:r) -> jump(?all, ?g, ?a) cost 2 if size(?f) => ?g
        r := neg(_:r) cost 5
        size(?n:int) -> $(1 + ?n / 100)
        size(_) -> big";
    for (term, expected) in [
        ("sub(x, 250)", "4: minus(x, li(250))"),
        ("add(1, x)", "0: inc(x, 0)"),
        ("add(x, 8)", "2: plus(x, li(8))"),
        ("mul(7, 2)", "2: shl(li(7))"),
        ("add(sub(x, y), sub(x, y))", "2: shl(minus(x, y))"),
        ("call(f(g), 1)", "3: jump(call(f(g), 1), big, li(1))"),
        ("neg(1)", "6: neg(li(1))"),
        ("sub(x, neg(mul(y, 3)))", "none at 3"),
        ("sub(x, neg(div(y, 3)))", "none at div(y, 3)"),
    ] {
        assert_eq!(covered(rules, term), expected);
    }
}

#[test]
fn of_two_covers_at_one_cost_the_earlier_rule_wins() {
    assert_eq!(covered("a := ?x:b -> chain(?x) \n a := k -> direct \n b := k", "k"), "0: chain(k)");
    assert_eq!(covered("a := k -> direct \n a := ?x:b -> chain(?x) \n b := k", "k"), "0: direct");
    let circle = "a := ?x:b -> ab(?x) \n b := ?x:a -> ba(?x) \n a := ?x:a \n b := k -> bk \n a := f(?x:b) cost 1";
    assert_eq!(covered(circle, "f(f(k))"), "2: f(ba(f(bk)))");
}

#[test]
fn a_mistake_has_its_line() {
    for (rule, expected) in [
        ("r := f(?a:r) cost -1", "the cost of rule 2 is negative: -1"),
        ("r := f(?n:int) cost $(?n - 5)", "the cost of rule 2 is negative: -4"),
        ("r := f(?n) cost 1.5", "the cost of rule 2 is not an integer: 1.5"),
        ("r := f(?n) cost size(?n)", "the cost of rule 2 is not an integer: it comes to size/1"),
        (
            "r := f(?n) cost $(?n << 63)",
            "the cost of rule 2 is past the limit of 2^63 - 1: 9223372036854775808",
        ),
        ("r := f(?a:rr)", "no rule covers a tree as `rr`"),
        ("r := g(?a:r, ?a:s)", "`?a` is already covered as `r`"),
        ("r := f(?a:r) -> ?b", "nothing binds the variable `?b` in rule 2"),
        ("r := f(?a:r) -> ?a:r", "`:r` is not a kind"),
        ("r := ?a:r @ f(_)", "a variable with a nonterminal cannot stand before `@`"),
        (
            "r := f(?a...)",
            "a cover rule's pattern can have no associative symbol, sequence or default",
        ),
        ("int := f(_)", "`int` is a kind, so it cannot be a nonterminal"),
        ("r := f(_) price 1", "expected `->`, `cost`, `if` or the end of the line, found `price`"),
    ] {
        assert_eq!(covered(&format!("r := k\n{rule}"), "f(1)"), format!("2: {expected}"));
    }
    let dear = "r := k \n r := f(?a:r) cost 9223372036854775807".parse().unwrap();
    assert_eq!(tile(&dear, "f(f(k))").unwrap(), "18446744073709551614: f(f(k))");
    assert!(tile(&dear, "f(f(f(k)))").unwrap_err().message().contains("does not fit"));
}

#[test]
fn the_words_of_a_cover_rule_are_not_reserved() {
    let rules: RuleSet = "infixl 1 := \n cost := if -> cost \n cost(?x) -> ?x".parse().unwrap();
    assert_eq!((rules.rules().len(), rules.cover_rules().len()), (2, 0));
    assert_eq!(covered("cost := cost -> cost cost 3", "cost"), "3: cost");
}

#[test]
fn the_host_supplies_costs_and_conditions() {
    let rules = "builtin $width(_) \n r := li(?n) cost $width(?n) \n r := li(?n) cost 1 if $width($(?n + 0)) == 8 \n r := li(_) cost 20";
    let mut tiler = Tiler::new(&rules.parse().unwrap()).unwrap();
    let mut cost = |term| {
        tiler.clear();
        tiler.cover(&Code::of(term), 1, None).map(|cover| cover.unwrap().cost())
    };
    assert_eq!(["li(5)", "li(200)", "li(x)"].map(|term| cost(term).unwrap()), [3, 1, 20]);
    assert!(cost("li(-1)").unwrap_err().host_error().is_some());
    assert_eq!(covered(rules, "li(5)"), "20: li(5)");
}

#[test]
fn a_shared_node_is_emitted_once_for_each_nonterminal_and_costs_at_each_use() {
    let rules = "x: r := x cost 1 \n add: r := add(?a:r, ?b:r) cost 1 \n at: p := ?a:r \n put: r := put(?a:p, ?b:r)";
    let mut tiler = Tiler::new(&rules.parse().unwrap()).unwrap();
    let mut code = Code::of("x");
    code.nodes.extend((0..40).map(|below| (Symbol::new("add", 2).into(), vec![below; 2])));
    code.nodes.push((Symbol::new("put", 2).into(), vec![1, 40]));
    let cover = tiler.cover(&code, code.root(), None).unwrap().unwrap();
    assert_eq!((cover.cost(), cover.tiles().len()), (3 + (1 << 41) - 1, 43));
    let mut order = Vec::new();
    let depth = cover.emit(|tile, operands: &[u32]| {
        order.push((tile.rule().name().to_owned(), tile.node(), tile.binding("a")));
        Ok::<_, ()>(1 + operands.iter().max().unwrap_or(&0))
    });
    assert_eq!(depth, Ok(42));
    assert_eq!(
        order[..4],
        [
            ("x".into(), 0, None),
            ("add".into(), 1, Some(0)),
            ("at".into(), 1, Some(1)),
            ("add".into(), 2, Some(1))
        ]
    );
}

#[test]
fn an_edit_is_followed_only_as_far_as_it_can_matter() {
    let chain = format!("{}1{}", "f(".repeat(100), ")".repeat(100));
    for (more, expected) in [
        ("", 2),
        ("r := f(?n:int) if $(?n < 5)", 3),
        ("r := g(?a, ?a)", 2),
        ("r := f(?a:r) if ?a == f(x)", 101),
    ] {
        let rules =
            format!("r := _:int cost 1 \n r := x \n s := x \n r := f(?a:r) cost 1 \n {more}");
        let (mut tiler, mut code) =
            (Tiler::new(&rules.parse().unwrap()).unwrap(), Code::of(&chain));
        tiler.label(&code, 0..=100).unwrap();
        code.nodes[0].0 = Symbol::new("x", 0).into();
        let again = tiler.update(&code, 0, |node| code.parents(node)).unwrap();
        assert!(again.len() <= expected && again.contains(&1), "{more}: {again:?}");
        assert_eq!(
            tiler.cover(&code, 100, None).unwrap().unwrap().cost(),
            if expected > 100 { 99 } else { 100 }
        );
    }
}

#[test]
fn costs_that_diverge_take_bounded_memory() {
    let rules = "top := g(?a:cheap, ?b:cheap) \n top := g(?a:dear, ?b:dear) \n cheap := k cost 9 \n dear := k \n
        cheap := f(?n:int, ?a:cheap) \n dear := f(?n:int, ?a:dear) cost ?n";
    let mut tiler = Tiler::new(&rules.parse().unwrap()).unwrap();
    tiler.set_limits(Limits::new().max_memory(1 << 20));
    for n in 0..5000_u64 {
        let term: Term = format!("g(k, f({n}, f({}, k)))", n % 7).parse().unwrap();
        tiler.clear();
        assert_eq!(
            tiler.cover(&term, term.root().id(), None).unwrap().unwrap().cost(),
            (n + n % 7).min(18)
        );
        assert!(tiler.table_bytes() < 1 << 19);
    }
}

#[test]
fn a_deep_tree_takes_no_stack_and_an_endless_cost_meets_its_limit() {
    let deep = format!("{}k{}", "f(".repeat(100_000), ")".repeat(100_000));
    assert_eq!(covered("r := k \n r := f(?a:r) -> ?a cost 1", &deep), "100000: k");
    assert_eq!(covered("r := j \n r := f(?a:r)", &deep), "none at k");
    let (mut tiler, code) =
        (Tiler::new(&"r := k cost spin \n spin -> spin".parse().unwrap()).unwrap(), Code::of("k"));
    tiler.set_limits(Limits::new().max_steps(100));
    assert_eq!(tiler.label(&code, [0]).unwrap_err().limit(), Some(Limit::Steps(100)));
}
