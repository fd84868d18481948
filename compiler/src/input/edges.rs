//! Reads a graph from a list of its edges.

use std::sync::Arc;

use abmc_runtime::abi::Graph;
use indexmap::{IndexMap, IndexSet};
use unicode_normalization::UnicodeNormalization;

use super::DataProblem;
use super::delimited::{each_row, is_spreadsheet_error};
use super::numbers::read_floats;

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

/// Gives the graph, and a warning if it had to guess.
pub(crate) fn read_edges(
    text: &str,
    is_directed: bool,
    weights: &Weights,
) -> Result<(Graph, Option<DataProblem>), DataProblem> {
    let (header, weight_column) = find_columns(text, weights)?;
    let (columns, mut weight_cells) = (header.map_or([0, 1], |(_, columns)| columns), Vec::new());
    let mut labels = IndexSet::<Arc<str>>::new();
    let (mut edges, mut first_line, mut first_text_line) = (Vec::new(), 0, None);
    each_row(text, |line, cells| {
        let is_title =
            header.map_or(edges.is_empty() && cells.len() == 1, |(last, _)| line <= last);
        if is_title || named_columns(cells) == Some(columns) {
            return Ok(());
        }
        let ends =
            columns.map(|column| cells.get(column).copied().filter(|cell| !is_missing(cell)));
        let [Some(from), Some(to)] = ends else {
            let column = columns[usize::from(ends[0].is_some())] + 1;
            return Err(DataProblem {
                line: Some(line),
                cause: format!("column {column} names no node"),
                hint: "Each row of an edge list names the two ends of an edge.",
            });
        };
        if edges.is_empty() {
            first_line = line;
        } else if first_text_line.is_none()
            && (whole_number(from).is_none() || whole_number(to).is_none())
        {
            first_text_line = Some(line);
        }
        let mut node = |label: &str| {
            labels.get_index_of(label).unwrap_or_else(|| labels.insert_full(label.into()).0) as u32
        };
        edges.push((node(from), node(to)));
        weight_cells.extend(
            weight_column.map(|column| (line, cells.get(column).copied().unwrap_or("").to_owned())),
        );
        Ok(())
    })?;

    let mut warning = None;
    if header.is_none() && starts_with_header(&labels, &edges) {
        if first_text_line.is_some() {
            warning = Some(DataProblem {
                line: Some(first_line),
                cause: format!(
                    "`{}` and `{}` occur nowhere else, so this row is taken for a header",
                    labels[0], labels[1]
                ),
                hint: "Start the file with the header `source,target` to settle it.",
            });
        }
        labels.drain(..2);
        weight_cells.drain(..weight_cells.len().min(1));
        edges = edges[1..].iter().map(|(from, to)| (from - 2, to - 2)).collect();
    }
    if edges.is_empty() {
        let hint = "Each row names the two ends of an edge, such as `0,1`.";
        return Err(DataProblem { line: None, cause: "it holds no edges".to_owned(), hint });
    }
    let numbers = labels.iter().filter(|label| whole_number(label).is_some()).count();
    if numbers * 2 > labels.len() && numbers < labels.len() {
        warning = Some(DataProblem {
            line: Some(first_text_line.unwrap_or(first_line)),
            cause: "most labels are whole numbers but not this one, so nodes are numbered by first appearance".to_owned(),
            hint: "Correct the label or remove the row, if it is no edge.",
        });
    }
    if numbers < labels.len() {
        warning = warning.or_else(|| find_look_alikes(&labels));
    }
    let labels = number_nodes(labels, &mut edges);
    let weights = read_floats(&weight_cells, weight_column.unwrap_or(0))?;
    let weighted = edges.iter().zip(weights.into_iter().chain(std::iter::repeat(1.0)));
    let edges: Vec<_> = weighted.map(|(&(from, to), weight)| (from, to, weight)).collect();
    let mut first_seen = IndexMap::new();
    for (&(from, to, weight), &(line, _)) in edges.iter().zip(&weight_cells) {
        let ends = if is_directed { (from, to) } else { (from.min(to), from.max(to)) };
        let (earlier, known) = *first_seen.entry(ends).or_insert((line, weight));
        if known != weight && from != to {
            let hint = "Give each edge once. If the two directions differ, add `directed: true`.";
            return Err(DataProblem {
                line: Some(line),
                cause: format!("this edge has another weight on line {earlier}"),
                hint,
            });
        }
    }
    Ok((Graph::new(labels, edges, is_directed), warning))
}

/// The line of a header, and the columns that it gives to the two ends.
type Header = (u64, [usize; 2]);

/// Gives the header, and the column of the weights.
fn find_columns(
    text: &str,
    weights: &Weights,
) -> Result<(Option<Header>, Option<usize>), DataProblem> {
    let header = find_header(text);
    let name = match weights {
        Weights::None => return Ok((header, None)),
        Weights::Usual => "weight",
        Weights::Named(name) => name.trim(),
    };
    let (mut named, mut rows) = (None, 0);
    each_row(preamble(text), |line, cells| {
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
            hint: "Name it in the header, or write `weighted: true` for the third column.",
        }),
    }
}

fn preamble(text: &str) -> &str {
    &text[..text.split_inclusive('\n').take(1000).map(str::len).sum()]
}

/// Finds a header whose names we recognise.
fn find_header(text: &str) -> Option<Header> {
    let (mut found, mut rows) = (None, 0);
    let mut has_seen_edge = false;
    each_row(preamble(text), |line, cells| {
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

fn named_columns(cells: &[&str]) -> Option<[usize; 2]> {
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

fn is_missing(cell: &str) -> bool {
    ["", "NA", "N/A", "n/a", "NULL", "null", "NaN", "nan"].contains(&cell)
        || is_spreadsheet_error(cell)
}

/// A first row of two words that occur nowhere else is a header of the user's own.
fn starts_with_header(labels: &IndexSet<Arc<str>>, edges: &[(u32, u32)]) -> bool {
    edges.len() > 1
        && edges[0] == (0, 1)
        && labels.iter().take(2).all(|label| whole_number(label).is_none())
        && edges[1..].iter().all(|&(from, to)| from > 1 && to > 1)
}

/// Two labels that differ only in case, a final full stop or the encoding of an accent are probably one.
fn find_look_alikes(labels: &IndexSet<Arc<str>>) -> Option<DataProblem> {
    let mut seen = IndexMap::new();
    labels.iter().find_map(|label| {
        let plain: String =
            label.trim_end_matches('.').nfkc().flat_map(char::to_lowercase).collect();
        let other = seen.insert(plain, label)?;
        let cause = format!("`{other}` and `{label}` look alike, but are two nodes");
        Some(DataProblem { line: None, cause, hint: "If they are one, spell them the same." })
    })
}

/// Spreadsheets and data frames write `3.0` for 3.
fn whole_number(label: &str) -> Option<i64> {
    match label.split_once(['.', ',']) {
        Some((whole, zeros)) if zeros.len() != 3 && zeros.bytes().all(|digit| digit == b'0') => {
            whole.parse().ok()
        }
        _ => label.parse().ok(),
    }
}

/// Renumbers the nodes in numeric order, if every label is a whole number.
fn number_nodes(labels: IndexSet<Arc<str>>, edges: &mut [(u32, u32)]) -> Vec<Arc<str>> {
    let Some(numbers) = labels.iter().map(|label| whole_number(label)).collect::<Option<Vec<_>>>()
    else {
        return labels.into_iter().collect();
    };
    let mut sorted = numbers.clone();
    sorted.sort_unstable();
    sorted.dedup();
    let ids: Vec<u32> = numbers
        .iter()
        .map(|number| sorted.partition_point(|other| other < number) as u32)
        .collect();
    edges.iter_mut().for_each(|edge| *edge = (ids[edge.0 as usize], ids[edge.1 as usize]));
    sorted.into_iter().map(|number| number.to_string().into()).collect()
}
