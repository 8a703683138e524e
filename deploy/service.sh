#!/bin/sh
# adjourn-service ARGUMENTS: `adjourn ARGUMENTS`, for an engine that restarts whatever exits.
#
# Neither Compose nor Kubernetes can restart by exit code. So after bad input, which another start
# would not change, the container stays up and unhealthy, with the error at the end of its log.
set -u
alive=${ALIVE_FILE:-/tmp/alive}

# Under Kubernetes the file outlasts a container.
rm -f "$alive"

child=
stopping=
trap 'stopping=yes; kill "$child" 2>/dev/null' TERM INT
adjourn "$@" &
child=$!
[ -z "$stopping" ] || kill "$child"

# A signal ends `wait` before the child has ended.
until wait "$child"; code=$?; ! kill -0 "$child" 2>/dev/null; do :; done
[ "$code" = 2 ] || exit "$code"

echo "not starting again by itself: correct this, then restart the container" >&2
while [ -z "$stopping" ]; do
    echo bad-input >"$alive"
    sleep 5 &
    child=$!
    wait "$child"
done
exit 2
