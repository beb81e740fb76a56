"""Attach an archive to another optimiser, so that it sees every evaluated point.

Each of the modules `pymoo`, `optuna`, `platypus` and `deap` needs the extra of the same name.
An unused archive that maximises nothing takes the optimiser's senses. An evaluation that failed,
or gave NaN or inf, is counted as invalid and never stops the run.
"""
