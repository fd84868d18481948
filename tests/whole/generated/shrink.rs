//! Makes a failing model small, by leaving out lines and blocks for as long as it still fails.

pub fn shrink(source: &str, still_fails: impl Fn(&str) -> bool) -> String {
    let mut lines: Vec<&str> = source.lines().collect();
    loop {
        let before = lines.len();
        let mut start = 1;
        while start < lines.len() {
            match smaller_at(&lines, start)
                .into_iter()
                .find(|smaller| still_fails(&smaller.join("\n")))
            {
                Some(smaller) => lines = smaller,
                None => start += 1,
            }
        }
        if lines.len() == before {
            return lines.join("\n") + "\n";
        }
    }
}

/// Without the line or the block that starts there, and then with only that block's contents.
fn smaller_at<'s>(lines: &[&'s str], start: usize) -> Vec<Vec<&'s str>> {
    let mut depth = 0;
    let length = lines[start..].iter().position(|line| {
        depth += line.matches('{').count() as i32 - line.matches('}').count() as i32;
        depth <= 0
    });
    let Some(end) =
        length.map(|length| start + length).filter(|_| !lines[start].trim().starts_with('}'))
    else {
        return Vec::new();
    };
    let before = &lines[..start];
    let after = &lines[end + 1..];
    let unwrapped = (end > start).then(|| [before, &lines[start + 1..end], after].concat());
    [[before, after].concat()].into_iter().chain(unwrapped).collect()
}

#[test]
fn only_what_matters_is_left() {
    let source = "// first\na\nb {\nc\nd {\nculprit\n}\n}\nf {\naccomplice\ng\n}";
    let shrunk =
        shrink(source, |source| source.contains("culprit") && source.contains("f {\naccomplice"));
    assert_eq!(shrunk, "// first\nculprit\nf {\naccomplice\n}\n");
}
