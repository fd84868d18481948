//! Checks the reverse code on every event and turn, and every engine against the sequential one.

use super::{Inspector, OutputHash, describe, run};
use crate::abi::Program;
use crate::options::{Engine, Options};
use crate::output::Probed;
use crate::report::{Report, RunError};

const THREAD_COUNTS: [usize; 3] = [2, 3, 8];

struct ExamineAll;

impl Inspector for ExamineAll {}

/// How a run ended: its output's hash, and its digest or its fault.
fn ending(
    output: &OutputHash,
    result: &Result<Report, RunError>,
) -> (u64, Option<u64>, Option<String>) {
    let fault = result.as_ref().err().map(|error| format!("{error:?}"));
    (output.0, result.as_ref().ok().map(|report| report.digest), fault)
}

/// `program` is what ships, and `watched` the same model compiled for examination. `passed` hears
/// of each check. If the model fails in the same way everywhere, that error is the result.
pub fn verify(
    program: &Program,
    watched: &Program,
    options: &Options,
    passed: &mut dyn FnMut(&str),
) -> Result<(), RunError> {
    let sequential = Options { engine: Engine::Sequential, ..options.clone() };
    let mut output = OutputHash::default();
    let examined = run(watched, &sequential, &mut output, Some(&mut ExamineAll), None, None);
    let expected = ending(&output, &examined);
    match examined {
        Ok(Report { events, turns, .. }) => {
            let turns = if turns > 0 { format!(" and {turns} turns") } else { String::new() };
            passed(&format!("{events} events{turns} ran forward, backward and forward again"))
        }
        Err(RunError::Fault(_)) => {
            passed("everything up to a run error ran forward, backward and forward again")
        }
        Err(error) => return Err(error),
    }

    let parallel = [Engine::RegionLock, Engine::TimeWarp, Engine::Chain, Engine::Territories]
        .into_iter()
        .filter(|&engine| engine != Engine::Chain || program.turns.len() + program.steps.len() > 0)
        .filter(|&engine| engine != Engine::Territories || !program.turns.is_empty())
        .flat_map(|engine| THREAD_COUNTS.map(|threads| (engine, threads, false)))
        .chain([(Engine::TimeWarp, 2, true)]);
    // Half of each fingerprint is enough to find a difference, and halves the memory.
    let mut histories: [Vec<u32>; 2] = Default::default();
    for (engine, threads, rebinds_at_random) in
        [(Engine::Sequential, 1, false)].into_iter().chain(parallel)
    {
        let name = match threads {
            1 => engine.to_string(),
            _ if rebinds_at_random => format!("{engine} with random rebinding"),
            _ => format!("{engine} on {threads} threads"),
        };
        let mut output = OutputHash::default();
        // The chain does not probe the turns that it takes.
        let compared = if engine == Engine::Chain { 1 } else { 2 };
        let mut counts = [0; 2];
        let mut compare = |probed: Probed| {
            let sort = usize::from(probed.handler as usize >= program.handlers.len());
            if engine == Engine::Sequential {
                histories[sort].push(probed.value as u32);
            }
            counts[sort] += 1;
            if sort >= compared
                || histories[sort].get(counts[sort] - 1) == Some(&(probed.value as u32))
            {
                return Ok(());
            }
            Err(RunError::Mismatch(format!(
                "{name} first differs from sequential at {} {}, {}",
                ["event", "turn"][sort],
                counts[sort],
                describe(probed, program)
            )))
        };
        let result = run(
            program,
            &Options { engine, threads, rebinds_at_random, ..options.clone() },
            &mut output,
            None,
            Some(&mut compare),
            None,
        );
        let is_complete = (0..compared).all(|sort| counts[sort] == histories[sort].len());
        match result {
            Ok(_) | Err(RunError::Fault(_))
                if ending(&output, &result) != expected || !is_complete =>
            {
                return Err(RunError::Mismatch(format!(
                    "{name} agrees on each event and turn, but its output or final state differs"
                )));
            }
            Ok(Report { digest, undone, turns_undone, .. }) => {
                passed(&format!("{name}: digest {digest:016x}, {} undone", undone + turns_undone))
            }
            Err(RunError::Fault(_)) => passed(&format!("{name}: the same run error")),
            Err(error) => return Err(error),
        }
    }
    examined.map(|_| ())
}
