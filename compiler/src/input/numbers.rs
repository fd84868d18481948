//! Reads numbers, with decimal points or decimal commas, and with marks between thousands.

/// These are never decimal marks.
const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];

/// Why a cell is no number, to complete "which …", and a hint.
pub(super) type Refusal = (&'static str, &'static str);

const NO_NUMBER: Refusal = ("is not a number", "Write plain numbers, such as `2.5`, with no unit.");
const AMBIGUOUS: Refusal = (
    "could be read in two ways",
    "Write all numbers with a decimal point, nothing between thousands, and commas between cells.",
);

/// Whether the mark could stand between the thousands of this whole number.
fn is_grouped(number: &str, mark: char) -> bool {
    let has_digits = |group: &str| group.bytes().all(|digit| digit.is_ascii_digit());
    number.trim_start_matches(['-', '+', '−']).split_once(mark).is_some_and(|(first, rest)| {
        (1..=3).contains(&first.len())
            && has_digits(first)
            && !first.starts_with('0')
            && rest.split(mark).all(|group| group.len() == 3 && has_digits(group))
    })
}

/// The mark between its thousands, if the number alone proves it: `1,200.5`, `1.200.000`, `1 200`.
fn evident_grouping(cell: &str) -> Option<char> {
    let (first, mark) =
        cell.char_indices().find(|(_, mark)| SPACERS.contains(mark) || ".,".contains(*mark))?;
    let whole = cell.split(|other| other != mark && ".,".contains(other)).next()?;
    let is_proved = SPACERS.contains(&mark) || cell.rfind(['.', ',']) != Some(first);
    (is_proved && is_grouped(whole, mark) && !cell[whole.len()..].contains(mark)).then_some(mark)
}

/// What the numbers of one file say about their marks.
pub(super) struct NumberStyle {
    pub has_decimal_commas: bool,
    /// Semicolons come from places where 1.200 is more than a thousand.
    doubts_points: bool,
    /// The point or comma that some number has between its thousands.
    pub grouping: Option<char>,
}

impl NumberStyle {
    pub fn new(delimiter: u8) -> Self {
        Self { has_decimal_commas: false, doubts_points: delimiter == b';', grouping: None }
    }

    pub fn note_float(&mut self, cell: &str) {
        if cell.contains(['.', ',']) && cell.contains(|digit: char| digit.is_ascii_digit()) {
            self.note_whole(cell);
            self.has_decimal_commas |=
                cell.contains(',') && !cell.contains('.') && !is_grouped(cell, ',');
            self.doubts_points &= !cell.contains('.') || is_grouped(cell, '.');
        }
    }

    pub fn note_whole(&mut self, cell: &str) {
        self.grouping =
            self.grouping.or(evident_grouping(cell).filter(|&mark| ".,".contains(mark)));
    }

    fn without_grouping(&self, cell: &str) -> Option<String> {
        let mark =
            evident_grouping(cell).or(self.grouping.filter(|&mark| is_grouped(cell, mark)))?;
        Some(cell.replace(mark, ""))
    }

    /// To follow the noting of every number.
    pub fn float(&self, cell: &str) -> Result<f64, Refusal> {
        let parse = |cell: &str| {
            let number = cell.parse().or_else(|_| cell.replace(',', ".").replace('−', "-").parse());
            number.ok().filter(|number: &f64| !number.is_nan()).ok_or(NO_NUMBER)
        };
        if let Some(plain) = self.without_grouping(cell) {
            return parse(&plain);
        }
        let number = parse(cell)?;
        let is_ambiguous = if self.has_decimal_commas {
            cell.contains('.')
        } else {
            self.grouping.is_none()
                && (is_grouped(cell, ',') || self.doubts_points && is_grouped(cell, '.'))
        };
        if is_ambiguous { Err(AMBIGUOUS) } else { Ok(number) }
    }

    pub fn whole(&self, cell: &str) -> Option<i64> {
        whole_number(cell).or_else(|| whole_number(&self.without_grouping(cell)?))
    }
}

/// A quick way for the commonest numbers. With at most 15 digits, the digits and the power of ten
/// are both exact floats, so their quotient is rounded rightly.
#[inline]
pub(super) fn plain_decimal(cell: &[u8], allows_point: bool) -> Option<f64> {
    let unsigned = cell.strip_prefix(b"-").unwrap_or(cell);
    if !(1..=15).contains(&unsigned.len()) || unsigned == b"." {
        return None;
    }
    let (mut digits, mut scale, mut is_fraction) = (0_i64, 1_i64, false);
    for &byte in unsigned {
        match byte {
            b'0'..=b'9' => {
                digits = 10 * digits + i64::from(byte - b'0');
                scale *= if is_fraction { 10 } else { 1 };
            }
            b'.' if allows_point && !is_fraction => is_fraction = true,
            _ => return None,
        }
    }
    let size = digits as f64 / scale as f64;
    Some(if unsigned.len() < cell.len() { -size } else { size })
}

/// Reads `1,200` as the only whole number that it could be.
pub(super) fn with_commas_between_thousands(cell: &str) -> Option<i64> {
    is_grouped(cell, ',').then(|| whole_number(&cell.replace(',', "")))?
}

/// Whether it is a number in some style.
pub(super) fn is_number(cell: &str) -> bool {
    cell.contains(|digit: char| digit.is_ascii_digit())
        && (cell.parse::<f64>().is_ok()
            || evident_grouping(cell).is_some()
            || cell.replace(',', ".").replace('−', "-").parse::<f64>().is_ok())
}

/// Spreadsheets show larger numbers with an exponent, and save them without their last digits.
const LARGEST_WITH_EXPONENT: f64 = 1e11;

/// Spreadsheets and data frames write `3.0` for 3, and R writes `1e+05`.
pub(super) fn whole_number(cell: &str) -> Option<i64> {
    cell.parse().ok().or_else(|| {
        if cell.contains("e+") || cell.contains("E+") {
            let number: f64 = cell.replace(',', ".").parse().ok()?;
            return (number.fract() == 0.0 && number.abs() < LARGEST_WITH_EXPONENT)
                .then_some(number as i64);
        }
        let (whole, zeros) = cell.split_once(['.', ',']).unwrap_or((cell, ""));
        (zeros.len() != 3 && zeros.bytes().all(|digit| digit == b'0'))
            .then(|| whole.replace('−', "-").parse().ok())?
    })
}
