//! The grammar's tree, with the punctuation that pest leaves out.

use pest::iterators::Pair;

use crate::syntax::{Rule, declarations};

pub(super) struct Part<'t> {
    /// None for punctuation.
    pub rule: Option<Rule>,
    pub start: usize,
    pub text: &'t str,
    /// A token has none.
    pub parts: Vec<Part<'t>>,
}

pub(super) fn of_file(code: &str) -> Option<Vec<Part<'_>>> {
    Some(declarations(code)?.map(|pair| Part::of(pair, code)).collect())
}

impl<'t> Part<'t> {
    fn of(pair: Pair<'t, Rule>, code: &'t str) -> Self {
        let rule = pair.as_rule();
        let end = pair.as_span().end();
        let start = end - pair.as_str().trim_start().len();
        let text = pair.as_str().trim();
        let is_bracketed = text.starts_with(['(', '[', '{']);
        let children = pair.into_inner();
        let mut parts = Vec::new();
        if rule != Rule::string && (!children.is_empty() || is_bracketed) {
            let mut next = start;
            for child in children {
                let child = Self::of(child, code);
                add_punctuation(code, next, child.start, &mut parts);
                next = child.end();
                parts.push(child);
            }
            add_punctuation(code, next, end, &mut parts);
        }
        Self { rule: Some(rule), start, text, parts }
    }

    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn is(&self, punctuation: &str) -> bool {
        self.rule.is_none() && self.text == punctuation
    }

    pub fn is_separator(&self) -> bool {
        self.is(",") || self.is(";")
    }

    pub fn mean_the_same(these: &[Part], those: &[Part]) -> bool {
        let these = these.iter().filter(|part| !part.is_separator());
        let those = those.iter().filter(|part| !part.is_separator());
        these.clone().count() == those.clone().count()
            && these.zip(those).all(|(this, that)| {
                this.rule == that.rule
                    && (!this.parts.is_empty() || this.text == that.text)
                    && Self::mean_the_same(&this.parts, &that.parts)
            })
    }
}

fn add_punctuation<'t>(code: &'t str, start: usize, end: usize, parts: &mut Vec<Part<'t>>) {
    let mut rest = code[start..end].trim_start();
    while !rest.is_empty() {
        let long = ["->", "=>", "list"].into_iter().find(|token| rest.starts_with(token));
        let (text, after) = rest.split_at(long.map_or(1, str::len));
        parts.push(Part { rule: None, start: end - rest.len(), text, parts: Vec::new() });
        rest = after.trim_start();
    }
}
