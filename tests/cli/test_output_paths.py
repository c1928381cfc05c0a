"""A command replaces only its own earlier output, and never writes one format under another's suffix."""

import shutil
from pathlib import Path

import numpy as np
import onnx
import pytest
from matplotlib.figure import Figure
from safetensors.numpy import save_file

from emgbio import EmgbioError, load_pipeline, save_pipeline
from emgbio.cli.main import main
from tests.conftest import SMALL

# What each command of releases 0.1 and 0.2 wrote, on simulated data, in a folder per release.
RELEASED_OUTPUTS = Path(__file__).parents[1] / "release/outputs.tar.xz"
RUN = ("model=lda", "task=gesture", "dataset.n_subjects=1")
# Each command up to its output path, by the name of an output that suits it.
COMMANDS = {
    "model.onnx": ("export", "run", "-o"),
    "compare.html": ("compare", "run", "-o"),
    "table.csv": ("predict", "run", "new.csv", "--table"),
    "plot.png": ("inspect", "new.csv", "--plot"),
    "plot.svg": ("inspect", "new.csv", "--plot"),
    "plot.pdf": ("inspect", "new.csv", "--plot"),
    "adapted": ("adapt", "run", "new.csv", "-o"),
}


@pytest.fixture(scope="module")
def template(tmp_path_factory, trials):
    """A folder with a run, and with a user's own file of each format that a command writes."""
    folder = tmp_path_factory.mktemp("template")
    assert main([*SMALL, *RUN, "report=true", f"output_dir={folder / 'run'}"]) == 0
    signal = np.hstack([trials.signal(index) for index in (9, 12, 15)])
    for name in ("new.csv", "recording.csv"):
        np.savetxt(folder / name, signal.T, "%.2f", ",")
    (folder / "own.html").write_text("<!DOCTYPE html><title>2 runs compared</title>")
    onnx.save(onnx.helper.make_model(onnx.GraphProto(), producer_name="pytorch"), folder / "own.onnx")
    save_file({"weights": np.ones(3)}, folder / "own.safetensors")
    for suffix in ("png", "svg", "pdf"):
        figure = Figure(figsize=(12, 4))
        figure.subplots().plot([1, 2])
        figure.savefig(folder / f"own.{suffix}")
    return folder


@pytest.fixture
def folder(template, cli):
    return shutil.copytree(template, cli.folder, dirs_exist_ok=True)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("output", COMMANDS)
def test_no_other_file_is_replaced(cli, folder, output):
    before = contents(folder)
    for path in before:
        if path.name != ".lock":
            name = path.relative_to(folder)
            assert str(name) in cli.refused(*COMMANDS[output], name)
    assert contents(folder) == before


@pytest.mark.parametrize("output", COMMANDS)
def test_a_command_replaces_its_own_output(cli, folder, output):
    cli(*COMMANDS[output], output)
    written = folder / output / "pipeline.safetensors" if output == "adapted" else folder / output
    first = written.stat().st_ino
    cli(*COMMANDS[output], output)
    assert written.stat().st_ino != first


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_command_replaces_what_it_wrote_in_a_release(cli, folder, release):
    shutil.unpack_archive(RELEASED_OUTPUTS, folder, filter="data")
    before = contents(folder / release)
    for output, command in COMMANDS.items():
        cli(*command, f"{release}/{output}")
    cli.small("-m", *RUN, "seed=1,2", out=release)
    assert len(before) >= 6
    assert [path.name for path, content in before.items() if path.read_bytes() == content] == []


@pytest.mark.parametrize(
    ("output", "name"),
    [
        ("model.onnx", "model.tflite"),
        ("model.onnx", "model.PT"),
        ("compare.html", "x.tex"),
        ("compare.html", "x.csv"),
        ("table.csv", "x.xlsx"),
        ("table.csv", "x.csv.gz"),
        ("table.csv", "x.tsv"),
        ("plot.png", "x.jpg"),
        ("adapted", "x.onnx"),
    ],
)
def test_the_suffix_of_another_format_is_refused(cli, folder, output, name):
    assert (Path(output).suffix or ".safetensors") in cli.refused(*COMMANDS[output], name)
    assert not (folder / name).exists()


@pytest.mark.parametrize("name", ["table", "table.v2", "TABLE.CSV", "empty.csv"])
def test_a_name_that_promises_no_other_format_and_an_empty_file_will_do(cli, folder, name):
    (folder / "empty.csv").touch()
    cli(*COMMANDS["table.csv"], name)
    assert (folder / name).read_text().startswith("file,start_ms")


def test_a_table_with_a_column_of_the_users_is_theirs(cli, folder):
    (folder / "table.csv").write_text("file,start_ms,end_ms,label,score,my notes\nnew.csv,0,200,1,0.9,wrong\n")
    assert "left as it is" in cli.refused(*COMMANDS["table.csv"], "table.csv")


def test_a_folder_is_no_name_for_a_file(cli, folder):
    assert "is a folder" in cli.refused("compare", "run", "-o", "run")


def test_save_pipeline_replaces_only_a_pipeline(folder, caplog):
    pipeline = load_pipeline("run")
    before = contents(folder)
    for name in ("recording.csv", "own.safetensors", "run"):
        with pytest.raises(EmgbioError, match=name):
            save_pipeline(pipeline, name)
    assert contents(folder) == before
    for remark in ("first", "second"):
        pipeline.about["remark"] = remark
        save_pipeline(pipeline, "mine.safetensors")
    assert load_pipeline("mine.safetensors").about["remark"] == "second"
    save_pipeline(pipeline, "model.pt")  # Programs for release 0.2 may do this, so it only warns.
    assert "model.pt is written in the safetensors format" in caplog.text


@pytest.mark.parametrize("name", ["compare.html", "multirun.yaml"])
def test_a_sweep_replaces_no_file_of_the_users(cli, name):
    own = cli.folder / name
    own.write_text("mine")
    assert name in cli.small("-m", *RUN, "seed=1,2", out=".", status=2).err
    assert own.read_text() == "mine"


def test_a_run_deletes_only_its_own_checkpoints(cli):
    own = cli.folder / "checkpoint_best.pt"
    own.write_text("mine")
    cli.small(*RUN, out=".")
    assert own.read_text() == "mine"


def test_explain_replaces_no_file_that_was_added_to_a_run(cli, folder):
    own = folder / "run/explanation.json"
    own.write_text("mine")
    assert "explanation.json" in cli.refused("explain", "run", "explainer=occlusion", "explain.windows=8")
    assert own.read_text() == "mine"
