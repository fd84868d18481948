//! Any bytes, with a good checksum, as a checkpoint: its sections, its rows and its state. What is
//! accepted runs for a while.
#![no_main]

#[expect(dead_code, reason = "the command uses the rest")]
#[path = "../../cli/checkpoint/container.rs"]
mod container;
#[expect(dead_code, reason = "the command uses the rest")]
#[path = "../../cli/checkpoint/journal.rs"]
mod journal;
#[expect(dead_code, reason = "the command uses the rest")]
#[path = "../../cli/output/csv_table.rs"]
mod output;

use std::io::{self, Cursor, Write};
use std::sync::LazyLock;

use abmc_compiler::{Input, Model, compile};
use abmc_runtime::abi::{Album, Host, Wish};
use abmc_runtime::{Engine, Options, Sink, Value};

/// The model of the seed. Other models are the `model` target's business.
static MODEL: LazyLock<Model> = LazyLock::new(|| {
    let Ok(seed) =
        container::read(Cursor::new(include_bytes!("../../tests/models/keepsake-1.checkpoint")))
    else {
        panic!("the seed is a checkpoint")
    };
    compile(&Input::new("model.abm", &seed.model)).expect("it holds a model")
});

/// Halts the run after a few pauses, and has it saved.
#[derive(Default)]
struct Impatient {
    pauses: u32,
    album: Album,
}

impl Sink for Impatient {
    fn row(&mut self, _table: usize, _cells: &[Value]) -> io::Result<()> {
        Ok(())
    }

    fn print(&mut self, _text: &str) -> io::Result<()> {
        Ok(())
    }

    fn host(&mut self) -> Option<&mut dyn Host> {
        Some(self)
    }
}

impl Host for Impatient {
    fn wish(&mut self, _has_ended: bool) -> Wish {
        self.pauses += 1;
        Wish { saves: self.pauses == 10, halts: self.pauses == 10 }
    }

    fn save(
        &mut self,
        write_state: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<()> {
        write_state(&mut io::sink())
    }

    fn album(&mut self) -> Option<&mut Album> {
        Some(&mut self.album)
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let body = &bytes[..bytes.len().saturating_sub(4)];
    let Ok(contents) =
        container::read(Cursor::new([body, &crc32fast::hash(body).to_le_bytes()].concat()))
    else {
        return;
    };
    let (mut sink, mut options) = (Impatient::default(), Options::default());
    journal::replay(
        &body[contents.rows.start as usize..contents.rows.end as usize],
        MODEL.tables(),
        &mut sink,
    )
    .ok();
    (options.engine, options.seed) = (Engine::Sequential, contents.description.seed);
    if let Err(error) = MODEL.resume(&options, &contents.state, &mut sink) {
        abmc_fuzz::show(&[MODEL.explain(&error)]);
    }
});
