"""Keeps a molecule's conformers within an energy window, and compares that with sorting them all.

It needs RDKit: pip install rdkit
"""

import sys

from rdkit import Chem
from rdkit.Chem import AllChem, rdMolAlign

from epsstream import Point, StreamArchive

IBUPROFEN = "CC(C)Cc1ccc(cc1)[C@H](C)C(=O)O"
WINDOW = 3  # kcal/mol
RADIUS = 0.5  # Å, between the heavy atoms

smiles = sys.argv[1] if len(sys.argv) > 1 else IBUPROFEN
molecule = Chem.AddHs(Chem.MolFromSmiles(smiles))
calls = 0


def conformers(count):
    for seed in range(1, count + 1):
        if AllChem.EmbedMolecule(molecule, randomSeed=seed) == 0:
            ((_, energy),) = AllChem.MMFFOptimizeMoleculeConfs(molecule, maxIters=2000)
            yield Point(energy, payload=Chem.RemoveHs(molecule))


def rmsd(a, b):
    global calls
    calls += 1
    return rdMolAlign.GetBestRMS(Chem.Mol(a.payload), b.payload)  # it moves its first argument


points = list(conformers(500))  # kept only for the comparison
archive = StreamArchive(WINDOW, exclusion="local", delta_x=RADIUS, distance=rmsd)
archive.consume(points)
streamed = archive.members.near_front()
print(f"streamed: {len(streamed)} of {len(points)} conformers, from {calls:,} RMSDs")

calls, pruned = 0, []
points.sort(key=lambda point: point.f)
for point in points:
    if point.f <= points[0].f + WINDOW and all(rmsd(point, kept) > RADIUS for kept in pruned):
        pruned.append(point)
print(f"sorted and pruned: {len(pruned)} conformers, from {calls:,} RMSDs")

same = {point.f for point in pruned} & set(streamed.objectives[:, 0])
print(f"{len(same)} are in both. The most different, in kcal/mol above the lowest:")
print((streamed.most_different(5).objectives[:, 0] - points[0].f).round(2))
