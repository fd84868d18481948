use std::collections::BTreeSet;

use super::*;
use crate::base::random::Stream;

fn event_at(time: f64, stream: &mut Stream) -> Event {
    Event { time_bits: time.to_bits(), order: stream.below(u64::MAX), ..Event::default() }
}

/// Mixes pushes, pops, stragglers and withdrawals, and compares with an ordered set.
fn agrees_with_a_set(delay: fn(&mut Stream, usize) -> f64) {
    for population in [1, 10, 3000] {
        let mut stream = Stream(population);
        let mut calendar = Calendar::default();
        let mut set = BTreeSet::new();
        let mut now = 0.0_f64;
        for step in 0..60_000 {
            if (set.len() as u64) < stream.below(population * 2) + 1 {
                let from = if stream.below(50) == 0 { now * 0.99 } else { now };
                let event = event_at(from + delay(&mut stream, step), &mut stream);
                calendar.push(&event);
                set.insert(event);
            } else if stream.below(2000) == 0 {
                let until = [now * 1.01, f64::INFINITY][step % 2];
                let stays = |event: &Event| !event.order.is_multiple_of(3) || event.time() > until;
                calendar.retain(until, |_| {}, stays);
                set.retain(stays);
            } else if stream.below(20) == 0 {
                let event =
                    *set.iter().nth(stream.below(set.len().min(40) as u64) as usize).unwrap();
                calendar.withdraw(event);
                set.remove(&event);
            } else {
                let event = calendar.pop_if(|_| true).copied();
                assert_eq!(event, set.pop_first());
                now = event.unwrap().time();
            }
        }
        assert_eq!(calendar.drain().into_iter().collect::<BTreeSet<_>>(), set);
    }
}

#[test]
fn keeps_order_for_any_spread_of_times() {
    agrees_with_a_set(|stream, _| stream.below(1 << 30) as f64 / 1e9);
    agrees_with_a_set(|stream, _| stream.below(3) as f64);
    agrees_with_a_set(|_, _| 0.0);
    agrees_with_a_set(|stream, _| if stream.below(100) == 0 { 1e300 } else { 1e-300 });
    agrees_with_a_set(|stream, _| 2.0_f64.powi(stream.below(200) as i32 - 100));
    agrees_with_a_set(|stream, step| {
        stream.below(1000) as f64 * 1e4_f64.powi(step as i32 / 10_000 - 3)
    });
}

#[test]
fn survives_a_tuning_that_finds_only_withdrawn_events() {
    let mut calendar = Calendar::default();
    let mut stream = Stream(1);
    for event in (0..200).map(|time| event_at(f64::from(time), &mut stream)) {
        calendar.push(&event);
        calendar.withdraw(event);
    }
    assert_eq!(calendar.peek(), None);
}

#[test]
fn follows_a_change_of_time_scale() {
    let mut calendar = Calendar::default();
    let mut stream = Stream(1);
    (0..8192).for_each(|_| calendar.push(&event_at(0.0, &mut stream)));
    for scale in [1.0, 1e4, 1e8] {
        for _ in 0..200_000 {
            let now = calendar.pop_if(|_| true).unwrap().time();
            let delay = scale * stream.below(1 << 20) as f64 / (1 << 20) as f64;
            calendar.push(&event_at(now + delay, &mut stream));
        }
        assert!(calendar.in_ring > 7000, "{} in the ring at scale {scale}", calendar.in_ring);
        assert!(calendar.late.len() + calendar.today.remaining().count() < 1000);
    }
}
