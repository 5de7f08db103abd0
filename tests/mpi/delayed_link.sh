#!/usr/bin/env bash
# Runs a model on two ranks in two network namespaces, over TCP through a link with delay and
# jitter, and checks that its digest is the sequential one.
#
#   sudo tests/mpi/delayed_link.sh build/release/bin/phold --lps 1024 --end 50
#
# Needs Open MPI and Debian's iproute2, iputils-ping, vde-switch and vde-wirefilter (which, unlike
# netem, works on any kernel). DELAY_MS and JITTER_MS apply to each direction; THREADS to each rank.
#
#   near: eth0 -- | bridge -- tap -- wirefilter -- tap -- bridge | -- eth0 :far
#                                  wire
set -euo pipefail

delay=${DELAY_MS:-3} jitter=${JITTER_MS:-1} threads=${THREADS:-1}
near=warpkit-$$-near far=warpkit-$$-far wire=warpkit-$$-wire
subnet=10.77.0  # exists only inside the namespaces

fail() { echo "delayed_link: $*" >&2; exit 1; }

[ $# -ge 1 ] || fail "usage: $0 PROGRAM [its flags]"
[ "$(id -u)" = 0 ] || fail "network namespaces need root"
for tool in ip ping vde_switch wirefilter mpirun.openmpi; do
  command -v $tool >/dev/null || fail "$tool is not installed"
done
command=("$(realpath -e "$1")" "${@:2}" --json)

scratch=$(mktemp -d)
clean_up() {
  for space in "$near" "$far" "$wire"; do
    ip netns pids "$space" 2>/dev/null | xargs -r kill 2>/dev/null || true
    ip netns delete "$space" 2>/dev/null || true
  done
  rm -rf "$scratch"
}
trap clean_up EXIT

add_host() {  # namespace, number
  ip netns add "$1"
  ip -n "$wire" link add "port$2" type veth peer name eth0 netns "$1"
  ip -n "$wire" link add "bridge$2" type bridge
  ip -n "$wire" tuntap add "tap$2" mode tap
  ip -n "$wire" link set "port$2" master "bridge$2" up
  ip -n "$wire" link set "tap$2" master "bridge$2" up
  ip -n "$wire" link set "bridge$2" up
  ip -n "$1" address add "$subnet.$2/24" dev eth0
  ip -n "$1" link set eth0 up
  ip -n "$1" link set lo up
}

ip netns add "$wire"
add_host "$near" 1
add_host "$far" 2
ip netns exec "$wire" vde_switch --daemon --hub --tap tap1 --sock "$scratch/hub" \
  </dev/null >"$scratch/log" 2>&1
ip netns exec "$wire" setsid -f sh -c \
  "sleep infinity | wirefilter -v $scratch/hub:tap://tap2 -d $delay+$jitter" \
  </dev/null >>"$scratch/log" 2>&1

probe() { ip netns exec "$near" ping -q -c "$1" -i 0.2 -w 15 "$subnet.2"; }
probe 1 >/dev/null || fail "the link is down: $(cat "$scratch/log")"
round_trip=$(probe 5 | awk -F'[=/ ]+' '/^rtt/ { print $6 }')
awk "BEGIN { exit !($round_trip >= 2 * ($delay - $jitter)) }" ||
  fail "a round trip took $round_trip ms, so the link is not delayed"

# Stands in for ssh. With a host name of its own, Open MPI takes the far side for another machine.
cat >"$scratch/agent" <<END
#!/bin/sh
shift
exec ip netns exec $far unshare --uts sh -c "hostname far; \$*"
END
chmod +x "$scratch/agent"

sequential=$("${command[@]}" --sequential)
delayed=$(timeout 300 ip netns exec "$near" mpirun.openmpi --allow-run-as-root --bind-to none \
  --host "$subnet.1,$subnet.2" --mca plm_rsh_agent "$scratch/agent" --mca pml ob1 \
  --mca btl tcp,self --mca btl_tcp_if_include eth0 --mca oob_tcp_if_include eth0 \
  "${command[@]}" --threads "$threads" </dev/null) || fail "the run on two ranks failed"

field() { sed -nE "s/.*\"$1\": *\"?([0-9a-fx]+).*/\1/p" <<<"$2"; }
expected=$(field digest "$sequential") digest=$(field digest "$delayed")
remote=$(field remote_events "$delayed")
[ "${remote:-0}" -gt 0 ] || fail "no event left its worker: $delayed"
[[ -n $expected && $digest == "$expected" ]] || fail "digest $digest, but sequentially $expected"
echo "digest $digest on both; $remote remote events; round trip at least $round_trip ms"
