//! The `abmc` library, as a program that embeds it sees it.

use std::io::{self, Cursor};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::thread;

use abmc::{
    Axis, Checkpoint, Engine, ErrorKind, Halt, History, Model, Notice, Rows, Setup, Simulation,
    Sink, Source, Sweep, Value, Values,
};

use crate::support::{examples, in_project, in_small, options, sequential};
use crate::workplace::Workplace;

const WALKERS: &str = "enum Mood { Calm, Cross }
    global round = 0
    counter steps = 0
    region Field: plane(8, 8, 4) { visits: int }
    agent Walker in Field {
        mood: Mood
        friend: Walker?
        init { send self.walk() after 1 }
        on walk() {
            steps += 1
            mood = Cross
            move to pos + vec2(2, 0)
            here.visits += 1
            send self.walk() after 1
        }
    }
    init { spawn Walker in vec2(1, 1) }
    every 1 { round += 1 }
    record last at end { total = steps }";

fn compile(text: &str) -> Model {
    Model::compile(Source::text("model.abm", text)).unwrap()
}

fn small_example(name: &str) -> (Model, f64) {
    let (settings, until) = in_small(name);
    let settings = settings.split(" --set ").filter_map(|setting| setting.split_once('='));
    let source = Source::file(in_project(&format!("examples/{name}.abm"))).unwrap();
    (
        Model::compile(settings.fold(source, |source, (name, value)| source.set(name, value)))
            .unwrap(),
        until,
    )
}

#[test]
fn simulations_interleaved_in_uneven_slices_give_the_results_of_unbroken_runs() {
    let engines =
        [Engine::TimeWarp, Engine::Chain, Engine::RegionLock, Engine::Tiles, Engine::Auto];
    let mut running = Vec::new();
    for (index, name) in examples().iter().enumerate() {
        let (model, until) = small_example(name);
        for seed in [1, 2] {
            let mut options = options(engines[(index + seed) % engines.len()], 2, seed as u64);
            options.until = Some(until);
            let mut rows = Rows::default();
            let simulation = Simulation::start(&model, options.clone(), &mut rows).unwrap();
            running.push((simulation, rows, options));
        }
    }
    let mut slices = [0.0, 0.37, 1.0, 0.001, 2.5, 0.63, 0.0, 1.75, 0.3].into_iter().cycle();
    let mut rounds = 0;
    while running.iter().any(|(simulation, ..)| !simulation.has_ended()) {
        for (simulation, rows, _) in &mut running {
            let time = simulation.time() + slices.next().unwrap();
            let halt = simulation.advance(time, rows).unwrap();
            assert!(halt == Halt::AtEnd || halt == Halt::AtTime && simulation.time() == time);
        }
        rounds += 1;
    }
    assert!(rounds > 10);
    for (mut simulation, mut rows, mut options) in running {
        let digest = simulation.finish(&mut rows).unwrap().digest;
        let mut unbroken = Rows::default();
        options.engine = Engine::Sequential;
        assert_eq!(digest, simulation.model().run(&options, &mut unbroken).unwrap().digest);
        // NaN equals nothing, but is written the same.
        assert_eq!(format!("{rows:?}"), format!("{unbroken:?}"));
    }
}

#[test]
fn the_state_is_read_as_columns() {
    let rows = &mut Rows::default();
    let mut simulation = Simulation::start(&compile(WALKERS), sequential(1), rows).unwrap();
    assert_eq!(simulation.advance(2.5, rows).unwrap(), Halt::AtTime);
    let mut read = |kind| -> Vec<_> {
        simulation.read(kind).unwrap().into_iter().map(|it| (it.name, it.values)).collect()
    };
    let named = |name: &str, values| (name.to_owned(), values);
    assert_eq!(
        read("Field"),
        [
            named("id", Values::Int(vec![0, 1, 2, 3])),
            named("visits", Values::Int(vec![1, 1, 0, 0]))
        ]
    );
    let expected = [
        named("id", Values::Int(vec![0])),
        named("here", Values::Int(vec![1])),
        named("mood", Values::Other(vec![Value::Text("Cross".into())])),
        named("friend", Values::Other(vec![Value::Missing])),
        named("pos.x", Values::Float(vec![5.0])),
        named("pos.y", Values::Float(vec![1.0])),
    ];
    assert_eq!(read("Walker"), expected);
    assert_eq!(
        simulation.variables().unwrap(),
        [("round".into(), Value::Int(2)), ("steps".into(), Value::Int(2))]
    );
    assert!(simulation.read("Walkers").unwrap_err().explanation().contains("`Field`, `Walker`"));

    // It has no end, so it can be advanced but not finished. The next walk leaves the plane.
    assert_eq!(simulation.finish(rows).unwrap_err().kind(), ErrorKind::Input);
    assert_eq!(simulation.advance(f64::NAN, rows).unwrap_err().kind(), ErrorKind::Input);
    assert_eq!(simulation.advance(1.0, rows).unwrap(), Halt::AtTime);
    assert_eq!(simulation.time(), 2.5);
    assert!(simulation.advance(9.0, rows).unwrap_err().to_string().contains("At time 4"));
    assert!(
        simulation.read("Walker").is_err() && simulation.write_checkpoint(&mut io::sink()).is_err()
    );
}

#[test]
fn a_branch_and_a_checkpoint_go_on_as_the_first_does() {
    let model = Model::open(in_project("tests/models/keepsake.abm")).unwrap();
    let mut whole = Rows::default();
    let digest = model.run(&sequential(5), &mut whole).unwrap().digest;
    let mut rows = Rows::default();
    let mut first = Simulation::start(&model, options(Engine::TimeWarp, 2, 5), &mut rows).unwrap();
    first.advance(4.3, &mut rows).unwrap();
    let mut branch = first.branch().unwrap();
    let mut rows_of_branch = rows.clone();
    assert_eq!(first.finish(&mut rows).unwrap().digest, digest);
    assert_eq!(first.finish(&mut rows).unwrap().digest, digest);
    assert_eq!(rows, whole);

    assert_eq!(branch.time(), 4.3);
    branch.advance(7.0, &mut rows_of_branch).unwrap();
    let place = Workplace::with(&[]);
    branch.save(place.path("c")).unwrap();
    let finish = move || (branch.finish(&mut rows_of_branch).unwrap().digest, rows_of_branch);
    assert_eq!(thread::spawn(finish).join().unwrap(), (digest, whole.clone()));
    assert!(place.succeed("resume c").err.contains(&format!("{digest:016x}")));

    let mut ended = Vec::new();
    first.write_checkpoint(&mut ended).unwrap();
    for checkpoint in
        [Checkpoint::open(place.path("c")), Checkpoint::read("ended", Cursor::new(ended))]
    {
        let checkpoint = checkpoint.unwrap();
        let model = Model::compile(checkpoint.source().clone()).unwrap();
        let mut rows = Rows::default();
        let mut restored =
            Simulation::restore(&model, &checkpoint, Setup::default(), &mut rows).unwrap();
        assert_eq!(restored.finish(&mut rows).unwrap().digest, digest);
        assert!((0..model.tables().len()).all(|table| rows.table(table) == whole.table(table)));
    }

    let mut setup = Setup::default();
    setup.history = History::Dropped;
    let mut forgetful = Simulation::start(&model, setup, &mut rows).unwrap();
    assert_eq!(forgetful.save(place.path("d")).unwrap_err().kind(), ErrorKind::Input);
}

/// Calls a function for each row.
struct OnRow<F>(F);

impl<F: FnMut(&[Value])> Sink for OnRow<F> {
    fn row(&mut self, _table: usize, cells: &[Value]) -> io::Result<()> {
        (self.0)(cells);
        Ok(())
    }

    fn print(&mut self, _text: &str) -> io::Result<()> {
        Ok(())
    }
}

const LOGGERS: &str = "region R: ring(16) {
        init { send self.tick() after random() }
        on tick() { log ticks(who: id); send pick(neighbors)!.tick() after random() }
    }
    until 20000";

#[test]
fn a_cancelled_simulation_pauses_alone_and_can_go_on() {
    let model = compile(LOGGERS);
    let quiet = &mut OnRow(|_: &[Value]| {});
    let [mut cancelled, mut other] = [2, 1].map(|threads| {
        Simulation::start(&model, options(Engine::TimeWarp, threads, 1), quiet).unwrap()
    });
    let flag = cancelled.cancellation();
    let error = cancelled.finish(&mut OnRow(|_: &[Value]| flag.cancel())).unwrap_err();
    assert!(error.kind() == ErrorKind::Cancelled && cancelled.time() < 20000.0);
    let digest = other.finish(quiet).unwrap().digest;
    flag.reset();
    assert_eq!(cancelled.finish(quiet).unwrap().digest, digest);
}

#[test]
fn a_panic_in_a_sink_reaches_the_caller_on_every_engine() {
    let model = compile(LOGGERS);
    for &engine in Engine::ALL {
        let mut simulation =
            Simulation::start(&model, options(engine, 3, 1), &mut Rows::default()).unwrap();
        let mut sink = OnRow(|cells: &[Value]| assert!(cells[1] != Value::Int(9), "no nines"));
        let panic = catch_unwind(AssertUnwindSafe(|| simulation.finish(&mut sink))).unwrap_err();
        assert_eq!(panic.downcast_ref::<&str>(), Some(&"no nines"));
        assert!(simulation.advance(1.0, &mut Rows::default()).is_err());
    }
}

fn small_sweep() -> Sweep {
    let model =
        "param n = 1\ninit { print(n); assert n != 3 }\nrecord r at end { x = n + random() }";
    let mut sweep = Sweep::new(Source::text("m.abm", model));
    sweep.vary.push(Axis::new("n", 1..=100));
    sweep.options.threads = 4;
    sweep
}

#[test]
fn a_sweep_tells_its_caller_and_writes_what_the_command_does() {
    let sweep = small_sweep();
    let place = Workplace::with(&[("m.abm", "param n = 1\nrecord r at end { x = n + random() }")]);
    let notices = Mutex::new(Vec::new());
    let report =
        sweep.run(place.path("a"), &|notice| notices.lock().unwrap().push(notice)).unwrap();
    assert_eq!((report.runs, report.failed), (100, 1));
    let notices = notices.into_inner().unwrap();
    assert_eq!(notices.iter().filter(|notice| matches!(notice, Notice::Print { .. })).count(), 100);
    assert!(
        notices
            .iter()
            .any(|notice| matches!(notice, Notice::RunFailed(text) if text.contains("n=3")))
    );
    place.succeed("sweep m.abm --vary n=1:100 --out b");
    let by_command = place.read("b/r.csv");
    assert!(
        by_command.lines().filter(|row| !row.starts_with("3,")).eq(place.read("a/r.csv").lines())
    );
}

#[test]
fn a_panic_on_a_worker_ends_a_sweep_that_can_then_go_on() {
    let is_fatal: [fn(&Notice) -> bool; 2] = [
        |notice| matches!(notice, Notice::Print { run: 7, .. }),
        |notice| matches!(notice, Notice::Progress { done: 7, .. }),
    ];
    for is_fatal in is_fatal {
        let place = Workplace::with(&[]);
        let error =
            small_sweep().run(place.path("o"), &|notice| assert!(!is_fatal(&notice))).unwrap_err();
        assert!(error.to_string().contains("panicked"), "{error}");
        assert_eq!(small_sweep().run(place.path("o"), &|_| {}).unwrap().failed, 1);
        assert_eq!(place.read("o/r.csv").lines().count(), 100);
    }
}
