//! Reads the formats that list a network's nodes, with their attributes, as well as its edges.

mod gml;
mod graphml;
mod pajek;

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::fast::FixedState;
use indexmap::IndexSet;

use super::file::DataFile;
use super::format::Format;
use super::notes::excerpt;
use super::records::{Datum, Records};
use super::{DataProblem, Notes};

pub(super) struct Network {
    /// The first column is `id`.
    pub nodes: Records,
    pub edges: Records,
    /// For each edge, the ids of its ends, and whether it is directed.
    ends: Vec<([String; 2], bool)>,
    /// As the file says of the whole.
    is_directed: bool,
    ids: IndexSet<String, FixedState>,
    /// The attributes that name the nodes better than their ids do, the best first.
    naming: &'static [&'static str],
}

impl Network {
    pub fn read(file: &DataFile, notes: &mut Notes) -> Result<Self, DataProblem> {
        let text = file.text(notes)?;
        let mut network = Self {
            nodes: Records::new("line"),
            edges: Records::new("line"),
            ends: Vec::new(),
            is_directed: false,
            ids: IndexSet::default(),
            naming: &[],
        };
        network.nodes.column("id");
        let (format, read): (_, fn(&str, &mut Self, &mut Notes) -> _) = match file.format {
            Format::GraphMl => ("GraphML", graphml::read),
            Format::Gml => ("GML", gml::read),
            _ => ("Pajek", pajek::read),
        };
        notes.fact(format!("format: {format}"));
        read(&text, &mut network, notes)?;
        Ok(network)
    }

    /// Gives its row.
    fn add_node(&mut self, id: &str, line: u64) -> Result<usize, DataProblem> {
        let (row, is_new) = self.ids.insert_full(id.to_owned());
        if !is_new {
            let cause =
                format!("the node `{}` is on line {} too", excerpt(id), self.nodes.places[row]);
            return Err(DataProblem::at(line, cause, "Each node has an id of its own."));
        }
        self.nodes.add_row(line);
        self.nodes.set(row, 0, Datum::Text(id.to_owned())).map(|()| row)
    }

    /// Gives its row.
    fn add_edge(&mut self, ends: [&str; 2], is_directed: bool, line: u64) -> usize {
        self.ends.push((ends.map(str::to_owned), is_directed));
        self.edges.add_row(line)
    }

    pub fn is_directed(&self) -> bool {
        self.is_directed || self.ends.iter().any(|(_, is_directed)| *is_directed)
    }

    /// The rows of an edge's ends, and whether it is directed.
    pub fn edge(&self, edge: usize) -> Result<([usize; 2], bool), DataProblem> {
        let (ends, is_directed) = &self.ends[edge];
        let [from, to] = ends.each_ref().map(|id| {
            self.ids.get_index_of(id).ok_or_else(|| {
                let cause = format!("this edge ends at `{}`, which is no node", excerpt(id));
                self.edges.problem(edge, cause, "Add that node, or correct the edge.")
            })
        });
        Ok(([from?, to?], *is_directed))
    }

    /// An attribute serves if it tells all nodes apart.
    pub fn labels(&self, notes: &mut Notes) -> Vec<Arc<str>> {
        let texts = |column| -> Vec<Arc<str>> {
            (0..self.nodes.len())
                .map(|row| self.nodes.get(row, column).to_string().into())
                .collect()
        };
        for name in self.naming {
            let Some(labels) = self.nodes.find(name).map(texts) else { continue };
            let different: BTreeSet<_> = labels.iter().filter(|it| !it.is_empty()).collect();
            if different.len() == labels.len() {
                notes.fact(format!("labels: `{name}`"));
                return labels;
            }
            notes.fact(format!("`{name}` does not tell all nodes apart"));
        }
        notes.fact("labels: `id`");
        texts(0)
    }
}

fn doubt_second_network(line: u64, notes: &mut Notes) {
    notes.doubt(DataProblem::at(
        line,
        "another network begins here, and only the first is read",
        "Save each in a file of its own.",
    ));
}
