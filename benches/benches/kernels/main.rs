//! Each fast kernel beside its slow twin: `cargo bench -p carryforge-benches`.

mod fault;
mod sim;
mod verify;

use criterion::Criterion;

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    fault::run(&mut criterion);
    sim::run(&mut criterion);
    verify::run(&mut criterion);
    criterion.final_summary();
}
