//! Reads a shapefile: the shapes of a .shp, the rows of a .dbf, and the coordinates of a .prj.

use std::io::{Cursor, Read};

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use geo::{Contains, Coord, Geometry, LineString, MultiPolygon, Polygon};
use shapefile::dbase::encoding::EncodingRs;
use shapefile::dbase::{FieldValue, ReaderBuilder};
use shapefile::record::polygon::GenericPolygon;
use shapefile::{PolygonRing, Shape, ShapeReader};

use super::Features;
use crate::diagnostic::listing;
use crate::input::coordinates::System;
use crate::input::file::Archive;
use crate::input::foreign::decoding;
use crate::input::format::Format;
use crate::input::notes::{counted, excerpt};
use crate::input::records::{Datum, Records};
use crate::input::{DataProblem, Notes};

const FORMAT: &str = "shapefile";
/// Where a .dbf names its code page, and where it gives the sizes of its header and its rows.
const LANGUAGE_AT: usize = 29;
const HEADER_SIZE_AT: usize = 8;

/// Gives the file that belongs to the shapefile and has this extension, if there is one.
type Beside<'a> = &'a mut dyn FnMut(&str) -> Result<Option<Vec<u8>>, DataProblem>;

pub(super) fn read_zipped(
    mut archive: Archive,
    notes: &mut Notes,
) -> Result<Features, DataProblem> {
    let names: Vec<String> = archive.file_names().flatten().map(Into::into).collect();
    let is_shapes =
        |name: &&String| name.to_lowercase().ends_with(".shp") && !name.starts_with("__MACOSX");
    let shapes = match names.iter().filter(is_shapes).collect::<Vec<_>>()[..] {
        [] => return Err(Format::Zip.refuse_as("a shapefile or an .xlsx workbook")),
        [only] => only,
        ref all => {
            let all = listing(all.iter().take(12).map(|name| excerpt(name)), "and");
            return Err(DataProblem::of_file(
                format!("it holds {all}"),
                "Unpack it, and name one.",
            ));
        }
    };
    let mut entry = |extension: &str| {
        let wanted = format!("{}{extension}", &shapes[..shapes.len() - 3]);
        let Some(name) = names.iter().find(|name| name.eq_ignore_ascii_case(&wanted)) else {
            return Ok(None);
        };
        let mut bytes = Vec::new();
        let found = archive.by_name(name).map_err(|error| DataProblem::damaged("zip", error));
        found?.read_to_end(&mut bytes)?;
        Ok(Some(bytes))
    };
    read(entry("shp")?.unwrap_or_default(), &mut entry, notes)
}

pub(super) fn read(
    shapes: Vec<u8>,
    beside: Beside,
    notes: &mut Notes,
) -> Result<Features, DataProblem> {
    notes.fact("format: shapefile");
    let table = beside("dbf")?.ok_or_else(|| {
        let hint = "A shapefile is several files of one name. Keep them in one folder.";
        DataProblem::of_file("the .dbf file with its rows is not beside it", hint)
    })?;
    let encoding = encoding_of(&table, beside("cpg")?, notes);
    let system = beside("prj")?.and_then(|text| System::of_text(&text));
    decoding(FORMAT, || {
        let damaged = |error| DataProblem::damaged(FORMAT, error);
        let shapes = ShapeReader::new(Cursor::new(shapes)).and_then(ShapeReader::read);
        let mut shapes = shapes.map_err(damaged)?;
        let mut deleted = deletions(&table);
        shapes.retain(|_| deleted.next() != Some(true));
        let records = read_rows(&table, encoding)?;
        if records.len() != shapes.len() {
            return Err(DataProblem::of_file(
                format!(
                    "it has {}, and its .dbf file {}",
                    counted(shapes.len(), "shape"),
                    counted(records.len(), "row")
                ),
                "Check that both are whole, and belong together.",
            ));
        }
        let geometries = shapes.into_iter().map(geometry).collect();
        Ok(Features { geometries, records, system })
    })
}

/// The size of a .dbf's header, and of each of its rows.
fn sizes_in(table: &[u8]) -> [usize; 2] {
    [HEADER_SIZE_AT, HEADER_SIZE_AT + 2].map(|at| {
        table.get(at..at + 2).map_or(0, |it| usize::from(u16::from_le_bytes([it[0], it[1]])))
    })
}

/// A row that is marked as deleted stays in the file, and so does its shape.
fn deletions(table: &[u8]) -> impl Iterator<Item = bool> {
    let [header, row] = sizes_in(table);
    table.iter().skip(header).step_by(row.max(1)).map(|&mark| mark == b'*')
}

/// None if the table's own header is to say.
fn encoding_of(
    table: &[u8],
    stated: Option<Vec<u8>>,
    notes: &mut Notes,
) -> Option<&'static Encoding> {
    let label = String::from_utf8_lossy(&stated.unwrap_or_default()).replace("ANSI", "");
    let label = label.trim();
    let spellings = [label.to_owned(), format!("cp{label}"), format!("iso{label}")];
    let stated = spellings.iter().find_map(|it| Encoding::for_label(it.as_bytes()));
    let rows = table.get(sizes_in(table)[0]..).unwrap_or_default();
    // A text that is too long for its column may be cut in the middle of a letter.
    let is_utf8 = |chunk: std::str::Utf8Chunk| chunk.invalid().is_empty();
    let has_utf8 = rows.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
    match table.get(LANGUAGE_AT) {
        _ if stated.is_some() => stated,
        _ if has_utf8 || rows.utf8_chunks().all(is_utf8) => Some(UTF_8),
        Some(3 | 0x57) => Some(WINDOWS_1252),
        Some(0x13 | 0x4d..=0x4f | 0x7a..=0x7e | 0xc8..=0xcc) => None,
        _ => {
            notes.doubt(DataProblem::of_file(
                "its .dbf file is not UTF-8, so it is read as Windows-1252",
                "Name the encoding in a .cpg file beside it to settle it.",
            ));
            Some(WINDOWS_1252)
        }
    }
}

fn read_rows(table: &[u8], encoding: Option<&'static Encoding>) -> Result<Records, DataProblem> {
    let damaged = |error| DataProblem::damaged(".dbf", error);
    let builder = encoding.into_iter().fold(ReaderBuilder::new(), |builder, encoding| {
        builder.with_encoding(EncodingRs::from(encoding))
    });
    let mut reader = builder.build(Cursor::new(table)).map_err(damaged)?;
    let names: Vec<_> = reader.fields().iter().map(|field| field.name().to_owned()).collect();
    let mut records = Records::new("feature");
    names.iter().for_each(|name| _ = records.column(name));
    for (row, number) in reader.iter_records().zip(1..) {
        let mut row = row.map_err(damaged)?;
        records.add_row(number);
        for (name, value) in names.iter().filter_map(|name| Some((name, row.remove(name)?))) {
            records.put(name, datum(value).unwrap_or_default())?;
        }
    }
    Ok(records)
}

fn datum(value: FieldValue) -> Option<Datum> {
    let day = |it: shapefile::dbase::Date| {
        let text = format!("{:04}-{:02}-{:02}", it.year(), it.month(), it.day());
        (it.year() > 0).then_some(Datum::Text(text))
    };
    match value {
        FieldValue::Character(text) => text.map(Datum::Text),
        FieldValue::Memo(text) => Some(Datum::Text(text)),
        FieldValue::Numeric(number) => number.map(Datum::Float),
        FieldValue::Float(number) => number?.to_string().parse().ok().map(Datum::Float),
        FieldValue::Integer(number) => Some(Datum::Int(number.into())),
        FieldValue::Currency(number) | FieldValue::Double(number) => Some(Datum::Float(number)),
        FieldValue::Logical(truth) => Some(Datum::Text(truth?.to_string())),
        FieldValue::Date(date) => day(date?),
        FieldValue::DateTime(time) => day(time.date()),
    }
}

fn geometry(shape: Shape) -> Option<Geometry> {
    match shape {
        Shape::Polygon(rings) => Some(polygons(rings).into()),
        Shape::PolygonM(rings) => Some(polygons(rings).into()),
        Shape::PolygonZ(rings) => Some(polygons(rings).into()),
        other => other.try_into().ok(),
    }
}

/// Only its winding tells a hole from a shell, and rings come in any order. A hole that lies in no
/// shell is a shell that is wound the wrong way.
fn polygons<P: Into<Coord>>(shape: GenericPolygon<P>) -> MultiPolygon {
    let mut shells = Vec::new();
    let mut holes = Vec::new();
    for ring in shape.into_inner() {
        match ring {
            PolygonRing::Outer(corners) => shells.push(Polygon::new(corners.into(), Vec::new())),
            PolygonRing::Inner(corners) => holes.push(LineString::from(corners)),
        }
    }
    for hole in holes {
        // A hole may touch its shell, but not with every corner.
        let is_around = |shell: &&mut Polygon| hole.coords().take(3).any(|it| shell.contains(it));
        match shells.iter_mut().rev().find(is_around) {
            Some(shell) => shell.interiors_push(hole),
            None => shells.push(Polygon::new(hole, Vec::new())),
        }
    }
    MultiPolygon(shells)
}
