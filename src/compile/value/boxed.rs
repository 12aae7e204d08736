//! Literals as values. One that does not fit a word is boxed as its number of words, its state under
//! its number of bytes, and those bytes padded with zeros, so that equal literals are equal words.

use dashu_int::{IBig, UBig};

use super::{State, Value, state};
use crate::term::{Integer, Literal, Ratio};

pub enum Encoded {
    Immediate(Value),
    Boxed(State, Vec<Value>),
}

pub fn encode(literal: &Literal) -> Encoded {
    match literal {
        Literal::Int(n) => match n.to_i64().and_then(Value::small) {
            Some(value) => Encoded::Immediate(value),
            None => boxed(state::BIG, &n.0.to_le_bytes()),
        },
        Literal::Ratio(Ratio(ratio)) => fraction(ratio.numerator(), ratio.denominator()),
        Literal::Float(x) => boxed(state::FLOAT, &x.to_le_bytes()),
        Literal::Str(text) => boxed(state::STR, text.as_bytes()),
    }
}

/// Two words if each part fits one. Else there are more: the numerator's length, and both in bytes.
fn fraction(above: &IBig, below: &UBig) -> Encoded {
    if let (Ok(above), Ok(below)) = (i64::try_from(above), u64::try_from(below)) {
        return boxed(state::RATIO, [above.to_le_bytes(), below.to_le_bytes()].as_flattened());
    }
    let (above, below) = (above.to_le_bytes(), below.to_le_bytes());
    boxed(state::RATIO, &[&(above.len() as u64).to_le_bytes()[..], &above, &below].concat())
}

fn boxed(state: State, bytes: &[u8]) -> Encoded {
    let length = 2 + bytes.len().div_ceil(8);
    let mut words = Vec::with_capacity(length);
    words.extend([Value::new(state::SMALL, length as u64), Value::new(state, bytes.len() as u64)]);
    words.extend(bytes.chunks(8).map(|chunk| {
        let mut word = [0; 8];
        word[..chunk.len()].copy_from_slice(chunk);
        Value(u64::from_le_bytes(word))
    }));
    Encoded::Boxed(state, words)
}

/// The literal that a value with these words is, if it is one.
pub fn decode(value: Value, words: &[Value]) -> Option<Literal> {
    let bytes = || -> Vec<u8> {
        let padded = words[2..].iter().flat_map(|word| word.0.to_le_bytes());
        padded.take(words[1].payload()).collect()
    };
    Some(match value.state() {
        state::SMALL => Literal::from(value.as_small()?),
        state::BIG => Literal::Int(Integer(IBig::from_le_bytes(&bytes()))),
        state::RATIO if let [_, _, above, below] = words => {
            Literal::Ratio(Ratio::new((above.0 as i64).into(), below.0.into()))
        }
        state::RATIO => {
            let bytes = bytes();
            let (above, below) = bytes[8..].split_at(words[2].0 as usize);
            Literal::Ratio(Ratio::new(IBig::from_le_bytes(above), UBig::from_le_bytes(below)))
        }
        state::FLOAT => Literal::Float(f64::from_bits(words[2].0)),
        state::STR => Literal::from(&*String::from_utf8_lossy(&bytes())),
        _ => return None,
    })
}
