import pytest

import decimaint as dm


@pytest.fixture(scope="session")
def decisions():
    """Each life has three equally likely draws."""
    parts = {
        "bearing": ([2, 2.5, 3], [30, 24, 27], 800, 6000),
        "seal": ([1.6, 2.2, 1.9], [20, 16, 24], 300, 1500),
        "gearbox": ([3, 3.5, 4], [70, 60, 80], 2500, 30000),
        "fan": ([0.8, 0.9, 1], [40, 50, 45], 200, 900),
        "big": ([3.5, 4, 4.5], [55, 50, 60], 100, 500),
        "small": ([2.5, 3, 3.5], [40, 45, 35], 40, 300),
    }
    return {
        name: dm.decide(dm.AgeReplacement(planned, failure), dm.Weibull(shapes, scales), time_unit="months")
        for name, (shapes, scales, planned, failure) in parts.items()
    }
