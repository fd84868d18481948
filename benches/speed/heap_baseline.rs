//! PHOLD as one would write it in plain Rust: a loop over a binary heap.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hint::black_box;

use crate::measure::seconds;

const REMOTE: f64 = 0.25;
const LOOKAHEAD: f64 = 0.1;

struct Node {
    /// A SplitMix64 generator.
    random: u64,
    noise: i64,
    handled: u64,
}

impl Node {
    fn unit(&mut self) -> f64 {
        self.random = self.random.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.random ^ self.random >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((bits ^ bits >> 31) >> 11) as f64 / (1_u64 << 53) as f64
    }

    fn delay(&mut self) -> f64 {
        LOOKAHEAD - (1.0 - self.unit()).ln()
    }
}

/// Gives events a second.
pub fn rate(regions: usize, population: usize, work: usize, until: f64) -> f64 {
    let new_node = |id: usize| Node { random: (id as u64) << 40, noise: id as i64 + 1, handled: 0 };
    let mut nodes: Vec<_> = (0..regions).map(new_node).collect();
    // The bits of positive floats sort as the floats do.
    let mut heap = BinaryHeap::new();
    for (id, node) in nodes.iter_mut().enumerate() {
        heap.extend((0..population).map(|_| Reverse((node.delay().to_bits(), id as u32))));
    }
    let elapsed = seconds(|| {
        while let Some(Reverse((time, id))) =
            heap.pop().filter(|Reverse((time, _))| f64::from_bits(*time) <= until)
        {
            let node = &mut nodes[id as usize];
            node.handled += 1;
            for _ in 0..work {
                node.noise ^= node.noise << 13;
                node.noise ^= node.noise >> 7;
                node.noise ^= node.noise << 17;
            }
            let next =
                if node.unit() < REMOTE { (node.unit() * regions as f64) as u32 } else { id };
            heap.push(Reverse(((f64::from_bits(time) + node.delay()).to_bits(), next)));
        }
    });
    black_box(nodes).iter().map(|node| node.handled).sum::<u64>() as f64 / elapsed
}
