//! Has code on rank 0 ask for each entity just before it touches it.
//!
//! Nothing is taken for granted from an earlier request, since a step or a query sends everything
//! back.

use abmc_runtime::abi::Kind;
use abmc_runtime::execution::Service;

use crate::hir::Model;
use crate::ir::{Base, Block, Function, Instruction, Operand, ServiceCall, Statement};
use crate::layout::Attribute;
use crate::passes::occupants::drop_searches;

pub(super) fn insert(function: &mut Function, model: &Model) {
    // A search would not ask for the regions that it reads.
    drop_searches(&mut function.body);
    insert_in(&mut function.body, model);
}

fn insert_in(block: &mut Block, model: &Model) {
    for mut statement in std::mem::take(block) {
        for (service, operands) in fetches_for(&statement.instruction, model) {
            let call = ServiceCall { service, place: None, operands, result: None, failure: None };
            block.push(Statement { instruction: Instruction::Service(call), span: statement.span });
        }
        statement.instruction.blocks_mut().for_each(|inner| insert_in(inner, model));
        block.push(statement);
    }
}

fn fetches_for(instruction: &Instruction, model: &Model) -> Vec<(Service, Vec<Operand>)> {
    use abmc_runtime::abi::ServiceEffect::*;
    let fetch = |kind, entity| match kind {
        Kind::Region(kind) => (Service::FetchRegion, vec![kind.into(), entity]),
        Kind::Agent(kind) => (Service::FetchAgent, vec![kind.into(), entity]),
    };
    match (instruction.place().map(|(place, _)| place.base), instruction) {
        // A proxy has the id too.
        (Some(Base::Attribute(_, Attribute::PartnerId, _)), _) => Vec::new(),
        (Some(Base::Attribute(kind, _, entity)), _) => vec![fetch(kind, entity)],
        (_, Instruction::Service(call)) => match call.effect() {
            ListsAgents => vec![(Service::FetchAll, vec![model.host_of(call.subject()).into()])],
            DrawsVacancy => vec![(Service::FetchAll, vec![call.subject().into()])],
            ChangesAgent(_) | ReadsShares => {
                let kind = call.subject();
                let (agent, region) = call.reached();
                let agent = agent.map(|agent| fetch(Kind::Agent(kind), agent));
                let region = region.map(|region| fetch(Kind::Region(model.host_of(kind)), region));
                agent.into_iter().chain(region).collect()
            }
            // Rank 0 has the totals of the counters, populations and links. The services for links
            // fetch what else they need.
            SurveysLinks | ChangesLinks | Local | MakesList | Draws | ChangesPlace | Sends
            | Plans | Asks | Steps | Outputs | Counts | Totals | CountsAgents | Protocol => {
                Vec::new()
            }
        },
        _ => Vec::new(),
    }
}
