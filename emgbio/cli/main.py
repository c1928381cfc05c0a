"""Chooses the command, and turns errors into one message and an exit status."""

import argparse
import gc
import importlib
import json
import os
import sys
import traceback
from collections.abc import Sequence
from itertools import takewhile
from typing import NoReturn

from emgbio import __version__
from emgbio.console import log_to_terminal
from emgbio.errors import EmgbioError, suggestion

# Status 1 is left for a rejected claim or an unknown person.
ERROR, INTERRUPTED = 2, 130
# Idle threads spin for milliseconds by default, which on a shared machine takes the core from those they wait for.
BRIEF_SPINNING = {"GOMP_SPINCOUNT": "3000", "KMP_BLOCKTIME": "0", "OPENBLAS_THREAD_TIMEOUT": "12"}
COMMANDS = {
    "list": "every dataset, transform, model, explainer, study and experiment",
    "inspect": "what was read from a file or a dataset, and what looks wrong",
    "predict": "label new recordings with a trained run",
    "adapt": "fit a trained run to a band that was put on again",
    "explain": "explain a finished run without training it again",
    "compare": "finished runs side by side",
    "sync": "upload finished runs and studies to W&B",
    "dashboard": "save a W&B workspace that compares runs",
    "enroll": "add a person to a gallery, without training",
    "verify": "accept or reject a claimed identity",
    "identify": "name the enrolled person in a recording, or say unknown",
    "gallery": "who is enrolled in a gallery, and with what",
    "forget": "remove a person from a gallery",
    "export": "write a trained run as ONNX",
    "stream": "decide continuously, from Lab Streaming Layer or a replayed file",
}
HELP = """\
emgbio identifies people and recognises gestures from surface EMG, and explains how.

usage: emgbio [key=value ...]       train, evaluate, explain and report
       emgbio -m key=a,b ...        the same for every combination
       emgbio COMMAND ...           see emgbio COMMAND --help

examples:
  emgbio model=cnn transform=cqt                      simulated data, no download
  emgbio dataset=3dc model=cnn explainer=gradcam
  emgbio experiment=biometric dataset=myo_readings
  emgbio study=leave_one_sensor_out model=lda
  emgbio -m 'dataset.sensors=[1,2],[3,4]' seed=1,2,3

groups (emgbio list shows their options):
  dataset task protocol preprocess window transform augmentation model adaptation
  explainer logger study experiment

common keys:
  output_dir seed dataset.root dataset.subjects dataset.gestures dataset.sensors
  window.length_ms window.step_ms transform.names trainer.epochs trainer.device

options:
  -m, --multirun      sweep over comma-separated values
  --cfg job           print every key of the chosen set-up, and stop
  --config-dir DIR    also look for YAML files in DIR
  --version

commands:
"""


def program() -> int:
    """`main`, in a process that is ours to tune."""
    for name, value in BRIEF_SPINNING.items():
        os.environ.setdefault(name, value)
    gc.set_threshold(100_000, 50, 100)  # importing makes a million objects, and none of them is garbage
    try:
        return main()
    finally:
        gc.freeze()  # nor need they be searched at exit


class _Parser(argparse.ArgumentParser):
    """A parser whose complaints are also printed as JSON, if the command asks for that."""

    words: Sequence[str] = ()

    def error(self, message: str) -> NoReturn:
        _print_json_error(message, self.words)
        super().error(message)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    log_to_terminal()
    try:
        return _dispatch(words)
    except EmgbioError as error:
        message = str(error)
        print(f"Error: {message}", file=sys.stderr)
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        sys.stdout = None  # the reader has left, and flushing at exit would complain again
        return ERROR
    except OSError as error:
        place = f" at {error.filename}" if error.filename else ""
        message = f"{error.strerror or error}{place}. Check the path, its permissions and the free space."
        print(f"Error: {message}", file=sys.stderr)
    except Exception as error:  # a fault of ours; Python's own status for it would read as a rejection
        message = f"{type(error).__name__}: {error}"
        traceback.print_exc()
    _print_json_error(message, words)
    return ERROR


def _print_json_error(message: str, words: Sequence[str]) -> None:
    """Print an error as one line of JSON if `words` hold --json, or an abbreviation of it that argparse accepts."""
    options = takewhile(lambda word: word != "--", words)
    if not any(word.startswith("--j") and "--json".startswith(word.partition("=")[0]) for word in options):
        return
    try:
        print(json.dumps({"error": message}), flush=True)
    except OSError:  # Standard output is closed or full, and flushing at exit would change the exit status.
        sys.stdout = None


def _dispatch(words: list[str]) -> int:
    name = words[0] if words and words[0] in COMMANDS else "train"
    if name == "train":
        if {"-h", "--help"} & set(words) or words == ["help"]:
            print(HELP + "\n".join(f"  {command:11}{summary}" for command, summary in COMMANDS.items()))
            return 0
        if "--version" in words:
            print(f"emgbio {__version__}")
            return 0
        if words and words[0].isalpha():
            raise EmgbioError(f"There is no command {words[0]}. {suggestion(words[0], COMMANDS)}")
    command = importlib.import_module(f"emgbio.cli.{name}")
    parser = _Parser(f"emgbio {name}".removesuffix(" train"), description=COMMANDS.get(name))
    parser.words = words
    command.add_arguments(parser)
    return command.run(parser.parse_intermixed_args(words[name != "train" :]))
