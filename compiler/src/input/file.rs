//! A data file as its reader sees it: unpacked, and with its format known.

use std::io::{self, BufReader, Read};
use std::sync::Arc;

use flate2::bufread::MultiGzDecoder;
use zip::ZipArchive;

use super::contents::{Contents, ContentsReader, zeros};
use super::encoding::decode_data;
use super::format::Format;
use super::{DataProblem, InputRules, Notes};
use crate::limits;

const GZIP_START: [u8; 3] = [0x1f, 0x8b, 8];
/// A format shows within so many bytes.
const START_SIZE: u64 = 1 << 16;

pub(super) type Archive = ZipArchive<BufReader<ContentsReader>>;

pub(crate) struct DataFile<'a> {
    pub(super) format: Format,
    pub rules: InputRules,
    contents: Arc<dyn Contents>,
    /// If it is packed with gzip.
    unpacked_size: Option<u64>,
    /// Opens the file of the same name with another extension.
    beside: &'a dyn Fn(&str) -> Option<Arc<dyn Contents>>,
}

impl<'a> DataFile<'a> {
    pub fn open(
        contents: Arc<dyn Contents>,
        beside: &'a dyn Fn(&str) -> Option<Arc<dyn Contents>>,
        rules: InputRules,
        notes: &mut Notes,
    ) -> Result<Self, DataProblem> {
        let mut file = Self { format: Format::Text, rules, contents, unpacked_size: None, beside };
        if file.start()?.starts_with(&GZIP_START) {
            // A first pass finds damage and excess before anything takes memory.
            file.unpacked_size = Some(0);
            file.unpacked_size = Some(unpacked_size(file.stream(), 0, "gzip")?);
            notes.fact("packed with gzip");
        }
        if rules == InputRules::Current {
            file.format = Format::of(&file.start()?);
        }
        Ok(file)
    }

    pub(super) fn size(&self) -> u64 {
        self.unpacked_size.unwrap_or(self.contents.size())
    }

    pub(super) fn start(&self) -> io::Result<Vec<u8>> {
        let mut start = Vec::new();
        self.stream().take(START_SIZE).read_to_end(&mut start).map(|_| start)
    }

    pub(super) fn stream(&self) -> Box<dyn Read> {
        let reader = ContentsReader::new(self.contents.clone());
        match self.unpacked_size {
            Some(_) => Box::new(MultiGzDecoder::new(BufReader::with_capacity(1 << 16, reader))),
            None => Box::new(reader),
        }
    }

    pub(super) fn bytes(&self) -> io::Result<Vec<u8>> {
        let Some(size) = self.unpacked_size else { return self.contents.read_all() };
        let mut bytes = zeros(size as usize)?;
        self.stream().read_exact(&mut bytes).map(|()| bytes)
    }

    /// For a reader that jumps about. A packed file is first unpacked in memory.
    pub(super) fn contents(&self) -> io::Result<Arc<dyn Contents>> {
        Ok(match self.unpacked_size {
            Some(_) => Arc::new(self.bytes()?),
            None => self.contents.clone(),
        })
    }

    pub(super) fn text(&self, notes: &mut Notes) -> Result<String, DataProblem> {
        decode_data(self.bytes()?, notes).map_err(not_text)
    }

    /// The extension is in lower case.
    pub(super) fn beside(&self, extension: &str) -> Result<Option<Vec<u8>>, DataProblem> {
        let found = (self.beside)(extension).or_else(|| (self.beside)(&extension.to_uppercase()));
        Ok(found.map(|contents| contents.read_all()).transpose()?)
    }

    /// The sizes that a zip archive states may be false, so all of it is unpacked once.
    pub(super) fn archive(&self) -> Result<Archive, DataProblem> {
        let damaged = |error| DataProblem::damaged("zip", error);
        let reader = BufReader::new(ContentsReader::new(self.contents()?));
        let mut archive = ZipArchive::new(reader).map_err(damaged)?;
        let mut total = 0;
        for index in 0..archive.len() {
            total += unpacked_size(archive.by_index(index).map_err(damaged)?, total, "zip")?;
        }
        Ok(archive)
    }
}

/// `problem` completes "the file …".
pub(super) fn not_text(problem: String) -> DataProblem {
    DataProblem::of_file(format!("it {problem}"), "Save it as plain text, in UTF-8.")
}

/// `earlier` bytes have been unpacked before.
fn unpacked_size(stream: impl Read, earlier: u64, format: &str) -> Result<u64, DataProblem> {
    let room = limits::UNPACKED_BYTES - earlier;
    match io::copy(&mut BufReader::with_capacity(1 << 18, stream.take(room + 1)), &mut io::sink()) {
        Ok(size) if size > room => Err(too_much_unpacked()),
        Ok(size) => Ok(size),
        Err(error) => Err(DataProblem::damaged(format, error)),
    }
}

pub(super) fn too_much_unpacked() -> DataProblem {
    DataProblem::of_file(
        format!("it unpacks to more than {} GiB, which is the limit", limits::UNPACKED_BYTES >> 30),
        "If it really holds so much, save it as plain text that is not packed.",
    )
}
