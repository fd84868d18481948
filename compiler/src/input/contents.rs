//! The bytes of a file, which need not be in memory.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;

use abmc_runtime::base::memory::with_huge_pages;

/// A file that can be read in pieces, so that a large one is never held whole.
pub trait Contents: Send + Sync {
    /// In bytes.
    fn size(&self) -> u64;

    /// Fills the buffer from an offset. That piece lies within the file.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;

    /// All of it.
    fn read_all(&self) -> io::Result<Vec<u8>> {
        let mut bytes = zeros(self.size() as usize)?;
        self.read_at(0, &mut bytes).map(|()| bytes)
    }
}

impl Contents for Vec<u8> {
    fn size(&self) -> u64 {
        self.len() as u64
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        (&self[offset as usize..]).read_exact(buffer)
    }
}

/// A lack of memory is an error, and no abort.
pub(super) fn zeros(size: usize) -> io::Result<Vec<u8>> {
    Vec::<u8>::new().try_reserve_exact(size)?;
    Ok(with_huge_pages(vec![0; size]))
}

/// Reads and seeks in some [`Contents`].
#[derive(Clone)]
pub struct ContentsReader {
    contents: Arc<dyn Contents>,
    position: u64,
}

impl ContentsReader {
    /// At their start.
    pub fn new(contents: Arc<dyn Contents>) -> Self {
        Self { contents, position: 0 }
    }
}

impl Read for ContentsReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let left = self.contents.size().saturating_sub(self.position);
        let length = left.min(buffer.len() as u64) as usize;
        if length > 0 {
            self.contents.read_at(self.position, &mut buffer[..length])?;
            self.position += length as u64;
        }
        Ok(length)
    }
}

impl Seek for ContentsReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(offset) => self.contents.size().checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::UnexpectedEof)?;
        Ok(self.position)
    }
}
