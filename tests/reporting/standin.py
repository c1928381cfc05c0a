"""A stand-in for a W&B server, and a day's work against it. Runs by itself, in a namespace with only loopback."""

import gzip
import json
import os
import shutil
import sys
import threading
from contextlib import redirect_stderr, redirect_stdout
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from io import StringIO
from pathlib import Path

received, state = [], {"down_after_first_run": False, "down": False}


def answer(path, body):
    if not path.endswith("graphql"):
        return {"exitcode": None, "limits": {}}
    request = json.loads(body)
    query, given = request["query"], request.get("variables") or {}
    if "upsertBucket" in query:
        state["down"] = state["down_after_first_run"]
        project = {"id": "p", "name": given.get("project"), "entity": {"id": "e", "name": "me"}}
        run = {"id": "x", "name": given.get("name"), "displayName": "d", "config": "{}", "project": project}
        return {"data": {"upsertBucket": {"inserted": True, "bucket": run | {"historyLineCount": 0}}}}
    if "createRunFiles" in query:
        files = [{"name": name, "uploadUrl": f"{os.environ['WANDB_BASE_URL']}/upload"} for name in given["files"]]
        return {"data": {"createRunFiles": {"runID": "x", "uploadHeaders": [], "files": files}}}
    if "upsertView" in query:
        return {"data": {"upsertView": {"view": {"id": "v", "name": given["name"]}, "inserted": True}}}
    viewer = {"id": "1", "entity": "me", "username": "me", "flags": "{}", "teams": {"edges": []}}
    return {"data": {"viewer": viewer, "serverInfo": {"features": []}}}


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        body = gzip.decompress(body) if self.headers.get("Content-Encoding") == "gzip" else body
        status, reply = (503, {}) if state["down"] else (200, answer(self.path, body))
        received.append(body.decode("latin-1") if status == 200 else "")
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(text := json.dumps(reply).encode())))
        self.end_headers()
        self.wfile.write(text)

    do_PUT = do_POST

    def log_message(self, *_):
        pass


def main(small):
    import wandb

    from emgbio.cli.main import main as emgbio
    from emgbio.reporting.tracking import WandB

    server, steps = ThreadingHTTPServer(("127.0.0.1", 0), Handler), {}
    threading.Thread(target=server.serve_forever, daemon=True).start()
    os.environ["WANDB_BASE_URL"] = f"http://127.0.0.1:{server.server_port}"

    def step(name, *words):
        received.clear()
        with redirect_stdout(said := StringIO()), redirect_stderr(said):
            status = emgbio(words)
            wandb.teardown()
        steps[name] = {"status": status, "said": said.getvalue(), "sent": list(received)}
        Path("steps.json").write_text(json.dumps(steps))
        WandB.unreachable = False

    run = (*small, "logger=wandb", "model=mlp", "trainer.epochs=2", "task.calibrate=never", "explainer=occlusion")
    step("no login", *run, "logger.mode=online", "output_dir=first")
    os.environ |= {"WANDB_API_KEY": "k" * 40, "WANDB_MODE": "online", "WANDB_PROJECT": "lab"}
    step("again", *run, "output_dir=first")
    state["down_after_first_run"] = True
    step("outage", *run, "seed=2", "logger.timeout_s=2", "output_dir=second")
    step("sync in the outage", "sync", "second", "--timeout", "1")
    state.update(down_after_first_run=False, down=False)
    step("study", *small, "model=lda", "dataset.sensors=[1,2]", "study=leave_one_sensor_out", "output_dir=made")
    shutil.move("made", "study")
    step("sync", "sync", "first", "second", "study")
    step("sync again", "sync", ".")
    step("dashboard", "dashboard", "first", "study")


if __name__ == "__main__":
    main(sys.argv[1:])
