//! Says in plain words why the grammar refused a text.

use std::sync::{Mutex, PoisonError};

use pest::Parser;
use pest::error::{Error, InputLocation};

use super::keywords::{DECLARATIONS, MEMBERS, STATEMENTS};
use super::lines::token_at;
use super::{Grammar, Rule};
use crate::diagnostic::{Diagnostic, Span, listing};

pub(crate) const ONE_OPENING: &str =
    "An `if let` opens one optional, and tests nothing else. Put another `if` inside it.";
const NO_TUPLES: &str = "There are no tuples. Use a struct, or one name at a time.";
const GENERAL_HINT: &str = "The language reference, docs/language.md, shows each form.";

/// Habits from other languages: what was found, and what to write.
const HABITS: &[(&str, &str)] = &[
    (".=", "A range leaves out its end, so write `a..b + 1`."),
    ("in ", "A query is written `count(x for x in items if …)`, and a test `items.contains(x)`."),
    ("elif", "Write `else if`."),
    ("where", "Write `if`."),
    ("+ ", "A line goes on after an operator, so put the `+` at the end of the line before."),
    ("f\"", "Every string in a `print` may hold values, so leave out the `f`."),
    (",", NO_TUPLES),
    ("&&", "Write `and`."),
    ("||", "Write `or`."),
    ("**", "Write `pow(x, y)`."),
    ("++", "Write `+= 1`."),
    ("!", "Write `not` to negate. A `!` after a value opens an optional."),
    ("=", "Write `==` to compare."),
    (":", "A block goes in braces. Write `xs[a..b]` for a slice, and `round(x, 2)` for a format."),
    ("'", "A string goes in double quotes."),
    ("“", "A string goes in straight quotes: `\"`."),
    ("\u{a0}", "This is a non-breaking space. Replace it with an ordinary one."),
    ("−", "This is a typographic minus. Replace it with `-`."),
    (".", "A float has digits on both sides of its point, as in `0.5`."),
    ("\\", "A string knows the escapes `\\n`, `\\t`, `\\\"` and `\\\\`."),
    ("if ", "An `if` that gives a value is written `if test { a } else { b }`."),
];

/// The same for the word with which a line starts.
const OPENINGS: &[(&str, &str)] = &[
    ("def", "A function starts with `fn`."),
    ("elif", "Write `else if`."),
    (
        "move",
        "An agent moves itself: `move to region`, or `move to region after delay`. To move another, call a method of it.",
    ),
    (
        "send",
        "Write `send target.handler(…) after delay`, and then `every period` if it repeats. For \
         a given time, the delay is `time - now`.",
    ),
    ("log", "Write `log name(column: value, …)`."),
    ("ask", "Write `ask Kind.method()`, and put the statements in that method."),
    ("step", "Write `step Kind.method()`, and put the statements in that method."),
    (
        "plan",
        "Write `plan at region when test { … } then { … } else { … }`, with any `priority value` \
         before `when`.",
    ),
    ("share", "Write `share agent with region`, and `after delay` if it begins later."),
    ("unshare", "Write `unshare agent from region`, or `unshare agent` for all regions."),
    ("table", "Write `table name = csv(\"file.csv\") { column: type, … }`."),
    ("region", "Write `region Cell: grid(10, 10) { … }`, or `region Bank { … }` for only one."),
    (
        "link",
        "Write `link Tie between Person`, or `link Job from Person to Firm`, and then any fields in \
         braces.",
    ),
    ("import", "Write `use module`, or `use \"file.abm\"`."),
    ("spawn", "Write `spawn Kind(field: value) in region`."),
    ("record", "Write `record name every 1 { column = value }`, or `record name at end { … }`."),
];

/// Of those habits, the ones that other words can simply replace.
const REPLACEMENTS: [(&str, &str); 12] = [
    ("&&", "and"),
    ("||", "or"),
    ("elif", "else if"),
    ("where", "if"),
    ("++", " += 1"),
    ("!", "not "),
    ("=", "=="),
    ("\u{a0}", " "),
    ("−", "-"),
    ("def", "fn"),
    ("import", "use"),
    ("f\"", "\""),
];

pub(super) fn unreadable(at: usize) -> Diagnostic {
    Diagnostic::error(Span::empty_at(at), "This cannot be read.").hint(GENERAL_HINT)
}

/// Details make pest slower, and its switch for them serves all threads.
fn failure_in_detail(rule: Rule, text: &str) -> Option<Error<Rule>> {
    static SWITCH: Mutex<()> = Mutex::new(());
    let _held = SWITCH.lock().unwrap_or_else(PoisonError::into_inner);
    pest::set_error_detail(true);
    let error = Grammar::parse(rule, text).err();
    pest::set_error_detail(false);
    error
}

/// Explains why the text from `from` is not of this rule. If it can, it looks no further than `to`.
pub(super) fn explain(text: &str, rule: Rule, from: usize, to: usize) -> Option<Diagnostic> {
    let error = failure_in_detail(rule, &text[from..to])
        .or_else(|| failure_in_detail(rule, &text[from..]))?;
    let (InputLocation::Pos(position) | InputLocation::Span((position, _))) = error.location;
    let position = from + position;
    let Some(attempts) = error.parse_attempts() else {
        return Some(Diagnostic::error(
            Span::empty_at(position),
            "This is nested too deeply to read.",
        ));
    };
    let furthest = from + attempts.max_position;
    let tokens: Vec<String> = attempts.expected_tokens().iter().map(ToString::to_string).collect();
    Some(describe(text, position, furthest, &tokens))
}

/// Takes where the last rule was tried, how far any got, and the tokens that could have come there.
fn describe(text: &str, position: usize, furthest: usize, tokens: &[String]) -> Diagnostic {
    let expects = |token: &str| tokens.iter().any(|expected| expected == token);
    // The furthest attempt may have looked past a word or an operator before it refused it.
    let passed = text.get(position..furthest).unwrap_or("");
    let is_keyword = Grammar::parse(Rule::reserved, passed)
        .is_ok_and(|word| word.as_str() == passed)
        && !expects("true")
        && !expects("{");
    let start = if is_keyword || ["&", "|", "*"].contains(&passed) && !expects("true") {
        position
    } else {
        furthest
    };
    let found = token_at(text, start);
    let span = Span { start, end: start + found.len() };
    let before = text[..start].rsplit(['\n', '{', '}', ';']).next().unwrap_or("").trim();

    if expects("param") && start == furthest {
        let error = Diagnostic::error(span, format!("A declaration cannot start with `{found}`."))
            .hint(format!(
                "It starts with {}. Statements go in a script, such as `init {{ … }}`.",
                listing(DECLARATIONS, "or")
            ))
            .suggest(found, DECLARATIONS);
        return match found {
            "def" | "import" => with_replacement(error, found, start),
            _ => error,
        };
    }
    let shown = match found {
        "" => "the end of the file".to_owned(),
        "\n" => "the end of the line".to_owned(),
        _ => format!("`{found}`"),
    };
    let message = match expectation(&expects).filter(|_| start == furthest) {
        Some(expected) => format!("Expected {expected} here, but found {shown}."),
        None => format!("Did not expect {shown} here."),
    };
    let error = Diagnostic::error(span, message);
    let doubled = text[..start].strip_suffix(found).map_or(start, str::len);
    let habit = HABITS.iter().find_map(|habit| {
        Some((habit, [doubled, start].into_iter().find(|&at| text[at..].starts_with(habit.0))?))
    });
    let opening = token_at(before, 0);
    let opening_at = text[..start].trim_end().len() - before.len();
    let of_opening = OPENINGS.iter().find(|(word, _)| *word == opening);
    match of_opening.map(|it| (it, opening_at)).or(habit) {
        _ if found == "(" && ["let", "var", "for"].contains(&before) => error.hint(NO_TUPLES),
        _ if found == ":" && expects("=") && !expects("+") => {
            error.hint("A record's column is written `name = value`.")
        }
        _ if found == "=" && ["fn", "on"].contains(&opening) && before.contains('(') => {
            error.hint("A parameter needs its type, as in `fn grow(rate: float = 0.1)`.")
        }
        _ if opening == "param" && before.contains(" from") => {
            error.hint("A range is written `param rate = 0.3 from 0 to 1`.")
        }
        _ if found == "]" && before.ends_with("..")
            || text[start..].starts_with("..") && before.ends_with('[') =>
        {
            error.hint("A slice names both of its ends, as in `xs[1..count(xs)]`.")
        }
        _ if ["and", "or"].contains(&found) && before.is_empty() => error.hint(format!(
            "A line goes on after an operator, so put the `{found}` at the end of the line \
             before, or the whole condition in brackets."
        )),
        _ if found == "=" && expects(":") && opening != "log" => {
            error.hint("A field needs its type, as in `energy: float = 4`.")
        }
        _ if before.contains("if let ") && ["let", ","].contains(&found) => error.hint(ONE_OPENING),
        _ if found == "." && opening == "cancel" => {
            error.hint("Only the one that set a timer can cancel it. Call a method of it that says `cancel handler`.")
        }
        _ if is_keyword && opening == "cancel" => {
            error.hint("Write `cancel handler`, with only its name.")
        }
        _ if is_keyword => error.hint(format!("`{found}` is a keyword, so it cannot be a name.")),
        Some(((habit, hint), at)) => with_replacement(error.hint(*hint), habit, at),
        None if before == opening => {
            let at = Span { start: opening_at, end: opening_at + opening.len() };
            error.hint(GENERAL_HINT).suggest_at(at, opening, STATEMENTS.into_iter().chain(MEMBERS))
        }
        None => error
            .hint(GENERAL_HINT)
            .suggest(found, tokens.iter().map(String::as_str).filter(|token| token.len() > 1)),
    }
}

fn with_replacement(error: Diagnostic, habit: &str, start: usize) -> Diagnostic {
    match REPLACEMENTS.iter().find(|(known, _)| *known == habit) {
        Some((_, right)) => error.fix(Span { start, end: start + habit.len() }, *right),
        None => error,
    }
}

fn expectation(expects: &impl Fn(&str) -> bool) -> Option<String> {
    /// A token that only one sort of thing can start with.
    const TELLING: [(&str, &str); 5] = [
        ("while", "a statement"),
        ("on", "a field, `init`, `on` or `fn`"),
        ("list", "a type"),
        ("true", "a value"),
        (";", "the end of the line"),
    ];
    const WORTH_NAMING: [&str; 15] =
        ["{", ")", "]", "=>", ":", "in", "every", "at", "after", "by", "->", "}", ",", "=", "("];
    if let Some((_, what)) =
        TELLING.iter().find(|(token, _)| expects(token) && (*token != ";" || expects("\n")))
    {
        return Some((*what).to_owned());
    }
    // After a whole value a call could always follow, which is seldom what was meant.
    let named =
        WORTH_NAMING.into_iter().filter(|&token| expects(token) && !(token == "(" && expects("+")));
    let named: Vec<_> = named.take(3).collect();
    match named[..] {
        [] if expects("_") => Some("a name".to_owned()),
        [] => None,
        _ => Some(listing(named, "or")),
    }
}
