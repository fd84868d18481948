//! The text of a model and of the modules that it uses, as one run of bytes.

use std::sync::Arc;

use miette::{MietteError, MietteSpanContents, SourceCode, SourceSpan, SpanContents};

/// A model's own file, or a module.
#[derive(Clone, Debug)]
pub struct File {
    /// As messages show it.
    pub name: String,
    /// Its folder as seen from the model's, which is empty or ends with `/`. None in the standard
    /// library.
    pub folder: Option<String>,
    /// Its first byte among those of all files.
    pub start: usize,
    /// The byte after its last.
    pub end: usize,
}

#[derive(Clone, Debug, Default)]
struct Contents {
    text: String,
    files: Vec<File>,
    line_starts: Vec<usize>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Source(Arc<Contents>);

impl Source {
    /// Gives the offset at which the file starts.
    pub fn add(&mut self, name: String, folder: Option<String>, text: &str) -> usize {
        let all = Arc::make_mut(&mut self.0);
        let start = all.text.len();
        all.line_starts.extend(
            std::iter::once(start)
                .chain(text.match_indices('\n').map(|(offset, _)| start + offset + 1)),
        );
        all.files.push(File { name, folder, start, end: start + text.len() });
        all.text += text;
        all.text += "\n";
        start
    }

    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// That of the model's own file.
    pub fn first_text(&self) -> &str {
        &self.0.text[..self.0.files[0].end]
    }

    pub fn files(&self) -> &[File] {
        &self.0.files
    }

    pub fn file_at(&self, offset: usize) -> &File {
        &self.0.files[self.0.files.partition_point(|file| file.start <= offset) - 1]
    }

    pub fn is_in_library(&self, offset: usize) -> bool {
        self.file_at(offset).folder.is_none()
    }

    fn lines_up_to(&self, offset: usize) -> usize {
        self.0.line_starts.partition_point(|&start| start <= offset)
    }

    /// The number, from 1 in its file, of the line that holds this byte.
    pub fn line_of(&self, offset: usize) -> usize {
        self.lines_up_to(offset) - self.lines_up_to(self.file_at(offset).start) + 1
    }

    pub fn line_at(&self, offset: usize) -> &str {
        self.text()[self.0.line_starts[self.lines_up_to(offset) - 1]..].lines().next().unwrap_or("")
    }

    /// The `///` comment above that line.
    pub fn help_above(&self, offset: usize) -> String {
        let above = self.file_at(offset).start..self.0.line_starts[self.lines_up_to(offset) - 1];
        let lines = self.text()[above].lines().rev();
        let mut help: Vec<_> =
            lines.map_while(|line| line.trim().strip_prefix("///")).map(str::trim).collect();
        help.reverse();
        help.join(" ")
    }
}

impl SourceCode for Source {
    fn read_span<'a>(
        &'a self,
        span: &SourceSpan,
        before: usize,
        after: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let File { name, start, end, .. } = self.file_at(span.offset());
        let found = self.text()[*start..*end].read_span(
            &(span.offset() - start, span.len()).into(),
            before,
            after,
        )?;
        let span = (found.span().offset() + start, found.span().len()).into();
        Ok(Box::new(MietteSpanContents::new_named(
            name.clone(),
            found.data(),
            span,
            found.line(),
            found.column(),
            found.line_count(),
        )))
    }
}
