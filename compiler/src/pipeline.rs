//! Takes a model through the phases up to, but without, code generation.

use std::io;
use std::sync::Arc;

use abmc_system::on_stack;

use crate::check::{Environment, Findings};
use crate::diagnostic::{Diagnostic, Source};
use crate::input::{self, Files, InputCache, InputRules, PathOrigin, Requests};
use crate::lower::Purpose;
use crate::modules::Loader;
use crate::passes::Analysed;
use crate::syntax::Syntax;
use crate::{check, limits, lower, syntax};

/// Enough to parse whatever the limits allow, and the least for the other phases.
const SMALLEST_STACK: usize = 8 << 20;
/// Those recurse at most once for each token, and no more deeply than the limits allow. So does
/// each level in the working out of a constant.
const STACK_PER_TOKEN: usize = 16 << 10;
const LARGEST_STACK: usize = 256 << 20;

/// What to compile.
#[derive(Clone)]
pub struct Input<'a> {
    name: &'a str,
    pub(crate) bytes: &'a [u8],
    settings: Vec<(String, String)>,
    files: &'a dyn Files,
    cache: Option<&'a InputCache>,
    rules: InputRules,
    pub(crate) purpose: Purpose,
}

struct NoFiles;

impl Files for NoFiles {
    fn read(&self, _path: &str, _origin: PathOrigin) -> io::Result<Vec<u8>> {
        Err(io::Error::new(io::ErrorKind::NotFound, "no files were made available"))
    }
}

impl<'a> Input<'a> {
    /// Takes the name to show in messages, and the contents of the model's file.
    pub fn new(name: &'a str, bytes: &'a [u8]) -> Self {
        Self {
            name,
            bytes,
            settings: Vec::new(),
            files: &NoFiles,
            cache: None,
            rules: InputRules::Current,
            purpose: Purpose::default(),
        }
    }

    /// Sets a parameter, as `--set name=value` does.
    #[must_use]
    pub fn set(mut self, name: &str, value: &str) -> Self {
        self.settings.push((name.to_owned(), value.to_owned()));
        self
    }

    /// Lets the model read data files.
    #[must_use]
    pub fn with_files(self, files: &'a dyn Files) -> Self {
        Self { files, ..self }
    }

    /// Shares what is read, drawn and compiled with other compilations of the same model and files.
    #[doc(hidden)]
    #[must_use]
    pub fn with_cache(self, cache: &'a InputCache) -> Self {
        Self { cache: Some(cache), ..self }
    }

    /// Reads data files as an earlier release did.
    #[doc(hidden)]
    #[must_use]
    pub fn with_rules(self, rules: InputRules) -> Self {
        Self { rules, ..self }
    }

    /// Makes the model fit for several ranks, or refuses it.
    #[doc(hidden)]
    #[must_use]
    pub fn for_ranks(self, is_for_ranks: bool) -> Self {
        Self { purpose: Purpose { is_for_ranks, ..self.purpose }, ..self }
    }

    /// The one of its type that all compilations with this cache have.
    pub(crate) fn shared<T: Default + Send + Sync + 'static>(&self) -> Arc<T> {
        self.cache.map(InputCache::shared).unwrap_or_default()
    }

    /// Hands all that could be parsed to `work`, on a stack that fits it. Address space may be scarce.
    pub(crate) fn with_syntax<T>(
        &self,
        work: impl FnOnce(Source, Syntax) -> Result<T, Vec<Diagnostic>>,
    ) -> Result<T, Vec<Diagnostic>> {
        let (source, syntax) =
            on_stack(SMALLEST_STACK, || self.parse()).map_err(lack_of_memory)??;
        let depth = syntax::most_tokens(source.text()) + limits::CONSTANT_DEPTH;
        let size = SMALLEST_STACK + STACK_PER_TOKEN * depth;
        on_stack(size.min(LARGEST_STACK), || work(source, syntax)).map_err(lack_of_memory)?
    }

    pub(crate) fn check(&self, source: &Source, syntax: &Syntax) -> Findings {
        let own_cache = InputCache::default();
        let environment = Environment {
            settings: &self.settings,
            files: self.files,
            cache: &Requests::new(self.cache.unwrap_or(&own_cache)),
            rules: self.rules,
            is_for_editor: self.purpose.is_for_editor,
        };
        check::check(syntax, source, environment)
    }

    /// As `with_syntax`, for the analysed model.
    pub(crate) fn analyse<T>(
        &self,
        work: impl FnOnce(Analysed) -> Result<T, Diagnostic>,
    ) -> Result<T, Vec<Diagnostic>> {
        self.with_syntax(|source, syntax| {
            if syntax.items.is_empty() && syntax.errors.is_empty() {
                let hint = "A model has regions, agents, scripts and records.";
                return Err(self.refuse("declares nothing", hint));
            }
            let Findings { model, diagnostics, .. } = self.check(&source, &syntax);
            let diagnostics = presentable(diagnostics, &source);
            let Some(model) = model else { return Err(diagnostics) };
            let mut strings = model.strings.clone();
            let module = lower::lower(&model, &mut strings, self.purpose);
            let mut analysed =
                Analysed::new(source.clone(), model, module, strings, self.purpose.is_for_ranks)
                    .map_err(|errors| presentable(errors, &source))?;
            analysed.warnings = presentable(std::mem::take(&mut analysed.warnings), &source);
            analysed.warnings.splice(..0, diagnostics);
            work(analysed).map_err(|error| vec![error])
        })
    }

    fn parse(&self) -> Result<(Source, Syntax), Vec<Diagnostic>> {
        let Loader { source, syntax, .. } = Loader::load(self.name, &self.text()?, self.files);
        Ok((source, syntax))
    }

    /// Its own file alone.
    fn source(&self) -> Result<Source, Vec<Diagnostic>> {
        let mut source = Source::default();
        source.add(self.name.to_owned(), Some(String::new()), &self.text()?);
        Ok(source)
    }

    fn text(&self) -> Result<String, Vec<Diagnostic>> {
        if self.bytes.len() > limits::SOURCE_BYTES {
            let problem = format!("is larger than {} MiB", limits::SOURCE_BYTES >> 20);
            return Err(self.refuse(&problem, "Keep data in CSV files."));
        }
        input::decode(self.bytes)
            .map_err(|problem| self.refuse(&problem, "Save it as plain text, in UTF-8."))
    }

    fn refuse(&self, problem: &str, hint: &str) -> Vec<Diagnostic> {
        vec![Diagnostic::without_place(format!("`{}` {problem}.", self.name)).hint(hint)]
    }
}

fn lack_of_memory(_: io::Error) -> Vec<Diagnostic> {
    vec![Diagnostic::out_of_memory()]
}

/// Errors first, and each once.
pub(crate) fn in_order(mut diagnostics: Vec<Diagnostic>) -> Vec<Diagnostic> {
    diagnostics.sort_by_key(|diagnostic| (diagnostic.is_warning(), diagnostic.span().start));
    diagnostics.dedup_by(|a, b| a.span() == b.span() && a.to_string() == b.to_string());
    diagnostics
}

pub(crate) fn presentable(diagnostics: Vec<Diagnostic>, source: &Source) -> Vec<Diagnostic> {
    let first = in_order(diagnostics).into_iter().take(limits::REPORTED_ERRORS);
    first.map(|diagnostic| diagnostic.in_source(source)).collect()
}

/// Does work that needs no more than the syntax of the model's own file.
pub(crate) fn with_own_text<T>(
    input: &Input,
    work: impl FnOnce(&str) -> Result<T, Vec<Diagnostic>>,
) -> Result<T, Vec<Diagnostic>> {
    let source = input.source()?;
    let size = SMALLEST_STACK + STACK_PER_TOKEN * syntax::most_tokens(source.text());
    let outcome = on_stack(size.min(LARGEST_STACK), || work(source.first_text()));
    outcome.map_err(lack_of_memory)?.map_err(|errors| presentable(errors, &source))
}
