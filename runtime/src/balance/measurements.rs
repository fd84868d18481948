//! What the policies go by: each region's load, and who interacts with whom.

/// How often one region touched another in place, and sent it an event or an agent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tie {
    /// The region whose events did so.
    pub from: u32,
    /// Another region.
    pub to: u32,
    /// The implicit interactions.
    pub accesses: f32,
    /// The explicit ones.
    pub messages: f32,
}

/// A sparse picture of a stretch of a run.
#[derive(Clone, Debug, Default)]
pub struct Measurements {
    /// Each region's workload factor: the time that its events took, over one span of simulated
    /// time.
    pub loads: Vec<f64>,
    /// In any order. Ties between the same two regions add up.
    pub ties: Vec<Tie>,
}

/// An access across workers holds up both, which costs as much as several messages.
const MESSAGES_PER_ACCESS: f32 = 8.0;

impl Tie {
    pub(super) fn weight(&self) -> f32 {
        Edge { to: self.to, accesses: self.accesses, messages: self.messages }.weight()
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Edge {
    pub to: u32,
    pub accesses: f32,
    pub messages: f32,
}

impl Edge {
    pub fn weight(&self) -> f32 {
        self.accesses + self.messages / MESSAGES_PER_ACCESS
    }

    pub fn overlap(&self, other: &Self) -> f32 {
        let accesses = self.accesses.min(other.accesses);
        let messages = self.messages.min(other.messages);
        Self { to: self.to, accesses, messages }.weight()
    }
}

/// Ties without direction, in compressed rows, with one edge for each pair.
pub(super) struct Network {
    starts: Vec<u32>,
    edges: Vec<Edge>,
}

impl Network {
    pub fn new(count: usize, ties: &[Tie]) -> Self {
        let mut ends = vec![0_u32; count + 1];
        for tie in ties {
            ends[tie.from as usize + 1] += 1;
            ends[tie.to as usize + 1] += 1;
        }
        (0..count).for_each(|node| ends[node + 1] += ends[node]);
        let mut edges = vec![Edge::default(); 2 * ties.len()];
        for &Tie { from, to, accesses, messages } in ties {
            for (node, to) in [(from, to), (to, from)] {
                edges[ends[node as usize] as usize] = Edge { to, accesses, messages };
                ends[node as usize] += 1;
            }
        }
        // Repeats are merged in place. `last_at` says where each target's latest edge went.
        let mut starts = vec![0_u32];
        let mut last_at = vec![u32::MAX; count];
        let mut read = 0;
        let mut kept = 0;
        for &end in &ends[..count] {
            let start = kept;
            for index in std::mem::replace(&mut read, end)..end {
                let edge = edges[index as usize];
                let at = &mut last_at[edge.to as usize];
                if (start..kept).contains(at) {
                    edges[*at as usize].accesses += edge.accesses;
                    edges[*at as usize].messages += edge.messages;
                } else {
                    edges[kept as usize] = edge;
                    *at = kept;
                    kept += 1;
                }
            }
            starts.push(kept);
        }
        edges.truncate(kept as usize);
        Self { starts, edges }
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn of(&self, node: usize) -> &[Edge] {
        &self.edges[self.starts[node] as usize..self.starts[node + 1] as usize]
    }

    /// Each edge once.
    pub fn ties(&self) -> impl Iterator<Item = Tie> {
        (0..self.count() as u32).flat_map(move |from| {
            let later = self.of(from as usize).iter().filter(move |edge| edge.to > from);
            later.map(move |&Edge { to, accesses, messages }| Tie { from, to, accesses, messages })
        })
    }
}
