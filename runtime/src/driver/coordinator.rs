//! What the driver needs from a higher layer, if other processes hold parts of the world.

use super::Summary;
use crate::base::event::{Event, Key};
use crate::engines::timewarp::Gateway;
use crate::engines::{EventEngine, EventScheduler};
use crate::execution::{AskEngine, RemoteState, StepEngine};
use crate::output::{Emitter, Output};
use crate::report::RunError;

/// Keeps the other processes in step with the driver.
pub(crate) trait Coordinator: Send {
    /// Has each run a stage of the set-up for its own regions, and gives the outputs. Gives none if
    /// the driver must do it, as a script.
    fn set_up(&self, kind: usize, stage: usize) -> Option<Vec<(Key, Output)>>;
    fn end_set_up(&self);
    /// Without an index, the script may change anything.
    fn begin_script(&self, script: Option<usize>);
    /// Gives back what was fetched.
    fn end_script(&self, engine: &mut dyn EventEngine);
    /// Takes a committed event, for whichever process has its target.
    fn post(&self, event: &Event);
    /// The time of the earliest event that is not in the driver's own queues.
    fn earliest_event(&self) -> f64;
    /// To come before each slice of events.
    fn begin_events(&self);
    fn has_live_events(&self, engine: &mut dyn EventEngine) -> bool;
    /// Has each write the rows of its own entities for a record, and says whether they could.
    fn write_rows(&self, record: usize, time: f64, emitter: &mut Emitter)
    -> Result<bool, RunError>;
    /// No script or event is in progress, so regions may go to other processes.
    fn pause(&self, engine: &mut dyn EventEngine);
    /// What each process has done.
    fn sum_up(&self, scheduler: &mut EventScheduler) -> Vec<Summary>;
}

/// The other processes, as each lower layer sees them.
pub(crate) struct OtherRanks<'w> {
    pub coordinator: Box<dyn Coordinator + 'w>,
    pub remote: Box<dyn RemoteState + 'w>,
    pub steps: Box<dyn StepEngine + 'w>,
    pub asks: Box<dyn AskEngine + 'w>,
    pub gateway: Box<dyn Gateway + 'w>,
}
