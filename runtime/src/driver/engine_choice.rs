//! Decides which engines a run may use, and afterwards says what ran in order, and why.

use crate::abi::{Program, Turn};
use crate::engines::EventFigures;
use crate::execution::{AskFigures, ChainFigures, StepFigures};
use crate::options::{Engine, MAX_THREADS, Options, cores};

/// If more than one turn in this many strays, that takes longer than the rest.
const MANY_STRAYS: u64 = 256;

pub(crate) struct EngineChoice<'p> {
    program: &'p Program,
    asked: Engine,
    is_on_cluster: bool,
    pub threads: usize,
    pub for_events: Engine,
    /// For the turns that territories leave.
    pub for_turns: Engine,
    pub has_territories: bool,
    pub for_steps: Engine,
    /// Why `auto` need not even measure events, and turns.
    event_obstacle: Option<&'p str>,
    turn_obstacle: Option<&'p str>,
    /// Why some turn has no footprint.
    unbounded: Option<&'p str>,
    /// Why the tiles of some step must keep in step.
    lockstep: Option<&'p str>,
}

impl<'p> EngineChoice<'p> {
    pub fn new(program: &'p Program, options: &Options) -> Self {
        let threads = match options.engine {
            Engine::Sequential => 1,
            Engine::Auto => options.threads.clamp(1, cores()),
            _ => options.threads.clamp(1, MAX_THREADS),
        };
        let alone = (threads == 1).then_some(if options.threads <= 1 {
            "it was given one thread"
        } else {
            "there is one core"
        });
        let event_obstacle = alone
            .or(program.handlers.is_empty().then_some("the model has no events, turns or steps"))
            .or((program.region_count() < 2).then_some("the model has one region"));
        let unbounded =
            program.turns.iter().find_map(|turn| turn.footprint.as_ref().err().map(String::as_str));
        let suits_chain = |turn: &Turn| {
            turn.footprint.as_ref().is_ok_and(|it| turn.is_asked_singly || !it.is_around_self())
        };
        let is_on_cluster = options.network.is_some();
        let (for_events, for_turns) = match options.engine {
            _ if is_on_cluster && program.handlers.is_empty() => {
                (Engine::Sequential, Engine::Sequential)
            }
            _ if is_on_cluster => (Engine::TimeWarp, Engine::Sequential),
            Engine::Auto => {
                let measured_if =
                    |is_possible| if is_possible { Engine::Auto } else { Engine::Sequential };
                (
                    measured_if(event_obstacle.is_none()),
                    measured_if(alone.is_none() && program.turns.iter().any(suits_chain)),
                )
            }
            Engine::Chain => (Engine::Sequential, Engine::Chain),
            Engine::Tiles | Engine::Territories => (Engine::Sequential, Engine::Sequential),
            engine => (engine, Engine::Sequential),
        };
        Self {
            program,
            asked: options.engine,
            threads,
            for_events,
            for_turns,
            has_territories: !is_on_cluster
                && (options.engine == Engine::Territories
                    || options.engine == Engine::Auto && alone.is_none()),
            for_steps: match options.engine {
                _ if threads == 1 => Engine::Sequential,
                _ if is_on_cluster => Engine::Tiles,
                engine => engine,
            },
            is_on_cluster,
            lockstep: program
                .steps
                .iter()
                .find_map(|step| step.radius.as_ref().err().map(String::as_str)),
            event_obstacle,
            turn_obstacle: alone,
            unbounded,
        }
    }

    /// The engine that did most of the work, and a reason if that or something else ran in order.
    pub fn headline(
        &self,
        figures: &EventFigures,
        (chain, asks): (&ChainFigures, &AskFigures),
        tiles: &StepFigures,
        events: u64,
        turns: u64,
    ) -> (Engine, Option<String>) {
        let for_events = figures.engines[0].0;
        // The time in scripts includes that in steps.
        let turn_seconds =
            if turns > 0 { asks.seconds.max(chain.seconds - tiles.seconds) } else { 0.0 };
        let is_mostly_steps = tiles.steps > 0 && tiles.seconds > turn_seconds.max(figures.seconds);
        let is_mostly_turns = turns > 0 && (events == 0 || turn_seconds > figures.seconds);
        let why = match self.asked {
            _ if self.is_on_cluster => {
                let engine = match (is_mostly_steps, is_mostly_turns) {
                    (true, _) => Engine::Tiles,
                    (_, true) => Engine::Territories,
                    _ => for_events,
                };
                return (
                    engine,
                    (asks.turns * 2 < turns).then(|| self.why_rank_0_took_turns(asks)),
                );
            }
            Engine::Auto if is_mostly_steps && tiles.in_parallel * 2 > tiles.steps => {
                return (Engine::Tiles, None);
            }
            Engine::Auto if is_mostly_steps => {
                return (
                    Engine::Sequential,
                    Some(explain(
                        self.turn_obstacle,
                        tiles.verdict,
                        "its steps were over too soon for threads to pay",
                    )),
                );
            }
            Engine::Tiles => {
                let what = match (events, turns) {
                    (0, 0) => None,
                    (_, 0) => Some("events"),
                    (0, _) => Some("turns"),
                    _ => Some("events and turns"),
                };
                return (Engine::Tiles, what.map(|what| format!("it runs {what} in order")));
            }
            Engine::Auto if is_mostly_turns && (asks.turns + chain.chained) * 2 > turns => {
                let engine =
                    if asks.turns > chain.chained { Engine::Territories } else { Engine::Chain };
                return (engine, self.hopeless(asks).map(str::to_owned));
            }
            Engine::Auto if is_mostly_turns => {
                return (Engine::Sequential, Some(self.why_turns_ran_in_order(chain, asks)));
            }
            Engine::Territories => {
                let of_turns = (asks.turns * 2 < turns).then(|| {
                    self.unbounded_among(asks).unwrap_or("turns that are asked one by one, or that reach much of a graph, run in order")
                });
                let of_strays = (asks.strayed * MANY_STRAYS > turns).then_some("many turns went too far and ran alone; `abmc inspect --emit effects` shows where");
                let of_events = (events > 0).then_some("it runs events in order");
                return (
                    Engine::Territories,
                    joined(of_turns.or(of_strays).into_iter().chain(of_events)),
                );
            }
            Engine::Auto if for_events == Engine::Sequential => {
                let obstacle = self.turn_obstacle.or(self.unbounded).or(self.event_obstacle);
                Some(explain(
                    obstacle,
                    figures.verdict,
                    "its events were over too soon for threads to pay",
                ))
            }
            Engine::Chain => {
                let of_turns = (chain.chained < turns).then(|| {
                    self.unbounded.unwrap_or("some turns had to wait for all before them")
                });
                let of_events = (events > 0).then_some("the chain runs events in order");
                let of_steps = self.lockstep.filter(|_| tiles.steps > 0);
                return (
                    Engine::Chain,
                    joined([of_turns, of_steps, of_events].into_iter().flatten()),
                );
            }
            Engine::RegionLock | Engine::TimeWarp if turns > 0 => {
                Some(format!("{for_events} runs turns in order"))
            }
            _ => None,
        };
        (for_events, why)
    }

    /// Why the method that spent longest in order has no radius.
    fn unbounded_among(&self, asks: &AskFigures) -> Option<&'p str> {
        match asks.most_in_order {
            Some((turn, _)) => {
                self.program.turns[turn].footprint.as_ref().err().map(String::as_str)
            }
            None => self.unbounded,
        }
    }

    fn why_rank_0_took_turns(&self, asks: &AskFigures) -> String {
        let excuse =
            asks.most_in_order.map(|_| self.unbounded_among(asks).unwrap_or("they went too far"));
        let excuse = excuse.unwrap_or("they are asked one by one, or from a list");
        format!("most turns ran on rank 0 alone: {excuse}")
    }

    /// The same, if that is why it was never tried.
    fn hopeless(&self, asks: &AskFigures) -> Option<&'p str> {
        let (turn, _) = asks.most_in_order?;
        self.unbounded_among(asks).filter(|_| self.program.turns[turn].is_hopeless)
    }

    fn why_turns_ran_in_order(&self, chain: &ChainFigures, asks: &AskFigures) -> String {
        const UNTRIED: &str = "its turns were too small or too few for threads to pay";
        if let Some(obstacle) = self.turn_obstacle.or(self.hopeless(asks)) {
            return obstacle.to_owned();
        }
        match asks.most_in_order {
            Some((_, Some(ratio))) => {
                let verdict = explain(None, Some((Engine::Territories, ratio)), UNTRIED);
                joined([verdict.as_str()].into_iter().chain(self.unbounded_among(asks)))
                    .unwrap_or(verdict)
            }
            Some((_, None)) => explain(None, chain.verdict, UNTRIED),
            None => explain(self.unbounded, chain.verdict, UNTRIED),
        }
    }
}

fn joined<'a>(reasons: impl Iterator<Item = &'a str>) -> Option<String> {
    Some(reasons.collect::<Vec<_>>().join(", and ")).filter(|text| !text.is_empty())
}

fn explain(obstacle: Option<&str>, verdict: Option<(Engine, f64)>, untried: &str) -> String {
    match (verdict, obstacle) {
        (Some((engine, ratio)), _) if ratio < 1.05 => {
            format!("{engine} ran at {ratio:.2} times that speed when it was last tried")
        }
        (Some((engine, _)), _) => format!("{engine} was faster for only a part of the run"),
        (None, obstacle) => obstacle.unwrap_or(untried).to_owned(),
    }
}
