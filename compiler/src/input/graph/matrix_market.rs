//! Reads the coordinate form of Matrix Market: a banner, a line of sizes, and a row for each entry.

use abmc_runtime::space::Graph;

use super::columns::Columns;
use super::{GraphRequest, edge_list};
use crate::input::delimited::is_comment;
use crate::input::{DataProblem, Notes};

/// A line of sizes that claims more nodes without edges than this is taken for damaged.
const MOST_LONE_NODES: u64 = 1 << 22;

struct Sizes {
    line: u64,
    rows: u64,
    columns: u64,
    entries: u64,
}

pub(super) struct MatrixMarket {
    /// In lower case. Empty if the file is known only by its sizes.
    banner: String,
    sizes: Option<Sizes>,
}

impl MatrixMarket {
    pub fn detect(text: &str, request: GraphRequest) -> Result<Option<Self>, DataProblem> {
        let first = text.trim_start().lines().next().unwrap_or("").to_lowercase();
        let has_banner = first.starts_with('%')
            && first.trim_start_matches(['%', ' ']).starts_with("matrixmarket");
        if has_banner && first.contains(" array") {
            return Err(DataProblem::of_file(
                "it holds a dense matrix, not a list of edges",
                "Save it as a sparse one, in the `coordinate` form.",
            ));
        }
        let lines =
            text.lines().zip(1..).filter(|(row, _)| !row.trim().is_empty() && !is_comment(row));
        let numbers = |row: &str| row.split_whitespace().map(str::parse::<u64>).collect::<Vec<_>>();
        let sizes = lines.clone().next().and_then(|(row, line)| {
            let [Ok(rows), Ok(columns), Ok(entries)] = numbers(row)[..] else { return None };
            // Some collections leave out the banner, and others the sizes.
            let is_counted = || lines.clone().count() as u64 - 1 == entries;
            let fits = |(row, _): (&str, u64)| {
                let mut ends = row.split_whitespace().map(str::parse::<u64>).zip([rows, columns]);
                ends.all(|(end, size)| end.is_ok_and(|end| (1..=size).contains(&end)))
            };
            let is_sizes = match (has_banner, rows == columns) {
                (true, true) => true,
                (true, false) => is_counted() || first.contains("pattern"),
                (false, true) => {
                    request.has_header.is_none()
                        && entries > 1
                        && is_counted()
                        && lines.clone().skip(1).all(fits)
                }
                (false, false) => false,
            };
            is_sizes.then_some(Sizes { line, rows, columns, entries })
        });
        let banner = if has_banner { first } else { String::new() };
        Ok((has_banner || sizes.is_some()).then_some(Self { banner, sizes }))
    }

    pub fn read(
        &self,
        text: &str,
        request: GraphRequest,
        notes: &mut Notes,
    ) -> Result<Graph, DataProblem> {
        let columns =
            Columns::plain(b' ', self.sizes.as_ref().map_or(0, |sizes| sizes.line), request);
        let mut edges = edge_list::read(&text.replace(['\t', ','], " "), &columns, request, notes)?;
        let symmetry = ["skew-symmetric", "symmetric", "hermitian"]
            .into_iter()
            .find(|word| self.banner.contains(word));
        let is_negated = symmetry == Some("skew-symmetric") && columns.weight.is_some();
        edges.mirror = symmetry.map(|_| if is_negated { -1.0 } else { 1.0 });
        notes.fact(format!("format: Matrix Market, {}", symmetry.unwrap_or("general")));
        columns.describe(notes);
        let Some(Sizes { line, rows, columns, entries }) = self.sizes else {
            return edges.into_graph(request, notes);
        };
        let mut doubt = |cause: String, hint| notes.doubt(DataProblem::at(line, cause, hint));
        if self.banner.is_empty() {
            let hint = "Add `header: false` if it is an edge.";
            doubt("this row is taken for the sizes of a Matrix Market file".to_owned(), hint);
        }
        if entries != edges.len() as u64 {
            let cause = format!("this row announces {entries} entries, but {} follow", edges.len());
            doubt(cause, "Check that the file is whole.");
        }
        if rows != columns {
            doubt(
                format!(
                    "the matrix has {rows} rows and {columns} columns, and a row and the column \
                     of its number are taken for one node"
                ),
                "If they are two sorts of node, give them labels of their own in an edge list.",
            );
        }
        let nodes = rows.max(columns);
        let is_outside =
            |label: &&str| !label.parse().is_ok_and(|node| (1..=nodes).contains(&node));
        if request.nodes.is_some() {
            return edges.into_graph(request, notes);
        }
        if nodes > 2 * edges.len() as u64 + MOST_LONE_NODES {
            let cause = format!("this row announces {nodes} nodes, for only {} edges", edges.len());
            return Err(DataProblem::at(
                line,
                cause,
                "It holds the numbers of rows, columns and entries.",
            ));
        }
        if let Some(label) = edges.labels().find(is_outside).map(str::to_owned) {
            let cause = format!(
                "the nodes should be 1 to {nodes}, but one is `{label}`, so only those with an \
                 edge are read"
            );
            doubt(cause, "Number the nodes from 1.");
        } else {
            edges.add_nodes((1..=nodes).map(|node| node.to_string()));
        }
        edges.into_graph(request, notes)
    }
}
