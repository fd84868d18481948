//! Reads what networkx's `write_edgelist` writes by default: `0 1 {'weight': 0.5, 'kind': 'home'}`.

use super::Weights;
use crate::input::delimited::is_comment;
use crate::input::notes::excerpt;
use crate::input::numbers::is_number;
use crate::input::{ColumnKey, DataProblem};

/// Gives the same lines as ends and a weight between tabs, if the file has this form.
pub(super) fn as_rows(text: &str, weights: &Weights) -> Result<Option<String>, DataProblem> {
    let first = text.lines().find(|row| !row.trim().is_empty() && !is_comment(row));
    let Some((labels, _)) = first.and_then(split) else { return Ok(None) };
    // More cells before the braces make them one column among others.
    let is_spaced = first.is_some_and(|row| row.contains(" {") && !row.contains(", {"));
    if labels.len() != 2 && (!is_spaced || labels.iter().all(|label| is_number(label))) {
        return Ok(None);
    }
    let name = match weights {
        Weights::None => None,
        Weights::Usual => Some("weight"),
        Weights::In(ColumnKey::Position(_)) => {
            let hint = "Name the attribute, as in `weight: \"km\"`.";
            return Err(DataProblem::of_file("its attributes have names, not positions", hint));
        }
        Weights::In(key) => key.text(),
    };
    let mut rows = String::with_capacity(text.len());
    for (row, line) in text.lines().zip(1..) {
        match split(row) {
            Some((labels, attributes)) if labels.len() == 2 => {
                let weight = name.map(|name| {
                    attribute(attributes, name).ok_or_else(|| {
                        let hint = "Give every edge one, or name another, as in `weight: \"km\"`.";
                        DataProblem::at(line, format!("this edge has no attribute `{name}`"), hint)
                    })
                });
                let weight = weight.transpose()?.unwrap_or("");
                rows.extend([labels[0], "\t", labels[1], "\t", weight]);
            }
            Some((labels, _)) if !is_comment(row) => {
                return Err(DataProblem::at(
                    line,
                    format!("`{}` cannot be split into two labels", excerpt(&labels.join(" "))),
                    "Write the file with a separator that no label holds, as in \
                     `delimiter=\"\\t\"`.",
                ));
            }
            _ => rows += row,
        }
        rows.push('\n');
    }
    Ok(Some(rows))
}

/// Gives the labels, and what stands between the braces.
fn split(row: &str) -> Option<(Vec<&str>, &str)> {
    let (start, attributes) = row.trim_end().strip_suffix('}')?.split_once('{')?;
    let delimiter = start.chars().next_back().filter(|mark| " \t,;|".contains(*mark))?;
    if !attributes.is_empty() && !attributes.starts_with(['\'', '"']) {
        return None;
    }
    let start = start.trim_end_matches(' ');
    let delimiter =
        start.chars().next_back().filter(|mark| ",;|".contains(*mark)).unwrap_or(delimiter);
    // The nodes of a grid are tuples.
    let mut depth = 0;
    let labels = start.split(|mark| {
        depth += i32::from(mark == '(') - i32::from(mark == ')');
        mark == delimiter && depth == 0
    });
    Some((labels.map(str::trim).filter(|label| !label.is_empty()).collect(), attributes))
}

fn attribute<'t>(attributes: &'t str, name: &str) -> Option<&'t str> {
    let (_, rest) = attributes
        .split_once(&format!("'{name}':"))
        .or_else(|| attributes.split_once(&format!("\"{name}\":")))?;
    let value = rest.split(',').next()?.trim();
    // NumPy's numbers show as `np.float64(0.5)`.
    let inner = value.strip_suffix(')').and_then(|call| call.split_once('('));
    Some(inner.map_or(value, |(_, number)| number).trim_matches('\''))
}
