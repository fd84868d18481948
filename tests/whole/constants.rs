//! Constants that query tables and call functions.

use crate::support::{all_messages, output_of};
use crate::workplace::Workplace;

const FUNCTIONS: &str = "use statistics
enum Mood { Calm, Wild }
struct Box { size: int = 2, parts: [float; 2], lid: byte? }
fn factorial(n: int) -> int { if n <= 1 { return 1 }; n * factorial(n - 1) }
fn primes(below: int = 30) -> list<int> {
    var found: list<int> = []
    for n in 2..below {
        if any(n % p == 0 for p in found) { continue }
        found.push(n)
    }
    found
}
fn edited() -> list<int> {
    var xs: list<int> = [1, 2, 3]
    let before = xs
    xs.insert(1, 9); xs[0] += xs.remove(2); xs.push(xs.pop()! * 2)
    var rest = before
    while let last = rest.pop() { if last == 1 { break }; xs.push(last) }
    xs
}
fn boxes() -> [Box; 2] {
    var all = [Box(); 2]
    all[1].parts[1] += 0.5; all[0].lid = 7; all[0].lid! += 1
    all
}
fn name(mood: Mood) -> string { match mood { Calm => \"calm\", Wild => \"wild\" } }
fn last<T>(items: list<T>) -> T { items[count(items) - 1] }";

#[test]
fn a_constant_has_the_value_that_compiled_code_gives() {
    let values = [
        "factorial(10)",
        "primes()",
        "primes(2)",
        "primes()[2..5]",
        "last(primes(100))",
        "edited()",
        "boxes()",
        "boxes()[0] == boxes()[1] or boxes()[1] != Box(parts: [0, 0.5])",
        "[name(mood) for mood in Mood]",
        "sum(0.1 * k for k in 0..100)",
        "sum(k for k in 0..0)",
        "mean(x * y for x in 0..4 for y in 0..x if y != 1)",
        "max(k for k in 0..0) ?? -1.5",
        "min([3.0, -0.0, 0.0])",
        "count(k for k in 0..50 if primes().contains(k))",
        "all(k < 3 for k in 0..5) or is_empty(primes(3))",
        "sorted([2.5, 0 / 0, -1, 0.0, -0.0])",
        "argsort(k % 3 for k in 0..7)",
        "median([5, 1, 4, 2])! + gini(primes())! + variance([1, 2, 4])!",
        "rotate(normalize(vec2(3, 4)) * 2, radians(30)) - polar(length(vec2(1, 1)), angle(vec2(0, 2)))",
        "mean(vec2(k, 1) for k in 0..3)",
        "sign(-3.5) + int(is_nan(sqrt(-1)))",
    ];
    let pairs = values.iter().enumerate().map(|(index, value)| {
        format!("const C{index} = {value}\nat {index} {{ print(C{index}); print({value}) }}\n")
    });
    let lines = output_of(&format!("{}{FUNCTIONS}", pairs.collect::<String>()));
    assert_eq!(lines.len(), 2 * values.len());
    for (pair, value) in lines.chunks(2).zip(values) {
        assert_eq!(pair[0], pair[1], "{value}");
    }
    assert_eq!([&lines[0], &lines[10]], ["3628800", "[3, 9, 6, 3, 2]"]);
}

#[test]
fn data_sizes_a_world() {
    let model = "region Home: complete(HOMES) { ages: [int; largest()] }
        const HOMES = max(p.home for p in people)! + 1
        fn largest() -> int { max(count(p for p in people if p.home == h) for h in 0..HOMES)! }
        table people = csv(\"people.csv\") { home: int }
        init { print(count(Home), Home[0].ages) }";
    let place = Workplace::with(&[("m.abm", model), ("people.csv", "home\n0\n4\n4\n2\n")]);
    let run = place.abmc("run m.abm");
    assert!(run.err.starts_with("5 [0, 0]\n"), "{}", run.err);
}

#[test]
fn what_cannot_be_worked_out_is_refused() {
    insta::assert_snapshot!(all_messages(&[
        "fn luck() -> float { 1 + random() }\nconst X = luck()",
        "region R: line(X)\nfn size() -> int { count(R) }\nconst X = size()",
        "agent A in R\nregion R\nfn make() -> int { spawn A in R[0]; 1 }\nconst X = make()",
        "global g = 1\nfn f() -> int { g }\nconst X = f()",
        "fn f() -> int { if false { log notes(a: 1) }; 1 }\nconst X = f()",
        "fn f() -> int { X }\nconst X = f()",
        "fn f() -> int { var xs: [int; f()]; 1 }\ninit { print(f()) }",
        "fn f(n: int) -> int { f(n + 1) }\nconst X = f(0)",
        "fn f() -> int { var n = 1; while true { n = count([0; n + 99999]) }; n }\nconst X = f()",
        "fn f() -> int { var xs: [byte; 1 << 29]; xs[1] = 1; 1 }\nconst X = f()",
        "fn f(n: int) -> int { assert n > 0; n }\nconst X = f(0)",
        "const X = max(k for k in 0..0)!",
        "const X = argmax(k for k in 0..3)!",
        "const X = [[j for j in 0..k] for k in 0..3]",
        "init { let n = 2; var xs: [int; n] }",
    ]));
}
