//! Boils the CSV files of a sweep down to means and bands, by each varied parameter.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::replace;
use std::ops::Range;
use std::{io, thread};

use abmc_runtime::ValueType;
use serde_json::{Value, json};

use super::calendar::Calendar;
use super::differences::Pairing;
use super::moments::{Ending, Moments, Timeline, rounded};
use super::rows::TableRows;
use super::shortened;
use super::tables::{as_written, charted};

const SWEEP_POINTS: usize = 80;

/// The groups into which one varied parameter sorts the runs.
pub struct Factor {
    name: String,
    /// Its place among the leading columns, if it has one.
    column: Option<usize>,
    /// For many numbers, the least and the width of a bin.
    bins: Option<(f64, f64)>,
    /// Whether only the first levels are shown.
    is_cut: bool,
}

impl Factor {
    pub const MOST_LEVELS: usize = 24;

    pub fn new<'v>(name: &str, column: usize, values: impl Iterator<Item = &'v str>) -> Self {
        let values = values.collect::<BTreeSet<_>>();
        let mut range = Moments::default();
        values.iter().for_each(|value| range.add(value.parse().unwrap_or(f64::NAN)));
        let is_binned = values.len() > Self::MOST_LEVELS && range.count == values.len() as f64;
        Self {
            name: shortened(name, 80),
            column: Some(column),
            is_cut: values.len() > Self::MOST_LEVELS && !is_binned,
            bins: is_binned
                .then(|| (range.least, (range.most - range.least) / Self::MOST_LEVELS as f64)),
        }
    }

    pub fn none() -> Self {
        Self { name: "replicates".to_owned(), column: None, is_cut: false, bins: None }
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

/// The runs with one value of a parameter: all their rows, and each run's means over its last rows,
/// or over a whole log.
struct Level {
    label: String,
    timeline: Timeline,
    finals: Vec<Moments>,
}

/// How many points a column takes at most, for one factor.
pub const POINTS_PER_FACTOR: usize = Factor::MOST_LEVELS * (SWEEP_POINTS + 1);

/// The runs' endings for each two levels of two factors: by both indices, and both labels.
type Grids = BTreeMap<([usize; 2], [String; 2]), Vec<Moments>>;

/// For each factor, its levels in these bytes of the file, which hold whole runs.
fn levels_in(
    source: &TableRows,
    factors: &[Factor],
    bytes: Range<u64>,
) -> io::Result<(Vec<Vec<Level>>, Grids)> {
    let blank = vec![Moments::default(); source.table.columns.len()];
    let mut levels: Vec<Vec<Level>> = factors.iter().map(|_| Vec::new()).collect();
    let mut grids = Grids::new();
    let mut run = String::new();
    let mut chosen = Vec::<(usize, usize)>::new();
    let mut ending = Ending::new(source.table);
    let mut end_run = |levels: &mut [Vec<Level>], chosen: &[(usize, usize)], ending: &Ending| {
        let add = |finals: &mut Vec<Moments>| {
            finals.iter_mut().zip(ending.means()).for_each(|(finals, mean)| finals.add(mean))
        };
        for (index, &(factor, level)) in chosen.iter().enumerate() {
            add(&mut levels[factor][level].finals);
            for &earlier in &chosen[..index] {
                let labels =
                    [earlier, (factor, level)].map(|(it, own)| levels[it][own].label.clone());
                add(grids.entry(([earlier.0, factor], labels)).or_insert_with(|| blank.clone()));
            }
        }
    };
    source.each_in(bytes, |row, numbers| {
        if row[0] != run {
            end_run(&mut levels, &chosen, &replace(&mut ending, Ending::new(source.table)));
            row[0].clone_into(&mut run);
            let choose = |(index, (factor, known)): (usize, (&Factor, &mut Vec<Level>))| {
                let label = factor.level_of(row);
                if known.len() < Factor::MOST_LEVELS && known.iter().all(|it| it.label != label) {
                    let timeline = Timeline::new(SWEEP_POINTS);
                    known.push(Level { label: label.clone(), timeline, finals: blank.clone() });
                }
                Some((index, known.iter().position(|level| level.label == label)?))
            };
            chosen = factors.iter().zip(&mut levels).enumerate().filter_map(choose).collect();
        }
        ending.add(numbers);
        chosen.iter().for_each(|&(factor, level)| levels[factor][level].timeline.add(numbers));
    })?;
    end_run(&mut levels, &chosen, &ending);
    Ok((levels, grids))
}

fn merge(known: &mut Vec<Level>, level: Level) {
    let Some(same) = known.iter_mut().find(|same| same.label == level.label) else {
        return known.push(level);
    };
    same.timeline.merge(level.timeline);
    same.finals.iter_mut().zip(level.finals).for_each(|(same, finals)| same.merge(finals));
}

/// `cuts` are places in the file between two runs. A thread reads each part.
pub fn of_sweep(
    source: &TableRows,
    most_columns: usize,
    factors: &[Factor],
    cuts: &[u64],
    pairing: Option<&Pairing>,
) -> io::Result<Value> {
    let table = source.table;
    let mut grids = Grids::new();
    let cuts = if factors.iter().any(|factor| factor.is_cut) { &[] } else { cuts };
    let (edges, mut levels): (_, Vec<_>) =
        ([&[0], cuts, &[u64::MAX]].concat(), factors.iter().map(|_| Vec::new()).collect());
    thread::scope(|scope| {
        let readers = edges.windows(2).map(|ends| {
            let read = || levels_in(source, factors, ends[0]..ends[1]);
            (thread::Builder::new().spawn_scoped(scope, read), read)
        });
        for (helper, read) in readers.collect::<Vec<_>>() {
            let (part, cells) = helper
                .map_or_else(|_| read(), |helper| helper.join().expect("reading does not panic"))?;
            for (key, cell) in cells {
                let known =
                    grids.entry(key).or_insert_with(|| vec![Moments::default(); cell.len()]);
                known.iter_mut().zip(cell).for_each(|(known, finals)| known.merge(finals));
            }
            levels
                .iter_mut()
                .zip(part)
                .for_each(|(known, part)| part.into_iter().for_each(|level| merge(known, level)));
        }
        io::Result::Ok(())
    })?;
    let mut calendars = levels.iter().flatten().map(|level| Calendar::find(table, &level.timeline));
    let calendar =
        calendars.next().flatten().filter(|&first| calendars.all(|it| it == Some(first)));
    let mut columns = charted(table, most_columns);
    columns.retain(|&column| calendar.is_none_or(|(own, _)| own != column));
    let are_dates: Value =
        columns.iter().map(|&it| table.columns[it].ty == ValueType::Date).collect();
    let span = levels.iter().flatten().map(|level| level.timeline.span).fold(0.0, f64::max);
    let differences =
        pairing.map(|pairing| pairing.describe(source, &columns, span)).transpose()?;
    let cell = |((factors, labels), finals): (&(_, _), &Vec<Moments>)| {
        let means = columns.iter().map(|&column| finals[column].with_range()[1].clone());
        json!([factors, labels, means.collect::<Value>()])
    };
    let cells: Value = grids.iter().map(cell).collect();
    let describe = |Level { label, timeline, finals }: &Level| {
        let over_time = |&column: &usize| -> Value {
            timeline.column(column).map(Moments::with_deviation).collect()
        };
        let points: Value = columns.iter().map(over_time).collect();
        let finals: Value = columns.iter().map(|&column| finals[column].with_deviation()).collect();
        json!({ "label": label, "times": timeline.times(), "points": points, "finals": finals })
    };
    let describe = |(factor, levels): (&Factor, &Vec<Level>)| {
        let levels: Value = levels.iter().map(describe).collect();
        json!({ "name": factor.name, "levels": levels })
    };
    let factors: Value = factors.iter().zip(&levels).map(describe).collect();
    let names: Value =
        columns.iter().map(|&column| shortened(&table.columns[column].name, 80)).collect();
    let name = shortened(&table.name, 80);
    Ok(
        json!({ "name": name, "isLog": table.is_log, "columns": names, "areDates": are_dates, "factors": factors, "cells": cells, "differences": differences, "calendar": calendar.map(|(_, it)| it) }),
    )
}
