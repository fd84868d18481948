//! Renames a declaration in all models that see it, unless that would change what one of them means.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use abmc_compiler::editing::{self, Span};
use lsp_types::{Position, Range, TextEdit, WorkspaceEdit};

use super::places::{offset_in, range_of};
use super::workspace::View;

/// The places to change in each file.
type Places<'w> = BTreeMap<&'w Path, BTreeSet<(Position, Position)>>;

const NO_NAME: &str = "Only a name that the model declares can be renamed.";

pub fn renamable(view: View, position: Position) -> Result<Range, String> {
    let meaning = view.examination.meaning_at(view.offset(position));
    let own = meaning.filter(|it| it.origins.iter().any(|&origin| view.path_at(origin).is_some()));
    Ok(range_of(view.examination, own.ok_or(NO_NAME)?.span))
}

pub fn rename(origins: &[(View, Span)], new: &str) -> Result<WorkspaceEdit, String> {
    let (first, _) = origins.first().ok_or(NO_NAME)?;
    if !editing::is_name(new) {
        return Err(format!(
            "`{new}` cannot be a name. Use letters, digits and `_`, and no reserved word."
        ));
    }
    let mut places = Places::new();
    for &(view, origin) in origins {
        require_all_uses_known(view, view.quote(origin))?;
        for span in view.examination.mentions_of(origin) {
            let in_library =
                || format!("The standard library needs the name `{}`.", view.quote(span));
            let Range { start, end } = range_of(view.examination, span);
            places
                .entry(view.path_at(span).ok_or_else(in_library)?)
                .or_default()
                .insert((start, end));
        }
    }
    origins.iter().try_for_each(|&(view, _)| require_same_meaning(view, &places, new))?;
    let changes = places.into_iter().filter_map(|(path, places)| {
        let edit = |(start, end)| TextEdit::new(Range::new(start, end), new.to_owned());
        Some((first.workspace.uri_of(path)?, places.into_iter().map(edit).collect()))
    });
    Ok(WorkspaceEdit::new(changes.collect()))
}

fn file_and_line(view: View, span: Span) -> String {
    let name =
        Path::new(&view.examination.file_at(span.start).name).file_name().unwrap_or_default();
    format!("{}, line {}", name.display(), view.examination.line_up_to(span.start).0 + 1)
}

fn require_all_uses_known(view: View, old: &str) -> Result<(), String> {
    if let Some(error) = view.examination.problems.iter().find(|it| !it.is_warning()) {
        let place = file_and_line(view, error.places().first().map_or(Span::default(), |it| it.0));
        return Err(format!("An error may hide a use of `{old}`. First mend the one in {place}."));
    }
    view.examination.unchecked_use_of(old).map_or(Ok(()), |span| {
        let place = file_and_line(view, span);
        Err(format!(
            "It is not clear what `{old}` is in {place}, since nothing calls that function."
        ))
    })
}

fn require_same_meaning(view: View, places: &Places, new: &str) -> Result<(), String> {
    let draft = |file: &editing::File| {
        let path = view.path_at(Span { start: file.start, end: file.start })?;
        let mut text = View { file, ..view }.text().to_owned();
        for &(start, end) in places.get(path)?.iter().rev() {
            text.replace_range(offset_in(&text, start)..offset_in(&text, end), new);
        }
        Some((path, text))
    };
    let drafts: Vec<_> = view.examination.files().iter().filter_map(draft).collect();
    let drafts: Vec<_> = drafts.iter().map(|(path, text)| (*path, text.as_str())).collect();
    let after = view.workspace.with_input(view.root, &drafts, editing::examine);
    let after = after.map_err(|errors| errors[0].to_string())?;
    let has_more = after.problems.len() > view.examination.problems.len();
    match after.problems.iter().find(|problem| has_more || !problem.is_warning()) {
        Some(problem) => Err(format!("That name would break the model. {problem}")),
        None if after.bindings() != view.examination.bindings() => Err(format!(
            "Something else is called `{new}`, and one of the two would hide the other."
        )),
        None => Ok(()),
    }
}
