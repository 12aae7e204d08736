/// A rule of the grammar.
#[derive(Debug)]
pub struct CoverRule {
    /// Its label or its number.
    pub name: &'static str,
    pub nonterminal: Nonterminal,
    /// In lburg's format.
    pub template: Option<&'static str>,
}

/// The children that lead down from a pattern's root.
type Path = &'static [u32];

/// A rule with its choices made.
struct Variant {
    rule: usize,
    parts: &'static [Part],
    operands: &'static [(Path, u32)],
    variables: &'static [(&'static str, Path)],
    least_cost: u64,
    /// The function that gives its cost, and which of `variables` it takes.
    question: Option<(Op, &'static [usize])>,
}

/// Why there is no telling which cover is the cheapest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Failure<E> {
    Rules(Error<E>),
    /// The cost of the rule at this position in [`COVER_RULES`] is not an integer from 0 to 2^63 - 1.
    Cost(usize),
    /// The cost of the cover does not fit 64 bits.
    TooDear,
}

impl<E: fmt::Display> fmt::Display for Failure<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Failure::Rules(ref cause) => cause.fmt(f),
            Failure::Cost(rule) => {
                write!(
                    f,
                    "the cost of rule {} is not an integer from 0 to 2^63 - 1",
                    COVER_RULES[rule].name
                )
            }
            Failure::TooDear => f.write_str("the cost of the cover does not fit 64 bits"),
        }
    }
}

impl<E: fmt::Debug + fmt::Display> ::std::error::Error for Failure<E> {}

/// Finds the cheapest covers of the host's trees. Keep one for many: it remembers its transitions.
#[derive(Clone)]
pub struct Selector(Labeller);

/// The rules that a [`Selector`] has chosen. A node that is needed twice as one nonterminal has one tile.
#[derive(Clone)]
pub struct Cover<N>(Choices<N>);

/// A rule at a node.
#[derive(Clone, Copy, Debug)]
pub struct Tile<N> {
    /// Its position in [`COVER_RULES`].
    pub rule: usize,
    pub node: N,
    /// What the rule costs here, without its operands.
    pub cost: u64,
    variant: usize,
}

impl Default for Selector {
    fn default() -> Selector {
        let patterns = VARIANTS.iter().map(|variant| Pattern {
            nonterminal: COVER_RULES[variant.rule].nonterminal as u32,
            parts: variant.parts.to_vec(),
            operands: variant.operands.iter().map(|&(path, item)| (path.to_vec(), item)).collect(),
            least_cost: variant.least_cost,
            is_asked: variant.question.is_some(),
        });
        let automaton = Automaton::new(NONTERMINALS, CLASSES.to_vec(), patterns.collect());
        Selector(Labeller::new(automaton, SIGHT, HEIGHT))
    }
}

impl Selector {
    pub fn new() -> Selector {
        Selector::default()
    }

    /// Labels some nodes afresh, and any under them that are new to it. [`Selector::cover`] labels what
    /// it must by itself, but this is several times as quick if children come before their parents.
    pub fn label<H: Host>(
        &mut self,
        host: &H,
        nodes: impl IntoIterator<Item = H::Node>,
    ) -> Result<(), Failure<H::Error>> {
        self.0.label(&mut View(host, None), nodes)
    }

    /// The cheapest cover of what is under `root`, if it has one.
    pub fn cover<H: Host>(
        &mut self,
        host: &H,
        root: H::Node,
        goal: Nonterminal,
    ) -> Result<Option<Cover<H::Node>>, Failure<H::Error>> {
        match self.0.cover(&mut View(host, None), root, goal as u32)? {
            Some(ref choices) if choices.cost() == automaton::TOO_DEAR => Err(Failure::TooDear),
            choices => Ok(choices.map(Cover)),
        }
    }

    /// Catches up with an edit that gave `node` another head or other children. Returns it, and the
    /// ancestors that were labelled again.
    pub fn update<H: Host, P: IntoIterator<Item = H::Node>>(
        &mut self,
        host: &H,
        node: H::Node,
        parents: impl FnMut(H::Node) -> P,
    ) -> Result<Vec<H::Node>, Failure<H::Error>> {
        self.0.update(&mut View(host, None), node, parents)
    }

    /// Forgets a node that has left the tree, so that a new one can have its number.
    pub fn forget(&mut self, number: usize) {
        self.0.forget(number)
    }

    /// Forgets every node, to start on another tree.
    pub fn clear(&mut self) {
        self.0.clear()
    }
}

impl<N: Copy> Cover<N> {
    /// The sum of the rules' costs. A shared tile counts at each use.
    pub fn cost(&self) -> u64 {
        self.0.cost()
    }

    /// Gives `each` every tile after its operands, with what it returned for those. Returns what it
    /// does for the last.
    pub fn emit<R: Clone, E>(
        &self,
        mut each: impl FnMut(Tile<N>, &[R]) -> Result<R, E>,
    ) -> Result<R, E> {
        self.0.fold(|choice, operands| {
            let (rule, variant) = (VARIANTS[choice.pattern].rule, choice.pattern);
            each(Tile { rule, node: choice.node, cost: choice.own_cost, variant }, operands)
        })
    }
}

impl<N: Copy> Tile<N> {
    /// The node that one of the pattern's variables stands for. Its name is given without the `?`.
    pub fn binding<H: Host<Node = N>>(&self, host: &H, name: &str) -> Option<N> {
        let found = VARIANTS[self.variant].variables.iter().find(|known| known.0 == name)?;
        Some(View(host, None).follow(self.node, found.1))
    }
}

/// The host as the labeller's subject, and the rules once something has been asked.
struct View<'a, H: Host>(&'a H, Option<Rules<'a, H>>);

impl<'a, H: Host> Subject for View<'a, H> {
    type Node = H::Node;
    type Error = Failure<H::Error>;

    #[inline(always)]
    fn number(&self, node: H::Node) -> usize {
        self.0.number(node)
    }

    #[inline(always)]
    fn class(&self, node: H::Node) -> u32 {
        class(self.0.head(node))
    }

    #[inline(always)]
    fn child(&self, node: H::Node, index: usize) -> H::Node {
        self.0.child(node, index)
    }

    #[inline(always)]
    fn ask(&mut self, pattern: u32, node: H::Node) -> Result<Option<u64>, Self::Error> {
        let (arm, integers) = FORMULAS[pattern as usize];
        match formula(self.0, arm, integers, node) {
            Ok(cost @ 0..=0x7fff_ffff_ffff_ffff) => Ok(Some(cost as u64)),
            Err(Stop::Fails) => Ok(None),
            Err(Stop::Host(cause)) => Err(Failure::Rules(Error::Host(cause))),
            Ok(_) | Err(Stop::Open) => self.evaluate(pattern, node),
        }
    }
}

impl<'a, H: Host> View<'a, H> {
    #[inline(never)]
    fn evaluate(&mut self, pattern: u32, node: H::Node) -> Result<Option<u64>, Failure<H::Error>> {
        let (host, variant) = (self.0, &VARIANTS[pattern as usize]);
        let (op, parameters) = variant.question.expect("it is asked about");
        let rules = self.1.get_or_insert_with(|| Rules::new(host, node, None));
        rules.made.get_mut().clear();
        rules.children.get_mut().clear();
        // The call is the first made term, and it stays as it is if a condition fails.
        let call = rules.term(op, &[]);
        for &at in parameters {
            let argument = rules.held(View(host, None).follow(node, variant.variables[at].1));
            rules.children.get_mut().push(argument);
        }
        rules.depth.set(1);
        let cost = rules.rules(op, call);
        match (rules.failure.take(), cost.map(|cost| rules.as_int(cost))) {
            (Some(failure), _) => Err(Failure::Rules(failure)),
            (None, None) => Ok(None),
            (None, Some(Some(cost @ 0..=0x7fff_ffff_ffff_ffff))) => Ok(Some(cost as u64)),
            (None, Some(_)) => Err(Failure::Cost(variant.rule)),
        }
    }
}

impl<'a, H: Host> Rules<'a, H> {
    /// A selector builds nothing in the host.
    fn is_computed(&self, _: Op) -> bool {
        true
    }
}
