"""Later sessions are tested, whatever they are called."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emgbio.datasets.chronology import in_time, order_is_evident
from emgbio.datasets.files.guessing import guess_pattern
from emgbio.datasets.files.pattern import PathPattern
from emgbio.protocols import CrossSession, UnseenPeople
from emgbio.protocols.fold_plan import plan_folds
from emgbio.tasks import Gesture, Identity
from tests.protocols.test_uneven_data import grid, lab

ACROSS_SESSIONS = [(Identity(), CrossSession()), (Gesture(), CrossSession()), (Identity(), UnseenPeople())]


def planned(cells, task, protocol):
    plan = plan_folds(lab(cells), task, protocol, 0, False, "test")
    sessions = plan.trials.column("session")
    return {name for fold in plan.folds for name in sessions[fold.test]}, " ".join(plan.trials.info.caveats)


@pytest.mark.parametrize(("task", "protocol"), ACROSS_SESSIONS)
@pytest.mark.parametrize(
    "sessions",
    [
        *(["day2", "day10"], ["pre", "post"], ["Before", "After"], ["train", "test"], ["test", "retest"]),
        *(["pre1", "pre2", "post1"], ["morning", "evening"], ["28-03-2024", "04-04-2024"], ["28Mar2024", "4Apr2024"]),
        *(["12.30.2023", "01.02.2024"], ["visit_28032024", "visit_04042024"], ["20231230", "20240102"]),
    ],
    ids=" ".join,
)
def test_the_last_session_in_time_is_tested(sessions, task, protocol):
    tested, caveats = planned(grid("pqrs", sessions, "xy", 2), task, protocol)
    assert tested == {sessions[-1]} and "order" not in caveats


@pytest.mark.parametrize(("task", "protocol"), ACROSS_SESSIONS)
def test_one_persons_dates_are_read_as_everybody_elses(task, protocol):
    cells = grid("pq", ["03-04-2024", "04-02-2024"], "xy", 2) + grid("rs", ["03-20-2024", "03-28-2024"], "xy", 2)
    assert planned(cells, task, protocol)[0] == {"04-02-2024", "03-28-2024"}


@pytest.mark.parametrize(("task", "protocol"), ACROSS_SESSIONS)
@pytest.mark.parametrize("sessions", [["home", "lab"], ["04-02-2024", "03-04-2024"]])
def test_an_order_that_is_a_guess_stands_beside_the_result(sessions, task, protocol):
    tested, caveats = planned(grid("pqrs", sessions, "xy", 2), task, protocol)
    assert tested == {sessions[-1]} and f"order {', '.join(sessions)}" in caveats


def test_sessions_that_the_user_names_raise_no_doubt():
    protocol = CrossSession(train=["lab"], test=["home"])
    assert planned(grid("pq", ["home", "lab"], "xy", 2), Identity(), protocol) == ({"home"}, "")


@given(
    st.lists(st.dates().filter(lambda day: day.year > 1899).map(lambda day: day.replace(2000 + day.year % 8 * 4))),
    st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%m-%d-%Y", "%d-%m-%y", "%d %B %Y", "%b-%d-%Y", "%Y%m%d"]),
)
def test_dates_are_in_order_or_in_doubt(days, style):
    labels = [day.strftime(style) for day in sorted(set(days))]
    assert in_time(reversed(labels)) == labels or not order_is_evident(labels)


@pytest.mark.parametrize("days", [("2024-03-13", "2024-04-02"), ("28-03-2024", "04-04-2024"), ("2024_03_08",) * 2])
@pytest.mark.parametrize("layout", ["P{}/{}/{}.csv", "P{}_{}_{}.csv", "P{}-{}-{}.csv"])
def test_a_date_in_a_path_is_one_session(layout, days):
    paths = {layout.format(n, day, gesture): day for n in (1, 2, 3) for day in days for gesture in ("fist", "open")}
    found = PathPattern(guess_pattern(list(paths))).matches(paths, [])
    assert {path: labels.get("session", days[0]) for path, labels in found.items()} == paths
    assert {labels["gesture"] for labels in found.values()} == {"fist", "open"}
