//! Measures abmc beside baselines, interleaved, and prints medians and ratios.
//!
//! `cargo bench` runs everything; `cargo bench -- phold` runs the sections whose name has that in
//! it.

mod auto;
mod binding;
mod chart;
mod cores;
mod demography;
mod editor;
mod experiments;
mod heap_baseline;
mod large_models;
mod life_baseline;
mod links;
mod measure;
mod memory;
mod peers;
mod phold;
mod published;
mod published_baselines;
mod ranks;
mod rasters;
mod robots;
mod steps;
mod targets;
mod trials;
mod turn_baselines;
mod turns;
mod view;

const SECTIONS: &[(&str, fn())] = &[
    ("published", published::report),
    ("targets", targets::report),
    ("links", links::report),
    ("cores", cores::report),
    ("critical-path", cores::report_on_critical_paths),
    ("phold", phold::report),
    ("robots", robots::report),
    ("demography", demography::report),
    ("full-size", demography::report_at_full_size),
    ("binding", binding::report),
    ("auto", auto::report),
    ("scale", turns::report_at_scale),
    ("chain", turns::report_on_the_chain),
    ("steps", steps::report),
    ("tile-sizes", steps::report_on_tile_sizes),
    ("huge", steps::report_on_a_huge_field),
    ("ranks", ranks::report),
    ("sweep", experiments::report_on_sweeps),
    ("trials", trials::report),
    ("view", view::report),
    ("editor", editor::report),
    ("edges", experiments::report_on_a_large_graph),
    ("rasters", rasters::report),
    ("memory", memory::report),
    ("large-models", large_models::report),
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
