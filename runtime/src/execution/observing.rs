//! Passes what observed code has to tell on to the world's observer.

use super::Context;
use crate::abi::{Activity, Observation};
use crate::world::Observed;

impl Context<'_> {
    pub(super) fn observe(&mut self, site: u32, index: u32, id: i64, part: i64) {
        let world = self.world;
        let Some(observer) = &world.observer else { return };
        let plan = match world.program.observations[site as usize].what {
            Observation::Plan => self.steps.key_of_last_plan(),
            Observation::Begin(Activity::Action | Activity::Reaction, ..) => {
                self.steps.running_plan().header().key
            }
            _ => 0,
        };
        let mut observer = observer.lock().expect("a panic ends the run");
        let growth = observer.growth();
        if growth > 0 && self.afford(growth, "the log of one instant's stores").is_none() {
            return;
        }
        let observed = Observed {
            site,
            cause: self.cause as u32,
            index,
            id,
            part,
            key: self.key,
            home: self.home as u32,
            last_sent: self.sent.last().map(|sent| sent.event),
            plan,
        };
        self.cause = observer.observe(world, &observed).into();
    }
}
