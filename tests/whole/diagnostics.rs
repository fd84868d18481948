//! What the compiler says about mistakes. The snapshots show each source beside its messages.

use crate::support::{all_messages, messages};

#[test]
fn syntax() {
    insta::assert_snapshot!(all_messages(&[
        "regoin Cell: grid(3, 3)",
        "print(1)",
        "param size = ",
        "param size 3",
        "region Cell grid(3, 3)",
        "agent Sheep in { }",
        "region Cell: grid(3, 3) { energy = 4 }",
        "init { if a && b { } }",
        "init { if !a { } }",
        "init { if a = 1 { } }",
        "init { for x in 0..3: print(x) }",
        "init { let x = 2 ** 3 }",
        "init { let x = 1 2 }",
        "init { let in = 1 }",
        "init { lett x = 1 }",
        "init { spawn Sheep }",
        "init { print('x') }",
        "init { print(\"x) }",
        "init { print((1) }",
        "# a comment",
        "region Cell: grid(3, 3) {\n    init {\n        print(1)\n}\nuntil 3",
        "record totals { n = 1 }",
        "param a = *\nparam b = 2\nfn f( { }\n)",
        "param a = *\nparam b = 2\nfn f(x) { }",
    ]));
}

#[test]
fn several_errors_in_one_run_with_suggestions() {
    insta::assert_snapshot!(messages(
        "param density = 0.5
enum Health { Susceptible, Infected }
region Cell: gird(3, 3)
agent Person in Cell {
    health: Helth
    energy: float
    on travel() {
        enrgy -= densty
        let unknown = exponentail(mean: 1)
        print(unknown)
        send self.travle() after 1
        move to here.neighbours
        if Infectd == Health.Suceptible { }
    }
}
init { spawn Persn in Cell[0] }
init { spawn Person(enery: 1) in Cell[0] }"
    ));
}

#[test]
fn types() {
    insta::assert_snapshot!(all_messages(&[
        "init { var n = 1; n /= 2 }",
        "init { let n: int = 0.5 }",
        "init { if 1 { } }",
        "init { print(mean(0..3) + 1) }",
        "init { let n = 1; n = 2 }",
        "init { var xs = [1]; xs.push(2) }",
        "init { var xs = [] }",
        "init { var x = none }",
        "init { print(1 < 2 < 3) }",
        "init { var x = 1; x == 2 }",
        "init { print(if true { 1 } else { \"a\" }) }",
        "init { print(2.0 ^ 2) }",
        "init { print(exponential(2)) }",
        "init { print(len([1])) }",
        "init { break }",
        "fn f(n: int) -> int { if n > 0 { return 1 } }",
        "fn f(n: int) { }\ninit { f() }",
        "enum E { A, B, C }\ninit { match A { A => print(1) } }",
        "enum E { A }\nenum F { A }\ninit { print(A) }",
        "region P: line(2) { sick: bool }\ninit { print(count(p.sick for p in P)) }",
        "region P: line(2) { friend: P }",
        "region P: line(2)\nagent A in P { home: P }\ninit { spawn A in P[0] }",
    ]));
}

#[test]
fn declarations_and_rules() {
    insta::assert_snapshot!(all_messages(&[
        "param a = 1\nconst a = 2",
        "const a = b\nconst b = a",
        "struct Node { next: Node? }",
        "param n = random(0..3)",
        "region C: hex(4, 3, wrap: true)",
        "region C: ring(9, degree: 3)",
        "region C: grid(0, 3)",
        "region C: graph(\"missing.csv\")",
        "every 0 { }",
        "param n = 1\ninit { n = 2 }",
        "counter n = 0\nregion R: line(1) { on go() { print(n) } }",
        "global g = 0\nfn bump() { g += 1 }\nregion R: line(1) { on go() { bump() } }",
        "region R: line(1) { n: int; fn bump() -> int { n += 1; n } }\nrecord r at end { n = \
         R[0].bump() }",
        "record r at end { v = vec2(1, 2) }",
        "init { log l(a: 1); log l(b: 1) }",
        "region R: line(1) { on go() { die } }",
        "region R: line(1) { on go() { } }\ninit { R[0].go() }",
        "region R: line(1)\ndraw R by hieght",
    ]));
}

#[test]
fn absurd_input_is_refused_and_not_attempted() {
    let nested = format!("init {{ print({}1{}) }}", "(".repeat(100_000), ")".repeat(100_000));
    let long_sum = format!("init {{ print({}1) }}", "1 + ".repeat(20_000));
    let deep = format!(
        "init {{ print({}1{}) }}",
        "(".repeat(150),
        format!("{})", " + 1".repeat(20)).repeat(150)
    );
    for (source, expected) in [
        (&nested[..], "nested more than 200 deep"),
        (&long_sum, "more than 1000 parts"),
        (&deep, "more than 1000 levels"),
        ("region C: grid(1000000, 1000000)", "makes 1000000000000 regions"),
        ("init { var a: [int; 1000000000000] }", "at most 1 GiB"),
        ("init { print(99999999999999999999) }", "too large for an int"),
    ] {
        assert!(messages(source).contains(expected), "{expected}");
    }
}

#[test]
fn sharing_turns_and_space() {
    let world = "counter c = 0\nregion R: line(3) { on h() { } }\nagent A in R { fn f() { } }\n";
    let plane = "region S: plane(10, 10)\nagent B in S\n";
    insta::assert_snapshot!(all_messages(&[
        &format!("{world}init {{ share R[0] with R[1] }}"),
        &format!("{world}init {{ share pick(A)! to R[1] }}"),
        &format!("{world}init {{ print(A.guests(R)) }}"),
        &format!("{world}init {{ ask A }}"),
        &format!("{world}init {{ ask A {{ die }} }}"),
        &format!("{world}init {{ ask R.h(); ask A.g(); ask pick(A).f() }}"),
        &format!("{world}agent C in R {{ on e() {{ ask A.f() }} }}"),
        &format!("{world}agent C in R {{ fn e() {{ print(c) }} }}\ninit {{ ask C.e() }}"),
        &format!("{world}agent C in R {{ fn e() {{ print(count(A.near(1))); print(pos) }} }}"),
        &format!("{plane}init {{ print(count(B.near(1))); pick(B)!.pos.x = 1; spawn B in 3 }}"),
        "region S: plane(10, 0)",
        "region S: plane(10, 10, cell: 1e-9)",
        "region N: erdos_renyi(10, 2)",
        "region N: erdos_renyi(1_000_000, 0.5)",
        "region N: watts_strogatz(4, 4, 0.1)",
        "region N: barabasi_albert(4, 0)",
    ]));
}

#[test]
fn habits_of_newcomers() {
    let world = "region C: line(3) { food: int }\nagent Ant in C { on go() { }\nfn act() {";
    insta::assert_snapshot!(all_messages(&[
        &format!("{world} food -= 1 }} }}"),
        &format!("{world} die() }} }}"),
        &format!("{world} cancel self.go() }} }}"),
        &format!("{world} }} }}\nevery 1 {{ Ant.act(); Ant.go() }}"),
        &format!("{world} }} }}\nrecord r every 1 {{ a = count(Ant), b = a / 2 }}"),
        "init { print(count(a in 0..3 if a > 0)) }",
        "init { print(count(a for a in 0..3 where a > 0)) }",
        "init { if true { } elif false { } }",
        "init { let a = 1\n + 2 }",
        "init { print(\"a is \" + 1) }",
        r#"init { print("{f(\"x\")}") }"#,
        "init { var x = 10^2\nx = x // 2\nprint(x, random(0..1), missing) }",
    ]));
}

#[test]
fn a_column_named_after_a_misspelt_counter_gets_the_spelling() {
    let message = messages("counter death = 0\nrecord r at end { deaths = deaths }");
    assert!(message.contains("Did you mean `death`?"), "{message}");
}

#[test]
fn a_tuple_of_names_gets_its_hint() {
    for statement in ["let (a, b) = f()", "for (a, b) in 0..3 { }"] {
        assert!(all_messages(&[&format!("init {{ {statement} }}")]).contains("no tuples"));
    }
}

#[test]
fn any_two_declarations_of_one_name_are_an_error() {
    let items = [
        "param x = 3 from 1 to 500",
        "param x = \"a\"",
        "param x = 0.5 from 0 to 1",
        "param x = date(2020, 1, 1)",
        "const x = [1, 2]",
        "enum x { One, Two }",
        "struct x { a: int }",
        "fn x(a: int = 1) -> int { a }",
        "fn x<T>(a: T) -> T { a }",
        "region x: line(2) { n: int; on go() {} }",
        "agent x { m: float; fn act() {} }",
        "link x between R { w: int }",
        "global x: list<int> = [1]",
        "counter x: [int; 3]",
    ];
    let fields = ["x: int = 1", "x: list<R>"];
    let methods = ["fn x(a: float = 1) {}", "fn x() -> R { self }"];
    let handlers = ["on x() {}", "on x(a: int = 2) { send self.x() }"];
    for (declarations, frame) in [
        (&items[..], "region R: line(2)\nBOTH\ninit { print(x) }"),
        (&fields, "region R: line(2) {\nBOTH\ninit { print(x) } }"),
        (&methods, "region R: line(2) {\nBOTH\ninit { x() } }"),
        (&handlers, "region R: line(2) {\nBOTH\ninit { send self.x() } }"),
    ] {
        for (first, second) in
            declarations.iter().flat_map(|a| declarations.iter().map(move |b| (a, b)))
        {
            let said = messages(&frame.replace("BOTH", &format!("{first}\n{second}")));
            assert!(said.contains("twice") || said.contains("already"), "{said}");
        }
    }
}
