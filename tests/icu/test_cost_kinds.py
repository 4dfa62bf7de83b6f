"""The kinds in a cost table are a file format."""

from pathlib import Path

import pytest
import yaml

from olocqs.icu.cost_kinds import KINDS
from olocqs.icu.costs import MASTER_KINDS
from olocqs.icu.table4 import TABLE_4
from olocqs.scenarios.load import load_scenario
from olocqs.scenarios.replay import replay

GOLDEN = Path(__file__).with_name("golden") / "costs.yaml"


def test_no_released_kind_is_lost():
    assert {*yaml.safe_load(GOLDEN.read_text()), *MASTER_KINDS, *TABLE_4} <= set(KINDS)


@pytest.mark.parametrize(
    ("scenario", "method"),
    [("puma560", None), ("puma560", "olocqs1988"), ("puma600-corners", None)],
)
def test_every_task_is_of_a_named_kind_and_is_charged_its_price(scenario, method):
    table = dict.fromkeys(KINDS, 1e-6) | yaml.safe_load(GOLDEN.read_text())
    run = replay(load_scenario(scenario), method=method, costs=table)
    tasks = [task for replan in run.replans for phase in replan.phases for task in phase.tasks]
    assert tasks
    for task in tasks:
        assert task.seconds == pytest.approx(table[task.kind] * task.size)


def test_a_released_table_gets_no_note_and_a_misspelt_kind_does(cli, tmp_path):
    command = ("replay", "puma560", "--workers", 0, "--json", "--costs")
    assert cli(*command, GOLDEN).json["notes"] == []
    (tmp_path / "costs.yaml").write_text("chek: 0.01\n")
    assert "no work is of the kind 'chek'" in cli(*command, "costs.yaml").json["notes"][0]
