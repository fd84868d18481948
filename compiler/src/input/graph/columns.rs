//! Finds the header of an edge list, and the columns of its ends and its weights.

use super::sample::{Sample, SampleRow};
use super::{GraphRequest, Weights, guesses};
use crate::diagnostic::listing;
use crate::input::delimited::is_missing;
use crate::input::names::plain_name;
use crate::input::notes::excerpt;
use crate::input::numbers::{is_number, whole_number};
use crate::input::{ColumnKey, DataProblem, InputRules, Notes};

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

pub(super) struct Columns {
    pub delimiter: u8,
    /// 0 if none is known. A first row of words that occur nowhere else may still be one.
    pub header_line: u64,
    pub names: Vec<String>,
    pub ends: [usize; 2],
    pub weight: Option<usize>,
    /// Whether the format has settled which lines are edges.
    pub is_certain: bool,
}

impl Columns {
    /// For a format whose rows below some line hold two ends and a weight.
    pub fn plain(delimiter: u8, header_line: u64, request: GraphRequest) -> Self {
        let weight = match request.weights {
            Weights::None => None,
            Weights::In(ColumnKey::Position(position)) => Some(*position),
            _ => Some(2),
        };
        let ends = positions(request).unwrap_or([0, 1]);
        Self { delimiter, header_line, names: Vec::new(), ends, weight, is_certain: true }
    }

    pub fn find(
        sample: &Sample,
        request: GraphRequest,
        notes: &mut Notes,
    ) -> Result<Self, DataProblem> {
        let mut columns = Self::plain(sample.delimiter, 0, request);
        columns.is_certain = request.has_header.is_some();
        let named = match request.has_header {
            Some(false) => None,
            _ => columns.find_header(sample, request, notes),
        };
        if let Some([from, to]) =
            request.ends.filter(|_| named.is_none() && positions(request).is_none())
        {
            let describe = |key: &ColumnKey| key.text().unwrap_or_default().to_owned();
            return Err(DataProblem::of_file(
                format!("no header has the columns `{}` and `{}`", describe(from), describe(to)),
                "`source` and `target` name two columns of the file, or count them from 1.",
            ));
        }
        let named_weight = columns.named_weight(request.weights);
        // The ends may come after the weights.
        let first = [0, 1].map(|end| end + usize::from(named_weight.is_some_and(|it| it <= end)));
        columns.ends = positions(request).or(named).unwrap_or(first);
        let mut has_known_ends = named.is_some() || request.ends.is_some();
        if request.rules == InputRules::Current && !has_known_ends {
            has_known_ends = guesses::choose_ends(sample, &mut columns, request, notes);
        }
        columns.weight = match request.weights {
            _ if named_weight.is_some() => named_weight,
            Weights::Usual => Some(columns.usual_weight(has_known_ends, notes)?),
            Weights::In(ColumnKey::Name(name)) => {
                return Err(DataProblem::at(
                    columns.header_line,
                    format!("no column is called `{name}`"),
                    "Name it in the header, or give its position, as in `weight: 3`.",
                ));
            }
            _ => columns.weight,
        };
        Ok(columns)
    }

    /// Gives the ends, if the header names them.
    fn find_header(
        &mut self,
        sample: &Sample,
        request: GraphRequest,
        notes: &mut Notes,
    ) -> Option<[usize; 2]> {
        let is_current = request.rules == InputRules::Current;
        let is_edge = |row: &SampleRow| {
            row.cells.len() > 1 && row.cells.iter().all(|cell| whole_number(cell).is_some())
        };
        let top = &sample.rows[..sample.rows.len().min(PREAMBLE_ROWS)];
        let up_to_an_edge = top.iter().position(is_edge).map_or(top, |index| &top[..=index]);
        let ends_in = |row: &SampleRow, notes: &mut Notes| match request.ends {
            Some(keys) if positions(request).is_none() => {
                let mut find = |key: &ColumnKey| match key {
                    ColumnKey::Name(name) if !is_current => {
                        row.cells.iter().position(|cell| plain_name(cell) == plain_name(name))
                    }
                    _ => key.matches((row.line, &row.cells), request.rules, notes).first().copied(),
                };
                Some([find(&keys[0])?, find(&keys[1])?])
            }
            _ => named_ends(&row.cells),
        };
        for row in up_to_an_edge {
            // A data frame writes its index first, under an empty name.
            let is_indexed = row.line == top[0].line
                && row.cells.len() > 2
                && row.cells[0].is_empty()
                && (is_current
                    || row.cells[1..].iter().all(|cell| cell.starts_with(char::is_alphabetic)))
                && request.ends.is_none_or(|_| positions(request).is_some());
            let ends = ends_in(row, notes);
            if ends.is_some() || is_indexed {
                self.take_header(row);
                return ends.or(Some([1, 2]).filter(|_| !is_current));
            }
        }
        let has_weight = |row: &&SampleRow| weight_in(&row.cells, request.weights).is_some();
        let first = sample.below(0).next().filter(|_| request.has_header == Some(true));
        let evident = || evident_header(sample, self.ends, notes).filter(|_| is_current);
        if let Some(row) = top.iter().find(has_weight).or(first).or_else(evident) {
            self.take_header(row);
            return None;
        }
        // NumPy and SNAP write the header as a comment.
        let is_header = |row: &&SampleRow| {
            is_current
                && row.cells.len() == sample.width
                && !row.cells.iter().any(|it| is_number(it))
        };
        let comments = sample.comments.iter().rev().filter(is_header);
        let (row, ends) = comments
            .clone()
            .find_map(|row| Some((row, Some(ends_in(row, notes)?))))
            .or_else(|| {
                let row = comments.clone().next()?;
                (has_weight(&row) || guesses::paired_names(&row.cells).is_some())
                    .then_some((row, None))
            })?;
        self.names.clone_from(&row.cells);
        // The order of undirected ends only numbers the nodes, which a comment should not change.
        let keeps_order = !request.is_directed && request.ends.is_none();
        ends.map(|ends| if keeps_order && ends == [1, 0] { [0, 1] } else { ends })
    }

    fn take_header(&mut self, row: &SampleRow) {
        self.header_line = row.line;
        self.names.clone_from(&row.cells);
    }

    fn named_weight(&self, weights: &Weights) -> Option<usize> {
        weight_in(&self.names, weights)
    }

    /// A column that numbers the rows does not count.
    fn usual_weight(&self, has_known_ends: bool, notes: &mut Notes) -> Result<usize, DataProblem> {
        let next = self.ends[0].max(self.ends[1]) + 1;
        let without = |numberings: &[&str]| -> Vec<usize> {
            let is_other = |column: &usize| {
                !self.ends.contains(column)
                    && !numberings.contains(&plain_name(&self.names[*column]).as_str())
            };
            (0..self.names.len()).filter(is_other).collect()
        };
        let mut others = without(&guesses::NUMBERINGS[..4]);
        if others.len() > 1 {
            others = without(&guesses::NUMBERINGS);
        }
        let choices = || listing(others.iter().map(|&column| excerpt(&self.names[column])), "or");
        let hint = "Name their column, as in `weight: \"km\"`.";
        if self.header_line == 0 || !has_known_ends {
            if others.len() > 1 {
                let cause =
                    format!("the weights could be {}, and column {} is taken", choices(), next + 1);
                notes.doubt(DataProblem::of_file(cause, hint));
            }
            return Ok(next);
        }
        match others[..] {
            [column] => Ok(column),
            [] => Err(DataProblem::at(
                self.header_line,
                "no column holds weights",
                "Add one called `weight`.",
            )),
            _ => Err(DataProblem::at(
                self.header_line,
                format!("the weights could be {}", choices()),
                hint,
            )),
        }
    }

    /// As in "2 (`from`)".
    pub fn name(&self, column: usize) -> String {
        match self.names.get(column).filter(|name| !name.is_empty()) {
            Some(name) => format!("{} (`{}`)", column + 1, excerpt(name)),
            None => (column + 1).to_string(),
        }
    }

    pub fn describe(&self, notes: &mut Notes) {
        notes.fact(format!(
            "ends: columns {} and {}",
            self.name(self.ends[0]),
            self.name(self.ends[1])
        ));
        if let Some(weight) = self.weight {
            notes.fact(format!("weights: column {}", self.name(weight)));
        }
    }
}

fn positions(request: GraphRequest) -> Option<[usize; 2]> {
    match request.ends? {
        [ColumnKey::Position(from), ColumnKey::Position(to)] => Some([*from, *to]),
        _ => None,
    }
}

fn weight_in(names: &[String], weights: &Weights) -> Option<usize> {
    let name = match weights {
        Weights::None => return None,
        Weights::Usual => "weight",
        Weights::In(key) => key.text()?.trim(),
    };
    let column = names.iter().position(|cell| cell.to_lowercase() == name.to_lowercase());
    column.filter(|_| names.len() > 2)
}

/// The last of the first rows that hold only words, if it has one above a column of numbers.
fn evident_header<'s>(
    sample: &'s Sample,
    ends: [usize; 2],
    notes: &mut Notes,
) -> Option<&'s SampleRow> {
    let is_wordy = |row: &&SampleRow| !row.cells.iter().any(|cell| is_number(cell));
    let row = sample.below(0).take(PREAMBLE_ROWS).take_while(is_wordy).last()?;
    let is_name = |column: usize| {
        row.cells.get(column).is_some_and(|cell| !is_missing(cell))
            && sample.is_numeric(column, row.line)
    };
    let recurs = |cell: &String| sample.below(row.line).any(|below| below.cells.contains(cell));
    if !(0..row.cells.len()).any(is_name) || row.cells.iter().take(2).any(recurs) {
        return None;
    }
    if !ends.into_iter().any(is_name)
        && guesses::paired_names(&row.cells).is_none()
        && weight_in(&row.cells, &Weights::Usual).is_none()
    {
        notes.doubt(DataProblem::at(
            row.line,
            format!(
                "`{}` and `{}` are taken for names of columns",
                excerpt(&row.cells[0]),
                excerpt(&row.cells[1])
            ),
            "Add `header: true` or `header: false` to settle it.",
        ));
    }
    Some(row)
}

/// The ends in a header that has common names for them.
pub(super) fn named_ends(cells: &[impl AsRef<str>]) -> Option<[usize; 2]> {
    let cells = || cells.iter().map(AsRef::as_ref);
    if cells().any(|cell| cell.starts_with(|first: char| first.is_ascii_digit())) {
        return None;
    }
    let is_named = |cell: &str, name: &str| {
        let letters = cell.chars().filter(char::is_ascii_alphanumeric);
        letters.map(|letter| letter.to_ascii_lowercase()).eq(name.chars())
    };
    let column = |name| cells().position(|cell| is_named(cell, name));
    END_NAMES.iter().find_map(|[from, to]| Some([column(from)?, column(to)?]))
}
