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

struct Parser<'a> {
    source: &'a Source,
    rest: &'a str,
    positions: FxHashMap<&'a str, usize>,
    /// Each node's first mention, its label and its operands.
    nodes: Vec<(&'a str, Option<&'a str>, Vec<usize>)>,
    /// The default label in each open pair of braces.
    scopes: Vec<Option<&'a str>>,
}

impl Dataflow {
    /// Reads a DOT `digraph`. An edge is a dependence, and a node's operands are in the order of its edges.
    ///
    /// A node's `label`, or else its name, starts with its operation in any letter case: `add`, `sub`, `mul`,
    /// `cmp`, `input` or `output`. So do `+`, `-`, `*` and `<`, and `les`, `imp` and `exp`.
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
        let (positions, scopes) = (FxHashMap::default(), vec![None]);
        let mut parser = Parser { source, rest: source.text(), positions, nodes: Vec::new(), scopes };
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
    fn open(&mut self) -> Result<(), ReadError> {
        if self.take("{") {
            return Ok(());
        }
        self.name()?;
        let token = self.next()?;
        if token == Token::Mark("{") { Ok(()) } else { Err(self.unexpected(token, "`{`")) }
    }

    fn graph(&mut self) -> Result<(), ReadError> {
        let mut token = self.next()?;
        if token.is_keyword("strict") {
            token = self.next()?;
        }
        if !token.is_keyword("digraph") {
            return Err(self.unexpected(token, "`digraph`"));
        }
        self.open()?;
        while let Some(&label) = self.scopes.last() {
            match self.next()? {
                Token::Mark(";" | ",") => {}
                Token::Mark("}") => drop(self.scopes.pop()),
                Token::Mark("{") => self.scopes.push(label),
                token if token.is_keyword("subgraph") => {
                    self.open()?;
                    self.scopes.push(label);
                }
                token if token.is_keyword("node") => {
                    let given = self.attributes()?;
                    self.scopes.last_mut().into_iter().for_each(|scope| *scope = given.or(label));
                }
                token if token.is_keyword("edge") || token.is_keyword("graph") => drop(self.attributes()?),
                token @ Token::Mark(_) => return Err(self.unexpected(token, "a node or an edge")),
                _ if self.take("=") => drop(self.name()?),
                token => self.statement(token.text())?,
            }
        }
        self.skip_blanks();
        if self.rest.is_empty() {
            Ok(())
        } else {
            Err(self.next().map_or_else(|error| error, |more| self.unexpected(more, "the end")))
        }
    }

    /// Skips lists of attributes, and returns their label.
    fn attributes(&mut self) -> Result<Option<&'a str>, ReadError> {
        let mut label = None;
        while self.take("[") {
            while !self.take("]") {
                let key = self.name()?;
                if self.take("=") {
                    let value = self.next()?.text();
                    label = Some(value).filter(|_| key.eq_ignore_ascii_case("label")).or(label);
                }
                let _ = self.take(",") || self.take(";");
            }
        }
        // `\N` stands for the node's name.
        Ok(label.filter(|&label| label != "\\N"))
    }

    fn node(&mut self, name: &'a str) -> Result<usize, ReadError> {
        while self.take(":") {
            self.name()?;
        }
        let position = *self.positions.entry(name).or_insert(self.nodes.len());
        if position == Dataflow::MAX_NODES {
            return Err(self.source.error(ErrorKind::TooLarge, name, format!("a graph has at most {position} nodes")));
        } else if position == self.nodes.len() {
            self.nodes.push((name, self.scopes.last().copied().flatten(), Vec::new()));
        }
        Ok(position)
    }

    /// A node, or a chain of edges whose targets may be lists in braces.
    fn statement(&mut self, first: &'a str) -> Result<(), ReadError> {
        let (mut from, mut is_edge) = (vec![self.node(first)?], false);
        while self.take("->") {
            let (mut to, is_list) = (Vec::new(), self.take("{"));
            while to.is_empty() || is_list && !self.take("}") {
                let name = self.name()?;
                let target = self.node(name)?;
                self.nodes[target].2.extend(&from);
                if self.nodes[target].2.len() > 2 {
                    return Err(self.source.error(
                        ErrorKind::WrongLength,
                        name,
                        format!("`{name}` has more than two operands"),
                    ));
                }
                to.push(target);
                let _ = is_list && (self.take(",") || self.take(";"));
            }
            (from, is_edge) = (to, true);
        }
        if let (Some(label), false) = (self.attributes()?, is_edge) {
            self.nodes[from[0]].1 = Some(label);
        }
        Ok(())
    }

    fn operation(&self, name: &str, label: Option<&str>) -> Result<Operation, ReadError> {
        let text = label.unwrap_or(name).trim();
        let word = text.split(|c: char| !c.is_alphabetic()).next().filter(|word| !word.is_empty()).unwrap_or(text);
        let found = LABELS.iter().find(|(_, labels)| labels.iter().any(|label| label.eq_ignore_ascii_case(word)));
        found.map(|found| found.0).ok_or_else(|| {
            let problem = label.map_or(format!("`{name}` has no label"), |_| format!("`{text}` is no operation"));
            self.source
                .error(ErrorKind::UnknownName, text, problem)
                .with_hint("label it add, sub, mul, cmp, input or output")
        })
    }

    /// The nodes in topological order, and otherwise in that of the file.
    fn sorted(&self) -> Result<Vec<Node>, ReadError> {
        let (mut sorted, mut positions) = (Vec::new(), vec![None; self.nodes.len()]);
        for root in 0..self.nodes.len() {
            let mut path = vec![root];
            while let Some(&node) = path.last().filter(|_| positions[root].is_none()) {
                let (name, label, operands) = &self.nodes[node];
                match operands.iter().find(|&&operand| positions[operand].is_none()) {
                    Some(operand) if path.contains(operand) => {
                        let error = self.source.error(ErrorKind::Loop, name, format!("`{name}` depends on itself"));
                        return Err(error.with_hint("cut the loop into an output and an input"));
                    }
                    Some(&operand) => path.push(operand),
                    None => {
                        let operation = self.operation(name, *label)?;
                        if operands.len() > operation.most_operands() {
                            return Err(self.source.error(
                                ErrorKind::WrongLength,
                                name,
                                format!("`{name}` has too many operands"),
                            ));
                        }
                        let operands = operands.iter().filter_map(|&operand| positions[operand]).collect();
                        positions[node] = Some(sorted.len());
                        sorted.push(Node::new(*name, operation, operands));
                        path.pop();
                    }
                }
            }
        }
        Ok(sorted)
    }
}
