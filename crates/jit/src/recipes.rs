//! The shortest formula for each function of three inputs, in the instructions that have two.

use std::sync::LazyLock;

/// The truth tables of the three inputs themselves.
pub(crate) const VARIABLES: [u8; 3] = [0xAA, 0xCC, 0xF0];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    And,
    Or,
    Xor,
    /// The second operand, unless the first.
    AndNot,
}

impl Binary {
    fn apply(self, left: u8, right: u8) -> u8 {
        match self {
            Self::And => left & right,
            Self::Or => left | right,
            Self::Xor => left ^ right,
            Self::AndNot => !left & right,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Recipe {
    /// The instructions in all.
    pub(crate) cost: u8,
    /// The last instruction, and its operands' truth tables. An input or a constant has none.
    pub(crate) last: Option<(Binary, u8, u8)>,
}

/// The recipe of a function or of its inverse, whichever maps 000 to 0. No instruction can make the other.
pub(crate) fn recipe(table: u8) -> Recipe {
    static RECIPES: LazyLock<[Recipe; 256]> = LazyLock::new(shortest_formulas);
    RECIPES[usize::from(if table & 1 == 1 { !table } else { table })]
}

fn shortest_formulas() -> [Recipe; 256] {
    let mut recipes = [Recipe { cost: u8::MAX, last: None }; 256];
    for table in VARIABLES.into_iter().chain([0]) {
        recipes[usize::from(table)].cost = 0;
    }
    let mut by_cost = vec![VARIABLES.to_vec()];
    while recipes.iter().step_by(2).any(|recipe| recipe.cost == u8::MAX) {
        let mut found = Vec::new();
        for (lefts, rights) in by_cost.iter().zip(by_cost.iter().rev()) {
            for (&left, &right) in lefts.iter().flat_map(|left| rights.iter().map(move |right| (left, right))) {
                for kind in [Binary::Xor, Binary::And, Binary::Or, Binary::AndNot] {
                    let table = kind.apply(left, right);
                    if recipes[usize::from(table)].cost == u8::MAX {
                        recipes[usize::from(table)] =
                            Recipe { cost: by_cost.len() as u8, last: Some((kind, left, right)) };
                        found.push(table);
                    }
                }
            }
        }
        by_cost.push(found);
    }
    recipes
}

/// The truth table of `table` when its inputs have the given truth tables.
pub(crate) fn compose(table: u8, [a, b, c]: [u8; 3]) -> u8 {
    let select = |by: u8, if_one: u8, if_zero: u8| (by & if_one) | (!by & if_zero);
    let bit = |row: u8| (table >> row & 1).wrapping_neg();
    let pair = |row: u8| select(a, bit(row + 1), bit(row));
    select(c, select(b, pair(6), pair(4)), select(b, pair(2), pair(0)))
}
