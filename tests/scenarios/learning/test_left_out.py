"""The learnt figures against the real mechanisms, where the game that is learnt could leave something out."""

from itertools import product
from statistics import fmean

import pytest

from scenarios import Scenario, learn
from scenarios.learning.setting import left_out, setting_of
from tests.markets import inline

GENERATOR = {"kind": "one-good", "bidders": 2, "bids": 1, "max_value": 4}


@pytest.mark.parametrize("mechanism", ["uce", "primal-dual"])
def test_a_unit_worth_just_the_reserve_counts_as_the_mechanism_trades_it(mechanism):
    market = {"supply": 2, "reserve": 3}
    # A uniform draw up to 4, rounded and at least 1, in eighths.
    values = [1, 1, 1, 2, 2, 3, 3, 4]
    real = {
        pair: inline(
            market | {"bidders": [{"name": n, "values": [v]} for n, v in zip("AB", pair, strict=True)]},
            mechanism=mechanism,
        ).revenue
        for pair in product(set(values), repeat=2)
    }
    found = learn(Scenario.model_validate(market | {"generator": GENERATOR}), "inline", mechanism=mechanism)
    assert found.revenue.mean == pytest.approx(fmean(real[pair] for pair in product(values, repeat=2)), rel=0.01)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"network.loss": 0.05}, "every reply to arrive"),
        ({"auction.max_rounds": 20}, "max_rounds is not used"),
    ],
)
def test_what_the_game_leaves_out_gets_a_warning(changes, warning):
    plain = Scenario.model_validate({"generator": GENERATOR})
    assert list(left_out(plain, setting_of(plain))) == []
    (told,) = left_out(changed := plain.changed(changes), setting_of(changed))
    assert warning in told


@pytest.mark.parametrize(("places", "converged"), [(0, False), (3, True)])
def test_primal_dual_has_not_converged_where_units_at_the_reserve_would_move_its_revenue(places, converged):
    data = {"side": "buy", "supply": 3, "reserve": 2, "generator": GENERATOR | {"bids": 2, "places": places}}
    found = learn(Scenario.model_validate(data), "inline", mechanism="primal-dual")
    assert (found.converged, "worth just the reserve" in " ".join(found.warnings)) == (converged, not converged)
    assert all(
        float(cost) == pytest.approx(float(bids.split(",")[0]), abs=0.01) for _, cost, bids in found.tables()[1].rows
    )
