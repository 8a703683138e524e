"""Checking a stored result's certificates and signed figures, with no agent running."""

from pathlib import Path

from pydantic import BaseModel

from adjourn.audit.evidence import Evidence
from adjourn.audit.examination import explain
from adjourn.daemon.config import interval_path
from adjourn.errors import InputError
from adjourn.planning.manifest import TRUSTED, RunDescription, has_manifest, read_manifest
from adjourn.results.audit import Audit, public_keys, review
from adjourn.results.collect import collect_any
from adjourn.results.interval_run import IntervalRun, consent_faults, keys_of
from adjourn.results.run_result import RunResult
from adjourn.results.series_result import Interval, SeriesResult, read_any_result
from adjourn.results.signed_answer import SignedAnswer
from adjourn.standing.result import interval_id
from adjourn.status import Status
from adjourn.stored import read_stored
from adjourn.termination.protocol import Certificate, Keys, Suspect
from adjourn.termination.signing import verify_with

_MOST_FAULTS = 20
_DESCRIPTION = "without --plan: the keys, links, model, sense and units, and the tolerance of {:g}"


class Finding(BaseModel):
    valid: bool
    faults: list[str]
    run_id: str
    solution_round: int | None
    signatures: int
    keys_from: str
    intervals: int | None = None
    certified: int | None = None
    """Of a series: how many intervals have a valid certificate."""
    offers: int = 0
    """How many offers of the solution round, each one way on one link, are shown as signed."""
    unsigned: list[str] = []
    """The figures that no signature covers."""
    audit: Audit | None = None
    """Done again, from the evidence. A series has one for each interval, and none here."""
    suspects: list[Suspect] = []
    """The agents that the evidence convicts."""


def check_certificate(source: Path, plan: Path | None = None) -> Finding:
    """A result vouches for its own keys, so only a plan that one trusts rules out forgery.

    In a series, each interval that is said to have converged must have a certificate.
    """
    result: RunResult | SeriesResult
    if has_manifest(source):
        plan = plan or source
        checker = _Checker(read_manifest(plan), plan)
        result = collect_any(source, ask_agents=False, on_interval=checker.add_interval)
    else:
        result = read_any_result(source)
        checker = _Checker(read_manifest(plan) if plan else result, plan or source)
        for line in result.intervals if isinstance(result, SeriesResult) else ():
            folder = source if source.is_dir() else source.parent
            kept = line.status is Status.UNCONFIRMED and interval_path(folder, line.number).exists()
            if line.status is Status.CONVERGED or kept:
                checker.add_stored(line, folder)
    if isinstance(result, SeriesResult):
        checker.close(result)
    else:
        checker.faults = checker.find_faults(result)
    if not plan:
        checker.unsigned[_DESCRIPTION.format(result.tolerance)] = None
    checker.unsigned["CSV files"] = None
    more = len(checker.faults) - _MOST_FAULTS
    return Finding(
        valid=not checker.faults,
        faults=checker.faults[:_MOST_FAULTS] + [f"and {more:,} more"] * (more > 0),
        run_id=result.run_id,
        solution_round=result.solution_round if isinstance(result, RunResult) else None,
        signatures=checker.signatures,
        keys_from=f"the plan {plan}" if plan else "the result itself",
        intervals=len(result.intervals) if isinstance(result, SeriesResult) else None,
        certified=checker.certified if isinstance(result, SeriesResult) else None,
        offers=checker.offers,
        unsigned=list(checker.unsigned),
        audit=checker.audit if isinstance(result, RunResult) else None,
        suspects=list(checker.suspects.values()),
    )


class _Checker:
    def __init__(self, trusted: RunDescription, place: Path) -> None:
        if not trusted.termination.signed:
            raise InputError(
                f"{place}: termination is {trusted.termination}, which leaves no certificate;"
                " only a run with --termination certified or certified-async, and its own plan,"
                " can be verified"
            )
        self._trusted, self._run_id = trusted, trusted.run_id
        if isinstance(trusted, IntervalRun):
            ending = interval_id("", trusted.interval, trusted.stand_ins)
            self._run_id = trusted.run_id.removesuffix(ending)
        self.faults: list[str] = []
        self.signatures = self.certified = self.offers = 0
        self.unsigned: dict[str, None] = {}
        self.suspects: dict[str, Suspect] = {}
        self.audit: Audit | None = None

    def add_interval(self, run: IntervalRun) -> None:
        if run.vouched or run.suspects:
            faults = self.find_faults(run)
            self.faults += [f"interval {run.interval}: {fault}" for fault in faults]
            self.certified += not faults

    def add_stored(self, line: Interval, folder: Path) -> None:
        path = interval_path(folder, line.number)
        if not path.is_file():
            self.faults.append(f"interval {line.number}: there is no {path}")
            return
        run = read_stored(path, IntervalRun)
        said = (line.number, line.status, line.solution_round, line.stand_ins)
        alike = not run.vouched or line.objective == run.objective
        if alike and said == (run.interval, run.status, run.solution_round, run.stand_ins):
            self.add_interval(run)
        else:
            self.faults.append(f"interval {line.number}: {path} is not of what the series says")

    def close(self, series: SeriesResult) -> None:
        converged = series.counts()[Status.CONVERGED]
        self.unsigned["the series' own tables of flows and prices, unlike its intervals'"] = None
        self.unsigned["its length, labels and held costs, and intervals shown as failed"] = None
        if series.run_id != self._run_id:
            self.faults.insert(0, f"the series is of run {series.run_id}, not {self._run_id}")
        if not converged:
            self.faults.append(f"no interval has converged; the status is {series.status}")
        elif series.vouched and converged < len(series.intervals):
            self.faults.append("the series is said to have converged, but not all intervals are")
        if any(line.number != number for number, line in enumerate(series.intervals, 1)):
            self.faults.append("an interval is left out, or stands twice")

    def find_faults(self, result: RunResult) -> list[str]:
        certificate, keys = result.certificate, public_keys(self._trusted, self._run_id)
        self.signatures += len(certificate.signatures) if certificate else 0
        if keys and isinstance(result, IntervalRun):
            if faults := consent_faults(self._trusted, self._run_id, result):
                return faults
            keys = keys_of(self._trusted, self._run_id, result.interval, result.consents)
        if not keys:
            return ["a public key is not hexadecimal"]
        found = review(
            self._trusted, keys, result.evidence or Evidence(), certificate, result.agents
        )
        self.suspects |= {each.agent: each for each in found.suspects}
        faults = [explain([each]) for each in found.suspects]
        for name in (it for it in TRUSTED if getattr(result, it) != getattr(self._trusted, it)):
            faults.append(f"the result's {name} is not that of the run that is trusted")
        for agent in {each.agent for each in result.suspects} - self.suspects.keys():
            faults.append(f"agent {agent} is named as a suspect, but the evidence does not show it")
        if certificate is None:
            return [*faults, f"there is no certificate; the run's status is {result.status}"]
        if stop_faults := self._stop_faults(result, certificate, keys):
            return faults + stop_faults
        stand_ins = result.stand_ins if isinstance(result, IntervalRun) else ()
        answer = SignedAnswer(result, found, self._trusted, stand_ins)
        self.offers += len(answer.offers)
        self.unsigned |= dict.fromkeys(answer.unsigned())
        self.audit = found.audit
        if result.audit and found.audit:
            for agent in (it for it in result.audit.passed if it in found.audit.skipped):
                faults.append(f"agent {agent} is said to have passed the audit, but had none")
        # In the first release, an unconfirmed run's certificate was valid.
        excused = result.status is Status.UNCONFIRMED and not result.evidence
        if not (result.vouched or excused or faults):
            faults.append(f"the stop is certified, but the run is {result.status}: {result.reason}")
        return list(dict.fromkeys([*faults, *found.doubts, *answer.faults()]))

    def _stop_faults(self, result: RunResult, certificate: Certificate, keys: Keys) -> list[str]:
        if not certificate.run_id == result.run_id == keys.run_id:
            named = result.run_id if certificate.run_id == keys.run_id else certificate.run_id
            return [f"the certificate or its result is of run {named}, not {keys.run_id}"]
        faults = verify_with(certificate, keys)
        if odd := set(keys.public) ^ {*result.agents, *result.others}:
            faults.append(f"agent {min(odd)} lacks a public key or a result")
        rounds = {each.solution_check for each in result.agents.values()}
        if self._trusted.termination.has_barrier:
            rounds = {each.solution_round for each in result.agents.values()}
            rounds.add(result.solution_round)
        latest = max(certificate.times.values(), default=None)
        times = {each.solution_time for each in result.agents.values() if each.vouched}
        if unsigned := times - {latest}:
            faults.append(
                f"the latest time signed is {latest}, but the result gives {unsigned.pop()}"
            )
        if other := rounds - {certificate.round}:
            faults.append(
                f"round {certificate.round} is certified, but the result gives {other.pop()}"
            )
        return faults
