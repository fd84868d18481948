//! Reads a graph from a list of its edges.

use std::sync::Arc;

use abmc_runtime::abi::{Edge, Graph};

use super::DataProblem;
use super::delimited::{Row, each_row, is_missing, preamble, sniff_delimiter};
use super::edge_columns::{EdgeColumns, find_columns, named_columns};
use super::labels::{Labels, plain_label};
use super::numbers::{DecimalMark, whole_number};

/// The rows of the file, with their ends as indices of labels.
#[derive(Default)]
struct EdgeList {
    labels: Labels,
    edges: Vec<Edge>,
    /// The line on which each label first appears, or 0 for those of the node table.
    first_lines: Vec<u64>,
    /// Each edge's, if there are any.
    weights: Cells,
    /// The ends of the last edges, until they are looked up together.
    batch: Cells,
}

const BATCH_SIZE: usize = 512;

/// Some cells in one text, each with its line and where it ends.
#[derive(Default)]
struct Cells {
    ends: Vec<(u64, usize)>,
    text: String,
}

impl Cells {
    fn push(&mut self, line: u64, cell: &str) {
        self.text += cell;
        self.ends.push((line, self.text.len()));
    }

    fn iter(&self) -> impl Iterator<Item = (u64, &str)> {
        self.ends.iter().scan(0, |start, &(line, end)| {
            Some((line, &self.text[std::mem::replace(start, end)..end]))
        })
    }
}

/// `listed` has the labels of the node table. Gives the graph, and a warning if it had to guess.
pub(crate) fn read_edges(
    text: &str,
    is_directed: bool,
    wanted: &EdgeColumns,
    listed: Option<&[Arc<str>]>,
) -> Result<(Graph, Option<DataProblem>), DataProblem> {
    let delimiter = sniff_delimiter(text);
    let (header, weight_column) = find_columns(text, delimiter, wanted)?;
    let (columns, mut list) = (header.map_or([0, 1], |(_, columns)| columns), EdgeList::default());
    listed.into_iter().flatten().for_each(|label| list.batch.push(0, label));
    list.look_up_batch();
    each_row(text, delimiter, |row @ &Row { line, cells, .. }| {
        let is_title = header.map_or(
            list.edges.is_empty() && list.batch.ends.is_empty() && cells.len() == 1,
            |(last, _)| line <= last,
        );
        if row.spans_lines {
            return Err(row.broken_quote());
        }
        if is_title || row.is_comment() || named_columns(cells) == Some(columns) {
            return Ok(());
        }
        list.add(row, columns, weight_column)
    })?;
    list.finish_batch();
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
    let has_plain_rows = header.is_none() && weight_column.is_none();
    warning = has_plain_rows
        .then(|| list.doubt_about_form(text, delimiter))
        .flatten()
        .or_else(|| list.doubt_about_labels())
        .or(warning);
    weight_column.map(|column| list.read_weights(column, delimiter)).transpose()?;
    let (labels, nodes) = list.labels.into_nodes();
    list.edges
        .iter_mut()
        .for_each(|edge| *edge = (nodes[edge.0 as usize], nodes[edge.1 as usize], edge.2));
    require_one_weight(&list.edges, &list.weights.ends, is_directed)?;
    let weighted_loop = list
        .edges
        .iter()
        .zip(&list.weights.ends)
        .find(|((from, to, weight), _)| from == to && *weight != 0.0);
    let warning = warning.or(weighted_loop.map(|(_, &(line, _))| {
        DataProblem::at(
            line,
            "this edge leads from a node to itself, so it and its weight are left out".to_owned(),
            "A region is never its own neighbour. Keep such weights in a column of the node table.",
        )
    }));
    Ok((Graph::new(labels, list.edges, is_directed), warning))
}

impl EdgeList {
    fn look_up_batch(&mut self) -> Vec<(u32, bool)> {
        let found =
            self.labels.indices_of(&self.batch.iter().map(|(_, label)| label).collect::<Vec<_>>());
        self.first_lines.extend(
            self.batch
                .ends
                .drain(..)
                .zip(&found)
                .filter(|(_, (_, is_new))| *is_new)
                .map(|((line, _), _)| line),
        );
        self.batch.text.clear();
        found
    }

    fn finish_batch(&mut self) {
        let found = self.look_up_batch();
        self.edges.extend(found.as_chunks().0.iter().map(|[(from, _), (to, _)]| (*from, *to, 1.0)));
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
        [from, to].into_iter().for_each(|label| self.batch.push(line, label));
        if self.batch.ends.len() >= BATCH_SIZE {
            self.finish_batch();
        }
        if let Some(column) = weight_column {
            self.weights.push(line, cells.get(column).unwrap_or(&""));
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
        if !self.weights.ends.is_empty() {
            let (_, length) = self.weights.ends.remove(0);
            self.weights.text.drain(..length);
            self.weights.ends.iter_mut().for_each(|(_, end)| *end -= length);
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

    /// Adjacency lists and matrices have two first columns too.
    fn doubt_about_form(&self, text: &str, delimiter: u8) -> Option<DataProblem> {
        let (mut widths, mut names_a_third_node) = (Vec::new(), false);
        each_row(preamble(text), delimiter, |row| {
            if !row.is_comment() && row.cells.len() > 1 {
                widths.push(row.cells.len());
                names_a_third_node |=
                    row.cells.get(2).is_some_and(|cell| self.labels.all.contains(*cell));
            }
            Ok(())
        })
        .ok();
        let is_even = widths.iter().all(|&width| width == widths[0]);
        let is_matrix = is_even
            && widths.first() == Some(&self.edges.len())
            && self.labels.all.len() < self.edges.len();
        let cause = "it looks like an adjacency list or matrix, but only its first two columns \
                     are read"
            .to_owned();
        (names_a_third_node && (is_matrix || !is_even)).then(|| DataProblem {
            line: None,
            cause,
            hint: "Give a row for each edge, under the header `source,target`.".into(),
        })
    }

    fn doubt_about_labels(&self) -> Option<DataProblem> {
        let labels = &self.labels.all;
        let first_word = labels.iter().position(|label| whole_number(label).is_none())?;
        if labels.iter().filter(|label| whole_number(label).is_some()).count() * 2 <= labels.len() {
            return self.labels.find_look_alikes();
        }
        let cause = "most labels are whole numbers but not this one, so nodes are numbered by \
                     first appearance"
            .to_owned();
        Some(DataProblem {
            line: Some(self.first_lines[first_word]).filter(|&line| line > 0),
            cause,
            hint: "Correct the label or remove the row, if it is no edge.".into(),
        })
    }

    fn read_weights(&mut self, column: usize, delimiter: u8) -> Result<(), DataProblem> {
        let mut mark = DecimalMark::new(delimiter);
        self.weights.iter().for_each(|(_, cell)| mark.note(cell));
        for ((line, cell), edge) in self.weights.iter().zip(&mut self.edges) {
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
