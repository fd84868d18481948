//! Continuous space.

use proptest::prelude::*;

use crate::support::{assert_output, compile, run, run_everywhere, seeded, sequential};

proptest! {
    #![proptest_config(seeded(48))]

    /// Birds sit on a lattice of tenths, so that many are exactly a radius apart, or on an edge.
    #[test]
    fn near_agrees_with_brute_force(width in 1..40, height in 1..40, cell in 1..30, radius in 0..60, wrap: bool, is_constant: bool) {
        let [width, height, cell, radius] = [width, height, cell, radius].map(|tenths| f64::from(tenths) / 10.0);
        let model = compile(&format!(
            "{} r = {radius:?}
            region Sky: plane({width}, {height}, cell: {cell}, wrap: {wrap})
            fn spot() -> vec2 {{ vec2(random(0..round({width} * 10) + 1) / 10, random(0..round({height} * 10) + 1) / 10) }}
            agent Bird in Sky {{ fn hop() {{ move to spot() }} }}
            init {{ for _ in 0..40 {{ spawn Bird in spot() }}
                ask Bird.hop()
                for b in Bird {{ print(b.id, b.pos.x, b.pos.y, [o.id for o in Bird.near(r, of: b)]) }} }}",
            if is_constant { "const" } else { "global" }
        ));
        let numbers = |line: &String| line.split([' ', ',', '[', ']']).filter_map(|word| word.parse().ok()).collect();
        let birds: Vec<Vec<f64>> = run(&model, &sequential(1)).lines.iter().map(numbers).collect();
        prop_assert_eq!(birds.len(), 40);
        let gap = |a: f64, b: f64, length: f64| if wrap { (a - b).abs().min(length - (a - b).abs()) } else { a - b };
        for bird in &birds {
            let distance = |other: &[f64]| (gap(bird[1], other[1], width).powi(2) + gap(bird[2], other[2], height).powi(2)).sqrt();
            let mut expected: Vec<_> = birds.iter().filter(|other| other[0] != bird[0] && distance(other) <= radius).map(|other| other[0]).collect();
            let mut found = bird[3..].to_vec();
            [&mut expected, &mut found].into_iter().for_each(|ids| ids.sort_by(f64::total_cmp));
            prop_assert_eq!(found, expected);
        }
    }
}

#[test]
fn positions_wrap_and_offsets_take_the_short_way() {
    assert_output(
        "region Sky: plane(10, 20, cell: 5, wrap: true)
        agent Bird in Sky
        agent Tree in Sky
        init { let a = spawn Bird in vec2(-1, 41); let b = spawn Tree in Sky[0, 3]
            print(a.pos, a.here.x, b.pos); print(a.offset(b), a.offset(vec2(28, 2)))
            print(count(Tree.near(5, of: a)), count(Bird.near(5, of: a)), \
         count(Bird.near(infinity, of: vec2(0, 0)))) }",
        "vec2(x: 9, y: 1) 1 vec2(x: 2.5, y: 17.5) | vec2(x: 3.5, y: -3.5) vec2(x: -1, y: 1) | 1 0 \
         1",
    );
}

#[test]
fn a_migration_takes_the_position_along_when_the_agent_leaves() {
    assert_output(
        "region Sky: plane(10, 10, cell: 2)
        agent Bird in Sky { init { move to vec2(10, 10) after 1; print(pos.x) }
            on arrive() { print(now, pos.x, here.id) } }
        init { spawn Bird in vec2(1, 1) }
        at 0.5 { print(pick(Bird)!.pos.x, count(Bird.near(99, of: vec2(5, 5)))) }",
        "1 | 10 0 | 1 10 24",
    );
}

#[test]
fn leaving_the_plane_is_a_run_error() {
    for (wrap, place, shown) in [
        (false, "vec2(10.5, 1)", "(10.5, 1)"),
        (true, "vec2(0 / 0, 1)", "(NaN, 1)"),
        (true, "vec2(1, infinity)", "(1, inf)"),
    ] {
        let model = compile(&format!(
            "region Sky: plane(10, 10, wrap: {wrap})\nagent Bird in Sky\ninit {{ spawn Bird in \
             {place} }}"
        ));
        let lines = run(&model, &sequential(1)).lines;
        assert!(
            lines[0].contains(&format!("the position {shown} is not on the plane")),
            "{}",
            lines[0]
        );
    }
}

#[test]
fn events_and_turns_on_a_plane_have_one_result() {
    let model = compile(
        "region Sea: plane(40, 40, cell: 2, wrap: true)
        agent Fish in Sea { fed: int
            init { send self.swim() after random() }
            on swim() { send self.swim() after random()
                let step = vec2(uniform(-2, 2), uniform(-2, 2))
                if chance(0.5) { move to pos + step } else { move to pos + step after 0.2 }
                if let other = pick(Fish.near(1.5)) { other.fed += 1 } }
            fn hunt() { for other in Fish.near(2) if chance(0.1) { fed += other.fed; kill other }
                if chance(0.1) { spawn Fish in here } } }
        init { for _ in 0..300 { spawn Fish in vec2(uniform(0, 40), uniform(0, 40)) } }
        every 1 { ask Fish.hunt() }
        record r every 2 { fed = sum(f.fed for f in Fish) }
        until 8",
    );
    let outcomes = run_everywhere(&model, 1, None);
    assert!(outcomes.iter().any(|outcome| outcome.report().undone > 0));
    assert!(outcomes.iter().any(|outcome| outcome.report().chained_turns > 0));
}

#[test]
fn headings_turn_from_x_towards_y() {
    assert_output(
        "fn show(v: vec2) { print(round(v.x, 6), round(v.y, 6)) }
        init {
            show(polar(2, radians(90))); show(rotate(vec2(3, 4), pi / 2)); show(rotate(vec2(1, 0), -pi / 6))
            print(angle(vec2(-1, 0)) == pi, angle(vec2(0, -2)) == radians(-90), angle(vec2(0, 0)))
            print(polar(1, radians(270)) == vec2(0, -1))
        }",
        "0 2 | -4 3 | 0.866025 -0.5 | true true 0 | true",
    );
}

#[test]
fn a_cone_takes_in_its_edges_and_reaches_around_a_torus() {
    assert_output(
        "region Sky: plane(10, 10, cell: 1, wrap: true)
        agent Bird in Sky {
            name: int
            fn seen(heading: float, degrees: float) -> list<int> {
                sorted(b.name for b in Bird.near(1.5, facing: heading, spread: radians(degrees)))
            }
        }
        init {
            let own = spawn Bird in vec2(0, 0)
            for dy in -1..2 for dx in -1..2 { spawn Bird(name: 3 * dy + dx + 5) in vec2(dx, dy) }
            print(own.seen(0, 90), own.seen(0, 89), own.seen(pi, 180), own.seen(-pi / 2, 0))
            print(count(own.seen(1, 360)), count(own.seen(1, 1000)))
            print(sorted(b.name for b in Bird.near(1.5, of: own, facing: vec2(5e200, 5e200), spread: 0.1)))
        }",
        "[3, 5, 6, 9] [5, 6] [1, 2, 4, 5, 7, 8] [2, 5] | 9 9 | [5, 9]",
    );
}

#[test]
fn containing_finds_the_cell_in_which_an_agent_would_be() {
    assert_output(
        "region Field: plane(4, 2, cell: 1)
        region Globe: plane(4, 2, cell: 1, wrap: true)
        agent Ant in Field
        init {
            for _ in 0..200 {
                let ant = spawn Ant in vec2(random(0..41) / 10, random(0..21) / 10)
                assert Field.containing(ant.pos) == ant.here
            }
            print([Field.containing(it) == none for it in [vec2(-0.1, 0), vec2(0, 2.1), vec2(0 / 0, 1)]])
            print(Globe.containing(vec2(-0.5, 3))!.id, Globe.containing(vec2(infinity, 0)) == none)
        }",
        "[true, true, true] | 7 true",
    );
}
