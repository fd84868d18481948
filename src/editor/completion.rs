//! Offers the names that could stand at the cursor.

use std::path::Path;

use abmc_compiler::editing::{self, Completion, Sort, Topic};
use lsp_types::{CompletionItem, CompletionItemKind as Kind, Documentation, Position};

use super::hover::{as_text, markdown};
use super::manual;
use super::workspace::View;

pub fn complete(view: View, path: &Path, position: Position) -> Vec<CompletionItem> {
    let offset = view.offset(position) - view.file.start;
    let found = editing::completions(view.text(), offset, &|draft, work| {
        view.workspace.with_input(view.root, &[(path, draft)], work)
    });
    found.into_iter().map(item).collect()
}

fn item(Completion { text, sort, detail, help, topic }: Completion) -> CompletionItem {
    let is_argument = text.ends_with(": ");
    let entry = topic.filter(|_| !is_argument).and_then(|topic| manual::entry(topic, &text));
    let help = Some(entry.unwrap_or_else(|| as_text(&help))).filter(|it| !it.is_empty());
    // The nearer a name is declared, the likelier it is meant.
    let (rank, kind) = match (sort, topic) {
        _ if is_argument => (0, Kind::PROPERTY),
        (Some(Sort::Local | Sort::Parameter), _) => (1, Kind::VARIABLE),
        (Some(Sort::Field), _) => (2, Kind::FIELD),
        (Some(Sort::Method), _) => (2, Kind::METHOD),
        (Some(Sort::Handler), _) => (2, Kind::EVENT),
        (Some(Sort::Function), _) => (3, Kind::FUNCTION),
        (Some(Sort::Kind), _) => (3, Kind::CLASS),
        (Some(Sort::Struct), _) => (3, Kind::STRUCT),
        (Some(Sort::Enum), _) => (3, Kind::ENUM),
        (Some(Sort::Variant), _) => (3, Kind::ENUM_MEMBER),
        (Some(Sort::Global), _) => (3, Kind::VARIABLE),
        (Some(_), _) => (3, Kind::CONSTANT),
        (None, Some(Topic::Keyword | Topic::Type)) => (4, Kind::KEYWORD),
        (None, Some(Topic::Function | Topic::Topology)) => (4, Kind::FUNCTION),
        (None, _) => (4, Kind::PROPERTY),
    };
    CompletionItem {
        label: text.trim_end().to_owned(),
        kind: Some(kind),
        detail: Some(detail).filter(|it| !it.is_empty()),
        documentation: help.map(|help| Documentation::MarkupContent(markdown(help))),
        sort_text: Some(format!("{rank}{text}")),
        insert_text: is_argument.then_some(text),
        ..Default::default()
    }
}
