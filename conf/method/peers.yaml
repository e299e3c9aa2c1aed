boosted_gcm: {_target_: pipeline.peers.boosted_gcm}
kci: {_target_: pipeline.peers.kernel_test, test: kci}
rcit: {_target_: pipeline.peers.kernel_test, test: rcit}
