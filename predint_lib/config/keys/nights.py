"""What guards the record of an unattended run."""

from predint_lib.config.values import Block, Location


class NightKeys(Block):
    pass


class ProjectKeys(Block):
    archive: Location = "results/archive"
    """The folder of the archive."""
