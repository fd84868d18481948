//! Reads an ESRI ASCII grid: some lines with a key and a number, and then the cells from the north.

use std::collections::BTreeMap;

use abmc_runtime::space::Placement;

use super::packing::Packer;
use super::require_size;
use crate::input::DataProblem;
use crate::input::delimited::is_missing;
use crate::input::grid::Blocks;
use crate::input::notes::excerpt;
use crate::input::numbers::plain_decimal;

const KEYS: [&str; 10] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
];
/// A block may end within a row, since a file may be one long line.
const BLOCK_ENDS: &[u8] = b"\n\r \t";

pub(super) fn starts_header(line: &str) -> bool {
    line.split_whitespace().next().is_some_and(|word| KEYS.contains(&word))
}

/// Gives the width and height, and where it lies.
pub(super) fn read(
    mut blocks: Blocks,
    packer: &mut Packer,
) -> Result<([usize; 2], Option<Placement>), DataProblem> {
    let (mut text, _) = blocks.next(BLOCK_ENDS)?.unwrap_or_default();
    let (header, length) = read_header(&text)?;
    let mut lines_before = text.drain(..length).filter(|&it| it == '\n').count() as u64;
    let [width, height] = ["ncols", "nrows"].map(|key| {
        let count = header.get(key).filter(|count| count.fract() == 0.0);
        let hint = "An ESRI ASCII grid begins with `ncols` and `nrows`, each with a whole number.";
        count.map(|&it| it as usize).ok_or(DataProblem::of_file(format!("it lacks `{key}`"), hint))
    });
    let size @ [width, height] = [width?, height?];
    require_size(size, 1)?;
    let placement = placement(&header, height)?;
    packer.marks[1] = header.get("nodata_value").copied().unwrap_or(f64::NAN);
    let hint = "Check `ncols` and `nrows`, and that the file is whole.";
    let mut last_line = lines_before;
    // The first line that is not one row, which only matters if the cells do not add up.
    let mut odd_line = None;
    loop {
        for (row, line) in text.split('\n').zip(lines_before + 1..) {
            if line > last_line && !packer.count().is_multiple_of(width) {
                odd_line.get_or_insert(last_line);
            }
            for word in row.split_ascii_whitespace() {
                last_line = line;
                if packer.count() == width * height {
                    let cause =
                        format!("it has more than the {width} × {height} cells of its header");
                    return Err(DataProblem::at(odd_line.unwrap_or(line), cause, hint));
                }
                packer.push(number(word, line)?)?;
            }
        }
        let Some(next) = blocks.next(BLOCK_ENDS)? else { break };
        (text, lines_before) = next;
    }
    if packer.count() < width * height {
        let cause =
            format!("it has {} of the {width} × {height} cells of its header", packer.count());
        return Err(DataProblem::at(odd_line.unwrap_or(last_line), cause, hint));
    }
    Ok((size, placement))
}

/// ArcGIS writes decimal commas where those are the custom.
#[inline]
fn number(word: &str, line: u64) -> Result<f64, DataProblem> {
    let slowly = || word.parse().or_else(|_| word.replace(',', ".").parse()).ok();
    let missing = || (is_missing(word) || word == "*").then_some(f64::NAN);
    plain_decimal(word.as_bytes(), true).or_else(slowly).or_else(missing).ok_or_else(|| {
        let hint = "Write plain numbers, with spaces between them.";
        DataProblem::at(line, format!("`{}` is not a number", excerpt(word)), hint)
    })
}

/// Gives its length too.
fn read_header(text: &str) -> Result<(BTreeMap<&'static str, f64>, usize), DataProblem> {
    let mut header = BTreeMap::new();
    let mut length = 0;
    for (row, line) in text.split_inclusive('\n').zip(1..) {
        let mut words = row.split_ascii_whitespace();
        if let Some(word) = words.next() {
            let Some(key) = KEYS.iter().find(|key| key.eq_ignore_ascii_case(word)) else { break };
            match (words.next(), words.next()) {
                (Some(value), None) if header.insert(*key, number(value, line)?).is_none() => {}
                _ => {
                    let cause = format!("`{key}` should come once, with one number");
                    return Err(DataProblem::at(line, cause, "Each key has a line of its own."));
                }
            }
        }
        length += row.len();
    }
    Ok((header, length))
}

fn placement(
    header: &BTreeMap<&str, f64>,
    height: usize,
) -> Result<Option<Placement>, DataProblem> {
    if header.keys().all(|key| ["ncols", "nrows", "nodata_value"].contains(key)) {
        return Ok(None);
    }
    let axis = |name: &str| {
        let step = *header.get("cellsize").or(header.get(&*format!("d{name}")))?;
        let centre = header.get(&*format!("{name}llcenter")).map(|centre| centre - step / 2.0);
        let corner = header.get(&*format!("{name}llcorner")).copied().or(centre)?;
        (step > 0.0).then_some((corner, step))
    };
    let ((left, across), (bottom, down)) = axis("x").zip(axis("y")).ok_or_else(|| {
        let hint = "Give `xllcorner`, `yllcorner` and a `cellsize` of more than 0.";
        DataProblem::of_file("its header does not say where it lies", hint)
    })?;
    Ok(Some(Placement { origin: [left, bottom + height as f64 * down], step: [across, -down] }))
}
