"""Builds a fleet from arrays, and compares dispatch with leaving it to thermostats."""

import numpy as np
import switchfleet as sf

random = np.random.default_rng(1)
fleet = sf.Fleet(
    {
        "power_kw": random.uniform(1, 3, 500).round(2),
        "temp_c": random.uniform(1, 4, 500),
        "ambient_c": 20,
        "low_c": 0,
        "high_c": 4,
        "leak_per_h": 0.2,
        "cooling_c_per_h": 7,
    }
)
case = sf.Case(fleet, [sf.Step(max_kw=200 if 8 <= k < 12 else 650) for k in range(16)])

for options in (sf.Options(), sf.Options(method="thermostat")):
    steps = sf.run(case, options).table
    print(f"{options.method}: penalty {steps['penalty'].sum():.0f}, over the band by {steps['missed_kw'].max():.0f} kW")
