"""X-MyoNET's identification codes: per sensor, the band of 25 on which the model's attention centres."""

from typing import Any

import numpy as np
import scipy

from emgbio.datasets.chronology import in_time
from emgbio.datasets.labels import distinct
from emgbio.explainers.totals import Maps

BANDS = 25
FALLBACK_SEGMENTS = 5
HOT_SHARE = 0.5  # of the peak over all sensors


def code(heat: np.ndarray) -> list[int]:
    """One number from 1 to 25 per sensor of a (sensor, frequency, time) heat map."""
    _, height, width = heat.shape
    blurred = scipy.ndimage.gaussian_filter(np.maximum(heat, 0).astype(float), (0, height / 50, width / 10))
    digits = []
    for plane, hot in zip(blurred, blurred > HOT_SHARE * blurred.max(), strict=True):
        rows, mass = np.arange(height), hot.sum(axis=1)
        if not hot.any():
            segments = np.array_split(rows, min(FALLBACK_SEGMENTS, height))
            rows = max(segments, key=lambda segment: plane[segment].mean())
            mass = plane[rows].sum(axis=1) if plane[rows].any() else np.ones(len(rows))
        digits.append(int((np.average(rows, weights=mass) + 0.5) * BANDS / height) + 1)
    return digits


def radius(digits: list[int]) -> float:
    """The code's Euclidean norm, rescaled to lie between 1 and 25 for any number of sensors."""
    return float(np.linalg.norm(digits) / np.sqrt(len(digits)))


def _code_of(maps: Maps, person: str, session: str | None = None, half: int | None = None) -> list[int] | None:
    """None without heat: all empty maps have one code, which would pass for a very stable one."""
    heat = maps.mean(person, session, half)
    return code(heat) if heat is not None and (heat > 0).any() else None


def _stability(pairs: list[list[list[int] | None]]) -> dict[str, float] | None:
    """Compares each person's first code with their own second one, and with everybody else's."""
    codes = np.array([pair for pair in pairs if all(pair)])
    if len(codes) < 2:
        return None
    distances = np.abs(codes[:, None, 0] - codes[None, :, 1]).mean(axis=2)
    own, nearest = np.eye(len(codes), dtype=bool), distances == distances.min(axis=1, keepdims=True)
    return {
        "people": len(codes),
        "identical": float((distances[own] == 0).mean()),
        "bands_apart_same_person": float(distances[own].mean()),
        "bands_apart_other_people": float(distances[~own].mean()),
        "nearest_is_own": float((nearest[own] / nearest.sum(axis=1)).mean()),
    }


def identification_codes(maps: Maps, other_sessions: Maps) -> dict[str, Any] | None:
    """Codes from `maps`, if anybody has one. `other_sessions` only serves to measure their stability."""
    people = distinct(group[0] for group in maps.sums)
    codes = {person: digits for person in people if (digits := _code_of(maps, person))}
    if not codes:
        return None
    both = Maps(other_sessions.sums | maps.sums, other_sessions.counts | maps.counts)
    sessions = in_time(group[1] for group in both.sums)[-2:]
    return {
        "codes": {person: "-".join(map(str, digits)) for person, digits in codes.items()},
        "radius": {person: radius(digits) for person, digits in codes.items()},
        "between_halves": _stability([[_code_of(maps, person, half=half) for half in (0, 1)] for person in people]),
        "between_sessions": _stability(
            [[_code_of(both, person, session) for session in sessions] for person in people if len(sessions) > 1]
        ),
    }
