/// Gives `each` every rule that applies at some nodes, as a position in [`RULES`].
pub fn matches<H: Host>(
    host: &H,
    nodes: impl IntoIterator<Item = H::Node>,
    mut each: impl FnMut(H::Node, usize),
) -> Result<(), Error<H::Error>> {
    let mut nodes = nodes.into_iter().fuse();
    let Some(first) = nodes.next() else { return Ok(()) };
    let rules = Rules::new(host, first, Some(RefCell::new(&mut each)));
    let (mut batch, mut count, mut classes) = ([first; BATCH], 1, Classes::NONE);
    while !rules.has_failed.get() {
        count += batch[count..].iter_mut().zip(&mut nodes).map(|(slot, node)| *slot = node).count();
        rules.report(&batch[..count], &mut classes);
        if ::std::mem::take(&mut count) < BATCH {
            break;
        }
    }
    rules.failure.into_inner().map_or(Ok(()), Err)
}

/// Builds the right side of the first rule that applies at a node, and gives that rule's position in
/// [`RULES`] with it. A rule does not apply if its right side has a call with no result.
pub fn rewrite<H: Host>(
    host: &mut H,
    node: H::Node,
) -> Result<Option<(usize, H::Node)>, Error<H::Error>> {
    let rules = Rules::new(&*host, node, None);
    let (result, is_needed) = loop {
        let result = rules.try_at(node, rules.next_rule.get());
        let result = match (rules.failure.take(), result) {
            (Some(failure), _) => return Err(failure),
            (None, None) => return Ok(None),
            (None, Some(result)) => result,
        };
        if let Some(is_needed) = rules.needed(result) {
            break (result, is_needed);
        }
    };
    let rule = rules.next_rule.get() - 1;
    let (made, children) = (rules.made.into_inner(), rules.children.into_inner());
    let mut built = vec![node];
    let find = |built: &[H::Node], v: V<H>| if v.slot() == 0 { v.node } else { built[v.slot()] };
    for (made, is_needed) in made.iter().zip(is_needed) {
        let operands: Vec<H::Node> =
            children[made.children()].iter().map(|&v| find(&built, v)).collect();
        let new = if is_needed { host.build(made.head(), &operands) } else { Ok(node) };
        built.push(new.map_err(Error::Host)?);
    }
    Ok(Some((rule, find(&built, result))))
}

impl<'a, H: Host> Rules<'a, H> {
    #[inline]
    fn try_at(&self, node: H::Node, first_rule: usize) -> Option<V<H>> {
        let Head::Op(op) = self.host.head(node) else { return None };
        if self.has_made.replace(false) {
            self.made.borrow_mut().clear();
            self.children.borrow_mut().clear();
        }
        self.node.set(node);
        self.next_rule.set(first_rule);
        self.rules(op, Handle { node, code: op as u64 })
    }

    /// Which made terms a result has, unless one of them is still to be computed.
    fn needed(&self, result: V<H>) -> Option<Vec<bool>> {
        let (made, children) = (self.made.borrow(), self.children.borrow());
        let mut is_needed = vec![false; made.len() + 1];
        is_needed[result.slot()] = true;
        for (index, made) in made.iter().enumerate().rev() {
            match *made {
                Made::Term(op, _) if is_needed[index + 1] && self.is_computed(op) => return None,
                _ if is_needed[index + 1] => {
                    children[made.children()].iter().for_each(|v| is_needed[v.slot()] = true)
                }
                _ => {}
            }
        }
        Some(is_needed.split_off(1))
    }

    fn is_computed(&self, op: Op) -> bool {
        op.is_builtin() || !self.host.has(op)
    }
}
