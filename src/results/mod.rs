//! The files that a run or a sweep leaves: tables, `run.json` and figures.

mod folder;
pub mod json;
pub mod parquet;

pub use folder::{
    Folder, REPORT_FILE, earlier_run, file_names, keep_earlier_results, keep_inputs_safe, shelve,
    table_files, write_report, write_run_file,
};
