"""What a careless user may give to any command: each works, or exits 2 with a message."""

import numpy as np
import pytest

from labprog.simulator.cell import simulate

HEAD = "time_s,current_a,voltage_v\n"
FILES = {
    "empty": "",
    "binary": np.random.default_rng(0).bytes(3000),
    "no rows": HEAD,
    "one row": HEAD + "0,1,3.7\n",
    "huge": HEAD + "".join(f"{row * 1e12},1e9,{4.2 - row / 40}\n" for row in range(60)),
    "no time": HEAD + "".join(f"0,1,{4.2 - row / 40}\n" for row in range(60)),
    "one cycle": "cycle,capacity_ah\n1,2\n",
}
COMMANDS = [
    ("inspect",),
    ("analyze", "--cell", "nmc"),
    ("fit", "--cutoff", 3, "-o", "out.toml"),
    ("compare", "--cell", "nmc", "--scheme", "auto", "--realizations", 1),
    ("health",),
    ("export", "--table", "cycles", "-o", "out.csv"),
    ("report", "--cell", "nmc", "-o", "out.html"),
    ("batch", "-o", "out"),
]


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_an_odd_file(content, labprog, write):
    for command in COMMANDS:
        status, out, err = labprog(*command, write(content))
        assert (status == 0 and out + err) or (status == 2 and "labprog: " in err), command


@pytest.mark.parametrize("flag", ["--cell", "--scheme", "--load"])
def test_a_path_that_the_system_refuses(flag, labprog, write):
    assert labprog("analyze", write(FILES["one row"]), flag, "x" * 300)[:2] == (2, "")


def test_a_file_of_the_wrong_kind_is_named_as_such(labprog, write):
    assert "it is a capacity table" in labprog("analyze", write(FILES["one cycle"]))[2]
    assert "not a text file" in labprog("analyze", "absent.csv", "--cell", write(FILES["binary"]))[2]


def test_a_capacity_in_milliampere_hours_is_pointed_out(labprog, save_samples):
    path = save_samples(simulate(2.0, dt_s=30))
    assert "tiny for a cell of 2000 Ah" in labprog("analyze", path, "--cutoff", 3, "--capacity", 2000)[2]


def test_compare_writes_no_csv_under_another_ending(labprog, write):
    status, _, err = labprog("compare", write(FILES["one row"]), "--scheme", "auto", "-o", "table.pdf")
    assert (status, ".parquet" in err) == (2, True)
