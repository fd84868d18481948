//! Says in plain words why the grammar refused a text.

use pest::Parser;
use pest::error::{ErrorVariant, InputLocation};

use super::{Grammar, Rule};
use crate::diagnostic::{Diagnostic, Span, listing};

const DECLARATIONS: [&str; 15] = [
    "param", "const", "global", "counter", "enum", "struct", "fn", "region", "agent", "init",
    "every", "at", "record", "draw", "until",
];

/// Habits from other languages: what was found, and what to write.
const HABITS: [(&str, &str); 14] = [
    ("&&", "Write `and`."),
    ("||", "Write `or`."),
    ("**", "Write `pow(x, y)`."),
    ("++", "Write `+= 1`."),
    ("!", "Write `not` to negate. A `!` after a value opens an optional."),
    ("=", "Write `==` to compare."),
    (":", "A block goes in braces: `{ … }`."),
    ("'", "A string goes in double quotes."),
    ("“", "A string goes in straight quotes: `\"`."),
    ("\u{a0}", "This is a non-breaking space. Replace it with an ordinary one."),
    ("−", "This is a typographic minus. Replace it with `-`."),
    (".", "A float has digits on both sides of its point, as in `0.5`."),
    ("\\", "A string knows the escapes `\\n`, `\\t`, `\\\"` and `\\\\`."),
    ("if", "An `if` that gives a value is written `if test { a } else { b }`."),
];

/// The same for the word with which a line starts.
const OPENINGS: [(&str, &str); 5] = [
    ("def", "A function starts with `fn`."),
    ("elif", "Write `else if`."),
    ("move", "Write `move to region`, or `move to region after delay`."),
    ("spawn", "Write `spawn Kind(field: value) in region`."),
    ("record", "Write `record name every 1 { column = value }`, or `record name at end { … }`."),
];

/// Explains the first error in a text that does not parse.
pub(super) fn explain(text: &str) -> Diagnostic {
    // Details make pest slower, so they are only switched on once they are needed.
    pest::set_error_detail(true);
    let error = Grammar::parse(Rule::file, text).expect_err("the text did not parse");
    let (InputLocation::Pos(position) | InputLocation::Span((position, _))) = error.location;
    let (Some(attempts), ErrorVariant::ParsingError { positives, .. }) =
        (error.parse_attempts(), &error.variant)
    else {
        return Diagnostic::error(
            Span { start: position, end: position },
            "This is nested too deeply to read.",
        );
    };
    let tokens: Vec<String> = attempts.expected_tokens().iter().map(ToString::to_string).collect();
    let mut start = attempts.max_position.max(position);
    // The furthest attempt may have ended inside a word that merely begins like a keyword.
    if text[start..].starts_with(is_word_part) && text[..start].ends_with(is_word_part) {
        start = position;
    }
    let tokens = if start == attempts.max_position { &tokens[..] } else { &[] };
    let rules = if start == position { &positives[..] } else { &[] };
    let found = token_at(text, start);
    let span = Span { start, end: start + found.len() };
    let line = text[..start].rsplit('\n').next().unwrap_or("").trim_start();

    if rules.contains(&Rule::param) {
        return Diagnostic::error(span, format!("A declaration cannot start with `{found}`."))
            .hint(format!(
                "It starts with {}. Statements go inside a script such as `init {{ … }}`.",
                listing(DECLARATIONS, "or")
            ))
            .suggest(found, DECLARATIONS);
    }
    let shown = match found {
        "" => "the end of the file".to_owned(),
        "\n" => "the end of the line".to_owned(),
        _ => format!("`{found}`"),
    };
    let error = Diagnostic::error(
        span,
        format!("Expected {} here, but found {shown}.", expectation(rules, tokens)),
    );
    let opening = token_at(line, 0);
    let doubled = text[..start].chars().next_back().map(|before| format!("{before}{found}"));
    let is_habit =
        |habit: &str| doubled.as_deref() == Some(habit) || text[start..].starts_with(habit);
    let habit =
        HABITS.iter().find(|(habit, _)| is_habit(habit) && (*habit != "if" || found == "if"));
    match habit.or(OPENINGS.iter().find(|(word, _)| *word == opening)) {
        Some((_, hint)) => error.hint(*hint),
        None if rules.contains(&Rule::name) && Grammar::parse(Rule::reserved, found).is_ok() => {
            error.hint(format!("`{found}` is a keyword, so it cannot be a name."))
        }
        None if line.trim_end() == opening => error.suggest(
            opening,
            ["let", "var", "send", "kill", "cancel", "return", "while", "for", "on", "fn", "log"],
        ),
        None => {
            error.suggest(found, tokens.iter().map(String::as_str).filter(|token| token.len() > 1))
        }
    }
}

fn expectation(rules: &[Rule], tokens: &[String]) -> String {
    const BY_RULE: [(Rule, &str); 7] = [
        (Rule::declaration, "a statement"),
        (Rule::handler, "a field, `init`, `on` or `fn`"),
        (Rule::type_name, "a type"),
        (Rule::expr, "a value"),
        (Rule::negate, "a value"),
        (Rule::argument, "a value"),
        (Rule::word, "a name"),
    ];
    const WORTH_NAMING: [&str; 15] =
        ["{", ")", "]", "=>", ":", "in", "every", "at", "after", "by", "->", "}", ",", "=", "("];
    if let Some((_, what)) = BY_RULE.iter().find(|(rule, _)| rules.contains(rule)) {
        return (*what).to_owned();
    }
    let expects = |token: &str| tokens.iter().any(|expected| expected == token);
    if expects(";") && expects("\n") {
        return "the end of the line".to_owned();
    }
    // After a whole value a call could always follow, which is seldom what was meant.
    let named: Vec<_> = WORTH_NAMING
        .into_iter()
        .filter(|&token| expects(token) && !(token == "(" && expects("+")))
        .collect();
    match named.len() {
        0 if rules.is_empty() => "something else".to_owned(),
        0 => "a name".to_owned(),
        count => listing(&named[..count.min(3)], "or"),
    }
}

fn is_word_part(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn token_at(text: &str, start: usize) -> &str {
    let rest = &text[start..];
    let word = rest.find(|character| !is_word_part(character)).unwrap_or(rest.len());
    &rest[..word.max(rest.chars().next().map_or(0, char::len_utf8))]
}

/// The start of the first line after `position` that is outside all braces, or the end of the text.
pub(super) fn next_declaration(text: &str, position: usize) -> usize {
    let (mut offset, mut depth) = (0, 0_isize);
    for line in text.split_inclusive('\n') {
        if offset > position && depth <= 0 && DECLARATIONS.contains(&token_at(line, 0)) {
            return offset;
        }
        depth += line.matches('{').count() as isize - line.matches('}').count() as isize;
        offset += line.len();
    }
    text.len()
}
