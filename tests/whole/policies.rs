//! Load sharing, and `auto`.

use abmc_compiler::Model;
use abmc_runtime::{Engine, Options, Policy, Report};

use crate::support::{compile, compile_file, options, run, run_all, run_everywhere, sequential};

fn with_policy(policy: Policy, threads: usize) -> Options {
    let mut options = options(Engine::TimeWarp, threads, 1);
    options.policy = policy;
    options
}

fn on_every_policy(model: &Model, until: f64) -> Vec<Report> {
    run_everywhere(model, 1, Some(until));
    let all = Policy::ALL
        .iter()
        .flat_map(|&policy| [2, 3, 8].map(|threads| with_policy(policy, threads)));
    run_all(model, all, Some(until)).iter().map(|outcome| outcome.report().clone()).collect()
}

#[test]
fn workplaces_pay_what_people_save() {
    let model = compile_file("examples/workplaces.abm", "");
    let rows = run(&model, &options(Engine::Auto, 2, 1)).lines;
    assert_eq!(rows.len(), 51);
    for cells in rows[1..].iter().map(|row| row.split(',').collect::<Vec<_>>()) {
        assert!(cells[2] == cells[3] && cells[2] != "0", "{cells:?}");
    }
    let reports = on_every_policy(
        &compile_file("examples/workplaces.abm", "towns=32 firms=64 residents=10"),
        48.0,
    );
    assert!(reports.iter().any(|report| report.cross_worker_accesses > 0 && report.undone > 0));
}

#[test]
fn demography_has_one_result() {
    on_every_policy(
        &compile_file(
            "examples/demography.abm",
            "side=8 people=1000 stay=5 communities=4 heat=5 sweep=10",
        ),
        20.0,
    );
}

/// Regions pair up across the blocks, and only a quarter of them, all in the first block, work
/// hard.
fn pairs(interaction: &str, toil: u32) -> Model {
    compile(&format!(
        "region R: ring(64) {{ bits: int = 1; heard: int
            init {{ send self.work() after random() }}
            on work() {{ for _ in 0..(if id < 16 {{ {toil} }} else {{ 300 }}) {{ bits ^= bits << \
         13; bits ^= bits >> 7 }}
                let partner = R[(id + 32) % 64]; {interaction}
                send self.work() after exponential(mean: 1) }}
            on hear() {{ heard += 1 }} }}
        until 8000"
    ))
}

/// What a policy sees is measured time, so on a busy machine it may take another attempt.
fn assert_improves(model: &Model, policy: Policy, is_better: impl Fn(&Report, &Report) -> bool) {
    let block = run(model, &with_policy(Policy::Block, 2)).report().clone();
    assert_eq!(block.rebindings, 0);
    assert!((0..25).any(|_| {
        let found = run(model, &with_policy(policy, 2)).report().clone();
        assert_eq!(found.digest, block.digest);
        found.rebindings > 0 && is_better(&found, &block)
    }));
}

#[test]
fn load_moves_work_off_a_busy_worker() {
    let model = pairs("if id >= 16 { return }", 3000);
    assert_improves(&model, Policy::Load, |found, block| {
        found.load_per_worker[1] > block.load_per_worker[1] + 5000
    });
}

#[test]
fn affinity_brings_together_regions_that_touch() {
    let model = pairs("partner.heard += 1", 300);
    assert_improves(&model, Policy::Affinity, |found, block| {
        found.cross_worker_accesses < block.cross_worker_accesses / 2
    });
}

#[test]
fn cluster_brings_together_regions_that_talk() {
    let model = pairs("for _ in 0..8 { send partner.hear() after 1 }", 300);
    assert_improves(&model, Policy::Cluster, |found, block| {
        found.cross_worker_messages < block.cross_worker_messages * 3 / 4
    });
}

#[test]
fn auto_tries_other_engines_without_changing_the_result() {
    let model = pairs("send partner.hear() after 1", 3000);
    let auto = run(&model, &options(Engine::Auto, 2, 1));
    let expected = run(&model, &sequential(1));
    let report = auto.report();
    assert_eq!(report.digest, expected.report().digest);
    assert_eq!(report.engines.iter().map(|(_, events)| events).sum::<u64>(), report.events);
    assert_eq!(report.load_per_worker.iter().sum::<u64>(), report.events);
    if std::thread::available_parallelism().unwrap().get() > 1 {
        assert!(report.engines.len() > 1 && report.load_per_worker[1] > 0, "{report:?}");
    }
}

#[test]
fn auto_says_why_it_ran_in_order() {
    let why = |threads| {
        run(&compile_file("examples/network_sir.abm", ""), &options(Engine::Auto, threads, 1))
            .report()
            .why_sequential
            .clone()
    };
    assert_eq!(why(1).as_deref(), Some("it was given one thread"));
    assert!(why(2).is_some());
}
