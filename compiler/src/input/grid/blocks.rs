//! Cuts a stream of text into blocks that end where a line or a word does.

use std::io::Read;

use crate::input::DataProblem;
use crate::input::encoding::decode;
use crate::input::file::not_text;

const BLOCK_SIZE: u64 = 1 << 22;

pub(in crate::input) struct Blocks {
    stream: Box<dyn Read>,
    /// What has been read beyond the last block.
    rest: Vec<u8>,
    has_all: bool,
    lines: u64,
}

impl Blocks {
    pub fn new(stream: Box<dyn Read>) -> Self {
        Self { stream, rest: Vec::new(), has_all: false, lines: 0 }
    }

    pub fn is_at_end(&self) -> bool {
        self.has_all && self.rest.is_empty()
    }

    fn read_more(&mut self) -> Result<(), DataProblem> {
        self.rest.try_reserve(BLOCK_SIZE as usize).map_err(std::io::Error::from)?;
        let read = self.stream.by_ref().take(BLOCK_SIZE).read_to_end(&mut self.rest)?;
        self.has_all = (read as u64) < BLOCK_SIZE;
        Ok(())
    }

    /// The first line that is not blank, in lower case.
    pub fn first_line(&mut self) -> Result<String, DataProblem> {
        if self.rest.is_empty() && !self.has_all {
            self.read_more()?;
        }
        let start = String::from_utf8_lossy(&self.rest[..self.rest.len().min(1000)]);
        let start = start.trim_start_matches(|it: char| it.is_whitespace() || it == '\u{feff}');
        Ok(start.split(['\n', '\r']).next().unwrap_or_default().to_lowercase())
    }

    /// A block that ends with one of these bytes, and how many lines come before it.
    pub fn next(&mut self, ends: &[u8]) -> Result<Option<(String, u64)>, DataProblem> {
        let mut searched = 0;
        let length = loop {
            if self.has_all {
                break self.rest.len();
            }
            // The last byte could be the first of the two that end a line on Windows.
            let last = self.rest.len().saturating_sub(1);
            let end = self.rest[searched..last].iter().rposition(|byte| ends.contains(byte));
            if let Some(end) = end.map(|end| searched + end + 1) {
                break end + usize::from(self.rest[end - 1..=end] == *b"\r\n");
            }
            searched = last;
            self.read_more()?;
        };
        if length == 0 {
            return Ok(None);
        }
        let text = decode(&self.rest[..length]).map_err(not_text)?;
        self.rest.drain(..length);
        let lines = text.bytes().filter(|&byte| byte == b'\n').count() as u64;
        self.lines += lines;
        Ok(Some((text, self.lines - lines)))
    }
}
