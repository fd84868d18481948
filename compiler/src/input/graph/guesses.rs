//! Judges the columns of an edge list that has no well-known header, and says what is doubtful.

use std::collections::BTreeSet;

use super::columns::Columns;
use super::edges::Edges;
use super::sample::Sample;
use super::{GraphRequest, Weights};
use crate::input::names::plain_name;
use crate::input::numbers::{is_number, whole_number};
use crate::input::{DataProblem, Notes};

/// Names of a column that numbers the rows.
pub(super) const NUMBERINGS: [&str; 13] = [
    "", "id", "index", "unnamed0", "link", "linkid", "edge", "edgeid", "fid", "objectid", "no",
    "nr", "row",
];
const TIMES: [&str; 8] = ["t", "time", "timestamp", "date", "day", "year", "step", "tick"];
/// The names of two ends may differ in just these, at their start or their end.
const AFFIXES: [[&str; 2]; 16] = [
    ["source", "target"],
    ["from", "to"],
    ["src", "dst"],
    ["origin", "destination"],
    ["orig", "dest"],
    ["start", "end"],
    ["init", "term"],
    ["tail", "head"],
    ["parent", "child"],
    ["u", "v"],
    ["i", "j"],
    ["a", "b"],
    ["o", "d"],
    ["1", "2"],
    ["0", "1"],
    ["x", "y"],
];
/// Only so many columns are compared.
const MOST_COLUMNS: usize = 12;

/// Two columns with names such as `from_node` and `to_node`, or `osm_u` and `osm_v`.
pub(super) fn paired_names(names: &[String]) -> Option<[usize; 2]> {
    let names: Vec<_> = names.iter().take(MOST_COLUMNS).map(|name| plain_name(name)).collect();
    let is_pair = |[one, other]: &[usize; 2]| {
        let one = &names[*one];
        let other = &names[*other];
        AFFIXES.iter().any(|[first, second]| {
            one.strip_prefix(first).is_some_and(|stem| other.strip_prefix(second) == Some(stem))
                || one
                    .strip_suffix(first)
                    .is_some_and(|stem| other.strip_suffix(second) == Some(stem))
        })
    };
    pairs(names.len()).find(is_pair)
}

fn pairs(width: usize) -> impl Iterator<Item = [usize; 2]> {
    (0..width).flat_map(move |one| (one + 1..width).map(move |other| [one, other]))
}

/// The share of the larger set that the other has too. The two ends of edges have much in common.
fn overlap(one: &BTreeSet<&str>, other: &BTreeSet<&str>) -> f64 {
    one.intersection(other).count() as f64 / one.len().max(other.len()).max(1) as f64
}

/// Takes other ends than the first two columns only where those cannot be meant, and doubts them
/// where others fit better. Says whether the header's names have decided.
pub(super) fn choose_ends(
    sample: &Sample,
    columns: &mut Columns,
    request: GraphRequest,
    notes: &mut Notes,
) -> bool {
    let is_indexed = columns.names.len() > 2 && columns.names[0].is_empty();
    if is_indexed {
        columns.ends = [1, 2];
    }
    let usual = columns.ends;
    let paired = paired_names(&columns.names);
    let width = sample.width.min(MOST_COLUMNS);
    if width <= usual[1] + 1 || paired == Some(usual) {
        return is_indexed;
    }
    let values: Vec<_> = (0..width).map(|it| sample.values(it, columns.header_line)).collect();
    let fit = |[one, other]: [usize; 2]| overlap(&values[one], &values[other]);
    // Two columns that often agree within a row are no ends.
    let loops = |[one, other]: [usize; 2]| {
        let rows = sample.below(columns.header_line);
        rows.filter(|row| row.cells.get(one) == row.cells.get(other)).count()
    };
    let rows = sample.below(columns.header_line).count();
    let next = [usual[1], usual[1] + 1];
    let is_next_wordy = sample.is_numeric(usual[0], columns.header_line)
        && !next.iter().any(|&column| sample.is_numeric(column, columns.header_line));
    let first_name = columns.names.get(usual[0]).map(|name| plain_name(name));
    let is_keyed =
        first_name.is_some_and(|name| NUMBERINGS.iter().chain(&TIMES).any(|it| *it == name));
    let first: Option<Vec<_>> =
        sample.column(usual[0], columns.header_line).map(whole_number).collect();
    let rises = first.as_ref().is_some_and(|first| first.is_sorted() && first.len() > 2);
    // A clock ticks in even steps, and so do the numbers of the rows.
    let ticks = rises
        && first.is_some_and(|mut first| {
            let count = first.len();
            first.dedup();
            let steps: Vec<_> = first.windows(2).map(|pair| pair[1].abs_diff(pair[0])).collect();
            let least = steps.iter().copied().min().unwrap_or(0);
            steps.len() > 1
                && (least > 1 || first.len() == count)
                && steps.iter().all(|step| step % least == 0)
        });
    let could_be_labels = |column: usize| {
        values[column].len() > 1
            && values[column].iter().all(|it| whole_number(it).is_some() || !is_number(it))
    };
    let is_numbered_by_r =
        sample.counts_rows(0) && sample.below(0).all(|row| row.starts_with_quote);
    let is_plausible = |pair: &[usize; 2]| {
        fit(*pair) >= 0.4 && fit(*pair) > fit(usual) + 0.1 && loops(*pair) * 20 <= rows
    };
    let rival = paired
        .filter(|pair| pair[1] < width && (is_keyed || is_plausible(pair)))
        .or_else(|| Some(next).filter(is_plausible))
        .or_else(|| pairs(width).filter(|_| fit(usual) < 0.1).find(is_plausible))
        .or(Some(next).filter(|_| is_keyed || is_next_wordy && fit(next) > 0.0))
        .or(Some(next)
            .filter(|_| is_numbered_by_r || ticks && fit(usual) < 0.3 && could_be_labels(next[1])));

    // Times or row numbers that rise, before two columns of the same labels.
    let is_log = || {
        let labels: BTreeSet<_> = values[1].union(&values[2]).copied().collect();
        let shared = values[0].intersection(&labels).count();
        rises
            && (is_numbered_by_r
                || shared * 5 <= labels.len().min(values[0].len()) && fit(next) >= 0.5)
            && loops(next) == 0
            && (width > 3 || matches!(request.weights, Weights::None))
    };
    let is_named = is_keyed && rival.is_some() && rival == paired;
    let is_switched = is_named || columns.names.is_empty() && rival == Some([1, 2]) && is_log();
    let is_unsure = !columns.names.is_empty() && fit(usual) == 0.0 && rows > 1;
    if rival.is_none() && !is_unsure || request.nodes.is_some() && !is_named {
        return is_indexed;
    }
    let other = match rival {
        Some(rival) if is_switched => Some(std::mem::replace(&mut columns.ends, rival)),
        rival => rival,
    };
    let spell = |[from, to]: [usize; 2]| format!("`source: {}, target: {}`", from + 1, to + 1);
    let [from, to] = columns.ends.map(|column| columns.name(column));
    notes.doubt(DataProblem::at(
        columns.header_line,
        format!("columns {from} and {to} are taken for the ends of the edges"),
        format!(
            "Add {} to settle it, or name others{}.",
            spell(columns.ends),
            other.map_or(String::new(), |other| format!(", such as {}", spell(other)))
        ),
    ));
    is_named || is_indexed
}

/// Adjacency lists, matrices and lines of counts have two first columns too.
pub(super) fn doubt_form(
    sample: &Sample,
    columns: &Columns,
    edges: &Edges,
    request: GraphRequest,
    notes: &mut Notes,
) {
    let rows = || sample.below(columns.header_line);
    let Some(first) = rows().next() else { return };
    if columns.header_line == 0 && !columns.is_certain && edges.is_counted_by(&first.cells) {
        notes.doubt(DataProblem::at(
            first.line,
            "this row could give the numbers of nodes and edges, but is read as an edge",
            "Add `header: true` to skip it, or `header: false` to settle it.",
        ));
    }
    let counts_columns =
        first.cells.iter().zip(0..).all(|(cell, number): (_, u32)| *cell == number.to_string());
    if columns.header_line == 0
        && !columns.is_certain
        && sample.delimiter == b','
        && first.cells.len() > 2
        && counts_columns
    {
        notes.doubt(DataProblem::at(
            first.line,
            "this row could number the columns, as pandas does, but is read as an edge",
            "Add `header: true` to skip it, or `header: false` to settle it.",
        ));
    }
    if request.ends.is_some() || super::columns::named_ends(&columns.names).is_some() {
        return;
    }
    let is_even = rows().all(|row| row.cells.len() == first.cells.len());
    let names_a_third_node = columns.weight.is_none()
        && rows().any(|row| row.cells.get(2).is_some_and(|cell| edges.has_label(cell)));
    let is_square = is_even && first.cells.len() == edges.len();
    let is_labelled_matrix = columns.names.len() > 3
        && edges.len() < columns.names.len()
        && rows().take(3).all(|row| columns.names.contains(&row.cells[0]));
    let is_matrix = is_square && (edges.label_count() < edges.len() || edges.len() > 8);
    if is_labelled_matrix
        || columns.names.is_empty()
            && (is_matrix && first.cells.len() > 2 || names_a_third_node && !is_even)
    {
        notes.doubts.clear();
        notes.doubt(DataProblem::of_file(
            "it looks like an adjacency list or matrix, but only two of its columns are read",
            "Give a row for each edge, under the header `source,target`.",
        ));
    }
}
