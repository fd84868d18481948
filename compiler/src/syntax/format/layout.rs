//! Decides where spaces go, and where a line may or must end.

use pretty::{Arena, DocAllocator, DocBuilder};

use super::tree::Part;
use super::{INDENT, WIDTH};
use crate::diagnostic::Span;
use crate::syntax::Rule;
use crate::syntax::lines::{start_of_line, starts_line};

type Doc<'a> = DocBuilder<'a, Arena<'a>>;

/// The operators after which a long expression is broken, the loosest first.
const BREAKS: [&[Rule]; 6] = [
    &[Rule::or],
    &[Rule::and],
    &[Rule::comparison],
    &[Rule::fallback],
    &[Rule::bit_or, Rule::bit_xor, Rule::bit_and, Rule::shift, Rule::additive],
    &[Rule::multiplicative],
];

pub(super) fn lay_out(text: &str, comments: &[Span], declarations: &[Part]) -> String {
    let arena = Arena::new();
    let mut layout = Layout { arena: &arena, text, comments };
    let mut file = arena.nil();
    for declaration in declarations {
        file += layout.new_line(declaration.start, arena.hardline(), true);
        file += layout.part(declaration);
    }
    file += layout.comments_before(text.len(), true);
    let laid_out = file.pretty(WIDTH).to_string();
    let laid_out = laid_out.trim_ascii();
    if laid_out.is_empty() { String::new() } else { format!("{laid_out}\n") }
}

struct Layout<'a> {
    arena: &'a Arena<'a>,
    text: &'a str,
    /// Those that have yet to be placed.
    comments: &'a [Span],
}

impl<'a> Layout<'a> {
    fn part(&mut self, part: &Part<'a>) -> Doc<'a> {
        let Some(rule) = part.rule.filter(|_| !part.parts.is_empty()) else {
            return self.arena.text(part.text);
        };
        match rule {
            Rule::expr => self.operators(&part.parts, 0, INDENT),
            Rule::arguments | Rule::parameters | Rule::index | Rule::list | Rule::group => {
                self.brackets(part)
            }
            Rule::argument => self.in_brackets(&part.parts),
            Rule::block => self.braces(rule, &part.parts).group(),
            // Their blocks stay on one line together, or not at all.
            Rule::if_else | Rule::plan => self.sequence(rule, &part.parts).group(),
            _ => self.sequence(rule, &part.parts),
        }
    }

    fn sequence(&mut self, rule: Rule, parts: &[Part<'a>]) -> Doc<'a> {
        let shares_group =
            matches!(rule, Rule::if_else | Rule::plan | Rule::consequence | Rule::alternative);
        let mut doc = self.arena.nil();
        for (index, part) in parts.iter().enumerate() {
            if let Some(before) = parts[..index].last() {
                if matches!(rule, Rule::ask | Rule::step | Rule::assert) && before.is(",") {
                    let line = self.gap(part.start, self.arena.line(), 0);
                    doc += (line + self.part(part)).nest(INDENT).group();
                    continue;
                }
                let space =
                    if touch(rule, before, part) { self.arena.nil() } else { self.arena.space() };
                let is_sequel = part.text.starts_with('{') || before.text.ends_with('}');
                doc += self.gap(part.start, space, if is_sequel { 0 } else { INDENT });
            }
            doc += match part.rule {
                None if part.is("{") => return doc + self.braces(rule, &parts[index..]).group(),
                Some(Rule::block) if shares_group => self.braces(Rule::block, &part.parts),
                // The rest of a condition must not look like the first line of its block.
                Some(Rule::expr) if matches!(rule, Rule::condition | Rule::if_clause) => {
                    self.operators(&part.parts, 0, 2 * INDENT)
                }
                _ => self.part(part),
            };
        }
        doc
    }

    fn operators(&mut self, parts: &[Part<'a>], level: usize, indent: isize) -> Doc<'a> {
        let Some(rules) = BREAKS.get(level) else { return self.sequence(Rule::expr, parts) };
        let is_break = |part: &Part| part.rule.is_some_and(|rule| rules.contains(&rule));
        let mut operands = parts.split(is_break);
        let first = self.operators(operands.next().unwrap_or_default(), level + 1, indent);
        let mut rest = self.arena.nil();
        for (operator, operand) in parts.iter().filter(|it| is_break(it)).zip(operands) {
            rest += self.gap(operator.start, self.arena.space(), 0) + operator.text;
            let next = self.gap(operand[0].start, self.arena.line(), 0)
                + self.operators(operand, level + 1, INDENT);
            // Each test gets a line, and arithmetic fills its lines.
            rest += if level < 2 { next } else { next.group() };
        }
        if parts.iter().any(is_break) { (first + rest.nest(indent)).group() } else { first }
    }

    /// What is written on one line stays so if it fits.
    fn braces(&mut self, rule: Rule, parts: &[Part<'a>]) -> Doc<'a> {
        let (open, close) = (&parts[0], &parts[parts.len() - 1]);
        let items: Vec<_> = parts.iter().filter(|part| part.rule.is_some()).collect();
        if items.is_empty() && !self.has_comment_before(close.start) {
            return self.arena.text("{}");
        }
        let is_tall = self.text[open.start..close.start].contains('\n');
        let line = if is_tall { self.arena.hardline() } else { self.arena.line() };
        let has_code = |item: &&Part| rule == Rule::members && item.rule != Some(Rule::field);
        let separator = if rule == Rule::block || items.iter().any(has_code) { ";" } else { "," };
        let mut inside = self.arena.nil();
        for (index, item) in items.iter().enumerate() {
            if index > 0 && !is_tall {
                inside += self.arena.nil().flat_alt(separator);
            }
            inside += self.new_line(item.start, line.clone(), is_tall);
            inside += self.part(item);
        }
        inside += self.comments_before(close.start, true);
        self.arena.text("{") + inside.nest(INDENT) + line + "}"
    }

    /// A list that starts on the line after its bracket keeps an item on each line.
    fn brackets(&mut self, whole: &Part<'a>) -> Doc<'a> {
        let [open, inside @ .., close] = &whole.parts[..] else { unreachable!("it has brackets") };
        let items: Vec<_> = inside.split(|it| it.is(",")).filter(|it| !it.is_empty()).collect();
        if items.is_empty() && !self.has_comment_before(close.start) {
            return self.arena.text(open.text) + close.text;
        }
        let has_line_end = |from: usize, to: usize| self.text[from..to].contains('\n');
        let is_tall = items.first().is_some_and(|first| has_line_end(open.start, first[0].start));
        let is_data = whole.rule == Some(Rule::list) && items.iter().all(|it| is_literal(it));
        let breaks: Vec<_> = (items.windows(2))
            .map(|pair| match (is_data, is_tall) {
                // The lines of a list of numbers may be the rows of a grid.
                (true, true) if has_line_end(pair[0][0].start, pair[1][0].start) => {
                    self.arena.hardline()
                }
                (true, _) => self.arena.softline(),
                _ => self.arena.line(),
            })
            .collect();
        let edge = if is_tall { self.arena.hardline() } else { self.arena.line_() };
        let mut doc = self.arena.nil();
        for (index, (item, line)) in
            items.iter().zip([edge.clone()].into_iter().chain(breaks)).enumerate()
        {
            doc += self.gap(item[0].start, line, 0) + self.in_brackets(item);
            if index + 1 < items.len() {
                doc += ",";
            } else if index > 0 && whole.rule != Some(Rule::index) {
                doc += self.arena.text(",").flat_alt(self.arena.nil());
            }
        }
        let edge = if self.has_comment_before(close.start) { self.arena.hardline() } else { edge };
        doc += self.comments_before(close.start, false);
        (self.arena.text(open.text) + doc.nest(INDENT) + edge + close.text).group()
    }

    /// There, a line may also end before each clause of a generator.
    fn in_brackets(&mut self, parts: &[Part<'a>]) -> Doc<'a> {
        let (clauses, value) = match parts {
            [value @ .., last] if last.rule == Some(Rule::clauses) => (&last.parts[..], value),
            _ => (&[][..], parts),
        };
        let mut doc = self.sequence(Rule::argument, value);
        for clause in clauses {
            doc += self.gap(clause.start, self.arena.line(), 0);
            doc += self.sequence(Rule::clauses, &clause.parts);
        }
        doc.group()
    }

    fn has_comment_before(&self, at: usize) -> bool {
        self.comments.first().is_some_and(|comment| comment.start < at)
    }

    /// What comes before the token at this place: the usual space, unless there are comments.
    fn gap(&mut self, at: usize, space: Doc<'a>, indent: isize) -> Doc<'a> {
        if !self.has_comment_before(at) {
            return space;
        }
        (self.comments_before(at, false) + self.arena.hardline()).nest(indent)
    }

    /// The same before a statement, a member or a declaration.
    fn new_line(&mut self, at: usize, line: Doc<'a>, is_tall: bool) -> Doc<'a> {
        self.comments_before(at, true) + self.blank_line_before(at, is_tall) + line
    }

    fn comments_before(&mut self, at: usize, keeps_blank_lines: bool) -> Doc<'a> {
        let mut doc = self.arena.nil();
        let waiting = self.comments.len();
        while self.has_comment_before(at) {
            let is_first = self.comments.len() == waiting;
            let comment = self.comments[0];
            self.comments = &self.comments[1..];
            doc += if starts_line(self.text, comment.start) || !is_first {
                self.blank_line_before(comment.start, keeps_blank_lines) + self.arena.hardline()
            } else {
                self.arena.space()
            };
            // A comment takes no room, so that it cannot break the code before it.
            let words = self.arena.alloc(pretty::Doc::BorrowedText(&self.text[comment.range()]));
            doc += DocBuilder(self.arena, pretty::Doc::RenderLen(0, words).into());
        }
        doc
    }

    /// One blank line is kept, except at the top of a block.
    fn blank_line_before(&self, at: usize, is_wanted: bool) -> Doc<'a> {
        let last = self.text[..at].trim_ascii_end();
        let is_first =
            last.ends_with('{') && !last[start_of_line(last, last.len())..].contains("//");
        if is_wanted && !is_first && self.text[last.len()..at].matches('\n').count() > 1 {
            self.arena.hardline()
        } else {
            self.arena.nil()
        }
    }
}

fn is_literal(item: &[Part]) -> bool {
    let is_plain = |part: &Part| {
        use Rule::{boolean, float, int, name, negate, string};
        matches!(part.rule, Some(int | float | boolean | string | name | negate))
    };
    matches!(item, [only] if only.parts.iter().all(is_plain))
}

/// Whether no space goes between two parts of this rule.
fn touch(rule: Rule, before: &Part, after: &Part) -> bool {
    use Rule::{
        arguments, generics, index, member, negate, optional, parameters, range, repeat, unwrap,
    };
    let clings = matches!(
        after.rule,
        Some(
            arguments | parameters | generics | index | member | unwrap | optional | range | repeat
        )
    );
    clings
        || matches!(before.rule, Some(negate | range))
        || [",", ":", ";", "]", ">"].iter().any(|token| after.is(token))
        || [".", "[", "<"].iter().any(|token| before.is(token))
        || rule == Rule::list_type
}
