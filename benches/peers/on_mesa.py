"""The rules and default sizes of examples/schelling.abm and wolf_sheep.abm, on Mesa.

Takes an example's name and a seed. Prints the seconds for set-up and all steps, and a
figure that shows it to be the same model.
"""

import sys
import time
from collections.abc import Callable

from mesa import Model
from mesa.discrete_space import (
    Cell,
    CellAgent,
    OrthogonalMooreGrid,
    OrthogonalVonNeumannGrid,
)

SIZE = (100, 100)


class Resident(CellAgent):
    def __init__(self, model: Model, cell: Cell) -> None:
        super().__init__(model)
        self.cell = cell
        self.in_minority: bool = self.random.random() < 0.5
        self.has_stayed = False

    def settle(self) -> None:
        around = self.cell.get_neighborhood(radius=2).agents
        alike = sum(other.in_minority == self.in_minority for other in around)
        self.has_stayed = alike >= 8
        if not self.has_stayed:
            self.cell = self.model.grid.select_random_empty_cell()


def schelling(seed: int) -> float:
    """Gives the share of residents who stayed in the last round."""
    model = Model(seed=seed)
    model.grid = OrthogonalMooreGrid(SIZE, capacity=1, random=model.random)
    for cell in model.grid.all_cells:
        if model.random.random() < 0.8:
            Resident(model, cell)
    for _ in range(20):
        model.agents.shuffle_do("settle")
    return float(sum(one.has_stayed for one in model.agents) / len(model.agents))


class Animal(CellAgent):
    fertility: float
    gain: float

    def __init__(self, model: Model, cell: Cell, energy: float) -> None:
        super().__init__(model)
        self.cell = cell
        self.energy = energy

    def eat(self, now: int) -> bool:
        raise NotImplementedError

    def act(self, now: int) -> None:
        self.cell = self.cell.neighborhood.select_random_cell()
        self.energy += self.gain * self.eat(now) - 1
        if self.energy < 0:
            self.remove()
        elif self.random.random() < self.fertility:
            self.energy /= 2
            type(self)(self.model, self.cell, self.energy)


class Sheep(Animal):
    fertility, gain = 0.4, 5.0

    def eat(self, now: int) -> bool:
        if self.model.ready[self.cell] >= now:
            return False
        self.model.ready[self.cell] = now + 10
        return True


class Wolf(Animal):
    fertility, gain = 0.2, 13.0

    def eat(self, now: int) -> bool:
        sheep = [other for other in self.cell.agents if isinstance(other, Sheep)]
        if sheep:
            self.random.choice(sheep).remove()
        return bool(sheep)


def wolf_sheep(seed: int) -> float:
    """Gives the number of sheep at the end."""
    model = Model(seed=seed)
    random = model.random
    cells = OrthogonalVonNeumannGrid(SIZE, random=random).all_cells
    model.ready = {cell: random.randrange(2) * random.randrange(10) for cell in cells}
    for kind, count in [(Sheep, 1000), (Wolf, 500)]:
        for _ in range(count):
            kind(model, cells.select_random_cell(), random.uniform(0, 2 * kind.gain))
    for now in range(1, 101):
        for kind in [Sheep, Wolf]:
            model.agents_by_type[kind].shuffle_do("act", now)
    return len(model.agents_by_type[Sheep])


EXAMPLES: dict[str, Callable[[int], float]] = {
    "schelling": schelling,
    "wolf_sheep": wolf_sheep,
}

if __name__ == "__main__":
    started = time.perf_counter()
    figure = EXAMPLES[sys.argv[1]](int(sys.argv[2]))
    print(time.perf_counter() - started, figure)
