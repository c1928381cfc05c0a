"""The script behind docs/results.md."""

from pathlib import Path

import numpy as np
import pytest

from emgbio.config.compose import compose_config

ROOT = Path(__file__).parents[1]


def test_the_page_is_what_the_script_writes_from_its_figures(script):
    page, own = (ROOT / "docs/results.md").read_text(), script("own_results")
    measured = script("result_page").read_tables(page)
    tables = [
        own.identity(),
        own.without_hum(),
        own.verification(),
        own.gestures(),
        own.adaptation(),
        *script("paper_results").tables(),
    ]
    for table in tables:
        assert table.written(measured[table.heading]) in page
    assert script("result_summary").summary(measured) in page


def test_the_papers_commands_are_valid(script):
    for words in {words for row in script("paper_results").claims().rows for words in row.commands}:
        assert compose_config(words.format(seed=2).split()).seed == 2


@pytest.mark.parametrize(
    ("people", "seeds", "expected"),
    [
        ([0.1, 0.2, 0.15], [0.1, 0.2], "holds"),
        ([0.1, 0.2, 0.15], [-0.1, 0.4], "cannot tell"),
        ([-0.1, 0.4, 0.15], [0.1, 0.2], "cannot tell"),
        ([-0.1, -0.2, -0.15], [-0.1, -0.2], "does not hold"),
    ],
)
def test_a_verdict_needs_the_interval_and_every_seed(script, people, seeds, expected):
    assert script("paper_results").verdict(np.array(people), np.array(seeds))["Verdict"] == expected
