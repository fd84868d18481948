//! Charts a table whose first column is a key, such as a group, a region or a degree: with a line
//! for each key, or else with a bar for each at the last time.

use std::io;
use std::path::Path;

use abmc_runtime::Table;
use serde_json::{Value, json};

use super::moments::{Timeline, rounded};
use super::shortened;
use super::tables::{as_written, each_row};

const MOST_LINES: usize = 40;
/// Of all lines of one chart.
const MOST_POINTS: usize = 2000;
const MOST_BARS: usize = 400;
/// The column after `time`.
const KEY: usize = 1;

/// What a first look at the rows shows.
#[derive(Default)]
pub struct Keys {
    /// In the order of their first rows. It stops at one more than can have lines.
    labels: Vec<String>,
    /// The rows of the latest time so far, up to one more than can have bars.
    latest: Vec<(String, Vec<f64>)>,
    has_several_times: bool,
    /// For each column: whether it has had a number, and one that was not the key.
    has_numbers: Vec<bool>,
    differs_from_key: Vec<bool>,
}

impl Keys {
    pub fn add(&mut self, row: &csv::StringRecord, numbers: &[f64]) {
        let Some(label) = row.get(KEY) else { return };
        self.has_numbers.resize(numbers.len(), false);
        self.differs_from_key.resize(numbers.len(), false);
        for (column, number) in numbers.iter().enumerate() {
            self.has_numbers[column] |= number.is_finite();
            self.differs_from_key[column] |= *number != numbers[KEY];
        }
        if self.labels.len() <= MOST_LINES && self.labels.iter().all(|known| known != label) {
            self.labels.push(label.to_owned());
        }
        if self.latest.first().is_some_and(|(_, first)| first[0] != numbers[0]) {
            self.has_several_times = true;
            self.latest.clear();
        }
        if self.latest.len() <= MOST_BARS {
            self.latest.push((as_written(label), numbers.to_vec()));
        }
    }

    /// Null if the table is better shown as a whole.
    pub fn describe(&self, folder: &Path, table: &Table, columns: &[usize]) -> io::Result<Value> {
        if self.labels.len() < 2 {
            return Ok(Value::Null);
        }
        let columns: Vec<_> =
            columns.iter().copied().filter(|&it| it != KEY && self.has_numbers[it]).collect();
        // A column that repeats the key gives it a better name than `id`.
        let copy = columns.iter().copied().find(|&it| !self.differs_from_key[it]);
        let columns: Vec<_> =
            columns.iter().copied().filter(|&it| Some(it) != copy || columns.len() == 1).collect();
        if columns.is_empty() {
            return Ok(Value::Null);
        }
        let has_ids = !table.is_log && table.columns[KEY].name == "id";
        let counts_up = self.latest.iter().all(|(_, row)| row[KEY].fract() == 0.0)
            && self.latest.is_sorted_by(|(_, a), (_, b)| a[KEY] < b[KEY]);
        let (lines, bars) = if has_ids && self.has_several_times && self.labels.len() <= MOST_LINES
        {
            (self.lines(folder, table, &columns)?, Vec::new())
        } else if (has_ids || counts_up && !self.has_several_times)
            && !table.columns[KEY].holds_ids
            && self.latest.len() <= MOST_BARS
        {
            let bar = |(label, row): &(String, Vec<f64>)| {
                json!([label, columns.iter().map(|&it| rounded(row[it])).collect::<Value>()])
            };
            (Vec::new(), self.latest.iter().map(bar).collect())
        } else {
            return Ok(Value::Null);
        };
        let name = |column: usize| shortened(&table.columns[column].name, 80);
        Ok(json!({
            "key": name(copy.filter(|it| !columns.contains(it)).unwrap_or(KEY)),
            "columns": columns.iter().copied().map(name).collect::<Value>(),
            "lines": lines,
            "bars": bars,
            "lastTime": self.latest[0].1[0],
        }))
    }

    fn lines(&self, folder: &Path, table: &Table, columns: &[usize]) -> io::Result<Vec<Value>> {
        let points = (MOST_POINTS / self.labels.len()).min(400);
        let mut timelines: Vec<_> = self.labels.iter().map(|_| Timeline::new(points)).collect();
        each_row(folder, table, 0..u64::MAX, |row, numbers| {
            if let Some(line) = self.labels.iter().position(|label| *label == row[KEY]) {
                timelines[line].add(numbers);
            }
        })?;
        let line = |(label, timeline): (&String, &Timeline)| {
            let means = |&column: &usize| {
                timeline
                    .column(column)
                    .map(|it| if it.count > 0.0 { rounded(it.mean) } else { Value::Null })
                    .collect::<Value>()
            };
            json!({ "label": as_written(label), "times": timeline.times(), "means": columns.iter().map(means).collect::<Value>() })
        };
        Ok(self.labels.iter().zip(&timelines).map(line).collect())
    }
}
