//! A generated selector compiles by itself, without warnings, and chooses as the library does.

use std::fmt::Write;
use std::process::Command;

use fastrand::Rng;
use matchset::{Generator, RuleSet, Term, Tiler};

use super::formats::LBURG;
use super::model::{Grammar, Tree};
use crate::generated::compile;

/// Prints each tree's tiles. `TREES` lists the nodes as names and children, and `BUILTINS` is replaced.
const HOST: &str = r#"
    struct Code(&'static [(&'static str, &'static [usize])]);
    impl Host for Code {
        type Node = usize;
        type Error = ();
        fn head(&self, node: usize) -> Head<'_> {
            let (name, children) = self.0[node];
            let op = Op::all().find(|op| (op.name(), op.arity()) == (name, children.len()));
            let other = if children.is_empty() { Head::Constant } else { Head::Other };
            name.parse().map(Head::Int).unwrap_or(op.map_or(other, Head::Op))
        }
        fn child(&self, node: usize, index: usize) -> usize { self.0[node].1[index] }
        fn are_equal(&self, a: usize, b: usize) -> bool { self.0[a] == self.0[b] }
        fn number(&self, node: usize) -> usize { node }
        BUILTINS
    }
    pub fn main() {
        let mut selector = Selector::new();
        for nodes in TREES {
            let (code, root) = (Code(nodes), nodes.len() - 1);
            selector.clear();
            selector.label(&code, 0..=root).unwrap();
            selector.update(&code, root, |_| None).unwrap();
            if let Some(cover) = selector.cover(&code, root, Nonterminal::default()).unwrap() {
                let show = |tile: Tile<usize>, operands: &[String]| {
                    let (name, n) = (COVER_RULES[tile.rule].name, tile.binding(&code, "n"));
                    Ok::<_, ()>(format!("{}@{}={}{:?}({})", name, tile.node, tile.cost, n, operands.join(",")))
                };
                println!("{} {}", cover.cost(), cover.emit(show).unwrap());
            }
        }
    }
"#;

/// A module that runs the selector, and what the library gives.
fn case(
    name: &str,
    rules: &RuleSet,
    hosted: &RuleSet,
    builtins: &str,
    terms: &[Term],
) -> (String, String) {
    let (mut tiler, mut trees, mut expected) =
        (Tiler::new(hosted).unwrap(), String::new(), String::new());
    for term in terms {
        let nodes = term.nodes().map(|node| {
            let name = node.symbol().map_or(node.to_string(), |symbol| symbol.name().to_owned());
            format!(
                "({name:?}, &{:?}),",
                Vec::from_iter(node.children().map(|child| child.id().index()))
            )
        });
        _ = writeln!(trees, "&[{}],", String::from_iter(nodes));
        tiler.clear();
        let Some(cover) = tiler.cover(term, term.root().id(), None).unwrap() else { continue };
        let shown = cover.emit(|tile, operands| {
            let (node, n) = (tile.node().index(), tile.binding("n").map(|node| node.index()));
            Ok::<_, ()>(format!(
                "{}@{node}={}{n:?}({})",
                tile.rule().name(),
                tile.cost(),
                operands.join(",")
            ))
        });
        _ = writeln!(expected, "{} {}", cover.cost(), shown.unwrap());
    }
    let (module, host) =
        (Generator::new().generate(rules).unwrap(), HOST.replace("BUILTINS", builtins));
    assert!(!module.contains("::matchset::"));
    (
        format!(
            "mod {name} {{ {module} {host} const TREES: &[&[(&str, &[usize])]] = &[{trees}]; }}\n"
        ),
        expected,
    )
}

#[test]
fn a_selector_chooses_as_the_library_does() {
    let mut rng = Rng::with_seed(4);
    let mut cases = Vec::from_iter((0..4).map(|number| {
        let rules = Grammar::random(&mut rng).to_string().parse().unwrap();
        let terms = [(); 40].map(|()| Tree::random(&mut rng, 3).to_string().parse().unwrap());
        case(&format!("m{number}"), &rules, &rules, "", &terms)
    }));
    let rules = super::read("m.md", LBURG).unwrap();
    let hosted =
        rules.to_builder().builtin("range", 3, |a| a.int(2).map(|n| n - 127)).build().unwrap();
    let builtins = "
        fn range(&self, _: Value<usize>, _: Value<usize>, high: Value<usize>) -> Answer<Self> {
            Ok(high.int(self).map(|n| Value::Int(n - 127)))
        }
        fn cost_6(&self, _: Value<usize>) -> Answer<Self> { Ok(None) }";
    let terms = ["ADD(CNST, CNST)", "LOAD(CNST)"].map(|term| term.parse().unwrap());
    cases.push(case("m4", &rules, &hosted, builtins, &terms));
    let (modules, expected): (String, String) = cases.into_iter().unzip();
    assert!(expected.lines().count() > 30);
    let source =
        modules + "fn main() { m0::main(); m1::main(); m2::main(); m3::main(); m4::main(); }";
    for edition in ["2015", "2024"] {
        let folder = tempfile::tempdir().unwrap();
        let output = Command::new(compile(folder.path(), &source, edition)).output().unwrap();
        assert_eq!(String::from_utf8(output.stdout).unwrap(), expected);
    }
}
