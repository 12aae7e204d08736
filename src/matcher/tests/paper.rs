//! The tables and counts that Hoffmann and O'Donnell work out.

use super::{exponential, rules};
use crate::forest::{Forest, SubpatternId};
use crate::matcher::{Compressed, DEFAULT_MAX_TABLE, State};
use crate::rules::RuleSet;
use crate::term::{Head, Symbol};

fn tables(rules: &RuleSet) -> Compressed {
    Compressed::build(&Forest::of(rules), DEFAULT_MAX_TABLE).unwrap()
}

#[test]
fn example_3_1_has_the_sets_and_table_of_figure_3() {
    let rules = rules(&["a(a(?x, ?y), b)", "a(b, ?x)"]);
    let (forest, tables) = (Forest::of(&rules), tables(&rules));
    let step = |name, children: &[State]| {
        tables.step(&Head::Symbol(Symbol::new(name, children.len())), children)
    };
    let (c, b) = (step("c", &[]), step("b", &[]));
    let a = step("a", &[c, c]);
    let sets = [c, b, a, step("a", &[b, c]), step("a", &[a, b])];
    assert_eq!((tables.state_count(), c), (5, State::new(0)));

    let (v, p1, p2) = (SubpatternId::VARIABLE, forest.root(0), forest.root(1));
    let &[avv, b] = forest.children(p1) else { panic!("a is binary") };
    assert_eq!(forest.children(p2), [b, v]);
    assert_eq!([v, b, avv, p1, p2].map(|id| forest.height(id)), [0, 0, 1, 2, 1]);
    let members = |set| forest.ids().filter(|&id| tables.contains(set, id)).collect::<Vec<_>>();
    let expected = [vec![v], vec![v, b], vec![v, avv], vec![v, avv, p2], vec![v, avv, p1]];
    assert_eq!(sets.map(members), expected);

    let code = |state| sets.iter().position(|&set| set == state).unwrap() + 1;
    let table = sets.map(|left| sets.map(|right| code(step("a", &[left, right]))));
    assert_eq!(table, [[3; 5], [4; 5], [3, 5, 3, 3, 3], [3, 5, 3, 3, 3], [3, 5, 3, 3, 3]]);

    // The figure has three different rows and two different columns.
    let class_count =
        |position| tables.classes(Symbol::new("a", 2), position).iter().max().unwrap() + 1;
    assert_eq!([class_count(0), class_count(1)], [3, 2]);
}

#[test]
fn example_4_3_has_one_match_set_fewer_than_it_has_cliques() {
    let rules = rules(&["a(b(b(_)), _)", "a(b(_), b(_))", "a(_, b(b(_)))"]);
    assert_eq!(tables(&rules).state_count(), 9);
}

#[test]
fn the_match_sets_of_theorem_4_4_grow_exponentially() {
    assert_eq!([1, 2, 3].map(|height| tables(&exponential(height)).state_count()), [5, 21, 277]);
}
