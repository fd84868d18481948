//! Reads Pajek's networks: numbered vertices, and then sections of arcs, edges or matrices.

use std::ops::RangeInclusive;

use super::{Network, doubt_second_network};
use crate::input::delimited::is_comment;
use crate::input::notes::excerpt;
use crate::input::numbers::is_number;
use crate::input::records::{Datum, Records};
use crate::input::{DataProblem, Notes};

/// Vertices need no lines of their own. A file that claims more such than this is taken for damaged.
const MOST_UNLISTED: usize = 1 << 22;

enum Section {
    Vertices,
    /// With whether they are directed.
    Pairs(bool),
    Lists(bool),
    /// With the number of the next row.
    Matrix(usize),
    /// A value for each vertex: its column, and the next row.
    Values(usize, usize),
    Skipped,
}

struct Pajek<'n> {
    network: &'n mut Network,
    /// How many vertices a network of two modes has in the first.
    first_mode: Option<usize>,
    line: u64,
}

pub(super) fn read(
    text: &str,
    network: &mut Network,
    notes: &mut Notes,
) -> Result<(), DataProblem> {
    network.naming = &["label"];
    let mut file = Pajek { network, first_mode: None, line: 0 };
    let mut section = Section::Skipped;
    for (row, line) in text.lines().map(str::trim).zip(1..) {
        file.line = line;
        let words = words(row);
        let Some(first) = words.first().filter(|_| !is_comment(row)) else { continue };
        if !row.starts_with('*') {
            file.read_row(&mut section, &words)?;
            continue;
        }
        let has_vertices = file.network.nodes.len() > 0;
        section = match (first.to_lowercase().as_str(), section) {
            ("*vertices", values @ (Section::Values(..) | Section::Skipped)) if has_vertices => {
                values
            }
            ("*network" | "*vertices", _) if has_vertices => {
                doubt_second_network(line, notes);
                break;
            }
            ("*vertices", _) => file.add_vertices(&words, text.len())?,
            ("*arcs", _) => Section::Pairs(true),
            ("*edges", _) => Section::Pairs(false),
            ("*arcslist", _) => Section::Lists(true),
            ("*edgeslist", _) => Section::Lists(false),
            ("*matrix", _) => Section::Matrix(1),
            ("*partition" | "*vector", _) if words.len() > 1 => {
                let name = words[1..].join(" ");
                let name = name.trim_end_matches(".clu").trim_end_matches(".vec");
                Section::Values(
                    file.network.nodes.column(if name == "id" { "ids" } else { name }),
                    0,
                )
            }
            ("*network" | "*permutation" | "*cluster" | "*hierarchy", _) => Section::Skipped,
            _ => return Err(file.damaged(format!("no section is called `{}`", excerpt(first)))),
        };
    }
    Ok(())
}

impl Pajek<'_> {
    fn damaged(&self, cause: String) -> DataProblem {
        DataProblem { line: Some(self.line), ..DataProblem::damaged("Pajek", cause) }
    }

    fn number(&self, word: &str, range: RangeInclusive<usize>) -> Result<usize, DataProblem> {
        word.parse().ok().filter(|number| range.contains(number)).ok_or_else(|| {
            let (first, last) = range.into_inner();
            self.damaged(format!("`{}` should be a number from {first} to {last}", excerpt(word)))
        })
    }

    fn vertex(&self, word: &str) -> Result<usize, DataProblem> {
        self.number(word, 1..=self.network.nodes.len())
    }

    fn add_vertices(&mut self, words: &[&str], file_size: usize) -> Result<Section, DataProblem> {
        let count = self.number(words.get(1).unwrap_or(&""), 1..=file_size + MOST_UNLISTED)?;
        self.first_mode = words.get(2).map(|word| self.number(word, 0..=count)).transpose()?;
        for vertex in 1..=count {
            self.network.add_node(&vertex.to_string(), self.line)?;
            if let Some(first) = self.first_mode {
                self.network.nodes.put("mode", Datum::Int(1 + i64::from(vertex > first)))?;
            }
        }
        Ok(Section::Vertices)
    }

    fn add_edge(&mut self, ends: [usize; 2], is_directed: bool) -> usize {
        let [from, to] = ends.map(|vertex| vertex.to_string());
        self.network.add_edge([&from, &to], is_directed, self.line)
    }

    fn read_row(&mut self, section: &mut Section, words: &[&str]) -> Result<(), DataProblem> {
        match section {
            Section::Vertices => {
                let row = self.vertex(words[0])? - 1;
                let nodes = &mut self.network.nodes;
                nodes.places[row] = self.line;
                set_all(nodes, row, &["label"], &words[1..words.len().min(2)])?;
                set_attributes(nodes, row, &["x", "y", "z"], words.get(2..).unwrap_or_default())
            }
            Section::Pairs(is_directed) => {
                // A number and a colon may say which relation it is of.
                let words = &words[usize::from(words[0].ends_with(':'))..];
                let [from, to] = [0, 1].map(|end| self.vertex(words.get(end).unwrap_or(&"")));
                let row = self.add_edge([from?, to?], *is_directed);
                let weight = self.network.edges.column("weight");
                self.network.edges.set_default(weight, Datum::Int(1));
                set_attributes(&mut self.network.edges, row, &["weight"], &words[2..])
            }
            Section::Lists(is_directed) => words[1..].iter().try_for_each(|word| {
                self.add_edge([self.vertex(words[0])?, self.vertex(word)?], *is_directed);
                self.network.edges.put("weight", Datum::Int(1))
            }),
            Section::Matrix(row) => self.read_matrix_row(std::mem::replace(row, *row + 1), words),
            Section::Values(column, next) => words.iter().try_for_each(|word| {
                *next = self.vertex(&(*next + 1).to_string())?;
                self.network.nodes.set(*next - 1, *column, Datum::Text((*word).to_owned()))
            }),
            Section::Skipped => Ok(()),
        }
    }

    fn read_matrix_row(&mut self, from: usize, words: &[&str]) -> Result<(), DataProblem> {
        let skipped = self.first_mode.unwrap_or(0);
        let width = self.network.nodes.len() - skipped;
        if words.len() != width {
            return Err(self.damaged(format!("this row has {} cells of {width}", words.len())));
        }
        for (word, to) in words.iter().zip(skipped + 1..) {
            if word.parse() != Ok(0.0) {
                self.add_edge([from, to], self.first_mode.is_none());
                self.network.edges.put("weight", Datum::Text((*word).to_owned()))?;
            }
        }
        Ok(())
    }
}

fn set_all(
    records: &mut Records,
    row: usize,
    names: &[&str],
    values: &[&str],
) -> Result<(), DataProblem> {
    names.iter().zip(values).try_for_each(|(name, value)| {
        let column = records.column(name);
        records.set(row, column, Datum::Text((*value).to_owned()))
    })
}

/// First come numbers with these names, then perhaps a shape, and then names with values.
fn set_attributes(
    records: &mut Records,
    row: usize,
    names: &[&str],
    words: &[&str],
) -> Result<(), DataProblem> {
    let (numbers, rest) = words.split_at(words.iter().take_while(|word| is_number(word)).count());
    set_all(records, row, names, numbers)?;
    let (shape, pairs) = rest.split_at(rest.len() % 2);
    set_all(records, row, &["shape"], shape)?;
    let mut pairs = pairs.chunks(2).filter(|pair| pair[0] != "id");
    pairs.try_for_each(|pair| set_all(records, row, &pair[..1], &pair[1..]))
}

/// A word in quotes may have spaces.
fn words(row: &str) -> Vec<&str> {
    let mut words = Vec::new();
    let mut rest = row;
    while !rest.is_empty() {
        let (word, after) = match rest.strip_prefix('"') {
            Some(quoted) => quoted.split_once('"').unwrap_or((quoted, "")),
            None => rest.split_once(char::is_whitespace).unwrap_or((rest, "")),
        };
        words.push(word);
        rest = after.trim_start();
    }
    words
}
