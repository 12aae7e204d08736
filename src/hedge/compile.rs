//! From the pattern tree to a program, in the manner of Thompson.

use rustc_hash::FxHashMap;

use super::nfa::{Address, Atom, AtomId, Instruction, Nfa, Thread};
use super::pattern::{Count, DEEPEST_PATTERN, DefinitionId, Pattern, PatternId, Patterns};
use super::recursion::{Group, groups};
use crate::error::{Error, Result};

/// The most instructions. A pattern that names a sequence and uses it twice can double at each
/// step.
const MOST_INSTRUCTIONS: usize = 1 << 20;

impl Nfa {
    const FAIL: Address = 0;
    const DONE: Address = 1;

    pub fn new(patterns: &Patterns, root: PatternId) -> Result<Nfa> {
        let (groups, group_of) = groups(patterns, root)?;
        let mut compiler = Compiler {
            patterns,
            groups: &groups,
            group_of,
            nullable: patterns.nullable(),
            has_effects: patterns.least(|id, known| {
                patterns.has_own_effect(id) || patterns.parts(id).into_iter().any(|p| known[p])
            }),
            program: Nfa {
                instructions: vec![Instruction::Fail, Instruction::Accept(None)],
                atoms: vec![Atom::Any],
                entry: 0,
                is_chained: vec![false; 2],
            },
            atoms: FxHashMap::default(),
            lists: Vec::new(),
            instances: FxHashMap::default(),
            open: FxHashMap::default(),
            submatches: Vec::new(),
            depth: 0,
        };
        compiler.program.entry = compiler.compile(root, Nfa::DONE)?;
        while let Some((atom, content)) = compiler.lists.pop() {
            let accept = compiler.emit(Instruction::Accept(Some(atom)))?;
            let end = compiler.emit(Instruction::End(accept))?;
            let start = compiler.compile(content, end)?;
            if let Atom::List { entry, .. } = &mut compiler.program.atoms[atom as usize] {
                *entry = start;
            }
        }
        Ok(compiler.program)
    }

    /// As [`Nfa::new`], for a pattern that is to be run in order of preference. That would
    /// never end for a definition that can come back to itself before it has taken a node.
    pub fn runnable(patterns: &Patterns, root: PatternId) -> Result<Nfa> {
        let program = Nfa::new(patterns, root)?;
        let (groups, _) = groups(patterns, root)?;
        let leading = groups.iter().find(|group| group.is_leading).map(|group| group.members[0]);
        let Some(definition) = leading.or_else(|| program.idle_cycle()) else { return Ok(program) };
        let definition = &patterns.definitions[definition];
        let message =
            format!("`{}` can refer to itself before it has matched anything", definition.name);
        Err(Error::new(message).at(definition.span.clone()))
    }

    fn idle_cycle(&self) -> Option<DefinitionId> {
        let mut edges = Vec::new();
        for (at, instruction) in (0..).zip(&self.instructions) {
            match *instruction {
                Instruction::Split(first, second) => edges.extend([(at, first), (at, second)]),
                Instruction::End(next) | Instruction::Scan(_, _, next) => edges.push((at, next)),
                // A loop's `Leave` fails without a node taken, so it is in no such cycle.
                Instruction::Leave(_) => {}
                _ => edges.extend(self.pass(Thread::new(at)).map(|thread| (at, thread.at))),
            }
        }
        let graph = petgraph::graph::DiGraph::<(), ()>::from_edges(edges);
        let cycles = petgraph::algo::kosaraju_scc(&graph).into_iter();
        cycles
            .filter(|cycle| cycle.len() > 1 || graph.contains_edge(cycle[0], cycle[0]))
            .flatten()
            .find_map(|at| match self.instructions[at.index()] {
                Instruction::Jump(definition, _) => definition,
                _ => None,
            })
    }
}

struct Compiler<'a> {
    patterns: &'a Patterns,
    groups: &'a [Group],
    group_of: Vec<usize>,
    nullable: Vec<bool>,
    has_effects: Vec<bool>,
    program: Nfa,
    atoms: FxHashMap<PatternId, AtomId>,
    /// The list atoms whose elements are still to be compiled.
    lists: Vec<(AtomId, PatternId)>,
    /// The copy of a definition for each way on and each set of submatches around it.
    instances: FxHashMap<(DefinitionId, Address, Vec<usize>), Address>,
    /// For the definitions that are being compiled: where each starts, or if its group is leading,
    /// where it ends.
    open: FxHashMap<DefinitionId, Address>,
    submatches: Vec<usize>,
    depth: usize,
}

impl Compiler<'_> {
    fn emit(&mut self, instruction: Instruction) -> Result<Address> {
        if self.program.instructions.len() >= MOST_INSTRUCTIONS {
            return Err(self.too_large("passes the limit of a million parts"));
        }
        self.program.instructions.push(instruction);
        self.program.is_chained.push(false);
        Ok(self.program.instructions.len() as Address - 1)
    }

    fn too_large(&self, cause: &str) -> Error {
        let definition = self.open.keys().min().map(|&open| &self.patterns.definitions[open]);
        let what = definition.map_or("the pattern".to_owned(), |open| format!("`{}`", open.name));
        Error::new(format!("with the names in it written out, {what} {cause}"))
            .at(definition.map(|open| open.span.clone()))
    }

    fn set(&mut self, at: Address, instruction: Instruction) {
        self.program.instructions[at as usize] = instruction;
    }

    fn either(&mut self, arms: Vec<Address>) -> Result<Address> {
        let mut arms = arms.into_iter().rev();
        let last = arms.next().unwrap_or(Nfa::FAIL);
        arms.try_fold(last, |rest, arm| {
            self.program.is_chained[rest as usize] |= rest != last;
            self.emit(Instruction::Split(arm, rest))
        })
    }

    /// Where a pattern starts that goes on to `next`.
    fn compile(&mut self, id: PatternId, next: Address) -> Result<Address> {
        self.depth += 1;
        if self.depth > 4 * DEEPEST_PATTERN {
            return Err(self.too_large(&format!("nests past the limit of {}", 4 * DEEPEST_PATTERN)));
        }
        let start = match &self.patterns.all[id] {
            Pattern::Any | Pattern::Test(_) | Pattern::List(..) => self.take(id, next),
            Pattern::Sequence(parts) => {
                parts.iter().rev().try_fold(next, |next, &part| self.compile(part, next))
            }
            Pattern::Choice(arms) => {
                let arms = self.compile_each(arms, next)?;
                self.either(arms)
            }
            Pattern::Repeat(inner, count) => self.repeat(*inner, *count, next),
            Pattern::AnyOrder(parts) => self.any_order(parts, next),
            Pattern::Submatch(number, inner) => {
                self.submatches.push(*number);
                let start = self.compile(*inner, next);
                self.submatches.pop();
                start
            }
            Pattern::Reference(definition) => self.reference(*definition, next),
            Pattern::End => self.emit(Instruction::End(next)),
            Pattern::Action(action) => self.emit(Instruction::Act(action.clone(), next)),
            Pattern::Scan(scan, inner) => {
                let body = self.round(*inner, Nfa::DONE)?;
                self.emit(Instruction::Scan(*scan, body, next))
            }
            Pattern::Pipe(stages) => {
                let outline = self.compile(stages[0], next)?;
                let stages = self.compile_each(stages, Nfa::DONE)?;
                self.emit(Instruction::Pipe { stages, outline, next })
            }
        };
        self.depth -= 1;
        start
    }

    fn compile_each(&mut self, ids: &[PatternId], next: Address) -> Result<Vec<Address>> {
        ids.iter().map(|&id| self.compile(id, next)).collect()
    }

    fn take(&mut self, id: PatternId, next: Address) -> Result<Address> {
        let atom = *self.atoms.entry(id).or_insert_with(|| {
            let number = self.program.atoms.len() as AtomId;
            self.program.atoms.push(match &self.patterns.all[id] {
                Pattern::Test(test) => Atom::Test(test.clone()),
                Pattern::List(content, attributes) => {
                    self.lists.push((number, *content));
                    Atom::List {
                        pattern: id,
                        entry: Nfa::FAIL,
                        attributes: attributes.clone(),
                        has_effects: self.has_effects[id],
                    }
                }
                _ => return Nfa::ANY,
            });
            number
        });
        let (take, numbers) = (self.emit(Instruction::Take(atom, next))?, self.submatches.clone());
        numbers
            .into_iter()
            .try_fold(take, |next, number| self.emit(Instruction::Note(number, next)))
    }

    /// A pattern that must take a node.
    fn round(&mut self, id: PatternId, next: Address) -> Result<Address> {
        if !self.nullable[id] {
            return self.compile(id, next);
        }
        let leave = self.emit(Instruction::Leave(next))?;
        let body = self.compile(id, leave)?;
        self.emit(Instruction::Enter(body))
    }

    fn repeat(&mut self, inner: PatternId, count: Count, next: Address) -> Result<Address> {
        let choice = self.emit(Instruction::Fail)?;
        let body =
            if count.repeats { self.round(inner, choice)? } else { self.compile(inner, next)? };
        let (first, second) = if count.is_minimal { (next, body) } else { (body, next) };
        self.set(choice, Instruction::Split(first, second));
        // A required round that may be empty is no different from one that is left out.
        Ok(if count.is_required && !self.nullable[inner] { body } else { choice })
    }

    fn any_order(&mut self, parts: &[(PatternId, Count)], next: Address) -> Result<Address> {
        let (start, mut arms, mut required) = (self.emit(Instruction::Fail)?, Vec::new(), 0);
        for (number, &(part, count)) in parts.iter().enumerate() {
            // Nothing needs to be remembered of a part that may come any number of times.
            let bit = if count == Count::ANY { 0 } else { 1 << number };
            let next = self.compile(part, start)?;
            arms.push(self.emit(Instruction::Claim { bit, repeats: count.repeats, next })?);
            required |= if count.is_required { bit } else { 0 };
        }
        arms.push(self.emit(Instruction::Release { required, next })?);
        let arms = self.either(arms)?;
        self.set(start, Instruction::Jump(None, arms));
        Ok(start)
    }

    /// Mohri and Nederhof's construction, with a copy of the definition's whole group.
    fn reference(&mut self, definition: DefinitionId, next: Address) -> Result<Address> {
        let Group { ref members, is_leading } = self.groups[self.group_of[definition]];
        match self.open.get(&definition) {
            Some(&start) if !is_leading => return Ok(start),
            Some(&end) => return self.also_go_on(end, next).map(|()| Nfa::FAIL),
            None => {}
        }
        let key = (definition, next, self.submatches.clone());
        if let Some(&start) = self.instances.get(&key) {
            return Ok(start);
        }
        for &member in members {
            let joint = self.emit(Instruction::Fail)?;
            self.open.insert(member, joint);
        }
        let (own, mut starts) = (self.open[&definition], Vec::new());
        for &member in members {
            let joint = self.open[&member];
            let body = self.patterns.definitions[member].body;
            let body = self.compile(body, if is_leading { joint } else { next })?;
            if !is_leading {
                self.set(joint, Instruction::Jump(Some(member), body));
            }
            starts.push(body);
        }
        members.iter().for_each(|member| _ = self.open.remove(member));
        let start = if is_leading {
            self.also_go_on(own, next).and_then(|()| self.either(starts))?
        } else {
            own
        };
        self.instances.insert(key, start);
        Ok(start)
    }

    fn also_go_on(&mut self, from: Address, to: Address) -> Result<()> {
        let others = self.emit(self.program.instructions[from as usize].clone())?;
        self.set(from, Instruction::Split(to, others));
        Ok(())
    }
}
