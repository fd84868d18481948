//! Finds the column of dates that tells the time, so that charts and maps can show dates.

use abmc_runtime::{Table, ValueType};
use serde::Serialize;

use super::moments::Timeline;

/// The day at a time is `start + rate × time`, counted from 1970-01-01.
#[derive(Clone, Copy, PartialEq, Serialize)]
pub struct Calendar {
    start: f64,
    rate: f64,
}

impl Calendar {
    /// The first column whose dates go evenly with the time.
    pub fn find(table: &Table, timeline: &Timeline) -> Option<(usize, Self)> {
        let mut dates =
            (1..table.columns.len()).filter(|&it| table.columns[it].ty == ValueType::Date);
        dates.find_map(|column| Some((column, Self::fit(timeline, column)?)))
    }

    fn fit(timeline: &Timeline, column: usize) -> Option<Self> {
        let mut spans = timeline.column(0).zip(timeline.column(column));
        let (first, last) = (spans.clone().next()?, spans.clone().last()?);
        let (time, days) = (last.0.most - first.0.least, last.1.most - first.1.least);
        let whole = (days / time).round();
        let rate =
            if whole > 0.0 && (whole * time - days).abs() <= 1.0 { whole } else { days / time };
        let start = (first.1.least - rate * first.0.least - 1e-6).ceil();
        // Months and years differ a little in length.
        let fits = |time: f64, day: f64| (start + rate * time - day).abs() <= 1.0 + 0.1 * rate;
        let is_even = spans.all(|(times, dates)| {
            times.count == dates.count
                && fits(times.least, dates.least)
                && fits(times.most, dates.most)
        });
        (days > 0.0 && time > 0.0 && is_even).then_some(Self { start, rate })
    }
}
