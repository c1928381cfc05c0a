"""`emgbio stream`: a decision per window, as the signal arrives."""

import argparse
import json
import logging
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from emgbio.cli.reading import add_reading_options, reading_options
from emgbio.cli.run_arguments import add_run, open_run
from emgbio.errors import EmgbioError
from emgbio.reporting.tables import cell

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run(parser)
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--lsl", metavar="NAME", help="the stream's name; default: the one of type EMG")
    source.add_argument("--file", type=Path, help="replay a recording instead")
    parser.add_argument("--timeout", type=float, default=10, metavar="S", help="how long to wait for the stream")
    parser.add_argument("--chunk-ms", type=float, default=20, help="the size of a replayed chunk")
    parser.add_argument("--realtime", action="store_true", help="replay at the speed of the recording")
    parser.add_argument("--adapt", type=float, default=0, metavar="SECONDS", help="adapt on so much of the start")
    parser.add_argument("--smooth-ms", type=float, default=0, metavar="MS", help="average scores over this time")
    parser.add_argument("--min-score", type=float, default=0, metavar="P", help="withhold decisions below this score")
    parser.add_argument("--outlet", metavar="NAME", help="also offer the decisions as an LSL stream of this name")
    parser.add_argument("--json", action="store_true", help="print a JSON object per line")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> int:
    import numpy as np
    import torch

    from emgbio.deployment.lsl import DecisionOutlet, lsl_chunks
    from emgbio.deployment.streaming import Decision, Stream

    def show(decisions: list[Decision]) -> None:
        for each in decisions:
            if outlet:
                outlet.push(each)
            fields = pipeline.readout.describe(each.probabilities, pipeline.classes)
            fields |= {"label": None} if each.withheld else {}
            if args.json:
                print(json.dumps({"start_ms": each.start_ms, **fields}), flush=True)
            elif "label" in fields:
                print(
                    f"{each.start_ms:10.0f} ms  {'?' if each.withheld else cell(each.label)}  {fields['score']:.3f}",
                    flush=True,
                )
            else:
                print(f"{each.start_ms:10.0f} ms", *(f"{value:9.4g}" for value in each.values), flush=True)

    pipeline = open_run(args)
    stream = Stream(pipeline, args.adapt, args.smooth_ms, args.min_score)
    outlet = DecisionOutlet(pipeline, args.outlet) if args.outlet else None
    if args.smooth_ms:
        log.info("Smoothing delays decisions by %g ms.", stream.delay_ms)
    if args.adapt:
        log.info("For the first %g s, hold each gesture still for about three seconds.", args.adapt)
    torch.set_num_threads(1)  # one window is too little work to share, and waiting threads add jitter
    options = reading_options(args)
    try:
        for chunk in _replayed(pipeline, args) if args.file else lsl_chunks(pipeline, args.lsl, args.timeout, options):
            show(stream.push_with_gaps(chunk))
        show(stream.push(np.empty((len(pipeline.source.channels), 0)), last=True))
    finally:
        if stream.skipped:
            log.warning("Skipped %d window(s) with samples that were missing or not finite.", stream.skipped)
    return 0


def _replayed(pipeline: Any, args: argparse.Namespace) -> Iterator[Any]:
    from emgbio.formats import read_recording
    from emgbio.pipeline.recordings import fit_recording

    if not 0 < args.chunk_ms < float("inf"):
        raise EmgbioError(f"--chunk-ms must be above 0, not {args.chunk_ms:g}.")
    recording, rate = (
        fit_recording(pipeline, read_recording(args.file, reading_options(args))),
        pipeline.source.sample_rate,
    )
    for note in recording.notes:
        log.info("%s: %s", args.file, note)
    for warning in recording.warnings:
        log.warning("%s: %s", args.file, warning)
    if recording.signal.shape[1] / rate < pipeline.window.length / pipeline.sample_rate:
        raise EmgbioError(
            f"{args.file} is shorter than a window of {pipeline.window.length_ms:g} ms. Record for longer."
        )
    size, started = max(1, round(args.chunk_ms * rate / 1000)), time.monotonic()
    for first in range(0, recording.signal.shape[1], size):
        if args.realtime:
            time.sleep(max(0, started + (first + size) / rate - time.monotonic()))
        yield recording.signal[:, first : first + size]
