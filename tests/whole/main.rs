//! Tests of whole models, through the libraries and through the command.

mod audit;
mod command;
mod diagnostics;
mod edge_lists;
mod engines;
mod graphs;
mod language;
mod listings;
mod manual;
mod planes;
mod plans;
mod policies;
mod reference;
mod run_errors;
mod sharing;
mod simulation;
mod space;
mod speculation;
mod steps;
mod support;
mod turns;
mod vectors;
