"""Which gesture is it?"""

from emgbio.tasks.classification import Classification


class Gesture(Classification):
    """One model per person, unless the protocol tests on other people."""

    label = "gesture"
    adapts = True
