//! A compiled model.

use std::sync::Arc;
use std::time::Duration;

use abmc_runtime::abi::{Program, Timing};
use abmc_runtime::run::Run;
use abmc_runtime::{Options, Report, RunError, Sink, Table, Value};

use crate::codegen::{self, CodeCache};
use crate::diagnostic::{Diagnostic, Source, Span};
use crate::faults::{self, Site};
use crate::input::{self, InputSummary, Notes};
use crate::parameter::Parameter;
use crate::passes::Analysed;
use crate::pipeline::Input;

/// Machine code for one model and one choice of its parameters. It can be run many times, and on
/// several threads at once.
pub struct Model {
    pub(crate) program: Arc<Program>,
    source: Source,
    sites: Vec<Site>,
    parameters: Vec<Parameter>,
    inputs: Vec<InputSummary>,
    reading_time: Duration,
    timed_records: Vec<(String, Span, f64)>,
    warnings: Vec<Diagnostic>,
    /// The warnings from this index on hold only for its own end time.
    late_records_from: usize,
}

/// Compiles a model, or gives its errors.
pub fn compile(input: &Input) -> Result<Model, Vec<Diagnostic>> {
    let code = input.shared::<CodeCache>();
    input.analyse(|analysed| Model::generate(&analysed, &code))
}

impl Model {
    pub(crate) fn generate(analysed: &Analysed, cache: &CodeCache) -> Result<Self, Diagnostic> {
        let executable = codegen::generate(analysed, cache, None)?;
        let mut model = Self {
            timed_records: timed_records(&analysed.model),
            program: Arc::new(codegen::describe(analysed, executable)),
            source: analysed.source.clone(),
            sites: analysed.module.sites.clone(),
            parameters: analysed.model.parameters.clone(),
            inputs: analysed.model.inputs.clone(),
            reading_time: analysed.model.reading_time,
            warnings: analysed.warnings.clone(),
            late_records_from: analysed.warnings.len(),
        };
        model.warnings = model.warnings_until(None);
        Ok(model)
    }

    /// Runs the model to its end.
    pub fn run(&self, options: &Options, sink: &mut dyn Sink) -> Result<Report, RunError> {
        Run::whole(self.program.clone(), options, sink)
    }

    /// What the runtime runs.
    #[doc(hidden)]
    pub fn program(&self) -> &Arc<Program> {
        &self.program
    }

    /// Explains an error from [`Self::run`], with the source line if there is one.
    pub fn explain(&self, error: &RunError) -> Diagnostic {
        match error {
            RunError::Fault(fault) => {
                faults::describe(fault, &self.sites, &self.program).in_source(&self.source)
            }
            RunError::Endless => Diagnostic::without_place(
                "This run would never end, since an `every` script is always pending.",
            )
            .hint("Add `until 100` or a `stop` to the model, or pass `--until`."),
            RunError::Interrupted(_) => {
                Diagnostic::without_place(format!("The run has no result, as {error}."))
                    .hint("With `--checkpoint FILE`, an interrupted run can be resumed.")
            }
            RunError::Resources(error) if error.kind() == std::io::ErrorKind::OutOfMemory => {
                Diagnostic::without_place(format!("The model is too large: {error}."))
                    .hint(faults::MEMORY_HINT)
            }
            RunError::Mismatch(description) => {
                Diagnostic::without_place(format!("The check failed: {description}.")).hint(
                    "This is a fault in abmc, not in the model. Until it is mended, use `--engine \
                     sequential`.",
                )
            }
            _ => Diagnostic::without_place(format!("The run failed: {error}.")),
        }
    }

    /// Its parameters, in source order.
    pub fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    /// Its records in source order, and then its logs. A [`Sink`] gets indices into these.
    pub fn tables(&self) -> &[Table] {
        &self.program.tables
    }

    /// Its warnings, for a run with this end time in place of its own.
    #[doc(hidden)]
    pub fn warnings_until(&self, until: Option<f64>) -> Vec<Diagnostic> {
        let late = self.missed_records(until.or(self.until()).unwrap_or(f64::INFINITY), None);
        self.warnings[..self.late_records_from].iter().cloned().chain(late).collect()
    }

    /// Warns of the records that are due after `end`, and not after `planned_end`.
    #[doc(hidden)]
    pub fn missed_records(&self, end: f64, planned_end: Option<f64>) -> Vec<Diagnostic> {
        let is_missed = |time: f64| time > end && planned_end.is_none_or(|planned| time <= planned);
        let missed = self.timed_records.iter().filter(|(.., time)| is_missed(*time));
        missed
            .map(|(name, span, time)| late_record(name, *span, *time, end).in_source(&self.source))
            .collect()
    }

    /// What was read from each data file.
    #[doc(hidden)]
    pub fn inputs(&self) -> &[InputSummary] {
        &self.inputs
    }

    /// How much of its compilation went into that.
    #[doc(hidden)]
    pub fn reading_time(&self) -> Duration {
        self.reading_time
    }

    /// Reads a CSV file whose header names parameters. Gives those names, and the values row by row
    /// in the form that [`Input::set`] takes.
    #[doc(hidden)]
    pub fn read_design(
        &self,
        name: &str,
        bytes: &[u8],
        warn: &mut dyn FnMut(Diagnostic),
    ) -> Result<(Vec<String>, Vec<String>), Diagnostic> {
        let mut notes = Notes::default();
        let text = input::decode_data(bytes.to_vec(), &mut notes).map_err(|problem| {
            Diagnostic::without_place(format!("`{name}` {problem}."))
                .hint("Save it as CSV, in UTF-8.")
        })?;
        let design = input::read_design(&text, &self.parameters, &mut notes)
            .map_err(|problem| problem.in_file(name, Diagnostic::without_place))?;
        for doubt in notes.doubts {
            warn(doubt.in_file(name, Diagnostic::without_place).into_warning());
        }
        Ok(design)
    }

    /// Whether a run is refused without an end time.
    pub fn needs_end_time(&self) -> bool {
        self.program.needs_end_time()
    }

    /// Its own end time.
    pub fn until(&self) -> Option<f64> {
        self.program.until
    }

    /// What the compiler found doubtful.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Its source, decoded.
    pub fn source(&self) -> &str {
        self.source.first_text()
    }
}

/// The name, place and time of each record that fires once.
pub(crate) fn timed_records(model: &crate::hir::Model) -> Vec<(String, Span, f64)> {
    let timed = |&(timing, function): &(Timing, usize)| {
        let record = &model.functions[function];
        let Timing::At(time) = timing else { return None };
        Some((record.name.clone(), record.span, time))
    };
    model.records.iter().filter_map(timed).collect()
}

pub(crate) fn late_record(name: &str, span: Span, time: f64, end: f64) -> Diagnostic {
    let [time, end] = [time, end].map(Value::Float);
    let message =
        format!("The record `{name}` never fires: it is due at {time}, and the run ends at {end}.");
    Diagnostic::warning(span, message).hint("Write `at end`, or let the run go on for longer.")
}
