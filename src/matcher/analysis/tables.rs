//! The match sets and the full tables of section 3, as its Example 3.1 prints them.

use std::cmp::Reverse;

use super::Analysis;
use crate::error::{Limit, Result, fit_tables};
use crate::forest::{Label, SubpatternId};
use crate::matcher::paper::for_each_tuple;
use crate::matcher::{Compressed, State};
use crate::term::{Head, Symbol, Term};

impl Analysis {
    /// The match sets, numbered from 1, and for each symbol the table from its arguments' sets to
    /// its own.
    ///
    /// # Errors
    ///
    /// [`Limit::Table`], if the tables would pass the limit.
    pub fn tables(&self) -> Result<String> {
        let tables = self.tables.as_ref().ok_or(Limit::Table(self.max_bytes))?;
        let states = self.states_in_order(tables);
        let mut firsts: Vec<_> = self.alphabet.firsts().collect();
        firsts.sort_by_key(|&first| self.forest.height(first) == 0);
        let add = |bytes: usize, &first: &SubpatternId| {
            let arity = self.forest.children(first).len();
            let cells = states.len().checked_pow(arity.try_into().ok()?)?;
            bytes.checked_add(cells.checked_mul(4 * arity)?)
        };
        fit_tables(firsts.iter().try_fold(0, add), self.max_bytes)?;

        let mut numbers = vec![0; states.len()];
        let mut text = String::new();
        for (number, &state) in (1..).zip(&states) {
            numbers[state.index()] = number;
            let mut members: Vec<_> = tables.states().subpatterns(state).collect();
            members.sort_by_key(|&member| Reverse(self.relations.depth(member)));
            let members: Vec<_> = members.into_iter().map(|p| self.forest.excerpt(p)).collect();
            text += &format!("Set {number} = {{{}}}\n", members.join(", "));
            fit_tables(text.len(), self.max_bytes)?;
        }
        for first in firsts.into_iter().chain([SubpatternId::VARIABLE]) {
            let label = self.forest.label(first);
            let name = match label {
                Label::Symbol(symbol) if symbol.arity() > 0 => {
                    text += &table(tables, *symbol, &states, &numbers);
                    continue;
                }
                Label::Symbol(_) => self.forest.excerpt(first),
                Label::Literal(literal) => literal.to_string(),
                Label::Kind(kind) => format!("any other {}", kind.name()),
                Label::Variable => "any other label".to_owned(),
            };
            let state = tables.leaves.of_label(label);
            text += &format!("\nTable for {name}: {}\n", numbers[state.index()]);
        }
        Ok(text)
    }
}

/// A row for each choice of all arguments but the last, and a column for each of the last.
/// `numbers` is by state.
fn table(tables: &Compressed, symbol: Symbol, states: &[State], numbers: &[usize]) -> String {
    let (count, leading) = (states.len(), symbol.arity() - 1);
    let width = count.to_string().len() + 1;
    let cells = |numbers: &mut dyn Iterator<Item = usize>| {
        numbers.map(|n| format!("{n:width$}")).collect::<String>()
    };
    let axes = match leading {
        0 => "the son's set across",
        1 => "left son down, right son across",
        _ => "the last son across, the others down",
    };
    let margin = " ".repeat(width * leading);
    let mut text = format!("\nTable for {} ({axes}):\n", Term::new(symbol.name(), &[]));
    text += &format!("{margin} |{}\n", cells(&mut (1..=count)));
    text += &format!("{}+{}\n", "-".repeat(width * leading + 1), "-".repeat(width * count));
    for_each_tuple(&vec![count; leading], |tuple| {
        let mut sons: Vec<State> = tuple.iter().chain([&0]).map(|&set| states[set]).collect();
        let mut row = states.iter().map(|&last| {
            sons[leading] = last;
            numbers[tables.step(&Head::Symbol(symbol), &sons).index()]
        });
        text += &format!("{} |{}\n", cells(&mut tuple.iter().map(|set| set + 1)), cells(&mut row));
    });
    text
}
