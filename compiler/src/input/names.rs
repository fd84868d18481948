//! Finds a column by its name or its position.

use unicode_normalization::UnicodeNormalization;

use super::{DataProblem, InputRules, Notes};

/// How a model points at a column.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ColumnKey {
    /// Whatever its letter case, spaces and punctuation.
    Name(String),
    /// Whatever its letter case.
    Heading(String),
    /// From 0.
    Position(usize),
}

impl ColumnKey {
    pub(super) fn text(&self) -> Option<&str> {
        match self {
            Self::Name(text) | Self::Heading(text) => Some(text),
            Self::Position(_) => None,
        }
    }

    /// The columns of a header that it could mean. Closer matches hide the others.
    pub(super) fn matches(
        &self,
        (line, names): (u64, &[String]),
        rules: InputRules,
        notes: &mut Notes,
    ) -> Vec<usize> {
        let all = |test: &dyn Fn(&str) -> bool| {
            let found: Vec<_> = (0..names.len()).filter(|&index| test(&names[index])).collect();
            Some(found).filter(|found| !found.is_empty())
        };
        let exact = self.text().and_then(|text| all(&|name| name == text));
        let found = exact.or_else(|| match self {
            Self::Position(index) => Some(vec![*index]),
            // NumPy puts a `#` before its header.
            Self::Heading(heading) => {
                all(&|name| folded(name.trim_start_matches("# ")) == folded(heading.trim()))
            }
            Self::Name(wanted) => all(&|name| is_alike(name, wanted, rules)).or_else(|| {
                // `_20200301` may well stand for `2020-03-01`, but `_12_2_20` never for `1/22/20`.
                let is_unbroken = |name: &str| !with_digit_breaks(name).contains('_');
                let found = all(&|name| {
                    plain_name(name) == plain_name(wanted)
                        && (is_unbroken(name) || is_unbroken(wanted))
                })?;
                let name = &names[found[0]];
                notes.doubt(DataProblem::at(
                    line,
                    format!("no column is called `{wanted}`, so `{name}` is taken for it"),
                    format!("If that is right, call it `{}` in the model.", as_name(name)),
                ));
                Some(found)
            }),
        });
        found.unwrap_or_default()
    }
}

fn folded(name: &str) -> String {
    name.nfkc().flat_map(char::to_lowercase).collect()
}

/// A header without its letter case, spaces and punctuation.
pub(super) fn plain_name(name: &str) -> String {
    name.nfkc().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The same, but `age 1-4` stays apart from `age 14`.
fn with_digit_breaks(name: &str) -> String {
    words(name).fold(String::new(), |mut joined, word| {
        if joined.ends_with(char::is_numeric) && word.starts_with(char::is_numeric) {
            joined.push('_');
        }
        joined + &word
    })
}

/// In lower case.
fn words(name: &str) -> impl Iterator<Item = String> {
    let name: String = name.nfkc().collect();
    let words = name.split(|mark: char| !mark.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(plain_name).collect::<Vec<_>>().into_iter()
}

pub(super) fn is_alike(one: &str, other: &str, rules: InputRules) -> bool {
    match rules {
        InputRules::First => plain_name(one) == plain_name(other),
        InputRules::Current => with_digit_breaks(one) == with_digit_breaks(other),
    }
}

/// A name of the language that finds the column with this header.
pub(super) fn as_name(header: &str) -> String {
    let name = words(header).collect::<Vec<_>>().join("_");
    if crate::syntax::is_name(&name) { name } else { format!("_{name}") }
}
