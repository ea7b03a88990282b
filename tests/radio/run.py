"""Runs a schedule on ns-3's radios, at its network's positions, and prints the frames lost as JSON."""

import argparse
import json
import subprocess
import sys
from pathlib import Path

from common import as_text, build, layout, read


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path)
    parser.add_argument("schedule", type=Path, help="from `sinkplan schedule --json`")
    parser.add_argument("--spread", type=float, default=0, help="senders start up to this many µs late")
    parser.add_argument("--margin", type=float, default=3, help="dB above -95 dBm at which the longest link is heard")
    parser.add_argument("--rounds", type=int, default=5, help="rounds of each tree")
    args = parser.parse_args()
    network, schedule = read(args.network, "network"), read(args.schedule, "schedule")
    places, longest = layout(args.network, network)
    number = {name: at for at, name in enumerate(places)}

    lines: list[tuple[float, ...]] = [(longest, args.margin, args.spread, args.rounds, len(places)), *places.values()]
    start = 0
    for tree in schedule["trees"]:
        for send in tree["transmissions"]:
            if not {send["sensor"], send["parent"]} <= number.keys():
                sys.exit(f"{args.schedule}: names nodes that {args.network} lacks; give that network's own schedule")
            lines.append((start + send["slot"], send.get("channel", 0), number[send["sensor"]], number[send["parent"]]))
        start += tree["slots"]

    tally = subprocess.check_output([build("slots")], input=as_text(lines), text=True)
    sent, arrived, acknowledged = map(int, tally.split())
    print(json.dumps({"frames": sent, "lost": sent - arrived, "unacknowledged": sent - acknowledged}))


if __name__ == "__main__":
    main()
