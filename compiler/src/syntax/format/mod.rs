//! Lays a file out in the one style.
//!
//! It works on the grammar's own tree, and changes only white space and separators.

mod comments;
mod layout;
mod tree;

use self::tree::Part;
use super::scan::{Scanned, scan};
use crate::diagnostic::{Diagnostic, Span};

const WIDTH: usize = 100;
const INDENT: isize = 4;

pub(crate) fn format(text: &str) -> Result<String, Vec<Diagnostic>> {
    let errors = super::parse(text).errors;
    if !errors.is_empty() {
        return Err(errors);
    }
    let (before, _) = scan(text);
    let parts = tree::of_file(&before.code).expect("it has no errors");
    let laid_out = comments::align(&layout::lay_out(text, &before.comments, &parts));
    // A mistake here would change someone's model, so the result is read back.
    let (after, _) = scan(&laid_out);
    let is_same = tree::of_file(&after.code).is_some_and(|new| Part::mean_the_same(&parts, &new))
        && comments_in(text, &before).eq(comments_in(&laid_out, &after));
    if is_same {
        return Ok(laid_out);
    }
    let message = "Formatting would change the meaning of this file, so it is left as it is.";
    let hint = "Put each statement, and each arm of a `match`, on a line of its own.";
    Err(vec![Diagnostic::error(Span::default(), message).hint(hint)])
}

fn comments_in<'t>(text: &'t str, scanned: &'t Scanned) -> impl Iterator<Item = &'t str> {
    scanned.comments.iter().map(|comment| text[comment.range()].trim_ascii_end())
}
