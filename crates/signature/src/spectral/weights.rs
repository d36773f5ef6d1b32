//! One number that tests all outputs, and its use on a PLA.

use carryforge_formats::pla::{Pla, Product};
use carryforge_netlist::{Budget, Netlist};
use carryforge_sim::Stimulus;
use num_bigint::BigInt;

use crate::repair::fresh_name;
use crate::{OnesCount, SignatureError, WeightedSum, signature};

/// Weights under which the sum over all patterns is odd, and so catches every single and multiple stuck
/// input. There are none if every output has an even number of ones: add one that is a single minterm.
///
/// # Errors
/// If the inputs are too many to enumerate, or the budget ends.
pub fn choose_weights(netlist: &Netlist, budget: &Budget) -> Result<Option<WeightedSum>, SignatureError> {
    let counts = signature(netlist, Stimulus::Exhaustive, &OnesCount, budget)?;
    let odd = counts.iter().position(|count| count.bit(0));
    Ok(odd.map(|odd| WeightedSum::new((0..counts.len()).map(|output| if output == odd { 1 } else { 2 }))))
}

/// A PLA, and the one number that tests it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PlaTest {
    /// The PLA, with one more product and output if its weights need them.
    pub pla: Pla,
    /// The weights of its outputs.
    pub weights: WeightedSum,
    /// The weighted sum over all patterns.
    pub sum: BigInt,
}

/// Finds the weighted sum that every stuck-at fault and every [cross-point fault](crosspoint_faults) of
/// a PLA changes, if the fault changes a function at all.
///
/// # Errors
/// If the inputs are too many to enumerate, or the budget ends.
pub fn pla_test(pla: &Pla, budget: &Budget) -> Result<PlaTest, SignatureError> {
    let netlist = pla.to_netlist();
    let (pla, weights) = match choose_weights(&netlist, budget)? {
        Some(weights) => (pla.clone(), weights),
        None => {
            let outputs = [pla.outputs(), &[fresh_name(&netlist, "minterm")]].concat();
            let widened =
                |product: &Product| Product { outputs: [&product.outputs[..], &[false]].concat(), ..product.clone() };
            let only_last = (1..=outputs.len()).map(|output| output == outputs.len()).collect();
            let minterm = Product { literals: vec![Some(true); pla.inputs().len()], outputs: only_last };
            let repaired =
                Pla::new(pla.inputs().to_vec(), outputs, pla.products().iter().map(widened).chain([minterm]).collect());
            let too_large = || SignatureError::Parameter("the PLA is too large for one more product".to_owned());
            (repaired.ok_or_else(too_large)?, WeightedSum::new(vec![2; pla.outputs().len()]))
        }
    };
    let sum = signature(&pla.to_netlist(), Stimulus::Exhaustive, &weights, budget)?.remove(0);
    Ok(PlaTest { pla, weights, sum })
}

/// Every PLA that differs in one cross-point: a literal lost or gained, or a product lost or gained by
/// an output.
pub fn crosspoint_faults(pla: &Pla) -> impl Iterator<Item = Pla> + '_ {
    let variants = |product: &Product| {
        let mut variants = Vec::new();
        for (input, literal) in product.literals.iter().enumerate() {
            for other in if literal.is_some() { &[None][..] } else { &[Some(false), Some(true)] } {
                variants.push_mut(product.clone()).literals[input] = *other;
            }
        }
        (0..product.outputs.len()).for_each(|output| variants.push_mut(product.clone()).outputs[output] ^= true);
        variants
    };
    pla.products().iter().enumerate().flat_map(move |(row, product)| {
        variants(product).into_iter().filter_map(move |variant| {
            let mut products = pla.products().to_vec();
            products[row] = variant;
            Pla::new(pla.inputs().to_vec(), pla.outputs().to_vec(), products)
        })
    })
}
