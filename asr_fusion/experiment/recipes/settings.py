"""The settings of a run, as composed from `configs/` and a recipe."""

from typing import Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeInt,
    PositiveInt,
    field_validator,
    model_validator,
)

from asr_fusion.experiment.engine.stage import SELECTORS


class TrainerSettings(BaseModel):
    model_config = ConfigDict(extra="forbid")

    accelerator: Literal["auto", "cpu", "gpu"]
    devices: PositiveInt
    num_nodes: PositiveInt
    batch_frames: PositiveInt


class ExcerptSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    words: list[str] = Field(min_length=1)
    aligned_by: str
    pronunciations: dict[str, list[str]] | None = None
    """For some of the words, their variants, such as "Q IY", in place of the lexicon's."""
    speakers: str = "*"
    """A pattern for the speakers to keep, such as "f*". The aligner trains on all."""

    @model_validator(mode="after")
    def _pronunciations_fit(self) -> Self:
        for word, variants in (self.pronunciations or {}).items():
            if not variants or not all(map(str.split, variants)):
                raise ValueError(f"give {word} one or more pronunciations, such as ['Q IY']")
        return self


class RunSettings(BaseModel):
    """`configs/config.yaml` has the defaults, and says what each is for."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    recipe: str
    corpus: dict[str, Any]
    noise: dict[str, Any]
    excerpts: ExcerptSettings | None = None
    trainer: TrainerSettings
    out: str | None
    seed: NonNegativeInt
    folds: int | None = Field(ge=2)
    evaluate: list[Literal["dev", "test"]]
    plugins: list[str]
    vars: dict[str, Any]
    streams: dict[str, Any]
    systems: dict[str, Any]
    combinations: dict[str, Any]
    analyses: dict[str, Any]

    @field_validator("evaluate")
    @classmethod
    def _dev_comes_first(cls, splits: list[str]) -> list[str]:
        """Systems are selected on dev, so it is always evaluated."""
        return ["dev", "test"] if "test" in splits else ["dev"]

    @property
    def sections(self) -> dict[str, dict[str, Any]]:
        return {section: getattr(self, section) for section in SELECTORS}
