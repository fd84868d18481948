//! Parses a model, and puts the declarations of each module in the place of its first `use`.

use std::collections::BTreeSet;

use abmc_stdlib::MODULES;

use crate::diagnostic::{Diagnostic, Source, Span, listing};
use crate::input::{self, Files, PathOrigin};
use crate::syntax::Syntax;
use crate::syntax::ast::{Item, Name};
use crate::{limits, syntax};

pub(crate) struct Loader<'a> {
    pub source: Source,
    pub syntax: Syntax,
    files: &'a dyn Files,
    /// The folder of the model, as messages show it.
    shown_folder: &'a str,
    /// Paths from that folder, and the names of the library's modules.
    seen: BTreeSet<(bool, String)>,
}

impl<'a> Loader<'a> {
    pub fn load(name: &'a str, text: &str, files: &'a dyn Files) -> Self {
        let (shown_folder, own) = name.split_at(folder_of(name).len());
        let mut loader = Self {
            source: Source::default(),
            syntax: Syntax::default(),
            files,
            shown_folder,
            seen: [(true, own.to_owned())].into(),
        };
        loader.add(name.to_owned(), Some(String::new()), text);
        loader
    }

    fn add(&mut self, name: String, folder: Option<String>, text: &str) {
        let start = self.source.add(name, folder, text);
        // Blanks in place of the earlier files make every span count from the start of the first.
        let padding = if start == 0 { String::new() } else { " ".repeat(start - 1) + "\n" };
        let Syntax { items, outline, lexemes, errors, skipped, .. } =
            syntax::parse(&(padding + text));
        self.syntax.outline.extend(outline);
        self.syntax.lexemes.extend(lexemes);
        self.syntax.errors.extend(errors);
        self.syntax.skipped.extend(skipped);
        for item in items {
            let outcome = match item {
                Item::Use { module, is_file: true } => self.use_file(&module),
                Item::Use { module, .. } => self.use_library(&module),
                item => {
                    self.syntax.items.push(item);
                    Ok(())
                }
            };
            self.syntax.lacks_module |= outcome.is_err();
            self.syntax.errors.extend(outcome.err());
        }
    }

    fn use_library(&mut self, Name { text: wanted, span }: &Name) -> Result<(), Diagnostic> {
        let names = MODULES.iter().map(|(name, _)| *name);
        let Some((name, text)) = MODULES.iter().find(|(name, _)| name == wanted) else {
            let error = Diagnostic::error(
                *span,
                format!("The standard library has no module called `{wanted}`."),
            );
            return Err(error
                .hint(format!(
                    "It has {}. For a file, write `use \"{wanted}.abm\"`.",
                    listing(names.clone(), "and")
                ))
                .suggest(wanted, names));
        };
        let shown = format!("<library>/{name}.abm");
        self.syntax.imports.push((*span, shown.clone()));
        if self.seen.insert((false, wanted.clone())) {
            self.add(shown, None, text);
        }
        Ok(())
    }

    fn use_file(&mut self, module: &Name) -> Result<(), Diagnostic> {
        let path = from_model(&self.source, module.span, &module.text);
        let span = module.span;
        let shown = if path.starts_with('/') {
            path.clone()
        } else {
            format!("{}{path}", self.shown_folder)
        };
        self.syntax.imports.push((span, shown.clone()));
        if !self.seen.insert((true, path.clone())) {
            return Ok(());
        }
        let fail = |cause: String, hint: &str| Diagnostic::error(span, cause).hint(hint);
        let bytes = self.files.read(&path, PathOrigin::Model).map_err(|error| {
            fail(
                format!("Cannot read `{path}`: {error}."),
                "The path starts from the folder of the file that names it.",
            )
        })?;
        if self.seen.len() > limits::MODULES
            || self.source.text().len() + bytes.len() > limits::SOURCE_BYTES
        {
            return Err(fail(
                format!(
                    "A model has at most {} files, and {} MiB of source.",
                    limits::MODULES,
                    limits::SOURCE_BYTES >> 20
                ),
                "Keep data in CSV files.",
            ));
        }
        let text = input::decode(&bytes).map_err(|problem| {
            fail(format!("`{path}` {problem}."), "Save it as plain text, in UTF-8.")
        })?;
        self.add(shown, Some(folder_of(&path).to_owned()), &text);
        Ok(())
    }
}

fn folder_of(path: &str) -> &str {
    &path[..path.rfind('/').map_or(0, |slash| slash + 1)]
}

/// A path that is written at `span`, as seen from the model's folder.
pub(crate) fn from_model(source: &Source, span: Span, path: &str) -> String {
    let folder = source
        .file_at(span.start)
        .folder
        .as_deref()
        .filter(|_| !path.starts_with('/'))
        .unwrap_or("");
    let mut parts = Vec::new();
    for part in folder.split_terminator('/').chain(path.split('/')).filter(|&part| part != ".") {
        if part != ".." || parts.pop_if(|last| !["..", ""].contains(last)).is_none() {
            parts.push(part);
        }
    }
    parts.join("/")
}
