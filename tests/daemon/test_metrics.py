from adjourn.daemon.metrics import _Collector
from adjourn.daemon.status import AgentStatus, SeriesStatus


def test_a_standing_agent_adds_its_tally():
    state = {"status": "running", "round": 3, "solves": 3, "phase": "working", "satisfied": False}
    status = AgentStatus(run_id="r", agent="a", neighbors=[], **state)

    def samples():
        families = _Collector(lambda: status).collect()
        return {each.name: each.value for family in families for each in family.samples}

    single = samples()
    tally = {"intervals": 6, "converged": 4, "missed_deadlines": 2, "with_stand_ins": 3}
    status.series = SeriesStatus(interval=7, stand_ins=["c"], last_status="infeasible", **tally)
    assert {name: value for name, value in samples().items() if name not in single} == {
        "adjourn_interval": 7,
        "adjourn_last_interval_converged": 0,
        "adjourn_stand_ins": 1,
        "adjourn_intervals_total": 6,
        "adjourn_intervals_converged_total": 4,
        "adjourn_missed_deadlines_total": 2,
        "adjourn_intervals_with_stand_ins_total": 3,
    }
