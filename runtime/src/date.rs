//! Days of the Gregorian calendar.

use std::fmt;
use std::str::FromStr;

use jiff::SignedDuration;
use jiff::civil::{self, ISOWeekDate, Weekday};
use serde::{Deserialize, Serialize};

/// The calendar repeats after these, so every number of days is a date.
const CYCLE_YEARS: i64 = 400;
const CYCLE_DAYS: i64 = 146_097;
const FIRST_YEAR: i64 = 1970;
const FIRST_DAY: civil::Date = civil::date(FIRST_YEAR as i16, 1, 1);

/// A day. It is shown and parsed as `2020-03-01`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Date(i64);

/// What a model can ask of a date.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum DatePart {
    Year,
    Month,
    Day,
    /// From 1 for Monday to 7 for Sunday.
    Weekday,
    DayOfYear,
}

impl DatePart {
    /// Each with its name in the language, in the order of their numbers.
    pub const ALL: [(&str, Self); 5] = [
        ("year", Self::Year),
        ("month", Self::Month),
        ("day", Self::Day),
        ("weekday", Self::Weekday),
        ("day_of_year", Self::DayOfYear),
    ];
}

impl Date {
    /// None if the calendar has no such day.
    pub fn new(year: i64, month: i64, day: i64) -> Option<Self> {
        let (month, day) = (month.try_into().ok()?, day.try_into().ok()?);
        Self::in_year(year, |year| civil::Date::new(year, month, day).ok())
    }

    /// A day, from 1 for Monday, of a week as ISO 8601 numbers them.
    #[doc(hidden)]
    pub fn in_week(year: i64, week: i64, weekday: i64) -> Option<Self> {
        let weekday = Weekday::from_monday_one_offset(weekday.try_into().ok()?).ok()?;
        let week = week.try_into().ok()?;
        Self::in_year(year, |year| Some(ISOWeekDate::new(year, week, weekday).ok()?.date()))
    }

    fn in_year(year: i64, find: impl FnOnce(i16) -> Option<civil::Date>) -> Option<Self> {
        let years = year.checked_sub(FIRST_YEAR)?;
        let day = find((FIRST_YEAR + years.rem_euclid(CYCLE_YEARS)) as i16)?;
        let days = day.duration_since(FIRST_DAY).as_hours() / 24;
        years.div_euclid(CYCLE_YEARS).checked_mul(CYCLE_DAYS)?.checked_add(days).map(Self)
    }

    /// So many days after 1970-01-01.
    pub fn from_days(days: i64) -> Self {
        Self(days)
    }

    /// How many days it lies after 1970-01-01.
    pub fn days(self) -> i64 {
        self.0
    }

    #[doc(hidden)]
    pub fn part(self, part: DatePart) -> i64 {
        let day = FIRST_DAY + SignedDuration::from_hours(24 * self.0.rem_euclid(CYCLE_DAYS));
        match part {
            DatePart::Year => i64::from(day.year()) + CYCLE_YEARS * self.0.div_euclid(CYCLE_DAYS),
            DatePart::Month => day.month().into(),
            DatePart::Day => day.day().into(),
            DatePart::Weekday => day.weekday().to_monday_one_offset().into(),
            DatePart::DayOfYear => day.day_of_year().into(),
        }
    }
}

impl fmt::Display for Date {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [year, month, day] =
            [DatePart::Year, DatePart::Month, DatePart::Day].map(|part| self.part(part));
        let sign = if year < 0 { "-" } else { "" };
        write!(formatter, "{sign}{:04}-{month:02}-{day:02}", year.abs())
    }
}

impl FromStr for Date {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts = text.rsplit_once('-').and_then(|(rest, day)| {
            let (year, month) = rest.rsplit_once('-').filter(|(year, _)| year.len() >= 4)?;
            Some((year.parse().ok()?, month.parse().ok()?, day.parse().ok()?))
        });
        let (year, month, day) = parts.ok_or("it is not written as year-month-day")?;
        Self::new(year, month, day).ok_or("the calendar has no such day")
    }
}

#[cfg(test)]
mod tests {
    use super::{Date, DatePart};

    #[test]
    fn any_number_of_days_is_shown_and_read_back() {
        for (days, text) in [(0, "1970-01-01"), (18_321, "2020-02-29"), (-25_508, "1900-03-01")] {
            assert_eq!(Date(days).to_string(), text);
        }
        for days in [-1, -719_529, 3_000_000, i64::MAX / 2, i64::MIN / 2] {
            assert_eq!(Date(days).to_string().parse(), Ok(Date(days)));
        }
        assert_eq!(Date(18_321).part(DatePart::Weekday), 6);
        assert_eq!(Date::in_week(2020, 1, 1), Date::new(2019, 12, 30));
        assert!(["1900-02-29", "20-03-01", "2020-03"].iter().all(|it| it.parse::<Date>().is_err()));
    }
}
