import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from labprog.simulator.cell import CellSpec, simulate_cycling


def write_table(path, cycles, life=60):
    path.write_text("cycle,capacity_ah\n" + "".join(f"{n},{2 - 0.4 * n / life}\n" for n in range(1, cycles + 1)))
    return path


@pytest.fixture
def cell(tmp_path):
    return write_table(tmp_path / "cell.csv", 30)


def test_json_has_a_forecast_for_each_cycle(labprog, cell, tmp_path):
    sister = write_table(tmp_path / "sister.csv", 90)
    code, out, err = labprog("health", cell, "--rated", 2, "--prior", sister, "--cycle-hours", 24, "--json")
    answer = json.loads(out)
    assert (code, err, answer["regenerations"]) == (0, "", [])
    assert [forecast["cycle"] for forecast in answer["forecasts"]] == list(range(1, 31))
    assert all(forecast["eol"]["low"] <= 61 <= forecast["eol"]["high"] for forecast in answer["forecasts"][4:])
    days = (datetime.fromisoformat(answer["eol_date"]["median"]) - datetime.now()) / timedelta(days=1)
    assert days == pytest.approx(30, abs=3)


def test_people_get_a_sentence_and_tables(labprog, cell):
    code, out, _ = labprog("health", cell, "--rated", 2, "--model", "fade", "--set", "particles=20")
    assert code == 0
    assert all(words in out for words in ("state of health 90.", "End of life at cycle", "JITP 5 %", "DSTD"))


def test_a_cycling_file_serves_as_well_as_a_table(labprog, tmp_path):
    samples, path = simulate_cycling(12, CellSpec(fade_per_cycle=0.008), dt_s=20), tmp_path / "cycling.csv"
    columns = np.c_[samples.time_s, samples.current_a, samples.voltage_v]
    np.savetxt(path, columns, delimiter=",", header="time_s,current_a,voltage_v", comments="")
    answer = json.loads(labprog("health", path, "--rated", 2, "--cutoff", 3, "--json")[1])
    assert len(answer["forecasts"]) == 12
    assert "days more of testing" in answer["statement"]


def test_too_few_cycles_is_an_answer_and_no_error(labprog, tmp_path):
    code, out, _ = labprog("health", write_table(tmp_path / "new.csv", 3), "--rated", 2)
    assert (code, out.startswith("Too few cycles")) == (0, True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--threshold", 80], "'threshold'"),
        (["--rated", 0], "'rated_ah'"),
        (["--model", "ecm"], "regeneration"),
        (["--set", "patience"], "SETTING=VALUE"),
        (["--set", "particles=9"], "patience"),
        (["--prior", "absent.csv"], "absent.csv"),
    ],
)
def test_a_bad_option_is_named(labprog, cell, flags, words):
    code, out, err = labprog("health", cell, *flags)
    assert (code, out, words in err) == (2, "", True)
