"""Plays devices on Lab Streaming Layer to `emgbio stream`. Runs by itself, in a namespace with only loopback."""

import json
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pylsl

from emgbio.cli.main import main


def device(name):
    """Five channels in mV that it does not declare: a counter, then the sensors in reverse."""
    info = pylsl.StreamInfo(name, "EMG", 5, 1000, "float32", "")
    info.set_channel_labels(["counter", "d", "c", "b", "a"])
    return pylsl.StreamOutlet(info)


def play(outlet, signal, start):
    assert outlet.wait_for_consumers(60)
    for first in range(0, len(signal), 50):
        rows = np.column_stack([np.arange(50), signal[first : first + 50, ::-1] / 1000])
        outlet.push_chunk(np.ascontiguousarray(rows, np.float32), start + (first + 49) / 1000)


signal, band, other = np.load("signal.npy"), device("band"), device("other")
statuses = [main(["stream", "model", "--timeout", "3"])]
words = ["--lsl", "band", "--channels", "a,b,c,d", "--ignore-names", "--unit", "mV", "--outlet", "decided", "--json"]
listening = ThreadPoolExecutor().submit(main, ["stream", "model", "--timeout", "4", *words])
decided = pylsl.StreamInlet(pylsl.resolve_byprop("name", "decided", timeout=60)[0])
decided.open_stream()
spoilt, start = signal.copy(), pylsl.local_clock()
spoilt[1100, 1] = np.nan
play(band, spoilt, start)
play(band, signal, start + 2)
offered = [decided.pull_sample(30)[0] for _ in range(int(sys.argv[1]))]
time.sleep(0.3)
del band
play(band := device("band"), signal, start + 4)
Path("seen.json").write_text(json.dumps({"statuses": [*statuses, listening.result()], "offered": offered}))
