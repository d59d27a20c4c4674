import json
from datetime import datetime, timedelta

import pytest

from labprog.simulator.cell import CellSpec, simulate_cycling


@pytest.fixture
def cell(save_capacities):
    return save_capacities(30, life=60)


def test_json_has_a_forecast_for_each_cycle(labprog, cell, save_capacities):
    sister = save_capacities(90, "sister.csv", life=60)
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


def test_a_cycling_file_serves_as_well_as_a_table(labprog, save_samples):
    path = save_samples(simulate_cycling(12, CellSpec(fade_per_cycle=0.008), dt_s=20))
    answer = json.loads(labprog("health", path, "--rated", 2, "--cutoff", 3, "--json")[1])
    assert len(answer["forecasts"]) == 12
    assert "days more of testing" in answer["statement"]


def test_too_few_cycles_is_an_answer_and_no_error(labprog, save_capacities):
    code, out, _ = labprog("health", save_capacities(3, "new.csv", life=60), "--rated", 2)
    assert (code, out.startswith("Too few cycles")) == (0, True)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--threshold", 80], "'threshold'"),
        (["--rated", 0], "'rated_ah'"),
        (["--model", "ecm"], "regeneration"),
        (["--set", "patience"], "KEY=VALUE"),
        (["--set", "particles=9"], "patience"),
        (["--prior", "absent.csv"], "absent.csv"),
    ],
)
def test_a_bad_option_is_named(labprog, cell, flags, words):
    code, out, err = labprog("health", cell, *flags)
    assert (code, out, words in err) == (2, "", True)
