//! Spares an editor from working out a slow constant again at each keystroke.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::interpreter::{NotConstant, interpret};
use super::{Checker, Definition};
use crate::hir::{Constant, Expr, ExprKind, Strings};
use crate::syntax::Sort;
use crate::syntax::lines::words;

const SLOW: Duration = Duration::from_micros(500);
const MOST_KEPT: usize = 32;

/// It belongs to the cache of the data files, so it goes when one of those changes.
#[derive(Default)]
struct Remembered(Mutex<VecDeque<(Question, Answer)>>);

#[derive(PartialEq)]
struct Question {
    /// The expression, its type, and every declaration that it may depend on.
    text: String,
    strings: Strings,
    /// How many functions had to be checked on the way here.
    round: usize,
}

#[derive(Clone)]
enum Answer {
    Value(Constant),
    TakesTooLong,
    /// With the function's name, and whether it is of the library.
    Needs(String, bool),
}

impl Checker<'_> {
    pub(super) fn interpret(&self, expr: &Expr, round: usize) -> Result<Constant, NotConstant> {
        let run = || interpret(expr, &self.model, &self.functions);
        if self.index.is_none()
            || self.body.function.is_some()
            || !self.type_arguments.is_empty()
            || matches!(*expr.kind, ExprKind::Constant(_))
        {
            return run();
        }
        let question =
            Question { text: self.all_behind(expr), strings: self.model.strings.clone(), round };
        let remembered = self.cache.cache.shared::<Remembered>();
        let mut known = remembered.0.lock().unwrap_or_else(PoisonError::into_inner);
        match known.iter().find(|(asked, _)| *asked == question).map(|(_, it)| it.clone()) {
            Some(Answer::Value(value)) => return Ok(value),
            Some(Answer::TakesTooLong) => return Err(NotConstant::TakesTooLong),
            Some(Answer::Needs(name, is_in_library)) => {
                let names = if is_in_library { &self.library } else { &self.names };
                if let Some(&(Definition::Function(id), _)) = names.get(name.as_str()) {
                    return Err(NotConstant::Needs(id, expr.span));
                }
            }
            None => {}
        }
        let started = Instant::now();
        let outcome = run();
        let answer = match &outcome {
            Ok(value) => Answer::Value(value.clone()),
            Err(NotConstant::TakesTooLong) => Answer::TakesTooLong,
            Err(NotConstant::Needs(id, _)) => {
                let function = &self.model.functions[*id];
                Answer::Needs(function.name.clone(), function.is_in_library)
            }
            Err(_) => return outcome,
        };
        if started.elapsed() > SLOW {
            known.push_front((question, answer));
            known.truncate(MOST_KEPT);
        }
        outcome
    }

    /// It goes by words alone, so it may take more than is needed.
    fn all_behind(&self, expr: &Expr) -> String {
        let text = self.source.text();
        let mut declared = BTreeMap::<_, Vec<_>>::new();
        for declaration in &self.syntax.outline {
            let code = match (declaration.sort, declaration.owner) {
                (Sort::Variant, Some(owner)) => owner,
                (Sort::Kind, _) => declaration.head,
                (Sort::Script | Sort::Record, _) | (_, Some(_)) => continue,
                _ => declaration.whole,
            };
            declared.entry(&text[declaration.name.range()]).or_default().push(&text[code.range()]);
        }
        let mut parts = vec![&text[expr.span.range()]];
        let mut seen = BTreeSet::new();
        let mut next = 0;
        while let Some(&part) = parts.get(next) {
            let new = words(part).filter(|word| seen.insert(*word));
            parts.extend(new.filter_map(|word| declared.get(word)).flatten());
            next += 1;
        }
        format!("{}\0{}", self.model.spell(&expr.ty), parts.join("\0"))
    }
}
