"""Makes the work pool that prefect.yaml names. `prefect work-pool create` would have the server call GitHub."""

from contextlib import suppress

from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.exceptions import ObjectAlreadyExists
from prefect.workers.process import ProcessWorker

template = ProcessWorker.get_default_base_job_template()
with get_client(sync_client=True) as client, suppress(ObjectAlreadyExists):
    client.create_work_pool(WorkPoolCreate(name="aliquot", type="process", base_job_template=template))
