//! Opens a checkpoint, or says why it cannot be trusted.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Take};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use abmc_runtime::{Sink, Table};
use serde_json::from_value;

use super::{FORMAT_VERSION, MAGIC, journal};
use crate::failure::Failure;
use crate::model_file::{FileKey, Sources};

const SUM_SIZE: u64 = 4;

pub struct Checkpoint {
    pub path: PathBuf,
    pub seed: u64,
    pub until: Option<f64>,
    pub has_ended: bool,
    pub state: Vec<u8>,
    /// It stays open, since a new checkpoint may take its name.
    file: File,
    rows: Range<u64>,
}

impl Checkpoint {
    pub fn open(path: &Path) -> Result<(Self, Sources), Failure> {
        let refuse = |cause: String, hint| {
            Failure::new(format!("Cannot resume from `{}`: {cause}.", path.display()), hint)
        };
        let (mut start, hint) =
            (Vec::new(), "Give a file that `abmc run --checkpoint` has written.");
        if path.exists() && !path.is_file() {
            return Err(refuse("it is not a file".to_owned(), hint));
        }
        let file = File::open(path)
            .and_then(|file| {
                (&file).take(MAGIC.len() as u64 + 4).read_to_end(&mut start).map(|_| file)
            })
            .map_err(|error| refuse(error.to_string(), hint))?;
        if !start.starts_with(MAGIC) && !MAGIC.starts_with(&start) {
            return Err(refuse("it is not a checkpoint, or its start is damaged".to_owned(), hint));
        }
        let damaged = |error: io::Error| {
            refuse(error.to_string(), "Use an earlier copy of it, or run the model again.")
        };
        let length = verified_length(&file).map_err(damaged)?;
        match start.last_chunk().copied().map(u32::from_le_bytes).unwrap_or_default() {
            FORMAT_VERSION => Self::read(path, file, start.len() as u64..length).map_err(damaged),
            version => Err(refuse(
                format!(
                    "its format has version {version}, and this abmc reads up to {FORMAT_VERSION}"
                ),
                "Install a later release.",
            )),
        }
    }

    fn read(path: &Path, mut file: File, body: Range<u64>) -> io::Result<(Self, Sources)> {
        file.seek(SeekFrom::Start(body.start))?;
        let mut input = (&file).take(body.end.saturating_sub(body.start));
        let description: serde_json::Value = serde_json::from_slice(&section(&mut input)?)?;
        let entry = |key: &str| description[key].clone();
        let (model, keys) = (section(&mut input)?, from_value::<Vec<FileKey>>(entry("files"))?);
        let files = keys
            .into_iter()
            .map(|key| Ok((key, section(&mut input)?)))
            .collect::<io::Result<_>>()?;
        let length = section_length(&mut input)?;
        let rows = body.end - input.limit()..body.end - input.limit() + length;
        let mut state = vec![0; (body.end - rows.end) as usize];
        file.seek(SeekFrom::Start(rows.end))?;
        file.read_exact(&mut state)?;
        let sources = Sources {
            name: from_value(entry("model"))?,
            model,
            settings: from_value(entry("settings"))?,
            folder: None,
            files: Mutex::new(files),
            is_for_cluster: false,
        };
        Ok((
            Self {
                path: path.to_owned(),
                seed: from_value(entry("seed"))?,
                until: from_value(entry("until"))?,
                has_ended: from_value(entry("has_ended"))?,
                state,
                file,
                rows,
            },
            sources,
        ))
    }

    pub fn replay_rows(&self, tables: &[Table], sink: &mut dyn Sink) -> io::Result<()> {
        (&self.file).seek(SeekFrom::Start(self.rows.start))?;
        journal::replay((&self.file).take(self.rows.end - self.rows.start), tables, sink)
    }
}

/// That of all but the checksum.
fn verified_length(mut file: &File) -> io::Result<u64> {
    let damaged = || io::Error::other("it is truncated or altered, as its checksum does not match");
    let length = file
        .metadata()?
        .len()
        .checked_sub(SUM_SIZE)
        .filter(|&length| length > MAGIC.len() as u64)
        .ok_or_else(damaged)?;
    file.rewind()?;
    let (mut body, mut sum, mut stated) = (
        BufReader::with_capacity(1 << 16, file.take(length)),
        crc32fast::Hasher::new(),
        [0; SUM_SIZE as usize],
    );
    while let bytes @ [_, ..] = body.fill_buf()? {
        let read = bytes.len();
        sum.update(bytes);
        body.consume(read);
    }
    file.read_exact(&mut stated)?;
    if sum.finalize().to_le_bytes() == stated { Ok(length) } else { Err(damaged()) }
}

fn section_length(input: &mut Take<&File>) -> io::Result<u64> {
    let mut length = [0; 8];
    input.read_exact(&mut length)?;
    Some(u64::from_le_bytes(length))
        .filter(|&length| length <= input.limit())
        .ok_or_else(|| io::Error::other("a part of it is longer than the whole"))
}

fn section(input: &mut Take<&File>) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; section_length(input)? as usize];
    input.read_exact(&mut bytes).map(|()| bytes)
}
