"""Real Ray nodes on loopback. Prints their addresses, then obeys "add" and "remove" lines."""

import os
import sys
from pathlib import Path

SMALL = {"num_cpus": 1, "object_store_memory": 80 * 2**20, "dashboard_agent_listen_port": 0}


def main():
    # Without these, a head probes cloud metadata addresses and listens outward.
    assert (Path.home() / "ray_bootstrap_config.yaml").exists()
    assert os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == "0"
    assert os.environ["RAY_USAGE_STATS_ENABLED"] == "0"
    from ray.cluster_utils import Cluster

    head = SMALL | {"include_dashboard": True, "dashboard_port": 0}
    cluster, added = Cluster(initialize_head=True, head_node_args=head), []
    try:
        print(cluster.address, cluster.webui_url, flush=True)
        for line in sys.stdin:
            if line.strip() == "add":
                added.append(cluster.add_node(**SMALL))
            else:
                cluster.remove_node(added.pop(), allow_graceful=False)
            print("done", flush=True)
    finally:
        cluster.shutdown()


if __name__ == "__main__":
    main()
