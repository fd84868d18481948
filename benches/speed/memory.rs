//! Peak memory. Each run gets a process of its own, since a peak cannot be reset.

use std::process::Command;
use std::{env, fs};

use abmc_runtime::Engine;

use crate::measure::{compile, heading, median, options, row, run};

const CHILD_FLAG: &str = "--peak-memory-of";

/// In MiB, with up to 2 threads. It needs Linux's `/proc`.
pub fn peak_memory(example: &str, settings: &str, engine: Engine, until: f64) -> f64 {
    let mut child = Command::new(env::current_exe().expect("the benchmark has a path"));
    let output = child
        .args([CHILD_FLAG, example, settings, engine.name(), &until.to_string()])
        .output()
        .expect("the benchmark can start itself");
    String::from_utf8_lossy(&output.stdout).trim().parse().unwrap_or(f64::NAN)
}

/// That of a process so far, in MiB.
pub fn peak_of(process: &str) -> f64 {
    let status = fs::read_to_string(format!("/proc/{process}/status")).unwrap_or_default();
    let kibibytes = status.split_whitespace().skip_while(|word| *word != "VmHWM:").nth(1);
    kibibytes.and_then(|number| number.parse().ok()).unwrap_or(f64::NAN) / 1024.0
}

/// Does one run and prints its peak, if this process was started for that.
pub fn serve_as_child() -> bool {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [flag, example, settings, engine, until] = &arguments[..] else { return false };
    if let Some(&engine) =
        Engine::ALL.iter().find(|known| flag == CHILD_FLAG && known.name() == engine)
    {
        run(
            &compile(example, settings),
            &options(engine, 2, until.parse().expect("the parent gave a time")),
        );
        println!("{}", abmc_system::peak_memory() as f64 / 1048576.0);
    }
    flag == CHILD_FLAG
}

pub fn report() {
    heading("Peak memory of PHOLD 65536 × 1 on `timewarp` with 2 threads", &["End time", "MiB"]);
    for until in [100.0, 1000.0] {
        let peak = median(
            (0..3)
                .map(|_| {
                    peak_memory("phold", "regions=65536 population=1", Engine::TimeWarp, until)
                })
                .collect(),
        );
        row(&[until.to_string(), format!("{peak:.1}")]);
    }
}
