//! What the fuzz targets share. `fuzz/run` starts them.

use abmc_compiler::Diagnostic;
use miette::GraphicalReportHandler;

/// Showing an error must not fail either.
pub fn show(diagnostics: &[Diagnostic]) {
    for diagnostic in diagnostics {
        GraphicalReportHandler::new()
            .render_report(&mut String::new(), diagnostic)
            .expect("every error can be shown");
    }
}
