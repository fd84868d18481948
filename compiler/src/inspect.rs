//! Shows what a phase of the compiler made of a model.

use std::collections::BTreeSet;

use crate::codegen::{self, Listing};
use crate::diagnostic::{Diagnostic, listing};
use crate::hir::{FunctionId, Role};
use crate::ir::{self, Printer};
use crate::passes;
use crate::passes::Analysed;
use crate::pipeline::{Input, presentable};
use crate::syntax::ast::Item;

/// A stage of compilation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Emit {
    /// The syntax tree.
    Ast,
    /// The plain IR, under the source lines.
    Ir,
    /// What each function reads and writes, and how far away.
    Effects,
    /// The IR with its reverse instructions.
    Reverse,
    /// Cranelift's IR.
    Clif,
    /// Assembly.
    Asm,
}

impl Emit {
    /// Every stage, in order.
    pub const ALL: &[Self] =
        &[Self::Ast, Self::Ir, Self::Effects, Self::Reverse, Self::Clif, Self::Asm];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        ["ast", "ir", "effects", "reverse", "clif", "asm"][self as usize]
    }
}

/// Lists a stage, for the whole model or for the function called `only`, such as `Kind.name`.
///
/// The text is for people, and may change between releases.
pub fn inspect(input: &Input, emit: Emit, only: Option<&str>) -> Result<String, Vec<Diagnostic>> {
    if emit == Emit::Ast {
        return input.with_syntax(|source, syntax| match syntax.errors.is_empty() {
            true => syntax_tree(&syntax.items, only).map_err(|error| vec![error]),
            false => Err(presentable(syntax.errors, &source)),
        });
    }
    input.analyse(|analysed| {
        let functions = select(&analysed, emit, only)?;
        if let Emit::Clif | Emit::Asm = emit {
            let listing = Listing { functions, is_assembly: emit == Emit::Asm, target: None };
            return list_code(&analysed, listing);
        }
        let Analysed { model, module, source, effects, footprints, .. } = &analysed;
        let list = |id: FunctionId| match emit {
            Emit::Effects => {
                let turn = model.turns.iter().position(|turn| turn.method == id);
                let as_turn =
                    turn.map(|turn| format!("  {}\n", footprints.describe(turn, model, source)));
                effects.describe(id, model, &module.functions[id], source)
                    + &describe_lookahead(&analysed, id)
                    + &as_turn.unwrap_or_default()
                    + &describe_steps(&analysed, id)
            }
            Emit::Reverse => {
                let function = reversible_variant(&analysed, id);
                Printer { model, module, source, function: &function }
                    .function(&model.functions[id].name)
            }
            _ => Printer { model, module, source, function: &module.functions[id] }
                .function(&model.functions[id].name),
        };
        Ok(functions.into_iter().map(list).collect::<Vec<_>>().join("\n"))
    })
}

/// All of a model's assembly for another system, such as `aarch64-apple-darwin`. Cranelift must have
/// been built with that processor's feature.
pub fn assembly_for(input: &Input, target: &str) -> Result<String, Vec<Diagnostic>> {
    input.analyse(|analysed| {
        let functions = select(&analysed, Emit::Asm, None)?;
        list_code(&analysed, Listing { functions, is_assembly: true, target: Some(target) })
    })
}

fn list_code(analysed: &Analysed, listing: Listing) -> Result<String, Diagnostic> {
    Ok(codegen::generate(analysed, &Default::default(), Some(listing))?.listing.join("\n"))
}

pub(crate) fn reversible_variant(analysed: &Analysed, id: FunctionId) -> ir::Function {
    let Analysed { model, module, effects, speculation, .. } = analysed;
    // A small method is inlined in its turn, and has no reversible variant of its own.
    let entry = model.turns.iter().find(|turn| turn.method == id).map(|turn| turn.entry);
    let of_turn = [id].into_iter().chain(entry).find_map(|id| speculation.reversible.get(&id));
    analysed.reversible.get(&id).or(of_turn).cloned().unwrap_or_else(|| {
        passes::reversible_for_events(&module.functions[id], model, effects, &module.functions)
    })
}

/// For each of some places in the source, the speculative code of its line, with the reverse
/// instructions. It is empty for a line that no event or turn runs.
pub fn reverse_code(input: &Input, offsets: &[usize]) -> Result<Vec<String>, Vec<Diagnostic>> {
    input.analyse(|analysed| {
        let Analysed { model, module, source, speculation, .. } = &analysed;
        let of_line = |&offset: &usize| {
            let mut functions = analysed.reversible.values().chain(speculation.reversible.values());
            let listing = functions.find_map(|function| {
                let lines = Printer { model, module, source, function }.line_at(offset);
                (!lines.is_empty()).then(|| lines.join("\n"))
            });
            listing.unwrap_or_default()
        };
        Ok(offsets.iter().map(of_line).collect())
    })
}

pub(crate) fn describe_lookahead(
    Analysed { model, module, effects, .. }: &Analysed,
    id: FunctionId,
) -> String {
    match (model.functions[id].role == Role::Handler)
        .then(|| passes::lookahead_of(id, module, effects))
    {
        None => String::new(),
        Some(0.0) => "  has no lookahead\n".to_owned(),
        Some(f64::INFINITY) => "  has unlimited lookahead\n".to_owned(),
        Some(delay) => format!("  has a lookahead of {delay}\n"),
    }
}

/// What the steps that run a method need.
pub(crate) fn describe_steps(
    Analysed { model, steps, radii, source, .. }: &Analysed,
    method: FunctionId,
) -> String {
    let running = (0..steps.len())
        .filter(|&step| model.steps[step].methods.iter().any(|listed| listed.method == method));
    let describe = |step: usize| {
        let line = source.line_of(model.steps[step].span.start);
        let copies: BTreeSet<_> = steps[step]
            .buffers
            .iter()
            .flatten()
            .map(|&(kind, attribute)| {
                format!("{}.{}", model.kind(kind).name, model.attribute_name(attribute))
            })
            .collect();
        let pace = radii[step].clone().map_or_else(
            |why| why,
            |hops| format!("in the chain, its tiles wait only for those within {hops}"),
        );
        format!(
            "  the step on line {line} copies {}\n  {pace}\n",
            if copies.is_empty() { "nothing".to_owned() } else { listing(copies, "and") }
        )
    };
    running.map(describe).collect()
}

fn select(
    analysed: &Analysed,
    emit: Emit,
    only: Option<&str>,
) -> Result<Vec<FunctionId>, Diagnostic> {
    let functions = &analysed.model.functions;
    let mut ids: Vec<_> = (0..functions.len())
        .filter(|&id| {
            !analysed.module.functions[id].body.is_empty() || functions[id].role != Role::Script
        })
        .collect();
    let is_run = matches!(emit, Emit::Reverse | Emit::Clif | Emit::Asm);
    ids.retain(|&id| functions[id].role != Role::Turn || is_run);
    ids.retain(|&id| !matches!(functions[id].role, Role::Stage(_)));
    ids.sort_by_key(|&id| functions[id].span);
    let names: Vec<_> = ids.iter().map(|&id| functions[id].name.as_str()).collect();
    match only {
        Some(name) if !names.contains(&name) => return Err(no_such_function(name, &names)),
        Some(name) => ids.retain(|&id| functions[id].name == name),
        // Only handlers and turns, and what they call, are ever undone.
        None if emit == Emit::Reverse => ids.retain(|id| {
            analysed.reversible.contains_key(id) || analysed.speculation.reversible.contains_key(id)
        }),
        None => {}
    }
    Ok(ids)
}

fn syntax_tree(items: &[Item], only: Option<&str>) -> Result<String, Diagnostic> {
    let Some(wanted) = only else {
        return Ok(items.iter().map(|item| format!("{item:#?}\n")).collect());
    };
    let mut named: Vec<(String, &dyn std::fmt::Debug)> = Vec::new();
    for item in items {
        match item {
            Item::Function(function) => named.push((function.name.text.clone(), function)),
            Item::Record(record) => named.push((record.name.text.clone(), record)),
            Item::Region { name, members, .. } | Item::Agent { name, members, .. } => {
                named.extend(
                    members.inits.iter().map(|init| (format!("{}.init", name.text), init as _)),
                );
                let functions = members.handlers.iter().chain(&members.methods);
                named.extend(functions.map(|function| {
                    (format!("{}.{}", name.text, function.name.text), function as _)
                }));
            }
            _ => {}
        }
    }
    match named.iter().find(|(name, _)| name == wanted) {
        Some((_, tree)) => Ok(format!("{tree:#?}\n")),
        None => Err(no_such_function(
            wanted,
            &named.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>(),
        )),
    }
}

pub(crate) fn no_such_function(name: &str, known: &[&str]) -> Diagnostic {
    let error =
        Diagnostic::without_place(format!("The model has no handler or function called `{name}`."));
    error
        .hint(if known.is_empty() {
            "It has none.".to_owned()
        } else {
            format!("It has {}.", listing(known, "and"))
        })
        .suggest(name, known.iter().copied())
}
