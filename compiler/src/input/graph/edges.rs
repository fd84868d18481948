//! Collects edges between labels, and makes a graph of them.

use std::sync::Arc;

use abmc_runtime::base::memory::with_huge_pages;
use abmc_runtime::space::{Edge, Graph};

use super::GraphRequest;
use super::columns::Columns;
use super::labels::{Labels, leading_number};
use crate::input::delimited::{Row, is_missing};
use crate::input::notes::{counted, excerpt};
use crate::input::numbers::{NumberStyle, whole_number};
use crate::input::{DataProblem, Notes};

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

/// The rows of a file, with their ends as indices of labels.
#[derive(Default)]
pub(super) struct Edges {
    ends: [usize; 2],
    weight_column: Option<usize>,
    delimiter: u8,
    labels: Labels,
    /// How many of the labels come from a node table.
    listed: usize,
    edges: Vec<Edge>,
    /// The line on which each label first appears, or 0 for those of the node table.
    first_lines: Vec<u64>,
    /// Each edge's, if there are any.
    weights: Cells,
    /// The ends of the last edges between small numbers, and their lines. They are looked up
    /// together, so that the cache misses overlap.
    batch: Vec<([u32; 2], u64)>,
    /// Whether each edge also leads the other way, and with what factor to its weight.
    pub mirror: Option<f64>,
}

impl Edges {
    pub fn new(columns: &Columns, listed: Option<&[Arc<str>]>) -> Self {
        let Columns { ends, weight: weight_column, delimiter, .. } = *columns;
        let mut edges = Self { ends, weight_column, delimiter, ..Self::default() };
        edges.add_nodes(listed.into_iter().flatten());
        edges.listed = edges.label_count();
        edges
    }

    pub fn add_nodes(&mut self, labels: impl Iterator<Item = impl AsRef<str>>) {
        labels.for_each(|label| _ = self.index_of(label.as_ref(), 0));
    }

    pub fn add_node(&mut self, label: &str, line: u64) {
        self.index_of(label, line);
    }

    /// The weight counts only if the columns have one.
    pub fn add_edge(&mut self, [from, to]: [&str; 2], weight: &str, line: u64) {
        self.finish_batch();
        let edge = (self.index_of(from, line), self.index_of(to, line));
        self.edges.push(edge);
        if self.weight_column.is_some() {
            self.weights.push(line, weight);
        }
    }

    pub fn add(
        &mut self,
        &Row { line, source, .. }: &Row,
        cells: &[&str],
    ) -> Result<(), DataProblem> {
        let is_label = |cell: &&str| {
            !is_missing(cell) || !cell.is_empty() && source.contains(&format!("\"{cell}\""))
        };
        let ends = self.ends.map(|column| cells.get(column).copied().filter(is_label));
        let [Some(from), Some(to)] = ends else {
            let column = self.ends[usize::from(ends[0].is_some())];
            let hint = match cells.get(column) {
                Some(cell) if !cell.is_empty() => {
                    format!("`{cell}` marks a missing value. If it is a label, put it in quotes.")
                }
                _ => "Each row names the two ends of one edge. An adjacency list is not read."
                    .to_owned(),
            };
            return Err(DataProblem::at(
                line,
                format!("column {} names no node", column + 1),
                hint,
            ));
        };
        let weight = self.weight_column.and_then(|column| cells.get(column));
        self.add_edge([from, to], weight.unwrap_or(&""), line);
        Ok(())
    }

    /// Makes room for about this many.
    pub fn expect(&mut self, count: usize) {
        self.edges = with_huge_pages(Vec::with_capacity(count));
    }

    /// Takes the rows with which a text begins that have only numbers, and whose first two are the
    /// ends. Gives how many bytes and lines those are.
    pub fn add_plain_rows(&mut self, text: &str, first_line: u64) -> (usize, u64) {
        let mut taken = 0;
        let mut line = first_line;
        while self.ends == [0, 1]
            && let Some((ends, end)) = plain_ends(&text.as_bytes()[taken..], self.delimiter)
        {
            let rest = &text[taken + end..];
            let length = rest.bytes().position(|it| {
                !(it.is_ascii_digit() || it == self.delimiter || b".-+eE".contains(&it))
            });
            let Some(length) = length.filter(|&length| rest.as_bytes()[length] == b'\n') else {
                break;
            };
            if let Some(column) = self.weight_column {
                let mut cells = text[taken..taken + end + length].split(char::from(self.delimiter));
                let cell = if self.delimiter == b' ' {
                    cells.filter(|it| !it.is_empty()).nth(column)
                } else {
                    cells.nth(column)
                };
                self.weights.push(line, cell.unwrap_or(""));
            }
            ends.iter().for_each(|&number| self.labels.expect_number(number));
            self.batch.push((ends, line));
            if self.batch.len() >= BATCH_SIZE {
                self.finish_batch();
            }
            taken += end + length + 1;
            line += 1;
        }
        (taken, line - first_line)
    }

    fn index_of(&mut self, label: &str, line: u64) -> u32 {
        let (index, is_new) = self.labels.index_of(label);
        self.first_lines.extend(is_new.then_some(line));
        index
    }

    /// To follow the last row.
    pub fn finish_batch(&mut self) {
        for ([from, to], line) in self.batch.drain(..) {
            let mut index_of = |number| {
                let (index, is_new) = self.labels.index_of_number(number);
                if is_new {
                    self.first_lines.push(line);
                }
                index
            };
            self.edges.push((index_of(from), index_of(to)));
        }
    }

    pub fn len(&self) -> usize {
        self.edges.len()
    }

    pub fn is_empty(&self) -> bool {
        self.edges.is_empty() && self.batch.is_empty()
    }

    pub fn labels(&self) -> impl Iterator<Item = &str> + Clone {
        self.labels.all.iter().map(|label| &**label)
    }

    pub fn label_count(&self) -> usize {
        self.labels.all.len()
    }

    pub fn has_label(&self, label: &str) -> bool {
        self.labels.contains(label)
    }

    /// Whether these cells are the number of nodes, and of all edges but `own`.
    pub fn is_sized_by(&self, cells: &[String], own: usize) -> bool {
        let number = |index: usize| whole_number(cells.get(index)?);
        let Some((nodes, edges)) = number(0).zip(number(1)) else { return false };
        let fits = |&(from, to): &Edge| {
            let labels = [from, to].map(|end| whole_number(&self.labels.all[end as usize]));
            labels.iter().all(|label| label.is_some_and(|label| label <= nodes))
        };
        edges > 2 && edges == self.len() as i64 - own as i64 && self.edges[own..].iter().all(fits)
    }

    /// The same, for the cells of the first edge.
    pub fn is_counted_by(&self, cells: &[String]) -> bool {
        self.is_sized_by(cells, 1)
    }

    /// The line and the labels of the first of several edges, if they occur nowhere else.
    pub fn lone_first_edge(&self) -> Option<(u64, [Arc<str>; 2])> {
        let own = self.listed as u32..self.listed as u32 + 2;
        let ((from, to), rest) = self.edges.split_first().filter(|(_, rest)| !rest.is_empty())?;
        let is_lone = (*from, *to) == (own.start, own.start + 1)
            && rest.iter().all(|(from, to)| !own.contains(from) && !own.contains(to));
        let label = |offset: usize| self.labels.all[self.listed + offset].clone();
        is_lone.then(|| (self.first_lines[self.listed], [0, 1].map(label)))
    }

    /// All but those of a lone first edge.
    pub fn labels_after_first_edge(&self) -> impl Iterator<Item = &str> + Clone {
        self.labels().take(self.listed).chain(self.labels().skip(self.listed + 2))
    }

    /// Drops a lone first edge, and its labels.
    pub fn drop_first(&mut self) {
        let own = self.listed..self.listed + 2;
        self.labels.remove(own.clone());
        self.first_lines.drain(own.clone());
        self.edges.remove(0);
        let lowered = |node: u32| if node as usize >= own.end { node - 2 } else { node };
        self.edges.iter_mut().for_each(|edge| *edge = (lowered(edge.0), lowered(edge.1)));
        if !self.weights.ends.is_empty() {
            let (_, length) = self.weights.ends.remove(0);
            self.weights.text.drain(..length);
            self.weights.ends.iter_mut().for_each(|(_, end)| *end -= length);
        }
    }

    pub fn into_graph(
        self,
        request: GraphRequest,
        notes: &mut Notes,
    ) -> Result<Graph, DataProblem> {
        if self.labels.all.is_empty() {
            let hint = "Each row names the two ends of an edge, such as `0,1`.";
            return Err(DataProblem::of_file("it holds no edges", hint));
        }
        self.doubt_labels().into_iter().for_each(|doubt| notes.doubt(doubt));
        let mut values = self.read_weights()?;
        let Self { labels, mut edges, first_lines, weights, mirror, .. } = self;
        let listed = request.nodes.map(|_| self.listed);
        let (labels, nodes) =
            labels.into_nodes(listed, request.rules, notes).map_err(|(index, label)| {
                DataProblem::at(
                    first_lines[index],
                    format!("`{}` is not in the node table", excerpt(&label)),
                    "Add a row for it there, or correct its spelling.",
                )
            })?;
        edges.iter_mut().for_each(|edge| *edge = (nodes[edge.0 as usize], nodes[edge.1 as usize]));
        require_one_weight(
            &edges,
            &values,
            &weights.ends,
            request.is_directed && mirror.is_none(),
        )?;
        let mut lines = edges.iter().zip(&values).zip(&weights.ends);
        if let Some((_, &(line, _))) =
            lines.find(|(((from, to), weight), _)| from == to && **weight != 0.0)
        {
            notes.doubt(DataProblem::at(
                line,
                "this edge leads from a node to itself, so it and its weight are left out",
                "A region is never its own neighbour. Keep such weights in a column of the node \
                 table.",
            ));
        }
        let loops = edges.iter().filter(|(from, to)| from == to).count();
        let mut rows = edges.len() - loops;
        if let Some(factor) = mirror.filter(|_| request.is_directed) {
            values.resize(edges.len(), 1.0);
            for index in 0..edges.len() {
                edges.push((edges[index].1, edges[index].0));
                values.push(values[index] * factor);
            }
            rows *= 2;
        }
        let graph = Graph::new(labels, &edges, &values, request.is_directed);
        let sort = if request.is_directed { "directed edge" } else { "undirected edge" };
        notes.size(format!(
            "{} and {}",
            counted(graph.count() as usize, "node"),
            counted(graph.edge_count(), sort)
        ));
        for (count, what) in [(rows - graph.edge_count(), "repeated edge"), (loops, "self-loop")] {
            if count > 0 {
                notes.fact(format!("left out: {}", counted(count, what)));
            }
        }
        Ok(graph)
    }

    fn doubt_labels(&self) -> Option<DataProblem> {
        if self.labels.are_plain_numbers() {
            return None;
        }
        let first_word = self.labels().position(|label| whole_number(label).is_none())?;
        let numbers = self.labels().filter(|label| whole_number(label).is_some()).count();
        if numbers * 2 <= self.label_count() {
            return self.labels.find_look_alikes();
        }
        Some(DataProblem::at(
            self.first_lines[first_word],
            format!(
                "most labels are whole numbers but not `{}`, so nodes are numbered by first \
                 appearance",
                excerpt(&self.labels.all[first_word])
            ),
            "Correct the label or remove the row, if it is no edge.",
        ))
    }

    fn read_weights(&self) -> Result<Vec<f64>, DataProblem> {
        let Some(column) = self.weight_column.map(|column| column + 1) else {
            return Ok(Vec::new());
        };
        let mut style = NumberStyle::new(self.delimiter);
        self.weights.iter().for_each(|(_, cell)| style.note_float(cell));
        self.weights
            .iter()
            .map(|(line, cell)| {
                style.float(cell).map_err(|(what, hint)| match cell {
                    "" => DataProblem::at(
                        line,
                        format!("column {column} holds no weight"),
                        "Give every edge one, or read the graph without weights.",
                    ),
                    _ => DataProblem::at(
                        line,
                        format!("column {column} holds `{}`, which {what}", excerpt(cell)),
                        hint,
                    ),
                })
            })
            .collect()
    }
}

/// The two numbers with which a row begins, and where the second ends.
#[inline(always)]
fn plain_ends(row: &[u8], delimiter: u8) -> Option<([u32; 2], usize)> {
    let (from, gap) = leading_number(row).filter(|&(_, end)| row[end] == delimiter)?;
    let (to, length) = leading_number(&row[gap + 1..])?;
    let end = gap + 1 + length;
    (row[end] == b'\n' || row[end] == delimiter).then_some(([from, to], end))
}

fn require_one_weight(
    edges: &[Edge],
    weights: &[f64],
    lines: &[(u64, usize)],
    is_directed: bool,
) -> Result<(), DataProblem> {
    let key = |&(from, to): &Edge| {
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
            weights[later] != weights[earlier] && edges[later].0 != edges[later].1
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
