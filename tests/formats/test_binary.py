"""Array containers and instrument formats, written by their own libraries."""

import struct
import sys

import edfio
import h5py
import numpy as np
import pytest
from scipy.io import savemat

from emgbio.errors import EmgbioError
from emgbio.formats import ReadOptions, read_recording

SIGNAL = np.random.default_rng(0).normal(size=(3, 400)).astype(np.float32)
NAMES = ("flexor", "extensor", "thumb")
LABELS = np.arange(400) // 200


def npz(path):
    np.savez(path, emg=SIGNAL, acc=SIGNAL.T, fs=200, channel_names=NAMES, unit="mV")


def mat_struct(path):
    fields = {"data": SIGNAL.T, "Fs": 200.0, "labels": np.array(NAMES, dtype=object), "units": "mV"}
    savemat(path, {"recording": fields, "stimulus": LABELS})


def mat_vectors(path):
    savemat(path, {"time": np.arange(400) / 200, "unit": "mV", **dict(zip(NAMES, SIGNAL, strict=True))})


def mat_v73(path):
    with h5py.File(path, "w", userblock_size=512) as file:

        def store(name, data, kind):
            file.create_dataset(name, data=data).attrs["MATLAB_class"] = np.bytes_(kind)
            return file[name].ref

        def text(name, value):
            return store(name, np.array([[ord(letter)] for letter in value], dtype=np.uint16), "char")

        store("emg", SIGNAL, "single")
        store("fs", [[200.0]], "double")
        text("unit", "mV")
        store("channels", np.array([[text(f"#refs#/{n}", n)] for n in NAMES], dtype=h5py.ref_dtype), "cell")


def hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("imu/acc", data=SIGNAL.T[:100]).attrs["sample_rate"] = 50
        file["arm/emg"] = SIGNAL.T.astype(">f4")
        file["arm/emg"].attrs.update(sample_rate=200, channels=NAMES, unit="mV")


def hdf5_records(path):
    with h5py.File(path, "w") as file:
        names = ["time", *(f"{name}_mV" for name in NAMES)]
        file["table"] = np.rec.fromarrays([np.arange(400) / 200, *SIGNAL], names=names)


def edf(path):
    bdf = path.suffix == ".bdf"
    kind, container = (edfio.BdfSignal, edfio.Bdf) if bdf else (edfio.EdfSignal, edfio.Edf)
    signals = [kind(row, 200, label=name, physical_dimension="mV") for name, row in zip(NAMES, SIGNAL, strict=True)]
    signals.append(kind(SIGNAL[0, :100], 50, label="Accel X", physical_dimension="g"))
    container(signals, annotations=[edfio.EdfAnnotation(0.5, 1, "fist")]).write(path)


def wfdb(path):
    pytest.importorskip("wfdb").wrsamp(
        path.stem, 200, ["mV"] * 3, list(NAMES), SIGNAL.T.astype(float), fmt=["16"] * 3, write_dir=str(path.parent)
    )


def c3d(path):
    file = pytest.importorskip("ezc3d").c3d()
    point, analog = file["parameters"]["POINT"], file["parameters"]["ANALOG"]
    point["RATE"]["value"], point["LABELS"]["value"] = [100], ["wrist"]
    analog["RATE"]["value"], analog["LABELS"]["value"] = [200], [*NAMES, "Fz"]
    analog["UNITS"]["value"] = ["mV", "mV", "mV", "N"]
    file["data"]["points"] = np.ones((4, 1, 200))
    file["data"]["analogs"] = np.vstack([SIGNAL, SIGNAL[:1]])[None].astype(float)
    file.write(str(path))


def xdf(path):
    pytest.importorskip("pyxdf")

    def chunk(tag, stream, content):
        return struct.pack("<BIHI", 4, len(content) + 6, tag, stream) + content

    def stream(number, name, count, rate, kind, samples, description=""):
        header = (
            ""
            f"<info><name>{name}</name><type>{name}</type><channel_count>{count}</channel_count>"
            f"<nominal_srate>{rate}</nominal_srate><channel_format>{kind}</channel_format>"
            f"<desc>{description}</desc></info>"
        )
        body = b"".join(struct.pack("<Bd", 8, time) + values for time, values in samples)
        return chunk(2, number, header.encode()) + chunk(3, number, struct.pack("<BI", 4, len(samples)) + body)

    channels = "".join(f"<channel><label>{name}</label><unit>millivolts</unit></channel>" for name in NAMES)
    samples = [(10 + n / 200, row.tobytes()) for n, row in enumerate(SIGNAL.T)]
    path.write_bytes(
        b"XDF:"
        + stream(1, "Gaze", 3, 200, "float32", samples[:50])
        + stream(2, "EMG", 3, 200, "float32", samples, f"<channels>{channels}</channels>")
        + stream(3, "Cues", 1, 0, "string", [(10.5, b"\1\4fist"), (11.5, b"\1\0")])
    )


WRITERS = [
    (npz, "r.npz"),
    (mat_struct, "r.mat"),
    (mat_vectors, "r.mat"),
    (mat_v73, "r.mat"),
    (hdf5, "r.H5"),
    (hdf5_records, "r.hdf5"),
    (edf, "r.edf"),
    (edf, "r.bdf"),
    (wfdb, "r.hea"),
    (wfdb, "r.dat"),
    (c3d, "r.c3d"),
    (xdf, "r.xdf"),
]


@pytest.mark.parametrize(("write", "name"), WRITERS)
def test_signal_names_rate_and_unit_come_back(tmp_path, write, name):
    write(tmp_path / name)
    recording = read_recording(tmp_path / name)
    np.testing.assert_allclose(recording.signal, SIGNAL, atol=2e-4)
    assert (recording.channels, recording.sample_rate, recording.unit) == (NAMES, 200, "mV")
    assert recording.signal.dtype == np.float32 and recording.signal.flags.c_contiguous


@pytest.mark.parametrize(("write", "name"), WRITERS)
def test_a_file_that_was_cut_short_is_refused_or_noted(tmp_path, write, name):
    write(path := tmp_path / name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    try:
        notes = read_recording(path).notes
    except EmgbioError as error:
        assert str(path.with_suffix("")) in str(error)
    else:
        assert any("damaged" in note or "truncated" in note for note in notes)


@pytest.mark.parametrize(
    "suffix",
    [
        "xlsx",
        "npy",
        "npz",
        "mat",
        "h5",
        "edf",
        "bdf",
        "hea",
        "c3d",
        "xdf",
        "acq",
        "csv",
        "wav",
        "smr",
        "vhdr",
        "fif",
        "parquet",
        "json",
    ],
)
def test_noise_under_any_suffix_gets_a_message(tmp_path, suffix):
    (path := tmp_path / f"r.{suffix}").write_bytes(np.random.default_rng(1).bytes(4000))
    with pytest.raises(EmgbioError, match=rf"r\.{suffix}"):
        read_recording(path)


@pytest.mark.parametrize(
    ("write", "name", "column", "expected"),
    [
        (mat_struct, "r.mat", "stimulus", ["0", "0", "1", "1"]),
        (edf, "r.edf", "annotations", ["", "fist", "fist", ""]),
        (xdf, "r.xdf", "Cues", ["", "fist", "fist", ""]),
    ],
)
def test_labels_come_from_beside_the_signal(tmp_path, write, name, column, expected):
    write(tmp_path / name)
    labels = read_recording(tmp_path / name, ReadOptions(label_column=column)).labels
    assert list(labels) == list(np.repeat(expected, 100))


@pytest.mark.parametrize("array", [SIGNAL, SIGNAL.T, SIGNAL[None]])
def test_an_npy_file_lies_either_way_and_has_no_rate(tmp_path, array):
    np.save(tmp_path / "r.npy", array)
    recording = read_recording(tmp_path / "r.npy")
    np.testing.assert_array_equal(recording.signal, SIGNAL)
    assert (recording.sample_rate, recording.named) == (None, False)


def test_of_two_candidates_the_user_chooses(tmp_path):
    np.savez(tmp_path / "r.npz", left=SIGNAL, right=-SIGNAL)
    with pytest.raises(EmgbioError, match=r"left.*right.*--variable"):
        read_recording(tmp_path / "r.npz")
    np.testing.assert_array_equal(read_recording(tmp_path / "r.npz", ReadOptions(variable="right")).signal, -SIGNAL)


@pytest.mark.parametrize(("save", "name"), [(np.save, "r.npy"), (np.savez, "r.npz")])
def test_a_pickle_is_never_loaded(tmp_path, save, name):
    class Trace:
        def __reduce__(self):
            return open, (str(tmp_path / "loaded"), "w")

    save(tmp_path / name, np.array([Trace()], dtype=object))
    with pytest.raises(EmgbioError, match="pickled"):
        read_recording(tmp_path / name)
    assert not (tmp_path / "loaded").exists()


def test_a_missing_library_gives_the_install_line(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "bioread", None)
    (tmp_path / "r.acq").write_bytes(b"anything")
    with pytest.raises(EmgbioError, match=r'\[formats\] with: pip install "bioread>=.*"wfdb>='):
        read_recording(tmp_path / "r.acq")
