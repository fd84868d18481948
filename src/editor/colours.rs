//! Says what each word of a file is, for editors that have no grammar of the language.

use abmc_compiler::editing::{Lexeme, Sort, Topic};
use lsp_types::{Position, SemanticToken, SemanticTokens};

use super::places::range_of;
use super::workspace::View;

/// By the protocol's names.
pub const CLASSES: [&str; 12] = [
    "comment",
    "keyword",
    "number",
    "string",
    "type",
    "enumMember",
    "property",
    "function",
    "method",
    "event",
    "parameter",
    "variable",
];

pub fn colours(view: View) -> SemanticTokens {
    let lexemes =
        view.examination.lexemes.iter().map(|&(span, lexeme)| (span, class_of_lexeme(lexeme)));
    let names = view.examination.names().map(|(span, meaning)| {
        (span, class_of_name(meaning, view.examination.text()[span.end..].starts_with('(')))
    });
    let is_own = |start: usize| (view.file.start..view.file.end).contains(&start);
    let mut words: Vec<_> = lexemes.chain(names).filter(|(span, _)| is_own(span.start)).collect();
    words.sort_unstable();
    let mut last = Position::default();
    let token = |(span, class)| {
        let range = range_of(view.examination, span);
        let before = std::mem::replace(&mut last, range.start);
        let is_on_same_line = before.line == range.start.line;
        SemanticToken {
            delta_line: range.start.line - before.line,
            delta_start: range.start.character - if is_on_same_line { before.character } else { 0 },
            length: range.end.character.saturating_sub(range.start.character),
            token_type: CLASSES.iter().take_while(|known| **known != class).count() as u32,
            token_modifiers_bitset: 0,
        }
    };
    SemanticTokens { result_id: None, data: words.into_iter().map(token).collect() }
}

fn class_of_lexeme(lexeme: Lexeme) -> &'static str {
    match lexeme {
        Lexeme::Comment => "comment",
        Lexeme::Keyword => "keyword",
        Lexeme::Number => "number",
        Lexeme::String => "string",
    }
}

fn class_of_name(meaning: Result<Sort, Topic>, is_called: bool) -> &'static str {
    match meaning {
        Ok(Sort::Enum | Sort::Struct | Sort::Kind | Sort::Record) | Err(Topic::Type) => "type",
        Ok(Sort::Variant) => "enumMember",
        Ok(Sort::Field | Sort::Column) => "property",
        Ok(Sort::Method) => "method",
        Ok(Sort::Handler) => "event",
        Ok(Sort::Parameter | Sort::Setting) => "parameter",
        Ok(Sort::Function) => "function",
        Err(_) if is_called => "function",
        Ok(_) | Err(Topic::Function) => "variable",
        Err(_) => "property",
    }
}
