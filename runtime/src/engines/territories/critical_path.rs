//! Counts the turns of a round that would run one after another on as many cores as there are
//! workers, if all turns took equally long.

use std::collections::BTreeMap;

use super::protocol::Link;

/// Takes each worker's tickets and links of the round.
pub(super) fn critical_path(rounds: &[(&[u64], &[Link])]) -> u64 {
    let mut links = Vec::new();
    for (worker, (tickets, own)) in rounds.iter().enumerate() {
        let mut position = 0;
        for link in *own {
            position += tickets[position..].iter().take_while(|&&it| it != link.ticket).count();
            links.push((link.key, link.other_key, worker, position as u64));
        }
    }
    links.sort_unstable();
    let mut delays = vec![0; rounds.len()];
    let mut ends = BTreeMap::new();
    for (key, other_key, worker, position) in links {
        if let Some(&end) = ends.get(&other_key) {
            delays[worker] = u64::max(delays[worker], u64::saturating_sub(end, position));
        }
        ends.insert(key, delays[worker] + position + 1);
    }
    let lengths =
        rounds.iter().zip(delays).map(|((tickets, _), delay)| tickets.len() as u64 + delay);
    lengths.max().unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_turn_that_waits_delays_those_after_it() {
        let link =
            |key, other_key, other_worker| Link { ticket: key, key, other_key, other_worker };
        let (first, second) = ([1, 2, 3, 9], [4, 5, 6]);
        assert_eq!(critical_path(&[(&first, &[]), (&second, &[])]), 4);
        assert_eq!(critical_path(&[(&first, &[link(3, 4, 1)]), (&second, &[link(4, 3, 0)])]), 6);
    }
}
