"""What has been done to the parts of a system and found there, as far as rules and policies need it."""

from typing import NamedTuple

import numpy as np

from riskplan.arrays import Array, read_only


class Logbook(NamedTuple):
    # For each episode:
    period: Array
    round: Array  # Decisions already taken in this period.
    campaign_open: Array  # Whether this period's campaign is paid for.
    used: Array  # (episodes, 3): this period's inspections, repairs and spending, under limits.
    # For each episode and part:
    last_inspection: Array  # Its period, or 0.
    last_technique: Array  # Its action, or 0.
    last_outcome: Array  # -1 if not inspected since the last repair.
    reading: Array  # The monitor's latest, or -1.
    detected: Array  # Whether any inspection since the last repair found something.
    found_failed: Array

    @classmethod
    def blank(cls, episodes: int, parts: int) -> "Logbook":
        shape = (episodes, parts)
        return cls(
            period=np.ones(episodes, np.intp),
            round=np.zeros(episodes, np.intp),
            campaign_open=np.zeros(episodes, bool),
            used=np.zeros((episodes, 3)),
            last_inspection=np.zeros(shape, np.int32),
            last_technique=np.zeros(shape, np.int8),
            last_outcome=np.full(shape, -1, np.int16),
            reading=np.full(shape, -1, np.int16),
            detected=np.zeros(shape, bool),
            found_failed=np.zeros(shape, bool),
        )

    def select(self, rows: Array) -> "Logbook":
        """A copy of some episodes."""
        return Logbook(*(column.take(rows, axis=0) for column in self))

    def shown(self) -> "Logbook":
        return Logbook(*map(read_only, self))
