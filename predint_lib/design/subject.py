"""What a series measures, as far as pages and figures need to know."""

from dataclasses import dataclass, field

from predint_lib.common.scales import Scale


@dataclass(frozen=True)
class Subject:
    response: str
    unit: str = ""
    is_count: bool = False  # each value is a whole number, and belongs to one group
    is_share: bool = False  # and is out of that group's size
    exposure: str = ""  # the name of the exposures, where counts have any
    scale: Scale = field(default_factory=Scale)
    of_means: bool = False
    rows_are_means: bool = False  # each value is itself the mean of a group of unknown size

    @property
    def is_of_groups(self) -> bool:
        return self.is_count or self.of_means

    @property
    def with_unit(self) -> str:
        return f"{self.response} ({self.unit})" if self.unit else self.response

    @property
    def size_name(self) -> str:
        """Empty where a group's size means nothing."""
        return "Group size" if self.is_share or self.of_means else self.exposure

    @property
    def other_mean(self) -> str:
        """The name of the mean that is judged, where it is not the arithmetic one."""
        return self.scale.mean_name if self.of_means and self.scale else ""

    def sized(self, size: str) -> str:
        """What follows the word "group"."""
        if self.exposure:
            return f" with {self.exposure} = {size}"
        return f" of {size}" if self.size_name else ""
