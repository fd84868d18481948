//! Finds the columns of an edge list.

use super::DataProblem;
use super::delimited::{Row, each_row, preamble};
use super::numbers::whole_number;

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
    /// The one called `weight`, or else the first that holds no end.
    Usual,
    Named(String),
}

/// The line of a header, and the columns that it gives to the two ends.
type Header = (u64, [usize; 2]);

/// Gives the header, and the column of the weights.
pub(super) fn find_columns(
    text: &str,
    delimiter: u8,
    weights: &Weights,
) -> Result<(Option<Header>, Option<usize>), DataProblem> {
    let header = find_header(text, delimiter);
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
            (0..).find(|column| !header.map_or([0, 1], |(_, ends)| ends).contains(column)),
        )),
        (None, _) => Err(DataProblem {
            line: header.map(|(line, _)| line),
            cause: format!("no column is called `{name}`"),
            hint: "Name it in the header, or write `weighted: true` for the third column.".into(),
        }),
    }
}

/// Finds a header whose names we recognise.
fn find_header(text: &str, delimiter: u8) -> Option<Header> {
    let (mut found, mut rows) = (None, 0);
    let mut has_seen_edge = false;
    each_row(preamble(text), delimiter, |row @ &Row { line, cells, .. }| {
        if row.is_comment() {
            return Ok(());
        }
        rows += 1;
        if found.is_none() && rows <= PREAMBLE_ROWS && !has_seen_edge {
            found = named_columns(cells).map(|columns| (line, columns));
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
