"""Time and memory for an EVSI curve and a fleet forecast on 4,000 simulated draws, beside the decision itself."""

import resource

import numpy as np
from measure import medians, print_table

import decimaint as dm


def main():
    life = dm.fit_lifetimes(priors={"shape": dm.between(1.5, 4), "scale": dm.between(15, 60)})
    policy = dm.AgeReplacement(1, 10)
    decision, ages = dm.decide(policy, life), np.random.default_rng(0).uniform(0, 15, 10_000)
    work = {
        "the decision": lambda: dm.decide(policy, life).to_dict(),
        "EVSI at five sizes": lambda: dm.evsi(decision, [5, 10, 20, 50, 100], duration=20),
        "20 periods for 10,000 units": lambda: dm.forecast(decision, ages, period=2, periods=20),
    }
    seconds = medians(*work.values(), repeats=3)
    print_table(
        {"work": name, "ms": f"{1e3 * each:,.0f}", "against the decision": f"{each / seconds[0]:.0f}×"}
        for name, each in zip(work, seconds, strict=True)
    )
    print(f"The whole process peaks at {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB.")


if __name__ == "__main__":
    main()
