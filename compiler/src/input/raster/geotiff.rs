//! Reads a TIFF of one band, strip by strip or tile by tile, with GeoTIFF's coordinates.

use std::io::{self, BufReader, Read as _, Seek, SeekFrom};
use std::sync::Arc;

use abmc_runtime::space::{Placement, RasterCells, Sample};
use tiff::TiffError;
use tiff::decoder::{ChunkType, Decoder, DecodingResult, Limits};
use tiff::tags::Tag;

use super::{Read, require_size};
use crate::input::contents::{Contents, ContentsReader};
use crate::input::coordinates::System;
use crate::input::file::DataFile;
use crate::input::foreign::decoding;
use crate::input::{DataProblem, Notes};

const FORMAT: &str = "TIFF";
const GDAL_METADATA: Tag = Tag::Unknown(42112);
/// Keys of GeoTIFF's directory.
const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const GEOGRAPHIC_CODE: u16 = 2048;
const PROJECTED_CODE: u16 = 3072;
/// And their values.
const PROJECTED: u16 = 1;
const GEOGRAPHIC: u16 = 2;
const PIXEL_IS_POINT: u16 = 2;
const USER_DEFINED: u16 = 32767;

type Tiff = Decoder<BufReader<ContentsReader>>;

fn damaged(error: TiffError) -> DataProblem {
    match error {
        TiffError::UnsupportedError(what) => DataProblem::of_file(
            format!("this sort of TIFF is not read: {what}"),
            "Save it with `gdal_translate -co COMPRESS=DEFLATE`.",
        ),
        error => DataProblem::damaged(FORMAT, error),
    }
}

pub(super) fn read(
    file: &DataFile,
    missing: Option<f64>,
    notes: &mut Notes,
) -> Result<Read, DataProblem> {
    notes.fact("format: TIFF");
    let contents = Arc::new(AsGrey::new(file.contents()?));
    decoding(FORMAT, || {
        let mut limits = Limits::default();
        limits.intermediate_buffer_size = contents.size() as usize;
        limits.ifd_value_size = limits.decoding_buffer_size;
        let reader = BufReader::with_capacity(1 << 16, ContentsReader::new(contents));
        let mut tiff = Decoder::new(reader).map_err(damaged)?.with_limits(limits);
        let (sample, bits) = sample_of(&mut tiff)?;
        let size = <[u32; 2]>::from(tiff.dimensions().map_err(damaged)?).map(|it| it as usize);
        require_size(size, sample.size())?;
        let declared = text_of(&mut tiff, Tag::GdalNodata).and_then(|it| it.trim().parse().ok());
        let missing = [declared, missing].map(|mark: Option<f64>| match mark.unwrap_or(f64::NAN) {
            // The mark is written as text, and the least float may be rounded to below itself.
            mark if sample == Sample::F32 && mark.is_finite() => {
                (mark.clamp(f32::MIN.into(), f32::MAX.into()) as f32).into()
            }
            mark => mark,
        });
        let mut cells = RasterCells { bytes: Vec::new(), sample, divisor: 1.0, missing };
        read_cells(&mut tiff, size[0], (bits, declared.map_or(0.0, |_| missing[0])), &mut cells)?;
        doubt_scale(&mut tiff, notes);
        let (placement, system) = coordinates_of(&mut tiff)?;
        Ok(Read { size, cells, placement, system })
    })
}

fn text_of(tiff: &mut Tiff, tag: Tag) -> Option<String> {
    tiff.get_tag_ascii_string(tag).ok()
}

/// With the bits that each has in the file.
fn sample_of(tiff: &mut Tiff) -> Result<(Sample, usize), DataProblem> {
    let mut first = |tag| -> Result<u16, DataProblem> {
        let numbers = tiff.find_tag_unsigned_vec::<u16>(tag).map_err(damaged)?;
        Ok(numbers.and_then(|numbers| numbers.first().copied()).unwrap_or(1))
    };
    let bands = first(Tag::SamplesPerPixel)?;
    if bands != 1 {
        let hint = "Save one, as with `gdal_translate -b 1`.";
        return Err(DataProblem::of_file(
            format!("it has {bands} bands, and a raster has one"),
            hint,
        ));
    }
    let bits = first(Tag::BitsPerSample)?;
    let sample = match (first(Tag::SampleFormat)?, bits) {
        (1, 1 | 2 | 4 | 8) => Sample::U8,
        (1, 16) => Sample::U16,
        (1, 32) => Sample::U32,
        (1, 64) => Sample::U64,
        (2, 8) => Sample::I8,
        (2, 16) => Sample::I16,
        (2, 32) => Sample::I32,
        (2, 64) => Sample::I64,
        (3, 32) => Sample::F32,
        (3, 64) => Sample::F64,
        _ => {
            let cause = format!("its numbers, of {bits} bits, are of a sort that is not read");
            return Err(DataProblem::of_file(cause, "Save it with `gdal_translate -ot Float32`."));
        }
    };
    Ok((sample, bits.into()))
}

/// Memory is taken as the rows come, so that a file that only claims to be large fails early.
fn read_cells(
    tiff: &mut Tiff,
    width: usize,
    (bits, blank): (usize, f64),
    cells: &mut RasterCells,
) -> Result<(), DataProblem> {
    let size = cells.sample.size();
    let is_tiled = tiff.get_chunk_type() == ChunkType::Tile;
    let lengths = if is_tiled { Tag::TileByteCounts } else { Tag::StripByteCounts };
    let lengths = tiff.get_tag_u64_vec(lengths).map_err(damaged)?;
    let chunk_width = tiff.chunk_dimensions().0 as usize;
    let across = width.div_ceil(chunk_width);
    let mut first_row = 0;
    let mut decoded = DecodingResult::U8(Vec::new());
    for (chunk, &length) in lengths.iter().enumerate() {
        let [columns, rows] =
            <[u32; 2]>::from(tiff.chunk_data_dimensions(chunk as u32)).map(|it| it as usize);
        if chunk % across == 0 {
            first_row = cells.bytes.len();
            cells.bytes.try_reserve(rows * width * size).map_err(io::Error::from)?;
            cells.bytes.resize(first_row + rows * width * size, 0);
        }
        let target = &mut cells.bytes[first_row + chunk % across * chunk_width * size..];
        if length > 0 && across == 1 && bits >= 8 {
            tiff.read_chunk_bytes(chunk as u32, target).map_err(damaged)?;
            continue;
        }
        // The crate's LZW may fail on a tile that it reads row by row, as it does to drop padding.
        let row_size = (chunk_width * bits).div_ceil(8);
        if length > 0 {
            tiff.read_chunk_to_buffer(&mut decoded, chunk as u32, row_size).map_err(damaged)?;
        }
        let source = decoded.as_buffer(0);
        for (row, index) in target.chunks_mut(width * size).zip(0..rows) {
            let source = source.as_bytes().get(index * row_size..).unwrap_or_default();
            let row = &mut row[..columns * size];
            match bits {
                // GDAL may leave out a chunk that is all blank.
                _ if length == 0 => fill(row, cells.sample, blank),
                8.. => row.copy_from_slice(&source[..columns * size]),
                _ => row.iter_mut().zip((0..).step_by(bits)).for_each(|(cell, bit)| {
                    *cell = source[bit / 8] << (bit % 8) >> (8 - bits);
                }),
            }
        }
    }
    let height = tiff.dimensions().map_err(damaged)?.1 as usize;
    if cells.bytes.len() != width * height * size || !lengths.len().is_multiple_of(across) {
        return Err(DataProblem::damaged(FORMAT, "its parts do not make up the whole"));
    }
    Ok(())
}

fn fill(row: &mut [u8], sample: Sample, number: f64) {
    let mut bytes = match sample {
        Sample::F32 => u64::from((number as f32).to_bits()),
        Sample::F64 => number.to_bits(),
        _ => number as i64 as u64,
    }
    .to_le_bytes();
    let bytes = &mut bytes[..sample.size()];
    if cfg!(target_endian = "big") {
        bytes.reverse();
    }
    row.chunks_mut(bytes.len()).for_each(|cell| cell.copy_from_slice(bytes));
}

fn doubt_scale(tiff: &mut Tiff, notes: &mut Notes) {
    let metadata = text_of(tiff, GDAL_METADATA).unwrap_or_default();
    let number = |role: &str| {
        let (_, rest) = metadata.split_once(&format!("role=\"{role}\">"))?;
        rest.split('<').next()?.parse::<f64>().ok()
    };
    let (scale, offset) = (number("scale").unwrap_or(1.0), number("offset").unwrap_or(0.0));
    if (scale, offset) != (1.0, 0.0) {
        notes.doubt(DataProblem::of_file(
            format!("it has a scale of {scale} and an offset of {offset}, which are not applied"),
            "Apply them in the model, or save it with `gdal_translate -unscale -ot Float32`.",
        ));
    }
}

fn coordinates_of(tiff: &mut Tiff) -> Result<(Option<Placement>, Option<System>), DataProblem> {
    let keys = tiff.get_tag_u16_vec(Tag::GeoKeyDirectoryTag).unwrap_or_default();
    let key = |wanted: u16| {
        let mut entries = keys.as_chunks().0.iter().skip(1);
        entries.find(|[key, place, _, _]| *key == wanted && *place == 0).map(|entry| entry[3])
    };
    let code = |wanted| key(wanted).filter(|&code| code < USER_DEFINED && code > 0).map(u32::from);
    let system = match key(MODEL_TYPE) {
        Some(PROJECTED) => Some(System::new(code(PROJECTED_CODE), false)),
        Some(GEOGRAPHIC) => Some(System::new(code(GEOGRAPHIC_CODE), true)),
        _ => None,
    };
    let [matrix, scale, tie] =
        [Tag::ModelTransformationTag, Tag::ModelPixelScaleTag, Tag::ModelTiepointTag]
            .map(|tag| tiff.get_tag_f64_vec(tag).unwrap_or_default());
    let mut placement = match (&matrix[..], &scale[..], &tie[..]) {
        (_, &[across, down, ..], &[column, row, _, x, y, ..]) => {
            Placement { origin: [x - column * across, y + row * down], step: [across, -down] }
        }
        (&[across, 0.0, _, x, 0.0, down, _, y, ..], ..) => {
            Placement { origin: [x, y], step: [across, down] }
        }
        ([], _, []) => return Ok((None, None)),
        _ => {
            let hint = "Save it with north up, as `gdalwarp` does.";
            return Err(DataProblem::of_file("its rows do not run from west to east", hint));
        }
    };
    if key(RASTER_TYPE) == Some(PIXEL_IS_POINT) {
        placement.origin = [0, 1].map(|axis| placement.coordinate(axis, -0.5));
    }
    Ok((Some(placement), system))
}

/// A file that says that it is grey, whatever it is. A palette only says how to draw the numbers,
/// but the decoder would refuse it, and would invert them if 0 is to be white.
struct AsGrey {
    file: Arc<dyn Contents>,
    /// Of the low byte of the photometric interpretation.
    offset: Option<u64>,
}

impl AsGrey {
    const GREY: u8 = 1;

    fn new(file: Arc<dyn Contents>) -> Self {
        Self { offset: Self::find(ContentsReader::new(file.clone())), file }
    }

    fn find(mut file: ContentsReader) -> Option<u64> {
        let mut order = [0];
        file.read_exact(&mut order).ok()?;
        let is_big_endian = order == *b"M";
        let mut number = |offset: u64, size: usize| {
            let bytes = &mut [0; 8][..size];
            file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(bytes)).ok()?;
            if !is_big_endian {
                bytes.reverse();
            }
            Some(bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
        };
        // BigTIFF has offsets and counts of 8 bytes.
        let (word, count_size) = if number(2, 2)? == 43 { (8, 8) } else { (4, 2) };
        let directory = number(word, word as usize)?;
        let count = number(directory, count_size)?.min(u16::MAX.into());
        let mut entries = (0..count).map(|it| directory + count_size as u64 + it * (4 + 2 * word));
        let wanted = Some(Tag::PhotometricInterpretation.to_u16().into());
        let entry = entries.find(|&entry| number(entry, 2) == wanted)?;
        Some(entry + 4 + word + u64::from(is_big_endian))
    }
}

impl Contents for AsGrey {
    fn size(&self) -> u64 {
        self.file.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.file.read_at(offset, buffer)?;
        let index = self.offset.and_then(|own| own.checked_sub(offset));
        if let Some(byte) = index.and_then(|index| buffer.get_mut(index as usize)) {
            *byte = Self::GREY;
        }
        Ok(())
    }
}
