//! When scripts and records are due.

use crate::abi::{Script, Timing};
use crate::base::period::Period;

/// A script or record, and how often it has run.
pub(super) struct Scheduled<'p> {
    pub script: &'p Script,
    period: Option<Period>,
    pub firings: u64,
}

impl<'p> Scheduled<'p> {
    /// A periodic one first fires at this multiple of its period.
    pub fn all(scripts: &'p [Script], first_multiple: u64) -> Vec<Self> {
        let schedule = |script: &'p Script| match script.timing {
            Timing::Every(period) => {
                Self { script, period: Some(Period::new(period)), firings: first_multiple }
            }
            _ => Self { script, period: None, firings: 0 },
        };
        scripts.iter().map(schedule).collect()
    }

    pub fn due(&self) -> f64 {
        match (self.period, self.script.timing) {
            (Some(period), _) => period.multiple(self.firings),
            (_, Timing::At(time)) if self.firings == 0 => time,
            _ => f64::INFINITY,
        }
    }
}

pub(super) fn earliest(all: &[Scheduled]) -> f64 {
    all.iter().map(Scheduled::due).fold(f64::INFINITY, f64::min)
}
