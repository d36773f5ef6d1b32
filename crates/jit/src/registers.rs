//! Gives each value a register. When none is free, the value whose next use is furthest goes to memory, which
//! is Belady's rule.
#![cfg_attr(not(all(feature = "native", target_arch = "x86_64")), allow(dead_code, reason = "nothing is encoded"))]

use crate::Program;
use crate::program::Step;
use crate::recipes::{Binary, VARIABLES, compose};

/// The three slices that compiled code may touch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Area {
    Sources,
    Targets,
    Scratch,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Operand {
    Register(u8),
    Memory(Area, u32),
}

/// The first field is the register that is written, but in a store.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Instruction {
    Constant(u8, bool),
    Move(u8, Operand),
    Binary(u8, Binary, u8, Operand),
    /// The written register is also the first input.
    Ternary(u8, u8, Operand, u8),
    StoreTarget(u32, u8),
    StoreScratch(u32, u8),
}

/// The position of a use that never comes.
const NEVER: u32 = u32::MAX;
/// An operand in memory is worth a register if it is used again within this many steps.
const SOON: u32 = 12;

/// Calls `emit` with the program's instructions, in order.
pub(crate) fn allocate(program: &Program, emit: impl FnMut(Instruction)) {
    let steps = &program.steps;
    // Backwards: for each operand of each live step, where that value is used next.
    let mut next_use = vec![NEVER; steps.len()];
    let mut uses_after = vec![[NEVER; 3]; steps.len()];
    for (position, step) in steps.iter().enumerate().rev() {
        if next_use[position] != NEVER || matches!(step, Step::Store { .. }) {
            for (pin, &operand) in step.operands().iter().enumerate() {
                uses_after[position][pin] = next_use[operand as usize];
            }
            for &operand in step.operands() {
                next_use[operand as usize] = position as u32;
            }
        }
    }

    let mut allocator = Allocator {
        steps,
        next_use,
        register_of: vec![None; steps.len()],
        slot_of: vec![None; steps.len()],
        held: vec![None; program.set.registers()],
        free_slots: Vec::new(),
        dying_slots: Vec::new(),
        scratch_words: 0,
        vector_words: program.set.words() as u32,
        emit,
    };
    for (position, uses_after) in (0..).zip(uses_after) {
        allocator.run_step(position, uses_after);
    }
}

struct Allocator<'a, F> {
    steps: &'a [Step],
    next_use: Vec<u32>,
    register_of: Vec<Option<u8>>,
    /// Where each value that was spilled lies in the scratch area.
    slot_of: Vec<Option<u32>>,
    /// The value in each register.
    held: Vec<Option<u32>>,
    free_slots: Vec<u32>,
    /// Slots that the current step reads for the last time. A spill for its result must not overwrite them.
    dying_slots: Vec<u32>,
    scratch_words: u32,
    vector_words: u32,
    emit: F,
}

impl<F: FnMut(Instruction)> Allocator<'_, F> {
    fn run_step(&mut self, position: u32, uses_after: [u32; 3]) {
        self.free_slots.append(&mut self.dying_slots);
        let step = self.steps[position as usize];
        match step {
            Step::Store { word, value: [value] } => {
                let register = self.in_register(value);
                (self.emit)(Instruction::StoreTarget(word, register));
                self.release(&step, uses_after);
            }
            _ if self.next_use[position as usize] == NEVER => {}
            // These are fetched where they are used.
            Step::Constant(_) | Step::Load { .. } => {}
            Step::Binary(kind, operands) => {
                // Only the second operand can be in memory.
                let keenness = |pin: usize| (self.register_of[operands[pin] as usize].is_none(), uses_after[pin]);
                let first = usize::from(kind != Binary::AndNot && keenness(1) < keenness(0));
                let left = self.in_register(operands[first]);
                let right = self.operand(operands[1 - first], uses_after[1 - first] - position);
                self.release(&step, uses_after);
                let target = self.claim(position);
                (self.emit)(Instruction::Binary(target, kind, left, right));
            }
            Step::Ternary(table, operands) => self.ternary(position, table, operands, uses_after),
        }
    }

    /// The instruction overwrites its first input, so that should be a value which dies here.
    fn ternary(&mut self, position: u32, table: u8, operands: [u32; 3], uses_after: [u32; 3]) {
        let is_in_memory = |pin: usize| self.register_of[operands[pin] as usize].is_none();
        let mut pins = [0, 1, 2];
        pins.sort_by_key(|&pin| (uses_after[pin] != NEVER, is_in_memory(pin)));
        pins[1..].sort_by_key(|&pin| (is_in_memory(pin), uses_after[pin]));
        let [first, second, third] = pins.map(|pin| operands[pin]);

        let second = self.in_register(second);
        let third = self.operand(third, uses_after[pins[2]] - position);
        let target = match self.operand(first, uses_after[pins[0]] - position) {
            Operand::Register(register) if uses_after[pins[0]] == NEVER => {
                self.register_of[first as usize] = None;
                self.hold(register, position);
                register
            }
            source => {
                let target = self.claim(position);
                (self.emit)(Instruction::Move(target, source));
                target
            }
        };
        // The processor takes its first input as the highest bit of a row's number.
        let mut columns = [0; 3];
        for (place, pin) in pins.into_iter().enumerate() {
            columns[pin] = VARIABLES[2 - place];
        }
        (self.emit)(Instruction::Ternary(target, second, third, compose(table, columns)));
        self.release(&Step::Ternary(table, operands), uses_after);
    }

    fn operand(&mut self, value: u32, steps_to_next_use: u32) -> Operand {
        match self.home(value) {
            Some(home) if self.register_of[value as usize].is_none() && steps_to_next_use > SOON => home,
            _ => Operand::Register(self.in_register(value)),
        }
    }

    fn home(&self, value: u32) -> Option<Operand> {
        match self.steps[value as usize] {
            Step::Load { word } => Some(Operand::Memory(Area::Sources, word)),
            _ => self.slot_of[value as usize].map(|word| Operand::Memory(Area::Scratch, word)),
        }
    }

    fn in_register(&mut self, value: u32) -> u8 {
        if let Some(register) = self.register_of[value as usize] {
            return register;
        }
        let register = self.claim(value);
        let fetch = match self.steps[value as usize] {
            Step::Constant(bit) => Instruction::Constant(register, bit),
            _ => Instruction::Move(register, self.home(value).expect("a value leaves its register only for memory")),
        };
        (self.emit)(fetch);
        register
    }

    /// Finds a register for a value. The current step's operands are safe until they are released, as no
    /// value's next use is nearer.
    fn claim(&mut self, value: u32) -> u8 {
        let distance = |held: &Option<u32>| held.map_or(NEVER, |value| self.next_use[value as usize]);
        // Of equals the lowest wins, which has the shortest encoding.
        let register = (0..self.held.len()).rev().max_by_key(|&at| distance(&self.held[at])).unwrap_or(0) as u8;
        if let Some(evicted) = self.held[usize::from(register)] {
            self.register_of[evicted as usize] = None;
            if self.home(evicted).is_none() && !matches!(self.steps[evicted as usize], Step::Constant(_)) {
                let slot = self.free_slots.pop().unwrap_or_else(|| {
                    let slot = self.scratch_words;
                    self.scratch_words = slot.saturating_add(self.vector_words);
                    slot
                });
                self.slot_of[evicted as usize] = Some(slot);
                (self.emit)(Instruction::StoreScratch(slot, register));
            }
        }
        self.hold(register, value);
        register
    }

    fn hold(&mut self, register: u8, value: u32) {
        self.held[usize::from(register)] = Some(value);
        self.register_of[value as usize] = Some(register);
    }

    /// Moves on past a step, and frees the places of the operands that die in it.
    fn release(&mut self, step: &Step, uses_after: [u32; 3]) {
        for (&operand, next) in step.operands().iter().zip(uses_after) {
            self.next_use[operand as usize] = next;
            if next == NEVER {
                if let Some(register) = self.register_of[operand as usize].take() {
                    self.held[usize::from(register)] = None;
                }
                self.dying_slots.extend(self.slot_of[operand as usize].take());
            }
        }
    }
}
