"""The one expectation that a run uses. Importing this imports Great Expectations."""

from typing import Any

from great_expectations.compatibility.pydantic import PrivateAttr
from great_expectations.expectations import ExpectColumnValuesToBeBetween


class ExpectValuesWithinBounds(ExpectColumnValuesToBeBetween):
    """Keeps its configuration, which Great Expectations would make anew 170 times in each validation."""

    _configuration: Any = PrivateAttr(None)

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        object.__setattr__(self, "_configuration", None)

    @property
    def configuration(self) -> Any:
        if self._configuration is None:
            object.__setattr__(self, "_configuration", super().configuration)
        return self._configuration
