//! Any bytes as a table, a network, a raster, a matrix, a map and the design of a sweep.
#![no_main]

use std::io;
use std::sync::LazyLock;

use abmc_compiler::{Emit, Files, Input, Model, PathOrigin, compile, inspect};
use abmc_fuzz::show;

const READERS: [&str; 15] = [
    "region R: graph(\"f\")",
    "region R: graph(\"f\", directed: true, weighted: true)",
    "region R: graph(\"f\", weight: \"weight\", source: \"source\", target: \"target\")",
    "enum E { A, B }\ntable t = csv(\"f\") { size: int?, weight: float, flag: bool, name: string }",
    "enum E { x, z }\ntable t = csv(\"f\") { source: byte, name: E? }",
    "region R: graph(\"f\", source: 2, target: 3, weight: 1, header: true)",
    "table t = csv(\"f\", header: false) { size: int?, name: string from 3 }",
    "table t = csv(\"f\") { size: float? from \"size\", name: string? from 2 }",
    "table t = csv(\"f\") { source: string }\nregion R: graph(\"f\", nodes: t)",
    "table t = csv(\"f\") { day: date? }",
    "const R = raster(\"f\")\nconst LAST = R[R.width - 1, R.height - 1]",
    "const M = matrix(\"f\")",
    "const M = matrix(\"f\", header: true, labels: true)",
    "table t = shapes(\"f\") { name: string?, place: vec2? }\nregion R: areas(t)",
    "table t = nodes(\"f\") { age: int? }\nregion R: graph(\"f\", nodes: t)",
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

/// libFuzzer's hook would abort before the compiler has turned those into errors.
fn allow_panics_of_decoders() {
    let abort = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !abmc_compiler::is_decoding() {
            abort(panic);
        }
    }));
}

libfuzzer_sys::fuzz_target!(init: allow_panics_of_decoders(), |bytes: &[u8]| {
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
