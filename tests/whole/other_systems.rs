//! What can be known here of macOS, Windows and Arm. `tests/emulators` runs the command as if there.

use std::fs;

use abmc_compiler::assembly_for;
use walkdir::WalkDir;

use crate::support::{examples, in_project, render, with_file};

#[test]
fn every_example_compiles_for_arm_and_for_windows() {
    for (target, its_own_register) in
        [("aarch64-apple-darwin", " x0,"), ("x86_64-pc-windows-msvc", "%rcx")]
    {
        for name in examples() {
            let assembly = with_file(&format!("examples/{name}.abm"), "", |input| {
                assembly_for(&input, target).unwrap_or_else(|errors| panic!("{}", render(&errors)))
            });
            assert!(assembly.contains(its_own_register), "{name} for {target}");
        }
    }
}

#[test]
fn only_the_system_crate_knows_the_system() {
    let marks = ["std::os::", "libc::", "cfg(unix", "cfg(windows", "cfg!(windows", "target_os"];
    let marks = marks.into_iter().chain(["target_arch", "\"/proc", "\"/sys"]);
    let knowing = |folder: &str| -> Vec<_> {
        let paths = WalkDir::new(in_project(folder)).into_iter().map(|it| it.unwrap().into_path());
        let knows = |text: String| marks.clone().any(|mark| text.contains(mark));
        paths.filter(|path| fs::read_to_string(path).is_ok_and(knows)).collect()
    };
    assert!(!knowing("system/src").is_empty());
    for folder in ["cli", "src", "python/src", "compiler/src", "runtime/src", "stdlib/src"] {
        assert_eq!(knowing(folder), [""; 0].map(std::path::PathBuf::from));
    }
}
