//! Finds a built-in's entry in the manual, which is the only place that describes it.

use std::sync::LazyLock;

use abmc_compiler::editing::Topic;

const PAGES: [&str; 2] =
    [include_str!("../../docs/language.md"), include_str!("../../docs/data.md")];

/// A row of a table, or a line of prose.
struct Entry {
    heading: &'static str,
    /// The forms that a row is about.
    subject: Option<String>,
    text: String,
}

static ENTRIES: LazyLock<Vec<Entry>> =
    LazyLock::new(|| PAGES.into_iter().flat_map(entries_of).collect());

/// Where to look, in this order.
fn headings_of(topic: Topic) -> &'static [&'static str] {
    match topic {
        Topic::Keyword => &[
            "Declarations",
            "Statements",
            "Agents",
            "Sharing",
            "Turns",
            "Steps",
            "Plans",
            "Events and time",
            "Output",
            "Keyed draws",
        ],
        Topic::Type | Topic::Value => &["Types"],
        Topic::Topology => &["Space"],
        Topic::Function => &[
            "Operators and maths",
            "Chance",
            "Collections and queries",
            "Dates",
            "Statements",
            "Space",
            "Declarations",
            "Tables",
            "Areas",
            "Networks",
            "Types",
        ],
        Topic::Library => &["Standard library"],
        Topic::Region => &["Space", "Planes", "Areas"],
        Topic::Agent => &["Agents", "Planes", "Sharing", "Collections and queries"],
        Topic::Link => &["Links"],
        Topic::Raster => &["Rasters"],
        Topic::Date => &["Dates"],
    }
}

/// In Markdown. The rows that have the name as their subject, or else the first text that has it.
pub fn entry(topic: Topic, name: &str) -> Option<String> {
    let under = |heading| ENTRIES.iter().filter(move |entry| entry.heading == heading);
    let leads = |code: &str| {
        let head = code.split(['(', ' ', '<']).next().unwrap_or_default();
        let word = head.rsplit('.').next().unwrap_or_default();
        word == name && !matches!((topic, head.contains('.')), (Topic::Function, true))
    };
    let has_word =
        |code: &str| code.split(|it: char| !it.is_alphanumeric() && it != '_').any(|it| it == name);
    let rows = |heading, is_meant: &dyn Fn(&str) -> bool| {
        let rows =
            under(heading).filter(|it| it.subject.iter().flat_map(|it| code_in(it)).any(is_meant));
        Some(rows.map(|row| row.text.as_str()).collect::<Vec<_>>().join("\n\n"))
            .filter(|it| !it.is_empty())
    };
    let prose = |heading, is_meant: &dyn Fn(&str) -> bool| {
        let mut lines = under(heading).filter(|it| it.subject.is_none()).chain(under(heading));
        lines.find(|it| code_in(&it.text).any(is_meant)).map(|it| it.text.clone())
    };
    let headings = || headings_of(topic).iter().copied();
    let is_own_row = |heading| match topic {
        // The rows there are about topologies.
        Topic::Region if heading == "Space" => prose(heading, &leads),
        _ => rows(heading, &leads),
    };
    (headings().find_map(is_own_row))
        .or_else(|| headings().find_map(|heading| prose(heading, &leads)))
        .or_else(|| headings().find_map(|heading| rows(heading, &has_word)))
        .or_else(|| headings().find_map(|heading| prose(heading, &has_word)))
}

fn code_in(markdown: &str) -> impl Iterator<Item = &str> {
    markdown.split('`').skip(1).step_by(2)
}

fn entries_of(page: &'static str) -> Vec<Entry> {
    let mut entries = Vec::new();
    let mut heading = "";
    for paragraph in
        page.split("```").step_by(2).flat_map(|prose| prose.split("\n\n")).map(str::trim)
    {
        if paragraph.starts_with('#') {
            heading = paragraph.trim_start_matches(['#', ' ']);
        } else if paragraph.starts_with('|') {
            entries.extend(paragraph.lines().skip(2).map(|line| row(heading, line)));
        } else {
            entries.push(Entry { heading, subject: None, text: without_links(paragraph) });
        }
    }
    entries
}

fn row(heading: &'static str, line: &str) -> Entry {
    let line = without_links(line).replace("\\|", "\0");
    let cells: Vec<_> =
        line.trim_matches('|').split('|').map(|it| it.trim().replace('\0', "|")).collect();
    // The library's table begins with the module, and that of types has the default second.
    let cells = &cells[usize::from(heading == "Standard library")..];
    let (subject, notes) = match cells {
        [subject, default, notes] if heading == "Types" => {
            (subject, format!("{notes} The default is {default}."))
        }
        _ => (&cells[0], cells[1..].join(" ")),
    };
    let text = format!("{subject}\n\n{}", notes.trim()).trim_end().to_owned();
    Entry { heading, subject: Some(subject.clone()), text }
}

/// They lead nowhere in an editor.
fn without_links(markdown: &str) -> String {
    let mut text = markdown.to_owned();
    while let Some(middle) = text.find("](")
        && let Some((start, length)) = text[..middle].rfind('[').zip(text[middle..].find(')'))
    {
        text.replace_range(middle..=middle + length, "");
        text.remove(start);
    }
    text
}
