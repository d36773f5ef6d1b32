use carryforge_majority::{
    AdderParams, Architecture, Literal, MajorityBuilder, MajorityError, MajorityNetlist, Mapping, OptimizeParams, Rule,
    Simulator, optimize, rewrite, synthesize_adder,
};
use carryforge_netlist::{Budget, Effort, GateSink, Goal, RandomNetlist, Time};
use carryforge_prefix::Family;

use crate::{all_patterns, for_seeds, truth_table};

#[test]
fn conversion_storage_and_lanes_keep_the_function() {
    for_seeds(60, |seed| {
        let netlist = RandomNetlist::new(6, 30, 4).generate(seed);
        let circuit = MajorityNetlist::from_netlist(&netlist).unwrap();
        let (back, patterns) = (circuit.to_netlist(), all_patterns(6));
        assert!(back.input_names().eq(netlist.input_names()) && back.output_names().eq(netlist.output_names()));
        assert_eq!(
            serde_json::from_value::<MajorityNetlist>(serde_json::to_value(&circuit).unwrap()).unwrap(),
            circuit
        );
        let word = |bit: usize| patterns.iter().rfold(0, |word, pattern| word << 1 | u64::from(pattern[bit]));
        let mut words = [0; 4];
        Simulator::new(&circuit).eval(&[0, 1, 2, 3, 4, 5].map(word), &mut words);
        for (lane, pattern) in patterns.iter().enumerate() {
            let expected = netlist.evaluate(pattern);
            assert_eq!([circuit.evaluate(pattern), back.evaluate(pattern)], [expected.clone(), expected.clone()]);
            assert_eq!(words.map(|word| word >> lane & 1 == 1), *expected);
        }
    });
}

#[test]
fn a_damaged_stored_netlist_is_refused() {
    let stored = serde_json::to_value(synthesize_adder(&AdderParams::new(1)).unwrap()).unwrap();
    let damage = [
        ("/version", 2.into()),
        ("/gates/0/0", 8.into()),
        ("/outputs/0", 99.into()),
        ("/ports/3/range/0", 5.into()),
        ("/ports/1/name", "a".into()),
    ];
    for (place, value) in damage {
        let mut damaged = stored.clone();
        *damaged.pointer_mut(place).unwrap() = value;
        assert!(serde_json::from_value::<MajorityNetlist>(damaged).is_err(), "{place}");
    }
}

#[test]
fn every_architecture_adds_at_every_width() {
    let prefix = [Mapping::Direct, Mapping::Reduced, Mapping::Pair]
        .map(|mapping| Architecture::Prefix(Family::HanCarlson, mapping));
    for architecture in [Architecture::Auto, Architecture::Ripple, Architecture::Lookahead, Architecture::CarryFlow]
        .into_iter()
        .chain(prefix)
    {
        for (width, carry_in) in (1..=20).chain([24, 31, 41]).zip([true, false, true].into_iter().cycle()) {
            let params = AdderParams::new(width).with_architecture(architecture).with_carry_in(carry_in);
            let circuit = synthesize_adder(&params.with_budget(Budget::default().with_effort(Effort::Low))).unwrap();
            assert!(architecture != Architecture::Auto || circuit.depth() <= width.next_power_of_two().ilog2() + 2);
            for seed in 1..20u64 {
                let [a, b] = [seed, !seed].map(|seed| seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - width));
                let bits = |number: u64, count: usize| (0..count).map(move |bit| number >> bit & 1 == 1);
                let pattern: Vec<_> = bits(a, width).chain(bits(b, width)).chain(carry_in.then_some(true)).collect();
                assert!(
                    bits(a + b + u64::from(carry_in), width + 1).eq(circuit.evaluate(&pattern)),
                    "{architecture:?} at {width}"
                );
            }
        }
    }
}

#[test]
fn the_delay_under_arrival_times_is_the_least_that_can_be_asked() {
    for_seeds(20, |seed| {
        let width = 1 + seed as usize % 12;
        let time = |input: usize| Time::saturating((seed.wrapping_mul(input as u64 + 77) % 13) as f64 * 0.3);
        let arrival: Vec<_> = (0..=2 * width).map(time).collect();
        let params = AdderParams::new(width)
            .with_arrival(arrival.clone())
            .with_budget(Budget::default().with_effort(Effort::Low));
        let delay = synthesize_adder(&params).unwrap().delay(&arrival).unwrap();
        let textbook = Architecture::Prefix(Family::KoggeStone, Mapping::Pair);
        assert!(
            delay <= synthesize_adder(&params.clone().with_architecture(textbook)).unwrap().delay(&arrival).unwrap()
        );
        let sooner = synthesize_adder(&params.with_depth(Time::saturating(delay.get() - 0.1)));
        assert!(matches!(sooner, Err(MajorityError::TooSlow { reached, .. }) if reached == delay));
    });
}

#[test]
fn rules_apply_only_where_they_hold() {
    let gates_after = |rule, draw: fn(&mut MajorityBuilder, [Literal; 3]) -> Literal| {
        let mut builder = MajorityBuilder::new(3);
        let inputs = builder.inputs().try_into().unwrap();
        let output = draw(&mut builder, inputs);
        let circuit = builder.finish("rule", &[output]).unwrap();
        let result =
            rewrite(&circuit, output, rule).inspect_err(|error| assert!(matches!(error, MajorityError::NoMatch)));
        result
            .ok()
            .inspect(|result| assert_eq!(truth_table(result), truth_table(&circuit)))
            .map(|result| result.gate_count())
    };
    let nested = |builder: &mut MajorityBuilder, [a, b, c]: [Literal; 3]| {
        let inner = builder.maj(c, a, b);
        builder.maj(b, !inner, a)
    };
    assert_eq!(
        [Rule::Lemma1, Rule::Lemma2, Rule::Pair(3)].map(|rule| gates_after(rule, nested)),
        [None, Some(1), None]
    );
    let implied = |builder: &mut MajorityBuilder, [a, b, c]: [Literal; 3]| {
        let (g, p) = (builder.and(a, b), builder.or(a, b));
        let passed = builder.and(p, c);
        builder.or(g, passed)
    };
    let unrelated = |builder: &mut MajorityBuilder, [a, b, c]: [Literal; 3]| {
        let passed = builder.and(b, c);
        builder.or(a, passed)
    };
    assert_eq!([gates_after(Rule::Lemma3, implied), gates_after(Rule::Lemma3, unrelated)], [Some(3), None]);
}

#[test]
fn chain_rules_keep_the_function_of_any_circuit() {
    for_seeds(40, |seed| {
        let circuit = MajorityNetlist::from_netlist(&RandomNetlist::new(6, 25, 3).generate(seed)).unwrap();
        let levels = circuit.levels();
        for &output in circuit.outputs().iter().filter(|output| levels[output.node()] > 1) {
            let length = 1 + seed as usize % (levels[output.node()] as usize - 1);
            for rule in [Rule::Theorem1(length), Rule::Theorem2(length), Rule::Pair(length)] {
                assert_eq!(truth_table(&rewrite(&circuit, output, rule).unwrap()), truth_table(&circuit));
            }
        }
    });
}

#[test]
fn the_optimiser_keeps_the_function_and_never_loses() {
    for_seeds(150, |seed| {
        let circuit = MajorityNetlist::from_netlist(&RandomNetlist::new(8, 60, 6).generate(seed)).unwrap();
        let arrival: Vec<_> = (0..8).map(|input| Time::saturating((seed >> input & 3) as f64 / 2.0)).collect();
        let params = OptimizeParams::default().with_arrival(arrival.clone());
        let [fast, small] =
            [Goal::Delay, Goal::Area].map(|goal| optimize(&circuit, &params.clone().with_goal(goal)).unwrap().circuit);
        assert!(fast.delay(&arrival).unwrap() <= circuit.delay(&arrival).unwrap());
        assert!(small.gate_count() <= circuit.gate_count());
        assert!([fast, small].iter().all(|result| truth_table(result) == truth_table(&circuit)));
    });
}

#[test]
fn a_stored_port_of_millions_of_bits_is_refused() {
    let text = r#"{"format": "carryforge.majority-netlist", "version": 1, "name": "wide",
        "ports": [{"name": "a", "output": false, "range": [30000000, 0]}], "gates": [], "outputs": []}"#;
    assert!(serde_json::from_str::<MajorityNetlist>(text).unwrap_err().to_string().contains("1048576 inputs"));
}
