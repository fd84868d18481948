//! Charts a table whose first column is a key, such as a group, a region or a degree: with a line
//! for each key, or else with a bar for each at the last time.

use std::collections::BTreeSet;
use std::io;

use abmc_runtime::{Table, ValueType};
use serde_json::{Value, json};

use super::moments::{Timeline, rounded};
use super::rows::TableRows;
use super::shortened;
use super::tables::as_written;

const MOST_LINES: usize = 40;
/// Of all lines of one chart.
const MOST_POINTS: usize = 2000;
const MOST_BARS: usize = 400;
/// The column after `time`.
const KEY: usize = 1;

/// What a first look at the rows shows.
#[derive(Default)]
pub struct Keys {
    /// The first row of each. It stops at one more than can have lines.
    first_rows: Vec<csv::StringRecord>,
    /// For each column, whether the rows of some key differ in it.
    changes: Vec<bool>,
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
        self.changes.resize(numbers.len(), false);
        if self.first_rows.len() <= MOST_LINES {
            match self.first_rows.iter().find(|first| first[KEY] == *label) {
                Some(first) => (self.changes.iter_mut().zip(first.iter().zip(row)))
                    .for_each(|(changes, (first, cell))| *changes |= first != cell),
                None => self.first_rows.push(row.clone()),
            }
        }
        if self.latest.first().is_some_and(|(_, first)| first[0] != numbers[0]) {
            self.has_several_times = true;
            self.latest.clear();
        }
        if self.latest.len() <= MOST_BARS {
            self.latest.push((as_written(label), numbers.to_vec()));
        }
    }

    /// One of text that tells the keys apart, and so labels their lines better than ids do.
    pub fn naming_column(&self, table: &Table) -> Option<usize> {
        let names =
            |column: usize| self.first_rows.iter().map(|row| &row[column]).collect::<BTreeSet<_>>();
        (KEY + 1..self.changes.len()).find(|&column| {
            self.has_several_times
                && self.first_rows.len() <= MOST_LINES
                && table.columns[column].ty == ValueType::Text
                && !self.changes[column]
                && names(column).len() == self.first_rows.len()
        })
    }

    /// Null if the table is better shown as a whole.
    pub fn describe(&self, source: &TableRows, columns: &[usize]) -> io::Result<Value> {
        let table = source.table;
        if self.first_rows.len() < 2 {
            return Ok(Value::Null);
        }
        let naming = self.naming_column(table);
        let is_measure = |&it: &usize| {
            it != KEY
                && Some(it) != naming
                && self.has_numbers[it]
                && table.columns[it].ty != ValueType::Date
        };
        let columns: Vec<_> = columns.iter().copied().filter(is_measure).collect();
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
        let (lines, bars) =
            if has_ids && self.has_several_times && self.first_rows.len() <= MOST_LINES {
                (self.lines(source, &columns)?, Vec::new())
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
            "key": name(naming.or(copy.filter(|it| !columns.contains(it))).unwrap_or(KEY)),
            "columns": columns.iter().copied().map(name).collect::<Value>(),
            "lines": lines,
            "bars": bars,
            "lastTime": self.latest[0].1[0],
        }))
    }

    fn lines(&self, source: &TableRows, columns: &[usize]) -> io::Result<Vec<Value>> {
        let points = (MOST_POINTS / self.first_rows.len()).min(400);
        let mut timelines: Vec<_> = self.first_rows.iter().map(|_| Timeline::new(points)).collect();
        source.each(|row, numbers| {
            if let Some(line) = self.first_rows.iter().position(|first| first[KEY] == row[KEY]) {
                timelines[line].add(numbers);
            }
        })?;
        let label = self.naming_column(source.table).unwrap_or(KEY);
        let line = |(first, timeline): (&csv::StringRecord, &Timeline)| {
            let means = |&column: &usize| {
                timeline
                    .column(column)
                    .map(|it| if it.count > 0.0 { rounded(it.mean) } else { Value::Null })
                    .collect::<Value>()
            };
            json!({ "label": as_written(&first[label]), "times": timeline.times(), "means": columns.iter().map(means).collect::<Value>() })
        };
        Ok(self.first_rows.iter().zip(&timelines).map(line).collect())
    }
}
