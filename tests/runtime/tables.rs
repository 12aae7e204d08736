// What `gen` would write for `base: f(z) -> z` and `step: f(s(?n)) -> g(f(?n))`, but with a frame
// for the recursion.

impl Normalizer {
    fn dispatch(&mut self, piece: Piece) -> Piece {
        let argument = self.arguments[0];
        let result = match (piece, state(argument)) {
            (REWRITE_F, S_Z) => argument,
            (REWRITE_F, S_S) => {
                return self.call(0, AFTER_F, REWRITE_F, &[self.field(argument, 0)])
            }
            (REWRITE_F, _) => self.node(S_F, &[argument]),
            _ => {
                self.resume(0);
                self.node(S_G, &[argument])
            }
        };
        self.give(result)
    }
}

const REWRITE_F: Piece = 1;
const AFTER_F: Piece = 2;
static ARITIES: [u32; 3] = [1; 3];
const MOST_ARGUMENTS: usize = 1;
const LARGEST_FRAME: usize = 0;

const S_SMALL: State = 0;
const S_BIG: State = 1;
const S_RATIO: State = 2;
const S_FLOAT: State = 3;
const S_STR: State = 4;
const S_FOREIGN_CONSTANT: State = 5;
const S_FOREIGN_LEAF: State = 6;
const S_FOREIGN_NODE: State = 7;
const S_NONE: State = 8;
const S_MOVED: State = 9;
const S_FRAME: State = 10;
const S_CLEAN_FRAME: State = 11;
const S_FALSE: State = 12;
const S_TRUE: State = 13;
const S_Z: State = 14;
const S_S: State = 15;
const S_F: State = 16;
const S_G: State = 17;

const fn entry(name: &'static str, first: State, transitions: Transitions) -> Symbol {
    let (arity, constructor) =
        (SIZES[first as usize] as usize, Constructor { first, axes: &[], cells: &[] });
    let (code, spellings) = (if first == S_F { Some(REWRITE_F) } else { None }, [name; 2]);
    Symbol {
        name,
        arity,
        is_builtin: false,
        is_helper: false,
        spellings,
        transitions,
        constructor,
        code,
    }
}

pub static SYMBOLS: [Symbol; 6] = [
    entry("false", S_FALSE, Transitions::Fixed(0)),
    entry("true", S_TRUE, Transitions::Fixed(0)),
    entry("z", S_Z, Transitions::Fixed(1)),
    entry("s", S_S, Transitions::Staged(0, &[[0, 5, 1]])),
    entry("f", S_F, Transitions::Staged(3, &[[0, 2, 1]])),
    entry("g", S_G, Transitions::Fixed(0)),
];
static SIZES: [u32; 18] = [0, 0, 0, 0, 0, 0, 0, COUNTED, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1];
static STATE_SYMBOLS: [u32; 18] = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 3, 4, 5];
static STATICS: [Value; 0] = [];
static LITERALS: [&str; 0] = [];

static PATTERNS: [Pattern; 2] = [
    Pattern { rule: 0, name: "base", places: &[], variables: &[], repeats: &[], conditions: None },
    Pattern {
        rule: 1,
        name: "step",
        places: &[(0, 0), (1, 0)],
        variables: &[("n", 2)],
        repeats: &[],
        conditions: None,
    },
];
static CANDIDATES: [&[u32]; 5] = [&[], &[], &[0], &[], &[1]];
static OUTLINES: [u32; 5] = [0, 1, 0, 2, 0];
static CLASSES: [u32; 6] = [0, 0, 0, 0, 1, 2];
static CELLS: [u32; 6] = [0, 1, 0, 2, 4, 3];
static LITERAL_STATES: [(&str, MatchState); 0] = [];
static KIND_STATES: [MatchState; 6] = [0; 6];

const IS_SEXP: bool = false;
const HAS_OPERATORS: bool = true;
const COMMENTS: &str = "#";
const IS_CLOSED: bool = false;
const EVALS: &str = "";
const DECLARATIONS: &str = "";
