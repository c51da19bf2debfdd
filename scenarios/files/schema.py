"""The JSON Schema of scenario files."""

from typing import Any

from auctioneer.mechanisms import MECHANISMS
from auctioneer.rules import RULE_NAMES
from bidders.strategies import STRATEGIES
from scenarios.model import Scenario
from scenarios.model.tables import GENERATOR_KINDS


def scenario_schema() -> dict[str, Any]:
    """The models' schema, with the short forms that their validators accept."""
    schema = Scenario.model_json_schema()
    models = schema["$defs"]
    own = {"type": "string", "pattern": r"\.py:\w+$"}
    name = {"anyOf": [{"enum": [*STRATEGIES, *RULE_NAMES]}, own]}
    models["Choice"]["properties"]["kind"] = name
    models["AuctionSettings"]["properties"]["mechanism"]["anyOf"] = [{"enum": list(MECHANISMS)}, own]
    for model, short in (
        ("Choice", name),
        ("Delay", {"type": "number", "minimum": 0}),
        ("BidsFile", {"type": "string"}),
    ):
        models[model] = {"anyOf": [short, models[model]]}
    generator = models["Generator"]["properties"]
    generator["kind"]["anyOf"] = [{"enum": list(GENERATOR_KINDS)}, own]
    shares = {"type": "object", "additionalProperties": {"type": "number"}}
    generator["strategies"] = {"anyOf": [shares, generator["strategies"]]}
    schema["properties"]["$schema"] = {"type": "string"}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema
