"""VCG by listing every bundle and every allocation. It reads plain scenario tables and imports nothing of ours."""

from fractions import Fraction
from functools import cache
from itertools import product
from operator import add, le


def exact(number):
    return Fraction(str(number))


class Brute:
    def __init__(self, data):
        self.data = data
        self.goods = list(data.get("goods") or ["units"])
        tables = [data.get("goods", {}).get(good, {}) for good in self.goods]
        self.shared = "supply" in data
        self.supply = [data["supply"]] if self.shared else [table["supply"] for table in tables]
        self.premiums = [exact(table.get("premium", 0)) for table in tables]
        # A supplier's cost is a negative value, and so is the buyer's reserve.
        self.sign = -1 if data.get("side") == "buy" else 1
        self.reserves = [self.sign * exact(table.get("reserve", data.get("reserve", 0))) for table in tables]
        self.zero_counts = self.sign < 0 or min(self.reserves) < 0
        self.values = {bidder["name"]: self.capped(bidder) for bidder in data["bidders"]}
        self.cost, self.welfare = cache(self.cost), cache(self.welfare)

    def capped(self, bidder):
        cap = bidder.get("cap", self.data.get("cap"))
        return {bundle: worth for bundle, worth in self.valuation(bidder).items() if cap is None or sum(bundle) <= cap}

    def valuation(self, bidder):
        """The value of each bundle that the bidder has a use for."""
        nothing = (0,) * len(self.goods)
        if "packages" in bidder:
            table = {nothing: Fraction(0)}
            for package in bidder["packages"]:
                bundle = tuple(package["goods"].get(good, 0) for good in self.goods)
                if (worth := self.sign * exact(package["value"])) or self.zero_counts:
                    table[bundle] = max(table.get(bundle, worth), worth)
            return table
        units = [{self.goods[0]: value} for value in bidder.get("values", [])]
        for bid in bidder.get("bids", []):
            units += [bid.get("values") or {self.goods[0]: bid.get("value", 0)}] * bid["quantity"]
        table = {nothing: Fraction(0)}
        for unit in units:
            for bundle, worth in list(table.items()):
                for good, value in unit.items():
                    if value or self.zero_counts:
                        more = tuple(count + (name == good) for name, count in zip(self.goods, bundle, strict=True))
                        total = worth + self.sign * exact(value)
                        table[more] = max(table.get(more, total), total)
        return table

    def cost(self, bundle):
        return sum(k * (r + d) for k, r, d in zip(bundle, self.reserves, self.premiums, strict=True))

    def used(self, bundle):
        return (sum(bundle),) if self.shared else tuple(bundle)

    def fits(self, used):
        return all(map(le, used, self.supply))

    def best(self, tables):
        """The largest total over feasible allocations, each bidder taking one bundle from its table."""
        totals = {(0,) * len(self.supply): 0}
        for table in tables:
            grown, gains = {}, [(self.used(bundle), worth - self.cost(bundle)) for bundle, worth in table.items()]
            for (used, total), (taken, gain) in product(totals.items(), gains):
                more = tuple(map(add, used, taken))
                if self.fits(more):
                    net = total + gain
                    grown[more] = max(grown.get(more, net), net)
            totals = grown
        return max(totals.values(), default=None)

    def welfare(self, without=None):
        return self.best([table for name, table in self.values.items() if name != without])

    def payoff(self, name):
        return self.welfare() - self.welfare(without=name)

    def assert_vickrey(self, result):
        """The allocation is feasible and efficient, and each payment is the harm done to the others."""
        assert result.status == "cleared"
        rows = [row for row in result.bidders if row.name in self.values]
        bundles = {row.name: tuple(row.bundle[good] for good in self.goods) for row in rows}
        assert self.fits(
            self.used([sum(column) for column in zip(*bundles.values(), strict=True)] or [0] * len(self.goods))
        )
        worth = {name: self.values[name][bundle] for name, bundle in bundles.items()}
        assert sum(worth.values()) - sum(map(self.cost, bundles.values())) == self.welfare()
        due = {name: self.sign * (worth[name] - self.payoff(name)) for name in worth}
        assert {row.name: row.payment for row in rows} == due

    def efficient(self):
        """Every best allocation, as a bundle for each bidder."""
        found, best = [], self.welfare()
        for chosen in product(*(table.items() for table in self.values.values())):
            bundles = [bundle for bundle, _ in chosen]
            fits = self.fits(self.used([sum(column) for column in zip(*bundles, strict=True)]))
            if fits and sum(worth - self.cost(bundle) for bundle, worth in chosen) == best:
                found.append(dict(zip(self.values, bundles, strict=True)))
        return found
