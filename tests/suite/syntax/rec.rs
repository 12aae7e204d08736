//! The REC format.

use super::{assert_refused, listing, read};

const DECLARATIONS: &str = "\
REC-SPEC Coins
SORTS Side Pile
CONS
  heads : -> Side % a comment
  tails : -> Side # another
  none : -> Pile
  put : Side Pile -> Pile
OPNS
  flip : Side -> Side
VARS
  S S' : Side
  P : Pile
";

fn with(rest: &str) -> Result<matchset::RuleSet, matchset::Error> {
    read("coins.rec", &format!("{DECLARATIONS}{rest}"))
}

#[test]
fn every_dialect_has_its_conditions() {
    let rules = with(
        "RULES\n flip (S) -> tails if S -><- heads and-if S ->/<- tails\n\
         flip(S) -> heads if S = tails and-if S <> heads\n\
         flip(S) -> S' if flip(S) --> S', S = S\n\
         EVAL\n put (heads; none)\nEND-SPEC\nget normal form for: flip(\n tails)",
    );
    assert_eq!(
        listing(&rules.unwrap()),
        [
            "flip(?S) -> tails; ?S == heads; ?S != tails",
            "flip(?S) -> heads; ?S == tails; ?S != heads",
            "flip(?S) -> ?S'; flip(?S) => ?S'; ?S == ?S",
            "eval put(heads, none)",
            "eval flip(tails)"
        ]
    );
}

#[test]
fn a_name_means_what_its_declaration_says() {
    let text = "REC-SPEC N\nSORTS N\nOPS\n 0 : -> N\n 1 : N -> N\n is-one : N -> N\nEND-SPEC";
    let rules = read("n.rec", text).unwrap();
    assert_eq!(rules.parse_term("is-one(|1|(0))").unwrap().to_string(), "|is-one|(|1|(|0|))");
}

#[test]
fn subjects_are_checked_against_the_declarations() {
    let rules = with("END-SPEC").unwrap();
    assert_refused(rules.parse_term("flip(head)"), "1:6", "did you mean `heads`");
    assert_refused(rules.parse_term("flip(S)"), "1:6", "`S` is not declared");
    assert_refused(rules.parse_term("put(heads)"), "1:1", "takes 2 arguments, not 1");
    assert_refused(rules.parse_term("put(heads, flip(tails))"), "1:12", "sort Pile, not Side");
    let entry = rules.entry("flip").unwrap();
    let error = entry.apply(&rules.parse_term("none").unwrap()).unwrap_err();
    assert_eq!(error.message(), "the entry `flip` takes sort Side, not Pile");
}

#[test]
fn mistakes_and_unsupported_parts_are_refused() {
    for (rest, place, words) in [
        ("RULES\nflip(S) -> none\nEND-SPEC", "14:12", "has sort Pile, but the other has sort Side"),
        ("RULES\nflip(P) -> heads\nEND-SPEC", "14:6", "argument 1 of `flip` must have sort Side"),
        ("RULES\nflip(S) -> S if S = P\nEND-SPEC", "14:21", "this side of the condition"),
        ("RULES\nflip(S) -> S if S\nEND-SPEC", "14:18", "expected `-><-`"),
        ("RULES\nflip heads -> tails\nEND-SPEC", "14:1", "need brackets"),
        ("RULES\nS(heads) -> tails\nEND-SPEC", "14:1", "is a variable"),
        ("RULES\nflip(S) -> S\n", "14:13", "without `END-SPEC`"),
        ("RULE\nEND-SPEC", "13:5", "did you mean `RULES`"),
        ("EVAL\nflip(S)\nEND-SPEC", "14:6", "cannot hold the variable `S`"),
        ("EVAL\nMETA\nprint 1\nEND-META\nEND-SPEC", "14:1", "`META`"),
        ("OPNS\nflip : Pile -> Pile\nEND-SPEC", "14:1", "overloading"),
        ("OPNS\nboth : Side Side -> Side {comm}\nEND-SPEC", "14:26", "`{comm}`"),
        ("OPNS\ntop : Pil -> Side\nEND-SPEC", "14:7", "did you mean `Pile`"),
        ("heads : Side\nEND-SPEC", "13:1", "already declared as an operation"),
        ("P : Side\nEND-SPEC", "13:1", "already declared with another sort"),
        ("END-SPEC\ncheck the confluence of: heads -><- tails", "14:1", "confluence"),
        ("END-SPEC\nis it fair ?", "14:1", "may follow `END-SPEC`"),
        ("RULES\nif heads = tails\nEND-SPEC", "14:1", "belongs on the line of its rule"),
        ("#include coins\nEND-SPEC", "13:1", "double quotes"),
    ] {
        assert_refused(with(rest), place, words);
    }
    assert_refused(read("x.rec", "\nf(x) -> x"), "2:1", "expected `REC-SPEC`");
}
