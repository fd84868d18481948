//! Reads numbers, with decimal points or decimal commas.

/// Whether the mark in it could also be one between thousands.
fn may_be_grouped(cell: &str, mark: char) -> bool {
    cell.trim_start_matches(['-', '+']).split_once(mark).is_some_and(|(whole, rest)| {
        rest.len() == 3
            && rest.bytes().all(|digit| digit.is_ascii_digit())
            && (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
    })
}

/// What the numbers of one file say about its decimal mark.
pub(super) struct DecimalMark {
    has_commas: bool,
    /// Semicolons come from places where 1.200 is more than a thousand.
    doubts_points: bool,
}

impl DecimalMark {
    pub fn new(delimiter: u8) -> Self {
        Self { has_commas: false, doubts_points: delimiter == b';' }
    }

    pub fn note(&mut self, cell: &str) {
        self.has_commas |= cell.contains(',') && !cell.contains('.') && !may_be_grouped(cell, ',');
        self.doubts_points &= !cell.contains('.') || may_be_grouped(cell, '.');
    }

    /// To follow `note` of every number. An error completes "which …", and has a hint.
    pub fn read(&self, cell: &str) -> Result<f64, (&'static str, &'static str)> {
        let hint = "Write all numbers with a decimal point, nothing between thousands, and commas \
                    between cells.";
        if cell.matches(['.', ',']).count() > 1 {
            return Err((
                "has a mark between thousands",
                "Write it with at most one mark, the decimal one.",
            ));
        }
        if if self.has_commas {
            cell.contains('.')
        } else {
            may_be_grouped(cell, ',') || self.doubts_points && may_be_grouped(cell, '.')
        } {
            return Err(("could be read in two ways", hint));
        }
        let number = cell.parse().or_else(|_| cell.replace(',', ".").replace('−', "-").parse());
        number
            .ok()
            .filter(|number: &f64| !number.is_nan())
            .ok_or(("is not a number", "Write plain numbers, such as `2.5`, with no unit."))
    }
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
