"""Seeded constraints of a user, for any of the random networks."""

from solver.random_networks import _stream

KINDS = ("firm", "share", "each-step", "first-days", "last-step")


def random_constraints(seed, network, without=(), reads_demand=True):
    """An `extra_functionality` and its kinds of constraint, for a quarter of the seeds. It reads each year's load."""
    rng = _stream(seed, "constraints")
    if rng.random() >= 0.25 or "constraints" in without:
        return None, []
    kinds = [kind for kind in KINDS if rng.random() < 0.4] or [str(rng.choice(KINDS))]
    wind, backup = (
        network.generators.index[network.generators.carrier == name][0] for name in ("onwind", "backup")
    )
    firm, share, room, early, change = rng.uniform([0.3, 0.2, 0.05, 0.02, 0.1], [1.5, 0.9, 0.5, 0.3, 0.6])
    sizes = network.generators.query("active and p_nom_extendable").index
    weights = rng.uniform(0.05, 1, len(sizes)) * (rng.random(len(sizes)) < 0.5) + (sizes == backup)

    def constraints(n, snapshots):
        load = (n if reads_demand else network).get_switchable_as_dense("Load", "p_set").iloc[:, 0]
        size, output = n.model["Generator-p_nom"], n.model["Generator-p"]
        spare, windy, first = (
            output.sel(name=backup, drop=True),
            output.sel(name=wind, drop=True),
            snapshots[: len(snapshots) // 3],
        )
        rows = {
            "firm": lambda: (size.sel(name=sizes.to_numpy()) * weights).sum() >= firm * load.max(),
            "share": lambda: windy.sum() <= share * load.sum(),
            "each-step": lambda: spare + room * windy - size.sel(name=backup, drop=True) <= 0,
            "first-days": lambda: spare.sel(snapshot=first) >= early * load.min(),
            "last-step": lambda: windy - windy.roll(snapshot=1) <= change * load.mean(),
        }
        for kind in kinds:
            n.model.add_constraints(rows[kind](), name=f"own {kind}")

    return constraints, kinds
