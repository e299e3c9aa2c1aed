#!/bin/sh
# Runs a command in a network of its own, which has loopback and no way out. Needs root.
set -eu
if [ -z "${CRRT_ISOLATED:-}" ]; then
    CRRT_ISOLATED=1 exec unshare --net --mount "$0" "$@"
fi
ip link set lo up
# Slurm resolves no name unless some interface other than lo has an address.
ip link add inner type veth peer name outer
ip address add 127.1.0.1/32 dev inner
ip link set inner up
resolver=$(mktemp)
echo 'nameserver 127.0.0.1' >"$resolver"
mount --bind "$resolver" /etc/resolv.conf
rm "$resolver"
exec "$@"
