//! Turns a sheet of an .xlsx workbook into text, with a line for each of its rows. People lay a
//! sheet out as they do a CSV file, with titles and footnotes, so the same readers serve.

use std::fmt::Write;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};

use super::delimited::push_text_cell;
use super::file::{Archive, too_much_unpacked};
use super::foreign::decoding;
use super::format::Format;
use super::notes::excerpt;
use super::{ColumnKey, DataProblem, Notes};
use crate::diagnostic::{closest, listing};
use crate::limits;

const FORMAT: &str = "xlsx";

pub(super) fn is_workbook(archive: &Archive) -> bool {
    archive.index_for_name("xl/workbook.xml").is_some()
}

pub(super) fn sheet_as_text(
    archive: Archive,
    sheet: Option<&ColumnKey>,
    notes: &mut Notes,
) -> Result<String, DataProblem> {
    if !is_workbook(&archive) {
        return Err(Format::Zip.refuse_as("an .xlsx workbook"));
    }
    decoding(FORMAT, || {
        let damaged = |error| DataProblem::damaged(FORMAT, error);
        let mut workbook = Xlsx::new(archive.into_inner()).map_err(damaged)?;
        let sheets = workbook.sheets_metadata().iter().filter(|sheet_in_file| {
            sheet_in_file.typ == SheetType::WorkSheet
                && (sheet_in_file.visible == SheetVisible::Visible
                    || sheet.is_some_and(|key| key.text().is_some()))
        });
        let names: Vec<_> = sheets.map(|sheet| sheet.name.clone()).collect();
        let name = choose(&names, sheet, notes)?;
        notes.fact(format!("format: xlsx, sheet `{}`", excerpt(name)));
        let mut reader = workbook.worksheet_cells_reader(name).map_err(damaged)?;
        let mut cells = Vec::new();
        let mut size = 0;
        while let Some(cell) = reader.next_cell().map_err(damaged)? {
            let text = as_text(cell.get_value());
            size += text.len() as u64;
            if size > limits::UNPACKED_BYTES {
                return Err(too_much_unpacked());
            }
            cells.extend((!text.is_empty()).then(|| (cell.get_position(), text)));
        }
        as_rows(cells)
    })
}

fn choose<'n>(
    names: &'n [String],
    wanted: Option<&ColumnKey>,
    notes: &mut Notes,
) -> Result<&'n str, DataProblem> {
    let all = || listing(names.iter().take(12).map(|name| excerpt(name)), "and");
    let (found, cause) = match wanted {
        None => (names.first(), "it has no sheet".to_owned()),
        Some(ColumnKey::Position(index)) => {
            (names.get(*index), format!("it has no sheet {}", index + 1))
        }
        Some(ColumnKey::Name(name) | ColumnKey::Heading(name)) => (
            names.iter().find(|it| it.trim().to_lowercase() == name.trim().to_lowercase()),
            format!("no sheet is called `{name}`"),
        ),
    };
    let Some(found) = found else {
        let near = wanted
            .and_then(ColumnKey::text)
            .and_then(|name| closest(name, names.iter().map(String::as_str)));
        let hint = near.map_or(format!("It has {}.", all()), |it| format!("Did you mean `{it}`?"));
        return Err(DataProblem::of_file(cause, hint));
    };
    if wanted.is_none() && names.len() > 1 {
        notes.doubt(DataProblem::of_file(
            format!("it has {} sheets, and the first is taken", names.len()),
            format!("Add `sheet: {found:?}` to settle it. It has {}.", all()),
        ));
    }
    Ok(found)
}

fn as_text(value: &DataRef) -> String {
    let mut cell = String::new();
    _ = match value {
        DataRef::Empty => Ok(()),
        DataRef::Int(number) => write!(cell, "{number}"),
        DataRef::Float(number) => write!(cell, "{number}"),
        DataRef::Bool(truth) => write!(cell, "{truth}"),
        DataRef::Error(error) => write!(cell, "{error}"),
        DataRef::DateTime(time) if time.is_duration() => write!(cell, "{}", time.as_f64()),
        DataRef::DateTime(time) => match time.to_ymd_hms_milli() {
            (year, month, day, 0, 0, 0, _) => write!(cell, "{year}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                write!(cell, "{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
            }
        },
        DataRef::SharedString(text) => return push_text_cell(cell, text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            return push_text_cell(cell, text);
        }
    };
    cell
}

/// The empty columns to the left of all cells are left out.
fn as_rows(mut cells: Vec<((u32, u32), String)>) -> Result<String, DataProblem> {
    cells.sort_by_key(|(position, _)| *position);
    cells.dedup_by_key(|(position, _)| *position);
    let columns = cells.iter().map(|((_, column), _)| *column);
    let first = columns.clone().min().unwrap_or(0);
    let last = columns.max().unwrap_or(0);
    let rows = cells.last().map_or(0, |((row, _), _)| u64::from(*row) + 1);
    if rows.saturating_mul(u64::from(last - first) + 1) > limits::UNPACKED_BYTES {
        return Err(too_much_unpacked());
    }
    let mut text = String::new();
    let mut line = 0;
    for row in cells.chunk_by(|a, b| a.0.0 == b.0.0) {
        let pad = |text: &mut String, mark, count: u32| text.extend((0..count).map(|_| mark));
        pad(&mut text, '\n', row[0].0.0 - line);
        line = row[0].0.0;
        let mut column = first;
        for ((_, own), cell) in row {
            pad(&mut text, ',', own - column);
            column = *own;
            text += cell;
        }
        pad(&mut text, ',', last - column);
    }
    Ok(text + "\n")
}
