boosted_gcm: {_target_: pipeline.peers.boosted_gcm, label: the boosted GCM}
kci: {_target_: pipeline.peers.kernel_test, test: kci, label: KCI}
rcit: {_target_: pipeline.peers.kernel_test, test: rcit, label: RCIT}
