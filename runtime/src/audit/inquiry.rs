//! Finds the store that gave a variable its value, and those that led to that store.
//!
//! It goes through the logs of a run's stretches from the last to the first. What one of them cannot
//! answer stays open for the one before.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::sync::Arc;

use super::store_log::{Actor, Log, Reading, Store, StoreLog};
use super::variables::{Slot, Target, spell_time};
use crate::abi::{Activity, Kind, Line, Observation, Program, Variable};

/// It explains at most so many stores, each by at most so many causes.
const MOST_EXPLAINED: usize = 200;
const MOST_CAUSES: usize = 8;
/// The levels of a question on the main thread of the story.
const UNLIMITED: u32 = u32::MAX;

/// A store, or the sending of an event.
#[derive(Clone, Debug)]
pub struct Finding {
    /// When it happened.
    pub time: f64,
    /// The variable or its part, or the event.
    pub name: String,
    /// None for a newborn's, and for an event.
    pub old: Option<String>,
    /// The value, or the time for which the event was sent.
    pub new: String,
    /// Whether it is the sending of an event.
    pub is_send: bool,
    /// The event, turn, step, plan or script.
    pub actor: String,
    /// Where it stands in the model.
    pub line: Arc<Line>,
    /// None if they lie beyond the depth.
    pub causes: Option<Vec<Answer>>,
    /// How many more there are.
    pub omitted: usize,
}

/// Where a value, or an event, has come from.
#[derive(Clone, Debug)]
pub enum Answer {
    /// An index among the findings. An event has since sent itself anew so many times.
    Found(usize, u64),
    /// No store has changed it. It has the name, and the value.
    Default(String, String),
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Question {
    /// How many more levels of causes are wanted. The deepest go first, since a store is explained
    /// only once.
    levels: u32,
    /// The finding that asks, and its place among that one's causes.
    asker: Reverse<Option<(usize, usize)>>,
    reading: Reading,
    /// The variable that the main thread follows, and whose it was.
    thread: Slot,
    repeats: u64,
}

/// One question, on its way back through a run.
pub struct Inquiry {
    /// In the order in which they were found.
    pub findings: Vec<Finding>,
    /// To the question itself.
    pub answer: Answer,
    open: Vec<Question>,
    explained: usize,
}

fn at_end(target: Target) -> Reading {
    Reading { target, before: u32::MAX, hidden: [0; 2] }
}

fn by_default(program: &Program, target: Target) -> Answer {
    Answer::Default(target.name(program), target.default_value(program))
}

/// What has made an event run. An arrival follows from its move.
fn sending_of(program: &Program, actor: Actor, store: usize) -> Option<Reading> {
    let (kind, name) = actor.function(program);
    let target = match kind {
        _ if actor.activity != Activity::Event => return None,
        Some(Kind::Agent(kind)) if name.ends_with(".arrive") => {
            Target::whole(Variable::Host(kind), actor.id)
        }
        _ => Target::whole(Variable::Event, actor.serial as i64),
    };
    Some(Reading { before: store as u32, ..at_end(target) })
}

impl Finding {
    pub(super) fn of(program: &Program, store: &Store) -> Self {
        let show = |saved| store.target.show(program, saved);
        let sent = store.addressee(program).map(|(handler, (kind, id))| {
            let name = program.handlers[handler].name.trim_end_matches("<every>");
            format!("{}.{name}()", program.spell(kind, id))
        });
        Self {
            time: store.actor.time,
            is_send: sent.is_some(),
            old: show(&store.old).filter(|_| sent.is_none()),
            new: show(&store.new).unwrap_or_default(),
            name: sent.unwrap_or_else(|| store.target.name(program)),
            actor: store.actor.spell(program),
            line: program.observations[store.site as usize].line.clone(),
            causes: None,
            omitted: 0,
        }
    }

    /// What has happened, in a few words.
    pub fn change(&self) -> String {
        let Self { name, new, .. } = self;
        match (&self.old, name.strip_suffix(".alive")) {
            _ if self.is_send => format!("{name} is sent (due at {new})"),
            (None, Some(agent)) => format!("{agent} is born"),
            (Some(old), Some(agent)) if old == "true" => format!("{agent} dies"),
            (None, _) => format!("{name} starts as {new}"),
            (Some(old), _) => format!("{name}: {old} → {new}"),
        }
    }

    /// Its time as the tables spell it.
    pub fn when(&self) -> String {
        spell_time(self.time)
    }
}

impl Inquiry {
    /// Without a depth, it follows one cause of each store as far as that leads, and names the others.
    pub fn new(program: &Program, target: Target, depth: Option<u32>) -> Self {
        let question = Question {
            levels: depth.map_or(UNLIMITED, |depth| depth.min(UNLIMITED - 1)),
            asker: Reverse(None),
            reading: at_end(target),
            thread: target.slot,
            repeats: 0,
        };
        let answer = by_default(program, target);
        Self { findings: Vec::new(), answer, open: vec![question], explained: 0 }
    }

    /// Whether an earlier log could add to it.
    pub fn is_open(&self) -> bool {
        !self.open.is_empty()
    }

    /// Takes the log that ends where the last one began.
    pub fn consult(&mut self, program: &Program, log: &StoreLog) {
        let log = log.lock();
        let mut questions = BinaryHeap::from(std::mem::take(&mut self.open));
        let mut known = BTreeMap::new();
        while let Some(question) = questions.pop() {
            let Some(index) = log.find(&question.reading) else {
                self.open.push(Question { reading: at_end(question.reading.target), ..question });
                continue;
            };
            let store = &log.stores[index];
            if let Some(reading) = repeated_sending(program, store, index) {
                questions.push(Question { reading, repeats: question.repeats + 1, ..question });
                continue;
            }
            let finding = *known.entry(index).or_insert_with(|| {
                self.findings.push(Finding::of(program, store));
                self.findings.len() - 1
            });
            *self.answer_to(question.asker.0) = Answer::Found(finding, question.repeats);
            let is_new = self.findings[finding].causes.is_none();
            if is_new && question.levels > 0 && self.explained < MOST_EXPLAINED {
                self.explained += 1;
                questions.extend(self.explain(program, &log, (finding, index), &question));
            }
        }
    }

    fn answer_to(&mut self, asker: Option<(usize, usize)>) -> &mut Answer {
        let Some((finding, cause)) = asker else { return &mut self.answer };
        &mut self.findings[finding].causes.as_mut().expect("it has asked")[cause]
    }

    /// Gives a finding its causes, and asks where each has come from.
    fn explain(
        &mut self,
        program: &Program,
        log: &Log,
        (finding, index): (usize, usize),
        asked: &Question,
    ) -> Vec<Question> {
        let store = &log.stores[index];
        let subject = store.subject(program);
        let mut readings = log.readings(store.cause);
        readings.extend(sending_of(program, store.actor, index));
        let is_shown = |reading: &Reading| !reading.target.own_name(program).starts_with('<');
        readings.retain(is_shown);
        readings.sort_by_cached_key(|Reading { target: Target { slot, .. }, .. }| {
            (is_fixed(program, slot.variable), rank(*slot, asked.thread.variable, subject))
        });
        let omitted = readings.len().saturating_sub(MOST_CAUSES);
        readings.truncate(MOST_CAUSES);
        let causes = readings.iter().map(|reading| by_default(program, reading.target)).collect();
        (self.findings[finding].causes, self.findings[finding].omitted) = (Some(causes), omitted);
        let question = |(place, reading): (usize, Reading)| {
            let is_event = reading.target.slot.variable == Variable::Event;
            Question {
                levels: match asked.levels {
                    UNLIMITED if place == 0 => UNLIMITED,
                    UNLIMITED => 0,
                    levels => levels - 1,
                },
                asker: Reverse(Some((finding, place))),
                thread: if is_event { asked.thread } else { reading.target.slot },
                reading,
                repeats: 0,
            }
        };
        readings.into_iter().enumerate().map(question).collect()
    }
}

/// If an event has only sent its like to its own entity, the story goes on with its own sender.
fn repeated_sending(program: &Program, store: &Store, index: usize) -> Option<Reading> {
    let (handler, entity) = store.addressee(program)?;
    let name = program.handler_name(&program.handlers[handler]);
    let is_own = store.actor.entity(program) == Some(entity)
        && store.actor.function(program).1 == name.trim_end_matches("<every>");
    sending_of(program, store.actor, index).filter(|_| is_own)
}

/// Whether it is a field that only its entity's set-up assigns, and so has no story.
fn is_fixed(program: &Program, field: Variable) -> bool {
    let changes = |what: &Observation| match *what {
        Observation::BeforeStore { variable, is_set_up: false }
        | Observation::Intent(variable, _) => variable == field,
        _ => false,
    };
    matches!(field, Variable::Field(..))
        && !program.observations.iter().any(|site| changes(&site.what))
}

/// The cause that best continues the story comes first: what passes from one entity to another.
fn rank(cause: Slot, thread: Variable, subject: Option<(Kind, i64)>) -> u8 {
    let is_anothers = cause.owner() != subject;
    let is_alike = cause.variable.owner() == thread.owner();
    match cause.variable {
        variable if variable == thread && is_anothers => 0,
        Variable::Event => 1,
        Variable::Field(..) if is_alike && is_anothers => 2,
        variable if variable == thread => 3,
        Variable::Field(..) | Variable::Global(_) | Variable::Counter(_) => 4,
        Variable::Host(_) | Variable::Life(_) => 5,
    }
}
