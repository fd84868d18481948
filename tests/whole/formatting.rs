//! `abmc fmt`

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::support::in_project;
use crate::workplace::Workplace;

fn format(text: &str) -> String {
    String::from_utf8(abmc::format_text("model.abm", text.as_bytes()).unwrap()).unwrap()
}

#[test]
fn there_is_one_style() {
    let formatted = format(include_str!("../models/untidy.abm"));
    assert_eq!(format(&formatted), formatted);
    insta::assert_snapshot!(formatted);
}

#[test]
fn the_examples_and_the_standard_library_have_it() {
    let [examples, library] =
        ["examples", "stdlib"].map(|folder| in_project(folder).display().to_string());
    let checked = Workplace::with(&[]).abmc_with(&["fmt", "--check", &examples, &library]);
    assert_eq!((checked.status, checked.err.as_str()), (0, ""));
}

#[test]
fn a_comment_after_any_word_is_kept_or_the_file_has_a_syntax_error() {
    let text = include_str!("../models/untidy.abm");
    let mut kept = 0;
    for (at, _) in text.match_indices([' ', '(', ')', ']', ',', '}']) {
        let commented = format!("{} // <here>\n{}", &text[..at], &text[at..]);
        match abmc::format_text("model.abm", commented.as_bytes()) {
            Ok(formatted) => {
                let formatted = String::from_utf8(formatted).unwrap();
                assert!(formatted.contains("// <here>"), "{formatted}");
                assert_eq!(
                    format(&formatted),
                    formatted,
                    "{}",
                    &commented[at.saturating_sub(40)..at]
                );
                kept += 1;
            }
            Err(error) => assert!(
                !error.to_string().contains("Formatting"),
                "{}",
                &commented[at.saturating_sub(40)..at]
            ),
        }
    }
    assert!(kept > 50, "{kept}");
}

#[test]
fn a_file_with_a_syntax_error_is_left_alone_and_stops_no_other() {
    let (broken, untidy) = ("param a=1\ninit { 1 + }\n", "param   a=unknown");
    let place =
        Workplace::with(&[("a.abm", broken), ("deep/b.abm", untidy), (".old/c.abm", untidy)]);
    place.refuse("fmt --check deep", "Would format deep/b.abm");
    assert_eq!(place.read("deep/b.abm"), untidy);
    place.refuse("fmt", "a.abm:2:12");
    assert_eq!(
        ["a.abm", "deep/b.abm", ".old/c.abm"].map(|it| place.read(it)),
        [broken, "param a = unknown\n", untidy]
    );
    assert_eq!(place.succeed("fmt --check deep").err, "");
    place.refuse("fmt missing.abm", "Cannot read `missing.abm`");
}

#[test]
fn a_file_keeps_its_encoding_its_line_ends_its_mode_and_its_links() {
    let place = Workplace::with(&[]);
    let encodings: [fn(&str) -> Vec<u8>; 4] = [
        |text| text.into(),
        |text| format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.chars().map(|it| it as u8).collect(),
    ];
    symlink("real.txt", place.path("m.abm")).unwrap();
    let set_mode =
        |mode| fs::set_permissions(place.path("real.txt"), fs::Permissions::from_mode(mode));
    for encode in encodings {
        fs::write(place.path("real.txt"), encode("param  größe=1 // é\nuntil 1")).unwrap();
        set_mode(0o640).unwrap();
        place.succeed("fmt m.abm");
        assert_eq!(
            fs::read(place.path("real.txt")).unwrap(),
            encode("param größe = 1 // é\nuntil 1\n")
        );
        assert_eq!(
            fs::metadata(place.path("real.txt")).unwrap().permissions().mode() & 0o777,
            0o640
        );
    }
    fs::write(place.path("real.txt"), "until  1").unwrap();
    set_mode(0o440).unwrap();
    place.refuse("fmt m.abm", "Cannot write `m.abm`");
    let input = fs::File::open(place.path("m.abm")).unwrap();
    assert_eq!(place.command(&["fmt", "-"]).stdin(input).output().unwrap().stdout, b"until 1\n");
}
