use anyhow::{Context, Result};
use carryforge::fault::{Fault, FaultList, Line};
use carryforge::formats::{Source, pla};
use carryforge::netlist::{Budget, Netlist, RandomNetlist};
use carryforge::signature::spectral::{Spectrum, choose_weights, input_bridges, multiple_input_faults, pla_test};
use carryforge::signature::{ConstrainedCounts, Walsh, WeightedSum, masking};
use carryforge::sim::Stimulus;

use super::{SAVIR_EXAMPLE, expressions, grade_with, stuck, sum_of_products};
use crate::conformance::{Paper, Rows, example};

pub(in crate::conformance) const PAPER: Paper =
    Paper { key: "spectral", citation: "Falkowski, \"Spectral Testing of Digital Circuits\", 2002.", check };

fn further_faults(rows: &mut Rows) -> Result<()> {
    let (budget, mut agree) = (&Budget::default(), true);
    for seed in 0..20 {
        let netlist = RandomNetlist::new(5, 12, 1).generate(seed);
        let read = Spectrum::of_signal(&netlist, netlist.outputs()[0])?.masked_input_faults(&[0, 5], 5)?;
        let masked = |faults: FaultList| {
            masking(&faults, Stimulus::Exhaustive, &Walsh::new([0, 5]), budget).map(|report| report.masked.len())
        };
        agree &= read.stuck.len() == masked(multiple_input_faults(&netlist, 5)?)?
            && read.bridges.len() == masked(input_bridges(&netlist)?)?;
    }
    rows.holds("The masked bridges and multiple input faults that a spectrum shows are those of simulation", agree)
        .self_check();
    let grade = pla_test(&pla::read(&Source::load(example("full-adder.pla"))?)?, budget)?.grade(budget)?;
    rows.holds(
        "One number catches every stuck-at and cross-point fault of a full adder's PLA",
        grade.stuck_at.masked + grade.crosspoints.masked == 0,
    );
    Ok(())
}

fn check(rows: &mut Rows) -> Result<()> {
    let functions = functions()?;
    let of =
        |name: &str| functions.iter().find(|entry| entry.0 == name).map(|entry| &entry.1).context("no such function");
    let published: [(&str, &[(&str, f64)]); 10] = [
        ("F1", &[("", 7.0), ("4", -3.0), ("13", 3.0)]),
        ("F2", &[("", 6.0), ("34", -4.0)]),
        ("F5", &[("", 28.0), ("12", -4.0), ("13", -4.0), ("23", -4.0), ("45", 4.0), ("1245", 4.0), ("1", 0.0)]),
        ("F12", &[("", 6.0), ("1", -2.0), ("2", -2.0), ("3", -2.0), ("4", -2.0)]),
        ("F13", &[("", 6.0), ("1", 0.0), ("3", 0.0), ("13", 2.0)]),
        ("F14", &[("", 8.0), ("14", -6.0)]),
        ("F15", &[("", 8.0)]),
        ("2*F7+3*F8", &[("", 28.0), ("3", 0.0), ("13", -8.0)]),
        ("F7+2*F8", &[("", 17.0)]),
        ("unnamed", &[("", 7.0), ("1234", 5.0)]),
    ];
    for (name, coefficients) in published {
        let spectrum = of(name)?;
        let ours = coefficients.iter().map(|&(subscript, _)| (subscript, spectrum.get(mask(subscript)))).collect();
        rows.equal(&format!("The coefficients of {name}, by subscript"), coefficients.to_vec(), ours);
    }
    for (name, subscript, printed, right) in
        [("F12", "23", 2.0, -2.0), ("2*F7+3*F8", "134", -2.0, 2.0), ("F7+2*F8", "23", 1.0, 7.0)]
    {
        rows.erratum(
            &format!("The coefficient {subscript} of {name}"),
            [printed, right, of(name)?.get(mask(subscript))],
            "a misprint",
        );
    }
    further_faults(rows)?;
    if let Some(corpus) = rows.corpus("The full spectra") {
        let mut all_agree = true;
        for record in corpus.table("spectral-testing-spectra")? {
            all_agree &=
                of(&record.get::<String>("function")?)?.get(record.get("mask")?) == record.get::<f64>("computed")?;
        }
        rows.holds("The full spectra, with those three corrected", all_agree);
    }

    let masks = |subscripts: &[&str]| subscripts.iter().map(|subscript| mask(subscript)).collect::<Vec<_>>();
    rows.equal(
        "The basis signature of F14, as masks",
        masks(&["", "14", "1", "12", "13"]),
        of("F14")?.basis_signature(),
    );
    rows.equal("The basis signature of F5", masks(&["", "12", "13", "45", "1", "4"]), of("F5")?.basis_signature());
    rows.equal("The size of a minimal covering signature of F5", 3, of("F5")?.covering_signature().len());
    rows.equal(
        "The size of a minimal input signature of F5",
        Some(5),
        of("F5")?.input_signature().map(|masks| masks.len()),
    );
    rows.equal("Theorem 5.6: the signature of F13", Some(masks(&["", "1", "13"])), of("F13")?.short_signature());
    rows.equal("Theorem 5.4: the signature of F12", Some(vec![0]), of("F12")?.short_signature());

    let f6 = of("F15")?;
    let counts = [0, 1, 2, 3].map(|values| f6.with_stuck_inputs(0, 0b11, values));
    rows.equal("F6 with x1 and x2 stuck: ones", [8.0, 8.0, 4.0, 12.0], counts).derived();
    let untestable = (0..4).filter(|&values| counts[values] == f6.get(0)).collect();
    rows.erratum("Example 5.8: the untestable faults", [vec![0, 3], vec![0, 1], untestable], "see the counts above");

    let example = of("unnamed")?;
    let pairs = (0..4).flat_map(|j| (0..j).map(move |i| [i, j]));
    let missed: Vec<[usize; 2]> = pairs.filter(|&pair| example.with_bridge(0, pair, false) == example.get(0)).collect();
    rows.equal("Example 6.2: the AND bridges that a count misses, with x1 as 0", vec![[1, 2], [2, 3]], missed);
    let catches =
        |subscript: &str, pair| example.with_bridge(mask(subscript), pair, false) != example.get(mask(subscript));
    rows.holds(
        "r4 and r2 catch one each, and r13 both",
        catches("4", [1, 2]) && catches("2", [2, 3]) && catches("13", [1, 2]) && catches("13", [2, 3]),
    );
    let odd = of("F7+2*F8")?;
    rows.holds("With the weights 1 and 2 every coefficient is odd, and we choose those", {
        (0..16).all(|mask| odd.get(mask).rem_euclid(2.0) == 1.0)
            && choose_weights(&two_outputs()?, &Budget::default())? == Some(WeightedSum::new([1, 2]))
    });
    cuts(rows)?;
    rows.holds("The rules for stuck inputs, lines and bridges equal injection, on 30 random circuits", rules_hold()?);
    rows.not_reproducible("Examples 5.1 to 5.3 and 5.11", "figures", "their functions cannot be recovered");
    Ok(())
}

/// The mask of a subscript such as `13`.
fn mask(subscript: &str) -> u64 {
    subscript.bytes().map(|digit| 1 << (digit - b'1')).sum()
}

fn spectrum(netlist: &Netlist) -> Result<Spectrum> {
    Ok(Spectrum::of_signal(netlist, netlist.outputs()[0])?)
}

fn two_outputs() -> Result<Netlist> {
    expressions(4, &["(a & d | c) & b", "~a & b | a & ~b & ~c"])
}

fn functions() -> Result<Vec<(&'static str, Spectrum)>> {
    let minterms = |ones: &[u32], free: &[u32]| {
        Spectrum::from_table((0..16).map(|x| (!free.contains(&x)).then_some(ones.contains(&x))))
    };
    let weighted = |weights: [u64; 2]| {
        Ok::<_, anyhow::Error>(Spectrum::of_weighted_sum(&two_outputs()?, &WeightedSum::new(weights))?)
    };
    Ok(vec![
        ("F1", minterms(&[5, 7, 8, 9, 10, 14, 15], &[])?),
        ("F2", minterms(&[5, 7, 8, 9, 10], &[14, 15])?),
        ("F5", spectrum(&sum_of_products(SAVIR_EXAMPLE)?)?),
        ("F12", spectrum(&expressions(4, &["(a & b) ^ (c & d)"])?)?),
        ("F13", spectrum(&sum_of_products(&["1-1", "0-0", "-1-"])?)?),
        ("F14", minterms(&[1, 3, 5, 7, 8, 10, 12, 15], &[])?),
        ("F15", spectrum(&sum_of_products(&["111-", "-0-1", "--01"])?)?),
        ("2*F7+3*F8", weighted([2, 3])?),
        ("F7+2*F8", weighted([1, 2])?),
        ("unnamed", minterms(&[0, 3, 4, 5, 6, 9, 12], &[])?),
    ])
}

fn cuts(rows: &mut Rows) -> Result<()> {
    let circuit = |second: &str| {
        let text =
            format!("module m(input a, b, c, d, output y); wire g = b & c; assign y = a & g | d & {second}; endmodule");
        carryforge::formats::Format::Verilog.read("F6", text.into(), &Default::default())
    };
    let (apart, shared) = (circuit("(~b | ~c)")?, circuit("~g")?);
    for (example, netlist, published) in [("5.10", &apart, [17.0, -5.0]), ("4.3", &shared, [16.0, 0.0])] {
        let cut = Spectrum::with_cut(netlist, netlist.outputs()[0], netlist.find_signal("g").context("g is named")?)?;
        rows.equal(&format!("Example {example}: h0 and h5"), published, [cut.get(0), cut.get(mask("5"))]);
    }
    let on_g = |cubes: &[(u64, u64)]| -> Result<usize> {
        Ok(grade_with(&shared, &ConstrainedCounts::new(cubes.iter().copied()))?
            .masked
            .iter()
            .filter(|name| name.starts_with("g/"))
            .count())
    };
    rows.equal("Example 4.3: masked faults of g, and with x1 held at 0", [2, 0], [on_g(&[(0, 0)])?, on_g(&[(1, 0)])?]);
    Ok(())
}

fn rules_hold() -> Result<bool> {
    let mut all_hold = true;
    for seed in 0..30 {
        let netlist = RandomNetlist::new(4, 14, 1).generate(seed);
        let (good, value) = (spectrum(&netlist)?, seed % 2 == 1);
        let line = netlist.signals().nth(8 + seed as usize % 8).context("there are 18 signals")?;
        let cut = Spectrum::with_cut(&netlist, netlist.outputs()[0], line)?;
        let faults = [
            stuck(&netlist, &[("x0", value), ("x2", true)])?,
            Fault::StuckAt(Line::Stem(line), value),
            Fault::InputBridge { inputs: [1, 3], dominant: value },
        ];
        let faults = FaultList::new(&netlist, faults)?;
        let faulty = faults.ids().map(|id| spectrum(&faults.inject(id))).collect::<Result<Vec<_>>>()?;
        all_hold &= (0..16).all(|mask| {
            let predicted = [
                good.with_stuck_inputs(mask, 0b101, 0b100 | u64::from(value)),
                cut.with_stuck_inputs(mask, 16, 16 * u64::from(value)) / 2.0,
                good.with_bridge(mask, [1, 3], value),
            ];
            faulty.iter().map(|spectrum| spectrum.get(mask)).eq(predicted)
        });
    }
    Ok(all_hold)
}
