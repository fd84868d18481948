//! Tidies the ends of lines.

use crate::syntax::lines::starts_line;
use crate::syntax::scan::scan;

/// Lines up the comments that follow code on neighbouring lines, and drops white space at the ends.
pub(super) fn align(text: &str) -> String {
    let (scanned, _) = scan(text);
    let mut trailing = scanned.comments.iter().filter(|it| !starts_line(text, it.start)).peekable();
    let mut end = 0;
    let lines: Vec<_> = (text.split_inclusive('\n'))
        .map(|line| {
            end += line.len();
            let comment = trailing.next_if(|comment| comment.start < end);
            let (code, comment) =
                line.split_at(line.len() - comment.map_or(0, |it| end - it.start));
            (code.trim_ascii_end(), comment.trim_ascii_end())
        })
        .collect();
    let mut aligned = String::new();
    for run in lines.chunk_by(|above, below| !above.1.is_empty() && !below.1.is_empty()) {
        let column = run.iter().map(|(code, _)| code.chars().count() + 1).max().unwrap_or(0);
        for (code, comment) in run {
            aligned += code;
            if !comment.is_empty() {
                aligned += &" ".repeat(column - code.chars().count());
                aligned += comment;
            }
            aligned.push('\n');
        }
    }
    aligned
}
