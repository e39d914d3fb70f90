# Usage: processes.sh ROUNDS BIN [LAUNCHER...]. Each round starts four small programs.
set -e
rounds=$1 bin=$2 round=0
shift 2
while [ $round -lt "$rounds" ]; do
  round=$("$@" "$bin/expr" $round + 1)
  "$@" "$bin/basename" "/some/file$round.txt" .txt
  "$@" "$bin/seq" "$round" | "$@" "$bin/wc" -c
done
