//! Which stores get a reverse instruction, and which are spared one.

use abmc_compiler::{Audit, Emit, Input, inspect};

use crate::data_support::TestData;
use crate::listings::{example, listing};
use crate::support::sequential;

#[test]
fn reverse_code() {
    insta::assert_snapshot!(listing(&example("travellers"), Emit::Reverse, None));
}

const SAVINGS: &str = "
region Cell: line(8) {
    heat: float
    cells: [int; 100]
    on twice() {
        heat += 1
        if heat > 5 { heat = 0 }
    }
    on either(up: bool) {
        if up { heat = 1 }
        heat = 2
    }
    on sweep(n: int) {
        for i in 0..n {
            cells[i] = i
            heat += 1
        }
    }
    on breed() {
        let calf = spawn Cow(weight: 30) in self
        calf.age = 1
    }
    on meddle(other: Cell) {
        other.heat += heat
        other.cells[0] = 1
    }
}
agent Cow in Cell {
    weight: float
    age: int = 7
}";

#[test]
fn a_repeated_store_is_saved_once() {
    insta::assert_snapshot!(
        ["Cell.twice", "Cell.either"]
            .map(|name| listing(SAVINGS, Emit::Reverse, Some(name)))
            .join("\n")
    );
}

#[test]
fn a_loop_over_an_array_is_saved_as_one_range() {
    insta::assert_snapshot!(listing(SAVINGS, Emit::Reverse, Some("Cell.sweep")));
}

#[test]
fn a_fresh_agent_is_not_saved_at_all() {
    insta::assert_snapshot!(listing(SAVINGS, Emit::Reverse, Some("Cell.breed")));
}

#[test]
fn another_region_is_reached_once() {
    insta::assert_snapshot!(listing(SAVINGS, Emit::Reverse, Some("Cell.meddle")));
}

/// Handlers in which a saved place may come to mean other memory, or a loop stores less than it might.
const HANDLERS: &[&str] = &[
    "var it = self; it.n = 1; it = pick(neighbors)!; it.n = 2",
    "var it = self; it.n = 1; if k > 0 { it = pick(neighbors)! }; it.n = 2",
    "var i = k; large[i] = 1; large[i] = 2; i += 1; large[i] = 3",
    "items[0] = 1; items[0] = 2; items.remove(0); items[0] = 3",
    "items[0] = 1; if k > 0 { items.remove(0) }; items[0] = 3",
    "n = 1; items[0] = 1; shorten(); items[0] = 3; n = 2",
    "items[0] = 1; var own: list<int> = [1]; own.push(2); own[0] = 5; items[0] = 2",
    "var own = [0; 20]; own[k] = 1; n = own[1]",
    "small = [0; 16]; small[k] = 1",
    "pair.rest[0] = 1; pair.first = 2; pair.first = 3",
    "var calf = spawn Cow in self; calf.age = 1; calf = pick(Cow.at(self))!; calf.age = 2",
    "let calf = spawn Cow in self; calf.age = 1; pick(Cow)!.age = 2; pick(Cow.at(neighbors))!.age = 3",
    "if let vacant = Cell.random_empty() { vacant.n = 1 }",
    "for i in 0..k { small[2 * i] = 1; small[2 * i + 1] = 2 }",
    "for i in 0..k { large[2 * i] = 1 }",
    "for i in 0..k { large[3] = i; large[4] = i }",
    "for i in 0..k { items[i] = 7 }",
    "for i in 0..17 { large[i] = 1; if i == k { break } }",
    "for i in 0..17 { large[i] = 1; if i == k { return } }",
    "for i in 0..17 { if i == k { continue }; large[i] = 1 }",
    "for i in 0..17 { for j in 0..k { if j == 1 { break } }; large[i] = 1 }",
    "while n < k { n += 1 }; n = 0",
    "let other = pick(neighbors)!; for i in 0..k { other.n += 1 }",
    "let other = pick(neighbors)!; if other.n >= 0 { for i in 0..k { other.large[i] += 1 } }",
    "for cow in Cow.at(self) { for i in 0..k { cow.age += 1 } }",
];

fn with_handler(body: &str) -> String {
    format!(
        "struct Pair {{ first: int, rest: list<int> }}
        region Cell: ring(3) {{
            n: int; small: [int; 16]; large: [int; 17]; items: list<int> = [4, 5, 6, 8]; pair: Pair
            init {{ pair.rest.push(5); spawn Cow in self; send self.go(2) after 1 }}
            fn shorten() {{ items.remove(0) }}
            on go(k: int) {{ {body} }}
        }}
        agent Cow in Cell {{ age: int }}"
    )
}

#[test]
fn a_region_that_is_looked_up_is_not_taken_for_a_newborn() {
    let source = b"region N: graph(\"f\") { n: int; on go() { N.named(\"b\").n = 1 } }";
    let input = Input::new("model.abm", source).with_files(&TestData(b"a,b\nb,c\n"));
    let code = inspect(&input, Emit::Reverse, Some("N.go")).unwrap();
    assert!(code.contains("↶ restore N["), "{code}");
}

#[test]
fn a_store_is_spared_only_while_its_place_is_the_one_that_was_saved() {
    let reverse_lines = |body: &&str| {
        let code = listing(&with_handler(body), Emit::Reverse, Some("Cell.go"));
        let lines = code.lines().filter_map(|line| Some(line.split_once('↶')?.1));
        lines.fold(format!("{body}\n"), |text, line| text + "   " + line + "\n")
    };
    insta::assert_snapshot!(HANDLERS.iter().map(reverse_lines).collect::<String>());
}

#[test]
fn undoing_those_handlers_leaves_no_trace() {
    for body in HANDLERS {
        let source = with_handler(body);
        let audit = Audit::new(&Input::new("model.abm", source.as_bytes())).ok().unwrap();
        assert_eq!(audit.verify(&sequential(1), &mut |_| {}).err().map(|it| it.to_string()), None);
    }
}
