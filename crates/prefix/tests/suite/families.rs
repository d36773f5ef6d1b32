use carryforge_prefix::{Family, Method, PrefixError, PrefixGraph};

#[test]
fn every_family_spells_every_prefix_at_every_width() {
    let with_parameters = ["ladner-fischer:1", "ladner-fischer:99", "kogge-stone-brent-kung:3", "carry-increment:2"];
    for family in Family::ALL.iter().copied().chain(with_parameters.map(|name| name.parse().unwrap())) {
        assert_eq!(family.to_string().parse(), Ok(Method::Family(family)));
        for width in 1..70 {
            let inputs: Vec<_> = (0..width).map(|bit| vec![bit]).collect();
            let words = family.build(width).unwrap().apply(&inputs, |upper, lower| [&lower[..], upper].concat());
            for (bit, word) in words.unwrap().iter().enumerate() {
                assert!(word.iter().copied().eq(0..=bit), "{family} at width {width}");
            }
        }
    }
}

#[test]
fn sizes_and_depths_follow_the_formulas() {
    let measure = |name: &str| {
        let graph = name.parse::<Family>().unwrap().build(64).unwrap();
        (graph.size(), graph.depth())
    };
    assert_eq!(measure("Serial"), (63, 63));
    assert_eq!(measure("sklansky"), (192, 6));
    assert_eq!(measure("kogge_stone"), (321, 6));
    assert_eq!(measure("brent-kung"), (120, 10));
    assert_eq!(measure("han-carlson"), (192, 7));
    assert_eq!(measure("ladner-fischer"), (168, 6));
    assert_eq!(measure("snir:55"), (118, 8));
}

#[test]
fn ladner_fischer_keeps_its_depth_at_any_width() {
    for (width, extra_levels) in (1..200usize).flat_map(|width| (0..3).map(move |extra| (width, extra))) {
        let depth = Family::LadnerFischer { extra_levels }.build(width).unwrap().depth();
        assert!(depth <= width.next_power_of_two().trailing_zeros() + extra_levels, "width {width}");
    }
}

#[test]
fn snir_trades_one_node_for_each_level() {
    for (width, most_saved) in [(7, 3), (8, 3), (33, 26), (100, 90)] {
        let build = |saved| Family::Snir { saved_levels: Some(saved) }.build(width);
        for saved in 0..=most_saved {
            let graph = build(saved).unwrap();
            assert_eq!((graph.size(), graph.depth()), (width - 1 + saved as usize, width as u32 - 1 - saved));
        }
        assert!(matches!(build(most_saved + 1), Err(PrefixError::Parameter(_))));
    }
}

#[test]
fn bad_names_and_widths_are_refused() {
    assert!(matches!("skalnsky".parse::<Method>(), Err(PrefixError::UnknownName { .. })));
    assert!(matches!("sklansky:2".parse::<Method>(), Err(PrefixError::Parameter(_))));
    assert_eq!(Family::Serial.build(0), Err(PrefixError::Width { width: 0 }));
    assert!(Family::Serial.build(usize::MAX).is_err());
}

#[test]
fn the_stored_form_round_trips_and_is_validated() {
    let graph = Family::Serial.build(3).unwrap();
    let json = serde_json::to_string(&graph).unwrap();
    let stored =
        r#"{"format":"carryforge.prefix-graph","version":1,"width":3,"nodes":[[1,0],[2,3]],"outputs":[0,3,4]}"#;
    assert_eq!(json, stored);
    assert_eq!(serde_json::from_str::<PrefixGraph>(&json).unwrap(), graph);
    for (good, bad, cause) in [
        ("[2,3]", "[3,2]", "not just below"),
        ("[2,3]", "[2,4]", "does not come before"),
        ("[0,3,4]", "[0,3,9]", "does not cover"),
        (":1,", ":2,", "version 2"),
        (":3,", ":4,", "expected 4 outputs"),
    ] {
        let error = serde_json::from_str::<PrefixGraph>(&json.replace(good, bad)).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
