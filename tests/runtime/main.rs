//! The runtime that `gen` copies into each module, compiled here so that clippy and the tests see
//! it. `tables.rs` and `ops.rs` stand in for the parts that depend on the rules.

/// One of the two kinds of module: without the crate, or with it.
macro_rules! module {
    ($name:ident, $($heads:literal),*) => {
        #[allow(dead_code, missing_docs, reason = "a module has all that any rules could need")]
        #[allow(clippy::collapsible_if, reason = "the 2015 edition has no `let` chains")]
        mod $name {
            include!("tables.rs");
            include!("../../src/compile/generate/runtime/term.rs");
            include!("../../src/compile/generate/runtime/machine.rs");
            include!("../../src/compile/generate/runtime/innermost.rs");
            include!("../../src/compile/generate/runtime/matcher.rs");
            include!("../../src/compile/generate/runtime/main.rs");
            $(include!($heads);)*

            fn tower(symbol: &str, height: usize) -> String {
                format!("{}z{}", format!("{symbol}(").repeat(height), ")".repeat(height))
            }

            #[test]
            fn terms_read_back_as_they_are_written() {
                for text in ["f(s(z), other(1, \"a\"))", "a - (b - c) * -d ^ 2", "|two words|"] {
                    assert_eq!(text.parse::<Term>().unwrap().to_string(), text);
                }
                assert!("f(a".parse::<Term>().unwrap_err().message.starts_with("<term>:1:"));
            }

            #[test]
            fn a_deep_recursion_survives_collections_or_meets_the_limit() {
                let subject = format!("f({})", tower("s", 3 * NURSERY)).parse().unwrap();
                let normal = Normalizer::new().normalize(&subject).unwrap();
                assert!(normal.to_string() == tower("g", 3 * NURSERY));
                let cramped = Normalizer::new().max_memory(1 << 20).normalize(&subject);
                assert!(cramped.unwrap_err().is_limit);
            }

            #[test]
            fn matches_come_with_their_bindings() {
                let found = Normalizer::new().matches(&"g(f(s(z)))".parse().unwrap()).unwrap();
                let found: Vec<_> =
                    found.iter().map(|m| (m.node, m.name, &m.bindings[..])).collect();
                assert_eq!(found, [(2, "step", &[("n", 0)][..])]);
            }

            #[test]
            fn sizes_have_units() {
                assert_eq!(["512", "1.5K", "2q"].map(size), [Some(512), Some(1536), None]);
            }
        }
    };
}

module!(plain, "../../src/compile/generate/runtime/plain.rs");
module!(
    literals,
    "../../src/compile/generate/runtime/library.rs",
    "../../src/compile/generate/runtime/literals.rs"
);

/// A lazy module, which the suite runs.
#[allow(dead_code, missing_docs, reason = "a module has all that any rules could need")]
#[allow(clippy::collapsible_if, reason = "the 2015 edition has no `let` chains")]
mod lazy {
    include!("tables.rs");
    include!("../../src/compile/generate/runtime/term.rs");
    include!("../../src/compile/generate/runtime/machine.rs");
    include!("../../src/compile/generate/runtime/outermost.rs");
    include!("../../src/compile/generate/runtime/turns.rs");
    include!("../../src/compile/generate/runtime/matcher.rs");
    include!("../../src/compile/generate/runtime/plain.rs");

    const HAS_TURNS: bool = false;
    const FIRST_NODE: State = S_S;
    const PENDING: State = S_G + 2;
    const FORCE: Piece = 3;
    const NORMALIZE_LAZILY: Piece = 4;
    static INTERRUPTIONS: [State; 5] = [0; 5];
}

/// A module that leaves its rules to the crate, which the suite runs.
#[allow(dead_code, missing_docs, reason = "a module has all that any rules could need")]
mod embedded {
    include!("../../src/compile/generate/runtime/term.rs");
    include!("../../src/compile/generate/runtime/library.rs");
    include!("../../src/compile/generate/runtime/embedded.rs");

    static SYMBOLS: [Symbol; 1] = [entry("word", 2, false)];
    const STRATEGY: matchset::Strategy = matchset::Strategy::Innermost;
    const RULES: &str = "associative word";
    const DECLARATIONS: &str = "";
    const IS_SEXP: bool = false;
}

/// A module for the host, which the suite runs.
#[allow(dead_code, reason = "a module has all that any rules could need")]
#[allow(clippy::type_complexity, reason = "an alias would be one more name in each module")]
mod host {
    include!("ops.rs");
    include!("../../src/compile/generate/runtime/op.rs");
    include!("../../src/compile/generate/runtime/host.rs");
    include!("../../src/compile/generate/runtime/apply.rs");
    include!("../../src/compile/generate/runtime/filter.rs");
    include!("../../src/compile/generate/runtime/arithmetic.rs");
}
