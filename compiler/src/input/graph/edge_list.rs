//! Decides which lines of an edge list are edges.

use std::collections::BTreeSet;

use super::GraphRequest;
use super::columns::{Columns, named_ends};
use super::edges::Edges;
use super::guesses::paired_names;
use super::sample::Sample;
use crate::input::delimited::{Row, each_row_with, preamble};
use crate::input::notes::excerpt;
use crate::input::numbers::{is_number, whole_number};
use crate::input::{DataProblem, InputRules, Notes};

/// A skipped line that has the form of an edge.
struct Candidate {
    line: u64,
    ends: [String; 2],
    /// Otherwise it lies above the first edge, and has another separator.
    is_comment: bool,
    has_only_spaces: bool,
}

struct Reader<'a> {
    text: &'a str,
    columns: &'a Columns,
    request: GraphRequest<'a>,
    sample: Sample,
}

pub(super) fn read(
    text: &str,
    columns: &Columns,
    request: GraphRequest,
    notes: &mut Notes,
) -> Result<Edges, DataProblem> {
    let reader = Reader { text, columns, request, sample: Sample::new(text, columns.delimiter) };
    // Whether a candidate is an edge depends on the labels of the whole file. Few files have any.
    let (mut edges, candidates, mut skipped) = reader.collect(&BTreeSet::new())?;
    if request.rules == InputRules::Current {
        let admitted = admit(&candidates, &edges, notes);
        if !admitted.is_empty() {
            (edges, _, skipped) = reader.collect(&admitted)?;
        }
    }
    notes.absorb(skipped);
    if columns.header_line == 0 && !columns.is_certain {
        reader.drop_unknown_header(&mut edges, notes);
    }
    Ok(edges)
}

impl Reader<'_> {
    /// Takes the candidates on the `admitted` lines too.
    fn collect(
        &self,
        admitted: &BTreeSet<u64>,
    ) -> Result<(Edges, Vec<Candidate>, Notes), DataProblem> {
        let Self { columns, request, .. } = *self;
        let is_current = request.rules == InputRules::Current;
        let mut candidates = Vec::new();
        let mut notes = Notes::default();
        let mut edges = Edges::new(columns, request.nodes);
        let start = preamble(self.text);
        edges.expect(self.text.len() / (start.len() / (start.lines().count() + 1)).max(4));
        // A header of numbers could be repeated further down.
        let has_plain_rows = !columns.names.first().is_some_and(|name| is_number(name));
        let take = |edges: &mut Edges, rest: &str, line| {
            if has_plain_rows && line > columns.header_line {
                edges.add_plain_rows(rest, line)
            } else {
                (0, 0)
            }
        };
        each_row_with(
            self.text,
            columns.delimiter,
            &mut edges,
            take,
            |edges, row @ &Row { line, cells, .. }| {
                if row.spans_lines {
                    return Err(row.broken_quote());
                }
                let is_title = cells.len() == 1 && columns.header_line == 0 && edges.is_empty();
                let is_comment = row.is_comment();
                if line <= columns.header_line {
                    self.skip_preamble(row, &mut notes);
                } else if (is_title || is_comment) && !admitted.contains(&line) {
                    notes.skip(line, if is_comment { "comment" } else { "title" });
                    candidates.extend(self.candidate(row));
                } else if request.has_header != Some(false)
                    && named_ends(cells) == Some(columns.ends)
                    || is_current && columns.header_line > 0 && cells == columns.names
                {
                    notes.skip(line, "header");
                } else if let [cell] = cells
                    && let words = split_anyhow(cell)
                    && (is_title
                        || is_current && words.len() == self.sample.width && is_spaced(cell))
                {
                    edges.add(row, &words)?;
                } else {
                    edges.add(row, cells)?;
                }
                Ok(())
            },
        )?;
        edges.finish_batch();
        Ok((edges, candidates, notes))
    }

    fn skip_preamble(&self, row: &Row, notes: &mut Notes) {
        let header_line = self.columns.header_line;
        if row.is_comment() || row.line == header_line {
            return notes
                .skip(row.line, if row.line == header_line { "header" } else { "comment" });
        }
        notes.skip(row.line, "title");
        if row.cells.len() == self.columns.names.len() {
            notes.doubt(DataProblem::at(
                row.line,
                format!(
                    "this could be an edge, but is skipped, as line {header_line} is taken for \
                     the header"
                ),
                "Remove this line, or add `header: false` if the file has no header.",
            ));
        }
    }

    fn candidate(&self, row: &Row) -> Option<Candidate> {
        let is_comment = row.is_comment();
        let cells = if is_comment { row.cells.to_vec() } else { split_anyhow(row.cells[0]) };
        // A space after the mark shows a comment.
        let is_marked_word = |cell: &&str| {
            cell.get(1..)
                .is_some_and(|rest| rest.starts_with(|it: char| it.is_alphanumeric() || it == '_'))
        };
        let is_header = named_ends(&cells).is_some();
        if cells.len() != self.sample.width || is_header || is_comment && !is_marked_word(&cells[0])
        {
            return None;
        }
        let [from, to] = self.columns.ends.map(|column| cells.get(column).map(|&it| it.to_owned()));
        Some(Candidate {
            line: row.line,
            ends: [from?, to?],
            is_comment,
            has_only_spaces: is_spaced(row.source),
        })
    }

    /// A first row of two words that occur nowhere else is a header of the user's own.
    fn drop_unknown_header(&self, edges: &mut Edges, notes: &mut Notes) {
        let Some((line, [from, to])) = edges.lone_first_edge() else { return };
        let is_current = self.request.rules == InputRules::Current;
        let cells =
            self.sample.rows.iter().find(|row| row.line == line).map_or(&[][..], |row| &row.cells);
        let others = edges.labels_after_first_edge();
        let numbers = others.clone().filter(|label| whole_number(label).is_some()).count();
        let has_numeric_labels = numbers == others.count();
        // A header may name a year, but has no other number.
        let is_value = |cell: &String| {
            is_number(cell) && whole_number(cell).is_none_or(|year| !(1800..2200).contains(&year))
        };
        // pandas numbers the columns of a frame that has no names for them.
        let is_numbering = is_current
            && numbers == 0
            && cells.iter().zip(0..).all(|(cell, number): (_, u32)| *cell == number.to_string());
        let has_values = is_current && !has_numeric_labels && cells.iter().any(is_value);
        if !is_numbering
            && (has_values || [&from, &to].iter().any(|end| whole_number(end).is_some()))
        {
            return;
        }
        edges.drop_first();
        notes.skip(line, "header");
        let is_named_pair = paired_names(cells).is_some() && from.len().min(to.len()) > 2;
        if !has_numeric_labels && !is_named_pair {
            notes.doubt(DataProblem::at(
                line,
                format!(
                    "`{}` and `{}` occur nowhere else, so this row is taken for a header",
                    excerpt(&from),
                    excerpt(&to)
                ),
                "Add `header: true` or `header: false` to settle it.",
            ));
        }
    }
}

fn is_spaced(text: &str) -> bool {
    !text.contains([',', ';', '|'])
}

fn split_anyhow(cell: &str) -> Vec<&str> {
    let marks: &[char] = if is_spaced(cell) { &[' ', '\t'] } else { &[',', ';', '|'] };
    cell.split(marks).map(str::trim).filter(|word| !word.is_empty()).collect()
}

/// The lines of the candidates that are edges.
fn admit(candidates: &[Candidate], edges: &Edges, notes: &mut Notes) -> BTreeSet<u64> {
    let mut admitted = BTreeSet::new();
    if candidates.is_empty() {
        return admitted;
    }
    let is_numeric = edges.label_count() > 0 && edges.labels().all(|it| whole_number(it).is_some());
    let has_marked_labels = edges.is_empty() || edges.labels().any(|it| it.starts_with(['#', '%']));
    for Candidate { line, ends, is_comment, has_only_spaces } in candidates {
        let are_numbers = ends.iter().all(|end| whole_number(end).is_some());
        let known = ends.iter().filter(|end| edges.has_label(end)).count();
        // Among numbered nodes, `#1 2` is an edge that was switched off, and words are a title.
        if is_numeric && !are_numbers {
            continue;
        }
        let is_edge = if *is_comment {
            has_marked_labels
        } else {
            !edges.is_sized_by(ends, 0)
                && (known == 2 || *has_only_spaces && (is_numeric || known == 1))
        };
        let (cause, hint) = match (is_edge, is_comment) {
            (true, true) => (
                "starts like a comment, but is read as an edge, since other labels start so too",
                "Put the label in quotes to settle it. A comment has a space after its mark.",
            ),
            (false, true) => (
                "could be an edge, but is skipped as a comment",
                "Put the label in quotes if it is an edge, and a space after the mark if not.",
            ),
            (true, false) => (
                "has another separator than the rest, but is read as an edge",
                "Give it their separator to settle it, or start it with `# ` if it is no edge.",
            ),
            (false, false) => (
                "could be an edge with another separator than the rest, but is skipped as a title",
                "Give it their separator if it is an edge, and start it with `# ` if not.",
            ),
        };
        notes.doubt(DataProblem::at(*line, format!("this line {cause}"), hint));
        admitted.extend(is_edge.then_some(line));
    }
    admitted
}
