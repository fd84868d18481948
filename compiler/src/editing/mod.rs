//! What an editor asks of a model that is being written, in terms of offsets into its source.

mod completion;
mod insight;
mod names;

pub use self::completion::{Completion, completions};
pub use self::insight::{Insight, insight};
pub use self::names::{Meaning, is_name};
pub use crate::check::Topic;
use crate::check::{Findings, Index};
pub use crate::diagnostic::Span;
use crate::diagnostic::{Diagnostic, Source};
use crate::model::{late_record, timed_records};
use crate::pipeline::{Input, in_order, with_own_text};
pub use crate::source::File;
use crate::syntax::Syntax;
pub use crate::syntax::{Declaration, Lexeme, Sort};
use crate::{input, lower, passes, syntax};

/// All that the compiler can say of a model, whether or not that has errors.
pub struct Examination {
    /// Its errors, and then its warnings.
    pub problems: Vec<Diagnostic>,
    /// The declarations of all its files.
    pub outline: Vec<Declaration>,
    /// Their comments, keywords and literals.
    pub lexemes: Vec<(Span, Lexeme)>,
    imports: Vec<(Span, String)>,
    source: Source,
    index: Index,
}

/// It fails only if the model cannot be read at all.
pub fn examine(input: &Input) -> Result<Examination, Vec<Diagnostic>> {
    let input = for_editor(input);
    input.with_syntax(|source, syntax| {
        let Findings { model, mut diagnostics, index } = input.check(&source, &syntax);
        if let Some(mut model) = model {
            let end = model.until.unwrap_or(f64::INFINITY);
            let late = timed_records(&model).into_iter().filter(|(.., time)| *time > end);
            diagnostics.extend(late.map(|(name, span, time)| late_record(&name, span, time, end)));
            if !model.steps.is_empty() {
                let module = lower::lower(&model, &mut model.strings.clone(), input.purpose);
                diagnostics.extend(passes::problems_of(&source, &mut model, module));
            }
        }
        Ok(Examination::new(source, syntax, diagnostics, index))
    })
}

fn for_editor<'a>(input: &Input<'a>) -> Input<'a> {
    let mut input = input.clone();
    input.purpose.is_for_editor = true;
    input
}

/// Lays the model's own file out in the one style, and keeps its encoding and its line ends.
pub fn format(input: &Input) -> Result<Vec<u8>, Vec<Diagnostic>> {
    with_own_text(input, |text| Ok(input::encode_like(&syntax::format(text)?, input.bytes)))
}

impl Examination {
    fn new(source: Source, syntax: Syntax, problems: Vec<Diagnostic>, index: Index) -> Self {
        let Syntax { outline, lexemes, imports, .. } = syntax;
        Self { problems: in_order(problems), outline, lexemes, imports, source, index }
    }

    /// The model's own comes first.
    pub fn files(&self) -> &[File] {
        self.source.files()
    }

    /// The one that holds this offset.
    pub fn file_at(&self, offset: usize) -> &File {
        self.source.file_at(offset)
    }

    /// That of all its files, with plain line ends.
    pub fn text(&self) -> &str {
        self.source.text()
    }

    /// The line of its file that holds this offset, from 0, and what comes before on that.
    pub fn line_up_to(&self, offset: usize) -> (usize, &str) {
        let start = syntax::lines::start_of_line(self.text(), offset);
        (
            self.source.line_of(offset) - 1,
            &self.text()[start..self.text().floor_char_boundary(offset)],
        )
    }
}
