"""Four agents on a line, of which b may cheat. Honest ones meet at 3.5."""

from dataclasses import replace

from adjourn import ValueFault
from adjourn.results.combining import combine
from adjourn.simulation.network import MemoryNetwork
from adjourn.v1.audit_pb2 import Account
from tests.toys import layout_of, line_job


def lie(kind="steer", first=9, **fields):
    return {"b": (ValueFault(kind, ((first,),), **fields),)}


class Run:
    def __init__(self, job=None, conditions=None, layout=None, termination="certified", **choices):
        job = job or line_job(4)
        self.layout = layout or layout_of(job, termination=termination, **choices)
        self.network = MemoryNetwork(self.layout.specs, job.problems, conditions)
        self.nodes = self.network.nodes

    def finish(self):
        self.parts = self.network.run()
        return combine(self.layout.manifest, self.parts)

    def forge(self, change):
        """b signs its accounts only after `change` has been at them."""
        books = self.nodes["b"]._auditing._auditor.books
        write = books.write

        def forged(*arguments):
            account = Account.FromString(write(*arguments))
            change(account)
            return account.SerializeToString()

        books.write = forged
        return self

    def intercept(self, change):
        """`change` may alter each frame of b's."""
        send = self.network._send

        def altered(sender, receiver, frame):
            if sender == "b":
                frame = type(frame).FromString(frame.SerializeToString())
                change(receiver, frame)
            send(sender, receiver, frame)

        self.network._send = altered
        return self

    def without(self, agent, **changes):
        """That agent alone is configured otherwise."""
        spec = replace(self.layout.specs[agent], **changes)
        self.nodes[agent] = self.network._create(agent, spec)
        return self


def named(result):
    return [suspect.agent for suspect in result.suspects]


def level(result):
    return result.values["a"]["x"]
