"""Scripted vehicles of both versions, which share one broker."""

import json

import pytest

from vda5050.rig import Mosquitto, assert_official, has_schemas
from vda5050.scripted import PREFIXES, Script


@pytest.fixture(scope="session")
def shared_broker(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("broker"), "allow_anonymous true") as broker:
        yield broker


@pytest.fixture(params=PREFIXES)
def version(request):
    return request.param


@pytest.fixture
def start(shared_broker, version):
    """Starts a `Script`. All that either side says must pass the schemas, where they are there."""
    scripts = []

    def start(**options):
        scripts.append(Script(shared_broker.port, version, **options))
        return scripts[-1]

    yield start
    for script in scripts:
        script.close()
    for script in scripts if has_schemas() else ():
        messages = script.vehicle.heard + script.vehicle.said
        distinct = {json.dumps(x | {"headerId": 0}): (topic, x) for topic, x in messages}
        assert_official(distinct.values())
