//! Ends a job that overruns its time limit in a step that cannot stop by itself, such as reading a huge file.
//!
//! Searches and proofs watch the budget, and return what they have. This is the last resort behind them.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{process, thread};

use carryforge::netlist::Budget;

use crate::failure::Failure;
use crate::outputs::scratch;
use crate::report::{Report, Status};

/// The time after the overtime in which a job may still turn its result into files.
const TIME_TO_SAVE: Duration = Duration::from_millis(700);

static IS_DISMISSED: AtomicBool = AtomicBool::new(false);

/// Starts to watch, if the budget has a time limit. `deliver` prints the report of a job that was ended.
pub(crate) fn start(budget: &Budget, deliver: impl FnOnce(&Report) -> Status + Send + 'static) {
    let Some(allowed) = budget.with_overtime().time_left() else { return };
    thread::spawn(move || {
        thread::sleep(allowed.saturating_add(TIME_TO_SAVE));
        let mut scratch = scratch::hold();
        if IS_DISMISSED.load(Ordering::SeqCst) {
            return;
        }
        scratch.clean_up();
        let mut report = Failure::unknown("the time limit was reached before there was a result".to_owned()).announce();
        report.cut_short(true);
        process::exit(deliver(&report) as i32);
    });
}

/// Lets the job finish, as it has its result. This never returns if the job is being ended already.
pub(crate) fn dismiss() {
    let _not_ending = scratch::hold();
    IS_DISMISSED.store(true, Ordering::SeqCst);
}
