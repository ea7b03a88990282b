"""The LP bound of a network that forwards every reading, by HiGHS.

The variables are the rounds R and the packets on each link. Each sensor sends R more than it receives.
"""

import time
from typing import Any

import highspy
import numpy as np
from scipy import sparse


def solve(network: dict[str, Any]) -> tuple[float, float]:
    """The bound, and the seconds that HiGHS alone took. `network` is a file as sinkplan writes it."""
    nodes, links = network["nodes"], network["links"]
    number = {node["id"]: at for at, node in enumerate(nodes)}
    count, rounds = len(nodes), len(links)
    typical = np.mean([link["tx"] for link in links])
    # The first rows conserve packets, and the others add up energy.
    matrix = sparse.lil_matrix((2 * count, rounds + 1))
    least, most = np.full(2 * count, -np.inf), np.full(2 * count, np.inf)
    for column, link in enumerate(links):
        for end, packets, cost in (("from", 1, "tx"), ("to", -1, "rx")):
            matrix[number[link[end]], column] = packets
            matrix[count + number[link[end]], column] = link[cost] / typical
    for at, node in enumerate(nodes):
        if node["id"] not in network.get("sinks", [network.get("sink")]):
            matrix[at, rounds], least[at], most[at] = -1, 0, 0
        if "capacity" in node:
            matrix[count + at, rounds], most[count + at] = node.get("drain", 0) / typical, node["capacity"] / typical
    rows, model = matrix.tocsr(), highspy.Highs()
    model.silent()
    model.setOptionValue("threads", 1)
    model.addVars(rounds + 1, np.zeros(rounds + 1), np.full(rounds + 1, np.inf))
    model.changeColCost(rounds, -1)
    model.addRows(2 * count, least, most, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    began = time.perf_counter()
    model.run()
    return -model.getObjectiveValue(), time.perf_counter() - began
