use anyhow::Result;
use carryforge::Goal;
use carryforge::majority::{
    AdderParams, Architecture, Literal, MajorityBuilder, MajorityNetlist, Mapping, Rule, prefix_adder, rewrite,
    synthesize_adder,
};
use carryforge::netlist::{Budget, Effort, GateSink};
use carryforge::prefix::Family;

use super::{adds, bits, carry_depths, laid_out_latency, named};
use crate::conformance::{Paper, Rows};

pub(in crate::conformance) const PAPER: Paper = Paper {
    key: "qca-adders",
    citation: "Pudi and Sridharan, \"Low Complexity Design of Ripple Carry and Brent-Kung Adders in QCA\", 2012. \
        Its Ladner-Fischer graph is Sklansky's.",
    check,
};

const WIDTHS: [usize; 5] = [4, 8, 16, 32, 64];

/// At each width: nodes, gates, gates without Lemma 3, inverters, carry depth and depth; then the pair
/// operator's gates, carry depth and depth.
type Counts = [[usize; 9]; 5];

const BRENT_KUNG: Counts = [
    [4, 22, 25, 4, 4, 6, 14, 3, 5],
    [11, 51, 58, 8, 7, 9, 32, 5, 7],
    [26, 112, 127, 16, 11, 13, 70, 7, 9],
    [57, 237, 268, 32, 15, 17, 148, 9, 11],
    [120, 490, 553, 64, 19, 21, 306, 11, 13],
];
const KOGGE_STONE: Counts = [
    [5, 25, 28, 4, 4, 6, 16, 3, 4],
    [17, 69, 76, 8, 6, 8, 44, 4, 5],
    [49, 181, 196, 16, 8, 10, 116, 5, 6],
    [129, 453, 484, 32, 10, 12, 292, 6, 7],
    [321, 1093, 1156, 64, 12, 14, 708, 7, 8],
];
/// These are also Han-Carlson's.
const SKLANSKY: Counts = [
    [4, 22, 25, 4, 4, 6, 14, 3, 5],
    [12, 54, 61, 8, 6, 8, 34, 4, 6],
    [32, 130, 145, 16, 8, 10, 82, 5, 7],
    [80, 306, 337, 32, 10, 12, 194, 6, 8],
    [192, 706, 769, 64, 12, 14, 450, 7, 9],
];

fn check(rows: &mut Rows) -> Result<()> {
    identities(rows)?;
    counts(rows)?;
    latencies(rows)?;
    beyond(rows)
}

fn m(a: bool, b: bool, c: bool) -> bool {
    u8::from(a) + u8::from(b) + u8::from(c) >= 2
}

fn identities(rows: &mut Rows) -> Result<()> {
    type Identity = fn(bool, bool, bool, bool) -> bool;
    let claims: [(&str, Identity); 8] = [
        ("Lemma 1", |a, b, _, k| m(a, b, k) == k),
        ("Lemma 2", |a, b, c, k| m(a, b, !k) == m(a, b, !c)),
        ("Lemma 3", |a, b, c, k| a & !b || k == a | b & c),
        ("Equation 2", |a, b, c, k| m(!k, m(a, b, !c), c) == a ^ b ^ c),
        ("Equation 3", |a, b, c, k| m(!k, m(a, !b, c), b) == a ^ b ^ c),
        ("Equation 4", |a, b, c, k| m(!k, m(!a, b, c), a) == a ^ b ^ c),
        ("Equation 5", |a, b, c, k| m(!k, m(!k, b, c), a) == a ^ b ^ c),
        ("Lemma 5, with p = a + b", |a, b, c, k| m(!k, m(a & b, a | b, !k), c) == a ^ b ^ c),
    ];
    for (name, holds) in claims {
        let all = (0..8).map(|row| bits(row, 3)).all(|x| holds(x[0], x[1], x[2], m(x[0], x[1], x[2])));
        rows.holds(&format!("{name}, on all 8 rows"), all);
    }

    let gates_after = |rule, draw: &dyn Fn(&mut MajorityBuilder, &[Literal]) -> Literal| {
        let mut builder = MajorityBuilder::new(3);
        let inputs = builder.inputs();
        let output = draw(&mut builder, &inputs);
        anyhow::Ok(rewrite(&builder.finish("lemma", &[output])?, output, rule)?.gate_count())
    };
    for rule in [Rule::Lemma1, Rule::Lemma2] {
        let gates = gates_after(rule, &|builder, x| {
            let inner = builder.maj(x[0], x[1], x[2]);
            builder.maj(x[0], x[1], if rule == Rule::Lemma1 { inner } else { !inner })
        })?;
        rows.equal(&format!("{rule:?} as a proved rewrite: gates left of 2"), 1, gates);
    }
    let gates = gates_after(Rule::Lemma3, &|builder, x| {
        let (g, p) = (builder.and(x[0], x[1]), builder.or(x[0], x[1]));
        let passed = builder.and(p, x[2]);
        builder.or(g, passed)
    })?;
    rows.equal("Lemma3 as a proved rewrite of g + pc: gates left of 4", 3, gates);
    Ok(())
}

fn counts(rows: &mut Rows) -> Result<()> {
    let size = |circuit: MajorityNetlist| [circuit.gate_count(), circuit.inverter_count()];
    rows.equal("Lemma 4: gates and inverters of the full adder", [3, 1], size(named(1, Architecture::Ripple)?));
    rows.equal("Corollary 1: the same of the 4-bit ripple adder", [12, 4], size(named(4, Architecture::Ripple)?));
    let mut all_add =
        WIDTHS.iter().try_fold(true, |all, &width| anyhow::Ok(all && adds(&named(width, Architecture::Ripple)?)?))?;
    let mut carry_in_costs_one = true;
    let tables = [
        (Family::BrentKung, BRENT_KUNG),
        (Family::KoggeStone, KOGGE_STONE),
        (Family::Sklansky, SKLANSKY),
        (Family::HanCarlson, SKLANSKY),
    ];
    for (family, table) in tables {
        for (width, expected) in WIDTHS.into_iter().zip(table) {
            let graph = family.build(width)?;
            let mappings = [Mapping::Reduced, Mapping::Direct, Mapping::Pair];
            let [reduced, direct, pair] = mappings.map(|mapping| prefix_adder(&graph, mapping, false));
            let [with_carry, _, pair_with_carry] = mappings.map(|mapping| prefix_adder(&graph, mapping, true));
            let depths = |adder| [carry_depths(adder).into_iter().max().unwrap_or(0) as usize, adder.depth() as usize];
            let ours = [graph.size(), reduced.gate_count(), direct.gate_count(), reduced.inverter_count()];
            rows.equal(
                &format!("Theorems 1 to 4, {width}-bit {family}: nodes, gates, direct gates, inverters"),
                &expected[..4],
                &ours,
            );
            let ours = [&depths(&reduced)[..], &[pair.gate_count()], &depths(&pair)].concat();
            rows.equal(
                &format!("{width}-bit {family}: carry depth, depth; with the pair operator, gates and those"),
                &expected[4..],
                &ours,
            )
            .derived();
            carry_in_costs_one &=
                (with_carry.gate_count(), with_carry.depth()) == (reduced.gate_count() + 1, reduced.depth());
            for circuit in [reduced, direct, pair, with_carry, pair_with_carry] {
                all_add &= adds(&circuit)?;
            }
        }
    }
    rows.holds("Remark 1: a carry-in takes one more gate, at the same depth", carry_in_costs_one);
    rows.holds("All those adders add: on every input up to 8 bits, and by proof above", all_add).self_check();
    let graph = Family::BrentKung.build(16)?;
    let network =
        [Mapping::Direct, Mapping::Reduced].map(|mapping| prefix_adder(&graph, mapping, false).gate_count() - 4 * 16);
    rows.equal("Gates of the 16-bit Brent-Kung carry network, direct and reduced", [63, 48], network);
    rows.equal("Levels of the 16-bit Brent-Kung graph", 6, graph.depth())
        .derived()
        .note("Table II has 7, which counts the rows of the drawing");
    Ok(())
}

fn latencies(rows: &mut Rows) -> Result<()> {
    let brent_kung = Architecture::Prefix(Family::BrentKung, Mapping::Reduced);
    // The paper's zones, those of the logic alone, and those that our layouts have reached.
    for (name, width, architecture, [published, of_logic, worst]) in [
        ("full adder", 1, Architecture::Ripple, [4, 4, 8]),
        ("4-bit ripple adder", 4, Architecture::Ripple, [7, 7, 14]),
        ("8-bit Brent-Kung adder", 8, brent_kung, [10, 10, 20]),
        ("16-bit Brent-Kung adder", 16, brent_kung, [16, 14, 32]),
    ] {
        let adder = named(width, architecture)?;
        rows.equal(&format!("Clock zones of the {name}'s logic, without wires"), of_logic, adder.latency()).derived();
        rows.least(&format!("Clock zones of the {name}'s layout"), published, worst, laid_out_latency(&adder)?);
    }
    rows.not_reproducible("Table III: cells and area", "lost", "they came from hand layouts, whose figures are lost");
    Ok(())
}

fn beyond(rows: &mut Rows) -> Result<()> {
    let params = AdderParams::new(64).with_budget(Budget::default().with_effort(Effort::Low));
    let fastest = synthesize_adder(&params)?;
    rows.at_most("The least depth at 64 bits, against the paper's best", 14, fastest.depth());
    rows.at_most("The same, against the pair operator on Kogge-Stone", 8, fastest.depth()).derived();
    rows.at_most("Gates at that depth, against the paper's fastest adder", 706, fastest.gate_count());
    let relaxed = synthesize_adder(&params.clone().with_depth(9))?;
    rows.at_most("Gates at depth 9, against the pair operator on Sklansky", 450, relaxed.gate_count()).derived();
    rows.at_most(
        "Corollary 1: the fewest gates at 64 bits",
        192,
        synthesize_adder(&params.with_goal(Goal::Area))?.gate_count(),
    );
    Ok(())
}
