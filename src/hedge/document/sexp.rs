//! S-expressions as trees.

use super::{Document, Entry, NodeId, NodeKind};
use crate::error::{Locator, Result, Source};
use crate::syntax::sexp::{Class, Lexer, Reader, TokenKind};

struct Open {
    entry: Entry,
    /// Where its elements start among those that are done.
    first: usize,
    /// How many of those are dots, if it is a plain list.
    dots: Option<usize>,
    /// Whether its elements are a table's entries, whose dots must stay.
    is_table: bool,
    /// The dot before it, if its elements may be just more of the list around it.
    dot: Option<NodeId>,
}

impl Document {
    pub(super) fn read_sexps(&mut self, source: &Source) -> Result<Vec<NodeId>> {
        let (text, flavor) = (source.text(), self.files[self.files.len() - 1].flavor);
        let (mut reader, mut locator) =
            (Reader::new(Lexer::new(source, flavor)), Locator::new(source));
        reader.lexer.has_bar_name = !flavor.is_foreign();
        let (mut open, mut done, mut tail) = (Vec::<Open>::new(), Vec::new(), None::<Open>);
        loop {
            let (token, lexer) = (reader.next()?, &reader.lexer);
            let (place, written) = (locator.line_column(token.start), &text[token.bytes()]);
            // A list after a dot is no tail if more follows it.
            if let Some(list) = tail.take().filter(|_| !matches!(token.kind, TokenKind::Close(_))) {
                self.close(list.entry, list.first, &mut done);
                done.splice(list.first..list.first, list.dot);
            }
            let kind = match token.kind {
                TokenKind::End => {
                    let language = self.add_string(lexer.language.unwrap_or(""));
                    self.files.last_mut().expect("it is being read").language = language;
                    return Ok(done);
                }
                TokenKind::Open(_) | TokenKind::Abbreviation(_) => {
                    let (bracket, head) = match token.kind {
                        TokenKind::Abbreviation(name) => (0, Some((NodeKind::Symbol, name))),
                        _ => (
                            text.as_bytes()[token.end - 1],
                            lexer.mark(token).map(|mark| (NodeKind::Other, mark)),
                        ),
                    };
                    let may_be_tail = match &open[..] {
                        [.., Open { is_table: true, .. }, _] | [] => false,
                        [.., outer] => {
                            head.is_none() && outer.dots == Some(1) && outer.first + 1 < done.len()
                        }
                    };
                    let dot =
                        done.pop_if(|last| may_be_tail && self.entry(*last).kind == NodeKind::Dot);
                    let entry = Entry { bracket, ..self.new_entry(NodeKind::List, "", place) };
                    let (dots, is_table) =
                        (head.is_none().then_some(0), written.starts_with("#hash"));
                    open.push(Open { entry, first: done.len(), dots, is_table, dot });
                    done.extend(head.map(|(kind, name)| self.push_atom(kind, name, place)));
                    continue;
                }
                TokenKind::Close(_) => {
                    match open.pop().expect("the reader matches brackets") {
                        list if list.dot.is_some() && list.dots < Some(2) => tail = Some(list),
                        list => {
                            self.close(list.entry, list.first, &mut done);
                            done.splice(list.first..list.first, list.dot);
                        }
                    }
                    continue;
                }
                TokenKind::Number => NodeKind::Number,
                TokenKind::String => NodeKind::String,
                TokenKind::Quoted => NodeKind::Symbol,
                _ if let (".", Some(list)) = (written, open.last_mut()) => {
                    list.dots = list.dots.map(|dots| dots + 1);
                    NodeKind::Dot
                }
                _ => match flavor.class(written) {
                    Class::Symbol => NodeKind::Symbol,
                    Class::Number => NodeKind::Number,
                    Class::Character => NodeKind::Character,
                    Class::Boolean => NodeKind::Boolean,
                    Class::Other => NodeKind::Other,
                },
            };
            done.push(self.push_atom(kind, &lexer.content(token)?, place));
            // A tree takes one line, and a bar that is a name must not find a partner.
            if (lexer.is_unusual(token) || kind == NodeKind::Symbol && written == ".")
                && !written.contains('\n')
                && (flavor.is_foreign() || written != "|")
            {
                self.spell(done[done.len() - 1], written);
            }
        }
    }
}
