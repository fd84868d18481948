//! Makes reversibility visible and checkable: `trace` and `verify`.
//!
//! Both run each event forward, backward and forward again. They need a program whose reversible
//! code announces each agent that it is about to write.

mod examiner;
mod naming;
mod trace;
mod verify;
mod watch;

use std::io;

pub(crate) use examiner::{Examiner, Inspector};
pub use trace::{TraceFilter, trace};
pub use verify::verify;

use crate::abi::Program;
use crate::event::Event;
use crate::output::{Sink, Value};
use crate::world::{World, values};

/// A committed event, and a hash of what it did.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Witness {
    pub time: f64,
    pub handler: u32,
    pub entity: i64,
    pub fingerprint: u64,
}

impl Witness {
    fn describe(&self, program: &Program) -> String {
        let handler = &program.handlers[self.handler as usize];
        format!(
            "{}.{} at time {}",
            program.spell(handler.kind, self.entity),
            handler.name,
            Value::Float(self.time)
        )
    }
}

/// An event as a call: `Town[3].visit(guests: 2)`.
fn spell_call(world: &World, event: &Event) -> String {
    let (route, program) = (world.route(event), world.program);
    let arguments = values::show(program, &route.handler.arguments, route.arguments(event));
    format!(
        "{}.{}{}",
        program.spell(route.handler.kind, route.entity_id(event)),
        route.handler.name,
        naming::abbreviate(arguments)
    )
}

/// Keeps only a hash of a run's output.
#[derive(Default)]
struct OutputHash(u64);

impl Sink for OutputHash {
    fn row(&mut self, table: usize, cells: &[Value]) -> io::Result<()> {
        self.0 = crate::random::combine(self.0, table as u64);
        cells.iter().try_for_each(|cell| self.print(&cell.to_string()))
    }

    fn print(&mut self, text: &str) -> io::Result<()> {
        self.0 = crate::random::combine_text(self.0, text);
        Ok(())
    }
}
