"""A systemd unit in each bundle.

The bundle is installed as the unit's state directory. systemd then gives it to a user that it
makes for that one agent, so keys stay 0600 and agents on one machine cannot read each other's.
"""

from pathlib import Path

from adjourn.daemon.config import split_address
from adjourn.errors import InputError
from adjourn.files import write_whole
from adjourn.planning.manifest import Manifest

EXECUTABLE = "/opt/adjourn/bin/adjourn"
_FIRST_UNPRIVILEGED_PORT = 1024

_UNIT = """\
# Copy this folder to /var/lib/adjourn/{agent} and this file to /etc/systemd/system, then:
# systemctl enable --now adjourn-{agent}

[Unit]
Description=Adjourn agent {agent} of run {run_id}
Wants=network-online.target
After=network-online.target

[Service]
Type=exec
ExecStart="{executable}" agent %S/adjourn/{agent} --stay
SyslogIdentifier=adjourn-{agent}
Restart=on-failure
RestartSec=2
# 1: the run ended without converging. 2: bad input. Starting again would change neither.
RestartPreventExitStatus=1 2

DynamicUser=yes
StateDirectory=adjourn/{agent}
StateDirectoryMode=0700
UMask=0077
{privileges}
LockPersonality=yes
NoNewPrivileges=yes
PrivateDevices=yes
PrivateTmp=yes
ProtectClock=yes
ProtectControlGroups=yes
ProtectHome=yes
ProtectHostname=yes
ProtectKernelLogs=yes
ProtectKernelModules=yes
ProtectKernelTunables=yes
ProtectProc=invisible
ProtectSystem=strict
# Resolving a name takes the last two.
RestrictAddressFamilies=AF_INET AF_INET6 AF_UNIX AF_NETLINK
RestrictNamespaces=yes
RestrictRealtime=yes
SystemCallArchitectures=native
SystemCallFilter=@system-service
SystemCallFilter=~@privileged
SystemCallErrorNumber=EPERM

[Install]
WantedBy=multi-user.target
"""
_NO_PRIVILEGES = "CapabilityBoundingSet="
_LOW_PORT = "CapabilityBoundingSet=CAP_NET_BIND_SERVICE\nAmbientCapabilities=CAP_NET_BIND_SERVICE"


def check_executable(executable: str) -> None:
    """systemd refuses these signs in a program's path, however they are escaped."""
    if not executable.startswith("/") or not executable.isprintable() or {*executable} & {*"\"'\\"}:
        raise InputError(
            f"--executable {executable!r}: systemd needs an absolute path"
            " without quotes, backslashes or control characters"
        )


def write_units(folder: Path, manifest: Manifest, executable: str) -> None:
    for agent, address in manifest.addresses.items():
        _, port = split_address(address)
        unit = _UNIT.format(
            agent=agent,
            run_id=manifest.run_id,
            executable=executable.replace("%", "%%"),
            privileges=_LOW_PORT if port < _FIRST_UNPRIVILEGED_PORT else _NO_PRIVILEGES,
        )
        write_whole(folder / agent / f"adjourn-{agent}.service", unit.encode())
