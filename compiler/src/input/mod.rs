//! Reads the bytes of a model and of its data, as people really save them.

mod delimited;
mod edges;

use std::io;

pub(crate) use edges::read_edges;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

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
}

/// Something wrong, or doubtful, in a data file.
#[derive(Debug)]
pub(crate) struct DataProblem {
    pub line: Option<u64>,
    pub cause: String,
    pub hint: &'static str,
}

/// Decodes UTF-8, UTF-16 or Windows-1252, with any line ends. Gives none for a file that is no text.
pub(crate) fn decode(bytes: &[u8]) -> Option<String> {
    let text = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => encoding.decode_with_bom_removal(bytes).0,
        (None, [1..=255, 0, ..]) => UTF_16LE.decode_without_bom_handling(bytes).0,
        (None, [0, 1..=255, ..]) => UTF_16BE.decode_without_bom_handling(bytes).0,
        _ => str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode(bytes).0, Into::into),
    };
    // A file may carry two byte-order marks, and DOS ends one with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    let text = if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    };
    (!text.contains('\0')).then_some(text)
}
