//! Finds the columns of an edge list.

use super::DataProblem;
use super::delimited::{Row, each_row, plain_name, preamble};
use super::numbers::whole_number;
use crate::diagnostic::listing;

/// Headers that name the two ends of an edge, in lower case and without punctuation.
const END_NAMES: [[&str; 2]; 12] = [
    ["source", "target"],
    ["from", "to"],
    ["src", "dst"],
    ["src", "dest"],
    ["origin", "destination"],
    ["sender", "receiver"],
    ["fromnodeid", "tonodeid"],
    ["node1", "node2"],
    ["id1", "id2"],
    ["nodea", "nodeb"],
    ["ego", "alter"],
    ["v1", "v2"],
];
/// A header may follow this many rows of titles and notes.
const PREAMBLE_ROWS: usize = 10;

/// Which column holds the weights.
pub(crate) enum Weights {
    None,
    /// The one called `weight`, or else the only other one of a known header, or else the third.
    Usual,
    Named(String),
}

/// What the model says about the columns.
pub(crate) struct EdgeColumns {
    pub ends: Option<[String; 2]>,
    pub weights: Weights,
}

/// The line of a header, and the columns that it gives to the two ends.
type Header = (u64, [usize; 2]);

/// Gives the header, and the column of the weights.
pub(super) fn find_columns(
    text: &str,
    delimiter: u8,
    EdgeColumns { ends, weights }: &EdgeColumns,
) -> Result<(Option<Header>, Option<usize>), DataProblem> {
    let (header, names) = find_header(text, delimiter, ends.as_ref()).unzip();
    if let (Some([from, to]), None) = (ends, header) {
        return Err(DataProblem {
            line: None,
            cause: format!("no header has the columns `{from}` and `{to}`"),
            hint: "`source` and `target` name two columns of the file.".into(),
        });
    }
    let name = match weights {
        Weights::None => return Ok((header, None)),
        Weights::Usual => "weight",
        Weights::Named(name) => name.trim(),
    };
    let (mut named, mut rows) = (None, 0);
    each_row(preamble(text), delimiter, |row @ &Row { line, cells, .. }| {
        if row.is_comment() {
            return Ok(());
        }
        rows += 1;
        if named.is_none()
            && cells.len() > 2
            && header.map_or(rows <= PREAMBLE_ROWS, |(known, _)| known == line)
        {
            named = cells
                .iter()
                .position(|cell| cell.to_lowercase() == name.to_lowercase())
                .map(|column| (line, column));
        }
        Ok(())
    })?;
    match (named, weights) {
        (Some((line, column)), _) => Ok((
            header.or(Some((line, [0, 1].map(|end| end + usize::from(column <= end))))),
            Some(column),
        )),
        (None, Weights::Usual) => Ok((
            header,
            Some(
                header
                    .zip(names)
                    .map_or(Ok(2), |(header, names)| only_other_column(header, &names))?,
            ),
        )),
        (None, _) => Err(DataProblem {
            line: header.map(|(line, _)| line),
            cause: format!("no column is called `{name}`"),
            hint: "Name it in the header, or write `weighted: true` for the third column.".into(),
        }),
    }
}

/// A column that numbers the rows does not count.
fn only_other_column((line, ends): Header, names: &[String]) -> Result<usize, DataProblem> {
    let others: Vec<_> = (0..names.len())
        .filter(|column| {
            !ends.contains(column)
                && !["", "id", "index", "unnamed0"].contains(&plain_name(&names[*column]).as_str())
        })
        .collect();
    match others[..] {
        [column] => Ok(column),
        [] => Err(DataProblem::at(
            line,
            "no column holds weights".to_owned(),
            "Add one called `weight`.",
        )),
        _ => Err(DataProblem::at(
            line,
            format!(
                "the weights could be {}",
                listing(others.iter().map(|&column| &names[column]), "or")
            ),
            "Name their column, as in `weight: \"km\"`.",
        )),
    }
}

/// Finds a header with these ends, or one that we recognise. Gives its names too.
fn find_header(
    text: &str,
    delimiter: u8,
    ends: Option<&[String; 2]>,
) -> Option<(Header, Vec<String>)> {
    let (mut found, mut rows) = (None, 0);
    let mut has_seen_edge = false;
    each_row(preamble(text), delimiter, |row @ &Row { line, cells, .. }| {
        if row.is_comment() {
            return Ok(());
        }
        rows += 1;
        if found.is_none() && rows <= PREAMBLE_ROWS && !has_seen_edge {
            let column =
                |name: &String| cells.iter().position(|cell| plain_name(cell) == plain_name(name));
            // A data frame writes its index first, under an empty name.
            let is_indexed = rows == 1
                && cells.len() > 2
                && cells[0].is_empty()
                && cells[1..].iter().all(|cell| cell.starts_with(char::is_alphabetic));
            let columns = match ends {
                Some([from, to]) => column(from).zip(column(to)).map(Into::into),
                None => named_columns(cells).or(is_indexed.then_some([1, 2])),
            };
            found = columns.map(|columns| {
                ((line, columns), cells.iter().map(|&cell| cell.to_owned()).collect())
            });
        }
        has_seen_edge |= cells.len() > 1 && cells.iter().all(|cell| whole_number(cell).is_some());
        Ok(())
    })
    .ok();
    found
}

pub(super) fn named_columns(cells: &[&str]) -> Option<[usize; 2]> {
    if cells.iter().any(|cell| cell.starts_with(|first: char| first.is_ascii_digit())) {
        return None;
    }
    let is_named = |cell: &str, name: &str| {
        cell.chars()
            .filter(char::is_ascii_alphanumeric)
            .map(|letter| letter.to_ascii_lowercase())
            .eq(name.chars())
    };
    let column = |name| cells.iter().position(|cell| is_named(cell, name));
    END_NAMES.iter().find_map(|[from, to]| Some([column(from)?, column(to)?]))
}
