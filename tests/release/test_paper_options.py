"""The options `paper/...` of release 0.1 still give that release's settings.

`paper_options.json` holds what release 0.1 composed for each option, alone and in some combinations.
"""

import json
from pathlib import Path

import pytest

from emgbio.config.compose import as_dict, compose_config, flatten

RELEASED = json.loads(Path(__file__).with_name("paper_options.json").read_text())


def test_all_sixteen_are_recorded():
    assert len([words for words in RELEASED if " " not in words]) == 16


@pytest.mark.parametrize("words", RELEASED)
def test_an_option_has_the_settings_that_it_had(words):
    now = flatten(as_dict(compose_config(words.split())))
    assert {key: now[key] for key in RELEASED[words]} == RELEASED[words]


def test_they_train_but_are_not_listed(cli):
    cli.small("model=paper/xmyonet_mlp", "transform=paper/cqt_stft", "protocol=paper/cqt", "trainer.epochs=1")
    assert cli.read("run/metrics.json")["run"]["model"] == "mlp"
    assert "paper/" not in cli("list").out
