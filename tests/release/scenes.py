"""The commands that make a release's stored artefacts. They run in a folder that holds `lab/`."""

from tests.release.surface import folder_fields, printed_fields, run

DATA = (
    *("dataset=files", "dataset.root=lab", "dataset.sample_rate=200"),
    'dataset.pattern="{subject}/{session}_{gesture}_{repetition}.npy"',
)
QUIET = ("logger=none", "report=false", "trainer.threads=1", "trainer.precision=float32")
TRAINED_ON = "dataset.subjects=[1,2,3,4]"
NARROW_SPECTROGRAM = ("transform.frame_ms=180", "transform.overlap=0.85", "task=gesture", "dataset.subjects=1")
ONE_SECOND = "window.length_ms=1000"
PIPELINES = {
    "cnn": ("model=cnn", "model.widths=[4,4,4]", "model.hidden=8", "transform.bins_per_octave=3", "preprocess=mu_law"),
    "xmyonet": ("model=xmyonet", *NARROW_SPECTROGRAM, ONE_SECOND),
    "cnn_lstm": ("model=cnn_lstm", "model.hidden=2", "model.layers=2", *NARROW_SPECTROGRAM, ONE_SECOND),
    "bilstm": ("model=bilstm", "model.hidden=4", "preprocess=filtered"),
    "channel_transformer": ("model=channel_transformer", "model.width=8"),
    "svcnn": ("model=svcnn", "model.filters=2", "transform.names=[MAV,AR2,MNF]", "task=gesture", "dataset.subjects=1"),
    "mlp": ("model=mlp", "model.hidden=8", "transform=covariance", "dataset.sensors=[1,2,4]"),
    "lda": ("model=lda", "transform=cwt", "transform.voices_per_octave=1", "preprocess.resample_hz=150"),
    "svm": ("model=svm", "transform=scattering", "transform.wavelets_per_octave=1", "window=trial"),
    "qda": ("experiment=gesture", "dataset.subjects=1", "dataset.sensors=[1,3,4]"),
    "ringnet": ("model=ringnet", "model.members=2", "model.width=4", "model.embedding=8", "dataset.sensors=[4,1,2]"),
}
RUN = (
    *(*DATA, *QUIET, TRAINED_ON, "experiment=biometric", "model.members=1", "model.width=8", "model.embedding=16"),
    *("trainer.steps=120", "explainer=occlusion", "explain.windows=16", "explain.random_orders=2"),
)
GESTURES = (*DATA, *QUIET, "experiment=gesture", "dataset.subjects=[1,2]")
STUDY = (*DATA, *QUIET, TRAINED_ON, "model=lda", "dataset.sensors=[1,2]", "study=tune", "study.trials=2")
INTERRUPTED = (
    *(*DATA, *QUIET, TRAINED_ON, "model=mlp", "model.hidden=8", "trainer.epochs=4", "trainer.batch_size=16"),
    *("trainer.input_noise=0.1", "trainer.borrowed_variation=0.5", "trainer.ring_turns=0.3"),
)
PROBE = "lab/1/2_1_3.npy"
NEWCOMERS = {"ann": 5, "bob": 6}


def recordings(subject, session):
    return [f"lab/{subject}/{session}_{gesture}_{repetition}.npy" for gesture in (1, 2, 3) for repetition in (1, 2, 3)]


def output_fields():
    """Makes `run/`, `gestures/` and `study/`, and gives the fields of all that commands write and print."""
    fields = {}
    for name, words in (("run", RUN), ("gestures", GESTURES), ("study", STUDY)):
        run(*words, f"output_dir={name}")
        fields |= {f"{name}/{file}": found for file, found in folder_fields(name).items()}
    for words in (
        ("inspect", PROBE),
        ("inspect", *DATA),
        ("predict", "run", PROBE),
        ("stream", "run", "--file", PROBE),
        ("enroll", "run", "scratch.gallery", "ann", *recordings(5, 1)),
        ("verify", "run", "scratch.gallery", "ann", recordings(5, 2)[0]),
        ("identify", "run", "scratch.gallery", recordings(5, 2)[0]),
        ("forget", "scratch.gallery", "ann"),
    ):
        fields[" ".join(words[:2])] = printed_fields(*words)
    return fields
