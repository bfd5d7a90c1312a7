"""The papers' experiments, with the figures that their text gives."""

from orchestrator.experiments.papers import hamouda, hamouda_several

EXPERIMENTS = (*hamouda.EXPERIMENTS, *hamouda_several.EXPERIMENTS)
