use criterion::Criterion;

pub(crate) fn run(_: &mut Criterion) {}
