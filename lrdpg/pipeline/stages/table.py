from lrdpg.store.layout import PLOTS, STAGES

__all__ = ["PLOTS", "STAGES"]
