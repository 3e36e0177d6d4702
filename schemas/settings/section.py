"""What every part of the settings shares."""

from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from ..errors import did_you_mean


class Section(BaseModel):
    """Frozen settings that refuse an unknown key, and name the right one if it is close."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                remedy = did_you_mean(str(key), cls.model_fields) or f" The keys are {', '.join(cls.model_fields)}."
                raise ValueError(f"There is no key {key!r}.{remedy}")
        return given
