//! Each fast kernel beside its slow twin: `cargo bench -p carryforge-benches`.

mod sim;
mod verify;

use criterion::Criterion;

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    sim::run(&mut criterion);
    verify::run(&mut criterion);
    criterion.final_summary();
}
