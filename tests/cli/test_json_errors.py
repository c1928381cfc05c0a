"""With --json, standard output is JSON even when the command fails."""

import json

import pytest

from emgbio.cli.main import main


@pytest.mark.parametrize(
    "command",
    [
        "inspect missing.csv",
        "predict missing new.csv",
        "stream missing --file new.csv",
        "enroll missing people.gallery ann new.csv",
        "verify missing people.gallery ann new.csv",
        "identify missing people.gallery new.csv",
        "gallery missing",
        "forget missing ann",
    ],
)
def test_bad_input(cli, command):
    ended = cli(*command.split(), "--json", status=2)
    assert "missing" in json.loads(ended.out)["error"]
    assert json.loads(ended.out)["error"] in ended.err
    assert cli(*command.split(), status=2).out == ""


@pytest.mark.parametrize("flag", ["--json", "--js"])
def test_a_mistake_in_the_arguments(capsys, flag):
    with pytest.raises(SystemExit, match="2"):
        main(["predict", flag, "run"])
    assert "FILE" in json.loads(capsys.readouterr().out)["error"]


@pytest.mark.parametrize("failure", [PermissionError(13, "no luck"), ZeroDivisionError("no luck")])
def test_a_failure_of_the_system_or_of_our_own(capsys, monkeypatch, failure):
    def fail(args):
        raise failure

    monkeypatch.setattr("emgbio.cli.inspect.run", fail)
    assert main(["inspect", "new.csv", "--json"]) == 2
    assert "no luck" in json.loads(capsys.readouterr().out)["error"]
