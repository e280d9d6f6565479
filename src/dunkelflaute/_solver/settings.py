"""What a user can say about the uncertainty set and about the solver."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, field_validator, model_validator

from dunkelflaute._errors import InputError
from dunkelflaute._settings import Settings


class Severity(Settings):
    """One strength at which an event can strike."""

    depth: float = Field(gt=0, le=1)
    """How far availability falls: 1 is all the way from the reference to the lower-bound profile."""
    cost: PositiveFloat
    """How much of the budget one such event spends."""


class Events(Settings):
    """The paper's uncertainty set, equations (30)-(32)."""

    budget: NonNegativeFloat | dict[str, NonNegativeFloat] = 0
    """Events allowed in each group: one number for all groups, or a number for each group's name."""
    budget_scope: Literal["window", "per_period"] = "window"
    """Whether the budget holds for the whole window, or anew in each period (equation 32)."""
    events_per_region: PositiveInt | None = None
    """Most events of one group in one region. Unset means 1 for `window` and no limit for `per_period`."""
    groups: dict[str, list[str]] = {"solar": ["solar", "solar-*"], "wind": ["onwind", "offwind", "offwind-*"]}
    """The carriers that fail together, by group. `*` stands for any text."""
    window_start: str | None = Field(default=None, pattern=r"^(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])$")
    """First day of the event window, as `MM-DD`. Unset means the first snapshot. It may cross New Year."""
    periods: PositiveInt = 4
    """Number of consecutive periods in the event window."""
    period_hours: PositiveInt = 168
    """Length of a period, and so of an event, in hours."""
    severities: list[Severity] = Field(default=[Severity(depth=1, cost=1)], min_length=1)
    """The strengths of an event, each with its `depth` (0 to 1) and its `cost` in budget."""
    neighbours_only: bool = False
    """The regions hit must form one connected area. Regions are neighbours if a branch joins them."""
    tie_groups: bool = False
    """All groups fail together: an event strikes wind and solar in the same region and period."""
    demand_rise: NonNegativeFloat = Field(default=0, le=1)
    """Share by which demand rises in a region for a period in which any event strikes it (a cold spell)."""

    @model_validator(mode="after")
    def _budgets_match_groups(self) -> Self:
        if isinstance(self.budget, dict) and set(self.budget) != set(self.groups):
            raise ValueError(
                f"budget names the groups {sorted(self.budget)}, but the groups are {sorted(self.groups)}"
            )
        if self.tie_groups and len({self._budget_of(group) for group in self.groups}) > 1:
            raise ValueError("tie_groups needs the same budget for every group")
        return self

    def _budget_of(self, group: str) -> float:
        return self.budget[group] if isinstance(self.budget, dict) else self.budget

    def _deepest(self, group: str) -> float:
        affordable = [s.depth for s in self.severities if s.cost <= self._budget_of(group) + 1e-9]
        return max(affordable, default=0.0)

    def _region_limit(self) -> int:
        default = 1 if self.budget_scope == "window" else self.periods
        return min(self.events_per_region or default, self.periods)

    def _check_budget(self, regions: int) -> None:
        """Refuse a budget that this many regions cannot spend."""
        each = self._region_limit() if self.budget_scope == "window" else 1
        most = regions * each * max(1.0, *(severity.cost for severity in self.severities))
        for group in self.groups:
            if self._budget_of(group) > most:
                raise InputError(
                    f"uncertainty.budget: {self._budget_of(group):g} for '{group}' is more than "
                    f"{regions} weather region(s) can spend; the most is {most:g}"
                )


class WeatherYears(Settings):
    """Whole years as the uncertainty set."""

    risk: Literal["worst", "mean"] | None = None
    """Plan for whole weather years instead of events: for the dearest of them, or for their mean cost."""
    max_unserved: NonNegativeFloat | None = Field(default=None, lt=1)
    """With `risk`: the most that any year may shed, as a share of its demand. 0.00002 is 0.002 %."""
    storage: Literal["own", "shared"] = "own"
    """With `risk`: `own` lets each year choose the level at which its cyclic stores start and end. With `shared`, all
    years start and end at one level, which is chosen with the plan, so it holds for any sequence of them."""
    static_from: str | None = Field(default=None, min_length=1)
    """The weather year whose capital costs, sizes and limits on capacities count for all years, whatever the
    difference. Unset means the first, and refuses a difference of 1 % or more. To solve with it needs `risk`."""

    @field_validator("static_from", mode="before")
    @classmethod
    def _year_as_name(cls, value: object) -> object:
        return str(value) if type(value) is int else value


class Uncertainty(WeatherYears, Events):
    """The weather that a plan must withstand: the paper's events, equations (30)-(32), or whole weather years."""

    shedding: list[str] | None = Field(default=None, min_length=1)
    """The carriers of the generators whose output is demand not served. `*` stands for any text. Unset means the
    usual names, such as `load shedding` and `load`."""

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if self.risk and (any(map(self._budget_of, self.groups)) or self.demand_rise):
            raise ValueError(
                "risk plans for whole years, which no event strikes; leave budget and demand_rise at 0"
            )
        if self.max_unserved is not None and not self.risk:
            raise ValueError("max_unserved is a limit on weather years, so it needs a risk: worst or mean")
        if self.storage == "shared" and not self.risk:
            raise ValueError("shared storage joins weather years, so it needs a risk: worst or mean")
        return self

    def _kind(self) -> Events | WeatherYears:
        """The part that applies."""
        kind = WeatherYears if self.risk else Events
        return kind(**{name: getattr(self, name) for name in kind.model_fields})


class SolverOptions(Settings):
    """How the robust problem is solved."""

    name: Literal["highs", "gurobi"] = "highs"
    """The solver for linear and mixed-integer programs."""
    method: Literal["reduced", "exact"] = "reduced"
    """`reduced` scales to the paper's size. `exact` is the paper's textbook method, for small cases."""
    gap: float = Field(default=0.01, gt=0, lt=1)
    """Stop when the plan's cost under the worst realisation found is this close to the lower bound."""
    proven_gap: float | None = Field(default=None, gt=0, lt=1)
    """Stop the proof over the whole uncertainty set at this gap. Unset means twice `gap`."""
    time_limit: PositiveFloat | None = None
    """Seconds after which the best plan so far is returned, with the status `time_limit`."""
    proof_time_limit: NonNegativeFloat | None = None
    """Seconds for the proof. Unset means a fixed amount of work, which gives the same bound on every run."""
    threads: PositiveInt = 2
    """Most processor cores to use."""
    scheduler: str | None = None
    """Address of a Dask scheduler, such as `tcp://HOST:8786`, whose workers dispatch the weather years."""
    constraints: str | None = Field(default=None, min_length=1)
    """A Python file with your own linear constraints, as PyPSA's `extra_functionality(n, snapshots)`. It is run."""
    rules: Literal["auto", "plain"] | None = None
    """`auto` adds PyPSA-Eur's losses and constraints to a network that shows its conventions, and `plain` adds none.
    Unset means `auto` for a solve, what a result was made with for its replay, and `plain` for any other `dispatch`."""

    def _proven_gap(self) -> float:
        return self.proven_gap or min(2 * self.gap, 0.99)
