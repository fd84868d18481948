//! Writes the entries of a trace: those that it is given for events and turns, and from the log of
//! stores those for steps and scripts.

use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard};

use super::inquiry::Finding;
use super::store_log::{Store, StoreLog};
use super::variables::{Saved, spell_time};
use crate::abi::{Activity, Kind, Program, Variable};
use crate::output::Sink;
use crate::table::Value;

/// More lines than this in one part of one entry are counted, not shown.
const MOST_LINES: usize = 40;

/// What to describe. Start from `TraceFilter::default()`, which takes all.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TraceFilter {
    /// Skips what comes before this time.
    pub from: f64,
    /// Ends the run after so many entries.
    pub events: Option<u64>,
    /// Takes only this handler, or asked or stepped method, as `Kind.name`.
    pub handler: Option<String>,
    /// Takes only what this entity does, and what changes it or sends to it.
    pub entity: Option<(Kind, i64)>,
}

pub(super) struct Printer<'a> {
    pub filter: &'a TraceFilter,
    pub log: StoreLog,
    program: &'a Program,
    /// With how many entries it may still take.
    out: Mutex<(&'a mut (dyn Write + Send), u64)>,
}

impl<'a> Printer<'a> {
    pub fn new(
        program: &'a Program,
        filter: &'a TraceFilter,
        out: &'a mut (dyn Write + Send),
    ) -> Self {
        let log = StoreLog::default();
        log.lock().skips_causes = true;
        Self { filter, log, program, out: Mutex::new((out, filter.events.unwrap_or(u64::MAX))) }
    }

    fn out(&self) -> MutexGuard<'_, (&'a mut (dyn Write + Send), u64)> {
        self.out.lock().expect("a panic ends the run")
    }

    pub fn is_done(&self) -> bool {
        self.out().1 == 0
    }

    pub fn write(&self, time: f64, title: &str, parts: &[(&str, Vec<String>)]) -> io::Result<()> {
        let mut text = format!("time {}  {title}\n", spell_time(time));
        for (label, lines) in parts {
            text.extend(lines.iter().take(MOST_LINES).map(|line| format!("  {label:5}  {line}\n")));
            let more = lines.len().checked_sub(MOST_LINES + 1).map(|more| more + 1);
            text.extend(more.map(|more| format!("  {label:5}  … and {more} more\n")));
        }
        let (out, left) = &mut *self.out();
        let Some(fewer) = left.checked_sub(1) else { return Ok(()) };
        *left = fewer;
        writeln!(out, "{text}")
    }

    /// Describes what steps and scripts have done since the last time.
    pub fn catch_up(&self) -> io::Result<()> {
        let mut stores = std::mem::take(&mut self.log.lock().stores);
        stores.retain(|store| !matches!(store.actor.activity, Activity::Event | Activity::Turn));
        // A step's moves and deaths are logged at its end.
        stores.sort_by_key(|store| store.actor.serial);
        let entries = stores.chunk_by(|a, b| a.actor == b.actor);
        entries.filter(|own| self.takes(own)).try_for_each(|own| self.write_stores(own))
    }

    fn takes(&self, stores: &[Store]) -> bool {
        let TraceFilter { from, handler, entity, .. } = self.filter;
        let actor = stores[0].actor;
        let name = actor.function(self.program).1;
        let is_named = |wanted: &String| {
            name.strip_prefix(wanted).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        let is_involved = actor.entity(self.program) == *entity
            || stores.iter().any(|store| store.subject(self.program) == *entity);
        actor.time >= *from
            && handler.as_ref().is_none_or(is_named)
            && if entity.is_some() { is_involved } else { actor.activity != Activity::SetUp }
    }

    fn write_stores(&self, stores: &[Store]) -> io::Result<()> {
        let (program, actor) = (self.program, stores[0].actor);
        let own = actor.entity(program);
        let is_wanted = |store: &&Store| {
            self.filter
                .entity
                .is_none_or(|it| own == Some(it) || store.subject(program) == Some(it))
        };
        let mut parts = ["store", "spawn", "send"].map(|label| (label, Vec::new()));
        for store in stores.iter().filter(is_wanted) {
            let Finding { name, old, new, is_send, .. } = Finding::of(program, store);
            let is_own = own.is_some() && store.target.slot.owner() == own;
            let name = if is_own { store.target.own_name(program) } else { name };
            match (&store.old, store.target.slot.variable) {
                _ if is_send => parts[2].1.push(format!("{name} at {new}")),
                (Saved::Unborn, Variable::Life(_)) => {
                    parts[1].1.push(name.trim_end_matches(".alive").to_owned())
                }
                (Saved::Unborn, _) => {}
                _ => parts[0].1.push(format!("{name}: {} → {new}", old.unwrap_or_default())),
            }
        }
        self.write(actor.time, actor.spell(program).trim_start_matches("the "), &parts)
    }
}

/// The pauses between instants are its chance to write.
impl Sink for &Printer<'_> {
    fn row(&mut self, _table: usize, _cells: &[Value]) -> io::Result<()> {
        Ok(())
    }

    fn print(&mut self, _text: &str) -> io::Result<()> {
        Ok(())
    }

    fn wants_pause(&mut self) -> bool {
        self.catch_up().is_err() || self.is_done()
    }
}
