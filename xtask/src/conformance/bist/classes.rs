use anyhow::Result;
use carryforge::bist::functional::{Block, CellTable};
use carryforge::bist::plan::{
    self, AreaModel, BindParams, DataPath, Dataflow, Hardware, HardwareParams, Method, Module, Operation, PlanParams,
    Resources, fault_escape, tabu,
};
use carryforge::formats::Source;
use carryforge::netlist::Budget;
use carryforge::signature::Polynomial;
use carryforge::sim::Stimulus;

use crate::conformance::{Paper, Reached, Rows, example};
use crate::corpus::{Corpus, Record};

pub(super) const PAPER: Paper = Paper {
    key: "bist-compatibility-classes",
    citation: "Nicolici, Al-Hashimi, Brown and Williams, \"BIST Hardware Synthesis for RTL Data Paths Based on Test \
               Compatibility Classes\", 2000.",
    check,
};

/// What we have reached on the wave filter, and on the DCTs of 8 and 32 points.
const LEAST_AREA_SAVED: [f64; 3] = [2.4, 1.54, 41.07];

fn data_path(modules: impl IntoIterator<Item = Module>) -> Result<DataPath> {
    Ok(DataPath::new((0..16).map(|register| format!("R{register}")).collect(), modules.into_iter().collect())?)
}

/// Drawing the hardware includes running it against its graph.
fn in_hardware(rows: &mut Rows) -> Result<()> {
    let read = |name| anyhow::Ok(Dataflow::read(&Source::load(example(name))?)?);
    for (name, graph) in
        [("a filter", read("biquad.dot")?), ("mixed widths", read("mixed.dot")?), ("an 8-point DCT", Dataflow::dct(8)?)]
    {
        let binding = graph.bind(&BindParams::default().with_multipliers(3).with_adders(3))?;
        let found = plan::synthesize(binding.data_path(), &PlanParams::default())?;
        let hardware = Hardware::new(&binding, &found.plan, &HardwareParams::default())?;
        let claim = format!(
            "The hardware for {name} computes its graph: detectable faults of its modules that its self-test misses"
        );
        let areas = format!(
            "a tester of {} gate equivalents, in a data path of {}",
            hardware.tester_area(),
            hardware.plain_area()
        );
        rows.equal(&claim, 0, hardware.coverage().missed.len()).self_check().note(areas);
    }
    Ok(())
}

fn check(rows: &mut Rows) -> Result<()> {
    example_3(rows)?;
    example_5(rows)?;
    let rank = |path: &DataPath, method| -> Result<_> {
        let found = plan::synthesize(path, &PlanParams::default().with_method(method))?.resources;
        Ok((found.cbilbos, found.time, found.area(&AreaModel::default())))
    };
    let mut equal = 0;
    for path in (0..20).map(|seed| DataPath::random(3, 4, seed)) {
        equal += usize::from(rank(&path.clone()?, Method::Auto)? == rank(&path?, Method::Exhaustive)?);
    }
    rows.equal("Plans that equal exhaustive search, on 20 tiny data paths", 20, equal).self_check();
    escape(rows)?;

    let dct = Dataflow::dct(32)?;
    let count = |wanted: &[Operation]| dct.nodes().iter().filter(|node| wanted.contains(&node.operation)).count();
    let ours = (count(&[Operation::Multiply]), count(&[Operation::Add, Operation::Subtract]));
    rows.equal("Lee's 32-point DCT: multiplications and additions", (80, 209), ours).derived();
    in_hardware(rows)?;
    let why = "the authors' bound data paths and random designs are not published";
    rows.not_reproducible("Tables 1 and 3: the numbers of test registers", "6 to 21 in Table 1", why);
    let Some(corpus) = rows.corpus("Tables 1 to 4") else { return Ok(()) };
    costs(rows, &corpus)?;
    designs(rows, &corpus, &dct)
}

/// Register 0 reaches both ports of two modules of type A, and port 2 of four of type B, of which it drives one.
fn example_3(rows: &mut Rows) -> Result<()> {
    let module = |at: usize| {
        let (kind, first) = if at < 2 { ("A", vec![0, 1]) } else { ("B", vec![1]) };
        Module::new(format!("{kind}{at}"), kind, 1, vec![first, vec![0, 2]], vec![3])
    };
    let mut generators = vec![vec![1, 2]; 6];
    generators[5][1] = 0;
    let moved = tabu::neighbor(&data_path((0..6).map(module))?, &generators, 0)?;
    rows.holds(
        "Example 3: the register moves to port 2 of type B",
        moved == [[1, 2], [1, 2], [1, 0], [1, 0], [1, 0], [1, 0]],
    );
    Ok(())
}

/// The generators are chosen to give the example's incompatibilities.
fn example_5(rows: &mut Rows) -> Result<()> {
    let wiring = [
        ("A1", [0, 1], 12),
        ("A2", [1, 2], 13),
        ("A3", [2, 0], 14),
        ("A4", [3, 4], 15),
        ("B1", [3, 5], 12),
        ("B2", [6, 7], 12),
        ("B3", [7, 8], 13),
        ("B4", [7, 8], 13),
        ("B5", [7, 8], 13),
        ("C1", [9, 10], 14),
        ("C2", [9, 10], 14),
        ("C3", [9, 10], 14),
    ];
    let path = data_path(wiring.map(|(name, [x, y], output)| {
        Module::new(name, &name[..1], u32::from(name.as_bytes()[0] - b'A') + 1, vec![vec![x], vec![y]], vec![output])
    }))?;
    let classes = [vec![0, 3], vec![1], vec![2], vec![4, 5], vec![6, 7, 8], vec![9, 10, 11]];
    let plan = tabu::schedule(&path, &wiring.map(|module| module.1.to_vec()), &classes)?;
    let mut ours: Vec<_> =
        plan.tests.iter().map(|test| (test.start, wiring[test.modules[0]].0, test.signature)).collect();
    ours.sort_unstable();
    let published = vec![(0, "A1", 12), (0, "B3", 13), (0, "C1", 14), (2, "A2", 13), (2, "B1", 12), (3, "A3", 14)];
    rows.equal("Example 5: each class's start, first member and signature register", published, ours);
    let resources = plan.check(&path)?;
    rows.equal("Example 5: time and signature registers", (4, 3), (resources.time, resources.signature_registers()));
    Ok(())
}

fn escape(rows: &mut Rows) -> Result<()> {
    let faults = Block::adder(4, &CellTable::default())?.gate_level_faults()?;
    let (test, feedback) = (Stimulus::Random { count: 64, seed: 0 }, Polynomial::primitive(4)?);
    let [one, two, four] =
        [1, 2, 4].map(|copies| fault_escape(&faults, test, feedback, copies, 0.1, &Budget::default()));
    let (one, two, four) = (one?, two?, four?);
    rows.equal("Fault escape of 4 modules tested apart, in times that of one", 4.0, (four.apart / one.apart).round())
        .derived();
    let falls = two.in_class < one.in_class / 10.0 && four.in_class < two.in_class / 100.0;
    rows.holds("In a class, fault escape falls exponentially with the members", falls)
        .note(format!("{:.1e}, {:.1e} and {:.1e} for 1, 2 and 4 adders", one.in_class, two.in_class, four.in_class));
    Ok(())
}

fn resources(record: &Record, method: &str) -> Result<Resources> {
    let mut resources = Resources::default();
    resources.time = record.get(&format!("{method}_tat"))?;
    resources.lfsrs = record.get(&format!("{method}_lfsr"))?;
    resources.misrs = record.get(&format!("{method}_misr"))?;
    resources.bilbos = record.get(&format!("{method}_bilbo")).unwrap_or(0);
    let comparators: String = record.get(&format!("{method}_comparators")).unwrap_or_default();
    resources.comparators = comparators.split_whitespace().map(str::parse).collect::<Result<_, _>>()?;
    Ok(resources)
}

/// The designs whose printed reductions do not follow from their resources: in area, and otherwise.
fn misfits(corpus: &Corpus, table: u32, model: fn(u16) -> AreaModel) -> Result<[Vec<String>; 2]> {
    let read = |number: u32| corpus.table(&format!("bist-compatibility-classes-table{number}"));
    let mut misfits = [Vec::new(), Vec::new()];
    for (record, printed) in read(table)?.iter().zip(read(table + 1)?) {
        let pair = [resources(record, "emb")?, resources(record, "tcc")?];
        let fits = |column: &str, measure: &dyn Fn(&Resources) -> u64| {
            let ours = 100.0 * (1.0 - measure(&pair[1]) as f64 / measure(&pair[0]) as f64);
            printed.get(column).is_ok_and(|value: f64| (value - ours).abs() < if column == "tat" { 1.0 } else { 0.011 })
        };
        let area =
            [4, 8, 16].into_iter().all(|width| fits(&format!("area_{width}bit"), &|own| own.area(&model(width))));
        let rest = fits("tat", &|own| own.time.into())
            && fits("test_registers", &|own| own.test_registers() as u64)
            && fits("output_data", &|own| own.signature_registers() as u64)
            && fits("overall_tat", &|own| own.cycles(64, 8));
        for (list, _) in misfits.iter_mut().zip([area, rest]).filter(|(_, fits)| !fits) {
            list.push(record.get("design")?);
        }
    }
    Ok(misfits)
}

fn costs(rows: &mut Rows, corpus: &Corpus) -> Result<()> {
    let [_, rest] = misfits(corpus, 1, table_2_model)?;
    rows.erratum(
        "Rows of Table 2 whose times and registers do not follow from Table 1",
        ["none", "32DCT-37", &rest.join(" ")],
        "Table 2 has 3 MISRs there, and Table 1 has 2; the other 19 rows fit",
    );
    let [area, rest] = misfits(corpus, 3, AreaModel::of_width)?;
    rows.equal("Rows of Table 4 that do not follow from Table 3, apart from area", 0, rest.len()).derived();
    rows.equal("Rows of Table 4 whose areas our model does not give, of 18", 5, area.len())
        .derived()
        .note("the model is fitted to that table, so this shows no error in it");
    Ok(())
}

/// The paper's area model is lost. This one is fitted to its Table 2, which has no BILBO.
fn table_2_model(width: u16) -> AreaModel {
    AreaModel::of_width(width).with_registers(3 * u32::from(width) + 2, 4 * u32::from(width) + 5, 7 * u32::from(width))
}

/// The area that classes save against BIST embedding at 8 bits, in percent.
fn area_saved(path: &DataPath) -> Result<f64> {
    let (model, params) = (table_2_model(8), PlanParams::default().with_area(table_2_model(8)));
    let area = |path| anyhow::Ok(plan::synthesize(path, &params)?.resources.area(&model) as f64);
    Ok(100.0 * (1.0 - area(path)? / area(&path.with_separate_types())?))
}

/// Table 1's designs, as our binder makes them with its numbers of steps and modules.
fn designs(rows: &mut Rows, corpus: &Corpus, dct: &Dataflow) -> Result<()> {
    let read = |name: &str| Dataflow::read(&Source::load(corpus.path(&format!("circuits/dataflow/{name}.dot")))?);
    let (filter, small_dct) = (read("ewf")?, read("cosine1")?);
    let (designs, savings) =
        (corpus.table("bist-compatibility-classes-table1")?, corpus.table("bist-compatibility-classes-table2")?);
    let (mut on_time, mut families) = (0, Vec::new());
    for (record, saving) in designs.iter().zip(&savings) {
        let name: String = record.get("design")?;
        let (family, steps) = name.split_once('-').unwrap_or_default();
        let graph = if family == "EWF" {
            &filter
        } else if family == "8DCT" {
            &small_dct
        } else {
            dct
        };
        let limits =
            BindParams::default().with_multipliers(record.get("multipliers")?).with_adders(record.get("adders")?);
        let binding = graph.bind(&limits.clone().with_steps(steps.parse()?)).or_else(|_| graph.bind(&limits))?;
        let params = PlanParams::default().with_max_signatures(3);
        let found = plan::synthesize(binding.data_path(), &params)?.plan.check(binding.data_path())?;
        let published = record.get::<usize>("tcc_lfsr")? + record.get::<usize>("tcc_misr")?;
        let is_frugal = found.cbilbos == 0 && found.signature_registers() <= 3;
        let claim = format!("Table 1, {name}: time in T, with no CBILBO and at most 3 signature registers");
        let ours = Reached::from(is_frugal.then_some(found.time));
        let row = rows.equal(&claim, Reached::Value(record.get("tcc_tat")?), ours);
        row.note(format!("on our own binding, with {} test registers against {published}", found.test_registers()));
        if binding.steps() <= steps.parse()? {
            on_time += 1;
        } else {
            row.not_comparable(format!("our schedule takes {} steps", binding.steps()));
        }

        // The baseline takes a search of its own, so only the first design of each family is compared.
        if !families.contains(&family.to_owned()) {
            let ours = (100.0 * area_saved(binding.data_path())?).round() / 100.0;
            let claim = format!("Table 2, {name}: percent of area saved against BIST embedding, at 8 bits");
            rows.most(&claim, saving.get("area_8bit")?, LEAST_AREA_SAVED[families.len()], ours)
                .not_comparable("our own binding and fitted area model, and a baseline that is searched as hard");
            families.push(family.to_owned());
        }
    }
    rows.most("Table 1: designs that are scheduled in the paper's steps, with its modules", designs.len(), 19, on_time);
    Ok(())
}
