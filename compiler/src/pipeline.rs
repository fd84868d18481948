//! Takes a model through the phases up to, but without, code generation.

use std::io;
use std::sync::Arc;

use abmc_runtime::base::memory::on_stack;

use crate::diagnostic::{Diagnostic, Source};
use crate::input::{self, Files, InputCache, InputRules, PathOrigin};
use crate::modules::Loader;
use crate::passes::Analysed;
use crate::syntax::ast::Item;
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
    bytes: &'a [u8],
    settings: Vec<(String, String)>,
    files: &'a dyn Files,
    cache: Option<&'a InputCache>,
    rules: InputRules,
    is_for_ranks: bool,
    pub(crate) is_observed: bool,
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
            is_for_ranks: false,
            is_observed: false,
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
        Self { is_for_ranks, ..self }
    }

    /// The one of its type that all compilations with this cache have.
    pub(crate) fn shared<T: Default + Send + Sync + 'static>(&self) -> Arc<T> {
        let known = self.cache.map(|it| it.get_or_make(0, (), || Ok::<_, ()>(T::default())));
        known.and_then(Result::ok).unwrap_or_default()
    }

    /// Hands the parsed model to `work`, on a stack that fits it. Address space may be scarce.
    pub(crate) fn with_syntax<T>(
        &self,
        work: impl FnOnce(Source, Vec<Item>) -> Result<T, Vec<Diagnostic>>,
    ) -> Result<T, Vec<Diagnostic>> {
        let refuse = |_| vec![Diagnostic::out_of_memory()];
        let (source, items) = on_stack(SMALLEST_STACK, || self.parse()).map_err(refuse)??;
        let depth = syntax::most_tokens(source.text()) + limits::CONSTANT_DEPTH;
        let size = SMALLEST_STACK + STACK_PER_TOKEN * depth;
        on_stack(size.min(LARGEST_STACK), || work(source, items)).map_err(refuse)?
    }

    /// The same for the analysed model.
    pub(crate) fn analyse<T>(
        &self,
        work: impl FnOnce(Analysed) -> Result<T, Diagnostic>,
    ) -> Result<T, Vec<Diagnostic>> {
        self.with_syntax(|source, items| {
            let (model, diagnostics) = check::check(
                &items,
                &source,
                &self.settings,
                self.files,
                self.cache.unwrap_or(&InputCache::default()),
                self.rules,
            );
            let diagnostics = presentable(diagnostics, &source);
            let Some(model) = model else { return Err(diagnostics) };
            let mut strings = model.strings.clone();
            let module = lower::lower(&model, &mut strings, self.is_for_ranks, self.is_observed);
            let mut analysed =
                Analysed::new(source.clone(), model, module, strings, self.is_for_ranks)
                    .map_err(|errors| presentable(errors, &source))?;
            analysed.warnings = presentable(std::mem::take(&mut analysed.warnings), &source);
            analysed.warnings.splice(..0, diagnostics);
            work(analysed).map_err(|error| vec![error])
        })
    }

    fn parse(&self) -> Result<(Source, Vec<Item>), Vec<Diagnostic>> {
        let refuse = |problem: String, hint: &str| {
            vec![Diagnostic::without_place(format!("`{}` {problem}.", self.name)).hint(hint)]
        };
        if self.bytes.len() > limits::SOURCE_BYTES {
            return Err(refuse(
                format!("is larger than {} MiB", limits::SOURCE_BYTES >> 20),
                "Keep data in CSV files.",
            ));
        }
        let text = input::decode(self.bytes)
            .map_err(|problem| refuse(problem, "Save it as plain text, in UTF-8."))?;
        let Loader { source, items, errors, .. } = Loader::load(self.name, &text, self.files);
        if !errors.is_empty() {
            return Err(presentable(errors, &source));
        }
        if items.is_empty() {
            return Err(refuse(
                "declares nothing".to_owned(),
                "A model has regions, agents, scripts and records.",
            ));
        }
        Ok((source, items))
    }
}

fn presentable(mut diagnostics: Vec<Diagnostic>, source: &Source) -> Vec<Diagnostic> {
    diagnostics.sort_by_key(|diagnostic| (diagnostic.is_warning(), diagnostic.span().start));
    diagnostics.dedup_by(|a, b| a.span() == b.span() && a.to_string() == b.to_string());
    diagnostics
        .into_iter()
        .take(limits::REPORTED_ERRORS)
        .map(|diagnostic| diagnostic.in_source(source))
        .collect()
}
