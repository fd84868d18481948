//! A compiled model.

use abmc_runtime::abi::{Program, Timing};
use abmc_runtime::{Options, Report, RunError, Sink, Table, Value};

use crate::check::late_record;
use crate::codegen::{self, Executable};
use crate::diagnostic::{Diagnostic, Source, Span};
use crate::faults::{self, Site};
use crate::input::{self, InputSummary, Notes};
use crate::link::link;
use crate::pipeline::{Analysed, Input};

/// A parameter of a model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// Its type, as it is written.
    pub type_name: String,
    /// Its value, with the settings applied.
    pub value: Value,
    /// The `///` comment above it.
    pub help: String,
}

/// Machine code for one model and one choice of its parameters. It can be run many times, and on
/// several threads at once.
pub struct Model {
    pub(crate) program: Program,
    /// The program points into this.
    _executable: Executable,
    source: Source,
    sites: Vec<Site>,
    parameters: Vec<Parameter>,
    inputs: Vec<InputSummary>,
    /// The name, place and time of each record that fires once.
    timed_records: Vec<(String, Span, f64)>,
    warnings: Vec<Diagnostic>,
}

/// Compiles a model, or gives its errors.
pub fn compile(input: &Input) -> Result<Model, Vec<Diagnostic>> {
    input.analyse(|analysed| Model::generate(&analysed))
}

impl Model {
    pub(crate) fn generate(analysed: &Analysed) -> Result<Self, Diagnostic> {
        let executable = codegen::generate(analysed, None)?;
        let timed = |&(timing, function): &(Timing, usize)| {
            let record = &analysed.model.functions[function];
            let Timing::At(time) = timing else { return None };
            Some((record.name.clone(), record.span, time))
        };
        Ok(Self {
            timed_records: analysed.model.records.iter().filter_map(timed).collect(),
            program: link(analysed, &executable),
            _executable: executable,
            source: analysed.source.clone(),
            sites: analysed.module.sites.clone(),
            parameters: analysed.model.parameters.clone(),
            inputs: analysed.model.inputs.clone(),
            warnings: analysed.warnings.clone(),
        })
    }

    /// Runs the model to its end.
    pub fn run(&self, options: &Options, sink: &mut dyn Sink) -> Result<Report, RunError> {
        abmc_runtime::abi::run(&self.program, options, sink)
    }

    /// Goes on from the state that the command has saved of this model.
    #[doc(hidden)]
    pub fn resume(
        &self,
        options: &Options,
        state: &[u8],
        sink: &mut dyn Sink,
    ) -> Result<Report, RunError> {
        abmc_runtime::abi::resume(&self.program, options, state, sink)
    }

    /// For the command: takes this rank's part in a run that rank 0 has begun.
    #[doc(hidden)]
    pub fn follow(&self, options: &Options) {
        abmc_runtime::abi::follow(&self.program, options);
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

    /// Warns of the records that a run misses if it ends then, but for those among the warnings.
    #[doc(hidden)]
    pub fn records_after(&self, end: f64) -> Vec<Diagnostic> {
        let is_missed = |time: f64| time > end && self.until().is_none_or(|until| time <= until);
        let missed = self.timed_records.iter().filter(|(.., time)| is_missed(*time));
        missed
            .map(|(name, span, time)| late_record(name, *span, *time, end).in_source(&self.source))
            .collect()
    }

    /// For the command: what was read from each data file.
    #[doc(hidden)]
    pub fn inputs(&self) -> &[InputSummary] {
        &self.inputs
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
