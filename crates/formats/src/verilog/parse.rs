//! Modules, declarations and statements.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::constant::{Constants, INTEGER};
use super::lexer::{Kind, Lexer, Token};
use super::shape::shape_of;
use super::syntax::{Declaration, Direction, Edge, Expr, Form, Instance, Item, Module, Statement};
use crate::error::{ErrorKind, ReadError};
use crate::limits::{BUS_WIDTH, NESTING};
use crate::source::Source;

const PRIMITIVES: [&str; 8] = ["and", "nand", "or", "nor", "xor", "xnor", "buf", "not"];
const DIRECTIONS: [(&str, Direction); 3] =
    [("input", Direction::Input), ("output", Direction::Output), ("inout", Direction::Inout)];
/// The most instances of a module or cell in one array.
const LONGEST_ARRAY: usize = 4096;
const NET_TYPES: [&str; 5] = ["wire", "reg", "tri", "logic", "uwire"];
const BEHAVIOURAL: [&str; 21] = [
    "function",
    "task",
    "generate",
    "genvar",
    "for",
    "case",
    "casez",
    "casex",
    "while",
    "integer",
    "real",
    "defparam",
    "bufif0",
    "bufif1",
    "notif0",
    "notif1",
    "wand",
    "wor",
    "always_comb",
    "always_latch",
    "primitive",
];

type Digits = Rc<[Option<bool>]>;

pub(super) struct Parser<'s> {
    pub(super) source: &'s Source,
    lexer: Lexer<'s>,
    pub(super) token: Token<'s>,
    depth: usize,
    /// Each parameter's type, and all of its digits.
    pub(super) parameters: FxHashMap<&'s str, (Declaration<'s>, Digits)>,
    pub(super) constants: Constants<'s>,
}

pub(super) fn parse(source: &Source) -> Result<Vec<Module<'_>>, ReadError> {
    let mut lexer = Lexer::new(source);
    let token = lexer.next()?;
    let mut parser =
        Parser { source, lexer, token, depth: 0, parameters: FxHashMap::default(), constants: Constants::new(source) };
    let mut modules = vec![parser.module()?];
    while parser.token.kind != Kind::End {
        modules.push(parser.module()?);
    }
    Ok(modules)
}

impl<'s> Parser<'s> {
    pub(super) fn advance(&mut self) -> Result<&'s str, ReadError> {
        Ok(std::mem::replace(&mut self.token, self.lexer.next()?).text)
    }

    pub(super) fn sees(&self, text: &str) -> bool {
        self.token.text == text && self.token.kind != Kind::Escaped
    }

    fn sees_any(&self, texts: &[&str]) -> bool {
        texts.iter().any(|text| self.sees(text))
    }

    pub(super) fn accept(&mut self, text: &str) -> Result<bool, ReadError> {
        let seen = self.sees(text);
        if seen {
            self.advance()?;
        }
        Ok(seen)
    }

    pub(super) fn expect(&mut self, text: &str) -> Result<(), ReadError> {
        if self.accept(text)? { Ok(()) } else { Err(self.unexpected(&format!("`{text}`"))) }
    }

    pub(super) fn unexpected(&self, wanted: &str) -> ReadError {
        let found = self.token.text;
        if self.token.kind == Kind::End {
            self.source.error_at_end(ErrorKind::Truncated, format!("the file ends where {wanted} should be"))
        } else if self.sees_any(&BEHAVIOURAL) {
            self.unsupported(&format!("`{found}`"))
        } else {
            self.source.error(ErrorKind::Syntax, found, format!("expected {wanted}, found `{found}`"))
        }
    }

    pub(super) fn unsupported(&self, what: &str) -> ReadError {
        let error = self.source.error(ErrorKind::Unsupported, self.token.text, format!("{what} is not supported"));
        error.with_hint("only structural Verilog is read; synthesise the design first")
    }

    pub(super) fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T, ReadError>) -> Result<T, ReadError> {
        if self.depth == NESTING {
            let message = format!("this is nested more than {NESTING} deep");
            return Err(self.source.error(ErrorKind::TooLarge, self.token.text, message));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn name(&mut self) -> Result<&'s str, ReadError> {
        match self.token.kind {
            Kind::Word | Kind::Escaped if !self.sees_any(&["module", "endmodule"]) => self.advance(),
            _ => Err(self.unexpected("a name")),
        }
    }

    /// Parses items separated by commas, up to and including `close`.
    fn list(&mut self, close: &str, mut item: impl FnMut(&mut Self) -> Result<(), ReadError>) -> Result<(), ReadError> {
        if self.accept(close)? {
            return Ok(());
        }
        loop {
            item(self)?;
            if self.accept(close)? {
                return Ok(());
            }
            if !self.accept(",")? {
                return Err(self.unexpected(&format!("`,` or `{close}`")));
            }
        }
    }

    fn module(&mut self) -> Result<Module<'s>, ReadError> {
        self.expect("module")?;
        self.parameters.clear();
        let mut module = Module { name: self.name()?, ..Module::default() };
        if self.accept("#")? {
            self.expect("(")?;
            self.parameters(")")?;
        }
        let mut port_expressions = Vec::new();
        if self.accept("(")? {
            let mut shape = None;
            self.list(")", |parser| {
                if parser.accept(".")? {
                    let name = parser.name()?;
                    parser.expect("(")?;
                    port_expressions.push((name, parser.expression()?));
                    module.ports.push(name);
                    return parser.expect(")");
                }
                if DIRECTIONS.iter().any(|(word, _)| parser.sees(word)) {
                    shape = Some(parser.shape()?);
                }
                let name = match shape {
                    Some(shape) => parser.declarator(&mut module, shape)?,
                    None => parser.name()?,
                };
                module.ports.push(name);
                Ok(())
            })?;
        }
        self.expect(";")?;
        while !self.accept("endmodule")? {
            self.item(&mut module)?;
        }
        for (name, inner) in port_expressions {
            self.declare_port_expression(&mut module, name, inner)?;
        }
        Ok(module)
    }

    /// Turns `.name(inner)` of the module's head into a port `name` that is assigned to or from the inner nets.
    fn declare_port_expression(
        &self,
        module: &mut Module<'s>,
        name: &'s str,
        inner: Expr<'s>,
    ) -> Result<(), ReadError> {
        if matches!(inner.form, Form::Net) && inner.at == name {
            return Ok(());
        }
        let parts = if let Form::Concat(parts, 1) = &inner.form { &parts[..] } else { std::slice::from_ref(&inner) };
        let direction_of =
            |part: &Expr<'_>| module.declaration(part.at).and_then(|net| net.direction.or(net.inner_direction));
        let direction = parts
            .first()
            .and_then(direction_of)
            .filter(|&first| parts.iter().all(|part| direction_of(part) == Some(first)));
        let width = shape_of(module, &inner).width;
        if !matches!(direction, Some(Direction::Input | Direction::Output))
            || module.declaration(name).is_some()
            || width > BUS_WIDTH
        {
            let message = "a port expression must have a name of its own, and only inputs or only outputs";
            return Err(self.source.error(ErrorKind::Unsupported, name, message));
        }
        for part in parts {
            let net = &mut module.nets[module.net_index[part.at]];
            (net.direction, net.inner_direction) = (None, direction);
        }
        let range = (width > 1).then_some((width as i64 - 1, 0));
        module.net_index.insert(name, module.nets.len());
        module.nets.push(Declaration { name, range, direction, ..Declaration::default() });
        let port = Expr { at: name, form: Form::Net };
        module.items.push(if direction == Some(Direction::Input) {
            Item::Assign(inner, port)
        } else {
            Item::Assign(port, inner)
        });
        Ok(())
    }

    /// A list of parameters, up to and including `close`. A type holds for every name up to the next keyword.
    fn parameters(&mut self, close: &str) -> Result<(), ReadError> {
        let mut declared = Declaration::default();
        self.list(close, |parser| {
            if parser.accept("parameter")? | parser.accept("localparam")?
                || parser.sees_any(&["integer", "signed", "["])
            {
                declared = if parser.accept("integer")? {
                    Declaration { range: Some((INTEGER.width as i64 - 1, 0)), signed: true, ..Declaration::default() }
                } else {
                    parser.shape()?
                };
            }
            let name = parser.name()?;
            parser.expect("=")?;
            let value = parser.expression()?;
            let digits = parser.constants.fold(&value, declared.range.map(|_| declared.width()))?;
            if digits.is_empty() {
                return Err(parser.source.error(ErrorKind::BadNumber, value.at, "this value has no bits"));
            }
            // Without a range, a parameter has the width of its value, and at least its sign.
            let signed = declared.signed || (declared.range.is_none() && shape_of(&Module::default(), &value).signed);
            let range = declared.range.or(Some((digits.len() as i64 - 1, 0)));
            parser
                .parameters
                .insert(name, (Declaration { name, range, signed, ..Declaration::default() }, digits.into()));
            Ok(())
        })
    }

    /// The part of a declaration before the names.
    fn shape(&mut self) -> Result<Declaration<'s>, ReadError> {
        let mut shape = Declaration::default();
        if let Some(&(word, direction)) = DIRECTIONS.iter().find(|(word, _)| self.sees(word)) {
            self.expect(word)?;
            shape.direction = Some(direction);
        }
        if self.sees_any(&NET_TYPES) {
            shape.name = self.advance()?;
        }
        shape.signed = self.accept("signed")?;
        let bracket = self.token.text;
        if self.accept("[")? {
            let msb = self.integer()?;
            self.expect(":")?;
            shape.range = Some((msb, self.integer()?));
            self.expect("]")?;
            if shape.width() > BUS_WIDTH {
                return Err(self.source.error(
                    ErrorKind::TooLarge,
                    bracket,
                    format!("a bus may have at most {BUS_WIDTH} bits"),
                ));
            }
        }
        Ok(shape)
    }

    /// One name of a declaration, with its value. `shape.name` holds the net type.
    fn declarator(&mut self, module: &mut Module<'s>, shape: Declaration<'s>) -> Result<&'s str, ReadError> {
        let name = self.name()?;
        if self.sees("[") {
            return Err(self.unsupported("an array"));
        }
        let index = *module.net_index.entry(name).or_insert(module.nets.len());
        if let Some(known) = module.nets.get_mut(index) {
            let ranges_differ = known.range.zip(shape.range).is_some_and(|(old, new)| old != new);
            if ranges_differ || known.direction.and(shape.direction).is_some() {
                return Err(self.source.error(ErrorKind::Duplicate, name, format!("`{name}` is already declared")));
            }
            known.direction = known.direction.or(shape.direction);
            known.range = known.range.or(shape.range);
            known.signed |= shape.signed;
        } else {
            module.nets.push(Declaration { name, ..shape });
        }
        if self.accept("=")? {
            let item = if matches!(shape.name, "reg" | "logic") { Item::Initial } else { Item::Assign };
            module.items.push(item(Expr { at: name, form: Form::Net }, self.expression()?));
        }
        Ok(name)
    }

    fn item(&mut self, module: &mut Module<'s>) -> Result<(), ReadError> {
        match (self.token.kind, self.token.text) {
            (Kind::Word, word) if matches!(word, "input" | "output" | "inout") || NET_TYPES.contains(&word) => {
                let shape = self.shape()?;
                self.list(";", |parser| parser.declarator(module, shape).map(drop))
            }
            (Kind::Word, "supply0" | "supply1") => {
                let at = self.advance()?;
                let form = Form::Constant { width: 1, digits: [Some(at == "supply1")].into(), signed: false };
                self.list(";", |parser| {
                    let net = Expr { at: parser.declarator(module, Declaration::default())?, form: Form::Net };
                    module.items.push(Item::Assign(net, Expr { at, form: form.clone() }));
                    Ok(())
                })
            }
            (Kind::Word, "parameter" | "localparam") => self.parameters(";"),
            (Kind::Word, "assign") => {
                self.advance()?;
                self.skip_delay()?;
                self.list(";", |parser| {
                    let target = parser.primary()?;
                    parser.expect("=")?;
                    module.items.push(Item::Assign(target, parser.expression()?));
                    Ok(())
                })
            }
            (Kind::Word, "always" | "always_ff") => self.always(module),
            (Kind::Word, "initial") => self.initial(module),
            (Kind::Word, "specify") => {
                while self.token.kind != Kind::End && !self.sees("endspecify") {
                    self.advance()?;
                }
                self.expect("endspecify")
            }
            (Kind::Word, word) if PRIMITIVES.contains(&word) => self.primitives(module),
            (Kind::Word, word) if word != "module" && !BEHAVIOURAL.contains(&word) => self.instances(module),
            (Kind::Escaped, _) => self.instances(module),
            (Kind::Symbol, ";") => self.expect(";"),
            _ => Err(self.unexpected("a declaration, a gate or `endmodule`")),
        }
    }

    fn skip_delay(&mut self) -> Result<(), ReadError> {
        if self.accept("#")? && self.advance()? == "(" {
            while self.token.kind != Kind::End && !self.sees(")") {
                self.advance()?;
            }
            self.expect(")")?;
        }
        Ok(())
    }

    fn primitives(&mut self, module: &mut Module<'s>) -> Result<(), ReadError> {
        let keyword = self.advance()?;
        self.skip_delay()?;
        self.list(";", |parser| {
            if !parser.sees("(") {
                parser.name()?;
            }
            let count = parser.open_pins(BUS_WIDTH)?.map_or(1, |(left, right)| left.abs_diff(right) as usize + 1);
            let mut terminals = Vec::with_capacity(3);
            parser.list(")", |parser| parser.expression().map(|terminal| terminals.push(terminal)))?;
            module.items.push(Item::Primitive { keyword, count, terminals });
            Ok(())
        })
    }

    /// The bracket before an instance's pins, and before that the range of an array of at most `longest`.
    fn open_pins(&mut self, longest: usize) -> Result<Option<(i32, i32)>, ReadError> {
        let at = self.token.text;
        let shape = if self.sees("[") { self.shape()? } else { Declaration::default() };
        if shape.width() > longest {
            return Err(self.source.error(
                ErrorKind::TooLarge,
                at,
                format!("an array may have at most {longest} instances"),
            ));
        }
        self.expect("(")?;
        Ok(shape.range.map(|(left, right)| (left as i32, right as i32)))
    }

    fn instances(&mut self, module: &mut Module<'s>) -> Result<(), ReadError> {
        let kind = self.advance()?;
        if self.sees("#") {
            return Err(self.unsupported("overriding a parameter"));
        }
        self.list(";", |parser| {
            let name = parser.name()?;
            let array = parser.open_pins(LONGEST_ARRAY)?;
            let mut connections = Vec::new();
            parser.list(")", |parser| {
                let pin = if parser.accept(".")? { Some(parser.name()?) } else { None };
                if pin.is_some() {
                    parser.expect("(")?;
                }
                let wired = if parser.sees_any(&[")", ","]) { None } else { Some(parser.expression()?) };
                connections.push((pin, wired));
                if pin.is_some() { parser.expect(")") } else { Ok(()) }
            })?;
            connections.shrink_to_fit();
            module.items.push(Item::Instance(Instance { module: kind, name, array, connections }));
            Ok(())
        })
    }

    fn always(&mut self, module: &mut Module<'s>) -> Result<(), ReadError> {
        let keyword = self.advance()?;
        let opened = self.accept("@")? && self.accept("(")?;
        let mut edges = Vec::new();
        while edges.is_empty() || self.accept("or")? || self.accept(",")? {
            if !opened || !self.sees_any(&["posedge", "negedge"]) {
                return Err(self.unsupported("an `always` block without a clock edge"));
            }
            edges.push(Edge { rising: self.advance()? == "posedge", signal: self.primary()? });
        }
        self.expect(")")?;
        module.items.push(Item::Always { keyword, edges, body: self.statement("<=")? });
        Ok(())
    }

    fn initial(&mut self, module: &mut Module<'s>) -> Result<(), ReadError> {
        self.advance()?;
        let mut pending = vec![self.statement("=")?];
        while let Some(statement) = pending.pop() {
            match statement {
                Statement::Block(inner) => pending.extend(inner.into_iter().rev()),
                Statement::Store(target, value) => module.items.push(Item::Initial(target, value)),
                Statement::If(condition, _) => {
                    let message = "an `initial` block may only give registers their first values";
                    return Err(self.source.error(ErrorKind::Unsupported, condition.at, message));
                }
            }
        }
        Ok(())
    }

    /// `store` is the assignment that is allowed besides `<=`.
    fn statement(&mut self, store: &str) -> Result<Statement<'s>, ReadError> {
        self.nested(|parser| {
            if parser.accept(";")? {
                return Ok(Statement::Block(Vec::new()));
            }
            if parser.accept("begin")? {
                if parser.accept(":")? {
                    parser.name()?;
                }
                let mut inner = Vec::new();
                while !parser.accept("end")? {
                    inner.push(parser.statement(store)?);
                }
                // A block of one is that statement, so that `begin if (reset) ... end` is seen as a reset.
                return Ok(if inner.len() == 1 { inner.swap_remove(0) } else { Statement::Block(inner) });
            }
            if parser.accept("if")? {
                parser.expect("(")?;
                let condition = parser.expression()?;
                parser.expect(")")?;
                let then = parser.statement(store)?;
                let otherwise =
                    if parser.accept("else")? { parser.statement(store)? } else { Statement::Block(Vec::new()) };
                return Ok(Statement::If(condition, Box::new([then, otherwise])));
            }
            if parser.sees_any(&BEHAVIOURAL) {
                return Err(parser.unexpected("a statement"));
            }
            let target = parser.primary()?;
            if !parser.accept(store)? {
                parser.expect("<=")?;
            }
            parser.skip_delay()?;
            let value = parser.expression()?;
            parser.expect(";")?;
            Ok(Statement::Store(target, value))
        })
    }
}
