"""Runs a schedule on ns-3's radios, at its network's positions, and prints the frames lost as JSON."""

import argparse
import json
import math
import subprocess
import sys
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
PROGRAM = HERE.parents[1] / "target/radio/slots"
# pkg-config names libraries that Debian does not install.
LIBRARIES = ["lr-wpan", "spectrum", "propagation", "mobility", "network", "core"]


def build() -> None:
    sources = [HERE / "slots.cc", HERE / "air.h"]
    if PROGRAM.exists() and all(source.stat().st_mtime < PROGRAM.stat().st_mtime for source in sources):
        return
    PROGRAM.parent.mkdir(parents=True, exist_ok=True)
    libraries = [f"-lns3-{name}" for name in LIBRARIES]
    if subprocess.run(["c++", "-std=c++17", "-O1", sources[0], *libraries, "-o", PROGRAM], check=False).returncode:
        sys.exit("the program does not build; tests/install.sh installs ns-3")


def read(path: Path, kind: str) -> Any:
    try:
        content = json.loads(path.read_text())
    except (OSError, ValueError) as error:
        sys.exit(f"{path}: {error}; give a {kind} as JSON")
    if not isinstance(content, dict) or not str(content.get("format")).startswith(f"sinkplan-{kind}/"):
        sys.exit(f"{path}: is no {kind}; give one that sinkplan has written")
    return content


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("network", type=Path)
    parser.add_argument("schedule", type=Path, help="from `sinkplan schedule --json`")
    parser.add_argument("--spread", type=float, default=0, help="senders start up to this many µs late")
    parser.add_argument("--margin", type=float, default=3, help="dB above -95 dBm at which the longest link is heard")
    parser.add_argument("--rounds", type=int, default=5, help="rounds of each tree")
    args = parser.parse_args()
    network, schedule = read(args.network, "network"), read(args.schedule, "schedule")
    if any("x" not in node for node in network["nodes"]):
        sys.exit(f"{args.network}: some nodes have no position; import a file that gives them")
    places = {node["id"]: (node["x"], node["y"], node.get("z", 0)) for node in network["nodes"]}
    number = {name: at for at, name in enumerate(places)}
    longest = max(math.dist(places[link["from"]], places[link["to"]]) for link in network["links"])

    lines: list[tuple[float, ...]] = [(longest, args.margin, args.spread, args.rounds, len(places)), *places.values()]
    start = 0
    for tree in schedule["trees"]:
        for send in tree["transmissions"]:
            if not {send["sensor"], send["parent"]} <= number.keys():
                sys.exit(f"{args.schedule}: names nodes that {args.network} lacks; give that network's own schedule")
            lines.append((start + send["slot"], send.get("channel", 0), number[send["sensor"]], number[send["parent"]]))
        start += tree["slots"]

    build()
    text = "".join(" ".join(map(str, line)) + "\n" for line in lines)
    sent, arrived, acknowledged = map(int, subprocess.check_output([PROGRAM], input=text, text=True).split())
    print(json.dumps({"frames": sent, "lost": sent - arrived, "unacknowledged": sent - acknowledged}))


if __name__ == "__main__":
    main()
