"""Real Ray nodes on loopback. Prints their addresses, then obeys "add" and "remove" lines."""

import sys

from ray.cluster_utils import Cluster

SMALL = {"num_cpus": 1, "object_store_memory": 80 * 2**20}

head = SMALL | {"include_dashboard": True, "dashboard_port": 0}
cluster = Cluster(initialize_head=True, head_node_args=head)
try:
    print(cluster.address, cluster.webui_url, flush=True)
    added = []
    for line in sys.stdin:
        if line.strip() == "add":
            added.append(cluster.add_node(**SMALL))
        else:
            cluster.remove_node(added.pop(), allow_graceful=False)
        print("done", flush=True)
finally:
    cluster.shutdown()
