"""The papers' experiments, with the figures that their text gives."""

from orchestrator.experiments.papers import (
    darbandi,
    hamouda,
    hamouda_several,
    hamouda_sharing,
    pftl_sac,
    qian,
    vikram,
)

EXPERIMENTS = tuple(
    experiment
    for paper in (hamouda, hamouda_several, hamouda_sharing, qian, pftl_sac, darbandi, vikram)
    for experiment in paper.EXPERIMENTS
)
