//! No top-level modules of a crate use each other in a circle, and each keeps to its layer.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use crate::support::in_project;

type Uses = BTreeMap<String, BTreeSet<String>>;

/// The first names of the paths after `prefix`, also of those in `prefix{a::b, c}`.
fn modules_named<'t>(code: &'t str, prefix: &str) -> Vec<&'t str> {
    let word = |text: &'t str| {
        text.trim_start().split(|it: char| !it.is_alphanumeric() && it != '_').next().unwrap()
    };
    let mut names = Vec::new();
    for rest in code.split(prefix).skip(1) {
        let Some(group) = rest.strip_prefix('{') else {
            names.push(word(rest));
            continue;
        };
        let mut depth = 0;
        let items = group.split(';').next().unwrap().split(|mark| {
            depth += i32::from(mark == '{') - i32::from(mark == '}');
            mark == ',' && depth == 0
        });
        names.extend(items.map(word));
    }
    names
}

/// `depth` is how many `super`s lead from the file's module to the crate.
fn note_uses(path: &Path, depth: usize, found: &mut BTreeSet<String>) {
    if path.is_dir() {
        for entry in fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()) {
            note_uses(&entry, depth + usize::from(!entry.ends_with("mod.rs")), found);
        }
        return;
    }
    let text = fs::read_to_string(path).unwrap();
    let lines = text.lines().filter(|line| !line.trim_start().starts_with("//"));
    let code = lines.collect::<Vec<_>>().join("\n");
    // In a module that is written inline, `super` is the file itself.
    let mut is_inline = false;
    let own_lines = code.lines().filter(|line| {
        is_inline = line.contains("mod ") && line.ends_with('{') || is_inline && *line != "}";
        !is_inline
    });
    let own = own_lines.collect::<Vec<_>>().join("\n");
    found.extend(modules_named(&code, "crate::").into_iter().map(str::to_owned));
    found.extend(modules_named(&own, &"super::".repeat(depth)).into_iter().map(str::to_owned));
}

fn uses_in(folder: &str) -> Uses {
    let mut uses = Uses::new();
    for path in fs::read_dir(in_project(folder)).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        if !["lib", "main"].contains(&name) {
            let found = uses.entry(name.to_owned()).or_default();
            note_uses(&path, 1, found);
            found.remove(name);
        }
    }
    uses
}

/// The modules that lie on a circle, or use one that does.
fn tangled(mut uses: Uses) -> Vec<String> {
    while let Some(lowest) =
        uses.keys().find(|name| uses[*name].iter().all(|used| !uses.contains_key(used)))
    {
        uses.remove(&lowest.clone());
    }
    uses.into_keys().collect()
}

#[test]
fn no_crate_has_a_circle_of_modules() {
    for folder in ["runtime/src", "compiler/src", "stdlib/src", "src", "cli"] {
        let uses = uses_in(folder);
        // A name that the crate's root passes on would hide its module.
        let mut used = uses.values().flatten();
        assert_eq!(
            used.find(|name| !uses.contains_key(*name) && !name.is_empty()),
            None,
            "{folder}"
        );
        assert_eq!(tangled(uses), [""; 0], "{folder}");
    }
}

#[test]
fn each_layer_uses_only_those_below_it() {
    for (folder, layers) in [
        (
            "runtime/src",
            "base date space table abi options report output world execution balance engines driver \
             frames checkpoint audit ranks run",
        ),
        ("compiler/src", "syntax hir check ir lower passes codegen editing"),
    ] {
        let uses = uses_in(folder);
        let layers: Vec<_> = layers.split(' ').collect();
        for (level, layer) in layers.iter().enumerate() {
            let above = layers[level..].iter().find(|above| uses[*layer].contains(**above));
            assert_eq!(above, None, "{folder}/{layer}");
        }
    }
}

#[test]
fn a_circle_is_found() {
    assert_eq!(
        modules_named("use crate::{a::{x, y}, b};\nlet z = crate::c::f();", "crate::"),
        ["a", "b", "c"]
    );
    let mut uses = uses_in("runtime/src");
    uses.get_mut("world").unwrap().insert("driver".to_owned());
    assert!(tangled(uses).contains(&"execution".to_owned()));
}
