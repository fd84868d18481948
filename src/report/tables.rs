//! Boils the CSV files of a run down to what the charts show.

use std::collections::BTreeMap;
use std::io;

use abmc_runtime::{Table, ValueType};
use serde_json::{Value, json};

use super::calendar::Calendar;
use super::keys::Keys;
use super::moments::{Histogram, Moments, Timeline};
use super::rows::TableRows;
use super::shortened;
use crate::csv_table::looks_like_a_formula;

const RUN_POINTS: usize = 400;

const MOST_CATEGORIES: usize = 24;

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

pub fn of_run(source: &TableRows, most_columns: usize) -> io::Result<Value> {
    let table = source.table;
    let columns = charted(table, most_columns);
    let mut timeline = Timeline::new(RUN_POINTS);
    let mut keys = Keys::default();
    let mut rows = 0_u64;
    let mut are_whole = vec![true; table.columns.len()];
    let mut categories = vec![BTreeMap::<String, u64>::new(); columns.len()];
    source.each(|row, numbers| {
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
        source.each(|_, numbers| {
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
    let by_key = keys.describe(source, &columns)?;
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
