//! Tells a file's format by its first bytes, since names can be anything.

use super::DataProblem;
use super::delimited::is_comment;
use super::encoding::decode_start;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    /// Rows and cells of any sort.
    Text,
    Parquet,
    /// A workbook of Excel, or a shapefile with those that belong to it.
    Zip,
    Tiff,
    Npy,
    Shapefile,
    Json,
    GraphMl,
    Gml,
    Pajek,
    /// One that is not read: what it is, and what to do.
    Foreign(&'static str, &'static str),
}

const UNPACK: &str = "Unpack it, or pack it with gzip.";
const SIGNATURES: [(&[u8], Format); 16] = [
    (b"PAR1\x15", Format::Parquet),
    (b"PK\x03\x04", Format::Zip),
    (b"\x93NUMPY", Format::Npy),
    (b"II*\0", Format::Tiff),
    (b"MM\0*", Format::Tiff),
    (b"II+\0", Format::Tiff),
    (b"MM\0+", Format::Tiff),
    (b"\0\0\x27\x0a", Format::Shapefile),
    (
        b"\xd0\xcf\x11\xe0",
        Format::Foreign("an .xls workbook, or one with a password", "Save it as .xlsx."),
    ),
    (b"SQLite format 3\0", Format::Foreign("a GeoPackage or a database", "Save it as GeoJSON.")),
    (b"\x89HDF", Format::Foreign("NetCDF or HDF", "Save one layer as GeoTIFF.")),
    (b"CDF\x01", Format::Foreign("NetCDF", "Save one layer as GeoTIFF.")),
    (b"\x89PNG", Format::Foreign("a PNG picture", "Save one band as GeoTIFF.")),
    (b"\xfd7zXZ\0", Format::Foreign("packed with xz", UNPACK)),
    (b"\x28\xb5\x2f\xfd", Format::Foreign("packed with zstd", UNPACK)),
    (b"\x1f\x8b\x08", Format::Foreign("packed twice", UNPACK)),
];

impl Format {
    pub fn of(start: &[u8]) -> Self {
        if let Some((_, format)) = SIGNATURES.iter().find(|(it, _)| start.starts_with(it)) {
            return *format;
        }
        if start.starts_with(b"PAR1") && start.contains(&0) {
            return Self::Parquet;
        }
        let text = decode_start(start).to_lowercase();
        let mut lines = text.split(['\n', '\r']).map(str::trim);
        let first = lines.find(|line| !line.is_empty() && !is_comment(line)).unwrap_or_default();
        let word = first.split([' ', '\t', '[']).next().unwrap_or_default();
        let opens_graph = |(at, word): (usize, &str)| {
            text[at + word.len()..].trim_start().starts_with('[')
                && text[..at].chars().next_back().is_none_or(char::is_whitespace)
        };
        match word {
            "*vertices" | "*network" => Self::Pajek,
            "graph" | "creator" | "version" if text.match_indices("graph").any(opens_graph) => {
                Self::Gml
            }
            _ if lines.take(5).any(|line| line.starts_with("*vertices ")) => Self::Pajek,
            _ if word.starts_with('<') && text.contains("<graphml") => Self::GraphMl,
            _ if text.trim_start().strip_prefix('{').is_some_and(opens_key) => Self::Json,
            _ => Self::Text,
        }
    }

    /// For a reader that wants something else, such as "a raster".
    pub fn refuse_as(self, wanted: &str) -> DataProblem {
        let as_table = "Read it with `table name = csv(…) { … }`.";
        let as_shapes = "Read it with `table name = shapes(…) { … }`.";
        let as_graph = "Read it with `region Name: graph(…)`.";
        let (name, hint) = match self {
            Self::Text => ("plain text", as_table),
            Self::Parquet => ("Parquet", as_table),
            Self::Zip => ("a zip archive", UNPACK),
            Self::Tiff => ("a TIFF", "Read it with `const NAME = raster(…)`."),
            Self::Npy => ("an array of NumPy", "Read it with `matrix`, `raster` or `csv`."),
            Self::Shapefile => ("a shapefile", as_shapes),
            Self::Json => ("JSON", "Only GeoJSON is read, with `table name = shapes(…) { … }`."),
            Self::GraphMl => ("GraphML", as_graph),
            Self::Gml => ("GML", as_graph),
            Self::Pajek => ("Pajek", as_graph),
            Self::Foreign(name, hint) => (name, hint),
        };
        DataProblem::of_file(format!("this is {name}, not {wanted}"), hint)
    }
}

fn opens_key(rest: &str) -> bool {
    rest.trim_start().starts_with('"')
}
