//! Boils the CSV files of a run down to what the charts show.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use abmc_runtime::{Column, Date, Table, ValueType};
use serde_json::{Value, json};

use super::calendar::Calendar;
use super::keys::Keys;
use super::moments::{Histogram, Moments, Timeline};
use super::shortened;
use crate::csv_table::{io_error, looks_like_a_formula};

const RUN_POINTS: usize = 400;

const MOST_CATEGORIES: usize = 24;

/// Visits each row in these bytes of the file, as text, and the table's own cells as numbers or
/// NaN. A date is its days after 1970-01-01.
pub fn each_row(
    folder: &Path,
    table: &Table,
    bytes: Range<u64>,
    mut visit: impl FnMut(&csv::StringRecord, &[f64]),
) -> io::Result<()> {
    let path = folder.join(format!("{}.csv", table.name));
    if !path.is_file() {
        return Ok(());
    }
    let mut file = File::open(path)?;
    let mut row = csv::StringRecord::new();
    let mut numbers = Vec::new();
    file.seek(SeekFrom::Start(bytes.start))?;
    let mut rows = csv::ReaderBuilder::new()
        .has_headers(bytes.start == 0)
        .from_reader(file.take(bytes.end - bytes.start));
    while rows.read_record(&mut row).map_err(io_error)? && row.len() >= table.columns.len() {
        let number = |(cell, column): (&str, &Column)| {
            if column.ty == ValueType::Date {
                return cell.parse().map_or(f64::NAN, |date: Date| date.days() as f64);
            }
            cell.parse().unwrap_or(match cell {
                "true" => 1.0,
                "false" => 0.0,
                _ => f64::NAN,
            })
        };
        numbers.clear();
        numbers.extend(
            row.iter().skip(row.len() - table.columns.len()).zip(&table.columns).map(number),
        );
        visit(&row, &numbers);
    }
    Ok(())
}

/// Without the apostrophe that kept it from being a formula.
pub fn as_written(cell: &str) -> String {
    shortened(cell.strip_prefix('\'').filter(|rest| looks_like_a_formula(rest)).unwrap_or(cell), 80)
}

/// The indices of at most so many columns, without `time`, a leading `id`, and regions and agents.
pub fn charted(table: &Table, most: usize) -> Vec<usize> {
    (1..table.columns.len())
        .filter(|&index| index > 1 || table.columns[index].name != "id" || table.columns.len() == 2)
        .filter(|&index| !table.columns[index].holds_ids)
        .take(most)
        .collect()
}

pub fn of_run(folder: &Path, table: &Table, most_columns: usize) -> io::Result<Value> {
    let columns = charted(table, most_columns);
    let mut timeline = Timeline::new(RUN_POINTS);
    let mut keys = Keys::default();
    let mut rows = 0_u64;
    let mut are_whole = vec![true; table.columns.len()];
    let mut categories = vec![BTreeMap::<String, u64>::new(); columns.len()];
    each_row(folder, table, 0..u64::MAX, |row, numbers| {
        rows += 1;
        timeline.add(numbers);
        keys.add(row, numbers);
        are_whole.iter_mut().zip(numbers).for_each(|(is_whole, number)| {
            *is_whole &= !number.is_finite() || number.fract() == 0.0
        });
        for (&column, counts) in columns.iter().zip(&mut categories).filter(|(column, _)| {
            numbers[**column].is_nan() && !["", "NaN"].contains(&&row[**column])
        }) {
            let label = Some(as_written(&row[column]))
                .filter(|label| counts.len() < MOST_CATEGORIES || counts.contains_key(label));
            *counts.entry(label.unwrap_or_else(|| "(others)".to_owned())).or_default() += 1;
        }
    })?;
    let has_histograms = timeline.column(0).count() == 1 && rows > 1;
    let histogram = |&column: &usize| {
        let Moments { least, most, .. } = timeline.column(column).next().unwrap_or_default();
        Histogram::new(least, most, are_whole[column])
    };
    let mut histograms: Vec<_> = columns.iter().map(histogram).collect();
    if has_histograms {
        each_row(folder, table, 0..u64::MAX, |_, numbers| {
            columns
                .iter()
                .zip(&mut histograms)
                .for_each(|(&column, histogram)| histogram.add(numbers[column]))
        })?;
    }
    let describe = |((&column, categories), histogram): ((&usize, BTreeMap<_, _>), Histogram)| {
        json!({
            "name": shortened(&table.columns[column].name, 80),
            "isDate": table.columns[column].ty == ValueType::Date,
            "points": timeline.column(column).map(Moments::with_range).collect::<Value>(),
            "categories": categories.into_iter().collect::<Vec<_>>(),
            "bins": if has_histograms { histogram.bins() } else { json!([]) },
        })
    };
    let calendar = Calendar::find(table, &timeline);
    let by_key = keys.describe(folder, table, &columns)?;
    let on_axis = [
        calendar.map(|(column, _)| column),
        keys.naming_column(table).filter(|_| !by_key.is_null()),
    ];
    let columns = columns.iter().zip(categories).zip(histograms);
    let columns: Value =
        columns.filter(|((it, _), _)| !on_axis.contains(&Some(**it))).map(describe).collect();
    Ok(
        json!({ "name": shortened(&table.name, 80), "rows": rows, "times": timeline.times(), "columns": columns, "byKey": by_key, "calendar": calendar.map(|(_, it)| it) }),
    )
}
