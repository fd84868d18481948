//! Compiles and runs models in this process.

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::{fs, io};

use abmc_compiler::{Diagnostic, Files, Input, Model, PathOrigin};
use abmc_runtime::{Engine, Options, Report, RunError, Sink, Value};
use miette::{GraphicalReportHandler, GraphicalTheme};
use proptest::test_runner::{Config, RngSeed};

use crate::thread_ranks::on_ranks;

pub const THREAD_COUNTS: [usize; 4] = [1, 2, 3, 8];
pub const PARALLEL_ENGINES: [Engine; 2] = [Engine::RegionLock, Engine::TimeWarp];

pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub struct Folder(pub PathBuf);

impl Files for Folder {
    fn read(&self, path: &str, _origin: PathOrigin) -> io::Result<Vec<u8>> {
        fs::read(self.0.join(path))
    }
}

pub fn render(diagnostics: &[Diagnostic]) -> String {
    let handler = GraphicalReportHandler::new_themed(GraphicalTheme::unicode_nocolor())
        .with_wrap_lines(false);
    let mut text = String::new();
    diagnostics.iter().for_each(|diagnostic| handler.render_report(&mut text, diagnostic).unwrap());
    text
}

pub fn compile_input(input: &Input) -> Model {
    abmc_compiler::compile(input).unwrap_or_else(|errors| panic!("{}", render(&errors)))
}

pub fn compile(source: &str) -> Model {
    compile_input(&Input::new("model.abm", source.as_bytes()))
}

/// Compiles a file of the project, with settings such as `size=3 rate=0.5`.
pub fn compile_file(path: &str, settings: &str) -> Model {
    with_file(path, settings, |input| compile_input(&input))
}

pub fn with_file<R>(path: &str, settings: &str, work: impl FnOnce(Input) -> R) -> R {
    let file = in_project(path);
    let bytes = fs::read(&file).unwrap();
    let folder = Folder(file.parent().unwrap().to_owned());
    let settings = settings.split_whitespace().map(|setting| setting.split_once('=').unwrap());
    work(
        settings
            .fold(Input::new(path, &bytes), |input, (name, value)| input.set(name, value))
            .with_files(&folder),
    )
}

/// All rows and prints, in the order in which they came, and then the run error if there was one.
#[derive(Default)]
pub struct Outcome {
    pub lines: Vec<String>,
    pub report: Option<Report>,
}

impl Outcome {
    pub fn report(&self) -> &Report {
        self.report.as_ref().unwrap_or_else(|| panic!("the run failed:\n{}", self.lines.join("\n")))
    }

    /// What must be the same on every engine.
    fn result(&self) -> (&[String], Option<(u64, u64, f64)>) {
        (
            &self.lines,
            self.report.as_ref().map(|report| (report.digest, report.events, report.end_time)),
        )
    }

    #[track_caller]
    pub fn assert_same_as(&self, expected: &Self, setting: &impl Debug) {
        assert_eq!(self.difference_from(expected), None, "{setting:?}");
    }

    pub fn difference_from(&self, expected: &Self) -> Option<String> {
        let expected = expected.result();
        let found = self.result();
        let line = (0..)
            .find(|&line| line == found.0.len() || expected.0.get(line) != found.0.get(line))
            .unwrap();
        let expected_line = expected.0.get(line);
        let found_line = found.0.get(line);
        (expected != found).then(|| {
            format!(
                "line {line} is {found_line:?} for {expected_line:?}, and the end {:?} for {:?}",
                found.1, expected.1
            )
        })
    }

    pub fn ending_with(mut self, model: &Model, result: Result<Report, RunError>) -> Self {
        match result {
            Ok(report) => self.report = Some(report),
            Err(error) => self.lines.push(render(&[model.explain(&error)])),
        }
        self
    }
}

impl Sink for Outcome {
    fn row(&mut self, _table: usize, cells: &[Value]) -> io::Result<()> {
        self.print(&cells.iter().map(Value::to_string).collect::<Vec<_>>().join(","))
    }

    fn print(&mut self, text: &str) -> io::Result<()> {
        self.lines.push(text.to_owned());
        Ok(())
    }
}

pub fn options(engine: Engine, threads: usize, seed: u64) -> Options {
    let mut options = Options::default();
    options.engine = engine;
    options.threads = threads;
    options.seed = seed;
    options
}

pub fn sequential(seed: u64) -> Options {
    options(Engine::Sequential, 1, seed)
}

pub fn run(model: &Model, options: &Options) -> Outcome {
    let mut outcome = Outcome::default();
    let result = model.run(options, &mut outcome);
    outcome.ending_with(model, result)
}

/// Runs on every engine and thread count, and insists on one result. The sequential run comes
/// first.
pub fn run_everywhere(model: &Model, seed: u64, until: Option<f64>) -> Vec<Outcome> {
    let parallel = PARALLEL_ENGINES
        .into_iter()
        .chain([Engine::Chain])
        .chain(model.source().contains("ask ").then_some(Engine::Territories))
        .flat_map(|engine| THREAD_COUNTS.map(|threads| options(engine, threads, seed)));
    let mut scrambled = options(Engine::TimeWarp, 3, seed);
    scrambled.rebinds_at_random = true;
    let tiled = [Engine::Tiles, Engine::Chain].map(|engine| {
        let mut finest = options(engine, 2, seed);
        finest.tile_size = Some(1);
        finest
    });
    let tiled = tiled.into_iter().filter(|_| model.source().contains("step "));
    run_all(model, parallel.chain([scrambled, options(Engine::Auto, 2, seed)]).chain(tiled), until)
}

/// The same, for these options.
pub fn run_all(
    model: &Model,
    all: impl IntoIterator<Item = Options>,
    until: Option<f64>,
) -> Vec<Outcome> {
    let mut outcomes = Vec::<Outcome>::new();
    let mut all = all.into_iter().peekable();
    for mut options in [sequential(all.peek().unwrap().seed)].into_iter().chain(all) {
        options.until = until;
        outcomes.push(run(model, &options));
        outcomes[outcomes.len() - 1].assert_same_as(&outcomes[0], &options);
    }
    outcomes
}

/// Runs the model on two threads until the report shows what is asked. On a busy machine a helper
/// may sleep through a short run.
pub fn sooner_or_later(
    model: &Model,
    engine: Engine,
    until: f64,
    shows: fn(&Report) -> bool,
) -> bool {
    let mut options = options(engine, 2, 1);
    options.until = Some(until);
    options.stalls_at_random = true;
    (0..200).any(|_| shows(run(model, &options).report()))
}

/// The lines of a model's output, which every engine agrees on.
pub fn output_of(source: &str) -> Vec<String> {
    let outcome = outcome_of(source);
    outcome.report();
    outcome.lines
}

/// The same with a run error, if there is one. A cluster agrees too, or says that it is no model for one.
pub fn outcome_of(source: &str) -> Outcome {
    let outcome = run_everywhere(&compile(source), 1, None).swap_remove(0);
    if let Some(model) = compile_for_ranks(&Input::new("model.abm", source.as_bytes())) {
        on_ranks(&model, &sequential(1), 3, |options| run(&model, options))
            .assert_same_as(&outcome, &"3 ranks");
    }
    outcome
}

/// Gives none only for the refusals that docs/cluster.md lists.
pub fn compile_for_ranks(input: &Input) -> Option<Model> {
    let refuse = |errors: Vec<Diagnostic>| {
        let is_listed =
            |error: &Diagnostic| error.to_string().contains("cannot run on several ranks");
        assert!(errors.iter().all(is_listed), "{}", render(&errors));
    };
    abmc_compiler::compile(&input.clone().for_ranks(true)).map_err(refuse).ok()
}

/// Checks a model's output. The expected lines are separated by ` | `.
#[track_caller]
pub fn assert_output(source: &str, expected: &str) {
    assert_eq!(output_of(source).join(" | "), expected);
}

/// For a property test that is the same on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A χ² test that there are this many different lines, all equally often.
#[track_caller]
pub fn assert_uniform(lines: &[String], outcomes: usize) {
    let mut counts = BTreeMap::new();
    lines.iter().for_each(|line| *counts.entry(line).or_insert(0.0) += 1.0);
    let expected = lines.len() as f64 / outcomes as f64;
    let freedom = outcomes as f64 - 1.0;
    let chi_square: f64 =
        counts.values().map(|count: &f64| (count - expected).powi(2) / expected).sum();
    assert!(
        counts.len() == outcomes && chi_square < freedom + 5.0 * (2.0 * freedom).sqrt(),
        "{counts:?}"
    );
}

/// What the compiler says about a model that it refuses.
pub fn messages(source: &str) -> String {
    let errors = abmc_compiler::compile(&Input::new("model.abm", source.as_bytes())).err();
    render(&errors.unwrap_or_else(|| panic!("this compiles: {source}")))
}

pub fn all_messages(sources: &[&str]) -> String {
    sources.iter().map(|source| messages(source)).collect::<Vec<_>>().join("\n")
}

/// The names of all examples.
pub fn examples() -> Vec<String> {
    let names =
        fs::read_dir(in_project("examples")).unwrap().map(|entry| entry.unwrap().file_name());
    let mut names: Vec<_> =
        names.filter_map(|name| Some(name.to_str()?.strip_suffix(".abm")?.to_owned())).collect();
    names.sort();
    names
}

/// Flags that make an example small, and an end time by which much has happened.
pub fn in_small(example: &str) -> (&'static str, f64) {
    match example {
        "phold" => (" --set regions=64", 4.0),
        "travellers" => (" --set side=6 --set residents=20", 10.0),
        "axelrod" => (" --set people=400 --set features=10", 4.0),
        "schelling" => (" --set size=30", 4.0),
        "demography" => (" --set side=6 --set people=500 --set stay=3", 10.0),
        "workplaces" => (" --set residents=3 --set stay=3", 10.0),
        "ants" => (" --set half=12", 14.0),
        "districts" => (" --set risk=0.08", 8.0),
        "epstein" => (" --set size=20", 6.0),
        "seirh" => (" --set n=2000 --set seeds=3", 14.0),
        "rabbits" => (" --set width=40 --set height=30", 12.0),
        "rewiring" => (" --set people=100 --set mean_degree=6 --set infection=0.1", 14.0),
        "bank" => (" --set between_arrivals=0.5 --set service=1", 14.0),
        "machine_shop" => {
            (" --set between_failures=10 --set repair_time=1 --set chore_time=2", 14.0)
        }
        _ => ("", 14.0),
    }
}

/// A statement that does nothing, but makes its function too large to be inlined.
pub fn ballast() -> String {
    format!("if false {{ let unused = [{}] }}", ["now"; 100].join(", "))
}
