//! Formats a model's file, or the text that an editor holds.

use std::io::Write;
use std::path::{Path, PathBuf};

use abmc_compiler::{Input, editing};
use lsp_types::{Position, Range, TextEdit};

use super::search;
use crate::error::Error;
use crate::files::replace_file;
use crate::source::Source;

/// A file, and what it would be in the one style.
pub struct Formatted {
    path: PathBuf,
    /// None if it is that already.
    changed: Option<Vec<u8>>,
}

/// Gives its syntax errors if it has any.
pub fn format_text(name: &str, text: &[u8]) -> Result<Vec<u8>, Error> {
    Ok(editing::format(&Input::new(name, text))?)
}

/// The file itself, or else the `.abm` files in the folder and below it.
pub fn models_in(path: &Path) -> Vec<PathBuf> {
    if path.is_dir() { search::models_below(path, usize::MAX) } else { vec![path.to_owned()] }
}

impl Formatted {
    /// It writes nothing.
    pub fn of(path: &Path) -> Result<Self, Error> {
        let Source { name, text, .. } = Source::file(path)?;
        let changed = Some(format_text(&name, &text)?).filter(|formatted| *formatted != text);
        Ok(Self { path: path.to_owned(), changed })
    }

    /// Whether the file is in another style.
    pub fn differs(&self) -> bool {
        self.changed.is_some()
    }

    /// Replaces the file in one go, if it differs.
    pub fn save(&self) -> Result<(), Error> {
        let Some(bytes) = &self.changed else { return Ok(()) };
        // Replacing it would need only the right to change its folder.
        let is_protected = self.path.metadata().is_ok_and(|file| file.permissions().readonly());
        let written = match is_protected {
            true => Err(std::io::ErrorKind::PermissionDenied.into()),
            false => replace_file(&self.path, |mut file| file.write_all(bytes)),
        };
        written.map_err(|error| Error::cannot_write(&self.path, &error))
    }
}

/// It covers only the lines from the first change to the last, so that the cursor mostly stays.
pub(super) fn edits(text: &str) -> Option<Vec<TextEdit>> {
    let new = String::from_utf8(format_text("", text.as_bytes()).ok()?).ok()?;
    let old = text.replace("\r\n", "\n").replace('\r', "\n");
    let [old, new] = [&old, &new].map(|text| text.split_inclusive('\n').collect::<Vec<_>>());
    let is_same = |(old, new): &(&&str, &&str)| **old == new.replace('\r', "");
    let first = old.iter().zip(&new).take_while(is_same).count();
    let kept = old[first..].iter().rev().zip(new[first..].iter().rev()).take_while(is_same).count();
    let end = match old[first..old.len() - kept].last() {
        Some(last) if !last.ends_with('\n') => {
            Position::new(old.len() as u32 - 1, last.encode_utf16().count() as u32)
        }
        _ => Position::new((old.len() - kept) as u32, 0),
    };
    let range = Range::new(Position::new(first as u32, 0), end);
    let edit = TextEdit::new(range, new[first..new.len() - kept].concat());
    Some(if range.start == end && edit.new_text.is_empty() { Vec::new() } else { vec![edit] })
}
