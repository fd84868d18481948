//! Reads a table from a format that knows its columns, so that nothing about them is guessed.

use super::cells::{CellParser, is_gap};
use super::{
    Cell, CellType, Header, Rows, TableRequest, WantedColumn, describe_columns, positions_in_order,
};
use crate::input::delimited::is_missing;
use crate::input::notes::{counted, excerpt};
use crate::input::records::{Datum, Records};
use crate::input::{DataProblem, Notes};

/// Among these names, that of each wanted column. A feature's place has none.
pub(super) fn find_columns(
    names: &[String],
    request: TableRequest,
    notes: &mut Notes,
) -> Result<Vec<Option<usize>>, DataProblem> {
    let header = Header { line: 0, names: names.to_vec(), delimiter: b',' };
    let find = |(column, position): (&WantedColumn, usize)| match column.ty {
        CellType::Place => Ok(None),
        _ if request.has_header == Some(false) => {
            header.require_position(column, position).map(Some)
        }
        _ => header.column(column, request.rules, notes).map(Some),
    };
    request.columns.iter().zip(positions_in_order(request.columns)).map(find).collect()
}

/// `positions` count among `names`, of which the records need only have those. `centres` are the
/// features' places.
pub(super) fn read_records(
    records: &Records,
    (names, positions): (&[String], &[Option<usize>]),
    centres: &[Option<[f64; 2]>],
    request: TableRequest,
    notes: &mut Notes,
) -> Result<Rows, DataProblem> {
    let in_records = |position: &Option<usize>| records.find(&names[(*position)?]);
    let columns: Vec<_> = positions.iter().map(in_records).zip(request.columns).collect();
    let mut parser = CellParser::new(b',', request);
    for (index, column) in columns.iter().filter_map(|(index, it)| Some(((*index)?, it))) {
        for row in 0..records.len() {
            if let Datum::Text(text) = records.get(row, index) {
                parser.note(text, &column.ty);
            }
        }
    }
    let mut cells = Vec::with_capacity(records.len() * columns.len());
    for row in 0..records.len() {
        for &(index, column) in &columns {
            let value = index.map_or(&Datum::Missing, |index| records.get(row, index));
            let problem = |what: &str, hint: String| {
                let content = match value {
                    Datum::Missing => "has no value".to_owned(),
                    _ => format!("holds `{}`, which {what}", excerpt(&value.to_string())),
                };
                records.problem(row, format!("the column `{}` {content}", column.name), hint)
            };
            let cell = match (value, &column.ty) {
                (_, CellType::Place) => {
                    centres.get(row).copied().flatten().map_or(Cell::Missing, Cell::Place)
                }
                _ if lacks_value(value, column) => Cell::Missing,
                (Datum::Float(number), CellType::Float) => Cell::Float(*number),
                (Datum::Int(number), CellType::Int(range)) if range.contains(number) => {
                    Cell::Int(*number)
                }
                _ => {
                    let doubt = &mut |what, hint: &str| notes.doubt(problem(what, hint.to_owned()));
                    let cell = parser.value(&value.to_string(), &column.ty, doubt);
                    cell.map_err(|(what, hint)| problem(what, hint))?
                }
            };
            if cell == Cell::Missing && !column.may_be_missing {
                let hint = "Fill it in, or put a `?` after the column's type.";
                return Err(problem("marks a missing value", hint.to_owned()));
            }
            cells.push(cell);
        }
    }
    notes.size(counted(records.len(), "row"));
    parser.describe(notes);
    let origins = positions.iter().map(|position| match position {
        Some(position) => (format!("column {}", position + 1), names[*position].as_str()),
        None => ("each feature's centre".to_owned(), ""),
    });
    describe_columns(request.columns, origins, &cells, notes);
    Ok(Rows { unit: records.unit, lines: records.places.clone(), cells })
}

fn lacks_value(value: &Datum, column: &WantedColumn) -> bool {
    match value {
        Datum::Missing => true,
        Datum::Int(_) => false,
        Datum::Float(number) => number.is_nan(),
        Datum::Text(text) => match column.ty {
            CellType::Text => text.is_empty() && column.may_be_missing,
            CellType::Variant(_) | CellType::Node(_) => text.is_empty(),
            _ => is_missing(text) || is_gap(text),
        },
    }
}
