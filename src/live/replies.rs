//! Describes a session to its page, as `web/view/types.d.ts` has it.

use abmc_runtime::audit::{Inspection, entity_named};
use abmc_system::quote_for_shell;
use serde_json::{Value, json};

use super::session::{Outcome, Request, Session};
use crate::error::Error;
use crate::model::Model;
use crate::report::{self, TableFiles};
use crate::timeline::Explanation;

const MOST_GLOBALS: usize = 60;
const MOST_PARAMETERS: usize = 200;

pub(super) fn state(
    session: &mut Session,
    request: &Request,
    outcome: Outcome,
) -> Result<Value, Error> {
    let selected = outcome.picked.as_ref().or(request.selected.as_ref());
    let selected = selected.map(|name| selection(session, name)).transpose()?;
    let command = command(session);
    let Session { timeline, frames, rows, .. } = session;
    let model = timeline.model().clone();
    let is_new = request.generation != session.generation;
    let stamp = if timeline.has_ended() { f64::INFINITY } else { timeline.time_of_rows().max(0.0) };
    let charts = (request.wants_charts || is_new)
        .then(|| report::charts(&TableFiles::Memory(rows.as_csv(stamp)?), model.compiled()));
    let run = timeline.run()?;
    let digest = request.wants_digest.then(|| run.report().map_err(|error| model.explain(error)));
    let mut globals = run.show_globals();
    globals.truncate(MOST_GLOBALS);
    Ok(json!({
        "generation": session.generation,
        "maps": is_new.then(|| report::maps(frames)),
        "model": model.source().name,
        "kinds": model.kinds(),
        "warnings": is_new.then(|| Error::from(model.warnings().to_vec()).explanation()),
        "parameters": model.parameters().iter().take(MOST_PARAMETERS).map(parameter).collect::<Value>(),
        "seed": session.options.seed.to_string(),
        "time": timeline.time(),
        "call": timeline.latest_call().map(|(_, call)| call),
        "furthest": timeline.furthest(),
        "until": timeline.until(),
        "hasEnded": timeline.has_ended(),
        "isBehind": outcome.is_behind,
        "frame": session.recent_frames.back().map(|(number, _)| number),
        "layers": report::layers(frames),
        "tables": charts.transpose()?,
        "areRowsThinned": rows.is_thinned(),
        "digest": digest.transpose()?.map(|report| format!("{:016x}", report.digest)),
        "globals": globals,
        "prints": rows.prints,
        "selected": selected,
        "command": command,
        "error": outcome.error,
        "fileError": session.file_error,
        "notice": outcome.notice,
        "why": outcome.why,
    }))
}

fn parameter(parameter: &abmc_compiler::Parameter) -> Value {
    json!({
        "name": parameter.name,
        "type": parameter.type_name,
        "value": parameter.value.to_string(),
        "range": parameter.range.as_ref().map(|ends| ends.each_ref().map(ToString::to_string)),
        "variants": parameter.variants,
        "help": parameter.help,
    })
}

fn selection(session: &mut Session, name: &str) -> Result<Value, Error> {
    let program = session.timeline.program().clone();
    let entity = match entity_named(&program, name) {
        Ok(entity) => entity,
        Err((what, hint)) => {
            return Ok(json!({ "name": name, "problem": format!("{what} {hint}") }));
        }
    };
    let run = session.timeline.run()?;
    let describe = |Inspection { label, fields, others, events }| json!({ "label": label, "fields": fields, "others": others, "events": events });
    Ok(json!({
        "name": program.spell(entity.0, entity.1),
        "state": run.inspect(entity).map(describe),
        "place": run.place_of(&session.frames, entity).map(|(map, place)| {
            (map, report::packed_place(&session.frames.maps[map], place))
        }),
    }))
}

/// What gives the state of the last whole instant, and its rows.
fn command(session: &Session) -> String {
    let mut text = String::new();
    let mut known: &[(String, String)] = &[];
    for (from, model) in session.timeline.models_so_far() {
        let source = model.source();
        text += &match from {
            0.0.. => format!(
                " --until {from} --checkpoint view.checkpoint && abmc resume view.checkpoint"
            ),
            _ => format!(
                "abmc run {} --seed {}",
                quote_for_shell(&source.name),
                session.options.seed
            ),
        };
        for (name, value) in source.settings.iter().filter(|setting| !known.contains(setting)) {
            text += &format!(" --set {name}={}", quote_for_shell(value));
        }
        known = &source.settings;
    }
    format!("{text} --until {}", session.timeline.time_of_rows().max(0.0))
}

pub(super) fn why(explanation: &Explanation, model: &Model) -> Result<Value, Error> {
    let entries = explanation.entries();
    let findings = entries.iter().map(|&index| &explanation.findings[index]);
    let offsets: Vec<_> = findings.clone().map(|finding| finding.line.offset).collect();
    let code =
        model.source().with_input(&[], |input| abmc_compiler::reverse_code(input, &offsets))?;
    let entries = findings.zip(code).map(|(finding, code)| {
        let causes = finding.causes.iter().flatten();
        json!({
            "time": finding.time,
            "change": finding.change(),
            "actor": finding.actor,
            "place": format!("{}:{}", finding.line.file, finding.line.number),
            "line": finding.line.text,
            "reverseCode": code,
            "causes": causes.map(|cause| explanation.describe(cause, &entries)).collect::<Vec<_>>(),
            "omitted": finding.omitted,
        })
    });
    Ok(json!({ "headline": explanation.headline, "entries": entries.collect::<Value>() }))
}
