//! Reads a graph from a list of its edges.

use std::sync::Arc;

use abmc_runtime::abi::{Edge, Graph};

use super::DataProblem;
use super::delimited::{Row, each_row, is_missing, sniff_delimiter};
use super::edge_columns::{Weights, find_columns, named_columns};
use super::labels::{Labels, plain_label};
use super::numbers::{DecimalMark, whole_number};

/// The rows of the file, with their ends as indices of labels.
#[derive(Default)]
struct EdgeList {
    labels: Labels,
    edges: Vec<Edge>,
    /// The line on which each label first appears, or 0 for those of the node table.
    first_lines: Vec<u64>,
    /// If there are weights: each edge's line, and where its weight ends in the text of all.
    weights: (Vec<(u64, usize)>, String),
}

/// `listed` has the labels of the node table. Gives the graph, and a warning if it had to guess.
pub(crate) fn read_edges(
    text: &str,
    is_directed: bool,
    weights: &Weights,
    listed: Option<&[Arc<str>]>,
) -> Result<(Graph, Option<DataProblem>), DataProblem> {
    let delimiter = sniff_delimiter(text);
    let (header, weight_column) = find_columns(text, delimiter, weights)?;
    let (columns, mut list) = (header.map_or([0, 1], |(_, columns)| columns), EdgeList::default());
    listed.into_iter().flatten().for_each(|label| _ = list.node(label, 0));
    each_row(text, delimiter, |row @ &Row { line, cells, .. }| {
        let is_title =
            header.map_or(list.edges.is_empty() && cells.len() == 1, |(last, _)| line <= last);
        if row.spans_lines() {
            return Err(row.broken_quote());
        }
        if is_title || row.is_comment() || named_columns(cells) == Some(columns) {
            return Ok(());
        }
        list.add(row, columns, weight_column)
    })?;
    let mut warning = if header.is_none() { list.drop_own_header() } else { None };
    if let Some(listed) = listed {
        list.require_listed(listed.len())?;
    } else if list.edges.is_empty() {
        return Err(DataProblem {
            line: None,
            cause: "it holds no edges".to_owned(),
            hint: "Each row names the two ends of an edge, such as `0,1`.".into(),
        });
    }
    warning = list.doubt_about_labels().or(warning);
    weight_column.map(|column| list.read_weights(column)).transpose()?;
    let (labels, nodes) = list.labels.into_nodes();
    list.edges
        .iter_mut()
        .for_each(|edge| *edge = (nodes[edge.0 as usize], nodes[edge.1 as usize], edge.2));
    require_one_weight(&list.edges, &list.weights.0, is_directed)?;
    Ok((Graph::new(labels, list.edges, is_directed), warning))
}

impl EdgeList {
    #[inline]
    fn node(&mut self, label: &str, line: u64) -> u32 {
        let (index, is_new) = self.labels.index_of(label);
        self.first_lines.extend(is_new.then_some(line));
        index
    }

    fn add(
        &mut self,
        &Row { line, cells, .. }: &Row,
        columns: [usize; 2],
        weight_column: Option<usize>,
    ) -> Result<(), DataProblem> {
        let ends =
            columns.map(|column| cells.get(column).copied().filter(|cell| !is_missing(cell)));
        let [Some(from), Some(to)] = ends else {
            let column = columns[usize::from(ends[0].is_some())] + 1;
            return Err(DataProblem::at(
                line,
                format!("column {column} names no node"),
                "Each row of an edge list names the two ends of an edge.",
            ));
        };
        let edge = (self.node(from, line), self.node(to, line), 1.0);
        self.edges.push(edge);
        if let (Some(column), (ends, text)) = (weight_column, &mut self.weights) {
            *text += cells.get(column).unwrap_or(&"");
            ends.push((line, text.len()));
        }
        Ok(())
    }

    /// A first row of two words that occur nowhere else is a header of the user's own.
    fn drop_own_header(&mut self) -> Option<DataProblem> {
        let (first, labels) =
            (self.first_lines.partition_point(|&line| line == 0), &self.labels.all);
        let (words, rest) =
            (first as u32..first as u32 + 2, self.edges.get(1..).filter(|rest| !rest.is_empty())?);
        let is_header = (self.edges[0].0, self.edges[0].1) == (words.start, words.start + 1)
            && labels[first..first + 2].iter().all(|label| whole_number(label).is_none())
            && rest.iter().all(|(from, to, _)| !words.contains(from) && !words.contains(to));
        if !is_header {
            return None;
        }
        let cause = format!(
            "`{}` and `{}` occur nowhere else, so this row is taken for a header",
            labels[first],
            labels[first + 1]
        );
        let warning = DataProblem::at(
            self.first_lines[first],
            cause,
            "Start the file with the header `source,target` to settle it.",
        );
        self.labels.all.drain(first..first + 2);
        self.first_lines.drain(first..first + 2);
        self.edges.remove(0);
        let lowered = |node: u32| if node >= words.end { node - 2 } else { node };
        self.edges.iter_mut().for_each(|edge| *edge = (lowered(edge.0), lowered(edge.1), edge.2));
        if !self.weights.0.is_empty() {
            let (_, length) = self.weights.0.remove(0);
            self.weights.1.drain(..length);
            self.weights.0.iter_mut().for_each(|(_, end)| *end -= length);
        }
        self.labels.all.iter().any(|label| whole_number(label).is_none()).then_some(warning)
    }

    fn require_listed(&self, listed: usize) -> Result<(), DataProblem> {
        let labels = &self.labels.all;
        let numbers: Option<std::collections::BTreeSet<_>> = labels[..listed]
            .iter()
            .map(|label| whole_number(label).map(|_| plain_label(label)))
            .collect();
        let is_respelt = |label: &str| {
            numbers.as_ref().is_some_and(|numbers| numbers.contains(&plain_label(label)))
        };
        match (listed..labels.len()).find(|&index| !is_respelt(&labels[index])) {
            Some(index) => Err(DataProblem::at(
                self.first_lines[index],
                format!("`{}` is not in the node table", labels[index]),
                "Add a row for it there, or correct its spelling.",
            )),
            None => Ok(()),
        }
    }

    fn doubt_about_labels(&self) -> Option<DataProblem> {
        let labels = &self.labels.all;
        let first_word = labels.iter().position(|label| whole_number(label).is_none())?;
        if labels.iter().filter(|label| whole_number(label).is_some()).count() * 2 <= labels.len() {
            return self.labels.find_look_alikes();
        }
        let cause = "most labels are whole numbers but not this one, so nodes are numbered by first appearance".to_owned();
        Some(DataProblem {
            line: Some(self.first_lines[first_word]).filter(|&line| line > 0),
            cause,
            hint: "Correct the label or remove the row, if it is no edge.".into(),
        })
    }

    fn read_weights(&mut self, column: usize) -> Result<(), DataProblem> {
        let ((ends, text), mut mark) = (&self.weights, DecimalMark::default());
        let cells = ends
            .iter()
            .scan(0, |start, &(line, end)| Some((line, &text[std::mem::replace(start, end)..end])));
        cells.clone().for_each(|(_, cell)| mark.note(cell));
        for ((line, cell), edge) in cells.zip(&mut self.edges) {
            edge.2 = mark.read(cell).map_err(|(what, hint)| {
                DataProblem::at(
                    line,
                    format!("column {} holds `{cell}`, which {what}", column + 1),
                    hint,
                )
            })?;
        }
        Ok(())
    }
}

fn require_one_weight(
    edges: &[Edge],
    lines: &[(u64, usize)],
    is_directed: bool,
) -> Result<(), DataProblem> {
    let key = |&(from, to, _): &Edge| {
        if is_directed || from < to {
            u64::from(from) << 32 | u64::from(to)
        } else {
            u64::from(to) << 32 | u64::from(from)
        }
    };
    let mut sorted: Vec<_> = edges[..lines.len()].iter().map(key).zip(0_usize..).collect();
    sorted.sort_unstable();
    let repeats =
        sorted.windows(2).filter(|pair| pair[0].0 == pair[1].0).map(|pair| (pair[1].1, pair[0].1));
    match repeats
        .filter(|&(later, earlier)| {
            edges[later].2 != edges[earlier].2 && edges[later].0 != edges[later].1
        })
        .min()
    {
        Some((later, earlier)) => Err(DataProblem::at(
            lines[later].0,
            format!("this edge has another weight on line {}", lines[earlier].0),
            "Give each edge once. If the two directions differ, add `directed: true`.",
        )),
        None => Ok(()),
    }
}
