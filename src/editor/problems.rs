//! Gives the editor the errors and warnings of each file, and their fixes.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use abmc_compiler::Diagnostic;
use abmc_compiler::editing::Span;
use lsp_types::{
    CodeAction, CodeActionKind, CodeActionOrCommand, DiagnosticRelatedInformation,
    DiagnosticSeverity, Range, TextEdit, WorkspaceEdit,
};

use super::places::range_of;
use super::workspace::{View, Workspace};

/// Of one model. More would only slow the editor down.
const MOST_PROBLEMS: usize = 200;

pub fn by_file(workspace: &Workspace) -> BTreeMap<PathBuf, Vec<lsp_types::Diagnostic>> {
    let mut files = BTreeMap::<_, Vec<_>>::new();
    let mut add = |path: &Path, shown| {
        let known = files.entry(path.to_owned()).or_default();
        known.extend((!known.contains(&shown)).then_some(shown));
    };
    for (root, model) in &workspace.models {
        for problem in model.examination.iter().filter_map(|it| it.as_ref().err()).flatten() {
            add(root, plain(problem, Range::default()));
        }
        for view in workspace.views_of(root).into_iter().filter(|view| view.root == root) {
            for problem in view.examination.problems.iter().take(MOST_PROBLEMS) {
                let (path, shown) = placed(view, problem);
                add(path, shown);
            }
        }
    }
    files
}

fn plain(problem: &Diagnostic, range: Range) -> lsp_types::Diagnostic {
    let hint = miette::Diagnostic::help(problem).map(|hint| format!("\n{hint}"));
    lsp_types::Diagnostic {
        range,
        severity: Some(match problem.is_warning() {
            true => DiagnosticSeverity::WARNING,
            false => DiagnosticSeverity::ERROR,
        }),
        source: Some("abmc".to_owned()),
        message: format!("{problem}{}", hint.unwrap_or_default()),
        ..Default::default()
    }
}

/// A problem in the standard library is shown at the call that led there.
fn placed<'w>(view: View<'w>, problem: &Diagnostic) -> (&'w Path, lsp_types::Diagnostic) {
    let mut places = problem.places().iter();
    let Some((path, span)) = places.find_map(|(span, _)| Some((view.path_at(*span)?, *span)))
    else {
        return (view.root, plain(problem, Range::default()));
    };
    let related = problem.places().iter().filter(|(other, _)| *other != span);
    let related = related.filter_map(|(span, label)| {
        let message = label.clone().unwrap_or("the problem is here".to_owned());
        Some(DiagnosticRelatedInformation { location: view.location(*span)?, message })
    });
    let first_line =
        view.examination.text().get(span.start..span.end).and_then(|it| it.lines().next());
    let span = Span { end: span.start + first_line.map_or(0, str::len), ..span };
    let mut shown = plain(problem, range_of(view.examination, span));
    shown.related_information = Some(related.collect()).filter(|it: &Vec<_>| !it.is_empty());
    (path, shown)
}

/// Those of the problems on some lines.
pub fn fixes(views: &[View], lines: Range) -> Vec<CodeActionOrCommand> {
    let mut actions = Vec::new();
    for &view in views {
        let own = view.path_at(Span { start: view.file.start, end: view.file.start });
        for problem in view.examination.problems.iter().take(MOST_PROBLEMS) {
            let (path, shown) = placed(view, problem);
            if Some(path) != own
                || !(lines.start.line..=lines.end.line).contains(&shown.range.start.line)
            {
                continue;
            }
            for (span, text) in problem.fixes() {
                let Some(place) = view.path_at(*span).and(view.location(*span)) else { continue };
                let edit = TextEdit::new(place.range, text.clone());
                let action = CodeActionOrCommand::CodeAction(CodeAction {
                    title: title(view.quote(*span).trim(), text.trim()),
                    kind: Some(CodeActionKind::QUICKFIX),
                    diagnostics: Some(vec![shown.clone()]),
                    edit: Some(WorkspaceEdit::new([(place.uri, vec![edit])].into())),
                    is_preferred: Some(problem.fixes().len() == 1),
                    ..Default::default()
                });
                actions.extend((!actions.contains(&action)).then_some(action));
            }
        }
    }
    actions
}

fn title(old: &str, new: &str) -> String {
    match (old, new) {
        ("", _) => format!("Add `{new}`"),
        (_, "") => format!("Remove `{old}`"),
        _ => format!("Change `{old}` to `{new}`"),
    }
}
