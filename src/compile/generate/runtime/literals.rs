impl Other {
    fn literal(&self) -> Option<&::matchset::Literal> {
        let ::matchset::Head::Literal(literal) = &self.0 else { return None };
        Some(literal)
    }

    fn bytes(&self) -> usize {
        self.literal().map_or(0, ::matchset::Literal::bytes)
    }

    fn state(&self) -> State {
        match self.0.kind() {
            Some(::matchset::Kind::Int) => S_BIG,
            Some(::matchset::Kind::Ratio) => S_RATIO,
            Some(::matchset::Kind::Float) => S_FLOAT,
            Some(::matchset::Kind::Str) => S_STR,
            Some(::matchset::Kind::Sym) => S_FOREIGN_CONSTANT,
            _ => S_FOREIGN_LEAF,
        }
    }

    fn match_state(&self) -> MatchState {
        static MENTIONED: OnceLock<HashMap<Other, MatchState>> = OnceLock::new();
        let mentioned = MENTIONED
            .get_or_init(|| LITERAL_STATES.iter().map(|l| (read_literal(l.0), l.1)).collect());
        mentioned.get(self).cloned().unwrap_or(KIND_STATES[usize::from(self.state() - S_BIG)])
    }

    fn as_small(&self) -> Option<i64> {
        let ::matchset::Literal::Int(n) = self.literal()? else { return None };
        n.to_i64().filter(|&n| small(n) as i64 >> 16 == n)
    }

    fn from_small(n: i64) -> Other {
        Other(::matchset::Literal::from(n).into())
    }
}

fn read_literal(text: &str) -> Other {
    let term: ::matchset::Term = text.parse().expect("it was written as a literal");
    Other(term.root().head().into_owned())
}

/// The literals in the rules' code that do not fit a word.
fn literals() -> &'static [Other] {
    static READ: OnceLock<Vec<Other>> = OnceLock::new();
    READ.get_or_init(|| LITERALS.iter().map(|text| read_literal(text)).collect())
}

/// It has no rules, only what terms are read and written by.
fn rule_set() -> &'static ::matchset::RuleSet {
    static RULES: OnceLock<::matchset::RuleSet> = OnceLock::new();
    RULES.get_or_init(|| DECLARATIONS.parse().expect("they were read once"))
}

/// The rule set that has the registered closures, if any were given.
type Builtins = Option<::matchset::RuleSet>;

struct Heap<'a>(&'a Normalizer);

impl ::matchset::Tree for Heap<'_> {
    type Node = Value;

    fn head(&self, value: Value) -> ::matchset::Head<'_> {
        library_head(&self.0.parts(value).0)
    }

    fn child(&self, value: Value, index: usize) -> Value {
        self.0.parts(value).1[index]
    }
}

impl Normalizer {
    /// Takes the built-ins that were registered as closures from a rule set. Its rules are not used.
    pub fn builtins(self, from: &::matchset::RuleSet) -> Normalizer {
        Normalizer { builtins: Some(from.clone()), ..self }
    }

    /// What a built-in gives, or `S_NONE` outside its domain.
    #[inline(always)]
    fn builtin(&mut self, symbol: usize, is_standard: bool, arguments: &[Value]) -> Value {
        let truth = |holds: bool| Some(leaf(if holds { S_TRUE } else { S_FALSE }) as i64);
        let quick = match *arguments {
            [a, b] if is_standard && state(a | b) == S_SMALL => {
                match (SYMBOLS[symbol].name, a as i64, b as i64) {
                    ("add", a, b) => a.checked_add(b),
                    ("sub", a, b) => a.checked_sub(b),
                    ("mul", a, b) => (a >> 16).checked_mul(b),
                    ("rem", a, b) => a.checked_rem(b),
                    ("div", a, b) => {
                        a.checked_div(b).and_then(|quotient| quotient.checked_mul(1 << 16))
                    }
                    ("lt", a, b) => truth(a < b),
                    ("le", a, b) => truth(a <= b),
                    ("gt", a, b) => truth(a > b),
                    ("ge", a, b) => truth(a >= b),
                    _ => None,
                }
            }
            _ => None,
        };
        quick.map_or_else(|| self.library_builtin(symbol, arguments), |word| word as Value)
    }

    #[inline(never)]
    fn library_builtin(&mut self, symbol: usize, arguments: &[Value]) -> Value {
        let symbol = ::matchset::Symbol::builtin(SYMBOLS[symbol].name, arguments.len());
        let limits = ::matchset::Limits::new().max_memory(self.max_memory);
        let rules = self.builtins.as_ref().unwrap_or(rule_set());
        let outcome = rules.apply_builtin(symbol, &Heap(self), arguments, &limits);
        match outcome.map(|head| head.map(Head::from)) {
            Ok(Some(Head::Symbol(truth))) => leaf(state_of(truth, &[])),
            Ok(Some(Head::Other(literal))) => self.other(&literal, &[]),
            Ok(None) => leaf(S_NONE),
            Err(error) => {
                self.failure.get_or_insert(error.into());
                self.limit = 0;
                leaf(S_NONE)
            }
        }
    }
}
