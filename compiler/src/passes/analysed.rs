//! Runs the passes in their order, and holds what they give.

use std::collections::BTreeMap;

use super::effects::Effects;
use super::footprints::Footprints;
use super::occupants::OccupantMaps;
use super::ranks;
use super::speculation::Speculation;
use super::steps::{self, Specialised};
use super::watches::Watches;
use crate::diagnostic::{Diagnostic, Source, Span};
use crate::faults::{Problem, Site};
use crate::layout::Layout;
use crate::{hir, ir};

/// A model that is ready for code generation.
pub(crate) struct Analysed {
    pub source: Source,
    pub warnings: Vec<Diagnostic>,
    pub model: hir::Model,
    pub layout: Layout,
    pub strings: hir::Strings,
    pub module: ir::Module,
    pub effects: Effects,
    pub footprints: Footprints,
    pub steps: Vec<Specialised>,
    pub radii: Vec<Result<u32, String>>,
    /// The other variant of the handlers, and of what they call.
    pub reversible: BTreeMap<hir::FunctionId, ir::Function>,
    pub speculation: Speculation,
    /// Each handler has a site for its declaration, from this one on.
    pub first_handler_site: usize,
    pub ranks: Option<ranks::Distributed>,
    pub watches: Watches,
    pub occupant_maps: OccupantMaps,
}

/// The errors, or else the warnings, that [`Analysed::new`] would give for one machine.
pub(crate) fn problems_of(
    source: &Source,
    model: &mut hir::Model,
    mut module: ir::Module,
) -> Vec<Diagnostic> {
    module.functions.iter_mut().for_each(super::prune);
    match steps::specialise(model, &mut module, source) {
        Ok((steps, _)) => steps.into_iter().flat_map(|step| step.warnings).collect(),
        Err(errors) => errors,
    }
}

impl Analysed {
    pub fn new(
        source: Source,
        mut model: hir::Model,
        mut module: ir::Module,
        strings: hir::Strings,
        is_for_ranks: bool,
    ) -> Result<Self, Vec<Diagnostic>> {
        module.functions.iter_mut().for_each(super::prune);
        let first_of_steps = module.functions.len();
        let (mut steps, mut extras) = steps::specialise(&mut model, &mut module, &source)?;
        let occupant_maps = OccupantMaps::insert(&model, &mut module, first_of_steps, &mut extras);
        let mut effects = Effects::analyse(&model, &module);
        let watches = Watches::plan(&mut model, &mut module, &mut effects, &steps, is_for_ranks);
        let radii = steps::radii(&steps, &model, &effects, &source);
        let footprints = Footprints::analyse(&model, &module, &effects);
        if !is_for_ranks {
            super::insert_awaits(&mut module, &model, &effects, &footprints);
        }
        watches.note_changes(&model, &mut module, &steps);
        let make = |id: hir::FunctionId| {
            (
                id,
                super::reversible_for_events(
                    &module.functions[id],
                    &model,
                    &effects,
                    &module.functions,
                ),
            )
        };
        let handlers = model.handlers.iter().filter_map(|handler| handler.function).collect();
        let reversible = module.with_callees(handlers).into_iter().map(make).collect();
        let mut speculation = Speculation::plan(&model, &module, &effects, &footprints);
        let first_handler_site = module.sites.len();
        for handler in &model.handlers {
            let span = handler.function.map_or(Span::default(), |id| model.functions[id].span);
            module.sites.push(Site { span, problem: Problem::Refused, subject: None });
        }
        let mut warnings =
            steps.iter_mut().flat_map(|step| std::mem::take(&mut step.warnings)).collect();
        let ranks = is_for_ranks.then(|| {
            ranks::distribute(
                &mut model,
                &mut module,
                &effects,
                &steps,
                &mut speculation,
                &mut warnings,
            )
        });
        let ranks = ranks.transpose()?;
        // Last, since the other passes would take its flags for a part of the model.
        watches.flag_restless_calls(&model, &mut module, &effects, &steps, &mut extras);
        let layout = Layout::new(&model, &extras, &effects.read_by_partners());
        Ok(Self {
            source,
            warnings,
            model,
            layout,
            strings,
            module,
            effects,
            footprints,
            steps,
            radii,
            reversible,
            speculation,
            ranks,
            watches,
            occupant_maps,
            first_handler_site,
        })
    }
}
