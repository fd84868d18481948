//! The choices of parameters that a sweep goes through.

use std::str::FromStr;

use abmc_runtime::{Date, Value};
use serde::{Deserialize, Serialize};

/// One `--vary` may give this many values.
const MOST_VALUES: i128 = 1_000_000;

/// Some parameters that vary together, with their values row by row.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Axis {
    pub(crate) names: Vec<String>,
    pub(crate) values: Vec<String>,
}

impl Axis {
    /// One parameter, with values in the form that [`Source::set`](crate::Source::set) takes.
    pub fn new(name: impl Into<String>, values: impl IntoIterator<Item = impl ToString>) -> Self {
        Self {
            names: vec![name.into()],
            values: values.into_iter().map(|value| value.to_string()).collect(),
        }
    }

    /// Several that vary together, with their values row by row.
    ///
    /// # Panics
    ///
    /// If there are no names, or the last row is not whole.
    pub fn together(names: Vec<String>, values: Vec<String>) -> Self {
        assert!(!names.is_empty() && values.len().is_multiple_of(names.len()));
        Self { names, values }
    }

    fn len(&self) -> usize {
        self.values.len() / self.names.len()
    }
}

/// Every combination of a row from each axis. The last axis varies fastest.
#[derive(Clone, Serialize, Deserialize)]
pub struct Design(pub Vec<Axis>);

impl Design {
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().flat_map(|axis| &axis.names).map(String::as_str)
    }

    pub fn len(&self) -> u64 {
        self.0.iter().fold(1, |count, axis| count.saturating_mul(axis.len() as u64))
    }

    pub fn settings(&self, mut index: u64) -> Vec<(&str, &str)> {
        let mut values = Vec::new();
        for axis in self.0.iter().rev() {
            let row = (index % axis.len() as u64) as usize * axis.names.len();
            values
                .extend(axis.values[row..row + axis.names.len()].iter().rev().map(String::as_str));
            index /= axis.len() as u64;
        }
        self.names().zip(values.into_iter().rev()).collect()
    }

    /// The values of each parameter, with repeats.
    pub fn columns(&self) -> impl Iterator<Item = impl Iterator<Item = &str>> {
        self.0.iter().flat_map(|axis| {
            (0..axis.names.len()).map(|column| {
                axis.values.iter().skip(column).step_by(axis.names.len()).map(String::as_str)
            })
        })
    }
}

/// Parses `NAME=A,B,LOW:HIGH:STEP`, as `--vary` does.
impl FromStr for Axis {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        axis(text)
    }
}

fn axis(text: &str) -> Result<Axis, String> {
    let (name, items) =
        text.split_once('=').ok_or("write NAME=VALUES, such as density=0.5,0.7 or wanted=2:9")?;
    let mut values = Vec::new();
    for item in items.split(',').map(str::trim) {
        if let Some(dates) = range_of_dates(item) {
            values.extend(dates?);
            continue;
        }
        match item
            .split(':')
            .map(|part| Decimal::parse(part.trim()))
            .collect::<Option<Vec<_>>>()
            .as_deref()
        {
            Some(&[low, high]) => values.extend(range(low, high, None)?),
            Some(&[low, high, step]) => values.extend(range(low, high, Some(step))?),
            _ if item
                .split_once("..")
                .is_some_and(|(low, _)| Decimal::parse(low).is_some_and(|_| !low.is_empty())) =>
            {
                return Err("write a range as LOW:HIGH, which includes both ends".to_owned());
            }
            _ if item.is_empty() => return Err("a value is empty".to_owned()),
            _ => values.push(item.to_owned()),
        }
    }
    Ok(Axis { names: vec![name.trim().to_owned()], values })
}

/// Its step is in days.
fn range_of_dates(item: &str) -> Option<Result<Vec<String>, String>> {
    let mut parts = item.splitn(3, ':').map(str::trim);
    let mut end = || Decimal::parse(&parts.next()?.parse::<Date>().ok()?.days().to_string());
    let (low, high) = (end()?, end()?);
    let step = parts.next().map_or(Some(None), |step| Decimal::parse(step).map(Some))?;
    let date = |days: String| match days.parse() {
        Ok(days) => Ok(Date::from_days(days).to_string()),
        Err(_) => Err("dates go in steps of whole days".to_owned()),
    };
    Some(range(low, high, step).and_then(|days| days.map(date).collect()))
}

/// Ranges count in decimals, so that 0.1:0.3:0.1 ends with 0.3.
#[derive(Clone, Copy)]
struct Decimal {
    digits: i128,
    exponent: i32,
}

impl Decimal {
    fn parse(text: &str) -> Option<Self> {
        let (number, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
        // 08:30 is a time of day.
        if whole.len() > 1 && whole.starts_with('0') {
            return None;
        }
        let digits: i64 = format!("{whole}{fraction}").parse().ok()?;
        Some(Self {
            digits: digits.into(),
            exponent: i32::from(exponent.parse::<i16>().ok()?)
                - i32::try_from(fraction.len()).ok()?,
        })
    }
}

fn range(
    low: Decimal,
    high: Decimal,
    step: Option<Decimal>,
) -> Result<impl Iterator<Item = String>, String> {
    let has_step = step.is_some();
    let step = step.unwrap_or(Decimal { digits: 1, exponent: 0 });
    let exponent = low.exponent.min(high.exponent).min(step.exponent).min(0);
    let scaled = |number: Decimal| {
        10_i128
            .checked_pow((number.exponent - exponent) as u32)
            .and_then(|scale| number.digits.checked_mul(scale))
            .filter(|digits| digits.abs() < 1 << 120)
    };
    let [Some(low), Some(high), Some(step)] = [low, high, step].map(scaled) else {
        return Err("the range has too many digits".to_owned());
    };
    match (high - low)
        .checked_div_euclid(step)
        .filter(|_| (high - low).signum() * step.signum() >= 0)
    {
        None => Err("the step of a range must lead from LOW to HIGH".to_owned()),
        Some(_) if !has_step && (high - low) % step != 0 => {
            Err("steps of 1 miss the end of this range, so write LOW:HIGH:STEP".to_owned())
        }
        Some(MOST_VALUES..) => Err(format!("a range has at most {MOST_VALUES} values")),
        Some(_) => Ok((0..=(high - low) / step).map(move |index| match low + index * step {
            digits if exponent == 0 => digits.to_string(),
            digits => Value::Float(format!("{digits}e{exponent}").parse().expect("it is a number"))
                .to_string(),
        })),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn ranges_include_both_ends_exactly() {
        for (text, expected) in [
            ("a=2:5", "2 3 4 5"),
            ("a=0.1:0.3:0.1", "0.1 0.2 0.3"),
            ("a=1, 5:0:-2", "1 5 3 1"),
            ("a=-1:0:0.5", "-1 -0.5 0"),
            ("a=1e3:3e3:1e3", "1000 2000 3000"),
            ("a=2020-02-22:2020-03-08:7", "2020-02-22 2020-02-29 2020-03-07"),
            ("a=C:x,3:3,08:30", "C:x 3 08:30"),
        ] {
            assert_eq!(super::axis(text).unwrap().values.join(" "), expected);
        }
        for text in ["a", "a=", "a=1,,2", "a=5:1", "a=0.1:0.5", "a=1:5:0", "a=0:1:1e-9", "a=0:1e99"]
        {
            assert!(super::axis(text).is_err(), "{text}");
        }
    }
}
