//! People publish what the examples give. Change a digest here only to correct a wrong result.

use crate::support::{compile_file, examples, run, sequential};

/// At time 10, with seed 1 and the default parameters.
const DIGESTS: [(&str, u64); 19] = [
    ("axelrod", 0xedcd7c2410f73e01),
    ("demography", 0xe7f92bf08d88220e),
    ("evacuation", 0x3239ab1029cf3fce),
    ("flocking", 0x181c5e7b462be352),
    ("forest_fire", 0xd14c135d080bdf7e),
    ("life", 0x05345fb0697ec4f5),
    ("meadow", 0x5538515b0865b1c3),
    ("network_sir", 0xc63803f235e4c126),
    ("phold", 0xff0b647a6c890fdc),
    ("rabbits", 0xd4c81f2776aefc43),
    ("ring_sirs", 0x0ad0f498ac915b9c),
    ("robots", 0x1a2cc63e67c32cc4),
    ("rumour", 0x8d0af4aa8ec58455),
    ("schelling", 0x24dde3ce08c48496),
    ("school", 0x12695e54f4339078),
    ("travellers", 0xa7a98a838a621d10),
    ("wealth", 0x08b7b58acec02d49),
    ("wolf_sheep", 0x2c73ab77eaa981df),
    ("workplaces", 0x21c9b0b4278a9a12),
];

#[test]
fn each_example_keeps_its_digest() {
    let mut options = sequential(1);
    options.until = Some(10.0);
    let digest_of = |name: String| {
        let model = compile_file(&format!("examples/{name}.abm"), "");
        format!("{name} {:#018x}", run(&model, &options).report().digest)
    };
    let found: Vec<_> = examples().into_iter().map(digest_of).collect();
    assert_eq!(found, DIGESTS.map(|(name, digest)| format!("{name} {digest:#018x}")));
}
