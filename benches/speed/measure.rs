//! Runs examples, and times contestants against each other.

use std::path::{Path, PathBuf};
use std::time::Instant;
use std::{fs, io};

use abmc_compiler::{Files, Input, Model, PathOrigin};
use abmc_runtime::{Engine, Options, Policy, Report, Sink, Value};

const ROUNDS: usize = 7;

pub fn examples_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("examples")
}

/// The names of all examples.
pub fn examples() -> Vec<String> {
    let entries = fs::read_dir(examples_folder()).expect("the folder exists").flatten();
    let mut names: Vec<_> = entries
        .filter_map(|entry| Some(entry.file_name().to_str()?.strip_suffix(".abm")?.to_owned()))
        .collect();
    names.sort();
    names
}

struct Examples;

impl Files for Examples {
    fn read(&self, path: &str, _origin: PathOrigin) -> io::Result<Vec<u8>> {
        fs::read(examples_folder().join(path))
    }
}

/// Compiles an example, with settings such as `size=3 rate=0.5`.
pub fn compile(example: &str, settings: &str) -> Model {
    let bytes =
        fs::read(examples_folder().join(format!("{example}.abm"))).expect("the example exists");
    let settings = settings.split_whitespace().filter_map(|setting| setting.split_once('='));
    let input =
        settings.fold(Input::new(example, &bytes), |input, (name, value)| input.set(name, value));
    abmc_compiler::compile(&input.with_files(&Examples)).expect("the example compiles")
}

/// Keeps the rows, with 0 for what is not a number.
#[derive(Default)]
struct Rows(Vec<Vec<f64>>);

impl Sink for Rows {
    fn row(&mut self, _table: usize, cells: &[Value]) -> io::Result<()> {
        self.0.push(
            cells
                .iter()
                .map(|cell| match *cell {
                    Value::Int(number) => number as f64,
                    Value::Float(number) => number,
                    _ => 0.0,
                })
                .collect(),
        );
        Ok(())
    }

    fn print(&mut self, _text: &str) -> io::Result<()> {
        Ok(())
    }
}

pub fn options(engine: Engine, threads: usize, until: f64) -> Options {
    let mut options = Options::default();
    options.engine = engine;
    options.threads = threads;
    options.until = Some(until);
    options
}

/// Time Warp on two threads.
pub fn with_policy(policy: Policy, until: f64) -> Options {
    let mut options = options(Engine::TimeWarp, 2, until);
    options.policy = policy;
    options
}

pub fn run(model: &Model, options: &Options) -> Report {
    run_for_rows(model, options).0
}

pub fn run_for_rows(model: &Model, options: &Options) -> (Report, Vec<Vec<f64>>) {
    let mut rows = Rows::default();
    (model.run(options, &mut rows).expect("the example runs"), rows.0)
}

pub fn rows_of(model: &Model) -> Vec<Vec<f64>> {
    run_for_rows(model, &Options::default()).1
}

/// Committed events a second, set-up aside.
pub fn rate(model: &Model, options: &Options) -> f64 {
    let report = run(model, options);
    report.events as f64 / report.run_seconds
}

pub fn seconds(work: impl FnOnce()) -> f64 {
    let started = Instant::now();
    work();
    started.elapsed().as_secs_f64()
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Figures from several rounds, in each of which every contestant ran once.
pub struct Rounds(Vec<Vec<f64>>);

impl Rounds {
    pub fn of(contestants: usize, measure: impl Fn(usize) -> f64) -> Self {
        Self::with(ROUNDS, contestants, measure)
    }

    pub fn with(rounds: usize, contestants: usize, measure: impl Fn(usize) -> f64) -> Self {
        Self((0..rounds).map(|_| (0..contestants).map(&measure).collect()).collect())
    }

    pub fn median(&self, contestant: usize) -> f64 {
        median(self.0.iter().map(|round| round[contestant]).collect())
    }

    /// The median of the ratios within each round, which slow drift of the machine cancels out of.
    pub fn ratio(&self, contestant: usize, baseline: usize) -> f64 {
        median(self.0.iter().map(|round| round[contestant] / round[baseline]).collect())
    }
}

pub fn name_of(example: &str, settings: &str) -> String {
    if settings.is_empty() { example.to_owned() } else { format!("{example} `{settings}`") }
}

pub fn heading(title: &str, columns: &[&str]) {
    println!("\n{title}\n\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

pub fn row(cells: &[String]) {
    println!("| {} |", cells.join(" | "));
}
