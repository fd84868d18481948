//! Splits text into rows and cells, whatever separates them.

use csv::{ReaderBuilder, StringRecord};

use super::DataProblem;

const DELIMITERS: [u8; 5] = [b'\t', b';', b',', b'|', b' '];
/// The delimiter is judged from this many lines.
const SAMPLE_LINES: usize = 200;

fn is_comment(line: &str) -> bool {
    line.trim_start_matches([' ', '\t']).starts_with(['#', '%']) && !is_spreadsheet_error(line)
}

pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    ["#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"]
        .iter()
        .any(|error| text.starts_with(error))
}

/// The delimiter that splits the most lines into the same number of cells.
fn sniff_delimiter(text: &str) -> u8 {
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

/// Calls `visit` with the line number and the trimmed cells of every row that is not blank.
pub(super) fn each_row(
    text: &str,
    mut visit: impl FnMut(u64, &[&str]) -> Result<(), DataProblem>,
) -> Result<(), DataProblem> {
    let delimiter = sniff_delimiter(text);
    let mut reader = ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    let mut record = StringRecord::new();
    let (mut line, mut counted_to) = (1, 0);
    while reader.read_record(&mut record).expect("text in memory cannot fail to be read") {
        let start = record.position().map_or(0, |position| position.byte() as usize);
        let source = text[start..reader.position().byte() as usize].trim_start_matches('\n');
        let start = reader.position().byte() as usize - source.len();
        line += text[counted_to..start].bytes().filter(|&byte| byte == b'\n').count() as u64;
        counted_to = start;
        if record.iter().any(|cell| cell.contains('\n')) {
            return Err(DataProblem {
                line: Some(line),
                cause: "a quoted cell runs past the end of the line".to_owned(),
                hint: "Close the quote, or take the line break out of the cell.",
            });
        }
        let cells = record.iter().map(clean).filter(|cell| delimiter != b' ' || !cell.is_empty());
        let mut cells: Vec<&str> = cells.collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        if !cells.is_empty() && !is_comment(source) && !source.starts_with("sep=") {
            visit(line, &cells)?;
        }
    }
    Ok(())
}

/// A quote after a space is not one to the CSV reader, though it is to the person who typed it.
fn clean(cell: &str) -> &str {
    let cell =
        cell.trim_matches(|character: char| character.is_whitespace() || character == '\u{200b}');
    cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell)
}
