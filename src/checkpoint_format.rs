//! The file of a checkpoint: a model, its inputs, its rows so far and its state. Reading trusts
//! none of it.
//!
//! After `MAGIC` and the format version come the sections, each with its length before it: a JSON
//! description, the model, each input file, and the rows. The runtime's state takes the rest, up to
//! a CRC-32 of all that comes before. Numbers are little-endian.

use std::io::{self, BufReader, Read, Seek, SeekFrom, Take, Write};
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::changes::Change;
use crate::input_file::checksum_of;

pub const MAGIC: &[u8; 16] = b"abmc checkpoint\n";
/// Later releases must still read every earlier version. Version 1 differs only in the rules by
/// which its inputs are read, version 2 in having no links, and version 3 no dates and no changes of parameters.
pub const FORMAT_VERSION: u32 = 4;
const SUM_SIZE: u64 = 4;

#[derive(Serialize, Deserialize)]
pub struct Description {
    #[serde(default)]
    pub abmc_version: String,
    pub model: String,
    pub settings: Vec<(String, String)>,
    pub files: Vec<(String, bool)>,
    pub seed: u64,
    pub until: Option<f64>,
    pub has_ended: bool,
    #[serde(default)]
    pub changes: Vec<Change>,
}

pub struct Contents {
    pub version: u32,
    pub description: Description,
    pub model: Vec<u8>,
    /// Where these lie in the file. The first are as the description lists them.
    pub files: Vec<Range<u64>>,
    pub rows: Range<u64>,
    pub state: Range<u64>,
}

pub enum Defect {
    NoCheckpoint,
    Version(u32),
    Damaged(io::Error),
}

pub fn read(mut file: impl Read + Seek) -> Result<Contents, Defect> {
    let mut start = Vec::new();
    (&mut file).take(MAGIC.len() as u64 + 4).read_to_end(&mut start).map_err(Defect::Damaged)?;
    if !start.starts_with(MAGIC) && !MAGIC.starts_with(&start) {
        return Err(Defect::NoCheckpoint);
    }
    let length = verified_length(&mut file).map_err(Defect::Damaged)?;
    match start.last_chunk().copied().map(u32::from_le_bytes).unwrap_or_default() {
        version @ 1..=FORMAT_VERSION => {
            read_sections(file, version, start.len() as u64..length).map_err(Defect::Damaged)
        }
        version => Err(Defect::Version(version)),
    }
}

fn read_sections(
    mut file: impl Read + Seek,
    version: u32,
    body: Range<u64>,
) -> io::Result<Contents> {
    file.seek(SeekFrom::Start(body.start))?;
    let mut input = (&mut file).take(body.end.saturating_sub(body.start));
    let description: Description = serde_json::from_slice(&section(&mut input)?)?;
    let model = section(&mut input)?;
    let mut skip_section = || {
        let length = section_length(&mut input)?;
        let start = body.end - input.limit();
        input.get_mut().seek(SeekFrom::Start(start + length))?;
        input.set_limit(input.limit() - length);
        Ok(start..start + length)
    };
    let files = description.files.iter().map(|_| skip_section()).collect::<io::Result<_>>()?;
    let rows = skip_section()?;
    let state = rows.end..body.end;
    Ok(Contents { version, description, model, files, rows, state })
}

/// That of all but the checksum.
fn verified_length(mut file: impl Read + Seek) -> io::Result<u64> {
    let damaged = || io::Error::other("it is truncated or altered, as its checksum does not match");
    let length = file
        .seek(SeekFrom::End(0))?
        .checked_sub(SUM_SIZE)
        .filter(|&length| length > MAGIC.len() as u64)
        .ok_or_else(damaged)?;
    file.rewind()?;
    let sum = checksum_of(BufReader::with_capacity(1 << 16, (&mut file).take(length)))?;
    let mut stated = [0; SUM_SIZE as usize];
    file.read_exact(&mut stated)?;
    if sum.to_le_bytes() == stated { Ok(length) } else { Err(damaged()) }
}

fn section_length(input: &mut Take<impl Read>) -> io::Result<u64> {
    let mut length = [0; 8];
    input.read_exact(&mut length)?;
    Some(u64::from_le_bytes(length))
        .filter(|&length| length <= input.limit())
        .ok_or_else(|| io::Error::other("a part of it is longer than the whole"))
}

fn section(input: &mut Take<impl Read>) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; section_length(input)? as usize];
    input.read_exact(&mut bytes).map(|()| bytes)
}

/// Takes the sections in their order, and then the state as plain bytes.
pub struct Writer<W> {
    out: W,
    sum: crc32fast::Hasher,
}

impl<W: Write> Writer<W> {
    pub fn new(out: W, version: u32, description: &Description) -> io::Result<Self> {
        let mut writer = Self { out, sum: crc32fast::Hasher::new() };
        writer.write_all(MAGIC)?;
        writer.write_all(&version.to_le_bytes())?;
        writer.section(&serde_json::to_vec(description)?)?;
        Ok(writer)
    }

    pub fn section(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        self.long_section(bytes.len() as u64, &mut bytes)
    }

    pub fn long_section(&mut self, length: u64, bytes: &mut dyn Read) -> io::Result<()> {
        self.write_all(&length.to_le_bytes())?;
        io::copy(bytes, self).map(drop)
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.out.write_all(&self.sum.finalize().to_le_bytes())?;
        self.out.flush()
    }
}

impl<W: Write> Write for Writer<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes).inspect(|&written| self.sum.update(&bytes[..written]))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
