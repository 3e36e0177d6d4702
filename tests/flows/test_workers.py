"""Handing out tasks."""

import gc
import weakref

import numpy as np
from operating import until
from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from tailcast.flows.workers import Workers


def test_a_task_that_hands_out_batches_does_not_keep_them(prefect_api, tmp_path):
    @task(cache_policy=NO_CACHE, persist_result=False)
    def total(batch):
        return float(batch.sum())

    @task(cache_policy=NO_CACHE)
    def handing_out(workers):
        batches = []
        with workers:
            for size in range(1, 7):
                batches.append(weakref.ref(batch := np.ones(size)))
                assert workers.submitter(total)(batch).result() == size

        def released():
            gc.collect()
            return not any(batch() is not None for batch in batches[:3])

        # A task's events hold its arguments until they are sent.
        return until(released, "the batches to be released", seconds=60, pause=0.5)

    assert flow(lambda: handing_out(Workers("off", tmp_path)), name="outer")()
