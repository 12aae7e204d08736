//! Families. A statement with holes, such as `add{w}` or `cmov{lt|gt}`, is read once for each way
//! to choose a member of each of its families, and the members' words are pasted into its tokens.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::error::{Error, Result, near_name};
use crate::rules::{Families, Family};

/// The most times that one statement is read.
const MOST_READINGS: usize = 1 << 16;

#[derive(Default)]
pub(in crate::syntax) struct Members {
    pub families: Families,
    /// The statement's families so far, each with the member of this reading.
    chosen: Vec<(Arc<Family>, usize)>,
    /// Which of those the holes that list their own members go in step with.
    inline: Option<usize>,
    /// The text of each token with holes, by its start.
    pub pasted: FxHashMap<usize, &'static str>,
}

impl Members {
    /// A word with its holes filled.
    pub fn paste(&mut self, word: &str) -> Result<String> {
        let mut pieces = word.split(['{', '}']);
        let mut text = String::from_iter(pieces.next());
        while let (Some(hole), Some(after)) = (pieces.next(), pieces.next()) {
            text += &if hole.contains('|') { self.listed(hole)? } else { self.named(hole.trim())? };
            text += after;
        }
        let readings = self.chosen.iter().map(|chosen| chosen.0.len());
        if readings.fold(1, usize::saturating_mul) > MOST_READINGS {
            let message = format!("these families have over {MOST_READINGS} combinations");
            return Err(Error::new(message));
        }
        Ok(text)
    }

    /// How many families the statement has had so far.
    pub fn count(&self) -> usize {
        self.chosen.len()
    }

    /// How many families a word has.
    pub fn count_in(&self, word: &str) -> usize {
        let mut alone = Members { families: self.families.clone(), ..Members::default() };
        alone.paste(word).map_or(0, |_| alone.count())
    }

    /// Whether the statement has been read before.
    pub fn is_repeat(&self) -> bool {
        self.chosen.iter().any(|chosen| chosen.1 > 0)
    }

    /// The members of this reading, as in `[add,8]`, but for those of the first few families.
    pub fn label(&self, skipped: usize) -> String {
        let words = self.chosen[skipped..].iter().map(|(family, member)| &*family[*member][0]);
        match Vec::from_iter(words) {
            words if words.is_empty() => String::new(),
            words => format!("[{}]", words.join(",")),
        }
    }

    /// Chooses the members for another reading. If there is none, it is ready for a new statement.
    pub fn advance(&mut self) -> bool {
        self.pasted.clear();
        for (family, member) in self.chosen.iter_mut().rev() {
            *member = (*member + 1) % family.len();
            if *member > 0 {
                return true;
            }
        }
        (self.chosen, self.inline) = (Vec::new(), None);
        false
    }

    fn named(&mut self, name: &str) -> Result<String> {
        let (family, column) = self.families.get(name).ok_or_else(|| {
            Error::new(format!("there is no family `{name}`"))
                .help(format!("declare it first, as in `family {name} = 8, 16`"))
                .help(near_name(name, self.families.keys()))
        })?;
        let known = self.chosen.iter().find(|chosen| Arc::ptr_eq(&chosen.0, family));
        let member = known.map(|chosen| chosen.1);
        self.chosen.extend(member.is_none().then(|| (family.clone(), 0)));
        Ok(family[member.unwrap_or(0)][*column].clone())
    }

    fn listed(&mut self, hole: &str) -> Result<String> {
        let words: Vec<&str> = hole.split('|').map(str::trim).collect();
        let position = *self.inline.get_or_insert_with(|| {
            let family = words.iter().map(|&word| vec![word.to_owned()]).collect();
            self.chosen.push((Arc::new(family), 0));
            self.chosen.len() - 1
        });
        match &self.chosen[position] {
            (family, member) if family.len() == words.len() => Ok(words[*member].to_owned()),
            (family, _) => Err(Error::new(format!(
                "this hole has {} members, but it goes in step with an earlier one of {}",
                words.len(),
                family.len()
            ))),
        }
    }
}
