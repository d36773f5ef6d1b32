//! Reading a data-flow graph from Graphviz DOT.

use carryforge_formats::{ErrorKind, ReadError, Source};
use rustc_hash::FxHashMap;

use super::{Dataflow, Node, Operation};

const LABELS: [(Operation, &[&str]); 6] = [
    (Operation::Add, &["add", "+", "plus"]),
    (Operation::Subtract, &["sub", "-", "subtract", "minus"]),
    (Operation::Multiply, &["mul", "*", "mult", "multiply"]),
    (Operation::Compare, &["les", "<", ">", "lt", "gt", "cmp", "compare"]),
    (Operation::Input, &["imp", "in", "input"]),
    (Operation::Output, &["exp", "out", "output"]),
];

#[derive(Clone, Copy, PartialEq)]
enum Token<'a> {
    Word(&'a str),
    Quoted(&'a str),
    Mark(&'a str),
}

impl<'a> Token<'a> {
    fn text(self) -> &'a str {
        let (Self::Word(text) | Self::Quoted(text) | Self::Mark(text)) = self;
        text
    }

    fn is_keyword(self, keyword: &str) -> bool {
        matches!(self, Self::Word(word) if word.eq_ignore_ascii_case(keyword))
    }
}

/// Braces are read by recursion, so their depth is limited.
const MOST_NESTING: usize = 100;

/// The attributes of a node that mean something to us.
#[derive(Clone, Copy, Default)]
struct Attributes<'a> {
    label: Option<&'a str>,
    bits: Option<&'a str>,
}

impl Attributes<'_> {
    fn over(self, earlier: Self) -> Self {
        Self { label: self.label.or(earlier.label), bits: self.bits.or(earlier.bits) }
    }
}

/// The graph, or a subgraph of it.
#[derive(Clone, Default)]
struct Scope<'a> {
    /// What a node gets that is first mentioned here.
    defaults: Attributes<'a>,
    /// The nodes that are mentioned here or in a subgraph, each once.
    members: Vec<usize>,
}

struct Parser<'a> {
    source: &'a Source,
    rest: &'a str,
    positions: FxHashMap<&'a str, usize>,
    /// Each node's first mention, its attributes and its operands.
    nodes: Vec<(&'a str, Attributes<'a>, Vec<usize>)>,
    /// A subgraph that is named again goes on where it ended.
    subgraphs: FxHashMap<&'a str, Scope<'a>>,
    /// In a strict graph, a repeated edge is the same edge.
    is_strict: bool,
}

impl Dataflow {
    /// Reads a DOT `digraph`. An edge is a dependence, and a node's operands are in the order of its edges.
    ///
    /// A node's `label`, or else its name, starts with its operation in any letter case: `add`, `sub`, `mul`,
    /// `cmp`, `input` or `output`. So do `+`, `-`, `*` and `<`, and `les`, `imp` and `exp`. `>` and
    /// `gt` compare the other way. The attribute `bits` gives a node's own width.
    ///
    /// Either end of an edge may be a list of nodes, or a subgraph. Its nodes count in the order written.
    ///
    /// ```
    /// let source = carryforge_formats::Source::new("mac.dot", "digraph { p [label=mul]; s [label=\"+\"]; p -> s }");
    /// assert_eq!(carryforge_bist::plan::Dataflow::read(&source)?.nodes()[1].operands, [0]);
    /// # Ok::<(), carryforge_formats::ReadError>(())
    /// ```
    ///
    /// # Errors
    /// If the text is no such graph, has a loop, or is refused by [`new`](Self::new).
    pub fn read(source: &Source) -> Result<Self, ReadError> {
        let mut parser = Parser {
            source,
            rest: source.text(),
            positions: FxHashMap::default(),
            nodes: Vec::new(),
            subgraphs: FxHashMap::default(),
            is_strict: false,
        };
        parser.graph()?;
        Self::new(parser.sorted()?)
            .map_err(|error| ReadError::new(ErrorKind::Invalid, source.name(), error.to_string()))
    }
}

impl<'a> Parser<'a> {
    fn skip_blanks(&mut self) {
        loop {
            self.rest = self.rest.trim_start();
            let ends = [("//", "\n"), ("#", "\n"), ("/*", "*/")];
            let Some((body, end)) = ends.iter().find_map(|(start, end)| Some((self.rest.strip_prefix(start)?, end)))
            else {
                return;
            };
            self.rest = body.split_once(end).map_or(&body[body.len()..], |parts| parts.1);
        }
    }

    fn next(&mut self) -> Result<Token<'a>, ReadError> {
        self.skip_blanks();
        let cut = || self.source.error_at_end(ErrorKind::Truncated, "the graph ends too early");
        let (rest, in_word) = (self.rest, |c: char| c.is_alphanumeric() || "_.".contains(c));
        let first = rest.chars().next().ok_or_else(cut)?;
        let (token, length) = if first == '"' || first == '<' {
            let (mut depth, mut is_escaped) = (1, false);
            let closes = |c: char| {
                match c {
                    '"' if first == '"' && !is_escaped => depth = 0,
                    '<' if first == '<' => depth += 1,
                    '>' if first == '<' => depth -= 1,
                    _ => {}
                }
                is_escaped = c == '\\' && !is_escaped;
                depth == 0
            };
            let end = 1 + rest[1..].find(closes).ok_or_else(cut)?;
            (Token::Quoted(&rest[1..end]), end + 1)
        } else if rest.starts_with("->") || rest.starts_with("--") {
            (Token::Mark(&rest[..2]), 2)
        } else if in_word(first) || first == '-' {
            let end = rest[first.len_utf8()..].find(|c| !in_word(c)).map_or(rest.len(), |end| first.len_utf8() + end);
            (Token::Word(&rest[..end]), end)
        } else {
            (Token::Mark(&rest[..first.len_utf8()]), first.len_utf8())
        };
        self.rest = &rest[length..];
        Ok(token)
    }

    fn take(&mut self, mark: &str) -> bool {
        self.skip_blanks();
        self.rest.strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    fn unexpected(&self, token: Token<'_>, expected: &str) -> ReadError {
        self.source.error(ErrorKind::Syntax, token.text(), format!("expected {expected}, and found `{}`", token.text()))
    }

    fn name(&mut self) -> Result<&'a str, ReadError> {
        match self.next()? {
            Token::Word(text) | Token::Quoted(text) => Ok(text),
            other => Err(self.unexpected(other, "a name")),
        }
    }

    /// An optional name, and an opening brace.
    fn open(&mut self) -> Result<Option<&'a str>, ReadError> {
        if self.take("{") {
            return Ok(None);
        }
        let name = self.name()?;
        let token = self.next()?;
        if token == Token::Mark("{") { Ok(Some(name)) } else { Err(self.unexpected(token, "`{`")) }
    }

    fn graph(&mut self) -> Result<(), ReadError> {
        let mut token = self.next()?;
        self.is_strict = token.is_keyword("strict");
        if self.is_strict {
            token = self.next()?;
        }
        if !token.is_keyword("digraph") {
            return Err(self.unexpected(token, "`digraph`"));
        }
        self.open()?;
        self.statements(&mut Scope::default(), 0)?;
        self.skip_blanks();
        if self.rest.is_empty() {
            Ok(())
        } else {
            Err(self.next().map_or_else(|error| error, |more| self.unexpected(more, "the end")))
        }
    }

    /// Everything up to the closing brace of a scope.
    fn statements(&mut self, scope: &mut Scope<'a>, depth: usize) -> Result<(), ReadError> {
        loop {
            match self.next()? {
                Token::Mark(";" | ",") => {}
                Token::Mark("}") => return Ok(()),
                token if token.is_keyword("node") => scope.defaults = self.attributes()?.over(scope.defaults),
                token if token.is_keyword("edge") || token.is_keyword("graph") => drop(self.attributes()?),
                Token::Word(_) | Token::Quoted(_) if self.take("=") => drop(self.name()?),
                token => self.nodes_or_edges(token, scope, depth)?,
            }
        }
    }

    /// Reads lists of attributes, and skips those that only concern a drawing.
    fn attributes(&mut self) -> Result<Attributes<'a>, ReadError> {
        let mut found = Attributes::default();
        while self.take("[") {
            while !self.take("]") {
                let key = self.name()?;
                if self.take("=") {
                    let value = Some(self.next()?.text());
                    if key.eq_ignore_ascii_case("label") {
                        found.label = value;
                    } else if key.eq_ignore_ascii_case("bits") {
                        found.bits = value;
                    }
                }
                let _ = self.take(",") || self.take(";");
            }
        }
        Ok(found)
    }

    fn node(&mut self, name: &'a str, defaults: Attributes<'a>) -> Result<usize, ReadError> {
        while self.take(":") {
            self.name()?;
        }
        let position = *self.positions.entry(name).or_insert(self.nodes.len());
        if position == Dataflow::MAX_NODES {
            return Err(self.source.error(ErrorKind::TooLarge, name, format!("a graph has at most {position} nodes")));
        } else if position == self.nodes.len() {
            self.nodes.push((name, defaults, Vec::new()));
        }
        Ok(position)
    }

    /// A list of nodes with their attributes, a subgraph, or a chain of edges between such.
    fn nodes_or_edges(&mut self, first: Token<'a>, scope: &mut Scope<'a>, depth: usize) -> Result<(), ReadError> {
        let mut takes_attributes = !opens_subgraph(first);
        let mut tails = self.edge_end(first, scope, depth)?;
        while self.take("->") {
            let token = self.next()?;
            let heads = self.edge_end(token, scope, depth)?;
            for &head in &heads {
                let (name, _, operands) = &mut self.nodes[head];
                for &tail in &tails {
                    if !(self.is_strict && operands.contains(&tail)) {
                        operands.push(tail);
                    }
                }
                if operands.len() > 2 {
                    let problem = format!("`{name}` has more than two operands");
                    let place = if heads.len() == 1 { token.text() } else { *name };
                    return Err(self.source.error(ErrorKind::WrongLength, place, problem));
                }
            }
            tails = heads;
            takes_attributes = false;
        }
        // As in Graphviz, those after an edge or a subgraph do not reach its nodes.
        let given = self.attributes()?;
        if takes_attributes {
            for node in tails {
                self.nodes[node].1 = given.over(self.nodes[node].1);
            }
        }
        Ok(())
    }

    /// The nodes of a subgraph, or of a list with commas, that starts with `first`.
    fn edge_end(&mut self, first: Token<'a>, scope: &mut Scope<'a>, depth: usize) -> Result<Vec<usize>, ReadError> {
        let mut nodes = Vec::new();
        if opens_subgraph(first) {
            if depth == MOST_NESTING {
                let problem = format!("subgraphs are nested at most {MOST_NESTING} deep");
                return Err(self.source.error(ErrorKind::TooLarge, first.text(), problem));
            }
            let name = if first == Token::Mark("{") { None } else { self.open()? };
            let earlier = name.and_then(|name| self.subgraphs.remove(name)).unwrap_or_default();
            let mut inner = Scope { defaults: earlier.defaults.over(scope.defaults), ..earlier };
            self.statements(&mut inner, depth + 1)?;
            nodes.clone_from(&inner.members);
            self.subgraphs.extend(name.map(|name| (name, inner)));
        } else if let Token::Mark(_) = first {
            return Err(self.unexpected(first, "a node or an edge"));
        } else {
            nodes.push(self.node(first.text(), scope.defaults)?);
            while self.take(",") && !self.rest.trim_start().starts_with('}') {
                let name = self.name()?;
                nodes.push(self.node(name, scope.defaults)?);
            }
        }
        // Nothing reads the members of the whole graph.
        for &node in nodes.iter().filter(|_| depth > 0) {
            if !scope.members.contains(&node) {
                scope.members.push(node);
            }
        }
        Ok(nodes)
    }

    /// A node without its operands.
    fn describe(&self, name: &str, attributes: Attributes<'_>) -> Result<Node, ReadError> {
        // `\N` stands for the node's name.
        let label = attributes.label.filter(|&label| label != "\\N");
        let text = label.unwrap_or(name).trim();
        let word = text.split(|c: char| !c.is_alphabetic()).next().filter(|word| !word.is_empty()).unwrap_or(text);
        let is_one_of = |labels: &[&str]| labels.iter().any(|label| label.eq_ignore_ascii_case(word));
        let Some(&(operation, _)) = LABELS.iter().find(|(_, labels)| is_one_of(labels)) else {
            let problem = label.map_or(format!("`{name}` has no label"), |_| format!("`{text}` is no operation"));
            let error = self.source.error(ErrorKind::UnknownName, text, problem);
            return Err(error.with_hint("label it add, sub, mul, cmp, input or output"));
        };
        let mut node = Node::new(name, operation, Vec::new());
        node.is_greater = is_one_of(&[">", "gt"]);
        if let Some(text) = attributes.bits {
            let bits = text.trim().parse().ok().filter(|&bits| bits > 0);
            let problem = || self.source.error(ErrorKind::Invalid, text, format!("`{text}` is no number of bits"));
            node.bits = Some(bits.ok_or_else(problem)?);
        }
        Ok(node)
    }

    /// The nodes in topological order, and otherwise in that of the file.
    fn sorted(&self) -> Result<Vec<Node>, ReadError> {
        let (mut sorted, mut positions) = (Vec::new(), vec![None; self.nodes.len()]);
        for root in 0..self.nodes.len() {
            let mut path = vec![root];
            while let Some(&node) = path.last().filter(|_| positions[root].is_none()) {
                let (name, attributes, operands) = &self.nodes[node];
                match operands.iter().find(|&&operand| positions[operand].is_none()) {
                    Some(operand) if path.contains(operand) => {
                        let error = self.source.error(ErrorKind::Loop, name, format!("`{name}` depends on itself"));
                        return Err(error.with_hint("cut the loop into an output and an input"));
                    }
                    Some(&operand) => path.push(operand),
                    None => {
                        let described = self.describe(name, *attributes)?;
                        if operands.len() > described.operation.most_operands() {
                            return Err(self.source.error(
                                ErrorKind::WrongLength,
                                name,
                                format!("`{name}` has too many operands"),
                            ));
                        }
                        let operands = operands.iter().filter_map(|&operand| positions[operand]).collect();
                        positions[node] = Some(sorted.len());
                        sorted.push(Node { operands, ..described });
                        path.pop();
                    }
                }
            }
        }
        Ok(sorted)
    }
}

fn opens_subgraph(token: Token<'_>) -> bool {
    token == Token::Mark("{") || token.is_keyword("subgraph")
}
