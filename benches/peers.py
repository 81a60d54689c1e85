"""The peers' side of each benchmark. Each prints its time, less imports and set-up, and its results."""

import json
import sys
import time
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Result = dict[str, float]
WARMUP_S = 0.3


def nest_network(j: str, current: str, nu_e: str, nu_i: str, seconds: str) -> Result:
    import nest

    weight = float(j)
    nest.set(resolution=0.1, local_num_threads=2)
    neuron = {"tau_m": 20.0, "t_ref": 2.0, "V_th": 15.0, "V_reset": 0.0, "V_m": 0.0, "E_L": 0.0, "C_m": 1.0}
    neurons = nest.Create("iaf_psc_delta", 10_000, neuron | {"I_e": float(current)})
    for sources, indegree, mean, rate in (
        (neurons[:8000], 800, weight, nu_e),
        (neurons[8000:], 200, -6 * weight, nu_i),
    ):
        rule = {"rule": "fixed_indegree", "indegree": indegree, "allow_multapses": False}
        nest.Connect(sources, neurons, rule, {"weight": nest.random.normal(mean, 0.2 * weight), "delay": 1.0})
        generator = nest.Create("poisson_generator", params={"rate": float(rate)})
        nest.Connect(generator, neurons, syn_spec={"weight": mean, "delay": 1.0})
    recorder = nest.Create("spike_recorder", params={"start": 1000 * WARMUP_S})
    nest.Connect(neurons, recorder)
    nest.Simulate(1000 * WARMUP_S)
    start = time.perf_counter()
    nest.Simulate(1000 * float(seconds))
    return {"seconds": (time.perf_counter() - start) / float(seconds), "rate": recorder.n_events / 1e4 / float(seconds)}


def brian_network(j: str, current: str, nu_e: str, nu_i: str, seconds: str) -> Result:
    import brian2 as b2

    b2.set_device("cpp_standalone", directory="brian", build_on_run=False)
    b2.prefs.devices.cpp_standalone.openmp_threads = 2
    equation = f"dv/dt = ({20 * float(current)} - v) / (20 * ms) : 1 (unless refractory)"
    neurons = b2.NeuronGroup(
        10_000, equation, threshold="v >= 15", reset="v = 0", refractory=2.1 * b2.ms, method="exact"
    )
    drive = f"{j} * (poisson({float(nu_e) * 1e-4}) - 6 * poisson({float(nu_i) * 1e-4}))"
    neurons.run_regularly(f"v += int(not_refractory) * {drive}", when="before_thresholds")
    synapses = b2.Synapses(neurons, neurons, "w : 1", on_pre="v += w", delay=0.9 * b2.ms)
    # Like the drive, synaptic input is added between the decay and the threshold.
    synapses.pre.when = "before_thresholds"
    table = pd.read_parquet("synapses.parquet")
    synapses.connect(i=table.source.to_numpy(), j=table.target.to_numpy())
    synapses.w = table.weight_mv.to_numpy()
    network = b2.Network(neurons, synapses)
    network.run(WARMUP_S * b2.second)
    monitor = b2.SpikeMonitor(neurons, record=False)
    network.add(monitor)
    network.run(float(seconds) * b2.second)
    b2.device.build(directory="brian")
    return {
        "seconds": b2.device._last_run_time / float(seconds),
        "rate": int(monitor.num_spikes) / 1e4 / float(seconds),
    }


def nnmt_chain() -> Result:
    # The functions with an underscore bypass NNMT's own cache.
    import nnmt

    table, size = pd.read_parquet("synapses.parquet"), 2000
    weights = np.zeros((size, size))
    weights[table.target, table.source] = table.weight_mv / 1000
    inputs = {
        "J": weights,
        "K": (weights != 0).astype(float),
        "tau_m": 0.02,
        "J_ext": np.tile([0.0004, -0.0024], (size, 1)),
        "K_ext": np.ones((size, 2)),
        "nu_ext": np.array([2500.0, 2000.0]),
    }
    current = {"I_ext": 5e-12, "C": 1e-12}
    neuron = {"V_0_rel": 0.0, "V_th_rel": 0.015, "tau_r": 0.002}
    start, lif = time.perf_counter(), nnmt.lif.exp
    rates = lif._firing_rates(tau_s=0.0, nu_0=np.full(size, 10.0), **inputs, **current, **neuron)
    mu, sigma = lif._mean_input(rates, **inputs, **current), lif._std_input(rates, **inputs)
    cvs = lif._cvs(rates, mu, sigma, 0.0, 0.015, 0.02, 0.0)
    effective = lif._pairwise_effective_connectivity(rates, mu, sigma, weights, 0.0, 0.015, 0.02, 0.0)
    bound = lif._spectral_bound(effective)
    covariances = lif._pairwise_covariances(effective, rates, cvs)
    seconds = time.perf_counter() - start
    variance = covariances[:1600, 1600:].var()
    return {"seconds": seconds, "rate": rates.mean(), "bound": float(bound), "variance": variance}


def spread(covariances: NDArray[np.float64]) -> float:
    """The variance of the entries off the diagonal."""
    pairs, diagonal = covariances.size - len(covariances), np.diag(covariances)
    mean = (covariances.sum() - diagonal.sum()) / pairs
    return float((np.vdot(covariances, covariances) - diagonal @ diagonal) / pairs - mean**2)


def numpy_cov() -> Result:
    counts = np.load("counts.npy").T
    start = time.perf_counter()
    covariances = np.cov(counts)
    return {"seconds": time.perf_counter() - start, "variance": spread(covariances[:8000, :8000].copy())}


def elephant_covariance(duration: str) -> Result:
    import neo
    import quantities as pq
    from elephant.conversion import BinnedSpikeTrain
    from elephant.spike_train_correlation import covariance

    start = time.perf_counter()
    units = pd.read_parquet("spikes.parquet").groupby("unit").time_s
    trains = [neo.SpikeTrain(times.to_numpy(), units="s", t_stop=float(duration)) for _, times in units]
    loaded = time.perf_counter()
    variance = spread(covariance(BinnedSpikeTrain(trains, bin_size=1 * pq.s)))
    end = time.perf_counter()
    return {"seconds": end - start, "analysis": end - loaded, "variance": variance}


PEERS: dict[str, Callable[..., Result]] = {
    "nest": nest_network,
    "brian2": brian_network,
    "nnmt": nnmt_chain,
    "numpy": numpy_cov,
    "elephant": elephant_covariance,
}

if __name__ == "__main__":
    print("\n" + json.dumps(PEERS[sys.argv[1]](*sys.argv[2:])))
