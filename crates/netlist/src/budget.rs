use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

/// How hard a search tries. Each search turns this into its own amount of work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Effort {
    /// A quick answer.
    Low,
    /// Seconds on a typical input.
    #[default]
    Normal,
    /// Minutes, for the last few percent.
    High,
}

impl Effort {
    /// Picks the value for this effort.
    pub fn choose<T>(self, low: T, normal: T, high: T) -> T {
        match self {
            Self::Low => low,
            Self::Normal => normal,
            Self::High => high,
        }
    }
}

/// What a search minimises, among the circuits that meet its limits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Goal {
    /// The delay, and then the area.
    #[default]
    Delay,
    /// The area.
    Area,
}

/// Why a search or a proof ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StopReason {
    /// It had nothing left to do.
    Finished,
    /// It used up its work.
    WorkLimit,
    /// It reached its limit on nodes or memory.
    MemoryLimit,
    /// The wall-clock limit passed.
    TimeLimit,
    /// The caller cancelled it.
    Cancelled,
    /// It tried all that it knows, and none of it settled the question.
    Undecided,
}

impl std::error::Error for StopReason {}

impl fmt::Display for StopReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Finished => "finished",
            Self::WorkLimit => "the work limit was reached",
            Self::MemoryLimit => "the memory limit was reached",
            Self::TimeLimit => "the time limit was reached",
            Self::Cancelled => "cancelled",
            Self::Undecided => "no method settled it",
        })
    }
}

/// Stops a running search from another thread. Clones share one flag.
#[derive(Clone, Debug, Default)]
pub struct CancelToken(Arc<AtomicBool>);

impl CancelToken {
    /// Asks every search that holds this token to stop and return its best result so far.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    #[must_use]
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// How far one stage of a job has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// A few words for people, such as `fault simulation`. The wording may change between releases.
    pub stage: &'static str,
    /// The steps done.
    pub done: u64,
    /// The most steps that the stage will take.
    pub total: u64,
}

type ProgressHook = Arc<dyn Fn(Progress) + Send + Sync>;

/// What a search may spend, and how it reports progress.
///
/// Effort and the work limit count steps, not seconds, so the same input and seed give the same
/// result on any machine. A time limit or a cancellation gives that up, and returns the best so far.
///
/// ```
/// use carryforge_netlist::{Budget, CancelToken, Effort, StopReason};
///
/// let token = CancelToken::default();
/// let budget = Budget::default().with_effort(Effort::High).with_cancel(token.clone());
/// assert_eq!(budget.interruption(), None);
/// token.cancel();
/// assert_eq!(budget.interruption(), Some(StopReason::Cancelled));
/// ```
#[derive(Clone, Default)]
pub struct Budget {
    effort: Effort,
    work_limit: Option<u64>,
    deadline: Option<Instant>,
    cancel: Option<CancelToken>,
    progress: Option<ProgressHook>,
    /// How long past the deadline a step may run that the result cannot do without.
    overtime: Duration,
    /// Set once a limit has cost some work. Clones share it.
    cut_short: Option<Arc<AtomicBool>>,
}

impl Budget {
    /// Enough for the proof of all but the largest circuits, even where the time limit is zero.
    const LEAST_OVERTIME: Duration = Duration::from_secs(1);

    /// Sets the effort.
    #[must_use]
    pub fn with_effort(self, effort: Effort) -> Self {
        Self { effort, ..self }
    }

    /// Replaces the work that the effort would allow. Each search documents what it counts.
    #[must_use]
    pub fn with_work_limit(self, steps: u64) -> Self {
        Self { work_limit: Some(steps), ..self }
    }

    /// Stops all work on this budget and its clones once `limit` has passed, counted from this call.
    #[must_use]
    pub fn with_time_limit(self, limit: Duration) -> Self {
        let (deadline, overtime) = (Instant::now().checked_add(limit), Self::LEAST_OVERTIME.max(limit / 2));
        Self { deadline, overtime, cut_short: Some(self.cut_short.unwrap_or_default()), ..self }
    }

    /// Stops when the token is cancelled.
    #[must_use]
    pub fn with_cancel(self, token: CancelToken) -> Self {
        Self { cancel: Some(token), cut_short: Some(self.cut_short.unwrap_or_default()), ..self }
    }

    /// Calls `hook` now and then, from any thread.
    #[must_use]
    pub fn with_progress(self, hook: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { progress: Some(Arc::new(hook)), ..self }
    }

    /// This budget without its work and time limits, for a short step that must not be cut short.
    /// Cancellation and progress stay.
    #[must_use]
    pub fn without_limits(&self) -> Self {
        Self { work_limit: None, deadline: None, ..self.clone() }
    }

    /// This budget for a step that the result cannot do without, such as the proof of the best circuit so far.
    ///
    /// It has no work limit, and its time limit is later by half its length, or by a second if that is more.
    /// All such steps share that one extension.
    #[must_use]
    pub fn with_overtime(&self) -> Self {
        let deadline = self.deadline.and_then(|deadline| deadline.checked_add(self.overtime));
        Self { work_limit: None, deadline, overtime: Duration::ZERO, ..self.clone() }
    }

    /// Whether the time limit or a cancellation has stopped or hurried any work on this budget or its clones.
    /// If not, the result is the same as with no time limit.
    ///
    /// ```
    /// use carryforge_netlist::Budget;
    /// use std::time::Duration;
    ///
    /// let budget = Budget::default().with_time_limit(Duration::ZERO);
    /// assert!(!budget.was_cut_short());
    /// assert!(budget.clone().meter("search", 100).spend(1).is_err());
    /// assert!(budget.was_cut_short());
    /// ```
    #[must_use]
    pub fn was_cut_short(&self) -> bool {
        self.cut_short.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    /// Records that a search left work undone because of [`time_left`](Self::time_left).
    /// [`interruption`](Self::interruption) records its own answer.
    pub fn mark_cut_short(&self) {
        if let Some(flag) = &self.cut_short {
            flag.store(true, Ordering::Relaxed);
        }
    }

    /// The effort.
    #[must_use]
    pub fn effort(&self) -> Effort {
        self.effort
    }

    /// The work limit, if one was set.
    #[must_use]
    pub fn work_limit(&self) -> Option<u64> {
        self.work_limit
    }

    /// The time until the time limit, if one was set, for a search that can hurry to finish by then.
    #[must_use]
    pub fn time_left(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    /// Whether the caller has cancelled or the time is up. This reads the clock. Ask only where work
    /// remains, since a reason to stop counts as work that [was cut short](Self::was_cut_short).
    #[must_use]
    pub fn interruption(&self) -> Option<StopReason> {
        let reason = if self.cancel.as_ref().is_some_and(CancelToken::is_cancelled) {
            StopReason::Cancelled
        } else if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            StopReason::TimeLimit
        } else {
            return None;
        };
        self.mark_cut_short();
        Some(reason)
    }

    /// Tells the progress hook, if there is one.
    pub fn report(&self, stage: &'static str, done: u64, total: u64) {
        if let Some(hook) = &self.progress {
            hook(Progress { stage, done, total });
        }
    }

    /// Starts counting the work of one stage, against the work limit or else `default_steps`.
    #[must_use]
    pub fn meter(&self, stage: &'static str, default_steps: u64) -> Meter<'_> {
        let limit = self.work_limit.unwrap_or(default_steps);
        Meter { budget: self, stage, limit, spent: 0, next_poll: 0 }
    }
}

impl fmt::Debug for Budget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Budget")
            .field("effort", &self.effort)
            .field("work_limit", &self.work_limit)
            .field("deadline", &self.deadline)
            .field("cancel", &self.cancel)
            .finish_non_exhaustive()
    }
}

/// Counts the work of one stage against a [`Budget`]. It is cheap enough for an inner loop.
#[derive(Debug)]
pub struct Meter<'a> {
    budget: &'a Budget,
    stage: &'static str,
    limit: u64,
    spent: u64,
    next_poll: u64,
}

impl Meter<'_> {
    const STEPS_BETWEEN_POLLS: u64 = 1024;

    /// Counts `steps`, and now and then reports progress and looks at the clock.
    ///
    /// # Errors
    /// The reason to stop, once there is one.
    #[inline]
    pub fn spend(&mut self, steps: u64) -> Result<(), StopReason> {
        self.spent = self.spent.saturating_add(steps);
        if self.spent > self.limit {
            return Err(StopReason::WorkLimit);
        }
        if self.spent >= self.next_poll {
            if let Some(reason) = self.budget.interruption() {
                return Err(reason);
            }
            self.next_poll = self.spent.saturating_add(Self::STEPS_BETWEEN_POLLS);
            self.budget.report(self.stage, self.spent, self.limit);
        }
        Ok(())
    }

    /// The steps counted so far.
    #[must_use]
    pub fn spent(&self) -> u64 {
        self.spent
    }

    /// The steps allowed.
    #[must_use]
    pub fn limit(&self) -> u64 {
        self.limit
    }
}
