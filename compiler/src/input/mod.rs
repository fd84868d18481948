//! Reads the bytes of a model and of its data, as people really save them.

mod delimited;
mod design;
mod edge_columns;
mod edges;
mod labels;
mod numbers;
mod table;

use std::borrow::Cow;
use std::io;

pub(crate) use design::read_design;
pub(crate) use edge_columns::{EdgeColumns, Weights};
pub(crate) use edges::read_edges;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
pub(crate) use labels::{find_node, plain_label};
pub(crate) use table::{Cell, CellType, WantedColumn, read_table};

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
    pub hint: Cow<'static, str>,
}

impl DataProblem {
    fn at(line: u64, cause: String, hint: impl Into<Cow<'static, str>>) -> Self {
        Self { line: Some(line), cause, hint: hint.into() }
    }
}

/// Decodes UTF-8, UTF-16 or Windows-1252, with any line ends. An error completes "the file …".
pub(crate) fn decode(bytes: &[u8]) -> Result<String, String> {
    let text = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => encoding.decode_with_bom_removal(bytes).0,
        (None, [1..=255, 0, ..]) => UTF_16LE.decode_without_bom_handling(bytes).0,
        (None, [0, 1..=255, ..]) => UTF_16BE.decode_without_bom_handling(bytes).0,
        _ => match str::from_utf8(bytes) {
            Ok(text) => text.into(),
            Err(error) if is_damaged_utf8(bytes) => {
                let line = bytes[..error.valid_up_to()].split(|&byte| byte == b'\n').count();
                return Err(format!("is UTF-8 except for a stray byte on line {line}"));
            }
            Err(_) => WINDOWS_1252.decode(bytes).0,
        },
    };
    // A file may carry two byte-order marks, and DOS ends one with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    let text = if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    };
    if text.contains('\0') { Err("is not a text file".to_owned()) } else { Ok(text) }
}

/// The same, without a copy if the file is plain already.
pub(crate) fn decode_owned(bytes: Vec<u8>) -> Result<String, String> {
    if !bytes.is_ascii() || [0, b'\r', 0x1a].iter().any(|byte| bytes.contains(byte)) {
        return decode(&bytes);
    }
    Ok(String::from_utf8(bytes).expect("it is ASCII"))
}

/// Text in a code page seldom forms a UTF-8 character by chance.
fn is_damaged_utf8(bytes: &[u8]) -> bool {
    let characters = bytes
        .utf8_chunks()
        .flat_map(|chunk| chunk.valid().chars())
        .filter(|character| !character.is_ascii());
    !bytes.contains(&0)
        && characters.count()
            >= bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count()
}
