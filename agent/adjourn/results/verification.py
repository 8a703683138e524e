"""Checking a stored result's certificate, with no agent running."""

from pathlib import Path

from pydantic import BaseModel

from adjourn.errors import InputError
from adjourn.planning.manifest import RunDescription, has_manifest, read_manifest
from adjourn.results.collect import collect
from adjourn.results.run_result import RunResult, read_result
from adjourn.termination.protocol import Mode
from adjourn.termination.signing import verify


class Finding(BaseModel):
    valid: bool
    faults: list[str]
    run_id: str
    solution_round: int | None
    signatures: int
    keys_from: str


def check_certificate(source: Path, plan: Path | None = None) -> Finding:
    """A result vouches for its own keys, so only a plan that one trusts rules out forgery."""
    if has_manifest(source):
        result, plan = collect(source, ask_agents=False), plan or source
    else:
        result = read_result(source)
    trusted = read_manifest(plan) if plan else result
    if trusted.termination is not Mode.CERTIFIED:
        raise InputError(
            f"{plan or source}: termination is {trusted.termination}, which leaves no certificate;"
            " only a run with --termination certified, and its own plan, can be verified"
        )
    faults = _find_faults(result, trusted)
    return Finding(
        valid=not faults,
        faults=faults,
        run_id=result.run_id,
        solution_round=result.solution_round,
        signatures=len(result.certificate.signatures) if result.certificate else 0,
        keys_from=f"the plan {plan}" if plan else "the result itself",
    )


def _find_faults(result: RunResult, trusted: RunDescription) -> list[str]:
    certificate = result.certificate
    if certificate is None:
        return [f"there is no certificate; the run's status is {result.status}"]
    try:
        keys = {agent: bytes.fromhex(key) for agent, key in trusted.public_keys.items()}
    except ValueError:
        return ["a public key is not hexadecimal"]
    faults = verify(certificate, keys)
    if not certificate.run_id == result.run_id == trusted.run_id:
        faults.append(f"the certificate is of run {certificate.run_id}, not {trusted.run_id}")
    if odd := set(keys) ^ {*result.agents, *result.others}:
        faults.append(f"agent {min(odd)} lacks a public key or a result")
    rounds = {result.solution_round, *(each.solution_round for each in result.agents.values())}
    if other := rounds - {certificate.round}:
        faults.append(f"round {certificate.round} is certified, but the result gives {other.pop()}")
    return faults
