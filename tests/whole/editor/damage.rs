//! Examples that are cut off or damaged. `ABMC_DAMAGE=1` tries every place, and not one in so many.

use super::{Editor, list, position_of, quote};
use crate::support::{examples, in_project};

const INTRUDERS: [&str; 12] = ["{", "}", "(", ")", "[", "\"", ".", "🐑", "é ", "\n", "/*", " if "];
const REQUESTS: [&str; 8] = [
    "hover",
    "completion",
    "definition",
    "references",
    "documentSymbol",
    "formatting",
    "codeAction",
    "semanticTokens/full",
];

#[test]
fn no_damage_makes_the_server_panic_or_fall_silent() {
    let stride = std::env::var("ABMC_DAMAGE").map_or(601, |it| it.parse().unwrap());
    let mut editor = Editor::with(&[]);
    editor.place.copy_in(&in_project("examples"), ".");
    let (mut tries, mut noticed) = (0, 0);
    for name in examples().iter().map(|name| format!("{name}.abm")) {
        let text = editor.place.read(&name);
        for (at, character) in text.char_indices().step_by(stride) {
            let (before, after) = (&text[..at], &text[at + character.len_utf8()..]);
            let intruder = INTRUDERS[(at + tries / 3) % INTRUDERS.len()];
            for damaged in [
                before.to_owned(),
                [before, after].concat(),
                [before, intruder, &text[at..]].concat(),
            ] {
                let problems = editor.client.write(&name, &damaged);
                problems.iter().for_each(|problem| _ = quote(&damaged, &problem["range"]));
                noticed += usize::from(!problems.is_empty());
                tries += 1;
                let request = REQUESTS[tries % REQUESTS.len()];
                let place = problems.first().filter(|_| request == "codeAction");
                let place =
                    place.map_or(position_of(&damaged, at), |it| it["range"]["start"].clone());
                let answer = editor
                    .ask(&name, place, request)
                    .unwrap_or_else(|it| panic!("{it}\n{damaged}"));
                for action in list(&answer).iter().filter(|_| request == "codeAction") {
                    super::apply(&damaged, &action["edit"]["changes"][editor.client.uri(&name)]);
                }
            }
        }
        editor.client.close(&name);
    }
    assert!(noticed > tries / 3, "{noticed} of {tries}");
    editor.client.finish();
}

#[test]
fn one_broken_line_gives_one_error() {
    let mut editor = Editor::with(&[]);
    editor.place.copy_in(&in_project("examples"), ".");
    let mut noisy = Vec::new();
    for name in examples().iter().map(|name| format!("{name}.abm")) {
        let text = editor.place.read(&name);
        for (at, _) in text
            .match_indices(" = ")
            .filter(|(at, _)| !text[..*at].rsplit('\n').next().unwrap().contains("//"))
            .step_by(3)
        {
            let problems =
                editor.client.write(&name, &[&text[..at], " = * ", &text[at + 3..]].concat());
            let line = &position_of(&text, at)["line"];
            if !matches!(&problems[..], [only] if only["range"]["start"]["line"] == *line) {
                noisy.push(format!(
                    "{name}:{line}: {:?}",
                    problems.iter().map(|it| &it["message"]).collect::<Vec<_>>()
                ));
            }
        }
        editor.client.close(&name);
    }
    assert!(noisy.is_empty(), "{}", noisy.join("\n"));
    editor.client.finish();
}
