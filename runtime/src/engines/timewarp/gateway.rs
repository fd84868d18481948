//! Time Warp's way to the workers of other processes.

use super::{Commit, Round, Shared};
use crate::base::event::Event;
use crate::engines::Alarm;

/// To the workers it is one more of them, with a mailbox.
pub(crate) trait Gateway: Send + Sync {
    /// All processes do this together, between rounds. Gives a time before which no other has an
    /// event.
    fn deliver_mail(&self, shared: &Shared) -> f64;
    /// The same within a round, for events that it will run.
    fn forward(&self, shared: &Shared);
    /// Gives the round that the first process has planned, if any.
    fn agree_on(&self, own: Option<Round>) -> Option<Round>;
    /// For a run error in a safe round.
    fn alarm(&self) -> &dyn Alarm;
    /// Moves messages both ways, and ends the round here once it is over everywhere.
    fn attend(&self, shared: &Shared);
    /// Takes committed events whose targets are elsewhere.
    fn post(&self, events: &[Event]);
    /// Passes on what the round has left for others, and gives the first what all have achieved.
    fn conclude(&self, shared: &Shared, commit: Commit) -> Commit;
}
