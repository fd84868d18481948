//! `abmc lsp`, as an editor sees it. `editor/tests/` drives it with a real one.

mod client;
mod completion;
mod damage;
mod hover;
mod navigation;
mod problems;

use serde_json::{Value, json};

use self::client::Client;
use crate::workplace::Workplace;

/// Marks the cursor in a text.
const CURSOR: char = '‸';

struct Editor {
    client: Client,
    place: Workplace,
}

impl Editor {
    fn with(files: &[(&str, &str)]) -> Self {
        let place = Workplace::with(files);
        Self { client: Client::start(&place.path("").canonicalize().unwrap()), place }
    }

    /// Writes the text without its cursor, and asks about that place.
    fn ask_at(&mut self, name: &str, marked: &str, method: &str) -> Result<Value, String> {
        self.client.write(name, &marked.replace(CURSOR, ""));
        let position = position_of(marked, marked.find(CURSOR).unwrap());
        self.ask(name, position, method)
    }

    /// `method` may go on with a new name.
    fn ask(&mut self, name: &str, position: Value, method: &str) -> Result<Value, String> {
        let (method, new_name) = method.split_once(' ').unwrap_or((method, ""));
        let params = json!({
            "textDocument": { "uri": self.client.uri(name) },
            "position": position,
            "range": { "start": position, "end": position },
            "context": { "includeDeclaration": true },
            "newName": new_name,
        });
        self.client.ask(&format!("textDocument/{method}"), params)
    }
}

fn position_of(text: &str, offset: usize) -> Value {
    let line = text[..offset].rsplit('\n').next().unwrap();
    json!({ "line": text[..offset].matches('\n').count(), "character": line.encode_utf16().count() })
}

/// It fails unless the position lies between two characters of the text.
fn offset_of(text: &str, position: &Value) -> usize {
    let line = position["line"].as_u64().unwrap() as usize;
    let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
    let ends = text[start..].char_indices().map(|(at, _)| start + at).chain([text.len()]);
    let mut ends = ends.take_while(|&end| !text[start..end].contains('\n'));
    ends.find(|&end| position["character"] == text[start..end].encode_utf16().count())
        .filter(|_| line <= text.matches('\n').count())
        .unwrap_or_else(|| panic!("{position} is not in:\n{text}"))
}

fn quote<'t>(text: &'t str, range: &Value) -> &'t str {
    &text[offset_of(text, &range["start"])..offset_of(text, &range["end"])]
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn apply(text: &str, edits: &Value) -> String {
    let mut edits: Vec<_> = list(edits).iter().collect();
    edits.sort_by_key(|edit| offset_of(text, &edit["range"]["start"]));
    let mut changed = text.to_owned();
    for edit in edits.into_iter().rev() {
        let [start, end] = ["start", "end"].map(|it| offset_of(text, &edit["range"][it]));
        changed.replace_range(start..end, edit["newText"].as_str().unwrap());
    }
    changed
}

const FARM: &str = r#"use statistics

/// The share of grass that *grows* back.
param regrowth = 0.1 from 0 to 1
enum Mood { Calm, Scared }
struct Meal { size: float = 1, hour: int = 0 }
link Bond between Sheep { warmth: float = 1, trust: float = warmth }

region Cell: grid(8, 8) {
    grass: float = 1
    init { send self.grow(amount: regrowth) after 1 }
    on grow(amount: float) {
        grass += amount
        send pick(neighbors)!.grow(amount) after 2
    }
}

agent Sheep in Cell {
    energy: float = 4
    mood: Mood = Calm
    meals: list<Meal>
    fn graze(bite: float = 0.5) {
        let eaten = min(bite, here.grass)
        here.grass -= eaten
        meals.push(Meal(size: eaten))
        move to pick(here.neighbors)!
    }
}

init {
    let first = spawn Sheep(energy: 2) in Cell.random()
    Bond.add(first, spawn Sheep in Cell[0], warmth: 2)
}
every 1 { ask Sheep.graze() }
record flock every 1 { middle = median(s.energy for s in Sheep if s.mood == Mood.Calm) }
draw Bond by warmth
until 10
"#;

/// With the first `old` replaced.
fn farm(old: &str, new: &str) -> String {
    assert!(FARM.contains(old), "{old}");
    FARM.replacen(old, new, 1)
}

/// With the cursor in the code that is quoted.
fn farm_at(marked: &str) -> String {
    farm(&marked.replace(CURSOR, ""), marked)
}
