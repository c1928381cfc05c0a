"""What Windows and macOS would meet, as far as it shows on any machine."""

import pytest
import torch

from emgbio.config.compose import as_dict, compose_config, lines, override
from emgbio.pipeline.fitted import _pooling


@pytest.mark.parametrize("path", [r"\\server\share\emg", r"\\server\my (old) share", "C:\\data\\new (1)\\", r"C:\data"])
def test_windows_paths_keep_their_backslashes(path):
    for word in (f"dataset.root={path}", override("dataset.root", path)):
        assert as_dict(compose_config(lines([word])))["dataset"]["root"] == path


def test_tuning_keeps_its_database_in_a_folder_of_any_name(cli, tmp_path):
    cli.small("model=lda", "study=tune", "study.trials=1", out="50%25 done?")
    assert [path.name for path in tmp_path.iterdir()] == ["50%25 done?"]
    assert (tmp_path / "50%25 done?/optuna.db").stat().st_size


@pytest.mark.parametrize(("frames", "wanted"), [(17, 5), (5, 17), (12, 4), (1, 3)])
def test_whole_trials_are_pooled_as_by_pytorch(frames, wanted):
    x = torch.randn(2, 3, frames)
    torch.testing.assert_close(x @ _pooling(frames, wanted), torch.nn.functional.adaptive_avg_pool1d(x, wanted))
