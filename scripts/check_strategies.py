"""Import the strategies in each argument, a JSON `agents.strategies`. The workflow runs this before its first job."""

import json
import sys

from firmcap.agents.named_strategies import strategies_of
from firmcap.config.agents import AgentsConfig
from firmcap.study.workflow import refusing

with refusing():
    for paths in sys.argv[1:]:
        strategies_of(AgentsConfig(strategies=json.loads(paths)))
