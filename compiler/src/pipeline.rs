//! Takes a model through the phases up to, but without, code generation.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use abmc_runtime::abi::Distribution;
use indexmap::IndexSet;

use crate::diagnostic::{Diagnostic, Source, Span};
use crate::faults::{Problem, Site};
use crate::input::{self, Files, PathOrigin};
use crate::layout::Layout;
use crate::modules::Loader;
use crate::passes::cluster;
use crate::passes::effects::Effects;
use crate::passes::footprints::Footprints;
use crate::passes::steps::{self, Specialised};
use crate::{check, hir, ir, limits, lower, passes, syntax};

/// The phases recurse as deeply as the limits allow expressions to nest.
const STACK_SIZE: usize = 256 << 20;

/// What to compile.
pub struct Input<'a> {
    name: &'a str,
    bytes: &'a [u8],
    settings: Vec<(String, String)>,
    files: &'a dyn Files,
    is_for_cluster: bool,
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
        Self { name, bytes, settings: Vec::new(), files: &NoFiles, is_for_cluster: false }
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

    /// For the command: makes the model fit for several ranks, or refuses it.
    #[doc(hidden)]
    #[must_use]
    pub fn for_cluster(self, is_for_cluster: bool) -> Self {
        Self { is_for_cluster, ..self }
    }

    pub(crate) fn parse(&self) -> Result<(Source, Vec<syntax::ast::Item>), Vec<Diagnostic>> {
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

pub(crate) fn on_large_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(STACK_SIZE / 2, STACK_SIZE, work)
}

/// A model that is ready for code generation.
pub(crate) struct Analysed {
    pub source: Source,
    pub warnings: Vec<Diagnostic>,
    pub model: hir::Model,
    pub layout: Layout,
    pub strings: IndexSet<Arc<str>>,
    pub module: ir::Module,
    pub effects: Effects,
    pub footprints: Footprints,
    pub steps: Vec<Specialised>,
    pub radii: Vec<Result<u32, String>>,
    /// The other variant of the handlers, and of what they call.
    pub reversible: BTreeMap<hir::FunctionId, ir::Function>,
    /// Each handler has a site for its declaration, from this one on.
    pub first_handler_site: usize,
    pub cluster: Option<(Distribution, Vec<cluster::Kernel>)>,
}

impl Analysed {
    pub fn new(input: &Input) -> Result<Self, Vec<Diagnostic>> {
        let (source, items) = input.parse()?;
        let (model, diagnostics) = check::check(&items, &source, &input.settings, input.files);
        let diagnostics = presentable(diagnostics, &source);
        let Some(mut model) = model else { return Err(diagnostics) };
        let mut strings = model.strings.clone();
        let mut module = lower::lower(&model, &mut strings, input.is_for_cluster);
        module.functions.iter_mut().for_each(passes::prune);
        let (steps, extras) = steps::specialise(&mut model, &mut module, &source)
            .map_err(|errors| presentable(errors, &source))?;
        let (layout, effects) = (Layout::new(&model, &extras), Effects::analyse(&model, &module));
        let radii = steps::radii(&steps, &model, &effects, &source);
        let footprints = Footprints::analyse(&model, &module, &effects);
        if !input.is_for_cluster {
            passes::insert_awaits(&mut module, &model, &effects, &footprints);
        }
        let make = |id: hir::FunctionId| {
            (
                id,
                passes::make_reversible(&module.functions[id], &model, &effects, &module.functions),
            )
        };
        let handlers = model.handlers.iter().filter_map(|handler| handler.function).collect();
        let reversible = module.with_callees(handlers).into_iter().map(make).collect();
        let first_handler_site = module.sites.len();
        for handler in &model.handlers {
            let span = handler.function.map_or(Span::default(), |id| model.functions[id].span);
            module.sites.push(Site { span, problem: Problem::Refused, subject: None });
        }
        let cluster = input
            .is_for_cluster
            .then(|| cluster::distribute(&mut model, &mut module, &effects, &steps));
        let cluster = cluster.transpose().map_err(|errors| presentable(errors, &source))?;
        Ok(Self {
            source,
            warnings: diagnostics,
            model,
            layout,
            strings,
            module,
            effects,
            footprints,
            steps,
            radii,
            reversible,
            cluster,
            first_handler_site,
        })
    }
}
