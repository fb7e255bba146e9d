"""Every key of a spec, with its type and default. docs/specs.md says what each one does."""

from typing import Annotated, Any, Literal

from pydantic import Field, SerializerFunctionWrapHandler, create_model, model_serializer

from patchwave._display import Card, Shown
from patchwave.datasets.text.toml_files import flatten
from patchwave.lattice.grid import Boundary, Grid
from patchwave.simulate.models.table import MODEL_KEYS, MODELS
from patchwave.simulate.spec.display import spec_card
from patchwave.simulate.spec.keys import is_set
from patchwave.simulate.spec.values import (
    Amount,
    ByGeneration,
    CellArray,
    Count,
    Index,
    Number,
    PerCell,
    Section,
    Share,
    StartDensity,
)

# The newest spec format that this version reads. A key's default is part of the format.
SPEC_FORMAT = 2
_MODEL_KEYS_OF_FORMAT_1 = "growth attack conversion clumping ceiling capacity death exponent"
# Each of these is written only if it is set, and a spec that sets none is in format 1.
_SINCE_FORMAT_2 = (
    *(f"dynamics.{name}" for name in MODEL_KEYS if name not in _MODEL_KEYS_OF_FORMAT_1.split()),
    "dynamics.individuals",
    "dispersal.host_kernel",
    "dispersal.parasitoid_kernel",
    "weather",
    "record.weather",
    "start.individuals_from",
)


class LatticeSection(Section):
    shape: tuple[Count, Count] = (30, 30)
    grid: Grid = "square"
    boundary: Boundary = "reflecting"


def _keys_of_models() -> Any:
    fields: dict[str, Any] = {"model": (Literal[tuple(MODELS)], "nicholson_bailey")}
    for name, key in MODEL_KEYS.items():
        fields[name] = (PerCell | None if key.default is None else PerCell, key.default)
    return create_model("ModelKeys", __base__=Section, **fields)


ModelKeys: Any = _keys_of_models()


class Dynamics(ModelKeys):
    """`model` and each model's own keys come from the table of models. These suit any map."""

    matrix_growth: PerCell = 0.01
    threshold: PerCell = 0.0
    host_floor: PerCell = 0.0
    retardation: PerCell = 0.0
    host_migration: PerCell = 0.0
    parasitoid_migration: PerCell = 0.0
    noise: tuple[Amount, Amount] | None = None
    parameters: dict[str, PerCell] = Field(default_factory=dict)
    individuals: Annotated[Number, Field(gt=0)] | None = None


CELL_OPTIONS = tuple(
    name
    for name in Dynamics.model_fields
    if name not in {*ModelKeys.model_fields, "noise", "parameters", "individuals"}
)


class Automaton(Section):
    rules: str = "[AB]B [BC] [CD] [DE]F [EF] [FG] [GH] [HI] [IJ] [JA]"
    prey_stages: Count = 3


class Weather(Section):
    sd: Annotated[Amount, Field(le=10)] = 0.0
    shared: Share = 0.0
    range: Annotated[Amount, Field(le=10**6)] = 0.0
    autocorrelation: Annotated[Number, Field(gt=-1, lt=1)] = 0.0
    multipliers: ByGeneration | None = None


class DispersalKernel(Section):
    kind: Literal["neighbours", "gaussian", "exponential", "fat_tailed", "own"] = "neighbours"
    scale: Annotated[Number, Field(ge=0.001, le=10**6)] = 1.0
    tail: Annotated[Number, Field(ge=2.1, le=1000)] = 3.0
    wind_x: Annotated[Number, Field(ge=-1000, le=1000)] = 0.0
    wind_y: Annotated[Number, Field(ge=-1000, le=1000)] = 0.0
    weights: CellArray | None = None


class Dispersal(Section):
    host: PerCell = 0.0
    parasitoid: PerCell = 0.0
    neighbours: Count | None = None
    radius: Annotated[Count, Field(le=3)] | None = None
    order: Literal["before", "after", "simultaneous"] = "before"
    blocked: Literal["stay", "split"] = "stay"
    global_host: Share = 0.0
    global_parasitoid: Share = 0.0
    aggregation: Amount = 0.0
    host_kernel: DispersalKernel = DispersalKernel()
    parasitoid_kernel: DispersalKernel = DispersalKernel()


class Network(Section):
    kind: Literal[
        "lattice", "nearest", "random", "small_world", "long_distance", "all_to_all", "listed"
    ] = "lattice"
    degree: Count = 4
    rewiring: Share = 0.1
    shortcuts: Amount = 0.1
    links: tuple[tuple[Index, Index], ...] = ()


class Landscape(Section):
    habitat: Annotated[Share, Field(gt=0)] = 1.0
    range: Amount = 0.0
    correlogram: Literal["exponential", "gaussian"] = "exponential"
    method: Literal["fft", "sequential"] = "fft"
    cutoff: Literal["rank", "normal"] = "rank"
    seed: Index | None = None
    map: CellArray | None = None
    habitat_classes: tuple[Number, ...] | None = None
    vacant: Share = 0.0
    void: Share = 0.0
    cluster: Count = 1
    barrier: Index | None = None
    passages: Index = 0
    passage_width: Count = 1


class Start(Section):
    kind: Literal["cell", "largest_patch", "everywhere"] = "largest_patch"
    cell: tuple[Index, Index] = (0, 2)
    host: StartDensity = (1.0, 10.0)
    parasitoid: StartDensity = (1.0, 10.0)
    parasitoid_cells: Count | None = None
    state: CellArray | None = None
    individuals_from: Index = 0


class Stop(Section):
    extinction: bool = True
    steady_sd: Amount = 0.0
    steady_window: Annotated[Count, Field(ge=2, le=10**6)] = 500
    synchrony_sd: Amount = 0.0
    synchrony_every: Count = 100
    synchrony_checks: Count = 3


class Record(Section):
    last: Count = 256
    every: Count = 1
    weather: bool = False


class Change(Section):
    """From `generation` on, the dotted keys in `set` take new values."""

    generation: Index
    set: dict[str, Any]


class Spec(Shown, Section):
    """All that defines a run. Get one from `load_spec`, which also checks that it makes sense.

    A spec cannot be changed: give it to `load_spec` with overrides to get another. It shows the
    keys that differ from their defaults, and ``model_dump()`` gives them all. The manual's page
    "Specs" says what each key does. Times are in generations, and distances in cells.

    Attributes
    ----------
    description : str
        Free text.
    generations : int
        The most generations to run.
    seed : int or None
        The source of all that is random. With None, each run draws one and records it.
    lattice : section
        The rows and columns, the shape of the cells, and what the edges do.
    dynamics : section
        The local model and its rates.
    automaton : section
        The rules of the cellular automaton, if that is the model.
    dispersal : section
        The share of each species that leaves a cell, and where it goes.
    network : section
        Links between cells, in place of the moves to neighbours.
    landscape : section
        Where the habitat is: drawn at random, or from a map.
    weather : section
        Random or given multipliers of the hosts' offspring.
    start : section
        The first densities, and the cells that have them.
    stop : section
        The rules that end a run early.
    record : section
        Which generations are kept.
    changes : tuple
        Rates that take new values during the run, each with its generation.
    format_version : int
        The format that the spec was given in. It is written in the lowest that can hold it.

    Examples
    --------
    >>> from patchwave import simulate
    >>> spec = simulate.load_spec({"dynamics.model": "ricker", "dispersal.host": 0.25})
    >>> spec.dispersal.host, spec.lattice.shape
    (0.25, (30, 30))
    >>> spec
    Spec
      dynamics.model: ricker   lattice: 30 × 30 square, reflecting   generations: 2000
      seed: drawn for each run   dispersal.host: 0.25   dynamics.growth: 2
      dynamics.capacity: 1
      Other keys have their defaults.
    """

    format_version: Count = 1
    # Any constraint makes pydantic refuse text that is not valid Unicode.
    description: Annotated[str, Field(min_length=0)] = ""
    generations: Count = 2000
    seed: Index | None = None
    lattice: LatticeSection = LatticeSection()
    dynamics: Dynamics = Dynamics()
    automaton: Automaton = Automaton()
    dispersal: Dispersal = Dispersal()
    network: Network = Network()
    landscape: Landscape = Landscape()
    start: Start = Start()
    stop: Stop = Stop()
    record: Record = Record()
    changes: tuple[Change, ...] = ()
    weather: Weather = Weather()

    def _card(self) -> Card:
        return spec_card(self)

    @model_serializer(mode="wrap")
    def _in_lowest_format(self, dump: SerializerFunctionWrapHandler) -> Any:
        tree = dump(self)
        for key in _SINCE_FORMAT_2:
            section, _, name = key.rpartition(".")
            if not is_set(self, key):
                (tree.get(section, {}) if section else tree).pop(name, None)
        return tree | {"format_version": lowest_format(self)} if "format_version" in tree else tree


def lowest_format(spec: Spec) -> int:
    """The oldest format that can hold `spec`, so that older versions read all that they can run."""
    changed = (key for change in spec.changes for key, _ in flatten(change.set))
    is_new = any(key.startswith(_SINCE_FORMAT_2) for key in changed)
    return 2 if is_new or any(is_set(spec, key) for key in _SINCE_FORMAT_2) else 1
