//! Turns bytes into text, and back.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::notes::{DataProblem, Notes, excerpt};

/// Decodes UTF-8, UTF-16 or Windows-1252, with any line ends. An error completes "the file …".
pub(crate) fn decode(bytes: &[u8]) -> Result<String, String> {
    let encoding = encoding_of(bytes);
    if encoding == WINDOWS_1252
        && let Err(error) = str::from_utf8(bytes)
        && is_damaged_utf8(bytes)
    {
        let line = bytes[..error.valid_up_to()].split(|&byte| byte == b'\n').count();
        return Err(format!("is UTF-8 except for a stray byte on line {line}"));
    }
    let text = encoding.decode_with_bom_removal(bytes).0;
    // A file may carry two byte-order marks, and DOS ends one with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    let text = if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.to_owned()
    };
    if text.contains('\0') { Err("is not a text file".to_owned()) } else { Ok(text) }
}

fn encoding_of(bytes: &[u8]) -> &'static Encoding {
    match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => encoding,
        (None, [1..=255, 0, ..]) => UTF_16LE,
        (None, [0, 1..=255, ..]) => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    }
}

/// Encodes a text as another was, with its byte-order mark and its first kind of line end.
pub(crate) fn encode_like(text: &str, original: &[u8]) -> Vec<u8> {
    let encoding = encoding_of(original);
    let decoded = encoding.decode_without_bom_handling(original).0;
    let mark = if decoded.starts_with('\u{feff}') { "\u{feff}" } else { "" };
    let is_dos = decoded.split_once('\n').is_some_and(|(line, _)| line.ends_with('\r'));
    let text = mark.to_owned() + &text.replace('\n', if is_dos { "\r\n" } else { "\n" });
    match encoding {
        _ if encoding == UTF_16LE => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ if encoding == UTF_16BE => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        _ => encoding.encode(&text).0.into_owned(),
    }
}

/// The first bytes of a file, which may end anywhere and need not be text.
pub(super) fn decode_start(bytes: &[u8]) -> String {
    let encoding = match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ => UTF_8,
    };
    encoding.decode(bytes).0.trim_start_matches('\u{feff}').to_owned()
}

/// As `decode`, without a copy if the file is plain already, and with a doubt about a code page.
pub(crate) fn decode_data(bytes: Vec<u8>, notes: &mut Notes) -> Result<String, String> {
    // With no early exit, this is one vectorised pass.
    let is_special = |byte: u8| (byte as i8 <= 0) | (byte == b'\r') | (byte == 0x1a);
    if !bytes.iter().fold(false, |found, &byte| found | is_special(byte)) {
        return Ok(String::from_utf8(bytes).expect("it is ASCII"));
    }
    let text = decode(&bytes)?;
    let is_code_page = !bytes.contains(&0) && str::from_utf8(&bytes).is_err();
    if is_code_page
        && let Some((row, line)) = text.lines().zip(1..).find(|(row, _)| !row.is_ascii())
    {
        let mut words = row.split([' ', '\t', ',', ';', '|', '"']);
        let word = excerpt(words.find(|word| !word.is_ascii()).unwrap_or(row));
        notes.doubt(DataProblem::at(
            line,
            format!("the file is not UTF-8, so it is read as Windows-1252, which gives `{word}`"),
            "Save it as UTF-8 to settle it.",
        ));
    }
    Ok(text)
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
