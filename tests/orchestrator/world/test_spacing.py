"""`field.spacing_m` sizes the field for its nodes."""

import pytest

from motefield.orchestrator.common.errors import BadInput
from motefield.orchestrator.scenario.load import load_scenario
from motefield.orchestrator.world.build import build_world


def field_of(tmp_path, keys):
    (file := tmp_path / "mine.toml").write_text(f"field = {{{keys}}}")
    return build_world(load_scenario(str(file))).field


@pytest.mark.parametrize(
    ("keys", "sides_m"),
    [("nodes=25", (50, 50)), ("nodes=400", (200, 200)), ("nodes=25, width_m=70", (70, 50))],
)
def test_it_gives_each_side_that_is_left_out(tmp_path, keys, sides_m):
    field = field_of(tmp_path, f"spacing_m=10, {keys}")
    assert (field.width_m, field.height_m) == sides_m


@pytest.mark.parametrize("keys", ["spacing_m=10", "spacing_m=10, nodes=4, layout='nodes.csv'"])
def test_it_needs_a_number_of_nodes_to_lay_out(tmp_path, keys):
    with pytest.raises(BadInput, match="spacing_m goes with"):
        field_of(tmp_path, keys)
