"""The Fano factor of each neuron that fires faster than a threshold."""

import json
from pathlib import Path

import pandas as pd

threshold_hz: float = json.loads(Path("params.json").read_text())["threshold"]
neurons = pd.read_parquet("inputs/neurons.parquet")
active = neurons[neurons.rate_hz > threshold_hz]
result = active[["neuron", "population"]].assign(fano=active.auto_hz / active.rate_hz)
result.to_parquet("result.parquet", index=False)
print(f"{len(active)} of {len(neurons)} neurons fire above {threshold_hz} Hz")
