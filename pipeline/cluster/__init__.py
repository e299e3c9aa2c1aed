"""Hand an experiment to a scheduler."""

from pipeline.planning.invocation import Invocation
from pipeline.planning.plan import Plan
from pipeline.system.errors import UserError


def submit(plan: Plan, invocation: Invocation) -> int:
    from pipeline.cluster import ray_jobs, slurm

    cluster, invocation = plan.config.cluster, invocation.without("action", "cluster")
    if plan.config.shard:
        raise UserError("action=submit divides the work itself. Leave out shard=.")
    if cluster.name == "slurm":
        slurm.submit(plan, cluster, invocation)
    else:
        ray_jobs.submit(plan, cluster, invocation)
    return 0
