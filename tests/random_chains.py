"""Random graphs with several hidden causes, and true models in which those causes are independent."""

import itertools

import nbemcc

TREES = [
    ["AB", "BC"],
    ["AB", "AC"],
    ["AC", "BC"],
    ["AB", "BC", "CD"],
    ["AB", "AC", "AD"],
    ["ABC", "CD"],
    ["ABC", "BCD"],
]
CYCLES = [["AB", "BC", "AC"], ["AB", "BC", "CD", "AD"]]


def random_chain(random, shapes=TREES):
    """A model of binary variables, and a fully specified one that obeys its graph and its monotone arcs."""
    shape = random.choice(shapes)
    names = sorted(set("".join(shape)))
    renamed = dict(zip(names, random.sample(names, len(names)), strict=True))
    causes = {f"H{k}": sorted(renamed[child] for child in children) for k, children in enumerate(shape)}
    pairs = list(itertools.combinations(names, 2))
    arcs = {pair: random.random() < 0.25 for pair in random.sample(pairs, random.choice([1, 2]))}
    lines = [f"{tail} -> {head}{' [increasing]' * rising}" for (tail, head), rising in arcs.items()]
    for cause, children in causes.items():
        lines.append(
            " <-> ".join(children) if len(children) == 2 else f"latent {cause}; {cause} -> {{{' '.join(children)}}}"
        )
    return nbemcc.parse_model("\n".join(lines)), _truth(random, names, arcs, causes)


def _truth(random, names, arcs, causes):
    """Each variable is a random table of its parents, its hidden causes and a coin of its own."""
    causes = causes | {f"N{name}": [name] for name in names}
    sizes = {cause: 2 + (len(children) > 1 and random.random() < 0.3) for cause, children in causes.items()}
    lines = []
    for cause, size in sizes.items():
        weights = [random.uniform(0.2, 1) * (0.01 if random.random() < 0.15 else 1) for _ in range(size)]
        lines += [f"exogenous {cause}: 0..{size - 1}", f"{cause} ~ {' '.join(repr(w / sum(weights)) for w in weights)}"]
    for name in names:
        parents = [tail for tail, head in arcs if head == name]
        inputs = parents + [cause for cause, children in causes.items() if name in children]
        grid = list(itertools.product(*(range(sizes.get(own, 2)) for own in inputs)))
        table = {entry: random.randrange(2) for entry in grid}
        for place, parent in enumerate(parents):
            if arcs[parent, name]:
                table = {e: max(state, table[(*e[:place], 0, *e[place + 1 :])]) for e, state in table.items()}
        lines.append(f"{name} = table({', '.join(inputs)}): {' '.join(map(str, table.values()))}")
    return nbemcc.parse_model("\n".join(lines))
