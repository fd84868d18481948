//! Any bytes as a table, an edge list and the design of a sweep.
#![no_main]

use std::io;
use std::sync::LazyLock;

use abmc_compiler::{Emit, Files, Input, Model, PathOrigin, compile, inspect};
use abmc_fuzz::show;

const READERS: [&str; 9] = [
    "region R: graph(\"f\")",
    "region R: graph(\"f\", directed: true, weighted: true)",
    "region R: graph(\"f\", weight: \"weight\", source: \"source\", target: \"target\")",
    "enum E { A, B }\ntable t = csv(\"f\") { size: int?, weight: float, flag: bool, name: string }",
    "enum E { x, z }\ntable t = csv(\"f\") { source: byte, name: E? }",
    "region R: graph(\"f\", source: 2, target: 3, weight: 1, header: true)",
    "table t = csv(\"f\", header: false) { size: int?, name: string from 3 }",
    "table t = csv(\"f\") { size: float? from \"size\", name: string? from 2 }",
    "table t = csv(\"f\") { source: string }\nregion R: graph(\"f\", nodes: t)",
];

struct OneFile<'a>(&'a [u8]);

impl Files for OneFile<'_> {
    fn read(&self, _path: &str, _origin: PathOrigin) -> io::Result<Vec<u8>> {
        Ok(self.0.to_vec())
    }
}

static WITH_PARAMETERS: LazyLock<Model> = LazyLock::new(|| {
    let source = b"param source = 1\nparam target = 1.0\nparam weight = 1.0\nparam size = 1\nparam flag = true\nparam name = \"\"";
    compile(&Input::new("model.abm", source)).expect("it is a model")
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for source in READERS {
        let outcome = inspect(
            &Input::new("model.abm", source.as_bytes()).with_files(&OneFile(bytes)),
            Emit::Effects,
            None,
        );
        show(&outcome.err().unwrap_or_default());
    }
    show(WITH_PARAMETERS.read_design("f", bytes, &mut |warning| show(&[warning])).err().as_slice());
});
