//! Any bytes, with a good checksum, as a checkpoint: its sections, its rows and its state. What is
//! accepted runs for a while, and is saved again.
#![no_main]

use std::io::{self, Cursor};
use std::sync::LazyLock;

use abmc::{Checkpoint, Engine, Error, Model, Setup, Simulation, Sink, Value};

/// The model of the seed. Other models are the `model` target's business.
static MODEL: LazyLock<Model> = LazyLock::new(|| {
    let seed = Cursor::new(include_bytes!("../../tests/models/keepsake-1.checkpoint"));
    let seed = Checkpoint::read("seed", seed).expect("it is a checkpoint");
    Model::compile(seed.source().clone()).expect("it holds a model")
});

/// Wants a pause once it has been asked a few times.
#[derive(Default)]
struct Impatient(u32);

impl Sink for Impatient {
    fn row(&mut self, _table: usize, _cells: &[Value]) -> io::Result<()> {
        Ok(())
    }

    fn print(&mut self, _text: &str) -> io::Result<()> {
        Ok(())
    }

    fn wants_pause(&mut self) -> bool {
        self.0 += 1;
        self.0 >= 10
    }
}

fn go_on(bytes: Vec<u8>) -> Result<(), Error> {
    let checkpoint = Checkpoint::read("fuzzed", Cursor::new(bytes))?;
    let mut setup = Setup::default();
    setup.options.engine = Engine::Sequential;
    setup.draws = true;
    let mut sink = Impatient::default();
    let mut simulation = Simulation::restore(&MODEL, &checkpoint, setup, &mut sink)?;
    simulation.advance(f64::INFINITY, &mut sink)?;
    simulation.write_checkpoint(&mut io::sink())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let body = &bytes[..bytes.len().saturating_sub(4)];
    if let Err(error) = go_on([body, &crc32fast::hash(body).to_le_bytes()].concat()) {
        abmc_fuzz::show(error.diagnostics());
    }
});
