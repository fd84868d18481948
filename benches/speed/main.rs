//! Measures abmc beside baselines, interleaved, and prints medians and ratios.
//!
//! `cargo bench` runs everything; `cargo bench -- phold` runs the sections whose name has that in it.

mod compile_time;
mod heap_baseline;
mod measure;
mod memory;
mod phold;
mod robots;

const SECTIONS: [(&str, fn()); 4] = [
    ("phold", phold::report),
    ("robots", robots::report),
    ("memory", memory::report),
    ("compile", compile_time::report),
];

fn main() {
    if memory::serve_as_child() {
        return;
    }
    let filters: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    for (name, report) in SECTIONS {
        if filters.is_empty() || filters.iter().any(|filter| name.contains(filter)) {
            report();
        }
    }
}
