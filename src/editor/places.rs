//! Turns the protocol's names of files and places into paths and offsets, and back.

use std::path::{Path, PathBuf};

use abmc_compiler::editing::{Examination, Span};
use lsp_types::{Position, Range, Uri};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::files::folder_of;

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// A buffer that is no file gets a path that no file has.
pub fn path_of(uri: &Uri) -> PathBuf {
    if uri.scheme().is_none_or(|scheme| scheme.as_str() != "file") {
        return uri.as_str().replace('/', ":").into();
    }
    let path = percent_decode_str(uri.path().as_str()).decode_utf8_lossy();
    let has_drive = std::path::MAIN_SEPARATOR == '\\' && path.get(2..3) == Some(":");
    plain_path(Path::new(&path[usize::from(has_drive)..]))
}

/// The one spelling of a file's path, whether or not the file exists.
pub fn plain_path(path: &Path) -> PathBuf {
    let folder = folder_of(path).canonicalize().ok().filter(|_| path.is_absolute());
    folder.zip(path.file_name()).map_or(path.to_owned(), |(folder, name)| folder.join(name))
}

pub fn uri_of(path: &Path) -> Option<Uri> {
    let path = path.to_str()?.trim_start_matches(r"\\?\").replace(std::path::MAIN_SEPARATOR, "/");
    let escaped = utf8_percent_encode(path.trim_start_matches('/'), ESCAPED);
    format!("file:///{escaped}").parse().ok()
}

/// The text has plain line ends. A position past the end of a line or of the text is at that end.
pub fn offset_in(text: &str, Position { line, character }: Position) -> usize {
    let start: usize = text.split_inclusive('\n').take(line as usize).map(str::len).sum();
    let mut units = 0;
    let end = text[start..].find(|next: char| {
        units += next.len_utf16();
        next == '\n' || units > character as usize
    });
    end.map_or(text.len(), |end| start + end)
}

pub fn range_of(examination: &Examination, span: Span) -> Range {
    let file = examination.file_at(span.start);
    let position = |offset: usize| {
        let (line, before) = examination.line_up_to(offset.min(file.end));
        Position::new(line as u32, before.encode_utf16().count() as u32)
    };
    Range::new(position(span.start), position(span.end))
}
