from pathlib import Path

from labprog.testing import check_plugin


def test_every_part_keeps_its_contract():
    check_plugin(Path(__file__).parents[1])
