import pytest

from adjourn.errors import InputError
from adjourn.planning.hosts import read_hosts


def read(folder, text, base_port=7000):
    (folder / "hosts.csv").write_text(text)
    return read_hosts(folder / "hosts.csv", ["1", "2", "North"], base_port)


@pytest.mark.parametrize(
    "text",
    [
        "1,a.example:81\n2,[fd00::1]:82\nNorth,10.0.0.3",
        "Agent;Host;Port\n1;A.Example.;81\n2;FD00:0::1;82.0\nnorth;10.0.0.3;",
        "port,ip address,area\n81,a.example,1\n82,fd00::1,2\n,10.0.0.3,NORTH",
        "Hosts for 2025\n1 a.example 81\n2  [fd00::1]:82\nNorth\t10.0.0.3 # rack 4",
        "1.0, a.example : 81\n2, fd00::1 82\nNorth, 10.0.0.3",
    ],
)
def test_hosts_are_read_in_every_usual_form(tmp_path, text):
    assert read(tmp_path, text) == {
        "1": "a.example:81",
        "2": "[fd00::1]:82",
        "North": "10.0.0.3:7000",
    }


def test_agents_on_one_host_take_the_next_free_ports(tmp_path):
    addresses = read(tmp_path, "North,box\n2,BOX:7001\n1,box")
    assert addresses == {"1": "box:7000", "2": "box:7001", "North": "box:7002"}


def test_ports_can_run_out(tmp_path):
    with pytest.raises(InputError, match="line 2: no port is left on box"):
        read(tmp_path, "1,box\n2,box\nNorth,other", base_port=65535)


@pytest.mark.parametrize(
    ("last_row", "message"),
    [
        ("", "no host for these agents: North"),
        ("South,c", "line 3: no agent is named 'South'; there are 1, 2, North"),
        ("1,c", "line 3: agent 1 is already on line 1"),
        ("North,", "line 3: the host is missing"),
        ("North,a:81", "line 3: a:81 is also on line 1"),
        ("North,c:70000", "line 3: the port must be from 1 to 65535"),
        ("North,c:1,2", "line 3: two ports"),
        ("North,https://c", "line 3: .* no scheme"),
        ("North,0.0.0.0", "line 3: other machines cannot connect"),
        *[
            (f"North,{host}", "line 3: .* neither a host name nor an IP address")
            for host in ("10.0.0.256", "10.0.3", "$(id)", "-c", "a..b", "my box", "me@c")
        ],
    ],
)
def test_a_fault_is_named_by_line(tmp_path, last_row, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, f"1,a:81\n2,b\n{last_row}\n")
