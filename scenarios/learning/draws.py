"""Fresh auctions in which everyone bids by the tables, in whole ticks and under the scenario's own rule for ties."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from bidders.bid_table import NO_BID, Array, BidTable
from scenarios.learning.games import Game
from scenarios.learning.setting import Setting

# The values in one sample, unless that makes too few or too many auctions.
_VALUES = 2**21
_FEWEST, _MOST = 2**15, 2**19
# Each batch meets own values that are drawn for it alone, so batches are independent.
BATCHES = 16


class Sample(NamedTuple):
    """By auction and bidder."""

    values: Array
    bids: Array
    favour: Array

    def part(self, auctions: slice) -> "Sample":
        return Sample._make(own[auctions] for own in self)

    def batches(self) -> list["Sample"]:
        size = len(self.values) // BATCHES
        return [self.part(slice(k * size, (k + 1) * size)) for k in range(BATCHES)]


def sample(setting: Setting, tables: Sequence[BidTable], random: np.random.Generator) -> Sample:
    game = setting.game
    count = int(np.clip(_VALUES // (game.bidders * game.roles[0].draws) // 4096 * 4096, _FEWEST, _MOST))
    values = np.concatenate([own.values(random.random((count, len(own.seats), own.draws))) for own in game.roles], 1)
    favour = np.broadcast_to(np.arange(game.bidders)[:: -1 if setting.ties == "first" else 1], values.shape[:2])
    if setting.ties == "random":
        favour = random.permuted(favour, axis=1)
    return Sample(values, all_bids(game, tables, values), favour)


def placed(game: Game, table: BidTable, values: Array) -> Array:
    # In parts that fit the processor's cache.
    parts = np.array_split(values.reshape(-1, table.units), 1 + values.size // 2**14)
    bids = np.concatenate([table.bids(own) for own in parts]).reshape(values.shape)
    return np.where(bids < game.lowest, NO_BID, bids)


def all_bids(game: Game, tables: Sequence[BidTable], values: Array) -> Array:
    roles = zip(game.roles, tables, strict=True)
    return np.concatenate([placed(game, table, values[:, list(role.seats)]) for role, table in roles], axis=1)


def seats_tried(setting: Setting) -> list[tuple[int, int]]:
    """Roles and seats. Those of a role differ only in ties, and the first and the last differ most."""
    ends = (0,) if setting.ties == "random" else (0, -1)
    return sorted({(k, role.seats[end]) for k, role in enumerate(setting.game.roles) for end in ends})


def even(rows: int, columns: int, random: np.random.Generator) -> Array:
    """Uniform numbers that are spread more evenly than independent ones. Each call is independent of the others."""
    return qmc.Sobol(columns, rng=random).random(rows)
