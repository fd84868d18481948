//! The bytes of a file that a model has read, which must stay as they were.

use std::fs::{self, File};
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::SystemTime;

use abmc_compiler::{Contents, ContentsReader};
use serde::{Deserialize, Deserializer, Serialize, Serializer, ser};

/// A larger file stays on the disk.
const MOST_IN_MEMORY: u64 = 16 << 20;
const PIECE_SIZE: usize = 1 << 18;

pub trait Storage: Read + Seek + Send {}

impl<T: Read + Seek + Send> Storage for T {}

pub type SharedStorage = Arc<Mutex<dyn Storage>>;

/// Clones share it.
#[derive(Clone)]
pub struct InputFile {
    contents: Arc<dyn Contents>,
    /// Whether it lies in the user's file, which others may write to.
    may_change: bool,
    checksum: Arc<OnceLock<u32>>,
}

/// A part of an open file.
struct Part {
    storage: SharedStorage,
    range: Range<u64>,
    /// The user's file, and when it was last changed.
    original: Option<(File, Option<SystemTime>)>,
}

impl Contents for Part {
    fn size(&self) -> u64 {
        self.range.end - self.range.start
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let mut storage = self.storage.lock().unwrap_or_else(PoisonError::into_inner);
        storage.seek(SeekFrom::Start(self.range.start + offset))?;
        let read = storage.read_exact(buffer);
        if let Some((file, modified)) = &self.original {
            let now = file.metadata()?;
            if now.len() != self.size() || now.modified().ok() != *modified {
                return Err(io::Error::other("an input has changed since it was first read"));
            }
        }
        read
    }
}

impl From<Vec<u8>> for InputFile {
    fn from(bytes: Vec<u8>) -> Self {
        Self { contents: Arc::new(bytes), may_change: false, checksum: Arc::default() }
    }
}

impl InputFile {
    pub fn open(path: &Path) -> io::Result<Self> {
        if !fs::metadata(path)?.is_file() {
            return read_whole(path).map(Self::from);
        }
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        if metadata.len() <= MOST_IN_MEMORY {
            return read_whole(path).map(Self::from);
        }
        let original = Some((file.try_clone()?, metadata.modified().ok()));
        let part = Part { storage: Arc::new(Mutex::new(file)), range: 0..metadata.len(), original };
        Ok(Self { contents: Arc::new(part), may_change: true, checksum: Arc::default() })
    }

    /// For a file that nothing writes to.
    pub fn part_of(storage: SharedStorage, range: Range<u64>) -> io::Result<Self> {
        let part = Part { storage, range, original: None };
        if part.size() <= MOST_IN_MEMORY {
            return part.read_all().map(Self::from);
        }
        Ok(Self { contents: Arc::new(part), may_change: false, checksum: Arc::default() })
    }

    /// Copies it to a file without a name, if it could otherwise change.
    pub fn keep_in(&mut self, folder: &Path) -> io::Result<()> {
        if self.may_change {
            let mut copy = tempfile::tempfile_in(folder)?;
            let size = io::copy(&mut self.reader(), &mut copy)?;
            *self = Self::part_of(Arc::new(Mutex::new(copy)), 0..size)?;
        }
        Ok(())
    }

    pub fn contents(&self) -> &Arc<dyn Contents> {
        &self.contents
    }

    pub fn reader(&self) -> impl io::BufRead + use<> {
        BufReader::with_capacity(PIECE_SIZE, ContentsReader::new(self.contents.clone()))
    }

    /// CRC-32.
    pub fn checksum(&self) -> io::Result<u32> {
        if let Some(&known) = self.checksum.get() {
            return Ok(known);
        }
        let sum = checksum_of(self.reader())?;
        Ok(*self.checksum.get_or_init(|| sum))
    }
}

pub fn checksum_of(mut reader: impl io::BufRead) -> io::Result<u32> {
    let mut sum = crc32fast::Hasher::new();
    while let bytes @ [_, ..] = reader.fill_buf()? {
        let read = bytes.len();
        sum.update(bytes);
        reader.consume(read);
    }
    Ok(sum.finalize())
}

/// Reads a file or a pipe. A device such as `/dev/zero` has no end.
pub fn read_whole(path: &Path) -> io::Result<Vec<u8>> {
    if abmc_system::is_device(&fs::metadata(path)?) {
        return Err(io::Error::other("it is a device, not a file"));
    }
    fs::read(path)
}

impl Serialize for InputFile {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.contents.read_all().map_err(ser::Error::custom)?)
    }
}

impl<'de> Deserialize<'de> for InputFile {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        serde_bytes::deserialize::<Vec<u8>, _>(deserializer).map(Self::from)
    }
}
