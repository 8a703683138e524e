"""Four clinics fit one lasso model. Each keeps its records, and shares only the coefficients.

python regression.py              all four in this process
adjourn solve regression.toml     one daemon for each
"""

import cvxpy as cp
import numpy as np

import adjourn

EFFECTS = np.array([1.5, 0.0, -2.0, 0.0, 0.0, 0.7, 0.0, 0.0])
SPARSITY = 0.1


def read_records(seed, patients):
    """Stands in for a clinic's database. Each clinic sees a population of its own."""
    random = np.random.default_rng(seed)
    features = random.normal(random.normal(size=EFFECTS.size), size=(patients, EFFECTS.size))
    return features, features @ EFFECTS + 3.0 + random.normal(scale=0.5, size=patients)


def clinic(seed, patients):
    features, outcomes = read_records(seed, patients)
    weights = cp.Variable(EFFECTS.size, name="weights")
    intercept = cp.Variable(name="intercept")
    loss = cp.sum_squares(features @ weights + intercept - outcomes) / 2
    problem = cp.Problem(cp.Minimize(loss + SPARSITY * patients * cp.norm1(weights)))
    return adjourn.Agent(problem, shared=[weights, intercept])


def agents():
    return {
        "north": clinic(seed=1, patients=120),
        "east": clinic(seed=2, patients=40),
        "south": clinic(seed=3, patients=75),
        "west": clinic(seed=4, patients=5),
    }


if __name__ == "__main__":
    result = adjourn.solve(agents(), compare=True)
    print(f"{result.status} in round {result.solution_round}")
    print(f"loss {result.objective:.3f}, on the pooled records {result.central_objective:.3f}")
    print("weights", np.round(result.values["west"]["weights"], 2) + 0.0)
