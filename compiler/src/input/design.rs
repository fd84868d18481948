//! Reads the design of a sweep: a row of settings for each choice of parameters.

use abmc_runtime::{Date, Value};

use super::names::{ColumnKey, is_alike};
use super::table::{Cell, CellType, Header, Rows, TableRequest, WantedColumn, read_table};
use super::{DataProblem, InputRules, Notes};
use crate::diagnostic::{closest, listing};
use crate::parameter::Parameter;

/// Gives the names of the parameters, and their values row by row.
pub(crate) fn read_design(
    text: &str,
    parameters: &[Parameter],
    notes: &mut Notes,
) -> Result<(Vec<String>, Vec<String>), DataProblem> {
    let names: Vec<_> = parameters.iter().map(|parameter| parameter.name.as_str()).collect();
    let header = Header::find(text, &names)?;
    let column = |(index, name): (usize, &String)| {
        let exact = parameters.iter().find(|parameter| parameter.name == *name);
        let alike = |rules| parameters.iter().find(|known| is_alike(&known.name, name, rules));
        let Some(parameter) = exact.or(alike(InputRules::Current)).or(alike(InputRules::First))
        else {
            let hint = closest(name, names.iter().copied()).map_or_else(
                || format!("The header names parameters, which are {}.", listing(&names, "and")),
                |name| format!("Did you mean `{name}`?"),
            );
            return Err(DataProblem::at(
                header.line,
                format!("column {} is called `{name}`, which is no parameter", index + 1),
                hint,
            ));
        };
        let ty = match parameter.value {
            Value::Int(_) => CellType::Int(i64::MIN..=i64::MAX),
            Value::Float(_) => CellType::Float,
            Value::Bool(_) => CellType::Bool,
            Value::Date(_) => CellType::Date,
            _ => CellType::Text,
        };
        let name = parameter.name.clone();
        Ok(WantedColumn { key: ColumnKey::Name(name.clone()), name, ty, may_be_missing: true })
    };
    // A data frame writes its index under an empty name.
    let columns: Vec<_> = header
        .names
        .iter()
        .enumerate()
        .filter(|(_, name)| !name.is_empty())
        .map(column)
        .collect::<Result<_, _>>()?;
    let request = TableRequest {
        columns: &columns,
        has_header: Some(true),
        is_day_first: None,
        rules: InputRules::Current,
    };
    let Rows { lines, cells, .. } = read_table(text, request, notes)?;
    if lines.is_empty() {
        return Err(DataProblem::at(
            header.line,
            "no row follows the header".to_owned(),
            "Give a row for each choice of parameters.",
        ));
    }
    if let Some(index) = cells.iter().position(|cell| matches!(cell, Cell::Missing)) {
        let cause = format!("the column `{}` has no value", columns[index % columns.len()].name);
        return Err(DataProblem::at(
            lines[index / columns.len()],
            cause,
            "Each row of a design gives a value to each of its parameters.",
        ));
    }
    let spell = |(cell, column): (Cell, &WantedColumn)| match cell {
        Cell::Int(truth) if matches!(column.ty, CellType::Bool) => (truth != 0).to_string(),
        Cell::Int(days) if matches!(column.ty, CellType::Date) => Date::from_days(days).to_string(),
        Cell::Int(number) => number.to_string(),
        Cell::Float(number) => Value::Float(number).to_string(),
        Cell::Text(text) => text,
        Cell::Missing | Cell::Place(_) => {
            unreachable!("one was refused, and the other not asked for")
        }
    };
    let values = cells.into_iter().zip(columns.iter().cycle()).map(spell).collect();
    Ok((columns.into_iter().map(|column| column.name).collect(), values))
}
