"""Kubernetes manifests: for each agent a Secret with its bundle, a Service and a StatefulSet."""

import base64
import hashlib
import ipaddress
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from adjourn.daemon.config import (
    INTERVALS_FOLDER,
    RESULT_FILE,
    AgentConfig,
    load_config,
    split_address,
)
from adjourn.errors import InputError
from adjourn.files import read_bytes, write_whole
from adjourn.planning.manifest import MANIFEST_FILE, OPERATOR_FOLDER, Manifest, read_manifest
from adjourn.planning.targets import containers
from adjourn.planning.targets.compose import COMPOSE_FILE
from adjourn.planning.targets.names import service_name
from adjourn.planning.targets.yaml_text import Table, to_yaml

KUBERNETES_FILE = "kubernetes.yaml"
APPLY = "kubectl apply --server-side -f"
SECRET_LIMIT_BYTES = 2**20

OPERATOR = "adjourn-operator"
_PORT_NAME = "peer"
_LEFT_OUT = (KUBERNETES_FILE, COMPOSE_FILE, "adjourn-*.service", "agent.log")
_JOURNAL = "journal.db"
_COMMENT = (
    "This file holds private keys and data.\n"
    f"kubectl apply --server-side --namespace NAME -f {KUBERNETES_FILE}"
)


def write_together(folder: Path, manifest: Manifest, image: str) -> None:
    """One file for one namespace, in which agents find each other by their Services' names."""
    # Headless, so that no proxy stands between two agents.
    reach = {"clusterIP": "None"}
    configs = [load_config(folder / agent) for agent in manifest.addresses]
    objects = [each for c in configs for each in _agent(c.source.parent, c, image, reach)]
    _write(folder, [*objects, *_operator(folder, image)])


def write_alone(bundle: Path, config: AgentConfig, image: str) -> None:
    """A file in the bundle, for a cluster that the others reach through a load balancer."""
    reach = {"type": "LoadBalancer"} if _takes_calls(config) else None
    _write(bundle, _agent(bundle, config, image, reach))


def _takes_calls(config: AgentConfig) -> bool:
    host, port = split_address(config.listen)
    with suppress(ValueError):
        address = ipaddress.ip_address("127.0.0.1" if host == "localhost" else host)
        if address.is_loopback or address.is_unspecified:
            return address.is_unspecified
    raise InputError(
        f"{config.source}: listen: a pod does not have the address {host}; write 0.0.0.0:{port}"
    )


def _write(folder: Path, objects: list[Table]) -> None:
    write_whole(folder / KUBERNETES_FILE, to_yaml(_COMMENT, objects).encode(), private=True)


def _agent(bundle: Path, config: AgentConfig, image: str, reach: Table | None) -> list[Table]:
    """Without `reach` the agent only dials, and gets no Service."""
    name = service_name(config.agent)
    _, port = split_address(config.listen)
    secret, volume = _secret(name, bundle, _contents(bundle, _bundle_files(bundle, config)))
    # The kubelet's gRPC probe cannot present a certificate.
    container = {
        "command": [containers.SERVICE],
        "args": containers.agent_arguments(config.run_id),
        "ports": [{"name": _PORT_NAME, "containerPort": port}] if reach else [],
        "startupProbe": _probe(containers.ALIVE_CHECK, 2) | {"failureThreshold": 300},
        "readinessProbe": _probe(containers.HEALTH_CHECK, 5),
        "livenessProbe": _probe(containers.ALIVE_CHECK, 15),
        "resources": {"requests": {"cpu": "100m", "memory": "128Mi"}},
    }
    mounts = {"files": containers.BUNDLE, "state": containers.STATE}
    claim = {"accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": "1Gi"}}}
    stateful_set = {
        "serviceName": name,
        # Under the default, a pod that is not ready is never replaced by the next run's.
        "podManagementPolicy": "Parallel",
        **_one_pod(name, image, container, secret, volume, mounts),
        "volumeClaimTemplates": [{"metadata": {"name": "state"}, "spec": claim}],
    }
    services = [_service(name, port, reach)] if reach else []
    return [secret, *services, _object("apps/v1", "StatefulSet", name, spec=stateful_set)]


def _bundle_files(bundle: Path, config: AgentConfig) -> Iterator[Path]:
    """Without what runs and engines have left in an owner's folder."""
    left = {path for pattern in (*_LEFT_OUT, "**/*.pyc") for path in bundle.glob(pattern)}
    if config.series.problem and not config.series.file:
        # A Secret has little room.
        left.add(bundle / config.series.problem)
    for part in bundle.rglob(f"{_JOURNAL}*"):
        left |= {part, part.with_name(RESULT_FILE), *part.parent.glob(f"{INTERVALS_FOLDER}*/*")}
    return (path for path in bundle.rglob("*") if path not in left)


def _service(name: str, port: int, reach: Table) -> Table:
    service = {
        **reach,
        # A suspended agent is not ready, and can go on only if its neighbors still find it.
        "publishNotReadyAddresses": True,
        "selector": _labels(name),
        "ports": [{"name": _PORT_NAME, "port": port, "targetPort": _PORT_NAME}],
    }
    return _object("v1", "Service", name, spec=service)


def _probe(check: str, period_seconds: int) -> Table:
    command = ["sh", "-c", check]
    return {"exec": {"command": command}, "periodSeconds": period_seconds, "timeoutSeconds": 10}


def _operator(folder: Path, image: str) -> list[Table]:
    """An idle pod in which to run `status` and `collect`: the agents' names resolve only inside."""
    files = _contents(folder, [folder / MANIFEST_FILE, *(folder / OPERATOR_FOLDER).glob("*")])
    if sum(map(len, files.values())) > SECRET_LIMIT_BYTES:
        # A large grid's names are not worth losing the deployment for.
        files[MANIFEST_FILE] = read_manifest(folder).model_dump_json(exclude={"labels"}).encode()
    secret, volume = _secret(OPERATOR, folder, files)
    container = {"command": ["sh", "-c", "trap exit TERM; sleep infinity & wait"]}
    pod = _one_pod(OPERATOR, image, container, secret, volume, {"files": containers.PLAN})
    return [secret, _object("apps/v1", "Deployment", OPERATOR, spec=pod)]


def _contents(folder: Path, paths: Iterable[Path]) -> dict[str, bytes]:
    return {p.relative_to(folder).as_posix(): read_bytes(p) for p in sorted(paths) if p.is_file()}


def _secret(name: str, folder: Path, files: dict[str, bytes]) -> tuple[Table, Table]:
    """A Secret with these files, and the volume that lays them out as they are in `folder`."""
    if (size := sum(map(len, files.values()))) > SECRET_LIMIT_BYTES:
        raise InputError(
            f"{folder} holds {size:,} bytes, and a Kubernetes Secret takes {SECRET_LIMIT_BYTES:,}:"
            " split the problem among more agents, or let a factory read its data from a volume"
        )
    # A key allows few signs and no folders.
    keys = {
        path: f"{number}-{re.sub(r'[^A-Za-z0-9.]', '-', path)[-200:]}"
        for number, path in enumerate(files, 1)
    }
    data = {keys[path]: base64.b64encode(content).decode() for path, content in files.items()}
    items = [{"key": key, "path": path} for path, key in keys.items()]
    # The files belong to root and to the pod's fsGroup.
    source = {"secretName": name, "defaultMode": 0o440, "items": items}
    return _object("v1", "Secret", name, data=data), {"name": "files", "secret": source}


def _one_pod(
    name: str, image: str, container: Table, secret: Table, files: Table, mounts: dict[str, str]
) -> Table:
    """Confined as the `restricted` Pod Security Standard asks."""
    container = {
        "name": "adjourn",
        "image": image,
        "imagePullPolicy": "IfNotPresent",
        **container,
        "volumeMounts": [
            {"name": volume, "mountPath": path}
            for volume, path in (mounts | {"scratch": containers.SCRATCH}).items()
        ],
        "securityContext": {
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        },
    }
    pod = {
        "automountServiceAccountToken": False,
        "enableServiceLinks": False,
        "securityContext": {
            "runAsNonRoot": True,
            **dict.fromkeys(("runAsUser", "runAsGroup", "fsGroup"), containers.USER_ID),
            "seccompProfile": {"type": "RuntimeDefault"},
        },
        "containers": [container],
        "volumes": [files, {"name": "scratch", "emptyDir": {}}],
    }
    # An agent reads its files once, so new ones must bring a new pod.
    digest = hashlib.sha256(json.dumps(secret["data"]).encode()).hexdigest()
    metadata = {"labels": _labels(name), "annotations": {"checksum/files": digest}}
    return {
        "replicas": 1,
        "selector": {"matchLabels": _labels(name)},
        "template": {"metadata": metadata, "spec": pod},
    }


def _object(api_version: str, kind: str, name: str, **body: Table) -> Table:
    metadata = {"name": name, "labels": _labels(name)}
    return {"apiVersion": api_version, "kind": kind, "metadata": metadata, **body}


def _labels(name: str) -> Table:
    return {"app.kubernetes.io/name": "adjourn", "app.kubernetes.io/instance": name}
