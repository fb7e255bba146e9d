"""Map regimes across host and parasitoid dispersal, on a homogeneous 30 × 30 lattice.

Writes the folder dispersal-sweep and the picture regime-map.png. A second call reuses the runs.
"""

from patchwave import plot, sweep

design = {
    "base": "comins1992-spirals",
    "seed": 1,
    "replicates": 2,
    "vary": {
        "dispersal.host": [0.05, 0.2, 0.9],
        "dispersal.parasitoid": [0.7, 1.0],
    },
}
# Leave out `workers` to use every core, and `statistics` to get all of them.
results = sweep.run(design, "dispersal-sweep", workers=1, statistics=["local_period"])

cells = sweep.regime_map(results, "dispersal.host", "dispersal.parasitoid")
print(cells.pivot(index="dispersal.parasitoid", columns="dispersal.host", values="regime"))
plot.regime_maps(cells).savefig("regime-map.png")

print(sweep.persistence(results, "dispersal.host"))
print(sweep.rerun_command("dispersal-sweep", cells["run"].iloc[-1]))
