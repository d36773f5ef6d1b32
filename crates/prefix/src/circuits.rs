//! Arithmetic circuits on a prefix graph. Each writes only the gates that its outputs need.

use carryforge_netlist::GateSink;

use crate::{NodeId, PrefixError, PrefixGraph};

/// Which adder [`PrefixGraph::adder`] builds. The default adds, with a carry out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct AdderOptions {
    /// Whether the result has one more bit than the operands.
    pub carry_out: bool,
    /// Whether it is `a - b - carry_in`. The carries are then borrows, so the top bit is the sign.
    pub subtract: bool,
}

impl Default for AdderOptions {
    fn default() -> Self {
        Self { carry_out: true, subtract: false }
    }
}

impl AdderOptions {
    /// Sets [`carry_out`](Self::carry_out).
    #[must_use]
    pub fn with_carry_out(self, carry_out: bool) -> Self {
        Self { carry_out, ..self }
    }

    /// Sets [`subtract`](Self::subtract).
    #[must_use]
    pub fn with_subtract(self, subtract: bool) -> Self {
        Self { subtract, ..self }
    }
}

impl PrefixGraph {
    /// Writes an adder or subtractor, and returns the result from bit 0 up.
    ///
    /// Input `i` of the graph is the generate and propagate pair of bit `i`, and output `i` is the
    /// carry out of that bit. A carry in joins the generate signal of bit 0. With no carry out the
    /// top bit needs no column, so the operands may be one bit wider than the graph.
    ///
    /// ```
    /// use carryforge_netlist::Builder;
    /// use carryforge_prefix::{AdderOptions, Family};
    ///
    /// let mut builder = Builder::new("adder");
    /// let (a, b) = (builder.input_bus("a", 2), builder.input_bus("b", 2));
    /// let sum = Family::Sklansky.build(2)?.adder(&mut builder, &a, &b, None, AdderOptions::default())?;
    /// builder.output_bus("s", &sum);
    /// // 3 + 2 = 5
    /// assert_eq!(builder.finish()?.evaluate(&[true, true, false, true]), [true, false, true]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// If an operand has the wrong width. Nothing is written then.
    pub fn adder<S: GateSink + ?Sized>(
        &self,
        sink: &mut S,
        a: &[S::Signal],
        b: &[S::Signal],
        carry_in: Option<S::Signal>,
        options: AdderOptions,
    ) -> Result<Vec<S::Signal>, PrefixError> {
        if options.carry_out || a.len() != self.width() + 1 {
            PrefixError::check_length("bits in the first operand", self.width(), a.len())?;
        }
        PrefixError::check_length("bits in the second operand", a.len(), b.len())?;
        let wanted = &self.outputs()[..a.len() - usize::from(!options.carry_out)];
        let differs: Vec<_> = a.iter().zip(b).map(|(&a, &b)| sink.xor(a, b)).collect();
        let propagate = |sink: &mut S, bit: usize| if options.subtract { sink.not(differs[bit]) } else { differs[bit] };
        let generate = |sink: &mut S, bit: usize| {
            let a = if options.subtract { sink.not(a[bit]) } else { a[bit] };
            let own = sink.and(a, b[bit]);
            let Some(carry) = carry_in.filter(|_| bit == 0) else {
                return own;
            };
            let passes = propagate(sink, 0);
            let passed = sink.and(passes, carry);
            sink.or(own, passed)
        };
        let carries = self.carries(sink, wanted, generate, propagate);
        let mut sum = vec![carry_in.map_or(differs[0], |carry| sink.xor(differs[0], carry))];
        for (bit, &carry) in carries.iter().enumerate() {
            sum.push(differs.get(bit + 1).map_or(carry, |&differs| sink.xor(differs, carry)));
        }
        Ok(sum)
    }

    /// Writes a comparator on the tree of the last output, and returns `a < b`, unsigned.
    ///
    /// # Errors
    /// If an operand is not as wide as the graph.
    pub fn less_than<S: GateSink + ?Sized>(
        &self,
        sink: &mut S,
        a: &[S::Signal],
        b: &[S::Signal],
    ) -> Result<S::Signal, PrefixError> {
        PrefixError::check_length("bits in the first operand", self.width(), a.len())?;
        PrefixError::check_length("bits in the second operand", self.width(), b.len())?;
        let not_a: Vec<_> = a.iter().map(|&a| sink.not(a)).collect();
        let less = |sink: &mut S, bit: usize| sink.and(not_a[bit], b[bit]);
        let not_greater = |sink: &mut S, bit: usize| sink.or(not_a[bit], b[bit]);
        Ok(self.carries(sink, &self.outputs()[self.width() - 1..], less, not_greater)[0])
    }

    /// Writes an incrementer, and returns `a + 1`, one bit wider than `a`.
    ///
    /// # Errors
    /// If `a` is not as wide as the graph.
    pub fn incrementer<S: GateSink + ?Sized>(
        &self,
        sink: &mut S,
        a: &[S::Signal],
    ) -> Result<Vec<S::Signal>, PrefixError> {
        let carries = self.apply(a, |&upper, &lower| sink.and(upper, lower))?;
        let mut sum = vec![sink.not(a[0])];
        sum.extend(a[1..].iter().zip(&carries).map(|(&bit, &carry)| sink.xor(bit, carry)));
        sum.push(carries[a.len() - 1]);
        Ok(sum)
    }

    /// Writes a mask whose bit `i` is 1 if `a` is 0 from bit `i` to its top. The mask runs downwards,
    /// so input 0 of the graph is the top bit of `a`.
    ///
    /// # Errors
    /// If `a` is not as wide as the graph.
    pub fn leading_zero_mask<S: GateSink + ?Sized>(
        &self,
        sink: &mut S,
        a: &[S::Signal],
    ) -> Result<Vec<S::Signal>, PrefixError> {
        PrefixError::check_length("inputs", self.width(), a.len())?;
        let zeros: Vec<_> = a.iter().rev().map(|&bit| sink.not(bit)).collect();
        let mut mask = self.apply(&zeros, |&upper, &lower| sink.and(upper, lower))?;
        mask.reverse();
        Ok(mask)
    }

    /// The group generate signals of the `wanted` ids.
    fn carries<S: GateSink + ?Sized>(
        &self,
        sink: &mut S,
        wanted: &[NodeId],
        input_generate: impl Fn(&mut S, usize) -> S::Signal,
        input_propagate: impl Fn(&mut S, usize) -> S::Signal,
    ) -> Vec<S::Signal> {
        let ids = self.width() + self.size();
        let (mut needs_generate, mut needs_propagate) = (vec![false; ids], vec![false; ids]);
        for id in wanted {
            needs_generate[id.index()] = true;
        }
        for (id, parents) in self.node_ids().zip(self.nodes()).rev() {
            let (generates, propagates) = (needs_generate[id.index()], needs_propagate[id.index()]);
            for parent in parents {
                needs_generate[parent.index()] |= generates;
                needs_propagate[parent.index()] |= propagates;
            }
            needs_propagate[parents[0].index()] |= generates;
        }
        let (mut generate, mut propagate) = (Vec::with_capacity(ids), Vec::with_capacity(ids));
        for bit in 0..self.width() {
            generate.push(needs_generate[bit].then(|| input_generate(sink, bit)));
            propagate.push(needs_propagate[bit].then(|| input_propagate(sink, bit)));
        }
        let made = |signals: &[Option<S::Signal>], id: NodeId| {
            signals[id.index()].expect("what a needed node reads is needed")
        };
        for (id, &[upper, lower]) in self.node_ids().zip(self.nodes()) {
            generate.push(needs_generate[id.index()].then(|| {
                let passed = sink.and(made(&propagate, upper), made(&generate, lower));
                sink.or(made(&generate, upper), passed)
            }));
            propagate
                .push(needs_propagate[id.index()].then(|| sink.and(made(&propagate, upper), made(&propagate, lower))));
        }
        wanted.iter().map(|&id| made(&generate, id)).collect()
    }
}
