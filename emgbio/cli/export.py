"""`emgbio export`: a trained run as ONNX."""

import argparse
from pathlib import Path

from emgbio.cli.run_arguments import add_run, open_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run(parser)
    parser.add_argument("-o", "--output", type=Path, help="default: pipeline.onnx beside the pipeline")
    parser.add_argument("--context-ms", type=float, default=0, help="signal before the window, for filters to settle")


def run(args: argparse.Namespace) -> int:
    from emgbio.deployment.export import export_onnx
    from emgbio.pipeline.file import find_pipeline

    pipeline = open_run(args)
    path = args.output or find_pipeline(args.run, args.fold).with_suffix(".onnx")
    deviation = export_onnx(pipeline, path, args.context_ms)
    print(f"Wrote {path}. In ONNX Runtime its logits differ from PyTorch's by {deviation:.1e} of their range.")
    return 0
