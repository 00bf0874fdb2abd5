from types import SimpleNamespace
from unittest import mock

import pytest
from distributed import KilledWorker

from nucascade import RecordError
from nucascade.running import cluster
from nucascade.storage.errors import BusyError


def finished(*results):
    client = mock.Mock(**{"submit.return_value.result.side_effect": results})
    return cluster.Cluster(client, print).submit("chunk").result()


def test_a_job_that_dask_gave_up_is_tried_again_and_memory_is_not_blamed_alone():
    killed = KilledWorker("job", SimpleNamespace(address="a worker"), 3)
    assert finished(killed, killed, "part") == "part"
    with pytest.raises(RecordError, match=r"20 workers died.*may have been stopped"):
        finished(*[killed] * 5)


@pytest.mark.parametrize("fault", [RecordError("damaged"), BusyError("busy")])
def test_a_folders_fault_sets_no_worker_aside(fault):
    with pytest.raises(type(fault)):
        cluster._attempt(mock.Mock(side_effect=fault), "mass")
