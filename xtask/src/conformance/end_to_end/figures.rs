//! The figures that the flows report, against values that are worked out by hand or measured afresh.

use anyhow::{Result, ensure};
use carryforge::adder::{self, AdderParams};
use carryforge::draw::{Plot, Series};
use carryforge::fault::FaultList;
use carryforge::formats::{Format, ReadOptions, Source};
use carryforge::multiplier::{self, MultiplierParams};
use carryforge::netlist::{Budget, Effort, Netlist, Time};
use carryforge::prefix::Family;
use carryforge::timing::{Conditions, Design, Library};

use crate::conformance::Rows;

pub(super) fn check(rows: &mut Rows) -> Result<()> {
    two_inverters(rows)?;
    fault_counts(rows)?;
    let sklansky = adder::build(&AdderParams::new(16).with_architecture(Family::Sklansky))?;
    rows.equal("The 16-bit `sklansky` adder: one level, four of carries, and one of sums", 6.0, sklansky.delay.get());
    rows.holds("A front of adders is plotted to scale", front_is_plotted()?);

    let (library, budget) = (Library::generic(), Budget::default().with_effort(Effort::Low));
    let params = AdderParams::new(9).with_library(&library).with_budget(budget.clone());
    let adders = adder::build(&params.with_front_size(4))?.front;
    let params = MultiplierParams::new(4, 5).with_library(&library).with_budget(budget);
    let multipliers = multiplier::build(&params.with_front_size(4))?.front;
    let fronts: [(_, Vec<_>); 2] = [
        ("adders", adders.into_iter().map(|point| (point.netlist, point.delay, point.area)).collect()),
        ("multipliers", multipliers.into_iter().map(|point| (point.netlist, point.delay, point.area)).collect()),
    ];
    for (name, front) in fronts {
        let claim = format!("A front of mapped {name} trades area for delay, and its files have its figures");
        rows.succeeds(&claim, front_is_true(&front, &library));
    }
    Ok(())
}

fn front_is_true(front: &[(Netlist, Time, f64)], library: &Library) -> Result<()> {
    ensure!(front.len() > 1, "it has {} points", front.len());
    ensure!(front.is_sorted_by(|x, y| x.1 < y.1 && x.2 > y.2), "a point is dominated");
    for (netlist, delay, area) in front {
        let options = ReadOptions::default().with_library(library);
        let read = Format::Verilog.read("point", Format::Verilog.write(netlist), &options)?;
        let design = Design::new(&read, library, &Conditions::default())?;
        ensure!((design.delay().get() - delay.get()).abs() < 1e-4, "the delay is {}, not {delay}", design.delay());
        ensure!((design.area() - area).abs() < 1e-4, "the area is {}, not {area}", design.area());
    }
    Ok(())
}

/// Each takes 10 ps, and 10 more for each fF. The first drives 1 fF and the second 10, and the first one's own 1 fF
/// delays the input's driver.
fn two_inverters(rows: &mut Rows) -> Result<()> {
    let liberty = r#"library (one) { time_unit : "1ns"; capacitive_load_unit (1, ff);
        lu_table_template (load) { variable_1 : total_output_net_capacitance; index_1 ("0, 10"); }
        cell (INV) { area : 1.5; pin (A) { direction : input; capacitance : 1; }
            pin (Y) { direction : output; function : "!A"; timing () { related_pin : "A"; timing_sense : negative_unate;
                cell_rise (load) { values ("0.01, 0.11"); } cell_fall (load) { values ("0.01, 0.11"); } } } } }"#;
    let library = Library::read([&Source::new("one.lib", liberty)])?;
    let text = "module two (input a, output y); wire n; INV g (.A(a), .Y(n)); INV h (.A(n), .Y(y)); endmodule";
    let netlist = Format::Verilog.read("two.v", text.into(), &ReadOptions::default().with_library(&library))?;
    let design = Design::new(&netlist, &library, &Conditions::default().with_load(10.0))?;
    let ours = ((1000.0 * design.delay().get()).round(), design.area());
    rows.equal("Two inverters in a row: delay in ps and area, worked out by hand", (140.0, 3.0), ours);
    let faults = FaultList::stuck_at(&netlist);
    let ours = (netlist.depth(), faults.len(), faults.collapsed_len());
    rows.equal("Their depth, stuck-at faults and classes of faults", (2, 6, 2), ours);
    Ok(())
}

fn fault_counts(rows: &mut Rows) -> Result<()> {
    let claim = "ISCAS-85 has its known numbers of stuck-at faults, and of classes";
    let Some(corpus) = rows.corpus(claim) else { return Ok(()) };
    let mut agrees = true;
    for record in corpus.table("iscas-faults")? {
        let name: String = record.get("circuit")?;
        if name.starts_with('c') {
            let faults = FaultList::stuck_at(&corpus.circuit(&format!("iscas85/{name}.bench"))?);
            agrees &= (faults.len(), faults.collapsed_len()) == (record.get("faults")?, record.get("collapsed")?);
        }
    }
    rows.holds(claim, agrees);
    Ok(())
}

/// The dots of a plotted front must lie as its figures do.
fn front_is_plotted() -> Result<bool> {
    let front = adder::build(&AdderParams::new(12).with_front_size(6))?.front;
    let points: Vec<(f64, f64)> = front.iter().map(|adder| (adder.delay.get(), adder.area)).collect();
    let svg = Plot::new("Front", "delay", "area").with_series(Series::dots("", points.clone())).to_svg();
    let number = |tag: &str, name: &str| tag.split(&format!("{name}=\"")).nth(1)?.split('"').next()?.parse().ok();
    let dots: Vec<(f64, f64)> =
        svg.split("<circle").skip(1).filter_map(|tag| number(tag, "cx").zip(number(tag, "cy"))).collect();
    let shares = |all: &[(f64, f64)]| -> Vec<f64> {
        let (first, last) = (all[0], all[all.len() - 1]);
        all.iter()
            .flat_map(|&(x, y)| [(x - first.0) / (last.0 - first.0), (y - first.1) / (last.1 - first.1)])
            .collect()
    };
    let is_upright = dots.len() == points.len() && dots.len() > 2 && dots.is_sorted_by(|a, b| a.0 < b.0 && a.1 < b.1);
    Ok(is_upright && shares(&points).iter().zip(shares(&dots)).all(|(point, dot)| (point - dot).abs() < 0.01))
}
