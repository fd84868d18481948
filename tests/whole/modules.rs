//! `use`, functions with type parameters, and the standard library.

use crate::support::{assert_output, messages};
use crate::workplace::Workplace;

#[test]
fn files_are_used_once_and_paths_start_from_the_file_that_has_them() {
    let place = Workplace::with(&[
        (
            "model/m.abm",
            "use \"lib/a.abm\"\nuse \"lib/b.abm\"\nrecord r at end { x = twice(sizes[0].size) + \
             rate }",
        ),
        (
            "model/lib/a.abm",
            "use \"b.abm\"\nuse \"../m.abm\"\nparam rate = 1\ntable sizes = csv(\"sizes.csv\") { \
             size: int }",
        ),
        (
            "model/lib/b.abm",
            "\u{feff}use \"a.abm\"\r\nfn twice(x: int) -> int {\r\n return div(2 * x, rate) }",
        ),
        ("model/lib/sizes.csv", "size\n20\n"),
    ]);
    assert_eq!(place.succeed("run model/m.abm").out, "time,x\n0,41\n");
    place.refuse("run model/m.abm --set rate=0", "model/lib/b.abm:3");
}

#[test]
fn what_is_missing_gets_a_hint() {
    for (source, hint) in [
        ("use statistic", "Did you mean `statistics`?"),
        ("init { print(gini([1, 2])) }", "add `use statistics`"),
        ("use \"nowhere.abm\"", "Cannot read `nowhere.abm`"),
    ] {
        assert!(messages(source).contains(hint), "{}", messages(source));
    }
}

#[test]
fn a_function_may_have_type_parameters() {
    assert_output(
        "fn last<T>(items: list<T>) -> T { return items[count(items) - 1] }\nregion R: \
         line(3)\ninit { print(\"{last([1, 2])} {last([true])} {last([r for r in R]).id}\") }",
        "2 true 2",
    );
    let errors = messages("fn twice<T>(x: T) -> T { return x + x }\ninit { print(twice(true)) }");
    assert!(errors.contains("with the types of this call"), "{errors}");
}

#[test]
fn statistics_agree_with_their_definitions() {
    assert_output(
        "use statistics
        const XS = [9, 2, 4, 4, 5, 5, 7, 4]
        record r at end { v = variance(XS)! * 7, s = standard_deviation([1, 3, 5]), m = \
         median(XS), q = quantile(XS, 0.75), g = gini([0, 0, 0, 8]), equal = gini([3, 3]), one = \
         variance([1]) }",
        "0,32,2,4.5,5.5,0.75,0,",
    );
}

#[test]
fn a_models_own_names_hide_the_librarys_and_do_not_disturb_it() {
    assert_output(
        "use statistics\nfn quantile() -> int { return 7 }\nconst mean = 1\ninit { \
         print(\"{quantile()} {median([1, 2])} {variance([1, 3])}\") }",
        "7 1.5 2",
    );
}

#[test]
fn ways_lead_around_walls() {
    assert_output(
        "use movement
        region Cell: grid(3, 3, diagonals: false)
        init {
            let hops = distances([Cell[0]], [cell.x != 1 or cell.y == 2 for cell in Cell])
            print(\"{[hop ?? -1 for hop in hops]} {step_nearer(Cell[2], hops)!.id} \
         {step_nearer(Cell[0], hops) == none}\")
        }",
        "[0, -1, 6, 1, -1, 5, 2, 3, 4] 5 true",
    );
}

#[test]
fn diffusion_keeps_the_total() {
    assert_output(
        "use diffusion
        region Cell: line(3) { heat: float = if id == 0 { 16 } else { 0 }; fn spread() { heat = \
         diffuse(heat, [cell.heat for cell in neighbors], rate: 0.25) } }
        every 1 { step Cell.spread(); print([cell.heat for cell in Cell]) }
        until 2",
        "[12, 4, 0] | [10, 5, 1]",
    );
}

#[test]
fn epidemic_helpers_have_their_moments() {
    assert_output(
        "use epidemic
        use statistics
        init {
            let lengths = [illness_length(mean: 6, stages: 4) for _ in 0..100000]
            print(\"{infection_chance(0.5, 2)} {round(mean(lengths)!, 1)} \
         {round(variance(lengths)!)}\")
        }",
        "0.75 6 9",
    );
}
