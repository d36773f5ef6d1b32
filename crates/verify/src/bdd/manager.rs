use std::ops::Not;

use carryforge_netlist::{Budget, StopReason};

/// A Boolean function in one [`BddManager`]. Equal functions have equal handles, and `!` costs nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bdd(u32);

impl Bdd {
    /// The constant 0.
    pub const FALSE: Self = Self(0);
    /// The constant 1.
    pub const TRUE: Self = Self(1);

    pub(super) fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub(super) fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    fn inverted_if(self, invert: bool) -> Self {
        Self(self.0 ^ u32::from(invert))
    }
}

impl Not for Bdd {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// The `low` edge is never inverted, which makes the form canonical.
#[derive(Clone, Copy, Debug)]
pub(super) struct Node {
    pub(super) variable: u32,
    pub(super) low: Bdd,
    pub(super) high: Bdd,
    /// The next node in its hash bucket or in the free list, or 0.
    next: u32,
}

const FREE: u32 = u32::MAX;
const FIRST_TABLE_SIZE: usize = 1 << 10;
const STEPS_BETWEEN_POLLS: u64 = 1 << 14;

#[derive(Clone, Copy, Debug)]
enum Task {
    Evaluate([Bdd; 3]),
    Combine { arguments: [Bdd; 3], variable: u32, invert: bool },
}

/// Owns the nodes of BDDs over numbered variables. Variable 0 is at the root.
///
/// Every operation returns the [`StopReason`] if the node limit or the budget ends it. A handle from
/// another manager, or one that [`collect_garbage`](Self::collect_garbage) freed, gives a meaningless
/// result or a panic.
#[derive(Clone, Debug)]
pub struct BddManager {
    pub(super) variables: usize,
    pub(super) nodes: Vec<Node>,
    buckets: Vec<u32>,
    /// A lossy table of `[f, g, h, ite(f, g, h)]`.
    computed: Vec<[Bdd; 4]>,
    first_free: u32,
    live: usize,
    pub(super) node_limit: usize,
    steps: u64,
    budget: Budget,
    tasks: Vec<Task>,
    results: Vec<Bdd>,
}

impl BddManager {
    /// A manager with a limit of 16 million nodes.
    ///
    /// # Panics
    /// If there are 2^31 variables or more.
    #[must_use]
    pub fn new(variables: usize) -> Self {
        assert!(variables < 1 << 31, "too many variables");
        Self {
            variables,
            nodes: vec![Node { variable: variables as u32, low: Bdd::FALSE, high: Bdd::FALSE, next: 0 }],
            buckets: vec![0; FIRST_TABLE_SIZE],
            computed: vec![[Bdd::FALSE; 4]; FIRST_TABLE_SIZE],
            first_free: 0,
            live: 0,
            node_limit: 1 << 24,
            steps: 0,
            budget: Budget::default(),
            tasks: Vec::new(),
            results: Vec::new(),
        }
    }

    /// Sets the most nodes that may exist at once, up to 2^30.
    #[must_use]
    pub fn with_node_limit(self, nodes: usize) -> Self {
        Self { node_limit: nodes.min(1 << 30), ..self }
    }

    /// Sets the budget. Its work limit counts [`steps`](Self::steps).
    #[must_use]
    pub fn with_budget(self, budget: Budget) -> Self {
        Self { budget, ..self }
    }

    /// The nodes in use, garbage included. A node serves a function and its inverse.
    #[must_use]
    pub fn node_count(&self) -> usize {
        self.live
    }

    /// The if-then-else steps so far that were neither trivial nor found in the computed table.
    #[must_use]
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The function that is one variable.
    ///
    /// # Errors
    /// At the node limit.
    ///
    /// # Panics
    /// If there is no such variable.
    pub fn variable(&mut self, index: usize) -> Result<Bdd, StopReason> {
        assert!(index < self.variables, "variable {index} of {}", self.variables);
        self.unique(index as u32, Bdd::FALSE, Bdd::TRUE)
    }

    /// `f & g`.
    ///
    /// # Errors
    /// At a limit.
    pub fn and(&mut self, f: Bdd, g: Bdd) -> Result<Bdd, StopReason> {
        self.ite(f, g, Bdd::FALSE)
    }

    /// `f | g`.
    ///
    /// # Errors
    /// At a limit.
    pub fn or(&mut self, f: Bdd, g: Bdd) -> Result<Bdd, StopReason> {
        self.ite(f, Bdd::TRUE, g)
    }

    /// `f ^ g`.
    ///
    /// # Errors
    /// At a limit.
    pub fn xor(&mut self, f: Bdd, g: Bdd) -> Result<Bdd, StopReason> {
        self.ite(f, !g, g)
    }

    /// If `f` then `g`, else `h`.
    ///
    /// # Errors
    /// At a limit.
    pub fn ite(&mut self, f: Bdd, g: Bdd, h: Bdd) -> Result<Bdd, StopReason> {
        self.tasks.clear();
        self.results.clear();
        self.tasks.push(Task::Evaluate([f, g, h]));
        while let Some(task) = self.tasks.pop() {
            match task {
                Task::Evaluate(arguments) => self.evaluate(arguments)?,
                Task::Combine { arguments: [f, g, h], variable, invert } => {
                    let first = self.results.len() - 2;
                    let result = self.unique(variable, self.results[first], self.results[first + 1])?;
                    let slot = hash(f.0, g.0, h.0, self.computed.len());
                    self.computed[slot] = [f, g, h, result];
                    self.results.truncate(first);
                    self.results.push(result.inverted_if(invert));
                }
            }
        }
        Ok(self.results[0])
    }

    /// Frees every node that none of `roots` needs. Their handles stay valid, and no others.
    pub fn collect_garbage(&mut self, roots: impl IntoIterator<Item = Bdd>) {
        self.sweep(vec![false; self.nodes.len()], roots);
    }

    /// Marks the nodes that exist now.
    pub(super) fn existing_nodes(&self) -> Vec<bool> {
        self.nodes.iter().map(|node| node.variable != FREE).collect()
    }

    /// Frees the nodes that are neither marked already nor needed by `roots`.
    pub(super) fn sweep(&mut self, mut marked: Vec<bool>, roots: impl IntoIterator<Item = Bdd>) {
        marked.resize(self.nodes.len(), false);
        let mut pending: Vec<Bdd> = roots.into_iter().collect();
        while let Some(function) = pending.pop() {
            if !std::mem::replace(&mut marked[function.node()], true) {
                let node = self.nodes[function.node()];
                pending.extend([node.low, node.high]);
            }
        }
        (self.first_free, self.live) = (0, 0);
        for (index, node) in self.nodes.iter_mut().enumerate().skip(1).rev() {
            if marked[index] {
                self.live += 1;
            } else {
                (node.variable, node.next) = (FREE, self.first_free);
                self.first_free = index as u32;
            }
        }
        marked[0] = true;
        for entry in self.computed.iter_mut().filter(|entry| entry.iter().any(|function| !marked[function.node()])) {
            *entry = [Bdd::FALSE; 4];
        }
        self.rehash(self.buckets.len());
    }

    /// The low and high cofactors by a variable at or above the function's top.
    pub(super) fn cofactors(&self, function: Bdd, variable: u32) -> [Bdd; 2] {
        let node = self.nodes[function.node()];
        if node.variable == variable {
            [node.low, node.high].map(|child| child.inverted_if(function.is_inverted()))
        } else {
            [function; 2]
        }
    }

    /// Pushes the result, or the tasks that will.
    #[inline]
    fn evaluate(&mut self, arguments: [Bdd; 3]) -> Result<(), StopReason> {
        let (arguments @ [f, g, h], invert) = match standard_form(arguments) {
            Ok(standard) => standard,
            Err(result) => {
                self.results.push(result);
                return Ok(());
            }
        };
        let entry = self.computed[hash(f.0, g.0, h.0, self.computed.len())];
        if entry[..3] == arguments {
            self.results.push(entry[3].inverted_if(invert));
            return Ok(());
        }
        self.steps += 1;
        if self.budget.work_limit().is_some_and(|limit| self.steps > limit) {
            return Err(StopReason::WorkLimit);
        }
        if self.steps.is_multiple_of(STEPS_BETWEEN_POLLS) {
            self.budget.interruption().map_or(Ok(()), Err)?;
        }
        let [x, y, z] = arguments.map(|function| self.nodes[function.node()].variable);
        let variable = x.min(y).min(z);
        let [f, g, h] = arguments.map(|function| self.cofactors(function, variable));
        self.tasks.push(Task::Combine { arguments, variable, invert });
        self.tasks.push(Task::Evaluate([f[1], g[1], h[1]]));
        self.tasks.push(Task::Evaluate([f[0], g[0], h[0]]));
        Ok(())
    }

    fn unique(&mut self, variable: u32, low: Bdd, high: Bdd) -> Result<Bdd, StopReason> {
        if low == high {
            return Ok(low);
        }
        let invert = low.is_inverted();
        let (low, high) = (low.inverted_if(invert), high.inverted_if(invert));
        let bucket = hash(variable, low.0, high.0, self.buckets.len());
        let mut index = self.buckets[bucket];
        while index != 0 {
            let node = self.nodes[index as usize];
            if (node.variable, node.low, node.high) == (variable, low, high) {
                return Ok(Bdd(index << 1).inverted_if(invert));
            }
            index = node.next;
        }
        if self.live >= self.node_limit {
            return Err(StopReason::MemoryLimit);
        }
        let node = Node { variable, low, high, next: self.buckets[bucket] };
        if self.first_free == 0 {
            index = self.nodes.len() as u32;
            self.nodes.push(node);
        } else {
            index = self.first_free;
            self.first_free = std::mem::replace(&mut self.nodes[index as usize], node).next;
        }
        self.buckets[bucket] = index;
        self.live += 1;
        if self.live > self.buckets.len() {
            self.grow_tables();
        }
        Ok(Bdd(index << 1).inverted_if(invert))
    }

    fn grow_tables(&mut self) {
        let size = 2 * self.buckets.len();
        self.rehash(size);
        for entry @ [f, g, h, _] in std::mem::replace(&mut self.computed, vec![[Bdd::FALSE; 4]; size / 2]) {
            self.computed[hash(f.0, g.0, h.0, size / 2)] = entry;
        }
    }

    fn rehash(&mut self, size: usize) {
        self.buckets.clear();
        self.buckets.resize(size, 0);
        for (index, node) in self.nodes.iter_mut().enumerate().skip(1).filter(|(_, node)| node.variable != FREE) {
            let bucket = hash(node.variable, node.low.0, node.high.0, size);
            node.next = std::mem::replace(&mut self.buckets[bucket], index as u32);
        }
    }
}

/// Arguments under which equal calls meet in the computed table, and whether to invert their result.
/// A trivial call gives its result as the error.
#[inline]
fn standard_form([mut f, mut g, mut h]: [Bdd; 3]) -> Result<([Bdd; 3], bool), Bdd> {
    if f.node() == 0 {
        return Err(if f == Bdd::TRUE { g } else { h });
    }
    if g.node() == f.node() {
        g = Bdd::FALSE.inverted_if(g == f);
    }
    if h.node() == f.node() {
        h = Bdd::FALSE.inverted_if(h != f);
    }
    if g == h {
        return Err(g);
    }
    if g.node() == 0 && h.node() == 0 {
        return Err(f.inverted_if(h == Bdd::TRUE));
    }
    // AND, OR and XOR commute, so the older node goes first.
    if g.node() == 0 {
        (f, g, h) = (!f, h, g);
    }
    if h.node() == 0 && g.node() < f.node() {
        (f, g) = (g.inverted_if(h == Bdd::TRUE), f.inverted_if(h == Bdd::TRUE));
    } else if g == !h && g.node() < f.node() {
        (f, g, h) = (g, f, !f);
    }
    if f.is_inverted() {
        (f, g, h) = (!f, h, g);
    }
    let invert = h.is_inverted();
    Ok(([f, g.inverted_if(invert), h.inverted_if(invert)], invert))
}

/// `size` is a power of two.
#[inline]
fn hash(a: u32, b: u32, c: u32, size: usize) -> usize {
    let mixed = (u64::from(a) << 32 | u64::from(b)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mixed = (mixed ^ (mixed >> 32) ^ u64::from(c)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    (mixed >> 32) as usize & (size - 1)
}
