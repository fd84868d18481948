//! Reads the bytes of a model and of its data, as people really save them.
//!
//! A file that can be read in only one sensible way is read so. A reader that has to guess puts a
//! doubt in its [`Notes`], which says what it took and how to say otherwise.

mod cache;
mod contents;
mod coordinates;
mod dates;
mod delimited;
mod design;
mod encoding;
mod file;
mod foreign;
mod format;
mod graph;
mod grid;
mod names;
mod network;
mod notes;
mod npy;
mod numbers;
mod parquet;
mod raster;
mod records;
mod shapes;
mod table;
mod workbook;

use std::io;
use std::sync::Arc;

pub use cache::InputCache;
pub(crate) use cache::{Requests, Same};
pub use contents::{Contents, ContentsReader};
pub(crate) use coordinates::Extent;
pub(crate) use design::read_design;
pub(crate) use encoding::{decode, decode_data, encode_like};
pub(crate) use file::DataFile;
pub use foreign::is_decoding;
pub(crate) use graph::{GraphRequest, Weights, find_node, read_graph, spelling};
pub(crate) use grid::{GridRequest, read_matrix};
pub(crate) use names::ColumnKey;
pub use notes::InputSummary;
pub(crate) use notes::{DataProblem, Notes};
pub(crate) use raster::read_raster;
pub(crate) use table::{
    Cell, CellType, Table, TableReader, TableRequest, WantedColumn, read_any_table,
};

/// Who wrote a path, which decides what it is relative to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PathOrigin {
    /// It stands in the model, and is relative to the model's folder.
    Model,
    /// It came with a parameter's setting, and is relative to the working folder.
    Setting,
}

/// Gives the compiler the data files that a model names. The compiler does no I/O of its own.
pub trait Files {
    /// The contents of a file.
    fn read(&self, path: &str, origin: PathOrigin) -> io::Result<Vec<u8>>;

    /// The same for data, which may be too large to hold whole.
    #[doc(hidden)]
    fn open(&self, path: &str, origin: PathOrigin) -> io::Result<Arc<dyn Contents>> {
        Ok(Arc::new(self.read(path, origin)?))
    }
}

/// How data files are read. A saved state fits only the rows and nodes that its run has read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum InputRules {
    /// As for checkpoints of format 1, which misread some files.
    First,
    /// As the manual says.
    #[default]
    Current,
}
