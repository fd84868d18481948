//! All of a command's results that later releases must repeat, as one text.

use crate::workplace::Workplace;

/// Of a longer table or list of prints, only this many lines are spelt out.
const LINES_SHOWN: usize = 30;

/// Runs a command that takes `--out`. Messages are for people, so only a run error's time counts.
pub fn transcript(place: &Workplace, line: &str, folder: &str) -> String {
    let finished = place.abmc(&format!("{line} --out {folder}"));
    let mut text = format!("status {}\n", finished.status);
    if !place.path(folder).join("run.json").exists() {
        return text;
    }
    let run = place.json(&format!("{folder}/run.json"));
    text += &format!("result {}\n", run["result"]);
    if let Some((_, rest)) = finished.err.split_once("At time ") {
        text += &format!("run error at time {}\n", rest.split(',').next().unwrap());
    }
    let is_message = |line: &&str| {
        line.is_empty()
            || [" ", "Ran to ", "Going on ", "Swept "].iter().any(|start| line.starts_with(start))
    };
    text += &section(
        "prints",
        &finished.err.lines().filter(|line| !is_message(line)).collect::<Vec<_>>(),
    );
    for name in run["files"].as_array().unwrap().iter().map(|name| name.as_str().unwrap()) {
        let path = format!("{folder}/{name}");
        if name.ends_with(".csv") && place.path(&path).exists() {
            text += &section(name, &place.read(&path).lines().collect::<Vec<_>>());
        }
    }
    text
}

fn section(title: &str, lines: &[&str]) -> String {
    if lines.is_empty() {
        return String::new();
    }
    let shown = lines[..lines.len().min(LINES_SHOWN)].join("\n");
    let sum = crc32fast::hash(lines.join("\n").as_bytes());
    format!("-- {title}: {} lines, CRC-32 {sum:08x}\n{shown}\n", lines.len())
}
