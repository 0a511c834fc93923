"""The methods: from a fitted model to limits. They know no family, file or config.

This module imports no NumPy, since configs and plans read it.
"""

from typing import TYPE_CHECKING

from predint_lib.stats.method_registry import METHODS
from predint_lib.stats.settings import Settings

if TYPE_CHECKING:
    from predint_lib.stats.families.base import Model
    from predint_lib.stats.methods.base import Method

__all__ = ["METHODS", "method_for"]


def method_for(model: "Model", settings: Settings) -> "Method":
    """The method in force: the one that the settings name, or the one to which it hands this model over."""
    return METHODS[settings.method].implementation(model, settings).resolved()
