"""Valid text files that are cut, spliced and reordered give a result or a clear error, and no invented sample."""

import random
import warnings

import numpy as np
import pytest

from emgbio.errors import EmgbioError
from emgbio.formats import ReadOptions, read_trials

ROUNDS = 40
SIGNAL = np.random.default_rng(0).integers(-9999, 9999, (120, 2)) / 16 + 1 / 32
ROWS = [(n, n / 500, a, b) for n, (a, b) in enumerate(SIGNAL.tolist())]
LABCHART = "Interval=\t0.002 s\nChannelTitle=\tEMG 1\tEMG 2\nRange=\t2.0 V\t2.0 V\nTopValue=\t7\t9\n"


def body(template, rows=ROWS):
    return "".join(template.format(n=n, t=t, a=a, b=b, mark="\t#* go" * (n % 50 == 9)) + "\n" for n, t, a, b in rows)


FILES = {
    "bare": body("{a},{b}"),
    "titled": "Rate: 500 Hz\n\ntime;FCR;ECU;cue\ns;mV;mV;\n" + body("{t};{a};{b};fist").replace(".", ","),
    "commented": "# Rate:= 500\n# Labels:= FCR ECU\n" + body("{a}  {b}"),
    "quoted": '"n","EMG 1 (500.0)","EMG 2 (500.0)"\r\n' + body('"{n}","{a}","{b}"\r'),
    "rows": "".join(f"{name},{','.join(map(str, row))}\n" for name, row in zip("ab", SIGNAL.T, strict=True)),
    "labchart": "".join(LABCHART + body("{t}\t{a}\t{b}{mark}", rows) for rows in (ROWS[:60], ROWS[60:])),
    "vicon": "Devices\n500\n,,EMG,\nFrame,Sub Frame,a,b\n,,V,V\n"
    + body("{n},0,{a},{b}")
    + "\nTrajectories\n100\n,,hip\nFrame,Sub Frame,X\n,,mm\n1,0,3.5\n2,0,3.6\n",
    "openbci": "%OpenBCI Raw EEG Data\n%Sample Rate = 200.0 Hz\n"
    + body("{n}, {a}, {b}, {b}, {a}, 0, 0, 0, 10:00:00.1"),
    "opensignals": '# OpenSignals Text File Format\n# {"x": {"sampling rate": 500, "column": ["nSeq", "A1", "A2"], '
    + '"sensor": ["EMG", "EMG"]}}\n# EndOfHeader\n'
    + body("{n}\t{a}\t{b}\t"),
    "biopac": "r.acq\n2 msec/sample\n2 channels\nFCR\nmV\nECU\nmV\nsec,CH1,CH2,\n,120,120,\n" + body("{t},{a},{b},"),
    "delsys": "X [s],EMG 1 [V],X [s],ACC X [g]\n" + body("{t},{a},{t},{b}", ROWS[:20]) + body("{t},{a},,", ROWS[20:]),
}


def spoil(pieces, donor, chance):
    """Cut, splice or reorder a list of characters or lines."""
    # Headers are short, and are where most can go wrong.
    start, stop = sorted(int(len(pieces) * chance.random() ** chance.choice([1, 4])) for _ in range(2))
    middle = pieces[start:stop]
    return chance.choice(
        [
            pieces[:stop],
            pieces[start:],
            pieces[:start] + pieces[stop:],
            pieces[:stop] + middle + pieces[stop:],
            pieces[:start] + pieces[stop:] + middle,
            pieces[:start] + chance.sample(middle, len(middle)) + pieces[stop:],
            pieces[:stop] + donor[chance.choice([0, start]) :],
            pieces[:stop] + donor[: chance.randrange(len(donor))] + pieces[stop:],
        ]
    )


def outcome(path, text, **options):
    """The signals, or None after a clear error. A failure of our own code would be reported as damage."""
    path.write_bytes(text.encode())
    try:
        with warnings.catch_warnings(action="error"):
            return np.hstack([trial.signal for trial in read_trials(path, ReadOptions(**options))])
    except EmgbioError as error:
        assert str(path) in str(error) and "is damaged" not in str(error), (error.__cause__, text)
        return None


@pytest.mark.parametrize("name", FILES)
def test_the_whole_file_is_valid(tmp_path, name):
    np.testing.assert_array_equal(outcome(tmp_path / "r.txt", FILES[name])[0], SIGNAL[:, 0])


@pytest.mark.parametrize("name", FILES)
def test_a_spoilt_file_gives_a_result_or_a_clear_error(tmp_path, name):
    chance = random.Random(name)
    for _ in range(ROUNDS):
        text = FILES[name]
        for _ in range(chance.randint(1, 3)):
            split = chance.choice([list, lambda text: text.splitlines(keepends=True)])
            text = "".join(spoil(split(text), split(chance.choice(list(FILES.values()))), chance))
        options = {"repair": chance.choice([None, "drop", "interpolate"])}
        options["trials_in"] = chance.choice([None] * 8 + ["rows", "columns"])
        signal = outcome(tmp_path / "r.txt", text, **options)
        assert signal is None or (signal.size and np.isfinite(signal).all()), text


@pytest.mark.parametrize("name", ["titled", "labchart", "vicon", "biopac"])
def test_a_header_among_the_samples_never_becomes_one(tmp_path, name):
    lines, chance = FILES[name].splitlines(keepends=True), random.Random(name)
    header = next(index for index, line in enumerate(lines) if str(SIGNAL[0, 0])[:4].strip(".") in line)
    for _ in range(ROUNDS // 2):
        at = chance.randrange(header + 3, 120)
        text = "".join(lines[:at] + lines[:header] + lines[at:])
        signal = outcome(tmp_path / "r.txt", text, repair=chance.choice([None, "drop"]))
        assert signal is None or np.array_equal(signal, SIGNAL.T), text
