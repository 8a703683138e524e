"""A systemd unit in a bundle.

The installed bundle stays root's. Each start copies it for a user that systemd makes for that one
agent, so whatever root has put there can be read, and by no other agent on the machine.
LoadCredential would do the same, but it flattens folders and takes only 1 MB.
"""

import shlex
from pathlib import Path

from adjourn import exit_codes
from adjourn.daemon.config import CONFIG_FILE, AgentConfig, split_address
from adjourn.errors import InputError
from adjourn.files import write_whole
from adjourn.planning.targets.names import file_name

EXECUTABLE = "/opt/adjourn/bin/adjourn"
_BUNDLES = "/etc/adjourn"
_FIRST_UNPRIVILEGED_PORT = 1024

_UNIT = """\
# To start this run, also in place of an earlier one, do this as root in this file's folder:
{steps}

[Unit]
Description=Adjourn agent {agent} of run {run}
Wants=network-online.target
After=network-online.target
AssertPathExists={bundles}/{agent}/{config_file}
# However long a fault lasts, the run goes on once it has passed.
StartLimitIntervalSec=0

[Service]
Type=exec
ExecStartPre=+/bin/sh -c 'cp -rLT {bundles}/{agent} {copy} \\
    && chown -R --reference=%t/adjourn/{agent} {copy} || exit {codes.PASSING_FAULT}'
ExecStart="{executable}" agent {copy} --stay --state %S/adjourn/{agent}/{run}
SyslogIdentifier=adjourn-{agent}
Restart=always
RestartSec=3
# Bad input, which another start would not change.
RestartPreventExitStatus={codes.BAD_INPUT}
# Stopped before the run had converged.
SuccessExitStatus={codes.NOT_CONVERGED}

DynamicUser=yes
RuntimeDirectory=adjourn/{agent}
RuntimeDirectoryMode=0700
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


def write_unit(bundle: Path, config: AgentConfig, executable: str) -> None:
    agent = file_name(config.agent)
    _, port = split_address(config.listen)
    unit = _UNIT.format(
        steps="\n".join(f"#   {step}" for step in install_steps(Path(), config.agent)),
        agent=agent,
        run=file_name(config.run_id),
        bundles=_BUNDLES,
        config_file=CONFIG_FILE,
        copy=f"%t/adjourn/{agent}/bundle",
        codes=exit_codes,
        executable=executable.replace("%", "%%"),
        privileges=_LOW_PORT if port < _FIRST_UNPRIVILEGED_PORT else _NO_PRIVILEGES,
    )
    write_whole(bundle / f"{unit_name(config.agent)}.service", unit.encode())


def unit_name(agent: str) -> str:
    return f"adjourn-{file_name(agent)}"


def install_steps(bundle: Path, agent: str) -> list[str]:
    """Commands for root, the same for the first run and for every later one."""
    unit, installed = unit_name(agent), f"{_BUNDLES}/{file_name(agent)}"
    return [
        f"install -d -m 700 {_BUNDLES} && cp -rT -- {shlex.quote(str(bundle))} {installed}",
        f"install -m 644 {installed}/{unit}.service /etc/systemd/system/",
        f"systemctl daemon-reload && systemctl enable {unit} && systemctl restart {unit}",
    ]
