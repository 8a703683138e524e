"""What standing agents would leave, made from single runs."""

from adjourn.daemon.config import RESULT_FILE, interval_path
from adjourn.files import write_whole
from adjourn.node.result import AgentResult, Tally
from adjourn.planning.manifest import MANIFEST_FILE
from adjourn.simulation.network import MemoryNetwork
from adjourn.standing.consent import give_consent, interval_keys
from adjourn.standing.result import IntervalResult, interval_id
from adjourn.status import Status
from adjourn.termination import signing
from adjourn.termination.protocol import Certificate
from tests.toys import layout_of


class MadeUp:
    """In interval k, each agent's cost is k times that of the single run."""

    def __init__(self, job):
        layout = layout_of(job, termination="certified")
        self.manifest = layout.manifest.model_copy(update={"insecure": True})
        self.single = MemoryNetwork(layout.specs, job.problems).run()
        self.keys = signing.generate_keys(self.manifest.run_id, self.single)
        self.manifest.public_keys = {a: it.public[a].hex() for a, it in self.keys.items()}
        self.cost = sum(each.cost for each in self.single.values())

    def interval(self, number, absent=(), deputy=None, held=None):
        """`deputy` stands in for those `absent`, who leave no result."""
        consents = [give_consent(self.keys[a], a, deputy, held or number - 1) for a in absent]
        run_id = interval_id(self.manifest.run_id, number, absent)
        common = {"run_id": run_id, "certificate": self._certificate(run_id, consents, deputy)}
        results = {
            agent: IntervalResult(
                **dict(each) | common | {"cost": number * each.cost},
                interval=number,
                label=f"12:{number:02}",
                seconds=0.5,
                stand_ins=consents,
            )
            for agent, each in self.single.items()
            if agent not in absent
        }
        for agent in absent:
            stand_in = self.single[agent].model_copy(update=common | {"cost": 0.0})
            results[deputy].deputized[agent] = stand_in
        return results

    def failed(self, number, status=Status.DEADLINE_MISSED):
        update = {"status": status, "reason": "too late", "solution_round": None}
        return {a: it.model_copy(update=update) for a, it in self.interval(number).items()}

    def endings(self, count, status=Status.CONVERGED):
        common = {"run_id": self.manifest.run_id, "stop_round": 1, "neighbors": []}
        return {
            agent: AgentResult(**common, agent=agent, status=status, series=Tally(intervals=count))
            for agent in self.single
        }

    def write_plan(self, folder, intervals, endings):
        manifest = self.manifest.model_copy(deep=True)
        write_whole(folder / MANIFEST_FILE, manifest.model_dump_json().encode())
        for results in intervals:
            for agent, each in results.items():
                path = interval_path(folder / agent, each.interval)
                write_whole(path, each.model_dump_json().encode())
        for agent, each in endings.items():
            write_whole(folder / agent / RESULT_FILE, each.model_dump_json().encode())
        return folder

    def _certificate(self, run_id, consents, deputy):
        round_ = next(iter(self.single.values())).solution_round
        signatures = {}
        for agent in self.single:
            signer = deputy if any(each.agent == agent for each in consents) else agent
            keys = interval_keys(self.keys[signer], run_id, consents)
            signatures[agent] = signing.sign(keys.private, keys.scope(agent), round_).hex()
        return Certificate(run_id, round_, signatures)
