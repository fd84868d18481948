//! Reads the data files that a model names.

use std::io;
use std::sync::Arc;
use std::time::Instant;

use super::{Checked, Checker, Reported};
use crate::diagnostic::{Diagnostic, Span};
use crate::hir::Type;
use crate::input::{
    ColumnKey, Contents, DataFile, DataProblem, InputRules, InputSummary, Notes, PathOrigin,
};
use crate::modules::from_model;
use crate::syntax::ast;

/// What a reader has made of a file.
pub(super) struct Read<T> {
    pub data: T,
    summary: InputSummary,
    doubts: Vec<DataProblem>,
}

impl Checker<'_> {
    /// Runs a reader on a file, and passes on what it has to say. Gives the path as it is written.
    /// `request` is all else that the reader goes by.
    pub(super) fn read_data<T: PartialEq + Send + Sync + 'static>(
        &mut self,
        path: &ast::Expr,
        request: impl PartialEq + Send + Sync + 'static,
        read: impl Fn(&DataFile, &mut Notes) -> Result<T, DataProblem>,
    ) -> Checked<(Arc<str>, Arc<Read<T>>)> {
        let span = path.span;
        let index = self.constant_of_type(path, &Type::String)?.as_int();
        let path = self.model.strings[index as usize].clone();
        let is_set = self.set_strings.contains(&index);
        let started = Instant::now();
        let in_model = from_model(self.source, span, &path);
        let found = self.cache.get_or_make((path.clone(), in_model, is_set, request), || {
            let contents = self.open(&path, is_set, span).map_err(|error| {
                let hint = match is_set {
                    true => "A path given with `--set` starts from the working folder.",
                    false => "A path in a model starts from the model's folder.",
                };
                let error = Diagnostic::error(span, format!("Cannot read `{path}`: {error}."));
                self.report(error.hint(hint).of_unread_file())
            })?;
            let beside = |extension: &str| {
                let (stem, _) = path.trim_end_matches(".gz").rsplit_once('.')?;
                self.open(&format!("{stem}.{extension}"), is_set, span).ok()
            };
            let read_by = |rules, notes: &mut Notes| {
                read(&DataFile::open(contents.clone(), &beside, rules, notes)?, notes)
            };
            let mut notes = Notes::default();
            let data = match read_by(self.rules, &mut notes) {
                Ok(data) => data,
                // Finding it may have taken as long as reading all.
                Err(problem) => return Ok(Err(problem)),
            };
            let is_misread = self.rules != InputRules::Current
                && !read_by(InputRules::Current, &mut Notes::default())
                    .is_ok_and(|today| today == data);
            if is_misread {
                notes.doubts = vec![DataProblem::of_file(
                    "an earlier release misread this file, and the run goes on with what that read",
                    "Run the model from its start to have the file read rightly.",
                )];
            }
            let summary = notes.summary(&path, is_misread);
            Ok(Ok(Arc::new(Read { data, summary, doubts: notes.doubts })))
        })?;
        let found = (*found).clone().map_err(|problem| self.refuse_data(problem, &path, span))?;
        self.model.reading_time += started.elapsed();
        self.model.inputs.push(found.summary.clone());
        let warning =
            |doubt: DataProblem| doubt.in_file(&path, |text| Diagnostic::warning(span, text));
        self.diagnostics.extend(found.doubts.iter().cloned().map(warning));
        Ok((path, found))
    }

    pub(super) fn column_key(
        &mut self,
        written: &ast::Expr,
        of_text: fn(String) -> ColumnKey,
    ) -> Checked<ColumnKey> {
        self.position_or_text(written, "column", of_text)
    }

    fn position_or_text(
        &mut self,
        written: &ast::Expr,
        noun: &str,
        of_text: fn(String) -> ColumnKey,
    ) -> Checked<ColumnKey> {
        if self.value(written, None)?.ty != Type::Int {
            let index = self.constant_of_type(written, &Type::String)?.as_int();
            return Ok(of_text(self.model.strings[index as usize].to_string()));
        }
        match self.constant_int(written)? {
            position @ 1..=0xffff_ffff => Ok(ColumnKey::Position(position as usize - 1)),
            position => self.fail(
                written.span,
                format!("There is no {noun} {position}."),
                format!("Count {noun}s from 1. A name goes in quotes."),
            ),
        }
    }

    pub(super) fn sheet(&mut self, written: Option<&ast::Expr>) -> Checked<Option<ColumnKey>> {
        written.map(|sheet| self.position_or_text(sheet, "sheet", ColumnKey::Heading)).transpose()
    }

    pub(super) fn stated_flag(&mut self, written: Option<&ast::Expr>) -> Checked<Option<bool>> {
        written.map(|flag| self.flag(Some(flag), true)).transpose()
    }

    fn open(&self, path: &str, is_set: bool, span: Span) -> io::Result<Arc<dyn Contents>> {
        if is_set {
            self.files.open(path, PathOrigin::Setting)
        } else {
            self.files.open(&from_model(self.source, span, path), PathOrigin::Model)
        }
    }

    pub(super) fn refuse_data(&mut self, problem: DataProblem, path: &str, span: Span) -> Reported {
        self.report(problem.in_file(path, |message| Diagnostic::error(span, message)))
    }
}
