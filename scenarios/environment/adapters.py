"""The auction in the forms that PettingZoo and Gymnasium expect."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from operator import index
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv
from pydantic import TypeAdapter, ValidationError

from protocol.demand import Piece
from protocol.errors import InputError
from scenarios.environment.market import AgentMarket
from scenarios.environment.turns import Turn
from scenarios.model import Scenario
from scenarios.runs.arguments import expect_scenario

View = dict[str, Any]

# Past any amount of ticks times units.
_LARGEST = 1e40
_PIECE = TypeAdapter(Piece)


class ParallelAuction(ParallelEnv):  # type: ignore[misc]
    """A step answers one line for each agent that has one. Every agent stays to the end, and is then paid its payoff.

    `bundles[action]` is what an action demands, and `features` names the numbers in a view's `observation`.
    """

    metadata = {"name": "uce_auction_v0", "render_modes": []}
    render_mode = None

    def __init__(self, scenario: Scenario, agents: Sequence[str] | None, mechanism: str | None) -> None:
        self._market = market = AgentMarket(scenario, agents, mechanism)
        self._random: np.random.Generator | None = None
        self.possible_agents = list(market.agents)
        self.agents: list[str] = []
        self.bundles, self.features = market.actions.bundles, market.features
        self.action_spaces = {name: spaces.Discrete(len(self.bundles)) for name in market.agents}
        self.observation_spaces = {
            name: spaces.Dict(
                observation=spaces.Box(-_LARGEST, _LARGEST, (len(self.features),), np.float64),
                action_mask=spaces.Box(0, 1, (len(self.bundles),), np.int8),
            )
            for name in market.agents
        }

    def observation_space(self, agent: str) -> spaces.Dict:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: object = None) -> tuple[dict[str, View], dict[str, Any]]:
        """With a seed, the market is the one that the scenario has with that seed. Later resets follow from it.

        Until it is given a seed, each reset draws from the system's entropy, so that no two copies run alike.
        """
        if seed is None:
            seed = int((self._random or np.random.default_rng()).integers(2**32))
        else:
            self._random = np.random.default_rng(seed)
        market = self._market
        self._seed, self._answers = int(seed) % 10**18, list[dict[int, Piece]]()
        self._episode = market.episode(self._seed)
        self._own = {n: market.own_part(self._episode.setup.seats[n - 1]) for n in market.agents.values()}
        self._last = dict.fromkeys(self._own, 0)
        self.agents = list(self.possible_agents)
        return self._views(), {name: {} for name in self.agents}

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_episode"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy plays the episode again. Pickle could not carry users' strategies and rules to another process."""
        self.__dict__.update(state)
        if self.agents:
            self._answers, self._episode = list(self._answers), self._market.episode(self._seed)
            for pieces in self._answers:
                self._episode.answer(pieces)

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        """An action that the mask rules out is replaced by the nearest that it allows, and `replaced_by` says which.

        A `Piece` in place of an action states all of the agent's ties.
        """
        if not self.agents:
            raise InputError("no auction is running. Call reset first.")
        episode, names = self._episode, self._market.agents
        infos: dict[str, dict[str, Any]] = {name: {} for name in names}
        chosen, pieces = {}, {}
        for name, bidder in names.items():
            if turn := episode.turns.get(bidder):
                action, piece = self._read(name, actions.get(name), turn)
                if piece is None and action not in turn.allowed:
                    action = infos[name]["replaced_by"] = self._market.actions.nearest(action, list(turn.allowed))
                chosen[bidder], pieces[bidder] = action, turn.allowed[action] if piece is None else piece
        episode.answer(pieces)
        self._answers.append(pieces)
        self._last = self._last | chosen
        rewards, over, cleared = dict.fromkeys(names, 0.0), not episode.turns, False
        if over:
            cleared, awards = episode.ending(names.values())
            infos = {name: infos[name] | awards[bidder] for name, bidder in names.items()}
            rewards, self.agents = {name: float(infos[name]["payoff"]) for name in names}, []
        return self._views(), rewards, dict.fromkeys(names, cleared), dict.fromkeys(names, over and not cleared), infos

    def _read(self, name: str, given: Any, turn: Turn) -> tuple[int, Piece | None]:
        count, goods = self.bundles.shape
        if not isinstance(given, Piece):
            with suppress(TypeError):
                if 0 <= index(given) < count:
                    return index(given), None
            raise InputError(f"{name} needs an action: a whole number from 0 to {count - 1}.")
        most = self._market.actions.units
        with suppress(ValidationError):
            blocks = _PIECE.validate_python(given)
            piece = Piece.merged((units, tuple(sorted(set(own))), optional) for units, own, optional in blocks)
            if piece.hi <= most and all(block.goods and block.goods[-1] < goods for block in piece):
                return turn.reading(piece)
        raise InputError(f"{name}'s piece must hold blocks of goods 0 to {goods - 1}, of at most {most} units in all.")

    def _views(self) -> dict[str, View]:
        views = {}
        for name, bidder in self._market.agents.items():
            turn, own, mask = self._episode.turns.get(bidder), self._own[bidder], bytearray(len(self.bundles))
            for action in turn.allowed if turn else (0,):
                mask[action] = 1
            last = self._market.actions.rows[self._last[bidder]]
            asked = turn.shown(last) if turn else [0] * (len(self.features) - len(own))
            views[name] = {
                "observation": np.array(asked + own, np.float64),
                "action_mask": np.frombuffer(mask, np.int8),
            }
        return views


class SingleAuction(gymnasium.Env[View, int]):
    """The same with one agent."""

    metadata = {"render_modes": []}

    def __init__(self, scenario: Scenario, agent: str | None, mechanism: str | None) -> None:
        expect_scenario(scenario)
        self._name = scenario.resolved().bidders[0].name if agent is None else agent
        self._auction = auction = ParallelAuction(scenario, [self._name], mechanism)
        self.observation_space = auction.observation_space(self._name)
        self.action_space = auction.action_space(self._name)
        self.bundles, self.features = auction.bundles, auction.features

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[View, dict[str, Any]]:
        super().reset(seed=seed)
        views, infos = self._auction.reset(seed, options)
        self._view = views[self._name]
        return self._view, infos[self._name]

    def step(self, action: int | Piece) -> tuple[View, float, bool, bool, dict[str, Any]]:
        self._view, reward, ended, cut_short, info = (
            own[self._name] for own in self._auction.step({self._name: action})
        )
        return self._view, reward, ended, cut_short, info

    def action_masks(self) -> Any:
        """Where learners that mask actions look for them."""
        return self._view["action_mask"].astype(bool)
