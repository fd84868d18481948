//! The core language: values, functions, control flow and queries.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::support::{assert_output, compile, run, sequential};

/// Runs the statements as a handler, so that both variants of the code are tried.
#[track_caller]
fn assert_prints(declarations: &str, statements: &str, expected: &str) {
    let source = format!(
        "{declarations}\nregion R: line(1) {{\n on go() {{\n{statements}\n}} }}\ninit {{ send \
         R[0].go() }}"
    );
    assert_output(&source, expected);
}

/// `opaque` hides a value from the constant folder, so that generated code works it out too.
#[track_caller]
fn assert_values(cases: &[(&str, &str)]) {
    let declarations = "fn opaque(x: int) -> int { var y = x; return y }\nfn opaquef(x: float) -> \
                        float { var y = x; return y }";
    for (expression, expected) in cases {
        let folded = expression.replace("opaquef", "").replace("opaque", "");
        assert_prints(
            declarations,
            &format!("print({expression}); print({folded})"),
            &format!("{expected} | {expected}"),
        );
    }
}

#[test]
fn arithmetic_follows_python() {
    assert_values(&[
        ("opaque(7) / 2, opaque(1) / 0, 2 + 3 * opaque(4) - -1", "3.5 inf 15"),
        (
            "div(opaque(-7), 2), div(7, opaque(-2)), opaque(-7) % 3, 7 % opaque(-3), opaque(-7) % \
             4",
            "-4 -4 2 -2 1",
        ),
        ("opaquef(-5.5) % 2, opaque(-9223372036854775808) % opaque(-1)", "0.5 0"),
        (
            "1 << opaque(64), opaque(-8) >> 1, -1 >> opaque(200), opaque(3) << 63",
            "0 -4 -1 -9223372036854775808",
        ),
        ("opaque(6) & 3 | 8 ^ 1, opaque(6) & 2 == 2, 0xff + opaque(1_000)", "11 true 1255"),
        (
            "floor(opaquef(-0.5)), ceil(opaquef(0.1)), round(opaquef(2.5)), round(opaquef(-2.5))",
            "-1 1 3 -3",
        ),
        (
            "round(opaquef(0.49999999999999994)), round(opaquef(4503599627370497.0))",
            "0 4503599627370497",
        ),
        (
            "min(opaque(3), 2.5), max(1, opaque(5), 3), clamp(opaque(9), 0, 4), abs(opaque(-3)), \
             sign(opaquef(-0.2))",
            "2.5 5 4 3 -1",
        ),
        (
            "wrapping_add(opaque(9223372036854775807), 1), wrapping_mul(opaque(1) << 62, 4)",
            "-9223372036854775808 0",
        ),
        (
            "sqrt(opaque(16)), pow(2, opaque(10)), ln(exp(opaque(0))), atan2(opaque(1), 0) == pi \
             / 2",
            "4 1024 0 true",
        ),
        (
            "is_nan(opaquef(0.0) / 0), 1e21 * opaque(1), 0.1 + opaquef(0.2), int(opaque(1) > 0)",
            "true 1e21 0.30000000000000004 1",
        ),
        ("not opaque(1) > 2 and true or false, opaque(2) != 2.0", "true false"),
    ]);
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn division_rounds_down(a in prop_oneof![any::<i64>(), -50..50_i64], b in prop_oneof![any::<i64>(), -9..9_i64]) {
        prop_assume!(b != 0);
        let source = format!("init {{ var a = {a}; var b = {b}; print(div(a, b), a % b, div(a, {b}), a % {b}) }}");
        let quotient = (i128::from(a) * i128::from(b.signum())).div_euclid(i128::from(b).abs());
        let pair = format!("{quotient} {}", i128::from(a) - quotient * i128::from(b));
        prop_assert_eq!(run(&compile(&source), &sequential(1)).lines, [format!("{pair} {pair}")]);
    }
}

#[test]
fn optionals_open_in_three_ways() {
    let statements = "
        var x: int? = none
        print(x ?? 7, x == none, x)
        x = 3
        if let y = x { print(y + x!) } else { print(\"empty\") }
        let widened: float? = x
        print(widened ?? 0.5, x == 3, if x == none { none } else { 1.5 })
        var stack: list<int> = [1, 2, 3]
        while let top = stack.pop() { print(top) }";
    assert_prints("", statements, "7 true none | 6 | 3 true 1.5 | 3 | 2 | 1");
}

#[test]
fn aggregates_are_values() {
    let declarations = "
        struct Job { size: int = 2, tags: list<string>, at: vec2, next: [byte; 2] }
        fn grown(job: Job) -> Job { var copy = job; copy.size += 1; copy.tags.push(\"big\"); \
                        return copy }";
    let statements = "
        var a = Job(tags: [\"x\"])
        let b = grown(a)
        a.tags[0] = \"y\"; a.at.y = 1.5; a.next[1] += 200
        print(a); print(b); print(a == b, b == grown(Job(tags: [\"x\"])))
        var rows: list<list<int>> = [[1], []]
        var saved = rows
        rows[1].push(5); rows.insert(0, rows[1]); rows[0].push(6)
        print(rows, saved, rows.remove(1), rows.contains([5]))";
    let expected = "Job(size: 2, tags: [y], at: vec2(x: 0, y: 1.5), next: [0, 200]) | Job(size: \
                    3, tags: [x, big], at: vec2(x: 0, y: 0), next: [0, 0]) | false true | [[5, \
                    6], [1], [5]] [[1], []] [1] true";
    assert_prints(declarations, statements, expected);
}

#[test]
fn an_argument_or_a_loop_keeps_its_items_when_the_original_changes() {
    let source = "
        region R: line(1) {
            items: list<int> = [1, 2, 3]
            fn total(these: list<int>) -> int { items.clear(); items.push(50); return sum(these) }
            on go() {
                for item in items { items.insert(0, item * 10) }
                print(total(items), items)
                var n = 1
                print(n + if true { n = 10; n } else { 0 })
                let before = n
                n += 1
                print(before)
            }
        }
        init { send R[0].go() }";
    assert_output(source, "66 [50] | 11 | 10");
}

#[test]
fn an_operand_keeps_its_value_when_a_later_one_changes_it() {
    let source = "
        region R: line(1) {
            q: list<int> = [1, 2, 3, 4, 5, 6]
            fn shorter() -> list<int> { q.remove(0); q }
            on show(all: list<int>, first: int) { print(all, first) }
            init {
                send self.show(q, q.remove(0))
                print(q, q.remove(0), q == shorter(), [q; count(shorter()) - 1])
                print((spawn A(items: q, n: q.remove(0)) in self).items, round(2 / 3, 2))
            }
        }
        agent A in R { items: list<int>; n: int }";
    assert_output(
        source,
        "[2, 3, 4, 5, 6] 2 false [[4, 5, 6]] | [5, 6] 0.67 | [1, 2, 3, 4, 5, 6] 1",
    );
}

#[test]
fn branches_and_loops() {
    let declarations = "
        enum Suit { Clubs, Hearts, Spades }
        fn worth(suit: Suit) -> float { match suit { Clubs => 1, Hearts | Suit.Spades => 2.5 } }
        fn size(n: int) -> string {
            match n {
                0 => return \"none\"
                1..4, 9 => { return \"few\" }
                _ => {}
            }
            if n < 0 { \"negative\" } else if n < 100 { \"many\" } else { \"lots\" }
        }
        fn fib(n: int) -> int { if n < 2 { return n }; return fib(n - 1) + fib(n - 2) }
        fn first_square_above(limit: int) -> int { var n = 0; while true { n += 1; if n * n > \
                        limit { return n * n } } }";
    let statements = "
        print([worth(suit) for suit in Suit], [size(n) for n in [0, 3, 9, -1, 4, 100]], Clubs < \
                      Spades)
        print(fib(20), first_square_above(limit: 50))
        for x in 0..5 if x != 1 for y in 0..x {
            if y == 0 { continue }
            if x == 4 { break }
            print(x, y)
        }";
    assert_prints(
        declarations,
        statements,
        "[1, 2.5, 2.5] [none, few, few, negative, many, lots] true | 6765 64 | 2 1 | 3 1 | 3 2",
    );
}

#[test]
fn queries() {
    let statements = "
        let xs = [3, 1, 4, 1, 5]
        print(count(xs), count(x for x in xs if x > 1), count(5..2), sum(xs), mean(xs), min(xs), \
                      max(-x for x in xs))
        print(sum(x for x in 0..0), mean(0..0), min(0..0), pick(0..0), argmax(x for x in 0..0), \
                      any(x > 4 for x in xs), all(x > 1 for x in xs))
        print(argmax(xs[i] for i in 0..5), argmin(abs(x - 3.9) for x in xs), weighted_pick(int(x \
                      == 4) for x in xs), pick(x for x in xs if x > 4))
        print(sorted(xs), argsort(xs[i] for i in 0..5), sorted(shuffled(0..4)), sum(vec2(x, 1) for \
                      x in xs), [0; count(xs) - 3])
        print(length(vec2(3, 4)), normalize(vec2(0, 0)), dot(2 * vec2(1, 2), -vec2(3, 4) / 2))";
    let expected = "5 3 0 14 2.8 1 -1 | 0 none none none none true false | 4 4 4 5 | [1, 1, 3, 4, \
                    5] [1, 3, 0, 2, 4] [0, 1, 2, 3] vec2(x: 14, y: 5) [0, 0] | 5 vec2(x: 0, y: 0) \
                    -11";
    assert_prints("", statements, expected);
}

#[test]
fn sums_over_a_whole_kind_are_exact() {
    let source = "
        counter drift = 0.0
        region R: line(3) {
            f: float = [1e100, 1.0, -1e100][id]
            n: int = [9223372036854775807, 5, -10][id]
            init { send self.go() }
            on go() { drift += f }
        }
        record r at end { f = sum(r.f for r in R); n = sum(r.n for r in R); drift = drift }";
    assert_output(source, "0,1,9223372036854775802,1");
}

#[test]
fn a_mean_over_a_kind_is_rounded_once_and_any_clause_may_name_the_kind() {
    let source = "
        region R: line(3) { f: float = [1e100, 1.0, -1e100][id] }
        init {
            print(mean(0.1 for r in R)!, mean(1e308 for r in R)! == 1e308)
            print(sum(r.f for _ in 0..1 for r in R))
        }";
    assert_output(source, "0.1 true | 1");
}

#[test]
fn constants_come_in_any_order_and_words_stay_usable_as_names() {
    let declarations = "
        const AREA = side * side
        param side = 3
        const STEPS = [Step(dx: 1), Step(dx: -side)]
        struct Step { dx: int, cost: float? = 2 }
        fn min(a: int) -> int { a - 1 }";
    let statements = "
        var cells: [int; AREA]
        let at = 1; let on = 2; let to = 3; let by = 4; let end = 5; let after = 6; let step = 7
        var stop = 0; var send = 0; var log = 0; var move = 0
        stop += 1; send = 2; log = 3; move = 4
        let count = count(cells)
        let side = 10
        print(at + on + to + by + end + after + step, stop + send + log + move, count, side, \
                      STEPS[at], min(
            1 // a comment
            + 2,
        ))
        print(\"{{braces}} and \\\"{side / 4}\\\"\")";
    assert_prints(
        declarations,
        statements,
        "28 10 9 10 Step(dx: -3, cost: 2) 2 | {braces} and \"2.5\"",
    );
}

#[test]
fn large_locals_survive_deep_recursion_and_long_loops() {
    let declarations = "
        fn depth(n: int) -> int { var big: [int; 2000]; big[7] = n; if n == 0 { 0 } else { depth(n \
                        - 1) + int(big[7] == n) } }
        fn wasteful(n: int) -> int { count([n; n]) }";
    let statements = "print(depth(9000), sum(wasteful(1000) for _ in 0..5000))";
    assert_prints(declarations, statements, "9000 5000000");
}

#[test]
fn random_choices_are_fair() {
    for (draw, weights) in [
        ("random(-1..3) + 1", "[1, 1, 1, 1]"),
        ("pick(x for x in 0..8 if x < 4)!", "[1, 1, 1, 1]"),
        ("argmax(int(x != 2) for x in 0..4)!", "[1, 1, 0, 1]"),
        ("weighted_pick(x for x in 0..4)!", "[0, 1, 2, 3]"),
        ("shuffled(0..4)[1]", "[1, 1, 1, 1]"),
        ("floor(random() * 3) + int(chance(0.5))", "[1, 2, 2, 1]"),
        ("random(0..3 << 61) >> 61", "[1, 1, 1, 0]"),
    ] {
        let statements = format!(
            "var seen = [0; 4]
            for _ in 0..40000 {{ seen[{draw}] += 1 }}
            let expected = [40000 * weight / sum({weights}) for weight in {weights}]
            print(all(abs(seen[i] - expected[i]) <= 4 * sqrt(expected[i]) for i in 0..4))"
        );
        assert_prints("", &statements, "true");
    }
}

#[test]
fn contains_works_out_its_list_before_its_item() {
    assert_output(
        "global n = 0\nglobal xs: list<int> = [1]
        fn bumped() -> list<int> { n += 1; [1] }
        fn emptied() -> int { xs.clear(); 1 }
        init { print(bumped().contains(n), xs.contains(emptied())) }",
        "true true",
    );
}
