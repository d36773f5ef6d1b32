use anyhow::Result;
use carryforge::andor::{
    AndOrCircuit, Carries, CarryParams, Gate, Method, Op, Path, SearchOutcome, SearchParams, check as check_circuit,
    guaranteed_delay, synthesize,
};
use carryforge::netlist::{Budget, Effort, Time};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{Paper, Rows};

pub(super) const PAPER: Paper = Paper {
    key: "and-or",
    citation: "U. Brenner and A. Hermann, \"Faster Carry Bit Computation for Adder Circuits with Prescribed Arrival \
               Times\", 2019, with their dynamic programme and exact method of 2020.",
    check,
};

fn path(levels: impl IntoIterator<Item = u32>) -> Result<Path> {
    Ok(Path::alternating(Op::And, levels.into_iter().map(Time::from))?)
}

fn build(path: &Path, method: Method) -> Result<SearchOutcome> {
    Ok(synthesize(path, &SearchParams::default().with_method(method))?)
}

fn delay(path: &Path, method: Method) -> Result<u32> {
    Ok(build(path, method)?.delay.get() as u32)
}

/// The weight bound, and the delays of the exact method, the two programmes and Algorithm 1.
fn delays(path: &Path) -> Result<Vec<u32>> {
    let methods = [Method::Exact, Method::DynamicProgram, Method::PlainDynamicProgram, Method::Algorithm1Raw];
    [Ok(path.weight_bound().get() as u32)].into_iter().chain(methods.map(|method| delay(path, method))).collect()
}

fn check(rows: &mut Rows) -> Result<()> {
    let even = path([0; 40])?;
    let circuit = build(&even, Method::Chain)?.circuit;
    let is_caught = |place: usize| {
        let mut gates = circuit.gates().to_vec();
        gates[place] = Gate::Buffer(gates[place].fanins()[1]);
        AndOrCircuit::new(40, gates, circuit.outputs().to_vec())
            .is_ok_and(|broken| check_circuit(&broken, &even).is_err())
    };
    rows.holds(
        "One pattern for each input proves a path, and finds any gate that is left out",
        (0..circuit.size()).all(is_caught),
    )
    .self_check();
    theorems(rows)?;

    let swapped = path([0, 0, 7, 1])?;
    let ours = (guaranteed_delay(&swapped)?.get() as u32, delay(&swapped, Method::Algorithm1Raw)?);
    rows.equal("Lemma 23, with the last two inputs swapped: promise and delay for 0, 0, 7, 1", (9, 9), ours).derived();
    for (inputs, expected) in [(16, (6, 28)), (64, (11, 166)), (1024, (17, 4107))] {
        let circuit = build(&path(vec![0; inputs])?, Method::Algorithm1)?.circuit;
        rows.equal(
            &format!("Algorithm 1 on {inputs} inputs: depth and gates"),
            expected,
            (circuit.depth(), circuit.size()),
        )
        .derived();
    }
    let figure = delays(&path([14, 12, 1, 5, 0, 4, 6, 12, 9, 10])?)?;
    rows.equal("Fig. 6.2 of Hermann's dissertation: the least delay", 15, figure[1]);
    let claim = "The same path: the weight bound, the optimum, the two programmes and Algorithm 1";
    rows.equal(claim, vec![15, 15, 15, 16, 17], figure).derived();
    depths(rows)?;

    let claim = "Each method gives the corpus's delays and sizes";
    let Some(corpus) = rows.corpus(claim) else { return Ok(()) };
    let mut agrees = true;
    for record in corpus.table("and-or-paths-arrival-times-instances")? {
        let levels: Result<Vec<u32>, _> = record.get::<String>("arrival_times")?.split(' ').map(str::parse).collect();
        let columns = ["weight_bound", "optimum", "dp_undetermined", "dp_plain", "algorithm1"];
        agrees &= delays(&path(levels?)?)?
            == columns.iter().map(|column| record.get(column)).collect::<Result<Vec<u32>>>()?;
    }
    for record in corpus.table("and-or-paths-arrival-times-algorithm1")? {
        let path = path(vec![0; record.get("m")?])?;
        let circuit = build(&path, Method::Algorithm1Raw)?.circuit;
        let ours = (guaranteed_delay(&path)?.get(), circuit.depth(), circuit.size(), circuit.max_fanout());
        agrees &= ours == (record.get("d")?, record.get("delay")?, record.get("gates")?, record.get("max_fanout")?);
    }
    rows.holds(claim, agrees).derived();
    Ok(())
}

fn theorems(rows: &mut Rows) -> Result<()> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut times = |most: usize, latest: u32| {
        let (count, latest) = (rng.random_range(3..=most), rng.random_range(0..=latest));
        (0..count).map(|_| Time::from(rng.random_range(0..=latest))).collect::<Vec<_>>()
    };
    let mut held = [true; 5];
    for _ in 0..300 {
        let extended = Path::extended(Op::And, times(5, 8).split_off(3), times(8, 8))?;
        held[0] &= build(&extended, Method::Algorithm1Raw)?.delay <= guaranteed_delay(&extended)?;

        let path = Path::alternating(Op::And, times(900, 20))?;
        held[0] &= build(&path, Method::Algorithm1Raw)?.delay <= guaranteed_delay(&path)?;
        let log_weight = path.arrival().iter().map(|time| time.get().exp2()).sum::<f64>().log2();
        let log_logs = |count: usize| (count as f64).log2().log2() + (count as f64).log2().log2().log2();
        let (found, inputs) = (build(&path, Method::Algorithm1)?, path.inputs());
        held[1] &= (log_weight..=log_weight + log_logs(inputs) + 4.3).contains(&found.delay.get());
        let fanout = (inputs as f64).log2() + log_logs(inputs) + 3.3;
        held[2] &= f64::from(found.circuit.max_fanout()) <= fanout
            && found.circuit.size() as f64 <= inputs as f64 * fanout - 1.0;
        let buffered = found.circuit.buffered();
        held[3] &= buffered.max_fanout() <= 2 && check_circuit(&buffered, &path).is_ok();
        held[3] &= buffered.output_times(path.arrival())?[0].get() <= found.delay.get() + fanout.log2().ceil();

        let ops = (1..inputs).map(|input| if input % 5 < 2 { Op::And } else { Op::Or });
        let generalised = Path::new(ops, path.arrival().iter().copied())?;
        let runs = generalised.ops().chunk_by(Op::eq).count().max(3);
        held[4] &= build(&generalised, Method::Algorithm1)?.delay.get() <= log_weight + log_logs(runs) + 5.3;
    }
    let claims = [
        "Theorem 15: the delay is at most d, on 600 seeded paths",
        "Theorem 24: log W <= delay <= log W + log log m + log log log m + 4.3",
        "Theorem 27: fan-out at most F = log m + log log m + log log log m + 3.3, and under mF gates",
        "Remark 28: fan-out 2 costs at most log F levels",
        "Theorem 30: a generalised path takes one level more",
    ];
    for (claim, held) in claims.into_iter().zip(held) {
        rows.holds(claim, held);
    }
    Ok(())
}

fn depths(rows: &mut Rows) -> Result<()> {
    let (mut longest, mut inputs) = (Vec::new(), 1);
    for depth in 0..=10 {
        while delay(&path(vec![0; inputs + 1])?, Method::PlainDynamicProgram)? <= depth {
            inputs += 1;
        }
        longest.push(inputs);
    }
    rows.equal("The longest paths of depth 0 to 4", &[1, 2, 3, 6, 10][..], &longest[..5]).derived();
    rows.equal("Depth 5 to 9, as in Grinchuk's patent US 8,499,264", &[19, 33, 60, 109, 202][..], &longest[5..10]);
    rows.equal("Depth 10", 376, longest[10]).derived().note("the patent has 375");
    let quick = CarryParams::default().with_budget(Budget::default().with_effort(Effort::Low));
    let carries: Result<Vec<_>> =
        (1..=7).map(|log| Ok(Carries::synthesize(&vec![Time::ZERO; 1 << log], &quick)?.circuit().depth())).collect();
    rows.equal("The depth of all carries of 2 to 128 bits", vec![2, 4, 5, 6, 8, 9, 10], carries?).derived();
    Ok(())
}
