"""Lives a managed network's life on ns-3's radios, at a network's positions, and prints what happened as JSON."""

import argparse
import contextlib
import json
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from common import as_text, build, c_library, layout, read

USES = ["sleep", "packets", "waiting", "listening", "messages", "advertising"]
# Readings count from this round on, whether their sensors have joined or not.
FORMED = 500
# The seconds of a round, and the supply.
PERIOD, VOLTS = 10.01, 3
# The readings of the last rounds may still be on their way.
TAIL = 10
# Delivery is back when this share of the readings is timely in one round, and over that many from it on.
WHOLE, WINDOW = 0.99, 20
# The rounds that a timely reading may be late, as in live.cc. They count towards a recovery.
TIMELY = 4


class Round(NamedTuple):
    alive: int
    joined: int
    looping: int
    parent_changes: int
    arrived: int
    timely: int
    at_once: int
    twice: int
    # As the manager sees it. The first is -1 while there is no plan.
    rounds_left: int
    confirmed: int
    pending: int
    crowded: int


def between(least: int, most: int) -> Callable[[str], int]:
    def number(text: str) -> int:
        if not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"give a number from {least} to {most}")
        return int(text)

    return number


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    add, rounds = parser.add_argument, between(0, 10**7)
    add("network", type=Path, help="only its positions, its longest link and which nodes are on mains power are used")
    add("--battery", type=float, default=10, help="joules in each battery")
    add("--readings-per-packet", type=between(1, 23), default=12, help="of two bytes each")
    add("--fixed", action="store_true", help="keep the least-ETX tree instead of planning")
    add("--rounds", type=rounds, default=10**6, help="stop after so many, if no battery is empty by then")
    add("--kill", type=rounds, default=0, help="the round in which the busiest relay dies")
    add("--reset", type=rounds, default=0, help="the round in which the sink is reset, and goes silent for five")
    add("--channels", type=between(1, 16), default=16, help="channel offsets")
    add("--margin", type=float, default=6, help="dB above -95 dBm at which the longest link is heard")
    add("--beyond", type=float, default=0, help="dB that a pair further apart than the longest link loses besides")
    add("--shadowing", type=float, default=3, help="the deviation in dB of a loss that each pair of nodes keeps")
    add("--fading", type=float, default=2, help="the deviation in dB of a loss that each frame draws")
    add("--spread", type=float, default=100, help="senders start up to this many µs late")
    add("--seed", type=between(0, 2**32 - 1), default=1, help="of all that is random")
    add("--qemu", type=Path, metavar="IMAGE", help="the sink is this STM32F405 image, over its serial link")
    add("--trace", type=Path, metavar="CSV", help="write a row for each round")
    args = parser.parse_args()
    if args.battery <= 0 or not 0 <= args.spread <= 1000:
        parser.error("--battery must be above 0, and --spread from 0 to 1000")
    return args


@contextlib.contextmanager
def serial_link(image: Path | None) -> Iterator[tuple[int, ...]]:
    if image is None:
        yield ()
        return
    command = [
        "qemu-system-arm",
        "-M",
        "netduinoplus2",
        "-display",
        "none",
        "-monitor",
        "none",
        "-serial",
        "stdio",
        "-kernel",
    ]
    with subprocess.Popen([*command, image], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as qemu:
        try:
            yield tuple(pipe.fileno() for pipe in (qemu.stdin, qemu.stdout) if pipe)
        finally:
            qemu.kill()


def live(args: argparse.Namespace) -> list[list[str]]:
    network = read(args.network, "network")
    places, longest = layout(args.network, network)
    sinks = network.get("sinks") or [network["sink"]]
    if len(sinks) > 1:
        sys.exit(f"{args.network}: has {len(sinks)} sinks, and a manager runs one; import it with one --sink")
    sensors = [node for node in network["nodes"] if node["id"] != sinks[0]]
    nodes = [(*places[node["id"]], 0 if node.get("capacity") is None else 1e6 * args.battery) for node in sensors]
    program = build("live", c_library())
    with serial_link(args.qemu) as pipes:
        weather = (longest, args.margin, args.beyond, args.shadowing, args.fading, args.spread)
        stack = (args.readings_per_packet, args.channels, int(args.fixed))
        scenario = (args.seed, args.rounds, *stack, args.kill, args.reset, *(pipes or (-1, -1)))
        text = as_text([weather, scenario, (*places[sinks[0]], 0), *nodes])
        run = subprocess.run([program], input=text, text=True, stdout=subprocess.PIPE, pass_fds=pipes, check=False)
    if run.returncode:
        sys.exit("the simulation failed")
    return [line.split() for line in run.stdout.splitlines()]


def share(rounds: list[Round], count: Callable[[Round], int]) -> float:
    return sum(map(count, rounds)) / max(1, sum(one.alive for one in rounds))


def recovery(rounds: list[Round], event: int) -> int | None:
    def is_back(at: int) -> bool:
        return all(share(rounds[at : at + span], lambda one: one.timely) >= WHOLE for span in (1, WINDOW))

    return next((at + TIMELY - event for at in range(event, len(rounds)) if is_back(at)), None)


def summary(args: argparse.Namespace, energy: list[list[float]], rounds: list[Round]) -> dict[str, Any]:
    joined = next((at for at, one in enumerate(rounds) if one.joined == one.alive), None)
    served = rounds[FORMED:-TAIL]
    forecasts = [(at, at + one.rounds_left) for at, one in enumerate(rounds) if one.rounds_left >= 0]
    result = {
        "rounds": len(rounds),
        "first_death": len(rounds) if len(rounds) < args.rounds else None,
        "microamps": round(sum(spent[1] for spent in energy) / len(rounds) / PERIOD / VOLTS, 2),
        "all_joined": joined,
        "arrived_percent": round(100 * share(served, lambda one: one.arrived), 3),
        "same_round_percent": round(100 * share(served, lambda one: one.at_once), 3),
        "duplicates": sum(one.twice for one in rounds),
        "parent_changes": sum(one.parent_changes for one in rounds),
        "rounds_with_a_loop": sum(one.looping > 0 for one in rounds),
        "rounds_crowded": sum(one.crowded for one in rounds),
        "first_plan": forecasts[0][0] if forecasts else None,
        "foretold": forecasts[0][1] if forecasts else None,
        "foretold_halfway": next((end for at, end in forecasts if 2 * at >= len(rounds)), None),
    }
    recoveries = {
        f"back_after_{name}": recovery(rounds, vars(args)[name]) for name in ("kill", "reset") if vars(args)[name]
    }
    shares = {
        name: {use: round(100 * spent / (sum(column) or 1), 1) for use, spent in zip(USES, column, strict=True)}
        for name, column in zip(("energy_percent", "weakest_energy_percent"), zip(*energy, strict=True), strict=True)
    }
    return {**result, **recoveries, **shares}


def main() -> None:
    args = arguments()
    lines = live(args)
    rounds = [Round(*map(int, line)) for line in lines[len(USES) :]]
    if args.trace:
        args.trace.write_text("".join(",".join(map(str, row)) + "\n" for row in [Round._fields, *rounds]))
    print(json.dumps(summary(args, [[*map(float, line)] for line in lines[: len(USES)]], rounds)))


if __name__ == "__main__":
    main()
