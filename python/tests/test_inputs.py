from pathlib import Path

import abmc
import networkx
import numpy as np
import pandas as pd
import pytest

PEOPLE = """
enum Job { Pupil, Nurse }
table people = csv("data/people.csv") { name: string, age: int?, job: Job, born: date, size: float }
record r at end for k in 0..count(people) {
    name = people[k].name, age = people[k].age, job = people[k].job, born = people[k].born,
    size = people[k].size
}"""


def people():
    return pd.DataFrame(
        {
            "name": ["007", "NA"],
            "age": pd.array([9, None], "Int64"),
            "job": pd.Categorical(["nurse", "pupil"]),
            "born": pd.to_datetime(["2011-03-01", "1980-12-31"]),
            "size": [0.1 + 0.2, 1e-300],
        }
    )


def test_a_dataframe_stands_in_for_a_table_and_loses_nothing():
    frame = people()
    rows = abmc.Model(source=PEOPLE).run(inputs={"people.csv": frame})["r"]
    for column in ["name", "age", "born", "size"]:
        assert list(map(str, rows[column])) == list(map(str, frame[column]))
    assert list(rows["job"]) == ["Nurse", "Pupil"]


def test_a_wrong_input_is_named():
    model = abmc.Model(source=PEOPLE)
    with pytest.raises(abmc.ModelError, match="Cannot read `data/people.csv`"):
        model.run()
    with pytest.raises(abmc.ModelError, match="born"):
        model.run(inputs={"people.csv": people().drop(columns="born")})
    with pytest.raises(abmc.InputError, match="poeple.csv"):
        model.run(inputs={"people.csv": people(), "poeple.csv": people()})
    with pytest.raises(abmc.InputError, match="cannot be used"):
        model.run(inputs={"people.csv": 3})


def test_data_in_memory_gives_the_digest_of_the_same_in_files(examples):
    model = abmc.Model(examples / "school.abm")
    inputs = {
        name: pd.read_csv(examples / "data" / name) for name in ["pupils.csv", "friendships.csv"]
    }
    assert model.run(inputs=inputs).digest == model.run().digest
    inputs["friendships.csv"]["hours"] *= 3
    assert model.run(inputs=inputs).digest != model.run().digest


def test_a_graph_keeps_its_labels_its_weights_and_its_lone_nodes():
    graph = networkx.Graph()
    graph.add_weighted_edges_from([("a<", "b", 2.5), ("b", "c", 1)])
    graph.add_node("d", tags=[1])
    source = """region N: graph("contacts.csv", weight: "weight")
    record r at end for n in N { name = n.label, total = sum(n.weight(m) for m in n.neighbors) }"""
    rows = abmc.Model(source=source).run(inputs={"contacts.csv": graph})["r"]
    assert dict(zip(rows["name"], rows["total"], strict=True)) == dict(
        graph.degree(weight="weight")
    )


@pytest.mark.parametrize("dtype", ["f4", ">f8", "i2", "u1"])
@pytest.mark.parametrize("order", ["C", "F"])
def test_an_array_is_a_raster_or_a_matrix(dtype, order):
    array = np.array([[1, 2, 3], [4, 5, 6]], dtype, order=order)
    source = """const LAND = raster("land.asc")
    const M = matrix("m.csv")
    record r at end { width = LAND.width, cell = LAND[2, 0], item = M[1][0] }"""
    rows = abmc.Model(source=source).run(inputs={"land.asc": array, "m.csv": array})["r"]
    assert list(rows.iloc[0])[1:] == [3, 3, 4]


def test_a_raster_has_gaps_and_coordinates():
    source = """const LAND = raster("land.asc")
    record r at end { gap = LAND[0, 0], height = LAND.at(vec2(115, 45)) }"""
    land = abmc.Raster(np.ma.masked_equal([[0, 7], [1, 2]], 0), origin=(100, 50), cell_size=10)
    row = abmc.Model(source=source).run(inputs={"land.asc": land})["r"].iloc[0]
    assert pd.isna(row["gap"]) and row["height"] == 7


def test_other_parameters_do_not_read_a_file_again():
    Path("edges.csv").write_text("from,to\n1,2\n2,3\n")
    source = 'param k = 1\nregion N: graph("edges.csv")\nrecord r at end { n = k * count(N) }'
    model = abmc.Model(source=source)
    Path("edges.csv").unlink()
    assert list(model.sweep({"k": [2, 3]})["r"]["n"]) == [6, 9]
