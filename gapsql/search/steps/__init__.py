"""The parts of recipes and of the report that SQL cannot do. `kinds.STEPS` lists them, and none is public."""

from typing import Any

Row = dict[str, Any]
Arguments = dict[str, Any]
