"""Random models, studies and queries, each with its meaning as plain Python for `brute_force`."""

import itertools
import math
import operator
from collections import defaultdict
from dataclasses import dataclass

import brute_force
import pandas as pd
from hypothesis import strategies

import nbemcc

RANDOMS = strategies.randoms(use_true_random=True)
_SIGNS = {"=": operator.eq, "!=": operator.ne, ">": operator.gt, "<=": operator.le}


def random_model(random, most_units=3000):
    """Two to four variables: canonical, confounded, monotone or explicit, some with three states."""
    while True:
        names = "ABCD"[: random.choice([2, 3, 3, 4])]
        sizes = {name: random.choice([2, 2, 2, 3]) for name in names}
        shared = {f"U{k}": random.randint(2, 3) for k in range(random.choice([0, 0, 1, 2]))}
        lines = [f"{name}: 0..{size - 1}" for name, size in sizes.items()]
        lines += [f"exogenous {name}: 0..{size - 1}" for name, size in shared.items()]
        canonical = []
        for place, name in enumerate(names):
            parents = [parent for parent in names[:place] if random.random() < 0.65]
            if shared and random.random() < 0.7:
                inputs = parents + random.sample(sorted(shared), random.randint(1, len(shared)))
                entries = math.prod({**sizes, **shared}[parent] for parent in inputs)
                table = " ".join(str(random.randrange(sizes[name])) for _ in range(entries))
                lines.append(f"{name} = table({', '.join(inputs)}): {table}")
            else:
                canonical.append(name)
                kinds = [""] * 8 + [" [increasing]", " [decreasing]"]
                lines += [f"{parent} -> {name}{random.choice(kinds)}" for parent in parents]
        lines += [f"{a} <-> {b}" for a, b in itertools.combinations(canonical, 2) if random.random() < 0.3]
        model = nbemcc.parse_model("\n".join(lines))
        units = math.prod(sizes[v] ** math.prod(model.sizes(model.parents[v])) for v in canonical)
        if units * math.prod(shared.values()) <= most_units:
            return model


def random_truth(random, model):
    return model.specify(seed=random.randrange(2**32))


@dataclass
class Case:
    study: nbemcc.Study
    keeps: object = None


def random_study(random, truth, name, size=None, local=()):
    """Expected counts, or a sample of `size`, under a random design."""
    names = list(truth.endogenous)
    do = random.sample(names, min(len(names) - 1, random.choice([0, 0, 1, 1, 2])))
    free = [other for other in names if other not in do]
    hidden = random.sample(free, 1) if len(free) > 1 and random.random() < 0.25 else []
    blanked = random.choice(free) if random.random() < 0.2 else None
    selected, keeps = None, None
    if random.random() < 0.4:
        first, second, a, b = *random.sample(names, 2), random.randrange(2), random.randrange(2)
        selected = f"not ({first} == {a} and {second} == {b})"

        def keeps(record):
            return not (record[first] == a and record[second] == b)

    counts, lost = defaultdict(float), defaultdict(float)
    shown = [other for other in names if other not in hidden]
    for arm in itertools.product(*map(range, truth.sizes(do))):
        records, chances = zip(*brute_force.joint(truth, dict(zip(do, arm, strict=True))), strict=True)
        drawn = size and random.choices(range(len(records)), chances, k=size)
        for place, (record, chance) in enumerate(zip(records, chances, strict=True)):
            count = drawn.count(place) if size else 1000 * chance
            lost[arm] += count if keeps and not keeps(record) else 0
            if count and (not keeps or keeps(record)):
                counts[tuple(record[other] for other in shown)] += 0.75 * count if blanked else count
                if blanked:
                    counts[tuple(None if other == blanked else record[other] for other in shown)] += 0.25 * count
    if not counts:
        return random_study(random, truth, name, size, local)
    frame = pd.DataFrame([(*row, count) for row, count in counts.items()], columns=[*shown, "n"])
    selection = {"selected": selected, "unselected": dict(lost)} if selected else {}
    return Case(nbemcc.Study(frame, name, "n", do, local=local, **selection), keeps)


def random_studies(random, truth, size=None):
    return [random_study(random, truth, f"s{k}", size) for k in range(random.choice([1, 2, 2]))]


def _random_reference(random, model, depth=0, name=None):
    name = name or random.choice(model.endogenous)
    settings = {}
    for cause in random.sample(model.endogenous, random.choice([0, 1, 1, 2])):
        state = random.randrange(len(model.variables[cause]))
        nested = depth < 2 and random.random() < 0.2
        settings[cause] = (
            _random_reference(random, model, depth + 1, cause) if nested else (state, lambda _, s=state: s)
        )
    text = name + (
        "[" + ", ".join(f"{cause}={text}" for cause, (text, _) in settings.items()) + "]" if settings else ""
    )
    return text, lambda world: world({cause: value(world) for cause, (_, value) in settings.items()})[name]


def _random_condition(random, model):
    name = random.choice(model.endogenous + model.endogenous[-1:] * 2)
    text, value = _random_reference(random, model, name=name)
    sign = random.choice(["=", "=", "=", "!=", ">", "<="])
    if random.random() < 0.2:
        other_text, other = _random_reference(random, model, name=name)
        return f"{text} {sign} {other_text}", lambda world: _SIGNS[sign](value(world), other(world))
    state = random.randrange(len(model.variables[name]) - (sign in (">", "<=")))
    return f"{text} {sign} {state}", lambda world: _SIGNS[sign](value(world), state)


def random_query(random, model):
    """Its text, and a function from a specified model to its value, or to None if the evidence is impossible."""
    terms = []
    for _ in range(random.choice([1, 1, 2])):
        target = [_random_condition(random, model) for _ in range(random.choice([1, 2, 2, 3]))]
        evidence = [_random_condition(random, model) for _ in range(random.choice([0, 0, 1, 2]))]
        terms.append((random.choice([1, 1, -1, 0.5]), target, evidence))

    def text(conditions):
        return ", ".join(own for own, _ in conditions)

    def value(specified):
        def chance(conditions):
            return brute_force.probability(specified, lambda world: all(holds(world) for _, holds in conditions))

        ratios = [(weight * chance(target + evidence), chance(evidence)) for weight, target, evidence in terms]
        return sum(above / below for above, below in ratios) if all(below for _, below in ratios) else None

    return " + ".join(f"{w} * P({text(t)}{' | ' * bool(e)}{text(e)})" for w, t, e in terms), value
