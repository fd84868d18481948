//! Reads a graph, from a list of its edges or from a format for networks.

mod columns;
mod edge_list;
mod edges;
mod guesses;
mod labels;
mod matrix_market;
mod networkx;
mod of_network;
mod sample;

use std::sync::Arc;

use abmc_runtime::space::Graph;

use self::columns::Columns;
pub(crate) use self::labels::{find_node, spelling};
use self::matrix_market::MatrixMarket;
use self::sample::Sample;
use super::delimited::{describe_delimiter, is_comment, preamble, sniff_delimiter};
use super::file::DataFile;
use super::format::Format;
use super::network::Network;
use super::table::rows_as_text;
use super::{ColumnKey, DataProblem, InputRules, Notes};

/// Which column holds the weights.
#[derive(Clone, PartialEq)]
pub(crate) enum Weights {
    None,
    /// The one called `weight`, or else the only other one of a header, or else the next.
    Usual,
    In(ColumnKey),
}

/// What the model says about a graph's file.
#[derive(Clone, Copy)]
pub(crate) struct GraphRequest<'a> {
    pub is_directed: bool,
    pub ends: Option<&'a [ColumnKey; 2]>,
    pub weights: &'a Weights,
    pub has_header: Option<bool>,
    /// The labels of the node table.
    pub nodes: Option<&'a [Arc<str>]>,
    pub rules: InputRules,
}

/// Unless the model `states_direction`, a format that has its own word on it decides.
pub(crate) fn read_graph(
    file: &DataFile,
    sheet: Option<&ColumnKey>,
    states_direction: bool,
    mut request: GraphRequest,
    notes: &mut Notes,
) -> Result<Graph, DataProblem> {
    if matches!(file.format, Format::GraphMl | Format::Gml | Format::Pajek) && sheet.is_none() {
        let network = Network::read(file, notes)?;
        request.is_directed |= !states_direction && network.is_directed();
        return of_network::graph_of(&network, request, notes);
    }
    if matches!(file.format, Format::Parquet | Format::Npy) {
        request.has_header = Some(file.format == Format::Parquet);
    }
    read_edge_list(&rows_as_text(file, sheet, "a network", notes)?, request, notes)
}

fn read_edge_list(
    text: &str,
    request: GraphRequest,
    notes: &mut Notes,
) -> Result<Graph, DataProblem> {
    let delimiter = sniff_delimiter(text);
    if request.rules == InputRules::First {
        return read_delimited(text, delimiter, request, notes);
    }
    refuse_other_formats(text)?;
    if let Some(matrix) = MatrixMarket::detect(text, request)? {
        return matrix.read(text, request, notes);
    }
    if let Some(rows) = networkx::as_rows(text, request.weights)? {
        notes.fact("format: an edge list of networkx, with attributes");
        let columns = Columns::plain(b'\t', 0, request);
        return edge_list::read(&rows, &columns, request, notes)?.into_graph(request, notes);
    }
    let sample = Sample::new(text, delimiter);
    if sample.mixes_tabs_and_spaces() || sample.splits_numbers() {
        return read_delimited(&text.replace('\t', " "), b' ', request, notes);
    }
    read_delimited(text, delimiter, request, notes)
}

fn read_delimited(
    text: &str,
    delimiter: u8,
    request: GraphRequest,
    notes: &mut Notes,
) -> Result<Graph, DataProblem> {
    let mut sample = Sample::new(text, delimiter);
    let may_have_header = request.rules == InputRules::Current && request.has_header != Some(false);
    if may_have_header && sample.align_header_of_r() && !sample.rows[1].starts_with_quote {
        notes.doubt(DataProblem::at(
            sample.rows[0].line,
            "the header is one cell short, so column 1 is taken for the numbers of the rows",
            "Give every column a name to settle it. In R, write with `row.names = FALSE`.",
        ));
    }
    let columns = Columns::find(&sample, request, notes)?;
    notes.separator(describe_delimiter(delimiter));
    columns.describe(notes);
    let edges = edge_list::read(text, &columns, request, notes)?;
    guesses::doubt_form(&sample, &columns, &edges, request, notes);
    edges.into_graph(request, notes)
}

/// Their lines have two first words too.
fn refuse_other_formats(text: &str) -> Result<(), DataProblem> {
    let lines = preamble(text).lines().map(str::trim).zip(1..);
    let mut lines = lines.filter(|(row, _)| !row.is_empty() && !is_comment(row));
    let Some((first, line)) = lines.next() else { return Ok(()) };
    let first = first.to_lowercase();
    let rest: Vec<_> = lines.map(|(row, _)| row).collect();
    let starts = |openings: &[&str]| openings.iter().any(|opening| first.starts_with(opening));
    let is_dimacs = |row: &str| row.starts_with("p ") && row.split_whitespace().count() == 4;
    let format = if starts(&["<?xml", "<gexf", "<!doctype", "<html"]) {
        "XML or HTML"
    } else if starts(&["{\"", "[{", "[["]) || first == "{" || first == "[" {
        "JSON"
    } else if starts(&["graph", "digraph", "strict "]) && first.contains('{') {
        "Graphviz"
    } else if (is_dimacs(&first) || rest.iter().any(|row| is_dimacs(row)))
        && rest.last().is_some_and(|row| row.starts_with("e ") || row.starts_with("a "))
        && rest.iter().all(|row| row.split_whitespace().next().is_some_and(|tag| tag.len() == 1))
    {
        "DIMACS"
    } else {
        return Ok(());
    };
    Err(DataProblem::at(
        line,
        format!("this is {format}, not an edge list"),
        "Save it as GraphML, or with a row for each edge.",
    ))
}
