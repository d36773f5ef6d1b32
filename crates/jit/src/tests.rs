//! Random programs against their plain evaluation. The bytes are run on the processor where it can, and always on an
//! emulator, so that AVX-512 is tested on any machine.

use iced_x86::{Decoder, Instruction, Mnemonic, OpKind, Register};
use quickcheck::{Gen, QuickCheck};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::x86::{Assembly, Function};
use crate::{Code, InstructionSet, JitError, Program, Value};

type Vector = [u64; 8];

fn gate(table: u8, [a, b, c]: [Vector; 3]) -> Vector {
    let literal = |word: u64, is_one: bool| if is_one { word } else { !word };
    std::array::from_fn(|at| {
        let minterm = |row: u8| literal(a[at], row & 1 != 0) & literal(b[at], row & 2 != 0) & literal(c[at], row & 4 != 0);
        (0..8).filter(|row| table >> row & 1 == 1).fold(0, |sum, row| sum | minterm(row))
    })
}

/// A program with more live values than registers, its sources, and the right targets.
fn random_case(set: InstructionSet, seed: u64) -> (Program, Vec<u64>, Vec<u64>) {
    let (mut rng, mut program, words) = (Xoshiro256PlusPlus::seed_from_u64(seed), Program::new(set), set.words());
    let sources: Vec<Vector> = (0..rng.random_range(1..200)).map(|_| rng.random()).collect();
    let mut values = vec![(Value::ZERO, [0; 8])];
    values.extend(sources.iter().enumerate().map(|(at, &bits)| (program.load(8 * at), bits)));
    let (window, mut targets) = (rng.random_range(2..400), Vec::new());
    for _ in 0..600 {
        let inputs: [(Value, Vector); 3] = std::array::from_fn(|_| {
            let (value, bits) = values[rng.random_range(values.len().saturating_sub(window)..values.len())];
            if rng.random() { (value, bits) } else { (!value, bits.map(|word| !word)) }
        });
        let table = rng.random();
        values.push((program.gate(table, inputs.map(|input| input.0)), gate(table, inputs.map(|input| input.1))));
        if rng.random_ratio(1, 5) {
            program.store(targets.len(), inputs[0].0);
            targets.extend(&inputs[0].1[..words]);
        }
    }
    (program, sources.concat(), targets)
}

/// Runs a function's bytes. It panics on anything that the safety argument rules out.
fn emulate(bytes: &[u8], function: Function, sources: &[u64]) -> Vec<u64> {
    let [read, written, scratch] = function.reach;
    let mut areas = [sources[..read].to_vec(), vec![0; written], vec![0; scratch]];
    let mut registers = [[0xDEAD; 8]; 32];
    let place = |instruction: &Instruction| {
        assert_eq!(instruction.memory_index(), Register::None);
        let bases = [Register::RDI, Register::RSI, Register::RDX];
        let area = bases.iter().position(|&base| base == instruction.memory_base()).unwrap();
        (area, instruction.memory_displacement64() as usize / 8)
    };
    for instruction in Decoder::new(64, &bytes[function.start..], 0) {
        let number = |operand: u32| {
            let register = instruction.op_register(operand);
            register as usize - if register.is_zmm() { Register::ZMM0 } else { Register::YMM0 } as usize
        };
        let words = if (0..2).any(|operand| instruction.op_register(operand).is_zmm()) { 8 } else { 4 };
        let read = |operand: u32| {
            if instruction.op_kind(operand) == OpKind::Register {
                return registers[number(operand)];
            }
            let ((area, word), mut vector) = (place(&instruction), [0; 8]);
            vector[..words].copy_from_slice(&areas[area][word..word + words]);
            vector
        };
        let binary = |table: u8| gate(table, [read(1), read(2), [0; 8]]);
        let result = match instruction.mnemonic() {
            Mnemonic::Ret => return areas[1].clone(),
            Mnemonic::Vzeroupper => continue,
            Mnemonic::Vmovdqu | Mnemonic::Vmovdqu64 => read(1),
            Mnemonic::Vpand | Mnemonic::Vpandq => binary(0b1000),
            Mnemonic::Vpor | Mnemonic::Vporq => binary(0b1110),
            Mnemonic::Vpxor | Mnemonic::Vpxorq => binary(0b0110),
            Mnemonic::Vpandn | Mnemonic::Vpandnq => binary(0b0100),
            Mnemonic::Vpcmpeqd if number(1) == number(2) => [!0; 8],
            Mnemonic::Vpternlogq => gate(instruction.immediate8(), [read(2), read(1), read(0)]),
            other => panic!("{other:?} has no place in compiled logic"),
        };
        if instruction.op0_kind() == OpKind::Register {
            registers[number(0)] = result;
        } else {
            let (area, word) = place(&instruction);
            assert_ne!(area, 0, "the sources are only read");
            areas[area][word..word + words].copy_from_slice(&result[..words]);
        }
    }
    panic!("the function does not return")
}

#[test]
fn compiled_programs_give_the_bits_of_plain_evaluation() {
    fn property(seed: u64) {
        for set in [InstructionSet::Avx2, InstructionSet::Avx512] {
            let (program, sources, expected) = random_case(set, seed);
            let programs = [random_case(set, !seed).0, program];
            let mut assembly = Assembly::new();
            programs.iter().for_each(|program| assembly.add(program).unwrap());
            let (bytes, functions) = assembly.finish();
            assert_eq!(emulate(&bytes, functions[1], &sources), expected, "{set:?}");
            if set.is_available() {
                let (code, mut targets) = (Code::compile(programs).unwrap(), vec![0; expected.len()]);
                code.run(1, &sources, &mut targets, &mut vec![0; code.scratch_words()]);
                assert_eq!(targets, expected, "{set:?}");
            }
        }
    }
    QuickCheck::new().rng(Gen::from_size_and_seed(100, 1)).tests(200).quickcheck(property as fn(u64));
}

fn copy(from: usize, to: usize) -> Option<Result<Code, JitError>> {
    let mut program = Program::new(InstructionSet::best()?);
    let value = program.load(from);
    program.store(to, value);
    Some(Code::compile([program]))
}

#[test]
fn short_slices_and_far_words_are_refused() {
    let Some(code) = copy(8, 16).map(Result::unwrap) else { return };
    let runs = |sources: usize, targets: usize| {
        std::panic::catch_unwind(|| code.run(0, &vec![0; sources], &mut vec![0; targets], &mut [])).is_ok()
    };
    assert!(runs(16, 24) && !runs(11, 24) && !runs(16, 19));
    for far in [1 << 28, 1 << 32, usize::MAX] {
        assert_eq!(copy(far, 0).unwrap().unwrap_err(), JitError::TooFar);
        assert_eq!(copy(0, far).unwrap().unwrap_err(), JitError::TooFar);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn no_page_is_writable_and_executable() {
    let _code = copy(0, 0);
    assert!(!std::fs::read_to_string("/proc/self/maps").unwrap().contains(" rwx"));
}
