from scenarios import Scenario

UNIT = {"max_value": 1, "places": 6}


def one_good(bidders, bids, supply, generator=UNIT, **more):
    drawn = {"kind": "one-good", "bidders": bidders, "bids": bids} | generator
    return Scenario.model_validate({"supply": supply, "generator": drawn} | more)


def local_global(payment, **more):
    data = {"generator": {"kind": "local-global"} | UNIT, "auction": {"mechanism": "sealed", "payment": payment}}
    return Scenario.model_validate(data | more)
