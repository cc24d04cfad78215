import os
import signal

import drug
import numpy as np
from distributed import Client, LocalCluster

import nbemcc


def test_results_survive_the_loss_of_a_worker():
    studies = [drug.BIASED, drug.TRIAL]
    expected = nbemcc.emcc(drug.MODEL, studies, runs=1200, seed=3).bounds(drug.PNS).values
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one(finished, total):
            if finished and victims:
                os.kill(victims.pop(), getattr(signal, "SIGKILL", signal.SIGTERM))

        fit = nbemcc.emcc(drug.MODEL, studies, runs=1200, seed=3, progress=kill_one, executor=client)
        swept = nbemcc.sweep(drug.MODEL, drug.BIASED, drug.PNS, shares=[0.5, 1], executor=client)
        interval = nbemcc.confidence_interval(drug.MODEL, studies, drug.PNS, executor=client)
    assert tuple(interval) == tuple(nbemcc.confidence_interval(drug.MODEL, studies, drug.PNS))
    assert not victims and np.array_equal(fit.bounds(drug.PNS).values, expected)
    assert [bounds.figures for bounds in swept.bounds] == ["[0.0000, 0.6395]", "[0.0000, 0.2790]"]
