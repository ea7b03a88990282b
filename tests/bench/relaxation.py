"""The LP bound of a network by HiGHS, as an independent reference and a rival in speed.

The variables are the rounds R and each link's uses. By Edmonds' theorem on disjoint branchings,
uses split into R trees exactly when each sensor sends R times and every set of sensors is left at
least R times. The sets are too many to list, so violated ones are found by maximum flow.
"""

from collections.abc import Iterator
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

# Maximum flow takes integers: R becomes this many.
FLOW = 1 << 27


class Relaxation:
    def __init__(self, network: dict[str, Any]) -> None:
        """`network` is a file as sinkplan writes it: the sink is its first node and sends nothing."""
        number = {node["id"]: at for at, node in enumerate(network["nodes"])}
        table = np.array([(number[a["from"]], number[a["to"]], a["tx"], a["rx"]) for a in network["links"]], float)
        self.tails, self.heads = table[:, 0].astype(int), table[:, 1].astype(int)
        self.nodes, self.links = len(number), len(table)
        self.model = highspy.Highs()
        self.model.silent()
        self.model.setOptionValue("threads", 1)
        self.model.addVars(self.links + 1, np.zeros(self.links + 1), np.full(self.links + 1, np.inf))
        self.model.changeColCost(self.links, -1)
        typical = table[:, 2:].mean()
        for at, node in enumerate(network["nodes"]):
            sends, hears = self.tails == at, self.heads == at
            if at > 0:
                self.require(0, sends * 1.0, -1, 0)
            if "capacity" in node:
                spend = (sends * table[:, 2] + hears * table[:, 3]) / typical
                self.require(-np.inf, spend, 0, node["capacity"] / typical)

    def require(self, least: float, per_use: Floats, per_round: float, most: float) -> None:
        row = np.append(per_use, per_round)
        columns = row.nonzero()[0]
        self.model.addRow(least, most, len(columns), columns.astype(np.int32), row[columns])

    def starved_sets(self, shares: Floats) -> Iterator[Mask]:
        """Sets of sensors that are left in too few rounds: both extremes of each minimum cut."""
        live = shares > 1e-8
        widths = np.ceil(shares[live] * FLOW).astype(np.int32)
        pipes = sparse.csr_matrix((widths, (self.tails[live], self.heads[live])), (self.nodes, self.nodes))
        everyone = np.arange(self.nodes)
        settled = everyone == 0
        for sensor in everyone:
            if settled[sensor]:
                continue
            result = csgraph.maximum_flow(pipes, int(sensor), 0)
            if result.flow_value < FLOW * (1 - 1e-7):
                spare = (pipes - result.flow) > 0
                smallest = np.isin(everyone, csgraph.breadth_first_order(spare, sensor)[0])
                settled |= smallest
                yield smallest
                yield ~np.isin(everyone, csgraph.breadth_first_order(spare.T.tocsr(), 0)[0])

    def solve(self) -> float:
        seen: set[bytes] = set()
        while True:
            self.model.run()
            *uses, rounds = self.model.getSolution().col_value
            starved = {members.tobytes(): members for members in self.starved_sets(np.array(uses) / rounds)}
            if starved.keys() <= seen:
                return float(rounds)
            for members in (members for key, members in starved.items() if key not in seen):
                # Given the sending rows the two forms say the same, and the sparser solves faster.
                out, within = members[self.tails] & ~members[self.heads], members[self.tails] & members[self.heads]
                if out.sum() < within.sum():
                    self.require(0, out * 1.0, -1, np.inf)
                else:
                    self.require(-np.inf, within * 1.0, 1.0 - members.sum(), 0)
            seen |= starved.keys()
