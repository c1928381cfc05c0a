# Simulated: 8 people, 2 sessions, 4 gestures; 8 sensors at 1 kHz. Needs no download.
_target_: emgbio.datasets.Demo
n_subjects: 8
n_sessions: 2
n_gestures: 4
n_repetitions: 6
n_sensors: 8
sample_rate: 1000
trial_ms: 1500
noise: 0.3
mains_hz: 50
shift: 0.2
seed: 0
plant_sensor: null
plant_band_hz: [200, 240]
plant_label: subject
loud_sensor: null
