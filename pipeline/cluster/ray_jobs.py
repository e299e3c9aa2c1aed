"""The whole run as one job, through the Ray Jobs API."""

import os
import shlex
from dataclasses import replace

from pipeline.planning.bundle import bundled
from pipeline.planning.config import RayCluster
from pipeline.planning.invocation import Invocation, text_override
from pipeline.planning.plan import Plan
from pipeline.system.console import say
from pipeline.system.environment import QUIET_RAY, RAY_TOKEN_HINT
from pipeline.system.errors import UserError


def submit(plan: Plan, cluster: RayCluster, invocation: Invocation) -> None:
    if plan.config.executor.name != "ray":
        raise UserError("cluster=ray runs on the cluster's workers. Leave out executor=serial.")
    # A job starts in a folder that Ray later deletes, so the output's path must not be relative.
    root = plan.config.root.absolute()
    job = invocation.without("executor.cpus")
    job = job.setting("executor.address=auto", text_override("output", root))
    entrypoint = replace(job, config_dir=job.config_dir and ".").command(cluster.python)
    if cluster.dry_run:
        say(entrypoint)
        return
    os.environ.update(QUIET_RAY)
    for name in ("RAY_ADDRESS", "RAY_API_SERVER_ADDRESS"):  # Ray would prefer these to ours.
        os.environ.pop(name, None)
    from ray.job_submission import JobSubmissionClient

    try:
        client = JobSubmissionClient(cluster.address)
        with bundled(plan, job.config_dir) as folder:
            shipped = {"working_dir": folder} if folder else {}
            identifier = client.submit_job(entrypoint=entrypoint, runtime_env=shipped)
    except UserError:
        raise
    except Exception as error:  # Ray has no common class for these
        raise UserError(
            f"Cannot submit to {cluster.address}: {error}\nSet cluster.address to the URL of the "
            f"head's dashboard, such as http://HOST:8265. {RAY_TOKEN_HINT}"
        ) from None
    follow = shlex.join(
        ["ray", "job", "logs", "--follow", "--address", cluster.address, identifier]
    )
    say(f"Submitted job {identifier}.\nFollow:  {follow}")
    say(f"Results: {root / plan.experiment.name}, on the cluster's head node")
