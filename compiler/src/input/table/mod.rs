//! Reads typed columns.

mod cells;
mod formats;
mod header;
mod margins;
mod rows;
mod typed;

use std::borrow::Cow;

use abmc_runtime::Date;

pub(super) use self::cells::is_gap;
pub(crate) use self::cells::{Cell, CellType, WantedColumn};
pub(super) use self::formats::rows_as_text;
pub(crate) use self::formats::{Table, TableReader, read_any_table};
pub(super) use self::header::Header;
use self::margins::Margins;
pub(super) use self::margins::is_total;
use self::rows::RowReader;
use super::delimited::{describe_delimiter, each_row, is_comment, preamble, sniff_delimiter};
use super::names::{ColumnKey, plain_name};
use super::notes::{counted, excerpt};
use super::numbers::is_number;
use super::{DataProblem, InputRules, Notes};

/// What the model says about a table.
#[derive(Clone, Copy)]
pub(crate) struct TableRequest<'a> {
    pub columns: &'a [WantedColumn],
    pub has_header: Option<bool>,
    pub is_day_first: Option<bool>,
    pub rules: InputRules,
}

#[derive(PartialEq)]
pub(crate) struct Rows {
    /// What `lines` count.
    pub unit: &'static str,
    pub lines: Vec<u64>,
    /// Row by row.
    pub cells: Vec<Cell>,
}

pub(crate) fn read_table(
    text: &str,
    request: TableRequest,
    notes: &mut Notes,
) -> Result<Rows, DataProblem> {
    let text = &*without_stray_tabs(text, request.rules);
    if request.has_header == Some(false) {
        return read_without_header(text, request, notes);
    }
    let names: Vec<_> = request.columns.iter().filter_map(|column| column.key.text()).collect();
    let header = Header::find(text, &names)?;
    let find = |column| header.column(column, request.rules, notes);
    match request.columns.iter().map(find).collect::<Result<Vec<_>, _>>() {
        Ok(positions) => {
            let is_value = |(column, &position): (&WantedColumn, &usize)| {
                !column.ty.is_numeric() || is_number(&header.names[position])
            };
            if request.has_header.is_none()
                && names.is_empty()
                && request.columns.iter().zip(&positions).all(is_value)
            {
                notes.doubt(DataProblem::at(
                    header.line,
                    "this could be a row, but is taken for the header",
                    "Add `header: true` or `header: false` to settle it.",
                ));
            }
            read_rows(text, &header, &positions, request, notes)
        }
        Err(problem) if request.has_header.is_none() && lacks_header(&header, request.columns) => {
            let rows = read_without_header(text, request, notes).map_err(|_| problem)?;
            notes.doubt(DataProblem::at(
                header.line,
                "this row is no header, so the columns are taken in the order of the model's",
                "Write `csv(path, header: false)` to settle it, or give the file a header.",
            ));
            Ok(rows)
        }
        Err(problem) => Err(problem),
    }
}

/// Columns that are lined up with spaces may have a tab here and there.
fn without_stray_tabs(text: &str, rules: InputRules) -> Cow<'_, str> {
    let is_lined_up = |line: &str| {
        let mut cells = line.split('\t').flat_map(|cell| cell.split('"').next());
        let numbers = |cell: &str| cell.split(' ').filter(|word| is_number(word)).count();
        cells.any(|cell| cell.contains("  ") && numbers(cell) > 1 && !cell.contains([',', ';']))
    };
    let rows = preamble(text).lines().filter(|line| line.contains('\t') && !is_comment(line));
    let (count, lined_up) =
        rows.fold((0, 0), |(count, so), line| (count + 1, so + usize::from(is_lined_up(line))));
    let is_stray = rules == InputRules::Current && 2 * lined_up > count;
    if is_stray && b" \t".contains(&sniff_delimiter(text)) {
        text.replace('\t', " ").into()
    } else {
        text.into()
    }
}

/// Whether the best header that there is has just the model's columns, and looks like their values.
fn lacks_header(header: &Header, columns: &[WantedColumn]) -> bool {
    let names_one = |cell: &String| {
        columns.iter().any(|column| plain_name(&column.name).ends_with(&plain_name(cell)))
    };
    header.names.len() == columns.len()
        && columns.iter().all(|column| matches!(column.key, ColumnKey::Name(_)))
        && columns
            .iter()
            .zip(&header.names)
            .any(|(column, cell)| column.ty.is_numeric() && is_number(cell))
        && !header.names.iter().any(names_one)
}

fn positions_in_order(columns: &[WantedColumn]) -> Vec<usize> {
    let mut positions = Vec::<usize>::new();
    for column in columns {
        positions.push(match &column.key {
            ColumnKey::Position(position) => *position,
            _ => positions.last().map_or(0, |last| last + 1),
        });
    }
    positions
}

fn read_without_header(
    text: &str,
    request: TableRequest,
    notes: &mut Notes,
) -> Result<Rows, DataProblem> {
    let positions = positions_in_order(request.columns);
    let wanted = positions.iter().max().map_or(1, |last| last + 1);
    let header = Header::absent(text, wanted, request.columns[0].ty.is_numeric());
    for (column, &position) in request.columns.iter().zip(&positions) {
        header.require_position(column, position)?;
    }
    let is_in_order = request.columns.iter().all(|column| column.key.text().is_some());
    if is_in_order && header.names.len() > positions.len() {
        notes.doubt(DataProblem::of_file(
            format!(
                "it has {} columns, and the model takes the first {}",
                header.names.len(),
                positions.len()
            ),
            format!(
                "To settle it, give a position, as in `{}: … from 1`.",
                request.columns[0].name
            ),
        ));
    }
    read_rows(text, &header, &positions, request, notes)
}

fn read_rows(
    text: &str,
    header: &Header,
    positions: &[usize],
    request: TableRequest,
    notes: &mut Notes,
) -> Result<Rows, DataProblem> {
    let reader = RowReader::new(text, header, positions, request)?;
    let mut margins = Margins::new(header, &reader, request.rules);
    let mut lines = Vec::new();
    let mut cells = Vec::new();
    each_row(text, header.delimiter, |row| {
        if let Some(read) = margins.admit(row, lines.len(), notes)? {
            cells.extend(read);
            lines.push(row.line);
        }
        Ok(())
    })?;
    lines.truncate(margins.finish(lines.len(), notes)?);
    cells.truncate(lines.len() * positions.len());

    if request.columns.iter().all(|column| column.may_be_missing) {
        doubt_empty_rows(text, header, lines.last().copied().unwrap_or(0), notes);
    }
    notes.size(counted(lines.len(), "row"));
    if header.names.len() > 1 {
        notes.separator(describe_delimiter(header.delimiter));
    }
    reader.describe(notes);
    let origins = positions
        .iter()
        .map(|&it| (format!("column {}", reader.file_column(it)), header.names[it].as_str()));
    describe_columns(request.columns, origins, &cells, notes);
    Ok(Rows { unit: "line", lines, cells })
}

/// `origins` say where each column comes from, and under what heading.
fn describe_columns<'a>(
    columns: &[WantedColumn],
    origins: impl Iterator<Item = (String, &'a str)>,
    cells: &[Cell],
    notes: &mut Notes,
) {
    for (index, (column, (origin, heading))) in columns.iter().zip(origins).enumerate() {
        let mut fact = format!("{}: {origin}", column.name);
        if !heading.is_empty() && heading != column.name {
            fact += &format!(" (`{}`)", excerpt(heading));
        }
        let values = cells.iter().skip(index).step_by(columns.len());
        let days = values.clone().filter_map(|cell| match (cell, &column.ty) {
            (Cell::Int(days), CellType::Date) => Some(Date::from_days(*days)),
            _ => None,
        });
        if let Some((first, last)) = days.clone().min().zip(days.max()) {
            fact += &format!(", {first} to {last}");
        }
        match values.filter(|cell| matches!(cell, Cell::Missing)).count() {
            0 => notes.fact(fact),
            missing => notes.fact(format!("{fact}, {missing} missing")),
        }
    }
}

/// A spreadsheet writes only separators for a blank line, and pandas for a row of missing values.
fn doubt_empty_rows(text: &str, header: &Header, last_row: u64, notes: &mut Notes) {
    let separators = vec![header.delimiter; header.names.len().saturating_sub(1)];
    let mut lines = text.lines().zip(1..last_row).skip(header.line as usize);
    if let Some((_, line)) = lines.find(|(row, _)| !row.is_empty() && row.as_bytes() == separators)
    {
        notes.doubt(DataProblem::at(
            line,
            "all cells of this row are empty, so it is skipped",
            "Write `NA` in one of them to keep the row, or remove it to settle it.",
        ));
    }
}
