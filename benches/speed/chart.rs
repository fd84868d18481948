//! Draws the README's chart.

/// The contestants in one piece of work, each with its speed as a ratio to the first's.
pub struct Group {
    pub title: String,
    pub speeds: Vec<(String, f64)>,
}

const COLUMN: usize = 380;
const ROW: usize = 118;
const LONGEST_BAR: f64 = 220.0;

/// The groups stand in two columns, each on a scale of its own.
pub fn draw(groups: &[Group]) -> String {
    let width = 2 * COLUMN + 16;
    let height = groups.len().div_ceil(2) * ROW + 44;
    let mut lines = vec![
        format!(r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" font-family="sans-serif" font-size="13" fill="#222">"##),
        r#"<rect width="100%" height="100%" fill="white"/>"#.to_owned(),
        r#"<text x="16" y="24" font-size="15">Speed as a ratio to plain Rust on one thread. Longer is faster.</text>"#.to_owned(),
    ];
    for (index, Group { title, speeds }) in groups.iter().enumerate() {
        let left = 16 + index % 2 * COLUMN;
        let top = 58 + index / 2 * ROW;
        let fastest = speeds.iter().map(|(_, speed)| *speed).fold(0.0, f64::max);
        lines.push(format!(r#"<text x="{left}" y="{top}" font-weight="bold">{title}</text>"#));
        for (position, (name, speed)) in speeds.iter().enumerate() {
            let x = left + 80;
            let y = top + 22 + 20 * position;
            let length = (LONGEST_BAR * speed / fastest).max(1.0);
            let colour = if name == "abmc" { "#0b6bcb" } else { "#b4bcc6" };
            let digits = (1.0 - speed.log10().floor()).max(1.0) as usize;
            lines.extend([
                format!(r#"<text x="{left}" y="{y}">{name}</text>"#),
                format!(
                    r#"<rect x="{x}" y="{}" width="{length:.0}" height="15" fill="{colour}"/>"#,
                    y - 12
                ),
                format!(
                    r#"<text x="{:.0}" y="{y}">{speed:.digits$}</text>"#,
                    x as f64 + length + 6.0
                ),
            ]);
        }
    }
    lines.join("\n") + "\n</svg>\n"
}
