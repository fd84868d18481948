//! Boils the CSV files of a run or a sweep down to what the charts show.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::Path;

use abmc_runtime::Table;
use serde_json::{Value, json};

use super::moments::{Histogram, Moments, Timeline, rounded};
use super::shortened;
use crate::output::{io_error, looks_like_a_formula};

const RUN_POINTS: usize = 400;
const SWEEP_POINTS: usize = 80;
const MOST_CATEGORIES: usize = 24;

/// Visits each row's leading cells, and the table's own as text and as numbers or NaN.
fn each_row(
    folder: &Path,
    table: &Table,
    mut visit: impl FnMut(&csv::StringRecord, &[f64]),
) -> io::Result<()> {
    let path = folder.join(format!("{}.csv", table.name));
    if !path.is_file() {
        return Ok(());
    }
    let (mut rows, mut row, mut numbers) =
        (csv::Reader::from_path(path).map_err(io_error)?, csv::StringRecord::new(), Vec::new());
    while rows.read_record(&mut row).map_err(io_error)? && row.len() >= table.columns.len() {
        let number = |cell: &str| {
            cell.parse().unwrap_or(match cell {
                "true" => 1.0,
                "false" => 0.0,
                _ => f64::NAN,
            })
        };
        numbers.clear();
        numbers.extend(row.iter().skip(row.len() - table.columns.len()).map(number));
        visit(&row, &numbers);
    }
    Ok(())
}

/// Without the apostrophe that kept it from being a formula.
fn as_written(cell: &str) -> String {
    shortened(cell.strip_prefix('\'').filter(|rest| looks_like_a_formula(rest)).unwrap_or(cell), 80)
}

/// The indices of at most so many columns, without `time` and a leading `id`.
fn charted(table: &Table, most: usize) -> Vec<usize> {
    (1..table.columns.len())
        .filter(|&index| index > 1 || table.columns[index].name != "id" || table.columns.len() == 2)
        .take(most)
        .collect()
}

pub fn of_run(folder: &Path, table: &Table, most_columns: usize) -> io::Result<Value> {
    let (columns, mut timeline, mut rows) =
        (charted(table, most_columns), Timeline::new(RUN_POINTS), 0_u64);
    let mut are_whole = vec![true; table.columns.len()];
    let mut categories = vec![BTreeMap::<String, u64>::new(); columns.len()];
    each_row(folder, table, |row, numbers| {
        rows += 1;
        timeline.add(numbers);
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
        each_row(folder, table, |_, numbers| {
            columns
                .iter()
                .zip(&mut histograms)
                .for_each(|(&column, histogram)| histogram.add(numbers[column]))
        })?;
    }
    let describe = |((&column, categories), histogram): ((&usize, BTreeMap<_, _>), Histogram)| {
        json!({
            "name": shortened(&table.columns[column].name, 80),
            "points": timeline.column(column).map(Moments::with_range).collect::<Value>(),
            "categories": categories.into_iter().collect::<Vec<_>>(),
            "bins": if has_histograms { histogram.bins() } else { json!([]) },
        })
    };
    let columns: Value = columns.iter().zip(categories).zip(histograms).map(describe).collect();
    Ok(
        json!({ "name": shortened(&table.name, 80), "rows": rows, "times": timeline.times(), "columns": columns }),
    )
}

/// The groups into which one varied parameter sorts the runs.
pub struct Factor {
    name: String,
    /// Its place among the leading columns, if it has one.
    column: Option<usize>,
    /// For many numbers, the least and the width of a bin.
    bins: Option<(f64, f64)>,
}

impl Factor {
    pub const MOST_LEVELS: usize = 24;

    pub fn new<'v>(name: &str, column: usize, values: impl Iterator<Item = &'v str>) -> Self {
        let (values, mut range) = (values.collect::<BTreeSet<_>>(), Moments::default());
        values.iter().for_each(|value| range.add(value.parse().unwrap_or(f64::NAN)));
        let is_binned = values.len() > Self::MOST_LEVELS && range.count == values.len() as f64;
        Self {
            name: shortened(name, 80),
            column: Some(column),
            bins: is_binned
                .then(|| (range.least, (range.most - range.least) / Self::MOST_LEVELS as f64)),
        }
    }

    pub fn none() -> Self {
        Self { name: "replicates".to_owned(), column: None, bins: None }
    }

    fn level_of(&self, row: &csv::StringRecord) -> String {
        match (self.column.and_then(|column| row.get(column)), self.bins) {
            (None, _) => "all".to_owned(),
            (Some(value), None) => as_written(value),
            (Some(value), Some((least, width))) => {
                let bin = ((value.parse().unwrap_or(least) - least) / width)
                    .floor()
                    .min(Self::MOST_LEVELS as f64 - 1.0);
                rounded(least + (bin + 0.5) * width).to_string()
            }
        }
    }
}

/// The runs with one value of a parameter: all their rows, and the means of each one's last.
struct Level {
    label: String,
    timeline: Timeline,
    finals: Vec<Moments>,
}

/// How many points a column takes at most, for one factor.
pub const POINTS_PER_FACTOR: usize = Factor::MOST_LEVELS * (SWEEP_POINTS + 1);

pub fn of_sweep(
    folder: &Path,
    table: &Table,
    most_columns: usize,
    factors: &[Factor],
) -> io::Result<Value> {
    let (width, mut levels): (_, Vec<Vec<Level>>) =
        (table.columns.len(), factors.iter().map(|_| Vec::new()).collect());
    let (mut run, mut chosen, mut last) =
        (String::new(), Vec::<(usize, usize)>::new(), vec![Moments::default(); width]);
    let end_run = |levels: &mut [Vec<Level>], chosen: &[(usize, usize)], last: &[Moments]| {
        for &(factor, level) in chosen {
            levels[factor][level]
                .finals
                .iter_mut()
                .zip(last)
                .filter(|(_, last)| last.count > 0.0)
                .for_each(|(finals, last)| finals.add(last.mean));
        }
    };
    each_row(folder, table, |row, numbers| {
        if row[0] != run {
            end_run(&mut levels, &chosen, &last);
            row[0].clone_into(&mut run);
            last.fill(Moments::default());
            let choose = |(index, (factor, known)): (usize, (&Factor, &mut Vec<Level>))| {
                let label = factor.level_of(row);
                if known.len() < Factor::MOST_LEVELS
                    && known.iter().all(|level| level.label != label)
                {
                    known.push(Level {
                        label: label.clone(),
                        timeline: Timeline::new(SWEEP_POINTS),
                        finals: vec![Moments::default(); width],
                    });
                }
                Some((index, known.iter().position(|level| level.label == label)?))
            };
            chosen = factors.iter().zip(&mut levels).enumerate().filter_map(choose).collect();
        }
        if numbers[0] > last[0].mean {
            last.fill(Moments::default());
        }
        last.iter_mut().zip(numbers).for_each(|(last, &number)| last.add(number));
        chosen.iter().for_each(|&(factor, level)| levels[factor][level].timeline.add(numbers));
    })?;
    end_run(&mut levels, &chosen, &last);
    let columns = charted(table, most_columns);
    let describe = |Level { label, timeline, finals }: &Level| {
        json!({
            "label": label,
            "times": timeline.times(),
            "points": columns.iter().map(|&column| timeline.column(column).map(Moments::with_deviation).collect::<Value>()).collect::<Value>(),
            "finals": columns.iter().map(|&column| finals[column].with_deviation()).collect::<Value>(),
        })
    };
    let factors: Value = factors.iter().zip(&levels).map(|(factor, levels)| json!({ "name": factor.name, "levels": levels.iter().map(describe).collect::<Value>() })).collect();
    let names: Value =
        columns.iter().map(|&column| shortened(&table.columns[column].name, 80)).collect();
    Ok(json!({ "name": shortened(&table.name, 80), "columns": names, "factors": factors }))
}
