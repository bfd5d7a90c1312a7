"""The papers' experiments, with the figures that their text gives."""

from orchestrator.experiments.papers import darbandi, hamouda, hamouda_several, pftl_sac, qian

EXPERIMENTS = tuple(
    experiment
    for paper in (hamouda, hamouda_several, qian, pftl_sac, darbandi)
    for experiment in paper.EXPERIMENTS
)
