//! Checks the reverse code on every event, and every engine against the sequential one.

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
    let examined = run(watched, &sequential, &mut output, Some(&mut ExamineAll), None);
    let expected = ending(&output, &examined);
    match examined {
        Ok(Report { events, .. }) => {
            passed(&format!("{events} events ran forward, backward and forward again"))
        }
        Err(RunError::Fault(_)) => {
            passed("every event up to a run error ran forward, backward and forward again")
        }
        Err(error) => return Err(error),
    }

    let parallel = [Engine::RegionLock, Engine::TimeWarp, Engine::Chain]
        .into_iter()
        .filter(|&engine| engine != Engine::Chain || program.turns.len() + program.steps.len() > 0)
        .flat_map(|engine| THREAD_COUNTS.map(|threads| (engine, threads, false)))
        .chain([(Engine::TimeWarp, 2, true)]);
    // Half of each fingerprint is enough to find a difference, and halves the memory.
    let mut history: Vec<u32> = Vec::new();
    for (engine, threads, rebinds_at_random) in
        [(Engine::Sequential, 1, false)].into_iter().chain(parallel)
    {
        let name = match threads {
            1 => engine.to_string(),
            _ if rebinds_at_random => format!("{engine} with random rebinding"),
            _ => format!("{engine} on {threads} threads"),
        };
        let mut output = OutputHash::default();
        let mut count = 0;
        let mut compare = |probed: Probed| {
            if engine == Engine::Sequential {
                history.push(probed.value as u32);
            }
            count += 1;
            if history.get(count - 1) == Some(&(probed.value as u32)) {
                return Ok(());
            }
            Err(RunError::Mismatch(format!(
                "{name} first differs from sequential at event {count}, {}",
                describe(probed, program)
            )))
        };
        let result = run(
            program,
            &Options { engine, threads, rebinds_at_random, ..options.clone() },
            &mut output,
            None,
            Some(&mut compare),
        );
        match result {
            Ok(_) | Err(RunError::Fault(_))
                if ending(&output, &result) != expected || count != history.len() =>
            {
                return Err(RunError::Mismatch(format!(
                    "{name} agrees on its {count} events, but its output or final state differs"
                )));
            }
            Ok(Report { digest, undone, .. }) => {
                passed(&format!("{name}: digest {digest:016x}, {undone} undone"))
            }
            Err(RunError::Fault(_)) => passed(&format!("{name}: the same run error")),
            Err(error) => return Err(error),
        }
    }
    examined.map(|_| ())
}
