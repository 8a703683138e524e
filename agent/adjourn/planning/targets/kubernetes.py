"""Kubernetes manifests: for each agent a Secret with its bundle, a Service and a StatefulSet."""

import base64
import re
from collections.abc import Iterable
from pathlib import Path

from adjourn.daemon.config import split_address
from adjourn.errors import InputError
from adjourn.files import read_bytes, write_whole
from adjourn.planning.manifest import MANIFEST_FILE, OPERATOR_FOLDER, Manifest
from adjourn.planning.targets import containers
from adjourn.planning.targets.yaml_text import Table, to_yaml

KUBERNETES_FILE = "kubernetes.yaml"
SECRET_LIMIT_BYTES = 2**20

OPERATOR = "adjourn-operator"
_PORT_NAME = "peer"
_COMMENT = (
    "This file holds private keys and data.\n"
    f"kubectl apply --server-side --namespace NAME -f {KUBERNETES_FILE}"
)


def write_together(folder: Path, manifest: Manifest, image: str) -> None:
    """One file for one namespace, in which agents find each other by their Services' names."""
    # Headless, so that no proxy stands between two agents.
    reach = {"clusterIP": "None"}
    objects = [
        each for a in manifest.addresses for each in _agent(folder, manifest, a, image, reach)
    ]
    _write(folder, [*objects, *_operator(folder, image)])


def write_apart(folder: Path, manifest: Manifest, image: str) -> None:
    """A file in each bundle, for a cluster that the others reach through a load balancer."""
    for agent in manifest.addresses:
        _write(folder / agent, _agent(folder, manifest, agent, image, {"type": "LoadBalancer"}))


def _write(folder: Path, objects: list[Table]) -> None:
    write_whole(folder / KUBERNETES_FILE, to_yaml(_COMMENT, objects).encode(), private=True)


def _agent(folder: Path, manifest: Manifest, agent: str, image: str, reach: Table) -> list[Table]:
    name = containers.service_name(agent)
    _, port = split_address(manifest.addresses[agent])
    secret, volume = _secret(name, folder / agent, (folder / agent).rglob("*"))
    service = {
        **reach,
        # Neighbors must find an agent as soon as it listens, not a probe's period later.
        "publishNotReadyAddresses": True,
        "selector": _labels(name),
        "ports": [{"name": _PORT_NAME, "port": port, "targetPort": _PORT_NAME}],
    }
    # The kubelet's gRPC probe cannot present a certificate.
    container = {
        "args": containers.agent_arguments(manifest.run_id),
        "ports": [{"name": _PORT_NAME, "containerPort": port}],
        "startupProbe": {
            "tcpSocket": {"port": _PORT_NAME},
            "periodSeconds": 2,
            "failureThreshold": 300,
        },
        "readinessProbe": {"tcpSocket": {"port": _PORT_NAME}},
        "livenessProbe": {
            "exec": {"command": ["sh", "-c", containers.HEALTH_CHECK]},
            "periodSeconds": 15,
            "timeoutSeconds": 10,
        },
        "resources": {"requests": {"cpu": "100m", "memory": "128Mi"}},
    }
    mounts = {"files": containers.BUNDLE, "state": containers.STATE}
    claim = {"accessModes": ["ReadWriteOnce"], "resources": {"requests": {"storage": "1Gi"}}}
    stateful_set = {
        "serviceName": name,
        **_one_pod(name, image, container, volume, mounts),
        "volumeClaimTemplates": [{"metadata": {"name": "state"}, "spec": claim}],
    }
    return [
        secret,
        _object("v1", "Service", name, spec=service),
        _object("apps/v1", "StatefulSet", name, spec=stateful_set),
    ]


def _operator(folder: Path, image: str) -> list[Table]:
    """An idle pod in which to run `status` and `collect`: the agents' names resolve only inside."""
    files = [folder / MANIFEST_FILE, *(folder / OPERATOR_FOLDER).glob("*")]
    secret, volume = _secret(OPERATOR, folder, files)
    container = {"command": ["sh", "-c", "trap exit TERM; sleep infinity & wait"]}
    pod = _one_pod(OPERATOR, image, container, volume, {"files": containers.PLAN})
    return [secret, _object("apps/v1", "Deployment", OPERATOR, spec=pod)]


def _secret(name: str, folder: Path, paths: Iterable[Path]) -> tuple[Table, Table]:
    """A Secret with these files, and the volume that lays them out as they are in `folder`."""
    files = {p.relative_to(folder).as_posix(): read_bytes(p) for p in sorted(paths) if p.is_file()}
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
    name: str, image: str, container: Table, files: Table, mounts: dict[str, str]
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
    return {
        "replicas": 1,
        "selector": {"matchLabels": _labels(name)},
        "template": {"metadata": {"labels": _labels(name)}, "spec": pod},
    }


def _object(api_version: str, kind: str, name: str, **body: Table) -> Table:
    metadata = {"name": name, "labels": _labels(name)}
    return {"apiVersion": api_version, "kind": kind, "metadata": metadata, **body}


def _labels(name: str) -> Table:
    return {"app.kubernetes.io/name": "adjourn", "app.kubernetes.io/instance": name}
