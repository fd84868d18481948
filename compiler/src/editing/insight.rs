//! Says how a handler or a method will run, and how it is undone.

use super::{Span, for_editor};
use crate::hir::{FunctionId, Role};
use crate::inspect::{describe_lookahead, describe_steps, reversible_variant};
use crate::ir::Printer;
use crate::passes::Analysed;
use crate::pipeline::Input;

/// What only the compiler knows of a handler, or of a method that is asked or stepped.
pub struct Insight {
    /// Sentences, with code between backticks.
    pub facts: Vec<String>,
    /// Its speculative variant, if it has one.
    pub reverse_code: Option<String>,
}

/// For the declaration with this name. None if the model has errors.
pub fn insight(input: &Input, name: Span) -> Option<Insight> {
    let describe = |analysed: Analysed| {
        let Analysed { model, module, source, .. } = &analysed;
        let id = model.functions.iter().position(|function| function.span == name)?;
        let mut facts = of_handler(&analysed, id);
        facts.extend(of_turn(&analysed, id));
        let reverse_code = (!facts.is_empty()).then(|| {
            let function = &reversible_variant(&analysed, id);
            Printer { model, module, source, function }.function(&model.functions[id].name)
        });
        let steps = describe_steps(&analysed, id);
        facts.extend((!steps.is_empty()).then(|| "It runs in parallel, in a step.".to_owned()));
        facts.extend(steps.lines().map(sentence));
        (!facts.is_empty()).then_some(Insight { facts, reverse_code })
    };
    for_editor(input).analyse(|analysed| Ok(describe(analysed))).ok()?
}

fn of_handler(analysed: &Analysed, id: FunctionId) -> Vec<String> {
    let Analysed { model, module, source, effects, .. } = analysed;
    if model.functions[id].role != Role::Handler {
        return Vec::new();
    }
    let reach = match effects.first_reach(id, &module.functions[id]) {
        None => "It stays within its own region, so it can run in parallel.".to_owned(),
        Some(span) => format!(
            "It may reach into other regions, first at line {}. It can run in parallel, but must \
             take turns with their events, so sending one is faster.",
            source.line_of(span.start)
        ),
    };
    vec![reach, format!("It {}.", describe_lookahead(analysed, id).trim())]
}

fn of_turn(analysed: &Analysed, id: FunctionId) -> Vec<String> {
    let Analysed { model, source, footprints, speculation, .. } = analysed;
    let Some(turn) = model.turns.iter().position(|turn| turn.method == id) else {
        return Vec::new();
    };
    let mut facts = match footprints.of[turn] {
        Ok(_) => vec![footprints.describe(turn, model, source)],
        Err(why) if speculation.is_hopeless(turn) => {
            vec![speculation.excuse(turn, why, model, source)]
        }
        Err(why) => vec![
            footprints.describe(turn, model, source),
            format!(
                "it runs in parallel on a guessed radius, or in order if turns often go further; \
                 for a proved one, {}",
                why.explain(model, source).1
            ),
        ],
    };
    let is_hopeless = |turns: &&Vec<usize>| {
        turns.contains(&turn)
            && !speculation.is_hopeless(turn)
            && (!model.have_one_host(turns) || turns.iter().any(|&it| speculation.is_hopeless(it)))
    };
    let joint = model.joint_asks.iter().filter(is_hopeless);
    facts.extend(joint.map(|turns| {
        let excuse = speculation.joint_excuse(turns, footprints, model, source);
        format!("but it shares an `ask`, and {excuse}")
    }));
    facts.iter().map(|fact| sentence(fact)).collect()
}

fn sentence(words: &str) -> String {
    let mut letters = words.trim().chars();
    let first = letters.next().into_iter().flat_map(char::to_uppercase);
    first.chain(letters).chain(['.']).collect()
}
