//! The commands that state constraints.

mod clocks;
mod design;
mod exceptions;
mod ports;

use molt_forked::prelude::{Exception, MoltResult, Value};

use crate::arguments::number;
use crate::tcl::State;
use crate::{Direction, LimitKind};

/// The commands that cannot change a set-up slack here, and do nothing. So do `-min` and `-hold` values, and commands
/// whose names start with `report_`.
pub const SKIPPED: [&str; 17] = [
    "check_setup",
    "create_voltage_area",
    "group_path",
    "set_critical_range",
    "set_fix_hold",
    "set_level_shifter_strategy",
    "set_level_shifter_threshold",
    "set_max_area",
    "set_max_dynamic_power",
    "set_max_leakage_power",
    "set_max_time_borrow",
    "set_min_capacitance",
    "set_min_delay",
    "set_min_porosity",
    "set_min_pulse_width",
    "set_power_activity",
    "set_switching_activity",
];

type Outcome = Result<(), Exception>;

pub(crate) fn execute(name: &str, state: &mut State, words: &[Value]) -> Option<MoltResult> {
    let outcome = match name {
        "create_clock" => state.create_clock(words),
        "create_generated_clock" => state.create_generated_clock(words),
        "set_propagated_clock" | "unset_propagated_clock" => state.propagate(words, name.starts_with("set")),
        "set_clock_latency" => state.clock_latency(words),
        "set_clock_transition" => state.clock_transition(words),
        "set_clock_uncertainty" => state.clock_uncertainty(words),
        "set_clock_gating_check" => state.clock_gating_check(words),
        "set_ideal_network" | "set_dont_touch_network" => state.only_on_clocks(words),
        "set_clock_groups" => state.clock_groups(words),
        "set_false_path" | "set_multicycle_path" | "set_max_delay" => state.exception(name, words),
        "set_input_delay" => state.port_delay(words, Direction::Input),
        "set_output_delay" => state.port_delay(words, Direction::Output),
        "set_driving_cell" => state.driving_cell(words),
        "set_input_transition" | "set_drive" => state.input_transition(words, name == "set_drive"),
        "set_load" => state.load(words),
        "set_case_analysis" | "set_logic_zero" | "set_logic_one" => state.case(name, words),
        "set_disable_timing" => state.disable(words),
        "set_timing_derate" => state.derate(words),
        "set_max_transition" => state.limit(words, LimitKind::Transition),
        "set_max_capacitance" => state.limit(words, LimitKind::Capacitance),
        "set_max_fanout" => state.limit(words, LimitKind::Fanout),
        "set_dont_touch" | "set_dont_use" => state.forbid(words, name == "set_dont_use"),
        "set_units" | "set_cmd_units" => state.units(words),
        "set_wire_load_model" | "set_wire_load_mode" | "set_hierarchy_separator" | "set_operating_conditions" => {
            state.setting(name, words)
        }
        _ if SKIPPED.contains(&name) || name.starts_with("report_") => Ok(()),
        _ => return None,
    };
    Some(outcome.map(|()| Value::empty()))
}

impl State {
    /// In ns.
    fn time(&self, value: &Value) -> Result<f64, Exception> {
        Ok(number(value)? * self.settings.time_unit)
    }
}
