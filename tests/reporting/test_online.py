"""Online runs, `sync` and `dashboard`, against a stand-in on loopback. No real W&B server is tried."""

import json
import os
import socket
import subprocess
import sys
from pathlib import Path

from tests.conftest import SMALL


def runs_in(step):
    """Id -> the first description of each run that reached the server."""
    calls = [json.loads(body) for body in reversed(step["sent"]) if "upsertBucket" in body]
    return {call["variables"]["name"]: call["variables"] for call in calls if call["variables"].get("displayName")}


def test_a_day_with_a_server_that_comes_and_goes(loopback_only, tmp_path):
    command = [*loopback_only, sys.executable, Path(__file__).with_name("standin.py"), *SMALL]
    environment = {key: value for key, value in os.environ.items() if key not in ("WANDB_API_KEY", "WANDB_SERVICE")}
    environment["NETRC"] = str(tmp_path / "netrc")
    ended = subprocess.run(
        command, cwd=tmp_path, env=environment, input="", capture_output=True, text=True, timeout=200
    )
    assert ended.returncode == 0, ended.stderr
    steps = json.loads((tmp_path / "steps.json").read_text())
    assert {name: step["status"] for name, step in steps.items() if step["status"]} == {"sync in the outage": 2}

    assert "W&B is offline" in steps["no login"]["said"] and not runs_in(steps["no login"])
    (offline,) = tmp_path.glob("first/wandb/offline-run-*")
    ((identity, first),) = runs_in(steps["again"]).items()
    assert offline.name.endswith(identity) and first["project"] == "lab"
    sent = " ".join(steps["again"]["sent"])
    assert all(key in sent for key in ("test_accuracy", "subjects/4", "importance_sensors/1", "confusion", "/loss"))

    said = steps["outage"]["said"]
    assert said.index("Results: second") < said.index("emgbio sync second")
    assert "did not reach" in steps["sync in the outage"]["said"]
    synced = runs_in(steps["sync"])
    assert len(synced) == 5 and set(runs_in(steps["outage"])) < set(synced) and identity not in synced
    assert len({run["groupName"] for run in synced.values() if run.get("groupName")}) == 1
    assert not steps["sync again"]["sent"] and "6 were there already" in steps["sync again"]["said"]

    everything = " ".join(body for step in steps.values() for body in step["sent"])
    for private in (f'"{socket.gethostname()}"', "standin.py", sys.executable, "wandb-events", "wandb-metadata"):
        assert private not in everything, private

    (view,) = (json.loads(body)["variables"] for body in steps["dashboard"]["sent"] if "upsertView" in body)
    section = json.loads(view["spec"])["section"]
    titles = [each["name"] for each in section["panelBankConfig"]["sections"]]
    assert titles == ["Scores", "Subjects", "Importance", "Confusion", "Learning"] and view["projectName"] == "lab"
    assert [key["name"].removesuffix(".value") for key in section["runSets"][0]["grouping"]] == ["model", "sensors"]
