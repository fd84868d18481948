//! Reads a matrix: a grid with a number in every cell, or a file of Matrix Market.

use super::{Blocks, GridRequest, Purpose, open, read_grid};
use crate::input::delimited::is_comment;
use crate::input::file::DataFile;
use crate::input::format::Format;
use crate::input::notes::{counted, excerpt};
use crate::input::records::require_few_cells;
use crate::input::{DataProblem, Notes};

#[derive(PartialEq)]
pub(crate) struct Matrix {
    pub columns: usize,
    /// Row by row.
    pub numbers: Vec<f64>,
}

pub(crate) fn read_matrix(
    file: &DataFile,
    request: &GridRequest,
    notes: &mut Notes,
) -> Result<Matrix, DataProblem> {
    let mut blocks = open(file, request, "a matrix", notes)?;
    let first = blocks.first_line()?;
    let matrix = if first.starts_with("%%matrixmarket") {
        notes.fact("format: Matrix Market");
        read_market(blocks, &first)?
    } else if first.starts_with("ncols") || first.starts_with("nrows") {
        let hint = "Read it with `const NAME = raster(…)`.";
        return Err(DataProblem::of_file("this is an ESRI ASCII grid, not a matrix", hint));
    } else {
        let mut request = request.clone();
        match file.format {
            Format::Parquet => request.has_header = Some(true),
            Format::Npy => (request.has_header, request.has_labels) = (Some(false), Some(false)),
            _ => {}
        }
        let mut numbers = Vec::new();
        let take = &mut |number| {
            numbers.push(number);
            require_few_cells(numbers.len() as u64)
        };
        let [columns, _] = read_grid(blocks, &request, Purpose::Matrix, take, notes)?;
        Matrix { columns, numbers }
    };
    let rows = matrix.numbers.len() / matrix.columns;
    notes.size(format!("{} and {}", counted(rows, "row"), counted(matrix.columns, "column")));
    Ok(matrix)
}

fn read_market(mut blocks: Blocks, banner: &str) -> Result<Matrix, DataProblem> {
    let (text, _) = blocks.next(&[])?.unwrap_or_default();
    let damaged = |line, cause: String| DataProblem {
        line: Some(line),
        ..DataProblem::damaged("Matrix Market", cause)
    };
    let is_dense = banner.contains(" array");
    let mirror = match () {
        () if banner.contains("complex") => {
            return Err(DataProblem::at(1, "its numbers are complex", "Save their real parts."));
        }
        () if banner.contains("skew") => Some(-1.0),
        () => banner.contains("symmetric").then_some(1.0),
    };
    let lines = text.lines().zip(1..).filter(|(row, _)| !row.trim().is_empty() && !is_comment(row));
    let mut rows = lines.map(|(row, line)| {
        let number = |word: &str| word.parse().ok().filter(|number: &f64| !number.is_nan());
        let numbers: Option<Vec<_>> = row.split_whitespace().map(number).collect();
        Ok((numbers.ok_or_else(|| damaged(line, format!("`{}` is no row", excerpt(row))))?, line))
    });
    let index = |number: f64, count: usize| {
        (number.fract() == 0.0 && (1.0..=count as f64).contains(&number)).then_some(number as usize)
    };
    let (sizes, line) = rows.next().unwrap_or(Err(damaged(1, "it has no sizes".to_owned())))?;
    let size = |at: usize| index(*sizes.get(at)?, u32::MAX as usize);
    let (height, columns) = size(0)
        .zip(size(1))
        .filter(|(height, columns)| mirror.is_none() || height == columns)
        .ok_or_else(|| damaged(line, "these are no sizes of a matrix".to_owned()))?;
    require_few_cells(height as u64 * columns as u64)?;
    // A dense file goes down each column, and has only the lower half of a symmetric matrix.
    let top = |column: usize| mirror.map_or(0, |sign| column + usize::from(sign < 0.0));
    let mut cells =
        (0..columns).flat_map(|column| (top(column)..height).map(move |it| (it, column)));
    let mut numbers = vec![0.0; height * columns];
    let mut entries = 0;
    for row in rows {
        let (entry, line) = row?;
        let cell = |row, column| Some((index(row, height)? - 1, index(column, columns)? - 1));
        let (cell, value) = match entry[..] {
            [value] if is_dense => (cells.next(), value),
            [row, column] if banner.contains("pattern") => (cell(row, column), 1.0),
            [row, column, value] if !is_dense => (cell(row, column), value),
            _ => (None, 0.0),
        };
        let (row, column) =
            cell.ok_or_else(|| damaged(line, "this is no cell of it".to_owned()))?;
        numbers[row * columns + column] += value;
        if let Some(sign) = mirror.filter(|_| row != column) {
            numbers[column * columns + row] += sign * value;
        }
        entries += 1;
    }
    if if is_dense { cells.next().is_some() } else { sizes.get(2) != Some(&f64::from(entries)) } {
        return Err(damaged(line, format!("these sizes do not fit its {entries} entries")));
    }
    Ok(Matrix { columns, numbers })
}
