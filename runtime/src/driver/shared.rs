//! What all threads of a run share, and the engines that are built on it.

use std::io;
use std::time::Instant;

use super::engine_choice::EngineChoice;
use crate::abi::Program;
use crate::engines::timewarp::Gateway;
use crate::engines::{Chain, EventScheduler, Territories, ThreadPool, Tiles, seats_per_worker};
use crate::execution::steps::StepState;
use crate::options::{Engine, Options};
use crate::world::World;

/// Stack for the runtime's own frames and for the sink.
const RUNTIME_STACK: usize = 512 << 10;

pub(crate) struct SharedState<'p> {
    pub world: World<'p>,
    pub step_state: StepState,
    thread_pool: ThreadPool,
    pub(super) choice: EngineChoice<'p>,
    /// With the model's own end time, if they had none.
    pub options: Options,
    pub(super) started: Instant,
}

fn stack_size_for(program: &Program) -> usize {
    program.stack_size + RUNTIME_STACK
}

pub(crate) fn on_stack_for<R>(program: &Program, work: impl FnOnce() -> R) -> io::Result<R> {
    abmc_system::on_stack(stack_size_for(program), work)
}

impl<'p> SharedState<'p> {
    pub fn new(program: &'p Program, options: &Options) -> io::Result<Self> {
        let started = Instant::now();
        // Adding zero turns -0 into the 0 that sorts first.
        let until = options.until.or(program.until).map(|time| time + 0.0);
        let choice = EngineChoice::new(program, options);
        let threads = choice.threads;
        let world = World::new(program, options, threads * seats_per_worker(threads))?;
        let thread_pool = ThreadPool::new(threads, stack_size_for(program));
        if matches!(choice.for_events, Engine::RegionLock | Engine::TimeWarp) {
            thread_pool.start()?;
        }
        Ok(Self {
            step_state: StepState::new(&world, threads, options),
            world,
            thread_pool,
            choice,
            options: Options { until, ..options.clone() },
            started,
        })
    }

    pub fn new_scheduler(&'p self, gateway: Option<Box<dyn Gateway + 'p>>) -> EventScheduler<'p> {
        let options = Options { engine: self.choice.for_events, ..self.options.clone() };
        EventScheduler::new(&self.world, &self.thread_pool, &options, gateway)
    }

    pub fn new_tiles(&'p self) -> Tiles<'p> {
        Tiles::new(
            &self.world,
            &self.step_state,
            &self.thread_pool,
            self.choice.for_steps,
            &self.options,
        )
    }

    pub(super) fn new_territories(&'p self) -> Option<Territories<'p>> {
        self.choice
            .has_territories
            .then(|| Territories::new(&self.world, &self.thread_pool, &self.options))
    }

    pub(super) fn new_chain(&'p self) -> Option<Chain<'p>> {
        let EngineChoice { threads, for_turns, .. } = self.choice;
        let stack_size = stack_size_for(self.world.program);
        (for_turns != Engine::Sequential).then(|| {
            Chain::new(
                &self.world,
                &self.step_state,
                threads,
                stack_size,
                for_turns == Engine::Auto,
            )
        })
    }
}
