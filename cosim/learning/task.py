"""What both kinds of environment do: start episodes, take actions, and work out rewards."""

import difflib
import re
import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from agents.arrays import Floats
from cosim.learning.days import EpisodeDays
from cosim.learning.episodes import Episode, Episodes
from cosim.learning.interface import Interface, Observation
from cosim.recording.summary import count_warnings
from scenarios.errors import InputError

Reward = Callable[[dict[str, Any]], Any]
Remake = Callable[[], tuple["Task", list[str]]]  # with its warnings, which the user has had


class Transition(NamedTuple):
    observation: Observation
    reward: Floats  # one number for all homes, or one for each
    is_last: bool
    info: dict[str, Any]


def _means_start(option: str) -> bool:
    return bool(re.search("start|day|date", option) or difflib.get_close_matches(option, ["start"], cutoff=0.75))


class Task:
    def __init__(
        self, episodes: Episodes, days: EpisodeDays, interface: Interface, reward: Reward, remake: Remake
    ) -> None:
        self._episodes, self._days, self.interface, self._reward = episodes, days, interface, reward
        self.homes: list[str] = episodes.case.homes.household.iloc[episodes.members].astype(str).tolist()
        self._episode: Episode | None = None
        self._remake = remake

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is built anew, and repeats the episode so far.

        Copying the parts would not do: the solvers' arrays are views of each other, which a copy sets apart.
        """
        so_far = (self._episode.steps, self._episode.requests) if self._episode else (None, [])
        return _remade, (self._remake, self.input_hashes, *so_far)

    @property
    def input_hashes(self) -> dict[str, str]:
        return self._episodes.case.log.input_hashes

    def repeat(self, steps: range, requests: list[dict[str, Floats]]) -> None:
        self._episode = Episode(self._episodes, steps)
        for request in requests:
            self._episode.step(request)

    @property
    def counts(self) -> dict[str, int]:
        return self._episode.counts if self._episode else {}

    def reset(self, chance: np.random.Generator, options: Any) -> tuple[Observation, dict[str, Any]]:
        """Other options than `start` may be meant for a wrapper."""
        if not isinstance(options or {}, Mapping):
            raise InputError(f'options is {options!r:.60}. Give a dict, such as {{"start": "2024-06-01"}}.')
        if slips := [key for key in options or {} if key != "start" and _means_start(str(key).lower())]:
            raise InputError(f"options has {slips[0]!r}. To set the episode's first day, call it `start`.")
        self._episode = Episode(self._episodes, self._days.steps(chance, (options or {}).get("start")))
        return self.interface.observation(self._episode.now), {"time": self._episode.now.time}

    def running(self) -> Episode:
        if self._episode is None or self._episode.is_over:
            raise InputError("No episode is running. Call reset before the first step, and after an episode's last.")
        return self._episode

    def step(self, action: Any) -> Transition:
        episode = self.running()
        info = episode.step(self.interface.request(episode.now, action))
        if episode.is_over:
            for text in count_warnings(Counter(episode.counts), "In an episode: "):
                warnings.warn(text, stacklevel=3)
        return Transition(self.interface.observation(episode.now), self._checked_reward(info), episode.is_over, info)

    def _checked_reward(self, info: dict[str, Any]) -> Floats:
        given = self._reward(info)
        reward = np.asarray(given)
        if reward.dtype.kind not in "fiub" or reward.shape not in ((), (len(self.homes),)):
            raise InputError(
                f"The reward function returned {given!r:.60}. Return one number, or one for each of the group's "
                f"{len(self.homes)} homes."
            )
        if not np.isfinite(reward).all():
            raise InputError(
                f"The reward function returned NaN or infinity at {info['time']:%Y-%m-%d %H:%M}. Return finite "
                "numbers. Note that vm_pu is NaN where `converged` is false."
            )
        return reward


def _remade(remake: Remake, hashes: dict[str, str], steps: range | None, requests: list[dict[str, Floats]]) -> Task:
    task, _ = remake()
    if changed := sorted(name for name, _ in hashes.items() ^ task.input_hashes.items()):
        raise InputError(
            f"{changed[0]}: has changed since the environment was made, so a copy would differ. Make it anew."
        )
    if steps is not None:
        task.repeat(steps, requests)
    return task
