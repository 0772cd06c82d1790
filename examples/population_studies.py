"""Cold-load pick-up after an outage, and the rebound after a set-point shift. An argument names a picture to draw."""

import sys
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import switchfleet as sf
from numpy.typing import NDArray

warnings.filterwarnings("ignore", ".* far outside their comfort bands")  # As a long outage leaves some.
STEP_MINUTES = 5
houses = sf.generate("houses", 20_000, step_minutes=STEP_MINUTES)
hours = np.arange(len(houses.schedule)) * STEP_MINUTES / 60


def power_mw(start: float, end: float, **event: Any) -> NDArray[np.float64]:
    steps = [replace(s, **event) if start <= hour < end else s for s, hour in zip(houses.schedule, hours, strict=True)]
    return np.asarray(sf.simulate(sf.Case(houses.fleet, steps), trace=False).table["power_kw"] / 1000)


usual = power_mw(0, 0)
studies = {
    "Cold-load pick-up": {f"{span} h outage": power_mw(17 - span, 17, outage=True) for span in (0.5, 2)},
    "Rebound": {f"+{shift} °C for 2 h": power_mw(15, 17, offset_c=shift) for shift in (1, 2)},
}
after = hours >= 17
print(f"With no event, the day's peak is {usual.max():.1f} MW")
for study in studies.values():
    for name, mw in study.items():
        shed, paid_back = ((mw - usual)[part].sum() * STEP_MINUTES / 60 for part in (~after, after))
        minutes = np.count_nonzero(mw[after] > usual.max()) * STEP_MINUTES
        print(
            f"{name}: {mw.max():.1f} MW, over that for {minutes} min; {-shed:.1f} MWh shed, {paid_back:.1f} paid back"
        )

if len(sys.argv) > 1:
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(1, 2, figsize=(10, 3.4), sharey=True, layout="constrained")
    for panel, (title, study) in zip(panels, studies.items(), strict=True):
        for name, mw in {"no event": usual, **study}.items():
            panel.plot(hours, mw, drawstyle="steps-post", label=name, color="grey" if mw is usual else None)
        panel.set(title=title, xlabel="Hour", xlim=(12, 23))
        panel.legend(frameon=False)
    panels[0].set_ylabel("MW")
    figure.savefig(sys.argv[1], dpi=100)
