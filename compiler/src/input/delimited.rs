//! Splits text into rows and cells, whatever separates them.

use csv_core::{ReadRecordResult, Reader, ReaderBuilder};

use super::DataProblem;

pub(super) const DELIMITERS: [u8; 5] = [b'\t', b';', b',', b'|', b' '];
/// The delimiter is judged from this many lines.
const SAMPLE_LINES: usize = 200;

pub(super) fn is_comment(line: &str) -> bool {
    matches!(line.bytes().find(|byte| !b" \t".contains(byte)), Some(b'#' | b'%'))
        && !is_spreadsheet_error(line)
}

pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    ["#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"]
        .iter()
        .any(|error| text.starts_with(error))
}

/// The delimiter that splits the most lines into the same number of cells.
pub(super) fn sniff_delimiter(text: &str) -> u8 {
    let lines = text.lines().filter(|line| !line.trim().is_empty() && !is_comment(line));
    let sample: Vec<&str> = lines.take(SAMPLE_LINES).collect();
    let split_lines = |delimiter: u8| {
        let unquoted =
            |line: &str| line.split('"').step_by(2).any(|part| part.contains(delimiter as char));
        sample.iter().filter(|line| unquoted(line.trim_matches(' '))).count()
    };
    // Spaces occur inside labels and titles, so they separate only when nothing else does.
    let marks = DELIMITERS.into_iter().filter(|&delimiter| delimiter != b' ').rev();
    marks
        .max_by_key(|&mark| split_lines(mark))
        .filter(|&mark| split_lines(mark) * 2 >= split_lines(b' ').max(1))
        .unwrap_or(b' ')
}

/// A row that is not blank.
pub(super) struct Row<'r> {
    pub line: u64,
    /// Trimmed, and without the empty ones at the end.
    pub cells: &'r [&'r str],
    /// How many there are with those.
    pub width: usize,
    pub source: &'r str,
    pub spans_lines: bool,
}

impl Row<'_> {
    pub fn is_comment(&self) -> bool {
        is_comment(self.source)
    }

    pub fn last_line(&self) -> u64 {
        let breaks = if self.spans_lines { self.source.matches('\n').count() } else { 0 };
        self.line + breaks as u64
    }

    pub fn broken_quote(&self) -> DataProblem {
        DataProblem::at(
            self.line,
            "a quoted cell runs past the end of the line".to_owned(),
            "Close the quote, or take the line break out of the cell.",
        )
    }
}

pub(super) fn is_missing(cell: &str) -> bool {
    matches!(cell, "" | "NA" | "N/A" | "n/a" | "NULL" | "null" | "NaN" | "nan")
        || cell.starts_with('#') && is_spreadsheet_error(cell)
}

/// Appends a cell of text to a row with commas, and keeps that row on one line.
pub(super) fn push_text_cell(mut row: String, text: &str) -> String {
    if is_missing(text.trim()) {
        return row + text.trim();
    }
    row.push('"');
    row += &text.replace('"', "\"\"").replace(['\n', '\r', '\0'], " ");
    row + "\""
}

pub(super) fn preamble(text: &str) -> &str {
    &text[..text.split_inclusive('\n').take(1000).map(str::len).sum()]
}

pub(super) fn describe_delimiter(delimiter: u8) -> &'static str {
    match delimiter {
        b'\t' => "tabs",
        b';' => "semicolons",
        b',' => "commas",
        b'|' => "bars",
        _ => "spaces",
    }
}

pub(super) fn each_row(
    text: &str,
    delimiter: u8,
    mut visit: impl FnMut(&Row) -> Result<(), DataProblem>,
) -> Result<(), DataProblem> {
    each_row_with(text, delimiter, &mut (), |(), _, _| (0, 0), |(), row| visit(row))
}

/// Before each row, `take` gets the rest of the text and its line, and says how many bytes and
/// lines it has dealt with by itself.
pub(super) fn each_row_with<S>(
    text: &str,
    delimiter: u8,
    state: &mut S,
    take: impl Fn(&mut S, &str, u64) -> (usize, u64),
    mut visit: impl FnMut(&mut S, &Row) -> Result<(), DataProblem>,
) -> Result<(), DataProblem> {
    let mut rest = text;
    let mut line = 1;
    let mut cells = Vec::new();
    let mut quoted = ReaderBuilder::new().delimiter(delimiter).build();
    let mut unquoted = Unquoted::default();
    while !rest.is_empty() {
        let (bytes, lines) = take(state, rest, line);
        rest = &rest[bytes..];
        line += lines;
        let (mut source, has_quote) = split_line(rest, delimiter, &mut cells);
        let mut visit_cells = |cells: &mut Vec<&str>, source: &str| {
            cells.retain(|cell| delimiter != b' ' || !cell.is_empty());
            let width = cells.len();
            while cells.pop_if(|cell| cell.is_empty()).is_some() {}
            // A data frame of one column writes `""` for a missing value.
            if cells.is_empty() && source != "\"\"" || source.starts_with("sep=") {
                Ok(())
            } else {
                visit(
                    state,
                    &Row {
                        line,
                        cells,
                        width,
                        source,
                        spans_lines: has_quote && source.contains('\n'),
                    },
                )
            }
        };
        // Most rows have no quote, and are split where they lie. A quote in a comment opens
        // nothing.
        if !has_quote || is_comment(source) {
            visit_cells(&mut cells, source)?;
        } else {
            source = unquoted.read(&mut quoted, rest);
            visit_cells(&mut unquoted.cells().map(clean).collect(), source)?;
            line += source.matches('\n').count() as u64;
        }
        rest = rest.get(source.len() + 1..).unwrap_or("");
        line += 1;
    }
    Ok(())
}

/// Gives the first line, and whether it has a quote. One pass is faster than searches on lines so
/// short.
fn split_line<'t>(text: &'t str, delimiter: u8, cells: &mut Vec<&'t str>) -> (&'t str, bool) {
    let mut start = 0;
    let mut end = 0;
    let mut has_quote = false;
    cells.clear();
    for byte in text.bytes().take_while(|&byte| byte != b'\n') {
        if byte == delimiter {
            cells.push(clean(&text[start..end]));
            start = end + 1;
        }
        has_quote |= byte == b'"';
        end += 1;
    }
    cells.push(clean(&text[start..end]));
    (&text[..end], has_quote)
}

/// The cells of one row with quotes, one after the other, and where each ends.
#[derive(Default)]
struct Unquoted {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    count: usize,
}

impl Unquoted {
    /// Gives the text of the first row, without its line end.
    fn read<'t>(&mut self, reader: &mut Reader, text: &'t str) -> &'t str {
        let mut read = 0;
        let mut written = 0;
        self.count = 0;
        loop {
            let (result, more_read, more_written, more_cells) = reader.read_record(
                &text.as_bytes()[read..],
                &mut self.bytes[written..],
                &mut self.ends[self.count..],
            );
            read += more_read;
            written += more_written;
            self.count += more_cells;
            match result {
                ReadRecordResult::InputEmpty => {}
                ReadRecordResult::OutputFull => self.bytes.resize(2 * written + 64, 0),
                ReadRecordResult::OutputEndsFull => self.ends.resize(2 * self.count + 8, 0),
                ReadRecordResult::Record | ReadRecordResult::End => {
                    return text[..read].strip_suffix('\n').unwrap_or(&text[..read]);
                }
            }
        }
    }

    fn cells(&self) -> impl Iterator<Item = &str> {
        self.ends[..self.count].iter().scan(0, |start, &end| {
            str::from_utf8(&self.bytes[std::mem::replace(start, end)..end]).ok()
        })
    }
}

/// A quote after a space is not one to the CSV reader, though it is to the person who typed it.
fn clean(cell: &str) -> &str {
    if let [b'0'..=b'9', .., b'0'..=b'9'] = cell.as_bytes() {
        return cell;
    }
    let cell =
        cell.trim_matches(|character: char| character.is_whitespace() || character == '\u{200b}');
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell)
}
