#!/bin/sh
# adjourn-demo AGENT CASE [PLAN OPTIONS]: be one agent of a plan that is kept in /state/plan.
#
# The demo's containers share /state. Whichever takes the lock first writes the plan, so keys are
# made on the machine that uses them, and are in neither the repository nor the image.
set -eu
agent=$1
shift

plan_once() {
    flock 9
    if [ ! -d /state/plan ]; then
        echo "writing the plan and its keys" >&2
        # A container that dies while planning leaves only a draft, which the next one replaces.
        rm -rf /state/draft
        adjourn plan "$@" ${INTERVALS:+--intervals "$INTERVALS" --deputies} \
            ${DEADLINE:+--deadline "$DEADLINE"} --target compose --out /state/draft >/dev/null
        mv /state/draft /state/plan
    fi
}

# Process 1 ignores a signal without a trap, and a shell runs traps only while it is in `wait`.
trap 'exit 1' TERM INT
plan_once "$@" 9>/state/lock &
wait $!

if [ -n "${SHOW_ANSWER:-}" ]; then
    python /opt/adjourn/demo_ending.py /state/plan "$agent" &
fi
exec adjourn-service agent "/state/plan/$agent" --stay --alive-file /tmp/alive \
    --round-interval "${ROUND_INTERVAL:-0}"
