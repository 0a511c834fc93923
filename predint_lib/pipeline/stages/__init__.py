"""What each rule runs: read the stage before, call the computation, write one bundle."""

from importlib import import_module
from typing import Any


def stage(name: str) -> Any:
    """The function of a stage, named with its module, such as limits.fit."""
    module, _, function = name.partition(".")
    return getattr(import_module(f"predint_lib.pipeline.stages.{module}"), function)
