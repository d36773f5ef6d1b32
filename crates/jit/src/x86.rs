//! Encodes programs as x86-64 functions of the System V convention.

use iced_x86::{Code, Encoder, IcedError, Instruction as X86, MemoryOperand, Register};

use crate::recipes::Binary;
use crate::registers::{Area, Instruction, Operand, allocate};
use crate::{InstructionSet, JitError, Program};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Function {
    /// The position of its first byte.
    pub(crate) start: usize,
    /// How many words of the sources, the targets and the scratch space it may touch.
    pub(crate) reach: [usize; 3],
}

pub(crate) struct Assembly {
    encoder: Encoder,
    length: usize,
    functions: Vec<Function>,
}

impl Assembly {
    pub(crate) fn new() -> Self {
        Self { encoder: Encoder::new(64), length: 0, functions: Vec::new() }
    }

    /// After an error, the assembly is of no use.
    pub(crate) fn add(&mut self, program: &Program) -> Result<(), JitError> {
        let (start, mut selector, mut result) = (self.length, Selector { set: program.set, reach: [0; 3] }, Ok(()));
        allocate(program, |instruction| {
            if result.is_ok() {
                result = selector.select(instruction).and_then(|selected| self.encode(&selected));
            }
        });
        result?;
        self.encode(&X86::with(Code::VEX_Vzeroupper))?;
        self.encode(&X86::with(Code::Retnq))?;
        self.functions.push(Function { start, reach: selector.reach });
        Ok(())
    }

    pub(crate) fn finish(mut self) -> (Vec<u8>, Vec<Function>) {
        (self.encoder.take_buffer(), self.functions)
    }

    fn encode(&mut self, instruction: &X86) -> Result<(), JitError> {
        self.length += self.encoder.encode(instruction, 0).map_err(refused)?;
        Ok(())
    }
}

fn refused(error: IcedError) -> JitError {
    JitError::Refused(error.to_string())
}

/// Chooses the machine's form of each instruction.
struct Selector {
    set: InstructionSet,
    reach: [usize; 3],
}

impl Selector {
    fn select(&mut self, instruction: Instruction) -> Result<X86, JitError> {
        let is_wide = self.set == InstructionSet::Avx512;
        let pick = |avx2: Code, avx512: Code| if is_wide { avx512 } else { avx2 };
        let vector = |number: u8| if is_wide { Register::ZMM0 } else { Register::YMM0 } + u32::from(number);
        let load = pick(Code::VEX_Vmovdqu_ymm_ymmm256, Code::EVEX_Vmovdqu64_zmm_k1z_zmmm512);
        let store = pick(Code::VEX_Vmovdqu_ymmm256_ymm, Code::EVEX_Vmovdqu64_zmmm512_k1z_zmm);
        let ternary = Code::EVEX_Vpternlogq_zmm_k1z_zmm_zmmm512b64_imm8;
        let binary = |kind: Binary| match kind {
            Binary::And => pick(Code::VEX_Vpand_ymm_ymm_ymmm256, Code::EVEX_Vpandq_zmm_k1z_zmm_zmmm512b64),
            Binary::Or => pick(Code::VEX_Vpor_ymm_ymm_ymmm256, Code::EVEX_Vporq_zmm_k1z_zmm_zmmm512b64),
            Binary::Xor => pick(Code::VEX_Vpxor_ymm_ymm_ymmm256, Code::EVEX_Vpxorq_zmm_k1z_zmm_zmmm512b64),
            Binary::AndNot => pick(Code::VEX_Vpandn_ymm_ymm_ymmm256, Code::EVEX_Vpandnq_zmm_k1z_zmm_zmmm512b64),
        };
        let selected = match instruction {
            Instruction::Constant(to, false) => X86::with3(binary(Binary::Xor), vector(to), vector(to), vector(to)),
            Instruction::Constant(to, true) if is_wide => X86::with4(ternary, vector(to), vector(to), vector(to), 0xFF),
            Instruction::Constant(to, true) => {
                X86::with3(Code::VEX_Vpcmpeqd_ymm_ymm_ymmm256, vector(to), vector(to), vector(to))
            }
            Instruction::Move(to, Operand::Register(from)) => X86::with2(load, vector(to), vector(from)),
            Instruction::Move(to, Operand::Memory(area, word)) => X86::with2(load, vector(to), self.memory(area, word)?),
            Instruction::Binary(to, kind, left, Operand::Register(right)) => {
                // The encoding is a byte shorter if the last operand is one of the first eight registers.
                let (left, right) = if kind != Binary::AndNot && right > left { (right, left) } else { (left, right) };
                X86::with3(binary(kind), vector(to), vector(left), vector(right))
            }
            Instruction::Binary(to, kind, left, Operand::Memory(area, word)) => {
                X86::with3(binary(kind), vector(to), vector(left), self.memory(area, word)?)
            }
            Instruction::Ternary(to, second, Operand::Register(third), table) => {
                X86::with4(ternary, vector(to), vector(second), vector(third), u32::from(table))
            }
            Instruction::Ternary(to, second, Operand::Memory(area, word), table) => {
                X86::with4(ternary, vector(to), vector(second), self.memory(area, word)?, u32::from(table))
            }
            Instruction::StoreTarget(word, from) => X86::with2(store, self.memory(Area::Targets, word)?, vector(from)),
            Instruction::StoreScratch(word, from) => X86::with2(store, self.memory(Area::Scratch, word)?, vector(from)),
        };
        selected.map_err(refused)
    }

    /// Every memory operand comes from here, so `reach` covers them all.
    fn memory(&mut self, area: Area, word: u32) -> Result<MemoryOperand, JitError> {
        let (argument, base) = match area {
            Area::Sources => (0, Register::RDI),
            Area::Targets => (1, Register::RSI),
            Area::Scratch => (2, Register::RDX),
        };
        let offset = i32::try_from(8 * u64::from(word)).map_err(|_| JitError::TooFar)?;
        self.reach[argument] = self.reach[argument].max(word as usize + self.set.words());
        Ok(MemoryOperand::with_base_displ(base, i64::from(offset)))
    }
}
