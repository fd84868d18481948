//! Tells the numbers of a grid from the labels along its top and its side.

use super::{GridRequest, Purpose, is_word};
use crate::input::delimited::{describe_delimiter, each_row, is_comment, sniff_delimiter};
use crate::input::notes::{counted, excerpt};
use crate::input::numbers::{NumberStyle, is_number, whole_number};
use crate::input::{DataProblem, Notes};

/// The layout is judged from about so many cells.
const SAMPLE_CELLS: usize = 100_000;

pub(super) struct Layout {
    pub delimiter: u8,
    /// The last line that is no row of numbers, or 0.
    pub header_line: u64,
    /// How many columns hold labels, and how many numbers.
    pub side: usize,
    pub width: usize,
    pub style: NumberStyle,
    /// Whether a point in a number can only be a decimal one.
    pub has_plain_points: bool,
    header: Vec<String>,
}

struct SampleRow {
    line: u64,
    /// Without the empty ones at the end, which `width` counts too.
    cells: Vec<String>,
    width: usize,
}

impl SampleRow {
    fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}

impl Layout {
    /// `text` is the start of the file, or if `is_whole` all of it.
    pub fn find(
        text: &str,
        is_whole: bool,
        request: &GridRequest,
        purpose: Purpose,
        notes: &mut Notes,
    ) -> Result<Self, DataProblem> {
        let delimiter = delimiter_of(text);
        let (mut rows, count) = sample(text, delimiter)?;
        let is_title = |row: &SampleRow| {
            let words = row.cells.iter().filter(|cell| is_word(cell)).count();
            let last = rows.iter().rfind(|row| row.cells.iter().any(|cell| is_number(cell)));
            words > 0 && last.is_some_and(|last| row.cells.len() + 1 < last.cells.len())
        };
        let titles = rows.iter().take_while(|row| is_title(row)).count();
        let mut header_line = rows.drain(..titles).next_back().map_or(0, |row| row.line);
        // Only a matrix is likely to be square, and only that of a whole file is known.
        let height = (is_whole && purpose == Purpose::Matrix).then_some(count - titles);
        let mut header = Vec::new();
        while let [top, below @ ..] = &rows[..]
            && match request.has_header {
                Some(stated) if !stated || header.is_empty() => stated,
                _ if header.is_empty() => is_header(top, below, height, notes),
                _ => top.cells.iter().skip(1).all(|cell| is_word(cell)) && top.cells.len() > 1,
            }
        {
            let top = rows.remove(0);
            (header_line, header) = (top.line, top.cells);
        }
        rows.retain(|row| row.cells.len() != 1 || !is_word(&row.cells[0]));
        let Some(columns) = column_count(&rows, &header, purpose, notes) else {
            return Err(DataProblem::of_file("it holds no numbers", "Write them row by row."));
        };
        let height = height.map(|height| height - usize::from(!header.is_empty()));
        let side = match request.has_labels {
            Some(false) => 0,
            Some(true) => word_columns(&rows, 1),
            None => word_columns(&rows, numbered_side(&rows, &header, columns, height, notes)),
        };
        if side >= columns {
            let hint = "Check what separates its cells.";
            return Err(DataProblem::of_file("it holds only labels, and no numbers", hint));
        }
        let mut style = NumberStyle::new(delimiter);
        let cells = rows.iter().flat_map(|row| row.cells.iter().skip(side));
        cells.for_each(|cell| style.note_float(cell));
        let has_plain_points = style.float("1.000") == Ok(1.0);
        Ok(Self {
            delimiter,
            header_line,
            side,
            width: columns - side,
            style,
            has_plain_points,
            header,
        })
    }

    /// `labels` are those of the rows.
    pub fn describe(&self, labels: &[String], notes: &mut Notes) {
        if self.width + self.side > 1 {
            notes.separator(describe_delimiter(self.delimiter));
        }
        if self.style.has_decimal_commas {
            notes.fact("numbers have a decimal comma");
        }
        let header = &self.header[self.header.len().saturating_sub(self.width)..];
        for (sort, labels) in [("columns", header), ("rows", labels)] {
            if let Some((first, last)) = labels.first().zip(labels.last()) {
                notes.fact(format!("{sort}: `{}` to `{}`", excerpt(first), excerpt(last)));
            }
        }
        let sorted =
            |labels: &[String]| labels.iter().cloned().collect::<std::collections::BTreeSet<_>>();
        if header != labels && header.len() == labels.len() && sorted(header) == sorted(labels) {
            notes.doubt(DataProblem::of_file(
                "its rows and its columns have the same labels in different orders",
                "Both are taken in the file's order. Sort them alike if that is not meant.",
            ));
        }
        if self.side > 1 && self.width == 1 {
            notes.doubt(DataProblem::of_file(
                "it seems to have a row for each pair, and is read as one column",
                "Read it as a table, or save it with a column for each label.",
            ));
        }
    }
}

/// Numbers may have decimal commas and stand between spaces, or be lined up with tabs and spaces.
fn delimiter_of(text: &str) -> u8 {
    let lines = text.lines().filter(|line| !line.trim().is_empty() && !is_comment(line));
    let is_spaced = |line: &str| {
        let words = || line.split_whitespace().take(100);
        line.trim().contains(' ')
            && words().all(|word| is_number(word) && !word.ends_with(',') && !word.starts_with(','))
    };
    let (count, spaced) = lines
        .take(20)
        .fold((0, 0), |(count, spaced), line| (count + 1, spaced + usize::from(is_spaced(line))));
    if 2 * spaced > count { b' ' } else { sniff_delimiter(text) }
}

/// Gives the first rows, and how many there are in all.
fn sample(text: &str, delimiter: u8) -> Result<(Vec<SampleRow>, usize), DataProblem> {
    let text = if delimiter == b' ' { text.replace('\t', " ") } else { text.to_owned() };
    let (mut rows, mut cells, mut count) = (Vec::new(), 0, 0);
    each_row(&text, delimiter, |row| {
        count += usize::from(!row.is_comment());
        if !row.is_comment() && (cells < SAMPLE_CELLS || rows.len() < 5) {
            cells += row.width;
            let cells = row.cells.iter().map(|&cell| cell.to_owned()).collect();
            rows.push(SampleRow { line: row.line, cells, width: row.width });
        }
        Ok(())
    })?;
    Ok((rows, count))
}

/// Labels such as `0, 5, 10, 15+`.
fn count_up<'c>(cells: impl Iterator<Item = &'c str>) -> bool {
    let numbers: Option<Vec<_>> = cells.filter(|cell| !is_word(cell)).map(whole_number).collect();
    numbers.is_some_and(|numbers| numbers.is_sorted_by(|a, b| a < b))
}

/// `height` counts the top row too.
fn is_header(
    top: &SampleRow,
    below: &[SampleRow],
    height: Option<usize>,
    notes: &mut Notes,
) -> bool {
    let Some(next) = below.first() else { return false };
    let rest = || top.cells.iter().skip(1).map(String::as_str);
    let words = rest().filter(|cell| is_word(cell)).count();
    let side = || below.iter().map(|row| row.cell(0));
    let corner = top.cell(0);
    if 2 * words > rest().count() || top.cells.len() == 1 && is_word(corner) {
        return true;
    }
    if !count_up(rest()) {
        return false;
    }
    // A data frame leaves the corner empty, and R's `write.table` leaves it out.
    let has_corner = corner.is_empty() && (count_up(side()) || side().all(is_word))
        || is_word(corner) && (!side().any(is_word) || rest().eq(side()))
        || top.width + 1 == next.width && count_up([corner].into_iter().chain(rest()));
    let all = || top.cells.iter().map(String::as_str);
    let is_guess = !has_corner
        && count_up(all())
        && top.cells.len() > 1
        && (words > 0 || height == Some(top.cells.len() + 1 - usize::from(is_word(corner))));
    let is_numbered =
        top.cells.len() > 4 && all().zip(0..).all(|(it, n)| whole_number(it) == Some(n));
    if is_guess || !has_corner && is_numbered {
        let cause = match is_guess {
            true => "this row counts up, so it is taken for the labels of the columns",
            false => "this row could number the columns, but is read like the others",
        };
        let hint = "Add `header: true` or `header: false` to settle it.";
        notes.doubt(DataProblem::at(top.line, cause, hint));
    }
    has_corner || is_guess
}

/// Of the labels and the numbers together.
fn column_count(
    rows: &[SampleRow],
    header: &[String],
    purpose: Purpose,
    notes: &mut Notes,
) -> Option<usize> {
    let mut widths: Vec<_> = rows.iter().map(|row| row.width).collect();
    widths.sort_unstable();
    let usual = *widths.get(widths.len() / 2)?;
    let filled = rows.iter().map(|row| row.cells.len()).max()?.max(header.len());
    if filled < usual {
        let empty = format!("{} at the end", counted(usual - filled, "empty column"));
        notes.fact(format!("left out: {empty}"));
        if purpose == Purpose::Raster {
            let hint = "If they hold missing values, write `NA` in them.";
            notes.doubt(DataProblem::of_file(format!("the raster is read without {empty}"), hint));
        }
    }
    Some(usual.min(filled))
}

/// 1 if the first column holds labels, though they may be numbers, and else 0.
fn numbered_side(
    rows: &[SampleRow],
    header: &[String],
    columns: usize,
    height: Option<usize>,
    notes: &mut Notes,
) -> usize {
    let Some(corner) = header.first() else { return 0 };
    let side = || rows.iter().map(|row| row.cell(0));
    let is_certain = corner.is_empty()
        || header.len() + 1 == columns
        || is_word(corner) && header.len() > 1 && header[1..].iter().all(|it| is_number(it))
        || header[1..].iter().map(String::as_str).eq(side());
    let is_guess =
        !is_certain && height == Some(columns - 1) && count_up(side()) && !side().all(is_word);
    if is_guess {
        notes.doubt(DataProblem::of_file(
            "the first column counts up, so it is taken for the labels of the rows",
            "Add `labels: true` or `labels: false` to settle it.",
        ));
    }
    usize::from(is_certain || is_guess)
}

/// The first column from this one on that does not hold mostly words.
fn word_columns(rows: &[SampleRow], first: usize) -> usize {
    let has_words = |column: &usize| {
        2 * rows.iter().filter(|row| is_word(row.cell(*column))).count() > rows.len()
    };
    first + (first..).take_while(has_words).count()
}
