//! What a trial of a calibration costs: a run with new parameters.

use std::cell::Cell;
use std::fmt::Write;

use abmc::{Model, Rows, Source};
use abmc_runtime::Engine;
use abmc_runtime::base::random::combine;

use crate::measure::{Rounds, examples_folder, heading, options, row, seconds};
use crate::peers;

fn network_of(nodes: u64) -> Vec<u8> {
    let mut text = "from,to\n".to_owned();
    for edge in 0..5 * nodes {
        _ = writeln!(text, "{},{}", edge % nodes, combine(1, edge) % nodes);
    }
    text.into()
}

pub fn report() {
    let open = |name| Source::file(examples_folder().join(name)).expect("the example exists");
    let on_file = open("network_sir.abm").with_file("karate_edges.csv", network_of(1_000_000));
    heading(
        "A trial on one thread",
        &["Model", "First compilation", "Run", "Trial", "Trial over run", "Trial less run"],
    );
    for (name, source, parameter) in [
        ("seirh", open("seirh.abm"), "r0"),
        ("seirh `n=1000000`", open("seirh.abm").set("n", "1000000"), "r0"),
        ("network_sir, on a file of 5 million edges", on_file, "transmission"),
    ] {
        let mut compiled = None;
        let first = seconds(|| compiled = Model::compile(source).ok());
        let model = compiled.expect("the example compiles");
        let known = model.parameters().iter().find(|it| it.name == parameter).expect("it has one");
        let value = Cell::new(known.value.to_string().parse::<f64>().expect("it is a number"));
        let options = options(Engine::Sequential, 1, model.until().unwrap_or(100.0));
        let run = |model: &Model| model.run(&options, &mut Rows::default()).expect("it runs");
        let rounds = Rounds::with(21, 2, |index| {
            // So small a change leaves the run the same.
            value.set(value.get() + 1e-12);
            seconds(|| match index {
                0 => drop(run(&model)),
                _ => {
                    let setting = (parameter.to_owned(), value.get().to_string());
                    drop(run(&model.with_settings([setting]).expect("it compiles")))
                }
            })
        });
        let shown = |seconds: f64| format!("{:.1} ms", 1e3 * seconds);
        row(&[
            name.to_owned(),
            shown(first),
            shown(rounds.median(0)),
            shown(rounds.median(1)),
            format!("{:.2}", rounds.ratio(1, 0)),
            shown(rounds.median(0) * (rounds.ratio(1, 0) - 1.0)),
        ]);
    }
    report_on_a_study();
}

fn report_on_a_study() {
    let Some(study) = peers::for_study() else { return };
    heading(
        "1,000 trials that fit `r0` to 100 days of seirh, with 4 replicates each",
        &["Tool", "Seconds", "Over abmc on 1 thread", "`r0`"],
    );
    let tools = ["abmc 1", "abmc 2", "epiworldpy 1", "epiworldpy 2"];
    let found = tools.map(|_| Cell::new(0.0));
    let rounds = Rounds::with(3, tools.len(), |index| {
        let figures = study.run(tools[index]);
        found[index].set(figures[1]);
        figures[0]
    });
    for (index, tool) in tools.iter().enumerate() {
        row(&[
            format!("{} core(s)", tool.replace(' ', " on ")),
            format!("{:.1}", rounds.median(index)),
            format!("{:.2}", rounds.ratio(index, 0)),
            format!("{:.2}", found[index].get()),
        ]);
    }
}
