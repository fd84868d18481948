//! Loads a raster of 10,000 × 10,000 cells.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

use abmc_runtime::base::random::combine;
use tempfile::TempDir;
use tiff::encoder::{TiffEncoder, colortype};

use crate::measure::{Rounds, heading, row, seconds};

const SIDE: usize = 10_000;
const MODEL: &str = "param file = \"\"\nconst R = raster(file)\nrecord r at end { v = R[1, 1] }";
const MIB: f64 = 1_048_576.0;

fn height(cell: usize) -> f32 {
    (combine(1, cell as u64) % 30_000) as f32 / 10.0
}

fn write_files(folder: &Path) -> Result<(), Box<dyn std::error::Error>> {
    fs::write(folder.join("model.abm"), MODEL)?;
    fs::write(folder.join("small.txt"), "5 2\n3 4\n")?;
    let mut text = BufWriter::new(File::create(folder.join("large.asc"))?);
    writeln!(text, "ncols {SIDE}\nnrows {SIDE}\nxllcorner 0\nyllcorner 0\ncellsize 1")?;
    for cell in 0..SIDE * SIDE {
        write!(text, "{}{}", height(cell), if (cell + 1) % SIDE == 0 { '\n' } else { ' ' })?;
    }
    text.flush()?;
    let cells: Vec<_> = (0..SIDE * SIDE).map(height).collect();
    let mut tiff = TiffEncoder::new(BufWriter::new(File::create(folder.join("large.tif"))?))?;
    Ok(tiff.write_image::<colortype::Gray32Float>(SIDE as u32, SIDE as u32, &cells)?)
}

fn figure(folder: &Path, file: &str, key: &str) -> f64 {
    let mut command = Command::new(env!("CARGO_BIN_EXE_abmc"));
    command.args(["run", "model.abm", "--stats", "stats.json", "--set", &format!("file={file}")]);
    assert!(command.current_dir(folder).output().expect("it was built").status.success());
    let stats = fs::read(folder.join("stats.json")).expect("it was written");
    let stats: serde_json::Value = serde_json::from_slice(&stats).expect("it is JSON");
    stats[key].as_f64().expect("it is a number")
}

pub fn report() {
    let scratch = TempDir::new().expect("there is room for the files");
    let folder = scratch.path();
    write_files(folder).expect("they fit");
    heading(
        "A raster of 10,000 × 10,000",
        &[
            "File",
            "MiB",
            "Peak MiB",
            "Seconds to read",
            "Over a plain read",
            "Compiling, over 2 × 2",
        ],
    );
    for file in ["large.tif", "large.asc"] {
        let path = folder.join(file);
        let reading = Rounds::with(3, 2, |index| match index {
            0 => figure(folder, file, "read_seconds"),
            _ => seconds(|| drop(std::hint::black_box(fs::read(&path)))),
        });
        let compiling =
            Rounds::of(2, |index| figure(folder, [file, "small.txt"][index], "compile_seconds"));
        row(&[
            file.to_owned(),
            format!("{:.0}", path.metadata().expect("it was written").len() as f64 / MIB),
            format!("{:.0}", figure(folder, file, "peak_memory") / MIB),
            format!("{:.2}", reading.median(0)),
            format!("{:.1}", reading.ratio(0, 1)),
            format!("{:.2}", compiling.ratio(0, 1)),
        ]);
    }
}
