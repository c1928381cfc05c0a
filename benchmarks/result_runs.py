"""The runs behind docs/results.md: a name for each, and its overrides."""

SEEDS = (1, 2, 3)
FIVE_SENSORS = "dataset.sensors=[1,3,5,7,9]"
ALL_EXPLAINERS = "explainer=[emgcipher,gradcam,integrated_gradients,occlusion]"
BIOMETRIC = "experiment=biometric task.calibrate=never"
DB5 = "dataset=ninapro_db5 task=gesture"

# Shortened schedules of the papers' experiments.
XMYONET = "experiment=xmyonet trainer.epochs=6"
CQT = "trainer.epochs=20 trainer.batch_size=16 trainer.schedule=cosine"
CQT_ON_3DC = f"dataset=3dc dataset.gestures=[2,5,8] protocol.folds=2 {CQT}"
BILSTM = "model.hidden=300 trainer.epochs=60 trainer.batch_size=64 trainer.milestones=20"
TRANSFORMER = "dataset=3dc protocol=repetition trainer.steps=1000"
TOKENS = f"experiment=channel_transformer_time {TRANSFORMER} dataset.subjects=[1,2,3,4,5,6,7,8]"
FIVE_PEOPLE = "dataset.subjects=[1,2,3,4,5]"
EMGCIPHER = "dataset.exercises=null window.step_ms=100 trainer.batch_size=128 trainer.epochs=8 trainer.milestones=2"


def on_days(name: str, words: str) -> dict[str, str]:
    return {
        f"{name}, within day 1": f"{words} dataset=myodisco dataset.sessions=1 protocol=repetition",
        f"{name}, day 1 to 2": f"{words} dataset=myodisco protocol=cross_session",
    }


# Heading -> row -> overrides. A row with {seed} is the mean of SEEDS.
TABLES = {
    "Identity on myo_readings": {
        "LDA, within session 1": "experiment=baseline dataset=myo_readings dataset.sessions=1",
        "LDA, sessions 1 and 2 to 3": "experiment=baseline dataset=myo_readings protocol=cross_session",
        "Ours, within session 1": f"{BIOMETRIC} dataset=myo_readings dataset.sessions=1 protocol=repetition",
        "Ours, sessions 1 and 2 to 3": f"{BIOMETRIC} dataset=myo_readings seed={{seed}}",
    },
    "Identity on myodisco": {
        **on_days("LDA", "experiment=baseline"),
        "Ours, within day 1": f"{BIOMETRIC} dataset=myodisco dataset.sessions=1 protocol=repetition",
        "Ours, day 1 to 2": f"{BIOMETRIC} dataset=myodisco seed={{seed}}",
        **on_days("X-MyoNET", f"{XMYONET} window.step_ms=450"),
        **on_days("CQT paper", f"experiment=cqt dataset.gestures=[1,4,5] {CQT}"),
        **on_days("Bi-LSTM paper", f"experiment=bilstm task.keep_rest=false {BILSTM}"),
    },
    "Identity on 3dc, one sitting": {
        "LDA": "experiment=baseline dataset=3dc",
        "LDA, unseen gestures": "experiment=baseline dataset=3dc protocol=unseen_gesture",
        "Ours": f"{BIOMETRIC} dataset=3dc protocol=repetition",
        "Ours, unseen gestures": f"{BIOMETRIC} dataset=3dc protocol=unseen_gesture",
        "cnn on cqt": "dataset=3dc model=cnn transform=cqt",
        "xmyonet with our training": "dataset=3dc model=xmyonet",
        "X-MyoNET": f"{XMYONET} dataset=3dc",
        "CQT paper": f"experiment=cqt {CQT_ON_3DC}",
        "CQT paper, STFT": f"experiment=cqt_stft {CQT_ON_3DC}",
    },
    "Identity on myo_armband, one sitting": {
        "LDA": "experiment=baseline dataset=myo_armband",
        "Ours": f"{BIOMETRIC} dataset=myo_armband protocol=repetition",
        "bilstm with our training": "dataset=myo_armband model=bilstm",
        "Bi-LSTM paper": f"experiment=bilstm dataset=myo_armband {BILSTM}",
        "Bi-LSTM paper, 13 features": f"experiment=bilstm_13 dataset=myo_armband {BILSTM}",
    },
    "Gestures on ninapro_db5, with rest": {
        "LDA": f"experiment=baseline {DB5}",
        "Ours": "experiment=gesture dataset=ninapro_db5",
        "svcnn with our training": f"{DB5} model=svcnn {ALL_EXPLAINERS}",
        "channel_transformer": f"{DB5} model=channel_transformer explainer=attention",
        "EMGCipher paper": f"experiment=emgcipher {EMGCIPHER}",
    },
    "Gestures on myo_armband": {
        "LDA": "experiment=baseline dataset=myo_armband task=gesture",
        "Ours": "experiment=gesture dataset=myo_armband",
    },
    "Gestures on 3dc": {
        "LDA": "experiment=baseline dataset=3dc task=gesture",
        "Ours": "experiment=gesture dataset=3dc",
        "channel_transformer with our training": "dataset=3dc task=gesture model=channel_transformer",
        "Transformer paper": f"experiment=channel_transformer {TRANSFORMER}",
    },
    "Gestures on myodisco, five people": {
        **on_days("LDA", f"experiment=baseline task=gesture {FIVE_PEOPLE}"),
        **on_days("Ours", f"experiment=gesture {FIVE_PEOPLE}"),
        **on_days("Transformer paper", f"experiment=channel_transformer trainer.steps=1000 {FIVE_PEOPLE}"),
        **on_days(
            "EMGCipher paper",
            f"experiment=emgcipher explainer=none window.step_ms=400 trainer.batch_size=32 trainer.epochs=6 "
            f"trainer.milestones=2 {FIVE_PEOPLE}",
        ),
    },
}
NEWCOMERS = "experiment=biometric dataset={name} protocol=unseen_people seed={{seed}}"
# Dataset, sessions enrolled, gestures per attempt.
ENROLMENTS = (
    *(("myo_readings", sessions, attempt) for sessions in (1, 2) for attempt in (1, 3)),
    *(("myodisco", 1, attempt) for attempt in (1, 3)),
)
ADAPTED = "protocol.adapt_repetitions=1 adaptation={kind}"
ADAPTATIONS = {
    "`myo_shift`, after the shift": "experiment=gesture dataset=myo_shift protocol=cross_session",
    "`myo_readings`, sessions 1 and 2 to 3": (
        "experiment=gesture dataset=myo_readings protocol=cross_session task.keep_rest=false"
    ),
    "`myo_readings`, each session of new people": (
        "experiment=new_person dataset=myo_readings protocol.folds=2 task.keep_rest=false"
    ),
}
REGRESSIONS = {
    "Ridge on Hudgins' features": "experiment=baseline dataset=ninapro_db5 task=regression model=ridge",
    "Ours": "experiment=regression dataset=ninapro_db5",
}
MASK = (
    f"experiment=xmyonet_masked dataset=3dc protocol=repetition {FIVE_SENSORS} window.step_ms=450 "
    "trainer.epochs=5 trainer.lr=0.0005 trainer.schedule=cosine explain.check_windows=20"
)
LEFT_OUT = f"experiment=emgcipher_features study=leave_one_feature_out dataset.subjects=[1,3] {EMGCIPHER}"
PLANTED = (
    "model=svcnn explainer=[emgcipher,occlusion] transform.names=[BP20-100,BP100-200,BP200-240,BP240-500,ZC] "
    "dataset.plant_sensor=3 dataset.n_subjects=3 task.calibrate=never"
)
