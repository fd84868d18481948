//! Reads a column of numbers, with decimal points or decimal commas.

use super::DataProblem;

/// Whether a comma in it could also be one between thousands.
fn may_be_grouped(cell: &str) -> bool {
    cell.trim_start_matches(['-', '+']).split_once(',').is_some_and(|(whole, rest)| {
        rest.len() == 3 && (1..=3).contains(&whole.len()) && !whole.starts_with('0')
    })
}

/// Takes each cell with its line. `column` counts from 0.
pub(super) fn read_floats(cells: &[(u64, String)], column: usize) -> Result<Vec<f64>, DataProblem> {
    let has_decimal_commas =
        cells.iter().any(|(_, cell)| cell.contains(',') && !may_be_grouped(cell));
    let read = |(line, cell): &(u64, String)| {
        let problem = |what: &str, hint| DataProblem {
            line: Some(*line),
            cause: format!("column {} holds `{cell}`, which {what}", column + 1),
            hint,
        };
        if may_be_grouped(cell) && !has_decimal_commas || cell.contains('.') && has_decimal_commas {
            return Err(problem(
                "could be read in two ways",
                "Write all numbers with a decimal point, and with nothing between thousands.",
            ));
        }
        let number = cell
            .replace(',', ".")
            .replace('−', "-")
            .parse()
            .ok()
            .filter(|number: &f64| number.is_finite());
        number.ok_or_else(|| {
            problem("is not a number", "Write plain numbers, such as `2.5`, with no unit.")
        })
    };
    cells.iter().map(read).collect()
}
