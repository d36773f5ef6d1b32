//! Registers, modules and the multiplexers between them.

use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::index;
use rand::{RngExt, SeedableRng};
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::stored::Stored;
use crate::BistError;
use crate::error::require;

/// A functional unit. Registers are positions in [`DataPath::registers`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Module {
    /// Its name.
    pub name: String,
    /// Its type. Modules of one type are copies of one circuit.
    pub kind: String,
    /// The length of its test, in units of T.
    pub test_length: u32,
    /// For each of its one or two ports, the registers that reach it through multiplexers only.
    pub inputs: Vec<Vec<usize>>,
    /// The registers that its output so reaches.
    pub outputs: Vec<usize>,
}

impl Module {
    /// A module with these fields.
    pub fn new(
        name: impl Into<String>,
        kind: impl Into<String>,
        test_length: u32,
        inputs: Vec<Vec<usize>>,
        outputs: Vec<usize>,
    ) -> Self {
        Self { name: name.into(), kind: kind.into(), test_length, inputs, outputs }
    }
}

/// A bound data path. It is stored as JSON, with its registers by name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "Stored", try_from = "Stored")]
pub struct DataPath {
    registers: Vec<String>,
    modules: Vec<Module>,
    /// For each module, the first one of its type.
    pub(super) kinds: Vec<usize>,
}

impl DataPath {
    /// The most modules.
    pub const MAX_MODULES: usize = 256;
    /// The most registers.
    pub const MAX_REGISTERS: usize = 4096;
    /// The longest test of a module.
    pub const MAX_TEST_LENGTH: u32 = 1_000_000;

    /// Checks a data path, and sorts its lists of registers.
    ///
    /// # Errors
    /// If a name is repeated, a limit is passed, a port or an output has no register, or two modules of one
    /// type differ in their ports, their test length or only the letter case of that type.
    pub fn new(registers: Vec<String>, mut modules: Vec<Module>) -> Result<Self, BistError> {
        let fits = (1..=Self::MAX_MODULES).contains(&modules.len()) && registers.len() <= Self::MAX_REGISTERS;
        require(fits, || {
            format!(
                "a data path has from 1 to {} modules, and at most {} registers",
                Self::MAX_MODULES,
                Self::MAX_REGISTERS
            )
        })?;
        for names in [registers.iter().collect::<Vec<_>>(), modules.iter().map(|module| &module.name).collect()] {
            let mut seen = FxHashSet::default();
            names
                .into_iter()
                .try_for_each(|name| require(seen.insert(name), || format!("`{name}` is declared twice")))?;
        }
        for Module { name, test_length, inputs, outputs, .. } in &mut modules {
            require((1..=2).contains(&inputs.len()), || format!("module `{name}` must have one or two input ports"))?;
            let longest = Self::MAX_TEST_LENGTH;
            require((1..=longest).contains(test_length), || {
                format!("the test length of `{name}` must be from 1 to {longest}")
            })?;
            for list in inputs.iter_mut().chain([outputs]) {
                list.sort_unstable();
                list.dedup();
                let exists = list.last().is_some_and(|&last| last < registers.len());
                require(exists, || {
                    format!("each port of `{name}`, and its output, must have a register of the data path")
                })?;
            }
        }
        // A slip in a type's name would silently split a class.
        let plain: Vec<String> =
            modules.iter().map(|module| module.kind.trim().trim_end_matches('.').to_lowercase()).collect();
        let first_of = |kind: &String| plain.iter().position(|other| other == kind).unwrap_or(0);
        let kinds: Vec<usize> = plain.iter().map(first_of).collect();
        for (module, first) in modules.iter().zip(kinds.iter().map(|&first| &modules[first])) {
            require(module.kind == first.kind, || {
                format!("the types `{}` and `{}` are spelt almost alike", first.kind, module.kind)
            })?;
            require((module.inputs.len(), module.test_length) == (first.inputs.len(), first.test_length), || {
                format!(
                    "`{}` and `{}` are of one type, but differ in their ports or test length",
                    first.name, module.name
                )
            })?;
        }
        Ok(Self { registers, modules, kinds })
    }

    /// The paper's random data path: five types, of which two take 4T. Each port is fed by 1 to 8 registers,
    /// and each register by 1 to 8 modules.
    ///
    /// # Errors
    /// If there are fewer than two registers, or a limit is passed.
    pub fn random(modules: usize, registers: usize, seed: u64) -> Result<Self, BistError> {
        let fits = (1..=Self::MAX_MODULES).contains(&modules) && (2..=Self::MAX_REGISTERS).contains(&registers);
        require(fits, || format!("there is no random data path of {modules} modules and {registers} registers"))?;
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let some_of = |rng: &mut Xoshiro256PlusPlus, all: usize| {
            let count = rng.random_range(1..=all.min(8));
            index::sample(rng, all, count).into_vec()
        };
        let make = |module: usize| {
            let (kind, mut ports) = (rng.random_range(0..5), vec![Vec::new(); 2]);
            while ports[0].len() < 2 && ports[0] == ports[1] {
                ports.fill_with(|| some_of(&mut rng, registers));
            }
            Module::new(format!("M{module}"), format!("type{kind}"), if kind < 3 { 1 } else { 4 }, ports, Vec::new())
        };
        let mut all: Vec<Module> = (0..modules).map(make).collect();
        for register in 0..registers {
            some_of(&mut rng, modules).into_iter().for_each(|module| all[module].outputs.push(register));
        }
        for module in all.iter_mut().filter(|module| module.outputs.is_empty()) {
            module.outputs.push(rng.random_range(0..registers));
        }
        Self::new((0..registers).map(|register| format!("R{register}")).collect(), all)
    }

    /// The registers' names.
    #[must_use]
    pub fn registers(&self) -> &[String] {
        &self.registers
    }

    /// The modules.
    #[must_use]
    pub fn modules(&self) -> &[Module] {
        &self.modules
    }

    /// The same data path with a type of its own for each module. Its plans are those of the paper's
    /// baseline, *BIST embedding*, which has no classes and no comparators.
    #[must_use]
    pub fn with_separate_types(&self) -> Self {
        let modules =
            self.modules.iter().map(|module| Module { kind: module.name.clone(), ..module.clone() }).collect();
        Self { registers: self.registers.clone(), modules, kinds: (0..self.modules.len()).collect() }
    }

    /// The length of a class's test.
    pub(super) fn length(&self, members: &[usize]) -> u32 {
        self.modules[members[0]].test_length
    }

    /// The registers that a class's outputs reach, some perhaps twice.
    pub(super) fn outputs<'a>(&'a self, members: &'a [usize]) -> impl Iterator<Item = usize> + Clone + 'a {
        members.iter().flat_map(|&member| self.modules[member].outputs.iter().copied())
    }
}
