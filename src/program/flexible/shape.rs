//! What is known of a member before it is chosen, and so where in a bag to look for it.

use std::cmp::Ordering;
use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Range;
use std::slice;
use std::sync::{Arc, LazyLock};

use rustc_hash::{FxBuildHasher, FxHasher};

use crate::program::Register;
use crate::term::{
    FLAT, Glance, Head, Kind, Literal, Members, Symbol, Tree, is_same, order, order_to_head,
};

/// How many nodes of a term its hash depends on.
const HASHED_NODES: usize = 64;

/// The symbols of one name, for each number of members that is held flat.
#[derive(Clone, PartialEq, Hash)]
pub struct Arities(pub Arc<[Symbol; FLAT + 1]>);

impl Arities {
    pub fn of(symbol: Symbol) -> Arities {
        Arities(Arc::new(std::array::from_fn(|arity| symbol.with_arity(arity))))
    }

    pub fn of_sequences() -> &'static Arities {
        static SEQUENCES: LazyLock<Arities> = LazyLock::new(|| Arities::of(Symbol::sequence(0)));
        &SEQUENCES
    }

    /// Whether a node is a collection of this name.
    #[inline(always)]
    pub fn heads<T: Tree>(&self, tree: &T, node: T::Node) -> bool {
        match tree.look(node) {
            Glance::Symbol(Symbol::LARGE) => {
                tree.look(tree.child(node, 0)) == Glance::Symbol(self.0[0])
            }
            Glance::Symbol(symbol) => self.0.get(symbol.arity()) == Some(&symbol),
            _ => false,
        }
    }
}

/// A node of a pattern. Only a symbol has children.
#[derive(Clone, PartialEq)]
#[repr(u8)]
pub enum Token {
    Symbol(Symbol),
    Int(i64),
    /// Any other literal.
    Literal(Head<'static>),
    Equal(Register),
    Kind(Kind),
    Named(Arities),
    Any,
}

impl Token {
    pub fn of(head: Head<'_>) -> Token {
        match head {
            Head::Symbol(symbol) => Token::Symbol(symbol),
            Head::Literal(ref literal) => {
                literal.to_i64().map_or_else(|| Token::Literal(head.into_owned()), Token::Int)
            }
        }
    }

    /// The inverse of [`Token::of`].
    pub fn head(&self) -> Option<Head<'static>> {
        match self {
            Token::Symbol(symbol) => Some((*symbol).into()),
            Token::Int(n) => Some(Literal::from(*n).into()),
            Token::Literal(head) => Some(head.clone()),
            _ => None,
        }
    }
}

/// The first nodes of a pattern, in preorder. That is also the order in which terms are compared, so
/// the members that agree with it up to its first unknown are neighbours in a bag.
#[derive(Clone, PartialEq)]
pub struct Shape {
    pub tokens: Box<[Token]>,
    /// How many of them narrow the range.
    pub leading: usize,
    /// Whether all that fit are equal.
    pub is_exact: bool,
}

impl Shape {
    pub fn new(tokens: Vec<Token>) -> Shape {
        let known =
            tokens.iter().take_while(|t| t.head().is_some() || matches!(t, Token::Equal(_)));
        let known = known.count();
        let leading = known + usize::from(matches!(tokens.get(known), Some(Token::Kind(_))));
        let children = |token: &Token| token.head().map_or(0, |head| head.arity());
        let is_exact =
            known == tokens.len() && tokens.iter().map(children).sum::<usize>() + 1 == known;
        Shape { tokens: tokens.into(), leading, is_exact }
    }

    /// The position of the first member that fits, among some of a collection or a rope.
    #[inline(always)]
    pub fn find<T: Tree>(
        &self,
        tree: &T,
        registers: &[T::Node],
        row: T::Node,
        mut positions: Range<usize>,
    ) -> Option<usize> {
        match (self.tokens.first(), tree.look(row)) {
            (_, Glance::Symbol(Symbol::LARGE | Symbol::BRANCH)) => {
                positions.find(|&at| self.fits_apart(tree, registers, tree.member(row, at)))
            }
            (None | Some(Token::Any), _) => positions.next(),
            (Some(&Token::Symbol(head)), _) => positions.find(|&at| {
                let (member, below) = (tree.child(row, at), &mut self.tokens[1..].iter());
                tree.look(member) == Glance::Symbol(head)
                    && (head.arity() == 0
                        || walk_below::<T, true>(below, tree, registers, member, head.arity())
                            .is_eq())
            }),
            _ => positions.find(|&at| self.fits(tree, registers, tree.child(row, at))),
        }
    }

    #[inline(never)]
    fn fits_apart<T: Tree>(&self, tree: &T, registers: &[T::Node], node: T::Node) -> bool {
        self.fits(tree, registers, node)
    }

    /// Whether a node is before the range, in it or after it.
    #[inline(always)]
    pub fn place<T: Tree>(&self, tree: &T, registers: &[T::Node], node: T::Node) -> Ordering {
        walk::<T, false>(&mut self.tokens[..self.leading].iter(), tree, registers, node)
    }

    #[inline(always)]
    pub fn fits<T: Tree>(&self, tree: &T, registers: &[T::Node], node: T::Node) -> bool {
        walk::<T, true>(&mut self.tokens.iter(), tree, registers, node).is_eq()
    }
}

/// Where it `IS_EXACT`, the result says only whether the node fits.
#[inline(always)]
fn walk<T: Tree, const IS_EXACT: bool>(
    tokens: &mut slice::Iter<'_, Token>,
    tree: &T,
    registers: &[T::Node],
    node: T::Node,
) -> Ordering {
    match tokens.next() {
        None | Some(Token::Any) => Ordering::Equal,
        Some(Token::Equal(register)) if IS_EXACT => {
            is_same(tree, node, registers[*register]).cmp(&true)
        }
        Some(Token::Equal(register)) => order(tree, node, registers[*register]),
        Some(Token::Named(arities)) => arities.heads(tree, node).cmp(&true),
        Some(&Token::Symbol(wanted)) => match tree.look(node) {
            Glance::Symbol(found) if found == wanted && found.arity() == 0 => Ordering::Equal,
            Glance::Symbol(found) if found == wanted => {
                walk_below::<T, IS_EXACT>(tokens, tree, registers, node, found.arity())
            }
            _ if IS_EXACT => Ordering::Less,
            Glance::Symbol(found) if found != Symbol::LARGE => {
                found.arity().cmp(&wanted.arity()).then_with(|| found.order(wanted))
            }
            _ => order_to_head(tree, node, &wanted.into()),
        },
        Some(token) => match (token, tree.look(node)) {
            (Token::Int(wanted), Glance::Int(found)) => found.cmp(wanted),
            (Token::Kind(Kind::Int | Kind::Num), Glance::Int(_)) => Ordering::Equal,
            (Token::Kind(Kind::Sym), Glance::Symbol(_)) => {
                order_to_other(tree, node, token, IS_EXACT)
            }
            (_, Glance::Symbol(_)) => Ordering::Greater,
            _ => order_to_other(tree, node, token, IS_EXACT),
        },
    }
}

#[inline(never)]
fn walk_below<T: Tree, const IS_EXACT: bool>(
    tokens: &mut slice::Iter<'_, Token>,
    tree: &T,
    registers: &[T::Node],
    node: T::Node,
    arity: usize,
) -> Ordering {
    for index in 0..arity {
        let order = walk::<T, IS_EXACT>(tokens, tree, registers, tree.child(node, index));
        if order.is_ne() {
            return order;
        }
    }
    Ordering::Equal
}

/// For a literal or a kind. Numbers come before strings, those before constants, and those before all
/// else.
#[inline(never)]
fn order_to_other<T: Tree>(tree: &T, node: T::Node, token: &Token, is_exact: bool) -> Ordering {
    let rank = |kind| [Kind::Str, Kind::Sym].iter().position(|&known| known == kind);
    match (token, tree.head(node)) {
        (Token::Kind(kind), head) if is_exact => head.is_of(*kind).cmp(&true),
        (Token::Kind(kind), Head::Literal(literal)) => rank(literal.kind()).cmp(&rank(*kind)),
        (Token::Kind(kind), Head::Symbol(symbol)) => Some(1 + symbol.arity()).cmp(&rank(*kind)),
        _ => token.head().map_or(Ordering::Equal, |head| order_to_head(tree, node, &head)),
    }
}

/// A place in a member that a pattern knows the value of, though not all that comes before it. A
/// large bag has an *index* with the hash of that place in each member, for each key of its name.
#[derive(Clone, PartialEq)]
pub struct Key {
    /// The symbols on the way there, each with the argument to take.
    path: Vec<(Symbol, usize)>,
    /// The name of a product, if the value is known only up to numbers that multiply it.
    product: Option<Arities>,
    seed: u64,
}

impl Key {
    pub fn new(path: Vec<(Symbol, usize)>, product: Option<Arities>) -> Key {
        Key { seed: FxBuildHasher.hash_one((&path, &product)), path, product }
    }

    pub fn has_coefficient(&self) -> bool {
        self.product.is_some()
    }

    /// The hash of a member that has the place.
    pub fn of_member<T: Tree>(&self, tree: &T, member: T::Node) -> Option<i64> {
        let step = |node, &(symbol, index): &(Symbol, usize)| {
            (tree.look(node) == Glance::Symbol(symbol)).then(|| tree.child(node, index))
        };
        Some(self.of_value(tree, self.path.iter().try_fold(member, step)?))
    }

    pub fn of_value<T: Tree>(&self, tree: &T, value: T::Node) -> i64 {
        let (mut hasher, mut room) = (FxHasher::with_seed(self.seed as usize), HASHED_NODES);
        let is_factor = |&node: &T::Node| match tree.look(node) {
            Glance::Other => !tree.head(node).is_of(Kind::Num),
            glance => matches!(glance, Glance::Symbol(_)),
        };
        match &self.product {
            Some(product) if product.heads(tree, value) => (tree.members(value, 0))
                .skip_while(|member| !is_factor(member))
                .take(HASHED_NODES)
                .for_each(|factor| digest(tree, factor, &mut hasher, &mut room)),
            Some(_) if !is_factor(&value) => {}
            _ => digest(tree, value, &mut hasher, &mut room),
        }
        // Every heap holds an integer of this size without boxing it.
        (hasher.finish() >> 20) as i64
    }
}

fn digest<T: Tree>(tree: &T, node: T::Node, hasher: &mut FxHasher, room: &mut usize) {
    let Some(less) = room.checked_sub(1) else { return };
    *room = less;
    match tree.look(node) {
        Glance::Int(n) => n.hash(hasher),
        Glance::Other => tree.head(node).hash(hasher),
        Glance::Symbol(symbol) => {
            symbol.index().hash(hasher);
            for position in 0..tree.length(node).min(less) {
                digest(tree, tree.member(node, position), hasher, room);
            }
        }
    }
}
