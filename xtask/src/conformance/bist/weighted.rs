use anyhow::Result;
use carryforge::adder::{self, AdderParams, Architecture};
use carryforge::bist::gate_equivalents;
use carryforge::bist::weighted::{self, AdderDelay, Generator, Session, WeightedParams, group_weights, reseeding_cost};
use carryforge::fault::{FaultList, GradeParams};
use carryforge::hybrid::Scheme;
use carryforge::netlist::{Budget, Builder, Effort, GateSink, Netlist};
use carryforge::prefix::Family;
use carryforge::sim::{ClockedSimulator, Patterns};

use crate::conformance::{Paper, Rows, example_circuit};

pub(super) const PAPER: Paper = Paper {
    key: "three-weight-bist",
    citation: "Dhurmekar and Dhongde, \"Accumulator Based 3-Weight Test Pattern Generation\", after Paschalis, Voyiatzis \
               and Gizopoulos, \"Accumulator Based 3-Weight Pattern Generation\", 2012.",
    check,
};

/// The paper writes the top bit first.
fn cube(text: &str) -> Vec<Option<bool>> {
    text.chars().rev().map(|symbol| (symbol != '-').then_some(symbol == '1')).collect()
}

fn bits(text: &str) -> Vec<bool> {
    text.chars().rev().map(|symbol| symbol == '1').collect()
}

fn sequence(patterns: &Patterns) -> String {
    let text = |row: Vec<bool>| row.iter().rev().map(|&bit| if bit { '1' } else { '0' }).collect::<String>();
    patterns.rows().map(text).collect::<Vec<_>>().join(" ")
}

/// c17, with its input 7 on bit 0 of the accumulator.
fn c17() -> Result<Netlist> {
    let mut builder = Builder::new("c17");
    let [n7, n6, n3, n2, n1] = ["7", "6", "3", "2", "1"].map(|name| builder.input(name));
    let (n10, n11) = (builder.nand(n1, n3), builder.nand(n3, n6));
    let (n16, n19) = (builder.nand(n2, n11), builder.nand(n11, n7));
    let outputs = [builder.nand(n10, n16), builder.nand(n16, n19)];
    builder.output_bus("y", &outputs);
    Ok(builder.finish()?)
}

/// What a generator's gates and flip-flops produce in so many cycles after a reset.
fn produced(generator: &Netlist, cycles: usize) -> Result<Patterns> {
    let width = generator.outputs().len() - 2;
    let (mut simulator, mut outputs) = (ClockedSimulator::new(generator), vec![0; width + 2]);
    let mut patterns = Patterns::new(width);
    for cycle in 0..cycles + 4 {
        simulator.step(&[u64::from(cycle >= 2)], &mut outputs);
        patterns.push_words(&outputs[..width], (outputs[width] & 1) as usize)?;
    }
    Ok(patterns)
}

fn own_accumulator(rows: &mut Rows) -> Result<()> {
    let design = example_circuit("mac.v")?;
    let test = weighted::synthesize(&design, &WeightedParams::default().with_accumulator("sum"))?.test;
    let (own, added) =
        (test.wrap(&design)?, weighted::synthesize(&design, &WeightedParams::default())?.test.wrap(&design)?);
    let [with_own, with_added] =
        [&own, &added].map(|wrapper| gate_equivalents(wrapper.netlist()) - gate_equivalents(&design));
    rows.holds(
        "A design's own accumulator, with its adder unchanged, tests the rest of it",
        own.passes() && test.coverage().is_complete(),
    )
    .note(format!("a tester of {with_own} gate equivalents, against {with_added} with an accumulator of its own"));
    Ok(())
}

fn check(rows: &mut Rows) -> Result<()> {
    let faults = FaultList::stuck_at(&c17()?);
    let detected =
        |patterns: &Patterns| faults.grade(patterns.into(), &GradeParams::default()).map(|grade| grade.detected());
    let tests = ["00101", "01010", "10010", "11111"];
    rows.equal("Table I: T1 to T4 detect all faults of c17", 34, detected(&Patterns::from_rows(5, tests.map(bits))?)?)
        .derived()
        .note("the table is lost, and its tests are restored from their weights");
    for (members, weights) in [([0, 3], "--1-1"), ([1, 2], "--010")] {
        let claim = format!("T{} and T{} have the weights {weights}", members[0] + 1, members[1] + 1);
        rows.holds(&claim, group_weights(&members.map(|test| cube(tests[test]))) == cube(weights));
    }
    let mut sessions = Vec::new();
    for (weights, increment, expected) in [
        ("--1-1", "00010", "00101 00111 01101 01111 10101 10111 11101 11111"),
        ("--1-1", "01010", "00101 01111 11101 00111 10101 11111 01101 10111"),
        ("--010", "01000", "00010 01010 10010 11010"),
    ] {
        let length = expected.split(' ').count();
        let ours = Generator::new(vec![Session::new(cube(weights), bits(increment), length + 1)])?.patterns();
        let claim = format!("{weights} with the increment {increment}, until it repeats");
        rows.equal(&claim, format!("{expected} {}", &expected[..5]), sequence(&ours)).derived();
        sessions.push(Session::new(cube(weights), bits(increment), length));
    }
    let both = Generator::new(vec![sessions[0].clone(), sessions[2].clone()])?.patterns();
    rows.equal("Two sessions on c17: patterns and faults detected", (12, 34), (both.len(), detected(&both)?)).derived();
    rows.holds(
        "The free bits are an accumulator, for all 243 weights and 32 increments of 5 bits",
        free_bits_accumulate()?,
    )
    .derived();
    rows.holds("The generator's gates give the modelled sequence around every adder", any_adder_serves()?);

    let saving = |adder: AdderDelay, width| {
        (100.0 * (1.0 - adder.of_width(width) / AdderDelay::ModifiedRipple.of_width(width))).round()
    };
    rows.equal(
        "Section IV: percent less delay than the earlier scheme, with a ripple adder",
        20.0,
        saving(AdderDelay::Ripple, 60),
    );
    let ours = [saving(AdderDelay::Prefix, 60), saving(AdderDelay::Prefix, 233)];
    rows.holds(
        "Section IV: 84 to 97 percent less with a prefix adder, for c880 and c2670",
        ours.iter().all(|ours| (84.0..=97.0).contains(ours)),
    );
    // Each session stores two words of 60 bits and a length of 7, at a quarter of a gate for each bit.
    rows.equal(
        "Section IV: gate equivalents of reseeding 60 bits, in 4 sessions of 100",
        127.0,
        reseeding_cost(60, 4, 100),
    )
    .derived();
    own_accumulator(rows)?;
    let why = "the tables are lost from the text at hand";
    rows.not_reproducible("Area against the earlier accumulator scheme", "57 to 90 percent less", why);
    rows.not_reproducible("Area against Pomeranz and Reddy, and against Wang", "less", why);
    rows.not_reproducible("Against Manich et al.", "98 percent less area, 19 percent more patterns", why);
    iscas(rows)
}

fn free_bits_accumulate() -> Result<bool> {
    for (code, increment) in (0..243).flat_map(|code| (0..32).map(move |increment| (code, increment))) {
        let weights: Vec<_> = (0..5).map(|bit| [None, Some(false), Some(true)][code / 3usize.pow(bit) % 3]).collect();
        let increment: Vec<bool> = (0..5).map(|bit| increment >> bit & 1 == 1).collect();
        let free: Vec<usize> = (0..5).filter(|&bit| weights[bit].is_none()).collect();
        let packed = |bits: &[bool]| free.iter().rfold(0, |high, &bit| 2 * high + usize::from(bits[bit]));
        let (step, patterns) =
            (packed(&increment), Generator::new(vec![Session::new(weights, increment, 33)])?.patterns());
        if patterns.rows().enumerate().any(|(time, row)| packed(&row) != time * step % (1 << free.len())) {
            return Ok(false);
        }
    }
    Ok(true)
}

fn any_adder_serves() -> Result<bool> {
    let session = |weights, increment| Session::new(cube(weights), bits(increment), 150);
    let generator = Generator::new(vec![
        session("-------------", "1011001110101"),
        session("--1-00--1--0-", "0110101101011"),
        session("0-0-11----1-1", "1101100101110"),
    ])?;
    let architectures = [Architecture::default(), Architecture::AndOr, Architecture::Hybrid(Default::default())]
        .into_iter()
        .chain(Scheme::ALL.iter().map(|&scheme| scheme.into()))
        .chain(Family::ALL.iter().map(|&family| family.into()));
    for (index, architecture) in architectures.enumerate() {
        let params = AdderParams::new(13).with_architecture(architecture).with_carry_in(index % 2 == 1);
        let adder = adder::build(&params.with_budget(Budget::default().with_effort(Effort::Low)))?.netlist;
        if produced(&generator.circuit(Some(&adder))?, generator.cycles())? != generator.patterns() {
            return Ok(false);
        }
    }
    Ok(true)
}

fn iscas(rows: &mut Rows) -> Result<()> {
    let Some(corpus) = rows.corpus("Every detectable fault of ISCAS-85 is detected") else { return Ok(()) };
    let (mut ours, mut reseeding) = (0.0, 0.0);
    for record in corpus.table("iscas-faults")? {
        let name: String = record.get("circuit")?;
        if name.starts_with('c') {
            let params = WeightedParams::default().with_budget(Budget::default().with_effort(Effort::Low));
            let bist = weighted::synthesize(&corpus.circuit(&format!("iscas85/{name}.bench"))?, &params)?;
            let applied = produced(bist.test.generator(), bist.test.cycles())?;
            let detected = bist.test.faults().grade((&applied).into(), &GradeParams::default())?.detected();
            let detectable = record.get::<usize>("faults")? - record.get::<usize>("redundant")?;
            let (sessions, cost) = (bist.generator.sessions(), bist.generator.cost().total());
            rows.equal(&format!("{name}: faults detected by what the generator's gates produce"), detectable, detected)
                .note(format!("{} patterns, {cost} gate equivalents", applied.len()))
                .derived();
            let longest = sessions.iter().map(|session| session.length).max().unwrap_or(1);
            (ours, reseeding) = (ours + cost, reseeding + reseeding_cost(applied.width(), sessions.len(), longest));
        }
    }
    rows.holds("It costs less than reseeding would with as many sessions", ours < reseeding)
        .note(format!("{ours} against {reseeding}"))
        .self_check();
    Ok(())
}
