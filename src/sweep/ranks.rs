//! Lets other ranks do some of a sweep's runs. Each of their threads calls on rank 0, hands in what
//! it has, and waits for the answer.

use std::collections::BTreeMap;
use std::io::{self, Read, Seek, Write};
use std::ops::Range;
use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use abmc_runtime::Options;
use abmc_runtime::base::network::Network;
use serde::{Deserialize, Serialize};
use tempfile::SpooledTempFile;

use super::files::{Spools, SweepFiles};
use super::one_run::{Failed, Outcome};
use super::plan::{Compiled, Plan};
use super::runs::Runs;
use crate::cancellation::Cancellation;
use crate::design::Design;
use crate::notice::Notify;
use crate::source::{FileKey, Source};

/// The tag of calls. The answers to a rank's threads have those after it.
const CALLS: u16 = 16;
/// A thread asks for runs that should take this long together, but for no more than this many.
const BATCH: (Duration, u64) = (Duration::from_millis(10), 256);
/// The most bytes of rows in one call.
const PORTION: u64 = 1 << 20;
/// Rank 0 shares its cores with runs, so it sleeps between looks.
const NAP: Duration = Duration::from_micros(150);

#[derive(Serialize, Deserialize)]
enum Call {
    Results {
        thread: u16,
        entries: Vec<(u64, Entry)>,
        wanted: u64,
    },
    /// With the files that its runs have read.
    Farewell(Vec<FileKey>),
}

#[derive(Serialize, Deserialize)]
enum Entry {
    Rows { table: usize, bytes: Vec<u8> },
    Done,
    Failed(Failed),
    Interrupted,
    Trouble(String),
}

fn packed(value: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(value).expect("memory takes any value")
}

impl Runs<'_, SweepFiles<'_>> {
    /// Answers the other ranks until all have left.
    pub fn serve(&self, network: &dyn Network) {
        let mut left = network.ranks() - 1;
        let mut spools = BTreeMap::new();
        let mut unanswered = Vec::new();
        let mut batches = BTreeMap::new();
        while left > 0 {
            match network
                .try_receive(None, CALLS)
                .map(|(rank, call)| (rank, postcard::from_bytes(&call).expect("it is a call")))
            {
                None => thread::sleep(NAP),
                Some((_, Call::Farewell(files))) => {
                    files.into_iter().for_each(|key| _ = self.plan.source.open_file(key));
                    left -= 1;
                }
                Some((rank, Call::Results { thread, entries, wanted })) => {
                    entries
                        .into_iter()
                        .for_each(|(run, entry)| self.take_entry(run, entry, &mut spools));
                    let room = 4 + 4 * wanted;
                    let mut dispatch = self.dispatch();
                    dispatch.lead =
                        dispatch.lead + room - batches.insert((rank, thread), room).unwrap_or(0);
                    unanswered.push((rank, thread, wanted));
                }
            }
            unanswered.retain(|&(rank, thread, wanted)| {
                let runs =
                    if wanted == 0 { None } else { self.dispatch().claim(self.plan, wanted) };
                let must_wait = runs.as_ref().is_some_and(Range::is_empty);
                if !must_wait {
                    network.send(rank, CALLS + 1 + thread, packed(&runs));
                }
                must_wait
            });
        }
    }

    fn take_entry(&self, run: u64, entry: Entry, spools: &mut BTreeMap<u64, Vec<SpooledTempFile>>) {
        let outcome = match entry {
            Entry::Rows { table, bytes } => {
                let tables = spools.entry(run).or_default();
                tables.resize_with(table + 1, || self.plan.new_spool());
                let Err(error) = tables[table].write_all(&bytes) else { return };
                Err(error)
            }
            Entry::Done => {
                let mut tables = spools.remove(&run).unwrap_or_default();
                tables.iter_mut().try_for_each(Seek::rewind).map(|()| Some(Ok(tables)))
            }
            Entry::Failed(failed) => Ok(Some(Err(failed))),
            Entry::Interrupted => Ok(None),
            Entry::Trouble(error) => Err(io::Error::other(error)),
        };
        self.hand_in(run, outcome);
    }
}

/// The part of a rank other than 0.
pub fn assist(
    source: &Source,
    design: Design,
    replicates: (u64, bool),
    options: Options,
    network: &dyn Network,
    cancellation: &Cancellation,
    notify: Notify,
) {
    let folder = std::env::temp_dir();
    let plan = &Plan::new(source, design, replicates, options, &folder, cancellation, notify);
    let threads = plan.options.threads as u16;
    let models = &Mutex::default();
    let worker = |thread| RemoteWorker { plan, network, thread, entries: Vec::new(), bytes: 0 };
    thread::scope(|scope| {
        (1..threads).for_each(|thread| {
            _ = thread::Builder::new().spawn_scoped(scope, move || worker(thread).work(models))
        });
        worker(0).work(models);
    });
    network.send(0, CALLS, packed(&Call::Farewell(source.files().keys().cloned().collect())));
}

struct RemoteWorker<'a> {
    plan: &'a Plan<'a>,
    network: &'a dyn Network,
    thread: u16,
    entries: Vec<(u64, Entry)>,
    /// Of the rows among them.
    bytes: u64,
}

impl RemoteWorker<'_> {
    fn work(mut self, models: &Mutex<BTreeMap<u64, Compiled>>) {
        let mut wanted = 1;
        while let Some(runs) = self.call(wanted) {
            let started = Instant::now();
            for run in runs.clone() {
                let choice = run / self.plan.replicates;
                let compiled = {
                    let mut models = models.lock().expect("nothing panics with the models");
                    models.retain(|&known, _| known >= choice);
                    models.entry(choice).or_default().clone()
                };
                let outcome = self.plan.run::<Spools>(run, &compiled, self.plan.options.threads);
                let entry = outcome.and_then(|outcome| self.enter(run, outcome));
                self.entries
                    .push((run, entry.unwrap_or_else(|error| Entry::Trouble(error.to_string()))));
            }
            let fitting =
                (runs.end - runs.start) as f64 * BATCH.0.div_duration_f64(started.elapsed());
            wanted = (fitting as u64).clamp(1, BATCH.1.min(2 * wanted));
        }
    }

    /// Passes on a run's rows, and gives the entry that ends it.
    fn enter(
        &mut self,
        run: u64,
        outcome: Option<Outcome<Vec<SpooledTempFile>>>,
    ) -> io::Result<Entry> {
        let tables = match outcome {
            None => return Ok(Entry::Interrupted),
            Some(Err(failed)) => return Ok(Entry::Failed(failed)),
            Some(Ok(tables)) => tables,
        };
        for (table, mut rows) in tables.into_iter().enumerate() {
            let mut is_whole = false;
            while !is_whole {
                let mut bytes = Vec::new();
                let count = (&mut rows).take(PORTION).read_to_end(&mut bytes)? as u64;
                is_whole = count < PORTION;
                self.bytes += count;
                self.entries.push((run, Entry::Rows { table, bytes }));
                if self.bytes >= PORTION {
                    self.call(0);
                }
            }
        }
        Ok(Entry::Done)
    }

    fn call(&mut self, wanted: u64) -> Option<Range<u64>> {
        let call = Call::Results {
            thread: self.thread,
            entries: std::mem::take(&mut self.entries),
            wanted,
        };
        self.bytes = 0;
        self.network.send(0, CALLS, packed(&call));
        postcard::from_bytes(&self.network.receive(Some(0), CALLS + 1 + self.thread).1)
            .expect("it is an answer")
    }
}
