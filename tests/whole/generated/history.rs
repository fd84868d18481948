//! On generated models, `why` agrees with a plain log of the stores, and going back restores the state.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use abmc::{Cancellation, Model, Source, Timeline};
use abmc_runtime::audit::{Answer, Finding};

use super::{for_each_seed, keep, models};
use crate::data_support::data_file;
use crate::support::{run, sequential};

const LOGGED: [&str; 5] = ["n", "f", "b", "e", "t"];
const ENTITIES_ASKED: usize = 5;

fn compile(source: &str) -> Model {
    let with_file = |source: Source, name: &str| source.with_file(name, data_file(name));
    let files = ["strips.tif", "towns.geojson"].into_iter();
    Model::compile(files.fold(Source::text("m.abm", source), with_file)).unwrap()
}

/// Gives none only if an ordinary run does not get so far either.
fn timeline_at(model: &Model, seed: u64, time: f64) -> Option<Timeline> {
    let mut options = sequential(seed);
    let timeline = Timeline::new(model, &options, &Cancellation::default(), None)
        .and_then(|mut timeline| timeline.go_to(time, None, None).map(|()| timeline));
    options.until = Some(time);
    let ordinary = || run(model.compiled(), &options).report;
    timeline.inspect_err(|error| assert!(ordinary().is_none(), "{seed}: {error}")).ok()
}

/// Where the statement that begins this text ends.
fn end_of_statement(text: &str) -> usize {
    let mut depth = 0;
    let end = text.find(|mark| {
        depth += i32::from("([{".contains(mark)) - i32::from(")]}".contains(mark));
        depth < 0 || depth == 0 && mark == ';'
    });
    end.unwrap_or(text.len())
}

/// Has a print follow each assignment to some fields. So the log owes nothing to the observer.
fn with_prints(source: &str) -> String {
    let add_prints = |(line, number): (&str, usize)| {
        let mut text = line.to_owned();
        let starts = line.match_indices(['{', ';']).map(|(at, _)| at + 1).rev().chain([0]);
        for start in starts.filter(|_| !line.contains("record ")) {
            let mut words = line[start..].split_whitespace();
            let (Some(place), Some("=" | "+=" | "-=" | "*=" | "%=")) = (words.next(), words.next())
            else {
                continue;
            };
            let (owner, field) = place.rsplit_once('.').unwrap_or(("self", place));
            if LOGGED.contains(&field)
                && owner.chars().all(char::is_alphanumeric)
                && !owner.is_empty()
            {
                let print =
                    format!("; print(\"={{now}}={number}={{{owner}}}.{field}={{{place}}}\") ");
                text.insert_str(start + end_of_statement(&text[start..]), &print);
            }
        }
        text + "\n"
    };
    let mut is_in_record = false;
    let add = |(line, number): (&str, usize)| {
        is_in_record |= line.starts_with("record ");
        if is_in_record { format!("{line}\n") } else { add_prints((line, number)) }
    };
    source.lines().zip(1..).map(add).collect()
}

/// The time, the line and the value of each store, by the variable's name. Links are left out.
fn plain_log(lines: &[String], until: f64) -> BTreeMap<&str, Vec<(f64, usize, &str)>> {
    let mut log = BTreeMap::<_, Vec<_>>::new();
    for line in lines {
        if let ["", time, number, name, value] = line.split('=').collect::<Vec<_>>()[..]
            && let time = time.parse().unwrap()
            && time <= until
            && !name.contains('(')
        {
            log.entry(name).or_default().push((time, number.parse().unwrap(), value));
        }
    }
    log
}

/// The name and the value of each variable of the globals and of some entities.
fn variables(timeline: &mut Timeline) -> Vec<(String, String)> {
    let program = timeline.model().compiled().program().clone();
    let run = timeline.run().unwrap();
    let mut variables = run.show_globals();
    for kind in program.declared_kinds() {
        for id in run.first_ids(kind, usize::MAX).into_iter().rev().step_by(3).take(2) {
            let owned = |(name, value)| (format!("{}.{name}", program.spell(kind, id)), value);
            variables.extend(run.inspect((kind, id)).unwrap().fields.into_iter().map(owned));
        }
    }
    variables
}

fn last_store(timeline: &mut Timeline, name: &str) -> Result<Finding, String> {
    let mut explanation = timeline.why(name, Some(1)).unwrap();
    match explanation.answer {
        Answer::Found(index, _) => Ok(explanation.findings.swap_remove(index)),
        Answer::Default(_, value) => Err(value),
    }
}

#[test]
fn why_agrees_with_a_plain_log_on_generated_models() {
    let compared = AtomicUsize::new(0);
    for_each_seed(0..40, |seed| {
        let source = with_prints(&models::generate(seed));
        let path = keep(&format!("logged-{seed}"), &source);
        let model = compile(&source);
        let Some(mut timeline) = timeline_at(&model, seed, 2.0 + (seed % 5) as f64 / 2.0) else {
            return;
        };
        if seed % 3 == 0 {
            timeline.most_log_bytes = 0;
        }
        for (name, value) in variables(&mut timeline) {
            match last_store(&mut timeline, &name) {
                Ok(store) if store.name != name => assert!(store.name.starts_with(&name), "{path}"),
                store => {
                    assert_eq!(store.map_or_else(|it| it, |it| it.new), value, "{path}: {name}")
                }
            }
        }
        let lines = run(model.compiled(), &sequential(seed)).lines;
        let mut log: Vec<_> = plain_log(&lines, timeline.time()).into_iter().collect();
        log.sort_by_key(|(_, stores)| std::cmp::Reverse(stores.len()));
        for (name, stores) in log.iter().take(4 * ENTITIES_ASKED) {
            let Some([(_, _, old), (time, line, new)]) =
                stores.array_windows().rfind(|[earlier, later]| earlier.2 != later.2)
            else {
                continue;
            };
            let found = last_store(&mut timeline, name).unwrap();
            if found.name.ends_with(".alive") {
                assert!(found.time >= stores[stores.len() - 1].0 && found.new == "false", "{path}");
                continue;
            }
            let found = (found.time, found.line.number, found.old.unwrap(), found.new);
            assert_eq!(found, (*time, *line, old.to_string(), new.to_string()), "{path}: {name}");
            compared.fetch_add(1, Relaxed);
        }
        std::fs::remove_file(path).unwrap();
    });
    assert!(compared.into_inner() > 100);
}

#[test]
fn an_event_that_waits_for_an_arrival_hides_none_after_the_script() {
    let model = compile(
        "region R: line(2) { on ping() {} }
        agent A in R { init { send self.wake() after 0.5; move to R[1] after 5 }; on wake() {} }
        init { spawn A in R[0] }
        at 1 { send R[0].ping() }
        until 9",
    );
    let mut timeline = timeline_at(&model, 1, 0.0).unwrap();
    timeline.step_forward(None).unwrap();
    assert_eq!(timeline.latest_call(), Some((1.0, "R[0].ping()".to_owned())));
}

#[test]
fn going_back_by_events_restores_each_state_of_generated_models() {
    let within_instants = AtomicUsize::new(0);
    for_each_seed(0..40, |seed| {
        let source = models::generate(seed);
        let path = keep(&format!("stepped-{seed}"), &source);
        let model = compile(&source);
        let Some(mut timeline) = timeline_at(&model, seed, 1.0) else { return };
        let state = |timeline: &mut Timeline| {
            (
                timeline.time(),
                timeline.latest_call(),
                timeline.run().unwrap().report().unwrap().digest,
            )
        };
        let mut states = vec![state(&mut timeline)];
        while states.len() < 60 && timeline.step_forward(None).is_ok() {
            states.push(state(&mut timeline));
        }
        states.dedup_by(|a, b| a == b && a.1.is_none());
        within_instants.fetch_add(states.iter().filter(|it| it.1.is_some()).count(), Relaxed);
        // Which whole instants lie between them depends on where it has snapshots.
        for expected in states.iter().rev().skip(1).filter(|(_, call, _)| call.is_some()) {
            timeline.step_backward().unwrap();
            while timeline.latest_call().is_none() && timeline.time() > 0.0 {
                timeline.step_backward().unwrap();
            }
            assert_eq!(state(&mut timeline), *expected, "{path}");
        }
        // The whole instants on the way are those of an ordinary run.
        for expected in states.iter().filter(|(_, call, _)| call.is_none()) {
            let mut fresh = timeline_at(&model, seed, expected.0).unwrap();
            assert_eq!(state(&mut fresh), *expected, "{path}");
        }
        std::fs::remove_file(path).unwrap();
    });
    assert!(within_instants.into_inner() > 500);
}
