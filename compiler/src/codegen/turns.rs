//! Describes the asked methods to the runtime.

use abmc_runtime::abi::Turn;

use super::Variant;
use super::executable::Executable;
use crate::passes::Analysed;

/// The methods, and then the joint asks.
pub(super) fn describe_turns(analysed: &Analysed, executable: &Executable) -> Vec<Turn> {
    let Analysed { model, source, footprints, speculation, .. } = analysed;
    let method = |index: usize| {
        let turn = &model.turns[index];
        let entry = &model.functions[turn.entry];
        Turn {
            name: model.functions[turn.method].name.clone(),
            kind: entry.owner.expect("a turn has an owner"),
            arguments: model.shape_of_variables(&entry.parameters),
            code: executable.entry(turn.entry, Variant::Plain),
            reversible: speculation
                .turns
                .contains(&index)
                .then(|| executable.entry(turn.entry, Variant::Speculative)),
            footprint: footprints.of[index]
                .clone()
                .map_err(|why| speculation.excuse(index, why, model, source)),
            is_hopeless: speculation.is_hopeless(index)
                || footprints.of[index]
                    .iter()
                    .flat_map(|it| &it.anchors)
                    .any(|it| it.link.is_some()),
            is_asked_singly: speculation.asked_singly.contains(&index),
            parts: Vec::new(),
        }
    };
    let joint_ask = |indices: &Vec<usize>| {
        let parts: Vec<_> = indices.iter().copied().map(method).collect();
        let name = parts.iter().map(|part| part.name.as_str()).collect::<Vec<_>>().join(", ");
        let has_one_host = model.have_one_host(indices);
        let excuse = || speculation.joint_excuse(indices, footprints, model, source);
        let first = method(indices[0]);
        Turn {
            footprint: footprints.of_joint_ask(indices, model).ok_or_else(excuse),
            reversible: first.reversible.filter(|_| has_one_host),
            is_hopeless: !has_one_host || parts.iter().any(|part| part.is_hopeless),
            is_asked_singly: false,
            parts: indices.clone(),
            name,
            ..first
        }
    };
    (0..model.turns.len()).map(method).chain(model.joint_asks.iter().map(joint_ask)).collect()
}
