//! Looks inside a run: `trace`, `verify`, `why`, and going back and forth by single events.
//!
//! The first two run each event and turn forward, backward and forward again. They need a program whose
//! reversible code announces each agent that it is about to write. All but `verify` need one that
//! is observed, too.

mod checking_engine;
mod examination;
mod inquiry;
mod inspection;
mod naming;
mod question;
mod stepper;
mod store_log;
mod subject;
mod trace;
mod trace_printer;
mod variables;
mod verify;
mod watch;

use std::io;
use std::sync::Arc;

use checking_engine::CheckingEngine;
use examination::{Examination, Inspector};
pub use inquiry::{Answer, Finding, Inquiry};
pub use inspection::Inspection;
pub(crate) use inspection::{globals, inspect, value_of};
pub use question::{Misnamed, entity_named};
pub(crate) use stepper::{Gate, Stepper};
pub use store_log::StoreLog;
pub use trace::trace;
pub use trace_printer::TraceFilter;
pub use variables::Target;
pub(crate) use variables::index_of;
pub use verify::verify;

use crate::abi::Program;
use crate::base::event::Event;
use crate::base::random::{combine, combine_text};
use crate::driver::{Driver, SharedState};
use crate::options::{Engine, Options};
use crate::output::{ProbeListener, Probed, Sink};
use crate::report::{Report, RunError};
use crate::table::Value;
use crate::world::World;

/// Takes a run from its set-up to its end, with one of two ways to look on.
fn run(
    program: &Program,
    options: &Options,
    sink: &mut dyn Sink,
    inspector: Option<&mut dyn Inspector>,
    listener: Option<ProbeListener>,
    log: Option<&StoreLog>,
) -> Result<Report, RunError> {
    let engine = if inspector.is_some() { Engine::Sequential } else { options.engine };
    let options = Options { engine, ..options.clone() };
    let mut shared = SharedState::new(program, &options).map_err(RunError::Resources)?;
    if shared.options.until.is_none() && program.needs_end_time() {
        return Err(RunError::Endless);
    }
    shared.world.probe = listener.is_some().then_some(fingerprint);
    shared.world.observer = log.map(StoreLog::observer);
    let examination = inspector.map(|inspector| Arc::new(Examination::new(inspector)));
    let mut driver = Driver::new(&shared, None);
    if let Some(examination) = &examination {
        CheckingEngine::install(&mut driver, examination.clone());
    }
    let result = driver.with_sink(sink, |driver, emitter| {
        emitter.probe_listener = listener.map(|listener| listener as ProbeListener);
        driver.set_up(emitter)?;
        driver.advance(f64::INFINITY, emitter)?;
        driver.run_end_records(emitter)
    });
    log.iter().for_each(|log| log.settle(&shared.world));
    examination.as_ref().and_then(|it| it.verdict().take()).map_or(result, Err)?;
    Ok(driver.report())
}

/// Hashes an event, its entity's fields and what it has sent.
fn fingerprint(
    world: &World,
    event: &Event,
    index: u32,
    sent: &mut dyn Iterator<Item = Event>,
) -> u64 {
    let own = world.hash_fields(world.hash_event(event), world.route(event).handler.kind, index);
    sent.map(|sent| world.hash_event(&sent)).fold(own, combine)
}

fn describe(probed: Probed, program: &Program) -> String {
    let index = probed.handler as usize;
    let (kind, name) = match program.handlers.get(index) {
        Some(handler) => (handler.kind, program.handler_name(handler)),
        None => {
            let turn = &program.turns[index - program.handlers.len()];
            (turn.kind, turn.name.clone())
        }
    };
    let entity = program.spell(kind, probed.entity);
    format!("{entity}.{} at time {}", naming::without_kind(&name), Value::Float(probed.time))
}

/// Keeps only a hash of a run's output.
#[derive(Default)]
struct OutputHash(u64);

impl Sink for OutputHash {
    fn row(&mut self, table: usize, cells: &[Value]) -> io::Result<()> {
        self.0 = combine(self.0, table as u64);
        cells.iter().try_for_each(|cell| self.print(&cell.to_string()))
    }

    fn print(&mut self, text: &str) -> io::Result<()> {
        self.0 = combine_text(self.0, text);
        Ok(())
    }
}
