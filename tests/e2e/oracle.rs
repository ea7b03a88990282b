//! Checks a plan and its bound in big decimals, sharing no code with the product.

use std::collections::{BTreeMap, HashMap};

use bigdecimal::{BigDecimal, Zero};
use serde_json::value::RawValue;

use crate::scratch::{Scratch, list, text, whole};

type Fields<'a> = HashMap<String, &'a RawValue>;

pub struct Checked {
    pub rounds: u64,
    pub bound: u64,
    pub trees: usize,
    pub depth: usize,
}

impl Checked {
    pub fn gap_percent(&self) -> f64 {
        100.0 * (self.bound - self.rounds) as f64 / self.bound as f64
    }
}

/// Panics unless the plan is feasible and its multipliers prove exactly its bound.
pub fn check(scratch: &Scratch, network: &str, plan: &str) -> Checked {
    let (source, plan) = (scratch.read(network), scratch.parsed(plan));
    let file: Fields = serde_json::from_str(&source).unwrap();
    let objects = |name: &str| serde_json::from_str::<Vec<Fields>>(file[name].get()).unwrap();
    let name = |value: &RawValue| serde_json::from_str::<String>(value.get()).unwrap();
    let number = |value: &RawValue| value.get().parse::<BigDecimal>().unwrap();
    let sink = name(file["sink"]);
    let capacities: BTreeMap<_, _> =
        objects("nodes").iter().map(|node| (name(node["id"]), node.get("capacity").map(|has| number(has)))).collect();
    let links: HashMap<_, _> = objects("links")
        .iter()
        .map(|link| ((name(link["from"]), name(link["to"])), (number(link["tx"]), number(link["rx"]))))
        .collect();

    let (mut spent, mut depth) = (HashMap::<String, BigDecimal>::new(), 0);
    for tree in list(&plan["trees"]) {
        let (rounds, parents) = (whole(&tree["rounds"]), tree["parent"].as_object().unwrap());
        assert!(rounds > 0 && parents.len() == capacities.len() - 1);
        for (sensor, parent) in parents {
            let (tx, rx) = &links[&(sensor.clone(), text(parent).to_owned())];
            *spent.entry(sensor.clone()).or_default() += tx * BigDecimal::from(rounds);
            *spent.entry(text(parent).into()).or_default() += rx * BigDecimal::from(rounds);
            let path = std::iter::successors(Some(sensor.as_str()), |node| parents.get(*node).map(text));
            depth = depth.max(path.take(capacities.len()).position(|node| node == sink).expect("a cycle"));
        }
    }
    for (node, spent) in spent {
        assert!(capacities[&node].as_ref().is_none_or(|has| spent <= *has), "{node} overspends");
    }

    let price = |node: &String| BigDecimal::from(plan["multipliers"].get(node).map_or(0, whole));
    let priced = capacities.iter().filter(|(node, _)| !price(node).is_zero());
    let budget: BigDecimal =
        priced.map(|(node, has)| price(node) * has.as_ref().expect("a multiplier on mains power")).sum();
    let numbers: HashMap<_, _> = capacities.keys().zip(0..).collect();
    let arcs = links.iter().filter(|((from, to), _)| from != to && *from != sink);
    let cost = cheapest_tree(
        arcs.map(|((from, to), (tx, rx))| (numbers[from], numbers[to], price(from) * tx + price(to) * rx)).collect(),
    );
    let (rounds, bound) = (whole(&plan["rounds"]), whole(&plan["upper_bound"]));
    assert!(
        &cost * BigDecimal::from(bound) <= budget && budget < &cost * BigDecimal::from(bound + 1),
        "the bound is not the one proven"
    );
    assert_eq!(rounds, list(&plan["trees"]).iter().map(|tree| whole(&tree["rounds"])).sum::<u64>());
    assert_eq!(plan["status"] == "optimal", rounds == bound);
    Checked { rounds, bound, trees: list(&plan["trees"]).len(), depth }
}

/// Chu and Liu's rounds: charge every node its cheapest way out, and merge one cycle of free arcs.
fn cheapest_tree(mut arcs: Vec<(usize, usize, BigDecimal)>) -> BigDecimal {
    let mut total = BigDecimal::zero();
    loop {
        let mut best = BTreeMap::<usize, (BigDecimal, usize)>::new();
        for (from, to, cost) in &arcs {
            if best.get(from).is_none_or(|(least, _)| cost < least) {
                best.insert(*from, (cost.clone(), *to));
            }
        }
        total += best.values().map(|(cost, _)| cost).sum::<BigDecimal>();
        let walk = |start: usize| std::iter::successors(Some(start), |node| best.get(node).map(|(_, to)| *to));
        let Some(trapped) = best.keys().find_map(|start| walk(*start).nth(best.len() + 1)) else { return total };
        let cycle: Vec<usize> = walk(trapped).skip(1).take_while(|node| *node != trapped).collect();
        let merged = |node| if cycle.contains(&node) { trapped } else { node };
        arcs = arcs
            .into_iter()
            .map(|(from, to, cost)| (merged(from), merged(to), cost - &best[&from].0))
            .filter(|arc| arc.0 != arc.1)
            .collect();
    }
}
