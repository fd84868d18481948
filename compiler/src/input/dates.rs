//! Reads dates as people write them.

use abmc_runtime::Date;

use super::numbers::Refusal;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const FILLERS: [&str; 5] = ["st", "nd", "rd", "th", "of"];
/// As in POSIX, a year of two digits lies from this one on.
const FIRST_SHORT_YEAR: i64 = 1969;

const NO_DATE: Refusal = (
    "is not a date",
    "Write it as `2020-03-01`. In a spreadsheet, give the column the format of a date.",
);
const NO_SUCH_DAY: Refusal =
    ("is no day of the calendar", "Check it, and that all dates have day and month in one order.");
const AMBIGUOUS: Refusal = (
    "could have the day or the month first",
    "Add `day_first: true` or `day_first: false` after the path, or write it as `2020-03-01`.",
);
const MIXED: Refusal = (
    "could have the day or the month first, as the file has dates of both sorts",
    "Write all dates in one way, best as `2020-03-01`.",
);
const HAS_TIME: Refusal =
    ("has a time of day, which is dropped", "Write only the date to settle it.");
const HAS_SHORT_YEAR: Refusal = (
    "is taken to end with a year from 1969 to 2068",
    "Write the year with four digits to settle it.",
);
const IS_MONTH: Refusal = (
    "is taken for the first day of a month",
    "Give the day too to settle it. A week is written as `2020-W10`.",
);

#[derive(Clone, Copy)]
enum Token {
    /// With how many digits it has.
    Number(i64, usize),
    Month(i64),
    Week,
}

enum Form {
    /// None if there is no such day.
    Plain(Option<Date>),
    /// A day and a month in some order, and a year.
    Either([i64; 2], i64),
}

/// What the dates of one file say about the order of day and month.
pub(super) struct DateStyle {
    stated: Option<bool>,
    /// Whether some date must have the day first, and whether some must have the month first.
    seen: [bool; 2],
}

impl DateStyle {
    pub fn new(is_day_first: Option<bool>) -> Self {
        Self { stated: is_day_first, seen: [false; 2] }
    }

    pub fn note(&mut self, cell: &str) {
        if let Some((Form::Either([first, second], year), _)) = parse(cell) {
            self.seen[0] |= first > 12 && Date::new(year, second, first).is_some();
            self.seen[1] |= second > 12 && Date::new(year, first, second).is_some();
        }
    }

    pub fn is_day_first(&self) -> Option<bool> {
        self.stated.or((self.seen[0] != self.seen[1]).then_some(self.seen[0]))
    }

    /// To follow the noting of every date. Gives what it had to guess, too.
    pub fn date(&self, cell: &str) -> Result<(Date, Option<Refusal>), Refusal> {
        let (form, guess) = parse(cell).ok_or(NO_DATE)?;
        let date = match form {
            Form::Plain(date) => date,
            Form::Either([first, second], year) => {
                let readings = [Date::new(year, first, second), Date::new(year, second, first)];
                match self.is_day_first() {
                    Some(is_day_first) => readings[usize::from(is_day_first)],
                    None if readings[0] == readings[1] => readings[0],
                    None if self.seen[0] => return Err(MIXED),
                    None => return Err(AMBIGUOUS),
                }
            }
        };
        Ok((date.ok_or(NO_SUCH_DAY)?, guess))
    }
}

fn parse(cell: &str) -> Option<(Form, Option<Refusal>)> {
    use Token::{Month, Number, Week};
    let (day, has_time) = without_time(cell)?;
    let mut guess = has_time.then_some(HAS_TIME);
    let mut year = |number: i64, digits: usize| match digits {
        4 => Some(number),
        2 => {
            guess = Some(HAS_SHORT_YEAR);
            Some(FIRST_SHORT_YEAR + (number - FIRST_SHORT_YEAR).rem_euclid(100))
        }
        _ => None,
    };
    let has_dots = day.contains('.');
    let date = match tokens(day)?[..] {
        [Number(all, 8)] => Date::new(all / 10_000, all / 100 % 100, all % 100),
        [Number(year, 4), Week, Number(week, _)] => Date::in_week(year, week, 1),
        [Number(year, 4), Week, Number(week, _), Number(day, _)] => Date::in_week(year, week, day),
        [Number(year, 4), Number(month, _) | Month(month), Number(day, ..=2)] => {
            Date::new(year, month, day)
        }
        [Number(day, ..=2), Month(month), Number(last, digits)]
        | [Month(month), Number(day, ..=2), Number(last, digits)] => {
            Date::new(year(last, digits)?, month, day)
        }
        // Those who write dots put the day first.
        [Number(day, ..=2), Number(month @ ..=12, ..=2), Number(last, digits)] if has_dots => {
            Date::new(year(last, digits)?, month, day)
        }
        [Number(first, ..=2), Number(second, ..=2), Number(last, digits)] => {
            let form = Form::Either([first, second], year(last, digits)?);
            return Some((form, guess));
        }
        [Number(year, 4), Number(month, ..=2) | Month(month)]
        | [Number(month, ..=2) | Month(month), Number(year, 4)]
            if !day.contains(['.', ',']) || day.starts_with(char::is_alphabetic) =>
        {
            guess = Some(IS_MONTH);
            Date::new(year, month, 1)
        }
        _ => return None,
    };
    Some((Form::Plain(date), guess))
}

/// Gives what comes before a time of day, and whether there is one other than midnight.
fn without_time(cell: &str) -> Option<(&str, bool)> {
    let Some(colon) = cell.find(':') else { return Some((cell, false)) };
    let day = cell[..colon].trim_end_matches(|digit: char| digit.is_ascii_digit());
    let time = &cell[day.len()..];
    let mut clock = time.chars().take_while(|it| it.is_ascii_digit() || ":.".contains(*it));
    let is_midnight = clock.all(|it| "0:.".contains(it))
        || ["12:00 am", "12:00:00 am"].iter().any(|it| time.eq_ignore_ascii_case(it));
    Some((day.strip_suffix(['T', ' '])?, !is_midnight))
}

fn tokens(text: &str) -> Option<Vec<Token>> {
    let mut tokens = Vec::new();
    let is_mark = |mark: char| " \u{a0}-–/.,".contains(mark);
    let mut rest = Some(text).filter(|text| !text.starts_with('-'))?;
    while let Some(first) = rest.trim_start_matches(is_mark).chars().next() {
        let start = rest.trim_start_matches(is_mark);
        let is_number = first.is_ascii_digit();
        rest =
            start.trim_start_matches(|it: char| it.is_ascii_digit() == is_number && !is_mark(it));
        let word = &start[..start.len() - rest.len()];
        if is_number {
            tokens.push(Token::Number(word.parse().ok()?, word.len()));
            continue;
        }
        let word = word.to_lowercase();
        let is_short_for = |name: &&str| word.len() >= 3 && name.starts_with(&word);
        match MONTHS.iter().position(is_short_for) {
            Some(month) => tokens.push(Token::Month(month as i64 + 1)),
            None if word == "w" => tokens.push(Token::Week),
            None if FILLERS.contains(&&*word) || WEEKDAYS.iter().any(is_short_for) => {}
            None => return None,
        }
    }
    Some(tokens)
}
