import datetime
import multiprocessing
import pickle
import signal
import threading
from pathlib import Path

import abmc
import pandas as pd
import pytest

GROWTH = """
/// By the day.
param rate = 1 from 0 to 10
param size = 3
global days = 0
region R: line(size) {
    n: int
    init { send self.tick() every 1 }
    on tick() { n += rate }
}
every 1 { days += 1 }
record r every 1 { n = R[0].n, luck = random() }
until 4
"""


@pytest.mark.parametrize("name", ["wolf_sheep", "school", "travellers", "districts", "rewiring"])
def test_a_run_has_the_rows_and_the_digest_of_the_command(name, examples, command):
    path = examples / f"{name}.abm"
    result = abmc.Model(path).run(seed=7, until=5)
    assert result.digest == command("run", path, "--seed", 7, "--until", 5)["result"]["digest"]
    for table, rows in result.items():
        written = pd.read_csv(f"out/{table}.csv")
        numbers = rows.select_dtypes("number").astype(float)
        assert list(rows) == list(written) and numbers.equals(written[list(numbers)].astype(float))


def test_a_sweep_has_the_rows_of_the_command(command):
    Path("m.abm").write_text(GROWTH)
    rows = abmc.Model("m.abm").sweep({"rate": [2, 3]}, replicates=3, paired=True, seed=4)["r"]
    command("sweep", "m.abm", "--vary", "rate=2,3", "--replicates", 3, "--paired", "--seed", 4)
    written = pd.read_csv("out/r.csv")
    pd.testing.assert_frame_equal(rows, written, check_dtype=False, check_exact=True)


def test_columns_keep_their_types():
    source = """
    enum Mood { Calm, Wild }
    fn odd(k: int) -> int? { if k % 2 == 1 { k } else { none } }
    record r at end for k in 0..2 {
        whole = 9007199254740993, part = k / 2, truth = k == 1, mood = Wild, text = "=a",
        day = date(2020, 2, 28) + k, gap = odd(k)
    }"""
    rows = abmc.Model(source=source).run()["r"]
    last = [9007199254740993, 0.5, True, "Wild", "=a", pd.Timestamp("2020-02-29"), 1]
    assert list(rows.iloc[1])[2:] == last and rows["gap"].isna()[0]
    assert "".join(rows[name].dtype.kind for name in ["whole", "part", "truth", "day"]) == "ifbM"
    assert list(rows["mood"].cat.categories) == ["Calm", "Wild"]


def test_parameters_are_described_and_take_pythons_values():
    rate = abmc.Model(source=GROWTH).parameters["rate"]
    assert rate == abmc.Parameter("int", 1, (0, 10), "By the day.")
    source = (
        'param on_ = false\nparam day = date("2020-01-01")\nrecord r at end { a = on_, b = day }'
    )
    rows = abmc.Model(source=source).run({"on_": True, "day": datetime.date(2021, 2, 3)})["r"]
    assert rows["a"][0] and rows["b"][0] == pd.Timestamp("2021-02-03")


def test_a_branch_leaves_the_first_unchanged_and_both_go_on():
    model = abmc.Model(source=GROWTH)
    simulation = model.start(seed=7).advance(2)
    assert list(simulation["R"]["n"]) == [2, 2, 2] and simulation.variables == {"days": 2}
    faster = simulation.branch({"rate": 10})
    assert list(faster.finish()["r"]["n"]) == [0, 1, 2, 12, 22]
    assert simulation.finish().digest == model.run(seed=7).digest
    with pytest.raises(abmc.InputError, match="`R` would be 4"):
        model.start().branch({"size": 4})


def test_checkpoints_pass_between_python_and_the_command(command):
    model = abmc.Model(source=GROWTH)
    model.start().advance(2).save("c")
    digest = command("resume", "c", "--set", "rate=5")["result"]["digest"]
    assert abmc.resume("c", {"rate": 5}).finish().digest == digest != model.run().digest


def test_errors_are_exceptions_with_their_place():
    with pytest.raises(abmc.ModelError, match=r"model.abm:2"):
        abmc.Model(source="param a = 1\ninit { print(b) }")
    with pytest.raises(abmc.RunError, match=r"(?s)At time 1.*model.abm:1"):
        abmc.Model(source="at 1 { assert now < 0 }").run()
    with pytest.raises(abmc.RunError, match="deep"):
        abmc.Model(source="fn f(k: int) -> int { 1 + f(k + 1) }\ninit { print(f(0)) }").run()
    model = abmc.Model(source=GROWTH)
    with pytest.raises(abmc.ModelError, match="Did you mean `rate`"):
        model.run({"rat": 1})
    with pytest.raises(KeyError, match="There are: `r`"):
        model.run()["outbreak"]
    for wrong in [{"seed": -1}, {"threads": 0}, {"engine": "quick"}, {"until": float("nan")}]:
        with pytest.raises(abmc.InputError):
            model.run(**wrong)


def test_a_run_that_outgrows_its_memory_is_an_exception():
    source = "global xs: list<int>\ninit { while true { xs.push(1) } }"
    with pytest.raises(abmc.Error, match="memory"):
        abmc.Model(source=source).run(max_memory=2**30)


def test_a_failed_run_of_a_sweep_is_listed_and_spoils_no_other():
    with pytest.warns(abmc.ModelWarning, match="1 of the runs failed"):
        result = abmc.Model(source=GROWTH).sweep({"size": [0, 2]})
    assert list(result.failures) == [1] and set(result["r"]["run"]) == {2}


def interrupted(work):
    """Only a thread that gets the GIL meanwhile can send the signal."""
    # A process that was started in the background ignores the signal.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        work()


def test_ctrl_c_stops_a_run_a_sweep_and_an_endless_loop():
    model = abmc.Model(source=GROWTH.replace("every 1 { n", "at end { n"))
    simulation = model.start(until=1e15)
    interrupted(simulation.advance)
    reached = simulation.time
    assert reached > 0 and simulation.advance(reached + 2)["R"]["n"][0] == int(reached) + 2
    interrupted(lambda: model.sweep(replicates=4, until=1e15))
    interrupted(abmc.Model(source="global g = 0\nat 1 { while true { g += 1 } }").run)


def test_a_long_run_shows_its_progress(capsys, monkeypatch):
    monkeypatch.setattr("abmc._listener.PATIENCE", 0)
    abmc.Model(source=GROWTH).sweep(replicates=3, progress=True)
    assert "of 3" in capsys.readouterr().err


def digest_of(model, seed):
    return model.run(seed=seed, until=3).digest


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_model_goes_to_other_processes_with_its_data(method, examples):
    model = abmc.Model(examples / "school.abm", {"risk": 0.2})
    digests = [digest_of(model, seed) for seed in (1, 2)]
    with multiprocessing.get_context(method).Pool(2) as pool:
        assert pool.starmap(digest_of, [(model, 1), (model, 2)]) == digests


def test_results_can_be_pickled():
    model = abmc.Model(source=GROWTH)
    for result in (model.run(), model.sweep(replicates=2)):
        copy = pickle.loads(pickle.dumps(result))
        assert copy["r"].equals(result["r"]) and "<iframe" in copy._repr_html_()


def test_a_notebook_gets_the_report_in_a_frame_that_text_cannot_leave(examples):
    result = abmc.Model(source=GROWTH + '// "></iframe><script>').run()
    assert result._repr_html_().count("<") == 2
    abmc.Model(examples / "wolf_sheep.abm").run(until=3).save_report("page.html")
    assert '"layers":[{' in Path("page.html").read_text()
