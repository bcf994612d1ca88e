"""When an effluent reaches the first of its limits."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from sorbeq.flowsheets.trains.effluent import Effluent
from sorbeq.flowsheets.trains.limits import Limit, limits_of
from sorbeq.models.case import Case
from sorbeq.models.core import Array
from sorbeq.models.simulation import LOWEST_RESOLVED, RESOLUTION, Solution, resolving, within_margin

_LOOKS = np.arange(1, 9) / 8  # between two knots


@dataclass(frozen=True)
class Breach:
    time: float
    limit: Limit
    member: int  # the place of the solute that has the largest part in it


@dataclass(frozen=True)
class Criterion:
    """Limits on an effluent, or on its mean. It reads a `Solution`'s outlet or any `Effluent`.

        criterion = Criterion.of(options.limit, options.averaged, case)
        case = criterion.accurate(case)                   # before solving
        breach = criterion.first(history, after=changed)  # None if no limit is reached
        breach.time, breach.limit.label, case.components[breach.member].solute
        criterion.warnings(case)                          # of solutes that a preset leaves out

    `averaged` is False for every instant, True for the mean since time 0, or the window (s) of a
    running mean. Until one window has passed, that is the mean since time 0: no clean water is
    credited for the time before the start. A study's key for it has the type `Averaging`.
    """

    limits: tuple[Limit, ...]
    averaged: bool | float = False

    @classmethod
    def of(cls, limit: object, averaged: bool | float, case: Case) -> "Criterion":
        return cls(limits_of(limit, case), averaged)

    @classmethod
    def at(cls, limit: float) -> "Criterion":
        return cls((Limit(limit),))

    @property
    def window(self) -> float:
        """Of the mean, s: 0 for none, and infinite for that since the start."""
        return np.inf if self.averaged is True else float(self.averaged)

    def matrix(self, solutes: int) -> Array:
        """From the solutes' concentrations to the shares of the limits."""
        return np.array([limit.row(solutes) for limit in self.limits])

    def _levels(self, effluent: Effluent, times: Array) -> Array:
        return (
            effluent.means(times, self.window) if self.averaged else effluent.concentrations(times)
        )

    def history(self, effluent: Solution | Effluent, times: Array) -> Array:
        """The readings (limits, times), as shares of their limits."""
        levels = self._levels(Effluent.of(effluent), times)
        return np.asarray(self.matrix(len(levels)) @ levels)

    def readings(self, effluent: Solution | Effluent, time: float) -> Array:
        return self.history(effluent, np.array([time]))[:, 0]

    def looks(self, effluent: Solution | Effluent, after: float = 0.0) -> Array:
        """Times from just past `after` to the end, close enough to miss no peak of a reading."""
        edges = Effluent.of(effluent).edges
        turns = np.union1d(edges, np.minimum(edges + self.window, edges[-1]))
        turns = np.append(after * (1 + 1e-12), turns[turns > after * (1 + 1e-12)])
        return np.append(turns[0], turns[:-1, None] + np.diff(turns)[:, None] * _LOOKS)

    def first(self, effluent: Solution | Effluent, after: float = 0.0) -> Breach | None:
        """The first limit to be reached past the time `after`."""
        water = Effluent.of(effluent)
        times = self.looks(water, after)
        over = np.flatnonzero(self.history(water, times).max(axis=0) >= 1)
        if not len(over):
            return None
        time = float(times[0])
        if over[0]:
            bracket = times[over[0] - 1 : over[0] + 1]
            time = float(brentq(lambda t: self.readings(water, t).max() - 1, *bracket))
        # At a jump the root may lie on its near side, where the cause has not yet come.
        levels = self._levels(water, np.array([min(time * (1 + 1e-9) + 1e-9, times[over[0]])]))[
            :, 0
        ]
        parts = self.matrix(len(levels)) * levels
        worst = int(parts.sum(axis=1).argmax())
        return Breach(time, self.limits[worst], int(parts[worst].argmax()))

    def time(self, effluent: Solution | Effluent, after: float = 0.0) -> float | None:
        breach = self.first(effluent, after)
        return None if breach is None else breach.time

    def shares(self, case: Case) -> list[float]:
        """Each limit over what is fed."""
        return [limit.value / limit.fed(case) for limit in self.limits]

    def reachable(self, case: Case) -> set[int]:
        """The solutes under a limit that is below their feed."""
        return {k for limit in self.limits if limit.value < limit.fed(case) for k in limit.members}

    def uncovered(self, case: Case) -> list[str]:
        """The solutes in the water that no limit covers."""
        covered = {member for limit in self.limits for member in limit.members}
        return [
            component.solute
            for place, component in enumerate(case.components)
            if place not in covered and not component.supply.absent
        ]

    def warnings(self, case: Case) -> list[str]:
        """Of limits too low to resolve, and of solutes that a preset may have missed by name."""
        found = [
            f"{limit.name} is {share:.1g} of the feed, and is resolved only to "
            f"{RESOLUTION * LOWEST_RESOLVED:.0e} of the feed, not to 1% of itself."
            for limit, share in zip(self.limits, self.shares(case), strict=True)
            if share < 0.99 * LOWEST_RESOLVED
        ]
        if any(limit.source for limit in self.limits) and (left := self.uncovered(case)):
            found.append(
                f"no limit covers {', '.join(left)}. If one should, give the solute its usual "
                "name, or a limit of its own beside the preset."
            )
        return found

    def accurate(self, case: Case) -> Case:
        """With a grid that resolves each limit to 1% of itself, however far below the feed."""
        margin = min(min(share, 1 - share) for share in self.shares(case) if share < 1)
        # The errors of the members of a sum add up, so each is allowed less.
        rows = self.matrix(len(case.components))
        strictest = (rows * np.sqrt((rows > 0).sum(axis=1, keepdims=True))).max(axis=0)
        levels = [1 / weight if weight else np.inf for weight in strictest]
        return within_margin(resolving(case, levels), margin)
