//! Reads a raster: a plain grid of numbers, an array of NumPy, an ESRI ASCII grid, or a GeoTIFF.

mod esri;
mod geotiff;
mod packing;

use std::sync::Arc;

use abmc_runtime::Value;
use abmc_runtime::space::{Placement, Raster, RasterCells};

use self::packing::Packer;
use super::coordinates::{Extent, System};
use super::file::DataFile;
use super::format::Format;
use super::grid::{self, GridRequest, Purpose};
use super::notes::counted;
use super::npy::Array;
use super::{DataProblem, Notes};
use crate::limits;

/// What programs write for a missing value, and sometimes fail to declare.
const USUAL_MARKS: [f64; 4] = [-999.0, -9999.0, -32768.0, f32::MIN as f64];

#[derive(PartialEq)]
pub(crate) struct RasterFile {
    pub raster: Arc<Raster>,
    /// None if the file has no coordinates.
    pub extent: Option<Extent>,
}

/// What each format's reader gives.
struct Read {
    size: [usize; 2],
    cells: RasterCells,
    placement: Option<Placement>,
    system: Option<System>,
}

/// `missing` is a number that stands for a missing value, besides any that the file declares.
pub(crate) fn read_raster(
    file: &DataFile,
    request: &GridRequest,
    missing: Option<f64>,
    notes: &mut Notes,
) -> Result<RasterFile, DataProblem> {
    let Read { size, cells, placement, system } = match file.format {
        Format::Tiff => geotiff::read(file, missing, notes)?,
        Format::Npy => {
            let Array { size, mut cells } = Array::read(file, notes)?;
            cells.missing[0] = missing.unwrap_or(f64::NAN);
            Read { size, cells, placement: None, system: None }
        }
        _ => read_text(file, request, missing, notes)?,
    };
    let size = require_size(size, 1)?;
    let is_sound = |it: &Placement| {
        it.origin.iter().all(|it| it.is_finite()) && it.step.iter().all(|it| it.is_normal())
    };
    if placement.is_some_and(|placement| !is_sound(&placement)) {
        let hint = "The origin is finite, and the size of a cell more than 0.";
        return Err(DataProblem::of_file("its coordinates place it nowhere", hint));
    }
    let extent = placement.map(|placement| {
        let far = [0, 1].map(|axis| placement.coordinate(axis, size[axis].into()));
        let corner =
            |outer: fn(f64, f64) -> f64| [0, 1].map(|it| outer(placement.origin[it], far[it]));
        Extent { system, corners: [corner(f64::min), corner(f64::max)] }
    });
    let raster = Raster { size, placement: placement.unwrap_or(Placement::PLAIN), cells };
    describe(&raster, extent.as_ref(), missing.is_some(), notes);
    Ok(RasterFile { raster: raster.into(), extent })
}

fn read_text(
    file: &DataFile,
    request: &GridRequest,
    missing: Option<f64>,
    notes: &mut Notes,
) -> Result<Read, DataProblem> {
    let mut blocks = grid::open(file, request, "a raster", notes)?;
    let mut packer = Packer::new(missing);
    if esri::starts_header(&blocks.first_line()?) {
        notes.fact("format: ESRI ASCII");
        let (size, placement) = esri::read(blocks, &mut packer)?;
        let system = file.beside("prj")?.and_then(|text| System::of_text(&text));
        return Ok(Read { size, cells: packer.finish(), placement, system });
    }
    let take = &mut |number| packer.push(number);
    let size = grid::read_grid(blocks, request, Purpose::Raster, take, notes)?;
    Ok(Read { size, cells: packer.finish(), placement: None, system: None })
}

/// For a width and a height, with so many bytes in each cell.
fn require_size([width, height]: [usize; 2], bytes: usize) -> Result<[u32; 2], DataProblem> {
    let cells = width.saturating_mul(height) as u64;
    if (1..=limits::REGIONS).contains(&cells) && cells * bytes as u64 <= limits::RASTER_BYTES {
        return Ok([width as u32, height as u32]);
    }
    Err(DataProblem::of_file(
        format!("it has {width} × {height} cells"),
        format!(
            "A raster has from 1 to {} cells, in at most {} GiB. Crop it, or make it coarser.",
            limits::REGIONS,
            limits::RASTER_BYTES >> 30
        ),
    ))
}

fn describe(raster: &Raster, extent: Option<&Extent>, is_settled: bool, notes: &mut Notes) {
    let (mut least, mut most, mut missing) = (f64::INFINITY, f64::NEG_INFINITY, 0);
    for value in (0..raster.count()).map(|index| raster.cells.get(index)) {
        least = if value < least { value } else { least };
        most = if value > most { value } else { most };
        missing += usize::from(value.is_nan());
    }
    let [width, height] = raster.size.map(|it| it as usize);
    notes.size(format!("{} and {}", counted(width, "column"), counted(height, "row")));
    let [shown_least, shown_most] = [least, most].map(Value::Float);
    notes.fact(match missing {
        _ if missing == raster.count() => "values: all missing".to_owned(),
        0 => format!("values: {shown_least} to {shown_most}"),
        _ => format!("values: {shown_least} to {shown_most}, {missing} missing"),
    });
    if let Some(extent) = extent {
        let [across, down] = raster.placement.step.map(|step| Value::Float(step.abs()));
        notes.fact(format!("coordinates: {extent}"));
        notes.fact(format!("cells: {across} by {down}"));
    }
    if !is_settled && USUAL_MARKS.iter().any(|mark| (least / mark - 1.0).abs() < 1e-5) {
        notes.doubt(DataProblem::of_file(
            format!("{shown_least} is read as a value like any other"),
            format!("If it marks a missing one, add `missing: {shown_least}` after the path."),
        ));
    }
}
