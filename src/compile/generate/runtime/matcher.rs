/// The set of subpatterns that match at a node.
pub type MatchState = u32;

/// How a node's state follows from its children's.
enum Transitions {
    Fixed(MatchState),
    /// Where the first argument's classes start, and then for each later argument where its classes
    /// and its cells start and how wide a row is. A unary symbol has a second argument in state 0.
    Staged(u32, &'static [[u32; 3]]),
}

/// The state of a node with this head, whose children have these states. It serves any tree.
pub fn step(head: &Head, children: &[MatchState]) -> MatchState {
    let class = |classes: u32, position: usize| {
        let outline = children.get(position).map_or(0, |&state| OUTLINES[state as usize]);
        CLASSES[(classes + outline) as usize]
    };
    match head {
        Head::Other(other) => other.match_state(),
        Head::Symbol(symbol) => match SYMBOLS[*symbol].transitions {
            Transitions::Fixed(state) => state,
            Transitions::Staged(first, stages) => stages.iter().enumerate().fold(
                class(first, 0),
                |row, (i, &[classes, cells, width])| {
                    CELLS[(cells + row * width + class(classes, i + 1)) as usize]
                },
            ),
        },
    }
}

/// A rule's pattern, with its commutative symbols' arguments in one order.
pub struct Pattern {
    /// The rule's position from 0, and its name.
    pub rule: usize,
    pub name: &'static str,
    /// Place 0 is the matched node. Each further place is a child of an earlier one.
    pub places: &'static [(usize, usize)],
    /// Each variable and its place.
    pub variables: &'static [(&'static str, usize)],
    /// The pairs of places that must hold equal terms.
    pub repeats: &'static [(usize, usize)],
    /// A symbol that is rewritten, given the variables' values, if the rule's conditions hold.
    conditions: Option<usize>,
}

/// The patterns whose shapes match at a node in this state, in order of priority.
pub fn candidates(state: MatchState) -> impl Iterator<Item = &'static Pattern> {
    CANDIDATES[state as usize].iter().map(|&pattern| &PATTERNS[pattern as usize])
}

/// A rule that applies at a node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Match {
    pub node: usize,
    /// The rule's position from 0, and its name.
    pub rule: usize,
    pub name: &'static str,
    /// The node that each of the pattern's variables stands for.
    pub bindings: Vec<(&'static str, usize)>,
    // Leaves room for more fields.
    _private: (),
}

impl Normalizer {
    /// Every rule that applies at every node, in the order of the nodes and then of the rules.
    pub fn matches(&mut self, term: &Term) -> Result<Vec<Match>, Error> {
        let (mut states, mut below, mut found) = (Vec::new(), Vec::new(), Vec::<Match>::new());
        for node in 0..term.nodes.len() {
            below.clear();
            below.extend(term.children(node).iter().map(|&child| states[child]));
            states.push(step(term.head(node), &below));
            for pattern in candidates(states[node]) {
                let is_known =
                    found.last().is_some_and(|m| (m.node, m.rule) == (node, pattern.rule));
                if !is_known {
                    found.extend(self.verify(term, node, pattern)?);
                }
            }
        }
        Ok(found)
    }

    fn verify(
        &mut self,
        term: &Term,
        node: usize,
        pattern: &Pattern,
    ) -> Result<Option<Match>, Error> {
        let mut places = vec![node];
        for &(parent, index) in pattern.places {
            places.push(term.children(places[parent])[index]);
        }
        if !pattern.repeats.iter().all(|&(a, b)| term.are_equal(places[a], places[b])) {
            return Ok(None);
        }
        let bindings: Vec<_> =
            pattern.variables.iter().map(|&(name, at)| (name, places[at])).collect();
        if let Some(conditions) = pattern.conditions {
            let mut question = Term::default();
            let values: Vec<usize> = bindings.iter().map(|b| question.append(term, b.1)).collect();
            question.push(Head::Symbol(conditions), &values);
            let answer = self.normalize(&question)?;
            if *answer.head(answer.root()) == Head::Symbol(conditions) {
                return Ok(None);
            }
        }
        Ok(Some(Match { node, rule: pattern.rule, name: pattern.name, bindings, _private: () }))
    }
}
