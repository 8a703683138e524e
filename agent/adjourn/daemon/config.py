"""agent.toml: all that one agent knows. docs/configuration.md describes each field."""

from collections import Counter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    model_validator,
)

from adjourn.admm.settings import Method, Settings
from adjourn.audit.faults import ValueFault
from adjourn.daemon.addresses import split_address as split_address
from adjourn.daemon.certificates import CA_FILE, CERTIFICATE_FILE, KEY_FILE
from adjourn.daemon.proxy import Proxy
from adjourn.errors import InputError
from adjourn.files import write_whole
from adjourn.node.spec import DEFAULT_MAX_ROUNDS
from adjourn.problems.sums import NO_STAND_IN, Place, Places
from adjourn.stored import read_toml
from adjourn.termination.faults import Fault
from adjourn.termination.protocol import Mode

CONFIG_FILE = "agent.toml"
RESULT_FILE = "result.json"
INTERVALS_FOLDER = "intervals"
WRITTEN_BY = "`adjourn plan` writes what is needed, or for one owner `adjourn join`"


def interval_path(state: Path, interval: int) -> Path:
    """Where the result of an interval is kept, under the folder that holds result.json."""
    return state / INTERVALS_FOLDER / f"{interval:06}.json"


def _address(address: str) -> str:
    split_address(address)
    return address


def _proxy(url: object) -> object:
    """Before pydantic's own check of the type, whose message would repeat the password."""
    if url is not None:
        Proxy.parse(url)
    return url


def _id_from_number(value: object) -> object:
    """Areas have numbers, and people leave the quotes off."""
    return str(value) if type(value) is int else value


Address = Annotated[str, AfterValidator(_address)]
Id = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(_id_from_number)]
Count = Annotated[int, Field(ge=1, lt=2**31, strict=True)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)


class ProblemConfig(_Section):
    file: Path | None = None
    factory: str | None = None
    args: dict[str, Any] = {}
    sums: dict[str, Place] = {}

    def with_sums(self, places: Places) -> Self:
        return self.model_copy(update={"sums": dict(places)}) if places else self

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.file is None) == (self.factory is None):
            raise ValueError('give either file = "problem.npz" or factory = "module:function"')
        for key, given in (("args", self.args), ("sums", self.sums)):
            if given and self.factory is None:
                raise ValueError(f"{key} go with a factory, not with a file")
        return self


class TerminationConfig(_Section):
    mode: Mode = Mode.FAULT_TOLERANT
    pause: bool = False
    audit: bool = True
    signing_key: Path | None = None
    public_keys: dict[Id, Annotated[str, Field(pattern="^[0-9a-fA-F]{64}$")]] = {}


class AdmmConfig(_Section):
    method: Method = Settings().method
    tolerance: Positive | None = None
    """The default depends on the problem: a factory's is relative, and a grid's in MW."""


class NeighborConfig(_Section):
    id: Id
    address: Address | None = None
    """Without one, the neighbor cannot be dialed, and dials this agent."""
    shares: tuple[str, ...]
    """Required, so that a link is never status-only by oversight."""
    ca: Path | None = None
    """The authority that vouches for this neighbor, in place of `tls.ca`, and for no other id."""
    standby: bool = False
    """It is a neighbor only while one of the two runs a stand-in."""


class TlsConfig(_Section):
    ca: Path = Path(CA_FILE)
    certificate: Path = Path(CERTIFICATE_FILE)
    key: Path = Path(KEY_FILE)


class JournalConfig(_Section):
    path: Path = Path("journal.db")
    """Relative to the state folder."""
    sync: bool = False


class TimeoutsConfig(_Section):
    neighbor_seconds: Positive = 60.0
    """Silence of a neighbor that has been heard since this agent started."""
    startup_seconds: Positive = 600.0
    """Silence of a neighbor that has not."""
    stall_seconds: Positive | None = None
    """One round's wait for neighbors that are alive."""
    absent_seconds: Positive | None = None
    """Silence of an agent before its deputy stands in for it."""

    def patience_seconds(self, deadline_seconds: float | None) -> float:
        """A deputy acts before any neighbor gives up, and leaves most of the interval to solve."""
        in_time = max(deadline_seconds / 3, 1.0) if deadline_seconds else self.neighbor_seconds
        return self.absent_seconds or min(self.neighbor_seconds / 4, in_time)

    @property
    def longest_stall_seconds(self) -> float:
        """By default long enough for a neighbor to sit out its own timeouts first."""
        return self.stall_seconds or 6 * max(self.startup_seconds, self.neighbor_seconds)


class SeriesConfig(_Section):
    file: Path | None = None
    """Without one, and without --series, the agent solves once."""
    problem: Path | None = None
    """Compiled for a series, and used in place of `problem.file`."""
    follow: bool = False
    deadline_seconds: Positive | None = None
    cold: bool = False
    deputies: dict[Id, Id] = {}
    rests: tuple[tuple[Count, Count], ...] = ()
    """The first and last row of each stretch that this agent leaves to its deputy."""


class MetricsConfig(_Section):
    listen: Address


class LogConfig(_Section):
    format: Literal["text", "json"] = "text"
    level: Literal["info", "warning"] = "info"


class AgentConfig(_Section):
    """Paths stay as written; `locate` finds them."""

    format: Literal[1] = 1
    run_id: Id
    agent: Id
    listen: Address
    agents: tuple[Id, ...]
    diameter: Annotated[int, Field(ge=0, strict=True)]
    max_rounds: Count = DEFAULT_MAX_ROUNDS
    state: Path = Path()
    insecure: bool = False
    proxy: Annotated[str | None, BeforeValidator(_proxy), Field(repr=False)] = None
    """An HTTP CONNECT proxy for dialing neighbors. It may hold a password."""
    problem: ProblemConfig
    termination: TerminationConfig = TerminationConfig()
    admm: AdmmConfig = AdmmConfig()
    series: SeriesConfig = SeriesConfig()
    tls: TlsConfig | None = None
    journal: JournalConfig = JournalConfig()
    timeouts: TimeoutsConfig = TimeoutsConfig()
    metrics: MetricsConfig | None = None
    log: LogConfig = LogConfig()
    neighbors: tuple[NeighborConfig, ...] = ()
    faults: tuple[Fault, ...] = ()
    value_faults: tuple[ValueFault, ...] = ()

    _source: Path = PrivateAttr(Path(CONFIG_FILE))

    @property
    def source(self) -> Path:
        """The file that this was read from."""
        return self._source

    def with_series(self, **changes: object) -> Self:
        """As flags override the file. None changes nothing."""
        given = {name: value for name, value in changes.items() if value is not None}
        series = self.series.model_copy(update=given)
        # Only in a series can a stand-in make use of those links.
        neighbors = tuple(each for each in self.neighbors if series.file or not each.standby)
        return self.model_copy(update={"series": series, "neighbors": neighbors})

    @property
    def problem_file(self) -> Path | None:
        return (self.series.file and self.series.problem) or self.problem.file

    def locate(self, path: Path) -> Path:
        return self._source.parent / path

    @property
    def journal_path(self) -> Path:
        return self.locate(self.state / self.journal.path)

    @property
    def result_path(self) -> Path:
        return self.locate(self.state / RESULT_FILE)

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        neighbors = [neighbor.id for neighbor in self.neighbors]
        for field, ids in (("agents", self.agents), ("neighbors", neighbors)):
            if twice := [name for name, count in Counter(ids).items() if count > 1]:
                raise ValueError(f"{field}: {twice[0]!r} is listed twice")
        if self.agent not in self.agents:
            raise ValueError(f"agent: {self.agent!r} is not among agents")
        for neighbor in neighbors:
            if neighbor == self.agent or neighbor not in self.agents:
                raise ValueError(f"neighbors: {neighbor!r} is not another one of agents")
        neighbors = [each.id for each in self.neighbors if not each.standby]
        others = len(self.agents) - 1
        if others and not neighbors:
            raise ValueError("neighbors: none is given, so the other agents cannot be reached")
        least = min(others, 1 if len(neighbors) == others else 2)
        if self.diameter < least:
            raise ValueError(f"diameter: is at least {least} with these agents and neighbors")
        return self

    @model_validator(mode="after")
    def _check_deputies(self) -> Self:
        deputies, near = self.series.deputies, {n.id for n in self.neighbors if not n.standby}
        for agent, deputy in deputies.items():
            if agent == deputy or not {agent, deputy}.issubset(self.agents):
                raise ValueError(f"series.deputies: {agent!r} and {deputy!r} are not two of agents")
            if self.agent in (agent, deputy) and near.isdisjoint((agent, deputy)):
                raise ValueError(f"series.deputies: {agent!r} and {deputy!r} are not neighbors")
        if self.problem.sums and self.agent in deputies:
            raise ValueError(f"series.deputies: {NO_STAND_IN}")
        if self.series.rests and self.agent not in deputies:
            raise ValueError("series.rests: this agent has no deputy to leave those rows to")
        if sharing := [each.id for each in self.neighbors if each.standby and each.shares]:
            raise ValueError(f"neighbors: {sharing[0]!r} is on standby, and so shares nothing")
        return self

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.insecure == (self.tls is not None):
            raise ValueError("give either a [tls] table or insecure = true")
        if self.insecure and (named := [each.id for each in self.neighbors if each.ca]):
            raise ValueError(f"neighbors: {named[0]!r} has a ca, which needs a [tls] table")
        certified = self.termination.mode.signed
        if certified or self.series.deputies:
            if self.termination.signing_key is None:
                who = "certified termination needs" if certified else "deputies need"
                raise ValueError(f"termination.signing_key: {who} one")
            if odd := sorted(set(self.agents) ^ set(self.termination.public_keys)):
                raise ValueError(
                    f"termination.public_keys: needs one key for each of agents; see {odd[0]!r}"
                )
        return self


def load_config(path: Path, state: Path | None = None) -> AgentConfig:
    """Read an agent.toml, given the file or its folder. `state` overrides the file's own."""
    if path.is_dir():
        path /= CONFIG_FILE
        if not path.exists() and (inner := sorted(path.parent.glob(f"*/{CONFIG_FILE}"))):
            raise InputError(f"{path}: no such file; name one agent, such as {inner[0].parent}")
        if not path.exists():
            raise InputError(f"{path}: No such file or directory; {WRITTEN_BY}")
    config = read_toml(path, AgentConfig)
    if state is not None:
        config = config.model_copy(update={"state": state.absolute()})
    config._source = path
    return config


def write_config(config: AgentConfig, path: Path) -> None:
    """Write the fields that were set; the others keep their defaults."""
    table = config.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    if config.problem.args:
        # As JSON, a date would turn into text and an infinity into null.
        table["problem"]["args"] = config.problem.args
    if config.problem.sums:
        table["problem"] |= config.problem.model_dump(include={"sums"}, exclude_none=True)
    for fault in (*table.get("faults", ()), *table.get("value_faults", ())):
        if "rounds" in fault:
            # TOML has no null, and [first] says the same as [first, null].
            fault["rounds"] = [[end for end in span if end is not None] for span in fault["rounds"]]
    secret = bool(config.proxy and Proxy.parse(config.proxy).authorization)
    write_whole(path, tomli_w.dumps({"format": config.format} | table).encode(), private=secret)
