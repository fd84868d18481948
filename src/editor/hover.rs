//! Describes the name under the pointer.

use abmc_compiler::editing::{self, Declaration, Meaning, Sort};
use lsp_types::{Hover, HoverContents, MarkupContent, MarkupKind, Position};

use super::manual;
use super::places::range_of;
use super::workspace::View;

const MOST_LINES_OF_CODE: usize = 120;

pub fn hover(view: View, position: Position) -> Option<Hover> {
    let Meaning { span, origins, topic, types } =
        view.examination.meaning_at(view.offset(position))?;
    let name = view.quote(span);
    let declaration = origins.first().and_then(|&origin| view.examination.declaration(origin));
    let types = types.join(" or ");
    let mut parts = Vec::new();
    match declaration {
        Some(declaration) => parts.push(fenced("abm", &typed_head(view, declaration, &types))),
        None if types.is_empty() => {}
        None if view.examination.text()[span.end..].starts_with('(') => {
            parts.push(fenced("abm", &format!("{name}(…) -> {types}")))
        }
        None => parts.push(fenced("abm", &format!("{name}: {types}"))),
    }
    let help = declaration.map(|it| as_text(&view.examination.help_of(it)));
    parts.extend(topic.and_then(|topic| manual::entry(topic, name)).or(help));
    if let Some(declaration) =
        declaration.filter(|it| matches!(it.sort, Sort::Handler | Sort::Method))
    {
        parts.extend(insight(view, declaration));
    }
    parts.retain(|part| !part.is_empty());
    (!parts.is_empty()).then(|| Hover {
        contents: HoverContents::Markup(markdown(parts.join("\n\n"))),
        range: Some(range_of(view.examination, span)),
    })
}

/// With the type that the checker has found, where none is written.
fn typed_head(view: View, declaration: &Declaration, types: &str) -> String {
    let head = view.examination.head_of(declaration);
    let name = view.quote(declaration.name);
    match (declaration.sort, declaration.owner, head.split_once(" =")) {
        (Sort::Variant, Some(owner), _) => format!("{}.{name}", view.quote(owner)),
        (Sort::Setting | Sort::Constant | Sort::Global, _, Some((start, value)))
            if !start.contains(':') && !types.is_empty() =>
        {
            format!("{start}: {types} ={value}")
        }
        _ => head,
    }
}

fn insight(view: View, declaration: &Declaration) -> Vec<String> {
    if view.examination.problems.iter().any(|problem| !problem.is_warning()) {
        return vec!["How it runs is known once the model has no errors.".to_owned()];
    }
    let found =
        view.workspace.with_input(view.root, &[], |it| editing::insight(it, declaration.name));
    let Some(found) = found else { return Vec::new() };
    let facts: Vec<_> = found.facts.iter().map(|fact| format!("- {fact}")).collect();
    let code = found.reverse_code.map(|code| {
        let mut lines: Vec<_> = code.lines().take(MOST_LINES_OF_CODE).collect();
        if code.lines().count() > lines.len() {
            lines.push("… `abmc inspect --emit reverse` shows the rest.");
        }
        format!("With its reverse code:\n\n{}", fenced("text", &lines.join("\n")))
    });
    [facts.join("\n")].into_iter().chain(code).collect()
}

pub fn markdown(value: String) -> MarkupContent {
    MarkupContent { kind: MarkupKind::Markdown, value }
}

/// The fence is longer than any in the code.
fn fenced(language: &str, code: &str) -> String {
    let longest = code.split(|it| it != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    format!("{fence}{language}\n{code}\n{fence}")
}

/// A user's comment must not turn into a link, a picture or a tag. Code between backticks stays.
pub fn as_text(comment: &str) -> String {
    let pieces: Vec<_> = comment.split('`').collect();
    let has_plain_code = pieces.len() % 2 == 1 && !comment.contains("``");
    let escape = |piece: &str| -> String {
        let with_mark =
            |it: char| "\\*_[]<>&#~|".contains(it).then_some('\\').into_iter().chain([it]);
        piece.chars().flat_map(with_mark).collect()
    };
    let shown = pieces.iter().enumerate().map(|(index, piece)| match index % 2 {
        1 if has_plain_code => (*piece).to_owned(),
        _ => escape(piece),
    });
    shown.collect::<Vec<_>>().join(if has_plain_code { "`" } else { "\\`" })
}
