//! The type `date`, and dates in files.

use crate::data_support::{assert_says, said};
use crate::support::assert_output;
use crate::workplace::Workplace;

const DAYS: &str = "table t = csv(\"f\") { day: date? }\ninit { print([row.day for row in t]) }";

#[test]
fn dates_count_in_days() {
    assert_output(
        "const START = date(\"2020-02-28\")
        const LEAP = date(2020, 2, 29).day_of_year
        region R: line(2) {
            seen: date?
            days: list<date>
            init { send self.note(START + id) after 1.5 }
            on note(day: date) { seen = day + now; days.push(day); days[0] -= 0.5 }
        }
        init {
            print(START + 2, 2 + START - 1, date(2021, 2, 28) - START, LEAP, START < START + 1)
            print(START.year, START.month, START.day, START.weekday, clamp(START, START + 1, START + 9))
            let days = [START + 3, START - 400, START]
            print(min(days), sorted(days), argmax(days[i] for i in 0..3), days.contains(START))
        }
        record r at end for r in R { seen = r.seen, first = r.days[0] }",
        "2020-03-01 2020-02-29 366 60 true | 2020 2 28 5 2020-02-29 | \
         2019-01-24 [2019-01-24, 2020-02-28, 2020-03-02] 0 true | \
         1.5,0,2020-02-29,2020-02-27 | 1.5,1,2020-03-01,2020-02-28",
    );
}

#[test]
fn mistakes_with_dates_get_a_cause() {
    for (code, words) in [
        ("const D = date(\"01/03/2020\")", "is not written as year-month-day"),
        ("const D = date(\"2021-02-29\")", "the calendar has no such day"),
        (
            "init { print(date(2021, 2, 29 + floor(now))) }",
            "the calendar has no `date(2021, 2, 29)`",
        ),
        ("const D = START + START", "cannot combine a `date` with a `date`"),
        ("const D = START > 5", "add days to a date"),
        ("const D = sum([START])", "Expected a number here"),
        ("until START", "Subtract another date"),
        ("const D = START.hour", "`date` has no `hour`"),
        ("init { print(START + 9223372036854775807) }", "overflows"),
    ] {
        assert_says(&format!("const START = date(2020, 3, 1)\n{code}"), "", &[words]);
    }
    assert_output("fn date(n: int) -> int { n }\nenum matrix { A }\ninit { print(date(3)) }", "3");
}

#[test]
fn dates_are_read_as_people_write_them() {
    for (first, second) in [
        ("2020-03-01", "2020-03-13"),
        ("2020/3/1", "20200313"),
        ("01/03/2020", "13/03/2020"),
        ("3/1/2020", "3/13/2020"),
        ("1.3.2020", "13.03.2020"),
        ("1 Mar 2020", "13-MAR-2020"),
        ("\"Sunday, March 1st, 2020\"", "13th of March 2020"),
        ("2020-03-01T00:00:00Z", "2020-03-13 00:00:00"),
        ("2020-W09-7", "2020-W11-5"),
    ] {
        let file = format!("day,n\n{first},1\nNA,2\n{second},3\n");
        assert_eq!(said(DAYS, &file), "[2020-03-01, none, 2020-03-13]", "{file}");
    }
}

#[test]
fn a_date_that_could_be_two_is_an_error_and_a_guess_is_told() {
    let unclear = "day,n\n01/01/2020,1\n01/03/2020,2\n";
    assert_says(DAYS, unclear, &["line 3", "could have the day or the month first", "day_first"]);
    for (flag, expected) in [("true", "2020-03-01]"), ("false", "2020-01-03]")] {
        assert_says(
            &DAYS.replace("\"f\"", &format!("\"f\", day_first: {flag}")),
            unclear,
            &[expected],
        );
    }
    for (cells, words) in [
        ("13/01/2020\n01/13/2020", &["dates of both sorts"][..]),
        ("2021-02-29", &["is no day of the calendar"]),
        ("43891", &["is not a date"]),
        ("3/13/20", &["[2020-03-13]", "year from 1969 to 2068"]),
        ("2020-03-13 23:59", &["[2020-03-13]", "time of day, which is dropped"]),
        ("2020-03", &["[2020-03-01]", "first day of a month"]),
    ] {
        assert_says(DAYS, format!("day\n{cells}\n"), words);
    }
}

#[test]
fn a_date_can_be_set_varied_and_saved() {
    let model = "param start = date(\"2020-03-01\") from date(2020, 1, 1) to date(2020, 12, 31)
        global today = start
        every 1 { today += 1 }
        record r every 1 { day = today }
        until 2";
    let place = Workplace::with(&[("m.abm", model), ("design", "start\n13/06/2020\n")]);
    place.succeed("run m.abm --set start=2020-12-30 --until 1 --checkpoint saved");
    let rows = "time,day\n0,2020-12-30\n1,2020-12-31\n2,2021-01-01\n";
    assert_eq!(place.succeed("resume saved").out, rows);
    place.refuse("run m.abm --set start=2021-01-01", "from 2020-01-01 to 2020-12-31");
    place.refuse("run m.abm --set start=1/2/2020", "such as 2020-03-01");
    place.succeed("sweep m.abm --vary start=2020-02-22:2020-03-01:7 --until 0 --out varied");
    assert!(place.read("varied/r.csv").ends_with("\n2,2,2020-02-29,0,2020-02-29\n"));
    place.succeed("sweep m.abm --design design --until 0 --out designed");
    assert!(place.read("designed/r.csv").ends_with(",2020-06-13\n"));
}
