"""The shape of an experiment's YAML: its panels, sweep, grid, measures and claims."""

from typing import Annotated, Any, Literal, Self, TypeAlias, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    StrictFloat,
    StrictInt,
    StrictStr,
    field_validator,
    model_validator,
)

from pipeline.planning.task import MERITS, RESERVED_NAMES, RESERVED_PREFIX
from pipeline.system.errors import unknown


def _listed(given: Any) -> Any:
    return given if isinstance(given, list) else [given]


Value: TypeAlias = StrictInt | StrictFloat | StrictStr
Values: TypeAlias = Annotated[list[Value], Field(min_length=1)]
Names: TypeAlias = Annotated[list[str], Field(min_length=1)]
Setting: TypeAlias = StrictBool | Value
Settings: TypeAlias = Annotated[list[Setting], Field(min_length=1), BeforeValidator(_listed)]
Level: TypeAlias = Annotated[float, Field(gt=0, lt=1)]
Axis: TypeAlias = Literal["panels", "values", "methods"]
AXES: tuple[str, ...] = get_args(Axis)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_words(cls, given: Any) -> Any:
        for key, value in given.items() if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(unknown("key", key, cls.model_fields))
            kind = cls.model_fields[key].annotation
            if get_origin(kind) is Literal and value not in get_args(kind):
                raise ValueError(unknown(key, value, get_args(kind)))
        return given


class Selection(Section):
    """A part of an experiment. None means all. Names may hold the wildcard `*`."""

    panels: Names | None = None
    values: Values | None = None
    methods: Names | None = None
    grid: dict[str, Settings] = {}

    @field_validator("panels", "values", "methods", mode="before")
    @classmethod
    def _allow_one(cls, given: Any) -> Any:
        return None if given is None else _listed(given)


class Baseline(Section):
    """What a check compares against. Whatever is left out is as in the check."""

    values: Values | None = None
    methods: Names | None = None
    grid: dict[str, Settings] = {}
    measure: str | None = None
    label: str | None = None


class Check(Selection):
    """A range in which a mean, or a paired difference or ratio of means, should lie."""

    measure: str = "rejection_rate"
    minus: Baseline | None = None
    over: Baseline | None = None
    pool: list[Axis | str] = []
    label: str | None = None
    """What a verdict calls the methods, if they are pooled."""
    at_least: float | None = None
    at_most: float | None = None
    holds: Literal["everywhere", "somewhere"] = "everywhere"

    @model_validator(mode="after")
    def _is_decidable(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise ValueError("Give at_least, at_most or both.")
        if self.minus and self.over:
            raise ValueError("Give minus or over, not both.")
        return self


class Claim(Section):
    text: str
    checks: Annotated[list[Check], Field(min_length=1)]
    alpha: Level = 0.05
    """The level that the claim speaks of, whatever level the run reports."""


class Sweep(Section):
    parameter: str
    values: Values
    label: str | None = None
    phrase: str | None = None
    """For verdicts, with {} in the place of a value."""
    log: bool = False
    ordered: bool = True
    """Whether the figure joins the points with lines."""


class Panel(Section):
    scenario: str
    methods: Names
    parameters: dict[str, Any] = {}
    parameter: str | None = None
    values: Values | None = None
    """These two take the place of the sweep's."""
    label: str | None = None
    description: str | None = None


class Factor(Section):
    """A parameter of the grid. By default, it goes to whichever scenarios or methods take it."""

    values: Settings
    label: str | None = None
    panels: Names | None = None
    methods: Names | None = None
    suffix: str | None = None
    """Makes a method of each value, named with this and the value, to be drawn side by side."""

    @model_validator(mode="after")
    def _has_one_owner(self) -> Self:
        if self.panels and (self.methods or self.suffix):
            raise ValueError("A scenario's parameter has `panels`, and no `methods` or `suffix`.")
        return self


class Measure(Section):
    name: str
    label: str | None = None


def _short_for(key: str) -> BeforeValidator:
    return BeforeValidator(lambda given: given if isinstance(given, dict) else {key: given})


class Experiment(Section):
    name: Annotated[str, Field(pattern=r"^[^./][^/]*$")]
    title: str
    sweep: Sweep
    panels: Annotated[dict[str, Panel], Field(min_length=1)]
    parameters: dict[str, Any] = {}
    under_null: Selection | None = None
    grid: dict[str, Annotated[Factor, _short_for("values")]] = {}
    measures: Annotated[list[Annotated[Measure, _short_for("name")]], Field(min_length=1)] = [
        Measure(name="rejection_rate")
    ]
    guides: list[str] = []
    claims: list[Claim] = []
    description: str | None = None

    @model_validator(mode="after")
    def _gives_each_parameter_a_column(self) -> Self:
        reserved = {*RESERVED_NAMES, *MERITS, *AXES, "pvalue"}
        for key in self.grid:
            if key in map(self.swept, self.panels):
                raise ValueError(f"{key} is swept already. Take it out of the grid.")
            if key in reserved or key.startswith((RESERVED_PREFIX, "_")):
                raise ValueError(f"The grid's {key} has a name reserved for columns. Rename it.")
        return self

    def swept(self, panel: str) -> str:
        return self.panels[panel].parameter or self.sweep.parameter

    @property
    def measure_names(self) -> list[str]:
        return [measure.name for measure in self.measures]
