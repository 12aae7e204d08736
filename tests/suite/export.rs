//! Exports give the same normal forms. Those to other languages are run where the peer is installed.

use std::fs;
use std::process::{Command, Stdio};

use matchset::{Language, Limits, Rewriter, RuleSet, Source};
use quickcheck::TestResult;

use crate::random::{Case, check};

/// Priority, stuck terms, commutativity, every kind of condition, and names that need care.
const AWKWARD: &str = r#"
    commutative both
    both(true, ?x) -> ?x
    same(?x, ?x) -> true
    same(_, _) -> false
    if(true, ?then, _) -> ?then
    |a_b "é"|(?x) -> pair(same(?x, eq), same(?x, eq)) if ?x != op
    unwrap(if(?c, _, _)) -> ?c
    half(?p) -> ?y if swap(?p) => pair(?y, ?y), same(?y, ?y), swap(?p) == ?p
    swap(pair(?x, ?y)) -> pair(?y, ?x)
    swap -> never if eq == op
    eval both(eq, true)
    eval pair(|a_b "é"|(eq), |a_b "é"|(op))
    eval unwrap(if(same(eq, op), eq, op))
    eval pair(half(pair(swap, swap)), half(pair(eq, op)))
"#;

const ANSWERS: &str = r#"eq
pair(pair(true, true), |a_b "é"|(op))
false
pair(swap, half(pair(eq, op)))
"#;

fn normal_forms(rules: &RuleSet, terms: &RuleSet) -> Vec<Option<String>> {
    let limits = Limits::new().max_steps(200).max_memory(1 << 20).max_integer_bits(512);
    let mut rewriter = Rewriter::builder().limits(limits).build(rules).unwrap();
    terms.evals().map(|term| rewriter.normalize(term).ok().map(|term| term.to_string())).collect()
}

fn read(name: &str, text: String) -> RuleSet {
    RuleSet::builder().parse(&Source::new(name, text)).unwrap().build().unwrap()
}

/// What a peer prints for the export, unless it is not installed.
fn peer(rules: &RuleSet, language: Language, file: &str, command: &[&str]) -> Option<String> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(file), rules.export(language).unwrap()).unwrap();
    let mut peer = Command::new(command[0]);
    let output = peer
        .args(&command[1..])
        .arg(folder.path().join(file))
        .current_dir(&folder)
        .stdin(Stdio::null())
        .output()
        .inspect_err(|_| eprintln!("skipped: {} is not installed", command[0]))
        .ok()?;
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    Some(String::from_utf8(output.stdout).unwrap())
}

#[test]
fn exports_that_are_read_back_give_the_same_results() {
    fn property(case: Case) -> TestResult {
        let rules: RuleSet = format!("{case:?}").parse().unwrap();
        let expected = normal_forms(&rules, &rules);
        let copy = read("copy.rules", rules.export(Language::Rules).unwrap());
        assert_eq!(normal_forms(&copy, &copy), expected);
        let Ok(text) = rules.export(Language::Ari) else { return TestResult::discard() };
        let ari = read("copy.ari", text);
        assert_eq!(normal_forms(&ari, &rules), expected);
        assert_eq!(
            normal_forms(&read("back.rules", ari.export(Language::Rules).unwrap()), &rules),
            expected
        );
        TestResult::passed()
    }
    check(60, property as fn(Case) -> TestResult);
}

#[test]
fn variables_from_other_formats_get_names_that_rules_allow() {
    let ari = read(
        "a.ari",
        "(format TRS) (fun f 3) (fun v 0) (rule (f x-1 v0 |a b|) (f |a b| x-1 v))".into(),
    );
    assert_eq!(ari.export(Language::Rules).unwrap(), "f(?v, ?v0, ?v1) -> f(?v1, ?v, v)\n");
}

#[test]
fn a_shared_subterm_in_haskell_hides_no_variable() {
    let trs = read("a.trs", "(VAR #1 #2) (RULES f(#1, #2) -> p(g(#2), g(#2), #1))".into());
    let text = trs.export(Language::Haskell).unwrap();
    assert!(text.contains("f_f v_v v_v1 | v_v2 <- (C_g v_v1) = (C_p v_v2 v_v2 v_v)"), "{text}");
}

#[test]
fn maude_ghc_and_ocaml_agree() {
    let rules: RuleSet = AWKWARD.parse().unwrap();
    let ours: String =
        normal_forms(&rules, &rules).into_iter().map(|t| t.unwrap() + "\n").collect();
    assert_eq!(ours, ANSWERS);
    if let Some(output) = peer(&rules, Language::Haskell, "Main.hs", &["runghc"]) {
        assert_eq!(output, ANSWERS);
    }
    if let Some(output) = peer(&rules, Language::Ocaml, "main.ml", &["ocaml"]) {
        assert_eq!(output, ANSWERS);
    }
    if let Some(output) =
        peer(&rules, Language::Maude, "a.maude", &["maude", "-no-banner", "-no-wrap"])
    {
        let results = output.lines().filter_map(|line| line.strip_prefix("result Term: "));
        let expected = ANSWERS
            .replace(r#"|a_b "é"|"#, "a%5Fb%20%22%C3%A9%22")
            .replace("eq", "eq%")
            .replace("op", "op%");
        assert_eq!(results.collect::<Vec<_>>(), expected.lines().collect::<Vec<_>>());
    }
}

#[test]
fn what_cannot_be_expressed_is_named() {
    for (rules, language, what) in [
        ("f(1) -> a", Language::Maude, "the literal 1"),
        ("f(?x) -> $neg(?x)", Language::Haskell, "the built-in `$neg`"),
        ("f(?x:sym) -> a", Language::Ari, "the kind `:sym`"),
        ("f(?x) -> a if ?x != a", Language::Ari, "two terms differ"),
        ("f(?x) -> f", Language::Ari, "`f`, which has two arities"),
        ("f(?xs...) -> a", Language::Maude, "a sequence variable under `f`"),
        ("f(?x ^ (?n = a)) -> a", Language::Ari, "an optional argument of `^`"),
        ("associative w\nf(?x) -> w", Language::Maude, "with arity 0"),
        ("associative w\nf(?x) -> a if ?x == a", Language::Ari, "with the theory of `w`"),
        ("f(?x) -> ?y", Language::Maude, "`?y`"),
    ] {
        let error = rules.parse::<RuleSet>().unwrap().export(language).unwrap_err();
        assert!(error.message().contains(what) && error.span().is_some(), "{error}");
    }
}

#[test]
fn theories_sequences_and_defaults_are_written_back() {
    let text = "associative |+|\nassociative |*|\ncommutative |*|
        (?c:int = 1) * f(?x) or g(?c, ?x) -> ?c + ?x + a if ?x != a
        (?c = 1) * ?x ^ (?n = 1) -> ?c
        and(?before..., true, _:sym...) -> and(?before...)
        eval a + b + c\n"
        .replace("        ", "");
    assert_eq!(text.parse::<RuleSet>().unwrap().export(Language::Rules).unwrap(), text);
}

#[test]
fn ari_and_maude_carry_theories() {
    let rules: RuleSet = "associative bag, word\ncommutative bag, either
        bag(?x, ?x, ?x) -> three(?x)
        word(a, b) -> either(b, a)
        either(a, ?x) -> ?x
        eval word(c, a, b, bag(c, a, c, c))"
        .parse()
        .unwrap();
    let ari = rules.export(Language::Ari).unwrap();
    for line in ["(format ETRS)", "bag 2 :theory AC", "word 2 :theory A)", "(bag x (bag x x))"] {
        assert!(ari.contains(line), "{ari}");
    }
    let back = read("copy.ari", ari.clone()).export(Language::Ari).unwrap();
    assert_eq!(Some(&*back), ari.split(';').next());
    let maude = ["maude", "-no-banner", "-no-wrap"];
    if let Some(output) = peer(&rules, Language::Maude, "a.maude", &maude) {
        assert!(output.contains("result Term: word(c, b, bag(a, three(c)))"), "{output}");
    }
    let commutative = read("a.trs", "(THEORY (C same))".into());
    assert!(commutative.export(Language::Ari).unwrap().contains("(fun same 2 :theory C)"));
    assert!(commutative.export(Language::Maude).unwrap().contains("-> Term [comm] ."));
    let refusal = commutative.export(Language::Rules).unwrap_err();
    assert!(refusal.message().contains("the theory `C` of `same`"));
}
