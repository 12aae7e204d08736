// The crate does the matching, so a symbol has no tables and no code.
type Transitions = ();
type Constructor = ();
type Piece = ();

const fn entry(name: &'static str, arity: usize, is_builtin: bool) -> Symbol {
    Symbol {
        name,
        arity,
        is_builtin,
        is_helper: false,
        spellings: [name; 2],
        transitions: (),
        constructor: (),
        code: None,
    }
}

fn read_rules(builtins: Option<&::matchset::RuleSet>) -> ::matchset::RuleSet {
    ::matchset::RuleSet::from_embedded([RULES, DECLARATIONS], builtins)
        .expect("they were read once")
}

fn rule_set() -> &'static ::matchset::RuleSet {
    static READ: OnceLock<::matchset::RuleSet> = OnceLock::new();
    READ.get_or_init(|| read_rules(None))
}

/// A rule that applies at a node.
#[derive(Clone, Debug)]
pub struct Match {
    pub node: usize,
    /// The rule's position from 0, and its name.
    pub rule: usize,
    pub name: &'static str,
    /// What each variable stands for. A sequence, a part of a sum or a default is no node.
    pub bindings: Vec<(String, Term)>,
    // Leaves room for more fields.
    _private: (),
}

/// Rewrites terms by the strategy that the module was generated for.
pub struct Normalizer {
    rules: ::matchset::RuleSet,
    limits: ::matchset::Limits,
    /// Each is made when it is first used.
    rewriter: Option<::matchset::Rewriter>,
    matcher: Option<::matchset::Matcher>,
}

impl Default for Normalizer {
    fn default() -> Normalizer {
        Normalizer::new()
    }
}

impl Normalizer {
    /// A normaliser that stops when its terms and stack pass 2 GiB.
    pub fn new() -> Normalizer {
        Normalizer::with(rule_set().clone(), ::matchset::Limits::new().max_memory(2 << 30))
    }

    fn with(rules: ::matchset::RuleSet, limits: ::matchset::Limits) -> Normalizer {
        Normalizer { rules, limits, rewriter: None, matcher: None }
    }

    /// Changes the most bytes of terms and stack.
    pub fn max_memory(self, max_memory: usize) -> Normalizer {
        Normalizer::with(self.rules, self.limits.max_memory(max_memory))
    }

    /// Takes the built-ins that were registered as closures from a rule set. Its rules are not used.
    pub fn builtins(self, from: &::matchset::RuleSet) -> Normalizer {
        Normalizer::with(read_rules(Some(from)), self.limits)
    }

    /// Rewrites a term until no rule applies.
    pub fn normalize(&mut self, term: &Term) -> Result<Term, Error> {
        let rewriter = match self.rewriter.take() {
            Some(rewriter) => rewriter,
            None => {
                let builder = ::matchset::Rewriter::builder().strategy(STRATEGY);
                builder.limits(self.limits.clone()).build(&self.rules)?
            }
        };
        Ok(Term::from(&self.rewriter.insert(rewriter).normalize(&term.into())?))
    }

    /// Every rule that applies at every node, in the order of the nodes and then of the rules. The
    /// term must be flat, as one that was read or normalised is.
    pub fn matches(&mut self, term: &Term) -> Result<Vec<Match>, Error> {
        let subject = ::matchset::Term::from(term);
        if !self.rules.is_flat(&subject) {
            let message =
                "a term to match must have nested uses of an associative symbol as one node";
            return Err(Error::new(message.to_owned(), false));
        }
        let mut originals = vec![term.root(); subject.nodes().len()];
        for node in subject.nodes().rev() {
            for (child, &own) in node.children().zip(term.children(originals[node.id().index()])) {
                originals[child.id().index()] = own;
            }
        }
        let matcher = match self.matcher.take() {
            Some(matcher) => matcher,
            None => {
                ::matchset::Matcher::builder().limits(self.limits.clone()).build(&self.rules)?
            }
        };
        let mut found = ::std::collections::BTreeMap::new();
        for one in self.matcher.insert(matcher).find(&subject)? {
            let (node, rule) = (originals[one.subterm().id().index()], one.rule_index());
            found.entry((node, rule)).or_insert_with(|| {
                let bindings = one.bindings().map(|b| (b.0.to_owned(), Term::from(&b.1.to_term())));
                let name = rule_set().rules()[rule].name();
                Match { node, rule, name, bindings: bindings.collect(), _private: () }
            });
        }
        Ok(found.into_values().collect())
    }
}
