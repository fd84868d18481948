//! Reads a table from a file of any format.

use std::sync::Arc;

use super::typed::{find_columns, read_records};
use super::{Rows, TableRequest, read_table};
use crate::input::file::DataFile;
use crate::input::format::Format;
use crate::input::network::Network;
use crate::input::npy::Array;
use crate::input::parquet::ParquetFile;
use crate::input::records::Records;
use crate::input::shapes::{Shapes, read_shapes};
use crate::input::workbook::{is_workbook, sheet_as_text};
use crate::input::{ColumnKey, DataProblem, Notes};

/// The word after `table name =`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TableReader {
    /// It takes whatever has rows.
    Csv,
    Shapes,
    Nodes,
}

pub(crate) struct Table {
    pub rows: Rows,
    /// If the rows are features.
    pub shapes: Option<Arc<Shapes>>,
    /// If the rows are a network's nodes.
    pub labels: Option<Arc<[Arc<str>]>>,
}

impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        self.rows == other.rows
    }
}

pub(crate) fn read_any_table(
    file: &DataFile,
    reader: TableReader,
    sheet: Option<&ColumnKey>,
    request: TableRequest,
    notes: &mut Notes,
) -> Result<Table, DataProblem> {
    let plain = |rows| Table { rows, shapes: None, labels: None };
    let typed = |records: &Records, centres: &[_], notes: &mut Notes| {
        let names = records.names();
        let positions = find_columns(&names, request, notes)?;
        read_records(records, (&names, &positions), centres, request, notes)
    };
    let archive = (file.format == Format::Zip).then(|| file.archive()).transpose()?;
    let is_csv = reader == TableReader::Csv;
    match (file.format, archive) {
        (_, Some(archive)) if is_csv && is_workbook(&archive) => {
            read_table(&sheet_as_text(archive, sheet, notes)?, request, notes).map(plain)
        }
        _ if sheet.is_some() => Err(no_sheets()),
        (Format::Text, _) if is_csv => read_table(&file.text(notes)?, request, notes).map(plain),
        (Format::Npy, _) if is_csv => {
            let records = Array::read(file, notes)?.records()?;
            let (names, request) =
                (records.names(), TableRequest { has_header: Some(false), ..request });
            let positions = find_columns(&names, request, notes)?;
            read_records(&records, (&names, &positions), &[], request, notes).map(plain)
        }
        (Format::Parquet, _) if is_csv => {
            let parquet = ParquetFile::open(file, notes)?;
            let names = parquet.names();
            let positions = find_columns(&names, request, notes)?;
            let records =
                parquet.records(&positions.iter().flatten().copied().collect::<Vec<_>>())?;
            read_records(&records, (&names, &positions), &[], request, notes).map(plain)
        }
        (Format::Json | Format::Shapefile | Format::Zip, archive)
            if reader != TableReader::Nodes =>
        {
            let (shapes, records) = read_shapes(file, archive, notes)?;
            let rows = typed(&records, &shapes.centres(), notes)?;
            Ok(Table { shapes: Some(shapes.into()), ..plain(rows) })
        }
        (Format::GraphMl | Format::Gml | Format::Pajek, _) if reader != TableReader::Shapes => {
            let network = Network::read(file, notes)?;
            let rows = typed(&network.nodes, &[], notes)?;
            Ok(Table { labels: Some(network.labels(notes).into()), ..plain(rows) })
        }
        (format, _) => Err(format.refuse_as(match reader {
            TableReader::Csv => "a table",
            TableReader::Shapes => "GeoJSON or a shapefile",
            TableReader::Nodes => "GraphML, GML or Pajek",
        })),
    }
}

/// The rows of any format that has them, as delimited text.
pub(in crate::input) fn rows_as_text(
    file: &DataFile,
    sheet: Option<&ColumnKey>,
    wanted: &str,
    notes: &mut Notes,
) -> Result<String, DataProblem> {
    match file.format {
        Format::Zip => sheet_as_text(file.archive()?, sheet, notes),
        _ if sheet.is_some() => Err(no_sheets()),
        Format::Text => file.text(notes),
        Format::Npy => Ok(Array::read(file, notes)?.as_text()),
        Format::Parquet => ParquetFile::open(file, notes)?.as_text(),
        format => Err(format.refuse_as(wanted)),
    }
}

fn no_sheets() -> DataProblem {
    DataProblem::of_file("it is no .xlsx workbook, so it has no sheets", "Leave out `sheet`.")
}
