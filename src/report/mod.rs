//! Makes `report.html`: one page that holds its data, its style and its scripts.
//!
//! The frames take at most 10 MB of it, and the limits here keep the rest under 9 MB.

mod calendar;
mod differences;
mod factors;
mod keys;
mod moments;
mod replay;
mod rows;
mod summary;
mod tables;

use std::io;

use abmc_compiler::Model;
use abmc_runtime::Table;
use abmc_runtime::frames::Frames;
use serde_json::{Value, json};

use self::differences::Pairing;
use self::factors::{Factor, POINTS_PER_FACTOR};
pub use self::replay::{layers, maps, packed_place};
pub use self::rows::TableFiles;
pub use self::summary::summary;
use crate::design::Design;
use crate::error::Error;

const MOST_TABLES: usize = 20;
const MOST_COLUMNS: usize = 200;
const MOST_FACTORS: usize = 6;
const MOST_SWEEP_POINTS: usize = 120_000;
const MOST_PARAMETERS: usize = 200;
const LONGEST_SOURCE: usize = 100_000;

/// Those that the live page has too. Each comes after those that it imports.
const SHARED_SCRIPTS: [&str; 7] = [
    include_str!("../../web/report/elements.js"),
    include_str!("../../web/report/dates.js"),
    include_str!("../../web/report/charts.js"),
    include_str!("../../web/report/tables.js"),
    include_str!("../../web/report/layouts.js"),
    include_str!("../../web/report/marks.js"),
    include_str!("../../web/report/maps.js"),
];
const SCRIPTS: [&str; 3] = [
    include_str!("../../web/report/sweeps.js"),
    include_str!("../../web/report/replay.js"),
    include_str!("../../web/report/main.js"),
];

fn shortened(text: &str, most: usize) -> String {
    text.char_indices()
        .nth(most)
        .map_or_else(|| text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

/// `run` is the contents of `run.json`, and `figures` those of the file of figures.
pub fn of_run(
    files: &TableFiles,
    model: &Model,
    run: &Value,
    verdict: &str,
    figures: Option<&Value>,
    frames: Option<&Frames>,
) -> Result<String, Error> {
    let mut data = common(model, run, verdict);
    data["tables"] = charts(files, model)?;
    data["figures"] = figures.cloned().into();
    data["replay"] = frames.map(replay::describe).into();
    Ok(page(&data))
}

/// What the charts of a run show.
pub fn charts(files: &TableFiles, model: &Model) -> io::Result<Value> {
    each_table(model, MOST_COLUMNS, |index, table, columns| {
        tables::of_run(&files.of(index, table), columns)
    })
}

/// `cuts` has, for each table, some places in its file that lie between two runs.
pub fn of_sweep(
    files: &TableFiles,
    model: &Model,
    run: &Value,
    verdict: &str,
    design: &Design,
    cuts: &[Vec<u64>],
) -> Result<String, Error> {
    let varied = design.names().zip(design.columns()).zip(2..).take(MOST_FACTORS);
    let mut factors: Vec<_> =
        varied.map(|((name, values), column)| Factor::new(name, column, values)).collect();
    factors.extend(factors.is_empty().then(Factor::none));
    let replicates = run["sweep"]["replicates"].as_u64().filter(|_| run["sweep"]["paired"] == true);
    let pairing = replicates.map(|replicates| Pairing { design, replicates });
    let mut data = common(model, run, verdict);
    data["sweep"] = each_table(
        model,
        MOST_SWEEP_POINTS
            / POINTS_PER_FACTOR
            / (2 * factors.len() - 1 + usize::from(pairing.is_some())),
        |index, table, columns| {
            factors::of_sweep(
                &files.of(index, table),
                columns,
                &factors,
                &cuts[index],
                pairing.as_ref(),
            )
        },
    )?;
    Ok(page(&data))
}

/// Shares a number of columns out among the first tables.
fn each_table(
    model: &Model,
    columns: usize,
    describe: impl Fn(usize, &Table, usize) -> io::Result<Value>,
) -> io::Result<Value> {
    let tables = &model.tables()[..model.tables().len().min(MOST_TABLES).min(columns)];
    tables
        .iter()
        .enumerate()
        .map(|(index, table)| describe(index, table, columns / tables.len()))
        .collect()
}

fn common(model: &Model, run: &Value, verdict: &str) -> Value {
    let parameter = |parameter: &abmc_compiler::Parameter| {
        let varied = run["sweep"]["vary"][&parameter.name]
            .as_str()
            .map_or("as in the design".to_owned(), |values| values.replace(',', ", "));
        let value = if run["parameters"][&parameter.name].is_null() {
            varied
        } else {
            parameter.value.to_string()
        };
        json!([&parameter.name, &value, &parameter.help].map(|text| shortened(text, 300)))
    };
    json!({
        "model": run["model"],
        "version": run["abmc_version"],
        "seed": run["seed"].to_string(),
        "verdict": shortened(verdict, 2000),
        "parameters": model.parameters().iter().take(MOST_PARAMETERS).map(parameter).collect::<Value>(),
        "source": shortened(model.source(), LONGEST_SOURCE),
    })
}

fn page(data: &Value) -> String {
    // Without a `<`, no text in the data can close its element or open another.
    page_of(include_str!("../../web/report/page.html"), &SCRIPTS, "")
        .replace("/*DATA*/", &data.to_string().replace('<', "\\u003c"))
}

/// Fills a template with the scripts and the style that all pages have, and with its own.
pub fn page_of(template: &str, scripts: &[&str], style: &str) -> String {
    // The modules share one scope in the page, so they need no imports.
    let lines = SHARED_SCRIPTS.iter().chain(scripts).flat_map(|script| script.lines());
    let lines = lines.filter(|line| !line.starts_with("import "));
    let script: Vec<_> = lines.map(|line| line.strip_prefix("export ").unwrap_or(line)).collect();
    template
        .replace("/*STYLE*/", &[include_str!("../../web/report/page.css"), style].concat())
        .replace("/*SCRIPT*/", &script.join("\n"))
}
