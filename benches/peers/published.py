"""Published models on the Python tools that they come from: epiworldpy, Mesa and SimPy.

Takes an example's name, its size, its end time and a seed. Prints the seconds of its
set-up and of its run, and a figure that shows it to be the same model.
"""

import random
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

import epiworldpy
import simpy
from mesa.examples import BoltzmannWealth, EpsteinCivilViolence, VirusOnNetwork

# Runs the model, and gives the figure.
Run = Callable[[], float]


def seirh_model(people: int, seed: int, r0: float = 2) -> epiworldpy.Model:
    recovery, per_contact = 1 / 7, r0 / 9
    infection = per_contact * recovery / (1 - per_contact * (1 - recovery))
    model = epiworldpy.Model()
    model.add_param(1 / 4, "onset")
    model.add_param(recovery, "recovery")
    model.add_param(0.05 * recovery / (1 - 0.05 * (1 - recovery)), "admission")
    update = epiworldpy.UpdateFun
    model.add_state("S", update.susceptible([1, 3, 4]))
    model.add_state("E", update.rate(["onset"], [2]))
    model.add_state("I", update.rate(["admission", "recovery"], [3, 4]))
    model.add_state("H", update.rate(["recovery"], [4]))
    model.add_state("R")
    virus = epiworldpy.Virus("virus", 100, False, infection, 0, 0)
    virus.set_state(1, 4, 4)
    model.add_virus(virus)
    model.seed(seed)
    model.agents_smallworld(people, 10, False, 0.05)
    model.verbose_off()
    return model


def seirh(people: int, days: int, seed: int) -> Run:
    """The figure is how many have been infected."""
    model = seirh_model(people, seed)

    def run() -> float:
        model.run(days, seed)
        return float(people - model.get_db().get_today_total()["counts"][0])

    return run


def epstein(size: int, steps: int, seed: int) -> Run:
    """The figure is how many are in jail."""
    model = EpsteinCivilViolence(size, size, seed=seed)

    def run() -> float:
        for _ in range(steps):
            model.step()
        return float(model.ARRESTED)

    return run


def boltzmann(size: int, steps: int, seed: int) -> Run:
    """The figure is the Gini coefficient."""
    model = BoltzmannWealth(size * size, size, size, seed=seed)

    def run() -> float:
        for _ in range(steps):
            model.step()
        return float(model.compute_gini())

    return run


def queue(customers: int, _until: int, seed: int) -> Run:
    """The figure is the mean wait."""
    draw = random.Random(seed).expovariate
    world = simpy.Environment()
    servers = simpy.Resource(world, capacity=4)
    waited = 0.0

    def visit() -> Iterator[simpy.Event]:
        nonlocal waited
        came = world.now
        with servers.request() as turn:
            yield turn
            waited += world.now - came
            yield world.timeout(draw(1))

    def arrivals() -> Iterator[simpy.Event]:
        for _ in range(customers):
            yield world.timeout(draw(3.6))
            world.process(visit())

    def run() -> float:
        world.process(arrivals())
        world.run()
        return waited / customers

    return run


def virus_on_network(computers: int, steps: int, seed: int) -> Run:
    """The figure is how many are infected."""
    # The example draws its graph from Python's own generator.
    random.seed(seed)
    model = VirusOnNetwork(computers, 3, initial_outbreak_size=3, seed=seed)

    def run() -> float:
        for _ in range(steps):
            model.step()
        return float(sum(agent.state.name == "INFECTED" for agent in model.agents))

    return run


def bank(tellers: int, until: int, seed: int) -> Run:
    """The figure is how many gave up."""
    draw = random.Random(seed)
    world = simpy.Environment()
    counter = simpy.Resource(world, capacity=tellers)
    gave_up = 0

    def visit() -> Iterator[simpy.Event]:
        nonlocal gave_up
        with counter.request() as turn:
            yield turn | world.timeout(draw.uniform(1, 3))
            if turn.triggered:
                yield world.timeout(draw.expovariate(1 / 12))
            else:
                gave_up += 1

    def arrivals() -> Iterator[simpy.Event]:
        while True:
            world.process(visit())
            yield world.timeout(draw.expovariate(1 / 10))

    def run() -> float:
        world.process(arrivals())
        world.run(until)
        return gave_up

    return run


def machine_shop(machines: int, until: int, seed: int) -> Run:
    """The figure is the parts that a machine made."""
    draw = random.Random(seed)
    world = simpy.Environment()
    repairer = simpy.PreemptiveResource(world)
    parts = 0

    def machine() -> Iterator[simpy.Event]:
        nonlocal parts
        to_part = max(draw.gauss(10, 2), 0)
        while True:
            to_failure = draw.expovariate(1 / 300)
            while to_part < to_failure:
                yield world.timeout(to_part)
                parts += 1
                to_failure -= to_part
                to_part = max(draw.gauss(10, 2), 0)
            yield world.timeout(to_failure)
            to_part -= to_failure
            with repairer.request(priority=1) as turn:
                yield turn
                yield world.timeout(30)

    def chores() -> Iterator[simpy.Event]:
        while True:
            with repairer.request(priority=2) as turn, suppress(simpy.Interrupt):
                yield turn
                yield world.timeout(30)

    def run() -> float:
        for process in [chores(), *(machine() for _ in range(machines))]:
            world.process(process)
        world.run(until)
        return parts / machines

    return run


if __name__ == "__main__":
    every = [seirh, epstein, boltzmann, queue, virus_on_network, bank, machine_shop]
    models = {model.__name__: model for model in every}
    started = time.perf_counter()
    run = models[sys.argv[1]](*map(int, sys.argv[2:5]))
    built = time.perf_counter()
    figure = run()
    print(built - started, time.perf_counter() - built, figure)
