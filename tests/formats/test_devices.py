"""Device exports: generated in each vendor's layout, and real ones."""

import json

import numpy as np
import pytest

from emgbio.errors import EmgbioError
from emgbio.formats import ReadOptions, read_recording

SIGNAL = np.random.default_rng(0).integers(-999, 999, (8, 400)) / 16
ROWS = list(enumerate(SIGNAL.T.tolist()))


def line(*cells, separator=","):
    return separator.join(map(str, cells))


def trigno_discover():
    yield "Application:, Trigno Discover (2.0.1.3)"
    yield "Date/Time:, 3/1/2024 10:00:00 AM"
    yield "Collection Length (seconds):, 0.2"
    yield "Flexor (75001), , , , Extensor (75002)"
    yield "sensor mode: 65, , , , sensor mode: 40"
    emg = "EMG 1 Time Series (s), EMG 1 (mV)"
    yield f"{emg}, ACC X Time Series (s), ACC X (G), {emg}"
    yield ", 2000 Hz, , 100 Hz, , 2000 Hz"
    yield ", 0.0005 s, , 0.01 s, , 0.0005 s, , Type, Name, Label, Time (s), , Pair"
    for n, row in ROWS:
        motion = (n / 100, 0.98) if n < 20 else ("", "")
        marker = ("", "General", "E1", "E1", 0.1, "", "") if n == 0 else ()
        yield line(n / 2000, row[0], *motion, n / 2000, row[1], "", *marker, separator=", ")


def trigno_discover_in_dutch():
    return (text.replace(",", ";").replace(".", ",") for text in trigno_discover())


def trigno_discover_without_times():
    yield from list(trigno_discover())[:3]
    yield from ("Flexor (75001), , Extensor (75002)", "sensor mode: 65, , sensor mode: 40")
    yield from ("EMG 1 (mV), ACC X (G), EMG 1 (mV)", "2000 Hz, 100 Hz, 2000 Hz")
    yield from (line(row[0], 0.98 if n < 20 else "", row[1], separator=", ") for n, row in ROWS)


def early_trigno_discover():
    yield from list(trigno_discover_without_times())[:5]
    yield "EMG 1 (2000Hz), Analog I (4000Hz), EMG 1 (2000Hz), "
    yield from (line(row[0], 0.1, row[1], separator=", ") for _, row in ROWS)
    yield from ["0, 0.1, "] * len(ROWS)


def emgworks_padded_with_zeros():
    yield "X [s],Flexor: EMG 1 [V],X [s],Flexor: Acc 1.X [g],X [s],Extensor: EMG 2 [V]"
    for n, row in ROWS:
        yield line(n / 2000, row[0], *((n / 100, 0.98) if n < 20 else (0, 0)), n / 2000, row[1])
    yield line(*[0] * 6)


def noraxon_csv():
    yield from ('"type","begin_time","frequency","count","name"', '"record",0.0,1500,400,"Walk"', "")
    yield '"time","Activity","Marker","RT TIB.ANT. (uV)","RT SOLEUS (uV)","Knee Flexion RT (deg)"'
    yield from (line(f"{n / 1500:.4f}", '"Walk"' * (n == 0), "", *row[:3]) for n, row in ROWS)


def noraxon_txt():
    yield from ("Name\tWalk 1", "Frequency\t1500", "Date\t01.03.2024 10:00", "")
    yield "Time,s\tRT TIB.ANT.,uV\tUltium EMG.EMG 2,uV\tUltium EMG.Sync,On\tMarkers"
    for n, row in ROWS:
        yield line(f"{n / 1500:.4f}", *row[:2], 0, "", separator="\t").replace(".", ",")


def old_openbci():
    yield from ("%OpenBCI Raw EEG Data", "%", "%Sample Rate = 250.0 Hz", "%First Column = SampleIndex")
    yield "%Other Columns = EEG data in microvolts followed by Accel Data (in G) interleaved with Aux Data"
    yield from (line(n % 256, *row, *row[:3], f"18:51:16.{n:03}", separator=", ") for n, row in ROWS)


def openbci_ganglion():
    yield from ("%OpenBCI Raw EEG Data", "%Number of channels = 4", "%Sample Rate = 200.0 Hz")
    yield from (line(n % 201, *row[:7], "12:00:00.000", 1557936053329 + 5 * n, separator=", ") for n, row in ROWS)


def old_openbci_ganglion():
    yield from ("%OpenBCI Raw EEG Data", "%Sample Rate = 200.0 Hz")
    yield from (line(n % 201, *row[:7], "12:00:00.000", separator=", ") for n, row in ROWS)


def labchart_with_dates():
    yield from ("Interval=\t0.5 ms", "ChannelTitle=\tFlexor\tExtensor\tGrip", "Range=\t2.000 mV\t2.000 mV\t10 V")
    yield from ("UnitName=\t*\t*\tN", "TopValue=\t1\t2\t500", "BottomValue=\t-1\t-2\t-500")
    yield from (line(n / 2000, "3/1/2024", *row[:3], separator="\t") + "\t#1 go" * (n == 0) for n, row in ROWS)


def labchart_without_times():
    yield from list(labchart_with_dates())[:6]
    yield from (line(*row[:3], separator="\t") for _, row in ROWS)


def acqknowledge_text():
    yield from ("walk.acq", "0.5 msec/sample", "3 channels", "Flexor", "mV", "Extensor", "mV", "Grip", "kg")
    yield from ("min\tCH1\tCH2\tCH5\t", "\t400\t400\t400\t")
    yield from (line(n / 120000, *row[:3], "", separator="\t") for n, row in ROWS)


def acqknowledge_csv():
    yield from ("walk.acq", "Graph Created on: 2024-03-01", "Recording on: 2024-03-01 10:00:00.5", "0.5 msec/sample")
    yield from ("1 channels", "Flexor", "mV", "milliSec,CH2,", ",400 samples,")
    yield from (line(n / 2, row[0], "") for n, row in ROWS)


def vicon_sections():
    yield from ("Joints", "100", ",,Knee", "Frame,Sub Frame,RX", ",,deg", *(f"{n},0,{n % 7}" for n in range(40)), "")
    yield from ("Devices", "2000", ",,Delsys,,Force Plate - Raw", "Frame,Sub Frame,Flexor,Extensor,Pin1", ",,V,V,V")
    yield from (line(n // 20 + 1, n % 20, *row[:3]) for n, row in ROWS)
    yield from ("", "Trajectories", "100", ",,Toe", "Frame,Sub Frame,X,Y,Z", ",,mm,mm,mm", "1,0,5,6,7")


def two_opensignals_devices():
    device = {"sampling rate": 1000, "column": ["nSeq", "DI", "CH1", "CH2"]}
    second, first = {"position": 1, "sensor": ["ECG", "EMG"]}, {"position": 0, "sensor": ["EMGBITREV", "XYZ"]}
    yield "# OpenSignals Text File Format. Version 1"
    yield "# " + json.dumps({"00:02": device | second, "00:01": device | first})
    yield "# EndOfHeader"
    yield from (line(n, 0, row[0], row[2], n, 0, row[3], row[1], "", separator="\t") for n, row in ROWS)


def myo_data_capture():
    yield "timestamp," + ",".join(f"emg{number}" for number in range(1, 9))
    # Two samples share a packet, and packets arrive in bursts.
    yield from (line(1457000000000000 + n // 2 * 10000 + n // 2 % 3 * 2500, *row) for n, row in ROWS)


def vicon_csv():
    yield from ("Devices", "2000", ",,Delsys - Voltage,", "Frame,Sub Frame,Flexor,Extensor", ",,V,V")
    yield from (line(n // 20 + 1, n % 20, *row[:2]) for n, row in ROWS)


@pytest.mark.parametrize(
    ("export", "count", "first", "rate", "unit"),
    [
        (trigno_discover, 2, "Flexor: EMG 1", 2000, "mV"),
        (trigno_discover_in_dutch, 2, "Flexor: EMG 1", 2000, "mV"),
        (trigno_discover_without_times, 2, "Flexor: EMG 1", 2000, "mV"),
        (early_trigno_discover, 2, "Flexor: EMG 1", 2000, None),
        (emgworks_padded_with_zeros, 2, "Flexor: EMG 1", 2000, "V"),
        (noraxon_csv, 2, "RT TIB.ANT.", 1500, "uV"),
        (noraxon_txt, 2, "RT TIB.ANT.", 1500, "uV"),
        (old_openbci, 8, "EXG Channel 0", 250, "uV"),
        (openbci_ganglion, 4, "EXG Channel 0", 200, "uV"),
        (old_openbci_ganglion, 4, "EXG Channel 0", 200, "uV"),
        (labchart_with_dates, 2, "Flexor", 2000, "mV"),
        (labchart_without_times, 2, "Flexor", 2000, "mV"),
        (acqknowledge_text, 2, "Flexor", 2000, "mV"),
        (acqknowledge_csv, 1, "Flexor", 2000, "mV"),
        (vicon_sections, 2, "Flexor", 2000, "V"),
        (two_opensignals_devices, 2, "00:01 CH1", 1000, "counts"),
        (myo_data_capture, 8, "emg1", 200, None),
        (vicon_csv, 2, "Flexor", 2000, "V"),
    ],
)
def test_a_text_export_gives_its_emg(tmp_path, export, count, first, rate, unit):
    (tmp_path / "export.txt").write_text("\n".join(export()) + "\n")
    recording = read_recording(tmp_path / "export.txt")
    np.testing.assert_array_equal(recording.signal, SIGNAL[:count])
    assert (recording.channels[0], recording.sample_rate, recording.unit) == (first, rate, unit)


@pytest.mark.real
@pytest.mark.parametrize(
    ("name", "channels", "rate", "samples"),
    [
        ("openbci_gui_v6_cyton.txt", 8, 250, 22490),
        ("delsys_trigno_emgworks.csv", 2, 1259.259, 2519),
        ("noraxon_mr_signal.csv", 1, 2000.3556, 75600),
        ("biosignalsplux_opensignals.txt", 2, 1000, 6600),
        ("biopac_acqknowledge.acq", 1, 1000, 7901),
        ("vicon_delsys.c3d", 32, 2000, 11600),
        ("bids_wristbands_emg.edf", 32, 2000, 1000),
        ("generator.bdf", 5, 1000, 30000),
        ("lsl_clock_resets.xdf", 8, 100, 27815),
    ],
)
def test_a_real_export_has_its_published_figures(real_data, name, channels, rate, samples):
    recording = read_recording(real_data / "devices" / name)
    assert (recording.signal.shape, recording.sample_rate) == ((channels, samples), rate)


@pytest.mark.real
def test_a_slower_channel_alone_keeps_its_own_rate(real_data):
    recording = read_recording(real_data / "devices/generator.bdf", ReadOptions(channels=["pink noise"]))
    assert (recording.signal.shape, recording.sample_rate) == ((1, 29250), 975)


@pytest.mark.real
def test_a_mat_file_of_results_holds_no_signal(real_data):
    with pytest.raises(EmgbioError, match="holds no signal"):
        read_recording(real_data / "devices/matlab_v73_container.mat")


@pytest.mark.real
@pytest.mark.parametrize("name", ["biopac_acqknowledge.acq", "vicon_delsys.c3d"])
def test_half_a_real_file_is_refused(real_data, tmp_path, name):
    whole = (real_data / "devices" / name).read_bytes()
    (tmp_path / name).write_bytes(whole[: len(whole) // 2])
    with pytest.raises(EmgbioError, match="damaged"):
        read_recording(tmp_path / name)
