//! Says in a sentence how a run went.

use abmc_runtime::{Engine, Report, Value};

/// The line with which `abmc run` ends. It is for people, and may change between releases.
pub fn summary(report: &Report) -> String {
    let seconds = report.setup_seconds + report.run_seconds;
    let counts = [(report.steps, "steps"), (report.turns, "turns"), (report.events, "events")];
    let done: Vec<_> = counts
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, what)| format!("{count} {what}"))
        .collect();
    let work = if done.is_empty() { "0 events".to_owned() } else { done.join(", ") };
    let mut text =
        format!("Ran to time {} in {seconds:.3} s: {work}", Value::Float(report.end_time));
    let undone = report.undone + report.turns_undone;
    if undone > 0 {
        text += &format!(" and {undone} undone");
    }
    let threads = if report.threads == 1 {
        "1 thread".to_owned()
    } else {
        format!("{} threads", report.threads)
    };
    let ranks = if report.ranks.is_empty() {
        String::new()
    } else {
        format!("{} ranks × ", report.ranks.len())
    };
    text += &format!(", {} on {ranks}{threads}", report.engine);
    if let (Engine::TimeWarp, Some(policy)) = (report.engine, report.policy) {
        text += &format!(" with the {policy} policy");
    }
    let share = 100 * report.engines[0].1 / report.events.max(1);
    if report.engine == report.engines[0].0 && report.engines.len() > 1 && share < 95 {
        text += &format!(" for {share}% of the events");
    }
    let link = if report.engine == Engine::Sequential { ", because" } else { ", but" };
    text.extend(report.why_sequential.iter().map(|why| format!("{link} {why}")));
    format!("{text}. Digest {:016x}.", report.digest)
}
