"""What guards the record of an unattended run."""

from typing import Annotated

from pydantic import Field

from predint_lib.config.values import Block, Location, Number


class NightKeys(Block):
    max_loss: Annotated[Number, Field(ge=0, le=1)] | None = None
    """The study fails if more than this share of the history in force has gone from its files or changed in them."""


class ProjectKeys(Block):
    archive: Location = "results/archive"
    """The folder of the archive. It is safer outside `results/`."""
