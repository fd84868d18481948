//! Logs each store of an observed run that changes something, with the reads that it depended on.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::take;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard};

use super::naming::without_kind;
use super::variables::{Saved, Slot, Target, count_parts, differing, part_of};
use crate::abi::{Activity, Kind, LAST_ITEM, Observation, Program, Variable};
use crate::world::{Observed, Observer, SharedObserver, World};

/// One call of the model's code by the runtime.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Actor {
    /// Of its beginning.
    pub site: u32,
    pub activity: Activity,
    pub id: i64,
    pub time: f64,
    /// For an event, its order. It tells any other from those around it.
    pub serial: u64,
}

pub(super) struct Store {
    pub target: Target,
    /// Of a whole array, list or struct, the parts that have changed. Empty stands for all.
    pub changed: Box<[Range<u32>]>,
    /// For a send, the handler and the id of its entity.
    pub old: Saved,
    pub new: Saved,
    pub site: u32,
    pub actor: Actor,
    pub cause: u32,
}

/// What some code has read. It could see the stores before `before`, except the `hidden` ones.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Reading {
    pub target: Target,
    pub before: u32,
    pub hidden: [u32; 2],
}

/// A cause is an index among these, from 1. It stands for `earlier` and one thing more.
enum Cause {
    Read { earlier: u32, reading: Reading },
    Join { earlier: u32, other: u32 },
}

/// A store that has been announced, with the index of its owner and the hashes of its old parts.
struct Announced(Store, u32, Vec<u64>);

#[derive(Default)]
pub(super) struct Log {
    pub stores: Vec<Store>,
    causes: Vec<Cause>,
    /// If not, it only logs the stores.
    pub skips_causes: bool,
    actor: Option<Actor>,
    begun: u64,
    /// The numbers of stores and of causes when that began, and whether its causes are needed.
    start: (usize, usize),
    has_effects: bool,
    /// The script that waits for turns or a step, and its cause.
    script: Option<(Actor, u32)>,
    /// In a step, the number of stores when its calls began, or its reactions.
    phase_start: usize,
    plans: BTreeMap<u64, u32>,
    announced: Option<Announced>,
    /// Moves and deaths that take effect before the next observation, or with their action.
    immediate: Vec<Announced>,
    deferred: Vec<Announced>,
}

/// The stores of an observed run, since it began or since the log was last cleared.
#[derive(Clone, Default)]
pub struct StoreLog(Arc<Mutex<Log>>);

impl StoreLog {
    pub(super) fn lock(&self) -> MutexGuard<'_, Log> {
        self.0.lock().expect("a panic ends the run")
    }

    pub(crate) fn observer(&self) -> SharedObserver {
        self.0.clone()
    }

    /// To follow the last code that has run.
    pub(crate) fn settle(&self, world: &World) {
        self.lock().settle(world, |_| true);
    }

    /// The same, within a script that may go on.
    pub(super) fn settle_all_but_scripts(&self, world: &World) {
        self.lock().settle(world, |actor| actor.activity != Activity::Script);
    }

    /// How much memory it takes.
    pub fn bytes(&self) -> usize {
        let log = self.lock();
        size_of_val(log.stores.as_slice()) + size_of_val(log.causes.as_slice())
    }

    /// For between two instants.
    pub fn clear(&self) {
        *self.lock() = Log::default();
    }
}

impl Actor {
    pub fn entity(self, program: &Program) -> Option<(Kind, i64)> {
        self.function(program).0.map(|kind| (kind, self.id))
    }

    /// Its owner, and its name as `Kind.name`.
    pub fn function(self, program: &Program) -> (Option<Kind>, &str) {
        match &program.observations[self.site as usize].what {
            Observation::Begin(_, kind, name) => (*kind, name.trim_end_matches("<every>")),
            _ => unreachable!("an actor begins"),
        }
    }

    pub fn spell(self, program: &Program) -> String {
        let (_, name) = self.function(program);
        let entity = self.entity(program).map(|(kind, id)| program.spell(kind, id));
        let entity = entity.unwrap_or_default();
        let own = without_kind(name);
        let (planner, part) = own.rsplit_once('.').unwrap_or_default();
        match self.activity {
            Activity::SetUp => format!("the set-up of {entity}"),
            Activity::Script if name == "globals" => "the set-up".to_owned(),
            Activity::Script => {
                let line = program.observations[self.site as usize].line.number;
                format!("the `{name}` script of line {line}")
            }
            Activity::Event => format!("the event {entity}.{own}()"),
            Activity::Turn => format!("the turn {entity}.{own}()"),
            Activity::Call => format!("the step {entity}.{own}()"),
            Activity::Action => format!("the plan of {entity}.{planner}()"),
            Activity::Reaction => format!("the plan's `{part}` in {entity}.{planner}()"),
        }
    }
}

impl Store {
    /// The handler and the entity, if it is a send.
    pub fn addressee(&self, program: &Program) -> Option<(usize, (Kind, i64))> {
        match (self.target.slot.variable, &self.old) {
            (Variable::Event, &Saved::Bytes([handler, id])) => {
                Some((handler as usize, (program.handlers[handler as usize].kind, id as i64)))
            }
            _ => None,
        }
    }

    /// The entity that it changes, or sends to.
    pub fn subject(&self, program: &Program) -> Option<(Kind, i64)> {
        self.addressee(program).map(|(_, entity)| entity).or(self.target.slot.owner())
    }

    fn answers(&self, Target { slot, part }: Target) -> bool {
        let has_changed = |part| self.changed.iter().any(|run| run.contains(&part));
        self.target.slot == slot
            && match (part, self.target.part) {
                (Some(asked), Some(own)) => asked == own,
                (Some(asked), None) => self.changed.is_empty() || has_changed(asked),
                (None, _) => true,
            }
    }
}

impl Log {
    /// The index of the last store that gave what was read.
    pub fn find(&self, reading: &Reading) -> Option<usize> {
        let [start, end] = reading.hidden.map(|index| index as usize);
        let visible = &self.stores[..self.stores.len().min(reading.before as usize)];
        let mut candidates = visible.iter().enumerate().rev();
        let found = candidates
            .find(|(index, store)| store.answers(reading.target) && !(start..end).contains(index));
        found.map(|(index, _)| index)
    }

    /// The last reading of each target that a cause stands for, the latest first.
    pub fn readings(&self, cause: u32) -> Vec<Reading> {
        let (mut readings, mut targets) = (Vec::new(), BTreeSet::new());
        let mut left = BTreeSet::from([cause]);
        while let Some(index) = left.pop_last().and_then(|cause| cause.checked_sub(1)) {
            match &self.causes[index as usize] {
                Cause::Join { earlier, other } => left.extend([earlier, other]),
                Cause::Read { earlier, reading } => {
                    left.insert(*earlier);
                    readings.extend(targets.insert(reading.target).then(|| reading.clone()));
                }
            }
        }
        readings
    }

    fn add(&mut self, cause: Cause) -> u32 {
        if self.skips_causes {
            return 0;
        }
        self.causes.push(cause);
        self.causes.len() as u32
    }

    fn activity(&self) -> Activity {
        self.actor.map_or(Activity::Script, |actor| actor.activity)
    }

    fn begin(&mut self, world: &World, activity: Activity, seen: &Observed) -> u32 {
        match (self.activity(), activity) {
            (Activity::Call | Activity::Action, Activity::Reaction) => {
                self.settle_immediate(world);
                for Announced(store, index, hashes) in &mut self.deferred {
                    (store.old, *hashes) = saved_now(world, store.target, *index);
                }
                self.phase_start = self.stores.len();
            }
            (_, Activity::Call | Activity::Action | Activity::Reaction) => {}
            (_, Activity::Turn) => self.settle(world, |actor| actor.activity == Activity::Turn),
            _ => self.settle(world, |_| true),
        }
        if !self.has_effects {
            self.causes.truncate(self.start.1);
        }
        self.start = (self.stores.len(), self.causes.len());
        self.has_effects = false;
        self.begun += 1;
        let serial = if activity == Activity::Event { seen.key.order } else { self.begun };
        let time = seen.key.time();
        self.actor = Some(Actor { site: seen.site, activity, id: seen.id, time, serial });
        match activity {
            Activity::Turn | Activity::Call => self.script.map_or(0, |(_, cause)| cause),
            Activity::Action | Activity::Reaction => self.plans.get(&seen.plan).map_or(0, |it| *it),
            Activity::SetUp | Activity::Script | Activity::Event => 0,
        }
    }

    /// A step's code sees most of the world as it was when its phase began.
    fn reading(&self, world: &World, target: Target, seen: &Observed) -> Reading {
        let before = self.stores.len();
        let is_own = || self.actor.and_then(|it| it.entity(world.program)) == target.slot.owner();
        let is_at_target = || {
            let owner = target.slot.variable.owner();
            owner.is_some_and(|kind| world.region_of(kind, seen.index) == seen.home)
        };
        let hidden_until = match self.activity() {
            Activity::Action if is_own() || is_at_target() => 0,
            Activity::Reaction if is_own() => 0,
            activity if activity.is_in_step() => self.start.0,
            _ => 0,
        };
        let hidden = [self.phase_start.min(hidden_until), hidden_until].map(|index| index as u32);
        Reading { target, before: before as u32, hidden }
    }

    fn store_of(&mut self, target: Target, old: Saved, new: Saved, seen: &Observed) -> Store {
        self.has_effects = true;
        let actor = self.actor.expect("code has begun");
        Store { target, changed: Box::new([]), old, new, site: seen.site, actor, cause: seen.cause }
    }

    fn announce(&mut self, world: &World, target: Target, seen: &Observed) -> Announced {
        let (old, hashes) = match seen.part {
            LAST_ITEM => saved_with_length(world, target, seen.index),
            _ => saved_now(world, target, seen.index),
        };
        let had_effects = self.has_effects;
        let mut store = self.store_of(target, old, Saved::Unborn, seen);
        self.has_effects = had_effects;
        if seen.part == LAST_ITEM {
            store.changed = Box::new([Range::default()]);
        }
        Announced(store, seen.index, hashes)
    }

    /// Logs it if the value has changed.
    fn complete(&mut self, world: &World, Announced(mut store, index, old): Announced) {
        let is_at_end = !store.changed.is_empty();
        let save = if is_at_end { saved_with_length } else { saved_now };
        let new;
        (store.new, new) = save(world, store.target, index);
        if old == new {
            return;
        }
        if is_at_end {
            store.changed[0] = old[0].min(new[0]) as u32..old[0].max(new[0]) as u32;
        } else if store.target.part.is_none() {
            store.changed = differing(&old[1..], &new[1..]).into();
        }
        self.has_effects = true;
        self.stores.push(store);
    }

    /// Of several moves of one agent, the last counts.
    fn complete_intents(&mut self, world: &World, intents: Vec<Announced>) {
        let mut seen = BTreeSet::new();
        let mut last: Vec<_> =
            intents.into_iter().rev().filter(|it| seen.insert(it.0.target)).collect();
        while let Some(intent) = last.pop() {
            let Slot { variable, id } = intent.0.target.slot;
            let lives = variable.owner().is_some_and(|kind| world.id_of(kind, intent.1) == id);
            if lives || matches!(variable, Variable::Life(_)) {
                self.complete(world, intent);
            }
        }
    }

    fn settle_immediate(&mut self, world: &World) {
        let intents = take(&mut self.immediate);
        self.complete_intents(world, intents);
    }

    /// Logs what has waited for the end of the latest actors for which `has_ended` holds.
    fn settle(&mut self, world: &World, has_ended: impl Fn(Actor) -> bool) {
        let waiting = self.deferred.iter().rposition(|it| !has_ended(it.0.actor));
        let mut intents = take(&mut self.immediate);
        intents.extend(self.deferred.drain(waiting.map_or(0, |last| last + 1)..));
        if !intents.is_empty() {
            self.complete_intents(world, intents);
        }
    }

    fn log_birth(&mut self, world: &World, kind: usize, seen: &Observed) {
        let fields = 0..world.program.fields_of(Kind::Agent(kind)).len();
        let fields = fields.map(|field| Variable::Field(Kind::Agent(kind), field));
        for variable in [Variable::Life(kind), Variable::Host(kind)].into_iter().chain(fields) {
            let target = Target::whole(variable, seen.id);
            let (new, _) = saved_with_length(world, target, seen.index);
            let store = self.store_of(target, Saved::Unborn, new, seen);
            self.stores.push(store);
        }
    }
}

/// With a hash of the value, and then one of each part of a whole variable.
fn saved_now(world: &World, target: Target, index: u32) -> (Saved, Vec<u64>) {
    let saved = target.read(world, index, |shape, place| {
        let count = if target.part.is_none() { count_parts(shape, place) } else { 0 };
        let parts = (0..count).filter_map(|part| part_of(shape, place, part));
        let hashes = [(shape, place)].into_iter().chain(parts);
        let hashes = hashes.map(|(shape, place)| world.hash_value(0, shape, place));
        (Saved::of(world.program, shape, place), hashes.collect())
    });
    saved.expect("a store is within its list")
}

/// So that each `push` need not go through the whole list.
fn saved_with_length(world: &World, target: Target, index: u32) -> (Saved, Vec<u64>) {
    target.slot.read(world, index, |shape, place| {
        (Saved::of(world.program, shape, place), vec![count_parts(shape, place) as u64])
    })
}

impl Observer for Log {
    fn observe(&mut self, world: &World, seen: &Observed) -> u32 {
        let what = &world.program.observations[seen.site as usize].what;
        // The position of a move is announced just after its region.
        let is_same_move = matches!(what, Observation::Intent(Variable::Field(..), _));
        if !self.immediate.is_empty() && self.activity() != Activity::Action && !is_same_move {
            self.settle_immediate(world);
        }
        let target = |variable| match variable {
            Variable::Counter(first) => {
                Target::whole(Variable::Counter(first + seen.id as usize), 0)
            }
            _ => Target { part: seen.part.try_into().ok(), ..Target::whole(variable, seen.id) },
        };
        let earlier = seen.cause;
        match *what {
            Observation::Begin(activity, ..) => return self.begin(world, activity, seen),
            Observation::Read(variable) => {
                let reading = self.reading(world, target(variable), seen);
                return self.add(Cause::Read { earlier, reading });
            }
            Observation::Join if seen.index == 0 || seen.index == earlier => {}
            Observation::Join => return self.add(Cause::Join { earlier, other: seen.index }),
            Observation::BeforeStore { variable, .. } => {
                self.announced = Some(self.announce(world, target(variable), seen))
            }
            Observation::Store => {
                self.announced.take().into_iter().for_each(|it| self.complete(world, it))
            }
            Observation::Intent(variable, is_delayed) => {
                let intent = self.announce(world, target(variable), seen);
                let waits = matches!(self.activity(), Activity::Call | Activity::Reaction);
                self.has_effects = true;
                if is_delayed || waits { &mut self.deferred } else { &mut self.immediate }
                    .push(intent);
            }
            Observation::Birth(kind) => self.log_birth(world, kind, seen),
            Observation::Send => {
                let event = seen.last_sent.expect("it has just been sent");
                let target = Target::whole(Variable::Event, event.order as i64);
                let route = world.route(&event);
                let what = Saved::Bytes([event.handler.into(), route.entity_id(&event) as u64]);
                let store = self.store_of(target, what, Saved::Bytes([event.time_bits, 0]), seen);
                self.stores.push(store);
            }
            Observation::Plan => {
                self.has_effects = true;
                self.plans.insert(seen.plan, earlier);
            }
            Observation::HandOver => {
                self.has_effects = true;
                self.script = self.actor.map(|actor| (actor, earlier));
                self.phase_start = self.stores.len();
            }
            Observation::Resume => {
                self.settle(world, |actor| actor.activity != Activity::Script);
                self.plans.clear();
                self.has_effects = true;
                self.actor = self.script.map(|(actor, _)| actor);
            }
        }
        earlier
    }

    fn growth(&self) -> usize {
        fn of<T>(all: &Vec<T>) -> usize {
            if all.len() == all.capacity() { size_of_val(all.as_slice()) } else { 0 }
        }
        of(&self.stores) + of(&self.causes)
    }
}
